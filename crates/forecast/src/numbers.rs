//! Small numerical tools.

/// The sum of products, as far as both slices go.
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

pub(crate) fn finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    values.into_iter().all(|value| value.is_finite())
}

/// Whole numbers from 1 to `top`, each about `ratio` times the last.
pub(crate) fn ladder(top: usize, ratio: f64) -> Vec<usize> {
    let next = |&rung: &usize| {
        let above = ((rung as f64 * ratio).round() as usize).max(rung + 1);
        (rung < top).then_some(above.min(top))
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

/// Fills each gap (NaN) with a straight line, or at the ends with the nearest value.
pub(crate) fn interpolated(values: &[f64]) -> Vec<f64> {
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

/// Solves a symmetric positive system in place from its lower triangle, which is spoilt.
pub(crate) fn solve_positive(matrix: &mut [f64], right: &mut [f64]) -> Option<()> {
    let n = right.len();
    for i in 0..n {
        let (above, row) = matrix.split_at_mut(i * n);
        for (j, other) in above.chunks_exact(n).enumerate() {
            row[j] = (row[j] - dot(&row[..j], other)) / other[j];
        }
        let pivot = row[i] - dot(&row[..i], &row[..i]);
        row[i] = (pivot > 0.0).then(|| pivot.sqrt())?;
        right[i] = (right[i] - dot(&row[..i], right)) / row[i];
    }
    for i in (0..n).rev() {
        let solved = right[i] / matrix[i * n + i];
        right[i] = solved;
        for (right, value) in right[..i].iter_mut().zip(&matrix[i * n..]) {
            *right -= value * solved;
        }
    }
    finite(&*right).then_some(())
}
