//! Which columns of a table hold the time, and reading it from a row.

use super::layout::{Layout, looks_dated, telling};
use super::names::{self, is_one_of};
use super::number::{self, is_number};
use super::records::Record;
use crate::time::stamp::{Stamp, clock_time, hours_and_minutes, month_named, time_of_day};
use crate::time::zone::fixed_offset;
use crate::time::{DAY, FARTHEST, SECOND, civil, time_unit};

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
}

impl When {
    /// The time columns of a table, or why there are none.
    pub fn of(layout: &Layout<'_>) -> Result<Self, String> {
        let columns = Columns(layout);
        let dated = columns
            .dated()
            .map(Date::Cell)
            .or_else(|| columns.in_parts());
        let time = dated.as_ref().and_then(|date| columns.time_beside(date));
        let timed =
            time.is_some() || matches!(dated, Some(Date::Cell(at)) if columns.has_own_time(at));
        let elapsed = columns
            .elapsed()
            .filter(|date| !timed && (dated.is_none() || columns.says_elapsed(date)));
        let date = match elapsed.or(dated) {
            Some(date) => date,
            None => columns.counted()?,
        };
        let time =
            time.or_else(|| matches!(date, Date::Serial(_)).then(|| columns.time_beside(&date))?);
        let zone = columns
            .named(names::is_zone)
            .filter(|_| !matches!(date, Date::Elapsed(..) | Date::Clock(_)));
        let is_offset = |at: &usize| {
            !is_one_of(&layout.headers[*at], "zone offset")
                || columns.most(*at, |c| fixed_offset(c).is_some())
        };
        Ok(Self {
            date,
            time,
            zone: zone.filter(is_offset),
        })
    }

    /// The column that a message about the time names.
    pub fn main(&self) -> usize {
        match self.date {
            Date::Cell(at)
            | Date::Serial(at)
            | Date::Unix(at, _)
            | Date::Elapsed(at, _)
            | Date::Clock(at) => at,
            Date::Parts { year, .. }
            | Date::MonthsAcross { year, .. }
            | Date::DaysAcross { year, .. } => year,
        }
    }

    /// Every column that is part of the time.
    pub fn columns(&self) -> Vec<usize> {
        let date = match self.date {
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
            .chain([self.zone])
            .flatten()
            .collect()
    }

    /// The columns of a table that has a month or a day in each.
    pub fn across(&self) -> &[usize] {
        match &self.date {
            Date::MonthsAcross { columns, .. } | Date::DaysAcross { columns, .. } => columns,
            _ => &[],
        }
    }

    /// Whether the date and the time of day stand in one cell.
    pub fn is_one_cell(&self) -> bool {
        self.time.is_none() && self.across().is_empty() && !matches!(self.date, Date::Parts { .. })
    }

    /// The time of `row`, or of its `nth` column [across](Self::across). `above` is the last date
    /// that was written, for tables that give it once a day.
    #[inline]
    pub fn read<'a>(
        &self,
        row: &Record<'a>,
        nth: usize,
        above: &mut &'a str,
    ) -> Option<Moment<'a>> {
        let whole = |at: usize| {
            let value = number::parse(row.cell(at))?.0;
            (value.fract() == 0.0 && (0.0..10_000.0).contains(&value)).then_some(value as i64)
        };
        let year = |at: usize| whole(at).filter(|year| *year >= 1000);
        let month = |at: usize| whole(at).or_else(|| month_named(row.cell(at)));
        let mut stamp = match self.date {
            Date::Cell(at) => {
                let timed = |time| matches!(time, Time::Cell(at) if row.cell(at).contains(':'));
                if !(row.cell(at).is_empty() && self.time.is_some_and(timed)) {
                    *above = row.cell(at);
                }
                Stamp::parse(above)?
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
                let stamp = stamp_at((civil::day_number(year, 1, 1)? + day - 1) * DAY);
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
                stamp_at(
                    to_time((days - SERIAL_1970) * 86_400e3, 1000)
                        .filter(|_| (61.0..1e6).contains(&days))?,
                )
            }
            Date::Unix(at, unit) => {
                let time = to_time(number::parse(row.cell(at))?.0 * unit as f64 / 1e3, 1000)?;
                let stamp = stamp_at(time);
                Stamp {
                    time: stamp.time.or(Some(0)),
                    offset: Some(0),
                    ..stamp
                }
            }
        };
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

fn stamp_at<'a>(wall: i64) -> Stamp<'a> {
    let (year, month, day) = civil::date(wall.div_euclid(DAY));
    Stamp {
        time: Some(wall.rem_euclid(DAY)).filter(|time| *time > 0),
        ..Stamp::settled([year, month, day])
    }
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

/// The search for the time among the columns of a table.
struct Columns<'t, 'a>(&'t Layout<'a>);

impl<'a> Columns<'_, 'a> {
    fn all(&self) -> impl Iterator<Item = usize> {
        let width = self.0.headers.len();
        (0..width.min(64)).chain(width.saturating_sub(8).max(64)..width)
    }

    fn named(&self, fits: impl Fn(&str) -> bool) -> Option<usize> {
        self.all().find(|at| fits(&self.0.headers[*at]))
    }

    fn part(&self, list: &str) -> Option<usize> {
        self.named(|header| is_one_of(header, list))
    }

    fn cells(&self, at: usize) -> impl Iterator<Item = &'a str> {
        self.0
            .sample
            .iter()
            .map(move |row| row.cell(at))
            .filter(|cell| !cell.is_empty())
    }

