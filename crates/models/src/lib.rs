#![doc = include_str!("../README.md")]

mod channel;
mod engines;
mod error;
mod families;
mod family;
mod fourier;
mod initial;
mod kind;
mod model;
mod named;
mod parameter;
mod router;
mod saved;
mod scenarios;
mod state;
mod storage_table;
mod typed;
mod weights;

pub use error::Error;
pub use families::gnm::Gnm;
pub use families::volterra_ordinates::Kernels;
pub use initial::Initial;
pub use kind::Kind;
pub use model::Model;
pub use named::Named;
pub use reachcast_statespace::{Cascade, Sampling};
pub use router::Router;
pub use state::State;
pub use storage_table::StorageTable;
pub use weights::DgnmWeights;

/// What calibration, forecasting and networks need of a model's inside.
#[doc(hidden)]
pub mod plumbing {
    pub use crate::channel::{Channel, ChannelState, Job, advance_together};
    pub use crate::engines::nonlinear::LANES;
    pub use crate::family::{Precision, Setup};
    pub use crate::fourier::transforms;
    pub use crate::model::{Branch, lookup, qualified};
    pub use crate::parameter::{Limits, Parameter, Role, Scales};
}
