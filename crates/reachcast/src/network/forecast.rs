//! Forecasting every gauge of a river.
//!
//! ```no_run
//! use reachcast::network::{RiverSource, forecast};
//!
//! let (mut source, mut options) = (RiverSource::default(), forecast::Options::default());
//! (source.links, source.data) = ("links.csv".into(), vec!["flows.csv".into()]);
//! options.state = Some("state.json".into());
//! let found = forecast::run(&forecast::read(&source, &options)?, &options, &reachcast::unwatched)?;
//! for (gauge, forecast) in found.gauges.iter() {
//!     println!("{gauge} crests at {}", forecast.crest.time);
//! }
//! # Ok::<(), reachcast::Error>(())
//! ```

use std::path::{Path, PathBuf};

use reachcast_gauges::{Span, Table, listing};
use reachcast_models::Named;
use reachcast_network::Network;
use serde::Serialize;

use super::plan::{Plan, by_node, feed, model_file};
use super::requests::{Foretelling, Names, is_flagged, ratings, requests, unserved};
use super::{Links, NetworkFile, River, RiverSource, sorted_out};
use crate::data::{Needs, ReadOptions, write_series};
use crate::forecast::export::{is_xml, write_xml};
use crate::forecast::options::asked;
use crate::forecast::river::{Request, Run, Timing, blindness};
use crate::forecast::state::{Kind, State, StateFile, refusal};
use crate::forecast::{
    self as single, ForecasterOptions, FutureInflow, GaugeRequest, Issued, Reliability,
};
use crate::warning::texts;
use crate::{Error, Watch};

/// What to forecast, and from when.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// Forecast from this time (default: the latest reading at any gauge)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "TIME"))]
    pub issued: Option<String>,
    /// Be blind, and fail, where a gauge and those that bring most of its water are older than this, by the clock or by --issued
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub max_age: Option<Span>,
    /// The future of a gauge, a lateral inflow or a level downstream; several columns are scenarios; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=FILE[:COLUMN]"))]
    pub inflow_forecast: Vec<String>,
    /// observed (default) takes the rows of headwaters and lateral inflows after --issued as their future; unknown ignores them
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Rain to come, with any temperature, for one gauge or for all; several columns are members; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "[GAUGE=]FILE[:COLUMN]"))]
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
    /// Give the chance and time of a gauge passing this flow or level, by default in its unit; may be repeated
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "GAUGE=[NAME=]VALUE[UNIT]")
    )]
    pub threshold: Vec<String>,
    /// The same for a stage, in the unit of the gauge's rating
    #[cfg_attr(feature = "frontends", arg(long, value_name = "GAUGE=STAGE"))]
    pub threshold_stage: Vec<String>,
    /// Give a gauge's water levels from this table of stage and flow, or USGS rating file; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "GAUGE=FILE"))]
    pub rating: Vec<String>,
    /// Resume the whole river from this file and replace it; the first run makes it
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE"))]
    pub state: Option<PathBuf>,
    /// Fit the state's forecasters again on these data
    #[cfg_attr(feature = "frontends", arg(long))]
    pub refit: bool,
    /// Which forecasters to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<NetworkFile>,
    /// How to read the files of ratings and of inflow forecasts.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_read: ReadOptions,
    #[doc(hidden)]
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_gauges: Vec<(String, GaugeRequest)>,
}

/// The forecasts of a river. It serialises as the `--json` of `network forecast`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The river's name in its river file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The worst status of any gauge. It is `degraded` at best if one has failed.
    pub status: Reliability,
    /// The time of the last row that the forecasts know.
    pub issued: String,
    /// Each gauge, upstream first.
    pub gauges: Named<single::Forecast>,
    /// Why each of the other gauges has no forecast.
    pub failed: Named<String>,
    /// What to know of the links and the data, and which gauges are dead or have failed. Each gauge has its own warnings besides.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
    /// Those of the gauges that failed.
    #[doc(hidden)]
    #[serde(skip)]
    pub titles: Named<String>,
}

impl Forecast {
    /// The river's status in a sentence, with the gauges that are not `ok`.
    #[doc(hidden)]
    pub fn status_sentence(&self) -> String {
        let with = |status| {
            let gauges = self.gauges.iter().filter(|(_, it)| it.status == status);
            gauges.map(|(name, _)| name).collect::<Vec<_>>()
        };
        let lists = [
            ("Blind", with(Reliability::Blind)),
            ("Failed", self.failed.iter().map(|(name, _)| name).collect()),
            ("Degraded", with(Reliability::Degraded)),
        ];
        let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
        let lists = lists.map(|(what, names)| format!(" {what}: {}.", listing(names)));
        format!("Status: {}.{}", self.status, lists.collect::<String>())
    }

