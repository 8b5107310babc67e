//! Fitting a forecaster to a record.

mod blend;
mod companion;
mod design;
mod ridge;

use std::ops::ControlFlow;

use rayon::prelude::*;
use reachcast_calibrate::{Progress, Watch};
use reachcast_models::{Model, Sampling};

use crate::engine::{Engine, Futures};
use crate::error::{expect_length, expect_readings};
use crate::forecaster::{LONGEST_MEMORY, Setup};
use crate::gauge::{Gauge, Scale, despiked, drift};
use crate::history::History;
use crate::kalman::Noise;
use crate::numbers::{interpolated, rms};
use crate::route::{Route, slices};
use crate::run::GROUP;
use crate::tape::{Moment, Tape};
use crate::{Error, Forecaster, MAX_HORIZON_STEPS, Record, Update};
use blend::Sample;
use design::Design;

/// A long record is thinned to this many issue times, and to this many flows ahead of them.
const MOST_ISSUES: usize = 20_000;
const MOST_FLOWS_AHEAD: usize = 2_000_000;

/// The choices for fitting a [`Forecaster`]. See the [crate's example](crate).
#[derive(Clone)]
pub struct Fitting<'a> {
    model: &'a Model,
    step_hours: f64,
    horizon_steps: usize,
    sampling: Sampling,
    update: Update,
    is_unproven: bool,
    watch: Watch<'a>,
}

impl std::fmt::Debug for Fitting<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Fitting");
        fields
            .field("model", self.model)
            .field("update", &self.update)
            .finish_non_exhaustive()
    }
}

impl<'a> Fitting<'a> {
    /// For a calibrated `model`, records of this step, and leads of up to `horizon_steps`.
    pub fn new(model: &'a Model, step_hours: f64, horizon_steps: usize) -> Self {
        Self {
            model,
            step_hours,
            horizon_steps,
            sampling: Sampling::default(),
            update: Update::default(),
            is_unproven: false,
            watch: &reachcast_calibrate::unwatched,
        }
    }

    /// The sampling that the model was calibrated with. The default is linear.
    #[must_use]
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// How forecasts use the readings downstream.
    #[must_use]
    pub fn update(self, update: Update) -> Self {
        Self { update, ..self }
    }

    /// Says that the model was calibrated on this same record, and so is no better than it shows there.
    ///
    /// A record without a flood can give any lag and gain. If the model then explains little of the
    /// outflow's changes, [`Update::Auto`] puts one reservoir that keeps the volume in its place.
    #[must_use]
    pub fn unproven(self, is_unproven: bool) -> Self {
        Self {
            is_unproven,
            ..self
        }
    }

    /// Reports progress, and can cancel.
    #[must_use]
    pub fn watch(self, watch: Watch<'a>) -> Self {
        Self { watch, ..self }
    }

    /// Fits the inflows' own forecasts, the update and the bands. Gaps and spikes are left out.
    ///
    /// # Errors
    /// [`Error::Setting`] for a horizon beyond 1 to [`MAX_HORIZON_STEPS`], [`Error::Length`] unless
    /// the record has the model's inflows, [`Error::TooFewReadings`] for a gauge with fewer than two,
    /// [`Error::Model`] if a Kalman filter is asked of a model that is no linear cascade, and
    /// [`Error::Cancelled`].
    pub fn fit(&self, record: &Record) -> Result<Forecaster, Error> {
        if !(1..=MAX_HORIZON_STEPS).contains(&self.horizon_steps) {
            let steps = self.horizon_steps as f64;
            return Err(Error::setting("horizon in steps", steps, "from 1 to 2000"));
        }
        expect_length(
            "the list of inflows",
            self.model.inflows().len(),
            record.inflows().len(),
        )?;
        let clean: Vec<Vec<f64>> = record.gauges.iter().map(|flows| despiked(flows)).collect();
        for (at, flows) in clean.iter().enumerate() {
            expect_readings(at, flows, 2)?;
        }
        let record = &record.with_readings(&clean);
        let mut engine = Engine::new(self.outline(record)?)?;
        let tape = self.tape(&engine, record)?;

        let inflows = 0..record.inflows().len();
        let own = inflows.map(|at| blend::fit_inflow(&engine, &tape, record, at, self.watch));
        engine.setup.inflow_regressions = own.collect::<Result<_, _>>()?;

        let own = |moment: &Moment| engine.futures(&tape, moment);
        let aheads = routed(&engine, &tape, own)?;
        let sample = Sample::new(&engine, &tape, &aheads, record, false)?;
        let (unknown_inflow, rungs) = sample.fit(self.watch)?;

        let filled: Vec<Vec<f64>> = record.inflows().iter().map(|it| interpolated(it)).collect();
        let observed = |moment: &Moment| {
            let rows = (moment.row + 1..).take(self.horizon_steps);
            let later = |flows: &Vec<f64>| {
                rows.clone()
                    .map(|at| flows[at.min(flows.len() - 1)])
                    .collect()
            };
            filled.iter().map(later).collect()
        };
        let aheads = routed(&engine, &tape, observed)?;
        let (known_inflow, _) =
            Sample::new(&engine, &tape, &aheads, record, true)?.fit(self.watch)?;

        let mut setup = engine.setup;
        (setup.unknown_inflow, setup.known_inflow) = (unknown_inflow, known_inflow);
        setup.learning.rungs = rungs;
        setup.try_into()
    }

