//! Unit hydrographs from rain and flow, as Nourani (2008) derives and compares them.
//!
//! [`find_storms`] or [`Storm::new`] separates the base flow, a [`Loss`] leaves the excess rain,
//! and an [`Estimator`] fits Nash's cascade to the resulting [`Event`]s.

mod catchment;
mod deconvolve;
mod error;
mod estimate;
mod event;
mod find;
mod loss;
mod nonnegative;
mod search;
mod storm;

pub use catchment::Catchment;
pub(crate) use deconvolve::broken_line;
pub use deconvolve::deconvolve;
pub use error::Error;
pub use estimate::Estimator;
pub use event::Event;
pub use find::{Rise, find_storms};
pub use loss::{Loss, LossRule};
pub(crate) use nonnegative::nonnegative_least_squares;
pub use reachcast_kernels::GammaCascade;
pub use search::RESERVOIRS;
pub use storm::{Ending, Storm};
