//! The cascade of unequal linear reservoirs, in partial fractions.

use crate::error::{Error, require_positive, require_reservoirs};

/// The weights sum to one, so the sum of their sizes is the factor by which rounding grows.
const LARGEST_AMPLIFICATION: f64 = 1e3;

/// Linear reservoirs in series, each with a storage time of its own.
///
/// The responses are sums of exponentials with weights wᵢ = Πⱼ Kᵢ/(Kᵢ − Kⱼ) (Yan et al.,
/// heterogeneous DGNM, eq 3 to 5). The weights grow without bound as two storage times meet, so a
/// cascade whose S-curve could be wrong by 10⁻¹² is refused; `reachcast-statespace` has a form
/// that is smooth there. Times are in the unit of the storage times.
///
/// # Examples
/// ```
/// use reachcast_kernels::{Error, UnequalCascade};
///
/// let reach = UnequalCascade::new(&[1.0, 2.0])?;
/// assert!((reach.iuh(2.0) - ((-1.0_f64).exp() - (-2.0_f64).exp())).abs() < 1e-15);
/// assert_eq!(UnequalCascade::new(&[2.0, 2.0]), Err(Error::IllConditioned));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct UnequalCascade {
    /// Each storage time with its weight.
    terms: Vec<(f64, f64)>,
}

impl UnequalCascade {
    /// A cascade with these storage times, in any order.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless there are 1 to 100, each finite and above zero.
    /// [`Error::IllConditioned`] when some lie too close together.
    pub fn new(storage_times: &[f64]) -> Result<Self, Error> {
        require_reservoirs(storage_times.len())?;
        let mut terms = Vec::with_capacity(storage_times.len());
        for (i, &k) in storage_times.iter().enumerate() {
            require_positive("k", k)?;
            let others = storage_times.iter().enumerate().filter(|&(j, _)| j != i);
            terms.push((k, others.map(|(_, other)| k / (k - other)).product()));
        }
        let cascade = Self { terms };
        let sound = cascade.sum(|_, weight| weight.abs()) <= LARGEST_AMPLIFICATION;
        sound.then_some(cascade).ok_or(Error::IllConditioned)
    }

    fn sum(&self, term: impl Fn(f64, f64) -> f64) -> f64 {
        self.terms.iter().map(|&(k, weight)| term(k, weight)).sum()
    }

    /// The instantaneous unit hydrograph, per unit of time.
    pub fn iuh(&self, t: f64) -> f64 {
        if t < 0.0 {
            return 0.0;
        }
        self.sum(|k, weight| weight * (-t / k).exp() / k)
            .clamp(0.0, f64::INFINITY)
    }

    /// The outflow at `t` after a unit inflow begins at time zero.
    pub fn s_curve(&self, t: f64) -> f64 {
        if t <= 0.0 {
            return 0.0;
        }
        self.sum(|k, weight| -weight * (-t / k).exp_m1())
            .clamp(0.0, 1.0)
    }

    /// One minus the S-curve, exact in the tail.
    pub fn s_curve_complement(&self, t: f64) -> f64 {
        if t <= 0.0 {
            return 1.0;
        }
        self.sum(|k, weight| weight * (-t / k).exp())
            .clamp(0.0, 1.0)
    }

    /// The mean travel time, ΣK.
    pub fn mean(&self) -> f64 {
        self.sum(|k, _| k)
    }

    /// The variance of the travel time, ΣK².
    pub fn variance(&self) -> f64 {
        self.sum(|k, _| k * k)
    }

    /// The third central moment of the travel time, 2ΣK³.
    pub fn third_moment(&self) -> f64 {
        self.sum(|k, _| 2.0 * k * k * k)
    }
}
