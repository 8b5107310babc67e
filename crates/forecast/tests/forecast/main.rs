//! Forecasts, inverse routing and ratings, on simulated floods and reference values.

mod forecaster;
mod inverse;
mod levels;
mod rain;
mod rating;
mod soak;

use std::ops::ControlFlow;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_forecast::{Forecast, Forecaster, Foresight, Record, State};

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

/// Takes a record into a state, and returns the forecasts from its row `first` on.
fn issued(
    forecaster: &Forecaster,
    state: &mut State,
    record: &Record,
    first: usize,
    foresight: Foresight,
) -> Vec<Forecast> {
    let mut all = Vec::new();
    let keep = |_, forecast| {
        all.push(forecast);
        ControlFlow::Continue(())
    };
    forecaster
        .run_with(state, record, first, foresight, keep)
        .unwrap();
    all
}

/// The error at `lead` of forecasts from each row of `seen`, and the share within their band.
fn rmse_and_coverage(forecasts: &[Forecast], seen: &[f64], lead: usize) -> (f64, f64) {
    let (mut squares, mut inside, mut count) = (0.0, 0.0, 0.0);
    for (forecast, came) in forecasts.iter().zip(&seen[lead..]) {
        let [lower, upper] = forecast.band(lead);
        squares += (forecast.flows()[lead - 1] - came).powi(2);
        inside += f64::from(u8::from((lower..=upper).contains(came)));
        count += 1.0;
    }
    ((squares / count).sqrt(), inside / count)
}

/// The same value after a trip through text.
fn reread<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}
