//! The discrete linear cascade model, with Szilagyi's (2006) fractional last reservoir.

use reachcast_statespace::{Cascade, MAX_RESERVOIRS};

use crate::Error;
use crate::engines::{self, Engine};
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales, unpack};

pub(crate) struct Dlcm;

/// The first two parameters of every model of equal reservoirs.
pub(super) struct EqualReservoirs {
    pub(super) n: f64,
    pub(super) k_hours: f64,
}

impl EqualReservoirs {
    pub(super) fn of(values: &[f64]) -> Self {
        let [n, k_hours] = unpack(values);
        Self { n, k_hours }
    }

    pub(super) fn storage_hours(&self) -> f64 {
        self.n * self.k_hours
    }

    pub(super) fn cascade(&self) -> Result<Cascade, Error> {
        Ok(Cascade::uniform(self.n, self.k_hours)?)
    }
}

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
        EqualReservoirs::of(&branch.values).storage_hours()
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        engines::linear(
            &EqualReservoirs::of(&branch.values).cascade()?,
            setup,
            lag_steps,
        )
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        EqualReservoirs::of(values).cascade().ok()
    }
}
