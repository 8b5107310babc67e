//! The heterogeneous discrete generalised Nash model (Yan et al.).

use std::ops::Range;

use reachcast_statespace::Cascade;

use super::cascade::{UnequalCascade, k_hours, unequal_reservoirs};
use crate::engines::Engine;
use crate::engines::recursion::{MOST_SEARCHED, Recursion};
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};
use crate::{DgnmWeights, Error};

pub(crate) struct Hdgnm;

fn weights(values: &[f64], setup: &Setup) -> Result<DgnmWeights, Error> {
    DgnmWeights::new(
        &Cascade::new(k_hours(values))?,
        setup.step_hours,
        setup.sampling,
    )
}

impl Family for Hdgnm {
    fn name(&self) -> &'static str {
        "hdgnm"
    }

    fn summary(&self) -> &'static str {
        "A recursion on the last n outflows, from unequal reservoirs"
    }

    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter> {
        unequal_reservoirs(order, MOST_SEARCHED, scales)
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        UnequalCascade.storage_hours(branch)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        Ok(Box::new(Recursion {
            weights: weights(&branch.values, setup)?,
            lag_steps,
        }))
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        UnequalCascade.cascade(values)
    }

    fn weights(&self, values: &[f64], setup: &Setup) -> Option<Result<DgnmWeights, Error>> {
        Some(weights(values, setup))
    }

    fn interchangeable(&self, order: usize) -> Range<usize> {
        UnequalCascade.interchangeable(order)
    }

    fn review(&self, branch: &Branch, setup: &Setup, _: &[f64]) -> Review {
        weights(&branch.values, setup)
            .map(|weights| weights.review())
            .unwrap_or_default()
    }
}
