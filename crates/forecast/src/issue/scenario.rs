//! Forecasts for futures of the drivers that the caller gives.
//!
//! A scenario changes the forecaster's own forecast in two stages: by its rain, then by its river.

use super::engine::{Engine, Point};
use super::setup::{Knowledge, RainKnown};
use crate::band::knots::{UPPER, score};
use crate::error::Error;
use crate::history::ahead::{Ahead, given_rain};
use crate::history::batch::{IssueBatch, IssueTime};
use crate::numbers::interpolated;
use crate::signal::identity::{Quantity, most_rain_mm};

/// One future of the drivers: for each, its values from one step after the issue time.
///
/// A series may be short or empty, and may hold NaN. The forecaster fills in the rest, and widens the
/// band for it.
pub type Scenario = Vec<Vec<f64>>;

/// The relative standard error of a single rain forecast, unless another is stated. It is a cautious
/// round figure for a storm's total over one catchment a day ahead, not a measured one.
pub const DEFAULT_RAIN_ERROR: f64 = 0.5;

/// What a scenario tells at one lead.
#[derive(Default)]
pub(crate) struct Given {
    pub rain: Option<Stage>,
    pub river: Option<Stage>,
    /// The standard errors below and above that come of an error in the given rain.
    pub rain_spreads: [f64; 2],
}

/// The forecast of a blend that knows more.
pub(crate) struct Stage {
    pub point: Point,
    /// The share of the uncertainty that the scenario leaves.
    pub open: f64,
    /// What the same blend gives without the scenario.
    flow_without: f64,
    size_without: f64,
}

impl Stage {
    fn new(point: Point, open: f64, without: &Point) -> Self {
        Self {
            point,
            open,
            flow_without: without.flow,
            size_without: without.size,
        }
    }

    /// How far the forecast that knows less, whose error has this size, still holds: as far as the
    /// future is left open, or knowing it does not help.
    pub fn kept(&self, size_before: f64) -> f64 {
        (self.size_without / size_before)
            .powi(2)
            .clamp(self.open, 1.0)
    }

    /// The flow, of which a share is `kept` from the forecast that knows less.
    pub fn flow(&self, flow_before: f64, kept: f64) -> f64 {
        self.point.flow + kept * (flow_before - self.flow_without)
    }

    /// The size of the error, if a share of the uncertainty is `open`.
    pub fn size(&self, size_before: f64, open: f64) -> f64 {
        let known = self.point.size.powi(2);
        (known + open.powi(2) * (size_before.powi(2) - known)).sqrt()
    }
}

/// An issue time with the forecaster's own future.
#[derive(Clone, Copy)]
pub(crate) struct Present<'a> {
    pub engine: &'a Engine,
    pub batch: &'a IssueBatch,
    pub time: &'a IssueTime,
    pub own: &'a Ahead,
}

