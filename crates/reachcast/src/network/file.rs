//! A river's models, as they are saved.

use std::path::Path;

use reachcast_gauges::listing;
use reachcast_models::{Initial, Model, Sampling};
use serde::{Deserialize, Serialize};

use super::Links;
use crate::{Error, ModelFile, files};

const KIND: &str = "network";

/// The model of each link of a river. It reads back bit for bit.
///
/// ```no_run
/// let file = reachcast::network::NetworkFile::load("river.json")?;
/// println!("{:?}", file.model("hancock").map(|model| model.travel_time_hours()));
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NetworkFile {
    pub(super) sampling: Sampling,
    pub(super) links: Vec<SavedLink>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SavedLink {
    pub from: String,
    pub to: String,
    /// Of one inflow. None for a link that passes its flow on unchanged.
    #[serde(deserialize_with = "Option::deserialize")] // It may be null, but not left out.
    pub reach: Option<Model>,
    #[serde(default)]
    pub initial: Initial,
}

impl SavedLink {
    pub fn new(links: &Links, node: usize, reach: Option<Model>, initial: Initial) -> Self {
        let ends = [node, links.network.below(node).unwrap_or(node)];
        let [from, to] = ends.map(|node| links.node(node).to_owned());
        Self {
            from,
            to,
            reach,
            initial,
        }
    }

    /// The links from `above` that `file` has fitted together, in the order of its inflows.
    pub fn of_gauge(links: &Links, above: &[usize], file: &ModelFile) -> Result<Vec<Self>, Error> {
        let model = file.model_of_flows()?;
        let link =
            |(at, (&node, branch)): (usize, (&usize, &reachcast_models::plumbing::Branch))| {
                let offset = if at == 0 { model.offset() } else { 0.0 };
                let name = vec![links.node(node).to_owned()];
                let reach = Model::from_branches(model.kind(), name, vec![branch.clone()], offset)?;
                Ok(Self::new(links, node, Some(reach), file.initial))
            };
        above
            .iter()
            .zip(model.branches())
            .enumerate()
            .map(link)
            .collect()
    }
}

impl NetworkFile {
    /// The model of the link that leaves the node `from`, if it has one.
    pub fn model(&self, from: &str) -> Option<&Model> {
        self.links
            .iter()
            .find(|link| link.from == from)?
            .reach
            .as_ref()
    }

    /// Reads a file.
    ///
    /// # Errors
    /// [`Error::Io`], [`Error::SavedFile`] if it is damaged or of another kind, and [`Error::NewerFormat`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        files::load(path.as_ref(), KIND)
    }

    /// Replaces `path`, or leaves it as it was.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::save(path.as_ref(), KIND, self)
    }

    /// Reads the text of a file.
    ///
    /// # Errors
    /// As [`NetworkFile::load`].
    pub fn from_json(text: &str) -> Result<Self, Error> {
        files::from_json(text, KIND, Path::new("the model"))
    }

    /// The text of its file.
    ///
    /// # Errors
    /// None in practice: a model holds only finite numbers.
    pub fn to_json(&self) -> Result<String, Error> {
        files::to_json(KIND, self)
    }

    /// Reads a river's file, or that of a single reach if `links` all end at one node.
    pub(super) fn load_for(path: &Path, links: &Links) -> Result<Self, Error> {
        let (text, network) = (files::read_text(path)?, &links.network);
        let above = network.above(network.names().len() - 1);
        if files::kind_of(&text, path)? != "reach" || above.len() + 1 < network.names().len() {
            return files::from_json(&text, KIND, path);
        }
        let file: ModelFile = files::from_json(&text, "reach", path)?;
        let names = file.model().inflows();
        let node = |name: &String| {
            above
                .iter()
                .copied()
                .find(|&node| above.len() == 1 || links.node(node) == name)
        };
        let nodes: Option<Vec<usize>> = names.iter().map(node).collect();
        let nodes = nodes
            .filter(|nodes| nodes.len() == above.len())
            .ok_or_else(|| {
                let names = listing(names.iter().map(String::as_str));
                Error::saved_file(
                    path,
                    format!(
                        "its inflows are {names}, which are not the headwaters of {}",
                        links.name
                    ),
                )
            })?;
        Ok(Self {
            sampling: file.sampling(),
            links: SavedLink::of_gauge(links, &nodes, &file)?,
        })
    }

    /// For each node, what is saved of the link that leaves it.
    ///
    /// A part of the river may be taken, but reaches that were fitted together cannot be parted.
    pub(super) fn matched(&self, links: &Links) -> Result<Vec<Option<&SavedLink>>, Error> {
        let network = &links.network;
        let mut saved = vec![None; network.names().len()];
        for link in &self.links {
            let Some(to) = network
                .find(&link.to)
                .filter(|&to| !network.above(to).is_empty())
            else {
                continue;
            };
            let fault = match network
                .find(&link.from)
                .filter(|&from| network.below(from) == Some(to))
            {
                Some(from) if saved[from].replace(link).is_none() => continue,
                Some(_) => "twice",
                None => "as well, without which the flow there would be wrong",
            };
            let (from, to) = (&link.from, &link.to);
            let reason = format!(
                "the model file has the link `{from}` -> `{to}` {fault}; calibrate again with these links"
            );
            return Err(Error::data(&links.name, reason));
        }
        Ok(saved)
    }
}
