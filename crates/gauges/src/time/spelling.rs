//! Writing times as the input wrote them.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::DateOrder;
use super::stamp::{Shape, Stamp};
use super::{DAY, HOUR, MINUTE, SECOND, date_of};

/// A way to write dates and times, one letter a part.
///
/// `Y`, `M`, `D`, `h`, `m` and `s` are padded with zeros; `n`, `d` and `H` are the month, day and
/// hour unpadded; `f` is a decimal of the second. The offset is `z` (`+01:00`), `o` (`+0100`) or
/// `Z` (as `z`, but `Z` for UTC). Anything else stands for itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pattern(String);

impl Pattern {
    /// ISO 8601, fine enough for every multiple of `grain`.
    pub fn iso(grain: i64, offset: &str) -> Self {
        let decimals = match grain {
            _ if grain % SECOND == 0 => "",
            _ if grain % 1000 == 0 => ".fff",
            _ => ".ffffff",
        };
        Self(format!("Y-M-DTh:m:s{decimals}{offset}"))
    }

    pub fn date() -> Self {
        Self("Y-M-D".to_owned())
    }

    /// The pattern that writes each of `samples` as it stands.
    pub fn learn(samples: &[String], order: DateOrder) -> Option<Self> {
        // The longest, as some programs leave out the time at midnight.
        let model = samples.iter().max_by_key(|text| text.len())?;
        let stamp = Stamp::parse(model)?;
        let date = match (stamp.shape, order) {
            (Shape::Settled, _) => "YMD",
            (Shape::YearLast, DateOrder::DayFirst) => "DMY",
            (Shape::YearLast, DateOrder::MonthFirst) => "MDY",
            _ => return None,
        };
        let mut parts = date.chars().chain("hms".chars());
        let (mut letters, mut rest) = (String::new(), model.as_str());
        while let Some(next) = rest.chars().next() {
            let timed = letters.contains('h');
            if timed && matches!(next, 'Z' | '+' | '-') {
                letters.push(match next {
                    'Z' => 'Z',
                    _ if rest.contains(':') => 'z',
                    _ => 'o',
                });
                break;
            }
            let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
            let mut left = digits;
            while left > 0 {
                let part = parts.next().unwrap_or('f');
                letters.push(part);
                left = left.saturating_sub(match part {
                    'Y' => 4,
                    'f' => 1,
                    _ => 2,
                });
            }
            if digits == 0 {
                letters.push(Some(next).filter(|mark| "-/.: T".contains(*mark))?);
            }
            rest = &rest[digits.max(1)..];
        }
        // Decimals in only some rows are a spreadsheet's rounding, not a spelling.
        if letters.contains('f') && samples.iter().any(|text| text.len() != model.len()) {
            return None;
        }
        let bare_date = letters.replace('M', "n").replace('D', "d");
        let candidates = [
            letters.replace('h', "H"),
            bare_date.replace('h', "H"),
            bare_date,
        ];
        let writes = |pattern: &Self, text: &String| {
            let Some((stamp, wall)) = Stamp::parse(text).and_then(|s| Some((s, s.wall(order)?)))
            else {
                return false;
            };
            let mut written = Vec::new();
            pattern.push(&mut written, wall, stamp.offset.unwrap_or(0));
            stamp.time == Some(DAY) || written.starts_with(text.as_bytes())
        };
        let mut candidates = [letters].into_iter().chain(candidates).map(Self);
        candidates.find(|pattern| samples.iter().all(|text| writes(pattern, text)))
    }

    pub fn has_time(&self) -> bool {
        self.0.contains(['h', 'H'])
    }

    pub fn is_iso(&self) -> bool {
        self.0.starts_with("Y-M-D")
    }

    /// Whether only a day after the 12th tells a reader which number is the month.
    pub fn needs_a_late_day(&self) -> bool {
        !self.0.starts_with('Y') && !self.0.starts_with("D.") && !self.0.starts_with("d.")
    }

    /// The same pattern, ending in an offset if it has a time.
    pub fn with_offset(&self) -> Self {
        match self.has_time() && !self.0.contains(['Z', 'z', 'o']) {
            true => Self(format!("{}Z", self.0)),
            false => self.clone(),
        }
    }

    /// Whether nothing is lost in writing `time`, or a multiple of it.
    pub fn resolves(&self, time: i64) -> bool {
        let decimals = self.0.matches('f').count().min(6) as u32;
        let grain = match () {
            () if self.0.contains('s') => SECOND / 10_i64.pow(decimals),
            () if self.0.contains('m') => MINUTE,
            () if self.has_time() => HOUR,
            () => DAY,
        };
        time % grain == 0
    }

