//! Forecasts, inverse routing and ratings, on simulated floods and reference values.

mod forecaster;
mod inverse;
mod rating;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The time, inflow, outflow and depth of one of the papers' experiments.
fn reference(name: &str) -> [Vec<f64>; 4] {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../reference/hydrographs");
    let text = std::fs::read_to_string(format!("{folder}/{name}.csv")).unwrap();
    let cell = |line: &str, at| line.split(',').nth(at).unwrap().parse().unwrap();
    [0, 1, 2, 3].map(|at| text.lines().skip(1).map(|line| cell(line, at)).collect())
}

/// An hourly flow with a flood about every five days.
fn floods(steps: usize, seed: u64) -> Vec<f64> {
    let (mut random, mut stores) = (ChaCha8Rng::seed_from_u64(seed), [0.0; 3]);
    let step = |_| {
        let mut flow = if random.random_bool(1.0 / 120.0) {
            random.random_range(1e3..1e4)
        } else {
            0.0
        };
        for (store, hours) in stores.iter_mut().zip([5.0, 5.0, 20.0]) {
            *store += (flow - *store) / hours;
            flow = *store;
        }
        40.0 + flow
    };
    (0..steps).map(step).collect()
}
