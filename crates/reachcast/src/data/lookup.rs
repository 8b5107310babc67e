//! Finding the series that a user names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use reachcast_gauges::{GaugeFile, Series, Settings, Table};

use crate::Error;

/// What `COLUMN` or `[NAME=]FILE[:COLUMN]` stands for.
#[derive(Clone, Debug)]
pub struct Selected {
    /// The `NAME`, if one was given.
    pub name: Option<String>,
    /// The series, not yet taken as a flow.
    pub series: Series,
    /// The name of its file without folder and extension, unless it is a column of the data.
    pub stem: Option<String>,
    /// The format of its file.
    pub format: String,
}

/// Finds a column of `data`, or else `[NAME=]FILE[:COLUMN]`. A file's one discharge column needs
/// no naming.
///
/// # Errors
/// [`Error::Gauges`] if there is no such column or file, or the file is faulty.
pub fn select(
    text: &str,
    data: Option<&GaugeFile>,
    settings: &Settings,
) -> Result<Selected, Error> {
    Files::new(settings).select(text, data)
}

/// Reads each file once, however many of its columns are named: a pipe cannot be read again.
pub(crate) struct Files<'a> {
    settings: &'a Settings,
    read: HashMap<PathBuf, GaugeFile>,
}

impl<'a> Files<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let read = HashMap::new();
        Self { settings, read }
    }

    pub fn open(&mut self, path: &Path) -> Result<GaugeFile, Error> {
        if let Some(file) = self.read.get(path) {
            return Ok(file.clone());
        }
        let file = GaugeFile::open(path, self.settings)?;
        self.read.insert(path.to_owned(), file.clone());
        Ok(file)
    }

    /// Takes a file that was read elsewhere.
    pub fn keep(&mut self, path: &Path, file: GaugeFile) {
        self.read.insert(path.to_owned(), file);
    }

    pub fn select(&mut self, text: &str, data: Option<&GaugeFile>) -> Result<Selected, Error> {
        // A file's name may hold `=` or `:` itself, so every way to split the text is tried.
        let named = text.split_once('=').filter(|(name, _)| !name.is_empty());
        let named = named.map(|(name, rest)| (Some(name), rest));
        for (name, rest) in [(None, text)].into_iter().chain(named) {
            let name = name.map(str::to_owned);
            if let Some(data) = data
                && let Some(series) = data.find(rest)?
            {
                let (series, format) = (series.clone(), data.format().to_owned());
                return Ok(Selected {
                    name,
                    series,
                    stem: None,
                    format,
                });
            }
            let colons = rest
                .rmatch_indices(':')
                .map(|(at, _)| (&rest[..at], Some(&rest[at + 1..])));
            let held = |path: &str| self.settings.held.contains_key(Path::new(path));
            let exists = |path: &str| path == "-" || held(path) || Path::new(path).exists();
            if let Some((path, column)) = [(rest, None)]
                .into_iter()
                .chain(colons)
                .find(|s| exists(s.0))
            {
                let file = self.open(Path::new(path))?;
                let series = column.map_or_else(|| file.discharge(), |column| file.get(column))?;
                let (series, stem) = (series.clone(), Some(stem(Path::new(path))));
                let format = file.format().to_owned();
                return Ok(Selected {
                    name,
                    series,
                    stem,
                    format,
                });
            }
        }
        let rest = named.map_or(text, |named| named.1);
        Err(match data {
            Some(data) => data
                .lacks(&format!("`{rest}` is neither a column nor a file"), "")
                .into(),
            None => Error::data(
                rest,
                "there is no such file, and no DATA in which it could be a column",
            ),
        })
    }
}

fn stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or(path.as_os_str());
    stem.to_string_lossy().into_owned()
}

/// The flows of many gauges on one axis, each in its own unit, and the names that were not `wanted`.
///
/// Each of `paths` is a wide table with one column a gauge, a file of one gauge, or a folder of such
/// files. A gauge is named by its column, letter for letter, or by its file's name without the
/// extension if that is wanted. The table is `None` if nothing is wanted.
///
/// # Errors
/// [`Error::Gauges`] for a faulty file, and [`Error::Data`] if two places hold the same gauge.
pub fn read_flows(
    paths: &[PathBuf],
    wanted: impl Fn(&str) -> bool,
    settings: &Settings,
) -> Result<(Option<Table>, Vec<String>), Error> {
    let (mut flows, mut others) = (Vec::<Series>::new(), Vec::new());
    let mut places: HashMap<String, (usize, usize)> = HashMap::new();
    for (path, in_folder) in with_folders_opened(paths)? {
        let gauge = stem(&path);
        if in_folder && !wanted(&gauge) {
            others.push(gauge);
            continue;
        }
        let file = GaugeFile::open(&path, settings)?;
        let mut found = Vec::new();
        for (at, series) in file.series().iter().enumerate() {
            match [series.header(), series.name()]
                .into_iter()
                .find(|name| wanted(name))
            {
                Some(name) => found.push((name, at, series)),
                None => others.push(series.name().to_owned()),
            }
        }
        if found.is_empty() && wanted(&gauge) {
            others.truncate(others.len() - file.series().len());
            found.push((&gauge, 0, file.discharge()?));
        }
        for (name, at, series) in found {
            if let Some((earlier, column)) = places.insert(name.to_owned(), (flows.len(), at)) {
                return Err(match flows[earlier].file() {
                    same if same == file.name() && column != at => {
                        file.twice(name, &[&file.series()[column], series]).into()
                    }
                    other => Error::data(
                        file.name(),
                        format!("`{name}` is also in {other}; keep one"),
                    ),
                });
            }
            flows.push(series.flow()?.renamed(name));
        }
    }
    let table = (!flows.is_empty()).then(|| reachcast_gauges::join(&flows, settings));
    Ok((table.transpose()?, others))
}

/// Each file, and whether it came from a folder. Hidden files are left out.
fn with_folders_opened(paths: &[PathBuf]) -> Result<Vec<(PathBuf, bool)>, Error> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push((path.clone(), false));
            continue;
        }
        let first = files.len();
        for entry in std::fs::read_dir(path).map_err(|cause| Error::io(path, cause))? {
            let file = entry.map_err(|cause| Error::io(path, cause))?.path();
            if !file.is_dir() && !stem(&file).starts_with('.') {
                files.push((file, true));
            }
        }
        files[first..].sort();
    }
    Ok(files)
}
