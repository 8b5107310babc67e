//! The series of a river's nodes, from wide tables, folders and files of many stations.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use reachcast_gauges::{GaugeFile, Quantity, Series};

use super::choose::is_flag;
use super::combine::{Chosen, Combined, combine};
use super::lookup::{Files, stem, the_series};
use super::needs::{Known, Needs};
use super::options::ReadOptions;
use super::role::{Purpose, Role};
use crate::Error;

/// Before a node's name, the header of its lateral inflow.
const LOCAL: &str = "local_";

/// Tells whether a name is that of a node.
pub(crate) type IsNode<'a> = &'a dyn Fn(&str) -> bool;

/// What a column of a river's data is for. A node's own gauge is its [`Role::Target`], and its
/// lateral inflow a [`Role::Inflow`]. The weather of the whole river has no name.
pub(crate) fn node_purpose<'a>(column: &'a str, is_node: IsNode) -> Option<Purpose<'a>> {
    let plain = |role, name| Purpose { role, name };
    if is_node(column) {
        return Some(plain(Role::Target, column));
    }
    if let Some(node) = column.strip_prefix(LOCAL).filter(|node| is_node(node)) {
        return Some(plain(Role::Inflow, node));
    }
    of_node(Purpose::of(column, false)?, is_node)
}

fn of_node<'a>(purpose: Purpose<'a>, is_node: IsNode) -> Option<Purpose<'a>> {
    match purpose.role {
        Role::Inflow | Role::Target => None,
        role if role.is_weather() && purpose.name.is_empty() => Some(purpose),
        _ => is_node(purpose.name).then_some(purpose),
    }
}

/// The series found so far.
struct Gathering<'a> {
    needs: &'a Needs,
    is_node: IsNode<'a>,
    chosen: Vec<Chosen>,
    /// By role and node, the place in `chosen`.
    places: HashMap<(Role, String), usize>,
    /// The series and files that are named after no node.
    unused: Vec<String>,
}

impl<'a> Gathering<'a> {
    fn new(needs: &'a Needs, is_node: IsNode<'a>) -> Self {
        Self {
            needs,
            is_node,
            chosen: Vec::new(),
            places: HashMap::new(),
            unused: Vec::new(),
        }
    }

    /// Takes a file's series by their headers or their stations, or else by the file's name.
    fn add_file(&mut self, file: &GaugeFile, path: &Path, continues: bool) -> Result<(), Error> {
        let is_node = self.is_node;
        let (mut found, mut unused) = (Vec::new(), Vec::new());
        let stem = stem(path);
        let of_file = node_purpose(&stem, is_node);
        for series in file.series() {
            let headers = [series.header(), series.name()].into_iter();
            let by_header = headers.filter_map(|it| node_purpose(it, is_node)).next();
            let by_header = by_header.or_else(|| of_node(Purpose::of_series(series)?, is_node));
            let node = series.station().filter(|station| is_node(station));
            let node = node.or(of_file
                .filter(|it| it.role == Role::Target)
                .map(|it| it.name));
            let purpose = match (by_header, node) {
                (Some(it), Some(name)) if it.name.is_empty() => Some(Purpose { name, ..it }),
                (Some(it), _) if it.name.is_empty() && of_file.is_some() => None,
                (None, _) => series
                    .station()
                    .and_then(|station| at_station(series, station, is_node)),
                (by_header, _) => by_header,
            };
            match purpose {
                Some(it) if it.role.is_weather() && is_flag(series, it.role) => {}
                Some(purpose) => found.push((series, purpose)),
                None => unused.push(series.name().to_owned()),
            }
        }
        let is_beside = |role: Role| role.is_weather() || role == Role::Downstream;
        if let Some(purpose) = of_file
            && found
                .iter()
                .all(|(_, it)| is_beside(it.role) && !is_beside(purpose.role))
        {
            let quantity = match self.known(purpose.name) {
                Some(known) if purpose.role == Role::Target && known.is_level() => Quantity::Level,
                _ => purpose.role.usual_quantity(),
            };
            found.push((the_series(file, quantity)?, purpose));
            unused.clear();
        }
        self.unused.append(&mut unused);
        for (series, purpose) in found {
            let mut one = Chosen::new(purpose.role, purpose.name, series, false);
            if series.name() == purpose.name {
                one.parts[0] = series.clone().named_after_place();
            }
            self.add(one, Some(file), continues)?;
        }
        Ok(())
    }

    /// A node's name says nothing of its quantity, so only a saved unit does.
    fn known(&self, header: &str) -> Option<&Known> {
        let mut saved = self.needs.known().iter();
        saved.find(|known| known.header == header && known.unit.is_some())
    }

