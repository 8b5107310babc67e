//! The recent values of every gauge and model, and how one row moves them on.

use reachcast_models::State;
use reachcast_statespace::kalman::Estimate;

use super::simulator::Simulator;
use super::weather::{RunoffRun, push_weather};
use crate::constants::{NEVER, SUBNORMAL_GUARD, gap, guard, memory};
use crate::error::Error;
use crate::numbers::{finite, mean};
use crate::record::{Outlook, Record};
use crate::signal::gauge::{Gauge, Scale};
use crate::signal::identity::{Quantity, Role};
use crate::signal::screened::{Expectation, Revision, ScreenedSeries, bridge, shift};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct History {
    /// The drivers, then the target.
    pub series: Vec<ScreenedSeries>,
    pub runs: Vec<Run>,
    /// Steps since every routed driver was last read, or since that was given up.
    pub unsettled: usize,
    pub volatility: Volatility,
    pub filtered: Option<Estimate>,
    /// For each driver, in its working values.
    pub outlooks: Vec<Option<Outlook>>,
    pub runoff: Option<RunoffRun>,
    /// The time of the last row, if there has been one.
    pub seconds: Option<f64>,
    /// The number of rows taken, up to a multiple of [`NEVER`].
    pub steps: usize,
}

/// One routing model's run up to now.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Run {
    pub flow: Vec<f64>,
    pub state: State,
    /// The state before the inflows' gap, from which the run is repeated when the gap ends.
    pub settled: Option<State>,
}

/// Fading means of how much has been happening, in working values a step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Volatility {
    pub change: f64,
    pub inflow_rise: f64,
    pub recent_error: f64,
    pub usual_error: f64,
}

impl History {
    /// A steady river of which nothing has been read.
    pub fn unread(simulator: &Simulator) -> Result<Self, Error> {
        let (basin, len) = (&simulator.basin, simulator.window);
        let unread = |gauge: &Gauge| ScreenedSeries::unread(gauge.typical, len);
        let mut history = Self {
            series: basin.gauges().map(unread).collect(),
            runs: Vec::new(),
            unsettled: 0,
            volatility: Volatility::default(),
            filtered: simulator.kalman.as_ref().map(|kalman| kalman.start.clone()),
            outlooks: vec![None; basin.drivers.len()],
            runoff: basin
                .catchment
                .as_ref()
                .map(|it| RunoffRun::unread(it, len)),
            seconds: None,
            steps: 0,
        };
        history.restart(simulator)?;
        Ok(history)
    }

    pub fn is_sound(&self, simulator: &Simulator) -> bool {
        let (drivers, len) = (simulator.basin.drivers.len(), simulator.window);
        let holds = |run: &Run| {
            let resumable = run.settled.is_some() == (self.unsettled > 0);
            resumable && run.flow.len() == len && finite(&run.flow)
        };
        let paired = |to: &Outlook| !to.flow.is_empty() && to.flow.len() == to.spread.len();
        (self.series.len(), self.outlooks.len()) == (drivers + 1, drivers)
            && self.series.iter().all(|series| series.is_sound(len))
            && self.runs.len() == simulator.routes.len()
            && self.runs.iter().all(holds)
            && self.unsettled < len
            && self.steps < NEVER
            && self.filtered.is_some() == simulator.kalman.is_some()
            && self.runoff.is_some() == simulator.basin.catchment.is_some()
            && self.runoff.iter().all(|run| run.is_sound(len))
            && self.outlooks.iter().flatten().all(paired)
    }

    pub fn target(&self) -> &ScreenedSeries {
        &self.series[self.outlooks.len()]
    }

    pub fn has_rain(&self) -> bool {
        self.runoff.as_ref().is_some_and(RunoffRun::has_rain)
    }

    /// Takes in one row. Returns whether earlier values changed too, as they do when a gap ends.
    pub fn push(
        &mut self,
        simulator: &Simulator,
        record: &Record,
        row: usize,
    ) -> Result<bool, Error> {
        let basin = &simulator.basin;
        let next = self.seconds.map_or(0.0, |it| it + basin.step_seconds());
        let dated = record.seconds(row, basin.step_hours);
        // Whole milliseconds, so that a time does not depend on where its record began.
        let [next, seconds] = [next, dated.unwrap_or(next)].map(|it| (it * 1e3).round() / 1e3);
        if let (None, Some(run), Some(catchment)) =
            (self.seconds, &mut self.runoff, &basin.catchment)
        {
            run.state = catchment.runoff.start_on(seconds / 86_400.0);
        }
        (self.seconds, self.steps) = (Some(seconds), (self.steps + 1) % NEVER);
        for (series, gauge) in self.series.iter_mut().zip(basin.gauges()) {
            let to_move = dated.map_or(0.0, |it| gauge.conversion.moves_after(it));
            series.standing.datum.to_move = gauge.conversion.factor * to_move;
        }
        if self.sleeps_through(simulator, record, row) {
            return Ok(true);
        }
        let rerouted = self.push_river_drivers(simulator, record, row)?;
        let reading = |at: usize| record.series[at][row];
        push_weather(
            basin,
            &mut self.series,
            self.runoff.as_mut(),
            seconds,
            reading,
        );
        let bridged = self.push_target(simulator, record.outflow()[row]);
        self.witness_stillness(simulator);
        self.follow_errors(simulator)?;
        Ok(rerouted || bridged || seconds != next)
    }

