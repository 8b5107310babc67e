//! The model, and a single run of it.

use serde::{Deserialize, Serialize};

use crate::equations::Coefficients;
use crate::error::check_length;
use crate::parameter::Values;
use crate::saved::SavedRunoff;
use crate::weather::{self, YEAR_DAYS};
use crate::{Error, Parameter, State, Weather};

/// The most rain gauges that a model weighs. Each is one more parameter to fit.
pub const MAX_RAIN_GAUGES: usize = 64;
pub(crate) const MONTHS: usize = 12;

/// A catchment's rainfall–runoff model, for one length of step.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "SavedRunoff", into = "SavedRunoff")]
pub struct Runoff {
    step_hours: f64,
    values: Values,
    pub(crate) rain_weights: Vec<f64>,
    /// The mean state in each twelfth of the year, if the model was fitted.
    pub(crate) monthly_states: Option<Box<[State; MONTHS]>>,
    pub(crate) coefficients: Coefficients<f64>,
}

/// What one step gave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The mean flow over the step, in m³/s.
    pub flow: f64,
    /// The same as a depth over the catchment, in mm.
    pub runoff_mm: f64,
    /// The rain and melt that the soil did not take, in mm.
    pub excess_mm: f64,
    /// The actual evaporation, in mm.
    pub evaporation_mm: f64,
}

impl Runoff {
    /// A model with one rain gauge. Parameters that have a default may be left out, and of one that
    /// is given twice the later value counts.
    ///
    /// # Errors
    /// [`Error::Step`], [`Error::Limits`], [`Error::MissingParameter`], or
    /// [`Error::UnusedParameter`] for a parameter of snow without the degree-day factor.
    pub fn new(step_hours: f64, parameters: &[(Parameter, f64)]) -> Result<Self, Error> {
        check_step(step_hours)?;
        let values = Values::new(parameters)?;
        Ok(Self {
            step_hours,
            values,
            rain_weights: vec![1.0],
            monthly_states: None,
            coefficients: Coefficients::new(&values, step_hours),
        })
    }

    /// The same catchment with some parameters changed.
    ///
    /// # Errors
    /// As [`Runoff::new`].
    pub fn with_parameters(&self, changed: &[(Parameter, f64)]) -> Result<Self, Error> {
        self.remade(self.step_hours, changed)
    }

    /// The same catchment at another step. Flows converge as the step shrinks, but a model fits best
    /// at the step that it was calibrated on.
    ///
    /// # Errors
    /// [`Error::Step`].
    pub fn at_step(&self, step_hours: f64) -> Result<Self, Error> {
        self.remade(step_hours, &[])
    }

    fn remade(&self, step_hours: f64, changed: &[(Parameter, f64)]) -> Result<Self, Error> {
        let all: Vec<_> = self.parameters().chain(changed.iter().copied()).collect();
        Ok(Self {
            rain_weights: self.rain_weights.clone(),
            monthly_states: self.monthly_states.clone(),
            ..Self::new(step_hours, &all)?
        })
    }

    /// Gives the model one rain gauge for each weight. The weights are scaled to add up to 1.
    ///
    /// # Errors
    /// [`Error::RainGauges`].
    pub fn with_rain_weights(self, weights: &[f64]) -> Result<Self, Error> {
        let total = total_weight(weights)?;
        Ok(Self {
            rain_weights: weights.iter().map(|weight| weight / total).collect(),
            ..self
        })
    }

    /// The length of its step.
    pub fn step_hours(&self) -> f64 {
        self.step_hours
    }

    /// A parameter's value, if this model has it.
    pub fn parameter(&self, parameter: Parameter) -> Option<f64> {
        self.values[parameter]
    }

    /// Every parameter that it has.
    pub fn parameters(&self) -> impl Iterator<Item = (Parameter, f64)> {
        self.values.iter()
    }

    /// Whether it has snow, and so takes a temperature.
    pub fn has_snow(&self) -> bool {
        self.coefficients.has_snow
    }

    /// Whether it takes measured potential evaporation.
    pub fn takes_pet(&self) -> bool {
        self.values[Parameter::PetFactor].is_some()
    }

    /// Each rain gauge's share in the catchment's rain.
    pub fn rain_weights(&self) -> &[f64] {
        &self.rain_weights
    }

