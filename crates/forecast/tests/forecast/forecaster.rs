//! The forecaster as a whole, on a simulated reach.

use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_models::{Model, Sampling};

use crate::floods;
use reachcast_forecast::*;

pub const SPLIT: usize = 1500;
const HORIZON: usize = 8;

/// A reach whose floods outrun its low flows, with an ungauged stream and a noisy gauge.
pub fn below(inflow: &[f64], seed: u64) -> Vec<f64> {
    let parameters = [
        ("n", 4.0),
        ("k_hours", 1.5),
        ("exponent", 0.6),
        ("reference_flow", 80.0),
    ];
    let river = Model::new("power-cascade", &parameters).unwrap();
    let routed = river
        .router(1.0, Sampling::Linear)
        .unwrap()
        .route(&[inflow])
        .unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let read =
        |(flow, stream): (&f64, f64)| (flow + 0.1 * stream) * random.random_range(0.995..1.005);
    routed
        .iter()
        .zip(floods(inflow.len(), seed))
        .map(read)
        .collect()
}

pub static RIVER: LazyLock<[Vec<f64>; 2]> = LazyLock::new(|| {
    let inflow = floods(3000, 1);
    let outflow = below(&inflow, 2);
    [inflow, outflow]
});

pub static FORECASTER: LazyLock<Forecaster> = LazyLock::new(|| fit(&record(&RIVER), Update::Auto));

pub fn record(river: &[Vec<f64>; 2]) -> Record<'_> {
    Record::new(&[&river[0]], &river[1]).unwrap()
}

fn model() -> Model {
    Model::dlcm(4.0, 1.3)
        .unwrap()
        .with(&[("gain", 1.1)])
        .unwrap()
}

fn fit(record: &Record, update: Update) -> Forecaster {
    let model = model();
    Fitting::new(&model, 1.0, HORIZON)
        .update(update)
        .fit(&record.rows(0..SPLIT))
        .unwrap()
}

fn forecasts(
    forecaster: &Forecaster,
    record: &Record,
    first: usize,
    future: FutureInflow,
) -> Vec<Forecast> {
    let (mut state, foresight) = (
        forecaster.start().unwrap(),
        Foresight::default().inflow(future),
    );
    crate::issued(forecaster, &mut state, record, first, foresight)
}

fn skill(forecaster: &Forecaster, record: &Record, future: FutureInflow, lead: usize) -> Skill {
    let mut hindcast = Hindcast::new(record.outflow(), SPLIT, HORIZON);
    forecasts(forecaster, record, SPLIT, future)
        .iter()
        .for_each(|it| hindcast.push(it));
    hindcast.skill(lead)
}

fn state_after(river: &[Vec<f64>; 2], row: usize) -> State {
    let mut state = FORECASTER.start().unwrap();
    FORECASTER
        .advance(&mut state, &record(river).rows(0..row + 1))
        .unwrap();
    state
}

fn issue(river: &[Vec<f64>; 2], row: usize) -> Forecast {
    FORECASTER.issue(&state_after(river, row), &[]).unwrap()
}

fn width(forecast: &Forecast, lead: usize) -> f64 {
    forecast.band(lead)[1] - forecast.band(lead)[0]
}

/// The river with gaps and spikes at both gauges.
fn troubled() -> [Vec<f64>; 2] {
    let mut river = RIVER.clone();
    river[0][..3].fill(f64::NAN);
    river[0][1510..1514].fill(f64::NAN);
    river[1][1512..1530].fill(f64::NAN);
    river[0][1540] = 9e4;
    river[1][1551] = -5.0;
    river
}

#[test]
fn the_default_beats_the_simple_updates_and_every_band_holds() {
    let record = record(&RIVER);
    let updates = [
        Update::Auto,
        Update::Kalman,
        Update::LastError,
        Update::None,
    ];
    let skills =
        updates.map(|update| skill(&fit(&record, update), &record, FutureInflow::Unknown, 3));
    let [auto, kalman, last, none] = skills.map(|skill| skill.rmse.unwrap());
    assert!(auto < 0.6 * kalman.min(last) && kalman < none, "{skills:?}");
    assert!(last < skills[0].persistence_rmse.unwrap());
    for skill in skills {
        assert!((0.85..0.95).contains(&skill.coverage.unwrap()), "{skill:?}");
        assert_eq!(skill.count, 1497);
    }
    assert!(skills[0].high_flow_coverage > Some(0.8), "{skills:?}");
}

