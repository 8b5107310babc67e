//! The state files as they are written. A released format never changes.

use reachcast_forecast::{Cycle, Forecaster, Role};
use reachcast_gauges::{Axis, Quantity, Unit};
use serde::{Deserialize, Serialize};

use super::backdrop::Kept;
use super::memory::Memory;
use super::station::{PRESUMED_READINGS, Station};
use crate::forecaster::quantity_of;

/// A river: a reach's state for each gauge. All begin at one step, so that each can feed the next.
#[derive(Serialize, Deserialize)]
pub(super) struct River<S> {
    /// The upper and the lower node of each, in the network's order.
    pub links: Vec<[String; 2]>,
    pub gauges: Vec<Entry<S>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry<S> {
    pub name: String,
    pub state: S,
}

/// A reach in format 1, which knows its gauges only as the inflows of its model.
#[derive(Deserialize)]
pub(super) struct Reach1 {
    source: String,
    origin: Axis,
    forecaster: Forecaster,
    cycle: Cycle,
}

/// A reach in format 2.
#[derive(Serialize, Deserialize)]
pub(super) struct Reach2 {
    source: String,
    origin: Axis,
    started: i64,
    fitted_readings: usize,
    gauges: Vec<Gauge2>,
    #[serde(default)]
    last_forecasts: Vec<Kept>,
    forecaster: Forecaster,
    cycle: Cycle,
}

#[derive(Serialize, Deserialize)]
struct Gauge2 {
    name: String,
    quantity: Quantity,
    unit: Option<Unit>,
    first_unit: Option<Unit>,
    step_hours: f64,
    ignored_microseconds: Vec<[i64; 2]>,
    earlier: Vec<Option<f64>>,
}

/// A format of one station.
pub(super) trait Saved: serde::de::DeserializeOwned {
    /// `name` is its node, or empty for a reach on its own.
    fn into_station(self, name: String) -> Station;
}

impl Saved for Reach1 {
    fn into_station(self, name: String) -> Station {
        let gauges = self.forecaster.signals().iter().map(|signal| {
            let column = match (signal.role(), signal.name(), name.is_empty()) {
                (Role::Target, _, false) => name.clone(),
                (Role::Target, own, _) | (_, own @ "inflow", _) | (_, own, false) => own.to_owned(),
                (_, own, true) => format!("inflow_{own}"),
            };
            Memory::new(&column, quantity_of(signal), None)
        });
        // It does not say what it was fitted on, but that was no more than it has read.
        let read = self.cycle.last_read().unwrap_or(0).saturating_add(1);
        let is_from_file = self.source.contains(' ');
        let fewest = if is_from_file { PRESUMED_READINGS } else { 0 };
        Station {
            gauges: gauges.collect(),
            name,
            source: self.source,
            origin: self.origin,
            started: 0,
            kept: Vec::new(),
            fitted_readings: usize::try_from(read).unwrap_or(0).max(fewest),
            forecaster: self.forecaster,
            cycle: self.cycle,
        }
    }
}

impl Saved for Reach2 {
    fn into_station(self, name: String) -> Station {
        let memory = |gauge: Gauge2| Memory {
            column: gauge.name,
            quantity: gauge.quantity,
            unit: gauge.unit,
            first_unit: gauge.first_unit,
            ignored: gauge.ignored_microseconds,
            earlier: (gauge.earlier.iter().map(|it| it.unwrap_or(f64::NAN))).collect(),
        };
        Station {
            name,
            source: self.source,
            origin: self.origin,
            started: self.started,
            kept: self.last_forecasts,
            fitted_readings: self.fitted_readings,
            gauges: self.gauges.into_iter().map(memory).collect(),
            forecaster: self.forecaster,
            cycle: self.cycle,
        }
    }
}

impl From<Station> for Entry<Reach2> {
    fn from(station: Station) -> Self {
        let step_hours = station.forecaster.step_hours();
        let gauge = |memory: Memory| Gauge2 {
            name: memory.column,
            quantity: memory.quantity,
            unit: memory.unit,
            first_unit: memory.first_unit,
            step_hours,
            ignored_microseconds: memory.ignored,
            earlier: (memory
                .earlier
                .iter()
                .map(|&it| it.is_finite().then_some(it)))
            .collect(),
        };
        let state = Reach2 {
            source: station.source,
            origin: station.origin,
            started: station.started,
            last_forecasts: station.kept,
            fitted_readings: station.fitted_readings,
            gauges: station.gauges.into_iter().map(gauge).collect(),
            forecaster: station.forecaster,
            cycle: station.cycle,
        };
        let name = station.name;
        Self { name, state }
    }
}