    /// All but the coefficients and the bands.
    fn outline(&self, record: &Record) -> Result<Setup, Error> {
        let mut gauges: Vec<Gauge> = record.gauges.iter().map(|flows| Gauge::of(flows)).collect();
        let filled: Vec<Vec<f64>> = record.inflows().iter().map(|it| interpolated(it)).collect();
        let route = |model| Route::new(model, self.step_hours, self.sampling);
        let given = route(self.model)?;
        let mut models = vec![self.model.clone()];
        let (_, mut routed) = given.run_from_steady(&slices(&filled))?;
        let mut travel_steps = self.travel_steps(self.model, &gauges);
        let seen = record
            .outflow()
            .iter()
            .filter(|flow| !flow.is_nan())
            .count();
        if self.update == Update::Auto && design::suffices(seen, 1, travel_steps.min(seen / 40)) {
            let tuning = companion::Tuning::new(self, record, &filled, &gauges, travel_steps);
            if let Some(companion) = tuning.better_than(&routed)? {
                (_, routed) = Route::new(&companion, self.step_hours, self.sampling)?
                    .run_from_steady(&slices(&filled))?;
                travel_steps = self.travel_steps(&companion, &gauges);
                models.push(companion);
            }
        }
        let is_in_doubt = self.is_unproven && self.update == Update::Auto;
        if is_in_doubt && !explains_changes(&routed, record.outflow(), travel_steps) {
            let cautious = self.cautious(travel_steps)?;
            let route = Route::new(&cautious, self.step_hours, self.sampling)?;
            (_, routed) = route.run_from_steady(&slices(&filled))?;
            models.truncate(1);
            models.push(cautious);
        }
        let (outflow, pairs) = (filled.len(), || record.outflow().iter().zip(&routed));
        let lift = |flow: &f64| gauges[outflow].lift(Scale::Root, *flow);
        let errors: Vec<f64> = pairs()
            .map(|(seen, routed)| lift(seen) - lift(routed))
            .collect();
        gauges[outflow].drift = drift(&errors);

        let mut kalman = None;
        if self.update == Update::Kalman {
            let errors: Vec<f64> = pairs().map(|(seen, routed)| seen - routed).collect();
            let main =
                (0..outflow).max_by(|&a, &b| gauges[a].typical.total_cmp(&gauges[b].typical));
            kalman = Some(Noise::fit(
                self.model,
                &given.router,
                main.unwrap_or(0),
                &errors,
            )?);
        }
        let design = Design::new(record, &gauges, models.len(), self.step_hours, travel_steps);
        let regresses = self.update == Update::Auto && design::suffices(seen, 1, travel_steps);
        let (unknown_inflow, known_inflow, learning) = match regresses {
            true => (
                design.unknown_inflow(),
                design.known_inflow(),
                design.learning(),
            ),
            false => Default::default(),
        };
        Ok(Setup {
            step_hours: self.step_hours,
            horizon_steps: self.horizon_steps,
            travel_steps,
            sampling: self.sampling,
            update: self.update,
            inflow_regressions: (0..outflow).map(|at| design.inflow(at)).collect(),
            models,
            gauges,
            kalman,
            unknown_inflow,
            known_inflow,
            learning,
        })
    }

