//! The cascade against 80-digit values, closed forms and its own laws.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reachcast_statespace::simd::available_levels;
use reachcast_statespace::{Cascade, Error, Sampling, System};
use serde_json::Value;

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        number => vec![number.as_f64().unwrap()],
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share_of_largest: f64) {
    assert_eq!(found.len(), expected.len());
    let largest = expected.iter().fold(1e-100, |most, x| x.abs().max(most));
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= share_of_largest * largest,
            "{a} for {b} at {index}"
        );
    }
}

#[test]
fn matrices_match_the_reference_values() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../reference/values.json");
    let values: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let cases = values["cascades"].as_array().unwrap();
    assert_eq!(cases.len(), 12);
    for case in cases {
        let cascade = Cascade::new(&numbers(&case["k"])).unwrap();
        let step_hours = case["dt"].as_f64().unwrap();
        let matrices = cascade.matrices(step_hours).unwrap();
        let check = |found: &[f64], key: &str| assert_close(found, &numbers(&case[key]), 1e-13);
        check(matrices.phi().transpose().as_slice(), "phi");
        check(matrices.gamma().as_slice(), "gamma");
        check(matrices.gamma1().as_slice(), "gamma1");
        check(matrices.gamma2().as_slice(), "gamma2");
        check(&[cascade.iuh(step_hours).unwrap()], "iuh_at_dt");
        check(&[cascade.s_curve(step_hours).unwrap()], "s_curve_at_dt");
    }
}

fn route(system: &System, inflow: &[f64]) -> Vec<f64> {
    let mut outflow = vec![inflow[0]; inflow.len()];
    let mut state = vec![inflow[0]; system.order()];
    system
        .advance(&mut state, inflow[0], &inflow[1..], &mut outflow[1..])
        .unwrap();
    outflow
}

fn hourly(k_hours: &[f64], sampling: Sampling) -> System {
    Cascade::new(k_hours)
        .unwrap()
        .system(1.0, sampling)
        .unwrap()
}

fn storage_times() -> impl Strategy<Value = Vec<f64>> {
    vec((-3.0..2.0_f64).prop_map(|power| 10_f64.powf(power)), 1..22)
}

fn flows() -> impl Strategy<Value = Vec<f64>> {
    vec(0.0..5e3, 2..400)
}

