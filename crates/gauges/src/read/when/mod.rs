//! The time of a row, from the one or more columns that hold it.

mod across;
mod given;
mod search;

pub use across::numbered;

use super::number;
use super::records::Record;
use crate::DateOrder;
use crate::time::stamp::{Stamp, clock_time, hours_and_minutes, month_named, time_of_day};
use crate::time::zone::fixed_offset;
use crate::time::{DAY, FARTHEST, SECOND, midnight, time_unit};

/// 1970-01-01 as a spreadsheet counts it.
pub const SERIAL_1970: f64 = 25_569.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Date {
    /// A date, with or without its time.
    Cell(usize),
    /// The day counts from New Year if there is no month.
    Parts {
        year: usize,
        month: Option<usize>,
        day: usize,
    },
    /// A row for each year and day of the month, and these columns for the months.
    MonthsAcross {
        year: usize,
        day: usize,
        columns: Vec<usize>,
    },
    /// A row for each year and month, and these columns for the days.
    DaysAcross {
        year: usize,
        month: usize,
        columns: Vec<usize>,
    },
    /// A row for each month, dated its first day, and these columns for the days.
    DaysAfter {
        at: usize,
        /// Which of the three numbers of the date is the day.
        order: DateOrder,
        columns: Vec<usize>,
    },
    /// These columns, with a space between them, in a format that the caller gave.
    Formatted(Vec<usize>, String),
    /// Days as a spreadsheet counts them.
    Serial(usize),
    /// Since 1970 in UTC, in units of so many microseconds.
    Unix(usize, i64),
    /// In units of so many microseconds.
    Elapsed(usize, i64),
    /// Hours and minutes with no date.
    Clock(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Time {
    Cell(usize),
    Parts {
        hour: usize,
        minute: Option<usize>,
        second: Option<usize>,
    },
    /// `630` for 06:30.
    Packed(usize),
    ShareOfDay(usize),
}

/// The time of one record.
pub enum Moment<'a> {
    Stamp(Stamp<'a>),
    /// Microseconds, and the decimals that were written.
    Elapsed(i64, u8),
}

#[derive(Clone, Debug)]
pub struct When {
    pub date: Date,
    time: Option<Time>,
    zone: Option<usize>,
    /// A column of years, beside dates whose own have two digits.
    year: Option<usize>,
    /// A column for each time of day, and these times.
    hours: (Vec<usize>, Vec<i64>),
}

impl When {
    /// The column that a message about the time names.
    pub fn main(&self) -> usize {
        match self.date {
            Date::Cell(at)
            | Date::Serial(at)
            | Date::Unix(at, _)
            | Date::Elapsed(at, _)
            | Date::DaysAfter { at, .. }
            | Date::Clock(at) => at,
            Date::Formatted(ref columns, _) => columns[0],
            Date::Parts { year, .. }
            | Date::MonthsAcross { year, .. }
            | Date::DaysAcross { year, .. } => year,
        }
    }

    /// Every column that is part of the time.
    pub fn columns(&self) -> Vec<usize> {
        let date = match self.date {
            Date::Formatted(ref columns, _) => return columns.clone(),
            Date::Parts { month, day, .. } => [month, Some(day)],
            Date::MonthsAcross { day: other, .. } | Date::DaysAcross { month: other, .. } => {
                [Some(other), None]
            }
            _ => [None, None],
        };
        let time = match self.time {
            Some(Time::Parts {
                hour,
                minute,
                second,
            }) => [Some(hour), minute, second],
            Some(Time::Cell(at) | Time::Packed(at) | Time::ShareOfDay(at)) => {
                [Some(at), None, None]
            }
            None => [None; 3],
        };
        [Some(self.main())]
            .into_iter()
            .chain(date)
            .chain(time)
            .chain([self.zone, self.year])
            .flatten()
            .collect()
    }

    /// The columns of a table that has a month, a day or an hour in each.
    pub fn across(&self) -> &[usize] {
        match &self.date {
            Date::MonthsAcross { columns, .. }
            | Date::DaysAcross { columns, .. }
            | Date::DaysAfter { columns, .. } => columns,
            _ => &self.hours.0,
        }
    }

    /// Whether the date and the time of day stand in one cell.
    pub fn is_one_cell(&self) -> bool {
        self.time.is_none()
            && self.year.is_none()
            && self.across().is_empty()
            && !matches!(self.date, Date::Parts { .. } | Date::Formatted(..))
    }

    /// The time of `row`, or of its `nth` column [across](Self::across). `above` is the last date
    /// that was written, for tables that give it once a day.
    #[inline]
    pub fn read<'a>(
        &self,
        row: &'a Record,
        nth: usize,
        above: &'a mut String,
    ) -> Option<Moment<'a>> {
        let whole = |at: usize| {
            let value = number::parse(row.cell(at))?.0;
            (value.fract() == 0.0 && (0.0..10_000.0).contains(&value)).then_some(value as i64)
        };
        let year = |at: usize| whole(at).filter(|year| *year >= 1000);
        let month = |at: usize| whole(at).or_else(|| month_named(row.cell(at)));
        let mut stamp = match self.date {
            Date::Cell(at) => match self.time {
                Some(Time::Cell(clock)) => {
                    if !(row.cell(at).is_empty() && row.cell(clock).contains(':')) {
                        row.cell(at).clone_into(above);
                    }
                    Stamp::parse(above)?
                }
                _ => Stamp::parse(row.cell(at))?,
            },
            Date::Formatted(ref columns, ref format) => given::formatted(row, columns, format)?,
            Date::DaysAfter { at, order, .. } => {
                let (year, month, _) = across::first_of_month(row.cell(at), order)?;
                Stamp::settled([year, month, nth as i64 + 1])
            }
            Date::Elapsed(at, unit) => return elapsed(row.cell(at), unit),
            Date::Clock(at) => return Some(Moment::Elapsed(hours_and_minutes(row.cell(at))?, 0)),
            Date::Parts {
                year: y,
                month: Some(m),
                day,
            } => Stamp::settled([year(y)?, month(m)?, whole(day)?]),
            Date::Parts {
                year: y,
                month: None,
                day,
            } => {
                let (year, day) = (year(y)?, whole(day)?);
                let stamp = Stamp::at(midnight(year, 1, 1)? + (day - 1) * DAY);
                // Day 366 of a common year becomes a date that does not exist either.
                if stamp.numbers[0] == year {
                    stamp
                } else {
                    Stamp::settled([year, 12, day - 334])
                }
            }
            Date::MonthsAcross { year: y, day, .. } => {
                Stamp::settled([year(y)?, nth as i64 + 1, whole(day)?])
            }
            Date::DaysAcross {
                year: y, month: m, ..
            } => Stamp::settled([year(y)?, month(m)?, nth as i64 + 1]),
            Date::Serial(at) => {
                let days = number::parse(row.cell(at))?.0;
                Stamp::at(
                    to_time((days - SERIAL_1970) * 86_400e3, 1000)
                        .filter(|_| (61.0..1e6).contains(&days))?,
                )
            }
            Date::Unix(at, unit) => {
                let time = to_time(number::parse(row.cell(at))?.0 * unit as f64 / 1e3, 1000)?;
                Stamp::in_utc(time)
            }
        };
        if let Some(year) = self.year.and_then(year) {
            stamp = stamp.near(year);
        }
        if let Some(time) = self.hours.1.get(nth) {
            stamp.time = Some(*time);
        }
        if let Some(time) = self.time {
            let number = |at: usize| number::parse(row.cell(at)).map(|(value, _)| value);
            let part = |at: Option<usize>| at.map_or(Some(0), whole);
            let since_midnight = match time {
                Time::Cell(at) if row.cell(at) == "--:--" => None,
                Time::Cell(at) => {
                    let (time, offset) = clock_time(row.cell(at))?;
                    stamp.offset = offset.or(stamp.offset);
                    Some(time)
                }
                Time::Parts {
                    hour,
                    minute,
                    second,
                } => {
                    let rest = time_of_day(0, part(minute)?, part(second)? * SECOND)?;
                    Some(to_time(number(hour)? * 3600.0, SECOND)? + rest)
                }
                Time::Packed(at) => Some(time_of_day(whole(at)? / 100, whole(at)? % 100, 0)?),
                Time::ShareOfDay(at) => Some(to_time(number(at)? * 86_400.0, SECOND)?),
            };
            since_midnight
                .is_none_or(|time| (0..=DAY).contains(&time))
                .then_some(())?;
            stamp.time = since_midnight;
        }
        match self.zone.map(|at| row.cell(at)) {
            None | Some("") => {}
            Some(place) if place.contains('/') => stamp.place = Some(place),
            Some(zone) => stamp.offset = Some(fixed_offset(zone)?),
        }
        Some(Moment::Stamp(stamp))
    }
}

