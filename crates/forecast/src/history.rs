//! What is remembered of the recent past, and how a row of readings enters it.

use reachcast_models::State;
use reachcast_statespace::kalman::Estimate;
use serde::{Deserialize, Serialize};

use crate::engine::Engine;
use crate::gauge::Scale;
use crate::numbers::finite;
use crate::record::Outlook;
use crate::trace::{NEVER, Trace, bridge, shift};
use crate::{Error, Record};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct History {
    /// The inflows, then the outflow.
    pub traces: Vec<Trace>,
    runs: Vec<Run>,
    /// Steps since every inflow was last read, or since that was given up.
    unsettled: usize,
    pub unrest: Unrest,
    pub filtered: Option<Estimate>,
    pub outlooks: Vec<Option<Outlook>>,
}

/// One model's run up to now.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Run {
    flow: Vec<f64>,
    state: State,
    /// The state before the inflows' gap, from which the run is repeated when the gap ends.
    settled: Option<State>,
}

/// Fading means of how much has been happening, in m³/s a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unrest {
    pub change: f64,
    pub inflow_rise: f64,
    pub recent_error: f64,
    pub usual_error: f64,
}

impl History {
    /// A steady reach of which nothing has been read.
    pub fn unread(engine: &Engine) -> Result<Self, Error> {
        let (gauges, len) = (&engine.setup.gauges, engine.window);
        let usual = gauges.iter().map(|gauge| gauge.typical);
        let mut history = Self {
            traces: usual.map(|flow| Trace::unread(flow, len)).collect(),
            runs: Vec::new(),
            unsettled: 0,
            unrest: Unrest::default(),
            filtered: engine.kalman.as_ref().map(|kalman| kalman.start.clone()),
            outlooks: vec![None; gauges.len() - 1],
        };
        history.restart(engine)?;
        Ok(history)
    }

    pub fn is_sound(&self, engine: &Engine) -> bool {
        let (gauges, len) = (engine.setup.gauges.len(), engine.window);
        let holds = |run: &Run| {
            let resumable = run.settled.is_some() == (self.unsettled > 0);
            resumable && run.flow.len() == len && finite(&run.flow)
        };
        let paired = |to: &Outlook| !to.flow.is_empty() && to.flow.len() == to.spread.len();
        (self.traces.len(), self.outlooks.len() + 1) == (gauges, gauges)
            && self.traces.iter().all(|trace| trace.is_sound(len))
            && self.runs.len() == engine.routes.len()
            && self.runs.iter().all(holds)
            && self.unsettled < len
            && self.filtered.is_some() == engine.kalman.is_some()
            && self.outlooks.iter().flatten().all(paired)
    }

    /// Takes in one row. Returns whether earlier values changed too, as they do when a gap ends.
    pub fn push(&mut self, engine: &Engine, record: &Record, row: usize) -> Result<bool, Error> {
        let rerouted = self.push_inflows(engine, record, row)?;
        let bridged = self.push_outflow(engine, record.outflow()[row]);
        let (outflow, inflows) = (&self.traces[self.outlooks.len()], self.outlooks.len());
        let error = |back: usize| outflow.back(back) - self.routed(back);
        let travel = engine.setup.travel_steps as f64;
        let (quick, slow) = (1.0 / (1.5 + 0.25 * travel), 1.0 / (8.0 + 4.0 * travel));
        let rise = |trace: &Trace| (trace.back(0) - trace.back(1)).max(0.0);
        let mut unrest = self.unrest;
        let fade = |mean: &mut f64, rate: f64, new: f64| *mean += rate * (new + 1e-100 - *mean);
        fade(
            &mut unrest.inflow_rise,
            quick,
            self.traces[..inflows].iter().map(rise).sum(),
        );
        // A silent gauge is no sign of calm.
        if outflow.age == 0 {
            fade(
                &mut unrest.change,
                quick,
                (outflow.back(0) - outflow.back(1)).abs(),
            );
            fade(&mut unrest.recent_error, quick, (error(0) - error(1)).abs());
            fade(&mut unrest.usual_error, slow, (error(0) - error(1)).abs());
        }
        let seen = if outflow.age == 0 { error(0) } else { f64::NAN };
        if let (Some(kalman), Some(estimate)) = (&engine.kalman, &mut self.filtered) {
            kalman.filter.run(estimate, &[seen], &[], &mut [])?;
        }
        self.unrest = unrest;
        Ok(rerouted || bridged)
    }

