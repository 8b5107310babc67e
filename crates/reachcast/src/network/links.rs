//! The links of a river, with the model and the parameters that each is given.

mod assemble;
mod model;
mod table;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use reachcast_models::Kind;
use reachcast_models::plumbing::lookup;
use reachcast_network::Network;

pub use super::link::Link;
use super::river_file::contents::RiverFile;
use crate::Error;
use crate::data::Needs;
use crate::storms::StormModel;

pub(super) const SHARE: &str = "share";
const INITIAL_FLOW: &str = "initial_flow";

/// The links of a river, and any model or parameters that its table gives each.
///
/// ```
/// use reachcast::{gauges::TextTable, network::Links};
/// let text = "from,to,n,k_hours\n0042,42,3,2.5\n";
/// let links = Links::from_table(&TextTable::from_bytes("links.csv", text.into())?)?;
/// assert_eq!(links.network().names(), ["0042", "42"]);
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Links {
    pub(super) name: String,
    pub(super) network: Network,
    pub(super) warnings: Vec<String>,
    /// If each row is a reach, the node that stands for all that lies below the last ones.
    pub(super) mouth: Option<usize>,
    /// For each node, the row of the link that leaves it; empty without a table.
    rows: Vec<Row>,
    /// The river file that they come from, which also names the series and the options.
    pub(super) river_file: Option<Arc<RiverFile>>,
}

#[derive(Clone, Debug, Default)]
struct Row {
    line: usize,
    way: Way,
    parameters: Vec<(&'static str, f64)>,
    table: Option<Box<Path>>,
    diversion: Option<Box<Path>>,
}

/// What a row says that its link is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Way {
    #[default]
    Unsaid,
    Model(Kind),
    /// It takes no time.
    Instant,
    /// Its upper node takes rain, and the link no time.
    Catchment,
}

/// Whose parameter a name is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Owner {
    /// Of a model that a row may stand for without naming it.
    Usual,
    /// Only of a catchment, a pond or a surveyed channel. Any other link passes it by, since a table
    /// may well describe its reaches by their `slope` or their `area_km2`.
    Special,
    /// Of the link itself, whatever its model.
    Link,
}

static OWNERS: LazyLock<HashMap<String, Owner>> = LazyLock::new(|| {
    let names = |kinds: Vec<Kind>| {
        kinds
            .into_iter()
            .flat_map(|kind| kind.parameter_names(usize::MAX))
    };
    let surveyed = names(Kind::all().filter(|kind| kind.is_surveyed()).collect());
    let special = surveyed.chain(StormModel::PARAMETERS.iter().map(|&name| name.to_owned()));
    let usual = names(likely_kinds(None)).chain(["lag_hours", "gain", "offset"].map(String::from));
    // A later entry replaces an earlier one.
    (special.map(|name| (name, Owner::Special)))
        .chain(usual.map(|name| (name, Owner::Usual)))
        .chain([SHARE, INITIAL_FLOW].map(|name| (name.to_owned(), Owner::Link)))
        .collect()
});

fn owner(name: &str) -> Owner {
    OWNERS.get(name).copied().unwrap_or(Owner::Usual)
}

