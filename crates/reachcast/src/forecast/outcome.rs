//! A forecast in the user's times and units.

use reachcast_forecast::{Reliability, Update};
use reachcast_gauges::{Quantity, Table, listing};
use reachcast_models::{Kind, Named};
use serde::Serialize;

use super::backdrop::Backdrop;
use super::place::Place;
use crate::data::Role;

/// A later crest is worth naming if it tops the next by this share of that one's band.
const CLEARLY_HIGHER: f64 = 0.25;

/// A forecast for the downstream gauge, of its flow or its level, in `unit`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// How far it can be trusted.
    pub status: Reliability,
    /// What its gauge is called.
    #[serde(flatten)]
    pub place: Place,
    /// For a blind forecast, the last time at which anything was known of the river.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknown_since: Option<String>,
    /// The time of the last row that the forecast knows.
    pub issued: String,
    /// The time of the last reading downstream that was believed.
    pub last_observed: Option<String>,
    /// The flow at the issue time: the reading, or else the estimate that stands in for it. NaN for a
    /// level gauge without a rating.
    #[serde(skip_serializing_if = "is_unknown")]
    pub flow_now: f64,
    /// The same of a level gauge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level_now: Option<f64>,
    /// What the gauge measures: a flow or a level.
    pub quantity: Quantity,
    /// The gauge's unit.
    pub unit: String,
    /// The unit of the flows of a level gauge with a rating.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow_unit: Option<&'static str>,
    /// The unit of the stages of a flow gauge with a rating.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage_unit: Option<&'static str>,
    /// The models behind it.
    pub models: Vec<Kind>,
    /// How it uses the readings downstream.
    pub update: Update,
    /// The series that it took, by their columns, with its own gauge last.
    pub inputs: Named<Input>,
    /// The number of futures of its inputs that were given; none if it made its own.
    pub scenarios: usize,
    /// What to know before acting on it.
    pub warnings: Vec<String>,
    /// The top of the wave that is under way.
    pub next_crest: Crest,
    /// The highest value within the horizon.
    pub crest: Crest,
    /// The prospect of passing each threshold.
    pub thresholds: Vec<Threshold>,
    /// One for each step.
    pub leads: Vec<Lead>,
    /// The leads as columns: `lead_hours`, `flow` or `level`, `lower`, `upper`, then any quantiles
    /// and what a rating adds.
    #[serde(skip)]
    pub table: Table,
    /// The inputs of the last days, up to the issue time.
    #[serde(skip)]
    pub recent: Table,
    /// The rain that it was given for each lead, in mm: the mean over gauges and members.
    #[serde(skip)]
    pub rain_ahead: Vec<f64>,
    #[doc(hidden)]
    #[serde(skip)]
    pub backdrop: Backdrop,
}

/// One series that a forecast took.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// The part that it plays.
    pub role: Role,
    /// What it measures.
    pub quantity: Quantity,
    /// The unit that it was read in.
    pub unit: &'static str,
    /// False for weather that explained nothing in the fit.
    pub used: bool,
    /// The time of its last reading that was believed.
    pub last_read: Option<String>,
    /// Whether it is a reason why the status is not `ok`; in a hindcast, at any time.
    pub degrading: bool,
    /// The columns that were taken from a forecast of it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub forecast_columns: Vec<String>,
}

impl Forecast {
    /// The flow or the level at the issue time, whichever the gauge measures.
    pub fn now(&self) -> f64 {
        self.level_now.unwrap_or(self.flow_now)
    }

    /// The [`crest`](Self::crest), if it is a later and clearly higher one than the next.
    pub fn later_crest(&self) -> Option<&Crest> {
        let (next, highest) = (&self.next_crest, &self.crest);
        let margin = CLEARLY_HIGHER * (next.value.upper - next.value.lower);
        let is_higher = next.passed || highest.value.value() > next.value.value() + margin;
        (is_higher && !highest.passed && highest.lead_hours > next.lead_hours).then_some(highest)
    }

