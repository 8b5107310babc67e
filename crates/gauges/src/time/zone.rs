//! Time zones: a fixed offset, a place's rules, or the offsets that a file showed.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::{Deserialize, Serialize};

use super::{DAY, HOUR, MINUTE, SECOND};
use crate::Error;

/// A time zone: `Europe/Berlin`, `UTC`, `+01:00`, `UTC-5`, or an abbreviation such as `EST` or
/// `MEZ`, which is a fixed offset all year.
///
/// ```
/// use reachcast_gauges::Zone;
///
/// assert_eq!("MEZ".parse::<Zone>()?.to_string(), "+01:00");
/// assert!("Middle/Earth".parse::<Zone>().is_err());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Saved", into = "Saved")]
pub struct Zone(Rules);

#[derive(Clone, Debug, PartialEq)]
enum Rules {
    Named(TimeZone),
    /// Never empty: each offset with the instant from which it holds. The first holds before too.
    Listed(Arc<[(i64, i64)]>),
}

/// An offset from UTC and the instants between which it holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct OffsetSpan {
    pub offset: i64,
    pub from: i64,
    pub until: i64,
}

/// What a reading of the local clock stands for, as offsets from UTC.
pub(crate) enum Reading {
    Once(i64),
    /// The clocks went back.
    Twice {
        first: i64,
        second: i64,
    },
    /// The clocks went forward, from this offset.
    Never(i64),
}

impl Zone {
    pub(crate) fn fixed(offset: i64) -> Self {
        Self(Rules::Listed(Arc::new([(0, offset)])))
    }

    /// The zone that gives each of these ascending instants its offset.
    pub(crate) fn observed(readings: impl Iterator<Item = (i64, i64)>) -> Self {
        let mut changes: Vec<(i64, i64)> = Vec::new();
        for (instant, offset) in readings {
            match changes.last() {
                None => changes.push((0, offset)),
                Some(last) if last.1 != offset => changes.push((instant, offset)),
                Some(_) => {}
            }
        }
        match changes.is_empty() {
            true => Self::fixed(0),
            false => Self(Rules::Listed(changes.into())),
        }
    }

    /// The zone of a place, by its name in the IANA database.
    pub(crate) fn named(name: &str) -> Option<Self> {
        // Some systems leave out older names such as `CET` and `US/Eastern`.
        let bundled = |_| TimeZoneDatabase::bundled().get(name);
        let rules = TimeZone::get(name).or_else(bundled).ok()?;
        rules.iana_name()?;
        Some(Self(Rules::Named(rules)))
    }

    pub(crate) fn offset_span(&self, instant: i64) -> OffsetSpan {
        let (offset, from, until) = match &self.0 {
            Rules::Listed(changes) => {
                let at = changes[1..].partition_point(|change| change.0 <= instant);
                let from = (at > 0).then(|| changes[at].0);
                (changes[at].1, from, changes.get(at + 1).map(|next| next.0))
            }
            Rules::Named(rules) => {
                let nearest = [Timestamp::MIN, Timestamp::MAX][usize::from(instant > 0)];
                let now = Timestamp::from_second(instant.div_euclid(SECOND)).unwrap_or(nearest);
                let just_after = Timestamp::from_second(now.as_second() + 1).unwrap_or(now);
                let (last, next) = (
                    rules.preceding(just_after).next(),
                    rules.following(now).next(),
                );
                (
                    i64::from(rules.to_offset(now).seconds()) * SECOND,
                    last.map(|change| change.timestamp().as_second() * SECOND),
                    next.map(|change| change.timestamp().as_second() * SECOND),
                )
            }
        };
        OffsetSpan {
            offset,
            from: from.unwrap_or(i64::MIN),
            until: until.unwrap_or(i64::MAX),
        }
    }

    /// The offset at `instant`. `known` spares the search from one row to the next.
    pub(crate) fn offset(&self, instant: i64, known: &mut OffsetSpan) -> i64 {
        if !(known.from..known.until).contains(&instant) {
            *known = self.offset_span(instant);
        }
        known.offset
    }

    /// When the local clock showed `wall`.
    pub(crate) fn reading(&self, wall: i64, known: &mut OffsetSpan) -> Reading {
        let before = self.offset(wall - DAY, known);
        if known.until > wall + DAY {
            return Reading::Once(before);
        }
        let after = self.offset_span(wall + DAY).offset;
        let holds = |offset: i64| self.offset_span(wall - offset).offset == offset;
        match (holds(before), holds(after) && after != before) {
            (true, true) => Reading::Twice {
                first: before,
                second: after,
            },
            (true, false) => Reading::Once(before),
            (false, true) => Reading::Once(after),
            (false, false) => Reading::Never(before),
        }
    }
}

