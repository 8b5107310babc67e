//! From the blend's points to a forecast: online adaptation, scenarios, bands and the status.

use super::doubt::Jump;
use super::engine::{Engine, Point};
use super::forecast::Forecast;
use super::scenario::Given;
use super::setup::{Knowledge, RainKnown};
use super::status::{
    Reliability, Status, bridgeable_steps, is_rising_upstream, status, unread_steps,
};
use crate::adapt::{Adaptation, Pending};
use crate::band::knots::{Knots, LOWER, UPPER, widened};
use crate::band::smooth::{limit_recession, smooth_errors, smooth_flows};
use crate::constants::{NEVER, gap};
use crate::regression::terms::Predictors;

/// The forecast at one issue time before online adaptation, which depends on all earlier ones.
pub(crate) struct Draft {
    /// Without a scenario. Only the leads that adapt are filled unless a forecast is wanted.
    pub own: Vec<Point>,
    /// For each scenario and lead.
    pub given: Vec<Vec<Given>>,
    pub rain_error: f64,
}

/// A draft with all that has been learnt up to its issue time.
pub(crate) struct Finishing<'a> {
    pub engine: &'a Engine,
    pub predictors: Predictors<'a>,
    pub draft: &'a Draft,
    pub adaptation: &'a Adaptation,
    pub jump: Option<Jump>,
}

/// The forecast at one lead.
struct Distribution {
    flow: f64,
    simple: f64,
    errors: Knots,
}

