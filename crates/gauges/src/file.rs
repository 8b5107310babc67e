//! A gauge file, and finding a column in it.

use std::path::Path;

use crate::error::{Cause, Place, listing};
use crate::unit::Stated;
use crate::{Error, Series, Settings, read};

/// The series of one file, in any format that is recognised by its content.
///
/// ```
/// use reachcast_gauges::{GaugeFile, Settings};
///
/// let text = "time,Stage (m),Flow (cfs)\n2021-04-03,1.2,410\n";
/// let file = GaugeFile::from_bytes("gauge.csv", text.into(), &Settings::default())?;
/// assert_eq!(file.discharge()?.name(), "Flow");
/// assert!(file.get("stage")?.flow().is_err());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GaugeFile {
    pub(crate) name: String,
    pub(crate) format: &'static str,
    pub(crate) header_line: Option<usize>,
    pub(crate) series: Vec<Series>,
}

impl GaugeFile {
    /// Reads a file, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// [`Error::Io`], or as [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>, settings: &Settings) -> Result<Self, Error> {
        let (name, bytes) = read::load(path.as_ref())?;
        Self::from_bytes(&name, bytes, settings)
    }

    /// Reads the content of a file. `name` is for messages.
    ///
    /// # Errors
    /// [`Error::File`] if no table with times is found, or a row or a time is faulty. A faulty value
    /// is an error only when its column is [joined](crate::join).
    pub fn from_bytes(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<Self, Error> {
        let mut file = read::gauge_file(name, bytes, settings)?;
        for series in &mut file.series {
            series.given_unit = settings.unit;
        }
        Ok(file)
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format, such as `USGS RDB`.
    pub fn format(&self) -> &str {
        self.format
    }

    /// Every column of numbers, from left to right.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The column of this name or header. Letter case counts only if it tells two columns apart.
    ///
    /// # Errors
    /// [`Cause::Column`] if two columns fit equally well.
    pub fn find(&self, name: &str) -> Result<Option<&Series>, Error> {
        let wanted = folded(name);
        let tests: [&dyn Fn(&Series) -> bool; 3] = [
            &|s| s.header == name || s.name == name,
            &|s| folded(&s.header) == wanted || folded(&s.name) == wanted,
            &|s| s.aliases.iter().any(|alias| folded(alias) == wanted),
        ];
        for fits in tests {
            let found: Vec<&Series> = self.series.iter().filter(|s| fits(s)).collect();
            match found[..] {
                [] => {}
                [one] => return Ok(Some(one)),
                _ => return Err(self.twice(name, &found)),
            }
        }
        Ok(None)
    }

    /// As [`find`](Self::find), for a column that must be there.
    ///
    /// # Errors
    /// [`Cause::Column`], which lists the columns found.
    pub fn get(&self, name: &str) -> Result<&Series, Error> {
        self.find(name)?
            .ok_or_else(|| self.lacks(&format!("no column is called `{name}`"), ""))
    }

    /// The one column of discharge.
    ///
    /// # Errors
    /// [`Cause::Column`] if there is none, or more than one.
    pub fn discharge(&self) -> Result<&Series, Error> {
        let possible = |s: &&Series| {
            let unlikely = matches!(s.stated, Stated::NotFlow(_)) || read::names::is_other(&s.name);
            s.is_discharge.unwrap_or(s.stated.is_flow() || !unlikely)
        };
        let likely = |s: &&Series| s.stated.is_flow() || read::names::is_flow(&s.name);
        let all = || self.series.iter().filter(possible);
        let ranks: [Vec<&Series>; 3] = [
            all().filter(|s| s.is_discharge == Some(true)).collect(),
            all().filter(likely).collect(),
            all().collect(),
        ];
        let way_out = "; name one, as in FILE:COLUMN";
        match ranks
            .iter()
            .find(|rank| !rank.is_empty())
            .map(Vec::as_slice)
        {
            Some([one]) => Ok(one),
            Some(_) => Err(self.lacks("more than one column could be the discharge", way_out)),
            None => Err(self.lacks("no column is of discharge", way_out)),
        }
    }

    /// A refusal that lists the columns.
    #[doc(hidden)]
    pub fn lacks(&self, what: &str, way_out: &str) -> Error {
        let found = listing(self.series.iter().map(|s| s.header.as_str()));
        self.refuse(format!("{what}; the columns are {found}{way_out}"))
    }

    /// A refusal of several columns that answer to one name.
    #[doc(hidden)]
    pub fn twice(&self, name: &str, found: &[&Series]) -> Error {
        let places = found.iter().take(20).map(|one| {
            let at = self.series.iter().position(|s| std::ptr::eq(s, *one));
            format!("`{}` (series {})", one.header, at.map_or(0, |at| at + 1))
        });
        let places = places.collect::<Vec<_>>().join(" and ");
        self.refuse(format!(
            "more than one column is called `{name}`: {places}; each needs a name of its own"
        ))
    }

    fn refuse(&self, reason: String) -> Error {
        let mut place = Place::file(&self.name);
        place.line = self.header_line;
        place.refuse(Cause::Column, reason)
    }
}

/// A name without its letter case, and with one mark for every run of spaces or underscores.
pub(crate) fn folded(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c == '_');
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}
