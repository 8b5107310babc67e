//! From the bytes of a file to its series.
//!
//! `source` and `archive` give the content, and each format turns it into series, which `finish`
//! completes. Text, the sheets of a `workbook` and the records of `json` all go through one reader:
//! `layout` finds the table, `when` its time columns and `keys` those that tell series apart; `body`
//! reads the rows, `timeline` makes instants of the times, `describe` finds quantities and units, and
//! `sheet` puts the parts together. `agency` holds what single agencies need on top. Formats that
//! state all this outright (`xml`, `held`) make their series directly, with `labels`.

mod agency;
mod archive;
mod body;
mod cells;
mod describe;
pub mod finish;
pub mod held;
mod json;
mod keys;
pub mod labels;
mod layout;
pub mod names;
pub mod number;
pub mod records;
mod rounding;
mod sequel;
mod sheet;
mod sheet_times;
mod source;
mod timeline;
mod times;
pub mod titles;
mod typed;
mod when;
mod workbook;
mod xml;

use std::borrow::Cow;
use std::sync::Arc;

use agency::Agency;
pub use archive::unpacked;
use cells::Cells;
use layout::MOST_TITLES;
use records::Source;
use sheet::Sheet;
pub use source::load;
pub use xml::java_zone;

use crate::error::{Cause, Place};
use crate::series::Rows;
use crate::{Error, GaugeFile, Series, Settings};

/// What a file or a sheet holds.
pub enum Content<'a> {
    Text(Cow<'a, str>),
    Cells(Cells),
}

impl Content<'_> {
    pub fn source(&self) -> Source<'_> {
        match self {
            Self::Text(text) => Source::Text(source::bare(text)),
            Self::Cells(cells) => Source::Cells(cells),
        }
    }
}

/// What a format made of a file or a sheet.
struct Reading {
    format: &'static str,
    series: Vec<Series>,
    /// What to say if no series has a row.
    if_empty: String,
}

impl Reading {
    fn new(format: &'static str, series: Vec<Series>, if_empty: impl Into<String>) -> Self {
        let if_empty = if_empty.into();
        Self {
            format,
            series,
            if_empty,
        }
    }

    fn nothing(format: &'static str, reason: impl Into<String>) -> Self {
        Self::new(format, Vec::new(), reason)
    }
}

/// The name and the content of each sheet of a workbook, or the one text of any other file.
pub fn sheets<'a>(name: &str, bytes: &'a [u8]) -> Result<Vec<(String, Content<'a>)>, Error> {
    if !workbook::is_workbook(bytes) {
        return Ok(vec![(
            String::new(),
            Content::Text(source::decode(name, bytes)?),
        )]);
    }
    let content = |(name, cells): (String, Cells)| match cells.width() > 1
        && Agency::of(&cells.text(400)).has_header()
    {
        true => (name, Content::Cells(cells)),
        // Lines of a text file that were pasted into a sheet are still to be split.
        false => (name, Content::Text(cells.text(usize::MAX).into())),
    };
    Ok(workbook::sheets(name, bytes)?
        .into_iter()
        .map(content)
        .collect())
}

