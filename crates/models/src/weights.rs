//! The weights of the DGNM and the HDGNM.

use nalgebra::DMatrix;
use reachcast_statespace::{Cascade, Sampling};

use crate::engines::recursion::remember;
use crate::error::expect_length;
use crate::family::Review;
use crate::{Error, Kind};

/// A free run rings for long when its slowest mode outlasts the cascade's mean time this many times.
const BARELY_DAMPED: f64 = 3.0;

/// The next outflow as a weighted sum of the last `n` outflows and two inflows: the DGNM for equal
/// storage times and the HDGNM for unequal ones (Yan et al., heterogeneous DGNM, eq 13 to 16).
///
/// # Examples
/// ```
/// use reachcast_models::{Cascade, DgnmWeights, Sampling};
/// let weights = DgnmWeights::new(&Cascade::uniform(3.0, 3.51)?, 3.0, Sampling::Linear)?;
/// assert!((weights.outflow()[0] - 1.94610744).abs() < 1e-8);
/// // Two steps ahead from steady flow, with the inflow about to double.
/// let ahead = weights.forecast(&[100.0; 3], &[100.0, 200.0, 200.0])?;
/// assert!((ahead[0] - 101.581081).abs() < 1e-6);
/// # Ok::<(), reachcast_models::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct DgnmWeights {
    outflow: Vec<f64>,
    inflow_now: f64,
    inflow_next: f64,
    storage_steps: f64,
}

impl DgnmWeights {
    /// The weights of a cascade at a step of `step_hours`.
    ///
    /// # Errors
    /// [`Error::Cascade`] unless the step is finite and above zero.
    pub fn new(cascade: &Cascade, step_hours: f64, sampling: Sampling) -> Result<Self, Error> {
        let step = cascade.transition(step_hours, sampling)?;
        let n = step.later.len();
        // Reservoir j's outflow is Π(1 + K·D) over those below it, applied to the last one's. With D
        // as a backward difference that is a polynomial in the delay, and Φ's last row sums them.
        let (mut outflow, mut polynomial) = (vec![0.0; n], vec![0.0; n + 1]);
        polynomial[0] = 1.0;
        for (share, k_hours) in step.phi[(n - 1) * n..].iter().zip(cascade.k_hours()).rev() {
            (outflow.iter_mut().zip(&polynomial))
                .for_each(|(weight, term)| *weight += share * term);
            let k = k_hours / step_hours;
            for i in (0..=n).rev() {
                polynomial[i] =
                    (1.0 + k) * polynomial[i] - if i > 0 { k * polynomial[i - 1] } else { 0.0 };
            }
        }
        Ok(Self {
            outflow,
            inflow_now: step.earlier[n - 1],
            inflow_next: step.later[n - 1],
            storage_steps: cascade.mean_hours() / step_hours,
        })
    }

    /// The weights of the outflow now, a step ago, and so on.
    pub fn outflow(&self) -> &[f64] {
        &self.outflow
    }

    /// The weight of the inflow now.
    pub fn inflow_now(&self) -> f64 {
        self.inflow_now
    }

    /// The weight of the inflow a step ahead.
    pub fn inflow_next(&self) -> f64 {
        self.inflow_next
    }

    #[inline]
    pub(crate) fn next(&self, past: &[f64], inflow_now: f64, inflow_next: f64) -> f64 {
        // Oldest first: the newest is the one that the step before is still working on.
        let terms = self.outflow.iter().zip(past).rev();
        terms.fold(
            self.inflow_now * inflow_now + self.inflow_next * inflow_next,
            |sum, (weight, flow)| sum + weight * flow,
        )
    }

