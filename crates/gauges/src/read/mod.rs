//! From the bytes of a file to its series.

pub mod names;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Cause, Place};
use crate::series::Rows;
use crate::time::spelling::{Count, Pattern};
use crate::time::stamp::Stamp;
use crate::time::{Frame, HOUR, SECOND, time_unit};
use crate::{DateOrder, Error, GaugeFile, Series, Settings, Zone};

/// The name and the content of a file, or of standard input for `-`.
pub fn load(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let file = path.display().to_string();
    let mut bytes = Vec::new();
    let read = match file.as_str() {
        "-" => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut f| f.read_to_end(&mut bytes)),
    };
    match read {
        Ok(_) => Ok((file, bytes)),
        Err(cause) => Err(Error::Io { file, cause }),
    }
}

/// Whether a spreadsheet would run `text`, once any guarding apostrophes are gone.
pub fn starts_like_a_formula(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['\t', '\r']) || bare.trim_start().starts_with(['=', '+', '-', '@'])
}

pub fn gauge_file(name: &str, bytes: Vec<u8>, _: &Settings) -> Result<GaugeFile, Error> {
    let table = crate::TextTable::from_bytes(name, bytes)?;
    let header = &table.headers()[0];
    let unit = header
        .rsplit_once('_')
        .and_then(|(_, unit)| time_unit(unit));
    let (mut times, mut lines, mut offset) = (Vec::new(), Vec::new(), None);
    for row in 0..table.len() {
        let text = table.cell(row, 0);
        let time = match unit {
            Some(unit) => (text.parse().ok())
                .map(|n: f64| (n * (unit / SECOND) as f64).round() as i64 * SECOND),
            None => Stamp::parse(text).and_then(|stamp| {
                offset = stamp.offset;
                Some(stamp.wall(DateOrder::YearFirst)? - offset.unwrap_or(0))
            }),
        };
        let refuse = || {
            Place::line(name, table.line(row))
                .refuse(Cause::Time, format!("`{text}` is not the next time"))
        };
        times.push(
            time.filter(|time| times.last().is_none_or(|last| time > last))
                .ok_or_else(refuse)?,
        );
        lines.push(table.line(row) as u32);
    }
    let samples: Vec<String> = (0..table.len().min(9))
        .map(|row| table.cell(row, 0).to_owned())
        .collect();
    let pattern = Pattern::learn(&samples, DateOrder::YearFirst).unwrap_or(Pattern::iso(HOUR, ""));
    let rows = Arc::new(Rows {
        file: name.to_owned(),
        header: header.clone(),
        frame: match (unit, offset) {
            (Some(unit), _) => Frame::Elapsed(Count::exact(unit)),
            (_, Some(offset)) => Frame::zoned(pattern, Zone::fixed(offset)),
            _ => Frame::Naive(pattern),
        },
        step: times.windows(2).map(|pair| pair[1] - pair[0]).min(),
        times,
        lines,
        warnings: Vec::new(),
    });
    let column = |at: usize| {
        Ok(Series::new(
            &table.headers()[at],
            rows.clone(),
            table.numbers(at)?,
        ))
    };
    Ok(GaugeFile {
        name: name.to_owned(),
        format: "table",
        header_line: Some(1),
        series: (1..table.headers().len())
            .map(column)
            .collect::<Result<_, Error>>()?,
    })
}
