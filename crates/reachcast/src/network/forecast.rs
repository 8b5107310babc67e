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

use std::path::PathBuf;
use std::sync::Mutex;

use reachcast_gauges::{Column, Span, Table, listing};
use reachcast_models::Named;
use reachcast_network::Network;
use serde::Serialize;

use super::relay::{Post, Posts, model_file};
use super::state::{Gauge, RiverState};
use super::{Links, NetworkFile, River, RiverSource, sorted_out};
use crate::data::ReadOptions;
use crate::forecast::issue::{issue_time, relayed};
use crate::forecast::state::StateFile;
use crate::forecast::{self as single, ForecasterOptions, FutureInflow};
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
    /// Fail if every reading is older than this, by the clock or by --issued
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub max_age: Option<Span>,
    /// The future of a headwater or lateral inflow; several columns are scenarios; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=FILE[:COLUMN]"))]
    pub inflow_forecast: Vec<String>,
    /// observed (default) takes the rows of headwaters and lateral inflows after --issued as their future; unknown ignores them
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Also give these quantiles, such as 0.1,0.5,0.9
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "LEVELS", value_delimiter = ',')
    )]
    pub quantiles: Vec<f64>,
    /// Give the chance and time of a gauge passing this flow, in its unit; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "GAUGE=FLOW"))]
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
}

/// The forecasts of a river. It serialises as the `--json` of `network forecast`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The time of the last row that the forecasts know.
    pub issued: String,
    /// Each gauge below a headwater, upstream first.
    pub gauges: Named<single::Forecast>,
    /// Why each of the other gauges has no forecast.
    pub failed: Named<String>,
    /// What to know of the links and the data. Each gauge has its own warnings besides.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
}