impl Present<'_> {
    /// What each scenario tells at each lead, or nothing if none gives a value that is used.
    pub fn given(&self, scenarios: &[Scenario], rain_error: f64) -> Result<Vec<Vec<Given>>, Error> {
        let (basin, steps) = (self.engine.basin(), self.engine.setup.horizon_steps);
        let gives = |scenario: &Scenario, at: usize| {
            let is_value = |value: &f64| {
                basin.drivers[at]
                    .quantity()
                    .admits(*value, basin.step_hours)
            };
            scenario[at].iter().take(steps).any(is_value)
        };
        let has_rain = |it: &Scenario| basin.measuring(Quantity::Rain).any(|at| gives(it, at));
        let has_rain = basin.catchment.is_some() && scenarios.iter().any(has_rain);
        let has_river = |it: &Scenario| basin.river_drivers().any(|at| gives(it, at));
        let has_river = scenarios.iter().any(has_river);
        if !has_rain && !has_river {
            return Ok(Vec::new());
        }
        let mut members = Vec::with_capacity(scenarios.len());
        for scenario in scenarios {
            let mut given: Vec<Given> = (0..steps).map(|_| Given::default()).collect();
            let rained = has_rain.then(|| self.rained(self.own.clone(), scenario));
            if let Some(rained) = &rained {
                self.tell_rain(scenario, rained, rain_error, &mut given)?;
            }
            if has_river {
                self.tell_river(scenario, rained.as_ref(), &mut given)?;
            }
            members.push(given);
        }
        Ok(members)
    }

    fn points(&self, knowledge: Knowledge, ahead: &Ahead) -> Result<Vec<Point>, Error> {
        let case = self.engine.case(knowledge, self.batch, self.time, ahead)?;
        let leads = 1..=self.engine.setup.horizon_steps;
        Ok(leads.map(|lead| self.engine.point(&case, lead)).collect())
    }

    fn rained(&self, mut ahead: Ahead, scenario: &Scenario) -> Ahead {
        let basin = self.engine.basin();
        ahead.run_catchment(
            basin,
            self.time,
            self.batch.lagged(basin, self.time),
            scenario,
        );
        ahead
    }

    fn tell_rain(
        &self,
        scenario: &Scenario,
        rained: &Ahead,
        rain_error: f64,
        given: &mut [Given],
    ) -> Result<(), Error> {
        let basin = self.engine.basin();
        let knowledge = Knowledge {
            inflow: false,
            rain: RainKnown::ToCome,
        };
        let points = self.points(knowledge, rained)?;
        if rain_error > 0.0 {
            // A lognormal factor on all of the rain, at the ends of the 90 % band.
            let deviation = rain_error.powi(2).ln_1p().sqrt();
            for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
                let (mut scaled, factor) =
                    (scenario.clone(), (sign * score(UPPER) * deviation).exp());
                for at in basin.measuring(Quantity::Rain) {
                    let most = most_rain_mm(basin.step_hours);
                    let possible = scaled[at].iter_mut().filter(|rain| **rain <= most);
                    possible.for_each(|rain| *rain = (*rain * factor).min(most));
                }
                let others = self.points(knowledge, &self.rained(self.own.clone(), &scaled))?;
                for ((given, point), other) in given.iter_mut().zip(&points).zip(others) {
                    given.rain_spreads[side] =
                        (sign * (other.flow - point.flow)).max(0.0) / score(UPPER);
                }
            }
        }
        let rain = given_rain(basin, scenario, given.len());
        let has_gap = rain.iter().any(|rain| rain.is_nan());
        let dry = has_gap
            .then(|| self.points(knowledge, self.own))
            .transpose()?;
        for (at, (given, point)) in given.iter_mut().zip(points).enumerate() {
            let without = dry
                .as_ref()
                .map_or_else(|| point.clone(), |dry| dry[at].clone());
            let open = if has_gap {
                open_share(&rain[..=at], basin.travel_steps)
            } else {
                0.0
            };
            given.rain = Some(Stage::new(point, open, &without));
        }
        Ok(())
    }

    /// `rained` is the forecaster's own future with the scenario's rain, if it has any.
    fn tell_river(
        &self,
        scenario: &Scenario,
        rained: Option<&Ahead>,
        given: &mut [Given],
    ) -> Result<(), Error> {
        let (engine, steps) = (self.engine, given.len());
        let rain = rained.map_or(engine.knowledge(self.time).rain, |_| RainKnown::ToCome);
        let knowledge = Knowledge { inflow: true, rain };
        let mut ahead = Ahead {
            drivers: vec![Vec::new(); scenario.len()],
            tides: self.own.tides.clone(),
            ..Ahead::default()
        };
        let mut errors = Vec::new();
        for at in engine.basin().river_drivers() {
            let (values, left) = self.completed(at, &scenario[at]);
            ahead.drivers[at] = values;
            errors.push((at, left));
        }
        let futures = std::slice::from_mut(&mut ahead);
        engine.simulate(self.batch, &[self.time], futures, steps)?;
        if rained.is_some() {
            ahead = self.rained(ahead, scenario);
        }
        let without = self.points(knowledge, rained.unwrap_or(self.own))?;
        let is_whole = errors.iter().all(|it| it.1.is_empty());
        let unknown = errors.iter().filter(|_| !is_whole);
        let unknown: Vec<_> = unknown
            .map(|&(at, _)| (at, self.completed(at, &[]).1))
            .collect();
        let arrived = |errors: &[(usize, Vec<f64>)], lead| {
            let each = errors.iter().filter(|it| !it.1.is_empty());
            let each = each.map(|(at, it)| engine.arrived(*at, lead, |step| it[step - 1]));
            each.map(|spread| spread * spread).sum::<f64>().sqrt()
        };
        for (at, point) in self.points(knowledge, &ahead)?.into_iter().enumerate() {
            let left = arrived(&errors, at + 1);
            let open = if left > 0.0 {
                (left / arrived(&unknown, at + 1)).min(1.0)
            } else {
                0.0
            };
            given[at].river = Some(Stage::new(point, open, &without[at]));
        }
        Ok(())
    }

    /// A driver's `given` readings as working values, with the gaps filled in the shape of its own
    /// future, and the standard error of each step, unless none is missing.
    fn completed(&self, driver: usize, given: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let basin = self.engine.basin();
        let (gauge, own) = (&basin.drivers[driver], &self.own.drivers[driver]);
        let now = self.batch.lagged(basin, self.time).gauge(driver, 0);
        let offset = self.time.standings[driver].datum.offset();
        let given = |at: usize| {
            let reading = given
                .get(at)
                .filter(|it| gauge.quantity().admits(**it, basin.step_hours))?;
            Some(gauge.conversion.working(gauge.quantity(), *reading) - offset)
        };
        let departures = (0..own.len()).map(|at| given(at).map_or(f64::NAN, |flow| flow - own[at]));
        let departures: Vec<f64> = [0.0].into_iter().chain(departures).collect();
        let filled = interpolated(&departures);
        let flow = |at: usize| gauge.possible(given(at).unwrap_or(own[at] + filled[at + 1]));
        let flows = (0..own.len()).map(flow).collect();
        if !departures.iter().any(|it| it.is_nan()) {
            return (flows, Vec::new());
        }
        let mut since = 0;
        let error = |at: usize| {
            since = if given(at).is_some() { 0 } else { since + 1 };
            let until = (1..since).find(|ahead| given(at + ahead).is_some());
            gauge.drift(until.unwrap_or(since), now) + if since > 0 { 1e-12 } else { 0.0 }
        };
        (flows, (0..own.len()).map(error).collect())
    }
}

/// The share of the runoff at the last step of `rain` that comes from steps without a value.
fn open_share(rain: &[f64], travel_steps: usize) -> f64 {
    // The unit hydrograph of two reservoirs that peaks after the travel time.
    let (mut missing, mut all) = (0.0, 0.0);
    for (back, rain) in rain.iter().rev().enumerate() {
        let time = (back as f64 + 0.5) / travel_steps as f64;
        let weight = time * (-time).exp();
        all += weight;
        missing += if rain.is_nan() { weight } else { 0.0 };
    }
    missing / all
}
