//! Units, and how files state them.

mod flow;
mod header;
mod stated;

use std::fmt;
use std::str::FromStr;

pub use flow::FlowUnit;
pub(crate) use flow::UNIT_NAMES;
pub(crate) use header::{Header, split_header};
use serde::{Deserialize, Serialize};
pub(crate) use stated::Stated;

use crate::time::{DAY, HOUR};
use crate::{Error, Quantity};

/// A unit of any [`Quantity`].
///
/// ```
/// use reachcast_gauges::Unit;
///
/// let feet: Unit = "feet".parse()?;
/// assert_eq!(feet.convert(10.0, Unit::Metres), Some(3.048));
/// assert_eq!(feet.convert(10.0, Unit::Celsius), None);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Unit {
    /// A unit of flow.
    Flow(FlowUnit),
    /// m.
    Metres,
    /// cm.
    Centimetres,
    /// mm.
    Millimetres,
    /// ft.
    Feet,
    /// in.
    Inches,
    /// mm/h.
    MillimetresPerHour,
    /// mm/d.
    MillimetresPerDay,
    /// in/h.
    InchesPerHour,
    /// in/d.
    InchesPerDay,
    /// °C.
    Celsius,
    /// °F.
    Fahrenheit,
    /// K.
    Kelvin,
}

/// A unit as a multiple of the first of its dimension.
#[derive(Clone, Copy)]
pub(crate) enum Size {
    CubicMetresPerSecond(f64),
    Millimetres(f64),
    /// So many millimetres in so many microseconds.
    Rate(f64, i64),
    /// The reading at which water freezes, and the degrees in one kelvin.
    Degrees(f64, f64),
}

impl Unit {
    /// The short name: `m3/s`, `m`, `ft`, `mm/h`, `°C`.
    pub fn name(self) -> &'static str {
        self.facts().0
    }

    pub(crate) fn size(self) -> Size {
        self.facts().1
    }

    fn facts(self) -> (&'static str, Size) {
        match self {
            Self::Flow(unit) => (unit.name(), Size::CubicMetresPerSecond(unit.to_m3s())),
            Self::Metres => ("m", Size::Millimetres(1000.0)),
            Self::Centimetres => ("cm", Size::Millimetres(10.0)),
            Self::Millimetres => ("mm", Size::Millimetres(1.0)),
            Self::Feet => ("ft", Size::Millimetres(304.8)),
            Self::Inches => ("in", Size::Millimetres(25.4)),
            Self::MillimetresPerHour => ("mm/h", Size::Rate(1.0, HOUR)),
            Self::MillimetresPerDay => ("mm/d", Size::Rate(1.0, DAY)),
            Self::InchesPerHour => ("in/h", Size::Rate(25.4, HOUR)),
            Self::InchesPerDay => ("in/d", Size::Rate(25.4, DAY)),
            Self::Celsius => ("°C", Size::Degrees(0.0, 1.0)),
            Self::Fahrenheit => ("°F", Size::Degrees(32.0, 1.8)),
            Self::Kelvin => ("K", Size::Degrees(273.15, 1.0)),
        }
    }

    /// The unit of flow, if it is one.
    pub fn flow(self) -> Option<FlowUnit> {
        match self {
            Self::Flow(unit) => Some(unit),
            _ => None,
        }
    }

    /// Whether `quantity` can be measured in this unit.
    pub fn suits(self, quantity: Quantity) -> bool {
        match self.size() {
            Size::CubicMetresPerSecond(_) => quantity == Quantity::Flow,
            Size::Millimetres(_) => quantity == Quantity::Level || quantity.is_summed(),
            Size::Rate(..) => quantity.is_summed(),
            Size::Degrees(..) => quantity == Quantity::Temperature,
        }
    }

    /// `value` in the unit `to`, unless that is of another dimension.
    pub fn convert(self, value: f64, to: Self) -> Option<f64> {
        Some(match (self.size(), to.size()) {
            _ if self == to => value,
            (Size::CubicMetresPerSecond(from), Size::CubicMetresPerSecond(to))
            | (Size::Millimetres(from), Size::Millimetres(to)) => value * from / to,
            (Size::Rate(from, within), Size::Rate(to, other)) => {
                value * from / to * other as f64 / within as f64
            }
            (Size::Degrees(zero, degrees), Size::Degrees(other_zero, other_degrees)) => {
                (value - zero) / degrees * other_degrees + other_zero
            }
            _ => return None,
        })
    }

    pub(crate) fn spelled(text: &str) -> Option<Self> {
        if let Some(unit) = FlowUnit::spelled(text) {
            return Some(Self::Flow(unit));
        }
        let short = flow::squeeze(text).replace(['º', '˚'], "°");
        Some(match short.as_str() {
            "mmh" => Self::MillimetresPerHour,
            "mmd" | "mmday" | "mmj" => Self::MillimetresPerDay,
            "inh" => Self::InchesPerHour,
            "ind" if short != text.to_lowercase() => Self::InchesPerDay,
            "c" | "oc" | "°c" | "â°c" | "degc" | "℃" | "cel" | "celsius" | "°celsius" => {
                Self::Celsius
            }
            "f" | "°f" | "degf" | "℉" | "fahrenheit" | "°fahrenheit" => Self::Fahrenheit,
            "k" | "°k" | "kelvin" => Self::Kelvin,
            // A kilogram of water on a square metre is a millimetre deep.
            "kgm2" | "kgm²" | "lm2" | "lm²" => Self::Millimetres,
            "in" => Self::Inches,
            _ => return Self::length(&short),
        })
    }

    /// A length, with or without the datum that it counts from, as in `m AOD` or `m ü. NN`.
    fn length(short: &str) -> Option<Self> {
        const DATUMS: [&str; 21] = [
            "asl", "amsl", "msl", "aod", "asd", "ald", "ahd", "nap", "taw", "ngf", "ign", "nn",
            "nhn", "pnp", "navd", "ngvd", "above", "ü", "snm", "slm", "bdat",
        ];
        let lengths = [
            ("mm", Self::Millimetres),
            ("cm", Self::Centimetres),
            ("ft", Self::Feet),
            ("m", Self::Metres),
        ];
        lengths.into_iter().find_map(|(name, unit)| {
            let rest = short.strip_prefix(name)?.trim_start_matches(['+', ',']);
            (rest.is_empty() || DATUMS.iter().any(|datum| rest.starts_with(datum))).then_some(unit)
        })
    }
}

impl From<FlowUnit> for Unit {
    fn from(unit: FlowUnit) -> Self {
        Self::Flow(unit)
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let reason =
            "is not a known unit; write one such as m3/s, ft3/s, m, cm, ft, mm, in or mm/h";
        Self::spelled(text).ok_or_else(|| Error::spelling(text, reason))
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

crate::serde_as_text!(Unit);
