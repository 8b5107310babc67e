//! Fitting the reaches above every gauge of a river.
//!
//! ```no_run
//! use reachcast::network::{RiverSource, calibrate};
//!
//! let mut source = RiverSource::default();
//! (source.links, source.data) = ("links.csv".into(), vec!["flows.csv".into()]);
//! let fit = calibrate::run(&source.read()?, &calibrate::Options::default(), &reachcast::unwatched)?;
//! fit.file.save("river.json")?;
//! # Ok::<(), reachcast::Error>(())
//! ```

use rayon::prelude::*;
use reachcast_gauges::{Column, FlowUnit, listing};
use reachcast_models::{Initial, Kind, Model, Named};
use reachcast_network::{Network, Routing};
use serde::Serialize;

use super::file::SavedLink;
use super::links::{Way, likely_kinds};
use super::passage::{Supply, explain};
use super::{NetworkFile, River, abridged, sorted_out};
use crate::calibrate::{self as single, FitOptions};
use crate::data::Reach;
use crate::warning::texts;
use crate::{Error, Setting, Watch, screening};

/// What to fit above each gauge, and how. A setting such as `mill.n=3` is for the link from `mill`.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// A model's name (default: dlcm), or auto for each gauge's best on data that it did not fit
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME"))]
    pub model: Option<String>,
    /// How to fit it.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub fit: FitOptions,
}

/// A fitted river. It serialises as the `--json` of `network calibrate`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibrated {
    /// The fit of each gauge below a headwater, upstream first. Its inflows are named after the nodes
    /// above it, and its outflow is the gauge's less any lateral inflow there.
    pub gauges: Named<single::Calibrated>,
    /// Why each of the other gauges has none.
    pub failed: Named<String>,
    /// What to know of the links and the data. Each gauge has its own warnings besides.
    pub warnings: Vec<String>,
    /// The model of every link but those of the gauges that failed.
    #[serde(skip)]
    pub file: NetworkFile,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
}

/// Fits the links into each gauge together, from the gauges above it, all gauges in parallel.
///
/// The links into a junction without a gauge keep the parameters of their table; one that has none
/// takes no time, and leaves its delay to the fit below. Every model is fitted as a free run.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong; [`Error::Data`] for a headwater without a series, no
/// gauge to fit or a junction's bad parameter; [`Error::Cancelled`]; and as
/// [`calibrate::run`](crate::calibrate::run) when every gauge fails.
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Calibrated, Error> {
    let options = &river.links.filled(options);
    let (links, network) = (&river.links, &river.links.network);
    river.check_headwaters()?;
    check_options(river, &options.fit)?;
    let kind = options.model.as_deref().and_then(|name| name.parse().ok());
    if kind == Some(Kind::RUNOFF) {
        let reason = "a river's links route flows; calibrate `runoff` for one gauge at a time, or let `network forecast` fit it";
        return Err(Error::usage("model", reason));
    }
    let gauges = gauges_below_headwaters(river)?;
    let mut warnings = river.warnings.clone();
    let kinds = likely_kinds(kind);
    let into_junctions = network.links().filter(|&(_, to)| !river.is_read(to));
    let given = into_junctions.map(|(from, _)| Ok((from, links.model(from, &kinds, &[])?)));
    let given: Vec<(usize, Option<Model>)> = given.collect::<Result<_, Error>>()?;
    warnings.extend(doubts(river, &given));
    let junctions = junction_flows(river, &given, &options.fit, &mut warnings)?;

    let fit = |&gauge: &usize| {
        let mut asked = single::Options::default();
        (asked.model, asked.fit) = (options.model.clone(), options.fit.clone());
        asked.fit.run.free_run = true;
        let reach = reach_above(river, gauge, &junctions)?;
        narrow_settings(&mut asked.fit, &reach);
        single::run(&[reach], &asked, watch)
    };
    let outcomes = gauges
        .par_iter()
        .with_max_len(1)
        .map(|gauge| (links.node(*gauge), fit(gauge)));
    let (fits, failed) = sorted_out(outcomes.collect())?;

    // What lies below the last gauge took part in no fit, and is not passed off as taking no time.
    let is_used = gauged_below(river);
    let given = given
        .into_iter()
        .filter(|(from, model)| model.is_some() || is_used[*from]);
    let mut saved: Vec<_> = given
        .map(|(from, model)| SavedLink::new(links, from, model, Initial::Steady))
        .collect();
    for (gauge, fit) in fits
        .iter()
        .filter_map(|(name, fit)| Some((network.find(name)?, fit)))
    {
        saved.extend(SavedLink::of_gauge(links, network.above(gauge), &fit.file)?);
    }
    saved.sort_by_cached_key(|link| network.find(&link.from));
    let sampling = options.fit.run.sampling.unwrap_or_default();
    Ok(Calibrated {
        gauges: fits,
        failed,
        warnings,
        file: NetworkFile {
            sampling,
            links: saved,
        },
        network: network.clone(),
    })
}