#[test]
fn the_simple_updates_are_the_textbook_s() {
    let (record, row) = (record(&RIVER), 1700);
    let routed = model()
        .router(1.0, Sampling::Linear)
        .unwrap()
        .route(&[&RIVER[0]])
        .unwrap();
    for (update, error) in [
        (Update::None, 0.0),
        (Update::LastError, RIVER[1][row] - routed[row]),
    ] {
        let found = &forecasts(&fit(&record, update), &record, row, FutureInflow::Observed)[0];
        for (flow, routed) in found.flows().iter().zip(&routed[row + 1..]) {
            assert!((flow - routed - error).abs() < 1e-9);
        }
    }
    let gamma = Model::nash(2.5, 2.0).unwrap();
    let refusal = Fitting::new(&gamma, 1.0, 3)
        .update(Update::Kalman)
        .fit(&record);
    assert!(refusal.unwrap_err().to_string().contains("nash"));
}

#[test]
fn nothing_after_the_issue_time_changes_a_forecast() {
    let river = troubled();
    let all = forecasts(
        &FORECASTER,
        &record(&river).rows(0..1600),
        0,
        FutureInflow::Unknown,
    );
    for row in [1, 1511, 1520, 1540, 1560] {
        let mut changed = river.clone();
        changed
            .iter_mut()
            .for_each(|flows| flows[row + 1..].fill(777.0));
        let later = forecasts(
            &FORECASTER,
            &record(&changed).rows(0..1600),
            row,
            FutureInflow::Unknown,
        );
        assert_eq!((&later[0], &issue(&river, row)), (&all[row], &all[row]));
        assert_ne!(later[30], all[row + 30]);
    }
}

#[test]
fn resuming_at_every_step_from_text_equals_one_run_even_with_late_readings() {
    let river = troubled();
    for forecaster in [FORECASTER.clone(), fit(&record(&RIVER), Update::Kalman)] {
        let all = forecasts(
            &forecaster,
            &record(&river).rows(0..1570),
            0,
            FutureInflow::Unknown,
        );
        let text = serde_json::to_string(&forecaster).unwrap();
        let forecaster: Forecaster = serde_json::from_str(&text).unwrap();
        let mut cycle = Cycle::new(&forecaster, 0).unwrap();
        cycle.absorb(0, &record(&river).rows(0..SPLIT)).unwrap();
        for (row, expected) in all.iter().enumerate().skip(SPLIT) {
            // A provisional reading first, which the next run revises.
            let provisional = [river[1][row] * 1.2];
            cycle
                .absorb(
                    row as i64,
                    &Record::new(&[&[f64::NAN]], &provisional).unwrap(),
                )
                .unwrap();
            cycle.replay(&forecaster, row as i64, 12).unwrap();
            cycle
                .absorb(row as i64, &record(&river).rows(row..row + 1))
                .unwrap();
            let state = cycle.replay(&forecaster, row as i64, 12).unwrap();
            assert_eq!(&forecaster.issue(&state, &[]).unwrap(), expected);
            cycle = serde_json::from_str(&serde_json::to_string(&cycle).unwrap()).unwrap();
        }
        assert!(matches!(
            cycle.replay(&forecaster, 1500, 12),
            Err(Error::Past { earliest: 1557, .. })
        ));
    }
}

#[test]
fn a_spike_or_a_dead_gauge_widens_the_band_and_hardly_moves_the_forecast() {
    // In recessions, since a flood that began unseen would make the sound band the wider.
    let recedes = |row: &usize| RIVER[0][row - 30..=*row].is_sorted_by(|a, b| a > b);
    for row in [1600, 2000, 2400].map(|from| (from..).find(recedes).unwrap()) {
        let sound = issue(&RIVER, row);
        for gauge in 0..2 {
            for (bad, steps) in [
                (f64::NAN, 1),
                (f64::NAN, 5),
                (1e5, 1),
                (1e5, 3),
                (0.0, 1),
                (-99.0, 1),
                (f64::MAX, 9),
            ] {
                let mut river = RIVER.clone();
                river[gauge][row + 1 - steps..=row].fill(bad);
                let found = issue(&river, row);
                let (status, case) = (found.gauges()[gauge], (row, gauge, bad));
                assert_eq!(
                    (status.age, status.doubted.is_some()),
                    (Some(steps), !bad.is_nan()),
                    "{case:?}"
                );
                assert!(width(&found, HORIZON) > width(&sound, HORIZON), "{case:?}");
                assert!(
                    (found.flows()[2] / sound.flows()[2] - 1.0).abs() < 0.15,
                    "{case:?}"
                );
            }
        }
    }
}

