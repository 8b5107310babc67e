#![doc = include_str!("../README.md")]

mod balance;
mod branch;
mod diversion;
mod error;
mod flow;
mod muskingum;
mod network;
mod piece;
mod reach;
mod routing;
mod rows;
mod run;
mod start;
mod state;
mod sweep;
mod unknown;

pub use balance::Balance;
pub use diversion::Diversion;
pub use error::Error;
pub use network::{MAX_REACHES, Network};
pub use routing::Routing;

/// What the workflows need to route records that are never held whole.
#[doc(hidden)]
pub mod plumbing {
    pub use crate::muskingum::breaks_step_limits;
    pub use crate::reach::Fullest;
    pub use crate::routing::End;
    pub use crate::rows::{Extremes, are_plain, interleave};
    pub use crate::run::{Finished, Run};
    pub use crate::state::RiverState;
    pub use crate::unknown::Guess;
}
