//! Replaying the past forecasts of every gauge of a river, and scoring each lead.
//!
//! ```no_run
//! use reachcast::network::{RiverSource, hindcast};
//!
//! let mut source = RiverSource::default();
//! (source.links, source.data) = ("links.csv".into(), vec!["flows.csv".into()]);
//! let found = hindcast::run(&source.read()?, &hindcast::Options::default(), &reachcast::unwatched)?;
//! for (gauge, skill) in found.gauges.iter() {
//!     println!("{gauge}: {:?}", skill.leads[23].rmse);
//! }
//! # Ok::<(), reachcast::Error>(())
//! ```

use std::path::Path;

use reachcast_models::Named;
use reachcast_network::Network;
use serde::Serialize;

use super::plan::{Plan, by_node, feed, model_file};
use super::requests::{Names, is_flagged, ratings, requests, unserved};
use super::{NetworkFile, River, sorted_out};
use crate::data::ReadOptions;
use crate::forecast::{ForecasterOptions, FutureInflow, GaugeRequest, hindcast as single};
use crate::{Error, Watch};

/// Which forecasts to replay. They start at `validate_from`, or else after 60 % of the record.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// unknown (default), or observed to give each forecast the flows that came at the gauges above
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// unknown (default), or observed to give each forecast the weather that came
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_rain: Option<FutureInflow>,
    /// A gauge's table of stage and flow, or USGS rating file, to read its levels as flows; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "GAUGE=FILE"))]
    pub rating: Vec<String>,
    /// Count the warnings of this flow or level at a gauge, by default in its unit; may be repeated
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "GAUGE=[NAME=]VALUE[UNIT]")
    )]
    pub threshold: Vec<String>,
    /// Which forecasters to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<NetworkFile>,
    /// How to read the files of ratings.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_read: ReadOptions,
    #[doc(hidden)]
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_gauges: Vec<(String, GaugeRequest)>,
}

/// The skill of a river's past forecasts. It serialises as the `--json` of `network hindcast`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hindcast {
    /// Each gauge, upstream first.
    pub gauges: Named<single::Hindcast>,
    /// Why each of the other gauges has no forecasts.
    pub failed: Named<String>,
    /// What to know of the links and the data. Each gauge has its own warnings besides.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
}

/// Fits on the rows before `validate_from`, and issues a forecast for every gauge at each later one,
/// as [`forecast::run`](super::forecast::run) would.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong; [`Error::Data`] for a headwater without a series or no
/// gauge to forecast; and as [`hindcast::run`](crate::forecast::hindcast::run) when every gauge fails.
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Hindcast, Error> {
    let options = &river.links.filled(options);
    let file = model_file(river, &options.forecaster, options.given_model.as_ref())?;
    let below = river.nodes().filter(|&node| !river.is_headwater(node));
    let targets: Vec<_> = below.filter_map(|node| river.record(node)).collect();
    let first = single::first_issue(
        &river.axis,
        &targets,
        options.forecaster.fit.validate_from.as_deref(),
    )?;
    let (names, feed) = (Names::of_gauges(river, &[]), feed(river));
    let ratings = ratings(
        &names,
        &options.rating,
        &options.given_gauges,
        &options.given_read,
    )?;
    river.check_warnings(|name| {
        ratings.contains_key(name) || is_flagged(&options.threshold, name)
    })?;
    let mut by_name = requests(
        &names,
        [&options.threshold, &[]],
        &options.given_gauges,
        None,
    )?;
    let plan = Plan::new(river, &feed, &options.forecaster, file.as_ref(), &ratings)?;
    let plan = plan.of_data(first)?;
    let known = single::Known::of(options.future_inflow, options.future_rain);
    let own = plan.sites.iter().map(|site| by_name.remove(&site.name));
    let requests: Vec<_> = own.map(Option::unwrap_or_default).collect();
    let outcomes = single::of_sites(&plan.sites, &requests, &feed, first, known, watch)?;
    let (gauges, failed) = sorted_out(by_node(river, &plan.sites, outcomes, plan.failed))?;
    let mut warnings = [river.warnings.clone(), plan.warnings].concat();
    warnings.extend(unserved(&by_name));
    let network = river.links.network.clone();
    Ok(Hindcast {
        gauges,
        failed,
        warnings,
        network,
    })
}

impl Hindcast {
    /// Replaces `path` by a CSV file of every forecast: `gauge`, `issued`, `lead_hours`, `flow`,
    /// `lower`, `upper` and `observed`, each gauge in its own unit. Levels are under `level`, which
    /// stands in place of `flow` or, on a river with both, at the end.
    ///
    /// # Errors
    /// [`Error::Io`], and [`Error::Usage`] if the name is that of another format.
    pub fn write_csv(&self, path: &Path) -> Result<(), Error> {
        let named = self.gauges.iter().map(|(name, own)| (Some(name), own));
        single::write_csv(path, &named.collect::<Vec<_>>())
    }
}