fn samplings() -> impl Strategy<Value = Sampling> {
    prop_oneof![Just(Sampling::Linear), Just(Sampling::Pulse)]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn volume_is_conserved(k in storage_times(), mut inflow in flows(), sampling in samplings()) {
        inflow[0] = 0.0;
        inflow.resize(inflow.len() + (40.0 * k.iter().sum::<f64>()) as usize + 2, 0.0);
        let outflow = route(&hourly(&k, sampling), &inflow);
        assert_close(&[outflow.iter().sum()], &[inflow.iter().sum()], 1e-12);
        prop_assert!(outflow.iter().all(|&flow| flow >= 0.0));
    }

    #[test]
    fn steady_flow_stays_steady(k in storage_times(), flow in 0.1..5e3, sampling in samplings()) {
        assert_close(&route(&hourly(&k, sampling), &[flow; 999]), &[flow; 999], 1e-12);
    }

    #[test]
    fn the_order_of_reservoirs_does_not_matter(k in storage_times(), inflow in flows()) {
        let reversed: Vec<f64> = k.iter().rev().copied().collect();
        let [a, b] = [k, reversed].map(|k| route(&hourly(&k, Sampling::Linear), &inflow));
        assert_close(&a, &b, 1e-12);
    }

    #[test]
    fn halving_the_step_changes_nothing(k in storage_times(), inflow in flows(), sampling in samplings()) {
        let share = if sampling == Sampling::Linear { 0.5 } else { 0.0 };
        let halves = inflow.windows(2).flat_map(|pair| [pair[0] + share * (pair[1] - pair[0]), pair[1]]);
        let split: Vec<f64> = [inflow[0]].into_iter().chain(halves).collect();
        let cascade = Cascade::new(&k).unwrap();
        let fine = route(&cascade.system(0.5, sampling).unwrap(), &split);
        let whole: Vec<f64> = fine.iter().step_by(2).copied().collect();
        assert_close(&route(&hourly(&k, sampling), &inflow), &whole, 1e-12);
        // Half a step of lag reads the samples in between.
        let between: Vec<f64> = fine[1..].iter().step_by(2).copied().collect();
        assert_close(&route(&cascade.lagged_system(1.0, sampling, 0.5).unwrap(), &inflow)[1..], &between, 1e-12);
    }

    #[test]
    fn single_steps_equal_the_blocks(k in storage_times(), inflow in flows()) {
        let system = hourly(&k, Sampling::Linear);
        let mut state = vec![inflow[0]; k.len()];
        let mut outflow = inflow.clone();
        for t in 1..inflow.len() {
            system.advance(&mut state, inflow[t - 1], &inflow[t..=t], &mut outflow[t..=t]).unwrap();
        }
        assert_close(&outflow, &route(&system, &inflow), 1e-12);
    }

    #[test]
    fn every_level_and_lane_agrees_with_scalar_code(
        k in storage_times(), inflow in flows(), scenarios in 1..20_usize, lag in prop_oneof![Just(0.0), 0.0..1.0],
    ) {
        let system = Cascade::new(&k).unwrap().lagged_system(1.0, Sampling::Linear, lag).unwrap();
        let scalar = system.clone().with_level(available_levels()[0].1);
        let member = |t: usize, lane: usize| inflow[t] * (1.0 + (t * lane % 5) as f64);
        let table: Vec<f64> = (scenarios..inflow.len() * scenarios).map(|at| member(at / scenarios, at % scenarios)).collect();
        for (_, level) in available_levels() {
            let system = system.clone().with_level(level);
            assert_close(&route(&system, &inflow), &route(&scalar, &inflow), 1e-12);
            let mut routed = vec![0.0; table.len()];
            system.route_scenarios(&vec![inflow[0]; k.len()], inflow[0], scenarios, &table, &mut routed).unwrap();
            for lane in 0..scenarios {
                let series: Vec<f64> = (0..inflow.len()).map(|t| member(t, lane)).collect();
                let column: Vec<f64> = routed[lane..].iter().step_by(scenarios).copied().collect();
                assert_close(&column, &route(&scalar, &series)[1..], 1e-12);
            }
        }
    }
}

#[test]
fn a_long_series_equals_its_short_pieces_and_shows_a_fault_anywhere() {
    let flow = |t: usize| (t * t % 1009 * usize::from(t % 3000 < 2000)) as f64;
    let inflow: Vec<f64> = (1..20_004).map(flow).collect();
    for (n, lag) in (1..=7).flat_map(|n| [(n, 0.0), (n, 0.3)]) {
        let k: Vec<f64> = (0..n).map(|i| [6.0, 0.05, 2.0][i % 3]).collect();
        let system = Cascade::new(&k)
            .unwrap()
            .lagged_system(1.0, Sampling::Linear, lag)
            .unwrap();
        let (mut expected, mut last, mut previous) =
            (vec![0.0; inflow.len()], vec![700.0; n], 90.0);
        for (inflow, outflow) in inflow.chunks(7).zip(expected.chunks_mut(7)) {
            system
                .advance(&mut last, previous, inflow, outflow)
                .unwrap();
            previous = inflow[inflow.len() - 1];
        }
        for (_, level) in available_levels() {
            let system = system.clone().with_level(level);
            let (mut state, mut outflow) = (vec![700.0; n], vec![0.0; inflow.len()]);
            system
                .advance(&mut state, 90.0, &inflow, &mut outflow)
                .unwrap();
            assert_close(&outflow, &expected, 1e-14);
            assert_close(&state, &last, 1e-14);
            for index in [3, 7000, 12_000, 19_000] {
                let mut faulty = inflow.clone();
                faulty[index] = f64::INFINITY;
                let refusal = system.advance(&mut state, 90.0, &faulty, &mut outflow);
                assert!(matches!(refusal, Err(Error::Inflow { index: at, .. }) if at == index));
            }
        }
    }
}

#[test]
fn a_slow_cascade_settles_at_its_inflow() {
    for k in [vec![48.0; 8], vec![1.5; 100]] {
        let mut outflow = vec![0.0; 20_000];
        let system = hourly(&k, Sampling::Linear);
        system
            .advance(&mut vec![0.0; k.len()], 1.0, &[1.0; 20_000], &mut outflow)
            .unwrap();
        assert!((outflow[19_999] - 1.0).abs() < 1e-12, "{}", outflow[19_999]);
    }
}

