//! Time series in NetCDF, by the CF conventions.
//!
//! `dataset` opens a file, `time`, `stations` and `field` find what it holds, and `files` puts several
//! end to end. A `variable` is then a [`Wide`] to route, or the `gauges` of any other command.

mod dataset;
mod direct;
mod field;
mod files;
mod gauges;
mod packing;
mod reader;
mod stations;
mod time;
mod variable;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dataset::Origin;
pub(crate) use dataset::is_netcdf;
use files::Files;
pub(crate) use gauges::Stored;
pub use write::NetCdfWriter;

use crate::error::{Cause, listing};
use crate::{Error, GaugeFile, Settings, Wide};

/// The files that `paths` name, and the variable of a `FILE:VARIABLE`, unless any is not NetCDF.
fn origins(paths: &[PathBuf]) -> Option<(Vec<Origin>, Option<String>)> {
    let (mut files, mut variable) = (Vec::new(), None);
    for mut path in paths.iter().map(PathBuf::as_path) {
        if !path.exists() {
            let (file, name) = path.to_str()?.rsplit_once(':')?;
            (path, variable) = (Path::new(file), Some(name.to_owned()));
        }
        if !path.is_dir() {
            files.push(path.to_owned());
            continue;
        }
        let entries = std::fs::read_dir(path)
            .ok()?
            .map(|entry| Some(entry.ok()?.path()));
        let mut inside: Vec<PathBuf> = entries.collect::<Option<_>>()?;
        let is_hidden = |file: &Path| {
            file.file_name()
                .is_some_and(|it| it.as_encoded_bytes()[0] == b'.')
        };
        inside.retain(|file| !(file.is_dir() || is_hidden(file)));
        inside.sort();
        files.append(&mut inside);
    }
    // One file of NetCDF is enough, so that a damaged one among them is named as such.
    let is_one = |file: &PathBuf| dataset::is_netcdf_file(file);
    let looks_so = |file: &PathBuf| is_one(file) || file.extension().is_some_and(|it| it == "nc");
    (files.iter().all(looks_so) && files.iter().any(is_one))
        .then(|| (files.into_iter().map(Origin::Path).collect(), variable))
}

pub(crate) fn has_stations(path: &Path) -> bool {
    let first = origins(&[path.to_owned()]).and_then(|(all, _)| files::describe(&all[0]).ok());
    first.is_some_and(|(_, _, fields)| fields.iter().any(|it| it.stations() > Some(1)))
}

/// The flow of every station in `paths`, unless they are not all NetCDF or are of single stations.
pub(crate) fn wide(
    paths: &[PathBuf],
    lateral: bool,
    settings: &Settings,
) -> Result<Option<Wide>, Error> {
    let Some((origins, named)) = origins(paths) else {
        return Ok(None);
    };
    let (_, _, fields) = files::describe(&origins[0])?;
    let widest = fields.iter().map(field::Field::stations).max();
    if widest == Some(None) || (widest == Some(Some(1)) && origins.len() > 1 && named.is_none()) {
        return Ok(None);
    }
    let files = Arc::new(Files::open(origins, settings)?);
    let (field, warning) = match &named {
        Some(name) => (files.field(name)?, None),
        None => files.flow(lateral)?,
    };
    let Some(unit) = field.flow_unit(settings) else {
        let reason = format!(
            "`{}` is in `{}`, which is neither a flow nor a volume; sum the runoff of each reach to m3 or m3 s-1",
            field.name, field.unit
        );
        return Err(files.refuse(Cause::Unit, reason));
    };
    let variable = variable::Variable::new(&files, field, settings)?;
    let (times, period, doubt) = files.times_of(field, settings);
    let (id_name, ids) = (
        variable.stations.name.clone(),
        variable.stations.ids.texts(),
    );
    let mut wide = Wide::new(&files.name, times, ids, Arc::new(variable), settings)?;
    (wide.id_name, wide.unit, wide.are_short) = (Some(id_name), unit, field.is_short);
    wide.warnings.extend(warning.into_iter().chain(doubt));
    wide.with_period(period).map(Some)
}

/// The gauges of the NetCDF file at `path`, or of a folder of them, unless it is something else.
pub(crate) fn open(path: &Path, settings: &Settings) -> Option<Result<GaugeFile, Error>> {
    let (origins, named) = origins(&[path.to_owned()])?;
    Some(gauges::file(origins, named, settings))
}

pub(crate) fn from_bytes(
    name: &str,
    bytes: Vec<u8>,
    settings: &Settings,
) -> Result<GaugeFile, Error> {
    gauges::file(
        vec![Origin::Bytes(name.to_owned(), bytes.into())],
        None,
        settings,
    )
}

fn names<'a>(fields: impl IntoIterator<Item = &'a field::Field>) -> String {
    listing(fields.into_iter().map(|field| field.name.as_str()))
}
