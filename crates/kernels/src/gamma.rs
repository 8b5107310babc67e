//! The regularised incomplete gamma function.
//!
//! A unit hydrograph asks for one shape at thousands of times, so all that depends on the shape
//! alone is worked out once, and P, Q and the density share one exponential.

use std::f64::consts::TAU;

use crate::error::{Error, require};

/// From here on Stirling's series holds to the last digit.
const LARGE_SHAPE: f64 = 20.0;

/// The lower regularised incomplete gamma function P(a, x), for 0 ≤ x ≤ ∞.
///
/// # Errors
/// [`Error::Parameter`] unless `a` is above zero and at most 10⁶, and `x` is zero or more.
///
/// # Examples
/// ```
/// let p = reachcast_kernels::gamma_p(1.0, 2.0)?;
/// assert!((p - (1.0 - (-2.0_f64).exp())).abs() < 1e-15);
/// # Ok::<(), reachcast_kernels::Error>(())
/// ```
pub fn gamma_p(a: f64, x: f64) -> Result<f64, Error> {
    Ok(checked(a, x)?.p)
}

/// The upper regularised incomplete gamma function Q(a, x) = 1 − P(a, x), which keeps its digits
/// far into the tail.
///
/// # Errors
/// As [`gamma_p`].
///
/// # Examples
/// ```
/// let q = reachcast_kernels::gamma_q(1.0, 100.0)?;
/// assert!((q / (-100.0_f64).exp() - 1.0).abs() < 1e-13);
/// # Ok::<(), reachcast_kernels::Error>(())
/// ```
pub fn gamma_q(a: f64, x: f64) -> Result<f64, Error> {
    Ok(checked(a, x)?.q)
}

fn checked(a: f64, x: f64) -> Result<Tails, Error> {
    require(x >= 0.0, "x", x, "zero or more")?;
    Ok(Shape::new("a", a)?.tails(x))
}

/// The gamma distribution of unit scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shape {
    pub a: f64,
    /// The part of the logarithm of [`Shape::front`] that does not depend on x.
    log_scale: f64,
}

pub(crate) struct Tails {
    pub p: f64,
    pub q: f64,
    /// xᵃ e⁻ˣ / Γ(a).
    pub front: f64,
}

impl Shape {
    pub fn new(name: &'static str, a: f64) -> Result<Self, Error> {
        let valid = (f64::MIN_POSITIVE..=1e6).contains(&a);
        require(valid, name, a, "above zero and at most a million")?;
        let log_scale = if a < LARGE_SHAPE {
            -libm::lgamma(a)
        } else {
            let stirling = [1188.0, -1680.0, 1260.0, -360.0, 12.0]
                .iter()
                .fold(0.0, |sum, divisor| sum / (a * a) + 1.0 / divisor);
            0.5 * (a / TAU).ln() - stirling / a
        };
        Ok(Self { a, log_scale })
    }

    fn log_front(self, x: f64) -> f64 {
        let a = self.a;
        if a < LARGE_SHAPE {
            return a * x.ln() - x + self.log_scale;
        }
        // Measured from the mode, since a·ln x, x and ln Γ(a) are large and nearly cancel.
        let log_ratio = if x > 0.5 * a {
            ((x - a) / a).ln_1p()
        } else {
            (x / a).ln()
        };
        a * log_ratio - (x - a) + self.log_scale
    }

    fn front(self, x: f64) -> f64 {
        self.log_front(x).exp()
    }

    /// Zero before x = 0, and the limit from above at it.
    pub fn density(self, x: f64) -> f64 {
        if x < 0.0 || x == f64::INFINITY {
            0.0
        } else if x == 0.0 {
            0.0_f64.powf(self.a - 1.0)
        } else {
            (self.log_front(x) - x.ln()).exp()
        }
    }

    pub fn tails(self, x: f64) -> Tails {
        let (p, q, front) = if x.is_nan() {
            (x, x, x)
        } else if x <= 0.0 {
            (0.0, 1.0, 0.0)
        } else if x == f64::INFINITY {
            (1.0, 0.0, 0.0)
        } else if x < self.a + 3.0 {
            let front = self.front(x);
            let p = (front * self.series(x)).min(1.0);
            (p, 1.0 - p, front)
        } else {
            let front = self.front(x);
            let q = if front > 0.0 {
                front * self.fraction(x)
            } else {
                0.0
            };
            (1.0 - q, q, front)
        };
        Tails { p, q, front }
    }

    /// P over the front factor: Σ xᵏ / (a (a + 1) … (a + k)).
    fn series(self, x: f64) -> f64 {
        let (mut term, mut sum, mut divisor) = (1.0, 1.0, self.a);
        while term > sum * (f64::EPSILON / 8.0) {
            divisor += 1.0;
            term *= x / divisor;
            sum += term;
        }
        sum / self.a
    }

    /// Q over the front factor: Legendre's continued fraction, summed as the differences of its
    /// convergents (Steed's method), which takes one division a term.
    fn fraction(self, x: f64) -> f64 {
        let mut denominator = x + 1.0 - self.a;
        let mut ratio = 1.0 / denominator;
        let (mut change, mut sum, mut i) = (ratio, ratio, 0.0);
        while change.abs() > sum * (f64::EPSILON / 8.0) {
            i += 1.0;
            denominator += 2.0;
            let carried = i * (self.a - i) * ratio;
            ratio = 1.0 / (denominator + carried);
            change *= -carried * ratio;
            sum += change;
        }
        sum
    }
}
