//! Replaying the forecasts of a past period, and scoring each lead.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::forecast::hindcast;
//! use reachcast::gauges::{Axis, FlowUnit};
//!
//! let wave = |late: f64| (0..200).map(|t| 80.0 + 50.0 * ((f64::from(t) - late) / 9.0).sin()).collect();
//! let inflows = vec![("inflow".to_owned(), wave(0.0))];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 200)?, inflows, Some(wave(8.0)), FlowUnit::default())?;
//! let found = hindcast::run(&reach, &hindcast::Options::default(), &reachcast::unwatched)?;
//! assert!(found.leads[3].rmse < found.leads[3].persistence_rmse);
//! # Ok::<(), reachcast::Error>(())
//! ```

mod rows;
mod tally;

use std::path::PathBuf;

use reachcast_forecast::{Foresight, FutureInflow, Outlooks, Update};
use reachcast_gauges::{Axis, Column, FlowUnit, Quantity, Table, Unit};
use reachcast_models::{Kind, Named};
use serde::Serialize;

use super::gauge_scale::{Mark, Scale, size};
use super::levels::LevelOptions;
use super::limit::Limit;
use super::outcome::Input;
use super::recipe::{ForecasterOptions, Recipe};
use super::relay::{Handed, Turn, in_order, share_of};
use super::river::Request;
use super::site::{Feed, Site};
use super::station::{Fit, Station};
use crate::data::{Reach, ReadOptions};
use crate::forecaster::{Readings, explain};
use crate::{Error, ModelFile, Progress, Watch};
use tally::Tally;

pub use super::verification::{Crossing, Flood, Threshold};
pub use reachcast_metrics::{ChanceClass, CrestError, WarningScores};
pub(crate) use rows::write_csv;

/// The share of the record that is fitted on, unless `validate_from` says otherwise.
const FITTED_SHARE: f64 = 0.6;

/// Which forecasts to replay. They start at `validate_from`, or else after 60 % of the record.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// unknown (default), or observed to give each forecast the inflow that came
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// unknown (default), or observed to give each forecast the weather that came
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_rain: Option<FutureInflow>,
    /// The gauge's table of stage and flow, or USGS rating file, to read its levels as flows or a threshold as a stage
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub rating: Option<PathBuf>,
    /// Count the warnings of this flow or level, by default in the gauge's unit; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "[NAME=]VALUE[UNIT]"))]
    #[cfg_attr(
        feature = "frontends",
        arg(value_delimiter = ',', allow_negative_numbers = true)
    )]
    pub threshold: Vec<Limit>,
    /// Which forecaster to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<ModelFile>,
    /// How to read the file of the rating.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_read: ReadOptions,
}

/// The skill of past forecasts. Values and scores are in the gauge's own unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hindcast {
    /// The first issue time.
    pub validate_from: String,
    /// The number of forecasts issued.
    pub forecasts: usize,
    /// What the gauge measures: a flow or a level.
    pub quantity: Quantity,
    /// The gauge's unit, of flow or of length.
    #[serde(rename = "unit")]
    pub gauge_unit: Unit,
    /// The same, for a gauge of flows.
    #[serde(skip)]
    pub unit: FlowUnit,
    /// The models behind the forecasts.
    pub models: Vec<Kind>,
    /// How they used the readings downstream.
    pub update: Update,
    /// What they knew of the coming inflow.
    pub future_inflow: FutureInflow,
    /// What they knew of the coming weather.
    pub future_rain: FutureInflow,
    /// The series that they took, by their columns, with their own gauge last.
    pub inputs: Named<Input>,
    /// What to know before trusting the scores.
    pub warnings: Vec<String>,
    /// How often warnings of each threshold were right.
    pub thresholds: Vec<Threshold>,
    /// The crests of the ten largest floods, or of as many as passed a threshold, in order of time.
    pub floods: Vec<Flood>,
    /// One for each step.
    pub leads: Vec<Lead>,
    /// The issue times.
    #[serde(skip)]
    axis: Axis,
    #[serde(skip)]
    series: reachcast_forecast::Hindcast,
}

