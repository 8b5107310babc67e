//! A header as a name and a unit: `inflow (cfs)`, `Q [m³/s]`, `level_m`, `Abfluss in l/s`.

use super::Stated;
use crate::quantity::Says;
use crate::read::names;
use crate::{FlowUnit, Quantity, Unit};

/// Only so many words of a header are searched, which bounds the work on a huge one.
const MOST_WORDS: usize = 12;

pub(crate) struct Header<'a> {
    pub name: &'a str,
    pub stated: Stated,
    /// A name in brackets, as in `Inflow (Paw Paw)`.
    pub station: Option<&'a str>,
    /// The name less a unit that stays in it because people ask for `rain_mm`.
    pub bare: Option<String>,
}

pub(crate) fn split_header(header: &str) -> (&str, Stated) {
    let Header { name, stated, .. } = Header::of(header);
    (name, stated)
}

impl<'a> Header<'a> {
    pub fn of(header: &'a str) -> Self {
        let header = header.trim();
        let new = |(name, stated)| Self {
            name,
            stated,
            station: None,
            bare: None,
        };
        if let Some((name, inside)) = last_brackets(header) {
            let stated = in_brackets(inside);
            if !stated.is_known() && is_proper_name(inside) && !is_remark(inside) {
                let before = Self::unbracketed(name);
                let station = Some(inside);
                return Self { station, ..before };
            }
            if stated.is_known() || !is_remark(inside) {
                return new((name, stated));
            }
        }
        Self::unbracketed(header)
    }

    fn unbracketed(header: &'a str) -> Self {
        let (name, stated, bare) = match at_the_end(header) {
            Some((name, stated)) => (name, stated, None),
            None => match among_the_words(header) {
                Some((bare, stated)) => (header, stated, Some(bare)),
                None => (header, Stated::Nothing, None),
            },
        };
        Self {
            name,
            stated,
            station: None,
            bare,
        }
    }
}

fn tidy(name: &str) -> &str {
    name.trim_end_matches([' ', '_', ',', '/', '-', ':', '.', '\n'])
}

fn last_brackets(header: &str) -> Option<(&str, &str)> {
    let (name, inside) = header.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
    Some((tidy(name), inside))
}

fn in_brackets(inside: &str) -> Stated {
    let whole = Stated::of(inside);
    let mut parts = inside.split([',', ';']).map(Stated::of);
    match whole.is_known() {
        true => whole,
        false => parts.find(Stated::is_known).unwrap_or(whole),
    }
}

/// A unit of flow, a rate or a volume that ends the header, and the name before it.
fn at_the_end(header: &str) -> Option<(&str, Stated)> {
    const FOREIGN: &str = "mgd gpm gpd gps taf kaf acft mcm hm3";
    if let Some(unit) = FlowUnit::spelled(header).filter(|_| header.len() > 2) {
        return Some((header, Stated::Flow(unit)));
    }
    let marks: Vec<_> = header
        .rmatch_indices([' ', '_', ',', '/', '.', '\n'])
        .take(5)
        .collect();
    let split = |at: usize| (tidy(&header[..at]), &header[at + 1..]);
    for (name, tail) in marks.iter().rev().map(|mark| split(mark.0)) {
        if let Some(unit) = FlowUnit::spelled(tail.trim_matches(['(', ')', '[', ']', ' ']))
            && !name.is_empty()
        {
            return Some((name, Stated::Flow(unit)));
        }
    }
    let (name, tail) = split(marks.iter().find(|mark| matches!(mark.1, " " | "_"))?.0);
    // A letter or two after the stroke is a unit of time in some language.
    let is_time = |per: &str| {
        crate::time::time_unit(per).is_some() || (!per.is_ascii() && per.chars().count() < 4)
    };
    let is_foreign = FOREIGN
        .split(' ')
        .any(|unit| unit.eq_ignore_ascii_case(tail));
    let stated = Stated::of(tail);
    (is_foreign || stated.is_flow() || tail.split('/').skip(1).any(is_time))
        .then_some((name, stated))
}

