use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_metrics::Scores;
use reachcast_models::{Model, Sampling};

use crate::{floods, reference};
use reachcast_forecast::*;

const LINEAR: Sampling = Sampling::Linear;

fn infer(model: &Model, inflow: &[f64], outflow: &[f64]) -> Inferred {
    infer_inflow(
        model,
        1.0,
        LINEAR,
        &Record::new(&[inflow], outflow).unwrap(),
        0,
    )
    .unwrap()
}

fn route(model: &Model, inflow: &[f64]) -> Vec<f64> {
    model.router(1.0, LINEAR).unwrap().route(&[inflow]).unwrap()
}

fn nse(truth: &[f64], found: &[f64]) -> f64 {
    Scores::new(truth, found, 1.0).unwrap().nse.unwrap()
}

#[test]
fn the_inflow_of_a_noisy_flood_is_found_on_every_seed() {
    let [_, inflow, outflow, _] = reference("yan");
    let model = Model::dlcm(3.0, 1.645).unwrap();
    for seed in 0..20 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let noisy =
            |flow: &f64| flow * (1.0 + 0.01 * random.sample::<f64, _>(rand_distr::StandardNormal));
        let noisy: Vec<f64> = outflow.iter().map(noisy).collect();
        let found = infer(&model, &vec![f64::NAN; noisy.len()], &noisy);
        let [peak, truth] =
            [&found.inflow, &inflow].map(|it| it.iter().copied().fold(0.0, f64::max));
        assert!(nse(&inflow, &found.inflow) > 0.99, "{seed}");
        assert!((peak / truth - 1.0).abs() < 0.04, "{seed}: {peak}");
        assert!((1.0..2.5).contains(&found.noise), "{seed}: {}", found.noise);
    }
}

#[test]
fn a_gap_is_filled_through_a_lag_and_an_ungauged_stream_and_readings_are_kept() {
    let model = Model::new(
        "nash",
        &[
            ("n", 2.5),
            ("k_hours", 2.0),
            ("lag_hours", 6.5),
            ("gain", 1.2),
        ],
    );
    let (model, truth) = (model.unwrap(), floods(1500, 3));
    let outflow: Vec<f64> = route(&model, &truth)
        .iter()
        .map(|flow| flow + 25.0)
        .collect();
    let mut inflow = truth.clone();
    inflow[400..900].fill(f64::NAN);
    inflow[1490..].fill(f64::NAN);
    let found = infer(&model, &inflow, &outflow);
    assert!(nse(&truth[400..900], &found.inflow[400..900]) > 0.9999);
    assert_eq!(
        (&found.inflow[..400], &found.inflow[900..1490]),
        (&truth[..400], &truth[900..1490])
    );
    assert!((7..=9).contains(&found.unseen), "{}", found.unseen);
    assert_eq!(found.inflow[1499], found.inflow[1495]);
}

#[test]
fn a_reach_far_slower_than_the_step_is_solved_on_fewer_unknowns() {
    let model = Model::dlcm(2.0, 60.0).unwrap();
    let truth: Vec<f64> = (0..4000)
        .map(|t| 90.0 - 40.0 * (f64::from(t) / 100.0).cos())
        .collect();
    let found = infer(&model, &[f64::NAN; 4000], &route(&model, &truth));
    let seen = 4000 - found.unseen;
    assert!(seen > 3970 && nse(&truth[..seen], &found.inflow[..seen]) > 0.9999);
}

#[test]
fn the_exact_inverse_undoes_routing_and_amplifies_noise() {
    let truth = &reference("yan")[1];
    for (sampling, n, lag, short) in [
        (LINEAR, 1.0, 0.0, 0),
        (LINEAR, 1.0, 2.0, 2),
        (Sampling::Pulse, 2.0, 0.0, 1),
    ] {
        let model = Model::dlcm(n, 2.0)
            .unwrap()
            .with(&[("lag_hours", lag), ("gain", 0.9), ("offset", 4.0)])
            .unwrap();
        let outflow = model
            .router(1.0, sampling)
            .unwrap()
            .route(&[truth])
            .unwrap();
        let found = exact_inverse(&model, 1.0, sampling, &outflow).unwrap();
        assert_eq!(found.len(), truth.len() - short);
        assert!(found.iter().zip(truth).all(|(a, b)| (a - b).abs() < 1e-8));
    }
    let model = Model::dlcm(3.0, 2.0).unwrap();
    let mut outflow = route(&model, &truth[..20]);
    outflow[3] += 1e-3;
    assert!(exact_inverse(&model, 1.0, LINEAR, &outflow).unwrap()[19].abs() > 1e6);
    assert!(exact_inverse(&Model::nash(2.5, 2.0).unwrap(), 1.0, LINEAR, &outflow).is_err());
}
