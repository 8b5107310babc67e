//! What the text around a table says about units, zones and missing values.

use super::names;
use super::number;
use crate::time::zone::fixed_offset;
use crate::unit::{Stated, split_header};
use crate::{DateOrder, FlowUnit, Quantity, Zone};

pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r'])
        .filter(|line| !line.is_empty() && line.len() < 2000)
}

/// What follows one of `keys` on a line such as `# Unit of measure:  m³/s`.
pub fn value_of<'a>(text: &'a str, keys: &[&str]) -> Option<&'a str> {
    let padding = |c: char| c.is_whitespace() || "#:;,=\"".contains(c);
    lines(text).find_map(|line| {
        let line = line.trim_start_matches(padding);
        keys.iter().find_map(|key| {
            let (start, rest) = line.split_at_checked(key.len())?;
            let marked = rest
                .trim_start_matches([' ', '"'])
                .starts_with([':', ';', ',', '=', '\t']);
            let value = rest
                .trim_start_matches(padding)
                .split([';', ',', '\t', '"'])
                .next()?
                .trim();
            (start.eq_ignore_ascii_case(key) && marked && !value.is_empty()).then_some(value)
        })
    })
}

/// The unit on a line of its own.
pub fn declared_unit(text: &str) -> Stated {
    const KEYS: [&str; 15] = [
        "unit",
        "units",
        "unit of measure",
        "unit symbol",
        "unit name",
        "ts_unitsymbol",
        "ts_unitname",
        "flow unit",
        "flow units",
        "dataType,units",
        "einheit",
        "unité",
        "unidad",
        "eenheid",
        "maßeinheit",
    ];
    match value_of(text, &KEYS).map(Stated::of) {
        // `Units: flow in cfs, stage in feet` is a sentence.
        Some(Stated::Unknown(words)) if mentioned_unit(&words).is_flow() => mentioned_unit(&words),
        Some(stated) => stated,
        None => Stated::Nothing,
    }
}

/// The unit of flow that titles or notes mention in passing. Two are as bad as an unknown one.
pub fn mentioned_unit(text: &str) -> Stated {
    let mut found: Vec<FlowUnit> = Vec::new();
    for line in lines(text) {
        let words: Vec<&str> = line
            .split(|c: char| c.is_whitespace() || "()[],;:\"".contains(c))
            .collect();
        for (at, word) in words.iter().enumerate() {
            let spelled_out = names::is_one_of(word, "cubic litres liters megalitres megaliters");
            let short =
                word.contains('/') || names::is_one_of(word, "cfs kcfs cumec cumecs cusecs");
            let phrase = |count: usize| FlowUnit::spelled(&words.get(at..at + count)?.join(" "));
            let unit = match () {
                () if spelled_out => phrase(4)
                    .or_else(|| phrase(3))
                    .or_else(|| phrase(2))
                    .or_else(|| phrase(1)),
                () if short => phrase(1),
                () => None,
            };
            found.extend(unit.filter(|unit| !found.contains(unit)));
        }
    }
    match found[..] {
        [] => Stated::Nothing,
        [unit] => Stated::Flow(unit),
        [one, other, ..] => Stated::Unknown(format!("{one} or {other}")),
    }
}

/// What is measured, by a line of its own such as `Parameter: water level`.
pub fn declared_parameter(text: &str) -> Option<&str> {
    const KEYS: [&str; 14] = [
        "parameter",
        "parameter name",
        "parameter type name",
        "parametertype_name",
        "stationparameter_name",
        "dataType,parameter",
        "variable",
        "quantity",
        "exportzeitreihe",
        "messgröße",
        "grandeur",
        "grootheid",
        "paramètre",
        "parámetro",
    ];
    value_of(text, &KEYS)
}

