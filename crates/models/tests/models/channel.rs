//! The channel against the Saint-Venant equations and linear theory.

use reachcast_models::{Initial, Model, Sampling};

use crate::{assert_close, floods, hourly};

fn geometry(length_m: f64, slope: f64, width_m: f64) -> [(&'static str, f64); 4] {
    [
        ("length_m", length_m),
        ("slope", slope),
        ("width_m", width_m),
        ("manning", 0.035),
    ]
}

#[test]
fn uncalibrated_it_follows_saint_venant() {
    let text = include_str!("../../../../reference/hydrographs/szilagyi-uniform.csv");
    let column = |place: usize| -> Vec<f64> {
        let cell = |line: &str| line.split(',').nth(place).unwrap().parse().unwrap();
        text.lines().skip(1).map(cell).collect()
    };
    let (inflow, observed) = (column(1), column(2));
    let model = Model::new("channel", &geometry(100e3, 2e-4, 300.0)).unwrap();
    let router = model.router(2.0, Sampling::Linear).unwrap();
    let routed = router.route(&[&inflow]).unwrap();
    let mean = observed.iter().sum::<f64>() / observed.len() as f64;
    let squares: f64 = observed.iter().map(|flow| (flow - mean).powi(2)).sum();
    let errors: f64 = routed
        .iter()
        .zip(&observed)
        .map(|(a, b)| (a - b).powi(2))
        .sum();
    assert!(
        1.0 - errors / squares > 0.9999,
        "{}",
        1.0 - errors / squares
    );
    assert_eq!(router.warnings(Initial::Steady, &[&inflow], &[]), [""; 0]);
    let depth_m = router.stage(&router.steady(&inflow[..1]).unwrap()).unwrap();
    assert_close(&[depth_m], &[5.0], 1e-6);
}

/// The cumulants of the linearised Saint-Venant equations, at whatever flow the wave rides on.
#[test]
fn a_small_wave_has_the_delay_and_spread_of_linear_theory() {
    let (length_m, slope, width_m, side_slope) = (60e3, 3e-4, 30.0, 2.0);
    let area = |depth: f64| depth * (width_m + side_slope * depth);
    let flow = |depth: f64| {
        let radius = area(depth) / (width_m + 2.0 * depth * 5_f64.sqrt());
        area(depth) * radius.powf(2.0 / 3.0) * f64::sqrt(slope) / 0.035
    };
    let given = [
        &geometry(length_m, slope, width_m)[..],
        &[("side_slope", side_slope)],
    ]
    .concat();
    let router = hourly("channel", &given);
    for depth in [0.8, 2.0, 6.0] {
        let (base, top_width) = (flow(depth), width_m + 2.0 * side_slope * depth);
        let celerity = (flow(depth + 1e-5) - flow(depth - 1e-5)) / (2e-5 * top_width);
        let vedernikov = (celerity - base / area(depth)) / (9.81 * area(depth) / top_width).sqrt();
        let diffusivity = base / (2.0 * top_width * slope) * (1.0 - vedernikov.powi(2));
        let wave = Vec::from_iter(floods(0.0, 400).iter().map(|q| base * (1.0 + 1e-6 * q)));
        let moments = |flows: &[f64]| {
            let about = |centre: f64, power: i32| {
                let terms = (0..)
                    .zip(flows)
                    .map(|(t, q)| (f64::from(t) - centre).powi(power) * (q - base));
                terms.sum::<f64>()
            };
            let centre = about(0.0, 1) / about(0.0, 0);
            [about(0.0, 0), centre, about(centre, 2) / about(0.0, 0)]
        };
        let (before, after) = (moments(&wave), moments(&router.route(&[&wave]).unwrap()));
        assert_close(&[after[0]], &[before[0]], 1e-3);
        assert_close(
            &[after[1] - before[1]],
            &[length_m / celerity / 3600.0],
            2e-3,
        );
        // Straight lines between the samples add a sixth of a step squared.
        let variance = 2.0 * diffusivity * length_m / celerity.powi(3) / 3600_f64.powi(2);
        assert_close(&[after[2] - before[2]], &[variance + 1.0 / 6.0], 0.02);
    }
}

#[test]
fn a_flood_on_a_dry_bed_keeps_its_volume_and_stays_within_its_inflow() {
    let inflow = floods(0.0, 100);
    for (slope, step_hours) in [(1e-4, 0.5), (2e-3, 0.05), (0.01, 0.05)] {
        let model = Model::new("channel", &geometry(20e3, slope, 25.0)).unwrap();
        let fine = model.router(step_hours / 20.0, Sampling::Linear).unwrap();
        let between = |at: usize| {
            inflow[at / 20] + (inflow[at / 20 + 1] - inflow[at / 20]) * (at % 20) as f64 / 20.0
        };
        let fine_inflow = Vec::from_iter((0..99 * 20).map(between));
        let (mut state, mut outflow) = (fine.steady(&[0.0]).unwrap(), vec![0.0; 99 * 20]);
        fine.advance(&mut state, &[&fine_inflow[1..]], &mut outflow[1..])
            .unwrap();
        assert!(outflow.iter().all(|flow| (0.0..=400.0).contains(flow)));
        let left = outflow.iter().sum::<f64>() - 0.5 * state.outflow();
        let held = fine.storage_m3(&state).unwrap() / (180.0 * step_hours);
        assert_close(&[left + held], &[fine_inflow.iter().sum()], 1e-4);

        let coarse = model.router(step_hours, Sampling::Linear).unwrap();
        let sampled = Vec::from_iter(outflow.iter().copied().step_by(20));
        assert_close(&coarse.route(&[&inflow[..99]]).unwrap(), &sampled, 5e-3);
    }
}

#[test]
fn it_says_where_the_method_does_not_hold() {
    let inflow = floods(20.0, 50);
    for (length_m, slope, step_hours, words) in [
        (5e3, 1e-4, 24.0, "shorter than its characteristic length"),
        (100e3, 1e-4, 0.1, "too fast"),
        (20e3, 0.05, 1.0, "supercritical"),
        (200e3, 5e-3, 0.1, "flattened too much"),
    ] {
        let model = Model::new("channel", &geometry(length_m, slope, 40.0)).unwrap();
        let router = model.router(step_hours, Sampling::Linear).unwrap();
        let warnings = router.warnings(Initial::Steady, &[&inflow], &[]);
        assert!(
            warnings.iter().any(|text| text.contains(words)),
            "{warnings:?}"
        );
    }
}
