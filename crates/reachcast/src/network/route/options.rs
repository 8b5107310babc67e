//! The options of `network route`.

use std::path::PathBuf;

use crate::network::NetworkFile;
use crate::{RunOptions, Setting};

/// How to route a river.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// The river's model file, or the model that the parameters of LINKS and --set belong to
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME|FILE.json"))]
    pub model: Option<String>,
    /// A parameter of every link (n=3), or of the link that leaves one node (mill.n=3); overrides LINKS and the model file
    #[cfg_attr(feature = "frontends", arg(long, value_name = "[NODE.]NAME=VALUE"))]
    pub set: Vec<Setting>,
    /// Give only these nodes, with commas between; may be repeated (default: all)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NODES"))]
    pub keep: Vec<String>,
    /// Route each Muskingum link that breaks its step limits in sub-reaches or sub-steps, so that no flow turns negative
    #[cfg_attr(feature = "frontends", arg(long))]
    pub subdivide: bool,
    /// Go on after the last row, with the inflows held and no more rain, until the flood has passed
    #[cfg_attr(feature = "frontends", arg(long))]
    pub drain: bool,
    /// The flow of each reach at the first time: a table of reach and flow, or routed series that hold that time
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub initial_flows: Option<PathBuf>,
    /// Go on from this file if it exists, and save the river at the last row in it
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE.json"))]
    pub state: Option<PathBuf>,
    /// How the models are run.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub run: RunOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<NetworkFile>,
}
