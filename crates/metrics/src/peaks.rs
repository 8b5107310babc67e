//! The peaks of the floods in a record.

use std::ops::Range;

use serde::Serialize;

use crate::Error;
use crate::pairs::{check, check_step, pairs};

/// A rise below this share of the record's largest is no flood.
const SMALLEST_RISE: f64 = 0.1;

/// The observed and the simulated peak of one flood.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Peak {
    /// The place of the observed peak in the series, from zero.
    pub index: usize,
    /// The observed peak, in the flow's unit.
    pub observed: f64,
    /// The highest simulated flow of that flood.
    pub simulated: f64,
    /// How far the simulated peak lies above the observed, in percent, if that is above zero.
    pub error_percent: Option<f64>,
    /// How long the simulated peak comes after the observed, in hours.
    pub time_error_hours: f64,
}

impl Peak {
    /// The first highest value of each series, among the times in `window` that have both.
    pub(crate) fn within(
        observed: &[f64],
        simulated: &[f64],
        window: Range<usize>,
        step_hours: f64,
    ) -> Option<Self> {
        let start = window.start;
        let both = pairs(&observed[window.clone()], &simulated[window]);
        let (at, observed, _) = both.clone().reduce(|a, b| if b.1 > a.1 { b } else { a })?;
        let (simulated_at, _, simulated) = both.reduce(|a, b| if b.2 > a.2 { b } else { a })?;
        let error = 100.0 * (simulated - observed) / observed;
        Some(Self {
            index: start + at,
            observed,
            simulated,
            error_percent: (observed > 0.0 && error.is_finite()).then_some(error),
            time_error_hours: (simulated_at as f64 - at as f64) * step_hours,
        })
    }
}

/// The peaks of the `largest` highest floods of a record, in order of time.
///
/// Heights count from the record's lowest flow. A peak is a flood of its own when the flow falls to
/// half its height before it reaches any higher peak, and it is at least a tenth as high as the
/// highest. A peak at either end of the record is left out, as the true one may lie beyond. The
/// simulated peak is sought between the troughs on both sides. NaN marks a missing value.
///
/// # Errors
/// [`Error::Lengths`], [`Error::TooLarge`] or [`Error::Step`] for such input.
///
/// # Examples
/// ```
/// let observed = [1.0, 10.0, 6.0, 1.0, 1.0, 20.0, 8.0, 1.0];
/// let simulated = [1.0, 7.0, 9.0, 1.0, 1.0, 22.0, 8.0, 1.0];
/// let peaks = reachcast_metrics::flood_peaks(&observed, &simulated, 3.0, 5)?;
/// assert_eq!((peaks[0].error_percent, peaks[0].time_error_hours), (Some(-10.0), 3.0));
/// assert_eq!((peaks[1].error_percent, peaks[1].time_error_hours), (Some(10.0), 0.0));
/// # Ok::<(), reachcast_metrics::Error>(())
/// ```
pub fn flood_peaks(
    observed: &[f64],
    simulated: &[f64],
    step_hours: f64,
    largest: usize,
) -> Result<Vec<Peak>, Error> {
    check(observed, simulated)?;
    check_step(step_hours)?;
    let mut peaks: Vec<Peak> = flood_windows(observed, simulated, largest)
        .into_iter()
        .filter_map(|window| Peak::within(observed, simulated, window, step_hours))
        .collect();
    peaks.sort_by_key(|peak| peak.index);
    Ok(peaks)
}

/// The highest floods from trough to trough, among the times that have both values.
pub(crate) fn flood_windows(
    observed: &[f64],
    simulated: &[f64],
    largest: usize,
) -> Vec<Range<usize>> {
    let (indices, flows): (Vec<usize>, Vec<f64>) =
        pairs(observed, simulated).map(|(i, o, _)| (i, o)).unzip();
    let window = |(first, last): (usize, usize)| indices[first]..indices[last] + 1;
    floods(&flows, largest).into_iter().map(window).collect()
}

/// The first and last index of each of the highest floods in a series without gaps.
fn floods(flows: &[f64], largest: usize) -> Vec<(usize, usize)> {
    let lowest = flows.iter().copied().fold(f64::MAX, f64::min);
    let highest = flows.iter().copied().fold(f64::MIN, f64::max);
    let floor = lowest + SMALLEST_RISE * (highest - lowest);
    let is_top = |i: usize| {
        (i == 0 || flows[i] > flows[i - 1]) && flows.get(i + 1).is_none_or(|&next| flows[i] >= next)
    };
    let mut tops: Vec<usize> = (0..flows.len())
        .filter(|&i| flows[i] > floor && is_top(i))
        .collect();
    tops.sort_by(|&a, &b| flows[b].total_cmp(&flows[a]));

    // Each sample is claimed once, by the highest top that reaches it, so the time is linear.
    let mut claimed = vec![false; flows.len()];
    let mut found = Vec::new();
    for top in tops {
        if found.len() == largest {
            break;
        }
        if claimed[top] {
            continue;
        }
        let half = 0.5 * (lowest + flows[top]);
        let ends = |&i: &usize| claimed[i] || flows[i] <= half;
        let (before, after) = ((0..top).rfind(ends), (top + 1..flows.len()).find(ends));
        let shoulder = before.iter().chain(&after).any(|&i| claimed[i]);
        let crest = before.map_or(0, |i| i + 1)..after.unwrap_or(flows.len());
        claimed[crest.clone()].fill(true);
        if !shoulder && top > 0 && top + 1 < flows.len() {
            // A late simulation peaks outside the crest, so look a few crest lengths further.
            let reach = 2 * crest.len() + 2;
            let earlier = (crest.start.saturating_sub(reach)..crest.start).rev();
            let later = crest.end..flows.len().min(crest.end + reach);
            let first = trough(flows, half, earlier).unwrap_or(crest.start);
            found.push((first, trough(flows, half, later).unwrap_or(crest.end - 1)));
        }
    }
    found
}

/// The furthest of the lowest points along `way`, before the flow climbs above `half` again.
fn trough(flows: &[f64], half: f64, way: impl Iterator<Item = usize>) -> Option<usize> {
    way.take_while(|&i| flows[i] <= half)
        .reduce(|a, b| if flows[b] <= flows[a] { b } else { a })
}
