//! A gauge file, and finding a column in it.

use std::path::Path;

use crate::error::{Cause, Place, listing};
use crate::{Error, Quantity, Series, Settings, read};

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
    pub(crate) series: Vec<Series>,
    /// The sheets of a series that goes on from one to the next, which can still be named.
    pub(crate) parts: Vec<Series>,
    /// The series of a large NetCDF file, which are read only when they are named.
    pub(crate) stored: Option<std::sync::Arc<crate::netcdf::Stored>>,
}

impl GaugeFile {
    /// Reads a file, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// [`Error::Io`], or as [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>, settings: &Settings) -> Result<Self, Error> {
        if let Some(parts) = settings.held.get(path.as_ref()) {
            return read::held::held_file(&path.as_ref().to_string_lossy(), parts, settings);
        }
        if let Some(file) = crate::netcdf::open(path.as_ref(), settings) {
            return file;
        }
        let (name, bytes) = read::load(path.as_ref())?;
        Self::from_bytes(&name, bytes, settings)
    }

    /// Reads the content of a file. `name` is for messages.
    ///
    /// # Errors
    /// [`Error::File`] if no table with times is found, or a row or a time is faulty. A faulty value
    /// is an error only when its column is [joined](crate::join).
    pub fn from_bytes(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<Self, Error> {
        read::gauge_file(name, bytes, settings)
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format, such as `USGS RDB`.
    pub fn format(&self) -> &str {
        self.format
    }

    /// Every column but those of the time, from left to right. A NetCDF file of more than 4 million
    /// values has none here; [`find`](Self::find) reads those that are named.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The same file, in whose [`series`](Self::series) are at least those with a `wanted` header.
    #[doc(hidden)]
    pub fn with_series(self, wanted: &dyn Fn(&str) -> bool) -> Result<Self, Error> {
        match &self.stored {
            Some(stored) => stored.those(wanted),
            None => Ok(self),
        }
    }

    /// The column of this name or header. Letter case counts only if it tells two columns apart.
    ///
    /// # Errors
    /// [`Cause::Column`] if two columns fit equally well.
    pub fn find(&self, name: &str) -> Result<Option<&Series>, Error> {
        if let Some(stored) = &self.stored {
            return stored.find(name);
        }
        let wanted = folded(name);
        let tests: [&dyn Fn(&Series) -> bool; 4] = [
            &|s| s.id == name && s.id != s.header,
            &|s| s.header == name || s.name == name,
            &|s| {
                [&s.header, &s.name, &s.id]
                    .iter()
                    .any(|own| folded(own) == wanted)
            },
            &|s| {
                let mut others = s.aliases.iter().chain(&s.bare_name).chain(&s.station);
                others.any(|other| folded(other) == wanted)
            },
        ];
        let lists = [&self.series, &self.parts];
        for (list, fits) in lists
            .into_iter()
            .flat_map(|list| tests.map(|fits| (list, fits)))
        {
            let mut found: Vec<&Series> = list.iter().filter(|s| fits(s)).collect();
            // A station's name stands for its discharge, or else its level.
            let by_station = found.iter().all(|s| folded(&s.name) != wanted);
            let preferences: [&dyn Fn(&&Series) -> bool; 2] =
                [&|s| by_station && s.quantity() == Quantity::Flow, &|s| {
                    by_station && s.quantity() == Quantity::Level
                }];
            for preferred in preferences {
                if found.iter().any(preferred) {
                    found.retain(preferred);
                }
            }
            let best = found.iter().map(|s| s.standing).max();
            found.retain(|s| Some(s.standing) == best);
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
        // A dead gauge's file has no header to find the name in.
        let dead = self
            .series
            .first()
            .filter(|only| self.series.len() == 1 && only.records() == 0);
        self.find(name)?
            .or(dead)
            .ok_or_else(|| self.lacks(&format!("no column is called `{name}`"), ""))
    }

    /// The one column of discharge.
    ///
    /// # Errors
    /// [`Cause::Column`] if there is none, or more than one.
    pub fn discharge(&self) -> Result<&Series, Error> {
        self.only(Quantity::Flow)
    }

    /// The one column of discharge or, in a file that has none, the one of levels.
    ///
    /// # Errors
    /// [`Cause::Column`] if there is neither, or more than one.
    pub fn gauge(&self) -> Result<&Series, Error> {
        let has = |quantity| self.series.iter().any(|one| one.may_be(quantity));
        match !has(Quantity::Flow) && has(Quantity::Level) {
            true => self.only(Quantity::Level),
            false => self.only(Quantity::Flow),
        }
    }

    /// The one column of `quantity`. One that says so goes before one that does not say what it is.
    ///
    /// # Errors
    /// [`Cause::Column`] if there is none, or more than one.
    pub fn only(&self, quantity: Quantity) -> Result<&Series, Error> {
        let rank = |one: &Series| {
            let is_said = one.quantity() == quantity;
            (
                is_said,
                !one.is_text,
                is_said || !one.is_blank(),
                one.standing,
            )
        };
        let fitting = || self.series.iter().filter(|one| one.may_be(quantity));
        let best = fitting().map(rank).max();
        let found: Vec<&Series> = fitting().filter(|one| Some(rank(one)) == best).collect();
        let what = match quantity {
            Quantity::Flow => "discharge",
            other => other.name(),
        };
        let way_out = "; name one, as in FILE:COLUMN";
        match found[..] {
            [one] => Ok(one),
            [] if self.stored.is_some() => Err(self.lacks("it has many stations", way_out)),
            [] => {
                let mut others = self.series.iter().map(Series::quantity);
                let other = others.find(|other| ![quantity, Quantity::Unknown].contains(other));
                // Naming a column of another quantity would be no way out.
                let way_out = other.map_or(way_out.to_owned(), |other| {
                    format!("; the file gives the {other}")
                });
                Err(self.lacks(&format!("no column is of {what}"), &way_out))
            }
            _ => {
                let ids = listing(found.iter().map(|one| one.id()));
                // One of such columns would be a series of nonsense.
                let way_out = match found.len() {
                    24 => {
                        "; if they are the hours of each day, head them 01:00, 02:00 and so on, or else name one, as in FILE:COLUMN"
                    }
                    31 => {
                        "; if they are the days of each month, date each row the first of its month, or else name one, as in FILE:COLUMN"
                    }
                    _ => way_out,
                };
                Err(self.refuse(format!(
                    "more than one column could be the {what}: {ids}{way_out}"
                )))
            }
        }
    }

    /// A refusal that lists the columns.
    #[doc(hidden)]
    pub fn lacks(&self, what: &str, way_out: &str) -> Error {
        let stored = self.stored.as_ref().map(|it| it.headers());
        let stored = stored.iter().flatten().map(String::as_str);
        let found = listing(self.series.iter().map(Series::id).chain(stored));
        self.refuse(format!("{what}; the columns are {found}{way_out}"))
    }

    /// A refusal of several columns that answer to one name.
    #[doc(hidden)]
    pub fn twice(&self, name: &str, found: &[&Series]) -> Error {
        let places = found.iter().take(20).map(|one| match one.header_place {
            Some((_, column)) if one.id == one.header => format!("column {}", column + 1),
            _ => format!("`{}`", one.id),
        });
        let places = places.collect::<Vec<_>>().join(" and ");
        let way_out = match found.iter().all(|one| one.id != one.header) {
            true => "name one of these",
            false => "each needs a name of its own",
        };
        self.refuse(format!(
            "more than one column is called `{name}`: {places}; {way_out}"
        ))
    }

    fn refuse(&self, reason: String) -> Error {
        let mut place = Place::file(&self.name);
        place.line = self.series.first().and_then(|first| first.place().line);
        place.refuse(Cause::Column, reason)
    }
}

/// A name without its letter case, and with one mark for every run of spaces or underscores.
pub(crate) fn folded(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c == '_');
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}
