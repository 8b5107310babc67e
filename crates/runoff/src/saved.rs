//! The saved form of a model and of a state. Every later release must read it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::total_weight;
use crate::state::Stores;
use crate::{Error, Runoff, State};

/// More than the heaviest rain could bring in a lifetime, and far from overflowing a fourth power.
const MOST_MM: f64 = 1e15;

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedState {
    snow_mm: [f64; 5],
    interception_mm: f64,
    soil_mm: f64,
    fast_mm: f64,
    cascade_mm: [f64; 3],
    slow_mm: f64,
}

impl From<State> for SavedState {
    fn from(State(stores): State) -> Self {
        Self {
            snow_mm: stores.snow,
            interception_mm: stores.interception,
            soil_mm: stores.soil,
            fast_mm: stores.fast,
            cascade_mm: stores.cascade,
            slow_mm: stores.slow,
        }
    }
}

impl TryFrom<SavedState> for State {
    type Error = Error;

    fn try_from(saved: SavedState) -> Result<Self, Error> {
        let single = [
            saved.interception_mm,
            saved.soil_mm,
            saved.fast_mm,
            saved.slow_mm,
        ];
        let mut all = single.iter().chain(&saved.snow_mm).chain(&saved.cascade_mm);
        if let Some(&mm) = all.find(|mm| !(0.0..=MOST_MM).contains(*mm)) {
            return Err(Error::Store { mm });
        }
        Ok(Self(Stores {
            snow: saved.snow_mm,
            interception: saved.interception_mm,
            soil: saved.soil_mm,
            fast: saved.fast_mm,
            cascade: saved.cascade_mm,
            slow: saved.slow_mm,
        }))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedRunoff {
    step_hours: f64,
    parameters: BTreeMap<String, f64>,
    rain_weights: Vec<f64>,
    monthly_states: Option<Box<[State; 12]>>,
}

impl From<Runoff> for SavedRunoff {
    fn from(model: Runoff) -> Self {
        let named = model
            .parameters()
            .map(|(it, value)| (it.name().to_owned(), value));
        Self {
            step_hours: model.step_hours(),
            parameters: named.collect(),
            rain_weights: model.rain_weights,
            monthly_states: model.monthly_states,
        }
    }
}

impl TryFrom<SavedRunoff> for Runoff {
    type Error = Error;

    fn try_from(saved: SavedRunoff) -> Result<Self, Error> {
        let parsed = saved
            .parameters
            .iter()
            .map(|(name, &value)| Ok((name.parse()?, value)));
        let mut model = Self::new(
            saved.step_hours,
            &parsed.collect::<Result<Vec<_>, Error>>()?,
        )?;
        // Every parameter is written, so a default here would hide a damaged file.
        let lost = model
            .parameters()
            .find(|(it, _)| !saved.parameters.contains_key(it.name()));
        if let Some((parameter, _)) = lost {
            return Err(Error::MissingParameter { parameter });
        }
        // Scaling the weights again could move their last bits.
        total_weight(&saved.rain_weights)?;
        model.rain_weights = saved.rain_weights;
        model.monthly_states = saved.monthly_states;
        Ok(model)
    }
}
