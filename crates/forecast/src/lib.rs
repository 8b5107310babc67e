#![doc = include_str!("../README.md")]

mod adapt;
mod band;
mod constants;
mod error;
mod fit;
mod format;
mod history;
mod inverse;
mod issue;
mod numbers;
mod rating;
mod record;
mod regression;
mod signal;

pub use constants::MAX_HORIZON_STEPS;
pub use error::Error;
pub use fit::fitting::Fitting;
pub use inverse::{Inferred, exact_inverse, infer_inflow};
pub use issue::crest::{Crest, Passage};
pub use issue::cycle::Cycle;
pub use issue::forecast::Forecast;
pub use issue::forecaster::Forecaster;
pub use issue::hindcast::{Hindcast, Skill};
#[doc(hidden)]
pub use issue::paths::Passages;
pub use issue::run::{Foresight, FutureInflow, State};
pub use issue::scenario::{DEFAULT_RAIN_ERROR, Scenario};
pub use issue::setup::Update;
pub use issue::status::{Reliability, Status};
#[doc(hidden)]
pub use numbers::interpolated;
pub use rating::Rating;
pub use record::{Outlooks, Record};
pub use signal::fault::Fault;
pub use signal::hindsight::{Finding, Screened, screen};
pub use signal::identity::{Quantity, Role, Signal};
