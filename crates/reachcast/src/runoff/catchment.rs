//! The catchment of a model file, and what its refusals mean to a user.

use reachcast_runoff::{self as stores, Runoff};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::data::Reach;

/// What follows a rain gauge's header in the name of its weight.
pub(super) const WEIGHT: &str = ".weight";

/// The land that drains to a gauge, less that above its inflows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "SavedCatchment")]
pub(crate) struct Catchment {
    /// Their headers, in the order of the weights.
    pub(crate) rain_gauges: Vec<String>,
    pub(crate) runoff: Runoff,
    /// The highest runoff in the fit.
    pub(crate) fitted_peak_m3s: Option<f64>,
}

#[derive(Deserialize)]
struct SavedCatchment {
    rain_gauges: Vec<String>,
    runoff: Runoff,
    fitted_peak_m3s: Option<f64>,
}

impl TryFrom<SavedCatchment> for Catchment {
    type Error = &'static str;

    fn try_from(saved: SavedCatchment) -> Result<Self, Self::Error> {
        if saved.rain_gauges.len() != saved.runoff.rain_weights().len() {
            return Err("each of the `rain_gauges` needs one of the `rain_weights`");
        }
        Ok(Self {
            rain_gauges: saved.rain_gauges,
            runoff: saved.runoff,
            fitted_peak_m3s: saved.fitted_peak_m3s,
        })
    }
}

impl Catchment {
    /// The name and the value of each gauge's weight. A lone gauge has none.
    pub(crate) fn weights(&self) -> impl Iterator<Item = (String, f64)> {
        let names = self
            .rain_gauges
            .iter()
            .map(|gauge| format!("{gauge}{WEIGHT}"));
        let all = names.zip(self.runoff.rain_weights().iter().copied());
        all.filter(|_| self.rain_gauges.len() > 1)
    }
}

pub(super) fn refused(cause: stores::Error) -> Error {
    Error::usage("set", cause)
}

/// Tells the options' faults from those of `reach`, and names a bad value by its time.
pub(crate) fn blame(cause: stores::Error, reach: &Reach, first_row: usize) -> Error {
    use stores::Error::*;
    match cause {
        Cancelled => Error::Cancelled,
        UnknownParameter { .. } | MissingParameter { .. } | UnusedParameter { .. } => {
            refused(cause)
        }
        Limits { .. } | Range { .. } => refused(cause),
        Value {
            series,
            index,
            value,
            ..
        } => {
            let time = reach.axis().label((first_row + index) as i64);
            let reason = format!(
                "the {series} at {time} cannot be {value}; check its unit, or withdraw it with --ignore"
            );
            Error::data(reach.name(), reason)
        }
        cause => Error::data(reach.name(), cause),
    }
}
