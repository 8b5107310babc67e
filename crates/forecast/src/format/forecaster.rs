//! The saved form of a forecaster.

use reachcast_models::{Model, Sampling};
use reachcast_runoff::Runoff;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::convert::{Saved, saved_by_field};
use super::gauge::Gauge;
use super::regression::{Blend, Regression, Term};
use crate::adapt::{AdaptationPlan, AnchorLead};
use crate::error::Error;
use crate::history::{kalman, simulator};
use crate::issue::forecaster::Forecaster;
use crate::issue::setup::{self, Update};
use crate::signal::identity::Role;

#[derive(Serialize, Deserialize)]
struct Setup {
    step_hours: f64,
    horizon_steps: usize,
    travel_steps: usize,
    sampling: Sampling,
    update: Update,
    #[serde(default)]
    smooths: bool,
    models: Vec<Model>,
    /// The drivers, then the target.
    gauges: Vec<Gauge>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    kalman: Option<Noise>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    catchment: Option<Catchment>,
    inflow_regressions: Vec<Regression>,
    unknown_inflow: Blend,
    known_inflow: Blend,
    /// With the rain so far, and with the rain to come.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    with_rain: Vec<Blends>,
    learning: Learning,
}

#[derive(Serialize, Deserialize)]
struct Noise {
    inflow: usize,
    inflow_variance: f64,
    error_variance: f64,
    error_persistence: f64,
    gauge_variance: f64,
}
saved_by_field!(Noise = kalman::Noise: inflow, inflow_variance, error_variance, error_persistence,
    gauge_variance);

#[derive(Serialize, Deserialize)]
struct Catchment {
    runoff: Runoff,
    routed_gain: f64,
    offset: f64,
    mean_rain_mm: f64,
}
saved_by_field!(Catchment = simulator::Catchment: runoff, routed_gain, offset, mean_rain_mm);

#[derive(Serialize, Deserialize)]
struct Blends {
    unknown_inflow: Blend,
    known_inflow: Blend,
}
saved_by_field!(Blends = setup::Blends: unknown_inflow, known_inflow);

#[derive(Serialize, Deserialize)]
struct Learning {
    terms: Vec<Term>,
    rungs: Vec<Anchor>,
}

#[derive(Serialize, Deserialize)]
struct Anchor {
    lead: usize,
    input_sizes: Vec<f64>,
    error_size: f64,
    #[serde(default = "every_step")]
    stride: usize,
}
saved_by_field!(Anchor = AnchorLead: lead, input_sizes, error_size, stride);

fn every_step() -> usize {
    1
}

impl Setup {
    fn of(setup: &setup::Setup) -> Self {
        let basin = &setup.basin;
        Self {
            step_hours: basin.step_hours,
            horizon_steps: setup.horizon_steps,
            travel_steps: basin.travel_steps,
            sampling: basin.sampling,
            update: setup.update,
            smooths: setup.smooths,
            models: basin.models.clone(),
            gauges: basin.gauges().map(Gauge::of).collect(),
            kalman: Saved::of(&basin.kalman),
            catchment: Saved::of(&basin.catchment),
            inflow_regressions: Saved::of(&setup.driver_regressions),
            unknown_inflow: Saved::of(&setup.blends[0].unknown_inflow),
            known_inflow: Saved::of(&setup.blends[0].known_inflow),
            with_rain: setup.blends[1..].iter().map(Saved::of).collect(),
            learning: Learning {
                terms: Saved::of(&setup.adaptation.terms),
                rungs: Saved::of(&setup.adaptation.anchors),
            },
        }
    }

    fn working(mut self) -> Result<Forecaster, Error> {
        let what = "list of gauges";
        let target = self.gauges.pop().ok_or(Error::Damaged { what })?;
        let names = self.models.first().map_or(&[][..], Model::inflows);
        let drivers = self.gauges.into_iter().enumerate();
        let drivers = drivers
            .map(|(at, it)| it.working(names.get(at).map_or("", String::as_str), Role::Routed));
        let without_rain = Blends {
            unknown_inflow: self.unknown_inflow,
            known_inflow: self.known_inflow,
        };
        self.with_rain.insert(0, without_rain);
        Forecaster::checked(setup::Setup {
            basin: simulator::Basin {
                step_hours: self.step_hours,
                travel_steps: self.travel_steps,
                sampling: self.sampling,
                drivers: drivers.collect(),
                target: target.working("outflow", Role::Target),
                models: self.models,
                kalman: self.kalman.working(),
                catchment: self.catchment.working(),
            },
            horizon_steps: self.horizon_steps,
            update: self.update,
            smooths: self.smooths,
            driver_regressions: self.inflow_regressions.working(),
            blends: self.with_rain.working(),
            adaptation: AdaptationPlan {
                terms: self.learning.terms.working(),
                anchors: self.learning.rungs.working(),
            },
        })
    }
}

impl Serialize for Forecaster {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Setup::of(self.setup()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Forecaster {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Setup::deserialize(deserializer)?;
        saved.working().map_err(serde::de::Error::custom)
    }
}
