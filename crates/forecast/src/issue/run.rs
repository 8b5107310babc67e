//! Running a forecaster through a record, and issuing forecasts.

use std::ops::ControlFlow;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::doubt::Jump;
use super::engine::{Engine, Point};
use super::finish::{Draft, Finishing};
use super::forecast::Forecast;
use super::forecaster::Forecaster;
use super::scenario::{DEFAULT_RAIN_ERROR, Present, Scenario};
use crate::adapt::Adaptation;
use crate::error::{Error, expect_length};
use crate::history::ahead::Ahead;
use crate::history::batch::{IssueBatch, IssueTime};
use crate::history::recent::History;
use crate::record::Record;
use crate::regression::terms::Predictors;

/// Issue times that are routed side by side, and that one thread takes at a time.
pub(crate) const GROUP: usize = 16;

/// What a forecaster has made of the readings so far: the water in the reach, the recent flows, and
/// what it has learnt from its errors. It can be saved with serde and resumed.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub(crate) history: History,
    pub(crate) adaptation: Adaptation,
    pub(crate) jump: Option<Jump>,
}

/// What the forecasts of a run know of some drivers after their issue time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FutureInflow {
    /// Nothing: the forecaster makes its own.
    #[default]
    Unknown,
    /// The later rows of the record.
    Observed,
}

impl std::str::FromStr for FutureInflow {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// What the forecasts of a run know of the future. By default, nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Foresight {
    inflow: FutureInflow,
    rain: FutureInflow,
}

impl Foresight {
    /// What they know of the flows and levels at the other gauges.
    #[must_use]
    pub fn inflow(self, inflow: FutureInflow) -> Self {
        Self { inflow, ..self }
    }

    /// What they know of the weather. Observed rain counts as an exact forecast.
    #[must_use]
    pub fn rain(self, rain: FutureInflow) -> Self {
        Self { rain, ..self }
    }

    /// The scenario that the rows of `record` after `row` make, if any is known.
    fn scenarios(self, record: &Record, row: usize, steps: usize) -> Vec<Scenario> {
        let later = record
            .drivers()
            .iter()
            .zip(&record.signals)
            .map(|(values, signal)| {
                let known = if signal.quantity.is_water() {
                    self.inflow
                } else {
                    self.rain
                };
                let steps = if known == FutureInflow::Observed {
                    steps
                } else {
                    0
                };
                values[row + 1..].iter().take(steps).copied().collect()
            });
        (self != Self::default())
            .then(|| later.collect())
            .into_iter()
            .collect()
    }
}

impl State {
    /// Replaces what the last row expected of a `driver` by a `forecast` for its gauge, such as that
    /// for one member of an ensemble.
    ///
    /// # Errors
    /// [`Error::Length`] if there is no such driver, and [`Error::Damaged`] for another forecaster.
    #[doc(hidden)]
    pub fn revise(
        &mut self,
        forecaster: &Forecaster,
        driver: usize,
        forecast: &Forecast,
    ) -> Result<(), Error> {
        forecaster.check(self)?;
        let drivers = &forecaster.setup().basin.drivers;
        let needed = drivers.len().max(driver.saturating_add(1));
        expect_length("the list of inflows", needed, drivers.len())?;
        self.history
            .set_outlook(&drivers[driver], driver, Some(&forecast.outlook()));
        Ok(())
    }

    /// Moves on to a row at which the target was not read, and no forecast is wanted.
    fn pass(&mut self, engine: &Engine) {
        self.adaptation.observe(&engine.setup.adaptation, None);
        self.jump = self.jump.and_then(|jump| jump.older(None));
    }

    /// Scores the forecasts that fall due at an issue time, and files its own.
    fn learn(&mut self, engine: &Engine, predictors: Predictors, draft: &Draft) {
        let (plan, time) = (&engine.setup.adaptation, predictors.time);
        let read =
            |at: usize| (time.standings[at].age == 0).then(|| predictors.lagged.gauge(at, 0));
        let earlier = self.jump.and_then(|jump| jump.older(read(jump.gauge)));
        self.jump = Jump::find(predictors, self.adaptation.next_band()).or(earlier);
        let observed = read(engine.basin().target_index());
        self.adaptation.observe(plan, observed);
        for (at, anchor) in plan.anchors.iter().enumerate() {
            if observed.is_some() && time.steps.is_multiple_of(anchor.stride) {
                let pending = self.finishing(engine, predictors, draft).pending(at);
                self.adaptation.expect(at, pending);
            }
        }
    }

