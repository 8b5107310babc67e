//! Lengths of time.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{DAY, FARTHEST, HOUR, MINUTE, SECOND};
use crate::Error;

/// A length of time, zero or more, to the microsecond.
///
/// ```
/// use reachcast_gauges::Span;
///
/// assert_eq!("1h30min".parse::<Span>()?.hours(), 1.5);
/// assert_eq!("2d".parse::<Span>()?.to_string(), "2d");
/// assert!("48".parse::<Span>().is_err()); // Only zero needs no unit.
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span(pub(crate) i64);

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// So many hours, to the nearest microsecond.
    ///
    /// # Errors
    /// [`Error::Spelling`] if `hours` is negative, not finite or beyond 70,000 years.
    pub fn from_hours(hours: f64) -> Result<Self, Error> {
        Self::checked(hours * HOUR as f64).ok_or_else(|| not_a_span(&format!("{hours}h")))
    }

    fn checked(microseconds: f64) -> Option<Self> {
        let valid = (0.0..=FARTHEST as f64).contains(&microseconds);
        valid.then(|| Self(microseconds.round() as i64))
    }

    /// The length in hours.
    pub fn hours(self) -> f64 {
        self.0 as f64 / HOUR as f64
    }

    /// The length in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / SECOND as f64
    }

    /// The length in microseconds.
    pub fn microseconds(self) -> i64 {
        self.0
    }

    /// For a sentence: `60 min`, `6 h`, `1 d`.
    pub(crate) fn in_words(self) -> String {
        match self.0 {
            0 => "0 s".to_owned(),
            t if t % DAY == 0 => format!("{} d", t / DAY),
            t if t % HOUR == 0 && t > HOUR => format!("{} h", t / HOUR),
            t if t % MINUTE == 0 => format!("{} min", t / MINUTE),
            _ => format!("{} s", self.seconds()),
        }
    }
}

/// Microseconds in a unit of time, spelled in lower case.
pub(crate) fn time_unit(word: &str) -> Option<i64> {
    Some(match word {
        "s" | "sec" | "secs" | "second" | "seconds" | "sekunden" | "secondes" => SECOND,
        "min" | "mins" | "minute" | "minutes" | "minuten" | "minutos" => MINUTE,
        "h" | "hr" | "hrs" | "hour" | "hours" | "std" | "stunden" | "heures" | "horas" => HOUR,
        "d" | "day" | "days" | "tage" | "jours" | "dias" => DAY,
        _ => return None,
    })
}

fn not_a_span(text: &str) -> Error {
    let reason = "is not a length of time; write a number and its unit, as in 30min, 48h or 2d";
    Error::spelling(text, reason)
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_lowercase();
        if lower.parse() == Ok(0.0) {
            return Ok(Self::ZERO);
        }
        let sum = || {
            let (mut rest, mut total) = (lower.as_str(), None);
            while !rest.is_empty() {
                let (number, tail) = rest.split_at(rest.find(char::is_alphabetic)?);
                let end = tail.find(|c: char| !c.is_alphabetic());
                let (word, tail) = tail.split_at(end.unwrap_or(tail.len()));
                let unit = match word {
                    "m" => MINUTE,
                    "w" | "week" | "weeks" => 7 * DAY,
                    _ => time_unit(word)?,
                };
                let count = number.trim().parse().ok().filter(|n: &f64| *n >= 0.0)?;
                total = Some(total.unwrap_or(0.0) + count * unit as f64);
                rest = tail;
            }
            Self::checked(total?)
        };
        sum().ok_or_else(|| not_a_span(text))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("0"),
            t if t % DAY == 0 => write!(f, "{}d", t / DAY),
            t if t % HOUR == 0 => write!(f, "{}h", t / HOUR),
            t if t % MINUTE == 0 => write!(f, "{}min", t / MINUTE),
            _ => write!(f, "{}s", self.seconds()),
        }
    }
}

crate::serde_as_text!(Span);
