//! Records that a program holds in memory, read by the same rules as a file.

use std::sync::Arc;

use super::labels::Labels;
use super::timeline::Timeline;
use super::times::{Times, pick};
use super::{finish, names};
use crate::error::{Cause, Place};
use crate::quantity::Says;
use crate::time::spelling::{Count, Pattern};
use crate::time::{DAY, FARTHEST, Frame, HOUR, SECOND};
use crate::{Error, GaugeFile, Quantity, Series, Settings, Span};

/// Part of what stands in for a file.
#[derive(Clone, Debug)]
pub struct HeldPart {
    /// Its series.
    pub content: HeldContent,
    /// A new name for its one series, whose own unit holds unless the name states one.
    pub name: Option<String>,
}

/// Series in memory.
#[derive(Clone, Debug)]
pub enum HeldContent {
    /// Numbers whose times are known.
    Columns(HeldColumns),
    /// A table that is still to be read.
    Text(String),
}

/// Columns on shared times, which may be in any order and leave rows out.
#[derive(Clone, Debug, Default)]
pub struct HeldColumns {
    /// Whether the times count from a start that has no date, rather than from 1970.
    pub elapsed: bool,
    /// What the clock showed.
    pub microseconds: Vec<i64>,
    /// By how much the clock was ahead of UTC at each time; empty if that is not known.
    pub offsets_seconds: Vec<i32>,
    /// The IANA name of the zone, if it has one.
    pub zone: Option<String>,
    /// The step, if it is known without a look at the times.
    pub step: Option<Span>,
    /// Each header with its values, NaN for a missing one.
    pub columns: Vec<(String, Vec<f64>)>,
    /// What else is known of each column; it may be shorter than `columns`.
    pub labels: Vec<Labels>,
}

/// The file that `parts` stand in for. A line in a message is a row, counted from 1.
pub fn held_file(name: &str, parts: &[HeldPart], settings: &Settings) -> Result<GaugeFile, Error> {
    let mut series = Vec::new();
    for part in parts {
        let own_name = part.name.as_ref().map(|own| format!("{name} ({own})"));
        let name = own_name.as_deref().unwrap_or(name);
        let mut own = match &part.content {
            HeldContent::Columns(columns) => columns.series(name, settings)?,
            HeldContent::Text(text) => {
                GaugeFile::from_bytes(name, text.clone().into(), settings)?.series
            }
        };
        if let (Some(name), [only]) = (&part.name, &mut own[..]) {
            // A level stays one when it is called `outflow`.
            let was_level = only.named == Says::Is(Quantity::Level) && names::is_end(name);
            only.head(name);
            if was_level {
                only.named = Says::Is(Quantity::Level);
            }
        }
        series.append(&mut own);
    }
    Ok(finish::file(name, "memory", series, settings))
}

impl HeldColumns {
    fn check(&self, name: &str) -> Result<(), Error> {
        let (expected, offsets) = (self.microseconds.len(), &self.offsets_seconds);
        let near = |time: &i64| (-FARTHEST..=FARTHEST).contains(time);
        if !self.microseconds.iter().all(near)
            || ![0, expected].contains(&offsets.len())
            || offsets.iter().any(|offset| offset.unsigned_abs() >= 86_400)
        {
            return Err(Place::file(name).refuse(Cause::Time, "a time lies beyond the calendar"));
        }
        for (header, values) in &self.columns {
            if values.len() != expected {
                return Err(Error::Length {
                    found: values.len(),
                    expected,
                    column: header.clone(),
                });
            }
        }
        Ok(())
    }

    pub(crate) fn series(&self, name: &str, settings: &Settings) -> Result<Vec<Series>, Error> {
        self.check(name)?;
        let walls = self.microseconds.clone();
        let midnights = || walls.len() > 1 && walls.iter().all(|wall| wall % DAY == 0);
        let frame = match self.elapsed {
            true => Frame::Elapsed(Count::exact(HOUR)),
            false if self.offsets_seconds.is_empty() && midnights() => {
                Frame::Naive(Pattern::date())
            }
            false => Frame::Naive(Pattern::iso(SECOND, "")),
        };
        let mut timeline = Timeline::new(Place::file(name), frame);
        timeline.zone.clone_from(&settings.zone);
        timeline.step = self.step.map(Span::microseconds).filter(|step| *step > 0);
        if self.elapsed {
            (timeline.header, timeline.slack) = ("time_h".to_owned(), 0);
        }
        let mut times = Times::default();
        times.lines = (1..).take(walls.len()).collect();
        times.offsets.clone_from(&self.offsets_seconds);
        times.place = self.zone.clone().map(|zone| (zone, 1));
        times.walls = walls;
        let alike = |a: usize, b: usize| {
            (self.columns.iter()).all(|(_, values)| values[a].total_cmp(&values[b]).is_eq())
        };
        let (rows, order) = timeline.rows(times, alike)?;
        let (rows, codes) = (Arc::new(rows), settings.missing_numbers());
        let one = |(header, values): &(String, Vec<f64>)| {
            let sorted = order.as_ref().map(|order| pick(values, order));
            let sorted = sorted.unwrap_or_else(|| values.clone());
            let mut series = Series::new(header, rows.clone(), sorted, &codes);
            let infinite = values.iter().position(|value| value.is_infinite());
            let reason = "the value is infinite; use NaN for a missing one";
            series.fault = infinite.map(|row| (row + 1, reason.to_owned()));
            series
        };
        let mut all: Vec<Series> = self.columns.iter().map(one).collect();
        for (labels, series) in self.labels.iter().zip(&mut all) {
            labels.apply(series);
        }
        Ok(all)
    }
}
