//! The predictors of a regression.

use std::f64::consts::TAU;

use crate::history::ahead::Ahead;
use crate::history::batch::{IssueTime, Lagged};
use crate::history::simulator::Basin;
use crate::signal::gauge::Scale;
use crate::signal::identity::{Quantity, Role};

/// The weather up to a lead is told in so many parts.
pub(crate) const PARTS: usize = 6;

/// A series of the river.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series {
    /// A gauge: the drivers in their order, then the target.
    Gauge(usize),
    /// The sum of the inflows, with only this one varying in time, on the target's scale.
    Share(usize),
    /// The target less this simulation.
    Error(usize),
    /// The astronomical tide at this gauge.
    Tide(usize),
}

/// A series of the weather.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Forcing {
    /// What this driver reads.
    Gauge(usize),
    /// The areal rain.
    Rain,
    /// The rain and melt that the soil did not keep.
    Excess,
}

/// One predictor. `x` is its series, `t` the issue time and `L` the lead, in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    Constant,
    /// `x(t)`
    Level(Series),
    /// `x(t) − x(t − lag)`
    Change(Series, usize),
    /// The same, but zero for a fall: rivers rise and fall by different laws.
    Rise(Series, usize),
    /// `x(t + L − kP) − x(t − kP)`, for a period `P` and the least `k` with `kP ≥ L`.
    Cycle(Series, usize),
    /// `x(t) − x(t − kP)`
    SinceCycle(Series, usize),
    /// The change that a simulation predicts over so many quarters of the lead.
    Routed(usize, usize),
    /// The change that is expected at a driver, or of a tide, over so many quarters of the lead.
    Expected(Series, usize),
    /// The mean from the first lag to before the second.
    Mean(Forcing, usize, usize),
    /// The mean over one of the [`PARTS`] of the lead.
    Coming(Forcing, usize),
    /// The change that the simple update predicts above half of the highest fitted flow, where a river
    /// may spill onto its flood plain.
    Overbank,
    /// How full the soil is.
    Soil,
    /// The snow that lies.
    Snow,
    /// A yearly sine, delayed by so many quarters.
    Season(usize),
}

impl Term {
    pub fn depends_on_lead(&self) -> bool {
        matches!(
            self,
            Self::Cycle(..)
                | Self::SinceCycle(..)
                | Self::Routed(..)
                | Self::Expected(..)
                | Self::Coming(..)
                | Self::Overbank
        )
    }

    /// The steps of the past that it needs.
    pub fn memory(&self, horizon: usize) -> usize {
        match *self {
            Self::Change(_, lag) | Self::Rise(_, lag) | Self::Mean(_, _, lag) => lag,
            Self::Cycle(_, period) | Self::SinceCycle(_, period) => whole_periods(horizon, period),
            _ => 0,
        }
    }

    /// Whether all that it names exists. Only for the target has the river been `simulated` ahead.
    pub fn is_sound(&self, basin: &Basin, simulated: bool) -> bool {
        let is_gauge = |at: usize| at <= basin.target_index();
        let exists = |series| match series {
            Series::Gauge(at) => is_gauge(at),
            Series::Share(inflow) => inflow < basin.in_role(Role::Routed).count(),
            Series::Error(simulation) => simulation <= basin.with_runoff(),
            Series::Tide(at) => is_gauge(at) && basin.gauge(at).tide.is_some(),
        };
        let has_runoff = basin.catchment.is_some();
        let quarters_hold = |quarters| (1..=4).contains(&quarters);
        match *self {
            Self::Constant | Self::Season(_) => true,
            Self::Level(series) | Self::Change(series, _) | Self::Rise(series, _) => exists(series),
            Self::Cycle(series, period) | Self::SinceCycle(series, period) => {
                exists(series) && period > 0
            }
            Self::Routed(simulation, quarters) => {
                simulated && simulation <= basin.with_runoff() && quarters_hold(quarters)
            }
            Self::Expected(Series::Gauge(at), quarters) => {
                simulated && basin.river_drivers().any(|it| it == at) && quarters_hold(quarters)
            }
            Self::Expected(series, quarters) => {
                matches!(series, Series::Tide(_)) && exists(series) && quarters_hold(quarters)
            }
            Self::Mean(Forcing::Gauge(at), from, to) => is_gauge(at) && from < to,
            Self::Mean(_, from, to) => has_runoff && from < to,
            Self::Coming(forcing, part) => {
                let is_forecast = match forcing {
                    Forcing::Gauge(at) => basin.measuring(Quantity::Temperature).any(|it| it == at),
                    Forcing::Rain | Forcing::Excess => true,
                };
                simulated && has_runoff && is_forecast && part < PARTS
            }
            Self::Overbank => simulated,
            Self::Soil | Self::Snow => has_runoff,
        }
    }
}

/// Those of sorted `terms` that every lead shares, and those that depend on the lead.
pub(crate) fn split_by_lead(terms: &[Term]) -> (&[Term], &[Term]) {
    terms.split_at(terms.partition_point(|term| !term.depends_on_lead()))
}

fn whole_periods(lead: usize, period: usize) -> usize {
    lead.div_ceil(period) * period
}

/// All that is known at one issue time, on one scale.
#[derive(Clone, Copy)]
pub(crate) struct Predictors<'a> {
    pub basin: &'a Basin,
    pub time: &'a IssueTime,
    pub lagged: Lagged<'a>,
    pub ahead: &'a Ahead,
    /// The simulation that the forecast leans on.
    pub simulation: usize,
    pub scale: Scale,
}

