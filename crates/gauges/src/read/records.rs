//! Splitting text into rows and cells.
//!
//! A CSV library would not do: titles hold stray quotes, cells are padded before their quotes,
//! columns may be set off by spaces, and lines must be counted whatever ends them.

use crate::time::stamp::{Stamp, month_named};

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
pub struct Record<'a> {
    /// Without padding or enclosing quotes; a quote inside is still doubled.
    pub cells: Vec<&'a str>,
    pub line: usize,
    /// Where in the text it starts.
    pub offset: usize,
    /// Whether a line end follows it.
    pub ended: bool,
}

impl<'a> Record<'a> {
    /// Empty beyond the last.
    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    /// The number of cells up to the last that holds something.
    pub fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| !cell.is_empty())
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
    unguarded.unwrap_or(cell).replace("\"\"", "\"")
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

#[derive(Clone, Debug)]
pub struct Records<'a> {
    pub text: &'a str,
    pub separator: Separator,
    at: usize,
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: Separator, first_line: usize) -> Self {
        Self {
            text,
            separator,
            at: 0,
            line: first_line,
        }
    }

    /// The same text from `record` on.
    pub fn from(&self, record: &Record<'_>) -> Self {
        Self {
            at: record.offset,
            line: record.line,
            ..*self
        }
    }

    /// Fills `record` with the next row that holds anything, if there is one.
    pub fn read(&mut self, record: &mut Record<'a>) -> bool {
        while self.at < self.text.len() {
            record.cells.clear();
            (record.line, record.offset) = (self.line, self.at);
            match self.separator {
                Separator::Mark(mark) => self.marked(mark, &mut record.cells),
                _ => self.spaced(&mut record.cells),
            }
            let rest = &self.text.as_bytes()[self.at..];
            record.ended = !rest.is_empty();
            self.at += usize::from(record.ended) + usize::from(rest.starts_with(b"\r\n"));
            self.line += 1;
            if record.filled().next().is_some() {
                return true;
            }
        }
        false
    }

    fn marked(&mut self, mark: u8, cells: &mut Vec<&'a str>) {
        let bytes = self.text.as_bytes();
        loop {
            let from = self.at;
            let ends = |byte: &u8| *byte == mark || *byte == b'\n' || *byte == b'\r';
            self.at += bytes[from..]
                .iter()
                .position(ends)
                .unwrap_or(bytes.len() - from);
            let mut cell = trimmed(&self.text[from..self.at]);
            if cell.starts_with('"') {
                cell = self.quoted(cell, mark).unwrap_or(cell);
            }
            if cells.len() <= MAX_CELLS {
                cells.push(cell);
            }
            if bytes.get(self.at) != Some(&mark) {
                return;
            }
            self.at += 1;
        }
    }

    fn spaced(&mut self, cells: &mut Vec<&'a str>) {
        let bytes = self.text.as_bytes();
        loop {
            self.at += bytes[self.at..]
                .iter()
                .take_while(|b| b" \t".contains(b))
                .count();
            let from = self.at;
            while let Some(&byte) = bytes.get(self.at) {
                let lone =
                    self.separator == Separator::Gaps && bytes.get(self.at + 1) != Some(&b' ');
                if b"\t\r\n".contains(&byte) || (byte == b' ' && !lone) {
                    break;
                }
                self.at += 1;
            }
            let mut cell = self.text[from..self.at].trim_end_matches(' ');
            if cell.is_empty() {
                return self.join_stamp(cells);
            }
            if cell.starts_with('"') {
                cell = self.quoted(cell, b' ').unwrap_or(cell);
            }
            if cells.len() <= MAX_CELLS {
                cells.push(cell);
            }
        }
    }

    fn offset_of(&self, cell: &str) -> usize {
        cell.as_ptr().addr() - self.text.as_ptr().addr()
    }

    /// The inside of the quoted cell that begins with `start`, if its quotes close where it ends.
    fn quoted(&mut self, start: &str, mark: u8) -> Option<&'a str> {
        let (bytes, open) = (self.text.as_bytes(), self.offset_of(start) + 1);
        let mut close = open + self.text[open..].find('"')?;
        while bytes.get(close + 1) == Some(&b'"') {
            close += 2 + self.text[close + 2..].find('"')?;
        }
        let padding = bytes[close + 1..]
            .iter()
            .take_while(|b| **b == b' ' && mark != b' ');
        let end = close + 1 + padding.count();
        bytes
            .get(end)
            .is_none_or(|next| [mark, b'\n', b'\r'].contains(next))
            .then_some(())?;
        let inside = &self.text[open..close];
        if inside.bytes().any(|byte| byte == b'\n' || byte == b'\r') {
            // Two stray quotes, such as ditto marks, must not swallow the rows between them.
            let is_row = |line: &str| {
                line.starts_with(|c: char| c.is_ascii_digit()) && line.contains(char::from(mark))
            };
            (!inside.split(['\n', '\r']).skip(1).any(is_row)).then_some(())?;
            self.line += line_ends(inside);
        }
        self.at = end;
        Some(trimmed(inside))
    }

    /// Makes one cell of a date and time that spaces have split.
    fn join_stamp(&self, cells: &mut Vec<&'a str>) {
        let span = |first: &str, last: &str| {
            &self.text[self.offset_of(first)..self.offset_of(last) + last.len()]
        };
        for first in 0..cells.len().min(4) {
            let worded = cells.len() > first + 2
                && cells[first..first + 2]
                    .iter()
                    .any(|c| month_named(c).is_some());
            let mut last = first + if worded { 2 } else { 0 };
            let is_stamp = |last: usize| Stamp::parse(span(cells[first], cells[last])).is_some();
            if !is_stamp(last) {
                continue;
            }
            // A bare number is a flow, never an hour or an offset.
            let belongs = |cell: &&str| cell.contains(':') || cell.starts_with(char::is_alphabetic);
            while cells.get(last + 1).is_some_and(belongs) && last < first + 6 && is_stamp(last + 1)
            {
                last += 1;
            }
            cells[first] = span(cells[first], cells[last]);
            cells.drain(first + 1..=last);
            return;
        }
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    fn next(&mut self) -> Option<Record<'a>> {
        let mut record = Record::default();
        self.read(&mut record).then_some(record)
    }
}

fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}'),
    }
}
