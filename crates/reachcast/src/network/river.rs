//! The links of a river with the records of its gauges.

use std::path::PathBuf;

use reachcast_gauges::{Axis, Column, FlowUnit, Settings, Table, listing};

use super::Links;
use crate::Error;
use crate::data::{Reach, ReadOptions, read_flows};

const LOCAL: &str = "local_";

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
    /// A table with the columns from and to, and optionally model and parameters such as n and k_hours
    #[cfg_attr(feature = "frontends", arg(value_name = "LINKS"))]
    pub links: PathBuf,
    /// Tables with a column for each gauge (and `local_<node>` for a lateral inflow), or a folder with a file for each
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA", required = true))]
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
        self.read_with(links, &self.read.settings()?)
    }

    pub(super) fn read_with(&self, links: Links, settings: &Settings) -> Result<River, Error> {
        let (flows, others) =
            read_flows(&self.data, |name| place(&links, name).is_some(), settings)?;
        let names: Vec<_> = self
            .data
            .iter()
            .take(3)
            .map(|path| path.display().to_string())
            .collect();
        let name = names.join(", ") + if self.data.len() > 3 { ", ..." } else { "" };
        match flows {
            Some(flows) => River::assemble(links, name, flows, others),
            None => Err(lacking(
                &name,
                [links.node(0)],
                others.iter().map(String::as_str),
            )),
        }
    }
}

/// A river's links, and the flows at its nodes on one time axis. See the [module's example](super).
#[derive(Clone, Debug)]
pub struct River {
    pub(super) links: Links,
    pub(super) name: String,
    pub(super) axis: Axis,
    /// For each node, its gauge and its lateral inflow.
    series: Vec<[Option<Box<Column>>; 2]>,
    /// Every series found, for messages.
    found: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl River {
    /// A column named after a node is its gauge, and `local_<node>` its lateral inflow. NaN is a gap,
    /// and a column without a unit is in m³/s.
    ///
    /// # Errors
    /// [`Error::Data`] for two columns of one name, or an infinite flow.
    pub fn new(links: Links, flows: Table) -> Result<Self, Error> {
        Self::assemble(links, "the flows".to_owned(), flows, Vec::new())
    }

    fn assemble(
        links: Links,
        name: String,
        flows: Table,
        mut unused: Vec<String>,
    ) -> Result<Self, Error> {
        let (axis, columns, read) = flows.into_parts();
        let mut series = vec![[None, None]; links.network.names().len()];
        let (mut found, mut warnings) = (Vec::new(), [&links.warnings[..], &read].concat());
        for column in columns {
            let header = column.name().to_owned();
            let Some((node, part)) = place(&links, &header) else {
                unused.push(header);
                continue;
            };
            if let Some(row) = column.values().iter().position(|flow| flow.is_infinite()) {
                let time = axis.label(row as i64);
                return Err(Error::data(
                    name,
                    format!("`{header}` is infinite at {time}; use NaN for a gap"),
                ));
            }
            if series[node][part].replace(Box::new(column)).is_some() {
                return Err(Error::data(
                    name,
                    format!("two columns are called `{header}`; keep one"),
                ));
            }
            found.push(header);
        }
        if !unused.is_empty() {
            let unused = listing(unused.iter().map(String::as_str));
            warnings.push(format!(
                "these series are named after no node of {}, and are not used: {unused}",
                links.name
            ));
        }
        let outlets = (0..series.len()).filter(|&node| links.network.below(node).is_none());
        if let outlets @ [_, _, ..] = &outlets.map(|node| links.node(node)).collect::<Vec<_>>()[..]
        {
            let (count, outlets) = (outlets.len(), listing(outlets.iter().copied()));
            warnings.push(format!(
                "{} has {count} separate rivers, which end at {outlets}; if they should join, check the spelling of those names",
                links.name
            ));
        }
        let mut doubled = Vec::new();
        for (node, [gauge, local]) in series.iter_mut().enumerate() {
            if links.network.above(node).is_empty() && gauge.is_some() && local.take().is_some() {
                doubled.push(links.node(node));
            }
        }
        if !doubled.is_empty() {
            let doubled = listing(doubled);
            warnings.push(format!("a headwater's gauge measures all its flow, so no lateral inflow is added at {doubled}"));
        }
        found.extend(unused);
        Ok(Self {
            links,
            name,
            axis,
            series,
            found,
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

    /// The record of the gauge at a node of the [network](Links::network), in its own unit.
    pub fn gauge(&self, node: usize) -> Option<&Column> {
        self.series.get(node)?[0].as_deref()
    }

    /// The lateral inflow at a node, in its own unit.
    pub fn local(&self, node: usize) -> Option<&Column> {
        self.series.get(node)?[1].as_deref()
    }

    /// The unit of routed flows: that of the lowest series.
    pub fn unit(&self) -> FlowUnit {
        let lowest = self.series.iter().rev().flatten().flatten().next();
        lowest.and_then(|column| column.unit()).unwrap_or_default()
    }

    /// The gauge or the lateral inflow whose column has this name.
    pub(super) fn series(&self, name: &str) -> Option<&Column> {
        let (node, part) = place(&self.links, name)?;
        self.series[node][part].as_deref()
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
        self.local(node)
            .or(self.gauge(node).filter(|_| self.is_headwater(node)))
    }

    /// Refuses headwaters that have no series.
    pub(super) fn check_headwaters(&self) -> Result<(), Error> {
        let dry = |&node: &usize| self.is_headwater(node) && self.entering(node).is_none();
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
fn place(links: &Links, name: &str) -> Option<(usize, usize)> {
    let local = || Some((links.network.find(name.strip_prefix(LOCAL)?)?, 1));
    links
        .network
        .find(name)
        .map(|node| (node, 0))
        .or_else(local)
}

fn lacking<'a>(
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
