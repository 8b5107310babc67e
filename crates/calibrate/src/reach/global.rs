//! A reach as a plain function of bounded numbers, for SCE-UA, the genetic algorithm and the grid.

use std::sync::OnceLock;

use rayon::prelude::*;
use reachcast_models::plumbing::LANES;

use super::Method;
use super::auto::better;
use super::correlations::Correlations;
use super::guesses::{best_start, given_start, resized};
use super::point::{N, Point, Slot};
use super::problem::{Problem, Trial};
use super::range::{Range, Scale};
use crate::optimise::{self, Bounds, Genetic, Grid, SceUa};
use crate::{Error, unwatched};

/// Szilagyi's refinement costs a power of the number of parameters.
const MOST_ON_A_GRID: usize = 4;

pub(super) fn search(problem: Problem<'_>) -> Result<(Trial<'_>, bool), Error> {
    let space = problem.space;
    let free = space.free(|index| space.branches[index].own.len()).count();
    if problem.calibration.method == Method::Grid && free > MOST_ON_A_GRID {
        return Err(optimise::Error::too_many_dimensions(free, MOST_ON_A_GRID).into());
    }
    // Default ranges are wide, so the search is shown one plausible candidate.
    let guided = space.needs_travel_time() || !problem.calibration.starts.is_empty();
    let start = if guided {
        best_start(problem)?.point
    } else {
        given_start(space)
    };
    let correlations = problem
        .solves_factors()
        .then(|| Correlations::new(problem.runner))
        .flatten();
    let correlations = correlations.as_ref();
    let orders = match &space.branches[..] {
        [only] if space.has_whole_choices() => only.own[N].low as usize..=only.own[N].high as usize,
        _ => return Function::new(problem, correlations, start, true).minimise(guided),
    };
    // A lone branch gets a search for each whole n, which no rounding can mislead.
    let searches = orders.into_par_iter().map(|n| {
        let branches = vec![resized(space, 0, &start.branches[0], n as f64)];
        Function::new(
            problem,
            correlations,
            Point {
                branches,
                offset: start.offset,
            },
            false,
        )
        .minimise(guided)
    });
    let mut best: Option<(Trial, bool)> = None;
    for outcome in searches.collect::<Vec<_>>() {
        best = match (best, outcome) {
            (best, Err(Error::Search(optimise::Error::NoDefinedCandidate { .. }))) => best,
            (_, Err(refusal)) => return Err(refusal),
            (None, Ok(found)) => Some(found),
            (Some((best, converged)), Ok((rival, rival_converged))) => {
                let converged = if rival.cost < best.cost {
                    rival_converged
                } else {
                    converged
                };
                Some((better(best, rival), converged))
            }
        };
    }
    best.ok_or(optimise::Error::no_defined_candidate(problem.runner.evaluations()).into())
}

struct Function<'a, 'c> {
    problem: Problem<'a>,
    correlations: Option<&'c Correlations<'a>>,
    /// Holds the fixed parameters, and room for every reservoir that `slots` may ask for.
    base: Point,
    slots: Vec<Slot>,
    failure: OnceLock<Error>,
}

/// A range of a few orders of magnitude is searched as it is written.
fn is_plain(range: &Range) -> bool {
    range.whole || (range.scale == Scale::Log && range.high <= 1e3 * range.low)
}

fn coordinate(range: &Range, value: f64) -> f64 {
    if is_plain(range) {
        value
    } else {
        range.coordinate(value)
    }
}

impl<'a, 'c> Function<'a, 'c> {
    fn new(
        problem: Problem<'a>,
        correlations: Option<&'c Correlations<'a>>,
        mut base: Point,
        moves_whole: bool,
    ) -> Self {
        let space = problem.space;
        for (branch, own) in base
            .branches
            .iter_mut()
            .zip(&space.branches)
            .filter(|_| moves_whole)
        {
            let spare = own.own[branch.values.len()..]
                .iter()
                .map(|range| range.clamp(own.scales.step_hours));
            branch.values.extend(spare);
        }
        let searched = |&slot: &Slot| {
            !(slot.is_factor() && problem.solves_factors())
                && (moves_whole || !space.range(slot).whole)
        };
        let slots = space.free_at(&base).filter(searched).collect();
        Self {
            problem,
            correlations,
            base,
            slots,
            failure: OnceLock::new(),
        }
    }

    fn point(&self, coordinates: &[f64]) -> Point {
        let mut point = self.base.clone();
        for (&slot, &x) in self.slots.iter().zip(coordinates) {
            let range = self.problem.space.range(slot);
            point[slot] = if is_plain(range) {
                range.clamp(x)
            } else {
                range.value(x)
            };
        }
        for (branch, own) in point.branches.iter_mut().zip(&self.problem.space.branches) {
            branch.values.truncate(own.count(branch.values[N]));
        }
        point
    }

