//! Choosing the one grid of a join, and how each record gets onto it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::{Cause, Place, and_more};
use crate::series::Rows;
use crate::time::spelling::Pattern;
use crate::time::zone::Period;
use crate::time::{DAY, Frame};
use crate::{Clock, Error, Series, Settings, Span, Zone};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Every reading lies on the grid.
    Whole,
    /// Readings that lie on the grid are kept.
    Pick,
    Interpolate,
    /// The mean over a step centred on each time.
    Mean,
    /// The mean over the days that begin at each time.
    DailyMean,
    /// The total over the step that ends at each time.
    Sum,
}

/// How a record gets onto the grid.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub method: Method,
    /// Added to its times, to make them the grid's.
    pub shift: i64,
    pub own_step: i64,
}

impl Fit {
    /// The first and the last step of the grid that the series reaches.
    pub fn range(self, series: &Series, grid: &Grid<'_>) -> Option<(i64, i64)> {
        let since = |time: &i64| time + self.shift - grid.origin;
        let times = &series.rows.times;
        let mut used = times
            .iter()
            .map(since)
            .filter(|since| self.method != Method::Pick || since % grid.step == 0);
        let first = used.next()?;
        let last = used.next_back().unwrap_or(first).div_euclid(grid.step);
        let first = match self.method {
            Method::DailyMean => first.div_euclid(grid.step),
            Method::Sum => (first - self.own_step + 2 * grid.step - 1).div_euclid(grid.step),
            _ => (first + grid.step - 1).div_euclid(grid.step),
        };
        (first <= last).then_some((first, last))
    }
}

pub struct Grid<'a> {
    pub step: i64,
    /// One of its times.
    pub origin: i64,
    /// By how much its times are ahead of those of `frame`.
    pub offset: i64,
    pub frame: Frame,
    pub header: String,
    /// The record whose spelling of times it takes.
    pub lead: &'a Rows,
    pub warnings: Vec<String>,
    fits: HashMap<*const Rows, Fit>,
}

/// How a record's times lie on a grid of its own step.
struct Own<'a> {
    rows: &'a Rows,
    step: i64,
    /// The commonest remainder of its times by its step.
    phase: i64,
    off_grid: Option<usize>,
}

