//! Linear reservoirs in series, in continuous time.

use nalgebra::{DMatrix, DVector};
use reachcast_kernels::exponential::Transition;

use crate::{Error, Sampling, System};

/// The most reservoirs that a cascade may hold.
pub const MAX_RESERVOIRS: usize = 100;

/// Linear reservoirs in series, each storing `K` hours of its outflow.
#[derive(Clone, Debug, PartialEq)]
pub struct Cascade {
    k_hours: Vec<f64>,
}

impl Cascade {
    /// Reservoirs with these storage times in hours, upstream first.
    ///
    /// # Errors
    /// [`Error::Reservoirs`] for none or too many, and [`Error::Storage`] for a time that is not
    /// finite and above zero.
    pub fn new(k_hours: &[f64]) -> Result<Self, Error> {
        if !(1..=MAX_RESERVOIRS).contains(&k_hours.len()) {
            return Err(Error::Reservoirs {
                count: k_hours.len() as f64,
            });
        }
        match k_hours.iter().find(|k| !(k.is_finite() && **k > 0.0)) {
            Some(&hours) => Err(Error::Storage { hours }),
            None => Ok(Self {
                k_hours: k_hours.to_vec(),
            }),
        }
    }

    /// `n` reservoirs of `k_hours`. A fraction of `n` is a last reservoir with that fraction of
    /// the storage time (Szilagyi 2006, eq 11).
    ///
    /// # Errors
    /// As [`Cascade::new`].
    ///
    /// # Examples
    /// ```
    /// use reachcast_statespace::Cascade;
    /// assert_eq!(Cascade::uniform(2.5, 4.0)?.k_hours(), [4.0, 4.0, 2.0]);
    /// assert!(Cascade::uniform(101.0, 4.0).is_err());
    /// # Ok::<(), reachcast_statespace::Error>(())
    /// ```
    pub fn uniform(n: f64, k_hours: f64) -> Result<Self, Error> {
        if !(n > 0.0 && n <= MAX_RESERVOIRS as f64) {
            return Err(Error::Reservoirs { count: n });
        }
        let mut times = vec![k_hours; n as usize];
        if n.fract() > 0.0 {
            times.push(n.fract() * k_hours);
        }
        Self::new(&times)
    }

    /// The storage times in hours, upstream first.
    pub fn k_hours(&self) -> &[f64] {
        &self.k_hours
    }

    /// The mean time in hours that water spends in the cascade.
    pub fn mean_hours(&self) -> f64 {
        self.k_hours.iter().sum()
    }

    /// The instantaneous unit hydrograph, per hour, `hours` after the impulse; zero before it.
    ///
    /// # Errors
    /// [`Error::Time`] unless `hours` is finite.
    pub fn iuh(&self, hours: f64) -> Result<f64, Error> {
        let n = self.k_hours.len();
        let response = self.response(hours)?;
        Ok(response.map_or(0.0, |step| step.phi[(n - 1) * n] / self.k_hours[0]))
    }

    /// The outflow, from 0 to 1, `hours` after a unit inflow begins.
    ///
    /// # Errors
    /// [`Error::Time`] unless `hours` is finite.
    pub fn s_curve(&self, hours: f64) -> Result<f64, Error> {
        let last = self.k_hours.len() - 1;
        let response = self.response(hours)?;
        Ok(response.map_or(0.0, |step| (step.earlier[last] + step.later[last]).min(1.0)))
    }

    fn response(&self, hours: f64) -> Result<Option<Transition>, Error> {
        if !hours.is_finite() {
            return Err(Error::Time { hours });
        }
        Ok((hours >= 0.0).then(|| Transition::new(&self.k_hours, hours)))
    }

    /// Φ and Γ on storages, for a step of `step_hours`.
    ///
    /// # Errors
    /// [`Error::Time`] unless the step is finite and above zero.
    ///
    /// # Examples
    /// ```
    /// let matrices = reachcast_statespace::Cascade::new(&[2.0])?.matrices(1.0)?;
    /// assert!((matrices.phi()[(0, 0)] - (-0.5_f64).exp()).abs() < 1e-15);
    /// # Ok::<(), reachcast_statespace::Error>(())
    /// ```
    pub fn matrices(&self, step_hours: f64) -> Result<Matrices, Error> {
        let step = self.transition(step_hours, Sampling::Linear)?;
        let (k, n) = (&self.k_hours, self.k_hours.len());
        Ok(Matrices {
            phi: DMatrix::from_fn(n, n, |i, j| step.phi[i * n + j] * (k[i] / k[j])),
            gamma1: DVector::from_fn(n, |i, _| step.later[i] * k[i]),
            gamma2: DVector::from_fn(n, |i, _| step.earlier[i] * k[i]),
        })
    }

