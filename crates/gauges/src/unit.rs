//! Units of flow, and the units that a header may state.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// A unit of flow.
///
/// ```
/// use reachcast_gauges::FlowUnit;
///
/// let unit: FlowUnit = "cfs".parse()?;
/// assert_eq!((unit.name(), 100.0 * unit.to_m3s()), ("ft3/s", 2.8316846592));
/// assert!("furlongs".parse::<FlowUnit>().is_err());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum FlowUnit {
    /// m³/s.
    #[default]
    CubicMetresPerSecond,
    /// ft³/s.
    CubicFeetPerSecond,
    /// l/s.
    LitresPerSecond,
    /// ML/day.
    MegalitresPerDay,
    /// Thousands of ft³/s.
    KiloCubicFeetPerSecond,
    /// m³/h.
    CubicMetresPerHour,
    /// m³/day.
    CubicMetresPerDay,
    /// l/min.
    LitresPerMinute,
    /// Acre-feet a day.
    AcreFeetPerDay,
}

impl FlowUnit {
    /// The name in plain letters: `m3/s`, `ft3/s`, `l/s`, `ML/d`.
    pub fn name(self) -> &'static str {
        self.facts().0
    }

    /// The flow in m³/s of one of this unit.
    pub fn to_m3s(self) -> f64 {
        self.facts().1
    }

    fn facts(self) -> (&'static str, f64) {
        const CUBIC_FOOT: f64 = 0.028_316_846_592;
        match self {
            Self::CubicMetresPerSecond => ("m3/s", 1.0),
            Self::CubicFeetPerSecond => ("ft3/s", CUBIC_FOOT),
            Self::LitresPerSecond => ("l/s", 1e-3),
            Self::MegalitresPerDay => ("ML/d", 1e3 / 86_400.0),
            Self::KiloCubicFeetPerSecond => ("kcfs", 1e3 * CUBIC_FOOT),
            Self::CubicMetresPerHour => ("m3/h", 1.0 / 3600.0),
            Self::CubicMetresPerDay => ("m3/d", 1.0 / 86_400.0),
            Self::LitresPerMinute => ("l/min", 1e-3 / 60.0),
            Self::AcreFeetPerDay => ("acre-ft/d", 43_560.0 * CUBIC_FOOT / 86_400.0),
        }
    }

    pub(crate) fn spelled(text: &str) -> Option<Self> {
        Some(match squeeze(text).as_str() {
            "m3s" | "cms" | "cumec" | "cumecs" | "cbms" | "mcs" => Self::CubicMetresPerSecond,
            "ft3s" | "f3s" | "cfs" | "cusec" | "cusecs" | "cufts" => Self::CubicFeetPerSecond,
            "ls" | "lps" | "dm3s" => Self::LitresPerSecond,
            "mld" => Self::MegalitresPerDay,
            "kcfs" | "1000cfs" | "1000ft3s" => Self::KiloCubicFeetPerSecond,
            "m3h" => Self::CubicMetresPerHour,
            "m3d" => Self::CubicMetresPerDay,
            "lmin" => Self::LitresPerMinute,
            "acreftd" | "acftd" | "afd" => Self::AcreFeetPerDay,
            _ => return None,
        })
    }
}

/// One short spelling for the many of a unit: `m³ s⁻¹` and `cubic metres per second` give `m3s`.
fn squeeze(text: &str) -> String {
    if text.len() > 48 {
        return String::new();
    }
    // The second and third are m³ after a wrong guess of the encoding by another program.
    let lower = text
        .to_lowercase()
        .replace("â³", "3")
        .replace(['\u{fffd}', '³'], "3");
    let lower = lower
        .replace("⁻¹", " ")
        .replace("-1", " ")
        .replace("−1", " ")
        .replace(['^', '*'], "");
    let mut short = String::new();
    let mut cubic = false;
    for word in lower.split(|c: char| c.is_whitespace() || "/_.·⋅-{}".contains(c)) {
        short += match word {
            "per" | "pro" | "par" | "en" => "",
            "in" if lower.starts_with("in ") && short.is_empty() => "",
            "cubic" | "cu" => {
                cubic = true;
                continue;
            }
            "" => continue,
            "metre" | "metres" | "meter" | "meters" => "m",
            "feet" | "foot" => "ft",
            "litre" | "litres" | "liter" | "liters" | "lt" | "ltr" => "l",
            "megalitre" | "megalitres" | "megaliter" | "megaliters" => "ml",
            "sec" | "second" | "seconds" | "sek" | "seg" | "seconde" | "sekunde" => "s",
            "hr" | "hour" => "h",
            "day" => "d",
            "м3" => "m3",
            "л" => "l",
            "с" => "s",
            "m3ps" | "m3sec" => "m3s",
            "mlday" => "mld",
            other => other,
        };
        if std::mem::take(&mut cubic) {
            short.push('3');
        }
    }
    short
}

/// What a file says about the unit of a column.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Stated {
    #[default]
    Nothing,
    Flow(FlowUnit),
    /// A volume in each step, which is this unit of flow if the step is a day.
    DailyVolume(FlowUnit, String),
    /// The unit of a level, a depth, a temperature or the like.
    NotFlow(String),
    Unknown(String),
}

