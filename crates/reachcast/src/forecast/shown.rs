//! How each series of a station is named and shown.

use reachcast_forecast::Signal;
use reachcast_gauges::{Quantity, Unit};

use super::gauge_scale::Scale;
use super::memory::Memory;
use super::outcome::Input;
use super::station::Station;
use crate::data::Role;
use crate::forecaster::{part_of, quantity_of};

/// One signal of a forecaster as the user knows it.
pub(crate) struct Shown<'a> {
    pub column: String,
    pub role: Role,
    /// False for weather that explained nothing in the fit.
    pub is_used: bool,
    /// What it was read as, and in which unit.
    read: (Quantity, Unit),
    /// What it is shown as. Flows are all in the unit of the results, if that is one of flow.
    pub quantity: Quantity,
    pub unit: Unit,
    scale: &'a Scale,
}

impl<'a> Shown<'a> {
    /// The drivers, and then the target.
    pub fn all(station: &Station, scale: &'a Scale) -> Vec<Self> {
        let one = |(at, (signal, memory)): (usize, (&Signal, &Memory))| {
            let (role, taken) = (part_of(signal), quantity_of(signal));
            let base = taken.base_unit().unwrap_or(scale.unit);
            let own = memory.unit.filter(|unit| unit.suits(taken)).unwrap_or(base);
            let (quantity, unit) = match (role, taken) {
                (Role::Target, _) => (scale.quantity(), scale.unit),
                (_, Quantity::Flow) if !scale.is_level() => (taken, scale.unit),
                _ => (taken, own),
            };
            Self {
                column: memory.column.clone(),
                role,
                is_used: role == Role::Target || station.forecaster.is_used(at),
                read: match role {
                    Role::Target => (quantity, unit),
                    _ => (memory.quantity, memory.unit.unwrap_or(base)),
                },
                quantity,
                unit,
                scale,
            }
        };
        let signals = station.forecaster.signals().iter();
        signals.zip(&station.gauges).enumerate().map(one).collect()
    }

    /// Its entry in the `inputs` of a result.
    pub fn input(
        &self,
        last_read: Option<String>,
        degrading: bool,
        forecast_columns: Vec<String>,
    ) -> (String, Input) {
        let input = Input {
            role: self.role,
            quantity: self.read.0,
            unit: self.read.1.name(),
            used: self.is_used,
            last_read,
            degrading,
            forecast_columns,
        };
        (self.column.clone(), input)
    }

    /// A forecaster's value in [`unit`](Self::unit).
    pub fn value(&self, value: f64) -> f64 {
        if self.role == Role::Target {
            return self.scale.shown(value);
        }
        let base = self.quantity.base_unit().unwrap_or(self.unit);
        base.convert(value, self.unit).unwrap_or(value)
    }

    /// The same in words, without the unit.
    pub fn figure(&self, value: f64) -> String {
        crate::text::measured(self.value(value), self.quantity == Quantity::Level)
    }
}
