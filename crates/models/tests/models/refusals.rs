//! Bad input gets an error that can be matched on.

use reachcast_models::{Error, Initial, Kind, Model, Sampling, StorageTable};

use crate::hourly;

#[test]
fn parameters_are_checked_by_name() {
    let refusal = |kind, given: &[(&str, f64)]| Model::new(kind, given).unwrap_err();
    assert!(matches!(refusal("dclm", &[]), Error::UnknownModel { .. }));
    assert!(
        matches!(refusal("dlcm", &[("n", 2.0)]), Error::MissingParameter { name, .. } if name == "k_hours")
    );
    assert!(
        matches!(refusal("dlcm", &[("n", 2.0), ("k", 1.0)]), Error::UnknownParameter { name, .. } if name == "k")
    );
    assert!(matches!(
        refusal("dlcm", &[("n", 2.0), ("n", 1.0)]),
        Error::Repeated { .. }
    ));
    assert!(matches!(
        refusal(
            "cascade",
            &[("n", 1.0), ("k1_hours", 1.0), ("k2_hours", 1.0)]
        ),
        Error::UnknownParameter { .. }
    ));
    for (name, value) in [
        ("n", 2.5),
        ("n", 101.0),
        ("n", 1e18),
        ("k_hours", 0.0),
        ("k_hours", f64::NAN),
        ("lag_hours", -1.0),
        ("gain", f64::INFINITY),
    ] {
        let model = Model::new("gnm", &[("n", 2.0), ("k_hours", 1.0)]).unwrap();
        assert!(
            matches!(model.with(&[(name, value)]), Err(Error::Value { name: found, .. }) if found == name)
        );
    }
    let edited =
        r#"{"model": "dlcm", "inflows": ["inflow"], "parameters": {"n": 2, "k_hours": -1}}"#;
    assert!(
        serde_json::from_str::<Model>(edited)
            .unwrap_err()
            .to_string()
            .contains("k_hours")
    );
}

#[test]
fn every_model_names_a_missing_inflow_and_survives_extreme_parameters() {
    for kind in Kind::all().filter(|kind| !kind.is_tabulated()) {
        let names = kind.parameter_names(2);
        let model = |time: f64| {
            if kind.needs_table() {
                let table = StorageTable::new(vec![0.0, 3600.0 * time], vec![0.0, 1.0])?;
                return Model::reservoir(&table, &[("n", 2.0)]);
            }
            let value = |name: &str| match name {
                "n" => 2.0,
                "x" | "exponent" => 0.4,
                "b_per_s_m3" => 1e-12,
                "base_flow" | "reference_flow" => 10.0,
                _ => time,
            };
            Model::new(
                kind.name(),
                &names
                    .iter()
                    .map(|name| (name.as_str(), value(name)))
                    .collect::<Vec<_>>(),
            )
        };
        let router = model(1.0).unwrap().router(1.0, Sampling::Pulse).unwrap();
        for index in [0, 2, 3] {
            let mut inflow = [10.0; 4];
            inflow[index] = f64::NAN;
            assert!(
                matches!(router.route(&[&inflow]), Err(Error::Inflow { index: found, .. }) if found == index),
                "{kind}"
            );
        }
        for time in [1e-300, 1e-12, 1e12, 1e300] {
            let outflow = model(time).and_then(|model| {
                model
                    .router(1.0, Sampling::Linear)?
                    .route(&[&[10.0, 90.0, 0.0, 5.0]])
            });
            assert!(
                outflow
                    .unwrap_or_default()
                    .iter()
                    .all(|flow| flow.is_finite()),
                "{kind} {time}"
            );
        }
    }
}

#[test]
fn a_state_serves_only_its_own_model_and_step() {
    let model = Model::dlcm(2.0, 3.0).unwrap();
    let mut state = model
        .router(2.0, Sampling::Linear)
        .unwrap()
        .steady(&[5.0])
        .unwrap();
    for router in [
        model.router(1.0, Sampling::Linear),
        Model::dlcm(3.0, 3.0).unwrap().router(2.0, Sampling::Linear),
    ] {
        assert_eq!(
            router.unwrap().advance(&mut state, &[&[5.0]], &mut [0.0]),
            Err(Error::ForeignState)
        );
    }
}

#[test]
fn what_a_model_cannot_do_is_refused_by_name() {
    let power = hourly(
        "power-cascade",
        &[
            ("n", 2.0),
            ("k_hours", 2.0),
            ("exponent", 0.6),
            ("reference_flow", 5.0),
        ],
    );
    assert!(matches!(
        power.route(&[&[1.0, -1.0]]),
        Err(Error::NegativeInflow { index: 1, .. })
    ));
    assert!(matches!(
        power.start(Initial::Observed, &[&[1.0; 9]], &[1.0; 9]),
        Err(Error::Unsupported {
            model: "power-cascade",
            ..
        })
    ));
    assert!(matches!(
        power.one_step(&[1.0; 9], &[1.0; 9]),
        Err(Error::Unsupported { .. })
    ));
    let quadratic = hourly(
        "quadratic-cascade",
        &[
            ("n", 2.0),
            ("a_per_s", 1e-3),
            ("b_per_s_m3", 1e-7),
            ("base_flow", 100.0),
        ],
    );
    assert!(matches!(
        quadratic.route(&[&[0.0; 50]]),
        Err(Error::Diverged { .. })
    ));
}
