//! One date and time, in any of the ways that people write it.

use super::zone::fixed_offset;
use super::{DAY, DateOrder, HOUR, MINUTE, SECOND, date_of, midnight};

/// What the spelling of a date leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Nothing: the numbers are year, month and day.
    Settled,
    /// Which of the first two numbers is the day.
    YearLast,
    /// The year has two digits, so it may also come first.
    Short,
}

/// A date, with the time and the zone that were written beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp<'a> {
    pub numbers: [i64; 3],
    pub shape: Shape,
    /// The first mark between the numbers.
    pub mark: u8,
    /// Since midnight, up to and including 24:00.
    pub time: Option<i64>,
    pub offset: Option<i64>,
    /// The name of a zone, such as `Europe/Berlin`; not yet looked up.
    pub place: Option<&'a str>,
}

impl<'a> Stamp<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        if let Some(stamp) = Self::plain_iso(text.as_bytes()) {
            return Some(stamp);
        }
        // A spreadsheet's apostrophe keeps a date as text.
        let text = text.trim_start_matches('\'');
        let mut scan = Scanner(text.trim());
        // Some loggers put the time before the date.
        let digits = text.trim().trim_start_matches(|c: char| c.is_ascii_digit());
        let early = digits.starts_with(':').then(|| scan.time()).flatten();
        let mut stamp = scan.date()?;
        stamp.time = stamp.time.or(early);
        if stamp.time.is_none() {
            scan.before_time();
            if scan.0.starts_with(|c: char| c.is_ascii_digit()) {
                stamp.time = Some(scan.time()?);
            }
        }
        (stamp.offset, stamp.place) = scan.zone()?;
        Some(stamp)
    }

    /// `2021-04-03`, with or without `T06:00`, `:00` and `Z`: nearly every row of a large file.
    fn plain_iso(text: &[u8]) -> Option<Self> {
        let (text, offset) = match text {
            [rest @ .., b'Z'] => (rest, Some(0)),
            _ => (text, None),
        };
        let pair = |at: usize| {
            let (tens, ones) = (text[at].wrapping_sub(b'0'), text[at + 1].wrapping_sub(b'0'));
            (tens < 10 && ones < 10).then(|| i64::from(tens) * 10 + i64::from(ones))
        };
        let time = match text.get(10..)? {
            [] => None,
            [b'T' | b' ', _, _, b':', _, _] => Some(time_of_day(pair(11)?, pair(14)?, 0)?),
            [b'T' | b' ', _, _, b':', _, _, b':', _, _] => {
                Some(time_of_day(pair(11)?, pair(14)?, pair(17)? * SECOND)?)
            }
            _ => return None,
        };
        (text[4] == b'-' && text[7] == b'-').then_some(())?;
        let numbers = [pair(0)? * 100 + pair(2)?, pair(5)?, pair(8)?];
        Some(Self {
            time,
            offset,
            ..Self::settled(numbers)
        })
    }

    /// Reads `text` by a format in the codes of `strptime`.
    pub fn formatted(text: &str, format: &str) -> Option<Self> {
        let parts = jiff::fmt::strtime::parse(format, text).ok()?;
        if let Some(instant) = parts.timestamp() {
            return Some(Self::in_utc(instant.as_microsecond()));
        }
        let (date, time) = (parts.to_date().ok()?, parts.to_time().ok()?);
        let since_midnight = time.duration_since(jiff::civil::Time::midnight());
        Some(Self {
            time: parts.hour().map(|_| since_midnight.as_micros() as i64),
            offset: parts
                .offset()
                .map(|offset| i64::from(offset.seconds()) * SECOND),
            ..Self::settled([date.year().into(), date.month().into(), date.day().into()])
        })
    }

    /// What a clock shows at `wall`; at midnight, only the date.
    pub fn at(wall: i64) -> Self {
        Self {
            time: Some(wall.rem_euclid(DAY)).filter(|time| *time > 0),
            ..Self::settled(date_of(wall).into())
        }
    }

    pub fn in_utc(instant: i64) -> Self {
        Self {
            time: Some(instant.rem_euclid(DAY)),
            offset: Some(0),
            ..Self::at(instant)
        }
    }

    /// Puts a year of two digits into the century that brings it nearest to `year`.
    pub fn near(mut self, year: i64) -> Self {
        let nearest = |own: i64| own + (year - own + 50).div_euclid(100) * 100;
        let [first, _, last] = self.numbers;
        let is_off = |two_digits: i64| (nearest(two_digits) - year).abs() > 1;
        match self.shape {
            Shape::Settled => self.numbers[0] = nearest(first),
            Shape::Short if !is_off(last) => {
                (self.numbers[2], self.shape) = (nearest(last), Shape::YearLast)
            }
            Shape::Short if !is_off(first) => {
                (self.numbers[0], self.shape) = (nearest(first), Shape::Settled)
            }
            _ => {}
        }
        self
    }

    pub fn settled(numbers: [i64; 3]) -> Self {
        Self {
            numbers,
            shape: Shape::Settled,
            mark: b'-',
            time: None,
            offset: None,
            place: None,
        }
    }

    /// What the calendar and the clock showed, as microseconds since 1970, if the date exists.
    pub fn wall(&self, order: DateOrder) -> Option<i64> {
        let [a, b, c] = self.numbers;
        let year = |year| match self.shape {
            Shape::Short => full_year(year),
            _ => year,
        };
        let midnight = match (self.shape, order) {
            (Shape::Settled, _) | (Shape::Short, DateOrder::YearFirst) => midnight(year(a), b, c),
            (_, DateOrder::DayFirst) => midnight(year(c), b, a),
            (_, DateOrder::MonthFirst) => midnight(year(c), a, b),
            (Shape::YearLast, DateOrder::YearFirst) => None,
        };
        Some(midnight? + self.time.unwrap_or(0))
    }
}

