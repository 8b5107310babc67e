//! The links of a river with the records of its gauges.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use reachcast_gauges::{Axis, Column, FlowUnit, Settings, Table, Wide, listing};

use super::Links;
use crate::Error;
use crate::data::{
    Combined, Gauge, Needs, Reach, ReadOptions, Role, Withdrawn, node_purpose, read_nodes,
};
use crate::warning::texts;

/// The files of a river.
///
/// ```no_run
/// let mut source = reachcast::network::RiverSource::default();
/// (source.links, source.data) = ("links.csv".into(), vec!["gauges/".into()]);
/// let river = source.read()?;
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct RiverSource {
    /// A river file (.toml), which needs no DATA; or a table with the columns from and to (or, for route, reach and to), and optionally model and parameters such as n and k_hours
    #[cfg_attr(feature = "frontends", arg(value_name = "LINKS"))]
    pub links: PathBuf,
    /// Tables with a column for each gauge (`local_<node>` for a lateral inflow, `rain_mm_<node>` for rain), NetCDF files (`FILE[:VARIABLE]`), or a folder of files
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA"))]
    pub data: Vec<PathBuf>,
    /// What the files leave unsaid.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

impl RiverSource {
    /// Reads the links, and the series that are named after their nodes.
    ///
    /// # Errors
    /// As [`Links::read`] and [`read_for`](Self::read_for).
    pub fn read(&self) -> Result<River, Error> {
        self.read_for(Links::read(&self.links)?)
    }

    /// The same for links that are already in memory.
    ///
    /// # Errors
    /// [`Error::Gauges`] for a faulty file, [`Error::Data`] if two places hold the same gauge, and as
    /// [`River::new`].
    pub fn read_for(&self, links: Links) -> Result<River, Error> {
        let needs = links.needs();
        self.read_with(links, &needs)
    }

    #[doc(hidden)]
    pub fn read_with(&self, links: Links, needs: &Needs) -> Result<River, Error> {
        if let Some(file) = links.river_file.clone() {
            let found = file.find(&links, &self.data, &self.read, needs)?;
            let (settings, series) = (
                needs.settings(&found.read)?,
                (found.combined(needs)?, found.unused),
            );
            return River::assemble(links, file.file.clone(), series, needs)
                .map(|river| River { settings, ..river });
        } else if self.data.is_empty() {
            return Err(Error::usage(
                "data",
                "give DATA after LINKS, or a river file in place of both",
            ));
        }
        let is_node = |name: &str| links.network.find(name).is_some();
        let found = read_nodes(&self.data, &is_node, &self.read, needs)?;
        let names: Vec<_> = self
            .data
            .iter()
            .take(3)
            .map(|path| path.display().to_string())
            .collect();
        let name = names.join(", ") + if self.data.len() > 3 { ", ..." } else { "" };
        let settings = needs.settings(&self.read)?;
        River::assemble(links, name, found, needs).map(|river| River { settings, ..river })
    }
}

/// A river's links, and the series of its nodes on one time axis. See the [module's example](super).
#[derive(Clone, Debug)]
pub struct River {
    pub(super) links: Links,
    pub(super) name: String,
    pub(super) axis: Axis,
    /// For each node, its gauge and its lateral inflow.
    series: Vec<[Option<Box<Gauge>>; 2]>,
    /// The weather and the levels downstream of the nodes that have their own.
    beside: HashMap<usize, Vec<Gauge>>,
    /// The weather of the whole river.
    weather: Vec<Gauge>,
    ignored: Vec<Withdrawn>,
    /// Every series found, for messages.
    pub(super) found: Vec<String>,
    /// What stands in for the series when those are not held.
    pub(super) stream: Option<Arc<Wide>>,
    /// How its files were read.
    pub(super) settings: Settings,
    pub(super) warnings: Vec<String>,
}

impl River {
    /// A column named after a node is its gauge, and `local_<node>` its lateral inflow. There
    /// may also be `rain_mm`, `pet_mm` and `temperature_c`, for all nodes or with `_<node>` for one,
    /// and `downstream_<node>`. NaN is a gap, and a flow without a unit is in m³/s.
    ///
    /// # Errors
    /// [`Error::Data`] for two columns of one name, or an infinite flow.
    pub fn new(links: Links, flows: Table) -> Result<Self, Error> {
        let (axis, columns, read) = flows.into_parts();
        let (name, mut gauges, mut unused) = ("the flows".to_owned(), Vec::new(), Vec::new());
        for column in columns {
            let header = column.name().to_owned();
            let Some(purpose) = node_purpose(&header, &|it| links.network.find(it).is_some())
            else {
                unused.push(header);
                continue;
            };
            if let Some(row) = column.values().iter().position(|flow| flow.is_infinite()) {
                let time = axis.label(row as i64);
                let reason = format!("`{header}` is infinite at {time}; use NaN for a gap");
                return Err(Error::data(name, reason));
            }
            gauges.push(Gauge::of_column(purpose.role, purpose.name, column));
        }
        let combined = Combined {
            axis,
            gauges,
            ignored: Vec::new(),
            warnings: read.into_iter().map(Into::into).collect(),
        };
        Self::assemble(links, name, (Some(combined), unused), &Needs::forecast())
    }

    /// A river that can only be routed, from flows that are read as that goes on.
    pub(super) fn streamed(links: Links, flows: Wide, settings: Settings) -> Self {
        let mut warnings = [links.warnings.clone(), flows.warnings.clone()].concat();
        warnings.extend(separate_rivers(&links));
        Self {
            name: flows.name.clone(),
            axis: flows.axis.clone(),
            series: vec![[None, None]; links.network.names().len()],
            beside: HashMap::new(),
            weather: Vec::new(),
            ignored: Vec::new(),
            found: Vec::new(),
            stream: Some(Arc::new(flows)),
            links,
            settings,
            warnings,
        }
    }

    fn assemble(
        links: Links,
        name: String,
        (combined, unused): (Option<Combined>, Vec<String>),
        needs: &Needs,
    ) -> Result<Self, Error> {
        let Some(combined) = combined else {
            let others = unused.iter().map(String::as_str);
            if links.has_catchments() {
                let reason = format!(
                    "there is no rain; add a column `rain_mm` for all catchments, or `rain_mm_<name>` for each. The series found are {}",
                    listing(others)
                );
                return Err(Error::data(name, reason));
            }
            return Err(lacking(&name, [links.node(0)], others));
        };
        let mut series = vec![[None, None]; links.network.names().len()];
        let (mut beside, mut weather) = (HashMap::<usize, Vec<Gauge>>::new(), Vec::new());
        let mut warnings = [links.warnings.clone(), texts(combined.warnings)].concat();
        let (mut found, mut levels) = (Vec::new(), Vec::new());
        for gauge in combined.gauges {
            let header = gauge.header().to_owned();
            let is_flow = !gauge.is_level();
            match place(&links, &header) {
                (Some(node), Some(part)) if is_flow || part == 0 && needs.is_for_forecast() => {
                    if series[node][part].replace(Box::new(gauge)).is_some() {
                        let reason = format!("two columns are called `{header}`; keep one");
                        return Err(Error::data(name, reason));
                    }
                }
                (_, Some(_)) => levels.push(header.clone()),
                (Some(node), None) => beside.entry(node).or_default().push(gauge),
                (None, None) => weather.push(gauge),
            }
            found.push(header);
        }
        for own in beside.values_mut() {
            let is_lacking = |common: &&Gauge| own.iter().all(|it| it.role() != common.role());
            let lacking: Vec<Gauge> = weather.iter().filter(is_lacking).cloned().collect();
            own.extend(lacking);
        }
        if !levels.is_empty() {
            let levels = listing(levels.iter().map(String::as_str));
            warnings.push(format!(
                "these series are levels where flows are needed, and are not used: {levels}"
            ));
        }
        if !unused.is_empty() {
            let unused = listing(unused.iter().map(String::as_str));
            warnings.push(format!(
                "these series are named after no node of {}, and are not used: {unused}",
                links.name
            ));
        }
        warnings.extend(separate_rivers(&links));
        let mut doubled = Vec::new();
        for (node, [gauge, local]) in series.iter_mut().enumerate() {
            if links.network.above(node).is_empty() && gauge.is_some() && local.take().is_some() {
                doubled.push(links.node(node));
            }
        }
        let has_both = |&node: &usize| series[node].iter().all(Option::is_some);
        if let Some(node) = (0..series.len())
            .find(has_both)
            .filter(|_| links.is_by_reach())
        {
            let reach = links.node(node);
            let reason =
                format!("both `{reach}` and `local_{reach}` are the inflow at `{reach}`; keep one");
            return Err(Error::data(name, reason));
        }
        if !doubled.is_empty() {
            let doubled = listing(doubled);
            warnings.push(format!("a headwater's gauge measures all its flow, so no lateral inflow is added at {doubled}"));
        }
        found.extend(unused);
        Ok(Self {
            links,
            name,
            axis: combined.axis,
            series,
            beside,
            weather,
            ignored: combined.ignored,
            found,
            stream: None,
            settings: Settings::default(),
            warnings,
        })
    }

    /// The links.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The times.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// The flows of the gauge at a node of the [network](Links::network), in their own unit.
    pub fn gauge(&self, node: usize) -> Option<&Column> {
        let flow = self.record(node).filter(|gauge| !gauge.is_level());
        flow.map(Gauge::original)
    }

    /// The gauge at a node, whether it measures flows or levels. Its header is the node's name.
    pub fn record(&self, node: usize) -> Option<&Gauge> {
        self.series.get(node)?[0].as_deref()
    }

    /// The lateral inflow at a node, in its own unit.
    pub fn local(&self, node: usize) -> Option<&Column> {
        self.lateral(node).map(Gauge::original)
    }

    pub(crate) fn lateral(&self, node: usize) -> Option<&Gauge> {
        self.series.get(node)?[1].as_deref()
    }

    /// The weather at a node, which is the whole river's unless it has its own, and any level below it.
    pub fn beside(&self, node: usize) -> &[Gauge] {
        self.beside.get(&node).unwrap_or(&self.weather)
    }

    /// What `--ignore` withdrew, in steps of the axis.
    pub(crate) fn ignored(&self) -> &[Withdrawn] {
        &self.ignored
    }

    /// The unit of routed flows: that of the lowest series of flows.
    pub fn unit(&self) -> FlowUnit {
        if let Some(stream) = &self.stream {
            return stream.unit;
        }
        let mut lowest_first = self.series.iter().rev().flatten().flatten();
        lowest_first
            .find_map(|gauge| gauge.unit().flow())
            .or(self.settings.unit)
            .unwrap_or_default()
    }

    pub(super) fn nodes(&self) -> std::ops::Range<usize> {
        0..self.series.len()
    }

    pub(super) fn is_headwater(&self, node: usize) -> bool {
        self.links.network.above(node).is_empty()
    }

    /// Whether the node has a gauge with any reading.
    pub(super) fn is_read(&self, node: usize) -> bool {
        self.gauge(node).is_some_and(has_values)
    }

    /// The water that enters the river at a node: all of a headwater's, or a lateral inflow.
    pub(super) fn entering(&self, node: usize) -> Option<&Column> {
        let is_inflow = self.is_headwater(node) || self.links.is_by_reach();
        self.local(node).or(self.gauge(node).filter(|_| is_inflow))
    }

    /// Refuses headwaters that have no series, and a river that can only be routed.
    pub(super) fn check_headwaters(&self) -> Result<(), Error> {
        let links = &self.links;
        let only_routed = [
            (
                links.is_by_reach(),
                "a row for each reach; give it `from` and `to`, the gauges at both ends of each link",
            ),
            (
                links.has_catchments(),
                "a catchment; give that node its flow",
            ),
            (
                !links.network.diversions().is_empty(),
                "a diversion; give its arm a headwater of its own",
            ),
            (
                self.stream.is_some(),
                "series that are read as they are routed; read them whole",
            ),
        ];
        if let Some((_, what)) = only_routed.iter().find(|(is_so, _)| *is_so) {
            return Err(Error::data(
                &links.name,
                format!("only network route takes {what}"),
            ));
        }
        let has_none = |node: usize| self.series[node].iter().all(Option::is_none);
        let dry = |&node: &usize| self.is_headwater(node) && has_none(node);
        let mut dry = self
            .nodes()
            .filter(dry)
            .map(|node| self.links.node(node))
            .peekable();
        match dry.peek() {
            Some(_) => Err(lacking(
                &self.name,
                dry,
                self.found.iter().map(String::as_str),
            )),
            None => Ok(()),
        }
    }

    /// The record of a reach that is called `name`. Each inflow is called as its column is.
    pub(super) fn reach(
        &self,
        name: &str,
        inflows: Vec<Column>,
        outflow: Option<Column>,
    ) -> Result<Reach, Error> {
        let names = inflows
            .iter()
            .map(|column| column.name().to_owned())
            .collect();
        let mut table = Table::new(self.axis.clone());
        inflows
            .into_iter()
            .chain(outflow)
            .try_for_each(|column| table.push(column))?;
        Reach::from_table(name.to_owned(), table, names)
    }
}

pub(super) fn has_values(column: &Column) -> bool {
    column.values().iter().any(|flow| !flow.is_nan())
}

/// The node that a series belongs to, and 0 for its gauge or 1 for its lateral inflow.
fn place(links: &Links, header: &str) -> (Option<usize>, Option<usize>) {
    let purpose = node_purpose(header, &|name| links.network.find(name).is_some());
    let part = purpose.and_then(|purpose| match purpose.role {
        Role::Target | Role::UpstreamLevel => Some(0),
        Role::Inflow => Some(1),
        _ => None,
    });
    (purpose.and_then(|it| links.network.find(it.name)), part)
}

fn separate_rivers(links: &Links) -> Option<String> {
    let outlets = Some(links.separate_outlets()).filter(|all| all.len() > 1)?;
    let (name, count, outlets) = (&links.name, outlets.len(), listing(outlets));
    Some(format!(
        "{name} has {count} separate rivers, which end at {outlets}; if they should join, check the spelling of those names"
    ))
}

pub(super) fn lacking<'a>(
    data: &str,
    headwaters: impl IntoIterator<Item = &'a str>,
    found: impl IntoIterator<Item = &'a str>,
) -> Error {
    let (headwaters, found) = (listing(headwaters), listing(found));
    let reason = format!(
        "there is no flow for the headwater {headwaters}; name a column or a file after it, letter for letter. The series found are {found}"
    );
    Error::data(data, reason)
}
