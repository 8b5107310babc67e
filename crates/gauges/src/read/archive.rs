//! Files packed with gzip or zip.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::Error;
use crate::error::{Cause, Place, excerpt, listing};

/// A full sheet of a million rows and a few columns unpacks to about 250 MB.
const MOST_UNPACKED: u64 = 400 << 20;
/// Other parts of a workbook than its sheets are held in memory, at several times their size.
const MOST_HELD: u64 = 64 << 20;
/// Tables pack about tenfold; what packs far better is not one.
const MOST_PACKED: u64 = 100;

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The most that so many packed bytes may unpack to.
fn room(packed: usize) -> u64 {
    MOST_UNPACKED.min(MOST_PACKED * packed as u64 + (8 << 20))
}

pub fn damaged(file: &str, cause: impl std::fmt::Display) -> Error {
    let cause = excerpt(&cause.to_string());
    Place::file(file).refuse(
        Cause::Layout,
        format!("the workbook or archive is damaged: {cause}"),
    )
}

fn too_large(file: &str) -> Error {
    let reason = "it unpacks to more than a packed file may (400 MB, or 100 times its size); unpack it, or save the table as .csv";
    Place::file(file).refuse(Cause::Limit, reason)
}

/// The file inside a gzip file or a zip archive of one table. Any other comes back as it is, a
/// zipped workbook once its size has been checked.
pub fn unpacked(file: &str, mut bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    if bytes.starts_with(b"\x1F\x8B") {
        check_trailer(file, &bytes)?;
        bytes = gunzipped(&bytes)
            .map_err(|cause| damaged(file, cause))?
            .ok_or_else(|| too_large(file))?;
    }
    if !is_zip(&bytes) {
        return Ok(bytes);
    }
    let mut archive =
        ZipArchive::new(Cursor::new(&bytes[..])).map_err(|cause| damaged(file, cause))?;
    let names = measure(&mut archive, bytes.len()).map_err(|cause| damaged(file, cause))?;
    let names = names.ok_or_else(|| too_large(file))?;
    let of_a_workbook = |name: &String| {
        ["[Content_Types].xml", "content.xml"].contains(&name.as_str()) || name.starts_with("xl/")
    };
    if names.iter().any(of_a_workbook) {
        return Ok(bytes);
    }
    let with = |extensions: &[&str]| -> Vec<&String> {
        let fits = |name: &&String| {
            let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
            extensions.contains(&extension.as_str()) && !name.starts_with("__MACOSX")
        };
        names.iter().filter(fits).collect()
    };
    // Beside a table, JSON and XML are its metadata.
    let tables = with(&["csv", "txt", "tsv", "dat", "rdb", "zrx", "zrxp", "day"]);
    let found = if tables.is_empty() {
        with(&["json", "xml"])
    } else {
        tables
    };
    let [name] = found[..] else {
        let found = listing(names.iter().map(String::as_str));
        let reason = format!(
            "this is no workbook, nor an archive of one table: it holds {found}; unpack it"
        );
        return Err(Place::file(file).refuse(Cause::Layout, reason));
    };
    let mut content = Vec::new();
    let mut entry = archive
        .by_name(name)
        .map_err(|cause| damaged(file, cause))?;
    entry
        .read_to_end(&mut content)
        .map_err(|cause| damaged(file, cause))?;
    match is_zip(&content) {
        true => Err(damaged(file, "its table is an archive again")),
        false => Ok(content),
    }
}

/// Unpacking 400 MB to find a file too large takes seconds, so the size that gzip notes at its end is believed.
fn check_trailer(file: &str, bytes: &[u8]) -> Result<(), Error> {
    let noted = bytes
        .last_chunk()
        .map_or(0, |size| u32::from_le_bytes(*size));
    if room(bytes.len()) < MOST_UNPACKED || u64::from(noted) <= MOST_UNPACKED {
        return Ok(());
    }
    let reason =
        "it is cut off, or unpacks to more than the 400 MB that a packed file may; unpack it";
    Err(Place::file(file).refuse(Cause::Limit, reason))
}

/// The content, unless it is too large. That is found out before it takes any memory.
fn gunzipped(bytes: &[u8]) -> io::Result<Option<Vec<u8>>> {
    let most = room(bytes.len());
    let size = io::copy(
        &mut MultiGzDecoder::new(bytes).take(most + 1),
        &mut io::sink(),
    )?;
    if size > most {
        return Ok(None);
    }
    let mut content = Vec::with_capacity(size as usize);
    MultiGzDecoder::new(bytes).read_to_end(&mut content)?;
    Ok(Some(content))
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
        held = held.saturating_add(
            if name.ends_with(".xml") && !name.contains("worksheets/") && name.starts_with("xl/") {
                part.size()
            } else {
                0
            },
        );
        names.push(name);
    }
    if total > room(packed) || held > MOST_HELD {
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
