//! Where the water went.

use crate::flow::Part;

/// The volumes of a run, by the trapezoid rule over its samples. A mean counts for its whole step.
///
/// Each term is found on its own, the storage from the states of the reaches. For linear models the
/// residual is rounding. A nonlinear reach bends the flow between samples, which leaves a little more.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// From the headwaters and the lateral inflows.
    pub inflow_m3: f64,
    /// Added by gains and offsets; below zero for a loss.
    pub gained_m3: f64,
    /// Through the outlets.
    pub outflow_m3: f64,
    /// How much more the reaches hold at the end than at the start.
    pub stored_m3: f64,
    /// Inflow and gain, less outflow and storage.
    pub residual_m3: f64,
    /// The part of the outflow that no hydrograph shows: what ponds and surveyed channels released,
    /// by their storage, beyond straight lines between their samples. It shrinks with the step.
    pub between_samples_m3: f64,
}

/// One node's part of a [`Balance`], in m³/s times steps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Volumes {
    pub inflow: f64,
    pub gained: f64,
    pub outflow: f64,
    pub stored: f64,
    pub between_samples: f64,
}

impl Balance {
    pub(crate) fn add(&mut self, volumes: Volumes, step_hours: f64) {
        let seconds = step_hours * 3600.0;
        self.inflow_m3 += volumes.inflow * seconds;
        self.gained_m3 += volumes.gained * seconds;
        self.outflow_m3 += (volumes.outflow + volumes.between_samples) * seconds;
        self.stored_m3 += volumes.stored * seconds;
        self.between_samples_m3 += volumes.between_samples * seconds;
        self.residual_m3 = self.inflow_m3 + self.gained_m3 - self.outflow_m3 - self.stored_m3;
    }
}

/// The volume of a series that arrives in blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meter {
    first: f64,
    last: f64,
    sum: f64,
}

impl Meter {
    pub fn new(first: f64) -> Self {
        let (last, sum) = (first, 0.0);
        Self { first, last, sum }
    }

    #[inline(always)]
    pub fn pass(&mut self, flows: &[f64]) {
        self.sum += sum(flows);
        self.glance(flows);
    }

    /// For a series of which only [`rise`](Self::rise) will be asked.
    pub fn glance(&mut self, flows: &[f64]) {
        self.last = flows.last().copied().unwrap_or(self.last);
    }

    pub fn rise(&self) -> f64 {
        self.last - self.first
    }

    pub fn last(&self) -> f64 {
        self.last
    }

    /// In m³/s times steps. The step of the last mean has yet to pass.
    pub fn volume(&self, part: Part) -> f64 {
        self.sum - part.share_ahead() * self.rise()
    }
}

/// In lanes, or each sum would wait for the one before.
#[inline(always)]
fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    if chunks.is_empty() {
        return rest.iter().sum();
    }
    let add = |sums: [f64; 16], chunk: &[f64; 16]| std::array::from_fn(|i| sums[i] + chunk[i]);
    chunks.iter().fold([0.0; 16], add).iter().chain(rest).sum()
}