    fn finishing<'a>(
        &'a self,
        engine: &'a Engine,
        predictors: Predictors<'a>,
        draft: &'a Draft,
    ) -> Finishing<'a> {
        Finishing {
            engine,
            predictors,
            draft,
            adaptation: &self.adaptation,
            jump: self.jump,
        }
    }
}

impl Forecaster {
    /// The state before any reading. The reach is taken to be steady at its first inflows.
    ///
    /// # Errors
    /// [`Error::Model`] if a model cannot hold the usual flows.
    pub fn start(&self) -> Result<State, Error> {
        Ok(State {
            history: History::unread(&self.engine.simulator)?,
            adaptation: Adaptation::new(&self.setup().adaptation),
            jump: None,
        })
    }

    /// Takes the rows of `record` into `state`. It makes no difference how a record is cut into calls.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn advance(&self, state: &mut State, record: &Record) -> Result<(), Error> {
        let go_on = |_, _| ControlFlow::Continue(());
        self.run(state, record, usize::MAX, FutureInflow::Unknown, go_on)
    }

    /// As [`advance`](Self::advance), and hands `each` the forecast issued at every row from `first`
    /// on, with that row's index. `each` may cancel.
    ///
    /// # Errors
    /// [`Error::Length`] for the wrong number of drivers, [`Error::Signal`] for one of another
    /// quantity, [`Error::Damaged`] for another forecaster's state, [`Error::Model`] and
    /// [`Error::Cancelled`]. After an error `state` is as it was.
    pub fn run(
        &self,
        state: &mut State,
        record: &Record,
        first: usize,
        future: FutureInflow,
        each: impl FnMut(usize, Forecast) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.run_with(
            state,
            record,
            first,
            Foresight::default().inflow(future),
            each,
        )
    }

    /// As [`run`](Self::run), with a choice of what is known of the weather too.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_with(
        &self,
        state: &mut State,
        record: &Record,
        first: usize,
        foresight: Foresight,
        mut each: impl FnMut(usize, Forecast) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.check(state)?;
        self.check_record(record)?;
        let mut next = state.clone();
        self.engine
            .run(&mut next, record, first, foresight, &mut each)?;
        *state = next;
        Ok(())
    }

    /// The forecast from the last row that `state` has taken.
    ///
    /// With no scenario the forecaster makes its own inflows, and allows for rain that may fall.
    /// Several are equally likely, and each is taken as exact: only their differences tell how unsure
    /// the future is. The rain of a single one has the error [`DEFAULT_RAIN_ERROR`].
    ///
    /// # Errors
    /// [`Error::Length`] unless each scenario has a series for each driver, [`Error::Damaged`] for
    /// another forecaster's state, and [`Error::Model`].
    pub fn issue(&self, state: &State, scenarios: &[Scenario]) -> Result<Forecast, Error> {
        let rain_error = if scenarios.len() == 1 {
            DEFAULT_RAIN_ERROR
        } else {
            0.0
        };
        self.issue_with(state, scenarios, rain_error)
    }

    /// As [`issue`](Self::issue), where the rain of each scenario has this relative standard error.
    ///
    /// # Errors
    /// As [`issue`](Self::issue), and [`Error::Setting`] for an error beyond 0 to 10.
    pub fn issue_with(
        &self,
        state: &State,
        scenarios: &[Scenario],
        rain_error: f64,
    ) -> Result<Forecast, Error> {
        let (engine, mut batch) = (&*self.engine, IssueBatch::default());
        self.check(state)?;
        if !(0.0..=10.0).contains(&rain_error) {
            return Err(Error::setting(
                "error of the rain",
                rain_error,
                "from 0 to 10",
            ));
        }
        for scenario in scenarios {
            expect_length("a scenario", engine.basin().drivers.len(), scenario.len())?;
        }
        batch.keep(&engine.simulator, &state.history, 0);
        let (time, wanted) = (&batch.times[0], |_| Some(scenarios.to_vec()));
        let drafts = engine.drafts(&batch, &[time], self.horizon_steps(), wanted, rain_error)?;
        let nothing = Ahead::default();
        let predictors = engine.predictors(&batch, time, &nothing);
        Ok(state.finishing(engine, predictors, &drafts[0]).forecast())
    }

    pub(crate) fn check(&self, state: &State) -> Result<(), Error> {
        let basin = &self.setup().basin;
        let is_sound = state.history.is_sound(&self.engine.simulator)
            && state.adaptation.is_sound(&self.setup().adaptation)
            && state
                .jump
                .is_none_or(|it| it.gauge <= basin.target_index() && it.age < 1 << 30);
        is_sound
            .then_some(())
            .ok_or(Error::Damaged { what: "state" })
    }

    fn check_record(&self, record: &Record) -> Result<(), Error> {
        let drivers = self.signals().len() - 1;
        expect_length("the list of inflows", drivers, record.drivers().len())?;
        let mut pairs = self.signals().iter().zip(&record.signals);
        match pairs.find(|(fitted, given)| fitted.quantity != given.quantity) {
            Some((fitted, _)) => Err(Error::signal(
                &fitted.name,
                "it was fitted as another quantity",
            )),
            None => Ok(()),
        }
    }
}

