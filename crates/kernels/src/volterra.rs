//! The Volterra kernels of a cascade of quadratic reservoirs.

use crate::error::{Error, require, require_positive, require_reservoirs};

/// The first two Volterra kernels of `n` equal reservoirs with Q = aS + bS² (Napiórkowski, 1986,
/// eq 35 to 38).
///
/// `a` is per unit of time, and `b` per unit of time and of storage. Both kernels are zero where a
/// time is negative.
///
/// # Examples
/// ```
/// let kernels = reachcast_kernels::VolterraKernels::new(1, 0.5, 0.01)?;
/// assert_eq!(kernels.h1(0.0), 0.5);
/// assert_eq!(kernels.h2(0.0, 0.0), 0.01);
/// # Ok::<(), reachcast_kernels::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VolterraKernels {
    n: usize,
    a: f64,
    b: f64,
}

impl VolterraKernels {
    /// The kernels of a cascade of `n` reservoirs.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless `n` is from 1 to 100, `a` is finite and above zero, and `b` is
    /// finite.
    pub fn new(n: usize, a: f64, b: f64) -> Result<Self, Error> {
        require_reservoirs(n)?;
        require_positive("a", a)?;
        require(b.is_finite(), "b", b, "finite")?;
        Ok(Self { n, a, b })
    }

    /// The shares of an impulse that are in the last reservoir (Hₙ of eq 38), and in any.
    fn stored(&self, r: f64) -> (f64, f64) {
        if r < 0.0 {
            return (0.0, 0.0);
        }
        // Capped where the exponential is zero anyway, so that no infinity multiplies it.
        let x = (self.a * r).clamp(0.0, 1e3);
        let first = (-x).exp();
        (1..self.n).fold((first, first), |(share, total), k| {
            let next = share * x / k as f64;
            (next, total + next)
        })
    }

    /// The linear kernel at time `r` (eq 36), which is the cascade's unit hydrograph for b = 0.
    pub fn h1(&self, r: f64) -> f64 {
        self.a * self.stored(r).0
    }

    /// The quadratic kernel at times `r1` and `r2` (eq 37). It is symmetric, with a crease along
    /// its diagonal.
    pub fn h2(&self, r1: f64, r2: f64) -> f64 {
        if r1 < 0.0 || r2 < 0.0 {
            return 0.0;
        }
        let (early, late) = if r1 < r2 { (r1, r2) } else { (r2, r1) };
        let (last_early, total_early) = self.stored(early);
        let (last_late, total_late) = self.stored(late);
        self.b * (last_early * total_late + last_late * (total_early - 1.0))
    }
}
