//! The two-term model of a cascade of quadratic reservoirs, by Runge and Kutta.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use reachcast_models::{Kernels, Sampling};
use reachcast_volterra::Observations;

pub const N: usize = 3;
/// Per hour, which is the step.
pub const A: f64 = 0.75;
/// Per hour and per m³/s·h.
pub const B: f64 = 2e-3;
pub const BASE: f64 = 10.0;

/// The rates of the linear storages and of their second-order corrections, and the outflow.
fn rates(state: [f64; 2 * N], inflow: f64) -> ([f64; 2 * N], f64) {
    let (mut rates, mut linear, mut quadratic) = ([0.0; 2 * N], inflow - BASE, 0.0);
    for k in 0..N {
        let leaving = (A * state[k], A * state[N + k] + state[k] * state[k]);
        (rates[k], rates[N + k]) = (linear - leaving.0, quadratic - leaving.1);
        (linear, quadratic) = leaving;
    }
    (rates, BASE + linear + B * quadratic)
}

fn route(inflow: &[f64], sampling: Sampling) -> Vec<f64> {
    const PARTS: f64 = 50.0;
    let (mut state, mut outflow) = ([0.0; 2 * N], vec![BASE]);
    for pair in inflow.windows(2) {
        let slope = f64::from(sampling == Sampling::Linear) * (pair[1] - pair[0]);
        for part in 0..PARTS as u32 {
            let (mut rate, mut next) = ([0.0; 2 * N], state);
            for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let trial = std::array::from_fn(|i| state[i] + ahead * rate[i] / PARTS);
                rate = rates(trial, pair[0] + slope * (f64::from(part) + ahead) / PARTS).0;
                next = std::array::from_fn(|i| next[i] + weight * rate[i] / (6.0 * PARTS));
            }
            state = next;
        }
        outflow.push(rates(state, BASE).1);
    }
    outflow
}

pub type Flood = (Vec<f64>, Vec<f64>);

/// The inflow and outflow of floods that last 40 steps, with inflow in up to six of them.
pub fn floods(count: usize, sampling: Sampling, seed: u64) -> Vec<Flood> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let flood = |_| {
        let (mut inflow, steps) = (vec![BASE; 40], random.random_range(3..=6));
        inflow[1..=steps].fill_with(|| BASE + random.random_range(0.0..60.0));
        let outflow = route(&inflow, sampling);
        (inflow, outflow)
    };
    (0..count).map(flood).collect()
}

pub fn observations(floods: &[Flood], sampling: Sampling) -> Observations<'_> {
    let none = Observations::new(1.0, sampling);
    floods.iter().fold(none, |data, (inflow, outflow)| {
        data.record(&[inflow], outflow)
    })
}

/// The root mean square error of the double convolution of eq 22.
pub fn rmse(kernels: &Kernels, floods: &[Flood]) -> f64 {
    let mut errors = Vec::new();
    for (inflow, outflow) in floods {
        for (now, observed) in outflow.iter().enumerate() {
            let x = |lag: usize| inflow[now.saturating_sub(lag)] - kernels.base_flow();
            let lags = 0..kernels.first().len();
            let second = |k| {
                lags.clone()
                    .map(|l| kernels.second(k, l) * x(l))
                    .sum::<f64>()
            };
            let parts = lags
                .clone()
                .map(|k| x(k) * (kernels.first()[k] + second(k)));
            errors.push((kernels.base_flow() + parts.sum::<f64>() - observed).powi(2));
        }
    }
    (errors.iter().sum::<f64>() / errors.len() as f64).sqrt()
}

/// Multiplies each flow by 1 plus a normal error of this standard deviation.
pub fn disturb(flow: &mut [f64], share: f64, seed: u64) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    for flow in flow {
        *flow *= 1.0 + share * random.sample::<f64, _>(rand_distr::StandardNormal);
    }
}
