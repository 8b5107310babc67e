//! Why a call was refused.

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two series that belong together differ in length.
    #[error("series of {expected} and {found} values cannot be paired")]
    #[non_exhaustive]
    Lengths {
        /// The length of the first.
        expected: usize,
        /// The length of the other.
        found: usize,
    },
    /// No time has both an observed and a simulated value.
    #[error("nothing is left to score: no time has both an observed and a simulated value")]
    NothingToScore,
    /// A value is infinite, or so large that its square is.
    #[error("the value at index {index} is too large to score")]
    #[non_exhaustive]
    TooLarge {
        /// Its place in the series, from zero.
        index: usize,
    },
    /// The time step is not finite and above zero.
    #[error("the time step is {hours} h, but must be finite and above zero")]
    #[non_exhaustive]
    Step {
        /// What was given.
        hours: f64,
    },
    /// Probabilities do not rise strictly from above 0 to below 1.
    #[error("the levels of quantiles must rise, and lie between 0 and 1")]
    Levels,
    /// Quantiles fall as their level rises, or one is missing.
    #[error("quantiles must be present, and must not fall as their level rises")]
    Quantiles,
    /// A chance is below 0 or above 1.
    #[error("the chance at index {index} is not from 0 to 1")]
    #[non_exhaustive]
    Chance {
        /// Its place in the series, from zero.
        index: usize,
    },
}
