//! Linear reservoirs, each with its own storage time.

use std::ops::Range;

use reachcast_statespace::Cascade;

use crate::Error;
use crate::engines::{self, Engine};
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};

/// Outflow rarely tells more storage times apart than this.
const MOST_SEARCHED: f64 = 5.0;

pub(crate) struct UnequalCascade;

/// `n`, searched up to `most`, and `k1_hours` onwards.
pub(super) fn unequal_reservoirs(order: usize, most: f64, scales: &Scales) -> Vec<Parameter> {
    let times = (1..=order).map(|i| Parameter::storage_time(format!("k{i}_hours"), scales));
    std::iter::once(Parameter::whole_order(most))
        .chain(times)
        .collect()
}

/// `k1_hours` onwards.
pub(super) fn k_hours(values: &[f64]) -> &[f64] {
    match values {
        [_n, k_hours @ ..] => k_hours,
        [] => &[],
    }
}

impl Family for UnequalCascade {
    fn name(&self) -> &'static str {
        "cascade"
    }

    fn summary(&self) -> &'static str {
        "Linear reservoirs, each with its own storage time"
    }

    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter> {
        unequal_reservoirs(order, MOST_SEARCHED, scales)
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        k_hours(&branch.values).iter().sum()
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        engines::linear(&Cascade::new(k_hours(&branch.values))?, setup, lag_steps)
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        Cascade::new(k_hours(values)).ok()
    }

    fn interchangeable(&self, order: usize) -> Range<usize> {
        1..order + 1
    }
}
