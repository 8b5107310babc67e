//! The level pool against a textbook, closed forms and a fine integration.

use proptest::prelude::*;
use reachcast_models::{Error, Initial, Model, Sampling, StorageTable};

use crate::{assert_close, floods, hourly, seeded};

/// One hectare with its outlet 1 m above the bed, which passes 10 m³/s for each metre of head.
fn pond() -> StorageTable {
    let table = StorageTable::new(vec![0.0, 1e4, 3e4], vec![0.0, 0.0, 20.0]).unwrap();
    table.with_stage(vec![50.0, 51.0, 53.0], "m").unwrap()
}

/// Classical Runge–Kutta in a thousand parts of each hour, from the storage of the second row.
fn integrated(storage_m3: &[f64], flow: &[f64], n: usize, inflow: &[f64]) -> Vec<f64> {
    let release = |pool_m3: f64| {
        let whole = pool_m3 * n as f64;
        let above = storage_m3.partition_point(|&row| row < whole);
        let row = above.clamp(1, flow.len() - 1);
        let share = (whole - storage_m3[row - 1]) / (storage_m3[row] - storage_m3[row - 1]);
        flow[row - 1] + share * (flow[row] - flow[row - 1])
    };
    let rates = |pools: [f64; 3], entering: f64| {
        let flows = [
            entering,
            release(pools[0]),
            release(pools[1]),
            release(pools[2]),
        ];
        [0, 1, 2].map(|i| 3.6 * (flows[i] - flows[i + 1]))
    };
    let moved =
        |from: [f64; 3], by: [f64; 3], share: f64| [0, 1, 2].map(|i| from[i] + share * by[i]);
    let (mut pools, mut outflow) = ([storage_m3[1] / n as f64; 3], vec![0.0]);
    for pair in inflow.windows(2) {
        for part in 0..1000 {
            let at = |share: f64| pair[0] + (pair[1] - pair[0]) * (f64::from(part) + share) / 1e3;
            let a = rates(pools, at(0.0));
            let b = rates(moved(pools, a, 0.5), at(0.5));
            let c = rates(moved(pools, b, 0.5), at(0.5));
            let d = rates(moved(pools, c, 1.0), at(1.0));
            pools = [0, 1, 2].map(|i| pools[i] + (a[i] + 2.0 * (b[i] + c[i]) + d[i]) / 6.0);
        }
        outflow.push(release(pools[n - 1]));
    }
    outflow
}

proptest! {
    #![proptest_config(seeded(40))]

    /// With a pool below the outlet, throttled stretches, and storage times from 20 s to 14 days.
    #[test]
    fn random_tables_follow_a_fine_integration(
        rows in proptest::collection::vec((4.0..6.8_f64, prop_oneof![5 => 5.0..150.0, 1 => Just(0.0)]), 1..12),
        n in 1..4_usize,
    ) {
        let (mut storage_m3, mut flow) = (vec![0.0, 2e6], vec![0.0, 0.0]);
        for (log_m3, more) in rows.into_iter().chain([(6.0, 50.0)]) {
            storage_m3.push(storage_m3[storage_m3.len() - 1] + 10_f64.powf(log_m3));
            flow.push(flow[flow.len() - 1] + more);
        }
        let inflow = floods(0.0, 80);
        let table = StorageTable::new(storage_m3.clone(), flow.clone()).unwrap();
        let router = Model::reservoir(&table, &[("n", n as f64), ("initial_storage_m3", 2e6)]).unwrap().router(1.0, Sampling::Linear).unwrap();
        assert_close(&router.route(&[&inflow]).unwrap(), &integrated(&storage_m3, &flow, n, &inflow), 1e-3);
    }
}

#[test]
fn a_straight_table_is_a_linear_cascade_at_any_step_and_lag() {
    let inflow = floods(5.0, 120);
    for (n, k_hours, lag_hours) in [(1.0, 1e-4, 0.0), (1.0, 3.0, 0.4), (4.0, 0.3, 2.7)] {
        let table = StorageTable::new(vec![0.0, n * k_hours * 3600.0], vec![0.0, 1.0]).unwrap();
        let shared = [("n", n), ("lag_hours", lag_hours)];
        let pools = Model::reservoir(&table, &shared).unwrap();
        let cascade = Model::dlcm(n, k_hours).unwrap().with(&shared).unwrap();
        assert_close(
            &[pools.travel_time_hours()],
            &[cascade.travel_time_hours()],
            1e-12,
        );
        for sampling in [Sampling::Linear, Sampling::Pulse] {
            let [found, exact] = [&pools, &cascade].map(|model| {
                model
                    .router(1.0, sampling)
                    .unwrap()
                    .route(&[&inflow])
                    .unwrap()
            });
            assert_close(&found, &exact, 3e-4);
        }
    }
}

