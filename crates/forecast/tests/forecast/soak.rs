//! Random faults in floods: none may give an all-clear with the status `ok`.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_forecast::{Forecast, Forecaster, Foresight, Record, Reliability};

use crate::forecaster::{FORECASTER, RIVER, SPLIT, record};
use crate::issued;

const RUNS_A_FAULT: usize = 30;

fn chance(forecast: &Forecast, threshold: f64) -> f64 {
    let leads = 1..=forecast.horizon_steps();
    leads
        .map(|lead| forecast.chance_above(lead, threshold))
        .fold(0.0, f64::max)
}

/// Breaks the gauges of `river` in each of some ways, just before floods. The last is the target.
pub fn soak(
    forecaster: &Forecaster,
    river: &[Vec<f64>],
    record: impl for<'a> Fn(&'a [Vec<f64>]) -> Record<'a>,
    first: usize,
    faults: &[fn(f64, f64) -> f64],
) {
    let (target, horizon) = (&river[river.len() - 1], forecaster.horizon_steps());
    let (mut random, mut state) = (ChaCha8Rng::seed_from_u64(3), forecaster.start().unwrap());
    let range = target.iter().fold(f64::MIN, |a, b| b.max(a))
        - target.iter().fold(f64::MAX, |a, b| b.min(a));
    let (mut done, mut misled) = (0, 0);
    for start in first..target.len() - RUNS_A_FAULT - horizon {
        if start < done + RUNS_A_FAULT || target[start + 14] - target[start] < 0.1 * range {
            continue;
        }
        forecaster
            .advance(&mut state, &record(river).rows(done..start))
            .unwrap();
        done = start;
        let run = |river: &[Vec<f64>]| {
            let rows = record(river).rows(start..start + RUNS_A_FAULT);
            issued(
                forecaster,
                &mut state.clone(),
                &rows,
                0,
                Foresight::default(),
            )
        };
        let sound = run(river);
        for (fault, gauges) in faults
            .iter()
            .flat_map(|it| (1..1 << river.len()).map(move |set| (it, set)))
        {
            let (mut broken, from) = (river.to_vec(), start + random.random_range(0..16));
            for (_, values) in broken
                .iter_mut()
                .enumerate()
                .filter(|(at, _)| gauges >> at & 1 == 1)
            {
                let last = values[from - 1];
                values[from..]
                    .iter_mut()
                    .for_each(|it| *it = fault(*it, last));
            }
            // Gauges that all stop in calm water look like a steady river, which is no fault.
            let is_frozen = broken.iter().all(|values| values[from] == values[from - 1]);
            for (row, (found, sound)) in (start..).zip(run(&broken).iter().zip(&sound)) {
                let came = target[row + 1..=row + horizon]
                    .iter()
                    .fold(f64::MIN, |a, b| b.max(a));
                let threshold = came - 0.05 * range;
                if chance(found, threshold) < 0.05 && chance(sound, threshold) > 0.5 {
                    misled += 1;
                    // One repeat, or two readings after a moved zero, cannot be told from the river.
                    let is_told = row >= from + 2 && !is_frozen;
                    let case = (row, from, gauges, fault(1.0, 2.0));
                    assert!(
                        found.reliability() != Reliability::Ok || !is_told,
                        "{case:?}"
                    );
                }
            }
        }
    }
    assert!(misled > 50, "the faults misled only {misled} forecasts");
}

#[test]
fn no_fault_of_a_flow_gauge_gives_an_all_clear_that_is_ok() {
    let faults: [fn(f64, f64) -> f64; 6] = [
        |_, _| f64::NAN,
        |_, last| last,
        |_, _| 0.0,
        |_, _| -999.0,
        |flow, _| flow / 1000.0,
        |flow, _| flow / 35.315,
    ];
    fn reach(river: &[Vec<f64>]) -> Record<'_> {
        record(river.try_into().unwrap())
    }
    soak(&FORECASTER, &*RIVER, reach, SPLIT, &faults);
}

#[test]
fn sound_readings_are_seldom_doubted() {
    let mut state = FORECASTER.start().unwrap();
    let all = issued(
        &FORECASTER,
        &mut state,
        &record(&RIVER),
        SPLIT,
        Foresight::default(),
    );
    let doubted = all.iter().filter(|it| it.reliability() != Reliability::Ok);
    assert!(200 * doubted.count() < all.len());
}
