//! The cascade with the least squared error. Both searches work in ln n and ln nK, which are
//! nearly independent where n and K are not.

use std::ops::RangeInclusive;

use reachcast_kernels::GammaCascade;
use reachcast_optimise::{Bounds, Genetic};
use reachcast_optimise::{LevenbergMarquardt, Progress, Watch};

use crate::error::Error;
use crate::event::Event;

/// The range of n in which [`Estimator::LeastSquares`](super::Estimator::LeastSquares) and
/// [`Estimator::Ga`](super::Estimator::Ga) search.
pub const RESERVOIRS: RangeInclusive<f64> = 0.1..=200.0;
/// Points of the coarse grid along n and along the lag.
const GRID: (usize, usize) = (8, 40);
/// How many of its valleys are followed.
const VALLEYS: usize = 4;

fn cascade(point: &[f64]) -> Result<GammaCascade, Error> {
    let (n, lag) = (point[0].exp(), point[1].exp());
    let n = n.clamp(*RESERVOIRS.start(), *RESERVOIRS.end());
    GammaCascade::new(n, lag / n).map_err(|_| Error::NoSpread)
}

fn ranges(events: &[Event]) -> [(f64, f64); 2] {
    let steps = events.iter().map(Event::step_hours);
    let lengths = events
        .iter()
        .map(|e| e.step_hours() * e.output().len() as f64);
    let shortest = steps.fold(f64::INFINITY, f64::min) / 20.0;
    let longest = 2.0 * lengths.fold(0.0, f64::max);
    [RESERVOIRS.into_inner(), (shortest, longest)].map(|(low, high)| (low.ln(), high.ln()))
}

fn residuals(events: &[Event], cascade: GammaCascade) -> impl Iterator<Item = f64> {
    events.iter().flat_map(move |event| {
        let pairs = event.simulate(&cascade).into_iter().zip(event.output());
        pairs.map(|(simulated, observed)| simulated - observed)
    })
}

fn squared_error(events: &[Event], point: &[f64]) -> f64 {
    let sum = |cascade| residuals(events, cascade).map(|error| error * error).sum();
    cascade(point).map_or(f64::NAN, sum)
}

/// The lowest few points of a coarse grid that are lower than their neighbours, lowest first.
/// A storm of several bursts has a minimum for each burst that could have made its peak.
fn valleys(events: &[Event]) -> Vec<[f64; 2]> {
    let [shapes, lags] = ranges(events);
    let along = |(low, high): (f64, f64), index: usize, count: usize| {
        low + (high - low) * (index as f64 + 0.5) / count as f64
    };
    let point = |(i, j)| [along(shapes, i, GRID.0), along(lags, j, GRID.1)];
    let cells = || (0..GRID.0).flat_map(|i| (0..GRID.1).map(move |j| (i, j)));
    let costs: Vec<f64> = cells()
        .map(|cell| squared_error(events, &point(cell)))
        .collect();
    let cost = |(i, j): (usize, usize)| costs[i * GRID.1 + j];
    let around = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
    let lowest = |&(i, j): &(usize, usize)| {
        around(i, GRID.0).all(|k| around(j, GRID.1).all(|l| cost((i, j)) <= cost((k, l))))
    };
    let mut valleys: Vec<_> = cells().filter(lowest).collect();
    valleys.sort_by(|a, b| cost(*a).total_cmp(&cost(*b)));
    valleys.into_iter().take(VALLEYS).map(point).collect()
}

pub(crate) fn genetic(events: &[Event], seed: u64, watch: Watch) -> Result<GammaCascade, Error> {
    let bounds = Bounds::new(&ranges(events))?;
    let cost = |point: &[f64]| squared_error(events, point);
    let search = Genetic::default().seed(seed).tolerance(1e-9);
    // A population drawn at random can miss a narrow valley.
    let search = valleys(events)
        .into_iter()
        .take(1)
        .fold(search, Genetic::start);
    cascade(search.minimise(&cost, &bounds, watch)?.point())
}

/// Descends from each valley, and from the `moments` so that it never fits worse than they do.
pub(crate) fn least_squares(
    events: &[Event],
    moments: Option<GammaCascade>,
    watch: Watch,
) -> Result<GammaCascade, Error> {
    let errors = |point: &[f64]| match cascade(point) {
        Ok(cascade) => residuals(events, cascade).collect(),
        Err(_) => vec![f64::NAN],
    };
    let moments = moments.map(|found| [found.n().ln(), found.mean().ln()]);
    let mut best = (f64::INFINITY, Err(Error::NoSpread));
    for start in valleys(events).into_iter().chain(moments) {
        let found = LevenbergMarquardt::default().minimise(errors, &start, &ranges(events))?;
        if found.sum_of_squares() < best.0 {
            best = (found.sum_of_squares(), cascade(found.point()));
        }
        if watch(&Progress::new(1, best.0)).is_break() {
            return Err(Error::Cancelled);
        }
    }
    best.1
}
