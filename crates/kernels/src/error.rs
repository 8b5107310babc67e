//! Why a call was refused.

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: f64,
        /// Its range, in words.
        expected: &'static str,
    },
    /// Storage times lie too close together for a closed form. No function returns it any longer.
    #[error(
        "the storage times are too close together for the closed form; use the state-space form"
    )]
    IllConditioned,
}

pub(crate) fn require(
    valid: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    valid.then_some(()).ok_or(Error::Parameter {
        name,
        value,
        expected,
    })
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    let valid = value.is_normal() && value > 0.0;
    require(valid, name, value, "finite and above zero")
}

pub(crate) fn require_reservoirs(n: usize) -> Result<(), Error> {
    require((1..=100).contains(&n), "n", n as f64, "from 1 to 100")
}
