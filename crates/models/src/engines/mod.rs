//! The ways to advance a branch. Several models share each.

pub(crate) mod convolution;
pub(crate) mod nonlinear;
mod power;
pub(crate) mod recursion;
pub(crate) mod storage;

use reachcast_statespace::{Cascade, System};

use crate::Error;
use crate::family::Setup;

/// A branch prepared for one step length. It keeps its memory in a slice of stores.
pub(crate) trait Engine: Send + Sync {
    fn store_count(&self) -> usize;

    /// The stores and the outflow after a long spell of `flow`.
    fn steady(&self, flow: f64) -> (Vec<f64>, f64);

    /// The same at the start of a run, where a model may have a level of its own.
    fn begin(&self, flow: f64) -> (Vec<f64>, f64) {
        self.steady(flow)
    }

    /// The stores of an empty reach at the moment when `_inflow` begins, if it can be empty.
    fn empty(&self, _inflow: f64) -> Option<Vec<f64>> {
        Some(self.steady(0.0).0)
    }

    /// One step for each inflow, after `previous`. A fault must leave a store that is not finite.
    fn advance(&self, stores: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]);

    /// The water that it holds, in m³, if its stores are volumes.
    fn storage(&self, _stores: &[f64]) -> Option<f64> {
        None
    }

    /// The water level at its lower end, if it knows one.
    fn stage(&self, _stores: &[f64]) -> Option<f64> {
        None
    }

    /// What only a run shows, from these stores and this outflow at the first of `_inflow`.
    fn warnings(&self, _stores: &[f64], _outflow: f64, _inflow: &[f64]) -> Vec<String> {
        Vec::new()
    }

    fn system(&self) -> Option<&System> {
        None
    }

    fn nonlinear(&self) -> Option<&nonlinear::NonlinearCascade> {
        None
    }
}

impl Engine for System {
    fn store_count(&self) -> usize {
        self.order()
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        (vec![flow; self.order()], flow)
    }

    fn advance(&self, stores: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        self.run(stores, previous, inflow, outflow);
    }

    fn system(&self) -> Option<&System> {
        Some(self)
    }
}

/// The exact engine of a linear cascade.
pub(crate) fn linear(
    cascade: &Cascade,
    setup: &Setup,
    lag_steps: f64,
) -> Result<Box<dyn Engine>, Error> {
    let system = cascade.lagged_system(setup.step_hours, setup.sampling, lag_steps)?;
    Ok(Box::new(system.with_level(setup.level)))
}
