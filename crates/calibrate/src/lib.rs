#![doc = include_str!("../README.md")]

mod error;
mod least_squares;
pub mod optimise;
mod reach;
pub mod storms;
mod sums;
pub mod volterra;
mod watch;

pub use error::Error;
pub use least_squares::{LevenbergMarquardt, Solution};
pub use reach::{Calibration, DEFAULT_SEED, Fit, Method, Objective, Record};
pub use watch::{Progress, Watch, unwatched};