#[test]
fn high_readings_that_may_be_a_flood_raise_its_chance_until_they_are_settled() {
    let calm = (1600..).find(|&row| RIVER[0][row - 30..row + 9].iter().all(|it| *it < 70.0));
    let (mut river, row) = (RIVER.clone(), calm.unwrap());
    river[0][row..row + 4].copy_from_slice(&[4900.0, 6100.0, 5400.0, 3900.0]);
    let chance = |row| issue(&river, row).passage(300.0).chance_by[HORIZON - 1];
    assert!(chance(row - 1) < 0.05 && chance(row) > 0.2 && chance(row + 3) > 0.5);
    assert_eq!(issue(&river, row).reliability(), Reliability::Degraded);
    river[0][row + 1..row + 4].copy_from_slice(&RIVER[0][row + 1..row + 4]);
    let settled = issue(&river, row + 2);
    assert_eq!(settled.reliability(), Reliability::Ok);
    assert!(settled.passage(300.0).chance_by[HORIZON - 1] < 0.05);
}

#[test]
fn silence_degrades_a_forecast_and_then_blinds_it() {
    let (mut river, travel) = (RIVER.clone(), FORECASTER.travel_steps());
    river[1][2001..].fill(f64::NAN);
    assert_eq!(issue(&river, 2000).reliability(), Reliability::Ok);
    assert_eq!(issue(&river, 2100).reliability(), Reliability::Degraded);
    river[0][2001..].fill(f64::NAN);
    assert_eq!(
        issue(&river, 2000 + travel).reliability(),
        Reliability::Degraded
    );
    // The second is so long that the history has stopped.
    for steps in [travel + 1, 900] {
        let blind = issue(&river, 2000 + steps);
        assert_eq!(
            (blind.reliability(), blind.unread_steps()),
            (Reliability::Blind, Some(steps))
        );
        let ([lower, upper], [lowest, highest]) = (blind.band(1), blind.gauges()[1].fitted);
        assert!(lower <= lowest + 1e-9 && upper >= highest - 1e-9);
    }
}

#[test]
fn a_real_flood_far_beyond_the_fit_is_believed() {
    let mut inflow = RIVER[0].clone();
    let flood = |hours: f64| 4000.0 * (hours / 6.0).powi(2) * (2.0 - hours / 3.0).exp();
    (0..200).for_each(|hours| inflow[2000 + hours] += flood(hours as f64));
    let river = [inflow.clone(), below(&inflow, 2)];
    let found = skill(&FORECASTER, &record(&river), FutureInflow::Unknown, 2);
    assert!(found.rmse < found.persistence_rmse, "{found:?}");
    assert_eq!(issue(&river, 2007).gauges()[0].age, Some(0));
}

#[test]
fn known_inflow_helps_and_an_ensemble_widens_the_band() {
    let [unknown, observed] = [FutureInflow::Unknown, FutureInflow::Observed]
        .map(|future| skill(&FORECASTER, &record(&RIVER), future, HORIZON));
    assert!(
        observed.rmse.unwrap() < 0.5 * unknown.rmse.unwrap(),
        "{observed:?} {unknown:?}"
    );
    assert!(
        (0.8..0.97).contains(&observed.coverage.unwrap()),
        "{observed:?}"
    );

    let state = state_after(&RIVER, 2000);
    let scaled = |factor: f64| {
        vec![
            RIVER[0][2001..2009]
                .iter()
                .map(|flow| flow * factor)
                .collect(),
        ]
    };
    let [low, middle, high] =
        [0.6, 1.0, 1.4].map(|factor| FORECASTER.issue(&state, &[scaled(factor)]).unwrap());
    let all = FORECASTER
        .issue(&state, &[0.6, 1.0, 1.4].map(scaled))
        .unwrap();
    let flows = [&low, &middle, &high].map(|it| it.flows()[HORIZON - 1]);
    assert!(flows.is_sorted() && width(&all, HORIZON) > flows[2] - flows[0]);
    assert!((all.flows()[HORIZON - 1] - flows.iter().sum::<f64>() / 3.0).abs() < 1e-9);
    assert_eq!(
        FORECASTER.issue(&state, &[vec![vec![f64::NAN]]]).unwrap(),
        issue(&RIVER, 2000)
    );
}

