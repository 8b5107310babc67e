//! Choosing the issue times that a fit learns from, and simulating their futures.

use rayon::prelude::*;

use super::gauges::count_read;
use super::progress::Stage;
use crate::error::Error;
use crate::history::ahead::{Ahead, given_rain};
use crate::history::batch::{IssueBatch, IssueTime};
use crate::history::recent::History;
use crate::issue::engine::Engine;
use crate::issue::run::GROUP;
use crate::numbers::{interpolated, ranked};
use crate::record::Record;
use crate::signal::identity::Role;

/// A long record is thinned to this many issue times, and to this many flows ahead of them.
const MOST_ISSUES: usize = 20_000;
const MOST_FLOWS_AHEAD: usize = 2_000_000;

/// An issue time with a future.
pub(super) type Issue<'a> = (&'a IssueTime, Ahead);

/// A stride that leaves at most `most` of `rows`, and that shares no factor with a day or a week.
pub(super) fn stride(rows: usize, most: usize) -> usize {
    let least = rows.div_ceil(most.max(1)).max(1);
    let coprime = |stride: &usize| {
        [2, 3, 7]
            .iter()
            .all(|factor| !stride.is_multiple_of(*factor))
    };
    (least..)
        .find(|stride| *stride <= 3 || coprime(stride))
        .unwrap_or(least)
}

/// The issue times at which every river gauge was read. Of a long record it keeps those at which the
/// `target` moves most, and a share of the calm ones.
pub(super) fn batch(
    engine: &Engine,
    record: &Record,
    target: &[f64],
    stage: Stage,
) -> Result<IssueBatch, Error> {
    let (simulator, basin, read) = (&engine.simulator, engine.basin(), count_read(target));
    let mut most = MOST_ISSUES.min(MOST_FLOWS_AHEAD / engine.setup.horizon_steps);
    // Each gap can cost the batch a copy of the windows.
    let ends = |at: usize| {
        record.series[at]
            .windows(2)
            .filter(|it| it[0].is_nan() && !it[1].is_nan())
            .count()
    };
    let gauges = || basin.river_drivers().chain([basin.target_index()]);
    if gauges().map(ends).sum::<usize>() * simulator.window > MOST_FLOWS_AHEAD {
        most = most.min(MOST_FLOWS_AHEAD / simulator.window);
    }
    let travel = basin.travel_steps;
    let movement = |row: usize| {
        let change = |lag: usize| {
            (target[row] - target[row.saturating_sub(lag)]).abs() / (lag as f64).sqrt()
        };
        change(1).max(change(travel))
    };
    let (mut every, mut least) = (1, f64::MAX);
    if read > most {
        let movements = (0..target.len()).map(movement).filter(|it| !it.is_nan());
        least = ranked(movements.collect(), 1.0 - 0.4 * most as f64 / read as f64);
        every = stride(read, most * 3 / 4);
    }
    let warm_up = (2 * travel + 2).min(read / 4);
    let (mut history, mut batch) = (History::unread(simulator)?, IssueBatch::default());
    for (row, value) in target.iter().enumerate() {
        batch.follow(history.push(simulator, record, row)?);
        // A gauge that reports less often than the step is as good as read.
        let is_read = gauges().all(|at| history.series[at].standing.age <= travel / 4 + 1);
        let is_chosen = row % every == 0 || movement(row) > least;
        if is_read && !value.is_nan() && row >= warm_up && is_chosen {
            batch.keep(simulator, &history, row);
        }
        stage.at_row(row, target.len())?;
    }
    Ok(batch)
}

/// Every issue time with the forecaster's own future of the river, or with the `observed` working
/// values of its drivers.
pub(super) fn simulated<'a>(
    engine: &Engine,
    batch: &'a IssueBatch,
    observed: Option<&[Vec<f64>]>,
) -> Result<Vec<Issue<'a>>, Error> {
    let (basin, steps) = (engine.basin(), engine.setup.horizon_steps);
    let filled = observed.map(|all| all.iter().map(|it| interpolated(it)).collect::<Vec<_>>());
    let future = |time: &&IssueTime| {
        let Some(filled) = &filled else {
            return engine.own_future(batch, time, steps);
        };
        let mut ahead = Ahead::of_tides(basin, time, steps);
        ahead.drivers.resize(basin.drivers.len(), Vec::new());
        for at in basin.river_drivers() {
            let later = |lead: usize| filled[at][(time.row + lead).min(filled[at].len() - 1)];
            ahead.drivers[at] = (1..=steps).map(later).collect();
        }
        ahead
    };
    let groups = batch.times.par_chunks(GROUP).map(|times| {
        let times: Vec<&IssueTime> = times.iter().collect();
        let mut futures: Vec<Ahead> = times.iter().map(future).collect();
        engine.simulate(batch, &times, &mut futures, steps)?;
        // No term looks at the inflows themselves, and a long record has millions.
        for ahead in &mut futures {
            let inflows = basin.in_role(Role::Routed);
            inflows.for_each(|at| ahead.drivers[at] = Vec::new());
        }
        Ok(times.into_iter().zip(futures).collect::<Vec<_>>())
    });
    let groups: Vec<Vec<Issue>> = groups.collect::<Result<_, Error>>()?;
    Ok(groups.into_iter().flatten().collect())
}

/// Those of `issues` whose rain to come is in the `record`, with that rain.
pub(super) fn rained<'a>(
    engine: &Engine,
    batch: &IssueBatch,
    record: &Record,
    issues: &[Issue<'a>],
) -> Vec<Issue<'a>> {
    let (basin, steps) = (engine.basin(), engine.setup.horizon_steps);
    let rainy = issues.par_iter().filter(|(time, _)| time.has_rain);
    let each = rainy.filter_map(|(time, ahead)| {
        let later = |values: &&[f64]| values[time.row + 1..].iter().take(steps).copied().collect();
        let given: Vec<Vec<f64>> = record.drivers().iter().map(later).collect();
        let is_known = 10 * count_read(&given_rain(basin, &given, steps)) >= 9 * steps;
        is_known.then(|| {
            let mut ahead = ahead.clone();
            ahead.run_catchment(basin, time, batch.lagged(basin, time), &given);
            (*time, ahead)
        })
    });
    each.collect()
}
