//! Fitting to the calibration storms, and scoring on all.

use rayon::prelude::*;
use reachcast_calibrate::storms::{
    Estimator, Event, GammaCascade, Loss, LossRule, Skill, Storm, mean_cascade,
};
use reachcast_metrics::Scores;

use super::select::Chosen;
use super::{Estimate, Fit, Method, StormFit, StormScores};
use crate::{Error, Watch};

/// The storms under one loss rule.
pub(super) struct Trial<'a> {
    pub chosen: &'a [Chosen<'a>],
    /// The number of calibration storms, which come first.
    pub fitted: usize,
    /// The loss of the calibration storms together.
    pub loss: Loss,
    /// Each storm with its own loss.
    pub events: Vec<Event>,
    /// Each storm with the common loss.
    predictions: Vec<Event>,
    /// Flow in the user's unit for each m³/s.
    pub scale: f64,
}

impl<'a> Trial<'a> {
    pub fn new(chosen: &'a [Chosen<'a>], rule: LossRule, scale: f64) -> Result<Self, Error> {
        // A quarter, to the nearest storm.
        let fitted = chosen.len() - (chosen.len() + 2) / 4;
        let storms: Vec<Storm> = chosen.iter().map(|one| one.storm.clone()).collect();
        let loss = Loss::matching(rule, &storms[..fitted])?;
        let own = |storm: &Storm| Event::of_storm(storm, storm.loss(rule));
        let common = |storm: &Storm| Event::of_storm(storm, loss);
        Ok(Self {
            chosen,
            fitted,
            loss,
            events: storms.iter().map(own).collect(),
            predictions: storms.iter().map(common).collect(),
            scale,
        })
    }

    /// The calibration storms, each with its own loss.
    pub fn calibration(&self) -> &[Event] {
        &self.events[..self.fitted]
    }

    /// One estimator on each storm, their mean, and on the calibration storms together.
    pub fn method(&self, estimator: Estimator, seed: u64, watch: Watch) -> Result<Method, Error> {
        let alone = |(event, chosen): (&Event, &Chosen)| {
            let event = std::slice::from_ref(event);
            let estimate = Estimate::of(estimator.fit(event, seed, watch))?;
            let simulated = estimate.cascade.map(|found| [event[0].simulate(&found)]);
            Ok(StormFit {
                storm: chosen.name.clone(),
                scores: simulated.map_or(Ok(None), |flows| self.scores(event, &flows))?,
                estimate,
            })
        };
        let (joint, storms) = rayon::join(
            || self.joint(estimator, seed, watch),
            || -> Result<Vec<_>, Error> {
                self.events.par_iter().zip(self.chosen).map(alone).collect()
            },
        );
        let storms = storms?;
        let found = storms[..self.fitted]
            .iter()
            .filter_map(|s| s.estimate.cascade);
        let mean = match mean_cascade(&found.collect::<Vec<_>>()) {
            Some(cascade) => Estimate::of(Ok(cascade))?,
            None => Estimate::lacking("no calibration storm has parameters"),
        };
        Ok(Method {
            method: estimator.name().to_owned(),
            joint: joint?,
            mean: Some(self.nash(mean)?),
            storms,
        })
    }

    pub fn joint(&self, estimator: Estimator, seed: u64, watch: Watch) -> Result<Fit, Error> {
        self.nash(Estimate::of(estimator.fit(
            self.calibration(),
            seed,
            watch,
        ))?)
    }

    fn nash(&self, estimate: Estimate) -> Result<Fit, Error> {
        match estimate.cascade {
            Some(cascade) => self.fit(estimate, |event| Ok(event.simulate(&cascade))),
            None => Ok(Fit {
                estimate,
                ..Fit::default()
            }),
        }
    }

    /// Scores a model that can `simulate` a storm's direct runoff in m³/s.
    pub fn fit(
        &self,
        estimate: Estimate,
        simulate: impl Fn(&Event) -> Result<Vec<f64>, Error>,
    ) -> Result<Fit, Error> {
        let all = |events: &[Event]| events.iter().map(&simulate).collect::<Result<Vec<_>, _>>();
        let (simulated, predicted) = (all(&self.events)?, all(&self.predictions)?);
        let unseen = &self.events[self.fitted..];
        let in_unit = |storms: &[Vec<f64>]| storms.iter().map(|q| self.in_unit(q)).collect();
        Ok(Fit {
            estimate,
            calibration: self.scores(self.calibration(), &simulated)?,
            validation: self.scores(unseen, &simulated[self.fitted..])?,
            prediction: self.scores(unseen, &predicted[self.fitted..])?,
            simulated: in_unit(&simulated),
            predicted: in_unit(&predicted),
        })
    }

    pub fn in_unit(&self, flows: &[f64]) -> Vec<f64> {
        flows.iter().map(|flow| flow * self.scale).collect()
    }

    fn scores(&self, events: &[Event], flows: &[Vec<f64>]) -> Result<Option<StormScores>, Error> {
        if events.is_empty() {
            return Ok(None);
        }
        let storms = events.iter().zip(flows);
        let storms = storms.map(|(event, flow)| (event.output(), &flow[..], event.step_hours()));
        let each = storms.clone().map(|storm| Scores::pooled([storm]));
        let skill = Skill::of(&each.collect::<Result<Vec<_>, _>>()?);
        Ok(Some(StormScores {
            pooled: Scores::pooled(storms)?.scaled(self.scale),
            mean_nse: skill.nse,
            absolute_peak_error_percent: skill.peak_error_percent,
        }))
    }
}

impl Estimate {
    fn of(found: Result<GammaCascade, reachcast_calibrate::storms::Error>) -> Result<Self, Error> {
        let cascade = match found {
            Ok(cascade) => cascade,
            Err(reachcast_calibrate::storms::Error::Cancelled) => return Err(Error::Cancelled),
            Err(reason) => return Ok(Self::lacking(reason)),
        };
        let parameters = [("n", cascade.n()), ("k_hours", cascade.k())];
        Ok(Self {
            time_to_peak_hours: Some(cascade.time_to_peak()),
            lag_hours: Some(cascade.mean()),
            cascade: Some(cascade),
            ..Self::named(parameters)
        })
    }

    pub(super) fn named<'a>(parameters: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        let entry = |(name, value): (&str, f64)| (name.to_owned(), value.into());
        Self {
            parameters: Some(parameters.into_iter().map(entry).collect()),
            ..Self::default()
        }
    }

    fn lacking(reason: impl ToString) -> Self {
        Self {
            reason: Some(reason.to_string()),
            ..Self::default()
        }
    }
}
