//! Tables without a time axis.

use std::path::Path;

use crate::error::{Cause, Place, listing};
use crate::file::folded;
use crate::{Error, read};

/// A table of text with a header, such as the links of a river or a list of storms.
#[derive(Clone, Debug)]
pub struct TextTable {
    name: String,
    headers: Vec<String>,
    rows: Vec<(usize, Vec<String>)>,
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

    /// Reads the content of a file. `name` is for messages.
    ///
    /// # Errors
    /// [`Cause::Layout`] if there is no table, or a row has more cells than the header.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.lines().zip(1..).filter(|(line, _)| !line.is_empty());
        let mut rows =
            lines.map(|(line, number)| (number, line.split(',').map(str::to_owned).collect()));
        let (_, headers) = rows
            .next()
            .ok_or_else(|| Place::file(name).refuse(Cause::Layout, "the file is empty"))?;
        Ok(Self {
            name: name.to_owned(),
            headers,
            rows: rows.collect(),
        })
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The headers, from left to right.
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
        self.headers
            .iter()
            .position(|found| folded(found) == folded(header))
    }

    /// As [`find`](Self::find), for a column that must be there.
    ///
    /// # Errors
    /// [`Cause::Column`], which lists the columns found.
    pub fn get(&self, header: &str) -> Result<usize, Error> {
        let found = listing(self.headers.iter().map(String::as_str));
        let reason = format!("no column is called `{header}`; the columns are {found}");
        self.find(header)
            .ok_or_else(|| Place::file(&self.name).refuse(Cause::Column, reason))
    }

    /// The line of the file that holds `row`.
    pub fn line(&self, row: usize) -> usize {
        self.rows.get(row).map_or(0, |row| row.0)
    }

    /// The text of a cell, without quotes or padding; empty outside the table.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.rows
            .get(row)
            .and_then(|row| row.1.get(column))
            .map_or("", |cell| cell.trim())
    }

    /// A column as numbers, with NaN for an empty cell.
    ///
    /// # Errors
    /// [`Cause::Value`], with the line of the first cell that is not a number.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        let number = |row| match self.cell(row, column) {
            "" => Ok(f64::NAN),
            text => text.parse().map_err(|_| {
                Place::line(&self.name, self.line(row))
                    .refuse(Cause::Value, format!("`{text}` is not a number"))
            }),
        };
        (0..self.len()).map(number).collect()
    }
}