    /// The outflow one step ahead for each of `inflow` after the first, which is the inflow now.
    /// `past` holds the last `n` outflows, newest first; [`DgnmWeights::forecast_from`] takes both
    /// series in order of time.
    ///
    /// # Errors
    /// [`Error::Length`] unless `past` has `n` values, [`Error::Unobserved`] or [`Error::Inflow`] for
    /// a value that is not finite, and [`Error::Diverged`] when an unstable recursion overflows.
    pub fn forecast(&self, past: &[f64], inflow: &[f64]) -> Result<Vec<f64>, Error> {
        expect_length("past outflows", self.outflow.len(), past.len())?;
        if past.iter().any(|flow| !flow.is_finite()) {
            return Err(Error::Unobserved { needed: past.len() });
        }
        Kind::default().check_inflow("inflow", inflow)?;
        let mut past = past.to_vec();
        let step = |pair: &[f64]| {
            let next = self.next(&past, pair[0], pair[1]);
            remember(&mut past, next);
            next.is_finite()
                .then_some(next)
                .ok_or(Error::Diverged { model: "dgnm" })
        };
        inflow.windows(2).map(step).collect()
    }

    /// Continues a record: the outflow at each sample of `inflow` that `observed` does not reach.
    /// Both begin at the same time and run forwards.
    ///
    /// # Errors
    /// [`Error::Unobserved`] unless `observed` ends in `n` finite values, [`Error::Length`] if it is
    /// longer than `inflow`, and otherwise as [`DgnmWeights::forecast`].
    ///
    /// # Examples
    /// ```
    /// use reachcast_models::{Cascade, DgnmWeights, Sampling};
    /// let weights = DgnmWeights::new(&Cascade::uniform(3.0, 3.51)?, 3.0, Sampling::Linear)?;
    /// let ahead = weights.forecast_from(&[100.0, 100.0, 100.0, 200.0], &[100.0; 3])?;
    /// assert!((ahead[0] - 101.581081).abs() < 1e-6);
    /// # Ok::<(), reachcast_models::Error>(())
    /// ```
    pub fn forecast_from(&self, inflow: &[f64], observed: &[f64]) -> Result<Vec<f64>, Error> {
        let needed = self.outflow.len();
        if observed.len() < needed {
            return Err(Error::Unobserved { needed });
        }
        expect_length("inflows", inflow.len().max(observed.len()), inflow.len())?;
        let past: Vec<f64> = observed.iter().rev().take(needed).copied().collect();
        self.forecast(&past, &inflow[observed.len() - 1..])
    }

    /// The factor by which the slowest disturbance of a free run changes in a step. From 1 on the
    /// run is unstable. It is infinite where the weights have overflowed.
    pub fn spectral_radius(&self) -> f64 {
        let n = self.outflow.len();
        let mut power = DMatrix::from_fn(n, n, |i, j| {
            if i == 0 {
                self.outflow[j]
            } else {
                f64::from(i == j + 1)
            }
        });
        // Gelfand's formula by repeated squaring, which unlike an eigenvalue iteration always ends.
        let (mut log_radius, mut weight) = (0.0, 1.0);
        for _ in 0..48 {
            let size = power.amax();
            if !(size > 0.0 && power.iter().all(|entry| entry.is_finite())) {
                return if size == 0.0 { 0.0 } else { f64::INFINITY };
            }
            power /= size;
            power = &power * &power;
            log_radius += weight * size.ln();
            weight *= 0.5;
        }
        log_radius.exp()
    }

    pub(crate) fn review(&self) -> Review {
        let radius = self.spectral_radius();
        let past = self
            .outflow
            .iter()
            .enumerate()
            .map(|(back, &weight)| (format!("weight_outflow_{back}"), weight));
        let others = [
            ("weight_inflow_now", self.inflow_now),
            ("weight_inflow_next", self.inflow_next),
            ("spectral_radius", radius),
        ];
        let verdict = if radius >= 1.0 {
            Some("unstable")
        } else {
            (-1.0 / radius.ln() > BARELY_DAMPED * self.storage_steps.max(1.0))
                .then_some("barely damped")
        };
        let warning = verdict.map(|verdict| {
            format!("the recursion is {verdict} (spectral radius {radius:.4}): run freely, or more than a few steps ahead, it rings; use a longer step, fewer reservoirs or dlcm")
        });
        Review {
            figures: past
                .chain(others.map(|(name, value)| (name.to_owned(), value)))
                .collect(),
            warnings: Vec::from_iter(warning),
        }
    }
}
