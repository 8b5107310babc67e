//! A large CSV file of flows, as programs write them: a header, then a time and plain numbers in each row.
//!
//! Whatever is not as plain as that is left to the reader of tables, which holds the whole file.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Records, Wide};
use crate::error::{Cause, excerpt};
use crate::read::number::is_usual_code;
use crate::{DecimalMark, Error, GaugeFile, HeldContent, MAX_STEPS, Period, Place, Settings};

/// A smaller or narrower file is simply held.
const SMALLEST_BYTES: u64 = 16 << 20;
const FEWEST_SERIES: usize = 64;
/// The rows that show the reader of tables what the columns are.
const TRIAL_ROWS: usize = 3;
/// The bytes of one line: room for a million series.
const LONGEST_LINE: u64 = 64 << 20;

struct Lines {
    path: PathBuf,
    headers: Vec<String>,
    /// Where each row begins, and where the last ends.
    offsets: Vec<u64>,
    missing: Vec<f64>,
}

/// `None` unless the file is large and plain. Its faults are for the reader of tables to name.
pub(super) fn wide(path: &Path, settings: &Settings) -> Option<Wide> {
    let is_told = settings.time_format.is_some() || settings.header_line.is_some();
    (!is_told && settings.time_columns.is_empty()).then_some(())?;
    let about = path.metadata().ok().filter(|about| about.is_file())?;
    (about.len() >= SMALLEST_BYTES && settings.decimal != Some(DecimalMark::Comma)).then_some(())?;
    let (name, mut source) = (
        path.display().to_string(),
        BufReader::new(File::open(path).ok()?),
    );
    let mut next = |line: &mut Vec<u8>| {
        line.clear();
        let length = source
            .by_ref()
            .take(LONGEST_LINE)
            .read_until(b'\n', line)
            .ok()?;
        Some(length as u64).filter(|&length| length < LONGEST_LINE)
    };
    let (mut head, mut line) = (Vec::new(), Vec::new());
    let mut offsets = vec![next(&mut head)?];
    let count = commas(&head);
    (count >= FEWEST_SERIES).then_some(())?;
    let mut times = format!("{},record\n", split_time(&head)?.0);
    while let length @ 1.. = next(&mut line)? {
        let (time, cells) = split_time(&line)?;
        let is_plain =
            |byte: u8| (b'+'..=b'9').contains(&byte) & (byte != b'/') | (byte | 0x20 == b'e');
        let are_plain = cells.iter().fold(true, |all, &byte| all & is_plain(byte));
        (are_plain && commas(&line) == count && offsets.len() <= MAX_STEPS).then_some(())?;
        times += &format!("{time},{}\n", offsets.len() - 1);
        if offsets.len() <= TRIAL_ROWS {
            head.extend_from_slice(&line);
        }
        offsets.push(offsets[offsets.len() - 1] + length);
    }
    let trial = GaugeFile::from_bytes(&name, head, settings).ok()?;
    let flows: Vec<_> = trial
        .series()
        .iter()
        .map(|one| one.flow().ok())
        .collect::<Option<_>>()?;
    let table = crate::join(&flows, settings)
        .ok()
        .filter(|_| flows.len() == count)?;
    let unit = table.columns()[0].unit()?;
    table
        .columns()
        .iter()
        .all(|it| it.unit() == Some(unit))
        .then_some(())?;
    let lines = Lines {
        path: path.to_owned(),
        headers: flows.iter().map(|one| one.header().to_owned()).collect(),
        offsets,
        missing: settings.missing_numbers(),
    };
    // A header that is all name may end as a unit does.
    let id = |one: &crate::Series| match one.stated_unit() {
        Some(_) => one.name().to_owned(),
        None => one.header().to_owned(),
    };
    let (times, ids) = (HeldContent::Text(times), flows.iter().map(id).collect());
    let mut wide = Wide::numbered(&name, times, ids, Arc::new(lines), settings).ok()?;
    wide.unit = unit;
    wide.with_period(settings.period.unwrap_or(Period::Instant))
        .ok()
}

fn commas(line: &[u8]) -> usize {
    line.iter().filter(|&&byte| byte == b',').count()
}

/// The first cell of a line, and the others without the line's end.
fn split_time(line: &[u8]) -> Option<(&str, &[u8])> {
    let comma = line.iter().position(|&byte| byte == b',')?;
    let time = std::str::from_utf8(&line[..comma]).ok()?;
    Some((time, line[comma + 1..].trim_ascii_end()))
}

impl Records for Lines {
    fn read(&self, records: Range<usize>, columns: &[usize], out: &mut [f64]) -> Result<(), Error> {
        let file = self.path.display().to_string();
        let refused = |cause| Error::Io {
            file: file.clone(),
            cause,
        };
        let mut source = File::open(&self.path).map_err(refused)?;
        (source.seek(SeekFrom::Start(self.offsets[records.start]))).map_err(refused)?;
        let (mut source, mut line) = (BufReader::with_capacity(1 << 16, source), Vec::new());
        for (record, row) in records.zip(out.chunks_exact_mut(columns.len())) {
            line.resize(
                (self.offsets[record + 1] - self.offsets[record]) as usize,
                0,
            );
            source.read_exact(&mut line).map_err(refused)?;
            let mut cells = line.trim_ascii_end().split(|&byte| byte == b',').skip(1);
            let mut passed = 0;
            for (&column, value) in columns.iter().zip(row) {
                let cell = cells.nth(column - passed).unwrap_or_default();
                passed = column + 1;
                *value = match fast_float2::parse::<f64, _>(cell) {
                    Ok(code) if code < 0.0 && is_usual_code(code) => f64::NAN,
                    Ok(code) if self.missing.contains(&code) => f64::NAN,
                    Ok(number) => number,
                    Err(_) if cell.iter().all(|byte| b"-.".contains(byte)) => f64::NAN,
                    Err(_) => {
                        let place = Place::line(&file, record + 2).column(&self.headers[column]);
                        let text = excerpt(&String::from_utf8_lossy(cell));
                        return Err(place.refuse(Cause::Value, format!("`{text}` is not a number")));
                    }
                };
            }
        }
        Ok(())
    }
}
