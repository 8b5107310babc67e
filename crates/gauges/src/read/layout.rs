//! Finding the table in a text: its separator, its header, and where its rows begin.

use super::names;
use super::number::{is_missing_word, is_number, split_unit};
use super::records::{Record, Records, Separator, plain};
use crate::time::stamp::Stamp;
use crate::unit::Stated;

/// How many rows of titles and metadata may stand above a table.
const MOST_TITLES: usize = 5000;
/// How many rows, of units or of further names, may stand between a header and its data.
const MOST_BETWEEN: usize = 4;
const SAMPLE_ROWS: usize = 60;
const SAMPLE_BYTES: usize = 1 << 20;

pub struct Layout<'a> {
    /// One for each column; all empty if the table has no header.
    pub headers: Vec<String>,
    /// What a row of units gives for each column, or nothing.
    pub units: Vec<String>,
    pub header_line: Option<usize>,
    /// The text above the header.
    pub titles: &'a str,
    /// The first rows of data.
    pub sample: Vec<Record<'a>>,
    /// The text from the first row of data on.
    pub body: Records<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    /// Text with a name for a time in it.
    Heading,
    Data,
}

/// Whether the cell is meant as a date, though it may be a wrong one.
pub fn looks_dated(cell: &str) -> bool {
    let marks = |mark| cell.bytes().take(10).filter(|byte| *byte == mark).count() > 1;
    let numeric =
        cell.starts_with(|c: char| c.is_ascii_digit()) && b"-/.".iter().copied().any(marks);
    (numeric && cell.len() < 48 && !is_number(cell)) || Stamp::parse(cell).is_some()
}

/// Whether the cell is a number, with or without its unit, or a time of day.
pub fn looks_numeric(cell: &str) -> bool {
    let measured = |(number, unit): (&str, &str)| {
        is_number(number) && (Stated::of(unit).is_flow() || crate::time::time_unit(unit).is_some())
    };
    cell.split(':').all(is_number) || split_unit(cell).is_some_and(measured)
}

/// The cells that tell what a row is: in a very wide one, those at its ends.
pub fn telling<'a>(record: &Record<'a>) -> impl Iterator<Item = (usize, &'a str)> {
    let width = record.width();
    let columns = (0..width.min(64)).chain(width.saturating_sub(8).max(64)..width);
    columns
        .map(|at| (at, record.cell(at)))
        .filter(|(_, cell)| !cell.is_empty())
}

fn kind(record: &Record<'_>) -> Kind {
    let (mut dates, mut numbers, mut words, mut heading) = (0, 0, 0, false);
    for (_, cell) in telling(record) {
        match () {
            () if looks_numeric(cell) => numbers += 1,
            () if looks_dated(cell) => dates += 1,
            () if is_missing_word(cell) || (numbers + dates > 0 && Stated::of(cell).is_flow()) => {}
            () => (words, heading) = (words + 1, heading || names::is_time(cell)),
        }
    }
    let data = match dates {
        0 => !heading && (numbers > 1 || (numbers == 1 && words == 0)),
        _ => numbers > 0 || words == 0,
    };
    match () {
        () if data && !record.is_comment() && !record.is_rule() => Kind::Data,
        () if heading && dates == 0 => Kind::Heading,
        () => Kind::Text,
    }
}

