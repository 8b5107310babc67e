//! Plain tables: CSV without quotes in, Markdown out.

use std::path::Path;

use anyhow::{Context, Result};

/// The cells of a CSV file that has no quoted fields.
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn parse(text: &str) -> Self {
        let cells = |line: &str| line.split(',').map(str::to_owned).collect();
        let mut lines = text.lines().map(cells);
        Self {
            header: lines.next().unwrap_or_default(),
            rows: lines.collect(),
        }
    }

    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
        Ok(Self::parse(&text))
    }

    /// A column's numbers, with NaN for an empty cell.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let place = self.header.iter().position(|header| header == name);
        let place = place.with_context(|| format!("no column {name} in {:?}", self.header))?;
        let number = |row: &Vec<String>| match row.get(place).map_or("", String::as_str) {
            "" => Ok(f64::NAN),
            cell => cell.parse().with_context(|| format!("{name}: {cell}")),
        };
        self.rows.iter().map(number).collect()
    }
}

/// A Markdown table whose columns also line up in a terminal.
pub fn markdown<const N: usize>(header: [&str; N], rows: &[[String; N]]) -> String {
    let widths: [usize; N] = std::array::from_fn(|i| {
        let cells = rows.iter().map(|row| row[i].as_str()).chain([header[i]]);
        cells.map(|cell| cell.chars().count()).fold(3, usize::max)
    });
    let line = |cells: &[String; N]| {
        let padded = cells.iter().zip(widths).map(|(c, w)| format!("| {c:w$} "));
        padded.collect::<String>() + "|\n"
    };
    let top = [header.map(str::to_owned), widths.map(|w| "-".repeat(w))];
    top.iter().chain(rows).map(line).collect()
}
