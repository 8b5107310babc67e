//! The published interface (PI) of Delft-FEWS, as XML.

use std::io::{self, Write};

use super::PIECE;
use crate::time::spelling::{Pattern, push_float};
use crate::time::{HOUR, SECOND};
use crate::{Axis, Clock, Column, Period, Quantity, Table};

/// Qualifiers, members and `forecastDate` are all in the schema from version 1.5 on.
const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews/PI http://fews.wldelft.nl/schemas/version1.0/pi-schemas/pi_timeseries.xsd" version="1.5">
"#;

/// The `ensembleId` of members.
const ENSEMBLE: &str = "reachcast";

/// One series of a PI file.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PiSeries {
    pub column: Column,
    pub location: String,
    pub parameter: String,
    pub qualifier: Option<String>,
    /// Its place in an ensemble, from zero.
    pub member: Option<usize>,
    pub station_name: Option<String>,
    pub period: Period,
    /// The quality flag of every value.
    pub flag: Option<u8>,
}

impl PiSeries {
    /// A column's name is both its location and its parameter.
    pub fn new(column: Column, period: Period) -> Self {
        Self {
            location: column.name().to_owned(),
            parameter: column.name().to_owned(),
            qualifier: None,
            member: None,
            station_name: None,
            period,
            flag: None,
            column,
        }
    }
}

/// A text as the content of an element or an attribute, without what XML forbids even when escaped.
pub fn xml_text(text: &str) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(forbidden, " ")).into_owned()
}

fn is_total(column: &Column) -> bool {
    matches!(column.quantity(), Quantity::Rain | Quantity::Evaporation)
}

impl Table {
    /// Writes the table as Delft-FEWS PI XML, one series a column.
    ///
    /// A column's name is both its `locationId` and its `parameterId`. The format has one offset
    /// from UTC, which is that of the first time; times without a zone are written without. Means
    /// and totals are marked as such, and stamped at the end of their step.
    ///
    /// # Errors
    /// Those of `out`, and [`io::ErrorKind::InvalidInput`] for elapsed time or fractions of a
    /// second, which the format cannot hold.
    pub fn write_pi_xml(&self, out: impl Write) -> io::Result<()> {
        // What was computed from means, such as a routed flow, is a mean too.
        let of_river = self.columns().iter().filter(|column| !is_total(column));
        let common = of_river
            .map(Column::period)
            .find(|it| *it != Period::Instant);
        let series = |column: &Column| {
            let period = common.filter(|_| !is_total(column));
            PiSeries::new(column.clone(), period.unwrap_or(column.period()))
        };
        let all: Vec<PiSeries> = self.columns().iter().map(series).collect();
        write_pi(self.axis(), &all, None, out)
    }
}

/// Writes series that are as long as `axis`, or shorter. `issued` is the index of their `forecastDate`.
pub fn write_pi(
    axis: &Axis,
    all: &[PiSeries],
    issued: Option<i64>,
    mut out: impl Write,
) -> io::Result<()> {
    let step = axis.step().microseconds();
    if axis.clock() == Clock::Elapsed || step % SECOND != 0 || axis.time(0) % SECOND != 0 {
        let reason =
            "PI XML needs dates and whole seconds, which this record lacks; write a .csv file";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
    }
    let offset = axis.offset_seconds(0) * SECOND;
    let (start, pattern) = (axis.microseconds(0) + offset, Pattern::iso(SECOND, ""));
    let dated = |text: &mut Vec<u8>, opening: &str, index: i64| {
        text.extend([opening.as_bytes(), b" date=\""].into_iter().flatten());
        pattern.push(text, start + index * step, 0);
        let mark = text.len() - "T00:00:00".len();
        text.splice(mark..=mark, *b"\" time=\"");
        text.push(b'"');
    };
    let period = |series: &PiSeries| match axis.clock() {
        Clock::Dates => Period::Starting,
        _ => series.period,
    };
    // FEWS stamps a mean or a total at the end of its step.
    let shift = |series: &PiSeries| i64::from(period(series) == Period::Starting);
    let issued = issued.map(|index| index + all.iter().map(shift).max().unwrap_or(0));
    let mut text = OPENING.as_bytes().to_vec();
    if axis.clock() == Clock::Zoned {
        writeln!(
            text,
            "  <timeZone>{:?}</timeZone>",
            offset as f64 / HOUR as f64
        )?;
    }
    for series in all {
        let (values, first) = (series.column.values(), shift(series));
        let kind = match period(series) {
            _ if is_total(&series.column) => "accumulative",
            Period::Instant => "instantaneous",
            _ => "mean",
        };
        let member = series.member.map(|index| index.to_string());
        text.extend(b"  <series>\n    <header>\n");
        elements(
            &mut text,
            &[
                ("type", Some(kind)),
                ("locationId", Some(&series.location)),
                ("parameterId", Some(&series.parameter)),
                ("qualifierId", series.qualifier.as_deref()),
                ("ensembleId", series.member.map(|_| ENSEMBLE)),
                ("ensembleMemberIndex", member.as_deref()),
            ],
        )?;
        writeln!(
            text,
            "      <timeStep unit=\"second\" multiplier=\"{}\"/>",
            step / SECOND
        )?;
        let last = first + values.len().saturating_sub(1) as i64;
        let dates = [
            ("startDate", Some(first)),
            ("endDate", Some(last)),
            ("forecastDate", issued),
        ];
        for (name, index) in dates.into_iter().filter_map(|it| Some((it.0, it.1?))) {
            dated(&mut text, &format!("      <{name}"), index);
            text.extend(b"/>\n");
        }
        elements(
            &mut text,
            &[
                ("missVal", Some("NaN")),
                ("stationName", series.station_name.as_deref()),
                ("units", Some(series.column.unit_label().unwrap_or("-"))),
            ],
        )?;
        text.extend(b"    </header>\n");
        let flag = series
            .flag
            .map_or(String::new(), |flag| format!(" flag=\"{flag}\""));
        for (index, &value) in (first..).zip(values) {
            dated(&mut text, "    <event", index);
            text.extend(b" value=\"");
            match value.is_finite() {
                true => push_float(&mut text, value),
                false => text.extend(b"NaN"),
            }
            writeln!(text, "\"{flag}/>")?;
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

/// The elements of a header that have a content.
fn elements(text: &mut Vec<u8>, all: &[(&str, Option<&str>)]) -> io::Result<()> {
    let mut filled = all
        .iter()
        .filter_map(|&(name, content)| Some((name, xml_text(content?))));
    filled.try_for_each(|(name, content)| writeln!(text, "      <{name}>{content}</{name}>"))
}
