//! Plausible candidates, from the roles of a model's parameters.

use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use reachcast_models::plumbing::{Branch, LANES, Role};

use super::point::{N, Point, Slot};
use super::problem::{Problem, Trial};
use super::space::Space;
use crate::Error;

/// Guesses for a branch in one round.
const GUESSES: usize = 32;

/// A guess from numbers between 0 and 1, where 0.5 is the likeliest: for the travel time, the lag's
/// share of it, and each of the kind's own parameters.
fn guess(space: &Space, index: usize, mut draw: impl FnMut() -> f64) -> Branch {
    let own = &space.branches[index];
    // Half of the guesses are within a quarter of the estimate, and the widest tenfold away.
    let spread = 2.0 * draw() - 1.0;
    let travel_hours = own.scales.travel_hours
        * (0.1 * spread + 2.2 * spread.powi(5) + 0.6 * spread * spread.abs())
            .min(1.4)
            .exp();
    let lag_hours = own.lag.clamp(travel_hours * (1.05 * draw() - 0.1));
    let mut values: Vec<f64> = Vec::new();
    for range in &own.own {
        let share = draw();
        let (low, high) = (range.coordinate(range.low), range.coordinate(range.high));
        values.push(range.clamp(match range.role {
            Some(Role::Time) => own.scales.travel_hours * (4.0 * share - 2.0).exp(),
            Some(Role::Shape(usual_low, usual_high)) if !range.given => {
                usual_low + share * (usual_high - usual_low)
            }
            Some(Role::Curvature(small)) if !range.given => 8.0 * small * share.powi(3),
            _ => range.value(low + share * (high - low)),
        }));
    }
    values.truncate(own.count(values[N]));
    let mut branch = Branch {
        lag_hours,
        gain: own.gain.clamp(1.0),
        ..Branch::new(values)
    };
    space.stretch(
        index,
        &mut branch,
        (travel_hours - lag_hours).max(0.05 * travel_hours),
    );
    branch
}

/// The likeliest guess for every branch.
pub(super) fn central(space: &Space) -> Point {
    let branches = (0..space.branches.len()).map(|index| {
        // Equal storage times would stay equal for ever, having equal slopes.
        let mut shares = [0.5, 0.45, 0.55, 0.4, 0.6, 0.35, 0.65].into_iter().cycle();
        guess(space, index, || shares.next().unwrap_or(0.5))
    });
    Point {
        branches: branches.collect(),
        offset: space.range(Slot::Offset).clamp(0.0),
    }
}

/// The source of one search's guesses.
pub(super) struct Guesser(ChaCha8Rng);

impl Guesser {
    pub(super) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// The best `kept` of a Latin hypercube of guesses for one branch of `base`, best first.
    pub(super) fn best<'a>(
        &mut self,
        problem: Problem<'a>,
        base: &Trial<'a>,
        index: usize,
        kept: usize,
    ) -> Result<Vec<Trial<'a>>, Error> {
        let mut strata =
            vec![Vec::from_iter(0..GUESSES); problem.space.branches[index].own.len() + 2];
        strata
            .iter_mut()
            .for_each(|order| order.shuffle(&mut self.0));
        let mut best: Vec<Trial> = Vec::new();
        for batch in (0..GUESSES).step_by(2 * LANES) {
            let points = (batch..batch + 2 * LANES).map(|place| {
                let mut strata = strata.iter().map(|order| order[place] as f64);
                let draw =
                    || (strata.next().unwrap_or(0.0) + self.0.random::<f64>()) / GUESSES as f64;
                let mut point = base.point.clone();
                point.branches[index] = Branch {
                    gain: point.branches[index].gain,
                    ..guess(problem.space, index, draw)
                };
                (point, Some(base))
            });
            best.extend(problem.evaluate(points.collect())?);
            best.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            best.truncate(kept);
        }
        Ok(best)
    }
}

/// The caller's start, with the likeliest guess for what it leaves open.
pub(super) fn given_start(space: &Space) -> Point {
    let mut point = central(space);
    for (index, own) in space.branches.iter().enumerate() {
        if let Some(n) = own
            .order()
            .and_then(|range| Some(range.clamp(range.start?)))
        {
            point.branches[index] = resized(space, index, &point.branches[index], n);
        }
    }
    for slot in space.free_at(&point).collect::<Vec<_>>() {
        let range = space.range(slot);
        point[slot] = range.start.map_or(point[slot], |value| range.clamp(value));
    }
    point
}

/// The caller's start if there is one, and else the best of a round of guesses for each branch.
pub(super) fn best_start(problem: Problem<'_>) -> Result<Trial<'_>, Error> {
    let mut best = problem.evaluate_one(given_start(problem.space))?;
    if problem.calibration.starts.is_empty() {
        let mut guesser = Guesser::new(problem.calibration.seed);
        for index in 0..problem.space.branches.len() {
            best = best.around(problem, index);
            let found = guesser.best(problem, &best, index, 1)?.remove(0);
            best = if found.cost < best.cost { found } else { best }.whole();
        }
    }
    Ok(best)
}

/// The same travel time and about the same spread, from `n` reservoirs.
pub(super) fn resized(space: &Space, index: usize, from: &Branch, n: f64) -> Branch {
    let own = &space.branches[index];
    let mut branch = from.clone();
    let places = space.kind.interchangeable(from.order());
    if places.clone().all(|place| !own.own[place].given) {
        // So that it is the smallest reservoirs that go.
        branch.values[places].sort_by(|a, b| b.total_cmp(a));
    }
    branch.values[N] = n;
    branch.values.truncate(own.count(n));
    while branch.values.len() < own.count(n) {
        let smaller = 0.7 * branch.values[branch.values.len() - 1];
        branch
            .values
            .push(own.own[branch.values.len()].clamp(smaller));
    }
    // For equal reservoirs the variance is storage² / n.
    let storage_hours = space.kind.storage_hours(from);
    let travel_hours = from.lag_hours + storage_hours;
    branch.lag_hours = own
        .lag
        .clamp(travel_hours - storage_hours * (n / from.values[N]).sqrt());
    let rest_hours = (travel_hours - branch.lag_hours).max(0.05 * storage_hours);
    space.stretch(index, &mut branch, rest_hours);
    branch
}

/// `base` with nearby and far numbers of reservoirs in one branch.
pub(super) fn other_orders(space: &Space, base: &Point, index: usize) -> Vec<Point> {
    let Some(range) = space.branches[index]
        .order()
        .filter(|range| range.is_free())
    else {
        return Vec::new();
    };
    let branch = &base.branches[index];
    let n = branch.values[N];
    // A fractional last reservoir makes a shallow minimum beside each whole number.
    let near = if range.whole {
        [n - 2.0, n + 2.0]
    } else {
        [n.round() - 0.3, n.round() + 0.3]
    };
    let mut orders: Vec<f64> = [n - 1.0, n + 1.0, 0.5 * n, 2.0 * n + 1.0]
        .into_iter()
        .chain(near)
        .map(|n| range.clamp(n))
        .collect();
    orders.sort_by(f64::total_cmp);
    orders.dedup();
    let with_order = |order: f64| {
        let mut point = base.clone();
        point.branches[index] = resized(space, index, branch, order);
        point
    };
    orders
        .into_iter()
        .filter(|&order| order != n)
        .map(with_order)
        .collect()
}
