//! Splitting text into rows and cells.

use std::io::{Cursor, SeekFrom};

use csv::StringRecord;

use super::cells::Cells;
use super::typed::typed_cells;

/// Cells beyond so many are not kept: a flow and a lateral inflow for each of a million reaches.
pub const MAX_CELLS: usize = 2_000_100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Mark(u8),
    /// Any run of spaces.
    Spaces,
    /// Two spaces or more, so that a name may hold one.
    Gaps,
}

impl Separator {
    /// The rarer in a cell's own text, the earlier.
    pub const ALL: [Self; 6] = [
        Self::Mark(b'\t'),
        Self::Mark(b';'),
        Self::Mark(b'|'),
        Self::Mark(b','),
        Self::Spaces,
        Self::Gaps,
    ];

    pub fn mark(self) -> Option<u8> {
        match self {
            Self::Mark(mark) => Some(mark),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    cells: StringRecord,
    pub line: usize,
    /// Where in its source it starts.
    pub offset: usize,
    /// Whether a line end follows it.
    pub ended: bool,
}

impl Record {
    /// Without padding or quotes; empty beyond the last.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", trimmed)
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.count()).map(|at| self.cell(at))
    }

    /// The number of cells, filled or not.
    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that holds something.
    pub fn width(&self) -> usize {
        self.cells()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    fn push(&mut self, cell: &str) {
        if self.count() <= MAX_CELLS {
            self.cells.push_field(cell);
        }
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        // A spreadsheet's `#REF!`, `#N/A` or `#####` stands where a value should.
        let shouts = first.len() > 2 && !first.contains(|c: char| c.is_lowercase() || c == ' ');
        let error = shouts
            && self.width() > 1
            && (first.ends_with(['!', '?', '#']) || first.starts_with("#N"));
        (first.starts_with('#') && !error) || first.starts_with("//") || first.starts_with("```")
    }

    /// Whether it only underlines a header, or gives the widths of the fields of an RDB file.
    pub fn is_rule(&self) -> bool {
        let dashes = |cell: &str| cell.bytes().all(|b| b"-=_:+ ".contains(&b));
        let width = |cell: &str| {
            let digits = cell.strip_suffix(['s', 'd', 'n', 'S', 'D', 'N']);
            digits.is_some_and(|digits| digits.parse::<u8>().is_ok())
        };
        self.filled().all(dashes) || self.filled().all(width)
    }
}

/// A cell as the text that its writer meant.
pub fn plain(cell: &str) -> String {
    let unguarded = cell
        .strip_prefix('\'')
        .filter(|rest| starts_like_a_formula(rest));
    unguarded.unwrap_or(cell).to_owned()
}

/// Whether a spreadsheet would run `text`, once any guarding apostrophes are gone.
pub fn starts_like_a_formula(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['\t', '\r']) || bare.trim_start().starts_with(['=', '+', '-', '@'])
}

/// The text without the quotes that a spreadsheet puts around each row when it has opened a file
/// with the wrong separator and saved it again.
pub fn unwrapped(text: &str) -> Option<String> {
    fn inside(line: &str) -> Option<&str> {
        let inside = line.strip_prefix('"')?.strip_suffix('"')?;
        inside
            .split("\"\"")
            .all(|part| !part.contains('"'))
            .then_some(inside)
    }
    let mut rows = text.lines().filter(|line| !line.is_empty());
    (!text.is_empty() && rows.all(|line| inside(line).is_some())).then(|| {
        let row = |line| inside(line).unwrap_or_default().replace("\"\"", "\"") + "\n";
        text.lines().map(row).collect()
    })
}

/// How many lines end in `text`.
pub fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

/// Where the rows of a table come from.
#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    Text(&'a str),
    Cells(&'a Cells),
}

impl<'a> Source<'a> {
    /// Its rows, in each way that they may be split.
    pub fn readings(self, first_line: usize) -> Vec<Records<'a>> {
        let separators = match self {
            Self::Cells(cells) => vec![Separator::Mark(cells.mark)],
            Self::Text(_) => Separator::ALL.to_vec(),
        };
        let records = |separator| Records {
            source: self,
            separator,
            at: 0,
            line: first_line,
            short_until: 0,
            reader: None,
        };
        separators.into_iter().map(records).collect()
    }

    /// Its size in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::Cells(cells) => cells.size(),
        }
    }

    /// The text above `record`.
    pub fn above(self, record: &Record) -> String {
        match self {
            Self::Text(text) => text[..record.offset].to_owned(),
            Self::Cells(cells) => cells.text(record.offset),
        }
    }
}