    /// Whether at least half of the column's first cells pass `test`.
    fn most(&self, at: usize, test: impl Fn(&str) -> bool) -> bool {
        let passed = self.cells(at).filter(|cell| test(cell)).count();
        passed > 0 && 2 * passed >= self.cells(at).count()
    }

    fn largest(&self, at: usize) -> f64 {
        self.cells(at)
            .filter_map(number::parse)
            .fold(0.0, |most, (value, _)| most.max(value))
    }

    fn dated(&self) -> Option<usize> {
        let header = |at: usize| self.0.headers[at].as_str();
        // Eight digits are a date only under a name for one, or at the left of a bare table.
        let digits_do = |at: usize| {
            names::elapsed_unit(header(at)).is_none()
                && (names::is_time(header(at)) || (at == 0 && header(at).is_empty()))
        };
        let dated = |at: &usize| {
            self.most(*at, |cell| {
                looks_dated(cell) && (digits_do(*at) || !is_number(cell))
            })
        };
        let rank = |at: &usize| {
            let varies = self
                .cells(*at)
                .any(|cell| Some(cell) != self.cells(*at).next());
            let plain = is_one_of(header(*at), "time datetime timestamp date");
            let timed_elsewhere = self.time_beside(&Date::Cell(*at)).is_some();
            (
                !(varies || timed_elsewhere),
                !self.has_own_time(*at) && !timed_elsewhere && !plain,
                !plain,
                !self.has_own_time(*at),
            )
        };
        self.all().filter(dated).min_by_key(rank)
    }

    fn has_own_time(&self, at: usize) -> bool {
        self.cells(at)
            .filter_map(Stamp::parse)
            .any(|stamp| stamp.time.is_some_and(|time| time > 0))
    }

    fn in_parts(&self) -> Option<Date> {
        let (year, month, day) = (
            self.part(names::YEAR)?,
            self.part(names::MONTH),
            self.part(names::DAY),
        );
        let across = |count: i64, number: &dyn Fn(&str) -> Option<i64>| {
            let column = |n| {
                self.0
                    .headers
                    .iter()
                    .take(100)
                    .position(|header| number(header) == Some(n))
            };
            (1..=count).map(column).collect::<Option<Vec<usize>>>()
        };
        let day_named = |header: &str| {
            let lower = header.to_lowercase();
            lower
                .trim_start_matches("flow")
                .trim_start_matches("day")
                .trim()
                .parse()
                .ok()
        };
        let days = month.and_then(|month| {
            Some(Date::DaysAcross {
                year,
                month,
                columns: across(31, &day_named)?,
            })
        });
        days.or_else(|| match (day?, across(12, &month_named)) {
            (day, Some(columns)) if month.is_none() => {
                Some(Date::MonthsAcross { year, day, columns })
            }
            (day, _) => Some(Date::Parts { year, month, day }),
        })
    }

