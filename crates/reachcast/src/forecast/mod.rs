//! Forecasting the downstream gauge of a reach.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::{forecast, unwatched};
//!
//! let wave = |late: f64| (0..200).map(|t| 80.0 + 50.0 * ((f64::from(t) - late) / 9.0).sin()).collect();
//! let inflows = vec![("inflow".to_owned(), wave(0.0))];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 200)?, inflows, Some(wave(8.0)), FlowUnit::default())?;
//! let mut options = forecast::Options::default();
//! options.forecaster.horizon = Some("3h".parse()?);
//! let forecast = forecast::run(&reach, &options, &unwatched)?;
//! assert!((forecast.leads[2].value.flow - 101.1).abs() < 1.0);
//! # Ok::<(), reachcast::Error>(())
//! ```

pub mod hindcast;
pub mod invert;

// From options to typed inputs.
mod levels;
mod limit;
pub(crate) mod options;
mod reach;
pub(crate) mod recipe;
pub(crate) mod site;

// Stations, and a run over them.
pub(crate) mod issue;
mod members;
mod memory;
mod relay;
pub(crate) mod river;
pub(crate) mod scenarios;
pub(crate) mod station;
mod timing;

// The state file.
mod format;
pub(crate) mod state;

// From numbers to results.
mod backdrop;
pub(crate) mod export;
pub(crate) mod gauge_scale;
pub(crate) mod outcome;
mod place;
mod shown;
mod telling;
mod verification;
mod warnings;

#[doc(hidden)]
pub use backdrop::{Backdrop, Previous};
pub use levels::{LevelOptions, Levels};
pub use limit::{Limit, LimitError};
#[doc(hidden)]
pub use options::GaugeRequest;
pub use options::{Given, Options};
pub use outcome::{Banded, Crest, Flows, Forecast, Input, Lead, Stages, Threshold};
pub use place::Place;
#[doc(hidden)]
pub use reach::issue;
pub use reach::{read, run};
pub use reachcast_forecast::{Forecaster, FutureInflow, Reliability, Update};
pub use reachcast_metrics::WARNING_CHANCE;
pub use recipe::ForecasterOptions;
pub use scenarios::InflowForecast;
#[doc(hidden)]
pub use state::Issued;
