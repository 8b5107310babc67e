//! From an issue time to the flow and the size of its error at each lead, before online adaptation.

use super::setup::{Blend, Knowledge, RainKnown, Setup, Update};
use crate::band::size::{Cause, Causes};
use crate::constants::guard;
use crate::error::Error;
use crate::history::ahead::Ahead;
use crate::history::batch::{IssueBatch, IssueTime};
use crate::history::simulator::{Basin, Simulator};
use crate::numbers::{dot, mean, rms};
use crate::regression::linear::SharedSums;
use crate::regression::terms::Predictors;
use crate::signal::gauge::{Gauge, Scale};
use crate::signal::identity::Quantity;
use crate::signal::screened::DOUBTED_KEPT;

/// A forecaster ready to run.
pub(crate) struct Engine {
    pub setup: Setup,
    pub simulator: Simulator,
    /// For each driver, the size of the target's response to it.
    pub responses: Vec<Vec<f64>>,
}

/// One issue time with one future simulated, as one blend sees it.
pub(crate) struct Case<'a> {
    pub knowledge: Knowledge,
    pub predictors: Predictors<'a>,
    /// What all leads share, for each regression and for the network.
    sums: Vec<SharedSums>,
    hidden: Vec<f32>,
    /// What the Kalman filter adds at each lead.
    filtered: Vec<f64>,
    /// How far the gauges are beyond their fitted range.
    excess: f64,
}

/// The forecast at one lead before online adaptation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub flow: f64,
    /// The mean size of its error.
    pub size: f64,
    /// The update that needs no regression.
    pub simple: f64,
    /// How far the regressions can be relied on, from 0 to 1.
    pub trust: f64,
    /// The inputs of the online correction, in multiples of `unit`. None unless its blend adapts.
    pub inputs: Vec<f64>,
    pub unit: f64,
}

impl Engine {
    pub fn new(setup: Setup) -> Result<Self, Error> {
        let simulator = Simulator::new(setup.basin.clone(), setup.memory_steps() + 1)?;
        let response = |driver| simulator.response(driver, setup.horizon_steps + DOUBTED_KEPT);
        let responses = (0..setup.basin.drivers.len()).map(response);
        Ok(Self {
            responses: responses.collect::<Result<_, _>>()?,
            simulator,
            setup,
        })
    }

    pub fn basin(&self) -> &Basin {
        &self.setup.basin
    }

    /// What is known at an issue time without a scenario.
    pub fn knowledge(&self, time: &IssueTime) -> Knowledge {
        let rain = if time.has_rain {
            RainKnown::SoFar
        } else {
            RainKnown::No
        };
        Knowledge {
            inflow: false,
            rain,
        }
    }

