//! The cascade with the least squared error. Both searches work in ln n and ln nK, which are
//! nearly independent where n and K are not.

use std::ops::RangeInclusive;

use reachcast_kernels::GammaCascade;

use super::error::Error;
use super::event::Event;
use crate::Watch;
use crate::optimise::{Bounds, Genetic, Grid};

/// The range of n in which [`Estimator::LeastSquares`](super::Estimator::LeastSquares) and
/// [`Estimator::Ga`](super::Estimator::Ga) search.
pub const RESERVOIRS: RangeInclusive<f64> = 0.1..=200.0;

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

pub(super) fn genetic(events: &[Event], seed: u64, watch: Watch) -> Result<GammaCascade, Error> {
    let bounds = Bounds::new(&ranges(events))?;
    let cost = |point: &[f64]| squared_error(events, point);
    let search = Genetic::default().seed(seed).tolerance(1e-9);
    let best = search.minimise(&cost, &bounds, watch)?;
    cascade(best.point())
}

pub(super) fn least_squares(
    events: &[Event],
    _moments: Option<GammaCascade>,
    watch: Watch,
) -> Result<GammaCascade, Error> {
    let bounds = Bounds::new(&ranges(events))?;
    let cost = |point: &[f64]| squared_error(events, point);
    let best = Grid::default().minimise(&cost, &bounds, watch)?;
    cascade(best.point())
}