impl Engine {
    fn run(
        &self,
        state: &mut State,
        record: &Record,
        first: usize,
        foresight: Foresight,
        each: &mut dyn FnMut(usize, Forecast) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (horizon, nothing) = (self.setup.horizon_steps, Ahead::default());
        let wanted = |row: usize| (row >= first).then(|| foresight.scenarios(record, row, horizon));
        let steps = |time: &IssueTime| match time.row >= first {
            true => horizon,
            false => self.setup.adaptation.due(time.steps).max().unwrap_or(1),
        };
        let block = GROUP * (2048 / horizon).clamp(8, 32);
        for start in (0..record.len()).step_by(block) {
            let (mut batch, rows) = (
                IssueBatch::default(),
                start..(start + block).min(record.len()),
            );
            for row in rows.clone() {
                batch.follow(state.history.push(&self.simulator, record, row)?);
                let mut gauges = self
                    .basin()
                    .river_drivers()
                    .chain([self.basin().target_index()]);
                if row >= first || gauges.any(|at| state.history.series[at].standing.age == 0) {
                    batch.keep(&self.simulator, &state.history, row);
                }
            }
            let mut order: Vec<&IssueTime> = batch.times.iter().collect();
            order.sort_by_key(|time| steps(time));
            let alike = order.chunk_by(|a, b| steps(a) == steps(b));
            let groups: Vec<&[&IssueTime]> = alike.flat_map(|it| it.chunks(GROUP)).collect();
            let draft =
                |times: &&[&IssueTime]| self.drafts(&batch, times, steps(times[0]), wanted, 0.0);
            let drafts: Vec<Vec<Draft>> = groups.par_iter().map(draft).collect::<Result<_, _>>()?;
            let mut drafted: Vec<_> = order.iter().zip(drafts.iter().flatten()).collect();
            drafted.sort_by_key(|(time, _)| time.row);
            let mut drafted = drafted.into_iter().peekable();
            for row in rows {
                let Some((time, draft)) = drafted.next_if(|(time, _)| time.row == row) else {
                    state.pass(self);
                    continue;
                };
                let predictors = self.predictors(&batch, time, &nothing);
                state.learn(self, predictors, draft);
                if row >= first {
                    let forecast = state.finishing(self, predictors, draft).forecast();
                    each(row, forecast)
                        .continue_value()
                        .ok_or(Error::Cancelled)?;
                }
            }
        }
        Ok(())
    }

    /// Drafts up to `steps` ahead. `wanted` gives the scenarios of each row whose forecast is wanted.
    fn drafts(
        &self,
        batch: &IssueBatch,
        times: &[&IssueTime],
        steps: usize,
        wanted: impl Fn(usize) -> Option<Vec<Scenario>>,
        rain_error: f64,
    ) -> Result<Vec<Draft>, Error> {
        let own = |time: &&IssueTime| self.own_future(batch, time, steps);
        let mut futures: Vec<Ahead> = times.iter().map(own).collect();
        self.simulate(batch, times, &mut futures, steps)?;
        let draft = |(&time, own): (&&IssueTime, &Ahead)| {
            let (case, scenarios) = (
                self.case(self.knowledge(time), batch, time, own)?,
                wanted(time.row),
            );
            let mut points = vec![Point::default(); steps];
            let leads: Vec<usize> = match scenarios {
                Some(_) => (1..=steps).collect(),
                None => self.setup.adaptation.due(time.steps).collect(),
            };
            for lead in leads {
                points[lead - 1] = self.point(&case, lead);
            }
            let present = Present {
                engine: self,
                batch,
                time,
                own,
            };
            Ok(Draft {
                own: points,
                given: present.given(&scenarios.unwrap_or_default(), rain_error)?,
                rain_error,
            })
        };
        times.iter().zip(&futures).map(draft).collect()
    }
}
