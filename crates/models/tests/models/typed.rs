//! The typed entries, against the same by name and against the papers' equations.

use reachcast_models::{Cascade, DgnmWeights, Error, Initial, Kind, Model, Sampling};

use crate::{assert_close, floods};

#[test]
fn each_constructor_gives_its_arguments_their_names() {
    let unequal = [("n", 2.0), ("k1_hours", 1.5), ("k2_hours", 4.0)];
    let equal = [("n", 3.0), ("k_hours", 2.0)];
    let cases: [(_, &str, &[(&str, f64)]); 8] = [
        (
            Model::dlcm_free_last(3, 2.0, 5.0),
            "dlcm-free-last",
            &[equal[0], equal[1], ("k_last_hours", 5.0)],
        ),
        (Model::unequal_cascade(&[1.5, 4.0]), "cascade", &unequal),
        (Model::gnm(3, 2.0), "gnm", &equal),
        (Model::dgnm(3, 2.0), "dgnm", &equal),
        (Model::hdgnm(&[1.5, 4.0]), "hdgnm", &unequal),
        (
            Model::quadratic_cascade(3, 2e-4, 1e-11, 50.0),
            "quadratic-cascade",
            &[
                equal[0],
                ("a_per_s", 2e-4),
                ("b_per_s_m3", 1e-11),
                ("base_flow", 50.0),
            ],
        ),
        (
            Model::power_cascade(3, 2.0, 0.6, 50.0),
            "power-cascade",
            &[
                equal[0],
                equal[1],
                ("exponent", 0.6),
                ("reference_flow", 50.0),
            ],
        ),
        (
            Model::muskingum(2.0, 0.2).and_then(|it| it.with_lag(1.5)?.with_gain(1.1)),
            "muskingum",
            &[equal[1], ("x", 0.2), ("lag_hours", 1.5), ("gain", 1.1)],
        ),
    ];
    for (typed, name, parameters) in cases {
        assert_eq!(typed.unwrap(), Model::new(name, parameters).unwrap());
    }
    assert_eq!(
        Model::channel(9e3, 1e-3, 30.0, 0.03)
            .unwrap()
            .parameters()
            .get("width_m"),
        Some(&30.0)
    );
    for refused in [
        Model::hdgnm(&[]),
        Model::hdgnm(&[1.0; 101]),
        Model::gnm(0, 1.0),
        Model::dgnm(usize::MAX, 1.0),
        Model::muskingum(f64::NAN, 0.2),
    ] {
        assert!(refused.is_err());
    }
    assert_eq!(Kind::DLCM_FREE_LAST.name(), "dlcm-free-last");
}

#[test]
fn a_forecast_in_order_of_time_is_the_one_step_run() {
    let (inflow, k_hours) = (floods(50.0, 30), [1.58, 8.8, 1.59]);
    let observed = Model::nash(2.5, 5.0).unwrap().route(&inflow, 3.0).unwrap();
    let run = Model::hdgnm(&k_hours)
        .unwrap()
        .simulate(&inflow, &observed, 3.0, Sampling::Linear)
        .unwrap();
    let weights =
        DgnmWeights::new(&Cascade::new(&k_hours).unwrap(), 3.0, Sampling::Linear).unwrap();
    for known in 3..30 {
        let ahead = weights.forecast_from(&inflow, &observed[..known]).unwrap();
        assert_eq!(ahead.len(), 30 - known);
        assert_close(&ahead[..1], &run[known..=known], 1e-12);
    }
    assert!(matches!(
        weights.forecast_from(&inflow, &observed[..2]),
        Err(Error::Unobserved { .. })
    ));
    assert!(matches!(
        weights.forecast_from(&inflow[..4], &observed),
        Err(Error::Length { .. })
    ));
}

#[test]
fn the_observability_start_meets_the_next_n_outflows_exactly() {
    let (inflow, observed) = (floods(50.0, 12), floods(70.0, 12));
    for n in 1..=3 {
        let router = Model::dlcm(n as f64, 4.6)
            .unwrap()
            .router(1.0, Sampling::Pulse)
            .unwrap();
        let mut outflow = [0.0; 12];
        router
            .route_into(Initial::Observability, &[&inflow], &observed, &mut outflow)
            .unwrap();
        assert_close(&outflow[1..=n], &observed[1..=n], 1e-10);
        assert!((outflow[n + 1] - observed[n + 1]).abs() > 1e-3);
    }
}
