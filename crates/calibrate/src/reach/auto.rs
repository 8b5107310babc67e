//! The default search: least squares from many guesses, restarted one branch at a time.
//!
//! The local minima of a reach are few and of known kinds: another number of reservoirs, another
//! split of lag and storage, or a branch that has taken another wave for its own. Each round tries
//! all three for every branch while the others stand still, which costs runs of that branch alone.

use reachcast_models::plumbing::Precision;

use super::columns::Runner;
use super::descent::descend;
use super::guesses::{Guesser, given_start, other_orders};
use super::point::{N, Point};
use super::problem::{Problem, Trial};
use super::{Objective, Record};
use crate::{Error, LevenbergMarquardt};

/// The best guesses of a round that are taken downhill.
const STARTS: usize = 4;
const MOST_ROUNDS: usize = 10;
/// A round that lowers the cost by a smaller share than this is the last.
const WORTH_A_ROUND: f64 = 3e-4;
/// Fewer reservoirs win when they cost no more than this share extra.
const TIE: f64 = 1e-7;
/// A longer record is searched on a part of this many steps, and only polished on the whole.
const LONGEST_SEARCHED: usize = 60_000;
/// Rows that change the cost of an optimum by a smaller share than this are too few to need a new search.
const SAME_RECORDS: f64 = 0.02;

fn limited(max_steps: usize, tolerance: f64) -> LevenbergMarquardt {
    LevenbergMarquardt::default()
        .max_steps(max_steps)
        .tolerance(tolerance)
}

pub(super) fn search(problem: Problem<'_>) -> Result<(Trial<'_>, bool), Error> {
    if let Some(earlier) = problem.calibration.earlier_cost {
        let start = problem.evaluate_one(given_start(problem.space))?;
        if (start.cost - earlier).abs() <= SAME_RECORDS * earlier {
            return polish(problem, start);
        }
    }
    let rough = Problem {
        precision: Precision::Screening,
        objective: Objective::Rmse,
        ..problem
    };
    let point = match liveliest_part(problem.runner) {
        Some(part) => {
            let part = [part];
            let runner = Runner::new(problem.calibration, &part, problem.runner.watch);
            let point = explore(Problem {
                runner: &runner,
                ..rough
            })?;
            problem.runner.absorb(&runner);
            point
        }
        None => explore(rough)?,
    };
    let (best, converged) = polish(problem, problem.evaluate_one(point)?)?;
    let elsewhere =
        problem.objective == Objective::Kge || problem.runner.target.len() > 2 * LONGEST_SEARCHED;
    if elsewhere {
        climb_orders(problem, best)
    } else {
        Ok((best, converged))
    }
}

/// The stretch of a very long record where the outflow varies most.
fn liveliest_part<'a>(runner: &Runner<'a>) -> Option<Record<'a>> {
    const STRIDE: usize = LONGEST_SEARCHED / 4;
    if runner.target.len() <= 2 * LONGEST_SEARCHED {
        return None;
    }
    let (mean, mut offset, mut parts) = (runner.mean(), 0, Vec::new());
    for record in runner.records {
        let length = record.outflow.len();
        for start in (0..length.saturating_sub(LONGEST_SEARCHED)).step_by(STRIDE) {
            let scored = offset + start + STRIDE / 4..offset + start + LONGEST_SEARCHED;
            let liveliness: f64 = scored
                .map(|t| runner.scored[t] * (runner.target[t] - mean).powi(2))
                .sum();
            parts.push((liveliness, record, start));
        }
        offset += length;
    }
    let (_, record, start) = parts
        .into_iter()
        .filter(|part| part.0 > 0.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(record.part(start..start + LONGEST_SEARCHED, STRIDE / 4))
}

fn explore(problem: Problem) -> Result<Point, Error> {
    let branches = problem.space.branches.len();
    let mut guesser = Guesser::new(problem.calibration.seed);
    let mut best = problem.evaluate_one(given_start(problem.space))?;
    if branches > 1 {
        best = descend(problem, limited(12, 1e-4), None, vec![best])?
            .remove(0)
            .0;
    }
    let has_orders = problem
        .space
        .branches
        .iter()
        .any(|own| own.order().is_some_and(|n| n.is_free()));
    for round in 0..MOST_ROUNDS {
        let before = best.cost;
        for index in 0..branches {
            best = best.around(problem, index);
            let mut starts = guesser.best(problem, &best, index, STARTS)?;
            if round > 0 || branches > 1 {
                starts.extend(resized(problem, &best, index)?);
            } else {
                starts.push(best.clone());
            }
            best = challenge(problem, best, index, starts)?.whole();
        }
        best = reconcile(problem, best)?;
        let settled = best.cost >= before * (1.0 - WORTH_A_ROUND);
        // With one branch of a set order, a second round would only repeat the first.
        let simple = branches == 1 && !has_orders && best.cost.is_finite();
        if simple || (round > 0 && settled) {
            break;
        }
    }
    Ok(best.point)
}

