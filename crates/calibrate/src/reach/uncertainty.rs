//! How far the fitted parameters can be trusted.

use nalgebra::{DMatrix, DVector};
use reachcast_models::Named;
use reachcast_models::plumbing::Role;

use super::columns::Column;
use super::descent::Slope;
use super::point::{K_HOURS, N, Point, Slot};
use super::problem::Problem;
use super::space::Space;
use crate::Error;
use crate::sums::{dot, gram};

/// A direction of the scaled normal matrix that is weaker than this is lost in the finite differences.
const UNSEEN: f64 = 1e-10;

pub(super) fn bound_warnings(space: &Space, point: &Point) -> Vec<String> {
    let warning = |slot: Slot| {
        let (range, name) = (space.range(slot), &space.range(slot).name);
        let bound = range.bound_at(point[slot])?;
        let side = if bound == range.low { "lower" } else { "upper" };
        let unused = point.branches[slot.branch()].gain == 0.0;
        let advice = match (slot, range.role, side) {
            (Slot::Gain(_), _, "lower") if bound == 0.0 => {
                "this inflow explains nothing of the outflow"
            }
            _ if unused => return None,
            _ if range.given => "a better fit may lie beyond it",
            // No lag, or a single reservoir, is an answer and no sign of a range that is too narrow.
            (Slot::Lag(_), _, "lower") | (_, Some(Role::Order), "lower") => return None,
            (_, Some(Role::Order), _) => {
                "more and smaller reservoirs act like a lag, so the fit will gain little beyond it"
            }
            _ if range
                .limits
                .check(
                    String::new,
                    bound + if side == "lower" { -1e-9 } else { 1e-9 } * range.size(bound),
                )
                .is_err() =>
            {
                "the model allows nothing beyond it"
            }
            _ => "a better fit may lie beyond it: give it a wider range",
        };
        Some(format!(
            "{name} is on its {side} bound, {}; {advice}",
            short(bound)
        ))
    };
    space.free_at(point).filter_map(warning).collect()
}

