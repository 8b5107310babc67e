//! Direct optimisation of the ordinates (eq 22).

use nalgebra::DMatrix;
use reachcast_optimise::Watch;

use crate::basis::{Basis, multiplicity, pair_index, pairs};
use crate::error::Error;
use crate::identify::{Identified, Regularisation, identify};
use crate::memory::{self, LinearMemory, broken_line_basis};
use crate::observations::Observations;

/// Solving takes time as the cube of the number of unknown ordinates.
const MOST_UNKNOWNS: usize = 1500;
/// Without a given memory, the second kernels have about this many unknowns in all,
const USUAL_SECOND: usize = 300;
/// and the first kernels this many.
const USUAL_FIRST: usize = 80;

/// Identifies the kernels ordinate by ordinate (Napiórkowski, 1986, eq 22): the model
/// `volterra-ordinates`.
///
/// The first kernel is nowhere negative and sums to 1 (eq 18), and each diagonal of the second
/// sums to 0 (eq 19), so the model conserves water.
///
/// # Examples
/// ```
/// use reachcast_optimise::unwatched;
/// use reachcast_volterra::{Observations, Ordinates};
/// use reachcast_models::Sampling;
///
/// let inflow: Vec<f64> = (0..200_u32).map(|i| f64::from(i * i * i % 23)).collect();
/// // Two thirds of the water take one step, and the rest take two.
/// let past = |i: usize, lag| inflow[i.saturating_sub(lag)];
/// let outflow: Vec<f64> = (0..200).map(|i| (2.0 * past(i, 1) + past(i, 2)) / 3.0).collect();
/// let data = Observations::new(1.0, Sampling::Pulse).record(&[&inflow], &outflow);
/// let found = Ordinates::new().memory_hours(3.0).identify(&data, &unwatched)?;
/// assert!((found.kernels[0].first()[1] - 2.0 / 3.0).abs() < 1e-6);
/// assert!(Ordinates::new().memory_hours(1000.0).identify(&data, &unwatched).is_err());
/// # Ok::<(), reachcast_volterra::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Ordinates {
    memory_hours: Option<f64>,
    regularisation: Regularisation,
}

impl Ordinates {
    /// With the memory and the regularisation chosen by cross-validation.
    ///
    /// Where that memory has many steps, neighbouring ordinates are tied together, so that the
    /// fit takes seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves for every ordinate within this memory.
    #[must_use]
    pub fn memory_hours(mut self, hours: f64) -> Self {
        self.memory_hours = Some(hours);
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
    /// [`Error::TooLarge`] for a memory with more than 1,500 unknowns; [`Error::Value`],
    /// [`Error::Shape`] and [`Error::Sample`] for unsound input; [`Error::TooFew`] and
    /// [`Error::Steady`] for data that say too little; [`Error::Singular`]; [`Error::Cancelled`].
    pub fn identify(&self, data: &Observations, watch: Watch) -> Result<Identified, Error> {
        data.check()?;
        let basis = match self.memory_hours {
            Some(hours) => every_ordinate(data, hours)?,
            None => usual_ordinates(data, &LinearMemory::estimate(data, watch)?),
        };
        identify(data, &basis, None, self.regularisation, watch)
    }

    /// [`Ordinates::identify`], unwatched.
    ///
    /// # Errors
    /// As [`Ordinates::identify`].
    pub fn solve(&self, data: &Observations) -> Result<Identified, Error> {
        self.identify(data, &reachcast_optimise::unwatched)
    }
}

fn every_ordinate(data: &Observations, memory_hours: f64) -> Result<Basis, Error> {
    let steps = memory::in_steps(memory_hours, data)?;
    let lags = |steps: usize| steps + 1 - data.first_lag();
    let unknowns =
        |steps: usize| (lags(steps) * (lags(steps) + 3) / 2).saturating_mul(data.inflows());
    if unknowns(steps) > MOST_UNKNOWNS {
        let fitting = (1..).take_while(|&steps| unknowns(steps) <= MOST_UNKNOWNS);
        return Err(Error::TooLarge {
            memory_hours,
            size: format!("{} ordinates, of {MOST_UNKNOWNS} at most", unknowns(steps)),
            fitting_hours: memory::in_round_hours(fitting.count(), data),
        });
    }
    let linear = broken_line_basis(data, steps, steps + 2);
    Ok(with_blocks(linear, data.first_lag(), lags(steps), 1))
}

fn usual_ordinates(data: &Observations, linear: &LinearMemory) -> Basis {
    let steps = (3 * linear.steps()).div_ceil(2).min(memory::LONGEST);
    // The second kernel matters where the first one has its water.
    let from = (2 * linear.quantile(0.01) / 3).max(data.first_lag());
    let to = steps.min(3 * linear.quantile(0.95) / 2 + 2);
    let most = (2 * USUAL_SECOND / data.inflows()).isqrt().max(2);
    let width = (to + 1 - from).div_ceil(most);
    let linear = broken_line_basis(data, steps, (USUAL_FIRST / data.inflows()).max(8));
    with_blocks(linear, from, (to + 1 - from) / width, width)
}

/// Adds a second kernel on `count` blocks of `width` lags each, from the lag `from`.
fn with_blocks(linear: Basis, from: usize, count: usize, width: usize) -> Basis {
    let filters = DMatrix::from_fn(linear.lags(), count, |lag, block| {
        f64::from(lag >= from && (lag - from) / width == block) / width as f64
    });
    let terms = pair_index(count, 0);
    // Equal blocks whose diagonals sum to zero make ordinates whose diagonals do.
    let mut conserved = DMatrix::zeros(count, terms);
    let mut roughness = DMatrix::zeros(terms, terms);
    for (term, (i, j)) in pairs(count).enumerate() {
        conserved[(i - j, term)] = 1.0;
        roughness[(term, term)] += multiplicity((i, j)) / (count * count) as f64;
    }
    // Eq 21 takes the slope along one axis, over the whole square. Past the memory the kernel is zero.
    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
        let (here, next) = (pair_index(i, j), pair_index(i + 1, j));
        roughness[(here, here)] += 1.0;
        if i + 1 < count {
            roughness[(next, next)] += 1.0;
            roughness[(here, next)] -= 1.0;
            roughness[(next, here)] -= 1.0;
        }
    }
    Basis {
        filters,
        conserved,
        roughness,
        ..linear
    }
}
