#![doc = include_str!("../README.md")]

mod basis;
mod constrained;
mod equations;
mod error;
mod expansion;
mod five_steps;
mod functions;
mod identify;
mod memory;
mod observations;
mod ordinates;
mod scan;
mod starting_flow;
mod tables;
mod weights;

pub use error::Error;
pub use expansion::Expansion;
pub use five_steps::{CascadeFit, FiveSteps};
pub use identify::{Diagnostics, Identified, Ordinate, Regularisation, WeightRule};
pub use observations::Observations;
pub use ordinates::Ordinates;
pub use reachcast_models::Sampling;
pub use reachcast_optimise::{Progress, Watch, unwatched};
#[doc(hidden)]
pub use starting_flow::starting_flow;
pub use tables::kernels_of;
