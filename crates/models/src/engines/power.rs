//! Powers in SIMD lanes.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::{f64x8, prelude::*, u64x8};

/// Adding this leaves a small whole number in the lowest bits of a float.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
const ROOT_HALF_BITS: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
const ONE_BITS: u64 = 1_f64.to_bits();

/// `log₂ m = s·Σ LOG_TERMS[i]·s²ⁱ`, with `s = (m − 1)/(m + 1)`.
const LOG_TERMS: [f64; 8] = {
    let (mut terms, mut i) = ([0.0; 8], 0);
    while i < terms.len() {
        terms[i] = 2.0 * LOG2_E / (2 * i + 1) as f64;
        i += 1;
    }
    terms
};

/// `2ʳ = Σ EXP_TERMS[i]·rⁱ`.
const EXP_TERMS: [f64; 12] = {
    let (mut terms, mut i) = ([1.0; 12], 1);
    while i < terms.len() {
        terms[i] = terms[i - 1] * LN_2 / i as f64;
        i += 1;
    }
    terms
};

/// `base^exponent` to about 1e-13, for a normal `base` above zero. It saturates at 2^±1000.
#[inline(always)]
pub(super) fn power<S: Simd>(base: f64x8<S>, exponent: f64x8<S>) -> f64x8<S> {
    // base = 2^octave × m, with m between √½ and √2.
    let bits: u64x8<S> = base.bitcast();
    let biased = (bits + (ONE_BITS - ROOT_HALF_BITS)) >> 52;
    let m: f64x8<S> = (bits - (biased << 52) + ONE_BITS).bitcast();
    let octave = (biased + ROUNDER.to_bits()).bitcast::<f64x8<S>>() - (ROUNDER + 1023.0);
    let s = (m - 1.0) / (m + 1.0);
    let log = polynomial(s * s, &LOG_TERMS).mul_add(s, octave);

    let wanted = (log * exponent).max(-1000.0).min(1000.0);
    let rounded = wanted + ROUNDER;
    let fraction = polynomial(wanted - (rounded - ROUNDER), &EXP_TERMS);
    (fraction.bitcast::<u64x8<S>>() + (rounded.bitcast::<u64x8<S>>() << 52)).bitcast()
}

/// Horner's rule in `x²` on pairs of terms, which halves the wait.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, terms: &[f64; N]) -> f64x8<S> {
    let square = x * x;
    let mut sum = x.mul_add(terms[N - 1], terms[N - 2]);
    for i in (0..N / 2 - 1).rev() {
        sum = sum.mul_add(square, x.mul_add(terms[2 * i + 1], terms[2 * i]));
    }
    sum
}

#[cfg(test)]
mod tests {
    use reachcast_statespace::simd::available_levels;
    use reachcast_statespace::with_simd;

    use super::*;

    #[test]
    fn agrees_with_the_standard_library() {
        for (_, level) in available_levels() {
            for step in -400..400 {
                let base = 1.07_f64.powi(step);
                let exponents = [-0.9, -0.5, 0.0, 0.1, 0.667, 1.0, 2.33, 9.0];
                let found = with_simd!(level, simd => power(f64x8::splat(simd, base), f64x8::load_array(simd, exponents)).to_array());
                for (found, exponent) in found.iter().zip(exponents) {
                    assert!(
                        (found / base.powf(exponent) - 1.0).abs() < 3e-13,
                        "{base}^{exponent}"
                    );
                }
            }
        }
    }
}
