//! What a river file says.

use std::path::PathBuf;

use reachcast_gauges::Span;

use super::keys;
use crate::data::{ReadOptions, files_in, node_purpose, stem};
use crate::forecast::{GaugeRequest, Place, Update};
use crate::network::link::Link;
use crate::{Error, Setting};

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

    pub(super) fn refuse(&self, line: usize, reason: impl ToString) -> Error {
        keys::refusal(&self.file, line, reason)
    }
}
