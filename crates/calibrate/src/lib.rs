#![doc = include_str!("../README.md")]

mod band;
mod error;
mod rating;
mod reach;
mod sums;

#[doc(hidden)]
pub use band::Uncertainty;
pub use error::Error;
pub use rating::PowerRating;
pub use reach::{Calibration, DEFAULT_SEED, Fit, LevelFit, Method, Objective, Record};
pub use reachcast_models::{Kind, Sampling};
pub use reachcast_optimise as optimise;
pub use reachcast_optimise::{LevenbergMarquardt, Progress, Solution, Watch, unwatched};
pub use reachcast_storms as storms;
pub use reachcast_volterra as volterra;