    /// Makes a long gap in every series cost nothing.
    fn sleeps_through(&mut self, simulator: &Simulator, record: &Record, row: usize) -> bool {
        let is_forgotten = |it: &ScreenedSeries| it.standing.age > simulator.forgetting_steps();
        let sleeps = self.series.iter().all(is_forgotten)
            && record.series.iter().all(|series| series[row].is_nan())
            && (0..self.outlooks.len()).all(|at| record.outlook(at, row).is_none());
        if sleeps {
            self.series.iter_mut().for_each(|it| it.standing.sleep());
        }
        sleeps
    }

    /// The tide at a gauge `back` steps ago.
    pub fn tide(&self, simulator: &Simulator, gauge: usize, back: usize) -> f64 {
        let basin = &simulator.basin;
        let seconds = self.seconds.unwrap_or(0.0) - back as f64 * basin.step_seconds();
        let tide = basin.gauge(gauge).tide.as_ref();
        tide.map_or(0.0, |tide| tide.at(seconds))
    }

    /// A simulation of the target `back` steps ago, without its tide.
    pub fn untided(&self, simulator: &Simulator, simulation: usize, back: usize) -> f64 {
        let (basin, at) = (&simulator.basin, simulator.window - 1 - back);
        let run = self.runs.get(simulation.min(basin.best()));
        let routed = run.map_or(basin.target.typical, |run| run.flow[at]);
        match basin.catchment.as_ref().zip(self.runoff.as_ref()) {
            Some((catchment, run)) if simulation > basin.best() => {
                catchment.flow(routed, run.flow[at])
            }
            _ => routed,
        }
    }

    fn simulated(&self, simulator: &Simulator, simulation: usize, back: usize) -> f64 {
        self.untided(simulator, simulation, back) + self.tide(simulator, self.outlooks.len(), back)
    }

    /// The simulation that knows most now.
    fn guide(&self, simulator: &Simulator) -> usize {
        simulator.basin.best() + usize::from(self.has_rain())
    }

    /// Replaces what is expected of a driver, in readings.
    pub fn set_outlook(&mut self, gauge: &Gauge, driver: usize, outlook: Option<&Outlook>) {
        let offset = self.series[driver].standing.datum.offset();
        let working = |reading: f64| gauge.conversion.working(gauge.quantity(), reading) - offset;
        let mut outlook = outlook.filter(|_| gauge.quantity().is_water()).cloned();
        if let Some(outlook) = &mut outlook {
            for (flow, spread) in outlook.flow.iter_mut().zip(&mut outlook.spread) {
                *spread = gauge.conversion.working_spread(*flow, *spread);
                *flow = working(*flow);
            }
        }
        self.outlooks[driver] = outlook;
    }

    fn push_river_drivers(
        &mut self,
        simulator: &Simulator,
        record: &Record,
        row: usize,
    ) -> Result<bool, Error> {
        let (mut revised, mut is_new) = (false, false);
        for (at, gauge) in simulator.basin.drivers.iter().enumerate() {
            if !gauge.quantity().is_water() {
                continue;
            }
            self.set_outlook(gauge, at, record.outlook(at, row));
            let tide = [0, 1, 2].map(|back| self.tide(simulator, at, back));
            let (series, outlook) = (&mut self.series[at], self.outlooks[at].as_ref());
            let (last, before) = (series.back(0) - tide[1], series.back(1) - tide[2]);
            let least = gap::FLOW_KEPT * last.min(last / gap::FLOW_KEPT);
            let carried_on = (last + gap::TREND_KEPT * (last - before)).max(least) + tide[0];
            let expected = Expectation {
                value: outlook.map_or(carried_on, |outlook| outlook.flow[0]),
                explained: 0.0,
                tide: tide[0],
                step_hours: simulator.basin.step_hours,
            };
            let reading = gauge
                .conversion
                .working(gauge.quantity(), record.series[at][row]);
            let is_routed = simulator.routed.contains(&at);
            match series.push(gauge, reading, expected) {
                // A model's bridge is better than a line.
                Revision::GapEnded(gap) if outlook.is_none() || gap == NEVER => {
                    if gauge.tide.is_none() || gap == NEVER {
                        bridge(&mut series.values, gap);
                    }
                    revised = true;
                    is_new |= is_routed && gap > simulator.forgetting_steps();
                }
                Revision::DatumMoved => (revised, is_new) = (true, is_new || is_routed),
                _ => {}
            }
        }
        match is_new {
            true => self.restart(simulator)?,
            false => self.route(simulator, revised)?,
        }
        Ok(revised)
    }

