//! Excel workbooks and zip archives, as text for the general reader.

use std::fmt::Write;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::source::decode;
use crate::Error;
use crate::error::{Cause, Place, excerpt, listing};

/// A full sheet of a million rows and a few columns unpacks to about 250 MB.
const MOST_UNPACKED: u64 = 400 << 20;
/// Other parts than sheets are held in memory, at several times their size.
const MOST_HELD: u64 = 64 << 20;
/// Tables pack about tenfold; what packs far better is not one.
const MOST_PACKED: u64 = 100;

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The name and the text of each visible sheet, or of the one file in a plain archive.
pub fn sheets(file: &str, bytes: &[u8]) -> Result<Vec<(String, String)>, Error> {
    let damaged = |cause: &dyn std::fmt::Display| {
        let reason = format!(
            "the workbook or archive is damaged: {}",
            excerpt(&cause.to_string())
        );
        Place::file(file).refuse(Cause::Layout, reason)
    };
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
    let Some(names) = measure(&mut archive, bytes.len()).map_err(|cause| damaged(&cause))? else {
        let reason = "it unpacks to more than a workbook may (400 MB, or 100 times its size); save the table as .csv";
        return Err(Place::file(file).refuse(Cause::Limit, reason));
    };
    if names
        .iter()
        .any(|name| name == "[Content_Types].xml" || name.starts_with("xl/"))
    {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
        let shown = workbook
            .sheets_metadata()
            .iter()
            .filter(|s| s.visible == SheetVisible::Visible && s.typ == SheetType::WorkSheet);
        let names: Vec<String> = shown.map(|sheet| sheet.name.clone()).take(256).collect();
        let mut room = MOST_UNPACKED.min(MOST_PACKED * bytes.len() as u64 + MOST_HELD) as usize / 2;
        let sheet = |name: String| match sheet_text(&mut workbook, &name, &mut room) {
            Ok(Some(text)) => Ok((name, text)),
            Ok(None) => Err(Place::file(file).refuse(
                Cause::Limit,
                format!("the sheet `{name}` is too large or too sparse; save the table as .csv"),
            )),
            Err(cause) => Err(damaged(&cause)),
        };
        return names.into_iter().map(sheet).collect();
    }
    let is_table = |name: &&String| {
        let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
        ["csv", "txt", "tsv", "dat", "rdb", "zrx", "zrxp", "day"].contains(&extension.as_str())
            && !name.starts_with("__MACOSX")
    };
    let [name] = names.iter().filter(is_table).collect::<Vec<_>>()[..] else {
        let found = listing(names.iter().map(String::as_str));
        let reason = format!(
            "this is no .xlsx workbook, nor an archive of one table: it holds {found}; unpack it, or save as .xlsx or .csv"
        );
        return Err(Place::file(file).refuse(Cause::Layout, reason));
    };
    let mut content = Vec::new();
    let mut entry = archive.by_name(name).map_err(|cause| damaged(&cause))?;
    entry
        .read_to_end(&mut content)
        .map_err(|cause| damaged(&cause))?;
    Ok(vec![(name.clone(), decode(file, content)?)])
}

/// The names of the parts, unless they unpack to too much.
fn measure(
    archive: &mut ZipArchive<Cursor<&[u8]>>,
    packed: usize,
) -> io::Result<Option<Vec<String>>> {
    let (mut names, mut total, mut held) = (Vec::new(), 0_u64, 0_u64);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index)?;
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        total = total.saturating_add(part.size());
        held = held.saturating_add(if name.ends_with(".xml") && !name.contains("worksheets/") {
            part.size()
        } else {
            0
        });
        names.push(name);
    }
    if total > MOST_UNPACKED.min(MOST_PACKED * packed as u64 + (8 << 20)) || held > MOST_HELD {
        return Ok(None);
    }
    // The sizes are the archive's own claim, so each part is unpacked to see that it holds.
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let size = part.size();
        if io::copy(&mut part.take(size + 1), &mut io::sink())? > size {
            return Ok(None);
        }
    }
    Ok(Some(names))
}

/// A sheet with tabs between its cells and one line for each row, unless it needs more `room`.
fn sheet_text(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    room: &mut usize,
) -> Result<Option<String>, calamine::XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(name)?;
    let (mut text, mut row, mut column, mut width) = (String::new(), 0, 0, 0);
    while let Some(cell) = cells.next_cell()? {
        let (to_row, to_column) = cell.get_position();
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        let in_order = to_row > row || (to_row == row && (to_column > column || text.is_empty()));
        if !in_order || to_row > 1 << 20 || to_column > 1 << 14 || text.len() > *room {
            return Ok(None);
        }
        if to_row > row {
            // A sheet leaves out empty cells, so a short row is not a cut one.
            text.extend(
                (column..width)
                    .map(|_| '\t')
                    .chain((row..to_row).map(|_| '\n')),
            );
            (row, column) = (to_row, 0);
        }
        text.extend((column..to_column).map(|_| '\t'));
        (column, width) = (to_column, width.max(to_column));
        push_cell(&mut text, cell.get_value());
    }
    text.extend((column..width).map(|_| '\t').chain(['\n']));
    *room = room.saturating_sub(text.len());
    Ok(Some(text))
}

fn push_cell(text: &mut String, value: &DataRef<'_>) {
    let words = |words: &str| match words.replace(['\t', '\n', '\r'], " ") {
        line if line.contains('"') => format!("\"{}\"", line.replace('"', "\"\"")),
        line => line,
    };
    // Writing to memory cannot fail.
    let _ = match value {
        DataRef::Int(number) => write!(text, "{number}"),
        // A fourth decimal shows that the point sets off no thousands.
        DataRef::Float(number) if super::when::decimals(&number.to_string()) == 3 => {
            write!(text, "{number}0")
        }
        DataRef::Float(number) => write!(text, "{number}"),
        DataRef::SharedString(content) => text.write_str(&words(content)),
        DataRef::String(content)
        | DataRef::DateTimeIso(content)
        | DataRef::DurationIso(content) => text.write_str(&words(content)),
        DataRef::DateTime(time) => push_time(text, time),
        DataRef::Bool(truth) => write!(text, "{truth}"),
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::Empty => Ok(()),
    };
}

fn push_time(text: &mut String, time: &ExcelDateTime) -> std::fmt::Result {
    let days = time.as_f64();
    if !(0.0..2e6).contains(&days) {
        return write!(text, "#{days}");
    }
    if time.is_duration() || days <= 1.0 {
        let seconds = (days * 86_400.0).round() as u64;
        return write!(
            text,
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    write!(text, "{year:04}-{month:02}-{day:02}")?;
    match (hour, minute, second, millisecond) {
        (0, 0, 0, 0) => Ok(()),
        (.., 0) => write!(text, "T{hour:02}:{minute:02}:{second:02}"),
        _ => write!(text, "T{hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    }
}
