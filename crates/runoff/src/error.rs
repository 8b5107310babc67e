//! Why a model could not be made, run or fitted.

use crate::{MAX_RAIN_GAUGES, Parameter};

/// Why a model could not be made, run or fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The step is not between a second and a day.
    #[error("the runoff model takes steps from a second to a day, not {hours} h")]
    #[non_exhaustive]
    Step {
        /// The step that was given.
        hours: f64,
    },
    /// No parameter has this name.
    #[error(
        "the runoff model has no parameter `{name}`; it has {}",
        Parameter::names()
    )]
    #[non_exhaustive]
    UnknownParameter {
        /// The name that was given.
        name: String,
    },
    /// The model needs a parameter that was not given.
    #[error("the runoff model needs `{parameter}`")]
    #[non_exhaustive]
    MissingParameter {
        /// The first that is missing.
        parameter: Parameter,
    },
    /// A parameter was given for snow or for measured evaporation, and the model is without that.
    #[error("`{parameter}` has no effect without {needs}")]
    #[non_exhaustive]
    UnusedParameter {
        /// The parameter.
        parameter: Parameter,
        /// What it would need.
        needs: &'static str,
    },
    /// A value lies outside [`Parameter::limits`].
    #[error("`{parameter}` must be from {} to {}, not {value}", .parameter.limits().0, .parameter.limits().1)]
    #[non_exhaustive]
    Limits {
        /// The parameter.
        parameter: Parameter,
        /// The value that was given.
        value: f64,
    },
    /// A range to search runs backwards.
    #[error("the range of `{parameter}` runs backwards")]
    #[non_exhaustive]
    Range {
        /// The parameter.
        parameter: Parameter,
    },
    /// The rain gauges are too many, or their weights are no shares.
    #[error(
        "there may be 1 to {MAX_RAIN_GAUGES} rain gauges, with weights that are not negative and not all zero"
    )]
    RainGauges,
    /// A store holds less than nothing, or more than any catchment could.
    #[error("a store cannot hold {mm} mm")]
    #[non_exhaustive]
    Store {
        /// What it was said to hold.
        mm: f64,
    },
    /// A value of a series is impossible, or missing where it is needed.
    #[error("the {series} at index {index} cannot be {value}")]
    #[non_exhaustive]
    Value {
        /// What the series holds.
        series: &'static str,
        /// The value's place, from zero.
        index: usize,
        /// The value.
        value: f64,
    },
    /// Series that belong together differ in length.
    #[error("{found} values of {series} were given for {expected}")]
    #[non_exhaustive]
    Length {
        /// What the series holds.
        series: &'static str,
        /// The length that the others imply.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// No rain gauge was given, or none ever reads rain.
    #[error("the record has no rain")]
    NoRain,
    /// Too little of the record has both rain and flow.
    #[error(
        "a runoff model needs at least {needed} steps with both rain and flow after its warm-up, and the record has {found}"
    )]
    #[non_exhaustive]
    TooShort {
        /// The steps that count.
        found: usize,
        /// The fewest that would do.
        needed: usize,
    },
    /// The observed flow never changes.
    #[error("the flow never changes, so there is nothing to fit")]
    ConstantFlow,
    /// The search failed.
    #[error(transparent)]
    Search(reachcast_optimise::Error),
    /// The [`Watch`](crate::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<reachcast_optimise::Error> for Error {
    fn from(error: reachcast_optimise::Error) -> Self {
        match error {
            reachcast_optimise::Error::Cancelled => Self::Cancelled,
            other => Self::Search(other),
        }
    }
}

pub(crate) fn check_length(
    series: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    (found == expected).then_some(()).ok_or(Error::Length {
        series,
        expected,
        found,
    })
}
