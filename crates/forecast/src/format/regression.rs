//! The saved form of regressions, networks and bands.

use serde::{Deserialize, Serialize};

use super::convert::{Saved, saved_by_field, saved_by_variant};
use crate::band::shape;
use crate::band::size::{CAUSES, Cause, Causes};
use crate::issue::setup;
use crate::regression::{linear, network, terms};
use crate::signal::gauge;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Scale {
    Linear,
    Root,
    Log,
}
saved_by_variant!(Scale = gauge::Scale: Linear, Root, Log);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Series {
    Gauge(usize),
    Share(usize),
    Error(usize),
    Tide(usize),
}
saved_by_variant!(Series = terms::Series: Gauge(a), Share(a), Error(a), Tide(a));

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Forcing {
    Gauge(usize),
    Rain,
    Excess,
}
saved_by_variant!(Forcing = terms::Forcing: Gauge(a), Rain, Excess);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Term {
    Constant,
    Level(Series),
    Change(Series, usize),
    Rise(Series, usize),
    Cycle(Series, usize),
    SinceCycle(Series, usize),
    Routed(usize, usize),
    Expected(Series, usize),
    Mean(Forcing, usize, usize),
    Coming(Forcing, usize),
    Overbank,
    Soil,
    Snow,
    Season(usize),
}
saved_by_variant!(Term = terms::Term: Constant, Level(a), Change(a, b), Rise(a, b),
    Cycle(a, b), SinceCycle(a, b), Routed(a, b), Expected(a, b), Mean(a, b, c),
    Coming(a, b), Overbank, Soil, Snow, Season(a));

#[derive(Serialize, Deserialize)]
struct Gate {
    centre_log_flow: f64,
    width: f64,
}
saved_by_field!(Gate = linear::Gate: centre_log_flow, width);

#[derive(Serialize, Deserialize)]
pub(super) struct Regression {
    scale: Scale,
    terms: Vec<Term>,
    gate: Option<Gate>,
    /// Format 1 has coefficients for every lead.
    #[serde(default)]
    leads: Option<Vec<usize>>,
    coefficients: Vec<Vec<f64>>,
}

impl Saved for Regression {
    type Working = linear::Regression;

    fn of(working: &Self::Working) -> Self {
        Self {
            scale: Saved::of(&working.scale),
            terms: Saved::of(&working.terms),
            gate: Saved::of(&working.gate),
            leads: Some(working.leads.clone()),
            coefficients: working.coefficients.clone(),
        }
    }

    fn working(self) -> Self::Working {
        linear::Regression {
            scale: self.scale.working(),
            terms: self.terms.working(),
            gate: self.gate.working(),
            leads: self
                .leads
                .unwrap_or_else(|| (1..=self.coefficients.len()).collect()),
            coefficients: self.coefficients,
        }
    }
}

/// A weight for each cause of an error. Format 1 ends after [`Cause::Typical`].
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct ErrorScale(Vec<f64>);

impl Saved for ErrorScale {
    type Working = Causes;

    fn of(working: &Causes) -> Self {
        Self(working.0.to_vec())
    }

    fn working(self) -> Causes {
        let is_whole = [Cause::Typical as usize + 1, CAUSES].contains(&self.0.len());
        // Any other length fails the check that follows.
        let weight = |at: usize| {
            if is_whole {
                self.0.get(at).copied().unwrap_or(0.0)
            } else {
                f64::NAN
            }
        };
        Causes(std::array::from_fn(weight))
    }
}

#[derive(Serialize, Deserialize)]
struct Band {
    scale: ErrorScale,
    shape: [f64; 15],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rising_shape: Option<[f64; 15]>,
    correlation: f64,
}
saved_by_field!(Band = shape::Band: scale, shape, rising_shape, correlation);

#[derive(Serialize, Deserialize)]
struct Lead {
    weights: Vec<f64>,
    band: Band,
}
saved_by_field!(Lead = setup::Lead: weights, band);

#[derive(Serialize, Deserialize)]
struct Network {
    terms: Vec<Term>,
    standards: Vec<[f64; 2]>,
    anchors: Vec<NetworkLead>,
    hidden: Vec<f32>,
    output: Vec<f32>,
}
saved_by_field!(Network = network::Network: terms, standards, anchors, hidden, output);

#[derive(Serialize, Deserialize)]
struct NetworkLead {
    lead: usize,
    sizes: Vec<f64>,
    error_scale: ErrorScale,
    share: f64,
}
saved_by_field!(NetworkLead = network::NetworkLead: lead, sizes, error_scale, share);

#[derive(Serialize, Deserialize)]
pub(super) struct Blend {
    regressions: Vec<Regression>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    network: Option<Network>,
    leads: Vec<Lead>,
}
saved_by_field!(Blend = setup::Blend: regressions, network, leads);
