//! Least squares on the caller's own cost, gradient and curvature.

use std::cell::Cell;

use nalgebra::{DMatrix, DVector, DVectorView};

use super::{Landscape, LevenbergMarquardt, Quadratic, check, room, stepped};
use crate::{Error, Optimum, Progress, Watch};

/// A cost at one point, and its Gauss–Newton model there: a step δ changes it by
/// `2·gradient·δ + δᵀ·curvature·δ`.
#[derive(Clone, Debug, PartialEq)]
pub struct Linearised {
    cost: f64,
    gradient: Vec<f64>,
    curvature: Vec<f64>,
}

impl Linearised {
    /// For residuals r with the Jacobian J, the `cost` is rᵀr, the `gradient` Jᵀr, and the
    /// `curvature` JᵀJ, which is symmetric and is given whole, row after row.
    pub fn new(cost: f64, gradient: Vec<f64>, curvature: Vec<f64>) -> Self {
        Self {
            cost,
            gradient,
            curvature,
        }
    }

    /// From the residuals and their derivatives, one column for each parameter. A column that is
    /// shorter than the residuals ends in zeros.
    pub fn from_jacobian(columns: &[impl AsRef<[f64]>], residuals: &[f64]) -> Self {
        let count = columns.len();
        let column = |i: usize| columns[i].as_ref();
        let mut curvature = vec![0.0; count * count];
        for i in 0..count {
            for j in 0..=i {
                let sum = dot(column(i), column(j));
                curvature[i * count + j] = sum;
                curvature[j * count + i] = sum;
            }
        }
        let gradient = (0..count).map(|i| dot(column(i), residuals)).collect();
        Self::new(dot(residuals, residuals), gradient, curvature)
    }

    fn is_finite(&self) -> bool {
        let mut derivatives = self.gradient.iter().chain(&self.curvature);
        self.cost.is_finite() && derivatives.all(|value| value.is_finite())
    }

    pub(super) fn within(&self, room: Vec<(f64, f64)>) -> Quadratic {
        Quadratic {
            curvature: DMatrix::from_column_slice(room.len(), room.len(), &self.curvature),
            gradient: DVector::from_column_slice(&self.gradient),
            room,
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    DVectorView::from_slice(a, length).dot(&DVectorView::from_slice(b, length))
}

impl LevenbergMarquardt {
    /// Finds the local minimum nearest to `start` of a cost whose derivatives the caller knows,
    /// within `bounds`, which may be infinite. `linearise` is called once for each step tried, and
    /// gives `None`, or numbers that are not finite, where the cost is undefined.
    ///
    /// # Errors
    /// [`Error::Bounds`] for a range that runs backwards, [`Error::Start`] unless `start` has a
    /// finite number for each, [`Error::NoDefinedCandidate`] if the cost is undefined there,
    /// [`Error::Derivatives`], or [`Error::Cancelled`].
    ///
    /// # Examples
    /// ```
    /// use reachcast_optimise::{LevenbergMarquardt, Linearised, unwatched};
    /// // The one residual x² − 2, and its derivative.
    /// let at = |p: &[f64]| Some(Linearised::from_jacobian(&[[2.0 * p[0]]], &[p[0] * p[0] - 2.0]));
    /// let root = LevenbergMarquardt::default().minimise_linearised(at, &[1.0], &[(0.0, 9.0)], &unwatched)?;
    /// assert!((root.point()[0] - 2_f64.sqrt()).abs() < 1e-12);
    /// # Ok::<(), reachcast_optimise::Error>(())
    /// ```
    pub fn minimise_linearised(
        &self,
        linearise: impl Fn(&[f64]) -> Option<Linearised>,
        start: &[f64],
        bounds: &[(f64, f64)],
        watch: Watch,
    ) -> Result<Optimum, Error> {
        check(start, bounds)?;
        self.minimise_function(
            &Function {
                linearise: &linearise,
                bounds,
                watch,
                evaluations: Cell::new(0),
                best: Cell::new(f64::INFINITY),
            },
            start,
        )
    }

    fn minimise_function(&self, function: &Function, start: &[f64]) -> Result<Optimum, Error> {
        let first =
            function.at(stepped(start, &DVector::zeros(start.len()), function.bounds).collect())?;
        if first.linearised.is_none() {
            return Err(Error::NoDefinedCandidate { evaluations: 1 });
        }
        let (found, converged) = self.descend(function, vec![first])?.remove(0);
        Ok(Optimum {
            cost: function.cost(&found),
            point: found.point,
            evaluations: function.evaluations.get(),
            converged,
        })
    }
}

struct Function<'a> {
    linearise: &'a dyn Fn(&[f64]) -> Option<Linearised>,
    bounds: &'a [(f64, f64)],
    watch: Watch<'a>,
    evaluations: Cell<u64>,
    best: Cell<f64>,
}

struct Trial {
    point: Vec<f64>,
    linearised: Option<Linearised>,
}

impl Function<'_> {
    fn at(&self, point: Vec<f64>) -> Result<Trial, Error> {
        let dimensions = point.len();
        let linearised = (self.linearise)(&point).filter(Linearised::is_finite);
        if let Some(found) = &linearised {
            if found.gradient.len() != dimensions || found.curvature.len() != dimensions.pow(2) {
                return Err(Error::Derivatives { dimensions });
            }
            self.best.update(|best| best.min(found.cost));
        }
        self.evaluations.update(|count| count + 1);
        if (self.watch)(&Progress::new(1, self.best.get())).is_break() {
            return Err(Error::Cancelled);
        }
        Ok(Trial { point, linearised })
    }
}

impl Landscape for Function<'_> {
    type Point = Trial;
    type Error = Error;

    fn cost(&self, trial: &Trial) -> f64 {
        trial
            .linearised
            .as_ref()
            .map_or(f64::INFINITY, |at| at.cost)
    }

    fn linearise(&self, trials: &[&Trial]) -> Result<Vec<Quadratic>, Error> {
        // The descent stands only on points with a finite cost, so none is dropped.
        let quadratic = |trial: &&Trial| {
            Some(
                trial
                    .linearised
                    .as_ref()?
                    .within(room(&trial.point, self.bounds)),
            )
        };
        Ok(trials.iter().filter_map(quadratic).collect())
    }

    fn moved(&self, moves: &[(&Trial, DVector<f64>)]) -> Result<Vec<Trial>, Error> {
        let moves = moves.iter();
        moves
            .map(|(from, step)| self.at(stepped(&from.point, step, self.bounds).collect()))
            .collect()
    }
}
