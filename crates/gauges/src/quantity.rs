//! What a series measures, and the time that each of its values stands for.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, FlowUnit, Unit};

/// What a series measures.
///
/// ```
/// use reachcast_gauges::{Quantity, Unit};
///
/// assert_eq!("stage".parse::<Quantity>()?.base_unit(), Some(Unit::Metres));
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Quantity {
    /// Discharge.
    Flow,
    /// Stage, or the elevation of the water.
    Level,
    /// Precipitation.
    Rain,
    /// Evaporation or evapotranspiration.
    Evaporation,
    /// Temperature.
    Temperature,
    /// None of these, or nothing says which.
    #[default]
    Unknown,
}

impl Quantity {
    /// The name in lower case: `flow`, `level`, `rain`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flow => "flow",
            Self::Level => "level",
            Self::Rain => "rain",
            Self::Evaporation => "evaporation",
            Self::Temperature => "temperature",
            Self::Unknown => "unknown",
        }
    }

    /// The unit of the models, and of a series that states none: m³/s, m, mm or °C.
    pub fn base_unit(self) -> Option<Unit> {
        match self {
            Self::Flow => Some(Unit::Flow(FlowUnit::CubicMetresPerSecond)),
            Self::Level => Some(Unit::Metres),
            Self::Rain | Self::Evaporation => Some(Unit::Millimetres),
            Self::Temperature => Some(Unit::Celsius),
            Self::Unknown => None,
        }
    }

    /// Whether a value is a total over its step, so that a longer step adds values up.
    pub(crate) fn is_summed(self) -> bool {
        matches!(self, Self::Rain | Self::Evaporation)
    }
}

impl FromStr for Quantity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let reason = "is not a quantity; write flow, level, rain, evaporation or temperature";
        Ok(match text.trim().to_lowercase().as_str() {
            "flow" | "discharge" => Self::Flow,
            "level" | "stage" => Self::Level,
            "rain" | "rainfall" | "precipitation" => Self::Rain,
            "evaporation" | "pet" => Self::Evaporation,
            "temperature" => Self::Temperature,
            "unknown" => Self::Unknown,
            _ => return Err(Error::spelling(text, reason)),
        })
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

crate::serde_as_text!(Quantity);

/// What a name, a code or a note says that a column measures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Says {
    #[default]
    Nothing,
    Is(Quantity),
    /// A flag, an id, a velocity or the like.
    Other,
}

impl Says {
    pub fn or(self, other: Self) -> Self {
        if self == Self::Nothing { other } else { self }
    }
}

/// The time that a value stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Period {
    /// Its time alone.
    #[default]
    Instant,
    /// The step that starts at its time, as for the mean of a date.
    Starting,
    /// The step that ends at its time, as for a depth of rain.
    Ending,
}

impl FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let reason = "is not a period; write instant, starting or ending";
        match text.trim().to_lowercase().as_str() {
            "instant" | "instantaneous" => Ok(Self::Instant),
            "starting" | "start" => Ok(Self::Starting),
            "ending" | "end" => Ok(Self::Ending),
            _ => Err(Error::spelling(text, reason)),
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Instant => "instant",
            Self::Starting => "starting",
            Self::Ending => "ending",
        })
    }
}

crate::serde_as_text!(Period);
