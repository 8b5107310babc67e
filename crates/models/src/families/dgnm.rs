//! The discrete generalised Nash model (Yan et al.).

use reachcast_statespace::Cascade;

use super::dlcm::EqualReservoirs;
use super::gnm::GnmFamily;
use crate::engines::Engine;
use crate::engines::recursion::{MOST_SEARCHED, Recursion};
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};
use crate::{DgnmWeights, Error};

pub(crate) struct Dgnm;

fn weights(values: &[f64], setup: &Setup) -> Result<DgnmWeights, Error> {
    DgnmWeights::new(
        &EqualReservoirs::of(values).cascade()?,
        setup.step_hours,
        setup.sampling,
    )
}

impl Family for Dgnm {
    fn name(&self) -> &'static str {
        "dgnm"
    }

    fn summary(&self) -> &'static str {
        "A recursion on the last n outflows, from equal reservoirs"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        vec![
            Parameter::whole_order(MOST_SEARCHED),
            Parameter::storage_time("k_hours", scales),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        GnmFamily.storage_hours(branch)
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
        GnmFamily.cascade(values)
    }

    fn weights(&self, values: &[f64], setup: &Setup) -> Option<Result<DgnmWeights, Error>> {
        Some(weights(values, setup))
    }

    fn review(&self, branch: &Branch, setup: &Setup, _: &[f64]) -> Review {
        weights(&branch.values, setup)
            .map(|weights| weights.review())
            .unwrap_or_default()
    }
}
