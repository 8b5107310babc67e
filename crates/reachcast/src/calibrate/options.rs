//! The options of a calibration.

use std::fmt;
use std::str::FromStr;

use reachcast_calibrate::Objective;
use reachcast_forecast::Update;
use reachcast_gauges::Span;
use reachcast_models::Kind;
use serde::{Deserialize, Serialize};

use crate::storms::KernelOptions;
use crate::{RunOptions, Setting};

/// What to calibrate, and how.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// A model's name (default: dlcm), runoff for flow from rain, or auto for the best on data that it did not fit
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME"))]
    pub model: Option<String>,
    /// Also fit a forecaster that reaches this far ahead, such as 24h, and keep it with the model
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub horizon: Option<Span>,
    /// How that forecaster uses the readings downstream: auto (default), none, last-error or kalman
    #[cfg_attr(feature = "frontends", arg(long, value_name = "METHOD"))]
    pub update: Option<Update>,
    /// How to fit it.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub fit: FitOptions,
}

impl Options {
    /// The kind of model to fit; none if it is to be chosen.
    #[doc(hidden)]
    pub fn kinds(&self) -> Vec<Kind> {
        match self.model.as_deref() {
            // A forecaster is built on a model of the inflows alone.
            Some(name) if name.eq_ignore_ascii_case("auto") && self.horizon.is_none() => Vec::new(),
            name => vec![name.and_then(|it| it.parse().ok()).unwrap_or_default()],
        }
    }
}

/// How to fit a model, whichever it is.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct FitOptions {
    /// Fix a parameter (n=3) or bound it (k_hours=1..20); may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=VALUE|LOW..HIGH"))]
    pub set: Vec<Setting>,
    /// Start the search with a parameter at this value; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=VALUE"))]
    pub start: Vec<Setting>,
    /// auto (default), sce-ua, ga, grid or least-squares; for nash also moments, ml or entropy; for volterra five-step
    #[cfg_attr(feature = "frontends", arg(long))]
    pub method: Option<Method>,
    /// The score to make best: rmse (default), nse or kge
    #[cfg_attr(feature = "frontends", arg(long, value_name = "SCORE"))]
    pub objective: Option<Objective>,
    /// Keep n whole, as in the classic DLCM
    #[cfg_attr(feature = "frontends", arg(long))]
    pub whole_n: bool,
    /// Fit before this time, and score both parts
    #[cfg_attr(feature = "frontends", arg(long, value_name = "TIME"))]
    pub validate_from: Option<String>,
    /// Simulate this much at the start of each record without scoring it, such as 48h
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub warm_up: Option<Span>,
    /// Seed of the search (default: 1)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "N"))]
    pub seed: Option<u64>,
    /// How the model is run.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub run: RunOptions,
    /// How Volterra kernels are identified.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub kernels: KernelOptions,
}

/// How the parameters are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// A global search, then least squares.
    #[default]
    Auto,
    /// Duan's shuffled complex evolution.
    SceUa,
    /// A real-coded genetic algorithm.
    Ga,
    /// Szilagyi's grid refinement, for up to four free parameters.
    Grid,
    /// Levenberg–Marquardt from one start.
    LeastSquares,
    /// The first two moments of whole floods (`nash`).
    Moments,
    /// Maximum likelihood (`nash`).
    Ml,
    /// Maximum entropy (`nash`), whose equations are those of maximum likelihood.
    Entropy,
    /// Napiórkowski's five steps (`volterra`).
    FiveStep,
}

impl Method {
    /// The one model that it is for, unless it is a search.
    pub(crate) fn only_model(self) -> Option<&'static str> {
        match self {
            Self::Moments | Self::Ml | Self::Entropy => Some("nash"),
            Self::FiveStep => Some("volterra"),
            _ => None,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl FromStr for Method {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}