pub struct Records<'a> {
    pub source: Source<'a>,
    pub separator: Separator,
    /// A byte of a text, or a row of cells.
    at: usize,
    line: usize,
    /// Up to this byte no line is long enough for too many cells.
    short_until: usize,
    /// The splitter, and whether it stands at the next row.
    reader: Option<(csv::Reader<Cursor<&'a str>>, bool)>,
}

impl Clone for Records<'_> {
    fn clone(&self) -> Self {
        Self {
            reader: None,
            ..*self
        }
    }
}

impl<'a> Records<'a> {
    /// The same rows from `record` on.
    pub fn from(&self, record: &Record) -> Self {
        Self {
            at: record.offset,
            line: record.line,
            short_until: 0,
            reader: None,
            ..*self
        }
    }

    /// Fills `record` with the next row that holds anything, if there is one.
    pub fn read(&mut self, record: &mut Record) -> bool {
        loop {
            let read = match self.source {
                Source::Text(text) => self.split(text, record),
                Source::Cells(cells) => self.take(cells, record),
            };
            if read.is_none() || record.filled().next().is_some() {
                return read.is_some();
            }
        }
    }

    fn take(&mut self, cells: &Cells, record: &mut Record) -> Option<()> {
        let (line, row) = cells.row(self.at)?;
        record.cells.clear();
        row.for_each(|cell| record.push(cell));
        // A sheet leaves out empty cells, so a short row is not a cut one.
        (record.count()..cells.width()).for_each(|_| record.push(""));
        (record.line, record.offset, record.ended) = (line, self.at, true);
        self.at += 1;
        Some(())
    }

    fn split(&mut self, text: &'a str, record: &mut Record) -> Option<()> {
        // Lines are counted here, since the library counts none that end in a bare CR.
        while let rest @ [b'\n' | b'\r', ..] = &text.as_bytes()[self.at..] {
            self.line += usize::from(!rest.starts_with(b"\r\n"));
            self.at += 1;
        }
        (self.at < text.len()).then_some(())?;
        (record.line, record.offset) = (self.line, self.at);
        let by_library = self
            .separator
            .mark()
            .and_then(|mark| self.csv_row(text, mark, record));
        self.at += by_library.unwrap_or_else(|| {
            let line = text[self.at..]
                .split(['\n', '\r'])
                .next()
                .unwrap_or_default();
            record.cells.clear();
            for (cell, is_quoted) in typed_cells(line, self.separator) {
                match is_quoted {
                    true => record.push(&cell.replace("\"\"", "\"")),
                    false => record.push(cell),
                }
            }
            line.len()
        });
        record.ended = self.at < text.len();
        Some(())
    }

    /// Reads a row that follows the rules of CSV, and returns its length in bytes.
    fn csv_row(&mut self, text: &'a str, mark: u8, record: &mut Record) -> Option<usize> {
        let (reader, is_in_step) = self.reader.get_or_insert_with(|| {
            let mut builder = csv::ReaderBuilder::new();
            builder.delimiter(mark).has_headers(false).flexible(true);
            // Before its first seek the reader reads a row, which must not be a huge one.
            let mut reader = builder.from_reader(Cursor::new(text));
            reader.set_headers(StringRecord::new());
            (reader, false)
        });
        let was_in_step = std::mem::take(is_in_step);
        if self.at >= self.short_until {
            let ahead = &text.as_bytes()[self.at..];
            self.short_until = match ahead.get(..MAX_CELLS) {
                Some(ahead) => self.at + ahead.iter().rposition(|byte| b"\n\r".contains(byte))?,
                None => text.len(),
            };
        }
        if !was_in_step {
            let mut position = csv::Position::new();
            position.set_byte(self.at as u64);
            reader
                .seek_raw(SeekFrom::Start(self.at as u64), position)
                .ok()?;
        }
        reader.read_record(&mut record.cells).ok()?.then_some(())?;
        let row = text.get(self.at..reader.position().byte() as usize)?;
        let row = row.trim_end_matches(['\n', '\r']);
        if row.as_bytes().contains(&b'"') {
            is_well_quoted(row, mark).then_some(())?;
            self.line += line_ends(row);
        }
        *is_in_step = true;
        Some(row.len())
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        let mut record = Record::default();
        self.read(&mut record).then_some(record)
    }
}

/// Whether no quote in a row is a stray one, or follows padding.
fn is_well_quoted(row: &str, mark: u8) -> bool {
    // Two stray quotes, such as ditto marks, must not swallow the rows between them.
    let is_row = |line: &str| {
        line.starts_with(|c: char| c.is_ascii_digit()) && line.contains(char::from(mark))
    };
    row.matches('"').count().is_multiple_of(2)
        && match row.split_once(['\n', '\r']) {
            Some((_, below)) => !below.split(['\n', '\r']).any(is_row),
            None => !row.contains(" \""),
        }
}

#[inline]
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}'),
    }
}
