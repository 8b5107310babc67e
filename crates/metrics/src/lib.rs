#![doc = include_str!("../README.md")]

mod bands;
mod error;
mod pairs;
mod peaks;
mod scores;

pub use bands::{coverage, crps, pinball_loss};
pub use error::Error;
pub use peaks::{Peak, flood_peaks};
pub use scores::{Scores, Undefined};
