//! Reading the rows of a table.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::agency::Agency;
use super::layout::{Layout, looks_dated, looks_numeric};
use super::names;
use super::number::{Numbers, is_missing_word, is_number};
use super::records::{MAX_CELLS, Record, Separator, plain};
use super::times::Times;
use super::when::{Date, Moment, When};
use crate::error::{Cause, Place, excerpt};
use crate::time::DAY;
use crate::{Error, MAX_STEPS, Settings};

/// What each column of a table is for.
pub struct Plan<'t, 'a> {
    pub file: &'t str,
    pub layout: &'t Layout<'a>,
    pub when: &'t When,
    /// Columns that tell the rows of one series from those of another.
    pub keys: &'t [usize],
    pub values: &'t [usize],
    pub agency: Agency,
    pub settings: &'t Settings,
}

#[derive(Default)]
pub struct Body {
    pub times: Times,
    /// One for each of [`Plan::values`].
    pub columns: Vec<Numbers>,
    /// Each set of keys, and the records that have it.
    pub groups: Vec<(Vec<String>, Vec<u32>)>,
    /// A hash of the flags of each record, if the table has any: rows that differ in them are no repeats.
    pub flags: Vec<u32>,
    /// Some of the time cells, to learn their spelling from.
    pub spellings: Vec<String>,
    /// The text among and below the rows.
    pub notes: String,
    pub warnings: Vec<String>,
}

/// Rows of one kind that get a single warning.
#[derive(Default)]
struct Tally {
    first_line: usize,
    count: usize,
}

impl Tally {
    fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    fn warning(&self, file: &str, what: &str) -> Option<String> {
        let place = Place::line(file, self.first_line);
        (self.count > 0).then(|| format!("{place}: {what}{}", crate::error::and_more(self.count)))
    }
}

impl Plan<'_, '_> {
    pub fn read(&self) -> Result<Body, Error> {
        let mut body = Body::default();
        body.columns
            .resize_with(self.values.len(), Numbers::default);
        let (mut records, mut row) = (self.layout.body.clone(), Record::default());
        let (across, width) = (self.when.across(), self.layout.headers.len());
        let named = self
            .layout
            .headers
            .iter()
            .rposition(|h| !h.is_empty())
            .map_or(width, |last| last + 1);
        let needed = self.needed_width();
        // Short rows under a very wide header must not fill the memory with gaps.
        let most_rows = MAX_STEPS.min(16 * records.source.size() / self.values.len().max(1) + 1000);
        let (mut short, mut skipped, mut interruption) = (Tally::default(), Tally::default(), None);
        let (mut date_above, mut groups, mut group) = (String::new(), HashMap::new(), 0);
        let (mut beside, mut void) = (Tally::default(), Tally::default());
        let headers = &self.layout.headers;
        let status = self.agency.status_column(headers);
        let is_flag = |at: &usize| names::is_flag(&headers[*at]) && !self.settings.tolerant;
        let flags: Vec<usize> = (0..width.min(64)).filter(is_flag).collect();
        while records.read(&mut row) {
            for nth in 0..across.len().max(1) {
                let Some(mut moment) = self.when.read(&row, nth, &mut date_above) else {
                    if let Some(refusal) = self.untimed(&row, &mut body.notes)? {
                        skipped.add(row.line);
                        interruption.get_or_insert(refusal);
                    }
                    break;
                };
                if let Some(refusal) = interruption {
                    return Err(refusal);
                }
                if row.count() > named {
                    if self.check_long(&row, named)? && nth == 0 {
                        beside.add(row.line);
                    }
                } else if row.count() < needed {
                    short.add(row.line);
                    if !self.accept_short(&row, needed)? {
                        break;
                    }
                }
                if let (Date::Clock(_), Moment::Elapsed(time, _), Some(last)) =
                    (&self.when.date, &mut moment, body.times.walls.last())
                {
                    // With no date, a clock that falls far back has passed midnight.
                    *time += (last - *time + DAY / 2).max(0) / DAY * DAY;
                }
                let count = body.times.walls.len();
                let column = |at: usize| row.cell(across.get(nth).copied().unwrap_or(at));
                if body.times.push(&moment, row.line).is_none() {
                    // A table of whole months or years has cells for 30 February.
                    let spare = matches!(self.when.date, Date::Parts { .. }) || !across.is_empty();
                    if spare && self.values.iter().all(|at| is_missing_word(column(*at))) {
                        continue;
                    }
                    return Err(self.not_a_time(&row));
                }
                if count >= most_rows {
                    let reason = "the table has more rows than can be read: at most 50 million steps, each with its cells";
                    return Err(Place::line(self.file, row.line).refuse(Cause::Limit, reason));
                }
                for (numbers, at) in body.columns.iter_mut().zip(self.values) {
                    let mut cell = column(*at);
                    if let Some(meant) =
                        status.and_then(|at| self.agency.overruled(cell, row.cell(at)))
                    {
                        if meant.is_empty() && !is_missing_word(cell) && !cell.starts_with('-') {
                            void.add(row.line);
                        }
                        cell = meant;
                    }
                    numbers.push(cell, &self.settings.missing);
                }
                if !flags.is_empty() {
                    let mut hasher = DefaultHasher::new();
                    flags.iter().for_each(|at| row.cell(*at).hash(&mut hasher));
                    body.flags.push(hasher.finish() as u32);
                }
                if !self.keys.is_empty() {
                    group = self.group_of(&row, group, &mut groups, &mut body);
                    body.groups[group].1.push(count as u32);
                }
                if count < 32 || (count % 101 == 0 && body.spellings.len() < 256) {
                    body.spellings.push(row.cell(self.when.main()).to_owned());
                }
            }
        }
        if let Some(refusal) = interruption.filter(|_| body.times.walls.is_empty()) {
            return Err(refusal);
        }
        body.warnings.extend(short.warning(
            self.file,
            "the row ends early, and its last cells count as missing",
        ));
        body.warnings.extend(skipped.warning(
            self.file,
            "a row below the table has no time, and is left out",
        ));
        body.warnings.extend(beside.warning(
            self.file,
            "numbers beside the table have no header, and are left out",
        ));
        body.warnings.extend(void.warning(
            self.file,
            "a value that the file marks as none counts as missing",
        ));
        Ok(body)
    }