/// `count` rounded to a whole number, times `unit`.
fn to_time(count: f64, unit: i64) -> Option<i64> {
    ((count * unit as f64).abs() < FARTHEST as f64).then(|| count.round() as i64 * unit)
}

/// The decimals that a number was written with; with an exponent, as good as all.
pub fn decimals(number: &str) -> u8 {
    let digits = number.bytes().rev().take_while(u8::is_ascii_digit).count();
    match number.as_bytes()[..number.len() - digits] {
        [.., b'.' | b','] => digits.min(99) as u8,
        [.., b'e' | b'E'] | [.., b'e' | b'E', b'+' | b'-'] => 99,
        _ => 0,
    }
}

fn elapsed<'a>(cell: &str, unit: i64) -> Option<Moment<'a>> {
    let (text, count) = match fast_float2::parse::<f64, _>(cell) {
        Ok(count) => (cell, count),
        Err(_) => {
            let same_unit =
                |(_, word): &(&str, &str)| time_unit(&word.to_lowercase()) == Some(unit);
            let text = number::split_unit(cell)
                .filter(same_unit)
                .map_or(cell, |parts| parts.0);
            (text, number::parse(text)?.0)
        }
    };
    Some(Moment::Elapsed(
        to_time(count * unit as f64, 1)?,
        decimals(text),
    ))
}
