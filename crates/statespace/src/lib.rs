#![doc = include_str!("../README.md")]

mod cascade;
mod error;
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
pub use observability::Identified;
#[doc(hidden)]
pub use reachcast_kernels::exponential::Transition;
pub use system::{Sampling, System};