    /// Routes the last step, and if a gap was `revised` all since it began.
    fn route(&mut self, simulator: &Simulator, revised: bool) -> Result<(), Error> {
        let inflows = || simulator.routed.iter().map(|&at| &self.series[at]);
        let steps = if revised { self.unsettled + 1 } else { 1 };
        let from = simulator.window - steps;
        let latest: Vec<&[f64]> = inflows().map(|series| &series.values[from..]).collect();
        let waiting = inflows().any(|series| series.standing.age > 0)
            && self.unsettled + 1 < simulator.window;
        for (run, route) in self.runs.iter_mut().zip(&simulator.routes) {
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
        Ok(())
    }

    /// Routes all that is remembered, from a steady start.
    fn restart(&mut self, simulator: &Simulator) -> Result<(), Error> {
        let inflows = simulator.routed.iter();
        let inflows: Vec<&[f64]> = inflows.map(|&at| &self.series[at].values[..]).collect();
        let runs = simulator.routes.iter().map(|route| {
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

    /// The highest that the water above could bring the target to.
    fn explained(&self, simulator: &Simulator) -> f64 {
        // A flood may arrive sooner and steeper than the models have it, and runoff far more so.
        const ROUTED_MARGIN: f64 = 1.5;
        const RUNOFF_MARGIN: f64 = 3.0;
        let basin = &simulator.basin;
        let total = |back: usize| {
            let inflows = basin.in_role(Role::Routed);
            inflows.map(|at| self.series[at].back(back)).sum()
        };
        let passed = (0..=basin.travel_steps).map(total).fold(0.0, f64::max);
        let rise = |simulation| {
            let [now, before] = [0, 1].map(|back| self.untided(simulator, simulation, back));
            (now - before).max(0.0)
        };
        let simulated = self.target().back(0) + RUNOFF_MARGIN * rise(self.guide(simulator));
        // A gauge that no model was given for passes on its rise in proportion to the usual water.
        let risen = basin.in_role(Role::Upstream).map(|at| {
            let (series, backs) = (&self.series[at], 0..=2 * basin.travel_steps + 2);
            let lowest = backs.map(|back| series.back(back)).fold(f64::MAX, f64::min);
            (series.back(0) - lowest) / basin.drivers[at].typical * basin.target.typical
        });
        let risen = self.target().back(0) + RUNOFF_MARGIN * risen.fold(0.0, f64::max);
        (ROUTED_MARGIN * passed).max(simulated).max(risen)
    }

    /// A gap at the target follows the simulation, whose last error fades slowly.
    fn push_target(&mut self, simulator: &Simulator, reading: f64) -> bool {
        let (basin, guide, last) = (
            &simulator.basin,
            self.guide(simulator),
            simulator.window - 1,
        );
        let (gauge, target) = (&basin.target, basin.target_index());
        let root = |flow| gauge.transform(Scale::Root, flow);
        let flow = |root| gauge.inverse(Scale::Root, root);
        // The simulation up to now, oldest first.
        let since = |history: &Self, back: usize| -> Vec<f64> {
            let each = (0..=back).rev();
            each.map(|back| history.simulated(simulator, guide, back))
                .collect()
        };
        if self.target().standing.age == NEVER {
            let simulated = since(self, last);
            self.series[target].values[1..].copy_from_slice(&simulated[..last]);
        }
        let [now, before] = [0, 1].map(|back| root(self.simulated(simulator, guide, back)));
        let kept = 1.0 - gap::ERROR_LOST / (1 + basin.travel_steps) as f64;
        let expected = Expectation {
            value: flow(now + kept * (root(self.target().back(0)) - before)),
            explained: self.explained(simulator),
            tide: self.tide(simulator, target, 0),
            step_hours: basin.step_hours,
        };
        let reading = gauge.conversion.working(gauge.quantity(), reading);
        let revision = self.series[target].push(gauge, reading, expected);
        let span = match revision {
            Revision::None => return false,
            Revision::DatumMoved => return true,
            Revision::GapEnded(steps) => (steps + 1).min(last),
            Revision::WereStuck(steps) => steps.min(last),
        };
        let simulated = since(self, span);
        let values = &mut self.series[target].values[last - span..];
        let pairs = values.iter().zip(&simulated);
        let mut errors: Vec<f64> = pairs.map(|(&y, &it)| root(y) - root(it)).collect();
        let replaced = if let Revision::GapEnded(steps) = revision {
            bridge(&mut errors, steps);
            span.saturating_sub(steps)..span
        } else {
            errors = vec![errors[0]; span + 1];
            1..span + 1
        };
        for at in replaced {
            values[at] = flow(root(simulated[at]) + errors[at]);
        }
        true
    }

    /// Gives each gauge that repeats itself the evidence of what else has moved.
    fn witness_stillness(&mut self, simulator: &Simulator) {
        if self
            .series
            .iter()
            .all(|it| it.standing.stillness.repeats == 0)
        {
            return;
        }
        let (basin, guide) = (&simulator.basin, self.guide(simulator));
        let simulated = [0, 1].map(|back| self.simulated(simulator, guide, back));
        let seen = [0, 1].map(|back| self.target().back(back));
        let change =
            |[now, before]: [f64; 2]| basin.target.screening(now) - basin.target.screening(before);
        let is_read = f64::from(u8::from(self.target().standing.age == 0));
        let unexplained = is_read
            * change(seen)
                .abs()
                .min((change(seen) - change(simulated)).abs());
        let rise = (seen[0] - seen[1]) - (simulated[0] - simulated[1]).max(0.0);
        for at in 0..self.series.len() {
            let gauge = basin.gauge(at);
            let mut stillness = self.series[at].standing.stillness;
            if at == basin.target_index() {
                stillness.witness_river(change(simulated), change(simulated).abs());
            } else if gauge.quantity().is_water() {
                let tide = self.tide(simulator, at, 0) - self.tide(simulator, at, 1);
                // A rise that the simulation lacks may be one that a gauge above has missed.
                let missed = match gauge.is_above()
                    && gauge.typical > guard::SMALL_STREAM * basin.target.typical
                {
                    true => (is_read * change(seen).min(change(seen) - change(simulated)))
                        .max(-stillness.expected),
                    false => tide / gauge.typical,
                };
                stillness.witness_river(missed, unexplained);
            } else if gauge.quantity() == Quantity::Rain {
                let others = basin.measuring(Quantity::Rain).filter(|other| *other != at);
                let others = others.map(|other| &self.series[other]);
                let read = others
                    .filter(|it| it.standing.age == 0)
                    .map(|it| it.back(0));
                // The rain before a dry spell is still arriving at its start.
                let counts = f64::from(u8::from(stillness.repeats > 2 * basin.travel_steps));
                stillness.witness_rain(counts * is_read * rise / basin.target.typical, mean(read));
            }
            self.series[at].standing.stillness = stillness;
        }
    }

    /// Updates the volatility and the Kalman filter with the last step.
    fn follow_errors(&mut self, simulator: &Simulator) -> Result<(), Error> {
        let (basin, target) = (&simulator.basin, self.target());
        let error = |back| target.back(back) - self.simulated(simulator, basin.best(), back);
        let errors = [error(0), error(1)];
        let rate =
            |(steps, travels): (f64, f64)| 1.0 / (steps + travels * basin.travel_steps as f64);
        let (quick, slow) = (rate(memory::RECENT), rate(memory::USUAL));
        let fade =
            |mean: &mut f64, rate: f64, new: f64| *mean += rate * (new + SUBNORMAL_GUARD - *mean);
        let rise = |&at: &usize| (self.series[at].back(0) - self.series[at].back(1)).max(0.0);
        let mut volatility = self.volatility;
        fade(
            &mut volatility.inflow_rise,
            quick,
            simulator.routed.iter().map(rise).sum(),
        );
        // A silent gauge is no sign of calm.
        let is_read = target.standing.age == 0;
        if is_read {
            fade(
                &mut volatility.change,
                quick,
                (target.back(0) - target.back(1)).abs(),
            );
            fade(
                &mut volatility.recent_error,
                quick,
                (errors[0] - errors[1]).abs(),
            );
            fade(
                &mut volatility.usual_error,
                slow,
                (errors[0] - errors[1]).abs(),
            );
        }
        self.volatility = volatility;
        if let (Some(kalman), Some(estimate)) = (&simulator.kalman, &mut self.filtered) {
            let seen = if is_read { errors[0] } else { f64::NAN };
            kalman.filter.run(estimate, &[seen], &[], &mut [])?;
        }
        Ok(())
    }
}
