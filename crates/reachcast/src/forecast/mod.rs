//! Forecasting the downstream gauge of a reach.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::{forecast, unwatched};
//!
//! let wave = |late: f64| (0..200).map(|t| 80.0 + 50.0 * ((f64::from(t) - late) / 9.0).sin()).collect();
//! let inflows = vec![("inflow".to_owned(), wave(0.0))];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 200)?, inflows, Some(wave(8.0)), FlowUnit::default())?;
//! let mut options = forecast::Options::default();
//! options.forecaster.horizon = Some("3h".parse()?);
//! let forecast = forecast::run(&reach, &options, &unwatched)?;
//! assert!((forecast.leads[2].value.flow - 101.1).abs() < 1.0);
//! # Ok::<(), reachcast::Error>(())
//! ```

pub(crate) mod fitting;
pub mod hindcast;
pub mod invert;
pub(crate) mod issue;
mod levels;
pub(crate) mod outcome;
mod scenarios;
pub(crate) mod state;
mod warnings;

use std::path::PathBuf;

use reachcast_gauges::Span;

pub use fitting::ForecasterOptions;
pub(crate) use fitting::fit_forecaster;
pub use levels::{LevelOptions, Levels};
pub use outcome::{Banded, Crest, Forecast, Lead, Stages, Threshold};
pub use reachcast_forecast::{Forecaster, FutureInflow, Update};
pub use scenarios::InflowForecast;

use crate::data::{Reach, ReachSource, ReadOptions};
use crate::{Error, ModelFile, Watch};

/// What to forecast, and from when.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// Forecast from this time (default: the latest reading at any gauge)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "TIME"))]
    pub issued: Option<String>,
    /// Fail if every reading is older than this, by the clock or by --issued
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub max_age: Option<Span>,
    /// Future inflow, as `[NAME=]FILE[:COLUMN]`; several columns are scenarios; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub inflow_forecast: Vec<String>,
    /// observed (default) takes the inflow of rows after --issued as its future; unknown ignores them
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Also give these quantiles, such as 0.1,0.5,0.9
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "LEVELS", value_delimiter = ',')
    )]
    pub quantiles: Vec<f64>,
    /// Give the chance and time of passing this flow, in the outflow's unit; may be repeated
    #[cfg_attr(
        feature = "frontends",
        arg(
            long,
            value_name = "FLOW",
            value_delimiter = ',',
            allow_negative_numbers = true
        )
    )]
    pub threshold: Vec<f64>,
    /// The same for a stage, in the rating's unit
    #[cfg_attr(
        feature = "frontends",
        arg(
            long,
            value_name = "STAGE",
            value_delimiter = ',',
            allow_negative_numbers = true
        )
    )]
    pub threshold_stage: Vec<f64>,
    /// Resume from this file and replace it; the first run makes it
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub state: Option<PathBuf>,
    /// Fit the state's forecaster again on these data, or take that of a new model file
    #[cfg_attr(feature = "frontends", arg(long))]
    pub refit: bool,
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

/// Reads the data of a forecast as an unattended run must: a reading off the grid or a file without
/// rows is only a warning, and one row is enough if a state or model file knows the step.
///
/// # Errors
/// As [`ReachSource::read_live`].
pub fn read(source: &ReachSource, options: &Options) -> Result<Reach, Error> {
    #[derive(serde::Deserialize)]
    struct Holder {
        forecaster: Stepped,
    }
    #[derive(serde::Deserialize)]
    struct Stepped {
        step_hours: f64,
    }
    // A faulty file is reported when it is loaded in earnest.
    let step = |path: PathBuf| {
        let holder: Holder = serde_json::from_str(&crate::files::read_text(&path).ok()?).ok()?;
        Span::from_hours(holder.forecaster.step_hours)
            .ok()
            .filter(|step| *step > Span::ZERO)
    };
    let paths = options
        .state
        .clone()
        .into_iter()
        .chain(options.forecaster.model.clone().map(PathBuf::from));
    let given = options.given.model.as_ref().and_then(ModelFile::forecaster);
    let given = given.and_then(|forecaster| Span::from_hours(forecaster.step_hours()).ok());
    source.read_live(paths.filter(|path| path.is_file()).find_map(step).or(given))
}

/// Issues a forecast, and replaces the state file if the options name one.
///
/// Whatever must be fitted is fitted on the rows up to the issue time. Later rows never enter the state.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or at odds; [`Error::Data`] for data that are too old,
/// too few or of other gauges; [`Error::SavedFile`] for a state that is damaged or comes from another
/// model; and as [`calibrate::run`](crate::calibrate::run). After an error the state is as it was.
pub fn run(reach: &Reach, options: &Options, watch: Watch) -> Result<Forecast, Error> {
    issue::run(reach, options, watch)
}
