//! What the words of a header say about its column.

use crate::time::time_unit;

/// The words of a header in lower case; none if it is a sentence rather than a name.
pub fn words(name: &str) -> Vec<String> {
    let words = name
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty());
    words
        .take(if name.len() > 120 { 0 } else { 16 })
        .map(str::to_lowercase)
        .collect()
}

fn listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

pub fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| listed(word, list))
}

/// Whether the letters of the name, and nothing more, are one of `list`.
pub fn is_one_of(name: &str, list: &str) -> bool {
    listed(&words(name).concat(), list)
}

const FLAG: &str = "flag flags quality qual qualifier qualifiers qualification code qcode cd qc qa status \
    statut prüfstatus grade symbol sym approval remark remarks comment comments note notes";
const LEVEL: &str =
    "stage level height depth elevation wasserstand hauteur niveau nivel temperature temp";
const TIME: &str = "time date datetime timestamp datum zeit uhrzeit zeitpunkt zeitstempel temps heure \
    fecha hora tiempo tijd t issued elapsed";
pub const YEAR: &str = "year yr yyyy jahr jjjj année annee an año ano anno";
pub const MONTH: &str = "month mon mo mm monat mois mes mese";
pub const DAY: &str = "day dd dy tag tt jour día dia giorno doy dayofyear julianday";
pub const HOUR: &str = "hour hours hr hh stunde heure hora ora";
pub const MINUTE: &str = "minute minutes min mi mn minuto";
pub const SECOND: &str = "second seconds sec ss sekunde";

/// Whether the name is one for discharge.
pub fn is_flow(name: &str) -> bool {
    const FLOW: &str = "q flow flows discharge streamflow inflow outflow runoff abfluss durchfluss \
        zufluss débit debit caudal portata vazão vazao debiet afvoer qobs qsim routed";
    has_word(name, FLOW) && !is_remark(name)
}

/// Whether the name ends as that of a flag or a level, as `inflow_flag` does.
pub fn is_remark(name: &str) -> bool {
    words(name)
        .last()
        .is_some_and(|last| listed(last, FLAG) || listed(last, LEVEL))
}

/// Whether the name is one for something that is not discharge.
pub fn is_other(name: &str) -> bool {
    const MORE: &str = "rain rainfall precipitation precip niederschlag id no nr index lat lon latitude \
        longitude interpolation";
    let other = [FLAG, LEVEL, MORE].iter().any(|list| has_word(name, list));
    (other || is_time(name) || is_one_of(name, "x y h w")) && !is_flow(name)
}

/// Whether the name is one for a time, a date or a part of one.
pub fn is_time(name: &str) -> bool {
    has_word(name, TIME)
        || [YEAR, MONTH, DAY, HOUR, "yyyymmdd ddmmyyyy mmddyyyy"]
            .iter()
            .any(|list| is_one_of(name, list))
        || (name.len() > 1 && elapsed_unit(name).is_some())
}

pub fn is_zone(name: &str) -> bool {
    is_one_of(name, "tz tzcd zone timezone zeitzone offset utcoffset")
}

/// Microseconds in the unit that a header such as `time_h` or `Time (minutes)` names.
pub fn elapsed_unit(name: &str) -> Option<i64> {
    let words = words(name);
    let mut units = words.iter().filter_map(|word| time_unit(word));
    let fits = |word: &String| {
        time_unit(word).is_some() || listed(word, TIME) || listed(word, "in since from after start")
    };
    units
        .next()
        .filter(|_| units.next().is_none() && words.iter().all(fits))
}
