//! Forecasts of a tidal level from a level upstream and the sea, with no rating.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_forecast::*;

use crate::forecaster::below;
use crate::{floods, issued, reread, rmse_and_coverage};

const SPLIT: usize = 1800;
const HORIZON: usize = 8;

/// The level upstream, that of the sea with its surges, and the target's.
static RIVER: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    let (inflow, mut random) = (floods(3000, 4), ChaCha8Rng::seed_from_u64(4));
    let tide =
        |hour: f64| 0.5 * (TAU * hour / 12.420_601_2).sin() + 0.15 * (TAU * hour / 12.0).cos();
    let surges = floods(3000, 9).into_iter().zip(0..);
    let sea: Vec<f64> = surges
        .map(|(surge, hour)| surge / 600.0 + tide(f64::from(hour)))
        .collect();
    let mut depth = |flow: &f64| 0.12 * flow.powf(0.6) + random.random_range(-0.003..0.003);
    let upper = inflow.iter().map(|flow| depth(flow) - 2.0).collect();
    let lower = below(&inflow, 5).into_iter().zip(&sea);
    let lower = lower
        .map(|(flow, sea)| depth(&flow) + 0.3 * sea - 1.5)
        .collect();
    vec![upper, sea, lower]
});

static FORECASTER: LazyLock<Forecaster> = LazyLock::new(|| fit(&RIVER));

fn record(river: &[Vec<f64>]) -> Record<'_> {
    let level = |name, role| Signal::new(name, Quantity::Level, role);
    Record::of(level("town", Role::Target), &river[2])
        .and_then(|it| it.with_driver(level("weir", Role::Upstream), &river[0]))
        .and_then(|it| it.with_driver(level("sea", Role::Downstream), &river[1]))
        .unwrap()
        .starting_at(1.7e9)
}

fn fit(river: &[Vec<f64>]) -> Forecaster {
    Fitting::without_model(1.0, HORIZON)
        .fit(&record(river).rows(0..SPLIT))
        .unwrap()
}

fn forecasts(forecaster: &Forecaster, river: &[Vec<f64>]) -> Vec<Forecast> {
    let mut state = forecaster.start().unwrap();
    issued(
        forecaster,
        &mut state,
        &record(river),
        SPLIT,
        Foresight::default(),
    )
}