/// Gauge records lie in the past, so two digits stand for 1950 to 2049.
fn full_year(two_digits: i64) -> i64 {
    two_digits + if two_digits < 50 { 2000 } else { 1900 }
}

pub(crate) fn time_of_day(hours: i64, minutes: i64, microseconds: i64) -> Option<i64> {
    let sound = (0..=24).contains(&hours) && (0..60).contains(&minutes);
    (sound && (0..MINUTE).contains(&microseconds))
        .then(|| hours * HOUR + minutes * MINUTE + microseconds)
        .filter(|time| *time <= DAY)
}

/// A time of day in a cell of its own, with the offset written after it.
pub(crate) fn clock_time(text: &str) -> Option<(i64, Option<i64>)> {
    let mut scan = Scanner(text.trim());
    Some((scan.time()?, scan.zone()?.0))
}

/// `6:30` or `36:30:15`.
pub(crate) fn hours_and_minutes(cell: &str) -> Option<i64> {
    let (hours, rest) = cell.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let below = |text: &str, limit: u32| {
        text.parse::<u32>()
            .ok()
            .filter(|n| *n < limit)
            .map(i64::from)
    };
    Some(
        below(hours, 100_000_000)? * HOUR
            + below(minutes, 60)? * MINUTE
            + below(seconds, 60)? * SECOND,
    )
}

/// Each month in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar feber février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];

