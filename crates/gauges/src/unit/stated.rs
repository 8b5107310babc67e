//! What a file gives as the unit of a column.

use super::flow::squeeze;
use crate::{FlowUnit, Unit};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Stated {
    #[default]
    Nothing,
    Flow(FlowUnit),
    /// A volume in each step, which is this unit of flow if the step is a day.
    DailyVolume(FlowUnit, String),
    /// The unit of a level, a depth, a temperature or the like, as the file spells it.
    NotFlow(String),
    Unknown(String),
}

impl Stated {
    /// What `text` means, where it is known to be a unit.
    pub fn of(text: &str) -> Self {
        const OTHERS: &str = "c % ms fts kmh mph v volts mgl km2 km² m3 hpa mbar µscm uscm ntu wm2";
        let text = match text.contains("_i]") {
            true => text.trim(),
            false => text.trim().trim_matches(['(', ')', '[', ']']).trim(),
        };
        let daily = |unit| Self::DailyVolume(unit, text.to_owned());
        match (Unit::spelled(text), squeeze(text).as_str()) {
            (Some(Unit::Flow(unit)), _) => Self::Flow(unit),
            (_, "") if text.len() < 4 => Self::Nothing,
            (_, "ml") => daily(FlowUnit::MegalitresPerDay),
            (_, "cfsd" | "sfd") => daily(FlowUnit::CubicFeetPerSecond),
            (_, "cmsd") => daily(FlowUnit::CubicMetresPerSecond),
            // These letters are units only of what is known to be a temperature.
            (_, "f" | "k") => Self::Unknown(text.to_owned()),
            (Some(_), _) => Self::NotFlow(text.to_owned()),
            (None, short) if OTHERS.split(' ').any(|other| other == short) => {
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

    /// Whether it is a unit of one of our quantities.
    pub fn is_measure(&self) -> bool {
        self.is_known() && self.unit().is_some()
    }

    pub fn unit(&self) -> Option<Unit> {
        match self {
            Self::Nothing => None,
            Self::Flow(unit) | Self::DailyVolume(unit, _) => Some(Unit::Flow(*unit)),
            Self::NotFlow(text) | Self::Unknown(text) => Unit::spelled(text),
        }
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Nothing => None,
            Self::Flow(unit) => Some(unit.name()),
            Self::DailyVolume(_, text) | Self::NotFlow(text) | Self::Unknown(text) => Some(text),
        }
    }
}

impl From<Unit> for Stated {
    fn from(unit: Unit) -> Self {
        unit.flow()
            .map_or_else(|| Self::NotFlow(unit.name().to_owned()), Self::Flow)
    }
}