    pub fn predictors<'a>(
        &'a self,
        batch: &'a IssueBatch,
        time: &'a IssueTime,
        ahead: &'a Ahead,
    ) -> Predictors<'a> {
        Predictors {
            basin: self.basin(),
            time,
            lagged: batch.lagged(self.basin(), time),
            ahead,
            simulation: self.basin().best(),
            scale: Scale::Linear,
        }
    }

    /// Each river driver's future over `steps`: its outlook, or else its own regression.
    pub fn own_future(&self, batch: &IssueBatch, time: &IssueTime, steps: usize) -> Ahead {
        let mut ahead = Ahead::of_tides(self.basin(), time, steps);
        let predictors = self.predictors(batch, time, &ahead);
        let trust = trust(excess(predictors));
        let mut drivers = vec![Vec::new(); self.basin().drivers.len()];
        for at in self.basin().river_drivers() {
            let (gauge, now) = (&self.basin().drivers[at], predictors.lagged.gauge(at, 0));
            if let Some(outlook) = &time.outlooks[at] {
                let flow = |lead: usize| outlook.flow[lead.min(outlook.flow.len() - 1)];
                drivers[at] = (1..=steps).map(|lead| gauge.possible(flow(lead))).collect();
                continue;
            }
            let regression = &self.setup.driver_regressions[at];
            let shared = regression.shared(predictors, steps);
            let flows = (1..=steps).scan(now, |flow, lead| {
                if let Some(found) = regression.predict(predictors, &shared, at, lead) {
                    *flow = now + trust * (reasonable(gauge, found, [now, now], lead) - now);
                }
                Some(*flow)
            });
            drivers[at] = flows.collect();
        }
        ahead.drivers = drivers;
        ahead
    }

    /// Simulates the `futures` of the river's drivers from their issue `times`, with no more rain.
    pub fn simulate(
        &self,
        batch: &IssueBatch,
        times: &[&IssueTime],
        futures: &mut [Ahead],
        steps: usize,
    ) -> Result<(), Error> {
        self.simulator.route_ahead(times, futures, steps)?;
        for (ahead, time) in futures.iter_mut().zip(times) {
            ahead.run_catchment(self.basin(), time, batch.lagged(self.basin(), time), &[]);
        }
        Ok(())
    }

    pub fn case<'a>(
        &'a self,
        knowledge: Knowledge,
        batch: &'a IssueBatch,
        time: &'a IssueTime,
        ahead: &'a Ahead,
    ) -> Result<Case<'a>, Error> {
        let (blend, steps) = (self.setup.blend(knowledge), ahead.simulated[0].len());
        let mut predictors = self.predictors(batch, time, ahead);
        if knowledge.rain != RainKnown::No {
            predictors.simulation = self.basin().with_runoff();
        }
        let mut filtered = Vec::new();
        if let (Some(kalman), Some(estimate)) = (&self.simulator.kalman, &time.filtered) {
            filtered.resize(steps, 0.0);
            kalman.filter.expect(estimate, &mut filtered)?;
        }
        let sums = blend
            .regressions
            .iter()
            .map(|it| it.shared(predictors, steps));
        Ok(Case {
            knowledge,
            predictors,
            sums: sums.collect(),
            hidden: blend
                .network
                .as_ref()
                .map_or_else(Vec::new, |it| it.shared(predictors)),
            filtered,
            excess: excess(predictors),
        })
    }

    /// The update that needs no regression.
    pub fn simple(&self, case: &Case, lead: usize) -> f64 {
        let predictors = case.predictors;
        let simulated = predictors.ahead.simulated[predictors.simulation][lead - 1];
        self.basin().target.possible(match self.setup.update {
            Update::None => simulated,
            Update::Kalman => simulated + case.filtered[lead - 1],
            Update::Auto | Update::LastError => predictors.last_error(lead),
        })
    }

    /// The simple update, then each regression.
    fn parts(&self, blend: &Blend, case: &Case, lead: usize) -> Vec<f64> {
        let (predictors, basin) = (case.predictors, self.basin());
        let (now, simple) = (predictors.lagged.target(0), self.simple(case, lead));
        let regressed = blend
            .regressions
            .iter()
            .zip(&case.sums)
            .map(|(regression, sums)| {
                let found = regression.predict(predictors, sums, basin.target_index(), lead);
                found.map_or(simple, |it| {
                    reasonable(&basin.target, it, [now, simple], lead)
                })
            });
        [simple].into_iter().chain(regressed).collect()
    }

    pub fn point(&self, case: &Case, lead: usize) -> Point {
        let (blend, gauge) = (self.setup.blend(case.knowledge), &self.basin().target);
        let (parts, fitted) = (self.parts(blend, case, lead), &blend.leads[lead - 1]);
        let simple = parts[0];
        let trust = trust(case.excess.max(gauge.excess(simple)));
        let mut flow = simple + trust * (dot(&fitted.weights, &parts) - simple);
        let mut causes = self.causes(case, lead, &parts, flow);
        if let Some(network) = &blend.network {
            let found =
                network.correction(case.predictors, &case.hidden, lead, [flow, simple], &causes);
            let found = trust * found;
            causes[Cause::Correction] = found.abs();
            flow = gauge.possible(flow + found);
        }
        let mut size = fitted.band.scale.size(&causes);
        if trust < 1.0 {
            // Beyond the fit, nothing vouches for its errors either.
            let prior = Causes::prior(lead, self.basin().travel_steps).size(&causes);
            size = trust * size + (1.0 - trust) * prior;
        }
        let inputs = match case.knowledge == self.setup.usual() {
            true => self.inputs(case, lead, &parts, flow),
            false => Vec::new(),
        };
        Point {
            flow,
            size,
            simple,
            trust,
            inputs,
            unit: self.unit(case, lead),
        }
    }

    pub fn causes(&self, case: &Case, lead: usize, parts: &[f64], flow: f64) -> Causes {
        let Predictors {
            basin,
            time,
            lagged,
            ahead,
            simulation,
            ..
        } = case.predictors;
        let (gauge, mut causes) = (&basin.target, Causes::default());
        let outlooks = time
            .outlooks
            .iter()
            .enumerate()
            .filter(|_| !case.knowledge.inflow);
        let spreads = outlooks.filter_map(|(at, outlook)| {
            let spread = &outlook.as_ref()?.spread;
            Some(self.arrived(at, lead, |step| spread[step.min(spread.len() - 1)]))
        });
        let root_flow = (gauge.size(flow) * gauge.typical).sqrt();
        causes[Cause::Flow] = gauge.size(flow);
        causes[Cause::Change] = (flow - lagged.target(0)).abs();
        causes[Cause::RecentChange] = time.volatility.change;
        causes[Cause::InflowRise] = time.volatility.inflow_rise;
        causes[Cause::RecentError] = time.volatility.recent_error;
        causes[Cause::UsualError] = time.volatility.usual_error;
        causes[Cause::Disagreement] = rms(parts[1..].iter().map(|part| part - flow));
        causes[Cause::OutlookSpread] = spreads.sum();
        causes[Cause::RootFlow] = root_flow;
        causes[Cause::Typical] = gauge.typical;
        causes[Cause::LastRise] = (lagged.target(0) - lagged.target(1)).max(0.0);
        let quarters = (1..=4).map(|it| ahead.simulated[simulation][(lead * it / 4).max(1) - 1]);
        let highest = quarters.fold(f64::MIN, f64::max);
        causes[Cause::SimulatedRise] = (highest - lagged.simulated(simulation, 0)).max(0.0);
        if let Some(catchment) = basin
            .catchment
            .as_ref()
            .filter(|_| simulation > basin.best())
        {
            let recent = lagged
                .rain_mm()
                .iter()
                .rev()
                .take(basin.travel_steps.div_ceil(2));
            let weight = root_flow / catchment.mean_rain_mm;
            causes[Cause::RecentRain] = weight * mean(recent.copied());
            causes[Cause::ComingRain] = weight * mean(ahead.rain_mm[..lead].iter().copied());
        }
        causes
    }

    /// The flow that the online correction is measured in, which grows as the root of the river's.
    pub fn unit(&self, case: &Case, lead: usize) -> f64 {
        let basin = self.basin();
        (case.predictors.size(basin.target_index(), lead) * basin.target.typical).sqrt()
    }

    /// The inputs of the online correction.
    pub fn inputs(&self, case: &Case, lead: usize, parts: &[f64], flow: f64) -> Vec<f64> {
        let (predictors, unit) = (case.predictors, self.unit(case, lead));
        let terms = self.setup.adaptation.terms.iter();
        let terms = terms.map(|&term| predictors.term(term, lead) * self.basin().target.small());
        let flows = [predictors.lagged.target(0)]
            .into_iter()
            .chain(parts.iter().copied());
        let inputs = terms.chain(flows.map(|other| other - flow));
        inputs.map(|input| input / unit).collect()
    }

    /// A driver's error of this `size` in each step up to `lead`, convolved with the unit response.
    pub fn arrived(&self, driver: usize, lead: usize, size: impl Fn(usize) -> f64) -> f64 {
        let weights = self.responses[driver][..lead].iter().enumerate();
        weights
            .map(|(back, weight)| weight * size(lead - back))
            .sum()
    }
}

