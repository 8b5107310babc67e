//! All that a fit finds.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::adapt::AdaptationPlan;
use crate::band::shape::Band;
use crate::constants::{LONGEST_MEMORY, MAX_HORIZON_STEPS};
use crate::history::ahead::day_steps;
use crate::history::simulator::Basin;
use crate::regression::linear::Regression;
use crate::regression::network::Network;
use crate::regression::terms::Term;

/// How a forecast makes use of the readings of its target.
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

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub basin: Basin,
    pub horizon_steps: usize,
    pub update: Update,
    /// Whether forecasts are smoothed from lead to lead, which those of format 1 are not.
    pub smooths: bool,
    /// Each driver's own future. That of the weather has no terms.
    pub driver_regressions: Vec<Regression>,
    /// For each kind of [`RainKnown`], or without a catchment for the first alone.
    pub blends: Vec<Blends>,
    pub adaptation: AdaptationPlan,
}

/// What a forecast knows of the rain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RainKnown {
    No,
    SoFar,
    ToCome,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Blends {
    pub unknown_inflow: Blend,
    /// For a given future of the river's drivers. Empty if there is no such driver.
    pub known_inflow: Blend,
}

/// A weighted mean of parts, the simple update and then each regression, which a network may correct.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Blend {
    pub regressions: Vec<Regression>,
    pub network: Option<Network>,
    pub leads: Vec<Lead>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lead {
    pub weights: Vec<f64>,
    pub band: Band,
}

/// Which blend a forecast uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knowledge {
    pub inflow: bool,
    pub rain: RainKnown,
}

impl Blend {
    fn terms(&self) -> impl Iterator<Item = &Term> {
        let linear = self.regressions.iter().flat_map(|it| &it.terms);
        linear.chain(self.network.iter().flat_map(|it| &it.terms))
    }

    fn is_sound(&self, horizon: usize) -> bool {
        let holds = |lead: &Lead| {
            let whole = (lead.weights.iter().sum::<f64>() - 1.0).abs() < 1e-9;
            let shares = whole && lead.weights.iter().all(|weight| *weight >= 0.0);
            shares && lead.weights.len() == self.regressions.len() + 1 && lead.band.is_sound()
        };
        self.leads.len() == horizon
            && self.leads.iter().all(holds)
            && self.regressions.iter().all(Regression::is_sound)
            && self.network.iter().all(Network::is_sound)
    }
}

impl Setup {
    pub fn blend(&self, knowledge: Knowledge) -> &Blend {
        let blends = &self.blends[knowledge.rain as usize];
        match knowledge.inflow {
            true => &blends.known_inflow,
            false => &blends.unknown_inflow,
        }
    }

    /// What a forecast knows without a scenario while all gauges work. Its blend is the one that adapts.
    pub fn usual(&self) -> Knowledge {
        let rain = match self.basin.catchment {
            Some(_) => RainKnown::SoFar,
            None => RainKnown::No,
        };
        Knowledge {
            inflow: false,
            rain,
        }
    }

    fn driver_terms(&self) -> impl Iterator<Item = &Term> {
        self.driver_regressions.iter().flat_map(|it| &it.terms)
    }

    fn target_terms(&self) -> impl Iterator<Item = &Term> {
        let blends = self.blends.iter();
        let blends = blends.flat_map(|it| [&it.unknown_inflow, &it.known_inflow]);
        blends.flat_map(Blend::terms).chain(&self.adaptation.terms)
    }

    /// The steps of the past that it needs.
    pub fn memory_steps(&self) -> usize {
        let terms = self.driver_terms().chain(self.target_terms());
        let memories = terms.map(|term| term.memory(self.horizon_steps));
        let weather = self
            .basin
            .catchment
            .as_ref()
            .map(|_| day_steps(&self.basin));
        memories
            .chain(weather)
            .fold(2 * self.basin.travel_steps + 2, usize::max)
    }

    /// The first part that could make a run fail.
    pub fn fault(&self) -> Option<&'static str> {
        let (basin, horizon) = (&self.basin, self.horizon_steps);
        let kinds = if basin.catchment.is_some() { 3 } else { 1 };
        if self.blends.len() != kinds {
            return Some("blend");
        }
        let term = |term: &Term, simulated| {
            term.is_sound(basin, simulated) && term.memory(1) <= LONGEST_MEMORY
        };
        let known_horizon = basin.river_drivers().next().map_or(0, |_| horizon);
        let blends = |it: &Blends| {
            it.unknown_inflow.is_sound(horizon) && it.known_inflow.is_sound(known_horizon)
        };
        let regressions = &self.driver_regressions;
        let parts = self.blend(self.usual()).regressions.len() + 1;
        let checks = [
            ("horizon", (1..=MAX_HORIZON_STEPS).contains(&horizon)),
            (
                "travel time",
                (1..=LONGEST_MEMORY).contains(&basin.travel_steps),
            ),
            ("list of gauges", regressions.len() == basin.drivers.len()),
            (
                "Kalman filter",
                basin.kalman.is_some() == (self.update == Update::Kalman),
            ),
            ("regression", regressions.iter().all(Regression::is_sound)),
            ("regression", self.driver_terms().all(|it| term(it, false))),
            ("regression", self.target_terms().all(|it| term(it, true))),
            ("blend", self.blends.iter().all(blends)),
            ("learning", self.adaptation.is_sound(horizon, parts)),
        ];
        let failed = checks.into_iter().find(|check| !check.1);
        basin.fault().or(failed.map(|check| check.0))
    }
}
