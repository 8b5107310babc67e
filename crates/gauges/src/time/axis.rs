//! The regular time axis.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::spelling::{Count, Pattern};
use super::zone::OffsetSpan;
use super::{DAY, FARTHEST, Frame, HOUR, SECOND, Span, Zone};
use crate::Error;

/// The most steps that a series may have.
pub const MAX_STEPS: usize = 50_000_000;

/// What the times of an [`Axis`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Clock {
    /// Time since a start that has no date.
    Elapsed,
    /// Whole days, in no zone.
    Dates,
    /// Dates and times in a zone that is not known.
    Naive,
    /// Instants.
    Zoned,
}

/// Times one step apart, which remember how the input wrote them.
///
/// An index may lie before the first time or after the last: the grid goes on.
///
/// ```
/// use reachcast_gauges::{Axis, Clock};
///
/// let hour = 3_600_000_000;
/// let axis = Axis::new(Clock::Zoned, 0, 6 * hour, 4)?;
/// assert_eq!(axis.label(5), "1970-01-02T06:00:00Z");
/// assert_eq!(axis.position("1970-01-01T10:00+01:00")?, 1.5);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Parts", into = "Parts")]
pub struct Axis(Parts);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Parts {
    start_microseconds: i64,
    step_microseconds: i64,
    len: usize,
    header: String,
    frame: Frame,
}

impl From<Axis> for Parts {
    fn from(axis: Axis) -> Self {
        axis.0
    }
}

impl TryFrom<Parts> for Axis {
    type Error = Error;

    fn try_from(parts: Parts) -> Result<Self, Error> {
        let (start, step) = (
            i128::from(parts.start_microseconds),
            parts.step_microseconds,
        );
        let end = start + i128::from(step) * parts.len.saturating_sub(1).min(MAX_STEPS) as i128;
        if parts.len > MAX_STEPS {
            let reason = format!("{} steps are more than the limit of 50 million", parts.len);
            Err(Error::axis(reason))
        } else if !(1..=FARTHEST).contains(&step) {
            Err(Error::axis("the time step must be above zero"))
        } else if start.abs().max(end.abs()) > FARTHEST.into() || !parts.frame.is_sound() {
            Err(Error::axis("the times lie beyond the calendar"))
        } else {
            Ok(Self(parts))
        }
    }
}

impl Axis {
    /// `len` times from `start`, in microseconds since 1970 (or since zero, if elapsed).
    ///
    /// Zoned times are written in UTC until [`in_zone`](Self::in_zone) says otherwise.
    ///
    /// # Errors
    /// [`Error::Axis`] if the step is not above zero, `len` exceeds [`MAX_STEPS`] or a time lies
    /// more than 70,000 years from zero.
    pub fn new(clock: Clock, start: i64, step: i64, len: usize) -> Result<Self, Error> {
        let (header, frame) = match clock {
            Clock::Elapsed => ("time_h", Frame::Elapsed(Count::exact(HOUR))),
            Clock::Dates => ("time", Frame::Naive(Pattern::date())),
            Clock::Naive => ("time", Frame::Naive(Pattern::iso(SECOND, ""))),
            Clock::Zoned => (
                "time",
                Frame::zoned(Pattern::iso(SECOND, ""), Zone::fixed(0)),
            ),
        };
        Self::framed(header, &frame, start, step, len)
    }

    /// `len` elapsed times from zero.
    ///
    /// # Errors
    /// As [`new`](Self::new), and [`Error::Spelling`] if the step is negative or not finite.
    pub fn elapsed(step_hours: f64, len: usize) -> Result<Self, Error> {
        Self::new(Clock::Elapsed, 0, Span::from_hours(step_hours)?.0, len)
    }

    pub(crate) fn framed(
        header: &str,
        frame: &Frame,
        start: i64,
        step: i64,
        len: usize,
    ) -> Result<Self, Error> {
        let mut axis = Self::try_from(Parts {
            start_microseconds: start,
            step_microseconds: step,
            len,
            header: header.to_owned(),
            frame: frame.clone(),
        })?;
        axis.0.frame = frame.fitting(start, step);
        Ok(axis)
    }

    /// The same instants, written in `zone`. An axis that is not zoned stays as it is.
    pub fn in_zone(mut self, zone: Zone) -> Self {
        if let Frame::Zoned { pattern, .. } = &self.0.frame {
            let frame = Frame::zoned(pattern.clone(), zone);
            self.0.frame = frame.fitting(self.0.start_microseconds, self.0.step_microseconds);
        }
        self
    }

    /// The number of times.
    pub fn len(&self) -> usize {
        self.0.len
    }

    /// Whether there is no time at all.
    pub fn is_empty(&self) -> bool {
        self.0.len == 0
    }

    /// What the times are.
    pub fn clock(&self) -> Clock {
        self.0.frame.clock()
    }

    /// The zone in which the times are written.
    pub fn zone(&self) -> Option<&Zone> {
        self.0.frame.zone()
    }

    /// The header of the time column.
    pub fn header(&self) -> &str {
        &self.0.header
    }

    /// The step.
    pub fn step(&self) -> Span {
        Span(self.0.step_microseconds)
    }

    /// The step in hours.
    pub fn step_hours(&self) -> f64 {
        self.step().hours()
    }