    /// Replaces `path` by the [`table`](Self::table) as CSV, or as Delft-FEWS PI XML if it ends in
    /// `.xml`. With a river file, that has each gauge as a location.
    ///
    /// # Errors
    /// As [`write_series`].
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let table = self.table()?;
        let mut gauges = self.gauges.iter().map(|(_, gauge)| gauge).peekable();
        let series = match gauges.peek().filter(|_| is_xml(path)) {
            Some(first) if first.place.location.is_none() => first.series_by_column(&table),
            Some(_) => gauges.flat_map(single::Forecast::located_series).collect(),
            None => return write_series(&table, Some(path)),
        };
        write_xml(path, &table, &series)
    }

    /// `lead_hours`, then each gauge's flow or level under its name and its other columns as
    /// `<gauge>_lower` and so on. Headwaters come last.
    ///
    /// # Errors
    /// [`Error::Data`] if there is no gauge.
    pub fn table(&self) -> Result<Table, Error> {
        let shortest = self
            .gauges
            .iter()
            .map(|(_, it)| &it.table)
            .min_by_key(|table| table.axis().len());
        let shortest = shortest.ok_or_else(|| Error::data("the forecast", "it has no gauge"))?;
        let (mut table, rows) = (
            Table::new(shortest.axis().clone()),
            0..shortest.axis().len(),
        );
        shortest
            .column("lead_hours")
            .map_or(Ok(()), |hours| table.push(hours.clone()))?;
        let mut gauges: Vec<_> = self.gauges.iter().collect();
        let is_headwater = |node| self.network.above(node).is_empty();
        gauges.sort_by_cached_key(|(name, _)| self.network.find(name).is_some_and(is_headwater));
        for (gauge, forecast) in gauges {
            let own = forecast.quantity.to_string();
            for column in forecast.table.columns() {
                let name = match column.name() {
                    "lead_hours" => continue,
                    name if name == own => gauge.to_owned(),
                    other => format!("{gauge}_{other}"),
                };
                table.push(column.slice(rows.clone()).renamed(name))?;
            }
        }
        Ok(table)
    }
}

/// Reads a river as an unattended run must: a reading off the grid or a file without rows is only a
/// warning, and one row is enough if a state knows the step.
///
/// # Errors
/// As [`RiverSource::read`].
pub fn read(source: &RiverSource, options: &Options) -> Result<River, Error> {
    read_for(source, Links::read(&source.links)?, options)
}

/// The same for links that are already in memory.
///
/// # Errors
/// As [`RiverSource::read_for`].
pub fn read_for(source: &RiverSource, links: Links, options: &Options) -> Result<River, Error> {
    let needs = needs(&links.filled(options));
    source.read_with(links, &needs)
}

/// How to read the series of a run with these options.
#[doc(hidden)]
pub fn needs(options: &Options) -> Needs {
    let state = State::peek(options.state.as_deref(), Kind::River);
    state.map_or(Needs::forecast().live(None), |it| it.needs(options.refit))
}

/// Issues a forecast for each gauge from its own record and the forecasts above it, and replaces the
/// state file if the options name one.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong; [`Error::Data`] for a headwater without a series, no
/// gauge to forecast or data that are all too old; [`Error::SavedFile`] for the state of another river or
/// model; and as [`forecast::run`](crate::forecast::run) when every gauge fails, or any that the state
/// holds. After an error the state is as it was.
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Forecast, Error> {
    issue(river, options, watch)?.unless_stale()?.commit()
}

