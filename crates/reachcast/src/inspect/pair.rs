//! How the outflow of a reach follows its inflow.

use serde::Serialize;

use crate::data::{Gauge, Reach};
use crate::text::four_digits;

/// The longest shift that is tried, in values.
const LONGEST_SHIFT: usize = 500;
/// No more values than this are compared, so that the cost stays linear.
const MOST_VALUES: usize = 100_000;
/// Changes that correlate less than this do not show a travel time.
const CONVINCING: f64 = 0.4;

/// An upstream and a downstream record, compared.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Pair {
    /// The number of times at which every gauge has a value.
    pub shared_steps: usize,
    /// The shift at which the changes of total inflow and of outflow correlate best, in hours;
    /// negative if the outflow moves first. None if no shift is convincing.
    pub travel_time_hours: Option<f64>,
    /// The correlation at that shift.
    pub correlation: Option<f64>,
    /// Water out over water in, at the shared times. None for levels.
    pub volume_ratio: Option<f64>,
    /// Whether the gauges look swapped.
    pub swapped: bool,
    /// The records on their one axis, to draw.
    #[serde(skip)]
    pub reach: Reach,
}

impl Pair {
    pub(super) fn of(reach: &Reach, warnings: &mut Vec<String>) -> Option<Self> {
        let upstream: Vec<_> = reach
            .drivers()
            .filter(|it| it.role().is_upstream())
            .collect();
        let outflow = reach.target().filter(|_| !upstream.is_empty())?.si();
        // Levels hold no volume, and only the shape of their changes counts.
        let is_on_flows = reach.outflow().is_some() && upstream.len() == reach.inflows().len();
        let weight = |gauge: &&Gauge| {
            if is_on_flows {
                1.0
            } else {
                1.0 / unrest(gauge.si())
            }
        };
        let weights: Vec<f64> = upstream.iter().map(weight).collect();
        let total = |at: usize| {
            upstream
                .iter()
                .zip(&weights)
                .map(|(it, weight)| weight * it.si()[at])
                .sum()
        };
        let inflow: Vec<f64> = (0..outflow.len()).map(total).collect();
        let shared = || (0..outflow.len()).filter(|at| !(inflow[*at] + outflow[*at]).is_nan());
        let volume = |flow: &[f64]| shared().map(|at| flow[at]).sum::<f64>();
        let volume_ratio = Some(volume(outflow) / volume(&inflow))
            .filter(|ratio| ratio.is_finite() && is_on_flows);
        let step_hours = reach.axis().step_hours();
        let period = shared().next().zip(shared().next_back());
        let lag = period.and_then(|(first, last)| {
            let [inflow, outflow] =
                without_long_gaps(&inflow[first..=last], &outflow[first..=last]);
            lag(&inflow, &outflow, step_hours)
        });
        let travel_time_hours = lag.map(|(steps, _)| steps * step_hours);
        let loses_water = volume_ratio.is_some_and(|ratio| ratio < 0.9);
        // A lead of a small part of a step is within the error of the estimate.
        let swapped = lag.is_some_and(|(steps, _)| steps < if loses_water { 0.0 } else { -0.25 });
        let mut warn = |text: String| warnings.push(format!("{}: {text}", reach.name()));
        if let Some(hours) = travel_time_hours.filter(|_| swapped) {
            warn(format!(
                "inflow and outflow look swapped: the outflow moves {} h before the inflow",
                four_digits(-hours)
            ));
        }
        match volume_ratio {
            _ if period.is_none() => warn("inflow and outflow have no time in common".to_owned()),
            Some(ratio) if !(0.5..=2.0).contains(&ratio) && !swapped => warn(format!(
                "the outflow has {} times the volume of the inflow; check the units, the order of the gauges, and for a missing tributary",
                four_digits(ratio)
            )),
            _ => {}
        }
        Some(Self {
            shared_steps: shared().count(),
            travel_time_hours,
            correlation: lag.map(|(_, correlation)| correlation),
            volume_ratio,
            swapped,
            reach: reach.clone(),
        })
    }
}

