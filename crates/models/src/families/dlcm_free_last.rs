//! Equal linear reservoirs and a last one of any size (Szilagyi 2006).

use reachcast_statespace::Cascade;

use crate::Error;
use crate::engines::{self, Engine};
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales, unpack};

pub(crate) struct DlcmFreeLast;

fn storage_times(values: &[f64]) -> Vec<f64> {
    let [n, k_hours, k_last_hours] = unpack(values);
    let mut times = vec![k_hours; n as usize - 1];
    times.push(k_last_hours);
    times
}

impl Family for DlcmFreeLast {
    fn name(&self) -> &'static str {
        "dlcm-free-last"
    }

    fn summary(&self) -> &'static str {
        "Equal linear reservoirs, and a last one with its own storage time"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        let mut n = Parameter::whole_order(scales.most_reservoirs());
        // With one reservoir `k_hours` would mean nothing.
        n.search.0 = 2.0;
        vec![
            n,
            Parameter::storage_time("k_hours", scales),
            Parameter::storage_time("k_last_hours", scales),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        storage_times(&branch.values).iter().sum()
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        engines::linear(
            &Cascade::new(&storage_times(&branch.values))?,
            setup,
            lag_steps,
        )
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        Cascade::new(&storage_times(values)).ok()
    }
}