pub fn gauge_file(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<GaugeFile, Error> {
    let is_packed = workbook::is_workbook(&bytes);
    let bytes = unpacked(name, bytes)?;
    if crate::netcdf::is_netcdf(&bytes) {
        return crate::netcdf::from_bytes(name, bytes, settings);
    }
    let sheets = sheets(name, &bytes)?;
    let (mut reading, parts) = match &sheets[..] {
        [(_, content)] => (read_content(name, content, settings)?, Vec::new()),
        _ => read_sheets(name, &sheets, settings)?,
    };
    if reading.series.iter().all(|series| series.records() == 0) {
        if !settings.tolerant {
            let text = |(_, content): &(String, Content<'_>)| match content {
                Content::Text(text) => titles::lines(text.trim()).count(),
                Content::Cells(_) => 0,
            };
            let last_line = sheets.iter().map(text).sum::<usize>().max(1);
            return Err(Place::line(name, last_line).refuse(Cause::Layout, reading.if_empty));
        }
        if reading.series.is_empty() {
            let rows = Arc::new(Rows::none(name, &reading.if_empty));
            reading
                .series
                .push(Series::new("value", rows, Vec::new(), &[]));
        }
    }
    let format = if reading.format == "table" && (is_packed || workbook::is_workbook(&bytes)) {
        "workbook"
    } else {
        reading.format
    };
    let mut file = finish::file(name, format, reading.series, settings);
    file.parts = finish::file(name, format, parts, settings).series;
    Ok(file)
}

/// The series of several sheets, and the parts of those that go on from sheet to sheet.
fn read_sheets(
    name: &str,
    sheets: &[(String, Content<'_>)],
    settings: &Settings,
) -> Result<(Reading, Vec<Series>), Error> {
    let (mut whole, mut found, mut refusals) =
        (Reading::nothing("table", NO_ROWS), Vec::new(), Vec::new());
    for (sheet, content) in sheets {
        match read_content(&format!("{name}, sheet `{sheet}`"), content, settings) {
            Ok(reading) if reading.series.is_empty() => {}
            Ok(Reading {
                format, mut series, ..
            }) => {
                series
                    .iter_mut()
                    .for_each(|one| one.aliases.insert(0, sheet.clone()));
                whole.format = format;
                found.push((sheet.as_str(), series));
            }
            // A sheet of notes is no fault of the workbook, but a fault in its first table is.
            Err(refusal) if found.is_empty() && refusal.cause() != Some(Cause::Layout) => {
                return Err(refusal);
            }
            Err(refusal) => refusals.push(refusal),
        }
    }
    if found.is_empty() && !refusals.is_empty() {
        return Err(refusals.swap_remove(0));
    }
    let parts;
    (whole.series, parts) = sequel::joined(name, found);
    for series in &mut whole.series {
        let skipped = refusals
            .iter()
            .map(|refusal| format!("a sheet is left out: {refusal}"));
        series.warnings.extend(skipped);
    }
    Ok((whole, parts))
}

const NO_ROWS: &str = "there are no rows of data: no line holds a time and a number";

fn read_content(file: &str, content: &Content<'_>, settings: &Settings) -> Result<Reading, Error> {
    let source = content.source();
    let unwrapped;
    let (agency, sheets) = match source {
        Source::Text(text) if text.trim().is_empty() => {
            return Ok(Reading::nothing("table", "the file is empty"));
        }
        Source::Text(text) if json::is_json(text) => return json::read(file, text, settings),
        Source::Text(text) if xml::is_xml(text) => return xml::read(file, text, settings),
        Source::Text(text) => {
            unwrapped = records::unwrapped(text);
            let text = unwrapped.as_deref().unwrap_or(text);
            let agency = Agency::of(text);
            (agency, agency.sheets(file, text))
        }
        Source::Cells(cells) => {
            let agency = Agency::of(&cells.text(400));
            (agency, vec![Sheet::new(file, agency, source)])
        }
    };
    let mut series = Vec::new();
    for sheet in sheets {
        series.append(&mut sheet.read(settings)?);
    }
    let mut rows = source.readings(1).into_iter().take(1).flatten();
    let is_long = series.is_empty() && rows.nth(2).is_some();
    if is_long
        && agency == Agency::None
        && let Some(row) = rows.nth(MOST_TITLES - 3)
    {
        let reason = format!(
            "no table begins in the first {MOST_TITLES} lines, which is the limit; give the line of its header with --header-line, or the spelling of its times with --time-format"
        );
        return Err(Place::line(file, row.line).refuse(Cause::Layout, reason));
    }
    let way_out = if is_long {
        "; if there are some, give --time-format or --header-line"
    } else {
        ""
    };
    Ok(Reading::new(
        agency.name(),
        series,
        format!("{NO_ROWS}{way_out}"),
    ))
}
