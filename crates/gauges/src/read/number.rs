//! Numbers with either decimal mark, and the codes that stand for none.

use crate::error::excerpt;
use crate::unit::Stated;
use crate::{DecimalMark, Unit};

/// Words that agencies, spreadsheets and languages write for a missing value.
const MISSING_WORDS: &str = "na n/a n.a. n.a #n/a #nv #n/d #na <na> nan -nan nat null none nd n.d. \
    missing missval nodata m gap lücke luecke lucke lacune k.a. ice eqp ssn bkw dis dry fld mnt pr rat \
    tst zfl pmp";

/// The NaN that stands for a cell such as `Dry`: no flow, but no level either.
pub const DRY: f64 = f64::from_bits(f64::NAN.to_bits() | 1);

/// Numbers that no river shows, but that many archives use for a missing value.
pub fn is_usual_code(value: f64) -> bool {
    const CODES: [f64; 11] = [
        -999.0,
        -9999.0,
        -99_999.0,
        -999_999.0,
        -9_999_999.0,
        -999.9,
        -999.99,
        -999.999,
        -9999.9,
        -9999.99,
        -99_999.9,
    ];
    value <= -999.0 && CODES.contains(&value)
}

pub fn is_missing_word(cell: &str) -> bool {
    if cell.chars().all(|c| "-–—.?*_/".contains(c)) {
        return true;
    }
    // The USGS adds the code to its flag, as in `P_Ice`.
    let word = cell
        .rsplit('_')
        .next()
        .filter(|_| cell.len() < 10)
        .unwrap_or("?");
    let word = word.to_lowercase();
    cell.eq_ignore_ascii_case("no data") || MISSING_WORDS.split(' ').any(|listed| listed == word)
}

/// What the spelling of a number shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marks {
    None,
    /// This is its decimal mark.
    Sure(DecimalMark),
    /// As in `1,234`: this mark, read as the decimal one, may also set off thousands.
    Unsure(DecimalMark),
}

/// A finite number with either decimal mark and any usual thousands mark.
pub fn parse(cell: &str) -> Option<(f64, Marks)> {
    let cell = cell.strip_prefix('\'').unwrap_or(cell);
    let (sign, unsigned) = match cell.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    unsigned
        .starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',')
        .then_some(())?;
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let mark_of = |c: char| {
        if c == ',' {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        }
    };
    let last = digits
        .rfind(['.', ','])
        .map(|at| (at, char::from(digits.as_bytes()[at])));
    let (whole, fraction, marks) = match last {
        None => (digits, "", Marks::None),
        Some((at, mark)) if digits[..at].contains(mark) => (
            digits,
            "",
            Marks::Sure(mark_of(if mark == ',' { '.' } else { ',' })),
        ),
        Some((at, mark)) => {
            let (whole, fraction) = (&digits[..at], &digits[at + 1..]);
            let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            let unsure = leads && fraction.len() == 3 && exponent.is_empty();
            let marks = if unsure { Marks::Unsure } else { Marks::Sure };
            (whole, fraction, marks(mark_of(mark)))
        }
    };
    let mut text = String::with_capacity(cell.len());
    let mut groups = whole.split([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}', '\u{2009}']);
    let first = groups.next()?;
    text += first;
    for group in groups {
        (group.len() == 3 && (1..=3).contains(&first.len()) && !first.starts_with('0'))
            .then_some(())?;
        text += group;
    }
    text.extend([".", fraction, exponent]);
    let value: f64 = fast_float2::parse(&text).ok()?;
    value.is_finite().then_some((sign * value, marks))
}

pub fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

/// `12.5 m3/s` as its number and what follows.
pub fn split_unit(cell: &str) -> Option<(&str, &str)> {
    let exponent = |at: usize| cell[at..].starts_with(['e', 'E']);
    let (at, _) = cell
        .match_indices(char::is_alphabetic)
        .find(|(at, _)| !exponent(*at))?;
    let (number, unit) = cell.split_at(at);
    Some((
        number.trim_end_matches([' ', '\u{a0}', '(', '[', '°']),
        unit.trim_end_matches([')', ']']),
    ))
    .filter(|(number, _)| !number.is_empty())
}

/// What a column's numbers have shown of their spelling.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    point: bool,
    comma: bool,
}

