//! Fitting one blend: its regressions, its network, and its bands from the errors held out.

use rayon::prelude::*;

use super::issues::Issue;
use super::lead::{LinearFit, Regressor, anchor_leads};
use super::network::{self, HeldOut};
use super::progress::Stage;
use crate::adapt::AnchorLead;
use crate::band::shape::Band;
use crate::band::size::{Cause, Causes};
use crate::error::Error;
use crate::history::batch::IssueBatch;
use crate::issue::engine::{Case, Engine};
use crate::issue::setup::{Blend, Knowledge, Lead, RainKnown};
use crate::numbers::{around, mixed, rms};
use crate::regression::terms::{Predictors, Term};

/// A shorter horizon than this adapts at every step.
const THINNED_HORIZON_STEPS: usize = 96;
/// Each divides the next, so that one simulation serves all leads that are due.
const STRIDES: [usize; 3] = [3, 9, 27];

pub(super) struct BlendFit {
    pub blend: Blend,
    pub adaptation: Vec<AnchorLead>,
    /// For each anchor lead that has regressions, the rows of its issue times and their errors.
    pub errors: Vec<Vec<(usize, f64)>>,
}

/// The issue times of a record, as one blend sees them.
pub(super) struct Sample<'a> {
    engine: &'a Engine,
    knowledge: Knowledge,
    cases: Vec<Case<'a>>,
    /// The target's working values, by row.
    target: &'a [f64],
}

/// The band at one anchor lead.
struct BandFit {
    /// `None` where too few errors were seen.
    band: Option<Band>,
    /// The issue times, and the error of each over its expected size.
    scaled: Vec<(usize, f64)>,
}

impl<'a> Sample<'a> {
    pub fn new(
        engine: &'a Engine,
        knowledge: Knowledge,
        batch: &'a IssueBatch,
        issues: &'a [Issue],
        target: &'a [f64],
    ) -> Result<Self, Error> {
        let known = issues
            .par_iter()
            .filter(|(time, _)| knowledge.rain == RainKnown::No || time.has_rain);
        let cases = known.map(|(time, ahead)| engine.case(knowledge, batch, time, ahead));
        Ok(Self {
            engine,
            knowledge,
            cases: cases.collect::<Result<_, _>>()?,
            target,
        })
    }

    /// With the `terms` of a network, it gets one if the record is long enough and bears it out.
    pub fn fit(&self, terms: Option<Vec<Term>>, stage: Stage) -> Result<BlendFit, Error> {
        let (engine, outline) = (self.engine, self.engine.setup.blend(self.knowledge));
        let issues: Vec<Predictors> = self.cases.iter().map(|case| case.predictors).collect();
        let regressors = outline
            .regressions
            .iter()
            .map(|it| Regressor::new(it, &issues));
        let regressors: Vec<Regressor> = regressors.collect();
        let leads = anchor_leads(engine.setup.horizon_steps);
        let [linear, training] = stage.split([1.0, if terms.is_some() { 0.5 } else { 0.0 }]);
        let fits = leads.par_iter().map(|&lead| {
            linear.one_of(leads.len()).done()?;
            let fit = LinearFit::new(
                engine,
                (&self.cases, &issues),
                &regressors,
                self.target,
                lead,
            );
            let each = fit.chosen.iter().zip(&fit.parts).zip(&fit.flows);
            let causes =
                each.map(|((&at, parts), &flow)| engine.causes(&self.cases[at], lead, parts, flow));
            let causes = causes.collect();
            Ok(HeldOut { fit, causes })
        });
        let mut fits: Vec<HeldOut> = fits.collect::<Result<_, Error>>()?;
        let regressed = fits
            .iter()
            .take_while(|it| !it.fit.coefficients.is_empty())
            .count();
        let mut blend = outline.clone();
        for HeldOut { fit, .. } in &fits[..regressed] {
            for (regression, found) in blend.regressions.iter_mut().zip(&fit.coefficients) {
                regression.leads.push(fit.lead);
                regression.coefficients.push(found.clone());
            }
        }
        let trained = terms.map(|terms| network::fit(terms, &issues, &fits[..regressed], training));
        if let Some((network, corrections)) = trained.transpose()?.flatten() {
            blend.network = Some(network);
            for (HeldOut { fit, causes }, corrections) in fits.iter_mut().zip(corrections) {
                for (at, correction) in corrections.into_iter().enumerate() {
                    fit.flows[at] += correction;
                    fit.errors[at] -= correction;
                    causes[at][Cause::Correction] = correction.abs();
                }
            }
        }
        let bands: Vec<BandFit> = fits.par_iter().map(|it| self.band(it)).collect();
        blend.leads = self.leads(&fits, &bands);
        let errors = fits[..regressed].iter().map(|HeldOut { fit, .. }| {
            let rows = fit.chosen.iter().map(|&at| issues[at].time.row);
            rows.zip(fit.errors.iter().copied()).collect()
        });
        Ok(BlendFit {
            blend,
            adaptation: fits.par_iter().map(|it| self.anchor(&it.fit)).collect(),
            errors: errors.collect(),
        })
    }