    /// The cells that a row needs to reach the last column of numbers.
    fn needed_width(&self) -> usize {
        let holds_numbers = |at: &&usize| {
            let header = &self.layout.headers[**at];
            !names::is_remark(header)
                && (names::is_flow(header)
                    || self
                        .layout
                        .sample
                        .iter()
                        .any(|row| is_number(row.cell(**at))))
        };
        let last = self.values.iter().rev().find(holds_numbers);
        last.filter(|_| self.when.across().is_empty())
            .map_or(0, |last| last + 1)
    }

    fn group_of(
        &self,
        row: &Record,
        last: usize,
        known: &mut HashMap<Vec<String>, usize>,
        body: &mut Body,
    ) -> usize {
        let keys = || self.keys.iter().map(|at| row.cell(*at));
        // In a table that people made, an empty key repeats the one above.
        let is_ditto = |key: &str| key.is_empty() && self.agency == Agency::None;
        let same = |group: &(Vec<String>, _)| {
            keys()
                .zip(&group.0)
                .all(|(key, old)| is_ditto(key) || key == old)
        };
        if body.groups.get(last).is_some_and(same) {
            return last;
        }
        *known
            .entry(keys().map(str::to_owned).collect())
            .or_insert_with(|| {
                body.groups.push((keys().map(plain).collect(), Vec::new()));
                body.groups.len() - 1
            })
    }

    fn cell_count(&self, row: &Record, cells: usize, columns: usize, way_out: &str) -> Error {
        let reason = format!("the row has {cells} fields for {columns} columns; {way_out}");
        Place::line(self.file, row.line).refuse(Cause::Layout, reason)
    }

    /// Judges the cells beyond the last header, and returns whether numbers among them are left out.
    /// They may be remarks or another table, but nothing that a shifted row would put there.
    fn check_long(&self, row: &Record, named: usize) -> Result<bool, Error> {
        let layout = self.layout;
        let (last, next) = (row.cell(named.saturating_sub(1)), row.cell(named));
        let has_room = row.width() <= layout.headers.len();
        let has_numbers = row.cells().skip(named).any(is_number);
        let ends_in_digits =
            |cell: &str| cell.ends_with(|c: char| c.is_ascii_digit()) && !cell.contains('.');
        let is_split_number = layout.body.separator == Separator::Mark(b',')
            && ends_in_digits(last)
            && (next.bytes().all(|byte| byte.is_ascii_digit()) || next.find('.') == Some(3));
        let is_column = || {
            layout
                .sample
                .iter()
                .all(|other| !other.cell(named).is_empty())
        };
        let is_beside = match () {
            () if !has_numbers => has_room || layout.header_line.is_none() || next.is_empty(),
            () if layout.header_line.is_none() => false,
            () if next.is_empty() => !last.is_empty() || has_room,
            () => has_room && !is_split_number && is_column(),
        };
        if is_beside && row.count() <= MAX_CELLS {
            return Ok(has_numbers);
        }
        let way_out = match self.layout.body.separator {
            Separator::Mark(b',') => {
                "a number with a decimal comma or a thousands mark needs quotes, or semicolons between the fields"
            }
            _ => "give each column a name",
        };
        Err(self.cell_count(row, row.width(), named, way_out))
    }