/// The largest ratio of a present flow or recent rain to the highest of the fit. A small stream counts for less.
fn excess(predictors: Predictors) -> f64 {
    let basin = predictors.basin;
    let each = basin
        .river_drivers()
        .chain([basin.target_index()])
        .map(|at| {
            let gauge = basin.gauge(at);
            let excess = gauge.excess(predictors.lagged.gauge(at, 0));
            let is_small = gauge.typical < guard::SMALL_STREAM * basin.target.typical;
            if is_small { excess.sqrt() } else { excess }
        });
    let rain = basin
        .measuring(Quantity::Rain)
        .filter(|_| predictors.simulation > basin.best());
    let rain = rain.map(|at| {
        let recent = (0..=basin.travel_steps).map(|back| predictors.lagged.gauge(at, back));
        basin.drivers[at].excess(recent.fold(0.0, f64::max))
    });
    each.chain(rain).fold(0.0, f64::max)
}

fn trust(excess: f64) -> f64 {
    let (full, none) = guard::TRUSTED;
    ((none - excess) / (none - full)).clamp(0.0, 1.0)
}

/// Keeps a regression's `flow` within reach of two flows that need no regression.
pub(crate) fn reasonable(gauge: &Gauge, flow: f64, anchors: [f64; 2], lead: usize) -> f64 {
    let (low, high) = (anchors[0].min(anchors[1]), anchors[0].max(anchors[1]));
    let (least, most) = (guard::REACH.0 * low, guard::REACH.1 * high);
    if (least..=most).contains(&flow) {
        return flow;
    }
    let slack = guard::REACH_ERRORS * gauge.drift(lead, high);
    flow.max(least.min(low - slack)).min(most.max(high + slack))
}
