//! Finding the table in a text: its separator, its header, and where its rows begin.

mod survey;

use survey::{Kind, SAMPLE_BYTES, first_row_and_header, survey};
pub use survey::{MOST_TITLES, looks_dated, looks_numeric, telling};

use super::names;
use super::number::is_number;
use super::records::{Record, Records, Separator, Source, plain};
use crate::quantity::Says;
use crate::time::stamp::Stamp;
use crate::unit::Stated;

/// What is known of a table before it is looked for.
#[derive(Clone, Copy)]
pub struct Hints<'h> {
    /// The line of the header, or zero if the table has none.
    pub header_line: Option<usize>,
    /// How its times are written, in the codes of `strptime`.
    pub time_format: Option<&'h str>,
}

impl Hints<'_> {
    fn is_time(&self, cell: &str) -> bool {
        (self.time_format).is_some_and(|format| Stamp::formatted(cell, format).is_some())
    }
}

pub struct Layout<'a> {
    /// One for each column; all empty if the table has no header.
    pub headers: Vec<String>,
    /// What a row of units gives for each column, or nothing.
    pub units: Vec<String>,
    /// What a row of types gives for each column, as HEC-DSS writes `PER-AVER`.
    pub types: Vec<String>,
    pub header_line: Option<usize>,
    /// The text above the header.
    pub titles: String,
    /// The first rows of data.
    pub sample: Vec<Record>,
    /// The text from the first row of data on.
    pub body: Records<'a>,
}

impl<'a> Layout<'a> {
    /// A table whose header is known, and all of whose rows are data.
    pub fn known(headers: Vec<String>, body: Records<'a>) -> Self {
        Self {
            units: vec![String::new(); headers.len()],
            types: Vec::new(),
            headers,
            header_line: Some(1),
            titles: String::new(),
            sample: body.clone().take(survey::SAMPLE_ROWS).collect(),
            body,
        }
    }

    /// The likeliest reading of `source`.
    pub fn find(source: Source<'a>, first_line: usize, hints: Hints<'_>) -> Option<Self> {
        let mut best: Option<(Self, (bool, i64))> = None;
        for records in source.readings(first_line) {
            let is_futile = match (source, records.separator.mark()) {
                (Source::Cells(_), _) => false,
                (Source::Text(text), Some(mark)) => {
                    !text.as_bytes()[..text.len().min(8 * SAMPLE_BYTES)].contains(&mark)
                }
                // Spaces would split a faulty cell, such as `about 12`, and shift its neighbours.
                (_, None) => best.as_ref().is_some_and(|best| best.1.0),
            };
            let Some(layout) = (!is_futile).then(|| Self::with(records, hints)).flatten() else {
                continue;
            };
            let (fits, read, unread) = layout.merit(hints);
            if fits && unread == 0 {
                return Some(layout);
            }
            if best
                .as_ref()
                .is_none_or(|best| (fits, read - unread) > best.1)
            {
                best = Some((layout, (fits, read - unread)));
            }
        }
        best.map(|best| best.0)
    }

