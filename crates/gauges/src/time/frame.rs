//! What a number of microseconds means, and how it is written.

use serde::{Deserialize, Serialize};

use super::spelling::{Count, Pattern};
use super::stamp::{Shape, Stamp};
use super::zone::{OffsetSpan, Reading, Zone};
use super::{Clock, DAY, DateOrder, FARTHEST, HOUR, Span};
use crate::Error;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Frame {
    Elapsed(Count),
    /// Since 1970 by a clock whose zone is not known.
    Naive(Pattern),
    /// Since 1970 in UTC.
    Zoned {
        pattern: Pattern,
        zone: Zone,
        /// Days that follow the local clock last 23 or 25 hours when it changes. They make a
        /// regular grid when they are all counted as if at this one offset.
        pinned_offset: Option<i64>,
    },
}

impl Frame {
    pub fn zoned(pattern: Pattern, zone: Zone) -> Self {
        Self::Zoned {
            pattern: pattern.with_offset(),
            zone,
            pinned_offset: None,
        }
    }

    pub fn clock(&self) -> Clock {
        match self {
            Self::Elapsed(_) => Clock::Elapsed,
            Self::Naive(pattern) if pattern.has_time() => Clock::Naive,
            Self::Naive(_) => Clock::Dates,
            Self::Zoned { .. } => Clock::Zoned,
        }
    }

    pub fn pattern(&self) -> Option<&Pattern> {
        match self {
            Self::Elapsed(_) => None,
            Self::Naive(pattern) | Self::Zoned { pattern, .. } => Some(pattern),
        }
    }

    pub fn zone(&self) -> Option<&Zone> {
        match self {
            Self::Zoned { zone, .. } => Some(zone),
            _ => None,
        }
    }

    /// Whether the times are whole days, written without an hour.
    pub fn has_dates_only(&self) -> bool {
        self.pattern().is_some_and(|pattern| !pattern.has_time())
    }

    pub fn respelled(&self, pattern: Pattern) -> Self {
        let mut frame = self.clone();
        match &mut frame {
            Self::Elapsed(_) => {}
            Self::Naive(old) => *old = pattern,
            Self::Zoned { pattern: old, .. } => *old = pattern.with_offset(),
        }
        frame
    }

    /// This frame, or a finer one if it cannot write `start` plus each multiple of `step`.
    pub fn fitting(&self, start: i64, step: i64) -> Self {
        let wall = self.wall(start, &mut OffsetSpan::default()).0;
        match (self, self.pattern()) {
            (Self::Elapsed(count), _) if count.as_clock => self.clone(),
            (Self::Elapsed(count), _) => {
                let grain =
                    count.unit_microseconds as f64 / 10_f64.powi(count.most_decimals.into());
                let whole = |time: i64| (time as f64 / grain).fract() == 0.0;
                // Times that the input had rounded stay rounded.
                let fits = (whole(start) && whole(step))
                    || (step != 0 && step as f64 > 8.0 * grain && count.most_decimals > 1);
                Self::Elapsed(if fits {
                    *count
                } else {
                    Count::exact(count.unit_microseconds)
                })
            }
            (_, Some(pattern)) if pattern.resolves(wall) && pattern.resolves(step) => self.clone(),
            _ => self.respelled(Pattern::iso(common_grain(wall, step), "")),
        }
    }

    /// What the local clock shows at `time`, and its offset from UTC.
    pub fn wall(&self, time: i64, known: &mut OffsetSpan) -> (i64, i64) {
        let Self::Zoned {
            zone,
            pinned_offset,
            ..
        } = self
        else {
            return (time, 0);
        };
        let Some(pinned) = pinned_offset else {
            let offset = zone.offset(time, known);
            return (time + offset, offset);
        };
        match zone.reading(time + pinned, known) {
            Reading::Once(offset)
            | Reading::Never(offset)
            | Reading::Twice { first: offset, .. } => (time + pinned, offset),
        }
    }

    pub fn push(&self, out: &mut Vec<u8>, time: i64, known: &mut OffsetSpan) {
        match self {
            Self::Elapsed(count) => count.push(out, time),
            Self::Naive(pattern) | Self::Zoned { pattern, .. } => {
                let (wall, offset) = self.wall(time, known);
                pattern.push(out, wall, offset);
            }
        }
    }