    /// The time at `index` in microseconds since 1970 (UTC, if zoned), or since zero if elapsed.
    pub fn microseconds(&self, index: i64) -> i64 {
        let time = self.time(index);
        let (wall, offset) = self.0.frame.wall(time, &mut OffsetSpan::default());
        wall - offset
    }

    /// As [`microseconds`](Self::microseconds), in seconds.
    pub fn seconds(&self, index: i64) -> f64 {
        self.microseconds(index) as f64 / SECOND as f64
    }

    /// Seconds by which the local clock is ahead of UTC at `index`; zero unless zoned.
    pub fn offset_seconds(&self, index: i64) -> i64 {
        self.0
            .frame
            .wall(self.time(index), &mut OffsetSpan::default())
            .1
            / SECOND
    }

    /// The time at `index` as the input wrote it, or in ISO 8601 if the input used a national
    /// spelling, which could be misread on its own.
    pub fn label(&self, index: i64) -> String {
        self.0.frame.label(self.time(index))
    }

    /// As [`label`](Self::label), for a position between two steps, to the second.
    pub fn label_at(&self, position: f64) -> String {
        let part = (position - position.floor()) * self.step().seconds();
        let time = self.time(position.floor() as i64) + part.round() as i64 * SECOND;
        self.0
            .frame
            .fitting(
                time,
                if part == 0.0 {
                    self.0.step_microseconds
                } else {
                    0
                },
            )
            .label(time)
    }

    /// The time at `index` in full ISO 8601, such as `2021-04-03T06:00:00+00:00`.
    pub fn iso(&self, index: i64) -> String {
        self.0.frame.iso(self.time(index))
    }

    /// How many steps after the first time a user's `time` lies.
    ///
    /// A time without a zone is read in the zone of the axis. Elapsed time is a number in the unit
    /// of the time column, or has its own (`36h`).
    ///
    /// # Errors
    /// [`Error::Spelling`] if `time` cannot be read, could be two times, or has a zone while the
    /// axis has none.
    pub fn position(&self, time: &str) -> Result<f64, Error> {
        let since = self.0.frame.parse(time)? - self.0.start_microseconds;
        let position = since as f64 / self.0.step_microseconds as f64;
        // A label such as 0.166667 stands for its step.
        let rounded = self.clock() == Clock::Elapsed
            && ((position - position.round()).abs() < 1e-4
                || self.label(position.round() as i64) == time.trim());
        Ok(if rounded { position.round() } else { position })
    }

    /// The first index at or after a user's `time`, which may lie outside the axis.
    ///
    /// # Errors
    /// As [`position`](Self::position).
    pub fn index_from(&self, time: &str) -> Result<i64, Error> {
        Ok(self.position(time)?.ceil() as i64)
    }

    /// The index on this axis of the first time of `other`.
    ///
    /// # Errors
    /// [`Error::Axis`] if the two differ in step, lie on different grids, or cannot be compared
    /// because only one has a zone or dates.
    pub fn index_of(&self, other: &Self) -> Result<i64, Error> {
        let kind = |axis: &Self| match axis.clock() {
            Clock::Elapsed => "elapsed times",
            Clock::Zoned => "times with a zone",
            Clock::Dates | Clock::Naive => "times without a zone",
        };
        let (step, apart) = (self.0.step_microseconds, other.time(0) - self.time(0));
        let dated = self.0.frame.has_dates_only() && other.0.frame.has_dates_only();
        let wall = |axis: &Self| {
            axis.0
                .frame
                .wall(axis.time(0), &mut OffsetSpan::default())
                .0
        };
        // Daily readings follow the local clock through its changes.
        let by_clock = dated || (step % DAY == 0 && apart % step != 0);
        let apart = if by_clock {
            wall(other) - wall(self)
        } else {
            apart
        };
        let reason = if kind(self) != kind(other) && !dated {
            format!("{} cannot be matched with {}", kind(other), kind(self))
        } else if self.step() != other.step() {
            format!("the steps differ: {} and {}", other.step(), self.step())
        } else if apart % step != 0 {
            format!(
                "{} is not a whole number of steps from {}",
                other.label(0),
                self.label(0)
            )
        } else {
            return Ok(apart / step);
        };
        Err(Error::axis(reason))
    }

    /// The times in `range`, as far as the axis has them.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let Range { start, end } = self.clamp(range);
        Self(Parts {
            start_microseconds: self.time(start as i64),
            len: end - start,
            ..self.0.clone()
        })
    }

    /// `len` times of the same grid from index `first`, which may reach past either end.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn window(&self, first: i64, len: usize) -> Result<Self, Error> {
        Self::try_from(Parts {
            start_microseconds: self.time(first),
            len,
            ..self.0.clone()
        })
    }

    pub(crate) fn clamp(&self, range: Range<usize>) -> Range<usize> {
        let end = range.end.min(self.0.len);
        range.start.min(end)..end
    }

    /// The grid's own time at `index`.
    pub(crate) fn time(&self, index: i64) -> i64 {
        let since = index.saturating_mul(self.0.step_microseconds);
        (self.0.start_microseconds.saturating_add(since)).clamp(-FARTHEST - DAY, FARTHEST + DAY)
    }

    pub(crate) fn frame(&self) -> &Frame {
        &self.0.frame
    }
}