    /// The weighted mean of the gauges that are not NaN. It is NaN if none with any weight is left, or
    /// if `gauges` does not hold one value for each weight.
    pub fn areal_rain(&self, gauges: &[f64]) -> f64 {
        if gauges.len() != self.rain_weights.len() {
            return f64::NAN;
        }
        let (mut rain, mut total) = (0.0, 0.0);
        for (gauge, weight) in gauges.iter().zip(&self.rain_weights) {
            if !gauge.is_nan() {
                rain += gauge * weight;
                total += weight;
            }
        }
        rain / total
    }

    /// A state to start from when the season is unknown: the mean of the fitted record, without snow.
    /// A model that was not fitted starts with its soil half full and its other stores empty.
    pub fn start(&self) -> State {
        match &self.monthly_states {
            Some(states) => State::mean(&states[..]).without_snow(),
            None => half_full(&self.values),
        }
    }

    /// A state to start from on `day` (as in [`Weather::new`]): the fitted record's mean for that month,
    /// snow included.
    pub fn start_on(&self, day: f64) -> State {
        match &self.monthly_states {
            Some(states) => states[month(day)],
            None => self.start(),
        }
    }

    /// How full the soil store is, from 0 to 1.
    pub fn soil_fill(&self, state: &State) -> f64 {
        let capacity = self.values[Parameter::SoilMm];
        capacity.map_or(0.0, |capacity| (state.soil_mm() / capacity).min(1.0))
    }

    /// Advances `state` by one step. Weather that [`Runoff::run`] would refuse, such as missing rain,
    /// leaves the state as it is and gives NaN.
    pub fn step(&self, state: &mut State, weather: Weather) -> Output {
        if weather.fault().is_some() {
            return Output {
                flow: f64::NAN,
                runoff_mm: f64::NAN,
                excess_mm: f64::NAN,
                evaporation_mm: f64::NAN,
            };
        }
        let fluxes = self.coefficients.step(&mut state.0, weather.forcing());
        Output {
            flow: fluxes.flow,
            runoff_mm: fluxes.runoff,
            excess_mm: fluxes.excess,
            evaporation_mm: fluxes.evaporation.max(0.0),
        }
    }

    /// Advances `state` through `weather`, and writes each step's `flow` (m³/s) and `excess_mm`.
    /// `excess_mm` may be empty.
    ///
    /// # Errors
    /// [`Error::Length`], or [`Error::Value`] for rain that is missing or negative, and for any
    /// impossible value. The state is then unchanged.
    pub fn run(
        &self,
        state: &mut State,
        weather: &[Weather],
        flow: &mut [f64],
        excess_mm: &mut [f64],
    ) -> Result<(), Error> {
        check_run(weather, flow, excess_mm)?;
        self.coefficients.run(
            &mut state.0,
            weather.len(),
            |step| weather[step].forcing(),
            |step, fluxes| {
                flow[step] = fluxes.flow;
                if let Some(excess) = excess_mm.get_mut(step) {
                    *excess = fluxes.excess;
                }
            },
        );
        Ok(())
    }
}

impl PartialEq for Runoff {
    fn eq(&self, other: &Self) -> bool {
        // The coefficients follow from the rest, and may hold NaN.
        self.step_hours == other.step_hours
            && self.values == other.values
            && self.rain_weights == other.rain_weights
            && self.monthly_states == other.monthly_states
    }
}

pub(crate) fn half_full(values: &Values) -> State {
    let mut state = State::empty();
    state.0.soil = values[Parameter::SoilMm].unwrap_or(0.0) / 2.0;
    state
}

/// The twelfth of the year in which `day` lies.
pub(crate) fn month(day: f64) -> usize {
    let share = (day / YEAR_DAYS).rem_euclid(1.0);
    ((share * MONTHS as f64) as usize).min(MONTHS - 1)
}

pub(crate) fn check_step(hours: f64) -> Result<(), Error> {
    let valid = (1.0 / 3600.0..=24.0).contains(&hours);
    valid.then_some(()).ok_or(Error::Step { hours })
}

pub(crate) fn total_weight(weights: &[f64]) -> Result<f64, Error> {
    let total: f64 = weights.iter().sum();
    let are_shares = total.is_normal() && weights.iter().all(|&weight| weight >= 0.0);
    let valid = are_shares && weights.len() <= MAX_RAIN_GAUGES;
    valid.then_some(total).ok_or(Error::RainGauges)
}

pub(crate) fn check_run(weather: &[Weather], flow: &[f64], excess_mm: &[f64]) -> Result<(), Error> {
    check_length("flow", weather.len(), flow.len())?;
    if !excess_mm.is_empty() {
        check_length("excess rain", weather.len(), excess_mm.len())?;
    }
    weather::check(weather)
}
