//! The part that a series plays for a reach, and the headers that say so.

use reachcast_gauges::{Quantity, Series};
use serde::{Deserialize, Serialize};

/// The part that a [`Gauge`](super::Gauge) plays for its reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// A flow that enters the reach.
    Inflow,
    /// A water level above the reach.
    UpstreamLevel,
    /// What holds the water back from below: the sea, a lake or a larger river.
    Downstream,
    /// The depth of rain in the step that ends at each time.
    Rain,
    /// Potential evaporation, likewise.
    Evaporation,
    /// The temperature of the air.
    Temperature,
    /// The flow or level at the end of the reach, which is fitted and forecast.
    Target,
}

/// The name of the one level above a reach, if it is given no other.
const LONE_LEVEL: &str = "upstream";

impl Role {
    /// Whether it is a gauge above the reach, of flow or of level.
    pub fn is_upstream(self) -> bool {
        matches!(self, Self::Inflow | Self::UpstreamLevel)
    }

    /// Whether it is rain, evaporation or temperature.
    pub fn is_weather(self) -> bool {
        matches!(self, Self::Rain | Self::Evaporation | Self::Temperature)
    }

    /// What a series in this role is, unless its file says otherwise.
    pub(crate) fn usual_quantity(self) -> Quantity {
        match self {
            Self::Inflow | Self::Target => Quantity::Flow,
            Self::UpstreamLevel | Self::Downstream => Quantity::Level,
            Self::Rain => Quantity::Rain,
            Self::Evaporation => Quantity::Evaporation,
            Self::Temperature => Quantity::Temperature,
        }
    }

    /// The role of a gauge upstream follows its quantity, so that no level is ever an inflow.
    pub(crate) fn suiting(self, quantity: Quantity) -> Self {
        match (self.is_upstream(), quantity) {
            (true, Quantity::Level) => Self::UpstreamLevel,
            (true, _) => Self::Inflow,
            (false, _) => self,
        }
    }

    /// The name and the header of a series in this role. An empty `name` is that of the only one.
    pub(crate) fn naming(self, name: &str, quantity: Quantity) -> (String, String) {
        let word = match self {
            Self::Target if quantity == Quantity::Level => "level",
            Self::Target => "outflow",
            Self::Inflow => "inflow",
            Self::UpstreamLevel => "level",
            Self::Downstream => "downstream",
            Self::Rain => "rain_mm",
            Self::Evaporation => "pet_mm",
            Self::Temperature => "temperature_c",
        };
        match (self, name) {
            (Self::UpstreamLevel, "" | "inflow") => {
                (LONE_LEVEL.to_owned(), format!("{word}_{LONE_LEVEL}"))
            }
            (Self::UpstreamLevel, _) => (name.to_owned(), format!("{word}_{name}")),
            _ if self == Self::Target || name.is_empty() || name == word => {
                (word.to_owned(), word.to_owned())
            }
            _ => (name.to_owned(), format!("{word}_{name}")),
        }
    }
}

/// What the header of a column says that it is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Purpose<'a> {
    pub role: Role,
    /// Empty if the header is the role's word alone.
    pub name: &'a str,
}

impl<'a> Purpose<'a> {
    /// A unit among the words of the header is no part of the name: `level_m` is `level`.
    pub fn of_series(series: &'a Series) -> Option<Self> {
        let inflow = Self::of(series.name(), false).filter(|it| it.role == Role::Inflow);
        inflow.or_else(|| Self::of(series.bare_name(), series.stated_unit().is_some()))
    }

    /// For a header as output writes it, or one that `has_unit` elsewhere.
    pub fn of(column: &'a str, mut has_unit: bool) -> Option<Self> {
        if let Some(name) = inflow_name(column) {
            let role = Role::Inflow;
            return Some(Self { role, name });
        }
        let split = |text: &'a str| text.split_once(['_', ' ']).unwrap_or((text, ""));
        let (word, mut name) = split(column);
        let role = match word.to_lowercase().as_str() {
            "outflow" | "level" if name.is_empty() => Role::Target,
            "level" => Role::UpstreamLevel,
            // Many tables call their outflow `downstream`.
            "downstream" if !name.is_empty() => Role::Downstream,
            "rain" | "rainfall" | "precipitation" | "precip" => Role::Rain,
            "pet" => Role::Evaporation,
            "temperature" => Role::Temperature,
            _ => return None,
        };
        if role.is_weather() && !has_unit {
            let unit = if role == Role::Temperature { "c" } else { "mm" };
            if split(name).0.eq_ignore_ascii_case(unit) {
                (name, has_unit) = (split(name).1, true);
            }
        }
        // `rain_forecast` is no rain gauge, and a bare `temperature` is often the water's.
        let needs_unit = role == Role::Temperature || role.is_weather() && !name.is_empty();
        (has_unit || !needs_unit).then_some(Self { role, name })
    }

    pub fn header(self) -> String {
        self.role.naming(self.name, self.role.usual_quantity()).1
    }
}

/// The name of the inflow that a column `inflow` or `inflow_<name>` holds.
pub(crate) fn inflow_name(column: &str) -> Option<&str> {
    let (word, rest) = column.split_at_checked("inflow".len())?;
    word.eq_ignore_ascii_case("inflow").then_some(())?;
    match rest.trim_start_matches(['_', ' ', '-']) {
        "" => Some("inflow"),
        name => (name.len() < rest.len() || name.parse::<u32>().is_ok()).then_some(name),
    }
}