    /// Whether the header fits the rows, and how many cells with digits can and cannot be read.
    fn merit(&self, hints: Hints<'_>) -> (bool, i64, i64) {
        let (mut read, mut unread) = (0, 0);
        for (_, cell) in self.sample.iter().flat_map(telling) {
            // `2021-04-03 12` is more likely a date and a flow than a date and an hour.
            let bare_hour = cell
                .rsplit_once(' ')
                .is_some_and(|(_, last)| last.len() < 4 && is_number(last));
            if looks_numeric(cell)
                || (Stamp::parse(cell).is_some() && !bare_hour)
                || hints.is_time(cell)
            {
                read += 1;
            } else if cell.contains(|c: char| c.is_ascii_digit()) {
                unread += 1;
            }
        }
        let named = self
            .headers
            .iter()
            .filter(|header| !header.is_empty())
            .count();
        let split = self.sample.iter().any(|row| row.count() > 1);
        let spaced = !matches!(self.body.separator, Separator::Mark(_));
        // Tabs that were typed to line the columns up leave cells under no name.
        let lined_up = |row: &Record| {
            let shifted = self
                .headers
                .iter()
                .enumerate()
                .any(|(at, header)| header.is_empty() != row.cell(at).is_empty());
            shifted && row.filled().count() == named && !self.headers[0].is_empty()
        };
        // A last column of flags may be empty throughout.
        let lacks_only_flags = |row: &Record| {
            let lacking = self.headers.get(row.count()..).unwrap_or_default();
            self.body.separator == Separator::Gaps
                && (2..self.headers.len()).contains(&row.count())
                && lacking
                    .iter()
                    .all(|header| !matches!(names::says(header), Says::Is(_)))
        };
        let aligned = match spaced {
            true => (self.sample.iter())
                .any(|row| row.count() == self.headers.len() || lacks_only_flags(row)),
            false => {
                self.body.separator != Separator::Mark(b'\t') || !self.sample.iter().all(lined_up)
            }
        };
        (
            named > 0 && self.headers.len() > 1 && split && aligned && read > 0,
            read,
            unread,
        )
    }

    fn with(records: Records<'a>, hints: Hints<'_>) -> Option<Self> {
        let given = hints.header_line.filter(|line| *line > 0);
        let start = match given {
            Some(line) => records.from(&records.clone().find(|row| row.line >= line)?),
            None => records.clone(),
        };
        let rows = survey(start, hints);
        let (mut first, header) = match given {
            Some(_) => (
                rows.iter().skip(1).position(|row| row.0 == Kind::Data)? + 1,
                Some(0),
            ),
            None => first_row_and_header(&rows, hints.header_line != Some(0))?,
        };
        let mut layout = Self {
            headers: Vec::new(),
            units: Vec::new(),
            header_line: header.map(|at| rows[at].1.line),
            types: Vec::new(),
            titles: records.source.above(&rows[header.unwrap_or(first)].1),
            sample: Vec::new(),
            body: records.clone(),
        };
        if let Some(at) = header {
            layout.headers = names_in(&rows[at].1);
            if at > 0 && rows[at].1.filled().count() == 1 && rows[at - 1].1.count() > 1 {
                // pandas puts the name of the time one row below the others.
                layout.add_row(&rows[at - 1].1);
            }
            // A faulty first row must be refused as data, not skipped as a title.
            let is_data = |row: &Record| {
                !row.is_comment()
                    && !row.is_rule()
                    && telling(row).any(|(_, c)| is_number(c) || looks_dated(c))
            };
            first = (at + 1..first)
                .find(|row| is_data(&rows[*row].1))
                .unwrap_or(first);
            rows[at + 1..first]
                .iter()
                .for_each(|(_, row)| layout.add_row(row));
        }
        layout.body = records.from(&rows[first].1);
        let data = rows
            .into_iter()
            .skip(first)
            .filter(|row| row.0 == Kind::Data);
        layout.sample = data.map(|row| row.1).collect();
        layout.align();
        layout.move_facts_to_titles();
        Some(layout)
    }

    /// Takes in a row of units, or of further names, from below the header.
    fn add_row(&mut self, row: &Record) {
        let is_note = row.width() == 1
            && crate::time::time_unit(row.cell(0)).is_none()
            && !row.cell(0).contains('/');
        if row.is_comment() || row.is_rule() || is_note {
            return;
        }
        let cells: Vec<String> = row.cells().map(plain).collect();
        if cells
            .iter()
            .any(|cell| cell.starts_with("PER-") || cell.starts_with("INST-"))
        {
            self.types = cells;
            return;
        }
        let repeats = |names: &[String]| {
            names
                .windows(2)
                .any(|pair| !pair[0].is_empty() && pair[0] == pair[1])
        };
        let unit_like = |cell: &String| Stated::of(cell).is_known() || cell.contains(['/', '[']);
        let bare_units = cells
            .iter()
            .any(|cell| unit_like(cell) && !names::is_flow(cell));
        let grouped = repeats(&self.headers) || self.headers.iter().skip(1).any(String::is_empty);
        let unnamed = !cells.iter().any(|cell| names::is_flow(cell));
        self.headers
            .resize(self.headers.len().max(row.width()), String::new());
        let lower_case = !grouped
            && cells
                .iter()
                .any(|cell| cell.starts_with(char::is_lowercase));
        if bare_units || (unnamed && (lower_case || repeats(&cells))) {
            self.units = cells;
            return;
        }
        for (header, cell) in self
            .headers
            .iter_mut()
            .zip(cells)
            .filter(|(_, cell)| !cell.is_empty())
        {
            // Whichever row loses its names may still state the unit.
            let (name, other) = match grouped && !names::is_time(header) {
                true => (cell, std::mem::take(header)),
                false => (std::mem::take(header), cell),
            };
            let unit = crate::unit::split_header(&other).1;
            *header = unit
                .text()
                .map_or(name.clone(), |unit| format!("{name} ({unit})"));
        }
    }

