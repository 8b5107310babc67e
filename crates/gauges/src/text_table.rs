//! Tables without a time axis.

use std::collections::HashMap;
use std::path::Path;

use crate::error::{Cause, Place, listing};
use crate::file::folded;
use crate::read::number::{Custom, Evidence, Numbers};
use crate::read::records::{Record, Records, Separator, plain};
use crate::read::{self, names};
use crate::unit::Stated;
use crate::{DecimalMark, Error, Settings};

/// A table of text with a header, such as the links of a river or a list of storms. It may be saved
/// in all the ways that a gauge file may.
///
/// ```
/// use reachcast_gauges::TextTable;
///
/// let links = TextTable::from_bytes("links.csv", "From;To;k_hours\n0042;42;1,5\n".into())?;
/// assert_eq!((links.cell(0, links.get("from")?), links.line(0)), ("0042", 2));
/// assert_eq!(links.numbers(2)?, [1.5]);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct TextTable {
    name: String,
    headers: Vec<String>,
    pub(crate) header_line: usize,
    /// The text above the header.
    pub(crate) titles: String,
    separator: Separator,
    /// Every cell, end to end.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
    /// Each row's line, and its first cell.
    rows: Vec<(usize, usize)>,
}

impl TextTable {
    /// Reads a file, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// [`Error::Io`], or as [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (name, bytes) = read::load(path.as_ref())?;
        Self::from_bytes(&name, bytes)
    }

    /// As [`open`](Self::open), unless `settings` hold a table of this name in memory.
    #[doc(hidden)]
    pub fn open_with(path: &Path, settings: &Settings) -> Result<Self, Error> {
        let held = settings.held.get(path).and_then(|parts| parts.first());
        match held.map(|part| &part.content) {
            Some(crate::HeldContent::Text(text)) => {
                Self::from_bytes(&path.display().to_string(), text.clone().into())
            }
            _ => Self::open(path),
        }
    }

    /// Reads the content of a file; of a workbook, the first sheet that holds a table. `name` is for
    /// messages.
    ///
    /// # Errors
    /// [`Cause::Layout`] if there is no table or a row has more cells than the header, and
    /// [`Cause::Column`] if two columns have one name.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let bytes = read::unpacked(name, bytes)?;
        let sheets = read::sheets(name, &bytes)?;
        let readings = sheets
            .iter()
            .flat_map(|(_, sheet)| sheet.source().readings(1));
        let found = readings.filter_map(|records| Some((find_header(records.clone())?, records)));
        let best = found.rev().max_by_key(|((merit, _), _)| *merit);
        let ((_, header), records) =
            best.ok_or_else(|| Place::line(name, 1).refuse(Cause::Layout, "the file is empty"))?;
        let mut table = Self {
            name: name.to_owned(),
            headers: header.cells().take(header.width()).map(plain).collect(),
            header_line: header.line,
            titles: records.source.above(&header),
            separator: records.separator,
            text: String::new(),
            ends: Vec::new(),
            rows: Vec::new(),
        };
        table.check_headers()?;
        table.read_rows(records.from(&header), header.count())?;
        Ok(table)
    }

    fn check_headers(&self) -> Result<(), Error> {
        let mut seen = HashMap::new();
        for (at, header) in self
            .headers
            .iter()
            .enumerate()
            .filter(|(_, header)| !header.is_empty())
        {
            if let Some(earlier) = seen.insert(folded(header), at) {
                let reason = format!(
                    "columns {} and {} are both called `{header}`",
                    earlier + 1,
                    at + 1
                );
                return Err(self.header_place().refuse(Cause::Column, reason));
            }
        }
        Ok(())
    }

    fn read_rows(&mut self, mut records: Records<'_>, room: usize) -> Result<(), Error> {
        let (mut row, width) = (Record::default(), self.headers.len());
        records.read(&mut row);
        // Rows of one cell after a blank line are notes, if no fuller row follows.
        let (mut last_line, mut notes_from) = (row.line, None);
        while records.read(&mut row) {
            let after_blank = row.line > std::mem::replace(&mut last_line, row.line) + 1;
            if (row.is_comment() && (row.width() < 2 || row.cell(0).starts_with("# ")))
                || (self.rows.is_empty() && row.is_rule())
            {
                continue;
            }
            let is_unit = |cell: &str| Stated::of(cell).is_known() || is_size(cell);
            if self.rows.is_empty()
                && row.filled().all(is_unit)
                && row.filled().any(|cell| Stated::of(cell).is_flow())
            {
                for (header, unit) in self
                    .headers
                    .iter_mut()
                    .zip(row.cells())
                    .filter(|(_, unit)| !unit.is_empty())
                {
                    *header = format!("{header} ({})", unit.trim_matches(['(', ')', '[', ']']));
                }
                continue;
            }
            let lone = width > 1 && row.width() == 1;
            notes_from = notes_from
                .or(after_blank.then_some(self.rows.len()))
                .filter(|_| lone);
            if row.width() > room {
                let reason = format!(
                    "the row has {} fields for {width} columns; a cell that holds the separator needs quotes",
                    row.width()
                );
                return Err(Place::line(&self.name, row.line).refuse(Cause::Layout, reason));
            }
            self.rows.push((row.line, self.ends.len()));
            for cell in row.cells().take(width) {
                self.text += &plain(cell);
                self.ends.push(self.text.len());
            }
        }
        if let Some(&(_, first_cell)) = notes_from.and_then(|row| self.rows.get(row)) {
            self.rows.truncate(notes_from.unwrap_or_default());
            self.ends.truncate(first_cell);
        }
        Ok(())
    }

    pub(crate) fn header_place(&self) -> Place {
        Place::line(&self.name, self.header_line)
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The headers, from left to right. That of a column without a name is empty.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    /// The number of rows below the header.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is only a header.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The index of the column with this header, in any letter case.
    pub fn find(&self, header: &str) -> Option<usize> {
        let wanted = folded(header);
        self.headers
            .iter()
            .position(|found| folded(found) == wanted)
    }

    /// As [`find`](Self::find), for a column that must be there.
    ///
    /// # Errors
    /// [`Cause::Column`], which lists the columns found.
    pub fn get(&self, header: &str) -> Result<usize, Error> {
        self.find(header)
            .ok_or_else(|| self.lacks(&format!("no column is called `{header}`")))
    }

    pub(crate) fn lacks(&self, what: &str) -> Error {
        let found = listing(self.headers.iter().map(String::as_str));
        self.header_place()
            .refuse(Cause::Column, format!("{what}; the columns are {found}"))
    }

    /// The line of the file that holds `row`.
    pub fn line(&self, row: usize) -> usize {
        self.rows.get(row).map_or(0, |row| row.0)
    }

    /// The text of a cell, without quotes or padding; empty outside the table.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let first_cell = |row: usize| self.rows.get(row).map_or(self.ends.len(), |row| row.1);
        match first_cell(row).saturating_add(column) {
            at if at >= first_cell(row.saturating_add(1)) => "",
            0 => &self.text[..self.ends[0]],
            at => &self.text[self.ends[at - 1]..self.ends[at]],
        }
    }

    /// A column as numbers, with NaN for an empty cell or a word such as `NA`.
    ///
    /// # Errors
    /// [`Cause::Value`], with the line of the first cell that is not a number.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        self.numbers_with(column, None)
    }

    #[doc(hidden)]
    pub fn numbers_with(
        &self,
        column: usize,
        declared: Option<DecimalMark>,
    ) -> Result<Vec<f64>, Error> {
        let read = |column: usize, rows: usize| {
            let mut numbers = Numbers::default();
            (0..self.len().min(rows)).for_each(|row| numbers.push(self.cell(row, column), &[]));
            numbers
        };
        let others: Vec<Numbers> = (0..self.headers.len().min(16))
            .map(|other| read(other, 1000))
            .collect();
        let mut numbers = read(column, usize::MAX);
        let separator = self.separator.mark();
        numbers.settle(Custom {
            declared,
            never_grouped: false,
            in_file: Evidence::of(others.iter()),
            separator,
        });
        let Some((row, reason)) = numbers.fault else {
            return Ok(numbers.values);
        };
        // The options of gauge files are no way out here.
        let reason = reason.split("; if it").next().unwrap_or_default();
        let place = Place::line(&self.name, self.line(row))
            .column(self.headers.get(column).map_or("", String::as_str));
        Err(place.refuse(Cause::Value, reason))
    }
}

