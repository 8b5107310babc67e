#![doc = include_str!("../README.md")]

mod bands;
mod crests;
mod error;
mod lag;
mod pairs;
mod peaks;
mod scores;
mod warnings;

pub use bands::{coverage, crps, pinball_loss};
pub use crests::{CrestError, ForecastCrest, crest_errors};
pub use error::Error;
#[doc(hidden)]
pub use lag::travel_steps;
pub use peaks::{Peak, flood_peaks};
pub use scores::{Scores, Undefined};
pub use warnings::{ChanceClass, Crossing, WARNING_CHANCE, WarningScores};
