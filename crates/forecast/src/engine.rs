//! From a moment to the flows and error sizes at each lead. Nothing here learns or changes.

use crate::band::{Band, Drivers};
use crate::forecaster::{Blend, Setup};
use crate::gauge::{Gauge, Scale};
use crate::kalman::Kalman;
use crate::numbers::{dot, rms};
use crate::route::Route;
use crate::tape::{Moment, Tape};
use crate::terms::View;
use crate::{Error, Update};

/// A forecaster ready to run.
pub(crate) struct Engine {
    pub setup: Setup,
    pub routes: Vec<Route>,
    pub kalman: Option<Kalman>,
    /// The steps that a history holds.
    pub window: usize,
    /// For each inflow, the size of the outflow's response to it over the horizon.
    responses: Vec<Vec<f64>>,
}

/// The coming flows of each inflow, or of each model.
pub(crate) type Futures = Vec<Vec<f64>>;

/// One issue time with one future of the inflows routed.
pub(crate) struct Case<'a> {
    pub moment: &'a Moment,
    pub view: View<'a>,
    /// The terms that all leads share, for each regression of a blend.
    pub shared: Vec<Vec<f64>>,
    /// What the Kalman filter adds at each lead.
    filtered: Vec<f64>,
    /// How far the inflows are beyond those of the fit.
    excess: f64,
}

/// The forecast at one lead, before anything learnt since the fit is applied.
#[derive(Clone, Debug, Default)]
pub(crate) struct Point {
    pub flow: f64,
    /// The mean size of its error.
    pub size: f64,
    /// How far the regressions can be relied on, from 0 to 1.
    pub trust: f64,
    /// The inputs of the learnt correction, in `unit` m³/s.
    pub inputs: Vec<f64>,
    pub unit: f64,
}

impl Engine {
    pub fn new(setup: Setup) -> Result<Self, Error> {
        let route = |model| Route::new(model, setup.step_hours, setup.sampling);
        let routes: Vec<Route> = setup.models.iter().map(route).collect::<Result<_, _>>()?;
        let kalman = setup
            .kalman
            .map(|noise| noise.kalman(&setup.models[0], &routes[0].router));
        let inflows = &setup.gauges[..setup.gauges.len() - 1];
        let usual: Vec<f64> = inflows.iter().map(|gauge| gauge.typical).collect();
        let response = |inflow| {
            let response =
                routes[routes.len() - 1].response(&usual, inflow, setup.horizon_steps)?;
            // Never zero, so that shares of it exist even within the lag.
            Ok(response.iter().map(|value| value.abs() + 1e-9).collect())
        };
        Ok(Self {
            responses: (0..inflows.len())
                .map(response)
                .collect::<Result<_, Error>>()?,
            kalman: kalman.transpose()?,
            window: setup.memory_steps() + 1,
            routes,
            setup,
        })
    }

