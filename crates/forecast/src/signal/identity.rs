//! The identity of a series: its name, quantity and role.

use serde::{Deserialize, Serialize};

/// What a series measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quantity {
    /// Discharge, in m³/s.
    Flow,
    /// Water level, in metres above any zero.
    Level,
    /// Precipitation, in mm over the step that ends at the reading.
    Rain,
    /// Potential evaporation, in mm a step.
    Evaporation,
    /// Air temperature, in °C.
    Temperature,
}

impl Quantity {
    /// Whether it is read at a river gauge.
    pub(crate) fn is_water(self) -> bool {
        matches!(self, Self::Flow | Self::Level)
    }

    /// Whether weather could give this reading in a step.
    pub(crate) fn admits(self, reading: f64, step_hours: f64) -> bool {
        match self {
            Self::Rain => reading == 0.0 || (0.0..=most_rain_mm(step_hours)).contains(&reading),
            // Dew is negative, and no desert takes 3 mm an hour.
            Self::Evaporation => (-step_hours..=3.0 * step_hours).contains(&reading),
            Self::Temperature => (-90.0..=60.0).contains(&reading),
            Self::Flow | Self::Level => reading.abs() < crate::constants::UNEARTHLY,
        }
    }
}

/// The envelope of the world's greatest point rainfalls.
pub(crate) fn most_rain_mm(hours: f64) -> f64 {
    422.0 * hours.powf(0.475)
}

/// What a series does for a forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The flow or level that is forecast.
    Target,
    /// A flow that goes through the routing model.
    Routed,
    /// Any other flow or level above the target. Such gauges may stand in series on one river.
    Upstream,
    /// The sea, a lake or a larger river that holds the water back.
    Downstream,
    /// Weather over the catchment.
    Forcing,
}

/// The identity of one series of a [`Record`](crate::Record).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signal {
    pub(crate) name: String,
    pub(crate) quantity: Quantity,
    pub(crate) role: Role,
    pub(crate) unit: Option<String>,
}

impl Signal {
    /// A series whose values are in the unit that its `quantity` names.
    pub fn new(name: impl Into<String>, quantity: Quantity, role: Role) -> Self {
        Self {
            name: name.into(),
            quantity,
            role,
            unit: None,
        }
    }

    /// Notes the unit in which the gauge reports. It is saved, and changes no value.
    #[must_use]
    pub fn with_unit(self, unit: impl Into<String>) -> Self {
        let unit = Some(unit.into());
        Self { unit, ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it measures.
    pub fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// What it does for the forecast.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The unit in which the gauge reports, if that was noted.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// Whether its quantity can play its role.
    pub(crate) fn is_sound(&self) -> bool {
        match self.role {
            Role::Routed => self.quantity == Quantity::Flow,
            Role::Forcing => !self.quantity.is_water(),
            Role::Target | Role::Upstream | Role::Downstream => self.quantity.is_water(),
        }
    }
}