/// Refuses settings of unknown links, and what only a single reach can do.
pub(super) fn check_options(river: &River, options: &FitOptions) -> Result<(), Error> {
    if options.kernels.kernels.is_some() {
        return Err(Error::usage(
            "kernels",
            "is for calibrate, which fits one reach",
        ));
    }
    river.links.check_settings(&options.set, "set")?;
    river.links.check_settings(&options.start, "start")
}

/// Leaves out the settings of other gauges' links.
pub(super) fn narrow_settings(options: &mut FitOptions, reach: &Reach) {
    let applies = |setting: &Setting| {
        let node = setting.name().rsplit_once('.').map(|(node, _)| node);
        node.is_none_or(|node| reach.inflows().iter().any(|flow| flow.name() == node))
    };
    options.set.retain(applies);
    options.start.retain(applies);
}

/// The nodes that have a series and something above them: at least one.
pub(super) fn gauges_below_headwaters(river: &River) -> Result<Vec<usize>, Error> {
    let below = river.nodes().filter(|&node| !river.is_headwater(node));
    let gauges: Vec<usize> = below
        .clone()
        .filter(|&node| river.gauge(node).is_some())
        .collect();
    if gauges.is_empty() {
        let nodes = listing(below.map(|node| river.links.node(node)));
        let reason = format!(
            "there is no gauge below a headwater; name a column or a file after one of {nodes}"
        );
        return Err(Error::data(&river.name, reason));
    }
    Ok(gauges)
}

/// For each node, whether its water passes a gauge that has readings.
fn gauged_below(river: &River) -> Vec<bool> {
    let mut gauged = vec![false; river.nodes().len()];
    for node in river.nodes().rev() {
        let below = river.links.network.below(node);
        gauged[node] = below.is_some_and(|to| gauged[to] || river.is_read(to));
    }
    gauged
}

fn doubts(river: &River, given: &[(usize, Option<Model>)]) -> Vec<String> {
    let (links, is_used) = (&river.links, gauged_below(river));
    let bare = given
        .iter()
        .filter(|&(from, model)| model.is_none() && links.way(*from) != Way::Instant)
        .map(|&(from, _)| {
            let fate = match is_used[from] {
                true => "it is given no travel time, and the fit below makes up for that",
                false => "it cannot be routed until it has some",
            };
            format!(
                "the link {} ends at no gauge and has no parameters in {}; {fate}",
                links.label(from),
                links.name
            )
        });
    let mut warnings = abridged(bare.collect());
    let refitted = links
        .network
        .links()
        .filter(|&(from, to)| links.parameters(from).next().is_some() && river.is_read(to));
    let refitted: Vec<&str> = refitted.map(|(from, _)| links.node(from)).collect();
    if let Some(first) = refitted.first() {
        warnings.push(format!(
            "the links from {} end at gauges, so they are fitted whatever {} says; hold a parameter with --set {first}.NAME=VALUE",
            listing(refitted.iter().copied()),
            links.name
        ));
    }
    warnings
}

