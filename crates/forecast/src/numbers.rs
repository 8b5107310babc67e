//! Small numerical tools.

/// The sum of products, as far as both slices go.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<4>(), b[..len].as_chunks::<4>());
    // Four sums that do not wait for each other.
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// The mean of the values that are not NaN, or zero if there is none.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let known = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / f64::max(count, 1.0)
}

/// As [`mean`], the root of the mean square.
pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// The cosine between two series about zero, over the pairs that have both values.
pub(crate) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let pairs = a.iter().zip(b).filter(|(a, b)| !(*a + *b).is_nan());
    let sums = pairs.fold([0.0; 3], |it, (a, b)| {
        [it[0] + a * b, it[1] + a * a, it[2] + b * b]
    });
    sums[0] / (sums[1] * sums[2]).sqrt().max(1e-300)
}

/// The change over each `span` of steps; NaN where either end is a gap.
pub(crate) fn changes(values: &[f64], span: usize) -> Vec<f64> {
    let later = values.iter().skip(span);
    later
        .zip(values)
        .map(|(after, before)| after - before)
        .collect()
}

pub(crate) fn finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    values.into_iter().all(|value| value.is_finite())
}

/// Whole numbers from 1 to `top`, each about `ratio` times the last.
pub(crate) fn ladder(top: usize, ratio: f64) -> Vec<usize> {
    let next = |&step: &usize| {
        let above = ((step as f64 * ratio).round() as usize).max(step + 1);
        (step < top).then_some(above.min(top))
    };
    std::iter::successors(Some(1), next).collect()
}

/// The value of `table` at a real index, on the line through the nearest two.
pub(crate) fn between(table: &[f64], index: f64) -> f64 {
    let below = (index.max(0.0) as usize).min(table.len().saturating_sub(2));
    let above = table.get(below + 1).unwrap_or(&table[below]);
    table[below] + (index - below as f64) * (above - table[below])
}

/// The quantile of values that are sorted and not empty.
pub(crate) fn quantile(sorted: &[f64], level: f64) -> f64 {
    between(sorted, level * (sorted.len() - 1) as f64)
}

/// The value that this share of `values` is below, or zero if there is none.
pub(crate) fn ranked(mut values: Vec<f64>, level: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = (level * last as f64) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The anchors on either side of a `lead` that is not beyond the last, and the share of each.
pub(crate) fn around<T>(
    anchors: &[T],
    lead_of: impl Fn(&T) -> usize,
    lead: usize,
) -> [(usize, f64); 2] {
    let above = anchors.partition_point(|anchor| lead_of(anchor) < lead);
    let below = above.saturating_sub(1);
    let (from, to) = (lead_of(&anchors[below]), lead_of(&anchors[above]));
    let share = (to - lead) as f64 / (to - from).max(1) as f64;
    [(below, share), (above, 1.0 - share)]
}

/// The weighted mean of two lists.
pub(crate) fn mixed<'a>(a: &'a [f64], b: &'a [f64], share_of_a: f64) -> impl Iterator<Item = f64> {
    let pairs = a.iter().zip(b);
    pairs.map(move |(a, b)| share_of_a * a + (1.0 - share_of_a) * b)
}

pub(crate) fn slices(series: &[Vec<f64>]) -> Vec<&[f64]> {
    series.iter().map(Vec::as_slice).collect()
}

/// Fills each gap (NaN) with a straight line, or at the ends with the nearest value.
pub fn interpolated(values: &[f64]) -> Vec<f64> {
    let mut filled = values.to_vec();
    let mut last = None;
    for at in (0..values.len()).filter(|&at| !values[at].is_nan()) {
        match last.replace(at) {
            None => filled[..at].fill(values[at]),
            Some(from) => (from + 1..at).for_each(|gap| {
                let share = (gap - from) as f64 / (at - from) as f64;
                filled[gap] = values[from] + share * (values[at] - values[from]);
            }),
        }
    }
    if let Some(last) = last {
        filled[last..].fill(values[last]);
    }
    filled
}

/// Where `cost` is least: the best of a grid of `intervals`, whose spacing is then halved.
pub(crate) fn least_at(
    cost: impl Fn(f64) -> f64,
    low: f64,
    high: f64,
    intervals: u32,
    halvings: u32,
) -> f64 {
    let mut spacing = (high - low) / f64::from(intervals);
    let better = |best: (f64, f64), at: f64| match cost(at) {
        found if found < best.1 => (at, found),
        _ => best,
    };
    let grid = (0..=intervals).map(|at| low + spacing * f64::from(at));
    let mut best = grid.fold((high, f64::INFINITY), better);
    for _ in 0..halvings {
        spacing *= 0.5;
        let around = [best.0 - spacing, best.0 + spacing].into_iter();
        best = around
            .filter(|at| (low..=high).contains(at))
            .fold(best, better);
    }
    best.0
}
