//! The flows of one flood or period.

use std::ops::Range;

/// The inflows and the observed outflow of one flood or period, in m³/s at a regular step.
///
/// Inflows have no gaps. A NaN in the outflow is a gap, and is not scored.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    pub(super) inflows: Vec<&'a [f64]>,
    pub(super) outflow: &'a [f64],
    pub(super) skipped: Vec<Range<usize>>,
    pub(super) step_hours: Option<f64>,
}

impl<'a> Record<'a> {
    /// A record in which every observed outflow is scored.
    pub fn new(inflows: &[&'a [f64]], outflow: &'a [f64]) -> Self {
        Self {
            inflows: inflows.to_vec(),
            outflow,
            skipped: Vec::new(),
            step_hours: None,
        }
    }

    /// Simulates these steps without scoring them, as for a warm-up.
    #[must_use]
    pub fn skip(mut self, steps: Range<usize>) -> Self {
        let end = steps.end.min(self.outflow.len());
        self.skipped.push(steps.start.min(end)..end);
        self
    }

    /// Gives this record a step other than the calibration's.
    #[must_use]
    pub fn step_hours(self, step_hours: f64) -> Self {
        Self {
            step_hours: Some(step_hours),
            ..self
        }
    }

    /// A part of it, whose first `warm_up` steps are not scored either.
    pub(super) fn part(&self, steps: Range<usize>, warm_up: usize) -> Self {
        let inflows: Vec<_> = self
            .inflows
            .iter()
            .map(|inflow| &inflow[steps.clone()])
            .collect();
        let shifted = |at: usize| at.saturating_sub(steps.start);
        let skipped = self
            .skipped
            .iter()
            .map(|range| shifted(range.start)..shifted(range.end));
        let part = Self {
            step_hours: self.step_hours,
            ..Self::new(&inflows, &self.outflow[steps.clone()])
        };
        skipped.fold(part.skip(0..warm_up), Self::skip)
    }
}