    pub fn view<'a>(&'a self, tape: &'a Tape, moment: &Moment, ahead: &'a [Vec<f64>]) -> View<'a> {
        View {
            gauges: &self.setup.gauges,
            past: tape.past(moment, &self.setup.gauges),
            ahead,
            scale: Scale::Linear,
        }
    }

    /// Each inflow's future: its outlook as far as that goes, and otherwise its own regression.
    pub fn futures(&self, tape: &Tape, moment: &Moment) -> Futures {
        let view = self.view(tape, moment, &[]);
        let future = |(at, regression): (usize, &crate::regression::Regression)| {
            let (gauge, now) = (&self.setup.gauges[at], view.past.flow(at, 0));
            let leads = 1..=self.setup.horizon_steps;
            if let Some(outlook) = &moment.outlooks[at] {
                let flow = |lead: usize| outlook.flow[lead.min(outlook.flow.len() - 1)];
                return leads.map(|lead| gauge.possible(flow(lead))).collect();
            }
            let (shared, trust) = (regression.shared(view), trust(excess(view)));
            let flows = leads.scan(now, |flow, lead| {
                if let Some(found) = regression.predict(view, &shared, at, lead) {
                    *flow = now + trust * (reasonable(gauge, found, [now, now], lead) - now);
                }
                Some(*flow)
            });
            flows.collect()
        };
        self.setup
            .inflow_regressions
            .iter()
            .enumerate()
            .map(future)
            .collect()
    }

    /// What each model makes of each moment's future.
    pub fn ahead(&self, moments: &[Moment], futures: &[Futures]) -> Result<Vec<Futures>, Error> {
        let each = self.routes.iter().enumerate().map(|(at, route)| {
            let states = moments.iter().map(|moment| moment.states[at].clone());
            route.ahead(states.collect(), futures)
        });
        Ok(transposed(each.collect::<Result<_, _>>()?))
    }

    /// What each model makes of each of one moment's futures.
    pub fn scenarios(&self, moment: &Moment, futures: &[Futures]) -> Result<Vec<Futures>, Error> {
        let each = self.routes.iter().zip(&moment.states);
        let each = each.map(|(route, state)| route.scenarios(state, futures));
        Ok(transposed(each.collect::<Result<_, _>>()?))
    }

    pub fn case<'a>(
        &'a self,
        blend: &Blend,
        tape: &'a Tape,
        moment: &'a Moment,
        ahead: &'a Futures,
    ) -> Result<Case<'a>, Error> {
        let (view, mut filtered) = (self.view(tape, moment, ahead), Vec::new());
        if let (Some(kalman), Some(estimate)) = (&self.kalman, &moment.filtered) {
            filtered.resize(self.setup.horizon_steps, 0.0);
            kalman.filter.expect(estimate, &mut filtered)?;
        }
        Ok(Case {
            moment,
            view,
            shared: blend.regressions.iter().map(|it| it.shared(view)).collect(),
            filtered,
            excess: excess(view),
        })
    }

    /// The update that needs no regression.
    pub fn simple(&self, case: &Case, lead: usize) -> f64 {
        let (view, best) = (case.view, self.routes.len() - 1);
        let routed = view.ahead[best][lead - 1];
        view.outflow().possible(match self.setup.update {
            Update::None => routed,
            Update::Kalman => routed + case.filtered[lead - 1],
            Update::Auto | Update::LastError => view.last_error(best, lead),
        })
    }

    pub fn point(&self, blend: &Blend, case: &Case, lead: usize, is_known: bool) -> Point {
        let (view, outflow) = (case.view, self.setup.gauges.len() - 1);
        let (simple, now) = (self.simple(case, lead), view.past.outflow(0));
        let mut parts = Vec::with_capacity(1 + blend.regressions.len());
        parts.push(simple);
        for (regression, shared) in blend.regressions.iter().zip(&case.shared) {
            let found = regression.predict(view, shared, outflow, lead);
            parts.push(found.map_or(simple, |it| {
                reasonable(view.outflow(), it, [now, simple], lead)
            }));
        }
        let fitted = &blend.leads[lead - 1];
        let trust = trust(case.excess.max(view.outflow().excess(simple)));
        let flow = simple + trust * (dot(&fitted.weights, &parts) - simple);
        let drivers = self.drivers(case, lead, &parts, flow, is_known);
        let mut size = fitted.band.size(&drivers);
        if trust < 1.0 {
            // Beyond the fit, nothing vouches for its errors either.
            let untaught = Band::untaught(lead, self.setup.travel_steps).size(&drivers);
            size = trust * size + (1.0 - trust) * untaught;
        }
        let (inputs, unit) = match is_known {
            true => Default::default(),
            false => self.inputs(case, lead, &parts, flow),
        };
        Point {
            flow,
            size,
            trust,
            inputs,
            unit,
        }
    }

    pub fn drivers(
        &self,
        case: &Case,
        lead: usize,
        parts: &[f64],
        flow: f64,
        is_known: bool,
    ) -> Drivers {
        let (gauge, unrest) = (case.view.outflow(), case.moment.unrest);
        let outlooks = case
            .moment
            .outlooks
            .iter()
            .enumerate()
            .filter(|_| !is_known);
        let spreads = outlooks.filter_map(|(at, outlook)| {
            let spread = &outlook.as_ref()?.spread;
            Some(self.routed(at, lead, |step| spread[step.min(spread.len() - 1)]))
        });
        [
            gauge.size(flow),
            (flow - case.view.past.outflow(0)).abs(),
            unrest.change,
            unrest.inflow_rise,
            unrest.recent_error,
            unrest.usual_error,
            rms(parts[1..].iter().map(|part| part - flow)),
            spreads.sum(),
            (gauge.size(flow) * gauge.typical).sqrt(),
            gauge.typical,
        ]
    }

    /// The inputs of the learnt correction, and their unit.
    pub fn inputs(&self, case: &Case, lead: usize, parts: &[f64], flow: f64) -> (Vec<f64>, f64) {
        let (view, gauge) = (case.view, case.view.outflow());
        let unit = (view.level(self.setup.gauges.len() - 1, lead) * gauge.typical).sqrt();
        let terms = self.setup.learning.terms.iter();
        let terms = terms.map(|&term| view.term(term, lead) * gauge.small());
        let flows = [view.past.outflow(0)]
            .into_iter()
            .chain(parts.iter().copied());
        let inputs = terms.chain(flows.map(|other| other - flow));
        (inputs.map(|input| input / unit).collect(), unit)
    }

    /// How much of errors of this `size` in each coming step of an inflow has arrived at `lead`.
    pub fn routed(&self, inflow: usize, lead: usize, size: impl Fn(usize) -> f64) -> f64 {
        let weights = self.responses[inflow][..lead].iter().enumerate();
        weights
            .map(|(back, weight)| weight * size(lead - back))
            .sum()
    }

    /// The standard error at `lead` that comes of gauges being silent.
    pub fn silence(&self, view: View, moment: &Moment, lead: usize) -> f64 {
        let travel = self.setup.travel_steps as f64;
        let silent = moment
            .traces
            .iter()
            .enumerate()
            .filter(|(_, it)| it.age > 0);
        let spreads = silent.map(|(at, trace)| {
            let bridged = self.setup.gauges[at].drift(trace.age, view.past.flow(at, 0));
            let Some(outlook) = moment.outlooks.get(at) else {
                return bridged;
            };
            let arrived = ((trace.age + lead) as f64 / travel).min(1.0);
            // While the outflow is read, an inflow's old errors are seen there and corrected.
            let unseen = trace
                .age
                .min(self.setup.travel_steps + lead + moment.outflow_age());
            let own = self.setup.gauges[at].drift(unseen, view.past.flow(at, 0));
            arrived
                * outlook
                    .as_ref()
                    .map_or(own, |outlook| outlook.spread[0].min(own))
        });
        spreads.map(|spread| spread * spread).sum::<f64>().sqrt()
    }
}