/// Six significant digits at most.
fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || rounded.abs() >= 1e-4 {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The standard error of each free parameter. Adds a warning if the data leave some undetermined.
pub(super) fn standard_errors(
    problem: Problem,
    point: &Point,
    warnings: &mut Vec<String>,
) -> Result<Named<Option<f64>>, Error> {
    let space = problem.space;
    let trial = problem.evaluate_one(point.clone())?;
    let slope = Slope {
        problem,
        focus: None,
    };
    let mut jacobian = slope.jacobians(&[&trial])?.remove(0);
    smooth_corners(problem, point, &slope.slots(point), &mut jacobian)?;
    let inside = |(slot, _): &(Slot, Column)| space.range(*slot).bound_at(point[*slot]).is_none();
    let (slots, columns): (Vec<Slot>, Vec<Column>) = slope
        .slots(point)
        .into_iter()
        .zip(jacobian)
        .filter(inside)
        .unzip();
    let residuals = problem.combine(&problem.residual_terms(&trial));
    let columns: Vec<&[f64]> = columns.iter().map(|column| &column[..]).collect();
    let signal = dot(&problem.runner.target, &problem.runner.target);
    let errors = coordinate_errors(&columns, &residuals, problem.runner.count(), signal);

    let vague = |error: &Option<f64>| error.is_none_or(|error| error > 1.0);
    let names: Vec<&str> = slots
        .iter()
        .zip(&errors)
        .filter(|(_, error)| vague(error))
        .map(|(&slot, _)| space.range(slot).name.as_str())
        .collect();
    if !names.is_empty() {
        warnings.push(format!(
            "the data cannot determine {}: quite different values fit about as well; fix some, or choose a simpler model",
            names.join(", ")
        ));
    }
    let named = space.free_at(point).map(|slot| {
        let (range, place) = (
            space.range(slot),
            slots.iter().position(|&inside| inside == slot),
        );
        (
            range.name.clone(),
            place.and_then(|place| Some(errors[place]? * range.size(point[slot]))),
        )
    });
    Ok(named.collect())
}

/// With a fractional last reservoir the wave's spread falls with `n` in scallops, and its slope just
/// below a whole number is zero. A secant over one reservoir gives the trend instead.
fn smooth_corners<'a>(
    problem: Problem<'a>,
    point: &Point,
    slots: &[Slot],
    jacobian: &mut [Column<'a>],
) -> Result<(), Error> {
    let space = problem.space;
    for index in (0..point.branches.len())
        .filter(|&index| space.has_corners(point, index) && !problem.calibration.is_coupled())
    {
        let [Some(order), Some(time)] = [N, K_HOURS].map(|place| {
            slots
                .iter()
                .position(|&slot| slot == Slot::Own(index, place))
        }) else {
            continue;
        };
        let branch = &point.branches[index];
        let fewer = (branch.values[N] - 0.5).clamp(1.0, 99.0);
        let requests = [fewer, fewer + 1.0].map(|n| {
            let mut request = problem.request(point, index);
            request.branch.values = vec![n, space.kind.storage_hours(branch) / n];
            request
        });
        if let [Some(low), Some(high)] =
            &problem.runner.run(&requests, problem.precision, false)?[..]
        {
            // More reservoirs of the same size are more reservoirs in the same time, and then a longer time.
            let weight = branch.gain / (1.0 + 1.0 / fewer).ln();
            jacobian[order] =
                problem.combine(&[(weight, high), (-weight, low), (1.0, &jacobian[time])]);
        }
    }
    Ok(())
}

/// Sandwich estimates, by whichever of two models of the residuals gives the larger error: an
/// autoregression holds on a short flood, and Newey–West also when floods have larger errors.
///
/// `signal` is the sum of squares of the outflow, against which a column can be called empty.
fn coordinate_errors(
    columns: &[&[f64]],
    residuals: &[f64],
    count: usize,
    signal: f64,
) -> Vec<Option<f64>> {
    let p = columns.len();
    if p == 0 || count <= p {
        return vec![None; p];
    }
    let normal = gram(columns);
    let scales = normal.diagonal().map(|sum| {
        if sum > 1e-16 * signal && sum.is_normal() {
            sum.sqrt().recip()
        } else {
            0.0
        }
    });
    let scaled = normal.map_with_location(|i, j, sum| sum * scales[i] * scales[j]);
    let Some(eigen) = scaled.try_symmetric_eigen(f64::EPSILON, 10_000) else {
        return vec![None; p];
    };
    let seen = eigen
        .eigenvalues
        .map(|value| if value > UNSEEN { value.recip() } else { 0.0 });
    let inverse =
        (&eigen.eigenvectors * DMatrix::from_diagonal(&seen) * eigen.eigenvectors.transpose())
            .map_with_location(|i, j, entry| entry * scales[i] * scales[j]);

    let squares = dot(residuals, residuals);
    let persistence = if squares > 0.0 {
        (dot(&residuals[1..], &residuals[..residuals.len() - 1]) / squares).clamp(0.0, 0.9999)
    } else {
        0.0
    };
    // Andrews' (1991) width for Bartlett weights.
    let width = 1.1447
        * ((2.0 * persistence / (1.0 - persistence * persistence)).powi(2) * count as f64).cbrt();
    let width = (width.ceil() as usize).clamp(1, (count / 4).max(1));
    let error = |i: usize| {
        let unseen = (0..p)
            .filter(|&k| seen[k] == 0.0)
            .map(|k| eigen.eigenvectors[(i, k)].powi(2))
            .sum::<f64>();
        let influence = influence(columns, &inverse.column(i).into());
        let variance = (autoregressive(&influence, persistence) * squares / count as f64)
            .max(newey_west(&influence, residuals, width));
        Some((variance * count as f64 / (count - p) as f64).sqrt())
            .filter(|error| unseen < 1e-4 && error.is_finite())
    };
    (0..p).map(error).collect()
}

/// How much an error at each step moves one parameter.
fn influence(columns: &[&[f64]], weights: &DVector<f64>) -> Vec<f64> {
    let mut influence = vec![0.0; columns[0].len()];
    for (column, &weight) in columns.iter().zip(weights) {
        influence
            .iter_mut()
            .zip(&column[..])
            .for_each(|(sum, slope)| *sum += weight * slope);
    }
    influence
}

/// `Σₛ Σₜ influenceₛ · influenceₜ · persistence^|s − t|`.
fn autoregressive(influence: &[f64], persistence: f64) -> f64 {
    let (mut total, mut past) = (0.0, 0.0);
    for value in influence {
        total += value * (value + 2.0 * past);
        past = persistence * (past + value);
    }
    total
}

/// Bartlett's weights amount to the squares of sums over a moving window.
fn newey_west(influence: &[f64], residuals: &[f64], width: usize) -> f64 {
    let score = |t: usize| influence.get(t).map_or(0.0, |value| value * residuals[t]);
    let (mut total, mut window) = (0.0, 0.0);
    for t in 0..influence.len() + width {
        window += score(t) - t.checked_sub(width).map_or(0.0, score);
        total += window * window;
    }
    total / width as f64
}
