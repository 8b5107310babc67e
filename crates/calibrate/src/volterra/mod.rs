//! Identification of the two-term Volterra series, by the three methods of Napiórkowski (1986).
//!
//! [`Ordinates`] and [`Expansion`] find kernels of any shape, and [`FiveSteps`] those of a cascade
//! of quadratic reservoirs. All take the same [`Observations`]. The problem is ill posed: a closer
//! fit may be a worse model, so judge kernels on data that they were not fitted to.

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
mod weights;

pub use error::Error;
pub use expansion::Expansion;
pub use five_steps::{CascadeFit, FiveSteps};
pub use identify::{Diagnostics, Identified, Ordinate, Regularisation, WeightRule};
pub use observations::Observations;
pub use ordinates::Ordinates;
