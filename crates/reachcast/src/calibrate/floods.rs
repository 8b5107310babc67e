//! The records of a calibration, and which steps of them are fitted and which validate.

use std::ops::Range;

use reachcast_calibrate::Record;

use super::{FitOptions, Validation};
use crate::Error;
use crate::data::Reach;
use crate::gaps::Filled;

/// One record.
#[derive(Clone)]
pub(crate) struct Flood<'a> {
    pub(crate) reach: &'a Reach,
    pub(crate) filled: Filled<'a>,
    /// In m³/s.
    pub(crate) observed: &'a [f64],
    /// Its end is the first step that validates.
    pub(crate) fitted: Range<usize>,
    pub(crate) validating: Range<usize>,
}

impl Flood<'_> {
    pub(crate) fn step_hours(&self) -> f64 {
        self.reach.axis().step_hours()
    }

    /// The steps that a fit simulates: the warm-up, and those that it scores.
    pub(crate) fn simulated(&self) -> Range<usize> {
        self.filled.span.start
            ..self
                .fitted
                .end
                .clamp(self.filled.span.start, self.filled.span.end)
    }

    /// What a fit may not score, counted from the first that it simulates.
    pub(crate) fn unscored(&self, memory_steps: &[usize]) -> Vec<Range<usize>> {
        let Range { start, end } = self.simulated();
        let own = |step: usize| step.clamp(start, end) - start;
        let all = self
            .filled
            .unknown(memory_steps)
            .chain(std::iter::once(0..self.fitted.start));
        all.map(|steps| own(steps.start)..own(steps.end)).collect()
    }

    pub(crate) fn record(&self, memory_steps: &[usize]) -> Record<'_> {
        let record = Record::new(
            &self.filled.before(self.fitted.end),
            &self.observed[self.simulated()],
        );
        self.unscored(memory_steps)
            .into_iter()
            .fold(record.step_hours(self.step_hours()), Record::skip)
    }

    fn observations(&self, steps: &Range<usize>) -> usize {
        let steps = steps.start.max(self.filled.span.start)..steps.end.min(self.filled.span.end);
        steps.filter(|&step| !self.observed[step].is_nan()).count()
    }
}

#[derive(Clone)]
pub(crate) struct Floods<'a> {
    pub(crate) all: Vec<Flood<'a>>,
    pub(crate) inflows: Vec<String>,
    /// The time from which they validate, as it is shown.
    pub(crate) validate_from: Option<String>,
}

impl<'a> Floods<'a> {
    pub(crate) fn new(reaches: &'a [Reach], options: &FitOptions) -> Result<Self, Error> {
        let first = reaches
            .first()
            .ok_or_else(|| Error::usage("inflow", "there is no record to fit"))?;
        let inflows: Vec<String> = first
            .inflows()
            .iter()
            .map(|flow| flow.name().to_owned())
            .collect();
        if inflows.is_empty() {
            return Err(Error::data(
                first.name(),
                "there is no inflow; name the upstream gauge with --inflow",
            ));
        }
        let flood = |reach: &'a Reach| {
            let (axis, observed) = (reach.axis(), reach.required_outflow()?.m3s());
            let filled = Filled::new(reach, &inflows, options.run.max_gap)?;
            let warm_up = options
                .warm_up
                .map_or(0.0, |span| (span.hours() / axis.step_hours() - 1e-9).ceil());
            let start = (filled.span.start + warm_up as usize).min(axis.len());
            let split = options
                .validate_from
                .as_deref()
                .map(|time| axis.index_from(time));
            let split = split
                .transpose()
                .map_err(|cause| Error::usage("validate-from", cause))?;
            let split = split.map_or(axis.len(), |index| {
                index.clamp(start as i64, axis.len() as i64) as usize
            });
            let flood = Flood {
                reach,
                filled,
                observed,
                fitted: start..split,
                validating: split..axis.len(),
            };
            match (
                flood.observations(&(0..axis.len())),
                flood.observations(&(start..axis.len())),
            ) {
                (0, _) => Err(Error::data(
                    reach.name(),
                    "no outflow is observed at a time that has inflow",
                )),
                (_, 0) => Err(Error::data(
                    reach.name(),
                    "the --warm-up covers every observed outflow: nothing is left to score",
                )),
                _ => Ok(flood),
            }
        };
        let all: Vec<Flood> = reaches.iter().map(flood).collect::<Result<_, _>>()?;
        if let Some(time) = &options.validate_from {
            let none = |part: for<'f> fn(&'f Flood<'a>) -> &'f Range<usize>| {
                all.iter().all(|flood| flood.observations(part(flood)) == 0)
            };
            let lacking = [
                ("before", none(|flood| &flood.fitted)),
                ("from", none(|flood| &flood.validating)),
            ];
            if let Some((side, _)) = lacking.into_iter().find(|pair| pair.1) {
                let axis = first.axis();
                let (begins, ends) = (axis.label(0), axis.label(axis.len() as i64 - 1));
                return Err(Error::data(
                    first.name(),
                    format!(
                        "there is no outflow to score {side} the --validate-from of {time}; the record runs from {begins} to {ends}"
                    ),
                ));
            }
        }
        Ok(Self {
            all,
            inflows,
            validate_from: options.validate_from.clone(),
        })
    }

    pub(crate) fn validation(&self) -> Option<Validation> {
        match (&self.validate_from, self.all.len()) {
            (Some(_), _) => Some(Validation::LaterPeriod),
            (None, 1) => None,
            (None, _) => Some(Validation::LeaveOneOut),
        }
    }

    /// The same without what validates, so that a choice made on it has not seen that.
    pub(crate) fn fitted_part(&self) -> Self {
        let fitted = self
            .all
            .iter()
            .filter(|flood| flood.observations(&flood.fitted) > 0);
        let all = fitted.map(|flood| Flood {
            validating: flood.fitted.end..flood.fitted.end,
            ..flood.clone()
        });
        Self {
            all: all.collect(),
            inflows: self.inflows.clone(),
            validate_from: None,
        }
    }

    /// Holds back the last 40 % of a lone record that is long, or has a flood in each part.
    pub(crate) fn holding_back(mut self) -> Self {
        const LONG: usize = 1000;
        const SHORTEST: usize = 100;
        if let ([flood], None) = (&mut self.all[..], &self.validate_from) {
            let whole = flood.fitted.clone();
            let observed: Vec<usize> = flood
                .simulated()
                .filter(|&step| step >= whole.start && !flood.observed[step].is_nan())
                .collect();
            let (Some(first), Some(last)) = (observed.first(), observed.last()) else {
                return self;
            };
            let split = first + (last + 1 - first) * 3 / 5;
            let flows = &flood.observed[..whole.end];
            let peaks = reachcast_metrics::flood_peaks(flows, flows, flood.step_hours(), 20)
                .unwrap_or_default();
            let both =
                [true, false].map(|early| peaks.iter().any(|peak| (peak.index < split) == early));
            if observed.len() >= LONG || (observed.len() >= SHORTEST && both == [true; 2]) {
                (flood.fitted.end, flood.validating) = (split, split..whole.end);
                self.validate_from = Some(flood.reach.axis().label(split as i64));
            }
        }
        self
    }

    /// A warning about one record, with its name if there are others.
    pub(crate) fn about(&self, flood: &Flood, warning: &str) -> String {
        match self.all.len() {
            1 => warning.to_owned(),
            _ => format!("{}: {warning}", flood.reach.name()),
        }
    }
}
