//! Volterra kernels as tables of ordinates.

use crate::error::expect_length;
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, unpack};
use crate::{Error, Kind, Model};

/// The second kernel sees departures up to this many times the largest that it was fitted to.
pub(super) const EXTRAPOLATION: f64 = 2.0;

/// The two kernels of a Volterra series as ordinates at one step (Napiórkowski, 1986, eq 22).
///
/// With x the inflow less the base flow, the outflow is
/// `base + Σₖ H₁(k)·x(t − k) + Σₖ Σₗ H₂(k, l)·x(t − k)·x(t − l)`. Lags count steps from 0, and the
/// ordinates allow for the sampling with which they were found.
///
/// A square runs away far from the data, so in the second term x is held within twice the
/// [`fitted_departure`](Self::fitted_departure). Kernels that conserve water still do.
///
/// # Examples
/// ```
/// use reachcast_models::{Kernels, Model, Sampling};
///
/// let kernels = Kernels::new(2.0, 100.0, 50.0, vec![0.25, 0.75], vec![0.01, 0.0, -0.01])?;
/// let model = Model::from_kernels("volterra-ordinates", &[("inflow", &kernels, 1.0)])?;
/// let outflow = model.router(2.0, Sampling::Linear)?.route(&[&[100.0, 110.0, 100.0]])?;
/// assert_eq!(outflow, [100.0, 103.5, 106.5]);
/// assert!(model.router(1.0, Sampling::Linear).is_err());
/// # Ok::<(), reachcast_models::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Kernels {
    step_hours: f64,
    base_flow: f64,
    fitted_departure: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

/// The number of ordinates in so many rows of a triangle.
fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

impl Kernels {
    /// Kernels about a `base_flow`, for inflow within `fitted_departure` of it, both in m³/s.
    ///
    /// `second` is H₂(0, 0), then H₂(1, 0) and H₂(1, 1), and so on, in s/m³. Whole rows may be left
    /// off, and are zero.
    ///
    /// # Errors
    /// [`Error::Value`] if a number is not finite or the step or the departure is not above zero,
    /// and [`Error::Length`] if `first` is empty or `second` is not a triangle within its lags.
    pub fn new(
        step_hours: f64,
        base_flow: f64,
        fitted_departure: f64,
        first: Vec<f64>,
        second: Vec<f64>,
    ) -> Result<Self, Error> {
        let kernels = Self {
            step_hours,
            base_flow,
            fitted_departure,
            first,
            second,
        };
        let lags = kernels.first.len();
        expect_length("ordinates of the first kernel", lags.max(1), lags)?;
        let whole = triangle(kernels.second_lags().min(lags));
        expect_length(
            "ordinates of the second kernel",
            whole,
            kernels.second.len(),
        )?;
        for (parameter, value) in Self::parameters().iter().zip(kernels.values()) {
            parameter
                .limits
                .check(|| parameter.name.to_string(), value)?;
        }
        for &ordinate in kernels.first.iter().chain(&kernels.second) {
            Limits::Any.check(|| "kernels".to_owned(), ordinate)?;
        }
        Ok(kernels)
    }

    /// The step between lags, in hours.
    pub fn step_hours(&self) -> f64 {
        self.step_hours
    }

    /// The steady flow from which the inflow is measured, in m³/s.
    pub fn base_flow(&self) -> f64 {
        self.base_flow
    }

    /// How far from the base flow the inflow was in the data that they come from, in m³/s.
    pub fn fitted_departure(&self) -> f64 {
        self.fitted_departure
    }

    /// H₁ at each lag: the share of a small change of inflow that comes out then.
    pub fn first(&self) -> &[f64] {
        &self.first
    }

    /// H₂ at two lags, in either order, in s/m³. It is zero beyond the memory.
    pub fn second(&self, k: usize, l: usize) -> f64 {
        match k.max(l) {
            row if row < self.second_lags() => self.second[triangle(row) + k.min(l)],
            _ => 0.0,
        }
    }

    /// The number of lags, from 0, within which H₂ has ordinates.
    pub fn second_lags(&self) -> usize {
        (2 * self.second.len()).isqrt()
    }

