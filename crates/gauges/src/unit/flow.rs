//! Units of flow.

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
pub(super) fn squeeze(text: &str) -> String {
    if text.len() > 48 {
        return String::new();
    }
    // The second and third are m³ after a wrong guess of the encoding by another program.
    let lower = text
        .to_lowercase()
        .replace("â³", "3")
        .replace(['\u{fffd}', '³'], "3");
    // The last two are the international foot as WaterML spells it.
    let lower = lower
        .replace("⁻¹", " ")
        .replace("-1", " ")
        .replace("−1", " ")
        .replace(['^', '*'], "")
        .replace("[ft_i]", "ft")
        .replace("[cft_i]", "ft3");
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
            "centimetre" | "centimetres" | "centimeter" | "centimeters" => "cm",
            "millimetre" | "millimetres" | "millimeter" | "millimeters" => "mm",
            "feet" | "foot" => "ft",
            "inch" | "inches" => "in",
            "degree" | "degrees" | "deg" | "grad" => "°",
            "litre" | "litres" | "liter" | "liters" | "lt" | "ltr" => "l",
            "megalitre" | "megalitres" | "megaliter" | "megaliters" => "ml",
            "sec" | "second" | "seconds" | "sek" | "seg" | "seconde" | "sekunde" => "s",
            "hr" | "hour" => "h",
            "day" | "jour" | "tag" => "d",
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

pub(crate) const UNIT_NAMES: &str = "m3/s, ft3/s, l/s, ML/d, kcfs, m3/h, m3/d, l/min or acre-ft/d";

impl FromStr for FlowUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || {
            let other = match crate::Unit::spelled(text) {
                Some(_) => ". Levels and rain take --level-unit and --rain-unit",
                None => "",
            };
            let reason = format!("is not a known unit of flow; write {UNIT_NAMES}{other}");
            Error::spelling(text, reason)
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