impl<'a> Own<'a> {
    fn of(rows: &'a Rows, step: i64) -> Self {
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
            phase,
            off_grid,
        }
    }

    fn is_dated(&self) -> bool {
        self.rows.frame.has_dates_only()
    }

    /// The offset of its local clock; with summer time, that of winter.
    fn standard_offset(&self) -> i64 {
        let offset = |time: i64| self.rows.frame.wall(time, &mut Period::default()).0 - time;
        self.rows
            .times
            .iter()
            .step_by(self.rows.times.len() / 50 + 1)
            .map(|time| offset(*time))
            .min()
            .unwrap_or(0)
    }

    fn off_grid_reason(&self, row: usize) -> String {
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

impl<'a> Grid<'a> {
    pub fn of(series: &'a [Series], settings: &Settings) -> Result<Self, Error> {
        let mut seen = std::collections::HashSet::new();
        let distinct = series
            .iter()
            .rev()
            .map(|one| &one.rows)
            .filter(|rows| seen.insert(Arc::as_ptr(rows)));
        let records: Vec<&Rows> = distinct
            .map(Arc::as_ref)
            .filter(|rows| !rows.times.is_empty())
            .collect();
        let Some(&lead) = records.first() else {
            let file = series
                .first()
                .ok_or_else(|| Error::axis("there is no series to join"))?
                .file();
            return Err(Place::file(file).refuse(Cause::Layout, "there are no rows of data"));
        };
        let longest = records.iter().filter_map(|rows| rows.step).max();
        let daily = lead.frame.has_dates_only().then_some(DAY);
        let step = settings
            .step
            .map(Span::microseconds)
            .or(longest)
            .or(settings.fallback_step.map(Span::microseconds))
            .or(daily);
        let step = step.filter(|step| *step > 0).ok_or_else(|| {
            lead.place(0).refuse(
                Cause::Time,
                "a single row shows no time step; add rows, or give --step",
            )
        })?;
        let owns: Vec<Own<'_>> = records.iter().map(|rows| Own::of(rows, step)).collect();
        let header = match records.iter().all(|rows| rows.header == lead.header)
            || lead.frame.clock() == Clock::Elapsed
        {
            true => lead.header.clone(),
            false => "time".to_owned(),
        };
        let mut grid = Self {
            step,
            origin: 0,
            offset: 0,
            frame: lead.frame.clone(),
            header,
            lead,
            warnings: Vec::new(),
            fits: HashMap::new(),
        };
        let same_grid = owns.iter().all(|own| {
            own.step == step
                && own.phase == owns[0].phase
                && own.rows.frame.clock() == lead.frame.clock()
        });
        let by_date = step % DAY == 0 && lead.frame.clock() != Clock::Elapsed && !same_grid;
        check_clocks(&owns, by_date)?;
        let shifts = if by_date {
            grid.by_date(&owns)
        } else {
            grid.by_instant(&owns)
        };
        let anchor = owns.iter().zip(&shifts).find(|(own, _)| {
            own.step == step && (own.off_grid.is_none() || settings.step.is_none())
        });
        grid.origin = match anchor {
            Some((own, shift)) => own.phase + shift,
            // Weeks count from the start; hours and days follow the local clock.
            None if by_date => (lead.times[0] + shifts[0]).div_euclid(DAY) * DAY,
            None => -owns[0].standard_offset(),
        };
        for (own, shift) in owns.iter().zip(shifts) {
            let method = grid.method(own, shift, by_date, settings)?;
            grid.fits.insert(
                own.rows,
                Fit {
                    method,
                    shift,
                    own_step: own.step,
                },
            );
        }
        Ok(grid)
    }

    pub fn fit(&self, series: &Series) -> Option<Fit> {
        let fit = *self.fits.get(&Arc::as_ptr(&series.rows))?;
        let placed =
            matches!(fit.method, Method::Whole | Method::Pick) && fit.own_step == self.step;
        Some(if series.summed && !placed {
            Fit {
                method: Method::Sum,
                ..fit
            }
        } else {
            fit
        })
    }

    /// Sets up a grid of calendar days, and returns the shift of each record.
    fn by_date(&mut self, owns: &[Own<'_>]) -> Vec<i64> {
        let zoned = |own: &&Own<'_>| own.rows.frame.clock() == Clock::Zoned;
        self.offset = owns.iter().find(zoned).map_or(0, Own::standard_offset);
        let pattern = owns
            .iter()
            .find(|own| own.is_dated())
            .and_then(|own| own.rows.frame.pattern());
        let pattern = pattern.cloned().unwrap_or_else(Pattern::date);
        let common = self.offset;
        (self.frame, self.offset) = match owns.iter().all(|own| zoned(&own)) {
            true => (Frame::zoned(pattern, Zone::fixed(common)), common),
            false => (Frame::Naive(pattern), 0),
        };
        let shift = |own: &Own<'_>| {
            if own.step % DAY != 0 {
                return if zoned(&own) { common } else { 0 };
            }
            let time_of_day = (own.phase + own.standard_offset()).rem_euclid(DAY);
            if time_of_day != 0 {
                let (place, time) = (own.rows.place(0), own.rows.frame.label(own.rows.times[0]));
                self.warnings.push(format!(
                    "{place}: daily values such as that of {time} are matched by their dates"
                ));
            }
            own.standard_offset() - time_of_day
        };
        owns.iter().map(shift).collect()
    }

    /// Sets up a grid of instants, and returns the shift of each record.
    fn by_instant(&mut self, owns: &[Own<'_>]) -> Vec<i64> {
        let timed = owns.iter().find(|own| !own.is_dated());
        let frame = timed.map_or(&self.lead.frame, |own| &own.rows.frame);
        self.frame = match frame {
            Frame::Zoned { pattern, zone, .. } if self.step % DAY != 0 => {
                Frame::zoned(pattern.clone(), zone.clone())
            }
            _ => frame.clone(),
        };
        // Beside readings of the hour, the mean of a day belongs at its noon.
        let noon = if timed.is_some() && self.step < DAY {
            DAY / 2
        } else {
            0
        };
        owns.iter()
            .map(|own| if own.is_dated() { noon } else { 0 })
            .collect()
    }

    fn method(
        &mut self,
        own: &Own<'_>,
        shift: i64,
        by_date: bool,
        settings: &Settings,
    ) -> Result<Method, Error> {
        let rows = own.rows;
        let in_phase = (own.phase + shift - self.origin) % own.step == 0;
        if own.step == self.step && in_phase && own.off_grid.is_none() {
            return Ok(Method::Whole);
        }
        let resampled = match () {
            () if own.step >= self.step => Method::Interpolate,
            () if by_date => Method::DailyMean,
            () => Method::Mean,
        };
        if settings.step.is_some() {
            return Ok(resampled);
        }
        let (step, own_step) = (Span(self.step), Span(own.step).in_words());
        if let Some(row) = own.off_grid {
            let reason = own.off_grid_reason(row);
            if !settings.tolerant {
                let way_out = format!("mend the time, or resample with --step {}", Span(own.step));
                return Err(rows
                    .place(row)
                    .refuse(Cause::OffGrid, format!("{reason}; {way_out}")));
            }
            let count = rows
                .times
                .iter()
                .filter(|time| time.rem_euclid(own.step) != own.phase)
                .count();
            self.warnings.push(format!(
                "{}: {reason}; it is left out{}",
                rows.place(row),
                and_more(count)
            ));
            if own.step == self.step && in_phase {
                return Ok(Method::Pick);
            }
        }
        let (method, what) = if own.step == self.step {
            let (period, other) = (
                rows.period(),
                format!("{} ({})", self.lead.file, self.lead.period()),
            );
            let reason = format!(
                "its times ({period}) lie between those of {other}, though both have a step of {own_step}"
            );
            if !settings.tolerant {
                return Err(rows.place(0).refuse(
                    Cause::OffGrid,
                    format!("{reason}; resample with --step {step}"),
                ));
            }
            (
                resampled,
                format!("{reason}; the readings are interpolated"),
            )
        } else if in_phase && self.step % own.step == 0 && !by_date {
            (
                Method::Pick,
                format!(
                    "the step is {own_step}, and only one reading every {} is used, to match the other gauges; --step {step} would average them",
                    step.in_words()
                ),
            )
        } else {
            (
                resampled,
                format!(
                    "the step is {own_step}, and the readings are averaged over {}, to match the other gauges",
                    step.in_words()
                ),
            )
        };
        self.warnings.push(format!("{}: {what}", rows.file));
        Ok(method)
    }
}

/// Refuses records whose times cannot be compared. A date needs no zone to be matched by date.
fn check_clocks(owns: &[Own<'_>], by_date: bool) -> Result<(), Error> {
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