    /// Whether a row that ends early is to be used.
    fn accept_short(&self, row: &Record, needed: usize) -> Result<bool, Error> {
        let spaced = !matches!(self.layout.body.separator, Separator::Mark(_));
        let has_values = self
            .values
            .first()
            .is_some_and(|first| row.count() > *first);
        match () {
            () if spaced && has_values => {
                let way_out = "spaces do not show which is missing, so write NA in its place";
                Err(self.cell_count(row, row.count(), needed, way_out))
            }
            () if row.ended
                || self
                    .layout
                    .sample
                    .iter()
                    .any(|other| other.ended && other.count() < needed) =>
            {
                Ok(true)
            }
            () if self.settings.tolerant => Ok(false),
            () => Err(self.cell_count(row, row.count(), needed, "the file seems to be cut off")),
        }
    }

    /// Judges a row that has no time. A note is passed over. A row that could be a total gives
    /// the refusal that holds if more data follow.
    fn untimed(&self, row: &Record, notes: &mut String) -> Result<Option<Error>, Error> {
        let headers = &self.layout.headers;
        let cell = row.cell(self.when.main());
        let repeats = |names: &[String]| {
            row.filled()
                .eq(names.iter().filter(|name| !name.is_empty()))
        };
        if row.is_rule() || repeats(headers) || repeats(&self.layout.units) {
            return Ok(None);
        }
        let last = row.width().min(headers.len());
        let values = self.values.iter().take_while(|at| **at < last);
        let numbers = values.into_iter().any(|at| is_number(row.cell(*at))) && !row.is_comment();
        let prose = cell
            .split(|c: char| !c.is_alphabetic())
            .filter(|word| word.len() > 2)
            .count()
            > 1;
        let timed = (looks_dated(cell) && (numbers || !prose)) || looks_numeric(cell);
        let cut_off = !row.ended && !numbers && self.settings.tolerant;
        let numbered = numbers && !prose && cell.starts_with(|c: char| c.is_ascii_digit());
        if (timed || numbered) && !row.is_comment() && !cut_off {
            return Err(self.not_a_time(row));
        }
        if notes.len() < 1 << 16 {
            notes.extend(
                row.filled()
                    .flat_map(|cell| [cell, " "])
                    .take(200)
                    .chain(["\n"]),
            );
        }
        let heading = names::is_time(cell) && !prose && row.width() > 1 && !row.is_comment();
        Ok(match () {
            () if numbers || cut_off => Some(self.not_a_time(row)),
            () if heading => {
                let reason = "a second table begins here, with other columns; give each its own file, or read this one with --header-line";
                Some(Place::line(self.file, row.line).refuse(Cause::Layout, reason))
            }
            () => None,
        })
    }

    fn not_a_time(&self, row: &Record) -> Error {
        let cells: Vec<&str> = self
            .when
            .columns()
            .into_iter()
            .map(|at| row.cell(at))
            .collect();
        let reason = match (excerpt(cells.join(" ").trim()), &self.when.date) {
            (text, _) if text.is_empty() => "the row has no time".to_owned(),
            (text, Date::Elapsed(..) | Date::Clock(_)) => {
                format!("`{text}` is not an elapsed time like the others")
            }
            (text, Date::Formatted(_, format)) => {
                format!("`{text}` does not fit --time-format `{format}`")
            }
            (text, Date::DaysAfter { .. }) => {
                format!("`{text}` is not the first of a month like the others")
            }
            (text, _) => format!(
                "`{text}` is not a date and time; write it as in 2021-04-03 or 2021-04-03T06:00+02:00, or give its spelling with --time-format"
            ),
        };
        let place = Place::line(self.file, row.line).column(&self.layout.headers[self.when.main()]);
        place.refuse(Cause::Time, reason)
    }
}
