//! Least squares on the caller's residuals, with a Jacobian by differences.

use nalgebra::DVector;

use super::{Landscape, LevenbergMarquardt, Linearised, Quadratic, check, room, stepped};
use crate::Error;

impl LevenbergMarquardt {
    /// Finds the local minimum of the sum of squares of `residuals` nearest to `start`, within
    /// `bounds`, which may be infinite. The Jacobian is by forward differences, so scale the
    /// parameters to about 1, for instance by logarithms.
    ///
    /// # Errors
    /// [`Error::Bounds`] for a range that runs backwards, [`Error::Start`] unless `start` has a
    /// finite number for each, and [`Error::NoDefinedCandidate`] if a residual there is not finite.
    pub fn minimise(
        &self,
        residuals: impl Fn(&[f64]) -> Vec<f64>,
        start: &[f64],
        bounds: &[(f64, f64)],
    ) -> Result<Solution, Error> {
        check(start, bounds)?;
        let function = Function { residuals, bounds };
        let first = function.at(start.iter().copied());
        if !first.sum_of_squares().is_finite() {
            return Err(Error::NoDefinedCandidate { evaluations: 1 });
        }
        let (found, converged) = self.descend(&function, vec![first])?.remove(0);
        Ok(Solution { converged, ..found })
    }
}

/// Where [`LevenbergMarquardt::minimise`] ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    point: Vec<f64>,
    residuals: Vec<f64>,
    converged: bool,
}

impl Solution {
    /// Its parameters, never beyond their bounds.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The sum of its squared residuals.
    pub fn sum_of_squares(&self) -> f64 {
        self.residuals.iter().map(|r| r * r).sum()
    }

    /// Whether it met the tolerance, rather than the limit of steps.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

struct Function<'a, F> {
    residuals: F,
    bounds: &'a [(f64, f64)],
}

impl<F: Fn(&[f64]) -> Vec<f64>> Function<'_, F> {
    fn at(&self, point: impl Iterator<Item = f64>) -> Solution {
        let point: Vec<f64> = point
            .zip(self.bounds)
            .map(|(x, &(low, high))| x.clamp(low, high))
            .collect();
        Solution {
            residuals: (self.residuals)(&point),
            point,
            converged: false,
        }
    }

    /// Zero where the function is undefined beside the point, which holds that parameter still.
    fn slopes(&self, base: &Solution, i: usize) -> Vec<f64> {
        let (x, (low, high)) = (base.point[i], self.bounds[i]);
        let size = 1e-7 * x.abs().max(1.0);
        let change = if high - x >= size.min(x - low) {
            size
        } else {
            -size
        };
        let near = self
            .at((base.point.iter().enumerate()).map(|(j, &x)| if j == i { x + change } else { x }));
        let pairs = near.residuals.iter().zip(&base.residuals);
        let slopes: Vec<f64> = pairs.map(|(a, b)| (a - b) / (near.point[i] - x)).collect();
        let defined =
            slopes.len() == base.residuals.len() && slopes.iter().all(|slope| slope.is_finite());
        if defined {
            slopes
        } else {
            vec![0.0; base.residuals.len()]
        }
    }
}

impl<F: Fn(&[f64]) -> Vec<f64>> Landscape for Function<'_, F> {
    type Point = Solution;
    type Error = Error;

    fn cost(&self, point: &Solution) -> f64 {
        point.sum_of_squares().min(f64::INFINITY)
    }

    fn linearise(&self, points: &[&Solution]) -> Result<Vec<Quadratic>, Error> {
        let quadratic = |base: &&Solution| {
            let columns: Vec<_> = (0..self.bounds.len())
                .map(|i| self.slopes(base, i))
                .collect();
            Linearised::from_jacobian(&columns, &base.residuals)
                .within(room(&base.point, self.bounds))
        };
        Ok(points.iter().map(quadratic).collect())
    }

    fn moved(&self, moves: &[(&Solution, DVector<f64>)]) -> Result<Vec<Solution>, Error> {
        let moved = |(from, step): &(&Solution, DVector<f64>)| {
            self.at(stepped(&from.point, step, self.bounds))
        };
        Ok(moves.iter().map(moved).collect())
    }
}