#[test]
fn a_pool_below_the_outlet_fills_first_and_keeps_volume_at_any_step() {
    let model = Model::reservoir(&pond(), &[("initial_stage", 50.25)]).unwrap();
    for step_hours in [0.01, 1.0, 24.0] {
        // 1 m³/s fills the other 7500 m³ in 7500 s; then the head rises to 0.1 m with K = 1000 s.
        let router = model.router(step_hours, Sampling::Linear).unwrap();
        let mut state = router.steady(&[1.0]).unwrap();
        for step in 1..=(4.0 / step_hours).ceil() as u32 {
            router.advance(&mut state, &[&[1.0]], &mut [0.0]).unwrap();
            let seconds = 3600.0 * step_hours * f64::from(step);
            let flow = -(-(seconds - 7500.0).max(0.0) / 1000.0).exp_m1();
            let storage_m3 = 2500.0 + seconds.min(7500.0) + 1000.0 * flow;
            assert!((state.outflow() - flow).abs() < 1e-3, "{seconds} s");
            assert_close(&[router.storage_m3(&state).unwrap()], &[storage_m3], 1e-4);
            assert_close(
                &[router.stage(&state).unwrap() - 50.0],
                &[storage_m3 / 1e4],
                1e-4,
            );
        }
    }
}

#[test]
fn a_steady_start_is_full_to_the_outlet_and_an_empty_one_is_dry() {
    let router = Model::reservoir(&pond(), &[]).unwrap();
    let router = router.router(1.0, Sampling::Linear).unwrap();
    for (initial, inflow, stage) in [
        (Initial::Steady, 0.0, 51.0),
        (Initial::Steady, 5.0, 51.5),
        (Initial::Empty, 5.0, 50.0),
    ] {
        let state = router.start(initial, &[&[inflow]], &[]).unwrap();
        assert_eq!(router.stage(&state), Some(stage));
    }
    let other = hourly("dlcm", &[("n", 1.0), ("k_hours", 1.0)]);
    assert_eq!(router.stage(&other.steady(&[1.0]).unwrap()), None);
}

#[test]
fn it_warns_above_the_table_and_of_rows_that_miss_the_flood() {
    let warnings = |initial, step_hours, inflow: &[f64]| {
        let router = Model::reservoir(&pond(), &[]).unwrap();
        let router = router.router(step_hours, Sampling::Linear).unwrap();
        router.warnings(initial, &[inflow], &[]).join("\n")
    };
    let flood = |peak: f64| Vec::from_iter(floods(0.0, 50).iter().map(|flow| flow * peak / 400.0));
    assert_eq!(warnings(Initial::Steady, 1.0, &flood(19.0)), "");
    assert!(warnings(Initial::Steady, 1.0, &flood(21.0)).contains("ends at 53.000 m"));
    // Full after 1.1 steps, it spills only between two rows.
    let missed = warnings(Initial::Empty, 24.0, &[0.0, 0.2, 0.0, 0.0]);
    assert!(missed.contains("misstate its peak"), "{missed}");
}

#[test]
fn faulty_tables_and_starts_are_refused() {
    let row = |storage: &[f64], flow: &[f64]| match StorageTable::new(storage.into(), flow.into()) {
        Err(Error::Table { row, .. }) => row,
        other => panic!("{other:?}"),
    };
    assert_eq!(row(&[], &[]), 0);
    assert_eq!(row(&[0.0, 1.0], &[1.0, 2.0]), 0);
    assert_eq!(row(&[0.0, 1.0], &[0.0, 0.0]), 1);
    assert_eq!(row(&[0.0, f64::NAN], &[0.0, 1.0]), 1);
    assert_eq!(row(&[0.0, 1.0, 1.0], &[0.0, 1.0, 2.0]), 2);
    for start in [53.1, f64::NEG_INFINITY] {
        let refusal = Model::reservoir(&pond(), &[("initial_stage", start)]);
        assert!(matches!(refusal, Err(Error::Value { name, .. }) if name == "initial_stage"));
    }
    let both = [("initial_stage", 51.0), ("initial_storage_m3", 0.0)];
    assert!(matches!(
        Model::reservoir(&pond(), &both),
        Err(Error::Unsupported { .. })
    ));
    let bare = Model::new("reservoir", &[]);
    assert!(matches!(bare, Err(Error::MissingParameter { name, .. }) if name == "table"));
}
