//! Flood routing and forecasting from the records of river gauges.

pub mod data;
mod error;
#[doc(hidden)]
pub mod files;
pub mod forecast;
pub mod inspect;
pub mod network;
pub mod score;
pub mod storms;
#[doc(hidden)]
pub mod text;

pub use error::{Error, ErrorKind};
pub use reachcast_calibrate::{Progress, Watch, unwatched};
pub use reachcast_gauges as gauges;
pub use reachcast_models as models;
