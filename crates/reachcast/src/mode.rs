//! The two ways to run a model.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Whether a run saw the observed outflow. Scores of the two modes cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// From the inflow alone.
    FreeRun,
    /// Each value forecast from the outflows observed before it.
    OneStep,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
