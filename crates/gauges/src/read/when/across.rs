//! Tables with a column for each month of a year, day of a month or hour of a day.

use super::Date;
use crate::DateOrder;
use crate::read::layout::Layout;
use crate::read::names;
use crate::time::stamp::{Stamp, clock_time, month_named};
use crate::time::{HOUR, date_of};

/// A day of quarter hours with a flag beside each has fewer columns than this.
const WIDEST: usize = 300;

/// A header as the text around its first number, and that number: `Vazao07` is `Vazao` and 7.
pub fn numbered(header: &str) -> Option<(String, i64)> {
    let (before, rest) = header.split_at(header.find(|c: char| c.is_ascii_digit())?);
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = rest[..rest.len() - after.len()].parse().ok()?;
    Some((format!("{before}{after}"), number))
}

fn headers<'t>(layout: &'t Layout<'_>) -> &'t [String] {
    if layout.headers.len() < WIDEST {
        &layout.headers
    } else {
        &[]
    }
}

/// The columns that share a stem and are numbered `first` to `last`, and no further.
fn run(
    layout: &Layout<'_>,
    first: i64,
    last: i64,
    fits: impl Fn(&str) -> bool,
) -> Option<Vec<usize>> {
    let all: Vec<_> = headers(layout)
        .iter()
        .map(|header| numbered(header))
        .collect();
    let column = |stem: &str, number: i64| {
        (all.iter()).position(|found| {
            found
                .as_ref()
                .is_some_and(|found| found.1 == number && found.0 == stem)
        })
    };
    let starts = all
        .iter()
        .flatten()
        .filter(|(stem, number)| *number == first && fits(stem));
    starts.into_iter().find_map(|(stem, _)| {
        let is_bounded = column(stem, first - 1).or(column(stem, last + 1)).is_none();
        (first..=last)
            .map(|number| column(stem, number))
            .collect::<Option<_>>()
            .filter(|_| is_bounded)
    })
}

pub fn months(layout: &Layout<'_>) -> Option<Vec<usize>> {
    let column =
        |month| (headers(layout).iter()).position(|header| month_named(header) == Some(month));
    (1..=12).map(column).collect()
}

pub fn days(layout: &Layout<'_>) -> Option<Vec<usize>> {
    run(layout, 1, 31, |stem| !names::is_flag(stem))
}

/// The year, month and day of a cell that holds the first of a month.
pub fn first_of_month(cell: &str, order: DateOrder) -> Option<(i64, i64, i64)> {
    Some(date_of(Stamp::parse(cell)?.wall(order)?)).filter(|date| date.2 == 1)
}

/// A column for each day, beside a column `at` of dates that are all the first of a month.
pub fn days_after(layout: &Layout<'_>, at: usize) -> Option<Date> {
    let columns = days(layout)?;
    let is_monthly = |order: &DateOrder| {
        let months = layout
            .sample
            .iter()
            .map(|row| first_of_month(row.cell(at), *order));
        // Readings of the hour on the first of a month are 31 gauges.
        let is_timed = |row: &super::Record| {
            Stamp::parse(row.cell(at)).is_some_and(|stamp| stamp.time > Some(0))
        };
        months.into_iter().all(|month| month.is_some()) && !layout.sample.iter().any(is_timed)
    };
    let order = [DateOrder::DayFirst, DateOrder::MonthFirst]
        .into_iter()
        .find(is_monthly)?;
    Some(Date::DaysAfter { at, order, columns })
}

/// The columns headed by a time of day or an hour, and their times. Bare numbers may be gauges.
pub fn hours(layout: &Layout<'_>) -> Option<(Vec<usize>, Vec<i64>)> {
    let clock = |(at, header): (usize, &String)| {
        Some((at, clock_time(header).filter(|_| header.contains(':'))?.0))
    };
    let (columns, times): (Vec<usize>, Vec<i64>) =
        headers(layout).iter().enumerate().filter_map(clock).unzip();
    if times.len() > 1 && times.is_sorted_by(|a, b| a < b) {
        return Some((columns, times));
    }
    let is_hour =
        |stem: &str| names::has_word(stem, names::HOUR) || names::has_word(stem, "h he uhr uur");
    [0, 1].into_iter().find_map(|first| {
        let times = (first..first + 24).map(|hour| hour * HOUR);
        Some((run(layout, first, first + 23, is_hour)?, times.collect()))
    })
}
