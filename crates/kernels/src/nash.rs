//! The cascade of equal linear reservoirs.

use crate::error::{Error, require_positive};
use crate::gamma::Shape;

/// Nash's cascade: `n` equal linear reservoirs, each with storage time `k`, for any real `n`.
///
/// Times are in the unit of `k`. Every response is zero before time zero.
///
/// # Examples
/// ```
/// let reservoir = reachcast_kernels::GammaCascade::new(1.0, 24.0)?;
/// assert!((reservoir.s_curve_complement(24.0) - 0.367879).abs() < 1e-6); // 1/e is left.
/// # Ok::<(), reachcast_kernels::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GammaCascade {
    shape: Shape,
    k: f64,
}

impl GammaCascade {
    /// A cascade of `n` reservoirs with storage time `k`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless both are finite and above zero, and `n` is at most 10⁶.
    pub fn new(n: f64, k: f64) -> Result<Self, Error> {
        let shape = Shape::new("n", n)?;
        require_positive("k", k)?;
        Ok(Self { shape, k })
    }

    /// The number of reservoirs.
    pub fn n(&self) -> f64 {
        self.shape.a
    }

    /// The storage time of each.
    pub fn k(&self) -> f64 {
        self.k
    }

    /// The instantaneous unit hydrograph, (t/K)ⁿ⁻¹ e^(−t/K) / (K Γ(n)), per unit of time.
    ///
    /// For n < 1 it is infinite at t = 0.
    pub fn iuh(&self, t: f64) -> f64 {
        self.shape.density(t / self.k) / self.k
    }

    /// The outflow at `t` after a unit inflow begins at time zero: P(n, t/K).
    pub fn s_curve(&self, t: f64) -> f64 {
        self.shape.tails(t / self.k).p
    }

    /// One minus the S-curve, exact in the tail: the share of an impulse that is still stored.
    pub fn s_curve_complement(&self, t: f64) -> f64 {
        self.shape.tails(t / self.k).q
    }

    /// The share of an impulse that leaves between `from` and `to`, exact in both tails.
    ///
    /// The unit hydrograph of duration D is `share_between(t - D, t) / D`.
    pub fn share_between(&self, from: f64, to: f64) -> f64 {
        let [early, late] = [from, to].map(|t| self.shape.tails(t / self.k));
        if early.p < 0.5 {
            late.p - early.p
        } else {
            early.q - late.q
        }
    }

    /// The integral of the S-curve up to `t`: the response to an inflow that rises at unit rate.
    pub fn ramp_response(&self, t: f64) -> f64 {
        let tails = self.shape.tails(t / self.k);
        ((t.max(0.0) - self.mean()) * tails.p + self.k * tails.front).max(0.0)
    }

    /// The integral of the S-curve's complement from `t` on: the volume still stored `t` after a
    /// steady unit inflow stops.
    ///
    /// It differs from [`ramp_response`](Self::ramp_response) by a straight line, so second
    /// differences of either give the weights of linearly sampled inflow; this one keeps its
    /// digits in the tail.
    pub fn remaining_storage(&self, t: f64) -> f64 {
        let tails = self.shape.tails(t / self.k);
        if tails.q == 0.0 {
            return 0.0;
        }
        ((self.mean() - t) * tails.q + self.k * tails.front).max(0.0)
    }

    /// The mean travel time, nK.
    pub fn mean(&self) -> f64 {
        self.n() * self.k
    }

    /// The variance of the travel time, nK².
    pub fn variance(&self) -> f64 {
        self.mean() * self.k
    }

    /// The third central moment of the travel time, 2nK³.
    pub fn third_moment(&self) -> f64 {
        2.0 * self.variance() * self.k
    }

    /// When the instantaneous unit hydrograph peaks: (n − 1)K, or zero for n ≤ 1.
    pub fn time_to_peak(&self) -> f64 {
        (self.n() - 1.0).max(0.0) * self.k
    }
}
