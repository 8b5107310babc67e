//! No result may replace a table that a river's links name, or a gauge's file in a folder of its data.

use std::fs;
use std::path::{Path, PathBuf};

use super::links::Links;
use crate::Error;
use crate::data::node_purpose;

/// Refuses to let `option` write over a file that the `links` name, or that is read from one of the
/// folders in `data`. Without the links, any file in those may be a gauge's.
pub fn refuse_overwriting(
    option: &'static str,
    target: &Path,
    data: &[PathBuf],
    links: Option<&Links>,
) -> Result<(), Error> {
    let Ok(place) = fs::canonicalize(target) else {
        return Ok(());
    };
    let is_target = |file: &Path| fs::canonicalize(file).is_ok_and(|it| it == place);
    let is_node = |name: &str| links.is_none_or(|it| it.network.find(name).is_some());
    let is_read = |file: PathBuf| {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        node_purpose(&stem, &is_node).is_some()
            || file
                .parent()
                .is_some_and(reachcast_gauges::Wide::has_stations)
    };
    let files = data.iter().flat_map(fs::read_dir).flatten().flatten();
    let mut files = files
        .map(|entry| entry.path())
        .filter(|file| is_target(file));
    if !files.any(is_read) && !links.into_iter().flat_map(Links::tables).any(is_target) {
        return Ok(());
    }
    let target = target.display();
    let reason = format!("`{target}` is among the data, and would be lost; choose another name");
    Err(Error::usage(option, reason))
}
