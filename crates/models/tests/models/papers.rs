//! The papers' identities and reference values.

use reachcast_kernels::VolterraKernels;
use reachcast_models::{Cascade, DgnmWeights, Gnm, Initial, Model, Sampling};
use serde_json::Value;

use crate::{assert_close, floods, hourly};

#[test]
fn hdgnm_weights_match_the_reference_values() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../reference/values.json");
    let values: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let cases = values["hdgnm"].as_array().unwrap();
    assert_eq!(cases.len(), 12);
    for case in cases {
        let number = |key: &str| case[key].as_f64().unwrap();
        let list = |key: &str| serde_json::from_value::<Vec<f64>>(case[key].clone()).unwrap();
        let weights = DgnmWeights::new(
            &Cascade::new(&list("k")).unwrap(),
            number("dt"),
            Sampling::Linear,
        )
        .unwrap();
        let found = [
            weights.outflow(),
            &[weights.inflow_now(), weights.inflow_next()],
        ]
        .concat();
        assert_close(
            &found,
            &[
                list("outflow"),
                vec![number("inflow_now"), number("inflow_next")],
            ]
            .concat(),
            1e-13,
        );
    }
}

#[test]
fn hdgnm_with_equal_storage_times_is_the_dgnm() {
    let (inflow, observed) = (floods(30.0, 90), floods(25.0, 90));
    let dgnm = hourly("dgnm", &[("n", 3.0), ("k_hours", 1.17)]);
    let hdgnm = hourly(
        "hdgnm",
        &[("k1_hours", 1.17), ("k2_hours", 1.17), ("k3_hours", 1.17)],
    );
    assert_close(
        &hdgnm.route(&[&inflow]).unwrap(),
        &dgnm.route(&[&inflow]).unwrap(),
        1e-14,
    );
    let ahead = hdgnm.one_step(&inflow, &observed).unwrap();
    assert_close(&ahead, &dgnm.one_step(&inflow, &observed).unwrap(), 1e-14);
    let printed = 1.94610744 * observed[11] - 1.21441952 * observed[10]
        + 0.21270522 * observed[9]
        + 0.03979606 * inflow[11]
        + 0.01581081 * inflow[12];
    assert_close(&ahead[12..13], &[printed], 1e-7);
}

#[test]
fn a_one_step_run_with_nothing_observed_is_the_free_run() {
    let router = hourly(
        "dgnm",
        &[
            ("n", 2.0),
            ("k_hours", 2.0),
            ("lag_hours", 2.3),
            ("gain", 1.1),
            ("offset", 4.0),
        ],
    );
    let inflow = floods(30.0, 90);
    assert_close(
        &router.one_step(&inflow, &[f64::NAN; 90]).unwrap(),
        &router.route(&[&inflow]).unwrap(),
        1e-13,
    );
}

#[test]
fn a_barely_damped_recursion_is_reported() {
    for (k_hours, radius, digit, warned) in [(1.0, 0.82, 5e-3, false), (10.0, 0.996, 5e-4, true)] {
        let router = hourly("dgnm", &[("n", 3.0), ("k_hours", k_hours)]);
        assert!(
            (router
                .diagnostics(&[&[1.0]])
                .get("spectral_radius")
                .unwrap()
                - radius)
                .abs()
                < digit
        );
        assert_eq!(
            !router.warnings(Initial::Steady, &[&[1.0]], &[]).is_empty(),
            warned
        );
    }
}

#[test]
fn the_gnm_is_a_dlcm_started_from_the_derivative_state() {
    let (inflow, derivatives) = (floods(30.0, 60), [80.0, 4.0, -0.7, 0.05]);
    let gnm = Gnm::new(4, 2.5).unwrap();
    // At a quarter of the step, the DLCM also gives the times between the samples.
    let quarters: Vec<f64> = (1..=236)
        .map(|q| {
            inflow[q / 4] + (q % 4) as f64 / 4.0 * (inflow[(q / 4 + 1).min(59)] - inflow[q / 4])
        })
        .collect();
    let router = Model::dlcm(4.0, 2.5)
        .unwrap()
        .router(0.25, Sampling::Linear)
        .unwrap();
    let mut outflow = vec![0.0; 236];
    router
        .advance(
            &mut router
                .start_from_derivatives(inflow[0], &derivatives)
                .unwrap(),
            &[&quarters],
            &mut outflow,
        )
        .unwrap();
    let at = |q: i32| {
        gnm.outflow_at(
            f64::from(q) / 4.0,
            &derivatives,
            &inflow,
            1.0,
            Sampling::Linear,
        )
        .unwrap()
    };
    assert_close(&(1..=236).map(at).collect::<Vec<_>>(), &outflow, 1e-13);
    assert_eq!(at(0), 80.0);
}

#[test]
fn an_observed_start_takes_up_a_flood_in_its_course() {
    let inflow = floods(30.0, 90);
    let router = hourly(
        "dlcm",
        &[
            ("n", 2.5),
            ("k_hours", 2.0),
            ("lag_hours", 2.4),
            ("gain", 1.3),
            ("offset", 5.0),
        ],
    );
    let truth = router.route(&[&inflow]).unwrap();
    let mut resumed = [0.0; 70];
    router
        .route_into(
            Initial::Observed,
            &[&inflow[20..]],
            &truth[20..],
            &mut resumed,
        )
        .unwrap();
    // Water that was within the lag at the start is not known.
    assert_close(&resumed[3..], &truth[23..], 1e-11);
    let slow = hourly("dlcm", &[("n", 6.0), ("k_hours", 9.0)]);
    assert!(slow.warnings(Initial::Derivatives, &[&inflow], &truth)[0].contains("ill conditioned"));
}

#[test]
fn the_state_space_volterra_equals_the_double_convolution() {
    // In hours: rates per hour, so that the kernels can be sampled in the same unit.
    let (a, b, hours, lag_hours) = (0.75, 6.84e-3, 6, 0.5);
    let departures = [0.0, 12.0, 20.0, 5.0, -6.0, 3.0, 9.0];
    let given = [
        ("n", 3.0),
        ("a_per_s", a / 3600.0),
        ("b_per_s_m3", b / 3600.0 / 3600.0),
        ("base_flow", 100.0),
        ("lag_hours", lag_hours),
    ];
    let found = hourly("volterra", &given)
        .route(&[&departures.map(|x| 100.0 + x)])
        .unwrap()[hours]
        - 100.0;

    let kernels = VolterraKernels::new(3, a, b).unwrap();
    let end = hours as f64 - lag_hours;
    let midpoint_rule = |cells: usize| {
        let width = end / cells as f64;
        let sample = |cell: usize| {
            let age = (cell as f64 + 0.5) * width;
            let (whole, part) = ((end - age) as usize, (end - age).fract());
            (
                age,
                width * (departures[whole] + part * (departures[whole + 1] - departures[whole])),
            )
        };
        let samples: Vec<_> = (0..cells).map(sample).collect();
        let second = |r1: f64| {
            samples
                .iter()
                .map(|&(r2, x)| kernels.h2(r1, r2) * x)
                .sum::<f64>()
        };
        samples
            .iter()
            .map(|&(r, x)| x * (kernels.h1(r) + second(r)))
            .sum::<f64>()
    };
    // Richardson's extrapolation leaves an error of third order in the cell width.
    assert_close(
        &[found],
        &[(4.0 * midpoint_rule(440) - midpoint_rule(220)) / 3.0],
        1e-7,
    );
}