/// By node, the flow of each junction without a gauge that drains straight to a gauge, routed from
/// the gauges and lateral inflows above it.
fn junction_flows(
    river: &River,
    given: &[(usize, Option<Model>)],
    options: &FitOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<Column>>, Error> {
    let (links, is_used) = (&river.links, gauged_below(river));
    let mut flows = vec![None; river.nodes().len()];
    let given = || given.iter().filter(|(from, _)| is_used[*from]);
    let ends = given()
        .filter_map(|&(from, _)| Some((links.node(from), links.node(links.network.below(from)?))));
    // Without the links into them, the gauges are this network's headwaters.
    let between = match Network::new(ends) {
        Err(reachcast_network::Error::Empty) => return Ok(flows),
        between => between?,
    };
    let nodes = || {
        between
            .names()
            .iter()
            .filter_map(|name| links.network.find(name))
    };
    let series = |node: usize| {
        river
            .gauge(node)
            .filter(|_| river.is_read(node))
            .or(river.entering(node))
    };
    let mut doubts = Vec::new();
    let mut supply = |node: usize, column: &Column| {
        let screened = screening::screen(column, &river.axis);
        let sound = screened.map(|found| {
            doubts.extend(texts(screening::warnings(&found, column, &river.axis)));
            Column::new(column.name(), found.values().to_vec())
        });
        Supply::new(
            river,
            node,
            sound.as_ref().unwrap_or(column),
            options.run.max_gap,
        )
    };
    let supplies = nodes().filter_map(|node| Some(supply(node, series(node)?)));
    let supplies = supplies.collect::<Result<Vec<_>, _>>()?;
    warnings.extend(abridged(doubts));
    warnings.extend(abridged(
        supplies.iter().flat_map(|it| it.warnings.clone()).collect(),
    ));

    let mut routing = Routing::new(&between, river.axis.step_hours());
    for (from, model) in given() {
        match model {
            Some(model) => routing.reach(links.node(*from), model)?,
            None => routing.join(links.node(*from))?,
        };
    }
    supplies
        .iter()
        .try_for_each(|supply| supply.feed(river, &mut routing))?;
    let is_last = |&node: &usize| {
        links
            .network
            .below(node)
            .is_some_and(|to| river.is_read(to))
    };
    let last: Vec<usize> = nodes().filter(is_last).collect();
    routing.sampling(options.run.sampling.unwrap_or_default());
    routing.keep(last.iter().map(|&node| links.node(node)))?;
    let (routed, _) = routing
        .collect()
        .map_err(|cause| explain(cause, river, &river.axis, 0))?;
    for (node, m3s) in last.into_iter().zip(routed) {
        flows[node] = Some(Column::new(links.node(node), m3s).with_unit(FlowUnit::default()));
    }
    Ok(flows)
}

/// The record of the links into `gauge`.
fn reach_above(river: &River, gauge: usize, junctions: &[Option<Column>]) -> Result<Reach, Error> {
    let name = river.links.node(gauge);
    let Some(mut outflow) = river.gauge(gauge).filter(|_| river.is_read(gauge)).cloned() else {
        return Err(Error::data(
            name,
            "it has no reading at all, and is taken as a junction without a gauge",
        ));
    };
    if let Some(local) = river.local(gauge) {
        let unit = outflow.unit().unwrap_or_default();
        let local = local.in_unit(unit);
        let routed = outflow
            .values()
            .iter()
            .zip(local.values())
            .map(|(all, local)| all - local);
        outflow = Column::new(name, routed.collect()).with_unit(unit);
    }
    let inflow = |&node: &usize| {
        let series = junctions[node]
            .as_ref()
            .or(river.gauge(node))
            .or(river.local(node))?;
        Some(series.clone().renamed(river.links.node(node)))
    };
    let above = river.links.network.above(gauge).iter();
    river.reach(name, above.filter_map(inflow).collect(), Some(outflow))
}
