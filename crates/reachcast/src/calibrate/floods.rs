//! The records of a calibration, and which steps of them are fitted and which validate.

use std::borrow::Cow;
use std::ops::Range;

use reachcast_calibrate::Record;
use serde::Serialize;

use super::FitOptions;
use super::abridged::Abridged;
use crate::data::{Gauge, Reach};
use crate::gaps::{Filled, fair_split, upstream_in_order};
use crate::{Error, ModelFile, rated};

pub(super) fn no_inflow(reach: &Reach) -> Error {
    let reason = "there is no inflow; name the upstream gauge with --inflow, or for a headwater give --model runoff and its rain";
    Error::data(reach.name(), reason)
}

/// How a fit was tried on data that it did not see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Validation {
    /// On the record from some time on.
    LaterPeriod,
    /// On each flood, with a model fitted to the others.
    LeaveOneOut,
}

/// One record.
#[derive(Clone)]
pub(crate) struct Flood<'a> {
    pub(crate) reach: &'a Reach,
    /// Those of `filled`, and then the target.
    pub(crate) gauges: Vec<&'a Gauge>,
    pub(crate) filled: Filled<'a>,
    /// In m³/s, or m for a level.
    pub(crate) observed: &'a [f64],
    /// Its end is the first step that validates.
    pub(crate) fitted: Range<usize>,
    pub(crate) validating: Range<usize>,
    abridged: Option<Abridged>,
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
        let (steps, mut unscored) = (self.simulated(), self.unscored(memory_steps));
        let record = match &self.abridged {
            Some(short) => {
                let kept = short.place(&steps);
                for skipped in &mut unscored {
                    let placed =
                        short.place(&(steps.start + skipped.start..steps.start + skipped.end));
                    *skipped = placed.start - kept.start..placed.end - kept.start;
                }
                let inflows: Vec<_> = short.inflows.iter().map(|it| &it[kept.clone()]).collect();
                Record::new(&inflows, &short.observed[kept])
            }
            None => Record::new(&self.filled.before(self.fitted.end), &self.observed[steps]),
        };
        let record = record.step_hours(self.step_hours());
        unscored.into_iter().fold(record, Record::skip)
    }

    fn observations(&self, steps: &Range<usize>) -> usize {
        let steps = steps.start.max(self.filled.span.start)..steps.end.min(self.filled.span.end);
        steps.filter(|&step| !self.observed[step].is_nan()).count()
    }
}

/// Each value less `datum`.
pub(super) fn above(datum: f64, values: &[f64]) -> Cow<'_, [f64]> {
    match datum {
        0.0 => Cow::Borrowed(values),
        _ => values.iter().map(|value| value - datum).collect(),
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
        let upstream = first.drivers().filter(|it| it.role().is_upstream());
        let inflows: Vec<String> = upstream.map(|gauge| gauge.name().to_owned()).collect();
        if inflows.is_empty() && !crate::runoff::has_rain(first) {
            return Err(no_inflow(first));
        }
        let flood = |reach: &'a Reach| {
            let (axis, target) = (reach.axis(), reach.required_target()?);
            let (mut gauges, observed) = (upstream_in_order(reach, &inflows)?, target.si());
            let filled = Filled::of(reach, &gauges, options.run.max_gap)?;
            gauges.push(target);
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
                gauges,
                abridged: Abridged::of(&filled, observed, axis.step_hours()),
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
        for flood in &all {
            let mut pairs = flood.gauges.iter().zip(&all[0].gauges);
            if let Some((own, other)) = pairs.find(|(a, b)| a.quantity() != b.quantity()) {
                let (header, quantity, file) = (own.header(), own.quantity(), first.name());
                let reason = format!(
                    "`{header}` is a {quantity}, but `{}` of {file} is not",
                    other.header()
                );
                return Err(Error::data(flood.reach.name(), reason));
            }
        }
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

    /// The gauge at the end of the first record, whose unit the results take.
    pub(crate) fn target(&self) -> &'a Gauge {
        self.all[0].gauges[self.inflows.len()]
    }

    pub(crate) fn has_levels(&self) -> bool {
        self.all[0].gauges.iter().any(|gauge| gauge.is_level())
    }

    /// What scores and peaks are measured from: zero for flows, and else the lowest level observed,
    /// since a gauge's own zero means nothing.
    pub(crate) fn datum(&self) -> f64 {
        let observed = self.all.iter().flat_map(|flood| flood.observed).copied();
        match self.target().is_level() {
            true => observed.fold(f64::INFINITY, f64::min),
            false => 0.0,
        }
    }

    /// The same, with the inflows that `file` routes in place of any levels upstream.
    pub(crate) fn as_routed_by(&self, file: &ModelFile) -> Result<Cow<'_, Self>, Error> {
        let mut floods = Cow::Borrowed(self);
        for (at, flood) in self.all.iter().enumerate().filter(|_| self.has_levels()) {
            let flows = rated::inflows(file, flood.reach, &flood.filled)?;
            floods.to_mut().all[at].filled = flows.into_owned();
        }
        Ok(floods)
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
        let datum = self.datum();
        if let ([flood], None) = (&mut self.all[..], &self.validate_from) {
            let whole = flood.fitted.clone();
            let observed: Vec<usize> = flood
                .simulated()
                .filter(|&step| step >= whole.start && !flood.observed[step].is_nan())
                .collect();
            let (Some(first), Some(last)) = (observed.first(), observed.last()) else {
                return self;
            };
            let split = fair_split(&observed, first + (last + 1 - first) * 3 / 5);
            let flows = &above(datum, &flood.observed[..whole.end]);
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
