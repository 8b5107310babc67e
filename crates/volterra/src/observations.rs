//! The records from which kernels are identified.

use std::ops::RangeInclusive;

use reachcast_models::Sampling;

use crate::error::{Error, positive, require};

/// Fourth powers of larger flows would overflow.
const LARGEST_FLOW: f64 = 1e60;

/// Records of one reach or catchment, all at one step, to be fitted together.
///
/// Flows are in m³/s. An outflow that is NaN is not scored, and neither is one whose memory
/// reaches back to an inflow that is NaN. Each record starts steady at its first inflow.
#[derive(Clone, Debug)]
pub struct Observations<'a> {
    pub(crate) step_hours: f64,
    pub(crate) sampling: Sampling,
    pub(crate) records: Vec<Record<'a>>,
    pub(crate) starts_empty: bool,
    pub(crate) base_flow: Option<f64>,
    pub(crate) gain: Option<RangeInclusive<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Record<'a> {
    pub inflows: Vec<&'a [f64]>,
    pub outflow: &'a [f64],
}

impl<'a> Observations<'a> {
    /// No records yet.
    pub fn new(step_hours: f64, sampling: Sampling) -> Self {
        Self {
            step_hours,
            sampling,
            records: Vec::new(),
            starts_empty: false,
            base_flow: None,
            gain: None,
        }
    }

    /// Adds a record. Each inflow gets kernels of its own, and their outputs add up.
    #[must_use]
    pub fn record(mut self, inflows: &[&'a [f64]], outflow: &'a [f64]) -> Self {
        let inflows = inflows.to_vec();
        self.records.push(Record { inflows, outflow });
        self
    }

    /// Adds a record of one inflow.
    #[must_use]
    pub fn flood(self, inflow: &'a [f64], outflow: &'a [f64]) -> Self {
        self.record(&[inflow], outflow)
    }

    /// Takes the inflow before each record to be zero.
    #[must_use]
    pub fn starting_empty(mut self) -> Self {
        self.starts_empty = true;
        self
    }

    /// The steady flow (m³/s) from which the second kernel measures the inflow. By default it is
    /// the mean of the flows at which the records start.
    #[must_use]
    pub fn base_flow(mut self, flow: f64) -> Self {
        self.base_flow = Some(flow);
        self
    }

    /// Lets the gain, water out over water in, be fitted within this range. It is 1 otherwise.
    #[must_use]
    pub fn gain(mut self, range: RangeInclusive<f64>) -> Self {
        self.gain = Some(range);
        self
    }

    pub(crate) fn inflows(&self) -> usize {
        self.records.first().map_or(0, |first| first.inflows.len())
    }

    pub(crate) fn longest(&self) -> usize {
        let lengths = self.records.iter().map(|record| record.outflow.len());
        lengths.max().unwrap_or(0)
    }

    /// The shortest lag, in steps, at which inflow shows in the outflow.
    pub(crate) fn first_lag(&self) -> usize {
        usize::from(self.sampling == Sampling::Pulse)
    }

    pub(crate) fn gain_range(&self) -> (f64, f64) {
        let range = self.gain.clone().unwrap_or(1.0..=1.0);
        range.into_inner()
    }

    /// The inflow before a record begins.
    pub(crate) fn before(&self, inflow: &[f64]) -> f64 {
        match inflow.first() {
            Some(first) if !self.starts_empty => *first,
            _ => 0.0,
        }
    }

    pub(crate) fn base_flow_of(&self, inflow: usize) -> f64 {
        let starts = self.records.iter().filter_map(|record| {
            let known = record.inflows[inflow].iter().find(|flow| !flow.is_nan());
            known.map(|flow| self.before(&[*flow]))
        });
        let count = starts.clone().count().max(1) as f64;
        self.base_flow.unwrap_or(starts.sum::<f64>() / count)
    }

    /// Every known value of one inflow.
    pub(crate) fn values(&self, inflow: usize) -> impl Iterator<Item = f64> + Clone {
        let all = self.records.iter().flat_map(move |r| r.inflows[inflow]);
        all.copied().filter(|flow| !flow.is_nan())
    }

    /// Every observed outflow.
    pub(crate) fn outflows(&self) -> impl Iterator<Item = f64> + Clone {
        let all = self.records.iter().flat_map(|record| record.outflow);
        all.copied().filter(|flow| !flow.is_nan())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        positive("the step", self.step_hours)?;
        let (low, high) = self.gain_range();
        positive("gain", low)?;
        let ordered = high.is_finite() && high >= low;
        require(ordered, "the highest gain", "at least the lowest", high)?;
        let base = self.base_flow.unwrap_or(0.0);
        require(base.abs() < LARGEST_FLOW, "base_flow", "finite", base)?;
        for (record, Record { inflows, outflow }) in self.records.iter().enumerate() {
            let ragged = inflows.iter().any(|inflow| inflow.len() != outflow.len());
            if ragged || inflows.is_empty() || inflows.len() != self.inflows() {
                return Err(Error::Shape { record });
            }
            for series in inflows.iter().chain([outflow]) {
                if let Some(index) = series.iter().position(|flow| flow.abs() > LARGEST_FLOW) {
                    return Err(Error::Sample { record, index });
                }
            }
        }
        enough(self.outflows().count())?;
        let start = self.starts_empty.then_some(0.0);
        if !(0..self.inflows()).any(|inflow| varies(self.values(inflow).chain(start))) {
            return Err(Error::Steady { series: "inflow" });
        }
        varies(self.outflows())
            .then_some(())
            .ok_or(Error::Steady { series: "outflow" })
    }
}

/// Cross-validation needs a few outflows in each of its parts.
pub(crate) fn enough(found: usize) -> Result<(), Error> {
    let needed = 5;
    (found >= needed)
        .then_some(())
        .ok_or(Error::TooFew { found, needed })
}

fn varies(mut values: impl Iterator<Item = f64>) -> bool {
    let first = values.next();
    values.any(|value| Some(value) != first)
}
