//! CSV that a spreadsheet opens safely and that reads back to the last bit.

use std::borrow::Cow;
use std::io::{self, Write};

use super::PIECE;
use crate::quantity::Says;
use crate::read::names;
use crate::time::spelling::{Pattern, push_float};
use crate::time::zone::OffsetSpan;
use crate::time::{Frame, date_of};
use crate::unit::{Stated, split_header};
use crate::{Axis, Column, Quantity, Table, Unit};

/// The unit of a column that states none.
const NO_UNIT_COLUMN: Unit = Unit::Flow(crate::FlowUnit::CubicMetresPerSecond);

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
    known: OffsetSpan,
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
        unit: impl Into<Unit>,
    ) -> Self {
        let unit = unit.into();
        let mut text = csv_cell(axis.header()).into_owned();
        for header in headers {
            text.push(',');
            text += &csv_cell(header);
        }
        let mut row_end = "\n".to_owned();
        if unit != NO_UNIT_COLUMN {
            text += ",unit";
            row_end = format!(",{unit}\n");
        }
        text.push('\n');
        Self {
            out,
            text: text.into_bytes(),
            frame: readable_frame(axis),
            known: OffsetSpan::default(),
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
            .wall(axis.time(index as i64), &mut OffsetSpan::default())
            .0;
        date_of(wall).2 > 12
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
    /// otherwise in their headers. So do the other quantities, unless a header such as `level` or
    /// `rain_mm` says all.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let columns = self.columns();
        // The column of units is for the flows or, in a table without any, for the levels.
        let has_flows = columns.iter().any(|column| column.unit().is_some());
        let main = if has_flows {
            Quantity::Flow
        } else {
            Quantity::Level
        };
        let mains = || columns.iter().filter(|column| column.quantity() == main);
        let first = mains().find_map(Column::measured_in);
        let is_shared = mains().all(|column| column.measured_in() == first)
            && mains().any(|column| !header_says_all(column));
        let unit = first.filter(|_| is_shared).unwrap_or(NO_UNIT_COLUMN);
        let header = |column: &Column| {
            let is_bare = split_header(column.header()).1 == Stated::Nothing;
            let in_last = |own| is_bare && own == unit && column.quantity() == main;
            match column.measured_in() {
                Some(own) if !header_says_all(column) && !in_last(own) => {
                    format!("{} ({own})", column.name())
                }
                _ => column.header().to_owned(),
            }
        };
        let headers: Vec<String> = columns.iter().map(header).collect();
        let mut csv = CsvWriter::new(out, self.axis(), headers.iter().map(AsRef::as_ref), unit);
        let values: Vec<&[f64]> = columns.iter().map(|column| column.values()).collect();
        for row in 0..self.axis().len() {
            csv.row(values.iter().map(|column| column[row]))?;
        }
        csv.finish()
    }
}

/// Whether the header alone reads back as the column's quantity and unit.
fn header_says_all(column: &Column) -> bool {
    let quantity = column.quantity();
    match split_header(column.header()) {
        (_, Stated::DailyVolume(..)) => false,
        (name, Stated::Nothing) => {
            quantity != Quantity::Flow
                && names::says(name) == Says::Is(quantity)
                && column.measured_in() == quantity.base_unit()
        }
        (_, stated) => stated.unit() == column.measured_in(),
    }
}
