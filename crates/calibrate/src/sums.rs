//! Sums over long series, in SIMD. Their order is fixed, whatever the instruction set.

use fearless_simd::{Level, f64x4, prelude::*};
use fearless_simd_macros::simd;
use nalgebra::DMatrix;
use reachcast_statespace::with_simd;

/// Values of each series that are multiplied out at a time, while they are in cache.
const TILE: usize = 512;

/// The sum of products of two series of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    with_simd!(Level::new(), simd => dots(simd, a, [b])[0])
}

/// The sum of products of each pair of series, all of one length.
pub(crate) fn gram(series: &[&[f64]]) -> DMatrix<f64> {
    let (count, length) = (series.len(), series.first().map_or(0, |first| first.len()));
    let mut sums = DMatrix::zeros(count, count);
    for start in (0..length).step_by(TILE) {
        let tile = |i: usize| &series[i][start..length.min(start + TILE)];
        // The three series of the outer loop stay in the nearest cache while the others stream past.
        for j in (0..count).step_by(3) {
            for i in j..count {
                let mut add =
                    |found: &[f64]| (j..).zip(found).for_each(|(j, sum)| sums[(i, j)] += sum);
                with_simd!(Level::new(), simd => match i - j {
                    0 => add(&dots(simd, tile(i), [tile(j)])),
                    1 => add(&dots(simd, tile(i), [tile(j), tile(j + 1)])),
                    _ => add(&dots(simd, tile(i), [tile(j), tile(j + 1), tile(j + 2)])),
                });
            }
        }
    }
    sums.fill_upper_triangle_with_lower_triangle();
    sums
}

#[simd]
fn dots<S: Simd, const N: usize>(simd: S, a: &[f64], others: [&[f64]; N]) -> [f64; N] {
    let (blocks, rest) = a.as_chunks::<16>();
    let other_blocks = others.map(|b| &b.as_chunks::<16>().0[..blocks.len()]);
    let mut sums = [[f64x4::splat(simd, 0.0); 4]; N];
    for (at, block) in blocks.iter().enumerate() {
        for quarter in 0..4 {
            let load = |block: &[f64; 16]| f64x4::from_slice(simd, &block[4 * quarter..][..4]);
            for i in 0..N {
                sums[i][quarter] =
                    load(block).mul_add(load(&other_blocks[i][at]), sums[i][quarter]);
            }
        }
    }
    let mut totals = [0.0; N];
    for i in 0..N {
        let [a, b, c, d] = ((sums[i][0] + sums[i][1]) + (sums[i][2] + sums[i][3])).to_array();
        let tail = rest.iter().zip(&others[i][16 * blocks.len()..]);
        totals[i] = tail.fold((a + b) + (c + d), |sum, (x, y)| sum + x * y);
    }
    totals
}

/// `out ← scale·(out − base)`.
pub(crate) fn scaled_difference(out: &mut [f64], base: &[f64], scale: f64) {
    with_simd!(Level::new(), simd => simd.vectorize(
        #[inline(always)]
        || out.iter_mut().zip(base).for_each(|(out, base)| *out = (*out - base) * scale),
    ));
}

/// `out ← Σ weight·series`, with the first two terms in one pass.
pub(crate) fn weighted_sum(out: &mut [f64], terms: &[(f64, &[f64])]) {
    with_simd!(Level::new(), simd => simd.vectorize(
        #[inline(always)]
        || match *terms {
            [] => out.fill(0.0),
            [(a, x)] => out.iter_mut().zip(x).for_each(|(out, x)| *out = a * x),
            [(a, x), (b, y), ref rest @ ..] => {
                for (out, (x, y)) in out.iter_mut().zip(x.iter().zip(y)) {
                    *out = a * x + b * y;
                }
                for &(c, z) in rest {
                    out.iter_mut().zip(z).for_each(|(out, z)| *out += c * z);
                }
            }
        },
    ));
}

/// The sum of squares of `Σ weight·series`, over series of one length.
pub(crate) fn sum_of_squares(terms: &[(f64, &[f64])]) -> f64 {
    with_simd!(Level::new(), simd => squares(simd, terms))
}

#[simd]
fn squares<S: Simd>(simd: S, terms: &[(f64, &[f64])]) -> f64 {
    let length = terms[0].1.len();
    let whole = length - length % 24;
    let mut sums = [f64x4::splat(simd, 0.0); 6];
    for start in (0..whole).step_by(24) {
        let mut values = [f64x4::splat(simd, 0.0); 6];
        for &(weight, series) in terms {
            for (value, quad) in values
                .iter_mut()
                .zip(series[start..start + 24].chunks_exact(4))
            {
                *value = f64x4::from_slice(simd, quad).mul_add(weight, *value);
            }
        }
        for (sum, value) in sums.iter_mut().zip(values) {
            *sum = value.mul_add(value, *sum);
        }
    }
    let value = |t: usize| {
        terms
            .iter()
            .map(|(weight, series)| weight * series[t])
            .sum::<f64>()
    };
    let lanes = sums.iter().flat_map(|sum| sum.to_array());
    lanes.chain((whole..length).map(|t| value(t).powi(2))).sum()
}
