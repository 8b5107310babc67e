//! The generalised Nash model: a cascade started from the derivatives of its outflow (Yan et al.).

use reachcast_statespace::{Cascade, Sampling};

use super::dlcm::Dlcm;
use crate::engines::Engine;
use crate::error::expect_length;
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Scales};
use crate::{Error, Initial, Kind, Model};

pub(crate) struct GnmFamily;

impl Family for GnmFamily {
    fn name(&self) -> &'static str {
        "gnm"
    }

    fn summary(&self) -> &'static str {
        "Equal linear reservoirs, started from the derivatives of the observed outflow"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        vec![
            Parameter::whole_order(scales.most_reservoirs()),
            Parameter::storage_time("k_hours", scales),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Dlcm.storage_hours(branch)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        Dlcm.engine(branch, setup, lag_steps)
    }

    fn cascade(&self, values: &[f64]) -> Option<Cascade> {
        Dlcm.cascade(values)
    }

    fn default_initial(&self) -> Initial {
        Initial::Derivatives
    }
}

/// The generalised Nash model in continuous time: `n` reservoirs of one storage time, whose
/// initial state is given by the outflow and its derivatives (Yan et al., eq 13).
///
/// # Examples
/// ```
/// use reachcast_models::{Gnm, Sampling};
/// // One reservoir with no inflow falls to 1/e of its outflow in K hours.
/// let gnm = Gnm::new(1, 24.0)?;
/// let outflow = gnm.outflow_at(24.0, &[10.0], &[0.0; 5], 6.0, Sampling::Pulse)?;
/// assert!((outflow - 3.678794).abs() < 1e-6);
/// # Ok::<(), reachcast_models::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Gnm {
    n: usize,
    k_hours: f64,
    cascade: Cascade,
}

impl Gnm {
    /// `n` reservoirs of `k_hours`.
    ///
    /// # Errors
    /// [`Error::Cascade`] unless `1 ≤ n ≤ 100` and `k_hours` is finite and above zero.
    pub fn new(n: usize, k_hours: f64) -> Result<Self, Error> {
        Ok(Self {
            n,
            k_hours,
            cascade: Cascade::uniform(n as f64, k_hours)?,
        })
    }

    /// The outflow at any time, `hours` after the first of `inflow`.
    ///
    /// `derivatives[i]` is the outflow's `i`-th derivative at the start, in flow per hourⁱ; those
    /// not given are zero.
    ///
    /// # Errors
    /// [`Error::Value`] for a time outside the record or a derivative that is not finite,
    /// [`Error::Inflow`] for such an inflow, and [`Error::Cascade`] for such a step.
    pub fn outflow_at(
        &self,
        hours: f64,
        derivatives: &[f64],
        inflow: &[f64],
        step_hours: f64,
        sampling: Sampling,
    ) -> Result<f64, Error> {
        Limits::Positive.check(|| "step_hours".to_owned(), step_hours)?;
        let span_hours = (inflow.len() as f64 - 1.0) * step_hours;
        Limits::Between(0.0, span_hours).check(|| "hours".to_owned(), hours)?;
        Kind(&GnmFamily).check_inflow("inflow", inflow)?;
        for &derivative in derivatives {
            Limits::Any.check(|| "derivatives".to_owned(), derivative)?;
        }
        let steps = ((hours / step_hours).ceil() as usize).min(inflow.len() - 1);
        let system =
            self.cascade
                .lagged_system(step_hours, sampling, steps as f64 - hours / step_hours)?;
        let mut forced = vec![0.0; steps + 1];
        system.advance(
            &mut vec![0.0; self.n],
            inflow[0],
            &inflow[1..=steps],
            &mut forced[1..],
        )?;
        Ok(self.recession(hours, derivatives) + forced[steps])
    }

    /// The first term of eq 13: `e^(−t/K) Σⱼ Σᵢ O⁽ⁱ⁾(0) tʲ / (i! (j − i)! K^(j−i))`.
    fn recession(&self, hours: f64, derivatives: &[f64]) -> f64 {
        let terms = |first: f64, x: f64| {
            (0..self.n).scan(first, move |term, i| {
                Some(std::mem::replace(term, *term * x / (i + 1) as f64))
            })
        };
        let x = hours / self.k_hours;
        let poisson: Vec<f64> = terms((-x).exp(), x).collect();
        let taylor = terms(1.0, hours).zip(derivatives).enumerate();
        taylor
            .map(|(i, (power, derivative))| {
                poisson[..self.n - i].iter().sum::<f64>() * derivative * power
            })
            .sum()
    }

    /// Each outflow as forecast from the observation before it (eq 23). For more than one reservoir
    /// the derivatives are backward differences, which makes it the DGNM.
    ///
    /// # Errors
    /// As [`Router::one_step`](crate::Router::one_step).
    pub fn one_step(
        &self,
        inflow: &[f64],
        observed: &[f64],
        step_hours: f64,
        sampling: Sampling,
    ) -> Result<Vec<f64>, Error> {
        expect_length("observed outflows", inflow.len(), observed.len())?;
        let model = Model::new("dgnm", &[("n", self.n as f64), ("k_hours", self.k_hours)])?;
        model
            .router(step_hours, sampling)?
            .one_step(inflow, observed)
    }
}
