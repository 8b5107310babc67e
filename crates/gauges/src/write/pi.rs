//! The published interface (PI) of Delft-FEWS, as XML.

use std::io::{self, Write};

use super::PIECE;
use crate::time::spelling::{Pattern, push_float};
use crate::time::{HOUR, SECOND};
use crate::{Clock, Table};

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews/PI http://fews.wldelft.nl/schemas/version1.0/pi-schemas/pi_timeseries.xsd" version="1.2">
"#;

impl Table {
    /// Writes the table as Delft-FEWS PI XML, one series a column.
    ///
    /// A column's name is both its `locationId` and its `parameterId`. The format has one offset
    /// from UTC, which is that of the first time; times without a zone are written without.
    ///
    /// # Errors
    /// Those of `out`, and [`io::ErrorKind::InvalidInput`] for elapsed time or fractions of a
    /// second, which the format cannot hold.
    pub fn write_pi_xml(&self, mut out: impl Write) -> io::Result<()> {
        let axis = self.axis();
        let step = axis.step().microseconds();
        if axis.clock() == Clock::Elapsed || step % SECOND != 0 || axis.time(0) % SECOND != 0 {
            let reason =
                "PI XML needs dates and whole seconds, which this record lacks; write a .csv file";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
        }
        let offset = axis.offset_seconds(0) * SECOND;
        let start = axis.microseconds(0) + offset;
        let pattern = Pattern::iso(SECOND, "");
        let when = |text: &mut Vec<u8>, index: usize| {
            text.extend(b" date=\"");
            pattern.push(text, start + index as i64 * step, 0);
            let mark = text.len() - "T00:00:00".len();
            text.splice(mark..=mark, *b"\" time=\"");
            text.push(b'"');
        };
        let mut text = OPENING.as_bytes().to_vec();
        if axis.clock() == Clock::Zoned {
            writeln!(
                text,
                "  <timeZone>{:?}</timeZone>",
                offset as f64 / HOUR as f64
            )?;
        }
        for column in self.columns() {
            let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
            let name = column.name().replace(forbidden, " ");
            let name = quick_xml::escape::escape(&name);
            write!(
                text,
                "  <series>\n    <header>\n      <type>instantaneous</type>\n      \
                 <locationId>{name}</locationId>\n      <parameterId>{name}</parameterId>\n      \
                 <timeStep unit=\"second\" multiplier=\"{}\"/>\n      <startDate",
                step / SECOND
            )?;
            when(&mut text, 0);
            text.extend(b"/>\n      <endDate");
            when(&mut text, axis.len().saturating_sub(1));
            text.extend(b"/>\n      <missVal>NaN</missVal>\n");
            if let Some(unit) = column.unit() {
                writeln!(text, "      <units>{unit}</units>")?;
            }
            text.extend(b"    </header>\n");
            for (index, &value) in column.values().iter().enumerate() {
                text.extend(b"    <event");
                when(&mut text, index);
                text.extend(b" value=\"");
                match value.is_finite() {
                    true => push_float(&mut text, value),
                    false => text.extend(b"NaN"),
                }
                text.extend(b"\"/>\n");
                if text.len() >= PIECE {
                    out.write_all(&text)?;
                    text.clear();
                }
            }
            text.extend(b"  </series>\n");
        }
        text.extend(b"</TimeSeries>\n");
        out.write_all(&text)?;
        out.flush()
    }
}
