//! A forecast or a schedule, at any spacing, on an axis that is given.

use std::sync::Arc;

use super::own::Own;
use super::resample::{Fit, Method, resample};
use crate::error::Cause;
use crate::time::DAY;
use crate::{Axis, Clock, Column, Error, Period, Series};

impl Series {
    /// The values at the times of `axis`, and the warnings of reading them.
    ///
    /// Unlike in [`join`](crate::join), rows may lie any time apart: values are interpolated between
    /// them, and rain is spread over the time since the row before. An empty cell is still a gap, as
    /// is any time outside the series. A mean stands at the middle of its period, and the first and
    /// the last hold to the ends of theirs.
    ///
    /// # Errors
    /// [`Cause::Value`] for a cell that is not a number, and [`Cause::Time`] or [`Cause::Zone`] if
    /// only one of the two has dates or a zone.
    pub fn sampled_on(&self, axis: &Axis) -> Result<(Column, Vec<String>), Error> {
        self.check()?;
        let (step, mut values) = (axis.step().microseconds(), vec![f64::NAN; axis.len()]);
        let by_date = step % DAY == 0 && axis.clock() != Clock::Elapsed;
        if !self.rows.times.is_empty() {
            let default_step = if self.rows.frame.has_dates_only() {
                DAY
            } else {
                step
            };
            let own = Own::of(self, default_step);
            self.check_clock(axis, by_date && own.step % DAY == 0)?;
            let (fit, start) = fit_on(&own, axis, by_date);
            let times = self.rows.times.iter().map(|time| time + fit.shift - start);
            let mut readings: Vec<(i64, f64)> = times.zip(self.values.iter().copied()).collect();
            if fit.method == Method::Interpolate && own.is_mean() && !fit.by_date {
                let (first, last) = (readings[0], readings[readings.len() - 1]);
                let half = (own.cover.length / 2).max(1);
                readings.insert(0, (first.0 - half, first.1));
                readings.push((last.0 + half, last.1));
            }
            resample(&readings, fit, step, &mut values);
        }
        let period = match () {
            () if axis.frame().has_dates_only() => Period::Starting,
            () if self.is_summed() => Period::Ending,
            () => Period::Instant,
        };
        let warnings = [&self.rows.warnings[..], &self.warnings].concat();
        Ok((Column::of(self, period, Arc::new(values)), warnings))
    }

    fn check_clock(&self, axis: &Axis, are_both_daily: bool) -> Result<(), Error> {
        let (cause, reason) = match (self.rows.frame.clock(), axis.clock()) {
            (own, other) if own == other => return Ok(()),
            (Clock::Elapsed, _) => (
                Cause::Time,
                "its times are elapsed, and those of the record are dates",
            ),
            (_, Clock::Elapsed) => (
                Cause::Time,
                "its times are dates, and those of the record are elapsed",
            ),
            _ if are_both_daily => return Ok(()),
            (Clock::Naive, Clock::Zoned) => (
                Cause::Zone,
                "its times have no zone, and those of the record have one; give --zone",
            ),
            (Clock::Zoned, Clock::Naive) => (
                Cause::Zone,
                "its times have a zone, and those of the record have none; give --zone",
            ),
            _ => return Ok(()),
        };
        Err(self.rows.place(0).refuse(cause, reason))
    }
}

/// How a record gets onto `axis`, and the first time of the axis on the clock that the fit leads to.
fn fit_on(own: &Own<'_>, axis: &Axis, is_daily: bool) -> (Fit, i64) {
    let (step, start) = (axis.step().microseconds(), axis.time(0));
    let local_start = axis.frame().wall(start, &mut Default::default()).0;
    let are_both_zoned = own.rows.frame.clock() == Clock::Zoned && axis.clock() == Clock::Zoned;
    let midnight = local_start.div_euclid(DAY) * DAY;
    let anchor = own.cover.anchor(own.is_summed);
    let by_date = is_daily && (own.step % DAY == 0 || axis.frame().has_dates_only());
    let (shift, start) = match () {
        () if by_date && own.step % DAY == 0 => {
            let within_day = match () {
                () if own.is_summed => DAY,
                () if own.step < step => own.step / 2,
                () => 0,
            };
            (own.to_date().0 + within_day, midnight)
        }
        () if are_both_zoned => (anchor, start),
        () => (anchor + own.standard_offset(), local_start),
    };
    let is_regular = own.off_grid.is_none()
        && own
            .rows
            .times
            .windows(2)
            .all(|pair| pair[1] - pair[0] == own.step);
    let method = match () {
        () if own.is_summed => Method::Sum,
        () if own.step < step && (is_regular || by_date) => Method::Mean,
        () => Method::Interpolate,
    };
    let fit = Fit {
        has_no_gaps: true,
        ..Fit::new(own, method, shift, by_date)
    };
    (fit, start)
}