/// The scores at one lead, over the forecasts whose outflow was read at both issue and target time.
/// Each is `None` if there is no such forecast.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// The hours ahead.
    pub lead_hours: f64,
    /// The number of forecasts scored.
    pub count: usize,
    /// Their root mean square error.
    pub rmse: Option<f64>,
    /// That of taking the flow to stay as it is.
    pub persistence_rmse: Option<f64>,
    /// 1 − the ratio of their mean squared error to that: 1 is perfect, and 0 no better.
    pub persistence_skill: Option<f64>,
    /// Their mean error, forecast less observed.
    pub bias: Option<f64>,
    /// The share of readings within the 90 % band, from 0 to 1.
    pub coverage: Option<f64>,
    /// The same for the tenth of the forecasts that were highest.
    pub high_flow_coverage: Option<f64>,
    /// The same for the tenth whose readings were highest.
    pub high_observed_coverage: Option<f64>,
    /// The same for the tenth that met the largest rises.
    pub rising_coverage: Option<f64>,
    /// The mean continuous ranked probability score.
    pub crps: Option<f64>,
}

/// Fits on the rows before `validate_from`, and issues a forecast at every later one, by the code
/// of [`forecast::run`](super::run).
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or leave nothing to fit or score, [`Error::Data`] for a
/// reach without outflow or of other gauges, and as [`calibrate::run`](crate::calibrate::run).
pub fn run(reach: &Reach, options: &Options, watch: Watch) -> Result<Hindcast, Error> {
    let asked = &options.forecaster;
    let target = [reach.required_target()?];
    let first = first_issue(reach.axis(), &target, asked.fit.validate_from.as_deref())?;
    let recipe = Recipe::of(asked, options.given_model.as_ref())?;
    let mut levels = LevelOptions::default();
    levels.rating.clone_from(&options.rating);
    let rating = levels.levels(&options.given_read.settings()?)?;
    let feed = Feed::of(reach);
    let site = Site::lone(reach, &feed, recipe, rating, None, first)?;
    let known = Known::of(options.future_inflow, options.future_rain);
    let request = Request {
        thresholds: options.threshold.clone(),
        ..Request::default()
    };
    let mut found = of_sites(&[site], &[request], &feed, first, known, watch)?.remove(0)?;
    found
        .warnings
        .splice(0..0, reach.warnings().iter().cloned());
    Ok(found)
}

/// What the forecasts know of the future.
#[derive(Clone, Copy)]
pub(crate) struct Known {
    inflow: FutureInflow,
    rain: FutureInflow,
}

impl Known {
    pub fn of(inflow: Option<FutureInflow>, rain: Option<FutureInflow>) -> Self {
        Self {
            inflow: inflow.unwrap_or_default(),
            rain: rain.unwrap_or_default(),
        }
    }
}

/// The hindcast of each site of a river, from row `first` on.
pub(crate) fn of_sites(
    sites: &[Site],
    requests: &[Request],
    feed: &Feed,
    first: usize,
    known: Known,
    watch: Watch,
) -> Result<Vec<Result<Hindcast, Error>>, Error> {
    // A wrong threshold is refused before anything is fitted.
    let marks = |(site, request): (&Site, &Request)| match request.has_limits() {
        true => request.marks(&site.scale(feed, site.recipe.ready(&feed.axis)?, None)?),
        false => Ok(Vec::new()),
    };
    let marks: Vec<Vec<Mark>> = sites
        .iter()
        .zip(requests)
        .map(marks)
        .collect::<Result<_, _>>()?;
    // Fitting and replaying take about equally long.
    let watch = &share_of(watch, 0.5 / sites.len() as f64);
    let work = |turn: Turn, marks: Vec<Mark>| {
        let (site, mut warnings) = (turn.site, Vec::new());
        let saved = site.recipe.ready(&feed.axis)?;
        if first == 0 && saved.is_none() {
            let start = feed.axis.label(0);
            let reason = format!("leaves nothing to fit on; the data start at {start}");
            return Err(Error::usage("validate-from", reason));
        }
        let scale = site.scale(feed, saved, None)?;
        let fit = Fit {
            rows: first,
            is_renewal: false,
            old: None,
            above: turn.above,
            watch,
        };
        let station = Station::fit(site, feed, &fit, &mut warnings)?;
        if site.recipe.is_from_file() {
            let text = "the scores flatter the model file if it was fitted on any of these times";
            warnings.push(text.to_owned());
        }
        let steps = site.recipe.steps(Some(&station.forecaster), &feed.axis)?;
        let observed = site.read(site.reach.required_target()?, feed).si();
        let mut tally = Tally::new(observed, first, steps, marks);
        let handed = replay(&station, &turn, &scale, known, &mut tally, watch)?;
        let hindcast = tally.finish(&station, &feed.axis, &scale, known, warnings)?;
        Ok((hindcast, handed))
    };
    Ok(in_order(sites, marks, work))
}

