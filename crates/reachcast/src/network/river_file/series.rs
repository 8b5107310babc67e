//! Reading the series that a river file names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use reachcast_gauges::{Series, Settings, listing};

use super::contents::{RiverFile, Source};
use super::is_river_file;
use super::keys::nearest;
use super::reading::merged;
use crate::Error;
use crate::data::{
    Chosen, Combined, Files, Needs, Reach, ReadOptions, Role, choose_named, choose_nodes, combine,
};
use crate::network::Links;

impl Source {
    /// What a series of `node`, or of the whole river if that is empty, is called.
    pub fn header(role: Role, node: &str) -> String {
        match role {
            Role::Target => node.to_owned(),
            Role::Inflow => format!("local_{node}"),
            _ => role.naming(node, role.usual_quantity()).1,
        }
    }
}

/// The series of a river, not yet joined.
pub(crate) struct Found {
    pub chosen: Vec<Chosen>,
    /// The names that belong to no node.
    pub unused: Vec<String>,
    pub warnings: Vec<String>,
    /// The flags, and then the top of the file.
    pub read: ReadOptions,
}

impl Found {
    fn replace(&mut self, more: Vec<Chosen>) {
        let is_replaced = |one: &Chosen| more.iter().any(|it| it.header == one.header);
        self.chosen.retain(|one| !is_replaced(one));
        self.chosen.extend(more);
    }

    pub fn combined(&self, needs: &Needs) -> Result<Option<Combined>, Error> {
        if self.chosen.is_empty() {
            return Ok(None);
        }
        let mut combined = combine(&self.chosen, &self.read, needs)?;
        (combined.warnings).extend(self.warnings.iter().cloned().map(Into::into));
        Ok(Some(combined))
    }
}

impl RiverFile {
    /// A gauge's own keys go before the river's `data`, and the tables of a command before both.
    pub fn find(
        &self,
        links: &Links,
        data: &[PathBuf],
        flags: &ReadOptions,
        needs: &Needs,
    ) -> Result<Found, Error> {
        let is_node = |name: &str| links.network.find(name).is_some();
        let read = merged(flags, &self.read);
        let (chosen, unused) = choose_nodes(&self.tables, &is_node, &read, needs)?;
        let (given, also_unused) = choose_nodes(data, &is_node, &read, needs)?;
        let mut found = Found {
            chosen,
            unused: [unused, also_unused].concat(),
            warnings: Vec::new(),
            read,
        };
        // Gauges that are read in the same way share one reading of a wide file.
        let way = |source: &Source| format!("{:?}", source.read);
        let mut ways: HashMap<String, Settings> = HashMap::new();
        for source in &self.series {
            ways.insert(way(source), needs.settings(&merged(flags, &source.read))?);
        }
        let readers = ways
            .iter()
            .map(|(way, settings)| (way, Files::new(settings)));
        let (mut readers, mut named): (HashMap<_, _>, _) = (readers.collect(), Vec::new());
        let is_given = |it: &Source| {
            given
                .iter()
                .any(|one| one.header.as_ref() == Some(&it.header))
        };
        for source in self.series.iter().filter(|it| !is_given(it)) {
            let Some(files) = readers.get_mut(&way(source)) else {
                continue;
            };
            // One broken feed must not stop the forecasts of a river that is in service.
            let mut bear = |cause: Error, is_in_service: bool| {
                let refusal = self.refuse(source.line, cause);
                if !is_in_service {
                    return Err(refusal);
                }
                let text = format!("{refusal}; `{}` goes without it", source.header);
                found.warnings.push(text);
                Ok(())
            };
            let (header, parts) = (&source.header, &source.parts);
            named.extend(choose_named(
                header, parts, files, &is_node, needs, &mut bear,
            )?);
        }
        found.replace(named);
        found.replace(given);
        Ok(found)
    }
}

/// A river file with its series, for the commands that take one gauge or one reach.
pub(crate) struct Described {
    links: Links,
    pub found: Found,
}

