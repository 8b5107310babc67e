//! The cascade of unequal linear reservoirs.

use crate::error::{Error, require_positive, require_reservoirs};
use crate::exponential::Transition;

/// Linear reservoirs in series, each with a storage time of its own.
///
/// Its responses are those of Yan et al. (heterogeneous DGNM, eq 3 to 5). The partial fractions
/// there divide by Kᵢ − Kⱼ. These come from a series of non-negative terms instead, so storage
/// times may be close or equal. A response below 10⁻¹⁴⁰ is zero. Times are in the unit of the
/// storage times.
///
/// # Examples
/// ```
/// use reachcast_kernels::{Error, UnequalCascade};
///
/// let reach = UnequalCascade::new(&[1.0, 2.0])?;
/// assert!((reach.iuh(2.0) - ((-1.0_f64).exp() - (-2.0_f64).exp())).abs() < 1e-15);
/// let twins = UnequalCascade::new(&[2.0, 2.0])?;
/// assert!((twins.iuh(2.0) - 0.5 * (-1.0_f64).exp()).abs() < 1e-15);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct UnequalCascade {
    storage_times: Vec<f64>,
}

impl UnequalCascade {
    /// A cascade with these storage times, in any order.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless there are 1 to 100, each finite and above zero.
    pub fn new(storage_times: &[f64]) -> Result<Self, Error> {
        require_reservoirs(storage_times.len())?;
        for &k in storage_times {
            require_positive("k", k)?;
        }
        Ok(Self {
            storage_times: storage_times.to_vec(),
        })
    }

    /// At `t`: the last reservoir's outflow for a unit outflow of each at time zero, and its
    /// outflow for a unit inflow since then.
    fn responses(&self, t: f64) -> (Vec<f64>, f64) {
        let n = self.storage_times.len();
        if t.is_nan() {
            return (vec![t; n], t);
        }
        let mut step = Transition::new(&self.storage_times, t.max(0.0)).held();
        (step.phi.split_off((n - 1) * n), step.earlier[n - 1])
    }

    /// The instantaneous unit hydrograph, per unit of time (eq 3).
    pub fn iuh(&self, t: f64) -> f64 {
        if t < 0.0 {
            return 0.0;
        }
        self.responses(t).0[0] / self.storage_times[0]
    }

    /// The outflow at `t` after a unit inflow begins at time zero (eq 4).
    pub fn s_curve(&self, t: f64) -> f64 {
        self.responses(t).1.clamp(0.0, 1.0)
    }

    /// One minus the S-curve, exact in the tail (eq 5).
    pub fn s_curve_complement(&self, t: f64) -> f64 {
        self.responses(t).0.iter().sum::<f64>().clamp(0.0, 1.0)
    }

    /// The mean travel time, ΣK.
    pub fn mean(&self) -> f64 {
        self.storage_times.iter().sum()
    }

    /// The variance of the travel time, ΣK².
    pub fn variance(&self) -> f64 {
        self.storage_times.iter().map(|k| k * k).sum()
    }

    /// The third central moment of the travel time, 2ΣK³.
    pub fn third_moment(&self) -> f64 {
        self.storage_times.iter().map(|k| 2.0 * k * k * k).sum()
    }
}
