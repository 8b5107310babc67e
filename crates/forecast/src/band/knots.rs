//! A distribution as its quantiles at evenly spaced normal scores.

use crate::numbers::between;

pub(crate) const KNOTS: usize = 15;
pub(crate) const MIDDLE: usize = KNOTS / 2;
/// The knots at 5 and 95 %.
pub(crate) const LOWER: usize = MIDDLE - 4;
pub(crate) const UPPER: usize = MIDDLE + 4;
const SPACING: f64 = 1.6448536269514722 / 4.0;

pub(crate) type Knots = [f64; KNOTS];

/// The normal score of a knot.
pub(crate) fn score(knot: usize) -> f64 {
    (knot as f64 - MIDDLE as f64) * SPACING
}

/// The chance that a standard normal value is below `score`.
pub(crate) fn chance(score: f64) -> f64 {
    0.5 * libm::erfc(-score / std::f64::consts::SQRT_2)
}

pub(crate) fn value_at(knots: &Knots, score: f64) -> f64 {
    between(knots, score / SPACING + MIDDLE as f64)
}

/// The inverse of [`value_at`].
pub(crate) fn score_of(knots: &Knots, value: f64) -> f64 {
    let below = knots[1..KNOTS - 1].partition_point(|knot| *knot <= value);
    let width = (knots[below + 1] - knots[below]).max(1e-300);
    score(below) + SPACING * (value - knots[below]) / width
}

/// Adds an independent normal error, of one standard deviation below the median and another above.
pub(crate) fn widened(knots: Knots, spreads: [f64; 2]) -> Knots {
    if spreads == [0.0; 2] {
        return knots;
    }
    std::array::from_fn(|knot| {
        let apart = knots[knot] - knots[MIDDLE];
        let added = score(knot) * spreads[usize::from(knot > MIDDLE)];
        knots[MIDDLE] + (apart * apart + added * added).sqrt().copysign(score(knot))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_errors_add_by_their_variances_on_each_side() {
        let normal: Knots = std::array::from_fn(|knot| 10.0 + 3.0 * score(knot));
        let wide = widened(normal, [0.0, 4.0]);
        assert!((value_at(&wide, 1.0) - 15.0).abs() < 1e-12);
        assert!((score_of(&wide, 7.0) + 1.0).abs() < 1e-12);
    }
}