    /// The centroid of H₁, in hours.
    pub fn mean_lag_hours(&self) -> f64 {
        let lags = self.first.iter().enumerate();
        lags.map(|(lag, share)| lag as f64 * share).sum::<f64>() * self.step_hours
    }

    /// What a branch keeps beside the ordinates, in the order of [`Self::values`].
    pub(super) fn parameters() -> Vec<Parameter> {
        vec![
            Parameter::setting("memory_steps", Limits::Whole(0.0, 1e6), 0.0),
            Parameter::setting("step_hours", Limits::Positive, 1.0),
            Parameter::setting("base_flow", Limits::Any, 0.0),
            Parameter::setting("fitted_departure", Limits::Positive, 1.0),
        ]
    }

    fn values(&self) -> [f64; 4] {
        let memory = (self.first.len() - 1) as f64;
        [
            memory,
            self.step_hours,
            self.base_flow,
            self.fitted_departure,
        ]
    }

    pub(super) fn of(branch: &Branch) -> Result<Self, Error> {
        let [memory_steps, step_hours, base_flow, fitted_departure] = unpack(&branch.values);
        let (lags, found) = (memory_steps as usize + 1, branch.kernels.len());
        expect_length("ordinates of the first kernel", lags, found.min(lags))?;
        let (first, second) = branch.kernels.split_at(lags);
        Self::new(
            step_hours,
            base_flow,
            fitted_departure,
            first.to_vec(),
            second.to_vec(),
        )
    }

    /// The departure of an `inflow` from the base flow, as the second kernel sees it.
    pub(super) fn held(&self, inflow: f64) -> f64 {
        let limit = EXTRAPOLATION * self.fitted_departure;
        (inflow - self.base_flow).clamp(-limit, limit)
    }

    /// The outflow, given at every lag the inflow's departure and the same as [`Self::held`].
    pub(super) fn outflow(&self, past: &[f64], held: &[f64]) -> f64 {
        let quadratic = (0..self.second_lags()).map(|lag| {
            let row = &self.second[triangle(lag)..=triangle(lag) + lag];
            held[lag] * (2.0 * dot(row, held) - row[lag] * held[lag])
        });
        self.base_flow + dot(&self.first, past) + quadratic.sum::<f64>()
    }
}

impl Model {
    /// A `volterra-ordinates` or `volterra-expansion` model from each inflow's name, kernels and gain.
    ///
    /// # Errors
    /// [`Error::UnknownModel`], [`Error::Unsupported`] for a kind that has no tables,
    /// [`Error::Length`] for no inflow, [`Error::Repeated`], and [`Error::Value`] for a gain.
    pub fn from_kernels(kind: &str, inflows: &[(&str, &Kernels, f64)]) -> Result<Self, Error> {
        let kind: Kind = kind.parse()?;
        if !kind.is_tabulated() {
            return Err(kind.unsupported("be made of tables of kernels"));
        }
        let parts = inflows.iter().map(|&(name, kernels, gain)| {
            let mut branch = Branch::new(kernels.values().to_vec());
            branch.kernels = [&kernels.first[..], &kernels.second].concat();
            branch.gain = gain;
            (name.to_owned(), branch)
        });
        let (names, branches) = parts.unzip();
        Self::from_branches(kind, names, branches, 0.0)
    }

    /// The kernels of the inflow at this index, for the kinds that consist of such tables.
    pub fn kernels(&self, inflow: usize) -> Option<Kernels> {
        let branch = self.branches().get(inflow);
        Kernels::of(branch.filter(|_| self.kind().is_tabulated())?).ok()
    }
}

/// Over the length of `weights`. Four running sums do not wait for each other.
fn dot(weights: &[f64], values: &[f64]) -> f64 {
    let (weights, other_weights) = weights.as_chunks::<4>();
    let (values, other_values) = values.split_at(4 * weights.len());
    let mut sums = [0.0; 4];
    for (weights, values) in weights.iter().zip(values.as_chunks::<4>().0) {
        sums = std::array::from_fn(|lane| sums[lane] + weights[lane] * values[lane]);
    }
    let others = other_weights.iter().zip(other_values).map(|(w, v)| w * v);
    sums.into_iter().chain(others).sum()
}
