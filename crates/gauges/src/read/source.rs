//! From a path to bytes, and from bytes to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_16BE, UTF_16LE};

use super::json;
use crate::error::{Cause, Place};
use crate::{Error, MAX_STEPS};

/// A pipe may never end. The longest series, at 40 bytes a row, has this size.
const MOST_PIPED: u64 = 2 << 30;
/// So much of the start of a file shows its format.
const HEAD: usize = 4096;

/// The name and the content of a file, or of standard input for `-`.
pub fn load(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let (name, read) = match path == Path::new("-") {
        true => (
            "standard input".to_owned(),
            within_limits(io::stdin().lock(), MOST_PIPED),
        ),
        false => {
            let most = if path.is_file() { u64::MAX } else { MOST_PIPED };
            let read = File::open(path).and_then(|file| within_limits(file, most));
            (path.display().to_string(), read)
        }
    };
    match read {
        Ok(Ok(bytes)) => Ok((name, bytes)),
        Ok(Err(reason)) => Err(Place::file(&name).refuse(Cause::Limit, reason)),
        Err(cause) => Err(Error::Io { file: name, cause }),
    }
}

/// All of `source`, or the limit that it passes.
fn within_limits(mut source: impl Read, most: u64) -> io::Result<Result<Vec<u8>, &'static str>> {
    let mut bytes = Vec::new();
    source.by_ref().take(HEAD as u64).read_to_end(&mut bytes)?;
    let (most, reason) = match json::is_json(&String::from_utf8_lossy(&bytes)) {
        true => (json::MOST_BYTES as u64, json::TOO_LARGE),
        false => (
            most,
            "a pipe may bring at most 2 GB; save the record as a file",
        ),
    };
    match () {
        () if bytes == [0; HEAD] => return Err(io::Error::other("this is not a text file")),
        // Read whole, a file takes just the memory that it needs.
        () if most == u64::MAX => source.read_to_end(&mut bytes)?,
        () => source.take(most).read_to_end(&mut bytes)?,
    };
    Ok(if bytes.len() as u64 > most {
        Err(reason)
    } else {
        Ok(bytes)
    })
}

/// The text of a file, in the encoding that its byte-order mark names or else the likeliest.
pub fn decode<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, Error> {
    let refuse = |cause, reason| Err(Place::line(name, 1).refuse(cause, reason));
    let is_line_end = |byte: &u8| *byte == b'\n';
    if bytes.len() > 2 * MAX_STEPS
        && bytes.iter().filter(|byte| is_line_end(byte)).count() > MAX_STEPS + 1
    {
        return refuse(
            Cause::Limit,
            "a series may have at most 50 million steps; split the file",
        );
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // The detector is slow, and learns nothing from rows of plain digits.
    let telling = bytes
        .split_inclusive(is_line_end)
        .filter(|line| !line.is_ascii());
    for line in telling.take(if bytes.is_ascii() { 0 } else { 1000 }) {
        detector.feed(&line[..line.len().min(1 << 16)], false);
    }
    let encoding = match bytes {
        // The detector does not know UTF-16, which some programs write without its mark.
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, ..] => UTF_16BE,
        // Without a Western domain to go by, it reads `m³/s` as `mł/s`.
        _ => detector.guess(Some(b"fr"), Utf8Detection::Allow),
    };
    let text = encoding.decode(bytes).0;
    if text.starts_with("%PDF") {
        return refuse(Cause::Layout, "the file is a PDF document, not a table");
    }
    match bare(&text).bytes().take(HEAD).any(|byte| byte == 0) {
        true => refuse(
            Cause::Layout,
            "the file is not text; save it as .csv or .xlsx",
        ),
        false => Ok(text),
    }
}

/// DOS ended a file with Ctrl-Z, and the Water Survey of Canada begins one with two marks.
pub fn bare(text: &str) -> &str {
    text.trim_end_matches(['\u{1a}', '\0'])
        .trim_start_matches('\u{feff}')
}
