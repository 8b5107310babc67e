//! Forecasts of a headwater from its rain, on a record long enough for the neural network.

use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_forecast::*;

use crate::{issued, reread, rmse_and_coverage};

const SPLIT: usize = 5500;
const HORIZON: usize = 6;

fn showers(seed: u64) -> Vec<f64> {
    let (mut random, mut is_wet) = (ChaCha8Rng::seed_from_u64(seed), false);
    let step = |_| {
        is_wet = random.random_bool(if is_wet { 0.85 } else { 0.02 });
        f64::from(u8::from(is_wet)) * random.random_range(0.0..2.0_f64).powi(3)
    };
    (0..7500).map(step).collect()
}

/// Rain, and the flow of a catchment whose wetness decides its runoff. It is not our runoff model.
static RIVER: LazyLock<[Vec<f64>; 2]> = LazyLock::new(|| {
    let (rain, mut random) = (showers(1), ChaCha8Rng::seed_from_u64(2));
    let (mut wetness, mut stores) = (0.3, [0.0; 3]);
    let flow = |rain: &f64| {
        wetness += rain * (1.0 - wetness) / 60.0 - wetness / 200.0;
        let mut flow = 100.0 * rain * wetness * wetness;
        for (store, hours) in stores.iter_mut().zip([2.0, 2.0, 6.0]) {
            (flow, *store) = (*store, *store + (flow - *store) / hours);
        }
        (flow + 8.0 * wetness) * random.random_range(0.995..1.005)
    };
    let flow = rain.iter().map(flow).collect();
    [rain, flow]
});

static FORECASTER: LazyLock<Forecaster> = LazyLock::new(|| fit(&record(&RIVER[0]), SPLIT));

fn alone() -> Record<'static> {
    Record::of(
        Signal::new("brook", Quantity::Flow, Role::Target),
        &RIVER[1],
    )
    .unwrap()
}

fn record(rain: &[f64]) -> Record<'_> {
    let signal = Signal::new("rain", Quantity::Rain, Role::Forcing);
    alone().with_driver(signal, rain).unwrap()
}

fn fit(record: &Record, rows: usize) -> Forecaster {
    Fitting::without_model(1.0, HORIZON)
        .fit(&record.rows(0..rows))
        .unwrap()
}

fn forecasts(forecaster: &Forecaster, record: &Record, rain: FutureInflow) -> Vec<Forecast> {
    let mut state = forecaster.start().unwrap();
    issued(
        forecaster,
        &mut state,
        record,
        SPLIT,
        Foresight::default().rain(rain),
    )
}

fn skill(forecasts: &[Forecast]) -> (f64, f64) {
    rmse_and_coverage(forecasts, &RIVER[1][SPLIT..], HORIZON)
}

#[test]
fn rain_so_far_helps_and_rain_to_come_more_and_a_dead_gauge_costs_no_more_than_none() {
    let mut dead = RIVER[0].clone();
    dead[SPLIT - 50..].fill(f64::NAN);
    let dead = forecasts(&FORECASTER, &record(&dead), FutureInflow::Unknown);
    let none = skill(&forecasts(
        &fit(&alone(), SPLIT),
        &alone(),
        FutureInflow::Unknown,
    ));
    let [so_far, to_come] = [FutureInflow::Unknown, FutureInflow::Observed]
        .map(|rain| skill(&forecasts(&FORECASTER, &record(&RIVER[0]), rain)));
    let all = [none, skill(&dead), so_far, to_come];
    assert!(
        so_far.0 < 0.6 * none.0 && to_come.0 < 0.5 * so_far.0,
        "{all:?}"
    );
    assert!(skill(&dead).0 < 1.05 * none.0, "{all:?}");
    assert!(all.iter().all(|it| (0.85..0.95).contains(&it.1)), "{all:?}");
    assert!(
        dead.iter()
            .all(|it| it.reliability() == Reliability::Degraded)
    );
}

