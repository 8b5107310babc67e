//! Scores of bands and quantiles.

use crate::Error;
use crate::pairs::{check, pairs};

/// The share of observations, from 0 to 1, that lie within their band, its edges included.
///
/// Times with a missing (NaN) observation or edge are left out.
///
/// # Errors
/// [`Error::Lengths`] or [`Error::TooLarge`] for such input; [`Error::NothingToScore`] when no
/// time is complete.
///
/// # Examples
/// ```
/// assert_eq!(reachcast_metrics::coverage(&[5.0, 9.0], &[4.0, 4.0], &[6.0, 6.0]), Ok(0.5));
/// ```
pub fn coverage(observed: &[f64], lower: &[f64], upper: &[f64]) -> Result<f64, Error> {
    check(observed, lower)?;
    check(observed, upper)?;
    let complete = pairs(observed, lower).filter(|&(i, _, _)| !upper[i].is_nan());
    mean(complete.map(|(i, flow, low)| f64::from(low <= flow && flow <= upper[i])))
}

/// The mean pinball loss, in the flow's unit, of forecasts of the quantile at `level`.
///
/// Times with a missing (NaN) value are left out.
///
/// # Errors
/// [`Error::Levels`] unless `level` lies between 0 and 1; otherwise as [`coverage`].
///
/// # Examples
/// ```
/// // For the upper quartile, too low costs three times as much as too high.
/// assert_eq!(reachcast_metrics::pinball_loss(&[14.0], &[10.0], 0.75), Ok(3.0));
/// assert_eq!(reachcast_metrics::pinball_loss(&[6.0], &[10.0], 0.75), Ok(1.0));
/// ```
pub fn pinball_loss(observed: &[f64], quantile: &[f64], level: f64) -> Result<f64, Error> {
    check(observed, quantile)?;
    check_levels(&[level])?;
    mean(pairs(observed, quantile).map(|(_, flow, forecast)| pinball(flow - forecast, level)))
}

/// The continuous ranked probability score, in the flow's unit, of one forecast given as
/// `quantiles` at the probabilities `levels`.
///
/// It is exact for the distribution that is linear between the quantiles and ends at the outermost
/// two. A forecast of a single value scores its absolute error.
///
/// # Errors
/// [`Error::Levels`], [`Error::Quantiles`], [`Error::Lengths`] or [`Error::TooLarge`] for such
/// input; [`Error::NothingToScore`] when `observed` is not finite.
///
/// # Examples
/// ```
/// let score = reachcast_metrics::crps(13.0, &[0.1, 0.9], &[10.0, 10.0])?;
/// assert!((score - 3.0).abs() < 1e-12);
/// # Ok::<(), reachcast_metrics::Error>(())
/// ```
pub fn crps(observed: f64, levels: &[f64], quantiles: &[f64]) -> Result<f64, Error> {
    check(levels, quantiles)?;
    check_levels(levels)?;
    if quantiles[0].is_nan() || !quantiles.is_sorted() {
        return Err(Error::Quantiles);
    }
    if !observed.is_finite() {
        return Err(Error::NothingToScore);
    }
    // Twice the pinball loss, integrated over the level. Points are (level, error).
    let errors = quantiles.iter().map(|quantile| observed - quantile);
    let end = (1.0, observed - quantiles[quantiles.len() - 1]);
    let (mut from, mut sum) = ((0.0, observed - quantiles[0]), 0.0);
    for to in levels.iter().copied().zip(errors).chain([end]) {
        if from.1 > 0.0 && to.1 < 0.0 {
            let crossing = (from.0 + (to.0 - from.0) * from.1 / (from.1 - to.1), 0.0);
            sum += loss_between(from, crossing);
            from = crossing;
        }
        sum += loss_between(from, to);
        from = to;
    }
    Ok(2.0 * sum)
}

/// Simpson's rule, which is exact where the error keeps its sign.
fn loss_between(from: (f64, f64), to: (f64, f64)) -> f64 {
    let middle = pinball(0.5 * (from.1 + to.1), 0.5 * (from.0 + to.0));
    (pinball(from.1, from.0) + 4.0 * middle + pinball(to.1, to.0)) * (to.0 - from.0) / 6.0
}

fn pinball(error: f64, level: f64) -> f64 {
    (level * error).max((level - 1.0) * error)
}

fn check_levels(levels: &[f64]) -> Result<(), Error> {
    let inside = levels.iter().all(|&level| level > 0.0 && level < 1.0);
    let valid = inside && !levels.is_empty() && levels.is_sorted_by(|a, b| a < b);
    valid.then_some(()).ok_or(Error::Levels)
}

fn mean(values: impl Iterator<Item = f64>) -> Result<f64, Error> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
    let mean = (count > 0.0).then_some(sum / count);
    mean.ok_or(Error::NothingToScore)
}
