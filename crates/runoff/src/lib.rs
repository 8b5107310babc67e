#![doc = include_str!("../README.md")]

mod batch;
mod calibration;
mod cascade;
mod equations;
mod error;
mod lanes;
mod model;
mod parameter;
mod saved;
mod state;
mod weather;

pub use calibration::{Calibration, Fit};
pub use error::Error;
pub use model::{MAX_RAIN_GAUGES, Output, Runoff};
pub use parameter::Parameter;
pub use reachcast_optimise::{Progress, Watch, unwatched};
pub use state::State;
pub use weather::Weather;
