//! Expansion of the kernels in orthonormal functions (eq 24 to 32, and 39).

use rayon::prelude::*;
use reachcast_optimise::Watch;

use crate::constrained::Constrained;
use crate::equations::Equations;
use crate::error::{Error, positive, require};
use crate::functions::Functions;
use crate::identify::{Identified, Regularisation, identify};
use crate::memory::{self, LinearMemory, SEARCH_ROWS};
use crate::observations::Observations;
use crate::scan::scan;
use crate::weights::rough_error;

/// The numbers of functions among which cross-validation chooses.
const USUAL_TERMS: [usize; 4] = [2, 3, 4, 6];
const MOST_TERMS: usize = 12;
/// More functions must lower the squared error by more than this factor to be worth having.
const WORTHWHILE: f64 = 1.02;

/// Identifies the kernels as sums of damped orthonormal polynomials (Napiórkowski, 1986, eq 24 to
/// 32), with the diagonal term of eq 39: the model `volterra-expansion`.
///
/// The constraints of eq 18 and 19 hold. With as many terms as reservoirs and a decay of 2a, the
/// expansion contains the kernels of the two-term cascade exactly.
///
/// # Examples
/// ```
/// use reachcast_optimise::unwatched;
/// use reachcast_volterra::{Expansion, Observations};
/// use reachcast_models::Sampling;
///
/// let inflow: Vec<f64> = (0..200_u32).map(|i| f64::from(i * i * i % 23)).collect();
/// // One reservoir that loses half of its water in each step.
/// let halve = |flow: &mut f64, inflow: &f64| Some(std::mem::replace(flow, (*flow + inflow) / 2.0));
/// let outflow: Vec<f64> = inflow.iter().scan(0.0, halve).collect();
/// let data = Observations::new(1.0, Sampling::Pulse).record(&[&inflow], &outflow);
/// let found = Expansion::new().terms(1).memory_hours(30.0).identify(&data, &unwatched)?;
/// assert!((found.kernels[0].first()[2] - 0.25).abs() < 1e-3);
/// # Ok::<(), reachcast_volterra::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Expansion {
    memory_hours: Option<f64>,
    terms: Option<usize>,
    decay_per_hour: Option<f64>,
    plain: bool,
    regularisation: Regularisation,
}

impl Expansion {
    /// With the memory, a pure delay, the number of functions, their decay and the regularisation
    /// chosen by cross-validation.
    pub fn new() -> Self {
        Self::default()
    }

    /// The memory, which is at most 500 steps.
    #[must_use]
    pub fn memory_hours(mut self, hours: f64) -> Self {
        self.memory_hours = Some(hours);
        self
    }

    /// The number of functions, N of eq 24: from 1 to 12.
    #[must_use]
    pub fn terms(mut self, count: usize) -> Self {
        self.terms = Some(count);
        self
    }

    /// β of eq 26, per hour. The functions then begin without a delay.
    #[must_use]
    pub fn decay_per_hour(mut self, beta: f64) -> Self {
        self.decay_per_hour = Some(beta);
        self
    }

    /// Uses eq 24b, which cannot hold the crease of a cascade's second kernel, instead of eq 39.
    #[must_use]
    pub fn without_diagonal_term(mut self) -> Self {
        self.plain = true;
        self
    }

    /// How the weight of Tikhonov's penalty is chosen.
    #[must_use]
    pub fn regularisation(mut self, rule: Regularisation) -> Self {
        self.regularisation = rule;
        self
    }

