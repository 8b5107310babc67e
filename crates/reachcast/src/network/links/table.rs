//! Links from a table, whose rows are either links between nodes or reaches.

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::{TextTable, listing};
use reachcast_network::MAX_REACHES;

use super::assemble::needs_special_columns;
use super::{Link, Links, OWNERS, Owner, place};
use crate::Error;
use crate::network::river_file::{RiverFile, is_river_file};

/// What RAPID, the National Water Model and river-route write below the last reach.
const NO_REACH: [&str; 4] = ["", "0", "-1", "-9999"];
const MOUTH: &str = "(mouth)";

impl Links {
    /// Reads a table, or a river file if the name ends in `.toml`. The files that it names are
    /// relative to it.
    ///
    /// # Errors
    /// As [`TextTable::open`] and [`from_table`](Self::from_table).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        if is_river_file(&path) {
            return RiverFile::open(path.as_ref())?.into_links();
        }
        let folder = path.as_ref().parent().unwrap_or(Path::new(""));
        links(&TextTable::open(&path)?, folder)
    }

    /// Takes the columns `from` and `to`, and if they are there those of a [`Link`]'s other fields and
    /// of any parameters. A row without `to` names an outlet.
    ///
    /// With `reach` in place of `from`, each row is a reach. The series named after it is then its
    /// lateral inflow, and its routed flow is its outflow.
    ///
    /// # Errors
    /// [`Error::Gauges`] for a missing column or a parameter that is no number, and as
    /// [`from_links`](Self::from_links).
    pub fn from_table(table: &TextTable) -> Result<Self, Error> {
        links(table, Path::new(""))
    }
}

/// The tables that it names are in `folder`.
fn links(table: &TextTable, folder: &Path) -> Result<Links, Error> {
    let name = table.name();
    if table.len() > 2 * MAX_REACHES {
        return Err(Error::data(name, reachcast_network::Error::TooLarge));
    }
    let reach = table.find("reach").filter(|_| table.find("from").is_none());
    let (from, to) = (
        reach.map_or_else(|| table.get("from"), Ok)?,
        table.get("to")?,
    );
    let [model, storage, diversion] = ["model", "table", "diversion"].map(|it| table.find(it));
    let cell =
        |row, column: Option<usize>| Some(table.cell(row, column?)).filter(|it| !it.is_empty());
    let is_special =
        (0..table.len()).any(|row| cell(row, model).is_some_and(needs_special_columns));

    let (mut columns, mut unused, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    let named = [Some(from), Some(to), model, storage, diversion];
    for (column, header) in table.headers().iter().enumerate() {
        let parameter = header.to_lowercase().replace(' ', "_");
        let Some(&owner) = OWNERS.get(&parameter) else {
            unused.extend(Some(header.as_str()).filter(|_| !named.contains(&Some(column))));
            continue;
        };
        if !seen.insert(parameter.clone()) {
            return Err(Error::data(
                name,
                format!("two columns are called `{parameter}`; keep one"),
            ));
        }
        match table.numbers(column) {
            Ok(values) => columns.push((parameter, values)),
            Err(_) if owner == Owner::Special && !is_special => unused.push(header),
            Err(cause) => return Err(cause.into()),
        }
    }
    let link = |row: usize| {
        let given = columns.iter().filter(|(_, values)| !values[row].is_nan());
        Link {
            from: table.cell(row, from).to_owned(),
            to: cell(row, Some(to)).map(str::to_owned),
            model: cell(row, model).map(str::to_owned),
            parameters: given
                .map(|(name, values)| (name.clone(), values[row]))
                .collect(),
            table: cell(row, storage).map(|file| folder.join(file)),
            diversion: cell(row, diversion).map(|file| folder.join(file)),
            line: table.line(row),
        }
    };
    let mut all: Vec<Link> = (0..table.len()).map(link).collect();
    if let Some(link) = all.iter().find(|link| link.from.is_empty()) {
        let reason = match reach {
            Some(_) => "`reach` is empty; name the reach",
            None => "`from` is empty; name the link's upper node",
        };
        return Err(Error::data(place(name, [link.line]), reason));
    }
    let mut warnings = Vec::new();
    if !unused.is_empty() {
        let unused = listing(unused);
        warnings.push(format!(
            "{name}: these columns are no model's parameters, and are not used: {unused}"
        ));
    }
    let mouth = reach.map(|_| lead_to_mouth(name, &mut all, &mut warnings));
    let mut links = Links::from_links(name, all)?;
    links.mouth = mouth.and_then(|mouth| links.network.find(&mouth));
    links.warnings.splice(..0, warnings);
    Ok(links)
}

/// Leads every reach that has none below it to one node, whose name it returns.
fn lead_to_mouth(name: &str, reaches: &mut [Link], warnings: &mut Vec<String>) -> String {
    let names: HashSet<String> = reaches.iter().map(|reach| reach.from.clone()).collect();
    // The empty cell of an outlet makes pandas write every number of its column as `12.0`.
    for to in reaches.iter_mut().filter_map(|reach| reach.to.as_mut()) {
        if to.ends_with(".0") && !names.contains(to) {
            to.truncate(to.len() - 2);
        }
    }
    let mut mouth = MOUTH.to_owned();
    while names.contains(mouth.as_str()) {
        mouth.push('_');
    }
    let is_last = |&row: &usize| {
        reaches[row]
            .to
            .as_deref()
            .is_none_or(|to| !names.contains(to))
    };
    let last: Vec<usize> = (0..reaches.len()).filter(is_last).collect();
    let mut unknown: Vec<&str> = last
        .iter()
        .filter_map(|&row| reaches[row].to.as_deref())
        .collect();
    unknown.retain(|to| !NO_REACH.contains(to));
    unknown.sort_unstable();
    unknown.dedup();
    if !unknown.is_empty() {
        let unknown = listing(unknown);
        warnings.push(format!(
            "{name}: these have no row of their own, so the reaches that drain to them are outlets: {unknown}"
        ));
    }
    last.into_iter()
        .for_each(|row| reaches[row].to = Some(mouth.clone()));
    mouth
}
