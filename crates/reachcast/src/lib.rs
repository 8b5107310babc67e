#![doc = include_str!("../README.md")]

pub mod calibrate;
pub mod compare;
pub mod data;
mod error;
pub mod fews;
#[doc(hidden)]
pub mod files;
pub mod forecast;
mod forecaster;
mod gaps;
mod gauge_rating;
pub mod inspect;
mod mode;
mod model_file;
pub mod network;
mod rated;
pub mod route;
mod runoff;
pub mod score;
mod screening;
mod setting;
mod simulate;
pub mod storms;
#[doc(hidden)]
pub mod text;
mod warning;

pub use error::{Error, ErrorKind};
pub use forecast::{hindcast, invert};
pub use gauge_rating::GaugeRating;
pub use mode::Mode;
pub use model_file::{ModelChoice, ModelFile};
pub use network::river_file::init;
pub use reachcast_calibrate::{PowerRating, Progress, Watch, unwatched};
pub use reachcast_gauges as gauges;
pub use reachcast_models as models;
pub use reachcast_runoff as catchment;
pub use setting::Setting;
pub use simulate::RunOptions;
