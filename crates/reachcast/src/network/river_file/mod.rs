//! The river file: one TOML file that describes the gauges of a river and the links between them.
//!
//! It is read as [`Links`], which keep it. The series and the options of a run are then filled in
//! from it, so every workflow of a river takes it alike.

pub(super) mod contents;
mod defaults;
pub mod init;
mod keys;
mod parse;
mod reading;
mod series;

use std::path::Path;
use std::sync::Arc;

use super::Links;
use crate::Error;
use crate::forecast::Place;

pub(crate) use contents::{RiverFile, Source};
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