impl Described {
    /// The river file that stands in place of `data`, if one does.
    pub fn among(data: &[impl AsRef<Path>], flags: &ReadOptions) -> Result<Option<Self>, Error> {
        let file = match data
            .iter()
            .map(AsRef::as_ref)
            .find(|path| is_river_file(path))
        {
            Some(path) if data.len() == 1 => RiverFile::open(path)?,
            Some(path) => {
                return Err(Error::data(
                    path.display(),
                    "a river file stands in place of all DATA",
                ));
            }
            None => return Ok(None),
        };
        let links = file.clone().into_links()?;
        let found = file.find(&links, &[], flags, &Needs::forecast())?;
        Ok(Some(Self { links, found }))
    }

    pub fn series(&self, header: &str) -> Option<&Chosen> {
        let mut all = self.found.chosen.iter();
        all.find(|one| one.header.as_deref() == Some(header))
    }

    /// The gauge that `option` names, or else the lowest.
    pub fn gauge(&self, option: &'static str, name: Option<&str>) -> Result<&Chosen, Error> {
        let (network, file) = (&self.links.network, &self.links.name);
        let names = network.names().iter().map(String::as_str);
        let gauges: Vec<&str> = names.filter(|name| self.series(name).is_some()).collect();
        let is_lowest = |name: &&str| {
            let first = network.find(name).and_then(|node| network.below(node));
            let mut below = std::iter::successors(first, |&node| network.below(node));
            below.all(|node| self.series(self.links.node(node)).is_none())
        };
        let lowest: Vec<&str> = gauges.iter().copied().filter(is_lowest).collect();
        let chosen = name.or(lowest.first().copied().filter(|_| lowest.len() == 1));
        let chosen = chosen.filter(|name| gauges.contains(name));
        chosen.and_then(|name| self.series(name)).ok_or_else(|| {
            let reason = match name.zip(nearest(name.unwrap_or_default(), gauges.clone())) {
                Some((name, near)) => {
                    format!("{file} has no gauge `{name}`; the nearest is `{near}`")
                }
                None if gauges.is_empty() => format!("no gauge of {file} has `data`"),
                None => format!("name one of the gauges of {file}: {}", listing(gauges)),
            };
            Error::usage(option, reason)
        })
    }

    /// The whole record of one series.
    pub fn record(one: &Chosen) -> Result<Series, Error> {
        crate::data::merged(&one.parts, one.quantity())
    }

    /// A gauge's own series in this role, or else the river's.
    pub fn beside(&self, role: Role, gauge: &str) -> Option<&Chosen> {
        [gauge, ""]
            .iter()
            .find_map(|node| self.series(&Source::header(role, node)))
    }

    /// The reach that ends at the gauge `outflow`, from the nearest gauges above it.
    pub fn reach(&self, outflow: Option<&str>, needs: &Needs) -> Result<Reach, Error> {
        let (target, network) = (self.gauge("outflow", outflow)?, &self.links.network);
        let (mut ways, mut chosen) = (Vec::from_iter(network.find(&target.name)), Vec::new());
        while let Some(node) = ways.pop() {
            chosen.extend(self.series(&Source::header(Role::Inflow, self.links.node(node))));
            for &above in network.above(node) {
                match self.series(self.links.node(above)) {
                    Some(gauge) => chosen.push(gauge),
                    None => ways.push(above),
                }
            }
        }
        let beside = [
            Role::Downstream,
            Role::Rain,
            Role::Evaporation,
            Role::Temperature,
        ];
        let beside = beside.into_iter().filter(|role| needs.wants(*role));
        chosen.extend(beside.filter_map(|role| self.beside(role, &target.name)));
        let chosen: Vec<Chosen> = chosen.into_iter().chain([target]).cloned().collect();
        let combined = combine(
            &chosen,
            &self.found.read,
            &needs.clone().ignoring_leniently(),
        )?;
        let gauges = combined.gauges.iter().map(|gauge| match gauge.role() {
            _ if gauge.header() == target.name => gauge.cast(Role::Target, ""),
            Role::Target | Role::Inflow | Role::UpstreamLevel => {
                gauge.cast(Role::Inflow, gauge.header())
            }
            _ => gauge.clone(),
        });
        let name = format!("{}, at {}", self.links.name, target.name);
        Ok(Reach::of(name, combined.axis.clone(), gauges.collect())?.warned(combined.warnings))
    }
}
