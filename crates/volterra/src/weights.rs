//! Choosing the weights of Tikhonov's penalty, one for each kernel.

use nalgebra::DVector;
use rayon::prelude::*;
use reachcast_optimise::Watch;

use crate::constrained::{Constrained, Eliminated};
use crate::error::{Error, report};

/// The weights tried are the powers of ten from the first to the second of these.
const DECADES: (i32, i32) = (-11, 2);
/// Weights that stand for none. They only make the equations solvable, so the lightest that does is used.
const NEGLIGIBLE: [f64; 3] = [1e-13, 1e-11, 1e-9];

/// The weights of the first and second kernels' penalties, as powers of ten.
pub(crate) type Exponents = [f64; 2];

/// Unknowns, and the weights that gave them.
pub(crate) struct Solution {
    pub unknowns: DVector<f64>,
    pub exponents: Exponents,
}

pub(crate) fn solve(problem: &Constrained, exponents: Exponents) -> Result<Solution, Error> {
    let [first, second] = exponents.map(|exponent| 10_f64.powf(exponent));
    let eliminated = problem.eliminate(second, None).ok_or(Error::Singular)?;
    let unknowns = problem.solve(&eliminated, first).ok_or(Error::Singular)?;
    Ok(Solution {
        unknowns,
        exponents,
    })
}

pub(crate) fn unregularised(problem: &Constrained) -> Result<Solution, Error> {
    let solved = |weight: f64| solve(problem, [weight.log10(); 2]).ok();
    let solution = NEGLIGIBLE.into_iter().find_map(solved);
    solution.ok_or(Error::Singular)
}

/// The problem without each part in turn, at one weight of the second kernel.
fn leave_out(problem: &Constrained, exponent: i32) -> Option<Vec<Eliminated>> {
    let without = |part| problem.eliminate(10_f64.powi(exponent), Some(part));
    (0..problem.parts()).map(without).collect()
}

/// The error on each part of a fit to the others, summed.
fn unseen_error(problem: &Constrained, without: Option<&[Eliminated]>, exponent: i32) -> f64 {
    let error = |(part, eliminated)| {
        let unknowns = problem.solve(eliminated, 10_f64.powi(exponent))?;
        Some(problem.error(&unknowns, Some(part)))
    };
    let sum = without.and_then(|parts| parts.iter().enumerate().map(error).sum::<Option<f64>>());
    sum.filter(|sum| sum.is_finite()).unwrap_or(f64::INFINITY)
}

/// The least cross-validated error over a few weights: enough to rank one basis against another.
pub(crate) fn rough_error(problem: &Constrained) -> f64 {
    let error = |exponent| unseen_error(problem, leave_out(problem, exponent).as_deref(), exponent);
    let errors = [-11, -7, -5, -3, -1].map(error);
    errors.into_iter().fold(f64::INFINITY, f64::min)
}

/// The weights that best predict the parts left out, and that error.
pub(crate) fn cross_validate(
    problem: &Constrained,
    watch: Watch,
) -> Result<(Exponents, f64), Error> {
    let exponents: Vec<i32> = (DECADES.0..=DECADES.1).collect();
    let eliminate = |&exponent: &i32| report(watch).map(|()| leave_out(problem, exponent));
    let eliminated: Result<Vec<_>, _> = exponents.par_iter().map(eliminate).collect();
    let eliminated = eliminated?;
    let mut best = ([exponents.len() / 2; 2], f64::INFINITY);
    // The two weights hardly interact, so they are scanned in turn.
    for kernel in [1, 0, 1, 0] {
        report(watch)?;
        let trial = |index: usize| {
            let mut at = best.0;
            at[kernel] = index;
            let without = eliminated[at[1]].as_deref();
            (at, unseen_error(problem, without, exponents[at[0]]))
        };
        let trials: Vec<_> = (0..exponents.len()).into_par_iter().map(trial).collect();
        let least = trials.into_iter().rev().min_by(|a, b| a.1.total_cmp(&b.1));
        best = least.unwrap_or(best);
    }
    let chosen = best.0.map(|index| f64::from(exponents[index]));
    let found = best.1.is_finite().then_some((chosen, best.1));
    found.ok_or(Error::Singular)
}

/// The discrepancy rule: scales both weights until the fit's error is `target`.
///
/// `None` if no weight brings the error down to it.
pub(crate) fn match_noise(
    problem: &Constrained,
    from: Exponents,
    target: f64,
    watch: Watch,
) -> Result<Option<Solution>, Error> {
    let (mut light, mut heavy) = (-14.0, 14.0);
    let mut best = None;
    for _ in 0..14 {
        report(watch)?;
        let shift = f64::midpoint(light, heavy);
        let exponents = from.map(|exponent| (exponent + shift).max(DECADES.0.into()));
        match solve(problem, exponents) {
            Ok(found) if problem.error(&found.unknowns, None) > target => heavy = shift,
            found => (light, best) = (shift, found.ok().or(best)),
        }
    }
    Ok(best)
}
