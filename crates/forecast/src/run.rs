//! Running a forecaster through a record, and issuing forecasts.

use std::ops::ControlFlow;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::band::{Knots, LOWER, UPPER};
use crate::engine::{Engine, Futures, Point};
use crate::error::expect_length;
use crate::forecast::Status;
use crate::history::History;
use crate::learning::{Lessons, Pending};
use crate::scenario::{Given, Scenario};
use crate::tape::{Moment, Tape};
use crate::terms::View;
use crate::trace::NEVER;
use crate::{Error, Forecast, Forecaster, Record};

/// Issue times that are routed side by side, and that one thread takes at a time.
pub(crate) const GROUP: usize = 16;

/// What a forecaster has made of the readings so far: the water in the reach, the recent flows, and
/// what it has learnt from its errors. It can be saved with serde and resumed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    history: History,
    lessons: Lessons,
}

/// What the forecasts of a run know of the inflow after their issue time.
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

/// What can be said at one issue time without the lessons, which depend on all earlier ones.
struct Draft {
    /// With the forecaster's own inflows. Only the rungs are filled unless a forecast is wanted.
    own: Vec<Point>,
    /// For each scenario and lead.
    given: Vec<Vec<Given>>,
}

impl Forecaster {
    /// The state before any reading. The reach is taken to be steady at its first inflows.
    ///
    /// # Errors
    /// [`Error::Model`] if a model cannot hold the usual flows.
    pub fn start(&self) -> Result<State, Error> {
        Ok(State {
            history: History::unread(&self.0)?,
            lessons: Lessons::new(&self.0.setup.learning),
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
    /// [`Error::Length`] for the wrong number of inflows, [`Error::Damaged`] for another forecaster's
    /// state, [`Error::Model`] and [`Error::Cancelled`]. After an error `state` is as it was.
    pub fn run(
        &self,
        state: &mut State,
        record: &Record,
        first: usize,
        future: FutureInflow,
        mut each: impl FnMut(usize, Forecast) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (engine, horizon) = (&*self.0, self.horizon_steps());
        self.check(state)?;
        expect_length(
            "the list of inflows",
            engine.setup.gauges.len() - 1,
            record.inflows().len(),
        )?;
        let observed = |row: usize| {
            let later = record.rows(row + 1..row + 1 + horizon);
            later.inflows().iter().map(|flows| flows.to_vec()).collect()
        };
        let wanted = |row: usize| match future {
            _ if row < first => None,
            FutureInflow::Unknown => Some(Vec::new()),
            FutureInflow::Observed => Some(vec![observed(row)]),
        };
        let (mut next, block) = (state.clone(), GROUP * (2048 / horizon).clamp(4, 32));
        for start in (0..record.len()).step_by(block) {
            let mut tape = Tape::default();
            for row in start..(start + block).min(record.len()) {
                let revised = next.history.push(engine, record, row)?;
                tape.follow(&next.history, revised);
                tape.keep(&next.history, row);
            }
            let groups = tape.moments.par_chunks(GROUP);
            let drafts = groups.map(|moments| engine.drafts(&tape, moments, wanted));
            let drafts: Vec<Vec<Draft>> = drafts.collect::<Result<_, _>>()?;
            for (moment, draft) in tape.moments.iter().zip(drafts.iter().flatten()) {
                let view = engine.view(&tape, moment, &[]);
                engine.learn(&mut next.lessons, view, moment, draft);
                if moment.row >= first {
                    let forecast = engine.finish(&next.lessons, view, moment, draft);
                    each(moment.row, forecast)
                        .continue_value()
                        .ok_or(Error::Cancelled)?;
                }
            }
        }
        *state = next;
        Ok(())
    }

    /// The forecast from the last row that `state` has taken.
    ///
    /// With no scenario the forecaster makes its own inflows. Several are equally likely, and each
    /// is taken as exact: only their differences tell how unsure the inflow is.
    ///
    /// # Errors
    /// [`Error::Length`] unless each scenario has a series for each inflow, [`Error::Damaged`] for
    /// another forecaster's state, and [`Error::Model`].
    pub fn issue(&self, state: &State, scenarios: &[Scenario]) -> Result<Forecast, Error> {
        let (engine, mut tape) = (&*self.0, Tape::default());
        self.check(state)?;
        for scenario in scenarios {
            expect_length("a scenario", engine.setup.gauges.len() - 1, scenario.len())?;
        }
        tape.keep(&state.history, 0);
        let drafts = engine.drafts(&tape, &tape.moments, |_| Some(scenarios.to_vec()))?;
        let (moment, view) = (&tape.moments[0], engine.view(&tape, &tape.moments[0], &[]));
        Ok(engine.finish(&state.lessons, view, moment, &drafts[0]))
    }

    fn check(&self, state: &State) -> Result<(), Error> {
        let sound =
            state.history.is_sound(&self.0) && state.lessons.is_sound(&self.0.setup.learning);
        sound.then_some(()).ok_or(Error::Damaged { what: "state" })
    }
}

impl Engine {
    /// `wanted` gives the scenarios of each row for which a forecast is wanted.
    fn drafts(
        &self,
        tape: &Tape,
        moments: &[Moment],
        wanted: impl Fn(usize) -> Option<Vec<Scenario>>,
    ) -> Result<Vec<Draft>, Error> {
        let futures: Vec<Futures> = moments.iter().map(|it| self.futures(tape, it)).collect();
        let aheads = self.ahead(moments, &futures)?;
        let (blend, rungs) = (&self.setup.unknown_inflow, &self.setup.learning.rungs);
        let draft = |((moment, future), ahead): ((&Moment, &Futures), &Futures)| {
            let (case, scenarios) = (self.case(blend, tape, moment, ahead)?, wanted(moment.row));
            let is_rung = |lead| rungs.binary_search_by_key(&lead, |rung| rung.lead).is_ok();
            let point = |lead| match scenarios.is_some() || is_rung(lead) {
                true => self.point(blend, &case, lead, false),
                false => Point::default(),
            };
            Ok(Draft {
                own: (1..=self.setup.horizon_steps).map(point).collect(),
                given: self.given(tape, moment, future, ahead, &scenarios.unwrap_or_default())?,
            })
        };
        moments
            .iter()
            .zip(&futures)
            .zip(&aheads)
            .map(draft)
            .collect()
    }

    /// Scores the forecasts that fall due, and files those of this moment.
    fn learn(&self, lessons: &mut Lessons, view: View, moment: &Moment, draft: &Draft) {
        let (syllabus, is_read) = (&self.setup.learning, moment.outflow_age() == 0);
        lessons.observe(syllabus, is_read.then(|| view.past.outflow(0)));
        for (at, rung) in syllabus.rungs.iter().enumerate() {
            let point = &draft.own[rung.lead - 1];
            let (_, knots) = self.distribution(lessons, view, moment, rung.lead, point, None);
            let pending = is_read.then(|| Pending {
                flow: point.flow,
                unit: point.unit,
                inputs: point.inputs[..rung.input_sizes.len()].to_vec(),
                band: [knots[LOWER], knots[UPPER]],
            });
            lessons.expect(at, pending);
        }
    }

    fn finish(&self, lessons: &Lessons, view: View, moment: &Moment, draft: &Draft) -> Forecast {
        let mut flows = vec![0.0; draft.own.len()];
        let count = draft.given.len().max(1);
        let member = |member: usize| {
            let leads = draft.own.iter().zip(&mut flows).enumerate();
            let each = leads.map(|(at, (point, mean))| {
                let given = draft.given.get(member).map(|given| &given[at]);
                let (flow, knots) = self.distribution(lessons, view, moment, at + 1, point, given);
                *mean += flow / count as f64;
                knots
            });
            each.collect()
        };
        let members = (0..count).map(member).collect();
        let gauges = moment.traces.iter().zip(&self.setup.gauges).enumerate();
        let status = gauges.map(|(at, (trace, gauge))| Status {
            flow: view.past.flow(at, 0),
            age: (trace.age < NEVER).then_some(trace.age),
            doubted: trace.doubted.map(|doubted| (doubted.age, doubted.flow)),
            fitted: [gauge.lowest, gauge.highest],
        });
        let leads = self.setup.unknown_inflow.leads.iter();
        Forecast {
            flows,
            members,
            correlations: leads.map(|lead| lead.band.correlation).collect(),
            floor: view.outflow().floor(),
            gauges: status.collect(),
            present_spread: view
                .outflow()
                .drift(moment.outflow_age(), view.past.outflow(0)),
        }
    }

    /// The flow at `lead`, and its quantiles.
    fn distribution(
        &self,
        lessons: &Lessons,
        view: View,
        moment: &Moment,
        lead: usize,
        own: &Point,
        given: Option<&Given>,
    ) -> (f64, Knots) {
        let (setup, syllabus) = (&self.setup, &self.setup.learning);
        let correction = own.trust * own.unit * lessons.correction(syllabus, lead, &own.inputs);
        let (mut flow, mut size) = (own.flow + correction, own.size);
        let mut blend = &setup.unknown_inflow;
        let mut widening = lessons.widening(syllabus, lead, own.unit);
        if let Some(given) = given {
            // What was learnt at long leads is about the unknown inflow. Short ones speak for the reach.
            let near =
                lessons.widening(syllabus, lead.min(setup.travel_steps.div_ceil(2)), own.unit);
            widening = near + given.kept(size) * (widening - near);
            (flow, size) = given.merged(flow, size);
            if given.open < 0.5 {
                blend = &setup.known_inflow;
            }
        }
        // Terms built on bridged flows are themselves less sure.
        if moment.traces.iter().any(|trace| trace.age > 0) {
            size *= 1.1;
        }
        let (flow, size) = (view.outflow().possible(flow), size * widening);
        let errors = blend.leads[lead - 1]
            .band
            .errors(size, self.silence(view, moment, lead));
        (flow, errors.map(|error| flow + error))
    }
}