/// The one quantity that titles name, with its unit if that ends the line: `Water level in cm`.
pub fn mentioned_quantity(text: &str) -> Option<(Quantity, Stated)> {
    // Facts about the station speak of levels too.
    const OF_THE_STATION: &str =
        "sea datum zero altitude elevation alert warning confidence quality";
    let is_fact = |line: &str| {
        let key = line
            .trim_start_matches(['#', ',', '"', ' '])
            .split([':', ';', ',', '=', '\t'])
            .next();
        names::has_word(line, OF_THE_STATION)
            || key.is_some_and(|key| {
                names::is_one_of(
                    key,
                    "station stationname site sitename name river messstelle",
                )
            })
    };
    let mut found: Option<(Quantity, Stated)> = None;
    for line in lines(text).filter(|line| !is_fact(line)) {
        for quantity in names::mentioned(line) {
            let (first, unit) = found.get_or_insert((quantity, Stated::Nothing));
            (*first == quantity).then_some(())?;
            let stated = split_header(line.trim_end_matches([';', ',', '"', '\t', '.', ' '])).1;
            if stated.unit().is_some_and(|unit| unit.suits(quantity)) {
                *unit = stated;
            }
        }
    }
    found
}

fn zone_named(text: &str) -> Option<Zone> {
    match text.trim().to_uppercase().as_str() {
        "MEZ/MESZ" | "CET/CEST" => Zone::named("Europe/Berlin"),
        "GMT/BST" => Zone::named("Europe/London"),
        name if name.contains('/') => Zone::named(text.trim()),
        name => fixed_offset(name).map(Zone::fixed),
    }
}

/// The zone on a line of its own, or in `All times are UTC`.
pub fn declared_zone(text: &str) -> Option<Zone> {
    let in_a_sentence = |line: &str| {
        let lower = line.to_ascii_lowercase();
        let phrases = ["times are in ", "times are ", "times in "];
        let start = phrases
            .iter()
            .find_map(|phrase| Some(lower.find(phrase)? + phrase.len()))?;
        zone_named(
            line[start..]
                .split([' ', ',', ';', ')', '"', '\t'])
                .next()?
                .trim_end_matches('.'),
        )
    };
    let keys = [
        "time zone",
        "timezone",
        "time_zone",
        "zeitzone",
        "zeitbezug",
        "tz",
    ];
    value_of(text, &keys)
        .and_then(zone_named)
        .or_else(|| lines(text).find_map(in_a_sentence))
}

/// The zone in a header such as `Date (UTC+1)` or `time_utc`.
pub fn zone_in_header(header: &str) -> Option<Zone> {
    let bracketed = header
        .split(['(', ')', '[', ']'])
        .skip(1)
        .find_map(zone_named);
    let mut words = header.split([' ', '_', '(', ')', '[', ']', ',']);
    bracketed.or_else(|| words.find_map(|word| zone_named(word).filter(|_| word.len() > 2)))
}

/// The order in a header such as `Date (dd/mm/yyyy)`.
pub fn order_in_header(header: &str) -> Option<DateOrder> {
    let letters = names::words(header).concat();
    let orders = [
        ("ddmmyy", DateOrder::DayFirst),
        ("mmddyy", DateOrder::MonthFirst),
        ("yymmdd", DateOrder::YearFirst),
    ];
    orders
        .into_iter()
        .find(|(spelling, _)| letters.contains(spelling))
        .map(|found| found.1)
}

/// The numbers in lines such as `missing values are indicated by -999.000`.
pub fn missing_codes(text: &str) -> Vec<f64> {
    let about_gaps =
        |line: &&str| names::has_word(line, "missing nodata missval fehlwert fehlwerte");
    let words = lines(text)
        .filter(about_gaps)
        .flat_map(|line| line.split([' ', '\t', ',', ';', ':', '=', '"']));
    let numbers = words.filter_map(|word| number::parse(word.trim_end_matches('.')));
    let is_code =
        |value: &f64| *value < 0.0 || [999.0, 9999.0, 99_999.0, 999_999.0].contains(&value.trunc());
    numbers.map(|(value, _)| value).filter(is_code).collect()
}