fn transposed(by_model: Vec<Vec<Vec<f64>>>) -> Vec<Futures> {
    let mut by_case = vec![Vec::new(); by_model[0].len()];
    for flows in by_model {
        by_case
            .iter_mut()
            .zip(flows)
            .for_each(|(case, flows)| case.push(flows));
    }
    by_case
}

/// The largest ratio of a present flow to the highest of the fit. A small stream counts for less.
fn excess(view: View) -> f64 {
    let each = view.gauges.iter().enumerate().map(|(at, gauge)| {
        let excess = gauge.excess(view.past.flow(at, 0));
        let is_small = gauge.typical < 0.3 * view.outflow().typical;
        if is_small { excess.sqrt() } else { excess }
    });
    each.fold(0.0, f64::max)
}

/// Full up to twice the highest flow of the fit, and none from five times.
fn trust(excess: f64) -> f64 {
    ((5.0 - excess) / 3.0).clamp(0.0, 1.0)
}

/// Keeps a regression's `flow` within reach of two flows that need no regression.
pub(crate) fn reasonable(gauge: &Gauge, flow: f64, anchors: [f64; 2], lead: usize) -> f64 {
    let (low, high) = (anchors[0].min(anchors[1]), anchors[0].max(anchors[1]));
    if flow >= 0.25 * low && flow <= 2.5 * high {
        return flow;
    }
    let slack = 4.0 * gauge.drift(lead, high);
    flow.max((0.25 * low).min(low - slack))
        .min((2.5 * high).max(high + slack))
}