    fn push_inflows(
        &mut self,
        engine: &Engine,
        record: &Record,
        row: usize,
    ) -> Result<bool, Error> {
        let (mut revised, mut first) = (false, false);
        for (at, readings) in record.inflows().iter().enumerate() {
            let (trace, outlook) = (&mut self.traces[at], record.outlook(at, row));
            let carried_on = trace.back(0) + 0.7 * (trace.back(0) - trace.back(1));
            let carried_on = carried_on.max(0.5 * trace.back(0).min(2.0 * trace.back(0)));
            let expected = outlook.map_or(carried_on, |outlook| outlook.flow[0]);
            let gap = trace.push(&engine.setup.gauges[at], readings[row], expected, 0.0);
            // A model's bridge is better than a line.
            if let Some(gap) = gap.filter(|&gap| outlook.is_none() || gap == NEVER) {
                bridge(&mut trace.flow, gap);
                (revised, first) = (true, first || gap == NEVER);
            }
            self.outlooks[at] = outlook.cloned();
        }
        if first {
            self.restart(engine)?;
            return Ok(true);
        }
        let inflows = &self.traces[..self.outlooks.len()];
        let waiting = inflows.iter().any(|trace| trace.age > 0);
        let steps = if revised { self.unsettled + 1 } else { 1 };
        let from = engine.window - steps;
        let latest: Vec<&[f64]> = inflows.iter().map(|trace| &trace.flow[from..]).collect();
        let waiting = waiting && self.unsettled + 1 < engine.window;
        for (run, route) in self.runs.iter_mut().zip(&engine.routes) {
            let settled = run.settled.take();
            let settled = settled.or_else(|| waiting.then(|| run.state.clone()));
            if let Some(settled) = settled.as_ref().filter(|_| revised) {
                run.state.clone_from(settled);
            }
            run.settled = settled.filter(|_| waiting);
            shift(&mut run.flow, 0.0);
            route.advance(&mut run.state, &latest, &mut run.flow[from..])?;
        }
        self.unsettled = if waiting { self.unsettled + 1 } else { 0 };
        Ok(revised)
    }

    /// Routes all that is remembered, from a steady start.
    fn restart(&mut self, engine: &Engine) -> Result<(), Error> {
        let inflows = self.traces[..self.outlooks.len()].iter();
        let inflows: Vec<&[f64]> = inflows.map(|trace| trace.flow.as_slice()).collect();
        let runs = engine.routes.iter().map(|route| {
            let (state, flow) = route.run_from_steady(&inflows)?;
            let settled = None;
            Ok(Run {
                flow,
                state,
                settled,
            })
        });
        self.runs = runs.collect::<Result<_, Error>>()?;
        self.unsettled = 0;
        Ok(())
    }

    /// A gap downstream follows the model, whose last error fades slowly.
    fn push_outflow(&mut self, engine: &Engine, reading: f64) -> bool {
        let (gauge, routed) = (engine.setup.outflow(), &self.runs[self.runs.len() - 1].flow);
        // A flood that has passed upstream may arrive sooner and steeper than the model has it.
        let inflows = &self.traces[..self.outlooks.len()];
        let total = |back: usize| inflows.iter().map(|trace| trace.back(back)).sum();
        let passed = (0..=engine.setup.travel_steps).map(total);
        let explained = 1.5 * passed.fold(0.0, f64::max);
        let trace = &mut self.traces[self.outlooks.len()];
        let (lift, last) = (|flow| gauge.lift(Scale::Root, flow), routed.len() - 1);
        if trace.age == NEVER {
            trace.flow[1..].copy_from_slice(&routed[..last]);
        }
        let kept = 1.0 - 0.01 / (1 + engine.setup.travel_steps) as f64;
        let error = kept * (lift(trace.back(0)) - lift(routed[last - 1]));
        let expected = gauge.lower(Scale::Root, lift(routed[last]) + error);
        let Some(gap) = trace.push(gauge, reading, expected, explained) else {
            return false;
        };
        let from = last.saturating_sub(gap + 1);
        let pairs = trace.flow[from..].iter().zip(&routed[from..]);
        let mut errors: Vec<f64> = pairs.map(|(&y, &routed)| lift(y) - lift(routed)).collect();
        bridge(&mut errors, gap);
        for at in last.saturating_sub(gap)..last {
            trace.flow[at] = gauge.lower(Scale::Root, lift(routed[at]) + errors[at - from]);
        }
        true
    }

    fn routed(&self, back: usize) -> f64 {
        let flow = &self.runs[self.runs.len() - 1].flow;
        flow[flow.len() - 1 - back]
    }

    /// The water in each model.
    pub fn states(&self) -> Vec<State> {
        self.runs.iter().map(|run| run.state.clone()).collect()
    }

    /// The recent flows of each gauge, then of each model.
    pub fn windows(&self) -> impl Iterator<Item = &Vec<f64>> {
        let traces = self.traces.iter().map(|trace| &trace.flow);
        traces.chain(self.runs.iter().map(|run| &run.flow))
    }
}
