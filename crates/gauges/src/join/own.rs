//! How a record lies on its own times, before it meets a grid.

use std::collections::HashMap;

use crate::error::Cause;
use crate::series::{Cover, Rows};
use crate::time::DAY;
use crate::time::zone::OffsetSpan;
use crate::{Clock, Error, Period, Series, Span};

/// How a record's times lie on a grid of its own step.
pub struct Own<'a> {
    pub rows: &'a Rows,
    pub step: i64,
    pub cover: Cover,
    /// Whether its values are totals.
    pub is_summed: bool,
    /// The commonest remainder of its times by its step.
    pub phase: i64,
    /// Whether each value is known to stand for the day that starts or ends at its time.
    is_stated_day: bool,
    pub off_grid: Option<usize>,
}

impl<'a> Own<'a> {
    /// `step` is for a record too short to show its own.
    pub fn of(series: &'a Series, step: i64) -> Self {
        let rows = &*series.rows;
        let step = rows.step.unwrap_or(step);
        let (mut phase, mut off_grid) = (rows.times[0].rem_euclid(step), None);
        if !rows.times.windows(2).all(|pair| pair[1] - pair[0] == step) {
            let mut counts: HashMap<i64, usize> = HashMap::new();
            let phases = || rows.times.iter().map(|time| time.rem_euclid(step));
            if 2 * phases().filter(|other| *other == phase).count() < rows.times.len() {
                phases().for_each(|phase| *counts.entry(phase).or_default() += 1);
                phase = phases()
                    .rev()
                    .max_by_key(|phase| counts[phase])
                    .unwrap_or(phase);
            }
            off_grid = phases().position(|other| other != phase);
        }
        Self {
            rows,
            step,
            cover: series.cover(step),
            is_summed: series.is_summed(),
            phase,
            is_stated_day: step == DAY
                && series
                    .period
                    .is_some_and(|period| period != Period::Instant),
            off_grid,
        }
    }

    pub fn is_dated(&self) -> bool {
        self.rows.frame.has_dates_only()
    }

    /// Whether its values are means over a period.
    pub fn is_mean(&self) -> bool {
        self.cover.length > 0 && !self.is_summed
    }

    /// For daily values: the shift from each time to the midnight of its date on the local clock,
    /// and how long after that midnight its day begins. A mean has the date of its middle.
    pub fn to_date(&self) -> (i64, i64) {
        let offset = self.standard_offset();
        let time_of_day = (self.phase + offset).rem_euclid(DAY);
        if !self.is_stated_day {
            let starts = if self.is_dated() && self.step == DAY {
                self.cover.from
            } else {
                0
            };
            return (offset - time_of_day, starts);
        }
        let starts = time_of_day + self.cover.from;
        let date = (starts + DAY / 2 - 1).div_euclid(DAY) * DAY;
        (offset - time_of_day + date, starts - date)
    }

    /// The offset of its local clock; with summer time, that of winter.
    pub fn standard_offset(&self) -> i64 {
        let offset = |time: i64| self.rows.frame.wall(time, &mut OffsetSpan::default()).0 - time;
        self.rows
            .times
            .iter()
            .step_by(self.rows.times.len() / 50 + 1)
            .map(|time| offset(*time))
            .min()
            .unwrap_or(0)
    }

    pub fn off_grid_reason(&self, row: usize) -> String {
        let (times, step) = (&self.rows.times, Span(self.step).in_words());
        if (28 * DAY..=31 * DAY).contains(&self.step) {
            return "the values are monthly, and months make no constant step".to_owned();
        }
        let (interval, side) = match row {
            0 => (times[1] - times[0], "before the next"),
            _ => (times[row] - times[row - 1], "after the one before"),
        };
        let (time, interval) = (self.rows.frame.label(times[row]), Span(interval).in_words());
        format!("{time} is off the time grid: it comes {interval} {side}, and the step is {step}")
    }
}

/// Refuses records whose times cannot be compared. A date needs no zone to be matched by date.
pub fn check_clocks(owns: &[Own<'_>], by_date: bool) -> Result<(), Error> {
    let find = |wanted: &dyn Fn(&Own<'_>, Clock) -> bool| {
        owns.iter()
            .find(|own| wanted(own, own.rows.frame.clock()))
            .map(|own| own.rows)
    };
    if let (Some(elapsed), Some(dated)) = (
        find(&|_, clock| clock == Clock::Elapsed),
        find(&|_, clock| clock != Clock::Elapsed),
    ) {
        let reason = format!(
            "its times are elapsed, and those of {} are dates; give both files dates",
            dated.file
        );
        return Err(elapsed.place(0).refuse(Cause::Time, reason));
    }
    let needs_zone = |own: &Own<'_>| !(by_date && own.step % DAY == 0);
    let zoned = find(&|own, clock| clock == Clock::Zoned && (needs_zone(own) || !own.is_dated()));
    let bare =
        find(&|own, clock| clock == Clock::Naive || (clock == Clock::Dates && needs_zone(own)));
    let dated_anyway = owns.iter().any(Own::is_dated) && owns.iter().all(|own| !needs_zone(own));
    match (zoned, bare) {
        (Some(zoned), Some(bare)) if !dated_anyway => {
            let reason = format!(
                "its times have no zone, and those of {} have one; give --zone, as in --zone UTC or --zone Europe/Berlin",
                zoned.file
            );
            Err(bare.place(0).refuse(Cause::Zone, reason))
        }
        _ => Ok(()),
    }
}