    /// Cells such as `Station: 12` may follow the names in a header, with nothing below them.
    fn move_facts_to_titles(&mut self) {
        let width = self
            .sample
            .iter()
            .map(Record::width)
            .max()
            .unwrap_or(0)
            .max(2);
        let beyond = self.headers.get(width..).unwrap_or_default();
        if let Some(first) = beyond.iter().position(|header| header.contains(": ")) {
            for fact in self.headers.drain(width + first..) {
                self.titles += &format!("\n{fact}");
            }
        }
    }

    /// Gives the header as many cells as the rows, where the reason for a difference is plain.
    fn align(&mut self) {
        let width = self.sample.iter().map(|row| row.count()).max().unwrap_or(0);
        let dated = self
            .sample
            .first()
            .and_then(|row| Some(telling(row).find(|(_, cell)| looks_dated(cell))?.0));
        if self.header_line.is_none() {
            self.headers =
                vec![String::new(); self.sample.iter().map(Record::width).max().unwrap_or(0)];
        } else if !matches!(self.body.separator, Separator::Mark(_)) {
            self.join_spaced_names(width, dated);
        }
        // R writes the names of rows in a column that has no header.
        let named = self
            .headers
            .iter()
            .position(|header| names::is_time(header));
        if width == self.headers.len() + 1
            && dated.is_some_and(|at| at > 0 && named == Some(at - 1))
        {
            self.headers.insert(0, String::new());
        }
        self.units.resize(self.headers.len(), String::new());
    }

    /// Spaces split `inflow (m3/s)`, and `date time` over what is one cell in each row.
    fn join_spaced_names(&mut self, width: usize, dated: Option<usize>) {
        let mut joined: Vec<String> = Vec::new();
        let mut spare = self.headers.len().saturating_sub(width);
        for name in std::mem::take(&mut self.headers) {
            let of_time = dated.is_some_and(|at| joined.len() == at + 1)
                && (names::is_time(&name) || names::is_zone(&name));
            let of_unit = name.starts_with(['(', '[']) || Stated::of(&name).is_flow();
            match joined.last_mut() {
                Some(last) if spare > 0 && (of_time || of_unit) => {
                    *last = format!("{last} {name}");
                    spare -= 1;
                }
                _ => joined.push(name),
            }
        }
        self.headers = joined;
        // A row of units has one cell for the date and one for the time, or none for either.
        let extra = self.units.len().saturating_sub(width);
        self.units.drain(..extra);
        let lacking = if self.units.is_empty() {
            0
        } else {
            width - self.units.len()
        };
        self.units.splice(..0, vec![String::new(); lacking]);
    }
}

fn names_in(header: &Record) -> Vec<String> {
    let mut names: Vec<String> = header.cells().map(plain).collect();
    if names.len() > 1 && names[0] == "#" && names::is_time(&names[1]) && header.count() > 2 {
        // Over a column of row numbers, `align` puts the cell back.
        names.remove(0);
    } else if header.is_comment() {
        names[0] = names[0].trim_start_matches(['#', '/', ' ']).to_owned();
    }
    names
}
