//! From a path to bytes, and from bytes to text.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Cause, Place};
use crate::{Error, MAX_STEPS};

const PIECE: usize = 1 << 20;

/// The name and the content of a file, or of standard input for `-`.
pub fn load(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let piped = path == Path::new("-");
    let name = match piped {
        true => "standard input".to_owned(),
        false => path.display().to_string(),
    };
    let mut bytes = Vec::new();
    let within_limit = match piped {
        true => stream(io::stdin().lock(), Some(&mut bytes)),
        false => File::open(path).and_then(|file| whole_file(file, &mut bytes)),
    };
    match within_limit {
        Ok(true) => Ok((name, bytes)),
        Ok(false) => {
            let reason = "a series may have at most 50 million steps; split the file";
            Err(Place::line(&name, MAX_STEPS + 2).refuse(Cause::Limit, reason))
        }
        Err(cause) => Err(Error::Io { file: name, cause }),
    }
}

fn whole_file(mut file: File, bytes: &mut Vec<u8>) -> io::Result<bool> {
    let about = file.metadata()?;
    if !about.is_file() {
        return stream(file, Some(bytes));
    }
    // A file with too many rows is refused before it takes any memory.
    if about.len() > 2 * MAX_STEPS as u64 {
        if !stream(&file, None)? {
            return Ok(false);
        }
        file.rewind()?;
    }
    file.read_to_end(bytes).map(|_| true)
}

/// Reads to the end, unless there are more lines than a header and the longest series.
fn stream(mut source: impl Read, mut kept: Option<&mut Vec<u8>>) -> io::Result<bool> {
    let (mut piece, mut lines) = (Vec::with_capacity(PIECE), 0);
    while lines <= MAX_STEPS + 1 {
        piece.clear();
        if source.by_ref().take(PIECE as u64).read_to_end(&mut piece)? == 0 {
            return Ok(true);
        }
        // Counting in single bytes lets the compiler use its widest instructions.
        let count = |run: &[u8]| {
            run.iter()
                .fold(0, |n: u8, b| n.wrapping_add(u8::from(*b == b'\n')))
        };
        lines += piece
            .chunks(128)
            .map(|run| usize::from(count(run)))
            .sum::<usize>();
        if let Some(kept) = &mut kept {
            kept.try_reserve(piece.len())?;
            kept.extend_from_slice(&piece);
        }
        if piece.len() == PIECE && piece.iter().all(|byte| *byte == 0) {
            return Err(io::Error::other("this is not a text file"));
        }
    }
    Ok(false)
}

/// The text of a file in UTF-8, UTF-16, the encoding that it declares, or else Windows-1252.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<String, Error> {
    let head = &bytes[..bytes.len().min(4096)];
    let foreign: [(&[u8], &str); 3] = [
        (
            b"\xD0\xCF\x11\xE0",
            "an old or locked Excel workbook; save it as .xlsx or .csv",
        ),
        (
            b"\x1F\x8B",
            "compressed; unpack it, as in `gunzip -c FILE | reachcast ... -`",
        ),
        (b"%PDF", "a PDF document, not a table"),
    ];
    let refuse =
        |what: &str| Err(Place::line(name, 1).refuse(Cause::Layout, format!("the file is {what}")));
    if let Some((_, what)) = foreign.iter().find(|(mark, _)| head.starts_with(mark)) {
        return refuse(what);
    }
    let zeros = |first: usize| {
        head.iter()
            .skip(first)
            .step_by(2)
            .filter(|b| **b == 0)
            .count()
    };
    let encoding = match Encoding::for_bom(head) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > head.len() / 4 => UTF_16LE,
        None if zeros(0) > head.len() / 4 => UTF_16BE,
        None => UTF_8,
    };
    let declared = declared_encoding(head);
    let mut text = match encoding == UTF_8 {
        true => String::from_utf8(bytes).unwrap_or_else(|not_utf8| {
            let bytes = not_utf8.as_bytes();
            let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
            declared
                .unwrap_or(WINDOWS_1252)
                .decode_without_bom_handling(bytes)
                .0
                .into_owned()
        }),
        false => encoding.decode_without_bom_handling(&bytes).0.into_owned(),
    };
    // DOS ended a file with Ctrl-Z, and the Water Survey of Canada begins one with two marks.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    match text.bytes().take(4096).any(|byte| byte == 0) {
        true => refuse("not text; save it as .csv or .xlsx"),
        false => Ok(text),
    }
}

fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let declaration = head.strip_prefix("<?xml")?.split_once("?>")?.0;
    let label = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_single_byte())
}
