//! Why a call was refused.

use crate::MAX_RESERVOIRS;

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No reservoir, or more than [`MAX_RESERVOIRS`].
    #[error("a cascade holds 1 to {MAX_RESERVOIRS} reservoirs, not {count}")]
    #[non_exhaustive]
    Reservoirs {
        /// The number asked for.
        count: f64,
    },
    /// A storage time is not a finite number above zero.
    #[error("a storage time must be finite and above zero, not {hours} h")]
    #[non_exhaustive]
    Storage {
        /// The storage time.
        hours: f64,
    },
    /// A step is not a finite number above zero, or a time is not finite.
    #[error("{hours} h is not a usable time or step")]
    #[non_exhaustive]
    Time {
        /// The step or time.
        hours: f64,
    },
    /// A slice has the wrong length.
    #[error("{what} has {found} values where {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// Which slice.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// An inflow is NaN or infinite.
    #[error("the inflow at index {index} is missing or not finite")]
    #[non_exhaustive]
    Inflow {
        /// Its place in the slice.
        index: usize,
    },
    /// The state was not finite, or has overflowed.
    #[error("the state of the reservoirs is not finite")]
    State,
    /// Fewer outflows were observed than there are reservoirs.
    #[error(
        "{needed} observed outflows after the start are needed to find the state; there are {found}"
    )]
    #[non_exhaustive]
    Unobserved {
        /// The number of reservoirs.
        needed: usize,
        /// The number of observations.
        found: usize,
    },
}

pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}
