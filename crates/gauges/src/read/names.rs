//! What the words of a header say about its column.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::Quantity;
use crate::quantity::Says;
use crate::time::time_unit;

/// The words of a header in lower case; none if it is a sentence rather than a name.
pub fn words(name: &str) -> Vec<String> {
    if name.len() > 120 {
        return Vec::new();
    }
    let mut words: Vec<String> = Vec::new();
    // The small letters that end the word so far, if one is open: `waterLevel` is two, `pH` one.
    let mut small = None;
    for letter in name.chars() {
        if !letter.is_alphabetic() {
            small = None;
            continue;
        }
        if small.is_none_or(|small| small > 1 && letter.is_uppercase()) {
            words.push(String::new());
        }
        small = Some(if letter.is_lowercase() {
            small.unwrap_or(0) + 1
        } else {
            0
        });
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.extend(letter.to_lowercase()));
    }
    words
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

const TIME: &str = "time date datetime timestamp datum zeit uhrzeit zeitpunkt zeitstempel temps heure \
    fecha hora tiempo tijd t issued elapsed дата время";
pub const YEAR: &str = "year yr yyyy jahr jjjj année annee an año ano anno jaar år";
pub const MONTH: &str = "month mon mo mm monat mois mes mês mese maand mnth";
pub const DAY: &str = "day dd dy tag tt jour día dia giorno dag doy dayofyear julianday";
pub const HOUR: &str = "hour hours hr hh stunde heure hora ora";
pub const MINUTE: &str = "minute minutes min mi mn minuto";
pub const SECOND: &str = "second seconds sec ss sekunde";

/// What a word of a header shows.
#[derive(Clone, Copy, PartialEq)]
enum Word {
    Of(Quantity),
    /// The end of a reach: a flow, unless something says otherwise.
    End,
    /// A level, unless it is the depth or the height of something else.
    Length,
    Flag,
    /// An id, a place or a quantity that is none of ours.
    Other,
}