fn farthest_apart(a: &[Forecast], b: &[Forecast], shift: f64) -> f64 {
    let values = |it: &Forecast| {
        [
            it.flows()[0],
            it.flows()[HORIZON - 1],
            it.band(4)[0],
            it.band(4)[1],
        ]
    };
    let pairs = a.iter().flat_map(values).zip(b.iter().flat_map(values));
    pairs
        .map(|(a, b)| (a + shift - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn the_tide_is_found_and_the_level_forecast_within_its_band() {
    assert_eq!(
        [0, 1, 2].map(|at| FORECASTER.is_tidal(at)),
        [false, true, true]
    );
    let (found, seen) = (forecasts(&FORECASTER, &RIVER), &RIVER[2][SPLIT..]);
    let (rmse, coverage) = rmse_and_coverage(&found, seen, 4);
    let squares = seen.windows(5).map(|it| (it[4] - it[0]).powi(2));
    let persistence = (squares.sum::<f64>() / seen.len() as f64).sqrt();
    assert!(rmse < 0.2 * persistence, "{rmse} {persistence}");
    assert!((0.85..0.95).contains(&coverage), "{coverage}");
    assert!(found.iter().any(|it| it.band(1)[1] < 0.0));
}

#[test]
fn moving_any_gauge_s_zero_moves_the_forecast_by_the_target_s_move() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let shifts = [0; 3].map(|_| random.random_range(-500.0..500.0));
    let moved = RIVER
        .iter()
        .zip(shifts)
        .map(|(levels, by)| levels.iter().map(|it| it + by).collect());
    let moved: Vec<Vec<f64>> = moved.collect();
    let (before, after) = (
        forecasts(&FORECASTER, &RIVER),
        forecasts(&fit(&moved), &moved),
    );
    assert!(farthest_apart(&before, &after, shifts[2]) < 1e-6);
}

#[test]
fn a_zero_that_moves_in_the_feed_is_named_and_allowed_for() {
    let calm = (SPLIT + 99..).find(|&row| RIVER[0][row - 20..row + 9].iter().all(|it| *it < -0.7));
    let (row, sound) = (calm.unwrap(), forecasts(&FORECASTER, &RIVER));
    for (gauge, shift) in [(0, 0.0), (2, -1.0)] {
        let mut river = RIVER.clone();
        river[gauge][row..]
            .iter_mut()
            .for_each(|level| *level -= 1.0);
        let later = row + 200 - SPLIT..row + 300 - SPLIT;
        let found = &forecasts(&FORECASTER, &river)[later.clone()];
        assert_eq!(found[0].gauges()[gauge].fault, Some(Fault::Datum));
        assert!(
            found
                .iter()
                .all(|it| it.reliability() == Reliability::Degraded)
        );
        let level = |it: &Forecast| it.flows()[3];
        let misses = found
            .iter()
            .zip(&sound[later])
            .map(|(a, b)| (level(a) - level(b) - shift).abs());
        assert!(misses.fold(0.0, f64::max) < 0.05);
    }
}

#[test]
fn a_zero_that_moved_in_the_record_leaves_the_later_forecasts_sound() {
    let calm = (600..).find(|&row| RIVER[0][row - 20..row + 9].iter().all(|it| *it < -0.7));
    let mut river = RIVER.clone();
    river[0][..calm.unwrap()]
        .iter_mut()
        .for_each(|level| *level += 2.0);
    let [sound, moved] = [
        forecasts(&FORECASTER, &RIVER),
        forecasts(&reread(&fit(&river)), &river),
    ];
    let [sound_rmse, rmse] =
        [&sound, &moved].map(|it| rmse_and_coverage(it, &RIVER[2][SPLIT..], 4).0);
    assert!(rmse < 1.05 * sound_rmse && moved[0].reliability() == Reliability::Ok);
}

#[test]
fn a_surge_forecast_raises_the_level_by_its_share() {
    let mut state = FORECASTER.start().unwrap();
    FORECASTER
        .advance(&mut state, &record(&RIVER).rows(0..2000))
        .unwrap();
    let [table, surge] = [0.0, 0.04].map(|rise| {
        let sea = RIVER[1][2000..]
            .iter()
            .zip(1..=8)
            .map(|(level, hour)| level + rise * f64::from(hour));
        let forecast = FORECASTER.issue(&state, &[vec![Vec::new(), sea.collect()]]);
        forecast.unwrap().flows()[HORIZON - 1]
    });
    assert!((surge - table - 0.3 * 0.32).abs() < 0.04, "{table} {surge}");
}

#[test]
fn resuming_from_text_without_the_future_equals_one_run() {
    let (all, forecaster) = (forecasts(&FORECASTER, &RIVER), reread(&*FORECASTER));
    let mut cycle = Cycle::new(&forecaster, 0).unwrap();
    cycle.absorb(0, &record(&RIVER).rows(0..SPLIT)).unwrap();
    for (row, expected) in (SPLIT..).zip(&all[..15]) {
        cycle
            .absorb(row as i64, &record(&RIVER).rows(row..row + 1))
            .unwrap();
        let state = cycle.replay(&forecaster, row as i64, 6).unwrap();
        assert_eq!(&forecaster.issue(&state, &[]).unwrap(), expected);
        cycle = reread(&cycle);
    }
}

#[test]
fn no_fault_of_a_level_gauge_gives_an_all_clear_that_is_ok() {
    let faults: [fn(f64, f64) -> f64; 4] = [
        |_, _| f64::NAN,
        |_, last| last,
        |_, _| -9.99,
        |level, _| level - 1.5,
    ];
    crate::soak::soak(&FORECASTER, &RIVER, record, SPLIT, &faults);
}