    /// The status and its reason in a sentence, with times as `written` gives them.
    #[doc(hidden)]
    pub fn status_sentence(&self, written: impl Fn(&str) -> String) -> String {
        let degrading = self.inputs.iter().filter(|(_, input)| input.degrading);
        let names: Vec<&str> = degrading.map(|(name, _)| name).collect();
        let reason = match (self.status, &self.unknown_since) {
            (Reliability::Ok, _) => String::new(),
            (Reliability::Blind, Some(time)) => {
                format!(" Nothing is known of the river since {}.", written(time))
            }
            (Reliability::Blind, None) => " Nothing is known of the river.".to_owned(),
            _ if names.is_empty() => " It rests on bridged or stale readings.".to_owned(),
            _ => format!(
                " It rests on bridged, doubted or stale readings of {}.",
                listing(names)
            ),
        };
        format!("Status: {}.{reason}", self.status)
    }
}

fn is_unknown(flow: &f64) -> bool {
    flow.is_nan()
}

/// The forecast at one time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// The time.
    pub time: String,
    /// The hours from the issue time.
    pub lead_hours: f64,
    /// The flow or level, and its band.
    #[serde(flatten)]
    pub value: Banded,
    /// The value at each quantile that was asked for.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub quantiles: Named,
}

/// A flow or a level, with its 90 % band.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Banded {
    /// The forecast of a level gauge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// The forecast flow. NaN for a level gauge without a rating.
    #[serde(skip_serializing_if = "is_unknown")]
    pub flow: f64,
    /// The value, of what the gauge measures, with a chance of 5 % of not being reached.
    pub lower: f64,
    /// That with a chance of 5 % of being passed.
    pub upper: f64,
    /// The water levels of the three, for a flow gauge with a rating.
    #[serde(flatten)]
    pub stages: Option<Stages>,
    /// The band of the flow, for a level gauge with a rating.
    #[serde(flatten)]
    pub flows: Option<Flows>,
}

impl Banded {
    /// The forecast of what the gauge measures.
    pub fn value(&self) -> f64 {
        self.level.unwrap_or(self.flow)
    }
}

/// The flows of the band of a level.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Flows {
    /// That of the band's low end.
    pub flow_lower: f64,
    /// That of its high end.
    pub flow_upper: f64,
    /// Whether the forecast or either end is extrapolated.
    pub beyond_rating: bool,
}

/// The water levels of a flow and its band.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Stages {
    /// That of the forecast.
    pub stage: f64,
    /// That of the band's low end.
    pub stage_lower: f64,
    /// That of its high end.
    pub stage_upper: f64,
    /// Whether any of the three is extrapolated.
    pub beyond_rating: bool,
}

/// The top of a wave, or of all within the horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Crest {
    /// When the forecast is highest.
    pub time: String,
    /// The hours until then.
    pub lead_hours: f64,
    /// The forecast then, and the band of the highest flow whenever it comes.
    #[serde(flatten)]
    pub value: Banded,
    /// The start of the 90 % band of its time.
    pub earliest: String,
    /// The end of that band.
    pub latest: String,
    /// Whether the flow is highest at the horizon, so that the true crest comes later.
    pub still_rising: bool,
    /// Whether the flow stays at or below that of the issue time. A blind forecast never says so.
    pub passed: bool,
    /// Of the next crest: false while the gauges upstream are still rising, so that it is a least.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_upstream: Option<bool>,
}

/// The prospect of passing one threshold within the horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Threshold {
    /// The name that it was given.
    pub name: Option<String>,
    /// The threshold of a level gauge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// The threshold as a flow. NaN for a level gauge without a rating.
    #[serde(skip_serializing_if = "is_unknown")]
    pub flow: f64,
    /// Its steady stage, if there is a rating.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage: Option<f64>,
    /// The chance, from 0 to 1, of a higher flow at some lead.
    pub probability: f64,
    /// Whether the flow is above it at the issue time.
    pub already_above: bool,
    /// The median time of first passing it, if it is passed. None at a chance below 0.005.
    pub time: Option<String>,
    /// The hours until then.
    pub lead_hours: Option<f64>,
    /// The start of the 90 % band of that time.
    pub earliest: Option<String>,
    /// The end of that band.
    pub latest: Option<String>,
    /// The chance of having passed it by each lead.
    pub probability_by_lead: Vec<f64>,
}

impl Threshold {
    /// The threshold in what the gauge measures.
    pub fn value(&self) -> f64 {
        self.level.unwrap_or(self.flow)
    }
}
