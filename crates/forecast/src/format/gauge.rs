//! The saved form of a gauge.

use serde::{Deserialize, Serialize};

use super::convert::{Saved, saved_by_field};
use crate::signal::identity::{Quantity, Role, Signal};
use crate::signal::{gauge, tide};

/// Format 1 learnt nothing of stuck gauges. Few sound ones miss a quarter of the flow.
const FORMAT_1_MOST_MISSED: f64 = 0.25;

#[derive(Serialize, Deserialize)]
pub(super) struct Gauge {
    /// Format 1 has only flows, and knows them by their place.
    #[serde(default)]
    identity: Option<Identity>,
    typical: f64,
    lowest: f64,
    highest: f64,
    largest_step: f64,
    largest_log_step: f64,
    drift: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    conversion: Option<Conversion>,
    #[serde(default)]
    habits: Option<Habits>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tide: Option<Tide>,
}

#[derive(Serialize, Deserialize)]
struct Identity {
    name: String,
    quantity: Quantity,
    role: Role,
    unit: Option<String>,
    is_used: bool,
}

#[derive(Serialize, Deserialize)]
struct Conversion {
    zero: f64,
    exponent: f64,
    factor: f64,
    moves: Vec<(f64, f64)>,
}
saved_by_field!(Conversion = gauge::Conversion: zero, exponent, factor, moves);

#[derive(Serialize, Deserialize)]
struct Habits {
    largest_fall: f64,
    most_repeats: [usize; 4],
    most_missed: f64,
    most_rain_elsewhere: f64,
    most_isolated_step: f64,
    recession: Vec<f64>,
    steep_rise: [f64; 2],
}
saved_by_field!(Habits = gauge::Habits: largest_fall, most_repeats, most_missed, most_rain_elsewhere,
    most_isolated_step, recession, steep_rise);

#[derive(Serialize, Deserialize)]
struct Tide {
    constituents: Vec<Constituent>,
}
saved_by_field!(Tide = tide::Tide: constituents);

#[derive(Serialize, Deserialize)]
struct Constituent {
    period_hours: f64,
    cosine: f64,
    sine: f64,
}
saved_by_field!(Constituent = tide::Constituent: period_hours, cosine, sine);

impl Gauge {
    pub fn of(gauge: &gauge::Gauge) -> Self {
        let is_converted = gauge.conversion != gauge::Conversion::default();
        Self {
            identity: Some(Identity {
                name: gauge.signal.name.clone(),
                quantity: gauge.signal.quantity,
                role: gauge.signal.role,
                unit: gauge.signal.unit.clone(),
                is_used: gauge.is_used,
            }),
            typical: gauge.typical,
            lowest: gauge.lowest,
            highest: gauge.highest,
            largest_step: gauge.largest_step,
            largest_log_step: gauge.largest_log_step,
            drift: gauge.drift.clone(),
            conversion: is_converted.then(|| Saved::of(&gauge.conversion)),
            habits: Some(Saved::of(&gauge.habits)),
            tide: Saved::of(&gauge.tide),
        }
    }

    /// In format 1 it has this `name` and `role`.
    pub fn working(self, name: &str, role: Role) -> gauge::Gauge {
        let is_used = self.identity.as_ref().is_none_or(|it| it.is_used);
        let signal = self.identity.map(|it| Signal {
            name: it.name,
            quantity: it.quantity,
            role: it.role,
            unit: it.unit,
        });
        gauge::Gauge {
            signal: signal.unwrap_or_else(|| Signal::new(name, Quantity::Flow, role)),
            is_used,
            conversion: self.conversion.working().unwrap_or_default(),
            typical: self.typical,
            lowest: self.lowest,
            highest: self.highest,
            largest_step: self.largest_step,
            largest_log_step: self.largest_log_step,
            drift: self.drift,
            habits: self.habits.working().unwrap_or(gauge::Habits {
                largest_fall: self.largest_log_step,
                // An ungauged stream may raise the target by any amount while an inflow is truly steady.
                most_missed: if role == Role::Target {
                    FORMAT_1_MOST_MISSED
                } else {
                    4.0 * FORMAT_1_MOST_MISSED
                },
                ..gauge::Habits::lenient()
            }),
            tide: self.tide.working(),
        }
    }
}