    /// Of a flow and a level at one node the flow is taken, unless the level is the saved gauge.
    fn add(
        &mut self,
        mut one: Chosen,
        file: Option<&GaugeFile>,
        continues: bool,
    ) -> Result<(), Error> {
        let header = match one.role {
            Role::Target | Role::UpstreamLevel => one.name.clone(),
            Role::Inflow => format!("{LOCAL}{}", one.name),
            role => role.naming(&one.name, role.usual_quantity()).1,
        };
        one.known = self.known(&header).cloned();
        let is_own_gauge = matches!(one.role, Role::Target | Role::UpstreamLevel);
        let is_level = is_own_gauge && one.quantity() == Quantity::Level;
        let is_needed = one.role == Role::Inflow || is_own_gauge && !is_level;
        if !(is_needed
            || is_own_gauge
            || one.is_asked
            || self.needs.admits(|it| it.header == header))
        {
            return Ok(());
        }
        one.is_asked |= is_needed || one.known.is_some() && is_own_gauge;
        one.header = Some(header.clone());
        let key = (
            if is_own_gauge { Role::Target } else { one.role },
            one.name.clone(),
        );
        let Some(&at) = self.places.get(&key) else {
            self.places.insert(key, self.chosen.len());
            self.chosen.push(one);
            return Ok(());
        };
        let earlier = &mut self.chosen[at];
        let (before, now) = (&earlier.parts[0], &one.parts[0]);
        if earlier.quantity() != one.quantity() {
            if is_level == one.known.as_ref().is_some_and(|known| known.is_level()) {
                *earlier = one;
            }
        } else if let Some(file) = file.filter(|_| before.file() == now.file()) {
            return Err(file.twice(&header, &[before, now]).into());
        } else if continues {
            earlier.parts.extend(one.parts);
        } else {
            let reason = format!(
                "`{header}` is also in {}; keep one, or join the parts of one record with FILE+FILE",
                before.file()
            );
            return Err(Error::data(now.file(), reason));
        }
        Ok(())
    }
}

/// What a series is for, by its quantity and the station that its file gives it.
fn at_station<'a>(series: &Series, station: &'a str, is_node: IsNode) -> Option<Purpose<'a>> {
    let purpose = node_purpose(station, is_node)?;
    let role = match series.quantity() {
        _ if purpose.role != Role::Target => purpose.role,
        Quantity::Rain => Role::Rain,
        Quantity::Evaporation => Role::Evaporation,
        Quantity::Level => series.may_be(Quantity::Level).then_some(Role::Target)?,
        // A river gauge's own thermometer is in the water.
        _ => series.may_be(Quantity::Flow).then_some(Role::Target)?,
    };
    Some(Purpose { role, ..purpose })
}

/// The series of a river on one axis, and the names that belong to no node. There are none if
/// nothing is named after a node. A node's gauge has its name as the header; see [`node_purpose`].
///
/// Each of `paths` is a wide table, a file of one or several stations, or a folder of such files. A
/// series is named by its column or its station, letter for letter, or else by its file's name
/// without the extension.
///
/// # Errors
/// [`Error::Gauges`] for a faulty file, and [`Error::Data`] if two places hold the same gauge.
pub(crate) fn read_nodes(
    paths: &[PathBuf],
    is_node: IsNode,
    options: &ReadOptions,
    needs: &Needs,
) -> Result<(Option<Combined>, Vec<String>), Error> {
    let (chosen, unused) = choose_nodes(paths, is_node, options, needs)?;
    let combined = (!chosen.is_empty()).then(|| combine(&chosen, options, needs));
    Ok((combined.transpose()?, unused))
}

/// The same before they are joined.
pub(crate) fn choose_nodes(
    paths: &[PathBuf],
    is_node: IsNode,
    options: &ReadOptions,
    needs: &Needs,
) -> Result<(Vec<Chosen>, Vec<String>), Error> {
    let settings = needs.settings(options)?;
    let (mut gathering, files) = (Gathering::new(needs, is_node), Files::new(&settings));
    for whole in paths {
        for (place, part) in files.parts_of(whole).into_iter().enumerate() {
            // A folder of NetCDF files of many stations is one record.
            let in_folder = part.is_dir() && !reachcast_gauges::Wide::has_stations(part);
            for path in if in_folder {
                files_in(part)?
            } else {
                vec![part.to_owned()]
            } {
                if in_folder && node_purpose(&stem(&path), is_node).is_none() {
                    gathering.unused.push(stem(&path));
                } else {
                    let is_wanted = |header: &str| node_purpose(header, is_node).is_some();
                    let file = GaugeFile::open(&path, &settings)?.with_series(&is_wanted)?;
                    gathering.add_file(&file, &path, place > 0)?;
                }
            }
        }
    }
    Ok((gathering.chosen, gathering.unused))
}

/// The series that `header` stands for, from its `parts`, which are each a `FILE[:COLUMN]`. `bear`
/// decides on a part that cannot be read, knowing whether a state has that series.
pub(crate) fn choose_named(
    header: &str,
    parts: &[String],
    files: &mut Files<'_>,
    is_node: IsNode,
    needs: &Needs,
    bear: &mut dyn FnMut(Error, bool) -> Result<(), Error>,
) -> Result<Option<Chosen>, Error> {
    let Some(purpose) = node_purpose(header, is_node) else {
        return Ok(None);
    };
    let (mut gathering, mut found) = (Gathering::new(needs, is_node), Vec::new());
    let is_saved = needs.known().iter().any(|known| known.header == header);
    let quantity = match gathering.known(header) {
        Some(known) if purpose.role == Role::Target && known.is_level() => Quantity::Level,
        _ => purpose.role.usual_quantity(),
    };
    for text in parts {
        match files
            .locate(text)
            .map(|_| files.select(text, None, quantity))
        {
            Some(Ok(selected)) => found.extend(selected.into_parts()),
            Some(Err(cause)) => bear(cause, is_saved)?,
            None => bear(Error::data(text, "there is no such file"), is_saved)?,
        }
    }
    if !found.is_empty() {
        gathering.add(
            Chosen::of_parts(purpose.role, purpose.name, found),
            None,
            true,
        )?;
    }
    Ok(gathering.chosen.pop())
}

/// Hidden files are left out.
pub(crate) fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|cause| Error::io(folder, cause))? {
        let file = entry.map_err(|cause| Error::io(folder, cause))?.path();
        if !file.is_dir() && !stem(&file).starts_with('.') {
            files.push(file);
        }
    }
    files.sort();
    Ok(files)
}
