//! One number, or eight side by side, so that the equations are written once.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::{f64x8, prelude::*};

pub(crate) const LANES: usize = 8;

/// Operations that IEEE 754 rounds exactly. Fused multiply-add is left out on purpose: without it
/// one lane, eight lanes and every processor give the same bits.
pub(crate) trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value` in the shape of `self`.
    fn constant(self, value: f64) -> Self;
    fn at_most(self, other: Self) -> Self;
    fn at_least(self, other: Self) -> Self;
    fn magnitude(self) -> Self;
    fn root(self) -> Self;
    /// `other` where `self` is NaN.
    fn or(self, other: Self) -> Self;
    fn has_nan(self) -> bool;

    #[inline(always)]
    fn positive_part(self) -> Self {
        self.at_least(self.constant(0.0))
    }
}

impl Number for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        if self.is_nan() { other } else { self }
    }

    #[inline(always)]
    fn has_nan(self) -> bool {
        self.is_nan()
    }
}

impl<S: Simd> Number for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        self.min(other)
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self.is_nan().select(other, self)
    }

    #[inline(always)]
    fn has_nan(self) -> bool {
        self.is_nan().any_true()
    }
}

/// One value from each of up to eight `items`. Spare lanes repeat the last.
#[inline(always)]
pub(crate) fn gather<S: Simd, T>(simd: S, items: &[T], pick: impl Fn(&T) -> f64) -> f64x8<S> {
    let mut values = [0.0; LANES];
    for (lane, value) in values.iter_mut().enumerate() {
        *value = pick(&items[lane.min(items.len() - 1)]);
    }
    f64x8::load_array(simd, values)
}