    fn band(&self, HeldOut { fit, causes }: &HeldOut) -> BandFit {
        const LEAST_INDEPENDENT: f64 = 4.0;
        let is_steep = |&at: &usize| {
            let lagged = self.cases[at].predictors.lagged;
            self.engine
                .basin()
                .target
                .steepness(lagged.target(0) - lagged.target(1))
                >= 1.0
        };
        let is_steep: Vec<bool> = fit.chosen.iter().map(is_steep).collect();
        let independent = fit.count as f64 / (fit.lead + 2) as f64;
        let band = (independent >= LEAST_INDEPENDENT)
            .then(|| Band::fit(&fit.errors, causes, &is_steep, independent));
        let scaled = band.iter().flat_map(|band| {
            fit.chosen
                .iter()
                .copied()
                .zip(band.scaled(&fit.errors, causes))
        });
        BandFit {
            scaled: scaled.collect(),
            band,
        }
    }

    /// Every lead, from the anchors around it.
    fn leads(&self, fits: &[HeldOut], bands: &[BandFit]) -> Vec<Lead> {
        let mut anchors: Vec<Band> = Vec::new();
        for (at, found) in bands.iter().enumerate() {
            let (lead, travel) = (fits[at].fit.lead, self.engine.basin().travel_steps);
            let mut band = found
                .band
                .clone()
                .unwrap_or_else(|| Band::prior(lead, travel));
            if let Some(before) = anchors.last() {
                let earlier = fits[at - 1].fit.lead as f64;
                if found.band.is_none() {
                    // Errors that no reading has shown are taken to grow as a random walk's do.
                    let grown = before
                        .scale
                        .0
                        .map(|weight| weight * (lead as f64 / earlier).sqrt());
                    band.scale = Causes(std::array::from_fn(|it| band.scale.0[it].max(grown[it])));
                }
                let over_gap = persistence(&bands[at - 1].scaled, &found.scaled);
                let each_step = over_gap.map(|it| it.powf(1.0 / (lead as f64 - earlier)));
                band.correlation = each_step.unwrap_or(before.correlation);
            }
            anchors.push(band);
        }
        let at_lead = |lead: usize| {
            let [(below, share), (above, _)] = around(fits, |it| it.fit.lead, lead);
            Lead {
                weights: mixed(&fits[below].fit.weights, &fits[above].fit.weights, share).collect(),
                band: anchors[below].mixed(&anchors[above], share),
            }
        };
        (1..=self.engine.setup.horizon_steps).map(at_lead).collect()
    }

    /// The sizes that the online correction is scaled by.
    fn anchor(&self, fit: &LinearFit) -> AnchorLead {
        let (engine, lead) = (self.engine, fit.lead);
        // Forecasts that are issued within their lead of each other share much of their error.
        let is_thinned = engine.setup.horizon_steps >= THINNED_HORIZON_STEPS;
        let stride = STRIDES
            .into_iter()
            .rfind(|stride| is_thinned && *stride <= lead);
        let mut anchor = AnchorLead {
            lead,
            input_sizes: Vec::new(),
            error_size: 0.0,
            stride: stride.unwrap_or(1),
        };
        let adapts = !self.knowledge.inflow && self.knowledge.rain != RainKnown::ToCome;
        if adapts && !fit.coefficients.is_empty() {
            let cases = || fit.chosen.iter().map(|&at| &self.cases[at]);
            let each = cases().zip(&fit.parts).zip(&fit.flows);
            let inputs = each.map(|((case, parts), &flow)| engine.inputs(case, lead, parts, flow));
            let inputs: Vec<Vec<f64>> = inputs.collect();
            let size = |at: usize| rms(inputs.iter().map(|inputs| inputs[at])).max(1e-9);
            anchor.input_sizes = (0..inputs[0].len()).map(size).collect();
            let errors = cases().zip(&fit.errors);
            anchor.error_size = rms(errors.map(|(case, error)| error / engine.unit(case, lead)));
        }
        anchor
    }
}

/// The correlation of the normal scores of two leads' errors, from how often their signs agree about
/// the medians (Sheppard 1899), which no outlier can sway.
fn persistence(before: &[(usize, f64)], after: &[(usize, f64)]) -> Option<f64> {
    let paired = after.iter().filter_map(|&(issue, error)| {
        let at = before.binary_search_by_key(&issue, |pair| pair.0).ok()?;
        Some([before[at].1, error])
    });
    let pairs: Vec<[f64; 2]> = paired.collect();
    if pairs.len() < 20 {
        return None;
    }
    let medians = [0, 1].map(|side| {
        let mut errors: Vec<f64> = pairs.iter().map(|pair| pair[side]).collect();
        *errors
            .select_nth_unstable_by(pairs.len() / 2, f64::total_cmp)
            .1
    });
    let differ = pairs
        .iter()
        .filter(|it| (it[0] > medians[0]) != (it[1] > medians[1]));
    Some(
        (std::f64::consts::PI * differ.count() as f64 / pairs.len() as f64)
            .cos()
            .max(0.0),
    )
}
