//! The options of `route`.

use std::path::PathBuf;

use crate::data::ReadOptions;
use crate::forecast::LevelOptions;
use crate::{RunOptions, Setting};

/// How to route.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// A parameter, such as k_hours=3.5; overrides the model file; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=VALUE"))]
    pub set: Vec<Setting>,
    /// A reservoir's table of storage and flow, or a catchment's unit hydrograph
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub table: Option<PathBuf>,
    /// Go on after the last row, with the inflow held, until the flood has passed
    #[cfg_attr(feature = "frontends", arg(long))]
    pub drain: bool,
    /// Route each column as a flood of its own, and compare them
    #[cfg_attr(feature = "frontends", arg(long))]
    pub each: bool,
    /// Add the 90 % band of a calibrated model, as the columns `lower` and `upper`
    #[cfg_attr(feature = "frontends", arg(long))]
    pub band: bool,
    /// Spares the further runs that only the summary and the end of the record need.
    #[doc(hidden)]
    #[cfg_attr(feature = "frontends", arg(skip))]
    pub flow_only: bool,
    /// How the model is run.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub run: RunOptions,
    /// Where water levels come from, if they are wanted.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub levels: LevelOptions,
    /// How to read the rating file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub read: ReadOptions,
}