impl Forecast {
    /// `lead_hours`, then each gauge's flow under its name and its other columns as `<gauge>_lower` and so on.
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
        for (gauge, forecast) in self.gauges.iter() {
            for column in forecast.table.columns() {
                let name = match column.name() {
                    "lead_hours" => continue,
                    "flow" => gauge.to_owned(),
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
    // A faulty state is reported when it is loaded in earnest.
    let state = options
        .state
        .as_deref()
        .and_then(|path| RiverState::load(path).ok()?);
    let step = state.and_then(|state| Some(state.gauges.first()?.state.origin.step()));
    source.read_with(links, &crate::data::Needs::routing().live(step))
}

/// Issues a forecast for each gauge from its own record and the forecasts above it, and replaces the
/// state file if the options name one.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong; [`Error::Data`] for a headwater without a series, no
/// gauge to forecast or data that are too old; [`Error::SavedFile`] for the state of another river or
/// model; and as [`forecast::run`](crate::forecast::run) when every gauge fails, or any that the state
/// holds. After an error the state is as it was.
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Forecast, Error> {
    let file = model_file(river, &options.forecaster, options.given_model.as_ref())?;
    let path = options.state.as_deref();
    let mut saved = path.map(RiverState::load).transpose()?.flatten();
    let mut warnings = Vec::new();
    let resumed = saved.as_mut().zip(path).filter(|_| !options.refit);
    let held = resumed
        .map(|(saved, path)| saved.resume(river, path, &mut warnings))
        .transpose()?;
    let issued = issue_step(river, held.flatten(), options, &mut warnings)?;
    let (known, states) = (
        (issued + 1).max(0) as usize,
        saved.map_or(Vec::new(), |saved| saved.gauges),
    );
    let mut posts = if held.is_some() {
        let forecasters = states.iter().map(|it| (&*it.name, &it.state.forecaster));
        let mut posts = Posts::of_forecasters(river, forecasters, "the state", "give --refit");
        posts.take_models(file.as_ref())?;
        posts
    } else {
        Posts::new(
            river,
            known.min(fitted_rows(river, options)?),
            file.as_ref(),
        )?
    };
    warnings.splice(0..0, std::mem::take(&mut posts.warnings));
    let asked = each_gauge(river, &posts, options)?;
    let mut own: Vec<Option<StateFile>> = posts.all.iter().map(|_| None).collect();
    let kept: Vec<String> = states
        .iter()
        .filter(|_| held.is_some())
        .map(|it| it.name.clone())
        .collect();
    for Gauge { name, state } in states {
        let suits = |&at: &usize| posts.all[at].inflows == state.forecaster.models()[0].inflows();
        if let Some(at) = posts.find(&name).filter(suits) {
            own[at] = Some(state);
        }
    }
    let own: Vec<_> = own.into_iter().map(Mutex::new).collect();

    let mut outcomes = posts.relay(|posts, at, relay| {
        let (post, mut asked) = (&posts.all[at], asked[at].clone());
        let reach = posts.reach(post, known)?;
        asked.forecaster = posts.options(post, &reach, &options.forecaster);
        let state = own[at].lock().ok().and_then(|mut state| state.take());
        let (forecast, state, outlooks) =
            relayed(&reach, &asked, state, Some(issued), relay, watch)?;
        Ok(((forecast, state), outlooks))
    });
    // A gauge that stayed behind could never again be fed by the others, or feed them.
    let stops = |(name, outcome): &(&str, Result<_, Error>)| {
        outcome.is_err() && kept.iter().any(|it| it == name)
    };
    if let Some(at) = outcomes.iter().position(stops) {
        outcomes.swap_remove(at).1?;
    }
    let mut states = Vec::new();
    let outcomes = outcomes.into_iter().map(|(name, outcome)| {
        let keep = |(forecast, state)| {
            states.push(Gauge {
                name: name.to_owned(),
                state,
            });
            forecast
        };
        (name, outcome.map(keep))
    });
    let (gauges, failed) = sorted_out(outcomes.collect())?;
    path.map_or(Ok(()), |path| {
        RiverState::new(&river.links, states).save(path)
    })?;
    Ok(Forecast {
        issued: river.axis.label(issued),
        gauges,
        failed,
        warnings,
        network: river.links.network.clone(),
    })
}

/// The step of the issue time. `held` is that of the latest reading in a state.
fn issue_step(
    river: &River,
    held: Option<i64>,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<i64, Error> {
    let series = river
        .nodes()
        .flat_map(|node| [river.gauge(node), river.local(node)]);
    let all = river.reach(
        &river.name,
        series.flatten().cloned().collect::<Vec<Column>>(),
        None,
    )?;
    issue_time(
        &all,
        held,
        options.issued.as_deref(),
        options.max_age,
        warnings,
    )
}

fn fitted_rows(river: &River, options: &Options) -> Result<usize, Error> {
    let end = options
        .forecaster
        .fit
        .validate_from
        .as_deref()
        .map(|time| river.axis.index_from(time));
    let end = end
        .transpose()
        .map_err(|cause| Error::usage("validate-from", cause))?;
    Ok(end.map_or(usize::MAX, |end| end.max(0) as usize))
}

/// The options of each gauge that is forecast, but for those of its forecaster.
fn each_gauge(
    river: &River,
    posts: &Posts,
    options: &Options,
) -> Result<Vec<single::Options>, Error> {
    let own = |post: &Post| {
        let mut own = single::Options::default();
        (own.future_inflow, own.quantiles) = (options.future_inflow, options.quantiles.clone());
        (own.state, own.refit) = (options.state.clone(), options.refit);
        (own.given.model, own.given.read) = (post.model.clone(), options.given_read.clone());
        own
    };
    let mut all: Vec<single::Options> = posts.all.iter().map(own).collect();
    let gauges: Vec<(&str, usize)> = posts
        .all
        .iter()
        .map(|post| river.links.node(post.node))
        .zip(0..)
        .collect();
    let number = |option, text: &str| {
        text.trim()
            .parse::<f64>()
            .map_err(|_| Error::usage(option, format!("`{text}` is not a number")))
    };
    // What is asked of a gauge that failed must not cost the others their forecasts.
    let failed: Vec<&str> = posts
        .failed
        .iter()
        .map(|(node, _)| river.links.node(*node))
        .collect();
    let is_live = |text: &&String| !failed.iter().any(|name| after(text, name).is_some());
    for text in options.threshold.iter().filter(is_live) {
        let (at, _, flow) = addressed("threshold", text, &gauges)?;
        all[at].threshold.push(number("threshold", flow)?);
    }
    for text in options.threshold_stage.iter().filter(is_live) {
        let (at, _, stage) = addressed("threshold-stage", text, &gauges)?;
        all[at]
            .threshold_stage
            .push(number("threshold-stage", stage)?);
    }
    for text in options.rating.iter().filter(is_live) {
        let (at, _, path) = addressed("rating", text, &gauges)?;
        all[at].levels.rating = Some(path.into());
    }
    let inflows = posts
        .all
        .iter()
        .zip(0..)
        .flat_map(|(post, at)| post.inflows.iter().map(move |name| (&**name, at)));
    let inflows: Vec<(&str, usize)> = inflows
        .filter(|(name, _)| posts.find(name).is_none())
        .collect();
    for text in &options.inflow_forecast {
        let (at, name, file) = addressed("inflow-forecast", text, &inflows)?;
        all[at].inflow_forecast.push(format!("{name}={file}"));
    }
    Ok(all)
}

fn after<'t>(text: &'t str, name: &str) -> Option<&'t str> {
    text.strip_prefix(name)?.strip_prefix('=')
}

/// The place and the name that `NAME=VALUE` is for, and its value. A lone choice needs no naming.
fn addressed<'t>(
    option: &'static str,
    text: &'t str,
    choices: &[(&'t str, usize)],
) -> Result<(usize, &'t str, &'t str), Error> {
    let named = choices
        .iter()
        .find_map(|&(name, at)| Some((at, name, after(text, name)?)));
    match (named, choices) {
        (Some(found), _) => Ok(found),
        (None, &[(name, at)]) if !text.contains('=') => Ok((at, name, text)),
        _ => {
            let names = listing(choices.iter().map(|(name, _)| *name));
            Err(Error::usage(
                option,
                format!("`{text}` must begin with NAME=, where NAME is one of {names}"),
            ))
        }
    }
}