/// The two series, with no gap of either longer than any shift that is tried.
fn without_long_gaps(inflow: &[f64], outflow: &[f64]) -> [Vec<f64>; 2] {
    let mut unshared = 0;
    let pairs = inflow.iter().zip(outflow).filter(|(a, b)| {
        unshared = if (*a + *b).is_nan() { unshared + 1 } else { 0 };
        unshared <= LONGEST_SHIFT
    });
    <(Vec<f64>, Vec<f64>)>::into(pairs.unzip())
}

/// The root of the sum of squared changes from step to step, or 1 for a series that has none.
fn unrest(values: &[f64]) -> f64 {
    let squares = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
    let sum: f64 = squares.filter(|square| square.is_finite()).sum();
    if sum > 0.0 { sum.sqrt() } else { 1.0 }
}

/// The travel time in steps, and its correlation. Where noise hides the changes from one step to
/// the next, those between means of several steps are tried.
fn lag(inflow: &[f64], outflow: &[f64], step_hours: f64) -> Option<(f64, f64)> {
    // The shifts should reach over five days.
    let finest = (120.0 / step_hours / LONGEST_SHIFT as f64)
        .ceil()
        .min(inflow.len() as f64 / 2000.0)
        .max(1.0) as usize;
    let blocks = (0..6).map(|doubling| finest << doubling);
    let usable = blocks.take_while(|block| *block == 1 || inflow.len() / block >= 40);
    let found = usable.filter_map(|block| {
        let (shift, correlation) = best_shift(&changes(inflow, block), &changes(outflow, block))?;
        Some((shift * block as f64, correlation))
    });
    let mut best: Option<(f64, f64)> = None;
    for candidate in found.filter(|found| found.1 >= CONVINCING) {
        if candidate.1 >= 0.65 {
            return Some(candidate);
        }
        best = best
            .filter(|best| best.1 >= candidate.1)
            .or(Some(candidate));
    }
    best
}

/// The change from each mean of `block` values to the next, zero over a gap, scaled to unit length.
fn changes(flow: &[f64], block: usize) -> Vec<f64> {
    let means = flow
        .chunks_exact(block)
        .take(MOST_VALUES)
        .map(|values| values.iter().sum::<f64>() / block as f64);
    let means: Vec<f64> = means.collect();
    let change = |pair: &[f64]| {
        Some(pair[1] - pair[0])
            .filter(|change| change.is_finite())
            .unwrap_or(0.0)
    };
    let changes: Vec<f64> = means.windows(2).map(change).collect();
    let length = changes
        .iter()
        .map(|change| change * change)
        .sum::<f64>()
        .sqrt();
    changes.iter().map(|change| change / length).collect()
}

/// The shift with the largest correlation, placed between steps by a parabola through three.
fn best_shift(inflow: &[f64], outflow: &[f64]) -> Option<(f64, f64)> {
    let reach = (inflow.len() / 2).min(LONGEST_SHIFT);
    let correlation = |at: usize| {
        let (early, late) = (
            &inflow[reach.saturating_sub(at)..],
            &outflow[at.saturating_sub(reach)..],
        );
        early.iter().zip(late).map(|(a, b)| a * b).sum::<f64>()
    };
    let correlations: Vec<f64> = (0..=2 * reach).map(correlation).collect();
    let best = (1..2 * reach).max_by(|a, b| correlations[*a].total_cmp(&correlations[*b]))?;
    let (before, peak, after) = (
        correlations[best - 1],
        correlations[best],
        correlations[best + 1],
    );
    let between = 0.5 * (after - before) / (2.0 * peak - before - after);
    (peak >= before.max(after) && between.is_finite())
        .then_some((best as f64 - reach as f64 + between, peak.min(1.0)))
}