/// As [`run`], but leaves it to the caller to save the state.
#[doc(hidden)]
pub fn issue(river: &River, options: &Options, watch: Watch) -> Result<Issued<Forecast>, Error> {
    let options = &river.links.filled(options);
    let model = model_file(river, &options.forecaster, options.given_model.as_ref())?;
    let (inflow, rain) = (options.future_inflow, options.future_rain);
    let mut asked = asked(&options.quantiles, inflow, rain, options.rain_error)?;
    let (given, read) = (&options.given_gauges[..], &options.given_read);
    let mut warnings = river.warnings.clone();

    let (path, refit, links) = (options.state.as_deref(), options.refit, ends(&river.links));
    let (file, state) = StateFile::open(path, Kind::River, refit, watch, &mut warnings)?;
    if let Some(path) =
        path.filter(|_| !refit && !state.stations.is_empty() && state.links != links)
    {
        let reason = format!(
            "this state was made for other links than those of {}",
            river.links.name
        );
        return Err(refusal(path, reason));
    }
    let names = Names::of_gauges(river, &state.stations);
    let ratings = ratings(&names, &options.rating, given, read)?;
    let limits = [&options.threshold[..], &options.threshold_stage];
    river.check_warnings(|name| {
        ratings.contains_key(name) || limits.iter().any(|it| is_flagged(it, name))
    })?;
    let mut by_name = requests(&names, limits, given, options.max_age)?;
    let timing = Timing {
        issued: options.issued.as_deref(),
        validate_from: options.forecaster.fit.validate_from.as_deref(),
        future_rain: options.future_rain,
        refit,
        state: path,
    };
    let run = Run::begin(feed(river), state.stations, timing)?;
    let plan = Plan::new(
        river,
        &run.feed,
        &options.forecaster,
        model.as_ref(),
        &ratings,
    )?;
    let plan = match run.resumed() {
        [] => plan.of_data(run.fitted_rows)?,
        stations => plan.of_stations(stations)?,
    };
    let (sites, mut failed) = (&plan.sites, plan.failed);
    if let Some(at) = failed
        .iter()
        .position(|(name, _)| run.earlier(name).is_some())
    {
        // A refit must not lose a forecaster for want of readings.
        return Err(failed.swap_remove(at).1);
    }
    let usual = Request {
        max_age: options.max_age,
        ..Request::default()
    };
    let own = sites.iter().map(|site| by_name.remove(&site.name));
    let requests: Vec<Request> = own.map(|it| it.unwrap_or(usual.clone())).collect();
    warnings.extend(plan.warnings.into_iter().chain(run.warnings(&requests)));
    let foretelling = Foretelling {
        sites,
        leads: &run.leads(sites)?,
        read,
        given,
    };
    asked.futures = foretelling.of_water(&options.inflow_forecast, &mut warnings)?;
    (asked.futures).extend(foretelling.of_weather(&options.rain_forecast, &mut warnings)?);

    let (mut stations, mut failures) = (Vec::new(), Vec::new());
    let outcomes = run.issue(sites, &requests, &asked, watch)?.into_iter();
    let outcomes = outcomes.zip(&requests).map(|(outcome, request)| {
        let (mut forecast, station) = outcome?;
        forecast.place = river.links.place(&station.name).unwrap_or_default();
        if blindness(&forecast, request).is_some() {
            failures.push(station.name.clone());
        }
        stations.push(station);
        Ok(forecast)
    });
    let (gauges, failed) = sorted_out(by_node(river, sites, outcomes.collect(), failed))?;
    warnings.extend(unserved(&by_name));
    warnings.extend(troubles(&gauges, &failed));

    let stale = run.staleness(options.max_age);
    let blind = (!failures.is_empty()).then(|| {
        let names = listing(failures.iter().map(String::as_str));
        format!("the forecast is blind at {names} under --max-age; check the feed of data")
    });
    let lost = (!failed.is_empty()).then(|| {
        let names = listing(failed.iter().map(|(name, _)| name));
        format!("no forecast for {names}; the other gauges' forecasts stand")
    });
    let failures: Vec<String> = stale.clone().or(blind).into_iter().chain(lost).collect();
    let of_failed = (!failed.is_empty()).then_some(Reliability::Degraded);
    let statuses = gauges.iter().map(|(_, it)| it.status).chain(of_failed);
    let title = |(name, _): (&str, _)| Some((name.to_owned(), river.links.place(name)?.title?));
    let forecast = Forecast {
        name: river
            .links
            .river_file
            .as_ref()
            .and_then(|file| file.name.clone()),
        titles: failed.iter().filter_map(title).collect(),
        status: statuses.max().unwrap_or(Reliability::Blind),
        issued: river.axis.label(run.moment.issued),
        gauges,
        failed,
        warnings: texts(warnings),
        network: river.links.network.clone(),
    };
    let issued = Issued::new(forecast, file, State { links, stations })?;
    Ok(issued.failing(&river.name, &failures, stale.is_some()))
}

/// The upper and the lower node of each link, in the network's order.
fn ends(links: &Links) -> Vec<[String; 2]> {
    let names = |(from, to)| [from, to].map(|node| links.node(node).to_owned());
    links.network.links().map(names).collect()
}

/// Names every series that is dead, and every gauge that is blind or has failed.
fn troubles(gauges: &Named<single::Forecast>, failed: &Named<String>) -> Vec<String> {
    let mut dead = Vec::new();
    for (_, forecast) in gauges.iter() {
        let is_dead = |input: &single::Input| {
            input.used && input.last_read.as_ref() != Some(&forecast.issued)
        };
        let inputs = forecast.inputs.iter().filter(|(_, input)| is_dead(input));
        dead.extend(inputs.map(|(name, _)| format!("`{name}`")));
    }
    let blind = gauges
        .iter()
        .filter(|(_, it)| it.status == Reliability::Blind);
    let blind = blind.map(|(name, _)| format!("`{name}`")).collect();
    let lists = [
        (
            "there is no usable reading at the issue time of",
            texts(dead),
        ),
        ("the forecast is blind at", blind),
    ];
    let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
    let said = lists.map(|(what, names)| format!("{what} {}", names.join(", ")));
    let failed = failed
        .iter()
        .map(|(name, reason)| format!("{name} failed: {reason}"));
    said.chain(failed).collect()
}
