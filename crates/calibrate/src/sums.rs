//! Sums over long series, in SIMD. Their order is fixed, whatever the instruction set.

use fearless_simd::{Level, f64x4, prelude::*};
use fearless_simd_macros::simd;
use nalgebra::{DMatrix, Matrix3};
use reachcast_statespace::simd::vectorised;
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
            let three = |first: usize| [0, 1, 2].map(|at| tile(first + at));
            let squares = j + 3..count - count % 3;
            for i in squares.clone().step_by(3) {
                let found = with_simd!(Level::new(), simd => square(simd, three(i), three(j)));
                let mut block = sums.fixed_view_mut::<3, 3>(i, j);
                block += Matrix3::from(found);
            }
            for i in (j..count).filter(|i| !squares.contains(i)) {
                let mut add =
                    |found: &[f64]| (j..).zip(found).for_each(|(j, sum)| sums[(i, j)] += sum);
                with_simd!(Level::new(), simd => match i - j {
                    0 => add(&dots(simd, tile(i), [tile(j)])),
                    1 => add(&dots(simd, tile(i), [tile(j), tile(j + 1)])),
                    _ => add(&dots(simd, tile(i), three(j))),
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

/// The nine sums of products of three series and three others, as `[other][own]`. It loads half as much
/// as [`dots`] would for them.
#[simd]
fn square<S: Simd>(simd: S, own: [&[f64]; 3], others: [&[f64]; 3]) -> [[f64; 3]; 3] {
    let whole = own[0].len() / 4;
    let [a, b] = [own, others].map(|it| it.map(|series| &series.as_chunks::<4>().0[..whole]));
    let mut sums = [[f64x4::splat(simd, 0.0); 3]; 3];
    for at in 0..whole {
        for j in 0..3 {
            let other = f64x4::load_array_ref(simd, &b[j][at]);
            for i in 0..3 {
                sums[j][i] = f64x4::load_array_ref(simd, &a[i][at]).mul_add(other, sums[j][i]);
            }
        }
    }
    let mut totals = [[0.0; 3]; 3];
    for j in 0..3 {
        for i in 0..3 {
            let [p, q, r, s] = sums[j][i].to_array();
            let tail = own[i][4 * whole..].iter().zip(&others[j][4 * whole..]);
            totals[j][i] = tail.fold((p + q) + (r + s), |sum, (x, y)| sum + x * y);
        }
    }
    totals
}

/// `out ← scale·(out − base)`.
pub(crate) fn scaled_difference(out: &mut [f64], base: &[f64], scale: f64) {
    vectorised(
        #[inline(always)]
        || {
            out.iter_mut()
                .zip(base)
                .for_each(|(out, base)| *out = (*out - base) * scale)
        },
    );
}

/// `out ← Σ weight·series`, with two terms in each pass.
pub(crate) fn weighted_sum(out: &mut [f64], terms: &[(f64, &[f64])]) {
    vectorised(
        #[inline(always)]
        || match *terms {
            [] => out.fill(0.0),
            [(a, x)] => out.iter_mut().zip(x).for_each(|(out, x)| *out = a * x),
            [(a, x), (b, y), ref rest @ ..] => {
                for (out, (x, y)) in out.iter_mut().zip(x.iter().zip(y)) {
                    *out = a * x + b * y;
                }
                let (pairs, rest) = rest.as_chunks::<2>();
                for &[(a, x), (b, y)] in pairs {
                    for (out, (x, y)) in out.iter_mut().zip(x.iter().zip(y)) {
                        *out = *out + a * x + b * y;
                    }
                }
                for &(c, z) in rest {
                    out.iter_mut().zip(z).for_each(|(out, z)| *out += c * z);
                }
            }
        },
    );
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

#[test]
fn the_gram_matrix_holds_every_pair_whatever_the_count_and_length() {
    for (count, length) in [(1, 3), (5, 40), (6, 513), (7, 1030), (11, 19)] {
        // Whole numbers, whose sums are exact in any order.
        let one = |i: usize| Vec::from_iter((0..length).map(|t| ((i + 2) * t % 17) as f64));
        let all = Vec::from_iter((0..count).map(one));
        let pair = |i: usize, j: usize| all[i].iter().zip(&all[j]).map(|(a, b)| a * b).sum();
        let found = gram(&Vec::from_iter(all.iter().map(Vec::as_slice)));
        assert_eq!(found, DMatrix::from_fn(count, count, pair));
    }
}
