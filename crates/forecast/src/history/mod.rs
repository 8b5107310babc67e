//! What is remembered of the recent past, and how a row of readings enters it.

pub(crate) mod ahead;
pub(crate) mod batch;
pub(crate) mod kalman;
pub(crate) mod recent;
pub(crate) mod route;
pub(crate) mod simulator;
pub(crate) mod weather;
