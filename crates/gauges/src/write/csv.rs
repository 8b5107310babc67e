//! CSV that a spreadsheet opens safely and that reads back to the last bit.

use std::borrow::Cow;
use std::io::{self, Write};

use super::PIECE;
use crate::time::spelling::{Pattern, push_float};
use crate::time::zone::Period;
use crate::time::{DAY, Frame, civil};
use crate::unit::{Stated, split_header};
use crate::{Axis, FlowUnit, Table};

/// `text` as one cell of a CSV file. What a spreadsheet would run as a formula gets a leading
/// apostrophe, which reading removes.
///
/// ```
/// assert_eq!(reachcast_gauges::csv_cell("=A1,B1"), "\"'=A1,B1\"");
/// ```
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let mut cell = Cow::from(text);
    if crate::read::records::starts_like_a_formula(text) {
        cell = format!("'{text}").into();
    }
    if cell.contains([',', ';', '\t', '"', '\n', '\r']) || cell.trim() != cell {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}

/// Writes CSV a row at a time, for a result too large to hold as a [`Table`].
///
/// ```
/// use reachcast_gauges::{Axis, CsvWriter, FlowUnit};
///
/// let mut text = Vec::new();
/// let mut csv = CsvWriter::new(&mut text, &Axis::elapsed(6.0, 1)?, ["a", "b"], FlowUnit::default());
/// csv.row([1.5, f64::NAN])?;
/// csv.finish()?;
/// assert_eq!(text, b"time_h,a,b\n0,1.5,\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct CsvWriter<W: Write> {
    out: W,
    text: Vec<u8>,
    frame: Frame,
    known: Period,
    time: i64,
    step: i64,
    row_end: String,
}

impl<W: Write> CsvWriter<W> {
    /// Starts a file with these headers after that of the time.
    ///
    /// A `unit` other than m³/s is written in a last column, `unit`, so that the headers stay as
    /// scripts expect them and the file still reads back as the same flows.
    pub fn new<'a>(
        out: W,
        axis: &Axis,
        headers: impl IntoIterator<Item = &'a str>,
        unit: FlowUnit,
    ) -> Self {
        let mut text = csv_cell(axis.header()).into_owned();
        for header in headers {
            text.push(',');
            text += &csv_cell(header);
        }
        let mut row_end = "\n".to_owned();
        if unit != FlowUnit::default() {
            text += ",unit";
            row_end = format!(",{unit}\n");
        }
        text.push('\n');
        Self {
            out,
            text: text.into_bytes(),
            frame: readable_frame(axis),
            known: Period::default(),
            time: axis.time(0),
            step: axis.step().microseconds(),
            row_end,
        }
    }

    /// Writes the next time and its values. One that is not finite leaves its cell empty.
    ///
    /// # Errors
    /// Those of the destination.
    pub fn row(&mut self, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
        self.frame.push(&mut self.text, self.time, &mut self.known);
        self.time = (self.time + self.step).min(crate::time::FARTHEST);
        for value in values {
            self.text.push(b',');
            if value.is_finite() {
                push_float(&mut self.text, value);
            }
        }
        self.text.extend_from_slice(self.row_end.as_bytes());
        if self.text.len() >= PIECE {
            self.out.write_all(&self.text)?;
            self.text.clear();
        }
        Ok(())
    }

    /// Writes what is still held. Without this call the last rows are lost.
    ///
    /// # Errors
    /// Those of the destination.
    pub fn finish(mut self) -> io::Result<()> {
        self.out.write_all(&self.text)?;
        self.out.flush()
    }
}

/// The input's spelling, unless these times in it would not tell the day from the month.
fn readable_frame(axis: &Axis) -> Frame {
    let frame = axis.frame();
    let late = |index: usize| {
        let wall = frame
            .wall(axis.time(index as i64), &mut Period::default())
            .0;
        civil::date(wall.div_euclid(DAY)).2 > 12
    };
    match frame.pattern() {
        Some(pattern) if pattern.needs_a_late_day() && !(0..axis.len()).any(late) => {
            let iso = if pattern.has_time() {
                Pattern::iso(0, "")
            } else {
                Pattern::date()
            };
            frame
                .respelled(iso)
                .fitting(axis.time(0), axis.step().microseconds())
        }
        _ => frame.clone(),
    }
}

impl Table {
    /// Writes the table as CSV: the time column as it came, every digit of each number, and an
    /// empty cell for a missing one.
    ///
    /// Flows that are not in m³/s say so, in a last column `unit` if they all share one unit and
    /// otherwise in their headers.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let columns = self.columns();
        let unsaid: Vec<Option<FlowUnit>> = (columns.iter())
            .map(|c| {
                c.unit()
                    .filter(|unit| split_header(c.header()).1 != Stated::Flow(*unit))
            })
            .collect();
        let first = columns
            .iter()
            .find_map(|column| column.unit())
            .unwrap_or_default();
        let shared = columns
            .iter()
            .all(|c| c.unit().is_none_or(|unit| unit == first))
            && unsaid.iter().any(Option::is_some);
        let unit = if shared { first } else { FlowUnit::default() };
        let headers: Vec<Cow<'_, str>> = (columns.iter().zip(unsaid))
            .map(|(column, own)| match own {
                Some(own) if own != unit || split_header(column.header()).1 != Stated::Nothing => {
                    format!("{} ({own})", column.name()).into()
                }
                _ => column.header().into(),
            })
            .collect();
        let mut csv = CsvWriter::new(out, self.axis(), headers.iter().map(AsRef::as_ref), unit);
        let values: Vec<&[f64]> = columns.iter().map(|column| column.values()).collect();
        for row in 0..self.axis().len() {
            csv.row(values.iter().map(|column| column[row]))?;
        }
        csv.finish()
    }
}