    fn time_beside(&self, date: &Date) -> Option<Time> {
        let own = match *date {
            Date::Cell(at) if self.has_own_time(at) => return None,
            Date::Cell(at) | Date::Serial(at) => Some(at),
            Date::Parts { .. } => None,
            _ => return None,
        };
        let others = || self.all().filter(|at| Some(*at) != own);
        let is_clock = |cell: &str| {
            cell == "--:--" || (cell.contains([':', 'h', 'M']) && clock_time(cell).is_some())
        };
        let named = |at: &usize| {
            let header = &self.0.headers[*at];
            is_one_of(header, names::HOUR)
                || is_one_of(header, "time zeit uhrzeit tijd hhmm timeutc")
        };
        let near = |at: &usize| {
            named(at)
                || names::is_time(&self.0.headers[*at])
                || own.is_some_and(|own| own + 1 == *at)
        };
        if let Some(at) = others().filter(near).find(|at| self.most(*at, is_clock)) {
            return Some(Time::Cell(at));
        }
        let hour = others()
            .filter(named)
            .find(|at| self.most(*at, is_number))?;
        let of_hours = is_one_of(&self.0.headers[hour], names::HOUR);
        let clocked = self.most(hour, |cell| {
            decimals(cell) == 2 && clock_time(cell).is_some()
        });
        let by_fives = self.cells(hour).all(|cell| cell.ends_with(['0', '5']))
            && !self.cells(hour).any(|cell| cell.ends_with("75"));
        Some(match self.largest(hour) {
            largest if largest > 24.0 => Time::Packed(hour),
            largest if largest < 1.0 && !of_hours => Time::ShareOfDay(hour),
            _ if clocked && by_fives && !of_hours => Time::Cell(hour),
            _ => {
                let after = |at: usize, list| {
                    Some(at + 1).filter(|next| {
                        self.0
                            .headers
                            .get(*next)
                            .is_some_and(|h| is_one_of(h, list))
                    })
                };
                let minute = after(hour, names::MINUTE).or(after(hour, "mm"));
                Time::Parts {
                    hour,
                    minute,
                    second: minute.and_then(|at| after(at, names::SECOND)),
                }
            }
        })
    }

    fn elapsed(&self) -> Option<Date> {
        let unit_of = |at: usize| {
            let header = &self.0.headers[at];
            // A bare `h` or `d` beyond the first column is a level or a depth.
            let in_header =
                names::elapsed_unit(header).filter(|_| at == 0 || names::is_time(header));
            let below = || {
                let in_cell = self
                    .cells(at)
                    .next()
                    .and_then(number::split_unit)
                    .map(|parts| parts.1);
                names::elapsed_unit(in_cell.unwrap_or(&self.0.units[at]))
                    .filter(|_| names::is_time(header))
            };
            in_header
                .or_else(below)
                .filter(|_| !self.most(at, |cell| cell.contains(':')))
        };
        let found: Vec<Date> = self
            .all()
            .filter_map(|at| Some(Date::Elapsed(at, unit_of(at)?)))
            .collect();
        found
            .iter()
            .find(|date| self.says_elapsed(date))
            .or(found.first())
            .cloned()
    }

    /// Whether the header is more than a unit, as `time_h` is and `day` is not.
    fn says_elapsed(&self, date: &Date) -> bool {
        matches!(date, Date::Elapsed(at, _) if names::words(&self.0.headers[*at]).len() > 1)
    }

    /// A column of plain numbers or clock times whose header gives no unit.
    fn counted(&self) -> Result<Date, String> {
        let is_clock = |at: &usize| self.most(*at, |cell| hours_and_minutes(cell).is_some());
        if let Some(at) = self.all().find(is_clock) {
            return Ok(Date::Clock(at));
        }
        let Some(at) = self.named(names::is_time) else {
            let first = self
                .0
                .sample
                .first()
                .into_iter()
                .flat_map(telling)
                .map(|(_, cell)| cell);
            return Err(format!(
                "no column holds times (the first row is {}); write dates as in 2021-04-03T06:00, \
                 or head elapsed hours `time_h`",
                crate::error::listing(first)
            ));
        };
        let header = &self.0.headers[at];
        let within = |low: f64, high: f64| {
            self.most(at, |c| {
                number::parse(c).is_some_and(|n| (low..high).contains(&n.0))
            })
        };
        let earliest = if names::has_word(header, "date datum datetime fecha") {
            367.0
        } else {
            15_000.0
        };
        match () {
            () if within(earliest, 80_000.0) => Ok(Date::Serial(at)),
            () if within(1e8, 4e9) => Ok(Date::Unix(at, SECOND)),
            () if within(1e11, 4e12) => Ok(Date::Unix(at, 1000)),
            () if self.most(at, is_number) => Err(format!(
                "`{header}` holds plain numbers but names no unit; head it `time_h`, `time_min`, `time_s` or `time_d`"
            )),
            () => Ok(Date::Cell(at)),
        }
    }
}