/// Whether a cell is a unit of volume or area, as under the header of a reservoir's table.
fn is_size(cell: &str) -> bool {
    let unit = cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
    let unit = unit.replace('³', "3").replace('²', "2");
    [
        "ft3", "acre-ft", "ac-ft", "hm3", "1000 m3", "m2", "ft2", "ha", "ac", "acres",
    ]
    .contains(&&*unit)
}

/// The likeliest header among the first rows, and how likely it is.
fn find_header(records: Records<'_>) -> Option<(u8, Record)> {
    let spaced = records.separator.mark().is_none();
    let rows: Vec<Record> = records
        .filter(|row| !row.is_comment())
        .take(200)
        .take_while(|row| row.offset < 1 << 22)
        .collect();
    let known = |cell: &&str| {
        names::is_one_of(cell, "from to start end indep dep h")
            || names::is_flow(cell)
            || names::is_time(cell)
            || names::has_word(cell, "stage level height wasserstand")
    };
    let merit = |at: usize| {
        let (row, below) = (&rows[at], &rows[at + 1..]);
        let fitting = below
            .iter()
            .filter(|next| (2..=row.count()).contains(&next.width()))
            .count();
        let named = row.filled().take(64).filter(known).count();
        match row.filled().count() {
            _ if named > 1 && (!spaced || 2 * fitting >= below.len()) => 5 - u8::from(spaced),
            2.. if 2 * fitting >= below.len()
                && (!spaced || below.iter().all(|next| next.count() == row.count())) =>
            {
                3 - u8::from(spaced)
            }
            _ => u8::from(named > 0 && !spaced),
        }
    };
    let best = (0..rows.len()).rev().max_by_key(|at| merit(*at))?;
    Some((merit(best), rows[best].clone()))
}
