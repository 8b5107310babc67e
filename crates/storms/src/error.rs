//! Why a storm could not be analysed.

/// Why a storm could not be analysed, or an estimator gave no parameters.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} must be {range}, not {value}")]
    #[non_exhaustive]
    Value {
        /// What the number is.
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it was.
        value: f64,
    },
    /// No loss rule has this name.
    #[error("the loss rules are phi and coefficient")]
    UnknownLoss,
    /// Two series that share their times differ in length.
    #[error("the input has {input} values and the output {output}; they must share their times")]
    #[non_exhaustive]
    Lengths {
        /// Values of rain or inflow.
        input: usize,
        /// Values of flow.
        output: usize,
    },
    /// A value is infinite, or a depth of rain is negative.
    #[error("the {series} at index {index} is {value}, which cannot be")]
    #[non_exhaustive]
    Sample {
        /// `rain`, `flow` or `inflow`.
        series: &'static str,
        /// Where, counted from 0.
        index: usize,
        /// The value.
        value: f64,
    },
    /// The storm has missing values.
    #[error("{missing} of its {series} values are missing")]
    #[non_exhaustive]
    Gap {
        /// `rain`, `flow` or `inflow`.
        series: &'static str,
        /// How many.
        missing: usize,
    },
    /// Flow never rises above the base flow.
    #[error("the flow does not rise above its base flow")]
    NoRise,
    /// Flow rose without rain.
    #[error("no rain fell before its peak (snowmelt, a release or a blocked rain gauge?)")]
    NoRain,
    /// The heaviest rain cannot have caused the runoff.
    #[error("its heaviest rain falls after most of its runoff")]
    LateRain,
    /// More water ran off than fell.
    #[error(
        "more runoff than rain: {runoff_mm:.2} mm from {rain_mm:.2} mm (snowmelt, or a wrong area or unit?)"
    )]
    #[non_exhaustive]
    MoreRunoffThanRain {
        /// Direct runoff, in mm.
        runoff_mm: f64,
        /// Rain, in mm.
        rain_mm: f64,
    },
    /// The next storm or the end of the record comes before flow has fallen half way.
    #[error("{cause} while the flow is still at {percent:.0} % of its rise")]
    #[non_exhaustive]
    Unfinished {
        /// What cut it short.
        cause: &'static str,
        /// Flow above the start at that time, as a share of the rise.
        percent: f64,
    },
    /// No cascade has these moments.
    #[error(
        "impossible moments: the output must be later and more spread out than the input, but the lag is {lag_hours:.3} h and the added variance {variance_hours2:.3} h²"
    )]
    #[non_exhaustive]
    Moments {
        /// Time from the centroid of the input to that of the output.
        lag_hours: f64,
        /// Variance in time of the output less that of the input.
        variance_hours2: f64,
    },
    /// The response is too narrow for a gamma distribution to be fitted to it.
    #[error("the whole response falls in one step, so it has no shape; use a shorter step")]
    NoSpread,
    /// The record is too long to be one event.
    #[error(
        "{steps} steps are more than the {limit} that one event may have; cut out one flood, or use a longer step"
    )]
    #[non_exhaustive]
    TooLong {
        /// Its length.
        steps: usize,
        /// The most that is accepted.
        limit: usize,
    },
    /// There is nothing to fit to.
    #[error("there is no storm to fit")]
    NoStorms,
    /// A search found no parameters.
    #[error(transparent)]
    Search(reachcast_optimise::Error),
    /// A simulation could not be scored.
    #[error(transparent)]
    Scores(reachcast_metrics::Error),
    /// The [`Watch`](reachcast_optimise::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<reachcast_optimise::Error> for Error {
    fn from(cause: reachcast_optimise::Error) -> Self {
        match cause {
            reachcast_optimise::Error::Cancelled => Self::Cancelled,
            cause => Self::Search(cause),
        }
    }
}

/// `value`, if it is finite and above zero.
pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    let range = "above zero";
    let valid = value.is_finite() && value > 0.0;
    valid
        .then_some(value)
        .ok_or(Error::Value { name, range, value })
}

/// `value`, if it is finite and not negative.
pub(crate) fn not_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    let range = "zero or more";
    let valid = value.is_finite() && value >= 0.0;
    valid
        .then_some(value)
        .ok_or(Error::Value { name, range, value })
}

pub(crate) fn same_length(input: &[f64], output: &[f64]) -> Result<(), Error> {
    let (input, output) = (input.len(), output.len());
    (input == output)
        .then_some(())
        .ok_or(Error::Lengths { input, output })
}

/// Refuses infinite values and those below `least`. Gaps pass.
pub(crate) fn possible(series: &'static str, values: &[f64], least: f64) -> Result<(), Error> {
    match values.iter().position(|v| v.is_infinite() || *v < least) {
        Some(index) => Err(Error::Sample {
            series,
            index,
            value: values[index],
        }),
        None => Ok(()),
    }
}

pub(crate) fn complete(series: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().filter(|v| v.is_nan()).count() {
        0 => Ok(()),
        missing => Err(Error::Gap { series, missing }),
    }
}
