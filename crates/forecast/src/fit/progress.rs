//! Telling the caller that a fit is alive.

use reachcast_optimise::{Progress, Watch};

use crate::error::Error;

pub(super) fn report(watch: Watch) -> Result<(), Error> {
    let answer = watch(&Progress::new(1, f64::NAN));
    answer.continue_value().ok_or(Error::Cancelled)
}