/// Runs a station through its site's whole record.
fn replay(
    station: &Station,
    turn: &Turn,
    scale: &Scale,
    known: Known,
    tally: &mut Tally,
    watch: Watch,
) -> Result<Option<Handed>, Error> {
    let (forecaster, first) = (&station.forecaster, tally.series.first_row());
    let feeds = turn.has_below && station.is_informed();
    let readings = Readings::matching(&turn.site.reach, forecaster)?;
    let (mut state, record) = (forecaster.start()?, readings.record(turn.above)?);
    let (mut outlooks, from) = (Outlooks::default(), if feeds { 0 } else { first });
    let one_row = Progress::new(1, f64::NAN).with_share(1.0 / (record.len() - from) as f64);
    let each = |row, forecast: reachcast_forecast::Forecast| {
        if feeds {
            outlooks.push(&forecast);
        }
        if row >= first {
            tally.push(forecast, scale);
        }
        watch(&one_row)
    };
    let foresight = Foresight::default().inflow(known.inflow).rain(known.rain);
    let done = forecaster.run_with(&mut state, &record, from, foresight, each);
    done.map_err(explain)?;
    let members = Vec::new();
    Ok(feeds.then_some(Handed { outlooks, members }))
}

/// The row of the first forecast.
pub(crate) fn first_issue(
    axis: &Axis,
    targets: &[&crate::data::Gauge],
    validate_from: Option<&str>,
) -> Result<usize, Error> {
    let first = match validate_from {
        Some(time) => axis
            .index_from(time)
            .map_err(|cause| Error::usage("validate-from", cause))?,
        None => {
            let is_read = |row: &usize| targets.iter().any(|gauge| !gauge.si()[*row].is_nan());
            let read: Vec<usize> = (0..axis.len()).filter(is_read).collect();
            crate::gaps::fair_split(&read, (FITTED_SHARE * axis.len() as f64) as usize) as i64
        }
    };
    let last = axis.len() as i64 - 1;
    if first >= last {
        return Err(Error::usage(
            "validate-from",
            format!(
                "leaves nothing to score; the data end at {}",
                axis.label(last)
            ),
        ));
    }
    Ok(first.max(0) as usize)
}

impl Hindcast {
    /// The forecasts `lead` steps ahead on their target times: `flow` or `level`, `lower`, `upper`
    /// and `observed`. With thresholds there are also `observed_at_issue` and `probability_1` and so
    /// on: the chance of having passed each by then.
    ///
    /// # Errors
    /// [`Error::Gauges`] if there is no such lead.
    pub fn at_lead(&self, lead: usize) -> Result<Table, Error> {
        let mut table = Table::new(self.axis.window(lead as i64, self.forecasts)?);
        let (own, factor) = (self.quantity.to_string(), size(self.gauge_unit));
        let column = |name: &str, values: &mut dyn Iterator<Item = f64>| {
            let values = values.map(|value| value / factor).collect();
            Column::new(name, values).with_quantity(self.quantity, self.gauge_unit)
        };
        for (at, name) in [&own, "lower", "upper"].into_iter().enumerate() {
            let bands = self.series.at_lead(lead).iter();
            table.push(column(name, &mut bands.map(|band| band[at])))?;
        }
        let observed = |issue| self.series.observed(issue, lead).unwrap_or(f64::NAN);
        table.push(column("observed", &mut (0..self.forecasts).map(observed)))?;
        if !self.thresholds.is_empty() {
            let at_issue = |issue| self.series.observed(issue, 0).unwrap_or(f64::NAN);
            table.push(column(
                "observed_at_issue",
                &mut (0..self.forecasts).map(at_issue),
            ))?;
        }
        for (threshold, place) in self.thresholds.iter().zip(1..) {
            let chances = threshold
                .chances
                .iter()
                .skip(lead - 1)
                .step_by(self.leads.len());
            table.push(Column::new(
                format!("probability_{place}"),
                chances.copied().collect(),
            ))?;
        }
        Ok(table)
    }
}
