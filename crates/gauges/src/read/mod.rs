//! From the bytes of a file to its series.
//!
//! Every text format goes through one reader: `layout` finds the table, `when` its time columns,
//! `body` reads the rows, `timeline` makes instants of the times, and `sheet` puts the parts
//! together. `agency` holds what single formats need on top.

mod agency;
mod body;
mod finish;
pub mod held;
pub mod labels;
mod layout;
pub mod names;
pub mod number;
mod pi;
pub mod records;
mod rounding;
mod sheet;
mod source;
mod timeline;
mod times;
pub mod titles;
mod when;
mod workbook;

use std::sync::Arc;

use agency::Agency;
pub use source::load;

use crate::error::{Cause, Place};
use crate::series::Rows;
use crate::{Error, GaugeFile, Series, Settings};

/// The name and the text of each sheet of a workbook, or the one text of any other file.
pub fn texts(name: &str, bytes: Vec<u8>) -> Result<Vec<(String, String)>, Error> {
    match workbook::is_archive(&bytes) {
        true => workbook::sheets(name, &bytes),
        false => Ok(vec![(String::new(), source::decode(name, bytes)?)]),
    }
}

/// Reads the columns of a file whose numbers and times need no parsing.
type BinaryReader = fn(&str, &[u8]) -> Result<Vec<held::HeldColumns>, Error>;

/// The name and the reader of the binary format that `bytes` are in.
fn binary_format(bytes: &[u8]) -> Option<(&'static str, BinaryReader)> {
    let _ = bytes;
    None
}

pub fn gauge_file(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<GaugeFile, Error> {
    if let Some((format, read)) = binary_format(&bytes) {
        let mut series = Vec::new();
        for columns in read(name, &bytes)? {
            series.append(&mut columns.series(name, settings)?);
        }
        return Ok(finish::file(name, format, series, settings));
    }
    let packed = workbook::is_archive(&bytes);
    let texts = texts(name, bytes)?;
    let (mut format, mut series, mut refusals) = ("table", Vec::<Series>::new(), Vec::new());
    for (sheet, text) in &texts {
        let file = match texts.len() {
            1 => name.to_owned(),
            _ => format!("{name}, sheet `{sheet}`"),
        };
        match read_text(&file, text, settings) {
            Ok((_, found)) if found.is_empty() => {}
            Ok((own_format, mut found)) => {
                if texts.len() > 1 {
                    found
                        .iter_mut()
                        .for_each(|series| series.aliases.insert(0, sheet.clone()));
                }
                format = own_format;
                series.append(&mut found);
            }
            // A sheet of notes is no fault of the workbook, but a fault in its first table is.
            Err(refusal) if series.is_empty() && refusal.cause() != Some(Cause::Layout) => {
                return Err(refusal);
            }
            Err(refusal) => refusals.push(refusal),
        }
    }
    if series.is_empty() {
        if !refusals.is_empty() {
            return Err(refusals.swap_remove(0));
        }
        let lines: usize = texts
            .iter()
            .map(|(_, text)| titles::lines(text.trim()).count())
            .sum();
        let reason = match (
            lines,
            texts
                .first()
                .and_then(|text| text.1.trim_start().bytes().next()),
        ) {
            (_, None) => "the file is empty",
            (_, Some(b'{' | b'[')) => "the file is JSON; download the record as CSV, RDB or PI XML",
            _ => "there are no rows of data: no line holds a time and a number",
        };
        if !settings.tolerant {
            return Err(Place::line(name, lines.max(1)).refuse(Cause::Layout, reason));
        }
        series.push(Series::new(
            "value",
            Arc::new(Rows::none(name, reason)),
            Vec::new(),
            &[],
        ));
    }
    let skipped: Vec<String> = refusals
        .iter()
        .map(|refusal| format!("a sheet is left out: {refusal}"))
        .collect();
    series
        .iter_mut()
        .for_each(|series| series.warnings.extend_from_slice(&skipped));
    let format = if packed && format == "table" {
        "workbook"
    } else {
        format
    };
    Ok(finish::file(name, format, series, settings))
}

fn read_text(
    file: &str,
    text: &str,
    settings: &Settings,
) -> Result<(&'static str, Vec<Series>), Error> {
    let start = text.trim_start();
    if start.starts_with('<') && is_markup(start) {
        return Ok(("Delft-FEWS PI XML", pi::read(file, text, settings)?));
    }
    let unwrapped = records::unwrapped(text);
    let text = unwrapped.as_deref().unwrap_or(text);
    let (agency, mut series) = (Agency::of(text), Vec::new());
    for sheet in agency.sheets(file, text) {
        series.append(&mut sheet.read(settings)?);
    }
    Ok((agency.name(), series))
}

/// Some programs head their columns `<date>,<flow>`.
fn is_markup(start: &str) -> bool {
    !start
        .split_once('>')
        .is_some_and(|(_, after)| after.starts_with([',', ';', '\t']))
}
