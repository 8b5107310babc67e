//! The predictors of a regression.

use serde::{Deserialize, Serialize};

use crate::gauge::{Gauge, Scale};
use crate::tape::Past;

/// A series of the recent past.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Series {
    /// A gauge: the inflows in their order, then the outflow.
    Gauge(usize),
    /// The sum of the inflows, with only this one varying in time, on the outflow's scale.
    Share(usize),
    /// The outflow less what this model routes.
    Error(usize),
}

/// One predictor. Lags and periods are in steps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Term {
    Constant,
    /// The present value.
    Level(Series),
    /// The change over a lag.
    Change(Series, usize),
    /// The same, but zero for a fall: rivers rise and fall by different laws.
    Rise(Series, usize),
    /// The change over the hours to be forecast, in the latest period that holds them.
    Cycle(Series, usize),
    /// The change since the present hour of that period.
    SinceCycle(Series, usize),
    /// The change that a model predicts over so many quarters of the lead.
    Routed(usize, usize),
}

impl Term {
    pub fn depends_on_lead(&self) -> bool {
        matches!(
            self,
            Self::Cycle(..) | Self::SinceCycle(..) | Self::Routed(..)
        )
    }

    /// The steps of the past that it needs.
    pub fn memory(&self, horizon: usize) -> usize {
        match *self {
            Self::Change(_, lag) | Self::Rise(_, lag) => lag,
            Self::Cycle(_, period) | Self::SinceCycle(_, period) => whole_periods(horizon, period),
            _ => 0,
        }
    }

    /// Whether all that it names exists. Only `routed` models have been run ahead.
    pub fn is_sound(&self, inflows: usize, models: usize, routed: usize) -> bool {
        let exists = |series| match series {
            Series::Gauge(gauge) => gauge <= inflows,
            Series::Share(inflow) => inflow < inflows,
            Series::Error(model) => model < models,
        };
        match *self {
            Self::Constant => true,
            Self::Level(series) | Self::Change(series, _) | Self::Rise(series, _) => exists(series),
            Self::Cycle(series, period) | Self::SinceCycle(series, period) => {
                exists(series) && period > 0
            }
            Self::Routed(model, quarters) => model < routed && (1..=4).contains(&quarters),
        }
    }
}

fn whole_periods(lead: usize, period: usize) -> usize {
    lead.div_ceil(period) * period
}

/// All that is known at one issue time, on one scale.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub gauges: &'a [Gauge],
    pub past: Past<'a>,
    /// What each model routes in the coming steps.
    pub ahead: &'a [Vec<f64>],
    pub scale: Scale,
}

impl View<'_> {
    #[inline(always)]
    pub fn term(&self, term: Term, lead: usize) -> f64 {
        let change = |series, from, to| self.value(series, to) - self.value(series, from);
        match term {
            Term::Constant => 1.0,
            Term::Level(Series::Gauge(at)) => {
                let gauge = &self.gauges[at];
                self.value(Series::Gauge(at), 0) - gauge.lift(self.scale, gauge.typical)
            }
            Term::Level(Series::Share(at)) => {
                self.past.flow(at, 0) * self.outflow().slope(self.scale, self.past.inflow())
            }
            Term::Level(series) => self.value(series, 0),
            Term::Change(series, lag) => change(series, lag, 0),
            Term::Rise(series, lag) => change(series, lag, 0).max(0.0),
            Term::Cycle(series, period) => {
                let back = whole_periods(lead, period);
                change(series, back, back - lead)
            }
            Term::SinceCycle(series, period) => change(series, whole_periods(lead, period), 0),
            Term::Routed(model, quarters) => {
                let then = self.ahead[model][(lead * quarters / 4).max(1) - 1];
                self.lift(then) - self.past.lifted_routed(self.scale, model, 0)
            }
        }
    }

    #[inline(always)]
    pub fn value(&self, series: Series, back: usize) -> f64 {
        let (past, scale) = (&self.past, self.scale);
        match series {
            Series::Gauge(at) => past.lifted(scale, at, back),
            Series::Share(at) => self.lift(past.inflow() - past.flow(at, 0) + past.flow(at, back)),
            Series::Error(at) => {
                past.lifted(scale, self.gauges.len() - 1, back)
                    - past.lifted_routed(scale, at, back)
            }
        }
    }

    /// The outflow now plus the change that `model` predicts.
    pub fn last_error(&self, model: usize, lead: usize) -> f64 {
        let change = self.ahead[model][lead - 1] - self.past.routed(model, 0);
        self.outflow().possible(self.past.outflow(0) + change)
    }

    /// The size of the flow at a gauge between now and `lead`, as far as it can be told.
    pub fn level(&self, gauge: usize, lead: usize) -> f64 {
        let now = self.past.flow(gauge, 0).abs();
        let coming = self.ahead.len().checked_sub(1);
        let coming = coming.map_or(0.0, |model| self.last_error(model, lead).abs());
        self.gauges[gauge].size(now.max(coming))
    }

    pub fn outflow(&self) -> &Gauge {
        &self.gauges[self.gauges.len() - 1]
    }

    fn lift(&self, flow: f64) -> f64 {
        self.outflow().lift(self.scale, flow)
    }
}
