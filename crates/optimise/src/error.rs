//! Why a search gave no optimum.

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
    /// A [`Linearised`](crate::Linearised) cost does not have the size of the point.
    #[error("the gradient needs {dimensions} numbers, and the curvature as many rows and columns")]
    #[non_exhaustive]
    Derivatives {
        /// The number of parameters.
        dimensions: usize,
    },
}

#[doc(hidden)]
impl Error {
    pub fn no_defined_candidate(evaluations: u64) -> Self {
        Self::NoDefinedCandidate { evaluations }
    }

    pub fn too_many_dimensions(free: usize, most: usize) -> Self {
        Self::TooManyDimensions { free, most }
    }
}
