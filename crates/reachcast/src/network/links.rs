//! The list of links, with the parameters that it gives.

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::{TextTable, listing};
use reachcast_models::plumbing::lookup;
use reachcast_models::{Kind, Model};
use reachcast_network::{self as network, Network};

use crate::{Error, Setting};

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
    /// For each node, the row of the link that leaves it; empty without a table.
    rows: Vec<Row>,
    /// For each parameter, its value in each row or NaN.
    columns: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    index: usize,
    line: usize,
    kind: Option<Kind>,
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
            rows: Vec::new(),
            columns: Vec::new(),
        })
    }

    /// Reads a file.
    ///
    /// # Errors
    /// As [`TextTable::open`] and [`from_table`](Self::from_table).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_table(&TextTable::open(path)?)
    }

    /// Takes the columns `from` and `to`, and if they are there `model` and any parameters.
    /// A row without `to` names an outlet.
    ///
    /// # Errors
    /// [`Error::Gauges`] for a missing column or a parameter that is no number; [`Error::Data`], with
    /// the lines, for an unknown model and for all that [`new`](Self::new) refuses.
    pub fn from_table(table: &TextTable) -> Result<Self, Error> {
        let (from, to, model) = (table.get("from")?, table.get("to")?, table.find("model"));
        let at = |row: usize| format!("{}, line {}", table.name(), table.line(row));
        if let Some(row) = (0..table.len()).find(|&row| table.cell(row, from).is_empty()) {
            return Err(Error::data(
                at(row),
                "`from` is empty; name the link's upper node",
            ));
        }
        let (listed, outlets): (Vec<usize>, Vec<usize>) =
            (0..table.len()).partition(|&row| !table.cell(row, to).is_empty());
        let ends = listed
            .iter()
            .map(|&row| (table.cell(row, from), table.cell(row, to)));
        let network = Network::new(ends).map_err(|cause| located(cause, table, &listed))?;
        let mut rows = vec![Row::default(); network.names().len()];
        for index in listed {
            let kind = model
                .map(|model| table.cell(index, model))
                .filter(|name| !name.is_empty());
            let kind = kind
                .map(str::parse)
                .transpose()
                .map_err(|cause| Error::data(at(index), cause))?;
            if let Some(node) = network.find(table.cell(index, from)) {
                let line = table.line(index);
                rows[node] = Row { index, line, kind };
            }
        }
        let (mut warnings, mut columns, mut unused) = (Vec::new(), Vec::new(), Vec::new());
        let (parameters, mut seen) = (parameter_names(), HashSet::new());
        for (column, header) in table.headers().iter().enumerate() {
            let name = header.to_lowercase();
            let is_parameter = parameters.contains(&name);
            if !is_parameter && !["from", "to", "model"].contains(&&*name) {
                unused.push(header.as_str());
            } else if !seen.insert(name.clone()) {
                return Err(Error::data(
                    table.name(),
                    format!("two columns are called `{name}`; keep one"),
                ));
            } else if is_parameter {
                columns.push((name, table.numbers(column)?));
            }
        }
        if !unused.is_empty() {
            let (name, unused) = (table.name(), listing(unused));
            warnings.push(format!(
                "{name}: these columns are no model's parameters, and are not used: {unused}"
            ));
        }
        let mut alone = outlets
            .iter()
            .map(|&row| table.cell(row, from))
            .filter(|name| network.find(name).is_none())
            .peekable();
        if alone.peek().is_some() {
            warnings.push(format!(
                "{}: these nodes have no link, and are left out: {}",
                table.name(),
                listing(alone)
            ));
        }
        let name = table.name().to_owned();
        Ok(Self {
            name,
            network,
            warnings,
            rows,
            columns,
        })
    }

    /// The nodes and how they are joined.
    pub fn network(&self) -> &Network {
        &self.network
    }

    pub(super) fn node(&self, node: usize) -> &str {
        &self.network.names()[node]
    }

    /// The link that leaves `node`, for messages.
    pub(super) fn label(&self, node: usize) -> String {
        let below = self.network.below(node).unwrap_or(node);
        format!("`{}` -> `{}`", self.node(node), self.node(below))
    }

    /// An error that begins with the place of the link that leaves `node`.
    pub(super) fn refuse(&self, node: usize, reason: impl std::fmt::Display) -> Error {
        let line = self
            .rows
            .get(node)
            .map(|row| format!(", line {}", row.line));
        let place = format!("{}{}", self.name, line.unwrap_or_default());
        Error::data(place, format!("the link {}{reason}", self.label(node)))
    }

    /// The values that the table gives the link that leaves `node`.
    pub(super) fn parameters(&self, node: usize) -> impl Iterator<Item = (&str, f64)> {
        let values = self
            .columns
            .iter()
            .map(move |(name, values)| (&**name, values[self.rows[node].index]));
        values.filter(|(_, value)| !value.is_nan())
    }

    /// Refuses a setting such as `hancock.n=3` unless a link leaves that node.
    pub(super) fn check_settings(
        &self,
        settings: &[Setting],
        option: &'static str,
    ) -> Result<(), Error> {
        for (node, _) in settings.iter().filter_map(|it| it.name().rsplit_once('.')) {
            if self
                .network
                .find(node)
                .and_then(|node| self.network.below(node))
                .is_none()
            {
                return Err(Error::usage(
                    option,
                    format!("no link leaves `{node}`; name a link by its upper node"),
                ));
            }
        }
        Ok(())
    }

    /// Those of `set` that hold for the link that leaves `node`, by their bare names.
    pub(super) fn settings<'a>(&self, node: usize, set: &[(&'a str, f64)]) -> Vec<(&'a str, f64)> {
        let applies = |(at, &(name, value)): (usize, &(&'a str, f64))| {
            let bare = name.rsplit('.').next()?;
            (lookup(set, self.node(node), bare) == Some(at)).then_some((bare, value))
        };
        set.iter().enumerate().filter_map(applies).collect()
    }

    /// The model of the link that leaves `node`, unless neither its row nor `set` gives a parameter.
    ///
    /// Its kind is the row's, or else the first of `kinds` that has just those parameters.
    pub(super) fn model(
        &self,
        node: usize,
        kinds: &[Kind],
        set: &[(&str, f64)],
    ) -> Result<Option<Model>, Error> {
        let mut given = self.settings(node, set);
        let is_set = |name: &str| lookup(set, self.node(node), name).is_some();
        let from_set = given.len();
        given.extend(self.parameters(node).filter(|(name, _)| !is_set(name)));
        let own = self.rows.get(node).and_then(|row| row.kind);
        if given.is_empty() && own.is_none() {
            return Ok(None);
        }
        let mut refusal = None;
        for kind in own.iter().chain(kinds.iter().filter(|_| own.is_none())) {
            match Model::new(kind.name(), &given) {
                Ok(model) => return Ok(Some(model)),
                Err(cause @ reachcast_models::Error::Value { .. }) => {
                    refusal = Some(cause);
                    break;
                }
                Err(cause) => _ = refusal.get_or_insert(cause),
            }
        }
        refusal.map_or(Ok(None), |cause| {
            match from_set == given.len() && self.columns.is_empty() {
                true => Err(Error::usage(
                    "set",
                    format!("the link {}: {cause}", self.label(node)),
                )),
                false => Err(self.refuse(node, format_args!(": {cause}"))),
            }
        })
    }
}

/// The kinds that a row of parameters may stand for, `first` before the usual order.
pub(super) fn likely_kinds(first: Option<Kind>) -> Vec<Kind> {
    first
        .into_iter()
        .chain(Kind::all().filter(|kind| !kind.is_surveyed()))
        .filter(|kind| !kind.is_tabulated())
        .collect()
}

fn parameter_names() -> HashSet<String> {
    let own = likely_kinds(None)
        .into_iter()
        .flat_map(|kind| kind.parameter_names(usize::MAX));
    own.chain(["lag_hours", "gain", "offset"].map(String::from))
        .collect()
}

/// Turns the places of links into the lines of their file.
fn located(cause: network::Error, table: &TextTable, rows: &[usize]) -> Error {
    let places: &[usize] = match &cause {
        network::Error::Repeated { places, .. } | network::Error::Fork { places, .. } => places,
        network::Error::Cycle { places, .. } => places,
        _ => &[],
    };
    let line = |&place: &usize| format!("line {}", table.line(rows[place]));
    let mut parts = vec![table.name().to_owned()];
    parts.extend(places.iter().take(20).map(line));
    Error::data(parts.join(", "), cause)
}
