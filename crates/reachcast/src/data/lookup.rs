//! Finding the series that a user names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use reachcast_gauges::{GaugeFile, Quantity, Series, Settings};

use crate::Error;

/// What `COLUMN` or `[NAME=]FILE[:COLUMN]` stands for.
#[derive(Clone, Debug)]
pub struct Selected {
    /// The `NAME`, if one was given.
    pub name: Option<String>,
    /// The series, not yet taken as any quantity.
    pub series: Series,
    /// More of the same record, from the files after a `+`.
    pub updates: Vec<Series>,
    /// The name of its file without folder and extension, unless it is a column of the data.
    pub stem: Option<String>,
    /// The format of its file.
    pub format: String,
}

impl Selected {
    pub fn into_parts(self) -> Vec<Series> {
        [self.series].into_iter().chain(self.updates).collect()
    }

    /// The whole record as `quantity`.
    pub fn taken_as(&self, quantity: Quantity) -> Result<Series, Error> {
        merged([&self.series].into_iter().chain(&self.updates), quantity)
    }
}

/// One record from its `parts`, of which there is at least one. The newer reading wins.
pub(crate) fn merged<'a>(
    parts: impl IntoIterator<Item = &'a Series>,
    quantity: Quantity,
) -> Result<Series, Error> {
    let taken = parts.into_iter().map(|part| part.taken_as(quantity));
    let whole = taken.reduce(|whole, part| whole?.updated_with(&part?));
    Ok(whole.ok_or_else(|| Error::data("the data", "a gauge has no file"))??)
}

/// `FILE[:COLUMN]`, where the file exists.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location<'a> {
    pub path: &'a Path,
    pub column: Option<&'a str>,
}

/// Reads each file once, however many of its columns are named: a pipe cannot be read again.
pub(crate) struct Files<'a> {
    pub settings: &'a Settings,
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

    /// The file at `path`, or those of `FILE+FILE`.
    pub fn open_parts(&mut self, path: &Path) -> Result<Vec<GaugeFile>, Error> {
        let parts = self.parts_of(path);
        parts.into_iter().map(|path| self.open(path)).collect()
    }

    /// `path`, or the files that it joins with `+`.
    pub fn parts_of<'p>(&self, path: &'p Path) -> Vec<&'p Path> {
        let parts = path.to_str().and_then(|text| self.locate(text));
        match parts.filter(|parts| parts.iter().all(|part| part.column.is_none())) {
            Some(parts) => parts.iter().map(|part| part.path).collect(),
            None => vec![path],
        }
    }

    /// Takes a file that was read elsewhere.
    pub fn keep(&mut self, path: &Path, file: GaugeFile) {
        self.read.insert(path.to_owned(), file);
    }

    /// Finds a column of `data`, or else `[NAME=]FILE[:COLUMN]`, with more files after a `+`. A file
    /// that has one series of the quantity needs no column; for a flow or a level, either will do.
    ///
    /// # Errors
    /// [`Error::Gauges`] if there is no such column or file, or the file is faulty.
    pub fn select(
        &mut self,
        text: &str,
        data: Option<&GaugeFile>,
        quantity: Quantity,
    ) -> Result<Selected, Error> {
        for (name, rest) in with_name(text) {
            let name = name.map(str::to_owned);
            if let Some(data) = data
                && let Some(series) = data.find(rest)?
            {
                return Ok(Selected {
                    name,
                    series: series.clone(),
                    updates: Vec::new(),
                    stem: None,
                    format: data.format().to_owned(),
                });
            }
            if let Some(parts) = self.locate(rest) {
                let found = parts.iter().map(|part| self.series_at(*part, quantity));
                let mut updates = found.collect::<Result<Vec<_>, _>>()?;
                return Ok(Selected {
                    name,
                    series: updates.remove(0),
                    updates,
                    stem: Some(stem(parts[0].path)),
                    format: self.open(parts[0].path)?.format().to_owned(),
                });
            }
        }
        Err(missing(text, data))
    }

    fn series_at(&mut self, location: Location, quantity: Quantity) -> Result<Series, Error> {
        let file = self.open(location.path)?;
        let series = match location.column {
            Some(column) => file.get(column)?,
            None => the_series(&file, quantity)?,
        };
        Ok(series.clone())
    }

    /// The places that `text` names: one, or several joined by `+`. A file's name may hold `:` or
    /// `+` itself, so every way to split the text is tried.
    pub(super) fn locate<'t>(&self, text: &'t str) -> Option<Vec<Location<'t>>> {
        let (mut parts, mut start) = (Vec::new(), 0);
        if !self.exists(text) {
            for (at, _) in text.match_indices('+') {
                let begins_file = |end: usize| self.exists(&text[at + 1..at + 1 + end]);
                let rest = &text[at + 1..];
                let mut ends = rest.match_indices([':', '+']).map(|mark| mark.0);
                if (self.exists(rest) || ends.any(begins_file))
                    && let Some(part) = self.location(&text[start..at])
                {
                    parts.push(part);
                    start = at + 1;
                }
            }
        }
        parts.push(self.location(&text[start..])?);
        Some(parts)
    }

    fn location<'t>(&self, text: &'t str) -> Option<Location<'t>> {
        let colons = text.rmatch_indices(':');
        let splits = colons.map(|(at, _)| (&text[..at], Some(&text[at + 1..])));
        let mut splits = [(text, None)].into_iter().chain(splits);
        let (path, column) = splits.find(|split| self.exists(split.0))?;
        let path = Path::new(path);
        Some(Location { path, column })
    }

    fn exists(&self, path: &str) -> bool {
        let is_held = self.settings.held.contains_key(Path::new(path));
        path == "-" || is_held || Path::new(path).exists()
    }
}

/// `text` as a whole, and then as `NAME=REST`: a file's name may hold `=` itself.
pub(super) fn with_name(text: &str) -> impl Iterator<Item = (Option<&str>, &str)> {
    let named = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let named = named.map(|(name, rest)| (Some(name), rest));
    [(None, text)].into_iter().chain(named)
}

pub(super) fn missing(text: &str, data: Option<&GaugeFile>) -> Error {
    let rest = with_name(text).last().map_or(text, |named| named.1);
    match data {
        Some(data) => data
            .lacks(&format!("`{rest}` is neither a column nor a file"), "")
            .into(),
        None => Error::data(
            rest,
            "there is no such file, and no DATA in which it could be a column",
        ),
    }
}

/// The series that a file stands for where `quantity` is expected. A river gauge's file is taken
/// for what it says that it holds.
pub(super) fn the_series(file: &GaugeFile, quantity: Quantity) -> Result<&Series, Error> {
    Ok(match quantity {
        Quantity::Flow => file.gauge()?,
        Quantity::Level => file.only(quantity).or_else(|_| file.gauge())?,
        _ => file.only(quantity)?,
    })
}

pub(crate) fn stem(path: &Path) -> String {
    let packed = path.extension().is_some_and(|end| end == "gz");
    let path = path.file_stem().filter(|_| packed).map_or(path, Path::new);
    let stem = path.file_stem().unwrap_or(path.as_os_str());
    stem.to_string_lossy().into_owned()
}