impl Finishing<'_> {
    /// The forecast at an anchor of the adaptation, to be scored when its time comes.
    pub fn pending(&self, anchor: usize) -> Pending {
        let anchor = &self.engine.setup.adaptation.anchors[anchor];
        let point = &self.draft.own[anchor.lead - 1];
        let found = self.distribution(anchor.lead, &Given::default());
        let mut inputs = point.inputs.clone();
        inputs.resize(anchor.input_sizes.len(), 0.0);
        Pending {
            flow: point.flow,
            unit: point.unit,
            inputs,
            band: [LOWER, UPPER].map(|knot| found.flow + found.errors[knot]),
        }
    }

    fn distribution(&self, lead: usize, given: &Given) -> Distribution {
        let (setup, time, own) = (
            &self.engine.setup,
            self.predictors.time,
            &self.draft.own[lead - 1],
        );
        let (basin, plan, lagged) = (&setup.basin, &setup.adaptation, self.predictors.lagged);
        let correction = own.trust * own.unit * self.adaptation.correction(plan, lead, &own.inputs);
        let (mut flow, mut size, mut simple) = (own.flow + correction, own.size, own.simple);
        let mut knowledge = self.engine.knowledge(time);
        let mut widening = self.adaptation.widening(plan, lead, own.unit);
        // What was learnt at long leads is about the unknown future. Short ones speak for the reach.
        let near = |widening: f64, kept: f64| {
            let near =
                self.adaptation
                    .widening(plan, lead.min(basin.travel_steps.div_ceil(2)), own.unit);
            near + kept * (widening - near)
        };
        if let Some(rain) = &given.rain {
            let kept = rain.kept(size);
            // A forecast of no rain can be wrong too, which no factor on it would show.
            let open = rain.open.max((0.5 * self.draft.rain_error).min(1.0));
            flow = rain.flow(own.flow, rain.open) + kept * correction;
            (size, simple) = (rain.size(size, open), rain.point.simple);
            if rain.open < 0.5 {
                knowledge.rain = RainKnown::ToCome;
            }
        }
        if let Some(river) = &given.river {
            let kept = river.kept(size);
            widening = near(widening, kept);
            (flow, size) = (river.flow(flow, kept), river.size(size, river.open));
            simple = river.point.simple;
            knowledge = Knowledge {
                inflow: river.open < 0.5,
                ..knowledge
            };
        }
        let mut gauges = basin.river_drivers().chain([basin.target_index()]);
        if gauges.any(|at| time.standings[at].age > 0) {
            size *= gap::WIDENING;
        }
        // What was learnt in calmer water counts by half on a steep rise.
        let steepness = basin.target.steepness(lagged.target(0) - lagged.target(1));
        widening += steepness * (widening.sqrt() - widening);
        let errors = setup.blend(knowledge).leads[lead - 1]
            .band
            .errors(size * widening, steepness);
        let errors = widened(
            errors,
            self.engine.doubt_spreads(self.predictors, self.jump, lead),
        );
        Distribution {
            flow: basin.target.possible(flow),
            simple,
            errors: widened(errors, given.rain_spreads),
        }
    }

    /// The flows and their quantiles, for a scenario or for none.
    fn member(&self, given: Option<&[Given]>) -> (Vec<f64>, Vec<Knots>) {
        let (setup, none) = (&self.engine.setup, Given::default());
        let at_lead = |at: usize| self.distribution(at + 1, given.map_or(&none, |it| &it[at]));
        let leads: Vec<Distribution> = (0..setup.horizon_steps).map(at_lead).collect();
        let mut flows: Vec<f64> = leads.iter().map(|it| it.flow).collect();
        let mut errors: Vec<Knots> = leads.iter().map(|it| it.errors).collect();
        let gauge = &setup.basin.target;
        if setup.smooths {
            smooth_flows(&mut flows, leads.iter().map(|it| it.simple));
            flows
                .iter_mut()
                .for_each(|flow| *flow = gauge.possible(*flow));
            errors = smooth_errors(&errors);
        }
        let pairs = flows.iter().zip(errors);
        let mut quantiles: Vec<Knots> = pairs
            .map(|(flow, it)| it.map(|error| flow + error))
            .collect();
        // A river that reverses has no recession, and one that is not read may be anywhere.
        let is_read = self.predictors.time.target().age == 0 && self.jump.is_none();
        if setup.smooths && !gauge.reverses() {
            let now = is_read.then(|| self.predictors.lagged.target(0));
            limit_recession(&flows, &mut quantiles, now, |from, steps| {
                gauge.receded(from, steps)
            });
        }
        (flows, quantiles)
    }

    pub fn forecast(&self) -> Forecast {
        let (engine, predictors) = (self.engine, self.predictors);
        let (basin, time) = (engine.basin(), predictors.time);
        let count = self.draft.given.len().max(1);
        let mut flows = vec![0.0; engine.setup.horizon_steps];
        let mut members = Vec::with_capacity(count);
        for member in 0..count {
            let (own, quantiles) = self.member(self.draft.given.get(member).map(Vec::as_slice));
            flows
                .iter_mut()
                .zip(own)
                .for_each(|(mean, it)| *mean += it / count as f64);
            members.push(quantiles);
        }
        if let Some((added, quarters)) = engine.doubted_flood(predictors) {
            members = with_doubted_flood(&members, &added, quarters);
        }
        let zero = basin.target.conversion.zero + time.target().datum.offset();
        if zero != 0.0 {
            let all = flows
                .iter_mut()
                .chain(members.iter_mut().flatten().flatten());
            all.for_each(|value| *value += zero);
        }
        let status = |at| status(predictors, at, self.jump, engine.simulator.window);
        let gauges: Vec<Status> = (0..=basin.target_index()).map(status).collect();
        let is_degraded = gauges.iter().any(|gauge| gauge.is_degrading);
        let unread = unread_steps(predictors);
        let leads = engine.setup.blend(engine.knowledge(time)).leads.iter();
        let forecast = Forecast {
            flows,
            members,
            correlations: leads.map(|lead| lead.band.correlation).collect(),
            floor: basin.target.floor(),
            gauges,
            present_spread: basin
                .target
                .drift(time.target().age, predictors.lagged.target(0)),
            reliability: if is_degraded {
                Reliability::Degraded
            } else {
                Reliability::Ok
            },
            unread_steps: (unread < NEVER).then_some(unread),
            is_rising_upstream: is_rising_upstream(predictors),
        };
        match unread > bridgeable_steps(basin.travel_steps) {
            true => forecast.into_blind(),
            false => forecast,
        }
    }
}

/// Each member four times, in so many `quarters` of them with a flood `added` whose size is unsure.
fn with_doubted_flood(members: &[Vec<Knots>], added: &[f64], quarters: usize) -> Vec<Vec<Knots>> {
    // Its ratings and its attenuation are far outside the record.
    const RELATIVE_ERROR: f64 = 0.3;
    let flooded = |(knots, added): (&Knots, &f64)| {
        widened(knots.map(|knot| knot + added), [RELATIVE_ERROR * added; 2])
    };
    let copies = members.iter().flat_map(|member| {
        (0..4).map(move |copy| match copy < quarters {
            true => member.iter().zip(added).map(flooded).collect(),
            false => member.clone(),
        })
    });
    copies.collect()
}