    fn text(&self, time: i64) -> String {
        let mut text = Vec::new();
        self.push(&mut text, time, &mut OffsetSpan::default());
        String::from_utf8_lossy(&text).into_owned()
    }

    /// As the input would write `time` if that is a form of ISO 8601, else in ISO 8601.
    pub fn label(&self, time: i64) -> String {
        match self.pattern() {
            None => self.text(time),
            Some(pattern) if pattern.is_iso() => self.fitting(time, 0).text(time),
            Some(pattern) if pattern.has_time() => {
                self.respelled(Pattern::iso(time, "")).text(time)
            }
            Some(_) => self.respelled(Pattern::date()).label(time),
        }
    }

    /// In the one full form of ISO 8601; elapsed time as a plain number.
    pub fn iso(&self, time: i64) -> String {
        match self {
            Self::Elapsed(_) => self.text(time),
            Self::Naive(pattern) if !pattern.has_time() => self.label(time),
            Self::Naive(_) => self.respelled(Pattern::iso(time, "")).text(time),
            Self::Zoned { .. } => self.respelled(Pattern::iso(time, "z")).text(time),
        }
    }

    /// The time that a user means by `text`.
    pub fn parse(&self, text: &str) -> Result<i64, Error> {
        let refuse = |reason: &str| Error::spelling(text, reason);
        if let Self::Elapsed(count) = self {
            let number = text
                .trim()
                .parse()
                .map(|n: f64| n * count.unit_microseconds as f64);
            let time = number.ok().filter(|time| time.abs() <= FARTHEST as f64);
            let time = time.map(|time| time.round() as i64);
            let time = time.or(crate::time::stamp::hours_and_minutes(text.trim()));
            return (time.or(text.parse().ok().map(Span::microseconds))).ok_or_else(|| {
                refuse("is not an elapsed time, as in this record; write 36 or 36h")
            });
        }
        let unknown = || refuse("is not a time; write it as in 2021-04-03 or 2021-04-03T06:00");
        let stamp = Stamp::parse(text).ok_or_else(unknown)?;
        let wall = match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|o| stamp.wall(o)) {
            _ if stamp.shape == Shape::Short => return Err(unknown()),
            [Some(one), Some(other)] if one != other && stamp.mark != b'.' => {
                return Err(refuse(
                    "has no sure day and month; write the year first, as in 2021-04-03",
                ));
            }
            [one, other] => one.or(other).ok_or_else(unknown)?,
        };
        let Self::Zoned {
            zone,
            pinned_offset,
            ..
        } = self
        else {
            return match stamp.offset.is_some() || stamp.place.is_some() {
                true => Err(refuse(
                    "has a zone and the record has none; leave it out, or give --zone",
                )),
                false => Ok(wall),
            };
        };
        let place = stamp.place.map(str::parse::<Zone>).transpose()?;
        let reading = || {
            place
                .as_ref()
                .unwrap_or(zone)
                .reading(wall, &mut OffsetSpan::default())
        };
        let instant = match stamp.offset.map_or_else(reading, Reading::Once) {
            Reading::Once(offset) | Reading::Never(offset) => wall - offset,
            Reading::Twice { .. } => {
                return Err(refuse(
                    "came twice, as the clocks went back; add its offset",
                ));
            }
        };
        Ok(pinned_offset.map_or(instant, |pinned| {
            instant + zone.offset_span(instant).offset - pinned
        }))
    }

    /// Whether a saved frame is one that arithmetic can trust.
    pub fn is_sound(&self) -> bool {
        match self {
            Self::Elapsed(count) => (1..=DAY).contains(&count.unit_microseconds),
            Self::Naive(_) => true,
            Self::Zoned { pinned_offset, .. } => (-DAY..DAY).contains(&pinned_offset.unwrap_or(0)),
        }
    }
}

/// The coarsest of an hour, a second, a millisecond and a microsecond that divides both.
fn common_grain(one: i64, other: i64) -> i64 {
    let divides = |grain: &i64| one % grain == 0 && other % grain == 0;
    [HOUR, super::SECOND, 1000]
        .into_iter()
        .find(divides)
        .unwrap_or(1)
}