    /// Fits the kernels to `data`.
    ///
    /// # Errors
    /// As [`Ordinates::identify`](super::Ordinates::identify), with [`Error::TooLarge`] for a
    /// memory of more than 500 steps.
    pub fn identify(&self, data: &Observations, watch: Watch) -> Result<Identified, Error> {
        data.check()?;
        let given = self.checked_memory(data)?;
        let linear = LinearMemory::estimate(data, watch)?;
        // The functions die away by themselves, so a long memory costs no unknowns.
        let memory = given.unwrap_or((3 * linear.steps()).min(memory::LONGEST));
        let dead = linear.quantile(0.02).saturating_sub(1).min(memory / 2);
        let mut delays = vec![0, dead / 2, dead];
        delays.retain(|&delay| delay == 0 || self.decay_per_hour.is_none());
        delays.dedup();
        let counts = self.terms.map_or(USUAL_TERMS.to_vec(), |count| vec![count]);
        // More functions than lags would repeat each other.
        let shapes = counts.iter().flat_map(|&terms| {
            delays.iter().map(move |&delay| Functions {
                terms: terms.min(memory - delay),
                decay: 1.0,
                delay,
                memory,
                creased: !self.plain,
            })
        });
        let best_decay = |shape: Functions| {
            let typical = linear.quantile(0.6).saturating_sub(shape.delay).max(1);
            self.best_decay(data, shape, typical as f64, watch)
        };
        let shapes: Vec<Functions> = shapes.collect();
        let tried: Result<Vec<_>, _> = shapes.into_par_iter().map(best_decay).collect();
        let tried = tried?;
        let least = tried.iter().map(|fit| fit.1).fold(f64::INFINITY, f64::min);
        let simplest = tried.iter().find(|fit| fit.1 <= WORTHWHILE * least);
        let (functions, _) = *simplest.ok_or(Error::Singular)?;
        let basis = functions.basis(data.sampling)?;
        identify(data, &basis, Some(functions), self.regularisation, watch)
    }

    /// [`Expansion::identify`], unwatched.
    ///
    /// # Errors
    /// As [`Expansion::identify`].
    pub fn solve(&self, data: &Observations) -> Result<Identified, Error> {
        self.identify(data, &reachcast_optimise::unwatched)
    }

    /// Checks the settings, and returns the memory in steps if there is one.
    fn checked_memory(&self, data: &Observations) -> Result<Option<usize>, Error> {
        let terms = self.terms.unwrap_or(1);
        let valid = (1..=MOST_TERMS).contains(&terms);
        require(valid, "the number of terms", "from 1 to 12", terms as f64)?;
        positive("the decay", self.decay_per_hour.unwrap_or(1.0))?;
        let Some(memory_hours) = self.memory_hours else {
            return Ok(None);
        };
        let steps = memory::in_steps(memory_hours, data)?;
        if steps > memory::LONGEST {
            return Err(Error::TooLarge {
                memory_hours,
                size: format!("{steps} steps, of {} at most", memory::LONGEST),
                fitting_hours: memory::in_round_hours(memory::LONGEST, data),
            });
        }
        Ok(Some(steps))
    }

    /// `shape` with its best decay, and the cross-validated error. `typical` is a lag in steps.
    fn best_decay(
        &self,
        data: &Observations,
        shape: Functions,
        typical: f64,
        watch: Watch,
    ) -> Result<(Functions, f64), Error> {
        if let Some(beta) = self.decay_per_hour {
            let decay = beta * data.step_hours;
            let functions = Functions { decay, ..shape };
            return Ok((functions, error_of(data, functions, watch)?));
        }
        // A cascade of N reservoirs with this mean lag has β = 2N/lag.
        let centre = 2.0 * shape.terms as f64 / typical;
        let range = (centre.min(8.0) / 4.0, (3.0 * centre).min(16.0));
        let error = |decay| error_of(data, Functions { decay, ..shape }, watch);
        let (decay, error) = scan(range, 8, 12, error)?;
        Ok((Functions { decay, ..shape }, error))
    }
}

fn error_of(data: &Observations, functions: Functions, watch: Watch) -> Result<f64, Error> {
    let basis = functions.basis(data.sampling)?;
    // Each row costs as much as the memory is long.
    let rows = SEARCH_ROWS.min(SEARCH_ROWS * 100 / functions.memory);
    let equations = Equations::new(data, &basis, rows, watch)?;
    Ok(rough_error(&Constrained::new(&equations, &basis, data)))
}
