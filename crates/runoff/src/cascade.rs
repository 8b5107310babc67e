//! The exact step of a Nash cascade, in volumes, for an inflow that is constant over the step.
//!
//! In a step of x storage times, the number of reservoirs that a drop leaves is Poisson with mean x.
//! Every share below is a sum of its probabilities, so none is negative.

use crate::lanes::Number;

pub(crate) const RESERVOIRS: usize = 3;

/// Where the water in each reservoir, and that which enters during a step, is at the step's end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cascade<T> {
    /// The share of a reservoir's water that has moved down by 0, 1 and 2 places.
    pub(crate) moved: [T; RESERVOIRS],
    /// The share of each reservoir's water that has left the cascade.
    pub(crate) left: [T; RESERVOIRS],
    /// The share of the inflow that is in each reservoir.
    pub(crate) entered: [T; RESERVOIRS],
    /// The share of the inflow that has left.
    pub(crate) passed: T,
}

impl Cascade<f64> {
    /// For a step of `x` storage times.
    pub(crate) fn new(x: f64) -> Self {
        let at_least = |count| poisson_tail(count, x);
        let stays = libm::exp(-x);
        Self {
            moved: [stays, stays * x, stays * x * x / 2.0],
            left: [3, 2, 1].map(at_least),
            entered: [1, 2, 3].map(|count| at_least(count) / x),
            passed: at_least(3) - 3.0 * at_least(4) / x,
        }
    }
}

impl<T: Number> Cascade<T> {
    /// Advances the reservoirs, and gives the volume that left.
    #[inline(always)]
    pub(crate) fn step(&self, reservoirs: &mut [T; RESERVOIRS], inflow: T) -> T {
        let [first, second, third] = *reservoirs;
        let [stays, by_one, by_two] = self.moved;
        *reservoirs = [
            first * stays + inflow * self.entered[0],
            second * stays + first * by_one + inflow * self.entered[1],
            third * stays + second * by_one + first * by_two + inflow * self.entered[2],
        ];
        first * self.left[0] + second * self.left[1] + third * self.left[2] + inflow * self.passed
    }
}

/// Terms of the Poisson series after which, for a mean below 2, the rest is under 1e-17 of the sum.
const TERMS: usize = 28;

/// The probability of at least `count` events, where `mean` are expected.
fn poisson_tail(count: usize, mean: f64) -> f64 {
    let terms = (1..).scan(libm::exp(-mean), |term, next| {
        let this = *term;
        *term *= mean / f64::from(next);
        Some(this)
    });
    // One less the head would lose a small tail's digits.
    if mean < 2.0 {
        terms.take(TERMS).skip(count).sum()
    } else {
        1.0 - terms.take(count).sum::<f64>()
    }
}
