//! Splitting lines that people typed or lined up, which the rules of CSV do not cover.

use super::records::{MAX_CELLS, Separator};
use crate::time::stamp::{Stamp, month_named};

/// The cells of a line that CSV has no rules for, and whether each was quoted: one set out with
/// spaces, or typed with stray or padded quotes.
pub fn typed_cells(line: &str, separator: Separator) -> impl Iterator<Item = (&str, bool)> {
    let mark = separator.mark().map(char::from);
    let is_padding = |c: char| (c == ' ' || c == '\t') && Some(c) != mark;
    let (mut cells, mut rest) = (Vec::new(), line.trim_start_matches(is_padding));
    while cells.len() <= MAX_CELLS && (mark.is_some() || !rest.is_empty()) {
        let (cell, after) = quoted(rest, mark.unwrap_or(' ')).unwrap_or_else(|| {
            let is_end = |&(at, c): &(usize, char)| match separator {
                Separator::Mark(_) => Some(c) == mark,
                Separator::Spaces => is_padding(c),
                Separator::Gaps => c == '\t' || rest[at..].starts_with("  "),
            };
            rest.split_at(
                rest.char_indices()
                    .find(is_end)
                    .map_or(rest.len(), |end| end.0),
            )
        });
        cells.push(cell);
        match after.get(1..) {
            Some(next) => rest = next.trim_start_matches(is_padding),
            None => break,
        }
    }
    if mark.is_none() {
        join_stamp(line, &mut cells);
    }
    let is_quoted =
        move |cell: &str| line[..cell.as_ptr().addr() - line.as_ptr().addr()].ends_with('"');
    cells.into_iter().map(move |cell| (cell, is_quoted(cell)))
}

/// The inside of the quoted cell that `text` begins with, and what follows, if its quotes close
/// where it ends.
fn quoted(text: &str, mark: char) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut close = inside.find('"')?;
    while inside[close + 1..].starts_with('"') {
        close += 2 + inside[close + 2..].find('"')?;
    }
    let after = inside[close + 1..].trim_start_matches(|c| c == ' ' && mark != ' ');
    (after.is_empty() || after.starts_with(mark)).then_some((&inside[..close], after))
}

/// Makes one cell of a date and time that spaces have split.
fn join_stamp<'a>(line: &'a str, cells: &mut Vec<&'a str>) {
    let offset_of = |cell: &str| cell.as_ptr().addr() - line.as_ptr().addr();
    let span = |first: &str, last: &str| &line[offset_of(first)..offset_of(last) + last.len()];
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
        while cells.get(last + 1).is_some_and(belongs) && last < first + 6 && is_stamp(last + 1) {
            last += 1;
        }
        cells[first] = span(cells[first], cells[last]);
        cells.drain(first + 1..=last);
        return;
    }
}