    /// The recurrence that gives the cascade's exact outflow every `step_hours`.
    ///
    /// # Errors
    /// [`Error::Time`] unless the step is finite and above zero.
    pub fn system(&self, step_hours: f64, sampling: Sampling) -> Result<System, Error> {
        self.lagged_system(step_hours, sampling, 0.0)
    }

    /// As [`Cascade::system`], with the outflow read `lag_steps` (0 to below 1) before each sample.
    #[doc(hidden)]
    pub fn lagged_system(
        &self,
        step_hours: f64,
        sampling: Sampling,
        lag_steps: f64,
    ) -> Result<System, Error> {
        let step = self.transition(step_hours, sampling)?;
        let part =
            (lag_steps > 0.0).then(|| self.part_of_step(step_hours, sampling, 1.0 - lag_steps));
        Ok(System::new(step, part))
    }

    /// One step on the reservoirs' outflows.
    #[doc(hidden)]
    pub fn transition(&self, step_hours: f64, sampling: Sampling) -> Result<Transition, Error> {
        if !(step_hours.is_finite() && step_hours > 0.0) {
            return Err(Error::Time { hours: step_hours });
        }
        Ok(self.part_of_step(step_hours, sampling, 1.0))
    }

    /// The first `share` of a step, still weighing the inflows at the ends of the whole step.
    fn part_of_step(&self, step_hours: f64, sampling: Sampling, share: f64) -> Transition {
        let mut part = Transition::new(&self.k_hours, share * step_hours);
        for (earlier, later) in part.earlier.iter_mut().zip(&mut part.later) {
            *earlier += (1.0 - share) * *later;
            *later *= share;
        }
        match sampling {
            Sampling::Linear => part,
            Sampling::Pulse => part.held(),
        }
    }

    /// Each reservoir's outflow, from the last one's outflow and its derivatives (Yan et al., eq 9
    /// to 11, for any storage times).
    ///
    /// `derivatives[i]` is the `i`-th derivative, in flow per hourⁱ. Those not given are zero, and
    /// those from the `n`-th on have no bearing.
    ///
    /// # Examples
    /// ```
    /// let cascade = reachcast_statespace::Cascade::uniform(2.0, 3.0)?;
    /// assert_eq!(cascade.state_from_derivatives(&[100.0, 2.0]), [106.0, 100.0]);
    /// # Ok::<(), reachcast_statespace::Error>(())
    /// ```
    pub fn state_from_derivatives(&self, derivatives: &[f64]) -> Vec<f64> {
        let n = self.k_hours.len();
        let mut derivatives = derivatives.to_vec();
        derivatives.resize(n, 0.0);
        let mut state = vec![0.0; n];
        for (j, k) in self.k_hours.iter().enumerate().rev() {
            state[j] = derivatives[0];
            // A reservoir's inflow is Q + K·Q′, and so on for each derivative.
            for i in 0..j {
                derivatives[i] += k * derivatives[i + 1];
            }
        }
        state
    }
}

/// One step of the storages: `S′ = Φ·S + Γ·I`, or `S′ = Φ·S + Γ1·I′ + Γ2·I` (Szilagyi 2006).
///
/// With inflow in m³/s, storage is in m³/s × hours.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrices {
    phi: DMatrix<f64>,
    gamma1: DVector<f64>,
    gamma2: DVector<f64>,
}

impl Matrices {
    /// Φ, which carries the storages over one step.
    pub fn phi(&self) -> &DMatrix<f64> {
        &self.phi
    }

    /// Γ in hours: the weight of an inflow that holds through the step.
    pub fn gamma(&self) -> DVector<f64> {
        &self.gamma1 + &self.gamma2
    }

    /// Γ1 in hours: the weight of the later sample of an inflow that varies linearly.
    pub fn gamma1(&self) -> &DVector<f64> {
        &self.gamma1
    }

    /// Γ2 in hours: the weight of the earlier sample.
    pub fn gamma2(&self) -> &DVector<f64> {
        &self.gamma2
    }
}
