//! How well the crest of each flood was foreseen.

use serde::Serialize;

use crate::Error;
use crate::pairs::{check, check_step};
use crate::peaks::flood_windows;

/// The crest of one flood, and what each forecast before it made of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ForecastCrest {
    /// The place of the highest reading, from zero.
    pub index: usize,
    /// That reading.
    pub observed: f64,
    /// One for each forecast that had the crest within its horizon, the latest first.
    pub leads: Vec<CrestError>,
}

/// The crest as one forecast gave it: its highest value between the troughs on both sides.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CrestError {
    /// How long before the observed crest it was issued.
    pub lead_hours: f64,
    /// The height that it gave.
    pub forecast: f64,
    /// That less the observed height.
    pub error: f64,
    /// How long its crest comes after the observed one.
    pub time_error_hours: f64,
}

/// The crests of the `largest` floods, which are told apart as in [`flood_peaks`](crate::flood_peaks).
///
/// `forecast(i, lead)` is the value for `i + lead` as issued at `i`, for leads from 1 to
/// `horizon_steps`. NaN marks a missing reading or forecast.
///
/// # Errors
/// [`Error::TooLarge`] or [`Error::Step`] for such input.
///
/// # Examples
/// ```
/// let observed = [1.0, 1.0, 4.0, 10.0, 6.0, 1.0];
/// let late = |issue: usize, lead: usize| 0.9 * observed[(issue + lead - 1).min(5)];
/// let crests = reachcast_metrics::crest_errors(&observed, late, 3, 6.0, 1)?;
/// let last = crests[0].leads[0];
/// assert_eq!((last.lead_hours, last.error, last.time_error_hours), (6.0, -1.0, 6.0));
/// # Ok::<(), reachcast_metrics::Error>(())
/// ```
pub fn crest_errors(
    observed: &[f64],
    forecast: impl Fn(usize, usize) -> f64,
    horizon_steps: usize,
    step_hours: f64,
    largest: usize,
) -> Result<Vec<ForecastCrest>, Error> {
    check(observed, observed)?;
    check_step(step_hours)?;
    let windows = flood_windows(observed, observed, largest).into_iter();
    let crests = windows.filter_map(|window| {
        let (index, height) = highest(window.clone().map(|at| (at, observed[at])))?;
        let error = |lead: usize| {
            let issue = index - lead;
            let end = (issue + 1).saturating_add(horizon_steps).min(window.end);
            let targets = window.start.max(issue + 1)..end;
            let (at, value) = highest(targets.map(|at| (at, forecast(issue, at - issue))))?;
            Some(CrestError {
                lead_hours: lead as f64 * step_hours,
                forecast: value,
                error: value - height,
                time_error_hours: (at as f64 - index as f64) * step_hours,
            })
        };
        Some(ForecastCrest {
            index,
            observed: height,
            leads: (1..=horizon_steps.min(index)).filter_map(error).collect(),
        })
    });
    let mut crests: Vec<ForecastCrest> = crests.collect();
    crests.sort_by_key(|crest| crest.index);
    Ok(crests)
}

/// The first of the highest values, with its place.
fn highest(values: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    let known = values.filter(|(_, value)| !value.is_nan());
    known.reduce(|a, b| if b.1 > a.1 { b } else { a })
}
