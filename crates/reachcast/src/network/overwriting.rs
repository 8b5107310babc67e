//! No result may replace a gauge's file in a folder of a river's data.

use std::fs;
use std::path::{Path, PathBuf};

use super::links::Links;
use crate::Error;
use crate::data::node_purpose;

/// Refuses to let `option` write over a file that is read from one of the folders in `data`. The
/// `links` are asked for only if `target` lies in one.
pub fn refuse_overwriting(
    option: &'static str,
    target: &Path,
    data: &[PathBuf],
    links: impl FnOnce() -> Result<Links, Error>,
) -> Result<(), Error> {
    let Ok(place) = fs::canonicalize(target) else {
        return Ok(());
    };
    let files = data.iter().flat_map(fs::read_dir).flatten().flatten();
    let is_target = |file: &PathBuf| fs::canonicalize(file).is_ok_and(|it| it == place);
    let Some(file) = files.map(|entry| entry.path()).find(is_target) else {
        return Ok(());
    };
    let (links, stem) = (links()?, file.file_stem().unwrap_or_default());
    let is_node = |name: &str| links.network.find(name).is_some();
    let is_step = file
        .parent()
        .is_some_and(reachcast_gauges::Wide::has_stations);
    if !is_step && node_purpose(&stem.to_string_lossy(), &is_node).is_none() {
        return Ok(());
    }
    let target = target.display();
    let reason = format!("`{target}` is among the data, and would be lost; choose another name");
    Err(Error::usage(option, reason))
}