impl Stated {
    /// What `text` means, where it is known to be a unit.
    pub fn of(text: &str) -> Self {
        let text = text.trim().trim_matches(['(', ')', '[', ']']).trim();
        if let Some(unit) = FlowUnit::spelled(text) {
            return Self::Flow(unit);
        }
        let daily = |unit| Self::DailyVolume(unit, text.to_owned());
        match squeeze(text).as_str() {
            "" if text.len() < 4 => Self::Nothing,
            "ml" => daily(FlowUnit::MegalitresPerDay),
            "cfsd" | "sfd" => daily(FlowUnit::CubicFeetPerSecond),
            "cmsd" => daily(FlowUnit::CubicMetresPerSecond),
            "m" | "cm" | "mm" | "ft" | "in" | "inch" | "inches" | "mmh" | "mmd" | "inh" | "°c"
            | "°f" | "degc" | "degf" | "c" | "%" | "ms" | "fts" | "masl" | "maod" | "mahd"
            | "müa" | "münn" | "v" | "volts" | "mgl" | "km2" | "km²" | "m3" | "hpa" => {
                Self::NotFlow(text.to_owned())
            }
            _ => Self::Unknown(text.to_owned()),
        }
    }

    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Nothing | Self::Unknown(_))
    }

    pub fn is_flow(&self) -> bool {
        matches!(self, Self::Flow(_) | Self::DailyVolume(..))
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Nothing => None,
            Self::Flow(unit) => Some(unit.name()),
            Self::DailyVolume(_, text) | Self::NotFlow(text) | Self::Unknown(text) => Some(text),
        }
    }
}

/// A header as a name and a unit: `inflow (cfs)`, `Q [m³/s]`, `flow_cfs`, `Abfluss in l/s`.
pub(crate) fn split_header(header: &str) -> (&str, Stated) {
    let header = header.trim();
    let tidy = |name| str::trim_end_matches(name, [' ', '_', ',', '/', '-', ':', '.', '\n']);
    if let Some(open) = header
        .rfind(['(', '['])
        .filter(|_| header.ends_with([')', ']']))
    {
        let inside = &header[open + 1..header.len() - 1];
        let whole = Stated::of(inside);
        let part = || {
            inside
                .split([',', ';'])
                .map(Stated::of)
                .find(Stated::is_known)
        };
        let stated = if whole.is_known() {
            whole
        } else {
            part().unwrap_or(whole)
        };
        if stated.is_known() || !is_remark(inside) {
            return (tidy(&header[..open]), stated);
        }
    }
    if let Some(unit) = FlowUnit::spelled(header).filter(|_| header.len() > 2) {
        return (header, Stated::Flow(unit));
    }
    // Only the last few words can be a unit, which also bounds the work on a huge header.
    let marks: Vec<_> = header
        .rmatch_indices([' ', '_', ',', '/', '.', '\n'])
        .take(5)
        .collect();
    for &(at, _) in marks.iter().rev() {
        let (name, tail) = (tidy(&header[..at]), &header[at + 1..]);
        match Stated::of(tail) {
            stated @ Stated::Flow(_) if !name.is_empty() => return (name, stated),
            _ => {}
        }
    }
    let last = marks.iter().find(|mark| matches!(mark.1, " " | "_"));
    let (name, tail) = last.map_or((header, ""), |&(at, _)| {
        (tidy(&header[..at]), &header[at + 1..])
    });
    let foreign = [
        "mgd", "gpm", "gpd", "gps", "taf", "kaf", "acft", "mcm", "hm3",
    ];
    // A letter or two after the stroke is a unit of time in some language.
    let is_time = |per: &str| {
        crate::time::time_unit(per).is_some() || (!per.is_ascii() && per.chars().count() < 4)
    };
    let per_time = tail.split('/').skip(1).any(is_time);
    match Stated::of(tail) {
        stated @ Stated::Unknown(_)
            if per_time || foreign.contains(&tail.to_lowercase().as_str()) =>
        {
            (name, stated)
        }
        stated @ Stated::NotFlow(_) if per_time => (name, stated),
        stated @ Stated::DailyVolume(..) => (name, stated),
        // The suffix stays in the name: people ask for `rain_mm`.
        stated @ Stated::NotFlow(_) if ["mm", "cm", "ft"].contains(&tail) => (header, stated),
        _ => (header, Stated::Nothing),
    }
}

/// Whether words in brackets describe a column without claiming to be its unit.
fn is_remark(inside: &str) -> bool {
    const REMARKS: &str = "observed obs measured simulated sim modelled modeled gauged mean max min \
        average avg daily hourly raw upstream downstream provisional total instantaneous forecast";
    let lower = inside.to_lowercase();
    let known = |word: &str| REMARKS.split(' ').any(|remark| remark == word);
    lower.split(' ').all(known) || (inside.len() > 4 && inside.bytes().all(|b| b.is_ascii_digit()))
}

pub(crate) const UNIT_NAMES: &str = "m3/s, ft3/s, l/s, ML/d, kcfs, m3/h, m3/d, l/min or acre-ft/d";

impl FromStr for FlowUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::spelling(
                text,
                format!("is not a known unit of flow; write {UNIT_NAMES}"),
            )
        };
        Self::spelled(text).ok_or_else(unknown)
    }
}

impl fmt::Display for FlowUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

crate::serde_as_text!(FlowUnit);
