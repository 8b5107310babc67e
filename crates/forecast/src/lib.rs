#![doc = include_str!("../README.md")]

mod band;
mod cycle;
mod engine;
mod error;
mod fit;
mod forecast;
mod forecaster;
mod gauge;
mod hindcast;
mod history;
mod inverse;
mod kalman;
mod learning;
mod numbers;
mod rating;
mod record;
mod regression;
mod route;
mod run;
mod scenario;
mod tape;
mod terms;
mod trace;

pub use band::paths::{Crest, Passage};
pub use cycle::Cycle;
pub use error::Error;
pub use fit::Fitting;
pub use forecast::{Forecast, Status};
pub use forecaster::{Forecaster, MAX_HORIZON_STEPS, Update};
#[doc(hidden)]
pub use gauge::despiked;
pub use hindcast::{Hindcast, Skill};
pub use inverse::{Inferred, exact_inverse, infer_inflow};
pub use rating::Rating;
pub use record::{Outlooks, Record};
pub use run::{FutureInflow, State};
pub use scenario::Scenario;