#[test]
fn a_recession_ends_at_zero_and_not_among_the_subnormals() {
    let mut inflow = vec![0.0; 30_000];
    inflow[0] = 100.0;
    for n in [3, 20] {
        let outflow = route(&hourly(&vec![9.0; n], Sampling::Linear), &inflow);
        assert!(outflow.iter().all(|flow| !flow.is_subnormal()));
        assert_eq!(outflow[29_999], 0.0);
    }
}

#[test]
fn the_discrete_cascade_is_not_transitive() {
    let inflow = [0.0, 10.0, 0.0, 0.0, 0.0, 0.0];
    let through = |k: &[f64], inflow: &[f64]| route(&hourly(k, Sampling::Pulse), inflow);
    // One step after the pulse two reservoirs have passed 1 − 2/e of it; sampling between them holds all of it back.
    assert_close(
        &through(&[1.0, 1.0], &inflow)[2..3],
        &[10.0 - 20.0 * (-1.0_f64).exp()],
        1e-14,
    );
    assert_eq!(through(&[1.0], &through(&[1.0], &inflow))[2], 0.0);
}

#[test]
fn the_state_is_found_from_as_many_outflows_as_reservoirs_or_more() {
    let system = hourly(&[2.0, 3.0, 1.0], Sampling::Linear);
    let inflow = [5.0, 9.0, 14.0, 11.0, 8.0, 7.0, 6.0];
    let mut outflow = [f64::NAN; 7];
    system
        .advance(
            &mut [30.0, 20.0, 10.0],
            5.0,
            &inflow[1..],
            &mut outflow[1..],
        )
        .unwrap();
    outflow[5] = f64::NAN;
    for end in [4, 7] {
        let found = system.identify(&inflow[..end], &outflow[..end]).unwrap();
        assert_close(found.state(), &[30.0, 20.0, 10.0], 1e-11);
    }
    let refusal = system.identify(&inflow[..3], &outflow[..3]);
    assert!(matches!(
        refusal,
        Err(Error::Unobserved {
            needed: 3,
            found: 2,
            ..
        })
    ));
    let slow = hourly(&[50.0; 5], Sampling::Linear).identify(&inflow, &inflow);
    assert!(slow.unwrap().condition() > 1e6);
}

#[test]
fn a_missing_inflow_is_named_and_spares_the_state() {
    let system = hourly(&[2.0, 1e-9], Sampling::Pulse);
    for index in [0, 7, 8, 18] {
        let mut inflow = [10.0; 19];
        inflow[index] = f64::NAN;
        let mut state = [10.0; 2];
        let refusal = system.advance(&mut state, 10.0, &inflow, &mut [0.0; 19]);
        assert!(matches!(refusal, Err(Error::Inflow { index: found, .. }) if found == index));
        assert_eq!(state, [10.0; 2]);
    }
}

#[test]
fn routing_scenarios_finds_their_ceiling_on_any_instruction_set() {
    for (name, level) in reachcast_statespace::simd::available_levels() {
        for (n, scenarios) in [(3.0, 3), (3.0, 19), (9.0, 8)] {
            let cascade = Cascade::uniform(n, 2.0).unwrap();
            let system = cascade
                .system(1.0, Sampling::Linear)
                .unwrap()
                .with_level(level);
            let ceiling = |at: usize, value: f64| {
                let mut inflow = vec![10.0 / 3.0; 40 * scenarios];
                inflow[at] = value;
                let (starts, mut outflow) = (vec![1.0; scenarios], inflow.clone());
                let found = system.route_scenarios_steady(&starts, &inflow, &mut outflow);
                found.unwrap().value()
            };
            for at in [0, 17 * scenarios + 1, 40 * scenarios - 1] {
                let excess = ceiling(at, 123.456).unwrap() / 123.456 - 1.0;
                assert!((0.0..1e-6).contains(&excess), "{name}: {excess}");
                assert_eq!(ceiling(at, -1e-9), None, "{name}");
            }
        }
    }
}
