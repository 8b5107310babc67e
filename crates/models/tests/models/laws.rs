//! What holds for every model.

use proptest::prelude::*;
use reachcast_models::plumbing::Setup;
use reachcast_models::{Initial, Kind, Model, Router, Sampling, State, StorageTable};
use reachcast_statespace::simd::available_levels;

use crate::{assert_close, floods, hourly, seeded};

const BASE: f64 = 50.0;

/// A model of any searched kind that starts steady at [`BASE`].
fn models() -> impl Strategy<Value = Model> {
    let kinds: Vec<Kind> = Kind::all().filter(|kind| !kind.is_tabulated()).collect();
    let lags = prop_oneof![Just(0.0), Just(3.0), 0.0..12.0];
    (
        proptest::sample::select(kinds),
        1..5_usize,
        0.3..9.0_f64,
        0.0..1.0_f64,
        lags,
    )
        .prop_map(|(kind, n, k, shape, lag)| {
            // The recursions are stable only when the step is not much shorter than K.
            let k = if kind.runs_one_step() { k / 9.0 } else { k };
            if kind.needs_table() {
                let hours = [0.0, 10.0, 40.0, 150.0 + 200.0 * shape, 500.0];
                let storage_m3 = hours.iter().map(|hours| 3600.0 * k * hours).collect();
                let table = StorageTable::new(storage_m3, vec![0.0, 0.0, 70.0, 120.0, 600.0]);
                let given = [("n", n as f64), ("lag_hours", lag)];
                return Model::reservoir(&table.unwrap(), &given).unwrap();
            }
            let a = 1.0 / (3600.0 * k);
            let names = kind.parameter_names(n);
            let value = |(place, name): (usize, &String)| match name.as_str() {
                "n" if matches!(kind.name(), "dlcm" | "nash") => n as f64 - shape * 0.9,
                "n" => n as f64,
                "x" => 0.5 * shape,
                "exponent" => 0.3 + 2.2 * shape,
                "length_m" => 3000.0 * k,
                "slope" => 1e-4 * n as f64,
                "width_m" => 40.0,
                "manning" => 0.02 + 0.04 * shape,
                "side_slope" => 3.0 * shape,
                "a_per_s" => a,
                "b_per_s_m3" => shape * a * a / 2000.0,
                "base_flow" | "reference_flow" => BASE,
                _ => k * (1.0 + shape * place as f64 / 4.0),
            };
            let values = names.iter().enumerate().map(value);
            let given: Vec<_> = names
                .iter()
                .map(String::as_str)
                .zip(values)
                .chain([("lag_hours", lag)])
                .collect();
            Model::new(kind.name(), &given).unwrap()
        })
}

fn samplings() -> impl Strategy<Value = Sampling> {
    prop_oneof![Just(Sampling::Linear), Just(Sampling::Pulse)]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn steady_flow_stays_steady(model in models(), sampling in samplings()) {
        let model = model.with(&[("gain", 1.2), ("offset", 3.0)]).unwrap();
        let outflow = model.router(1.0, sampling).unwrap().route(&[&[BASE; 300]]).unwrap();
        assert_close(&outflow, &[1.2 * BASE + 3.0; 300], 1e-12);
    }

    #[test]
    fn linear_models_keep_volume_and_travel_time(model in models()) {
        prop_assume!(model.kind().is_linear());
        let inflow = floods(0.0, 3000);
        let outflow = model.router(1.0, Sampling::Linear).unwrap().route(&[&inflow]).unwrap();
        let volume = |flows: &[f64]| flows.iter().sum::<f64>();
        let centroid = |flows: &[f64]| flows.iter().enumerate().map(|(t, q)| t as f64 * q).sum::<f64>() / volume(flows);
        assert_close(&[volume(&outflow)], &[volume(&inflow)], 1e-12);
        assert_close(&[centroid(&outflow)], &[centroid(&inflow) + model.travel_time_hours()], 1e-10);
    }

    #[test]
    fn a_saved_restart_equals_the_unbroken_run(model in models(), sampling in samplings(), cut in 1..120_usize) {
        let inflow = floods(BASE, 400);
        let router = model.router(1.0, sampling).unwrap();
        let mut state = router.steady(&inflow[..1]).unwrap();
        let mut outflow = vec![state.outflow(); 400];
        router.advance(&mut state, &[&inflow[1..cut]], &mut outflow[1..cut]).unwrap();
        let text = serde_json::to_string(&(&model, &state)).unwrap();
        let (read, mut resumed): (Model, State) = serde_json::from_str(&text).unwrap();
        prop_assert_eq!((&read, &resumed), (&model, &state));
        read.router(1.0, sampling).unwrap().advance(&mut resumed, &[&inflow[cut..]], &mut outflow[cut..]).unwrap();
        assert_close(&outflow, &router.route(&[&inflow]).unwrap(), 1e-12);
    }

    #[test]
    fn scenarios_on_every_level_equal_single_scalar_runs(model in models(), scenarios in 1..12_usize) {
        let model = model.with(&[("gain", 0.9)]).unwrap();
        let on = |level| Router::new(&model, Setup { level, ..Setup::new(1.0, Sampling::Linear) }).unwrap();
        let (scalar, wave) = (on(available_levels()[0].1), floods(0.0, 80));
        let member = |t: usize, lane: usize| BASE + wave[t] * (lane + 1) as f64 / 12.0;
        let table: Vec<f64> = (scenarios..80 * scenarios).map(|at| member(at / scenarios, at % scenarios)).collect();
        for (_, level) in available_levels() {
            let (router, mut routed) = (on(level), vec![0.0; table.len()]);
            router.route_scenarios(&router.steady(&[BASE]).unwrap(), scenarios, &[&table], &mut routed).unwrap();
            let mut unsteady = vec![0.0; table.len() - 9 * scenarios];
            router.route_scenarios_steady(scenarios, &[&table[9 * scenarios..]], &mut unsteady).unwrap();
            for lane in [0, scenarios - 1] {
                let column = |table: &[f64]| table[lane..].iter().step_by(scenarios).copied().collect::<Vec<_>>();
                assert_close(&column(&unsteady), &scalar.route(&[&column(&table)[9..]]).unwrap(), 1e-12);
                let series: Vec<f64> = (0..80).map(|t| member(t, lane)).collect();
                assert_close(&column(&routed), &scalar.route(&[&series]).unwrap()[1..], 1e-12);
            }
        }
    }
}