/// A unit elsewhere in the header, and the header without it: `Discharge (cfs) provisional`,
/// `rain_mm_per_h`, `level_ft_hancock`, `Qls`.
fn among_the_words(header: &str) -> Option<(String, Stated)> {
    let without = |from: usize, to: usize| {
        let rest = header[to..].trim_start_matches([')', ']']);
        format!(
            "{}{rest}",
            tidy(header[..from].trim_end_matches(['(', '[']))
        )
    };
    if let Some((before, rest)) = header.split_once(['(', '['])
        && let Some((inside, _)) = rest.split_once([')', ']'])
        && let stated = in_brackets(inside)
        && stated.is_known()
    {
        let from = before.len() + 1;
        return Some((without(from, from + inside.len()), stated));
    }
    if let Some(glued) = header.strip_prefix(['Q', 'q'])
        && let Some(unit) = Unit::spelled(glued)
        && (unit.flow().is_some() || glued.starts_with("mm"))
    {
        return Some((header[..1].to_owned(), unit.into()));
    }
    let marks = header.match_indices([' ', '_', ',', '.']).take(MOST_WORDS);
    let ends: Vec<usize> = marks.map(|mark| mark.0).chain([header.len()]).collect();
    let mut found = None;
    for (word, from) in ends.iter().map(|end| end + 1).enumerate() {
        // The longest spelling counts, and a later one outranks the `in` of `rain in mm`.
        for &to in ends.iter().skip(word + 1).take(3).rev() {
            let text = &header[from..to];
            if let Some(unit) = Unit::spelled(text).filter(|unit| is_meant(header, *unit, from, to))
            {
                found = Some((without(from, to), unit.into()));
                if text != "in" {
                    return found;
                }
                break;
            }
        }
    }
    found
}

/// Whether the words `from..to` of a header, which spell `unit`, are no part of a gauge's name.
fn is_meant(header: &str, unit: Unit, from: usize, to: usize) -> bool {
    let (text, is_last) = (&header[from..to], to == header.len());
    if unit.flow().is_some() {
        return text.contains(['/', '3', '³'])
            || names::is_one_of(text, "cfs kcfs cms cumecs cusecs");
    }
    let before = &header[..from];
    let quantity = match names::says(before) {
        Says::Is(quantity) => quantity,
        _ if names::has_word(before, "downstream tide sea") => Quantity::Level,
        _ => Quantity::Unknown,
    };
    match unit {
        Unit::Millimetres | Unit::Centimetres | Unit::Feet if is_last => true,
        Unit::MillimetresPerHour | Unit::MillimetresPerDay if is_last => true,
        Unit::Celsius | Unit::Fahrenheit if is_last && text.len() > 2 => true,
        Unit::Inches if text == "in" => quantity.is_summed() && (is_last || before.ends_with('_')),
        // `Ft` begins the names of places.
        Unit::Metres | Unit::Feet => quantity == Quantity::Level && !text.starts_with('F'),
        _ => unit.suits(quantity),
    }
}

/// Whether words in brackets describe a column without claiming to be its unit.
fn is_remark(inside: &str) -> bool {
    const REMARKS: &str = "observed obs measured simulated sim modelled modeled gauged mean max min \
        average avg daily hourly raw upstream downstream provisional total instantaneous forecast \
        cumulative";
    let lower = inside.to_lowercase();
    let known = |word: &str| REMARKS.split(' ').any(|remark| remark == word);
    lower.split(' ').all(known) || (inside.len() > 4 && inside.bytes().all(|b| b.is_ascii_digit()))
}

/// Whether words in brackets are capitalised as a place is, and hold no word of a unit.
fn is_proper_name(inside: &str) -> bool {
    const OF_UNITS: &str = "per cubic cu acre ac af feet foot gal gallon gallons litre litres liter \
        liters meters metres million thousand thousands hundreds mio mgal mgd gpm kaf taf mcm hm \
        barrels cfs cms cumecs cusecs tenths percent sec kubikmeter ml gl";
    let mut letters = inside.chars();
    letters.next().is_some_and(char::is_uppercase)
        && letters.any(char::is_lowercase)
        && inside.len() > 2
        && !inside.contains(['/', '³', '^', '%'])
        && !inside.contains("m3")
        && !names::has_word(inside, OF_UNITS)
}