#[test]
fn a_gauge_stuck_at_zero_is_noticed_in_the_first_flood_and_a_cloudburst_is_believed() {
    let mut rain = RIVER[0].clone();
    rain[SPLIT] = 90.0;
    let burst = &forecasts(
        &FORECASTER,
        &record(&rain).rows(0..SPLIT + 1),
        FutureInflow::Unknown,
    )[0];
    assert_eq!(burst.gauges()[0].age, Some(0));
    assert!(
        burst.next_crest().flow > RIVER[1][SPLIT] + 100.0 && !burst.is_crest_seen_upstream(),
        "{:?}",
        burst.flows()
    );

    rain[SPLIT..].fill(0.0);
    let found = forecasts(&FORECASTER, &record(&rain), FutureInflow::Unknown);
    let flood = (SPLIT + 50..)
        .find(|&row| RIVER[1][row] > RIVER[1][row - 12] + 40.0)
        .unwrap();
    let status = found[flood - SPLIT].gauges()[0];
    assert_eq!(
        (status.fault, status.is_degrading),
        (Some(Fault::Stuck), true)
    );
}

#[test]
fn rain_that_explains_nothing_or_begins_too_late_is_left_out() {
    let (mut late, without) = (RIVER[0].clone(), fit(&alone(), 2000));
    late[..1900].fill(f64::NAN);
    let expected = skill(&forecasts(&without, &alone(), FutureInflow::Unknown));
    for rain in [showers(7), late] {
        let forecaster = fit(&record(&rain), 2000);
        assert!(!forecaster.is_used(0));
        let found = skill(&forecasts(
            &forecaster,
            &record(&rain),
            FutureInflow::Unknown,
        ));
        assert!(
            (found.0 / expected.0 - 1.0).abs() < 0.01,
            "{found:?} {expected:?}"
        );
    }
}

#[test]
fn the_error_of_a_rain_forecast_and_an_ensemble_widen_the_band_and_later_rain_changes_nothing() {
    let mut state = FORECASTER.start().unwrap();
    FORECASTER
        .advance(&mut state, &record(&RIVER[0]).rows(0..SPLIT))
        .unwrap();
    let storm = |rain_mm: f64| vec![vec![rain_mm; HORIZON]];
    let width = |it: &Forecast| it.band(HORIZON)[1] - it.band(HORIZON)[0];
    let exact = FORECASTER.issue_with(&state, &[storm(3.0)], 0.0).unwrap();
    let single = FORECASTER.issue(&state, &[storm(3.0)]).unwrap();
    let ensemble = FORECASTER
        .issue(&state, &[1.0, 3.0, 5.0].map(storm))
        .unwrap();
    assert_eq!(exact.flows(), single.flows());
    assert!(width(&single).min(width(&ensemble)) > 1.5 * width(&exact));

    let mut heavier = storm(3.0);
    heavier[0][3..].fill(30.0);
    let heavier = FORECASTER.issue_with(&state, &[heavier], 0.0).unwrap();
    assert_eq!(heavier.flows()[..3], exact.flows()[..3]);
    assert!(FORECASTER.issue_with(&state, &[], f64::NAN).is_err());
}

#[test]
fn resuming_from_text_without_the_future_equals_one_run_on_any_threads() {
    let mut rain = RIVER[0].clone();
    rain[SPLIT + 2..SPLIT + 9].fill(f64::NAN);
    let record = record(&rain);
    let all = forecasts(
        &FORECASTER,
        &record.rows(0..SPLIT + 20),
        FutureInflow::Unknown,
    );
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    let forecaster = reread(&pool.install(|| fit(&record, SPLIT)));
    assert!(
        serde_json::to_string(&forecaster)
            .unwrap()
            .contains("\"network\"")
    );
    let mut state = forecaster.start().unwrap();
    forecaster
        .advance(&mut state, &record.rows(0..SPLIT))
        .unwrap();
    for (row, expected) in (SPLIT..).zip(&all) {
        forecaster
            .advance(&mut state, &record.rows(row..row + 1))
            .unwrap();
        state = reread(&state);
        assert_eq!(&forecaster.issue(&state, &[]).unwrap(), expected);
    }
}

#[test]
fn the_shares_that_a_fit_reports_add_up_to_the_whole() {
    let shares = std::sync::Mutex::new(Vec::new());
    let watch = |progress: &reachcast_optimise::Progress| {
        shares.lock().unwrap().push(progress.share);
        std::ops::ControlFlow::Continue(())
    };
    let fitting = Fitting::without_model(1.0, HORIZON).watch(&watch);
    fitting.fit(&alone().rows(0..SPLIT)).unwrap();
    let shares = shares.into_inner().unwrap();
    assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    assert!(shares.iter().all(|share| (0.0..0.2).contains(share)));
}
