//! The cells of workbooks: `.xlsx`, `.xls` and `.ods`.

use std::fmt::Write;
use std::io::{BufReader, Cursor};

use calamine::{
    Data, ExcelDateTime, Ods, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::archive::{damaged, is_zip};
use super::cells::Cells;
use crate::Error;
use crate::error::{Cause, Place};

/// The readers of `.xls` and `.ods` hold every cell, empty or not, in 32 bytes or more.
const MOST_HELD_CELLS: usize = 8_000_000;
const MOST_SHEETS: usize = 256;

type Bytes<'a> = Cursor<&'a [u8]>;
type Sheets = Vec<(String, Cells)>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    is_zip(bytes) || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// The name and the cells of each visible sheet.
pub fn sheets(file: &str, bytes: &[u8]) -> Result<Sheets, Error> {
    let room = Cells::room_for(bytes.len());
    if !is_zip(bytes) {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_HELD_CELLS;
        let workbook =
            Xls::new_with_options(Cursor::new(bytes), options).map_err(|cause| match cause {
                XlsError::CellLimitExceeded { .. } => too_large(file),
                cause => damaged(file, format!("{cause}; is it locked by a password?")),
            });
        return held_sheets(file, workbook?, room);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    let Ok(content) = archive.by_name("content.xml") else {
        return streamed_sheets(file, bytes, room);
    };
    if ods_size(content).map_err(|cause| damaged(file, cause))? > MOST_HELD_CELLS {
        return Err(too_large(file));
    }
    let workbook = Ods::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    held_sheets(file, workbook, room)
}

fn too_large(file: &str) -> Error {
    let reason = "a sheet is too large or too sparse; save the table as .csv";
    Place::file(file).refuse(Cause::Limit, reason)
}

fn shown<'a>(workbook: &impl Reader<Bytes<'a>>) -> Vec<String> {
    let sheets = workbook.sheets_metadata().iter();
    let shown =
        sheets.filter(|s| s.visible == SheetVisible::Visible && s.typ == SheetType::WorkSheet);
    shown
        .map(|sheet| sheet.name.clone())
        .take(MOST_SHEETS)
        .collect()
}

fn streamed_sheets(file: &str, bytes: &[u8], mut room: usize) -> Result<Sheets, Error> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| damaged(file, cause))?;
    let mut sheets = Vec::new();
    for name in shown(&workbook) {
        let mut cells = Cells::new(b'\t');
        let mut reader = workbook
            .worksheet_cells_reader(&name)
            .map_err(|cause| damaged(file, cause))?;
        while let Some(cell) = reader.next_cell().map_err(|cause| damaged(file, cause))? {
            let (row, column) = cell.get_position();
            let value = Data::from(cell.get_value().clone());
            put(&mut cells, (row as usize, column as usize), &value, room)
                .ok_or_else(|| too_large(file))?;
        }
        room -= cells.size();
        sheets.push((name, cells));
    }
    Ok(sheets)
}

fn held_sheets<'a, R>(file: &str, mut workbook: R, mut room: usize) -> Result<Sheets, Error>
where
    R: Reader<Bytes<'a>, Error: std::fmt::Display>,
{
    let mut sheets = Vec::new();
    for name in shown(&workbook) {
        let mut cells = Cells::new(b'\t');
        let range = workbook
            .worksheet_range(&name)
            .map_err(|cause| damaged(file, cause))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let position = (top as usize + row, left as usize + column);
            put(&mut cells, position, value, room).ok_or_else(|| too_large(file))?;
        }
        room -= cells.size();
        sheets.push((name, cells));
    }
    Ok(sheets)
}

/// How many cells an `.ods` document unfolds to, in which a row or a cell may say that it repeats.
/// A cell counts once more for each 32 bytes of its text.
fn ods_size(content: impl std::io::Read) -> Result<usize, quick_xml::Error> {
    let repeats = |element: &BytesStart<'_>, name: &str| {
        let attribute = element.try_get_attribute(name).ok().flatten();
        attribute
            .and_then(|found| found.value.parse().ok())
            .unwrap_or(1_u32) as f64
    };
    let (mut reader, mut buffer) = (
        quick_xml::Reader::from_reader(BufReader::new(content)),
        Vec::new(),
    );
    // Of the sheet: the rows and columns passed, and those up to the last cell with a value.
    let (mut rows, mut columns, mut height, mut width) = (0.0, 0.0, 0.0, 0.0_f64);
    let (mut row_repeats, mut cell_repeats, mut size) = (1.0, 1.0, 0.0);
    loop {
        let event = reader.read_event_into(&mut buffer)?;
        let mut length = 0;
        match &event {
            Event::Start(element) | Event::Empty(element) => match element.local_name().as_ref() {
                "table" => {
                    size += height * width;
                    (rows, height, width) = (0.0, 0.0, 0.0);
                }
                "table-row" => {
                    row_repeats = repeats(element, "table:number-rows-repeated");
                    (rows, columns) = (rows + row_repeats, 0.0);
                }
                "table-cell" | "covered-table-cell" => {
                    cell_repeats = repeats(element, "table:number-columns-repeated");
                    columns += cell_repeats;
                    if element.contains("value") || element.contains("formula") {
                        (height, width, length) = (rows, width.max(columns), element.len() / 8);
                    }
                }
                "s" => length = repeats(element, "text:c") as usize,
                _ => {}
            },
            Event::Text(text) => length = text.len(),
            Event::Eof => return Ok((size + height * width) as usize),
            _ => {}
        }
        size += (length / 32) as f64 * row_repeats * cell_repeats;
        buffer.clear();
    }
}

/// Adds a cell, unless it is out of order or the sheet outgrows its `room`.
fn put(cells: &mut Cells, (row, column): (usize, usize), value: &Data, room: usize) -> Option<()> {
    let mut text = String::new();
    // Writing to memory cannot fail.
    let _ = match value {
        Data::Empty => return Some(()),
        Data::Float(number) => text.write_str(&Cells::spelled(*number)),
        Data::DateTime(time) => push_time(&mut text, time),
        Data::DurationIso(iso) => match iso.parse::<jiff::SignedDuration>() {
            Ok(duration) => push_clock(&mut text, duration.as_secs_f64()),
            Err(_) => text.write_str(iso),
        },
        Data::DateTimeIso(iso) => text.write_str(iso.trim_end_matches("T00:00:00")),
        other => text.write_str(&other.to_string().replace(['\t', '\n', '\r'], " ")),
    };
    (row <= 1 << 20 && column <= 1 << 14).then_some(())?;
    cells.put(row + 1, column, &text)?;
    (cells.size() <= room).then_some(())
}

fn push_clock(text: &mut String, seconds: f64) -> std::fmt::Result {
    let seconds = seconds.round() as u64;
    write!(
        text,
        "{:02}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    )
}

fn push_time(text: &mut String, time: &ExcelDateTime) -> std::fmt::Result {
    let days = time.as_f64();
    if !(0.0..2e6).contains(&days) {
        return write!(text, "#{days}");
    }
    if time.is_duration() || days <= 1.0 {
        return push_clock(text, days * 86_400.0);
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    write!(text, "{year:04}-{month:02}-{day:02}")?;
    match (hour, minute, second, millisecond) {
        (0, 0, 0, 0) => Ok(()),
        (.., 0) => write!(text, "T{hour:02}:{minute:02}:{second:02}"),
        _ => write!(text, "T{hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    }
}
