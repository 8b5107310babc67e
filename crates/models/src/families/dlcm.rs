//! The discrete linear cascade model, with Szilagyi's (2006) fractional last reservoir.

use reachcast_statespace::{Cascade, MAX_RESERVOIRS};

use crate::Error;
use crate::engines::{self, Engine};
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales};

pub(crate) struct Dlcm;

impl Family for Dlcm {
    fn name(&self) -> &'static str {
        "dlcm"
    }

    fn summary(&self) -> &'static str {
        "Equal linear reservoirs; a fraction of n is a smaller last one"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        let limits = Limits::PositiveUpTo(MAX_RESERVOIRS as f64);
        vec![
            Parameter::new("n", Role::Order, limits, (1.0, scales.most_reservoirs())),
            Parameter::storage_time("k_hours", scales),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        branch.values[0] * branch.values[1]
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        engines::linear(
            &Cascade::uniform(branch.values[0], branch.values[1])?,
            setup,
            lag_steps,
        )
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        Cascade::uniform(values[0], values[1]).ok()
    }
}
