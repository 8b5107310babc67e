//! The options of a storm analysis.

use std::path::PathBuf;

use reachcast_calibrate::storms::LossRule;

use super::KernelOptions;

/// How to analyse a catchment's storms. Only `area` is needed.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), group(id = "StormOptions"))]
#[cfg_attr(feature = "frontends", command(about = None, long_about = None))]
#[non_exhaustive]
pub struct Options {
    /// Area of the catchment, in km²
    #[cfg_attr(
        feature = "frontends",
        arg(
            long,
            required = true,
            value_name = "KM2",
            allow_negative_numbers = true
        )
    )]
    pub area: Option<f64>,
    /// Use only the N highest storms (default: 20 of a continuous record, and all that are listed)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "N"))]
    pub largest: Option<usize>,
    /// Take the storms from this table, which has the columns `start` and `end`
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub storms: Option<PathBuf>,
    /// Losses: phi (a constant rate; the default) or coefficient (a constant share)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "RULE"))]
    pub loss: Option<LossRule>,
    /// A known, steady base flow in the record's unit, such as 0 for direct runoff (default: a
    /// straight line under each storm)
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "FLOW", allow_negative_numbers = true)
    )]
    pub base_flow: Option<f64>,
    /// Beside nash, also fit and save volterra, volterra-ordinates or volterra-expansion
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME"))]
    pub model: Option<String>,
    /// Seed of the genetic algorithm (default: 1)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "N"))]
    pub seed: Option<u64>,
    /// How to identify Volterra kernels.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub kernel: KernelOptions,
}
