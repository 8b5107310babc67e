//! Why a calibration was refused or failed.

use crate::optimise;

/// Why a calibration was refused or failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model refused a parameter, an inflow or the way that it was to be run.
    #[error(transparent)]
    Model(#[from] reachcast_models::Error),
    /// The search found no defined candidate, had too many parameters, or was cancelled.
    #[error(transparent)]
    Search(#[from] optimise::Error),
    /// A range runs backwards, or holds no whole number where one is needed.
    #[error("no value of `{name}` lies in {low}..{high}")]
    #[non_exhaustive]
    Range {
        /// The parameter.
        name: String,
        /// Its lower bound.
        low: f64,
        /// Its upper bound.
        high: f64,
    },
    /// The records differ in their number of inflows, or a record's series in length.
    #[error("record {record} needs {inflows} inflows, each as long as its outflow")]
    #[non_exhaustive]
    Shape {
        /// Its place, from zero.
        record: usize,
        /// The number of inflows needed.
        inflows: usize,
    },
    /// There are too few observations for the parameters to be fitted.
    #[error("only {found} outflows are left to score, and the fit needs at least {needed}")]
    #[non_exhaustive]
    TooFewObservations {
        /// The number that can be scored.
        found: usize,
        /// The least that will do.
        needed: usize,
    },
    /// A gauge's level never changes, so it shows no rating.
    #[error("the level at gauge {gauge} never changes, so no rating can be fitted to it")]
    #[non_exhaustive]
    SteadyLevel {
        /// Its place among the inflows, from zero; the outflow comes after them.
        gauge: usize,
    },
    /// The numbers of a [`PowerRating`](crate::PowerRating) make none.
    #[error(
        "a rating needs a coefficient and an exponent above zero, and levels that ascend from its zero"
    )]
    Rating,
    /// NSE and KGE mean nothing for a constant outflow, nor KGE for a mean of zero.
    #[error(
        "{objective} is undefined for this outflow, which is constant or has a mean of zero; fit by rmse"
    )]
    #[non_exhaustive]
    UndefinedObjective {
        /// The objective asked for.
        objective: crate::Objective,
    },
}
