//! Choosing the one grid of a join, and how each record gets onto it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::own::{Own, check_clocks};
use super::resample::{Fit, Method};
use crate::error::{Cause, Place, and_more};
use crate::series::Rows;
use crate::time::spelling::Pattern;
use crate::time::{DAY, Frame};
use crate::{Clock, Error, Period, Series, Settings, Span, Zone};

/// Series that agree in these get onto a grid alike: their times, period and whether they are totals.
type Likeness = (*const Rows, u8, i64, bool);

fn likeness(series: &Series) -> Likeness {
    (
        Arc::as_ptr(&series.rows),
        series.period() as u8,
        series.day_start,
        series.is_summed(),
    )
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
    /// Whether its times are days, each of which starts at its time.
    by_date: bool,
    fits: HashMap<Likeness, Fit>,
}

impl<'a> Grid<'a> {
    pub fn of(series: &'a [Series], settings: &Settings) -> Result<Self, Error> {
        let mut seen = HashSet::new();
        let is_new = |one: &&Series| !one.rows.times.is_empty() && seen.insert(likeness(one));
        let distinct: Vec<&Series> = series.iter().rev().filter(is_new).collect();
        let records: Vec<&Rows> = distinct.iter().map(|one| &*one.rows).collect();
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
        let owns: Vec<Own<'_>> = distinct.iter().map(|one| Own::of(one, step)).collect();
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
            by_date: false,
            fits: HashMap::new(),
        };
        let same_grid = owns.iter().all(|own| {
            own.step == step
                && own.phase == owns[0].phase
                && own.rows.frame.clock() == lead.frame.clock()
        });
        let by_date = step % DAY == 0 && lead.frame.clock() != Clock::Elapsed && !same_grid;
        check_clocks(&owns, by_date)?;
        grid.by_date = by_date;
        let shifts = match by_date {
            true => grid.by_date(&owns),
            false => grid.by_instant(&owns, settings),
        };
        let anchor = owns.iter().zip(&shifts).find(|(own, _)| {
            own.step == step && (own.off_grid.is_none() || settings.step.is_none())
        });
        grid.origin = match anchor {
            Some((own, shift)) => own.phase + if by_date { *shift } else { 0 },
            // Weeks count from the start; hours and days follow the local clock.
            None if by_date => (lead.times[0] + shifts[0]).div_euclid(DAY) * DAY,
            None => -owns[0].standard_offset(),
        };
        for ((own, shift), one) in owns.iter().zip(shifts).zip(distinct) {
            let method = grid.method(own, shift, settings)?;
            grid.fits
                .insert(likeness(one), Fit::new(own, method, shift, by_date));
        }
        Ok(grid)
    }

    pub fn fit(&self, series: &Series) -> Option<Fit> {
        self.fits.get(&likeness(series)).copied()
    }

    /// The time that each value of `series` stands for on this grid.
    pub fn period(&self, series: &Series) -> Period {
        match self.fit(series) {
            _ if self.by_date => Period::Starting,
            Some(fit) if fit.shift == 0 && fit.method == Method::Whole => series.period(),
            _ if series.is_summed() => Period::Ending,
            _ => Period::Instant,
        }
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
        // Shorter steps are averaged over the days of the daily record, which may start at 09:00.
        let daily = owns.iter().filter(|own| own.step % DAY == 0);
        let day_start = daily
            .min_by_key(|own| own.is_summed)
            .map_or(0, |own| own.to_date().1);
        let shift = |own: &Own<'_>| {
            if own.step % DAY != 0 {
                return own.cover.anchor(own.is_summed) - day_start
                    + if zoned(&own) { common } else { 0 };
            }
            let (shift, starts) = own.to_date();
            if shift != own.standard_offset() && (owns.len() > 1 || starts == 0) {
                let (place, time) = (own.rows.place(0), own.rows.frame.label(own.rows.times[0]));
                self.warnings.push(format!(
                    "{place}: daily values such as that of {time} are matched by their dates"
                ));
            }
            match own.step < self.step {
                true if own.is_summed => shift + DAY,
                true => shift + own.step / 2,
                false if own.is_summed && own.step > self.step => shift + DAY,
                false => shift,
            }
        };
        owns.iter().map(shift).collect()
    }

    /// Sets up a grid of instants, and returns the shift of each record.
    fn by_instant(&mut self, owns: &[Own<'_>], settings: &Settings) -> Vec<i64> {
        let timed = owns.iter().find(|own| !own.is_dated());
        let frame = timed.map_or(&self.lead.frame, |own| &own.rows.frame);
        self.frame = match frame {
            Frame::Zoned { pattern, zone, .. } if self.step % DAY != 0 => {
                Frame::zoned(pattern.clone(), zone.clone())
            }
            _ => frame.clone(),
        };
        let readings = || owns.iter().filter(|own| !own.is_summed);
        let (step, is_daily) = (self.step, self.step % DAY == 0);
        let cover = readings().next().map(|own| own.cover);
        let is_mixed = readings().any(|own| Some(own.cover) != cover);
        let shift = |own: &Own<'_>| {
            let at_its_stamps =
                is_daily || !(own.is_summed || (is_mixed && settings.step.is_some()));
            if own.step != step || !at_its_stamps {
                return own.cover.anchor(own.is_summed);
            }
            let file = &own.rows.file;
            if is_mixed && own.is_mean() && !is_daily {
                self.warnings.push(format!(
                    "{file}: its means are matched with the other gauges by their stamps; --step {} would put each at the middle of its period",
                    Span(step)
                ));
            } else if is_mixed && own.is_mean() && own.cover.from != 0 {
                self.warnings.push(format!(
                    "{file}: its days start at another hour than those of the other gauges, but are matched with them by their dates"
                ));
            }
            0
        };
        owns.iter().map(shift).collect()
    }

    fn method(&mut self, own: &Own<'_>, shift: i64, settings: &Settings) -> Result<Method, Error> {
        let by_date = self.by_date;
        let rows = own.rows;
        let in_phase = (own.phase + shift - self.origin) % own.step == 0;
        if own.step == self.step && in_phase && own.off_grid.is_none() {
            return Ok(Method::Whole);
        }
        let resampled = match () {
            () if own.is_summed => Method::Sum,
            () if own.step >= self.step => Method::Interpolate,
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
            (resampled, format!("{reason}; the readings are resampled"))
        } else if own.is_summed {
            return Ok(resampled);
        } else if in_phase && self.step % own.step == 0 && !by_date && !own.is_mean() {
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
