//! Forecasts for futures of the inflow that the caller gives.

use crate::Error;
use crate::engine::{Engine, Futures, Point};
use crate::gauge::UNEARTHLY;
use crate::tape::{Moment, Tape};

/// One future of the inflows: for each, its flows in m³/s from one step after the issue time.
///
/// A series may be short or empty, and may hold NaN. The forecaster fills in the rest, and widens the
/// band for it.
pub type Scenario = Vec<Vec<f64>>;

/// The forecast at one lead with a scenario of the inflow.
pub(crate) struct Given {
    point: Point,
    /// The share of the inflow's uncertainty that the scenario leaves.
    pub open: f64,
    /// What the same regressions give for the forecaster's own inflows.
    flow_for_own: f64,
    size_for_own: f64,
}

impl Given {
    /// How far the forecast without a scenario, whose error has this size, still holds: as far as
    /// the inflow is left open, or knowing it does not help.
    pub fn kept(&self, own_size: f64) -> f64 {
        (self.size_for_own / own_size).powi(2).clamp(self.open, 1.0)
    }

    /// The flow and the size of its error, from those of the forecast without a scenario.
    pub fn merged(&self, own_flow: f64, own_size: f64) -> (f64, f64) {
        let flow = self.point.flow + self.kept(own_size) * (own_flow - self.flow_for_own);
        let (known, open) = (self.point.size.powi(2), self.open.powi(2));
        (flow, (known + open * (own_size.powi(2) - known)).sqrt())
    }
}

impl Engine {
    /// The forecasts with each scenario, or none if no flow is given at all.
    pub fn given(
        &self,
        tape: &Tape,
        moment: &Moment,
        own: &Futures,
        own_ahead: &Futures,
        scenarios: &[Scenario],
    ) -> Result<Vec<Vec<Given>>, Error> {
        if !scenarios
            .iter()
            .flatten()
            .flatten()
            .any(|flow| flow.abs() < UNEARTHLY)
        {
            return Ok(Vec::new());
        }
        let blend = &self.setup.known_inflow;
        let own_case = self.case(blend, tape, moment, own_ahead)?;
        let past = own_case.view.past;
        let completed = |scenario: &Scenario| {
            let each = scenario.iter().zip(own).enumerate();
            each.map(|(at, (given, own))| self.completed(at, past.flow(at, 0), given, own))
                .unzip()
        };
        let (futures, doubts): (Vec<Futures>, Vec<Futures>) =
            scenarios.iter().map(completed).unzip();
        let unknown = completed(&vec![Vec::new(); own.len()]).1;
        let routed = |doubts: &Futures, lead| {
            let doubted = doubts.iter().enumerate().filter(|(_, it)| !it.is_empty());
            let each = doubted.map(|(at, it)| self.routed(at, lead, |step| it[step - 1]));
            each.map(|spread| spread * spread).sum::<f64>().sqrt()
        };
        let leads = 1..=self.setup.horizon_steps;
        let for_own: Vec<Point> = leads
            .map(|lead| self.point(blend, &own_case, lead, true))
            .collect();
        let member = |(ahead, doubts): (&Futures, &Futures)| {
            let case = self.case(blend, tape, moment, ahead)?;
            let lead = |lead| {
                let (point, left) = (self.point(blend, &case, lead, true), routed(doubts, lead));
                let open = if left > 0.0 {
                    (left / routed(&unknown, lead)).min(1.0)
                } else {
                    0.0
                };
                let Point { flow, size, .. } = for_own[lead - 1];
                Given {
                    point,
                    open,
                    flow_for_own: flow,
                    size_for_own: size,
                }
            };
            Ok((1..=self.setup.horizon_steps).map(lead).collect())
        };
        self.scenarios(moment, &futures)?
            .iter()
            .zip(&doubts)
            .map(member)
            .collect()
    }

    /// A given future with its gaps filled in the shape of the forecaster's `own`, and the standard
    /// error of each step, unless none is missing.
    fn completed(
        &self,
        inflow: usize,
        now: f64,
        given: &[f64],
        own: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let gauge = &self.setup.gauges[inflow];
        let given = |at: usize| given.get(at).copied().filter(|flow| flow.abs() < UNEARTHLY);
        let departures = (0..own.len()).map(|at| given(at).map_or(f64::NAN, |flow| flow - own[at]));
        let departures: Vec<f64> = [0.0].into_iter().chain(departures).collect();
        let filled = crate::numbers::interpolated(&departures);
        let flow = |at: usize| gauge.possible(given(at).unwrap_or(own[at] + filled[at + 1]));
        let flows = (0..own.len()).map(flow).collect();
        if !departures.iter().any(|it| it.is_nan()) {
            return (flows, Vec::new());
        }
        let mut since = 0;
        let doubt = |at: usize| {
            since = if given(at).is_some() { 0 } else { since + 1 };
            let until = (1..since).find(|ahead| given(at + ahead).is_some());
            gauge.drift(until.unwrap_or(since), now) + if since > 0 { 1e-12 } else { 0.0 }
        };
        (flows, (0..own.len()).map(doubt).collect())
    }
}