#[test]
fn quantiles_chances_and_the_crest_agree_with_each_other() {
    let rising = (SPLIT..2900)
        .max_by(|&a, &b| (RIVER[0][a] - RIVER[1][a]).total_cmp(&(RIVER[0][b] - RIVER[1][b])));
    let found = issue(&RIVER, rising.unwrap());
    for level in [0.01, 0.05, 0.3, 0.9] {
        assert!((found.chance_above(5, found.quantile(5, level)) - (1.0 - level)).abs() < 1e-9);
    }
    assert!((found.quantile(5, 0.95) - found.band(5)[1]).abs() < 1e-9);
    let crest = found.crest();
    assert!(crest.lower <= crest.flow && crest.flow < crest.upper);
    let chance = |flow| found.passage(flow).chance_by[HORIZON - 1];
    assert!((chance(crest.upper) - 0.05).abs() < 0.01 && (chance(crest.lower) - 0.95).abs() < 0.01);
    let passage = found.passage(0.5 * (found.flows()[1] + found.flows()[2]));
    assert_eq!(passage.when.unwrap()[1], 3);
    assert_eq!(
        (found.passage(1e6).when, chance(1e6), chance(-1.0)),
        (None, 0.0, 1.0)
    );
}

#[test]
fn forecasts_from_the_gauge_above_extend_the_useful_lead() {
    let mut outlooks = Outlooks::default();
    forecasts(&FORECASTER, &record(&RIVER), 0, FutureInflow::Unknown)
        .iter()
        .for_each(|it| outlooks.push(it));
    let lower = [RIVER[1].clone(), below(&RIVER[1], 3)];
    let fed = record(&lower).with_outlooks(0, &outlooks).unwrap();
    let [alone, fed] = [record(&lower), fed]
        .map(|it| skill(&fit(&it, Update::Auto), &it, FutureInflow::Unknown, HORIZON));
    assert!(
        fed.rmse.unwrap() < 0.7 * alone.rmse.unwrap(),
        "{fed:?} {alone:?}"
    );
    assert!((0.85..0.95).contains(&fed.coverage.unwrap()), "{fed:?}");
}

#[test]
fn dry_still_tidal_and_tiny_records_give_sound_forecasts() {
    let tide: Vec<f64> = (0..1600)
        .map(|hour| 20.0 + 90.0 * (f64::from(hour) / 1.977).sin())
        .collect();
    let dry: Vec<f64> = RIVER[0][..1600]
        .iter()
        .map(|flow| (flow - 120.0).max(0.0))
        .collect();
    for inflow in [tide, dry, vec![0.0; 1600], vec![5.0; 1600], vec![3.0, 4.0]] {
        let reverses = inflow.iter().any(|flow| *flow < 0.0);
        let outflow = model()
            .router(1.0, Sampling::Linear)
            .unwrap()
            .route(&[&inflow])
            .unwrap();
        let river = [inflow, outflow];
        for update in [Update::Auto, Update::Kalman] {
            let forecaster = fit(&record(&river), update);
            serde_json::from_str::<Forecaster>(&serde_json::to_string(&forecaster).unwrap())
                .unwrap();
            let mut lowest = f64::MAX;
            for found in forecasts(&forecaster, &record(&river), 0, FutureInflow::Unknown) {
                let ([lower, upper], flow) = (found.band(4), found.flows()[3]);
                assert!(
                    lower <= flow && flow <= upper && upper < 1e4,
                    "{lower} {flow} {upper}"
                );
                lowest = lowest.min(lower);
            }
            assert_eq!(lowest < 0.0, reverses);
        }
    }
}

