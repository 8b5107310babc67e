//! How long a reach remembers its inflow, from linear kernels of several lengths.

use nalgebra::DMatrix;
use rayon::prelude::*;
use reachcast_optimise::Watch;
use reachcast_storms::broken_line;

use crate::basis::Basis;
use crate::constrained::Constrained;
use crate::equations::Equations;
use crate::error::Error;
use crate::observations::Observations;
use crate::weights;

/// The longest memory, in steps. Routing takes time as its square.
pub(crate) const LONGEST: usize = 500;

/// A longer memory must lower the squared error by more than this factor to be worth having.
const WORTHWHILE: f64 = 1.05;

/// Searches over bases score at most this many outflows.
pub(crate) const SEARCH_ROWS: usize = 3000;

/// The shortest linear kernel that predicts about as well as any.
pub(crate) struct LinearMemory {
    /// By lag, summed over the inflows in proportion to their water.
    kernel: Vec<f64>,
}

/// A first kernel over `memory` steps that is a broken line through at most `knots` ordinates.
pub(crate) fn broken_line_basis(data: &Observations, memory: usize, knots: usize) -> Basis {
    let first = broken_line(memory + 1 - data.first_lag(), knots);
    let floor = DMatrix::identity(first.ncols(), first.ncols());
    Basis::linear(first.insert_rows(0, data.first_lag(), 0.0), floor)
}

impl LinearMemory {
    pub fn estimate(data: &Observations, watch: Watch) -> Result<Self, Error> {
        let longest = (2 * data.longest() / 3).clamp(2, LONGEST);
        let longer = |&steps: &usize| (steps < longest).then(|| longest.min(steps + steps / 2));
        let memories: Vec<usize> = std::iter::successors(Some(2), longer).collect();
        let fit = |&memory: &usize| {
            let basis = broken_line_basis(data, memory, (48 / data.inflows()).clamp(8, 24));
            let equations = Equations::new(data, &basis, SEARCH_ROWS, watch)?;
            let problem = Constrained::new(&equations, &basis, data);
            let error = weights::rough_error(&problem) * equations.mean_square;
            Ok((error, equations.count, basis, problem))
        };
        let mut fits = Vec::new();
        let tried: Vec<Result<_, Error>> = memories.par_iter().map(fit).collect();
        for outcome in tried {
            match outcome {
                Ok(fit) => fits.push(fit),
                // Gaps in the inflow leave no rows for a long memory.
                Err(Error::TooFew { .. } | Error::Steady { .. }) if !fits.is_empty() => {}
                Err(error) => return Err(error),
            }
        }
        // A memory that loses most rows to gaps is scored on other data than the rest.
        let most = fits.iter().map(|fit| fit.1).max().unwrap_or(0);
        fits.retain(|fit| 2 * fit.1 >= most);
        let least = fits.iter().map(|fit| fit.0).fold(f64::INFINITY, f64::min);
        let shortest = fits.iter().find(|fit| fit.0 <= WORTHWHILE * least);
        let (_, _, basis, problem) = shortest.ok_or(Error::Singular)?;

        let (exponents, _) = weights::cross_validate(problem, watch)?;
        let coefficients = problem.coefficients(&weights::solve(problem, exponents)?.unknowns);
        let terms = basis.first.ncols();
        let share = |inflow: usize| {
            let water: f64 = data.values(inflow).map(f64::abs).sum();
            &basis.first * coefficients.rows(inflow * terms, terms) * water
        };
        let kernel = (1..data.inflows()).fold(share(0), |sum, inflow| sum + share(inflow));
        let kernel = kernel.as_slice().to_vec();
        Ok(Self { kernel })
    }

    /// Its length in steps.
    pub fn steps(&self) -> usize {
        self.kernel.len() - 1
    }

    /// The lag, in steps, by which this `share` of the water has passed.
    pub fn quantile(&self, share: f64) -> usize {
        let mut left = share * self.kernel.iter().sum::<f64>();
        let passed = self.kernel.iter().position(|ordinate| {
            left -= ordinate;
            left <= 0.0
        });
        passed.unwrap_or(self.steps())
    }
}

/// A memory in whole steps, at least one.
pub(crate) fn in_steps(hours: f64, data: &Observations) -> Result<usize, Error> {
    super::error::positive("the memory", hours)?;
    // The upper bound keeps the count of ordinates from overflowing.
    Ok((hours / data.step_hours - 1e-9).ceil().clamp(1.0, 1e9) as usize)
}

/// A memory in hours, rounded down to what people would type.
pub(crate) fn in_round_hours(steps: usize, data: &Observations) -> f64 {
    (steps as f64 * data.step_hours * 1e3 + 1e-6).floor() / 1e3
}
