//! Why a call is refused.

use reachcast_statespace::kalman;

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A model refused its inflow, or cannot do what was asked.
    #[error(transparent)]
    Model(#[from] reachcast_models::Error),
    /// The Kalman filter refused its input.
    #[error(transparent)]
    Filter(#[from] kalman::Error),
    /// A slice does not fit the others.
    #[error("{what} has a length of {found}, but needs {expected}")]
    #[non_exhaustive]
    Length {
        /// The argument.
        what: &'static str,
        /// The length that it needs.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A number lies outside its limits.
    #[error("the {name} is {value}, but must be {limits}")]
    #[non_exhaustive]
    Setting {
        /// What it stands for.
        name: &'static str,
        /// The number.
        value: f64,
        /// What it must be.
        limits: &'static str,
    },
    /// A pair of a rating is faulty.
    #[error("pair {index} of the rating: {reason}")]
    #[non_exhaustive]
    Rating {
        /// Its place, from zero.
        index: usize,
        /// What is wrong.
        reason: &'static str,
    },
    /// A gauge has too few readings for the work.
    #[error("gauge {gauge} has {found} readings, but at least {needed} are needed")]
    #[non_exhaustive]
    TooFewReadings {
        /// Its place among the drivers, from zero; the target comes after them.
        gauge: usize,
        /// How many it has.
        found: usize,
        /// How many are needed.
        needed: usize,
    },
    /// A saved forecaster or state is damaged, or the state belongs to another forecaster.
    #[error("the {what} is damaged, or does not belong to this forecaster")]
    #[non_exhaustive]
    Damaged {
        /// The part.
        what: &'static str,
    },
    /// A forecast was asked for a time that a [`Cycle`](crate::Cycle) has left behind.
    #[error(
        "step {issued} lies before {earliest}, the earliest that the state can still issue for"
    )]
    #[non_exhaustive]
    Past {
        /// The step that was asked for.
        issued: i64,
        /// The earliest possible.
        earliest: i64,
    },
    /// The outflow says too little about the inflow.
    #[error("the inflow cannot be inferred: {reason}")]
    #[non_exhaustive]
    NotInvertible {
        /// Why not.
        reason: &'static str,
    },
    /// A series cannot play its part.
    #[error("the series `{name}` cannot be used: {reason}")]
    #[non_exhaustive]
    Signal {
        /// Its name.
        name: String,
        /// Why not.
        reason: &'static str,
    },
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn signal(name: &str, reason: &'static str) -> Self {
        let name = name.to_owned();
        Self::Signal { name, reason }
    }

    pub(crate) fn setting(name: &'static str, value: f64, limits: &'static str) -> Self {
        Self::Setting {
            name,
            value,
            limits,
        }
    }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value.is_finite() && value > 0.0;
    valid
        .then_some(value)
        .ok_or(Error::setting(name, value, "above zero"))
}

pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    (expected == found).then_some(()).ok_or(Error::Length {
        what,
        expected,
        found,
    })
}

pub(crate) fn expect_readings(gauge: usize, flows: &[f64], needed: usize) -> Result<(), Error> {
    let found = flows.iter().filter(|flow| !flow.is_nan()).count();
    (found >= needed)
        .then_some(())
        .ok_or(Error::TooFewReadings {
            gauge,
            found,
            needed,
        })
}
