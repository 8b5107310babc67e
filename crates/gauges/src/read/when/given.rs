//! The time columns and the format that the caller names.

use super::{Date, When};
use crate::Settings;
use crate::error::listing;
use crate::file::folded;
use crate::read::layout::Layout;
use crate::read::names;
use crate::read::number::is_number;
use crate::read::records::Record;
use crate::time::stamp::Stamp;
use crate::time::time_unit;
use crate::unit::split_header;

/// A time may be spread over so many columns: year to second.
const MOST_PARTS: usize = 6;

impl When {
    /// The time columns of a table, or why there are none. The settings hold for every file of a
    /// run, so a table that they do not fit is read without them if it can be, with a warning.
    pub fn of(layout: &Layout<'_>, settings: &Settings) -> Result<(Self, Option<String>), String> {
        if settings.time_columns.is_empty() && settings.time_format.is_none() {
            return Ok((Self::search(layout, &[])?, None));
        }
        let misfit = match Self::given(layout, settings) {
            Ok(when) => return Ok((when, None)),
            Err(misfit) => misfit,
        };
        let reads = |when: &Self| {
            (layout.sample.iter().take(1))
                .all(|row| when.read(row, 0, &mut String::new()).is_some())
        };
        let when = Self::search(layout, &[])
            .ok()
            .filter(reads)
            .ok_or(misfit.as_str())?;
        let header = &layout.headers[when.main()];
        Ok((
            when,
            Some(format!(
                "{misfit}; the times are read from `{header}` as they stand"
            )),
        ))
    }

    fn given(layout: &Layout<'_>, settings: &Settings) -> Result<Self, String> {
        let names = settings
            .time_columns
            .iter()
            .flat_map(|list| match column(layout, list) {
                Ok(_) => vec![list.as_str()],
                Err(_) => list.split(',').collect(),
            });
        let columns: Vec<usize> = names
            .map(|name| column(layout, name))
            .collect::<Result<_, _>>()?;
        let Some(format) = &settings.time_format else {
            return Self::search(layout, &columns);
        };
        let first = layout.sample.first().ok_or("the table has no rows")?;
        if let Some(unit) = time_unit(format) {
            let named = layout
                .headers
                .iter()
                .position(|header| names::is_time(header));
            let at = columns.first().copied().or(named).unwrap_or(0);
            let is_bare = layout
                .headers
                .get(at)
                .is_some_and(|header| names::elapsed_unit(header).is_none());
            return match is_bare && is_number(first.cell(at)) {
                true => Ok(Self::plain(Date::Elapsed(at, unit))),
                false => Err(format!(
                    "--time-format {format} is for plain numbers that name no unit"
                )),
            };
        }
        let width = layout.headers.len().min(64);
        let runs = (1..=MOST_PARTS)
            .flat_map(|count| (count..=width).map(move |end| (end - count..end).collect()));
        let candidates: Vec<Vec<usize>> = if columns.is_empty() {
            runs.collect()
        } else {
            vec![columns]
        };
        match candidates
            .iter()
            .find(|columns| formatted(first, columns, format).is_some())
        {
            Some(columns) => Ok(Self::plain(Date::Formatted(
                columns.clone(),
                format.clone(),
            ))),
            None => Err(format!(
                "--time-format `{format}` fits no time in line {}, which holds {}",
                first.line,
                listing(first.filled())
            )),
        }
    }
}

/// The column of this header, or of this number.
fn column(layout: &Layout<'_>, name: &str) -> Result<usize, String> {
    let (headers, wanted) = (&layout.headers, folded(name));
    let fits =
        |header: &String| folded(header) == wanted || folded(split_header(header).0) == wanted;
    let by_number = name
        .trim()
        .parse::<usize>()
        .ok()
        .filter(|number| (1..=headers.len()).contains(number));
    let found = headers
        .iter()
        .position(fits)
        .or(by_number.map(|number| number - 1));
    found.ok_or_else(|| {
        let headers = listing(headers.iter().map(String::as_str));
        format!("--time-columns names `{name}`, but the columns are {headers}")
    })
}

pub fn formatted<'a>(row: &Record, columns: &[usize], format: &str) -> Option<Stamp<'a>> {
    let cells: Vec<&str> = columns.iter().map(|at| row.cell(*at)).collect();
    Stamp::formatted(&cells.join(" "), format)
}
