//! Making the leads of one forecast agree with each other, and with how rivers recede.

use super::knots::{KNOTS, Knots, MIDDLE};

/// The triangular mean of `values` about `at`. It is cut equally on both sides at the ends, so that
/// a straight line stays as it is.
fn triangular<const N: usize>(values: &[[f64; N]], at: usize, radius: usize) -> [f64; N] {
    let radius = radius.min(at).min(values.len() - 1 - at);
    let mut mean = [0.0; N];
    for (other, value) in values
        .iter()
        .enumerate()
        .skip(at - radius)
        .take(2 * radius + 1)
    {
        let weight = (radius + 1 - other.abs_diff(at)) as f64 / (radius + 1).pow(2) as f64;
        mean.iter_mut()
            .zip(value)
            .for_each(|(sum, it)| *sum += weight * it);
    }
    mean
}

/// Smooths what the regressions add to the `simple` update. The first leads differ for good reason.
pub(crate) fn smooth_flows(flows: &mut [f64], simple: impl Iterator<Item = f64>) {
    const FIRST: usize = 3;
    let added: Vec<[f64; 1]> = flows.iter().zip(simple).map(|(a, b)| [a - b]).collect();
    for (at, flow) in flows.iter_mut().enumerate().skip(FIRST) {
        *flow += triangular(&added, at, 1)[0] - added[at][0];
    }
}

/// Smooths the quantiles of the error over a fifth of the lead to each side, and no more than eight.
pub(crate) fn smooth_errors(errors: &[Knots]) -> Vec<Knots> {
    let radius = |at: usize| ((at + 2) / 5).min(8);
    (0..errors.len())
        .map(|at| triangular(errors, at, radius(at)))
        .collect()
}

/// Raises the lower quantiles that fall faster than the river can, from `now` or from the lead before.
/// `receded` gives the lowest value so many steps after another.
pub(crate) fn limit_recession(
    flows: &[f64],
    quantiles: &mut [Knots],
    now: Option<f64>,
    receded: impl Fn(f64, usize) -> Option<f64>,
) {
    // What is left of a quantile's depth below the limit, so that chances stay continuous.
    const LEAK: f64 = 0.02;
    let mut before = now.map(|now| [now; KNOTS]);
    for (at, (knots, flow)) in quantiles.iter_mut().zip(flows).enumerate() {
        let since_now = now.and_then(|now| receded(now, at + 1)).unwrap_or(f64::MIN);
        let centre = flow.min(knots[MIDDLE]);
        for knot in 0..MIDDLE {
            let since_before = before.and_then(|it| receded(it[knot], 1));
            let limit = since_now.max(since_before.unwrap_or(f64::MIN));
            // A forecast that falls faster, as after a dam is shut, knows better.
            let limit = limit.min(centre - 0.1 * (centre - knots[knot]));
            knots[knot] = knots[knot].max(limit + LEAK * (knots[knot] - limit));
        }
        before = Some(*knots);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::band::knots::{LOWER, score};

    #[test]
    fn a_line_stays_and_a_zigzag_goes() {
        let line: Vec<f64> = (0..12).map(f64::from).collect();
        let mut flows: Vec<f64> = (0..12).map(|at| f64::from(at + at % 2)).collect();
        smooth_flows(&mut flows, std::iter::repeat(0.0));
        assert!((3..11).all(|at| (flows[at] - line[at] - 0.5).abs() < 1e-12));
    }

    #[test]
    fn the_lower_edge_follows_the_recession() {
        let wide: Knots = std::array::from_fn(|knot| 100.0 + 60.0 * score(knot));
        let mut quantiles = [wide; 3];
        let receded = |from: f64, steps: usize| Some(from * 0.9_f64.powi(steps as i32));
        limit_recession(&[100.0; 3], &mut quantiles, Some(100.0), receded);
        for (knots, limit) in quantiles.iter().zip([90.0, 81.0, 72.9]) {
            assert!((knots[LOWER] - limit).abs() < 2.0 && knots.is_sorted());
        }
    }
}