/// After a round in which only groups have moved, all branches go downhill together.
fn reconcile<'a>(problem: Problem<'a>, best: Trial<'a>) -> Result<Trial<'a>, Error> {
    if !problem.is_grouped() {
        return Ok(best);
    }
    Ok(descend(problem, limited(30, 1e-6), None, vec![best])?
        .remove(0)
        .0)
}

fn resized<'a>(
    problem: Problem<'a>,
    base: &Trial<'a>,
    index: usize,
) -> Result<Vec<Trial<'a>>, Error> {
    let points = other_orders(problem.space, &base.point, index);
    problem.evaluate(
        points
            .into_iter()
            .map(|point| (point, Some(base)))
            .collect(),
    )
}

/// The best of `best` and of `starts`, which differ from it in one branch, once they have gone downhill.
fn challenge<'a>(
    problem: Problem<'a>,
    best: Trial<'a>,
    index: usize,
    starts: Vec<Trial<'a>>,
) -> Result<Trial<'a>, Error> {
    let mut rivals: Vec<Trial> = descend(problem, limited(5, 1e-5), Some(index), starts)?
        .into_iter()
        .map(|pair| pair.0)
        .collect();
    rivals.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    rivals.truncate(2);
    let rivals = descend(problem, limited(15, 1e-6), None, rivals)?;
    Ok(rivals
        .into_iter()
        .fold(best, |best, (rival, _)| better(best, rival)))
}

pub(super) fn better<'a>(best: Trial<'a>, rival: Trial<'a>) -> Trial<'a> {
    let parameters = |trial: &Trial| {
        trial
            .point
            .branches
            .iter()
            .map(|branch| branch.values.len())
            .sum::<usize>()
    };
    let handicap = TIE * (parameters(&rival) as f64 - parameters(&best) as f64);
    if rival.cost * (1.0 + handicap) < best.cost {
        rival
    } else {
        best
    }
}

/// A fractional last reservoir puts a corner in the cost at each whole `n`, which a descent only
/// creeps towards. This steps onto the corners that are near, where that is no worse.
fn settle_on_whole<'a>(problem: Problem<'a>, mut best: Trial<'a>) -> Result<Trial<'a>, Error> {
    for (index, own) in problem.space.branches.iter().enumerate() {
        let n = best.point.branches[index].values[N];
        if !(problem.space.has_corners(&best.point, index)
            && own.own[N].clamp(n.round()) == n.round()
            && n != n.round()
            && (n - n.round()).abs() < 0.05)
        {
            continue;
        }
        best = best.around(problem, index);
        let mut point = best.point.clone();
        point.branches[index] = problem
            .space
            .with_order(index, &point.branches[index], n.round());
        let start = problem.evaluate(vec![(point, Some(&best))])?;
        let rival = descend(problem, limited(10, 1e-11), None, start)?
            .remove(0)
            .0;
        if rival.cost <= best.cost * (1.0 + 1e-9) {
            best = rival;
        }
        best = best.whole();
    }
    Ok(best)
}

fn polish<'a>(problem: Problem<'a>, start: Trial<'a>) -> Result<(Trial<'a>, bool), Error> {
    // An integrated model's cost is smooth only down to its own error.
    let method = if problem.space.kind.runs_in_lanes() {
        limited(40, 1e-7)
    } else if problem.is_grouped() {
        // So many parameters creep along flat valleys for hundreds of steps, far within their errors.
        limited(100, 1e-6)
    } else {
        LevenbergMarquardt::default()
    };
    let (found, converged) = descend(problem, method, None, vec![start])?.remove(0);
    Ok((
        settle_on_whole(problem, found)?,
        converged || problem.space.kind.runs_in_lanes(),
    ))
}

/// Tries other numbers of reservoirs from a local optimum, for as long as that helps.
pub(super) fn climb_orders<'a>(
    problem: Problem<'a>,
    mut best: Trial<'a>,
) -> Result<(Trial<'a>, bool), Error> {
    for _ in 0..MOST_ROUNDS {
        let before = best.cost;
        for index in 0..problem.space.branches.len() {
            best = best.around(problem, index);
            let starts = resized(problem, &best, index)?;
            best = challenge(problem, best, index, starts)?.whole();
        }
        best = reconcile(problem, best)?;
        if best.cost >= before * (1.0 - WORTH_A_ROUND) {
            break;
        }
    }
    polish(problem, best)
}
