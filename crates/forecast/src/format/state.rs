//! The saved form of a state and of a cycle. They are checked against their forecaster when it runs.

use std::collections::VecDeque;

use reachcast_statespace::kalman::Estimate;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::convert::{Saved, saved_by_field};
use crate::history::{recent, weather};
use crate::issue::{cycle, doubt, run};
use crate::signal::fault::Fault;
use crate::signal::{screened, stillness};
use crate::{adapt, record};

#[derive(Serialize, Deserialize)]
struct Cycle {
    first_step: i64,
    readings: Vec<Vec<Option<f64>>>,
    settled: State,
    #[serde(default)]
    clock: Option<(i64, f64)>,
}
saved_by_field!(Cycle = cycle::Cycle: first_step, readings, settled, clock);

#[derive(Serialize, Deserialize)]
struct State {
    history: History,
    lessons: Vec<Adapted>,
    #[serde(default)]
    jump: Option<Jump>,
}

impl Saved for State {
    type Working = run::State;

    fn of(state: &run::State) -> Self {
        Self {
            history: Saved::of(&state.history),
            lessons: Saved::of(&state.adaptation.0),
            jump: Saved::of(&state.jump),
        }
    }

    fn working(self) -> run::State {
        run::State {
            history: self.history.working(),
            adaptation: adapt::Adaptation(self.lessons.working()),
            jump: self.jump.working(),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Jump {
    gauge: usize,
    age: usize,
    from: f64,
    to: f64,
}
saved_by_field!(Jump = doubt::Jump: gauge, age, from, to);

#[derive(Serialize, Deserialize)]
struct Adapted {
    pending: VecDeque<Option<Pending>>,
    gram: Vec<f64>,
    moments: Vec<f64>,
    coefficients: Vec<f64>,
    log_widening: f64,
    recent_unit: Option<f64>,
}
saved_by_field!(Adapted = adapt::Adapted: pending, gram, moments, coefficients, log_widening,
    recent_unit);

#[derive(Serialize, Deserialize)]
struct Pending {
    flow: f64,
    unit: f64,
    inputs: Vec<f64>,
    band: [f64; 2],
}
saved_by_field!(Pending = adapt::Pending: flow, unit, inputs, band);

#[derive(Serialize, Deserialize)]
struct History {
    #[serde(rename = "traces")]
    series: Vec<Series>,
    runs: Vec<Run>,
    unsettled: usize,
    #[serde(rename = "unrest")]
    volatility: Volatility,
    filtered: Option<Estimate>,
    outlooks: Vec<Option<Outlook>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    runoff: Option<RunoffRun>,
    #[serde(default)]
    seconds: Option<f64>,
    #[serde(default)]
    steps: usize,
}
saved_by_field!(History = recent::History: series, runs, unsettled, volatility, filtered, outlooks,
    runoff, seconds, steps);

#[derive(Serialize, Deserialize)]
struct Run {
    flow: Vec<f64>,
    state: reachcast_models::State,
    settled: Option<reachcast_models::State>,
}
saved_by_field!(Run = recent::Run: flow, state, settled);

#[derive(Serialize, Deserialize)]
struct Volatility {
    change: f64,
    inflow_rise: f64,
    recent_error: f64,
    usual_error: f64,
}
saved_by_field!(Volatility = recent::Volatility: change, inflow_rise, recent_error, usual_error);

#[derive(Serialize, Deserialize)]
struct Outlook {
    flow: Vec<f64>,
    spread: Vec<f64>,
    #[serde(default)]
    is_degraded: bool,
    #[serde(default)]
    unread_steps: Option<usize>,
}
saved_by_field!(Outlook = record::Outlook: flow, spread, is_degraded, unread_steps);

#[derive(Serialize, Deserialize)]
struct RunoffRun {
    state: reachcast_runoff::State,
    flow: Vec<f64>,
    rain_mm: Vec<f64>,
    excess_mm: Vec<f64>,
    unread_share: f64,
}
saved_by_field!(RunoffRun = weather::RunoffRun: state, flow, rain_mm, excess_mm, unread_share);

#[derive(Serialize, Deserialize)]
struct Series {
    flow: Vec<f64>,
    age: usize,
    doubted: Option<Doubted>,
    #[serde(default)]
    gap: Option<(usize, usize)>,
    #[serde(default)]
    stillness: Stillness,
    #[serde(default)]
    datum: Datum,
}

impl Saved for Series {
    type Working = screened::ScreenedSeries;

    fn of(series: &Self::Working) -> Self {
        let standing = &series.standing;
        Self {
            flow: series.values.clone(),
            age: standing.age,
            doubted: Saved::of(&standing.doubted),
            gap: standing.gap,
            stillness: Saved::of(&standing.stillness),
            datum: Saved::of(&standing.datum),
        }
    }

    fn working(self) -> Self::Working {
        screened::ScreenedSeries {
            values: self.flow,
            standing: screened::Standing {
                age: self.age,
                doubted: self.doubted.working(),
                gap: self.gap,
                stillness: self.stillness.working(),
                datum: self.datum.working(),
            },
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Doubted {
    #[serde(rename = "flow")]
    value: f64,
    age: usize,
    run: usize,
    #[serde(default = "spike")]
    fault: Fault,
    #[serde(default)]
    readings: Vec<f64>,
}
saved_by_field!(Doubted = screened::Doubted: value, age, run, fault, readings);

/// The one fault that format 1 knew.
fn spike() -> Fault {
    Fault::Spike
}

#[derive(Default, Serialize, Deserialize)]
struct Stillness {
    last: Option<f64>,
    repeats: usize,
    trend: [f64; 2],
    expected: f64,
    witnessed: f64,
}
saved_by_field!(Stillness = stillness::Stillness: last, repeats, trend, expected, witnessed);

#[derive(Default, Serialize, Deserialize)]
struct Datum {
    moved: f64,
    before: f64,
    to_move: f64,
    readings: Vec<f64>,
}
saved_by_field!(Datum = screened::Datum: moved, before, to_move, readings);

impl Serialize for run::State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        State::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for run::State {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        State::deserialize(deserializer).map(Saved::working)
    }
}

impl Serialize for cycle::Cycle {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Cycle::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for cycle::Cycle {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Cycle::deserialize(deserializer).map(Saved::working)
    }
}
