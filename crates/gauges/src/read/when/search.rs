//! Which columns of a table hold the time.

use std::ops::RangeInclusive;

use super::{Date, Time, When, across, decimals};
use crate::read::layout::{Layout, looks_dated, telling};
use crate::read::names::{self, is_one_of};
use crate::read::number::{self, is_number};
use crate::read::records::Record;
use crate::time::SECOND;
use crate::time::stamp::{Stamp, clock_time, hours_and_minutes};
use crate::time::zone::fixed_offset;

/// The years of gauge records and of their projections.
const YEARS: RangeInclusive<u32> = 1700..=2200;
/// Words for a time at which a record was made or changed, rather than measured.
const OF_BOOKKEEPING: &str = "prod production modified modification created creation updated update maj \
    serie retrieved received generated initialized exported published";

impl When {
    /// The time columns among `among`, or among all if that is empty, or why there are none.
    pub(super) fn search(layout: &Layout<'_>, among: &[usize]) -> Result<Self, String> {
        let columns = Columns { layout, among };
        let cell = columns.dated();
        let parts = columns.in_parts();
        let year = cell.and_then(|at| columns.year_beside(at));
        let dated = match (cell, parts) {
            (Some(at), Some(parts @ Date::Parts { month: Some(_), .. }))
                if year.is_some() && !columns.has_own_time(at) =>
            {
                Some(parts)
            }
            (Some(at), _) => Some(across::days_after(layout, at).unwrap_or(Date::Cell(at))),
            (None, parts) => parts,
        };
        if dated.is_none()
            && let Some(unnamed) = columns.unnamed_parts()
        {
            return Ok(unnamed);
        }
        let is_daily = match dated {
            Some(Date::Cell(at)) => !columns.has_own_time(at),
            _ => matches!(dated, Some(Date::Parts { .. })),
        };
        if let (Some(date), Some(hours)) =
            (dated.clone().filter(|_| is_daily), across::hours(layout))
        {
            return Ok(Self {
                hours,
                ..Self::plain(date)
            });
        }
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
            time,
            zone: zone.filter(is_offset),
            year: year.filter(|_| matches!(date, Date::Cell(_))),
            ..Self::plain(date)
        })
    }

    pub(super) fn plain(date: Date) -> Self {
        Self {
            date,
            time: None,
            zone: None,
            year: None,
            hours: Default::default(),
        }
    }
}

/// The search for the time among the columns of a table.
struct Columns<'t, 'a> {
    layout: &'t Layout<'a>,
    /// The columns that the caller named, if any.
    among: &'t [usize],
}

impl Columns<'_, '_> {
    fn all(&self) -> impl Iterator<Item = usize> {
        let width = self.layout.headers.len();
        let ends = (0..width.min(64)).chain(width.saturating_sub(8).max(64)..width);
        let any = ends.filter(|_| self.among.is_empty());
        self.among.iter().copied().chain(any)
    }

    fn named(&self, fits: impl Fn(&str) -> bool) -> Option<usize> {
        self.all().find(|at| fits(&self.layout.headers[*at]))
    }

    fn part(&self, list: &str) -> Option<usize> {
        self.named(|header| is_one_of(header, list))
    }

