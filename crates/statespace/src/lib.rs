#![doc = include_str!("../README.md")]

mod cascade;
mod error;
mod exponential;
pub mod kalman;
mod observability;
mod scaled;
mod scenarios;
mod series;
#[doc(hidden)]
pub mod simd;
mod stretches;
mod system;

pub use cascade::{Cascade, MAX_RESERVOIRS, Matrices};
pub use error::Error;
#[doc(hidden)]
pub use exponential::Transition;
pub use observability::Identified;
pub use system::{Sampling, System};
