//! The water in a reach.

use serde::{Deserialize, Serialize};

use crate::Kind;
use crate::channel::ChannelState;

/// All that a reach remembers at one time. It can be saved with serde and resumed.
///
/// Made by [`Router::steady`](crate::Router::steady) or [`Router::start`](crate::Router::start).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub(crate) model: Kind,
    pub(crate) step_hours: f64,
    pub(crate) outflow: f64,
    pub(crate) branches: Vec<ChannelState>,
}

impl State {
    /// The outflow at this time, in m³/s.
    pub fn outflow(&self) -> f64 {
        self.outflow
    }

    #[doc(hidden)]
    pub fn branches(&self) -> &[ChannelState] {
        &self.branches
    }

    #[doc(hidden)]
    pub fn branches_mut(&mut self) -> &mut [ChannelState] {
        &mut self.branches
    }
}
