//! Telling the first rows of a text apart: titles, a header and data.

use super::Hints;
use crate::read::names;
use crate::read::number::{is_missing_word, is_number, split_unit};
use crate::read::records::{Record, Records};
use crate::time::stamp::Stamp;
use crate::unit::Stated;

/// How many rows of titles and metadata may stand above a table.
pub const MOST_TITLES: usize = 5000;
/// How many rows, of units or of further names, may stand between a header and its data.
const MOST_BETWEEN: usize = 4;
pub const SAMPLE_ROWS: usize = 60;
pub const SAMPLE_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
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
        is_number(number)
            && (Stated::of(unit).is_measure() || crate::time::time_unit(unit).is_some())
    };
    cell.split(':').all(is_number) || split_unit(cell).is_some_and(measured)
}

/// The cells that tell what a row is: in a very wide one, those at its ends.
pub fn telling(record: &Record) -> impl Iterator<Item = (usize, &str)> {
    let width = record.width();
    let columns = (0..width.min(64)).chain(width.saturating_sub(8).max(64)..width);
    columns
        .map(|at| (at, record.cell(at)))
        .filter(|(_, cell)| !cell.is_empty())
}

fn kind(record: &Record, hints: Hints<'_>) -> Kind {
    let (mut dates, mut numbers, mut words, mut heading) = (0, 0, 0, false);
    for (_, cell) in telling(record) {
        match () {
            () if looks_numeric(cell) => numbers += 1,
            () if looks_dated(cell) || hints.is_time(cell) => dates += 1,
            () if is_missing_word(cell) || (numbers + dates > 0 && Stated::of(cell).is_flow()) => {}
            () => (words, heading) = (words + 1, heading || names::is_time(cell)),
        }
    }
    let is_below_header = (hints.header_line).is_some_and(|line| (1..record.line).contains(&line));
    let data = match dates {
        0 => !heading && (numbers > 1 || (numbers == 1 && (words == 0 || is_below_header))),
        _ => numbers > 0 || words == 0,
    };
    match () {
        () if data && !record.is_comment() && !record.is_rule() => Kind::Data,
        () if heading && dates == 0 => Kind::Heading,
        () => Kind::Text,
    }
}

/// The first rows, up to a fair sample of data.
pub fn survey(records: Records<'_>, hints: Hints<'_>) -> Vec<(Kind, Record)> {
    let (mut rows, mut run) = (Vec::new(), 0);
    for record in records.take(MOST_TITLES) {
        let kind = kind(&record, hints);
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
fn runs(rows: &[(Kind, Record)]) -> Vec<(usize, usize)> {
    let mut runs: Vec<(usize, usize)> = Vec::new();
    for at in (0..rows.len()).filter(|at| rows[*at].0 == Kind::Data) {
        match runs.last_mut() {
            Some(run) if run.1 == at => run.1 += 1,
            _ => runs.push((at, at + 1)),
        }
    }
    runs
}

fn is_units(row: &Record) -> bool {
    let unit = |(at, cell): (usize, &str)| at > 0 && Stated::of(cell).is_flow();
    telling(row).any(unit) && !telling(row).any(|(_, cell)| names::is_flow(cell))
}

/// The nearest row above `first` that names a time over a column of that row.
fn heading_above(rows: &[(Kind, Record)], first: usize) -> Option<usize> {
    let data = &rows[first].1;
    let above = (0..first).rev().take_while(|at| rows[*at].0 != Kind::Data);
    let fits = |at: &usize| {
        let (kind, row) = &rows[*at];
        let has_digit = |at: usize| data.cell(at).contains(|c: char| c.is_ascii_digit());
        let over_time = telling(row).any(|(at, cell)| {
            names::is_time(cell) && (has_digit(at) || has_digit(at + 1) || data.cell(at).is_empty())
        });
        let cells = row.count() - usize::from(row.cell(0) == "#");
        let wide_enough = match row.is_comment() {
            true => (data.width()..=data.count() + 1).contains(&cells) && *at + 2 >= first,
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
fn other_header(rows: &[(Kind, Record)], first: usize) -> (usize, Option<usize>) {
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

/// Which of the surveyed rows is the first of data, and which its header if the table is `headed`.
pub fn first_row_and_header(
    rows: &[(Kind, Record)],
    headed: bool,
) -> Option<(usize, Option<usize>)> {
    let runs = runs(rows);
    let header_of = |run: &(usize, usize)| heading_above(rows, run.0).filter(|_| headed);
    // A small table of facts about the gauge may come before that of its readings.
    let longest = *runs.iter().rev().max_by_key(|run| run.1 - run.0)?;
    let outdone = |run: &(usize, usize), header: usize| {
        // A row of data with a remark about the time is no header.
        let names_only = |row: &Record| !telling(row).any(|(_, cell)| is_number(cell));
        let other = header_of(&longest).is_some_and(|at| {
            rows[at].1.cells().ne(rows[header].1.cells()) && names_only(&rows[at].1)
        });
        run.1 - run.0 <= 3 && longest.1 - longest.0 > run.1 - run.0 && other
    };
    let with_heading = runs.iter().find_map(|run| {
        let header = header_of(run).filter(|header| !outdone(run, *header))?;
        Some((run.0, Some(header)))
    });
    with_heading.or_else(|| {
        let alike =
            |run: &&(usize, usize)| rows[run.1 - 1].1.count() == rows[longest.1 - 1].1.count();
        let first = runs.iter().find(alike)?.0;
        Some(if headed {
            other_header(rows, first)
        } else {
            (first, None)
        })
    })
}