#[test]
fn a_long_lagged_run_equals_its_short_pieces() {
    let model = Model::new("dlcm", &[("n", 2.5), ("k_hours", 3.0), ("lag_hours", 17.4)]).unwrap();
    let router = model.router(1.0, Sampling::Linear).unwrap();
    let inflow: Vec<f64> = (0..10_000).map(|t| f64::from(t * t % 1009)).collect();
    let [whole, pieces] = [5000, 50].map(|length| {
        let (mut state, mut outflow) = (router.steady(&[40.0]).unwrap(), vec![0.0; inflow.len()]);
        for (inflow, outflow) in inflow.chunks(length).zip(outflow.chunks_mut(length)) {
            router.advance(&mut state, &[inflow], outflow).unwrap();
        }
        outflow
    });
    assert!(whole.iter().zip(pieces).all(|(a, b)| (a - b).abs() < 1e-11));
}

#[test]
fn branches_add_up() {
    let given = [
        ("n", 2.0),
        ("a.k_hours", 3.0),
        ("b.c.k_hours", 1.0),
        ("b.c.gain", 2.0),
        ("b.c.lag_hours", 1.5),
        ("offset", 7.0),
    ];
    let model = Model::with_inflows("dlcm", &["a", "b.c"], &given).unwrap();
    let (a, b) = (floods(10.0, 90), floods(0.0, 100)[10..].to_vec());
    let first = hourly("dlcm", &[("n", 2.0), ("k_hours", 3.0)])
        .route(&[&a])
        .unwrap();
    let second = hourly("dlcm", &[("n", 2.0), ("k_hours", 1.0), ("lag_hours", 1.5)])
        .route(&[&b])
        .unwrap();
    let sum: Vec<f64> = first
        .iter()
        .zip(second)
        .map(|(a, b)| a + 2.0 * b + 7.0)
        .collect();
    assert_close(
        &model
            .router(1.0, Sampling::Linear)
            .unwrap()
            .route(&[&a, &b])
            .unwrap(),
        &sum,
        1e-14,
    );
    assert_eq!(model.travel_times_hours(), [6.0, 3.5]);
    assert_eq!(
        model
            .with(&[("k_hours", 2.0)])
            .unwrap()
            .travel_times_hours(),
        [4.0, 5.5]
    );
}

#[test]
fn an_empty_reach_follows_its_s_curve_at_any_lag() {
    for (kind, n, k_hours) in [("dlcm", 3.0, 2.0), ("nash", 0.4, 2.0), ("nash", 2.7, 30.0)] {
        for lag_hours in [0.0, 0.3, 2.0, 4.75] {
            let router = hourly(
                kind,
                &[("n", n), ("k_hours", k_hours), ("lag_hours", lag_hours)],
            );
            let mut outflow = [0.0; 400];
            router
                .route_into(Initial::Empty, &[&[1.0; 400]], &[], &mut outflow)
                .unwrap();
            let cascade = reachcast_kernels::GammaCascade::new(n, k_hours).unwrap();
            let s_curve: Vec<f64> = (0..400)
                .map(|t| cascade.s_curve(f64::from(t) - lag_hours))
                .collect();
            assert_close(&outflow, &s_curve, 1e-12);
        }
    }
}

#[test]
fn memory_is_where_the_s_curve_passes_all_but_a_thousandth() {
    let router = hourly(
        "dlcm",
        &[("n", 1.0), ("k_hours", 100.0), ("lag_hours", 9.0)],
    );
    assert_eq!(
        router.memory_steps(&[20.0], 10_000),
        [9 + (0.5 + 100.0 * 1000_f64.ln()) as usize]
    );
    assert_eq!(router.memory_steps(&[20.0], 50), [50]);
}
