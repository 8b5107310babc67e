//! Two Volterra kernels, ordinate by ordinate, and the running of any such tables.

mod kernels;

use kernels::EXTRAPOLATION;
pub use kernels::Kernels;

use crate::Error;
use crate::engines::Engine;
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};

pub(crate) struct VolterraOrdinates;

impl Tabulated for VolterraOrdinates {
    const NAME: &str = "volterra-ordinates";
    const SUMMARY: &str = "Two Volterra kernels, ordinate by ordinate";
}

/// A model that is its [`Kernels`], however they were found.
pub(super) trait Tabulated: Sync {
    const NAME: &str;
    const SUMMARY: &str;
}

impl<T: Tabulated> Family for T {
    fn name(&self) -> &'static str {
        T::NAME
    }

    fn summary(&self) -> &'static str {
        T::SUMMARY
    }

    fn parameters(&self, _: usize, _: &Scales) -> Vec<Parameter> {
        Kernels::parameters()
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Kernels::of(branch).map_or(0.0, |kernels| kernels.mean_lag_hours())
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let kernels = Kernels::of(branch)?;
        let own = kernels.step_hours();
        if (setup.step_hours / own - 1.0).abs() > 1e-9 {
            return Err(Error::Value {
                name: "step_hours".to_owned(),
                value: setup.step_hours,
                allowed: format!("{own}, the step of these kernels (resample the record)"),
            });
        }
        Ok(Box::new(DoubleSum { kernels, lag_steps }))
    }

    fn is_tabulated(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn check(&self, branch: &Branch) -> Result<(), Error> {
        Kernels::of(branch).map(drop)
    }

    fn review(&self, branch: &Branch, _: &Setup, inflow: &[f64]) -> Review {
        let Ok(kernels) = Kernels::of(branch) else {
            return Review::default();
        };
        let departures = inflow.iter().map(|flow| (flow - kernels.base_flow()).abs());
        let largest = departures.fold(0.0, f64::max);
        let times = largest / kernels.fitted_departure();
        let warning = (times > 1.25).then(|| {
            format!(
                "the inflow departs from base_flow {times:.1} times as far as in the data that the kernels \
                 were fitted to, so this is an extrapolation; beyond {EXTRAPOLATION} times, the second term stops growing"
            )
        });
        Review {
            figures: vec![("largest_departure".to_owned(), largest)],
            warnings: Vec::from_iter(warning),
        }
    }
}

/// Its stores are the last outflow, then the inflow at each lag.
struct DoubleSum {
    kernels: Kernels,
    /// Nothing is known between the ordinates, so a part of a step is a straight line.
    lag_steps: f64,
}

impl DoubleSum {
    /// The outflow at each time that has a whole memory in `inflow`, which runs back in time.
    fn outflows(&self, inflow: &[f64]) -> Vec<f64> {
        let (kernels, lags) = (&self.kernels, self.kernels.first().len());
        let past: Vec<f64> = inflow
            .iter()
            .map(|flow| flow - kernels.base_flow())
            .collect();
        let held: Vec<f64> = inflow.iter().map(|&flow| kernels.held(flow)).collect();
        let memories = past.windows(lags).zip(held.windows(lags)).rev();
        memories
            .map(|(past, held)| kernels.outflow(past, held))
            .collect()
    }

    fn stores(&self, now: f64, before: f64) -> Vec<f64> {
        let mut past = vec![before; self.kernels.first().len()];
        past[0] = now;
        [self.outflows(&past), past].concat()
    }
}

impl Engine for DoubleSum {
    fn store_count(&self) -> usize {
        1 + self.kernels.first().len()
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        let stores = self.stores(flow, flow);
        let outflow = stores[0];
        (stores, outflow)
    }

    fn empty(&self, inflow: f64) -> Option<Vec<f64>> {
        Some(self.stores(inflow, 0.0))
    }

    fn advance(&self, stores: &mut [f64], _: f64, inflow: &[f64], outflow: &mut [f64]) {
        const BLOCK: usize = 4096;
        let lags = stores.len() - 1;
        for (inflow, outflow) in inflow.chunks(BLOCK).zip(outflow.chunks_mut(BLOCK)) {
            let past: Vec<f64> = inflow
                .iter()
                .rev()
                .chain(&stores[1..lags])
                .copied()
                .collect();
            let mut sound = stores[0].is_finite();
            for (flow, now) in outflow.iter_mut().zip(self.outflows(&past)) {
                *flow = now + self.lag_steps * (stores[0] - now);
                sound &= now.is_finite();
                stores[0] = if sound { now } else { f64::NAN };
            }
            stores[1..].copy_from_slice(&past[..lags]);
        }
    }
}