/// The month that a name, or its first three letters or more, stands for.
pub(crate) fn month_named(word: &str) -> Option<i64> {
    if !(3..=10).contains(&word.len()) {
        return None;
    }
    let word = word.to_lowercase();
    let fits = |month: &i64| {
        MONTHS[*month as usize - 1]
            .split(' ')
            .any(|n| n.starts_with(&word))
    };
    let mut fitting = (1..=12).filter(fits);
    fitting.next().filter(|_| fitting.next().is_none())
}

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .0
            .split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    fn word(&mut self) -> &'a str {
        self.take(|c| c.is_alphabetic() && c < '\u{250}')
    }

    /// Steps over the first of `words` that comes next, in any letter case.
    fn skip(&mut self, words: &[&str]) -> bool {
        let next =
            |word: &&&str| (self.0.get(..word.len())).is_some_and(|s| s.eq_ignore_ascii_case(word));
        let found = words.iter().find(next);
        self.0 = &self.0[found.map_or(0, |word| word.len())..];
        found.is_some()
    }

    /// Steps over one of `marks` if a digit follows it.
    fn mark_and_digit(&mut self, marks: &[u8]) -> bool {
        let found = matches!(self.0.as_bytes(), [mark, b'0'..=b'9', ..] if marks.contains(mark));
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn date(&mut self) -> Option<Stamp<'a>> {
        let mut ahead = Scanner(self.0.trim_start());
        let word = ahead.word();
        if !word.is_empty() && month_named(word).is_none() {
            const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
                montag dienstag mittwoch donnerstag freitag samstag sonntag \
                lundi mardi mercredi jeudi vendredi samedi dimanche";
            let word = word.to_lowercase();
            let named = word.len() > 1 && WEEKDAYS.split(' ').any(|day| day.starts_with(&word));
            self.0 = named.then_some(ahead.0)?;
        }
        self.take(|c| c.is_whitespace() || (!word.is_empty() && matches!(c, ',' | '.')));
        // A month's name counts as a number of no digits.
        let (mut parts, mut marks) = ([(0, 0); 3], [""; 2]);
        for at in 0..3 {
            if at > 0 {
                marks[at - 1] = self.take(|c| c.is_whitespace() || "-/.,年月–".contains(c));
                self.skip(&["de ", "of "]);
            }
            parts[at] = match self.digits() {
                "" => (month_named(self.word())?, 0),
                digits if at == 0 && digits.len() >= 8 => return compact(digits),
                digits if digits.len() > 4 => return None,
                digits => (digits.parse().ok()?, digits.len()),
            };
            self.skip(&[
                "st ", "nd ", "rd ", "th ", "st,", "nd,", "rd,", "th,", "er ", "日",
            ]);
        }
        let year = |(year, digits)| if digits == 2 { full_year(year) } else { year };
        let (numbers, shape) = match parts {
            [(y, 4), (m, 0..=2), (d, 1 | 2)] => ([y, m, d], Shape::Settled),
            [(d, 1 | 2), (m, 0), y @ (_, 2 | 4)] | [(m, 0), (d, 1 | 2), y @ (_, 2 | 4)] => {
                ([year(y), m, d], Shape::Settled)
            }
            [(a, 1 | 2), (b, 1 | 2), (y, 4)] => ([a, b, y], Shape::YearLast),
            [(a, 1 | 2), (b, 1 | 2), (c, 2)] => ([a, b, c], Shape::Short),
            _ => return None,
        };
        // Otherwise a row of plain numbers, such as `1.5 20`, would pass for a date.
        let [first, second] = marks.map(str::trim);
        let worded = parts.iter().any(|part| part.1 == 0) || first == "年";
        let marked =
            first == second && first != "," && (!first.is_empty() || shape == Shape::Settled);
        (worded || marked).then(|| Stamp {
            shape,
            mark: first.bytes().next().unwrap_or(b' '),
            ..Stamp::settled(numbers)
        })
    }

    fn before_time(&mut self) {
        self.skip(&["."]);
        self.take(|c| c.is_whitespace() || matches!(c, ',' | '_'));
        if !self.mark_and_digit(b"Tt:/") {
            self.skip(&["at ", "um ", "à ", "- ", "--:--"]);
        }
    }

    fn time(&mut self) -> Option<i64> {
        let first = self.digits();
        let number = |digits: &str| digits.parse::<i64>().ok();
        let (mut hours, mut minutes, mut seconds) = (number(first)?, 0, 0);
        match first.len() {
            1 | 2 if self.mark_and_digit(b":.hH") => {
                minutes = number(Some(self.digits()).filter(|digits| digits.len() == 2)?)?;
                if self.mark_and_digit(b":.") {
                    seconds = number(Some(self.digits()).filter(|digits| digits.len() == 2)?)?;
                }
            }
            1 | 2 => {}
            3 | 4 => (hours, minutes) = (hours / 100, hours % 100),
            6 => (hours, minutes, seconds) = (hours / 10_000, hours / 100 % 100, hours % 100),
            _ => return None,
        }
        let mut microseconds = seconds * SECOND;
        if self.mark_and_digit(b".,") {
            let places = [100_000, 10_000, 1000, 100, 10, 1];
            let digits = self.digits().bytes().map(|digit| i64::from(digit - b'0'));
            microseconds += digits
                .zip(places)
                .map(|(digit, place)| digit * place)
                .sum::<i64>();
        }
        self.take(char::is_whitespace);
        let mut ahead = Scanner(self.0);
        let (morning, evening) = (ahead.skip(&["am", "a.m."]), ahead.skip(&["pm", "p.m."]));
        let ended = morning || evening || ahead.skip(&["uhr", "hrs", "h"]);
        if ended && !ahead.0.starts_with(char::is_alphabetic) {
            self.0 = ahead.0;
            if morning || evening {
                (hours <= 12).then_some(())?;
                hours = hours % 12 + if evening { 12 } else { 0 };
            }
        }
        time_of_day(hours, minutes, microseconds)
    }

    /// The rest of the text as an offset, a zone's name, both or nothing.
    fn zone(&mut self) -> Option<(Option<i64>, Option<&'a str>)> {
        let rest = self.0.trim();
        let (plain, bracketed) = rest.split_once(['[', '(']).unwrap_or((rest, ""));
        let bracketed = bracketed.trim_end_matches([']', ')']);
        let name = if plain.is_empty() {
            bracketed
        } else {
            plain.trim()
        };
        if name.is_empty() {
            return rest.is_empty().then_some((None, None));
        }
        let before_a_word = || fixed_offset(name.split_once(' ')?.0);
        match fixed_offset(name).or_else(before_a_word) {
            Some(offset) => Some((Some(offset), None)),
            None => (name.contains('/') && name.starts_with(char::is_alphabetic))
                .then_some((None, Some(name))),
        }
    }
}

/// `20210403`, `2021040306`, `202104030600` or `20210403060000`.
fn compact<'a>(digits: &str) -> Option<Stamp<'a>> {
    let part = |from: usize, to: usize| digits.get(from..to).and_then(|n| n.parse::<i64>().ok());
    let mut stamp = Stamp::settled([part(0, 4)?, part(4, 6)?, part(6, 8)?]);
    // Ten digits may also be seconds since 1970.
    let earliest = if digits.len() == 10 { 1900 } else { 1700 };
    let plausible = (earliest..2200).contains(&stamp.numbers[0]);
    (plausible && digits.len() <= 14 && digits.len().is_multiple_of(2)).then_some(())?;
    if let Some(hours) = part(8, 10) {
        let (minutes, seconds) = (part(10, 12).unwrap_or(0), part(12, 14).unwrap_or(0));
        stamp.time = Some(time_of_day(hours, minutes, seconds * SECOND)?);
    }
    Some(stamp)
}
