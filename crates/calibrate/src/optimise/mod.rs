//! Global optimisers for any function of bounded parameters.
//!
//! Each asks its [`Objective`] for batches of candidates, which the objective may spread over
//! threads or SIMD lanes. Neither changes the search: the same seed gives the same result.
//!
//! ```
//! use reachcast_calibrate::optimise::{Bounds, SceUa};
//! use reachcast_calibrate::unwatched;
//!
//! let valley = |p: &[f64]| 1.0 + (1.0 - p[0]).powi(2) + 100.0 * (p[1] - p[0] * p[0]).powi(2);
//! let bounds = Bounds::new(&[(-5.0, 5.0), (-5.0, 5.0)])?;
//! let optimum = SceUa::default().seed(7).minimise(&valley, &bounds, &unwatched)?;
//! assert!(optimum.converged() && optimum.cost() < 1.000001);
//! # Ok::<(), reachcast_calibrate::optimise::Error>(())
//! ```

mod bounds;
mod genetic;
mod grid;
mod population;
mod sce_ua;
mod search;

pub use bounds::Bounds;
pub use genetic::Genetic;
pub use grid::Grid;
pub use sce_ua::SceUa;

/// A function to minimise. Any `Fn(&[f64]) -> f64` is one.
pub trait Objective: Sync {
    /// Writes the cost of each of `points` to the same place in `out`.
    ///
    /// A cost that is NaN or infinite marks a candidate as undefined, and worse than any other.
    fn costs(&self, points: &[&[f64]], out: &mut [f64]);
}

impl<F: Fn(&[f64]) -> f64 + Sync> Objective for F {
    fn costs(&self, points: &[&[f64]], out: &mut [f64]) {
        for (point, cost) in points.iter().zip(out) {
            *cost = self(point);
        }
    }
}

/// The best candidate that a search found.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    point: Vec<f64>,
    cost: f64,
    evaluations: u64,
    converged: bool,
}

impl Optimum {
    /// Its parameters, in the order of the bounds and never beyond them.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// Its cost, which is finite.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The number of candidates tried.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Whether the search ended by its stopping rule, rather than at its limit of evaluations.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

/// Why a search gave no optimum.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The [`Watch`](crate::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// Every candidate's cost was NaN or infinite.
    #[error("none of the {evaluations} candidates tried has a defined score")]
    #[non_exhaustive]
    NoDefinedCandidate {
        /// How many were tried.
        evaluations: u64,
    },
    /// A range is not finite, runs backwards, or holds no whole number where one is needed.
    #[error("no value for parameter {dimension} can be drawn from {low}..{high}")]
    #[non_exhaustive]
    Bounds {
        /// The parameter's place, from zero.
        dimension: usize,
        /// Its lower bound.
        low: f64,
        /// Its upper bound.
        high: f64,
    },
    /// A parameter was named that the bounds do not have.
    #[error("there is no parameter {dimension}")]
    #[non_exhaustive]
    NoSuchDimension {
        /// The place that was asked for, from zero.
        dimension: usize,
    },
    /// The start has the wrong length, or a value that is NaN.
    #[error("the start needs one number for each of the {dimensions} parameters")]
    #[non_exhaustive]
    Start {
        /// The number of parameters.
        dimensions: usize,
    },
    /// The method cannot search so many parameters.
    #[error(
        "{free} parameters are free, and this method searches at most {most}; fix some, or choose another method"
    )]
    #[non_exhaustive]
    TooManyDimensions {
        /// The number of parameters whose bounds differ.
        free: usize,
        /// The method's limit.
        most: usize,
    },
}
