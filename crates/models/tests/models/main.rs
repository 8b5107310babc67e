//! The models against closed forms, reference values, finer integrations and conservation laws.

mod channel;
mod laws;
mod nonlinear;
mod papers;
mod refusals;
mod reservoir;
mod textbook;
mod typed;

use reachcast_models::{Model, Router, Sampling};

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share_of_peak: f64) {
    assert_eq!(found.len(), expected.len());
    let peak = expected.iter().fold(1e-100, |most, x| x.abs().max(most));
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= share_of_peak * peak,
            "{a} for {b} at {index}, with a peak of {peak}"
        );
    }
}

#[track_caller]
fn hourly(kind: &str, parameters: &[(&str, f64)]) -> Router {
    Model::new(kind, parameters)
        .unwrap()
        .router(1.0, Sampling::Linear)
        .unwrap()
}

/// Two floods on `base`, the second one sharp.
fn floods(base: f64, steps: usize) -> Vec<f64> {
    let wave = |t: f64, at: f64, width: f64| (1.0 - ((t - at) / width).powi(2)).max(0.0).powi(2);
    (0..steps)
        .map(|t| base + 400.0 * wave(t as f64, 20.0, 14.0) + 250.0 * wave(t as f64, 55.0, 2.5))
        .collect()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        rng_seed,
        failure_persistence: None,
        cases,
        ..Default::default()
    }
}
