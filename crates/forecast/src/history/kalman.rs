//! The Kalman update: a filter on the cascade's departure from its free run.
//!
//! The cascade is linear, so correcting its state equals adding a second, undriven cascade to the free
//! run. Noise enters that as unseen inflow. An autoregressive state stands for slow errors, such as
//! ungauged streams, and white noise for the gauge. With several inflows the largest one's cascade is
//! filtered.

use reachcast_models::{Model, Router};
use reachcast_optimise::{Bounds, SceUa};
use reachcast_statespace::System;
use reachcast_statespace::kalman::{Estimate, Filter};

use crate::error::Error;

/// The likelihood is taken over no more than the latest so many steps.
const LONGEST_FIT: usize = 4000;

/// Variances are in (m³/s)² a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Noise {
    pub inflow: usize,
    pub inflow_variance: f64,
    pub error_variance: f64,
    pub error_persistence: f64,
    pub gauge_variance: f64,
}

pub(crate) struct Kalman {
    pub filter: Filter,
    pub start: Estimate,
}

impl Noise {
    /// The noise that makes the `errors` of the free run most likely.
    pub fn fit(
        model: &Model,
        router: &Router,
        inflow: usize,
        errors: &[f64],
    ) -> Result<Self, Error> {
        let system = system(model, router, inflow)?;
        let end = errors
            .iter()
            .rposition(|error| !error.is_nan())
            .map_or(0, |at| at + 1);
        let errors = &errors[end.saturating_sub(LONGEST_FIT)..end];
        // The common factor of the variances has a closed form, so only their ratios are searched.
        let noise = |point: &[f64], factor: f64| Self {
            inflow,
            inflow_variance: factor * point[0].exp(),
            error_variance: factor,
            error_persistence: 1.0 - point[1].exp(),
            gauge_variance: factor * point[2].exp(),
        };
        let profile = |point: &[f64]| {
            let Kalman { filter, mut start } = noise(point, 1.0).filter(system).ok()?;
            let sums = filter.run(&mut start, errors, &[], &mut []).ok()?;
            let factor = (sums.squares / sums.count as f64).max(1e-20);
            Some((
                factor,
                (factor.ln() + sums.log_variances / sums.count as f64).exp(),
            ))
        };
        let cost = |point: &[f64]| profile(point).map_or(f64::NAN, |found| found.1);
        let search = SceUa::default().complexes(2).max_evaluations(200);
        let best = Bounds::new(&[(-6.0, 12.0), (-9.0, 0.0), (-6.0, 8.0)])
            .and_then(|bounds| search.minimise(&cost, &bounds, &reachcast_optimise::unwatched));
        let point = best.map_or(vec![0.0, -4.0, 0.0], |best| best.point().to_vec());
        Ok(noise(&point, profile(&point).map_or(1.0, |found| found.0)))
    }

    pub fn kalman(&self, model: &Model, router: &Router) -> Result<Kalman, Error> {
        self.filter(system(model, router, self.inflow)?)
    }

    fn filter(&self, system: &System) -> Result<Kalman, Error> {
        let (step, n) = (system.transition(), system.order());
        let size = n + 1;
        let (mut phi, mut process) = (vec![0.0; size * size], vec![0.0; size * size]);
        let entry = |at: usize| step.earlier[at] + step.later[at];
        for i in 0..n {
            phi[i * size..][..n].copy_from_slice(&step.phi[i * n..][..n]);
            for j in 0..n {
                process[i * size + j] = self.inflow_variance * entry(i) * entry(j);
            }
        }
        // The tiniest entries of a long cascade would underflow when multiplied.
        (0..n).for_each(|i| process[i * size + i] += 1e-10 * self.inflow_variance);
        (phi[n * size + n], process[n * size + n]) = (self.error_persistence, self.error_variance);
        let mut design = vec![0.0; size];
        design[n - 1..].fill(1.0);
        let vague: Vec<f64> = process.iter().map(|variance| 1e4 * variance).collect();
        Ok(Kalman {
            filter: Filter::new(&phi, &design, &process, self.gauge_variance)?,
            start: Estimate::new(&vec![0.0; size], &vague)?,
        })
    }
}

fn system<'a>(model: &Model, router: &'a Router, inflow: usize) -> Result<&'a System, Error> {
    let system = router
        .channels()
        .get(inflow)
        .and_then(|channel| channel.system());
    let what = "run a Kalman filter, which needs a linear state-space form such as that of dlcm";
    Ok(system
        .filter(|_| model.kind().is_linear())
        .ok_or(model.kind().unsupported(what))?)
}