#[test]
fn a_short_record_falls_back_on_the_last_error() {
    let (record, model) = (record(&RIVER), model());
    let [auto, last] = [Update::Auto, Update::LastError].map(|update| {
        Fitting::new(&model, 1.0, HORIZON)
            .update(update)
            .fit(&record.rows(0..100))
            .unwrap()
    });
    assert_eq!(
        (auto.regression_steps(), FORECASTER.regression_steps()),
        (0, HORIZON)
    );
    let [auto, last] = [auto, last].map(|it| skill(&it, &record, FutureInflow::Unknown, 3));
    assert!(auto == last && auto.rmse < auto.persistence_rmse);
    assert!(auto.coverage > Some(0.8), "{auto:?}");
}

#[test]
fn a_model_from_a_record_without_a_flood_is_not_relied_on() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut river = RIVER.clone();
    river[0][..200].fill(40.0);
    river[1][..200].fill_with(|| random.random_range(63.0..65.0));
    let wild = Model::dlcm(9.0, 0.2)
        .unwrap()
        .with(&[("lag_hours", 14.0), ("gain", 1.6)])
        .unwrap();
    let ratios = [(&wild, false), (&wild, true)].map(|(model, unproven)| {
        let fitting = Fitting::new(model, 1.0, HORIZON).unproven(unproven);
        let forecaster = fitting.fit(&record(&river).rows(0..200)).unwrap();
        assert_eq!(forecaster.is_cautious(), unproven);
        let found = skill(&forecaster, &record(&river), FutureInflow::Unknown, 3);
        found.rmse.unwrap() / found.persistence_rmse.unwrap()
    });
    assert!(ratios[0] > 1.3 && ratios[1] < 0.8, "{ratios:?}");
    let sound = Fitting::new(&model(), 1.0, 1)
        .unproven(true)
        .fit(&record(&RIVER).rows(0..280));
    assert!(!sound.unwrap().is_cautious());
}

#[test]
fn threads_change_nothing() {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    assert_eq!(
        pool.install(|| fit(&record(&RIVER), Update::Auto)),
        *FORECASTER
    );
}

/// Every list is cut short in turn, and every whole number made huge.
fn damages(value: &serde_json::Value) -> Vec<serde_json::Value> {
    use serde_json::Value;
    let within = |key: &dyn Fn(&mut Value) -> &mut Value, part: &Value| -> Vec<Value> {
        let put = |damaged| {
            let mut whole = value.clone();
            *key(&mut whole) = damaged;
            whole
        };
        damages(part).into_iter().map(put).collect()
    };
    match value {
        Value::Object(map) => map
            .iter()
            .flat_map(|(key, part)| within(&|it| &mut it[key], part))
            .collect(),
        Value::Array(list) if !list.is_empty() => {
            let shortened = [Value::Array(Vec::new()), Value::Array(list[1..].to_vec())];
            let last = list.len() - 1;
            [within(&|it| &mut it[last], &list[last]), shortened.into()].concat()
        }
        Value::Number(number) if number.is_u64() => vec![0.into(), u64::MAX.into()],
        _ => Vec::new(),
    }
}

#[test]
fn a_damaged_forecaster_or_state_is_refused_or_harmless() {
    let (record, state) = (record(&RIVER), state_after(&troubled(), 1513));
    let goes_on = |forecaster: &Forecaster, mut state: State| {
        forecaster.advance(&mut state, &record.rows(1514..1517))?;
        forecaster.issue(&state, &[vec![vec![50.0]]])
    };
    let mut refused = 0;
    for damaged in damages(&serde_json::to_value(&*FORECASTER).unwrap()) {
        let found = serde_json::from_value(damaged)
            .ok()
            .and_then(|it| goes_on(&it, state.clone()).ok());
        refused += usize::from(found.is_none());
    }
    for damaged in damages(&serde_json::to_value(&state).unwrap()) {
        let found = serde_json::from_value(damaged)
            .ok()
            .and_then(|it| goes_on(&FORECASTER, it).ok());
        refused += usize::from(found.is_none());
    }
    assert!(refused > 80, "{refused}");
}
