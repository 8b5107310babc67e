//! The observed unit hydrograph.

use nalgebra::{DMatrix, DVector};
use reachcast_optimise::plumbing::nonnegative_least_squares;

use crate::error::{Error, complete, possible, same_length};

/// Deconvolution takes time as the square of the length.
pub(crate) const LONGEST_EVENT: usize = 20_000;
/// A longer unit hydrograph is a broken line through this many ordinates.
const MOST_KNOTS: usize = 100;
/// Smoothing may raise the sum of squared errors by this factor, so exact data stay exact.
const ALLOWED_MISFIT: f64 = 1.25;
/// The unit hydrograph lasts from when this share of the input has come to the end of the output.
const BULK: f64 = 0.9;

/// The ordinates `u` for which `runoff[i] ≈ Σ u[k]·excess[i − k]`, in runoff's unit per unit of excess.
///
/// Plain deconvolution of a real storm oscillates. This is non-negative least squares with a
/// penalty on second differences, as heavy as it can be while the squared error stays within 1.25
/// times its least. The ordinates span the time from when nine tenths of the excess have fallen to
/// the end of the runoff.
///
/// # Errors
/// [`Error::Lengths`], [`Error::Gap`], [`Error::Sample`] for a negative or infinite value,
/// [`Error::NoRain`] or [`Error::NoRise`] if a series is all zero, and [`Error::TooLong`].
///
/// # Examples
/// ```
/// let ordinates = reachcast_storms::deconvolve(&[2.0, 1.0, 0.0, 0.0], &[2.0, 7.0, 7.0, 2.0])?;
/// assert!(ordinates.iter().zip([1.0, 3.0, 2.0]).all(|(u, exact)| (u - exact).abs() < 1e-9));
/// # Ok::<(), reachcast_storms::Error>(())
/// ```
pub fn deconvolve(excess: &[f64], runoff: &[f64]) -> Result<Vec<f64>, Error> {
    same_length(excess, runoff)?;
    for (series, values) in [("rain", excess), ("flow", runoff)] {
        complete(series, values)?;
        possible(series, values, 0.0)?;
    }
    let steps = runoff.len();
    if steps > LONGEST_EVENT {
        let limit = LONGEST_EVENT;
        return Err(Error::TooLong { steps, limit });
    }
    let (fallen, run_off): (f64, f64) = (excess.iter().sum(), runoff.iter().sum());
    if fallen == 0.0 {
        return Err(Error::NoRain);
    }
    if run_off == 0.0 {
        return Err(Error::NoRise);
    }
    let mut so_far = 0.0;
    let bulk = excess.iter().position(|depth| {
        so_far += depth;
        so_far >= BULK * fallen
    });
    let shapes = broken_line(steps - bulk.unwrap_or(0), MOST_KNOTS);
    let knots = shapes.ncols();

    let mut system = DMatrix::zeros(steps, knots + 1);
    for (knot, shape) in shapes.column_iter().enumerate() {
        for (lag, &height) in shape.iter().enumerate().filter(|(_, h)| **h > 0.0) {
            for (row, depth) in (lag..steps).zip(excess) {
                system[(row, knot)] += height * depth / fallen;
            }
        }
    }
    let target = DVector::from_iterator(steps, runoff.iter().map(|flow| flow / run_off));
    system.set_column(knots, &target);
    // R has the same least-squares problem in few rows.
    let heights = smoothest(&system.qr().r());
    let ordinates = shapes * heights * (run_off / fallen);
    Ok(ordinates.as_slice().to_vec())
}

/// Hat functions on `length` points, one a column, at most `most` and evenly spaced.
pub fn broken_line(length: usize, most: usize) -> DMatrix<f64> {
    let spacing = (length - 1).div_ceil(most - 1).max(1);
    let knots = (length - 1).div_ceil(spacing) + 1;
    DMatrix::from_fn(length, knots, |point, knot| {
        (1.0 - point.abs_diff(knot * spacing) as f64 / spacing as f64).max(0.0)
    })
}

/// Solves `[matrix | target]` with the heaviest smoothing that the data allow.
fn smoothest(system: &DMatrix<f64>) -> DVector<f64> {
    let (rows, knots) = (system.nrows(), system.ncols() - 1);
    let (matrix, target) = (system.columns(0, knots), system.column(knots));
    let misfit = |heights: &DVector<f64>| (matrix * heights - target).norm_squared();
    let scale = matrix.norm() / (knots as f64).sqrt();
    let padded = target.into_owned().resize_vertically(rows + knots - 1, 0.0);
    let solve = |weight: f64| {
        let mut stacked = matrix.into_owned().resize_vertically(padded.len(), 0.0);
        // The response may start abruptly, but it ends at zero.
        for first in 0..knots - 1 {
            for (knot, factor) in (first..knots).zip([1.0, -2.0, 1.0]) {
                stacked[(rows + first, knot)] = factor * weight * scale;
            }
        }
        nonnegative_least_squares(&stacked, &padded)
    };
    let mut best = solve(0.0);
    let allowed = ALLOWED_MISFIT * misfit(&best);
    let (mut light, mut heavy) = (-5.0_f64, 3.0);
    for _ in 0..8 {
        let exponent = (light + heavy) / 2.0;
        let heights = solve(10_f64.powf(exponent));
        if misfit(&heights) <= allowed && heights.sum() > 0.0 {
            (best, light) = (heights, exponent);
        } else {
            heavy = exponent;
        }
    }
    best
}