impl Predictors<'_> {
    #[must_use]
    pub fn on(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    #[inline(always)]
    pub fn term(&self, term: Term, lead: usize) -> f64 {
        let change = |series, from, to| self.value(series, to) - self.value(series, from);
        let step = |quarters: usize| (lead * quarters / 4).max(1) - 1;
        match term {
            Term::Constant => 1.0,
            Term::Level(Series::Gauge(at)) => {
                let gauge = self.basin.gauge(at);
                self.value(Series::Gauge(at), 0) - gauge.transform(self.scale, gauge.typical)
            }
            Term::Level(Series::Share(at)) => {
                self.lagged.gauge(at, 0) * self.basin.target.slope(self.scale, self.lagged.inflow)
            }
            Term::Level(series) => self.value(series, 0),
            Term::Change(series, lag) => change(series, lag, 0),
            Term::Rise(series, lag) => change(series, lag, 0).max(0.0),
            Term::Cycle(series, period) => {
                let back = whole_periods(lead, period);
                change(series, back, back - lead)
            }
            Term::SinceCycle(series, period) => change(series, whole_periods(lead, period), 0),
            Term::Routed(simulation, quarters) => {
                let then = self.ahead.simulated[simulation][step(quarters)];
                self.transform(then) - self.lagged.simulated_on(self.scale, simulation, 0)
            }
            Term::Expected(series, quarters) => {
                self.expected(series, step(quarters)) - self.value(series, 0)
            }
            Term::Overbank => {
                let above = |flow: f64| self.transform(flow.max(0.5 * self.basin.target.highest));
                above(self.last_error(lead)) - above(self.lagged.target(0))
            }
            _ => self.weather(term, lead),
        }
    }

    #[inline(always)]
    pub fn value(&self, series: Series, back: usize) -> f64 {
        let (lagged, scale) = (&self.lagged, self.scale);
        match series {
            Series::Gauge(at) => lagged.gauge_on(scale, at, back),
            Series::Share(at) => {
                self.transform(lagged.inflow - lagged.gauge(at, 0) + lagged.gauge(at, back))
            }
            Series::Error(at) => {
                lagged.gauge_on(scale, self.basin.target_index(), back)
                    - lagged.simulated_on(scale, at, back)
            }
            Series::Tide(at) => lagged.tide(at, back) * self.slope(at),
        }
    }

    fn expected(&self, series: Series, step: usize) -> f64 {
        match series {
            Series::Gauge(at) => {
                self.basin.drivers[at].transform(self.scale, self.ahead.drivers[at][step])
            }
            Series::Tide(at) => self.ahead.tides[at][step] * self.slope(at),
            Series::Share(_) | Series::Error(_) => self.value(series, 0),
        }
    }

    fn weather(&self, term: Term, lead: usize) -> f64 {
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len().max(1) as f64;
        let stores = self
            .basin
            .catchment
            .as_ref()
            .zip(self.time.runoff.as_deref());
        match term {
            Term::Mean(forcing, from, to) => {
                let past = match forcing {
                    Forcing::Gauge(at) => self.lagged.values(at),
                    Forcing::Rain => self.lagged.rain_mm(),
                    Forcing::Excess => self.lagged.excess_mm(),
                };
                self.weight(forcing) * mean(&past[past.len() - to..past.len() - from])
            }
            Term::Coming(forcing, part) => {
                let coming = match forcing {
                    Forcing::Gauge(at) => &self.ahead.drivers[at],
                    Forcing::Rain => &self.ahead.rain_mm,
                    Forcing::Excess => &self.ahead.excess_mm,
                };
                // A part is never empty, so that its coefficient changes smoothly with the lead.
                let steps = lead * part / PARTS..(lead * (part + 1)).div_ceil(PARTS);
                self.weight(forcing) * mean(&coming[steps])
            }
            Term::Soil => stores.map_or(0.0, |(it, state)| it.runoff.soil_fill(state) - 0.5),
            // The first centimetres decide whether there is melt at all.
            Term::Snow => stores.map_or(0.0, |(_, state)| (state.snow_mm() / 20.0).ln_1p()),
            Term::Season(quarters) => {
                let years = self.time.seconds / (365.2425 * 86_400.0);
                (TAU * (years - quarters as f64 / 4.0)).sin()
            }
            _ => 0.0,
        }
    }

    /// Brings weather to the order of one. Excess rain adds to the flow on any scale; plain rain
    /// yields more in a wet catchment, so on the root scale it counts as times the root of the flow.
    fn weight(&self, forcing: Forcing) -> f64 {
        let rain_mm = self
            .basin
            .catchment
            .as_ref()
            .map_or(1.0, |it| it.mean_rain_mm);
        match forcing {
            Forcing::Gauge(at) => 1.0 / self.basin.gauge(at).typical,
            Forcing::Rain => 1.0 / rain_mm,
            Forcing::Excess => {
                self.slope(self.basin.target_index()) * self.basin.target.typical / rain_mm
            }
        }
    }

    /// The target now plus the change that the simulation predicts.
    pub fn last_error(&self, lead: usize) -> f64 {
        let change = self.ahead.simulated[self.simulation][lead - 1]
            - self.lagged.simulated(self.simulation, 0);
        self.basin.target.possible(self.lagged.target(0) + change)
    }

    /// The size of the flow at a gauge between now and `lead`, as far as it can be told.
    pub fn size(&self, gauge: usize, lead: usize) -> f64 {
        let now = self.lagged.gauge(gauge, 0).abs();
        let coming = match self.ahead.simulated.is_empty() {
            true => 0.0,
            false => self.last_error(lead).abs(),
        };
        self.basin.gauge(gauge).size(now.max(coming))
    }

    fn transform(&self, flow: f64) -> f64 {
        self.basin.target.transform(self.scale, flow)
    }

    fn slope(&self, gauge: usize) -> f64 {
        self.basin
            .gauge(gauge)
            .slope(self.scale, self.lagged.gauge(gauge, 0))
    }
}