    /// One reservoir for each inflow: whatever the true travel time, it moves the outflow the right way.
    fn cautious(&self, travel_steps: usize) -> Result<Model, Error> {
        let inflows: Vec<&str> = self.model.inflows().iter().map(String::as_str).collect();
        let parameters = [
            ("n", 1.0),
            ("k_hours", travel_steps as f64 * self.step_hours),
        ];
        Ok(Model::with_inflows("dlcm", &inflows, &parameters)?)
    }

    /// The mean travel time of the water, in whole steps.
    fn travel_steps(&self, model: &Model, gauges: &[Gauge]) -> usize {
        let hours = model.travel_times_hours();
        let pairs = || hours.iter().zip(gauges);
        let weighted: f64 = pairs().map(|(hours, gauge)| hours * gauge.typical).sum();
        let hours = weighted / pairs().map(|(_, gauge)| gauge.typical).sum::<f64>();
        ((hours / self.step_hours).round() as usize).clamp(1, LONGEST_MEMORY / 4)
    }

    /// The moments of the record at which every gauge was read.
    fn tape(&self, engine: &Engine, record: &Record) -> Result<Tape, Error> {
        let mut most = MOST_ISSUES.min(MOST_FLOWS_AHEAD / self.horizon_steps);
        // Each gap can cost the tape a copy of the windows.
        let ends = |flows: &&[f64]| {
            flows
                .windows(2)
                .filter(|it| it[0].is_nan() && !it[1].is_nan())
                .count()
        };
        if record.gauges.iter().map(ends).sum::<usize>() * engine.window > MOST_FLOWS_AHEAD {
            most = most.min(MOST_FLOWS_AHEAD / engine.window);
        }
        let stride = stride(record.len(), most);
        let travel = engine.setup.travel_steps;
        let warm_up = (2 * travel + 2).min(record.len() / 4);
        let (mut history, mut tape) = (History::unread(engine)?, Tape::default());
        for row in 0..record.len() {
            let revised = history.push(engine, record, row)?;
            tape.follow(&history, revised);
            // A gauge that reports less often than the step is as good as read.
            let read = history
                .traces
                .iter()
                .all(|trace| trace.age <= travel / 4 + 1);
            if read && !record.outflow()[row].is_nan() && row >= warm_up && row % stride == 0 {
                tape.keep(&history, row);
            }
            if row % 4096 == 0 {
                report(self.watch)?;
            }
        }
        Ok(tape)
    }
}

/// Whether `routed` accounts for a fifth of the outflow's changes over about the travel time.
fn explains_changes(routed: &[f64], outflow: &[f64], travel_steps: usize) -> bool {
    let span = travel_steps.max(4).min(outflow.len() / 4).max(1);
    let change = |flows: &[f64], row: usize| flows[row] - flows[row - span];
    let rows = || span..outflow.len();
    let left = rms(rows().map(|row| change(outflow, row) - change(routed, row)));
    left.powi(2) <= 0.8 * rms(rows().map(|row| change(outflow, row))).powi(2)
}

/// A stride that leaves at most `most` of `rows`, and that shares no factor with a day or a week.
fn stride(rows: usize, most: usize) -> usize {
    let least = rows.div_ceil(most.max(1)).max(1);
    let coprime = |stride: &usize| {
        [2, 3, 7]
            .iter()
            .all(|factor| !stride.is_multiple_of(*factor))
    };
    (least..)
        .find(|stride| *stride <= 3 || coprime(stride))
        .unwrap_or(least)
}

fn report(watch: Watch) -> Result<(), Error> {
    match watch(&Progress::new(1, f64::NAN)) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::Cancelled),
    }
}

fn routed(
    engine: &Engine,
    tape: &Tape,
    future: impl Fn(&Moment) -> Futures + Sync,
) -> Result<Vec<Futures>, Error> {
    let groups = tape
        .moments
        .par_chunks(GROUP)
        .map(|moments| engine.ahead(moments, &moments.iter().map(&future).collect::<Vec<_>>()));
    Ok(groups
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .flatten()
        .collect())
}