    pub fn push(&self, out: &mut Vec<u8>, wall: i64, offset: i64) {
        let (year, month, day) = date_of(wall);
        let time = wall.rem_euclid(DAY);
        let mut fraction = time % SECOND;
        for letter in self.0.bytes() {
            match letter {
                b'Y' if (0..10_000).contains(&year) => {
                    push_pair(out, year / 100);
                    push_pair(out, year % 100);
                }
                b'Y' => push_integer(out, year),
                b'M' => push_pair(out, month),
                b'D' => push_pair(out, day),
                b'n' => push_integer(out, month),
                b'd' => push_integer(out, day),
                b'h' => push_pair(out, time / HOUR),
                b'H' => push_integer(out, time / HOUR),
                b'm' => push_pair(out, time / MINUTE % 60),
                b's' => push_pair(out, time / SECOND % 60),
                b'f' => {
                    out.push(b'0' + (fraction * 10 / SECOND) as u8);
                    fraction = fraction * 10 % SECOND;
                }
                b'Z' if offset == 0 => out.push(b'Z'),
                b'Z' | b'z' | b'o' => push_offset(out, offset, letter != b'o'),
                _ => out.push(letter),
            }
        }
    }
}

/// A way to write elapsed time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Count {
    pub unit_microseconds: i64,
    /// Zeros are dropped from the end down to so many decimals.
    pub fewest_decimals: u8,
    /// Beyond [`Count::EXACT`], every digit is written.
    pub most_decimals: u8,
    /// Hours and minutes, as in `36:30`, in place of a number.
    #[serde(default)]
    pub as_clock: bool,
}

impl Count {
    const EXACT: u8 = 9;

    pub fn exact(unit_microseconds: i64) -> Self {
        Self {
            unit_microseconds,
            fewest_decimals: 0,
            most_decimals: u8::MAX,
            as_clock: false,
        }
    }

    pub fn push(self, out: &mut Vec<u8>, time: i64) {
        if self.as_clock && time >= 0 {
            let _ = write!(out, "{:02}:{:02}", time / HOUR, time / MINUTE % 60);
            if time % MINUTE != 0 {
                let _ = write!(out, ":{:02}", time / SECOND % 60);
            }
            return;
        }
        let count = time as f64 / self.unit_microseconds as f64;
        let scale = 10_i64.pow(self.most_decimals.min(Self::EXACT).into());
        let scaled = (count.abs() * scale as f64).round();
        if self.most_decimals > Self::EXACT || scaled > 1e15 {
            push_float(out, count);
            if count == count.trunc() && self.fewest_decimals > 0 {
                out.extend(b".0");
            }
            return;
        }
        if count < 0.0 {
            out.push(b'-');
        }
        push_integer(out, scaled as i64 / scale);
        if scale > 1 {
            // The leading 1 keeps the zeros after the point, and then becomes the point.
            let point = out.len();
            push_integer(out, scale + scaled as i64 % scale);
            out[point] = b'.';
            let shortest = point + 1 + usize::from(self.fewest_decimals);
            while out.len() > shortest && out.ends_with(b"0") {
                out.pop();
            }
            if out.ends_with(b".") {
                out.pop();
            }
        }
    }
}

fn push_pair(out: &mut Vec<u8>, number: i64) {
    out.extend([b'0' + (number / 10) as u8, b'0' + (number % 10) as u8]);
}

fn push_integer(out: &mut Vec<u8>, number: i64) {
    if number < 0 {
        // Writing to memory cannot fail.
        let _ = write!(out, "{number}");
        return;
    }
    let (mut digits, mut at, mut left) = ([0; 20], 20, number as u64);
    while at == 20 || left > 0 {
        at -= 1;
        digits[at] = b'0' + (left % 10) as u8;
        left /= 10;
    }
    out.extend_from_slice(&digits[at..]);
}

/// The shortest text that reads back as the finite `value`.
pub(crate) fn push_float(out: &mut Vec<u8>, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format_finite(value);
    out.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
}

pub(crate) fn push_offset(out: &mut Vec<u8>, offset: i64, colon: bool) {
    out.push(if offset < 0 { b'-' } else { b'+' });
    let size = offset.abs();
    push_pair(out, size / HOUR);
    // Local mean time, before zones were agreed, is no whole number of minutes from UTC.
    let seconds = size / SECOND % 60;
    if colon || seconds > 0 {
        out.push(b':');
    }
    push_pair(out, size / MINUTE % 60);
    if seconds > 0 {
        out.push(b':');
        push_pair(out, seconds);
    }
}
