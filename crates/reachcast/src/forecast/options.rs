//! The options of a forecast, and what they ask for.

use std::path::PathBuf;

use reachcast_forecast::FutureInflow;
use reachcast_gauges::Span;

use super::issue::Asked;
use super::levels::LevelOptions;
use super::limit::Limit;
use super::recipe::ForecasterOptions;
use super::scenarios::InflowForecast;
use crate::data::ReadOptions;
use crate::{Error, ModelFile};

/// A larger relative error of a rain forecast is most likely a percentage.
const LARGEST_RAIN_ERROR: f64 = 3.0;

/// What to forecast, and from when.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// Forecast from this time (default: the latest reading at any gauge)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "TIME"))]
    pub issued: Option<String>,
    /// Be blind, and fail, if the gauge and those that bring most of its water are older than this, by the clock or by --issued
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub max_age: Option<Span>,
    /// Future flow or level of a gauge upstream, or a tide table, as `[NAME=]FILE[:COLUMN]`; several columns are scenarios; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub inflow_forecast: Vec<String>,
    /// observed (default) takes the inflow of rows after --issued as its future; unknown ignores them
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Rain to come, with any temperature, as `[NAME=]FILE[:COLUMN]`; several columns are members; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub rain_forecast: Vec<String>,
    /// Standard deviation of that rain's error, as a share of it (default: 0.5 for one series, 0 for an ensemble)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "SHARE"))]
    pub rain_error: Option<f64>,
    /// unknown (default) ignores the weather of rows after the issue time; observed takes it as its future
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_rain: Option<FutureInflow>,
    /// Also give these quantiles, such as 0.1,0.5,0.9
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "LEVELS", value_delimiter = ',')
    )]
    pub quantiles: Vec<f64>,
    /// Flows or levels to give the chance and time of passing, in the gauge's unit.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub threshold: Vec<f64>,
    /// The same for stages, in the rating's unit.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub threshold_stage: Vec<f64>,
    /// Give the chance and time of passing this flow or level, by default in the gauge's unit; may be repeated
    #[cfg_attr(
        feature = "frontends",
        serde(rename = "threshold"),
        arg(
            id = "threshold",
            long = "threshold",
            value_name = "[NAME=]VALUE[UNIT]",
            value_delimiter = ',',
            allow_negative_numbers = true
        )
    )]
    pub limits: Vec<Limit>,
    /// The same for a stage, by default in the rating's unit
    #[cfg_attr(
        feature = "frontends",
        serde(rename = "threshold_stage"),
        arg(
            id = "threshold_stage",
            long = "threshold-stage",
            value_name = "[NAME=]STAGE[UNIT]",
            value_delimiter = ',',
            allow_negative_numbers = true
        )
    )]
    pub stage_limits: Vec<Limit>,
    /// Resume from this file and replace it; the first run makes it
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub state: Option<PathBuf>,
    /// Fit the state's forecaster again on these data, or take that of a new model file
    #[cfg_attr(feature = "frontends", arg(long))]
    pub refit: bool,
    /// The gauge's id, which names it in a report and is its location in PI XML
    #[cfg_attr(feature = "frontends", arg(long, value_name = "ID"))]
    pub location: Option<String>,
    /// Which forecaster to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// Where water levels come from.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub levels: LevelOptions,
    /// What is in memory, or cannot be said by a flag.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given: Given,
}

/// What a program may hand over instead of files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Given {
    /// Stands in for a model file.
    pub model: Option<ModelFile>,
    /// Join those of `inflow_forecast`.
    pub inflow_forecasts: Vec<InflowForecast>,
    /// How to read the files of the rating and of inflow forecasts.
    pub read: ReadOptions,
}

/// What a river file says of one gauge. Flags override it.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GaugeRequest {
    pub thresholds: Vec<Limit>,
    pub rating: Option<PathBuf>,
    pub max_age: Option<Span>,
    /// Each a `FILE[:COLUMN]` that stands in place of its forecast, such as a release schedule.
    pub future: Vec<String>,
    pub rain_forecast: Vec<String>,
}

/// The options that a reach and a river share, checked.
pub(crate) fn asked(
    quantiles: &[f64],
    future_inflow: Option<FutureInflow>,
    future_rain: Option<FutureInflow>,
    rain_error: Option<f64>,
) -> Result<Asked, Error> {
    if let Some(level) = quantiles.iter().find(|it| !(**it > 0.0 && **it < 1.0)) {
        let reason = format!("{level} is not between 0 and 1; write 5 % as 0.05");
        return Err(Error::usage("quantiles", reason));
    }
    if let Some(error) = rain_error.filter(|it| !(0.0..=LARGEST_RAIN_ERROR).contains(it)) {
        let reason = format!("{error} is not from 0 to {LARGEST_RAIN_ERROR}; write 40 % as 0.4");
        return Err(Error::usage("rain-error", reason));
    }
    let mut quantiles = quantiles.to_vec();
    quantiles.sort_by(f64::total_cmp);
    quantiles.dedup();
    Ok(Asked {
        quantiles,
        futures: Vec::new(),
        future_inflow: future_inflow.unwrap_or(FutureInflow::Observed),
        future_rain: future_rain.unwrap_or(FutureInflow::Unknown),
        rain_error,
    })
}
