//! The band of a routed flood holds the true peak as often as it says.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use reachcast_calibrate::{Calibration, Record, Uncertainty, unwatched};
use reachcast_models::{Model, Sampling};

const SEEDS: u64 = 200;

/// Floods of these heights on 20 m³/s, each in 80 hours.
fn floods(heights: &[f64]) -> Vec<f64> {
    let wave = |hour: u32| (f64::from(hour) / 14.0).powi(5) * (5.0 - f64::from(hour) / 2.8).exp();
    let flood = |&height: &f64| (0..80).map(move |hour| 20.0 + height * wave(hour));
    heights.iter().flat_map(flood).collect()
}

fn routed(model: &Model, inflow: &[f64]) -> Option<Vec<f64>> {
    model
        .router(1.0, Sampling::Linear)
        .ok()?
        .route(&[inflow])
        .ok()
}

fn peak(flows: &[f64]) -> f64 {
    flows.iter().copied().fold(0.0, f64::max)
}

/// The percentage of seeds in which the band holds the peak of a larger flood. The gauge has white
/// noise of `noise(flow)`, and the river departs from the model by a share that lasts some hours.
fn coverage(heights: &[f64], noise: fn(f64) -> f64, departure: f64) -> f64 {
    let truth = Model::new(
        "dlcm",
        &[
            ("n", 2.5),
            ("k_hours", 2.5),
            ("lag_hours", 2.0),
            ("gain", 1.1),
        ],
    )
    .unwrap();
    let (inflow, design) = (floods(heights), floods(&[400.0]));
    let holds = |seed: &u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(*seed);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let mut river = |inflow: &[f64]| {
            let mut error = normal();
            let flows = routed(&truth, inflow).unwrap().into_iter().map(|flow| {
                error = 0.9 * error + 0.19_f64.sqrt() * normal();
                flow * (1.0 + departure * error)
            });
            Vec::from_iter(flows)
        };
        let (mut observed, true_peak) = (river(&inflow), peak(&river(&design)));
        observed
            .iter_mut()
            .for_each(|flow| *flow += noise(*flow) * normal());

        let calibration = Calibration::new(truth.kind(), 1.0).standard_errors(false);
        let fit = calibration
            .fit(&[Record::new(&[&inflow], &observed)], &unwatched)
            .unwrap();
        let (model, fitted) = (fit.model(), ["n", "k_hours", "lag_hours", "gain"]);
        let uncertainty =
            Uncertainty::estimate(model, &fitted, &observed, &|it| routed(it, &inflow));
        let flood = routed(model, &design).unwrap();
        let [lower, upper] = uncertainty
            .unwrap()
            .band(model, &flood, &|it| routed(it, &design))
            .unwrap();
        (peak(&lower)..=peak(&upper)).contains(&true_peak)
    };
    100.0 * (0..SEEDS).filter(holds).count() as f64 / SEEDS as f64
}

#[test]
fn the_band_holds_the_true_peak_in_about_nine_seeds_of_ten() {
    let four = [120.0, 300.0, 80.0, 200.0];
    let found = [
        ("steady noise, one flood", coverage(&[250.0], |_| 4.0, 0.0)),
        ("steady noise, four floods", coverage(&four, |_| 4.0, 0.0)),
        (
            "noise of 5 %, one flood",
            coverage(&[250.0], |flow| 0.05 * flow, 0.0),
        ),
        (
            "noise of 5 %, four floods",
            coverage(&four, |flow| 0.05 * flow, 0.0),
        ),
        (
            "lasting errors, one flood",
            coverage(&[250.0], |flow| 0.01 * flow, 0.05),
        ),
        (
            "lasting errors, four floods",
            coverage(&four, |flow| 0.01 * flow, 0.05),
        ),
    ];
    println!("{found:#?}");
    assert!(
        found
            .iter()
            .all(|(_, percent)| (80.0..=97.0).contains(percent))
    );
}