    fn cells(&self, at: usize) -> impl Iterator<Item = &str> {
        self.layout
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
        let header = |at: usize| self.layout.headers[at].as_str();
        // Eight digits are a date only under a name for one, or at the left of a bare table.
        let digits_do = |at: usize| {
            names::elapsed_unit(header(at)).is_none()
                && (names::is_time(header(at))
                    || (at == 0 && header(at).is_empty())
                    || !self.among.is_empty())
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
                names::has_word(header(*at), OF_BOOKKEEPING),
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
        let days = month.zip(across::days(self.layout));
        let days = days.map(|(month, columns)| Date::DaysAcross {
            year,
            month,
            columns,
        });
        days.or_else(|| match (day?, across::months(self.layout)) {
            (day, Some(columns)) if month.is_none() => {
                Some(Date::MonthsAcross { year, day, columns })
            }
            (day, _) => Some(Date::Parts { year, month, day }),
        })
    }

    fn is_whole(&self, at: usize, range: RangeInclusive<u32>) -> bool {
        let fits = |cell: &str| cell.parse().is_ok_and(|number| range.contains(&number));
        self.cells(at).next().is_some() && self.cells(at).all(fits)
    }

    /// A column of full years, if the dates in column `at` do not spell theirs out.
    fn year_beside(&self, at: usize) -> Option<usize> {
        let spells_year = |cell: &str| {
            cell.split(|c: char| !c.is_ascii_digit())
                .any(|digits| digits.len() > 3)
        };
        let year = self
            .part(names::YEAR)
            .filter(|_| !self.most(at, spells_year))?;
        let is_full = self.cells(year).count() == self.layout.sample.len();
        (is_full && self.is_whole(year, YEARS)).then_some(year)
    }

    /// Year, month and day side by side under no header, or in the order that the caller named them.
    /// An hour and a minute follow if they are named too, or if the dates repeat without them.
    fn unnamed_parts(&self) -> Option<When> {
        let is_open = |at: &usize| !self.among.is_empty() || self.layout.headers[*at].is_empty();
        let open: Vec<usize> = self.all().filter(is_open).collect();
        let is_date = |three: &[usize]| {
            self.is_whole(three[0], YEARS)
                && self.is_whole(three[1], 1..=12)
                && self.is_whole(three[2], 1..=31)
        };
        let parts = &open[open.windows(3).position(is_date)?..];
        let further = |count: usize, most: u32| {
            let same = |pair: &[Record]| {
                parts[..count]
                    .iter()
                    .all(|at| pair[0].cell(*at) == pair[1].cell(*at))
            };
            let next = parts
                .get(count)
                .copied()
                .filter(|at| self.is_whole(*at, 0..=most))?;
            let is_zero = self.is_whole(next, 0..=0) && parts.len() > count + 1 && count > 3;
            (!self.among.is_empty() || is_zero || self.layout.sample.windows(2).any(same))
                .then_some(next)
        };
        let time = further(3, 24).map(|hour| Time::Parts {
            hour,
            minute: further(4, 59),
            second: None,
        });
        let date = Date::Parts {
            year: parts[0],
            month: Some(parts[1]),
            day: parts[2],
        };
        let time = time.or_else(|| self.time_beside(&date));
        Some(When {
            time,
            ..When::plain(date)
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
            let header = &self.layout.headers[*at];
            is_one_of(header, names::HOUR)
                || is_one_of(header, "time zeit uhrzeit tijd hhmm timeutc")
                || (own.is_some() && !self.among.is_empty())
        };
        let near = |at: &usize| {
            named(at)
                || names::is_time(&self.layout.headers[*at])
                || own.is_some_and(|own| own + 1 == *at)
                || matches!(date, Date::Parts { day, .. } if day + 1 == *at)
                || !self.among.is_empty()
        };
        if let Some(at) = others().filter(near).find(|at| self.most(*at, is_clock)) {
            return Some(Time::Cell(at));
        }
        let hour = others()
            .filter(named)
            .find(|at| self.most(*at, is_number))?;
        let of_hours = is_one_of(&self.layout.headers[hour], names::HOUR);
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
                        self.layout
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
            let header = &self.layout.headers[at];
            // A bare `h` or `d` beyond the first column is a level or a depth.
            let in_header =
                names::elapsed_unit(header).filter(|_| at == 0 || names::is_time(header));
            let below = || {
                let in_cell = self
                    .cells(at)
                    .next()
                    .and_then(number::split_unit)
                    .map(|parts| parts.1);
                names::elapsed_unit(in_cell.unwrap_or(&self.layout.units[at]))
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
        matches!(date, Date::Elapsed(at, _) if names::words(&self.layout.headers[*at]).len() > 1)
    }

    /// A column of plain numbers or clock times whose header gives no unit.
    fn counted(&self) -> Result<Date, String> {
        let is_clock = |at: &usize| self.most(*at, |cell| hours_and_minutes(cell).is_some());
        if let Some(at) = self.all().find(is_clock) {
            return Ok(Date::Clock(at));
        }
        let Some(at) = self
            .among
            .first()
            .copied()
            .or_else(|| self.named(names::is_time))
        else {
            let first = self
                .layout
                .sample
                .first()
                .into_iter()
                .flat_map(telling)
                .map(|(_, cell)| cell);
            return Err(format!(
                "no column holds times (the first row is {}); name them with --time-columns, and \
                 their spelling with --time-format, or head elapsed hours `time_h`",
                crate::error::listing(first)
            ));
        };
        let header = &self.layout.headers[at];
        let within = |low: f64, high: f64| {
            self.most(at, |c| {
                number::parse(c).is_some_and(|n| (low..high).contains(&n.0))
            })
        };
        let earliest = if names::has_word(header, "date datum datetime fecha дата") {
            367.0
        } else {
            15_000.0
        };
        match () {
            () if within(earliest, 80_000.0) => Ok(Date::Serial(at)),
            () if within(1e8, 4e9) => Ok(Date::Unix(at, SECOND)),
            () if within(1e11, 4e12) => Ok(Date::Unix(at, 1000)),
            () if self.most(at, is_number) => Err(format!(
                "`{header}` holds plain numbers but names no unit; head it `time_h`, `time_min`, `time_s` or `time_d`, or give --time-format h, min, s or d"
            )),
            () => Ok(Date::Cell(at)),
        }
    }
}
