//! A table that arrives already split into cells, from a workbook or from JSON.

use csv::StringRecord;

use super::when::decimals;

#[derive(Debug)]
pub struct Cells {
    /// Every cell, row after row, each row up to its last filled one.
    cells: StringRecord,
    /// The line and the first cell of each row.
    rows: Vec<(usize, usize)>,
    width: usize,
    /// The separator of the text files whose way of writing numbers its own text follows.
    pub mark: u8,
}

impl Cells {
    pub fn new(mark: u8) -> Self {
        Self {
            cells: StringRecord::new(),
            rows: Vec::new(),
            width: 0,
            mark,
        }
    }

    /// The most memory that the cells of a file of this many bytes may take.
    pub fn room_for(bytes: usize) -> usize {
        (100 * bytes + (64 << 20)).min(256 << 20)
    }

    /// A number as a cell. A fourth decimal shows that the point sets off no thousands.
    pub fn spelled(number: f64) -> String {
        let mut text = number.to_string();
        if decimals(&text) == 3 {
            text.push('0');
        }
        text
    }

    /// Fills a cell, unless it lies before one that is filled.
    pub fn put(&mut self, line: usize, column: usize, text: &str) -> Option<()> {
        if self.rows.last().is_none_or(|last| last.0 < line) {
            self.rows.push((line, self.cells.len()));
        }
        let &(_, first) = self.rows.last().filter(|last| last.0 == line)?;
        for _ in 0..(first + column).checked_sub(self.cells.len())? {
            self.cells.push_field("");
        }
        self.cells.push_field(text);
        self.width = self.width.max(column + 1);
        Some(())
    }

    /// The memory that it takes, in bytes.
    pub fn size(&self) -> usize {
        self.cells.as_slice().len() + size_of::<usize>() * self.cells.len()
    }

    /// The number of cells in the widest row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The line and the cells of the `nth` row that has any.
    pub fn row(&self, nth: usize) -> Option<(usize, impl Iterator<Item = &str>)> {
        let (line, first) = *self.rows.get(nth)?;
        let end = self
            .rows
            .get(nth + 1)
            .map_or(self.cells.len(), |next| next.1);
        Some((line, (first..end).map(|at| &self.cells[at])))
    }

    /// The first `count` rows as lines of text, with tabs between their cells.
    pub fn text(&self, count: usize) -> String {
        let (mut text, mut last) = (String::new(), 1);
        for (line, cells) in (0..count).map_while(|nth| self.row(nth)) {
            text.extend((last..line).map(|_| '\n'));
            text += &cells.collect::<Vec<_>>().join("\t");
            last = line;
        }
        text + "\n"
    }
}
