#![doc = include_str!("../README.md")]

mod balance;
mod error;
mod network;
mod piece;
mod reach;
mod routing;
mod unknown;

pub use balance::Balance;
pub use error::Error;
pub use network::{MAX_REACHES, Network};
pub use routing::Routing;