static VOCABULARY: LazyLock<HashMap<&str, Word>> = LazyLock::new(|| {
    let lists = [
        (
            Word::Of(Quantity::Flow),
            "q flow flows discharge discharges streamflow streamflows runoff abfluss durchfluss zufluss débit debit caudal \
             portata vazão vazao debiet afvoer qobs qsim vannføring vattenföring przepływ průtok \
             расход приток 流量",
        ),
        (Word::End, "inflow outflow routed"),
        (
            Word::Of(Quantity::Level),
            "stage level levels waterlevel gageheight gaugeheight wasserstand pegelstand niveau nivel \
             nível cota livello waterhoogte waterstand vannstand vattenstånd hobs wl wse уровень 水位",
        ),
        (Word::Length, "height depth elevation hauteur altura"),
        (
            Word::Of(Quantity::Rain),
            "rain rainfall precipitation precip prcp ppt niederschlag niederschlagshöhe pluie \
             précipitation précipitations lluvia precipitación precipitacion chuva precipitação \
             pioggia precipitazione neerslag nedbør",
        ),
        (
            Word::Of(Quantity::Evaporation),
            "evaporation evapotranspiration evap pet etp eto verdunstung évapotranspiration \
             évaporation verdamping",
        ),
        (
            Word::Of(Quantity::Temperature),
            "temperature temp temperatur température temperatura temperatuur lufttemperatur \
             wassertemperatur tmean tavg tair tmax tmin",
        ),
        (
            Word::Flag,
            "flag flags quality qual qualifier qualifiers qualification code qcode cd qc qa status \
             statut prüfstatus grade symbol sym approval remark remarks comment comments note notes",
        ),
        (
            Word::Other,
            "id no nr index lat lon latitude longitude interpolation epsg velocity speed snow swe \
             humidity pressure conductance conductivity turbidity salinity oxygen ph battery voltage \
             storage volume radiation moisture completeness sediment ordinate unnamed",
        ),
    ];
    let each = |(kind, list): (Word, &'static str)| list.split(' ').map(move |word| (word, kind));
    lists.into_iter().flat_map(each).collect()
});

/// What each word of the name shows.
fn shown(name: &str) -> Vec<Option<Word>> {
    let known = |word: &String| VOCABULARY.get(word.as_str()).copied();
    let mut words = words(name);
    // Canada gives each flag in both languages, as `LEVEL_SYMBOL_EN`.
    if matches!(&words[..], [_, _, .., last] if last == "en" || last == "fr") {
        words.pop();
    }
    words.iter().map(known).collect()
}

/// What the words of a name say that its column measures.
pub fn says(name: &str) -> Says {
    const FLOW: Word = Word::Of(Quantity::Flow);
    let shown = shown(name);
    let known = || shown.iter().flatten().copied();
    let first_quantity = known().find(|word| matches!(word, Word::Of(_) | Word::End));
    let is_flow = first_quantity == Some(Word::End) || known().any(|word| word == FLOW);
    let word = match shown.last().copied().flatten() {
        Some(Word::Flag) => Some(Word::Flag),
        Some(last @ (Word::Length | Word::Of(Quantity::Level | Quantity::Temperature)))
            if is_flow =>
        {
            Some(last)
        }
        _ if is_flow => Some(FLOW),
        _ => match known().next() {
            Some(Word::Length) => first_quantity.or(Some(Word::Length)),
            first => first,
        },
    };
    match word {
        Some(Word::Of(quantity)) => Says::Is(quantity),
        Some(Word::Length) => Says::Is(Quantity::Level),
        Some(_) => Says::Other,
        None if is_amount(name) => Says::Nothing,
        None if is_one_of(name, "h w") => Says::Is(Quantity::Level),
        None if is_time(name) || is_one_of(name, "x y") => Says::Other,
        None => Says::Nothing,
    }
}

/// As [`says`], for the code or name of a parameter, which may be a letter as in `H.obs`.
pub fn parameter_says(parameter: &str) -> Says {
    let by_letter = match words(parameter).first().map(String::as_str) {
        Some("h" | "w" | "hg") => Says::Is(Quantity::Level),
        Some("p" | "n" | "rr") => Says::Is(Quantity::Rain),
        Some("e" | "et") => Says::Is(Quantity::Evaporation),
        Some("t" | "lt" | "wt") => Says::Is(Quantity::Temperature),
        _ => Says::Nothing,
    };
    match says(parameter) {
        said @ Says::Is(_) => said,
        other => by_letter.or(other),
    }
}

/// Whether the name says no more than which end of a reach it is, as `outflow` does.
pub fn is_end(name: &str) -> bool {
    let shown = shown(name);
    shown.contains(&Some(Word::End)) && !shown.contains(&Some(Word::Of(Quantity::Flow)))
}

/// Whether the name is one for discharge.
pub fn is_flow(name: &str) -> bool {
    says(name) == Says::Is(Quantity::Flow)
}

/// Whether the name ends as that of a flag.
pub fn is_flag(name: &str) -> bool {
    shown(name).last() == Some(&Some(Word::Flag))
}

/// Whether the name is one for a mean.
pub fn is_mean(name: &str) -> bool {
    has_word(
        name,
        "mean average avg mittel mittelwert tagesmittel tagesmittelwert moyen moyenne medio",
    )
}

/// Whether the name says only that its column holds the readings of a table.
pub fn is_value(name: &str) -> bool {
    const VALUE: &str = "value valeur valuevaleur valor valore wert messwert waarde numeriekewaarde \
        resultatobs resultatobselab result reading";
    is_one_of(name, VALUE)
}

/// The quantities that a text names outright.
pub fn mentioned(text: &str) -> impl Iterator<Item = Quantity> {
    let words = text
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| word.len() > 2);
    let of_height = ["gage height", "gauge height"]
        .iter()
        .any(|words| text.to_lowercase().contains(words));
    let named = words.filter_map(|word| match VOCABULARY.get(word.to_lowercase().as_str()) {
        Some(Word::Of(quantity)) => Some(*quantity),
        Some(Word::End) => Some(Quantity::Flow),
        _ => None,
    });
    named.chain(of_height.then_some(Quantity::Level))
}

/// Whether the name ends as that of a flag or a level, as `inflow_flag` does.
pub fn is_remark(name: &str) -> bool {
    matches!(
        shown(name).last(),
        Some(Some(
            Word::Flag | Word::Length | Word::Of(Quantity::Level | Quantity::Temperature)
        ))
    )
}

/// Whether the name is an amount, as design floods are called by `24h` or `100 yr`. Its letters are
/// then a unit, and say nothing of the column.
fn is_amount(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_digit())
}

/// Whether the name is one for a time, a date or a part of one.
pub fn is_time(name: &str) -> bool {
    let parts = [YEAR, MONTH, DAY, HOUR, "yyyymmdd ddmmyyyy mmddyyyy"];
    let is_part = parts.iter().any(|list| is_one_of(name, list));
    let is_elapsed = name.len() > 1 && elapsed_unit(name).is_some();
    has_word(name, TIME) || (!is_amount(name) && (is_part || is_elapsed))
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