impl Links {
    /// Links without parameters, each from a node to the one below it.
    ///
    /// # Errors
    /// [`Error::Network`] for no link, a repeated one, a node with two outlets or a circle.
    pub fn new<'a>(links: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, Error> {
        Ok(Self {
            name: "the links".to_owned(),
            network: Network::new(links)?,
            warnings: Vec::new(),
            mouth: None,
            rows: Vec::new(),
            river_file: None,
        })
    }

    /// Whether a [`Link`] may have a parameter of this name.
    pub fn is_parameter(name: &str) -> bool {
        OWNERS.contains_key(name)
    }

    pub(super) fn parameter_names() -> impl Iterator<Item = &'static str> {
        OWNERS.keys().map(String::as_str)
    }

    /// The nodes and how they are joined.
    pub fn network(&self) -> &Network {
        &self.network
    }

    pub(super) fn node(&self, node: usize) -> &str {
        &self.network.names()[node]
    }

    /// Whether each row is a reach.
    pub(super) fn is_by_reach(&self) -> bool {
        self.mouth.is_some()
    }

    pub(super) fn way(&self, node: usize) -> Way {
        self.rows.get(node).map_or(Way::Unsaid, |row| row.way)
    }

    pub(super) fn has_catchments(&self) -> bool {
        self.rows.iter().any(|row| row.way == Way::Catchment)
    }

    /// What routing needs of the data.
    pub(super) fn needs(&self) -> Needs {
        match self.has_catchments() {
            true => Needs::runoff(),
            false => Needs::routing(),
        }
    }

    /// Whether the node's water is that of a diversion.
    pub(super) fn is_arm(&self, node: usize) -> bool {
        self.diversion_table(node).is_some() || self.value(node, SHARE).is_some()
    }

    pub(super) fn diversion_table(&self, node: usize) -> Option<&Path> {
        self.rows.get(node)?.diversion.as_deref()
    }

    pub(super) fn table(&self, node: usize) -> Option<&Path> {
        self.rows.get(node)?.table.as_deref()
    }

    /// The files of all ponds, catchments and diversions.
    pub(super) fn tables(&self) -> impl Iterator<Item = &Path> {
        let rows = self.rows.iter();
        rows.flat_map(|row| row.table.iter().chain(&row.diversion))
            .map(AsRef::as_ref)
    }

    /// The outlets of rivers that are not joined at all, not even by a diversion.
    pub(super) fn separate_outlets(&self) -> Vec<&str> {
        let (network, nodes) = (&self.network, 0..self.network.names().len());
        let mut leads_to: Vec<usize> = nodes.clone().collect();
        for node in nodes.clone().rev() {
            leads_to[node] = network.below(node).map_or(node, |to| leads_to[to]);
        }
        for &(from, arm) in network.diversions() {
            let [main, other] = [from, arm].map(|mut node| {
                while leads_to[node] != node {
                    node = leads_to[node];
                }
                node
            });
            leads_to[other] = main;
        }
        let outlets = nodes.filter(|&node| leads_to[node] == node);
        outlets.map(|node| self.node(node)).collect()
    }

    /// The link that leaves `node`, for messages.
    pub(super) fn label(&self, node: usize) -> String {
        match self.network.below(node).filter(|_| !self.is_by_reach()) {
            Some(below) => format!("`{}` -> `{}`", self.node(node), self.node(below)),
            None => format!("`{}`", self.node(node)),
        }
    }

    /// An error that begins with the place of the link that leaves `node`.
    pub(super) fn refuse(&self, node: usize, reason: impl std::fmt::Display) -> Error {
        let place = place(&self.name, self.rows.get(node).map(|row| row.line));
        Error::data(place, format!("the link {}{reason}", self.label(node)))
    }

    fn values(&self, node: usize) -> impl Iterator<Item = (&'static str, f64)> {
        self.rows
            .get(node)
            .into_iter()
            .flat_map(|row| row.parameters.iter().copied())
    }

    fn value(&self, node: usize, name: &str) -> Option<f64> {
        self.values(node)
            .find(|pair| pair.0 == name)
            .map(|pair| pair.1)
    }

    /// The values that the table gives the model of the link that leaves `node`, of the usual kinds.
    pub(super) fn parameters(&self, node: usize) -> impl Iterator<Item = (&'static str, f64)> {
        self.values(node)
            .filter(|pair| owner(pair.0) == Owner::Usual)
    }

    /// The link's `share` or its `initial_flow`, from `set` or else from its row.
    fn own_value(&self, node: usize, name: &str, set: &[(&str, f64)]) -> Option<f64> {
        let given = lookup(set, self.node(node), name).map(|at| set[at].1);
        given.or_else(|| self.value(node, name))
    }

    pub(super) fn share(&self, node: usize, set: &[(&str, f64)]) -> Option<f64> {
        self.own_value(node, SHARE, set)
    }

    pub(super) fn initial_flow(&self, node: usize, set: &[(&str, f64)]) -> Option<f64> {
        self.own_value(node, INITIAL_FLOW, set)
    }

    /// The columns that only catchments, ponds and surveyed channels take.
    pub(super) fn special_names(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        for &(name, _) in self.rows.iter().flat_map(|row| &row.parameters) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names.retain(|name| owner(name) == Owner::Special);
        names
    }
}

/// A file with some of its lines, of which 0 is none.
fn place(name: &str, lines: impl IntoIterator<Item = usize>) -> String {
    let lines = lines.into_iter().filter(|&line| line > 0).take(20);
    lines.fold(name.to_owned(), |place, line| {
        format!("{place}, line {line}")
    })
}

/// The kinds that a row of parameters may stand for, `first` before the usual order.
pub(super) fn likely_kinds(first: Option<Kind>) -> Vec<Kind> {
    first
        .into_iter()
        .chain(Kind::all().filter(|kind| !kind.is_surveyed()))
        .filter(|kind| !kind.is_tabulated())
        .collect()
}
