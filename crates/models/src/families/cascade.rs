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

impl Family for UnequalCascade {
    fn name(&self) -> &'static str {
        "cascade"
    }

    fn summary(&self) -> &'static str {
        "Linear reservoirs, each with its own storage time"
    }

    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter> {
        let times = (1..=order).map(|i| Parameter::storage_time(format!("k{i}_hours"), scales));
        [Parameter::whole_order(MOST_SEARCHED)]
            .into_iter()
            .chain(times)
            .collect()
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        branch.values[1..].iter().sum()
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        engines::linear(&Cascade::new(&branch.values[1..])?, setup, lag_steps)
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        Cascade::new(&values[1..]).ok()
    }

    fn interchangeable(&self, order: usize) -> Range<usize> {
        1..order + 1
    }
}