/// The offset that `Z`, `+01:00`, `-0500`, `UTC+1` or an abbreviation stands for.
///
/// Abbreviations are those of gauge files: `CST` is North America's and `BST` Britain's. `IST`,
/// which three countries use, is none.
pub(crate) fn fixed_offset(text: &str) -> Option<i64> {
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    let (word, shift) = (
        text.get(..letters).filter(|_| letters <= 4)?,
        text[letters..].trim(),
    );
    let mut upper = [0; 4];
    upper[..letters].copy_from_slice(word.as_bytes());
    upper.make_ascii_uppercase();
    let hours = match &upper[..letters] {
        b"" if shift.is_empty() => return None,
        b"" | b"Z" | b"UTC" | b"UT" | b"TU" | b"GMT" | b"WET" | b"WEZ" => 0.0,
        b"CET" | b"MEZ" | b"MET" | b"BST" | b"WEST" => 1.0,
        b"CEST" | b"MESZ" | b"MEST" | b"EET" | b"OEZ" | b"SAST" => 2.0,
        b"EEST" | b"MSK" => 3.0,
        b"AWST" | b"HKT" | b"SGT" => 8.0,
        b"JST" | b"KST" => 9.0,
        b"ACST" => 9.5,
        b"AEST" | b"CHST" => 10.0,
        b"ACDT" => 10.5,
        b"AEDT" => 11.0,
        b"NZST" => 12.0,
        b"NZDT" => 13.0,
        b"NDT" => -2.5,
        b"ADT" | b"BRT" => -3.0,
        b"NST" => -3.5,
        b"AST" | b"EDT" => -4.0,
        b"EST" | b"CDT" => -5.0,
        b"CST" | b"MDT" => -6.0,
        b"MST" | b"PDT" => -7.0,
        b"PST" | b"AKDT" => -8.0,
        b"AKST" | b"HDT" => -9.0,
        b"HST" => -10.0,
        _ => return None,
    };
    match shift {
        "" => Some((hours * HOUR as f64) as i64),
        _ if hours == 0.0 => signed_offset(shift),
        _ => None,
    }
}

fn signed_offset(text: &str) -> Option<i64> {
    let (sign, digits) = match text.strip_prefix('+') {
        Some(digits) => (1, digits.trim()),
        None => (-1, text.strip_prefix(['-', '−'])?.trim()),
    };
    if !digits.bytes().all(|b| b.is_ascii_digit() || b == b':') {
        return None;
    }
    let (hours, rest) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at(digits.len() - 2),
        None => (digits, "0"),
    };
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let below = |text: &str, limit| text.parse::<i64>().ok().filter(|n| *n < limit);
    let size =
        below(hours, 19)? * HOUR + below(minutes, 60)? * MINUTE + below(seconds, 60)? * SECOND;
    Some(sign * size)
}

impl FromStr for Zone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.trim();
        // As names of the database these follow summer time, which is what a user means by them.
        let of_a_region = ["CET", "EET", "WET", "MET"].contains(&name.to_uppercase().as_str());
        let region = of_a_region.then(|| Self::named(name)).flatten();
        let zone = region.or_else(|| fixed_offset(name).map(Self::fixed));
        let reason = "is not a time zone; write a name such as Europe/Berlin, or UTC, or +01:00";
        (zone.or_else(|| Self::named(name))).ok_or_else(|| Error::spelling(text, reason))
    }
}

/// A name, or each offset that is met, as in `-05:00 and -04:00`.
impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changes = match &self.0 {
            Rules::Named(rules) => return f.write_str(rules.iana_name().unwrap_or("UTC")),
            Rules::Listed(changes) => changes,
        };
        let mut offsets: Vec<i64> = changes.iter().map(|change| change.1).collect();
        offsets.sort_unstable();
        offsets.dedup();
        let mut text = Vec::new();
        for &offset in &offsets {
            if !text.is_empty() {
                text.extend(b" and ");
            }
            match offsets[..] {
                [0] => text.extend(b"UTC"),
                _ => super::spelling::push_offset(&mut text, offset, true),
            }
        }
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Saved {
    Name(String),
    Changes(Vec<(i64, i64)>),
}

impl From<Zone> for Saved {
    fn from(zone: Zone) -> Self {
        match &zone.0 {
            Rules::Listed(changes) if changes.len() > 1 => Self::Changes(changes.to_vec()),
            _ => Self::Name(zone.to_string()),
        }
    }
}

impl TryFrom<Saved> for Zone {
    type Error = Error;

    fn try_from(saved: Saved) -> Result<Self, Error> {
        match saved {
            Saved::Name(name) => name.parse(),
            Saved::Changes(list) if list.iter().all(|change| (-DAY..DAY).contains(&change.1)) => {
                Ok(Self::observed(list.into_iter()))
            }
            Saved::Changes(_) => Err(Error::axis("an offset from UTC is more than a day")),
        }
    }
}