impl<'a> Layout<'a> {
    /// The likeliest reading of `text`. `headed` is false for a format that has no header.
    pub fn find(text: &'a str, first_line: usize, headed: bool) -> Option<Self> {
        let mut best: Option<(Self, (bool, i64))> = None;
        for separator in Separator::ALL {
            let head = &text.as_bytes()[..text.len().min(8 * SAMPLE_BYTES)];
            // Spaces would split a faulty cell, such as `about 12`, and shift its neighbours.
            let fitted = best.as_ref().is_some_and(|best| best.1.0);
            if separator
                .mark()
                .map_or(fitted, |mark| !head.contains(&mark))
            {
                continue;
            }
            let Some(layout) = Self::with(Records::new(text, separator, first_line), headed) else {
                continue;
            };
            let (fits, read, unread) = layout.merit();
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
    fn merit(&self) -> (bool, i64, i64) {
        let (mut read, mut unread) = (0, 0);
        for (_, cell) in self.sample.iter().flat_map(telling) {
            // `2021-04-03 12` is more likely a date and a flow than a date and an hour.
            let bare_hour = cell
                .rsplit_once(' ')
                .is_some_and(|(_, last)| last.len() < 4 && is_number(last));
            if looks_numeric(cell) || (Stamp::parse(cell).is_some() && !bare_hour) {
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
        let split = self.sample.iter().any(|row| row.cells.len() > 1);
        let spaced = !matches!(self.body.separator, Separator::Mark(_));
        // Tabs that were typed to line the columns up leave cells under no name.
        let lined_up = |row: &Record<'_>| {
            let shifted = self
                .headers
                .iter()
                .enumerate()
                .any(|(at, header)| header.is_empty() != row.cell(at).is_empty());
            shifted && row.filled().count() == named && !self.headers[0].is_empty()
        };
        let aligned = match spaced {
            true => self
                .sample
                .iter()
                .any(|row| row.cells.len() == self.headers.len()),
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

    fn with(records: Records<'a>, headed: bool) -> Option<Self> {
        let rows = survey(records.clone());
        let runs = runs(&rows);
        let header_of = |run: &(usize, usize)| heading_above(&rows, run.0).filter(|_| headed);
        // A small table of facts about the gauge may come before that of its readings.
        let longest = *runs.iter().rev().max_by_key(|run| run.1 - run.0)?;
        let outdone = |run: &(usize, usize), header: usize| {
            // A row of data with a remark about the time is no header.
            let names_only = |row: &Record<'_>| !telling(row).any(|(_, cell)| is_number(cell));
            let other = header_of(&longest).is_some_and(|at| {
                rows[at].1.cells != rows[header].1.cells && names_only(&rows[at].1)
            });
            run.1 - run.0 <= 3 && longest.1 - longest.0 > run.1 - run.0 && other
        };
        let with_heading = runs.iter().find_map(|run| {
            let header = header_of(run).filter(|header| !outdone(run, *header))?;
            Some((run.0, Some(header)))
        });
        let (mut first, header) = with_heading.or_else(|| {
            let alike = |run: &&(usize, usize)| {
                rows[run.1 - 1].1.cells.len() == rows[longest.1 - 1].1.cells.len()
            };
            let first = runs.iter().find(alike)?.0;
            Some(if headed {
                other_header(&rows, first)
            } else {
                (first, None)
            })
        })?;
        let mut layout = Self {
            headers: Vec::new(),
            units: Vec::new(),
            header_line: header.map(|at| rows[at].1.line),
            titles: &records.text[..rows[header.unwrap_or(first)].1.offset],
            sample: Vec::new(),
            body: records.clone(),
        };
        if let Some(at) = header {
            layout.headers = names_in(&rows[at].1);
            if at > 0 && rows[at].1.filled().count() == 1 && rows[at - 1].1.cells.len() > 1 {
                // pandas puts the name of the time one row below the others.
                layout.add_row(&rows[at - 1].1);
            }
            // A faulty first row must be refused as data, not skipped as a title.
            let is_data = |row: &Record<'_>| {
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
        Some(layout)
    }

    /// Takes in a row of units, or of further names, from below the header.
    fn add_row(&mut self, row: &Record<'_>) {
        let is_note = row.width() == 1
            && crate::time::time_unit(row.cell(0)).is_none()
            && !row.cell(0).contains('/');
        if row.is_comment() || row.is_rule() || is_note {
            return;
        }
        let cells: Vec<String> = row.cells.iter().map(|cell| plain(cell)).collect();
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

    /// Gives the header as many cells as the rows, where the reason for a difference is plain.
    fn align(&mut self) {
        let width = self
            .sample
            .iter()
            .map(|row| row.cells.len())
            .max()
            .unwrap_or(0);
        let dated = self
            .sample
            .first()
            .and_then(|row| telling(row).find(|(_, cell)| looks_dated(cell)));
        if self.header_line.is_none() {
            self.headers =
                vec![String::new(); self.sample.iter().map(Record::width).max().unwrap_or(0)];
        } else if !matches!(self.body.separator, Separator::Mark(_)) {
            self.join_spaced_names(width, dated.map(|(at, _)| at));
        }
        // R writes the names of rows in a column that has no header.
        let named = self
            .headers
            .iter()
            .position(|header| names::is_time(header));
        if width == self.headers.len() + 1
            && dated.is_some_and(|(at, _)| at > 0 && named == Some(at - 1))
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

/// The first rows, up to a fair sample of data.
fn survey(records: Records<'_>) -> Vec<(Kind, Record<'_>)> {
    let (mut rows, mut run) = (Vec::new(), 0);
    for record in records.take(MOST_TITLES) {
        let kind = kind(&record);
        run = if kind == Kind::Data { run + 1 } else { 0 };
        let enough =
            run >= SAMPLE_ROWS || (record.offset > SAMPLE_BYTES && (run > 3 || rows.len() > 8));
        rows.push((kind, record));
        if enough {
            break;
        }
    }
    rows
}

/// Where each run of data rows begins and ends.
fn runs(rows: &[(Kind, Record<'_>)]) -> Vec<(usize, usize)> {
    let mut runs: Vec<(usize, usize)> = Vec::new();
    for at in (0..rows.len()).filter(|at| rows[*at].0 == Kind::Data) {
        match runs.last_mut() {
            Some(run) if run.1 == at => run.1 += 1,
            _ => runs.push((at, at + 1)),
        }
    }
    runs
}

fn is_units(row: &Record<'_>) -> bool {
    let unit = |(at, cell): (usize, &str)| at > 0 && Stated::of(cell).is_flow();
    telling(row).any(unit) && !telling(row).any(|(_, cell)| names::is_flow(cell))
}

/// The nearest row above `first` that names a time over a column of that row.
fn heading_above(rows: &[(Kind, Record<'_>)], first: usize) -> Option<usize> {
    let data = &rows[first].1;
    let above = (0..first).rev().take_while(|at| rows[*at].0 != Kind::Data);
    let fits = |at: &usize| {
        let (kind, row) = &rows[*at];
        let has_digit = |at: usize| data.cell(at).contains(|c: char| c.is_ascii_digit());
        let over_time = telling(row).any(|(at, cell)| {
            names::is_time(cell) && (has_digit(at) || has_digit(at + 1) || data.cell(at).is_empty())
        });
        let cells = row.cells.len() - usize::from(row.cell(0) == "#");
        let wide_enough = match row.is_comment() {
            true => (data.width()..=data.cells.len() + 1).contains(&cells) && *at + 2 >= first,
            false => {
                row.filled().count() > 1
                    || (cells > 1 && *at > 0 && rows[at - 1].1.cell(0).is_empty())
            }
        };
        *kind == Kind::Heading && over_time && wide_enough && cells > 1
    };
    let near: Vec<usize> = above
        .filter(|at| !rows[*at].1.is_comment() || *at + 2 >= first)
        .take(MOST_BETWEEN)
        .collect();
    let found: Vec<usize> = near.iter().copied().filter(fits).collect();
    let header = *found
        .iter()
        .find(|at| !is_units(&rows[**at].1))
        .or(found.first())?;
    // `Time step,1 h` is no header if a full row of other names lies below it.
    let rival = |at: &usize| {
        let row = &rows[*at].1;
        let named =
            !row.is_comment() && !row.is_rule() && !is_units(row) && !row.cell(0).is_empty();
        *at > header
            && named
            && row.width() >= data.width().max(2)
            && telling(row).any(|(_, c)| names::is_flow(c))
    };
    Some(near.iter().copied().find(rival).unwrap_or(header))
}

/// The first row of data and its header, where no name for a time shows which row that is.
fn other_header(rows: &[(Kind, Record<'_>)], first: usize) -> (usize, Option<usize>) {
    let data = &rows[first].1;
    // Gauges may be named by numbers, above a column of dates that has no name.
    let dated = rows
        .get(first + 1)
        .and_then(|(_, next)| telling(next).find(|(_, cell)| looks_dated(cell)));
    if dated.is_some_and(|(at, _)| !data.cell(at).contains(|c: char| c.is_ascii_digit())) {
        return (first + 1, Some(first));
    }
    let fits = |at: &usize| {
        let row = &rows[*at].1;
        let full = row.width() >= data.width().max(2) && !row.cell(0).ends_with(':');
        full && !row.is_comment()
            && !row.is_rule()
            && !telling(row).any(|(_, cell)| looks_dated(cell))
    };
    let mut above = (0..first)
        .rev()
        .take(2)
        .take_while(|at| rows[*at].0 != Kind::Data)
        .filter(fits);
    let nearest = above.next();
    let higher = nearest
        .filter(|at| is_units(&rows[*at].1))
        .and_then(|_| above.next());
    (first, higher.or(nearest))
}

fn names_in(header: &Record<'_>) -> Vec<String> {
    let mut names: Vec<String> = header.cells.iter().map(|cell| plain(cell)).collect();
    if names.len() > 1 && names[0] == "#" && names::is_time(&names[1]) && header.cells.len() > 2 {
        // Over a column of row numbers, `align` puts the cell back.
        names.remove(0);
    } else if header.is_comment() {
        names[0] = names[0].trim_start_matches(['#', '/', ' ']).to_owned();
    }
    names
}