    fn minimise(&self, guided: bool) -> Result<(Trial<'a>, bool), Error> {
        let ranges = || {
            self.slots
                .iter()
                .map(|&slot| self.problem.space.range(slot))
        };
        let mut bounds = Bounds::new(
            &ranges()
                .map(|r| (coordinate(r, r.low), coordinate(r, r.high)))
                .collect::<Vec<_>>(),
        )?;
        for (dimension, _) in ranges().enumerate().filter(|(_, range)| range.whole) {
            bounds = bounds.whole(dimension)?;
        }
        let start: Vec<f64> = ranges()
            .zip(&self.slots)
            .map(|(range, &slot)| coordinate(range, self.base[slot]))
            .collect();
        let seed = self.problem.calibration.seed;
        let (mut sce_ua, mut genetic, mut grid) = (
            SceUa::default().seed(seed),
            Genetic::default().seed(seed),
            Grid::default(),
        );
        if guided {
            (sce_ua, genetic, grid) = (
                sce_ua.start(&start),
                genetic.start(&start),
                grid.start(&start),
            );
        }
        if self.problem.space.kind.runs_in_lanes() {
            sce_ua = sce_ua.complexes(self.slots.len().next_multiple_of(LANES).max(1));
        }
        // The runner reports progress; this only stops the search once it has been cancelled.
        let watch = |progress: &crate::Progress| match self.failure.get() {
            Some(_) => std::ops::ControlFlow::Break(()),
            None => unwatched(progress),
        };
        let optimum = match self.problem.calibration.method {
            Method::Genetic => genetic.minimise(self, &bounds, &watch),
            Method::Grid => grid.minimise(self, &bounds, &watch),
            _ => sce_ua.minimise(self, &bounds, &watch),
        };
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let optimum = optimum?;
        let found = self.problem.evaluate_one(self.point(optimum.point()))?;
        // A population closes in on a bound without ever landing on it.
        let mut landed = found.point.clone();
        for slot in self.problem.space.free_at(&found.point) {
            landed[slot] = self
                .problem
                .space
                .range(slot)
                .bound_at(landed[slot])
                .unwrap_or(landed[slot]);
        }
        let landed = self
            .problem
            .evaluate(vec![(landed, Some(&found))])?
            .remove(0);
        Ok((better(found, landed), optimum.converged()))
    }

    fn simulate(&self, points: &[&[f64]], out: &mut [f64]) {
        // Exact runs go one by one, so that each is scored while it is in cache.
        let size = if self.problem.space.kind.runs_in_lanes() {
            LANES
        } else {
            1
        };
        let score = |(points, out): (&[&[f64]], &mut [f64])| match self
            .problem
            .evaluate(points.iter().map(|x| (self.point(x), None)).collect())
        {
            Ok(trials) => out
                .iter_mut()
                .zip(trials)
                .for_each(|(cost, trial)| *cost = trial.cost),
            Err(failure) => {
                self.failure.get_or_init(|| failure);
                out.fill(f64::INFINITY);
            }
        };
        if self.problem.runner.is_worth_threads(points.len()) {
            points
                .par_chunks(size)
                .zip(out.par_chunks_mut(size))
                .for_each(score);
        } else {
            points
                .chunks(size)
                .zip(out.chunks_mut(size))
                .for_each(score);
        }
    }
}

impl optimise::Objective for Function<'_, '_> {
    fn costs(&self, points: &[&[f64]], out: &mut [f64]) {
        let Some(correlations) = self.correlations else {
            return self.simulate(points, out);
        };
        let (mut work, mut left) = (Default::default(), Vec::new());
        for (place, (x, cost)) in points.iter().zip(&mut *out).enumerate() {
            let mut point = self.point(x);
            let products = correlations.products(point.branches[0].clone(), &mut work);
            match products.and_then(|products| self.problem.cost_from(&mut point, &products)) {
                Some(found) => *cost = found,
                None => left.push(place),
            }
        }
        if let Err(failure) = self.problem.runner.report(points.len() - left.len()) {
            self.failure.get_or_init(|| failure);
        }
        let rest: Vec<&[f64]> = left.iter().map(|&place| points[place]).collect();
        let mut costs = vec![f64::INFINITY; rest.len()];
        self.simulate(&rest, &mut costs);
        left.into_iter()
            .zip(costs)
            .for_each(|(place, cost)| out[place] = cost);
    }
}
