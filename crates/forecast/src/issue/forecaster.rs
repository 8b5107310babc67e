//! A fitted forecaster, and what it tells of itself.

use std::fmt;
use std::sync::Arc;

use reachcast_models::{Model, Sampling};

use super::engine::Engine;
use super::setup::{Setup, Update};
use crate::band::size::Cause;
use crate::error::Error;
use crate::signal::identity::Signal;

/// All that was fitted to forecast one gauge at one step. Made by [`Fitting`](crate::Fitting).
///
/// It can be saved with serde, is checked when it is read, and is cheap to clone.
#[derive(Clone)]
pub struct Forecaster {
    pub(crate) engine: Arc<Engine>,
    signals: Arc<[Signal]>,
}

impl PartialEq for Forecaster {
    fn eq(&self, other: &Self) -> bool {
        self.setup() == other.setup()
    }
}

impl fmt::Debug for Forecaster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Forecaster");
        fields
            .field("models", &self.models())
            .field("update", &self.update());
        fields
            .field("horizon_steps", &self.horizon_steps())
            .finish_non_exhaustive()
    }
}

impl Forecaster {
    pub(crate) fn checked(setup: Setup) -> Result<Self, Error> {
        if let Some(what) = setup.fault() {
            return Err(Error::Damaged { what });
        }
        Ok(Self {
            signals: setup.basin.gauges().map(|it| it.signal.clone()).collect(),
            engine: Arc::new(Engine::new(setup)?),
        })
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.engine.setup
    }

    /// The series that it was fitted on: the drivers, then the target.
    pub fn signals(&self) -> &[Signal] {
        &self.signals
    }

    /// Whether forecasts depend on the series at this place among its [`signals`](Self::signals).
    /// They do not on one that was seldom read, or on weather that explained nothing.
    pub fn is_used(&self, signal: usize) -> bool {
        let gauge = self.setup().basin.gauges().nth(signal);
        gauge.is_some_and(|gauge| gauge.is_used)
    }

    /// Whether a tide was found in the series at this place.
    pub fn is_tidal(&self, signal: usize) -> bool {
        let gauge = self.setup().basin.gauges().nth(signal);
        gauge.is_some_and(|gauge| gauge.tide.is_some())
    }

    /// The step of the records that it takes.
    pub fn step_hours(&self) -> f64 {
        self.setup().basin.step_hours
    }

    /// The number of leads.
    pub fn horizon_steps(&self) -> usize {
        self.setup().horizon_steps
    }

    /// What its models take the inflow to do between two readings.
    pub fn sampling(&self) -> Sampling {
        self.setup().basin.sampling
    }

    /// The update that was asked for.
    pub fn update(&self) -> Update {
        self.setup().update
    }

    /// The model that it was given, if any, then any of its own: a `power-cascade` that predicts
    /// changes better, or a [cautious](Self::is_cautious) one.
    pub fn models(&self) -> &[Model] {
        &self.setup().basin.models
    }

    /// Whether one reservoir stands in for a model that was [unproven](crate::Fitting::unproven).
    pub fn is_cautious(&self) -> bool {
        self.models()
            .iter()
            .skip(1)
            .any(|own| own.kind().is_linear())
    }

    /// The usual travel time of the reach, or the time that a headwater takes to rise, in whole steps.
    pub fn travel_steps(&self) -> usize {
        self.setup().basin.travel_steps
    }

    /// Numbers that tell it from another fit. States of format 1 hold a hash of these.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> Vec<f64> {
        let leads = self.setup().blends[0].unknown_inflow.leads.iter();
        let scales = leads.flat_map(|lead| &lead.band.scale.0[..=Cause::Typical as usize]);
        scales.copied().collect()
    }

    /// The number of leads, from the first, that have regressions. The record was too short for
    /// the others, which use the simple update.
    pub fn regression_steps(&self) -> usize {
        let regressions = &self.setup().blend(self.setup().usual()).regressions;
        regressions
            .iter()
            .map(|it| it.last_lead())
            .max()
            .unwrap_or(0)
    }
}
