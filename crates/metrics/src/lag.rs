//! The travel time between two gauges, by the cross-correlation of their changes.

/// The longest shift that is tried, in values.
const LONGEST_SHIFT: usize = 500;
/// No more values than this are compared, so that the cost stays linear.
const MOST_VALUES: usize = 100_000;
/// Changes that correlate less than this do not show a travel time.
const CONVINCING: f64 = 0.4;

/// The travel time in steps, and its correlation. Where noise hides the changes from one step to
/// the next, those between means of several steps are tried.
pub fn travel_steps(inflow: &[f64], outflow: &[f64], step_hours: f64) -> Option<(f64, f64)> {
    let [inflow, outflow] = &without_long_gaps(inflow, outflow);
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

/// The two series, with no gap of either longer than any shift that is tried.
fn without_long_gaps(inflow: &[f64], outflow: &[f64]) -> [Vec<f64>; 2] {
    let mut unshared = 0;
    let pairs = inflow.iter().zip(outflow).filter(|(a, b)| {
        unshared = if (*a + *b).is_nan() { unshared + 1 } else { 0 };
        unshared <= LONGEST_SHIFT
    });
    <(Vec<f64>, Vec<f64>)>::into(pairs.unzip())
}
