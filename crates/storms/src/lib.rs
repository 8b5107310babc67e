#![doc = include_str!("../README.md")]

mod catchment;
mod compare;
mod deconvolve;
mod design_loss;
mod error;
mod estimate;
mod event;
mod find;
mod loss;
mod search;
mod storm;

pub use catchment::Catchment;
pub use compare::{Comparison, Skill};
#[doc(hidden)]
pub use compare::{mean, mean_cascade};
#[doc(hidden)]
pub use deconvolve::broken_line;
pub use deconvolve::deconvolve;
pub use design_loss::DesignLoss;
pub use error::Error;
pub use estimate::Estimator;
pub use event::Event;
pub use find::{Rise, find_storms};
pub use loss::{Loss, LossRule};
pub use reachcast_kernels::GammaCascade;
pub use reachcast_models::Sampling;
pub use reachcast_optimise::{Progress, Watch, unwatched};
pub use search::RESERVOIRS;
pub use storm::{Ending, Storm};
