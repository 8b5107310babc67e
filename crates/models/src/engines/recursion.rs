//! The DGNM's recursion as an engine: fed its own outflow, or the observed one.

use reachcast_statespace::simd::flushed;

use super::Engine;
use crate::channel::Channel;
use crate::{DgnmWeights, Error};

/// Differences of higher order than this are mostly the gauge's noise.
pub(crate) const MOST_SEARCHED: f64 = 5.0;

/// Its stores are the last outflows, newest first.
pub(crate) struct Recursion {
    pub(crate) weights: DgnmWeights,
    pub(crate) lag_steps: f64,
}

impl Engine for Recursion {
    fn store_count(&self) -> usize {
        self.weights.outflow().len()
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        (vec![flow; self.store_count()], flow)
    }

    fn advance(&self, stores: &mut [f64], mut previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        for (&flow, y) in inflow.iter().zip(outflow) {
            let next = flushed(self.weights.next(stores, previous, flow));
            // The recursion says nothing of the time between samples, so a lag interpolates.
            *y = next + self.lag_steps * (stores[0] - next);
            remember(stores, next);
            previous = flow;
        }
    }
}

/// Puts the newest outflow first, and drops the oldest.
#[inline]
pub(crate) fn remember(past: &mut [f64], mut newest: f64) {
    past.iter_mut()
        .for_each(|flow| std::mem::swap(flow, &mut newest));
}

impl Channel {
    /// Each outflow of the reach from those observed before it, with gain and `offset` applied.
    /// Before the record, flows are taken to be steady.
    pub fn one_step(
        &self,
        inflow: &[f64],
        observed: &[f64],
        offset: f64,
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        let weights = self.kind.0.weights(&self.branch.values, &self.setup);
        let weights = weights.ok_or_else(|| {
            self.kind
                .unsupported("run one step ahead: only dgnm and hdgnm can")
        })??;
        let (Some(first), Some(&first_observed)) = (outflow.first_mut(), observed.first()) else {
            return Ok(());
        };
        let arriving = |t: usize| {
            let [now, before] =
                [0, 1].map(|back| inflow[t.saturating_sub(self.delay_steps + back)]);
            offset + self.branch.gain * (now + self.lag_steps * (before - now))
        };
        let mut previous = arriving(0);
        *first = if first_observed.is_finite() {
            first_observed
        } else {
            previous
        };
        let mut past = vec![*first; weights.outflow().len()];
        for t in 1..outflow.len() {
            let flow = arriving(t);
            outflow[t] = weights.next(&past, previous, flow);
            remember(
                &mut past,
                if observed[t].is_finite() {
                    observed[t]
                } else {
                    outflow[t]
                },
            );
            previous = flow;
        }
        Ok(())
    }
}
