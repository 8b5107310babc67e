//! The river file: one TOML file that describes the gauges of a river and the links between them.
//!
//! It is read as [`Links`], which keep it. The series and the options of a run are then filled in
//! from it, so every workflow of a river takes it alike.

mod defaults;
pub mod init;
mod keys;
mod parse;
mod reading;
mod series;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use reachcast_gauges::Span;

use super::{Link, Links};
use crate::data::{ReadOptions, files_in, node_purpose, stem};
use crate::forecast::{GaugeRequest, Place, Update};
use crate::{Error, Setting};

pub(crate) use series::Described;

/// Whether `path` names a river file, which its extension says.
#[doc(hidden)]
pub fn is_river_file(path: impl AsRef<Path>) -> bool {
    let extension = path.as_ref().extension();
    extension.is_some_and(|it| it.eq_ignore_ascii_case("toml"))
}

/// The `texts` of a call's options, and the files that any river file among them names.
#[doc(hidden)]
pub fn with_named_files<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let with_named = |text: &str| {
        // A faulty river file is reported when it is read in earnest.
        let river = is_river_file(text).then(|| RiverFile::open(Path::new(text)));
        let named = river.into_iter().flatten().flat_map(|it| it.named_files());
        named.chain([text.to_owned()]).collect::<Vec<_>>()
    };
    texts.into_iter().flat_map(with_named).collect()
}

/// What a river file says. Its paths have been made relative to the working folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct RiverFile {
    /// Its name in messages.
    pub file: String,
    /// The river's.
    pub name: Option<String>,
    pub links: Vec<Link>,
    pub nodes: Vec<Node>,
    /// Tables and folders whose series are named after the nodes.
    pub tables: Vec<PathBuf>,
    pub series: Vec<Source>,
    pub read: ReadOptions,
    pub horizon: Option<Span>,
    pub state: Option<PathBuf>,
    pub max_age: Option<Span>,
    pub model: Option<String>,
    pub update: Option<Update>,
    pub set: Vec<Setting>,
    pub quantiles: Vec<f64>,
    pub rain_forecast: Vec<String>,
    pub rain_error: Option<f64>,
}

/// One `[gauges.NAME]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub name: String,
    pub place: Place,
    pub request: GaugeRequest,
    /// That of its `warnings`.
    pub warnings_line: usize,
}

/// Where one series is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    /// What it would be called in a table of the whole river.
    pub header: String,
    /// Each a `FILE[:COLUMN]`. The newer reading wins.
    pub parts: Vec<String>,
    pub read: ReadOptions,
    pub line: usize,
}

impl RiverFile {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = std::fs::read(path).map_err(|cause| Error::io(path, cause))?;
        parse::river(path, &bytes)
    }

    pub fn into_links(self) -> Result<Links, Error> {
        let mut links = Links::from_links(self.file.clone(), self.links.clone())?;
        links.river_file = Some(Arc::new(self));
        Ok(links)
    }

    /// Each `FILE[:COLUMN]` that no result may replace. A model file is made by a command.
    pub fn named_files(&self) -> Vec<String> {
        let requests = || self.nodes.iter().map(|node| &node.request);
        let of_links =
            (self.links.iter()).flat_map(|link| link.table.iter().chain(&link.diversion));
        let ratings = requests().flat_map(|request| &request.rating);
        let paths = (self.tables.iter().chain(&self.state)).chain(of_links.chain(ratings));
        let futures = requests().flat_map(|it| it.future.iter().chain(&it.rain_forecast));
        let series = self.series.iter().flat_map(|source| &source.parts);
        let in_folders = self
            .tables
            .iter()
            .flat_map(|it| files_in(it).unwrap_or_default());
        let is_node = |name: &str| self.nodes.iter().any(|node| node.name == name);
        let in_folders = in_folders.filter(|path| node_purpose(&stem(path), &is_node).is_some());
        let paths = paths.cloned().chain(in_folders);
        let texts = series.chain(futures).chain(&self.rain_forecast).cloned();
        texts
            .chain(paths.map(|path| path.display().to_string()))
            .collect()
    }

    fn refuse(&self, line: usize, reason: impl ToString) -> Error {
        keys::refusal(&self.file, line, reason)
    }
}

impl Links {
    /// What the river file calls a node, if there is such a file.
    pub(super) fn place(&self, name: &str) -> Option<Place> {
        let file = self.river_file.as_ref()?;
        let node = file.nodes.iter().find(|node| node.name == name);
        let mut place = node.map_or_else(Place::default, |node| node.place.clone());
        place.location.get_or_insert_with(|| name.to_owned());
        Some(place)
    }
}
