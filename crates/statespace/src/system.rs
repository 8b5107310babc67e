//! A cascade in discrete time.

use std::fmt;
use std::str::FromStr;

use reachcast_kernels::exponential::{Transition, dot};
use serde::{Deserialize, Serialize};

use crate::error::expect_length;
use crate::scenarios::Start;
use crate::series::Blocks;
use crate::simd::{Ceiling, Level, flushed};
use crate::{Error, scenarios, stretches};

/// What the inflow does between two samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sampling {
    /// It varies linearly.
    #[default]
    Linear,
    /// The value at `t` holds until `t + Δt`.
    Pulse,
}

impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linear => "linear",
            Self::Pulse => "pulse",
        })
    }
}

impl FromStr for Sampling {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// The recurrence of a cascade at one step length. Its state is each reservoir's outflow.
///
/// Made by [`Cascade::system`](crate::Cascade::system). Flows may be in any one unit.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) step: Transition,
    /// `y′ = read·x + read_earlier·u + read_later·u′`.
    pub(crate) read: Vec<f64>,
    pub(crate) read_earlier: f64,
    pub(crate) read_later: f64,
    /// Whether `y′` is simply the last of `x′`.
    pub(crate) reads_last: bool,
    /// The kernels step `z = x − later·u`, which needs one inflow a step: `z′ = Φ·z + drive·u`.
    pub(crate) drive: Vec<f64>,
    /// `y′ = read·z + read_driven·u + read_later·u′`.
    pub(crate) read_driven: f64,
    pub(crate) level: Level,
    blocks: Blocks,
}

impl System {
    /// Steps by `step`, and reads the outflow from the last row of `reading`, or else of `step`.
    #[doc(hidden)]
    pub fn new(step: Transition, reading: Option<Transition>) -> Self {
        let n = step.later.len();
        let source = reading.as_ref().unwrap_or(&step);
        let read = source.phi[(n - 1) * n..].to_vec();
        let (read_earlier, read_later) = (source.earlier[n - 1], source.later[n - 1]);
        let rows = step.phi.chunks_exact(n).zip(&step.earlier);
        let mut system = Self {
            drive: rows
                .map(|(row, earlier)| earlier + dot(row, &step.later))
                .collect(),
            read_driven: read_earlier + dot(&read, &step.later),
            reads_last: reading.is_none(),
            level: Level::new(),
            blocks: Blocks::default(),
            step,
            read,
            read_earlier,
            read_later,
        };
        system.blocks = Blocks::new(&system);
        system
    }

    /// The same system on another instruction set.
    #[doc(hidden)]
    #[must_use]
    pub fn with_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// The step of the state.
    #[doc(hidden)]
    pub fn transition(&self) -> &Transition {
        &self.step
    }

    /// `(c, α, β)` of `y′ = c·x + α·u + β·u′`, where `x` and `u` are those before the step.
    #[doc(hidden)]
    pub fn reading(&self) -> (&[f64], f64, f64) {
        (&self.read, self.read_earlier, self.read_later)
    }

    /// The number of reservoirs.
    pub fn order(&self) -> usize {
        self.drive.len()
    }

    /// Advances `state` by one step for each of `inflow`, and writes the outflow after each.
    ///
    /// `previous` is the inflow at the time of `state`; `inflow[0]` comes one step later.
    ///
    /// # Errors
    /// [`Error::Length`] unless `state` has [`order`](Self::order) values and `outflow` as many as
    /// `inflow`. [`Error::Inflow`] names the first inflow that is not finite; [`Error::State`] is for
    /// a `state` or `previous` that is not. After an error `state` is as it was.
    pub fn advance(
        &self,
        state: &mut [f64],
        previous: f64,
        inflow: &[f64],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        expect_length("the state", self.order(), state.len())?;
        expect_length("the outflow", inflow.len(), outflow.len())?;
        let mut next = state.to_vec();
        self.run(&mut next, previous, inflow, outflow);
        commit(state, &next, inflow)
    }

    /// [`System::advance`] without its checks. A value that is not finite spoils the state.
    #[doc(hidden)]
    pub fn run(&self, state: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        for (x, later) in state.iter_mut().zip(&self.step.later) {
            *x -= later * previous;
        }
        let done = match stretches::run(self, state, previous, inflow, outflow) {
            0 => self
                .blocks
                .run(self.level, state, previous, inflow, outflow),
            done => done,
        };
        let mut before = if done == 0 {
            previous
        } else {
            inflow[done - 1]
        };
        let n = self.order();
        for (&now, y) in inflow[done..].iter().zip(&mut outflow[done..]) {
            *y = dot(&self.read, state) + self.read_driven * before + self.read_later * now;
            for i in (0..n).rev() {
                state[i] = dot(&self.step.phi[i * n..=i * n + i], state) + self.drive[i] * before;
            }
            before = now;
        }
        for (z, later) in state.iter_mut().zip(&self.step.later) {
            *z = flushed(*z + later * before);
        }
    }

    /// Routes several futures of the inflow from one `state`, side by side in SIMD lanes.
    ///
    /// `inflow` and `outflow` hold `scenarios` values for the first step, then for the second, and
    /// so on. The rest is as in [`System::advance`], except that `state` stays as it is.
    ///
    /// # Errors
    /// As [`System::advance`], and [`Error::Length`] when `inflow` does not hold whole steps.
    pub fn route_scenarios(
        &self,
        state: &[f64],
        previous: f64,
        scenarios: usize,
        inflow: &[f64],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        expect_length("the state", self.order(), state.len())?;
        self.route_from(Start::Common(state, previous), scenarios, inflow, outflow)
            .map(drop)
    }

    /// As [`System::route_scenarios`], with each scenario steady at its own of `flows`. Says how high `inflow` is.
    #[doc(hidden)]
    pub fn route_scenarios_steady(
        &self,
        flows: &[f64],
        inflow: &[f64],
        outflow: &mut [f64],
    ) -> Result<Ceiling, Error> {
        self.route_from(Start::Steady(flows), flows.len(), inflow, outflow)
    }

    fn route_from(
        &self,
        start: Start,
        scenarios: usize,
        inflow: &[f64],
        outflow: &mut [f64],
    ) -> Result<Ceiling, Error> {
        expect_length("the outflow", inflow.len(), outflow.len())?;
        let whole_steps = inflow.len().checked_div(scenarios).unwrap_or(0);
        expect_length("the inflow", whole_steps * scenarios, inflow.len())?;
        if inflow.is_empty() {
            return Ok(Ceiling::default());
        }
        let ceiling = scenarios::run(self, start, scenarios, inflow, outflow);
        // What is not finite stays in its lane to the last step.
        expect_finite(&outflow[outflow.len() - scenarios..], inflow).map(|()| ceiling)
    }
}

fn commit(state: &mut [f64], next: &[f64], inflow: &[f64]) -> Result<(), Error> {
    expect_finite(next, inflow)?;
    state.copy_from_slice(next);
    Ok(())
}

fn expect_finite(result: &[f64], inflow: &[f64]) -> Result<(), Error> {
    if result.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    let index = inflow.iter().position(|flow| !flow.is_finite());
    Err(index.map_or(Error::State, |index| Error::Inflow { index }))
}