impl Evidence {
    pub fn of<'a>(columns: impl Iterator<Item = &'a Numbers>) -> Self {
        columns.fold(Self::default(), |all, column| Self {
            point: all.point || column.evidence.point,
            comma: all.comma || column.evidence.comma,
        })
    }

    fn decimal_mark(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

/// What is known of a file's decimal mark beside one column's own cells.
#[derive(Clone, Copy, Default)]
pub struct Custom {
    pub declared: Option<DecimalMark>,
    /// Agencies do not set off thousands.
    pub never_grouped: bool,
    pub in_file: Evidence,
    pub separator: Option<u8>,
}

/// One column as it is read.
#[derive(Debug, Default)]
pub struct Numbers {
    pub values: Vec<f64>,
    /// The row and the reason of the first cell that cannot be read.
    pub fault: Option<(usize, String)>,
    pub faults: usize,
    /// The row and the reason of an assumption.
    pub doubt: Option<(usize, String)>,
    /// A unit typed beside the numbers.
    pub unit: Option<Unit>,
    /// Whether any value is [`DRY`].
    pub has_dry: bool,
    evidence: Evidence,
    /// The largest number written with no mark at all.
    largest_bare: f64,
    /// The rows like `1.234`, and those like `1,234`.
    unsure: [Vec<u32>; 2],
}

impl Numbers {
    /// Adds a cell. `missing` are the user's own words for a missing value.
    #[inline]
    pub fn push(&mut self, cell: &str, missing: &[String]) {
        let value = match fast_float2::parse::<f64, _>(cell) {
            Ok(value) if value.is_finite() => {
                if !self.evidence.point {
                    self.note(value, plain_marks(cell));
                }
                value
            }
            _ if cell.is_empty() => f64::NAN,
            _ => self.unusual(cell, missing),
        };
        self.values.push(value);
    }

    fn note(&mut self, value: f64, marks: Marks) {
        match marks {
            Marks::None => self.largest_bare = self.largest_bare.max(value),
            // A code is often spelled by another hand than the readings.
            Marks::Sure(_) if is_usual_code(value) => {}
            Marks::Sure(DecimalMark::Point) => self.evidence.point = true,
            Marks::Sure(DecimalMark::Comma) => self.evidence.comma = true,
            Marks::Unsure(mark) => self.unsure[mark as usize].push(self.values.len() as u32),
        }
    }

    #[inline(never)]
    fn unusual(&mut self, cell: &str, missing: &[String]) -> f64 {
        // A column of remarks is not worth the search, row after row.
        let hopeless = self.faults > 100 && !cell.starts_with(|c: char| c.is_ascii_digit());
        if !hopeless {
            let with_unit = || {
                let (number, unit) = split_unit(cell)?;
                let unit = Some(Stated::of(unit)).filter(Stated::is_measure)?;
                let unit = unit
                    .text()
                    .and_then(Unit::spelled)
                    .filter(|u| self.unit.is_none_or(|old| old == *u))?;
                Some((parse(number)?, Some(unit)))
            };
            if missing.iter().any(|code| code.eq_ignore_ascii_case(cell)) {
                return f64::NAN;
            }
            if let Some(((value, marks), unit)) = parse(cell).map(|n| (n, None)).or_else(with_unit)
            {
                self.unit = self.unit.or(unit);
                self.note(value, marks);
                return value;
            }
            if is_missing_word(cell) {
                let is_dry = super::names::has_word(cell, "dry zfl");
                self.has_dry |= is_dry;
                return if is_dry { DRY } else { f64::NAN };
            }
        }
        self.faults += 1;
        self.fault.get_or_insert_with(|| {
            let cell = excerpt(cell);
            let way_out = format!("if it stands for a missing value, give --missing '{cell}'");
            (
                self.values.len(),
                format!("`{cell}` is not a number; {way_out}"),
            )
        });
        f64::NAN
    }

    /// Decides, from the whole column and then from the file, what `1.234` and `1,234` mean.
    pub fn settle(&mut self, custom: Custom) {
        for mark in [DecimalMark::Point, DecimalMark::Comma] {
            let rows = std::mem::take(&mut self.unsure[mark as usize]);
            let Some(&first) = rows.first() else {
                continue;
            };
            let shown = self.evidence.point || self.evidence.comma;
            let evidence = if shown { self.evidence } else { custom.in_file };
            // Flows of 987 and 1.234 side by side cross a thousand; they do not fall 800-fold.
            let small = rows
                .iter()
                .all(|row| self.values[*row as usize].abs() < 100.0);
            let crosses = small && (100.0..1000.0).contains(&self.largest_bare);
            let example = format!("{:.3}", self.values[first as usize]);
            let example = example.replace('.', [".", ","][mark as usize]);
            let question = format!(
                "in `{example}` the mark may be the decimal mark or set off thousands; \
                 give --decimal point or --decimal comma"
            );
            let is_decimal = match (
                custom.declared.or(evidence.decimal_mark()),
                mark,
                custom.separator,
            ) {
                _ if custom.never_grouped => Some(true),
                (Some(decimal), ..) => Some(decimal == mark),
                (_, DecimalMark::Point, Some(b',')) => Some(true),
                _ if shown => None,
                _ if self.largest_bare >= 1000.0 => Some(true),
                (_, DecimalMark::Comma, Some(b',')) if crosses => Some(false),
                _ if crosses => None,
                (_, DecimalMark::Comma, Some(b';')) => Some(true),
                (_, DecimalMark::Comma, _) => None,
                (_, DecimalMark::Point, separator) => {
                    let doubt = format!("read with a decimal point, but {question}");
                    self.doubt = (separator == Some(b';')).then_some((first as usize, doubt));
                    Some(true)
                }
            };
            match is_decimal {
                Some(true) => {}
                Some(false) => rows.iter().for_each(|row| {
                    let value = &mut self.values[*row as usize];
                    *value = if is_usual_code(*value) {
                        *value
                    } else {
                        (*value * 1000.0).round()
                    };
                }),
                None => drop(self.fault.get_or_insert((first as usize, question))),
            }
        }
    }
}

/// The marks of a number that has at most a point.
fn plain_marks(cell: &str) -> Marks {
    let digits = cell.trim_start_matches(['-', '+']).as_bytes();
    match digits.iter().position(|byte| *byte == b'.') {
        None => Marks::None,
        Some(at @ 1..=3)
            if digits[0] != b'0'
                && digits.len() == at + 4
                && digits[at + 1..].iter().all(u8::is_ascii_digit) =>
        {
            Marks::Unsure(DecimalMark::Point)
        }
        Some(_) => Marks::Sure(DecimalMark::Point),
    }
}
