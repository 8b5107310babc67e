//! A fitted forecaster, as it is saved.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use reachcast_models::{Model, Sampling};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::band::Band;
use crate::engine::Engine;
use crate::gauge::Gauge;
use crate::kalman::Noise;
use crate::learning::Syllabus;
use crate::regression::Regression;
use crate::terms::Term;

/// The most leads that a forecaster may have.
pub const MAX_HORIZON_STEPS: usize = 2000;

/// The most steps of the past that a term may need.
pub(crate) const LONGEST_MEMORY: usize = 20_000;

/// How a forecast makes use of the readings downstream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Update {
    /// Regressions on the routed change and on past flows, weighted by how they forecast stretches
    /// that they were not fitted to. A short record gets the last error.
    #[default]
    Auto,
    /// Not at all: the model's own outflow.
    None,
    /// The model's outflow plus its last error.
    LastError,
    /// A Kalman filter on the cascade's state and an autoregressive error.
    Kalman,
}

impl fmt::Display for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::None => "none",
            Self::LastError => "last-error",
            Self::Kalman => "kalman",
        })
    }
}

impl FromStr for Update {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// All that was fitted to forecast one reach at one step. Made by [`Fitting`](crate::Fitting).
///
/// It can be saved with serde, is checked when it is read, and is cheap to clone.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Setup")]
pub struct Forecaster(pub(crate) Arc<Engine>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Setup {
    pub step_hours: f64,
    pub horizon_steps: usize,
    pub travel_steps: usize,
    pub sampling: Sampling,
    pub update: Update,
    /// The model that was given, then any that predicts changes better.
    pub models: Vec<Model>,
    /// The inflows, then the outflow.
    pub gauges: Vec<Gauge>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kalman: Option<Noise>,
    /// Each inflow's own future.
    pub inflow_regressions: Vec<Regression>,
    pub unknown_inflow: Blend,
    pub known_inflow: Blend,
    pub learning: Syllabus,
}

/// A weighted mean of parts: the simple update, then each regression.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Blend {
    pub regressions: Vec<Regression>,
    pub leads: Vec<Lead>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lead {
    pub weights: Vec<f64>,
    pub band: Band,
}

impl Setup {
    pub fn outflow(&self) -> &Gauge {
        &self.gauges[self.gauges.len() - 1]
    }

    /// The steps of the past that its terms need.
    pub fn memory_steps(&self) -> usize {
        let all = self
            .inflow_regressions
            .iter()
            .chain(self.outflow_regressions());
        let terms = all
            .flat_map(|regression| &regression.terms)
            .chain(&self.learning.terms);
        let memories = terms.map(|term| term.memory(self.horizon_steps));
        memories.fold(2 * self.travel_steps.min(LONGEST_MEMORY) + 2, usize::max)
    }

    fn outflow_regressions(&self) -> impl Iterator<Item = &Regression> {
        let unknown = self.unknown_inflow.regressions.iter();
        unknown.chain(&self.known_inflow.regressions)
    }

    /// The first part that could make a run fail.
    fn fault(&self) -> Option<&'static str> {
        let (inflows, models) = (self.inflow_regressions.len(), self.models.len());
        let horizon = self.horizon_steps;
        let terms = |terms: &[Term], routed: usize| {
            let sound = |term: &Term| term.is_sound(inflows, models, routed);
            terms
                .iter()
                .all(|term| sound(term) && term.memory(1) <= LONGEST_MEMORY)
        };
        let regression = |it: &Regression, routed| it.is_sound() && terms(&it.terms, routed);
        let blend = |blend: &Blend| {
            let lead = |lead: &Lead| {
                let whole = (lead.weights.iter().sum::<f64>() - 1.0).abs() < 1e-9;
                let shares = whole && lead.weights.iter().all(|weight| *weight >= 0.0);
                shares && lead.weights.len() == blend.regressions.len() + 1 && lead.band.is_sound()
            };
            blend.leads.len() == horizon && blend.leads.iter().all(lead)
        };
        let (first, parts) = (
            self.models.first(),
            self.unknown_inflow.regressions.len() + 1,
        );
        let alike = |model: &Model| Some(model.inflows()) == first.map(Model::inflows);
        let checks = [
            ("horizon", (1..=MAX_HORIZON_STEPS).contains(&horizon)),
            (
                "travel time",
                (1..=LONGEST_MEMORY).contains(&self.travel_steps),
            ),
            (
                "list of models",
                first.is_some_and(|it| it.inflows().len() == inflows),
            ),
            ("list of models", self.models.iter().all(alike)),
            ("list of gauges", self.gauges.len() == inflows + 1),
            ("list of gauges", self.gauges.iter().all(Gauge::is_sound)),
            (
                "Kalman filter",
                self.kalman.is_some() == (self.update == Update::Kalman),
            ),
            (
                "regression",
                self.inflow_regressions.iter().all(|it| regression(it, 0)),
            ),
            (
                "regression",
                self.outflow_regressions().all(|it| regression(it, models)),
            ),
            (
                "blend",
                blend(&self.unknown_inflow) && blend(&self.known_inflow),
            ),
            ("learning", self.learning.is_sound(horizon, parts)),
            ("learning", terms(&self.learning.terms, models)),
        ];
        checks
            .into_iter()
            .find(|check| !check.1)
            .map(|check| check.0)
    }
}

impl TryFrom<Setup> for Forecaster {
    type Error = Error;

    fn try_from(setup: Setup) -> Result<Self, Error> {
        match setup.fault() {
            Some(what) => Err(Error::Damaged { what }),
            None => Ok(Self(Arc::new(Engine::new(setup)?))),
        }
    }
}

impl Serialize for Forecaster {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.setup.serialize(serializer)
    }
}

impl PartialEq for Forecaster {
    fn eq(&self, other: &Self) -> bool {
        self.0.setup == other.0.setup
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
    /// The step of the records that it takes.
    pub fn step_hours(&self) -> f64 {
        self.0.setup.step_hours
    }

    /// The number of leads.
    pub fn horizon_steps(&self) -> usize {
        self.0.setup.horizon_steps
    }

    /// What its models take the inflow to do between two readings.
    pub fn sampling(&self) -> Sampling {
        self.0.setup.sampling
    }

    /// The update that was asked for.
    pub fn update(&self) -> Update {
        self.0.setup.update
    }

    /// The model that it was given, then any of its own: a `power-cascade` that predicts changes
    /// better, or a [cautious](Self::is_cautious) one.
    pub fn models(&self) -> &[Model] {
        &self.0.setup.models
    }

    /// Whether one reservoir stands in for a model that was [unproven](crate::Fitting::unproven).
    pub fn is_cautious(&self) -> bool {
        self.models()[1..].iter().any(|own| own.kind().is_linear())
    }

    /// The usual travel time of the reach, in whole steps.
    pub fn travel_steps(&self) -> usize {
        self.0.setup.travel_steps
    }

    /// Numbers that tell it from another fit.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> Vec<f64> {
        let leads = self.0.setup.unknown_inflow.leads.iter();
        leads.flat_map(|lead| lead.band.scale).collect()
    }

    /// The number of leads, from the first, that have regressions. The record was too short for
    /// the others, which use the simple update.
    pub fn regression_steps(&self) -> usize {
        let regressions = self.0.setup.unknown_inflow.regressions.iter();
        regressions
            .map(|it| it.coefficients.len())
            .max()
            .unwrap_or(0)
    }
}
