//! Which regressions a forecaster gets. They follow from its gauges, its step and its travel time.

use super::gauges::count_read;
use crate::adapt::AdaptationPlan;
use crate::constants::LONGEST_MEMORY;
use crate::history::ahead::day_steps;
use crate::history::simulator::Basin;
use crate::issue::setup::{Blend, Blends, RainKnown};
use crate::numbers::{correlation, ladder, mean, rms};
use crate::regression::linear::{Gate, Regression};
use crate::regression::terms::{Forcing, PARTS, Series, Term};
use crate::signal::gauge::Scale;
use crate::signal::identity::{Quantity, Role};

/// Without a true cycle, its terms would repeat yesterday's flood today. It takes this correlation.
const LEAST_CYCLE: f64 = 0.1;

/// A lunar day, after which the tide and its errors repeat.
const LUNAR_DAY_HOURS: f64 = 24.84;

/// Whether so many issue times hold enough independent errors for a regression at `lead`.
pub(super) fn suffices(issues: usize, lead: usize, travel_steps: usize) -> bool {
    issues >= 300.max(10 * (lead + travel_steps))
}

pub(super) struct Design<'a> {
    basin: &'a Basin,
    target: Series,
    travel: usize,
    rows: usize,
    /// For each gauge, the steps of the cycles that it has: a day, two days and a week.
    periods: Vec<Vec<usize>>,
    gate: Gate,
}

/// Whether the curvature of `values` within a period repeats in the next.
fn has_cycle(values: &[f64], period: usize) -> bool {
    let span = period / 4;
    let bend = |run: &[f64]| run[0] - 2.0 * run[span] + run[2 * span];
    let bends: Vec<f64> = values.windows(2 * span + 1).map(bend).collect();
    correlation(&bends, &bends[period..]) > LEAST_CYCLE
}

impl<'a> Design<'a> {
    /// For the `working` values of the drivers and then of the target.
    pub fn new(basin: &'a Basin, working: &[Vec<f64>]) -> Self {
        let outflow = &working[basin.target_index()];
        let rows = count_read(outflow);
        let longest = (rows / 5).min(LONGEST_MEMORY / 8);
        let periods = basin.gauges().zip(working).map(|(gauge, values)| {
            let periods = [24.0, 48.0, 168.0].map(|hours| hours / basin.step_hours);
            let whole = periods
                .into_iter()
                .filter(|it| (it - it.round()).abs() < 1e-6);
            let lunar = gauge
                .tide
                .as_ref()
                .map(|_| LUNAR_DAY_HOURS / basin.step_hours);
            let periods = whole.chain(lunar).map(|steps| steps.round() as usize);
            let mut periods: Vec<usize> = periods.filter(|it| (4..=longest).contains(it)).collect();
            let roots: Vec<f64> = values
                .iter()
                .map(|&it| gauge.transform(Scale::Root, it))
                .collect();
            if !gauge.quantity().is_water() || !periods.iter().any(|&it| has_cycle(&roots, it)) {
                periods.clear();
            }
            periods
        });
        let sizes = || outflow.iter().map(|&flow| basin.target.size(flow));
        let middle = mean(sizes().map(f64::ln));
        Self {
            basin,
            target: Series::Gauge(basin.target_index()),
            travel: basin.travel_steps,
            rows,
            periods: periods.collect(),
            gate: Gate {
                // Towards the high flows, which are few but matter most.
                centre_log_flow: mean(sizes().map(|it| it.sqrt() * it.ln()))
                    / mean(sizes().map(f64::sqrt)),
                width: (1.5 * rms(sizes().map(|size| size.ln() - middle))).max(0.3),
            },
        }
    }

    fn steps(&self, hours: f64, at_least: usize) -> usize {
        let most = (self.rows / 10).min(LONGEST_MEMORY / 8);
        ((hours / self.basin.step_hours) as usize)
            .min(most)
            .max(at_least)
    }

    /// A driver's own future, from its past.
    pub fn driver(&self, at: usize) -> Regression {
        if !self.basin.river_drivers().any(|it| it == at) {
            return Regression::new(Scale::Root, Vec::new(), None);
        }
        let own = Series::Gauge(at);
        let lags = ladder(self.steps(48.0, 6), 1.6);
        let mut terms: Vec<Term> = lags.iter().map(|&lag| Term::Change(own, lag)).collect();
        let rises = ladder(self.steps(6.0, 2), 2.5).into_iter();
        terms.extend(rises.map(|lag| Term::Rise(own, lag)));
        terms.extend([Term::Constant, Term::Level(own)]);
        terms.extend(self.cycles(at).chain(self.tide(at, &lags)));
        let is_below = self.basin.drivers[at].signal.role == Role::Downstream;
        Regression::new(
            if is_below { Scale::Linear } else { Scale::Root },
            terms,
            None,
        )
    }

    /// Regressions that err in different ways, so that their mean beats each.
    pub fn blends(&self, rain: RainKnown) -> Blends {
        let best = self.basin.best();
        let (full, lean) = (self.full(best, rain), self.lean(best, rain));
        let mut unknown = vec![
            Regression::new(Scale::Linear, full.clone(), None),
            Regression::new(Scale::Root, full.clone(), Some(self.gate)),
            Regression::new(Scale::Root, lean.clone(), None),
            Regression::new(Scale::Log, full, None),
        ];
        if best > 0 {
            unknown.push(Regression::new(Scale::Linear, self.full(0, rain), None));
        }
        let mut known = vec![
            Regression::new(Scale::Linear, self.full(0, rain), None),
            Regression::new(Scale::Root, lean, None),
        ];
        if self.basin.river_drivers().next().is_none() {
            known.clear();
        }
        let blend = |regressions| Blend {
            regressions,
            ..Blend::default()
        };
        Blends {
            unknown_inflow: blend(unknown),
            known_inflow: blend(known),
        }
    }

    /// The terms of the neural network.
    pub fn network(&self, rain: RainKnown) -> Vec<Term> {
        let mut terms = self.full(self.basin.best(), rain);
        terms.retain(|term| *term != Term::Constant);
        terms.sort_by_key(Term::depends_on_lead);
        terms
    }

    pub fn adaptation(&self) -> AdaptationPlan {
        let error = Series::Error(self.basin.with_runoff());
        let periods = &self.periods[self.basin.target_index()];
        let lags = ladder(self.travel.max(8), 2.0).into_iter();
        let mut terms: Vec<Term> = lags.map(|lag| Term::Change(error, lag)).collect();
        terms.extend(periods.first().map(|&day| Term::Cycle(error, day)));
        terms.extend(
            periods
                .iter()
                .map(|&period| Term::Cycle(self.target, period)),
        );
        terms.push(Term::Level(self.target));
        let anchors = Vec::new();
        AdaptationPlan { terms, anchors }
    }

    /// Each driver that is a flow or a level.
    fn river(&self) -> Vec<Series> {
        let series = |at: usize| match self.basin.drivers[at].signal.role {
            Role::Routed => Series::Share(at),
            _ => Series::Gauge(at),
        };
        self.basin.river_drivers().map(series).collect()
    }

    /// The change that is simulated, its recent errors, and the latest changes at each gauge.
    fn lean(&self, simulation: usize, rain: RainKnown) -> Vec<Term> {
        let mut terms = self.simulated(simulation, rain);
        let lags = ladder(2 * self.travel + 3, 4.5);
        for series in self.river() {
            terms.extend(lags.iter().map(|&lag| Term::Change(series, lag)));
        }
        terms.extend([1, 2].map(|lag| Term::Change(self.target, lag)));
        if rain != RainKnown::No {
            terms.extend(
                self.spans(3.0)
                    .map(|(from, to)| Term::Mean(Forcing::Excess, from, to)),
            );
        }
        terms
    }

    /// The same, with changes at every gauge over lags that span the travel time twice.
    fn full(&self, simulation: usize, rain: RainKnown) -> Vec<Term> {
        // A lag read off two gauges' changes is that of the wave's front, and its body takes longer.
        let least = self.basin.in_role(Role::Upstream).next().map_or(0, |_| 10);
        let (river, span) = (self.river(), (2 * self.travel + 2).max(least));
        let count = (60 / (river.len() + 1)).clamp(3, 12);
        let mut lags: Vec<usize> = (1..=count).map(|at| (at * span).div_ceil(count)).collect();
        lags.extend([1, 2, 3]);
        lags.sort_unstable();
        lags.dedup();
        let mut terms = self.simulated(simulation, rain);
        for series in river.into_iter().chain([self.target]) {
            terms.extend(lags.iter().map(|&lag| Term::Change(series, lag)));
            terms.extend([
                Term::Rise(series, 1),
                Term::Rise(series, 2),
                Term::Level(series),
            ]);
        }
        // How fast a river recedes shows only over longer spans.
        let longer = [2 * span, 4 * span]
            .into_iter()
            .filter(|lag| *lag <= self.steps(168.0, 16));
        terms.extend(longer.map(|lag| Term::Change(self.target, lag)));
        let target = self.basin.target_index();
        terms.extend(self.cycles(target).chain(self.tide(target, &lags)));
        terms.push(Term::Constant);
        if self.rows as f64 * self.basin.step_hours > 3.0 * 8766.0 {
            terms.extend([Term::Season(0), Term::Season(1)]);
        }
        terms.extend(self.weather(rain));
        terms
    }

    /// What a simulation without rain, and that with it, predict and have got wrong.
    fn simulated(&self, simulation: usize, rain: RainKnown) -> Vec<Term> {
        let (basin, mut terms) = (self.basin, Vec::new());
        let is_steady = basin.models.is_empty() && basin.target.tide.is_none();
        let dry = (!is_steady).then_some(simulation);
        let wet = (rain != RainKnown::No).then_some(basin.with_runoff());
        for simulation in dry.into_iter().chain(wet) {
            let (error, lags) = (Series::Error(simulation), ladder(2 * self.travel + 3, 2.2));
            terms.extend(lags.into_iter().map(|lag| Term::Change(error, lag)));
            terms.extend([4, 3, 2].map(|quarters| Term::Routed(simulation, quarters)));
            terms.push(Term::Level(error));
        }
        terms.extend(dry.or(wet).map(|_| Term::Overbank));
        // Where the two models disagree, the truth tends to lie between them.
        terms.extend((basin.best() > 0).then(|| Term::Routed(basin.best() - simulation, 4)));
        let periods = self.periods[basin.target_index()]
            .iter()
            .filter(|_| !is_steady);
        terms.extend(periods.map(|&period| Term::Cycle(Series::Error(simulation), period)));
        for at in basin.used(|it| matches!(it.signal.role, Role::Upstream | Role::Downstream)) {
            terms.extend([4, 2].map(|quarters| Term::Expected(Series::Gauge(at), quarters)));
        }
        terms
    }

    /// Spans of the past that grow by `ratio`, until the quick runoff has long passed.
    fn spans(&self, ratio: f64) -> impl Iterator<Item = (usize, usize)> {
        let ends = ladder((4 * self.travel).clamp(8, self.steps(f64::MAX, 8)), ratio);
        [0].into_iter().chain(ends.clone()).zip(ends)
    }

    fn weather(&self, rain: RainKnown) -> Vec<Term> {
        let Some(catchment) = self
            .basin
            .catchment
            .as_ref()
            .filter(|_| rain != RainKnown::No)
        else {
            return Vec::new();
        };
        let mut terms = vec![Term::Soil];
        for forcing in [Forcing::Excess, Forcing::Rain] {
            terms.extend(
                self.spans(1.7)
                    .map(|(from, to)| Term::Mean(forcing, from, to)),
            );
            if rain == RainKnown::ToCome {
                terms.extend((0..PARTS).map(|part| Term::Coming(forcing, part)));
            }
        }
        // Where the rain fell tells how soon it arrives.
        let gauges: Vec<usize> = self.basin.measuring(Quantity::Rain).collect();
        for &at in gauges.iter().filter(|_| (2..=8).contains(&gauges.len())) {
            let spans = [
                (0, self.travel.div_ceil(2)),
                (self.travel.div_ceil(2), self.travel + 1),
            ];
            terms.extend(spans.map(|(from, to)| Term::Mean(Forcing::Gauge(at), from, to)));
        }
        if let Some(at) = self.basin.measuring(Quantity::Temperature).next() {
            let (warmth, day) = (Forcing::Gauge(at), day_steps(self.basin));
            terms.extend([Term::Mean(warmth, 0, 1), Term::Mean(warmth, 1, day + 1)]);
            if rain == RainKnown::ToCome {
                terms.extend([1, 3, 5].map(|part| Term::Coming(warmth, part)));
            }
        }
        terms.extend(catchment.runoff.has_snow().then_some(Term::Snow));
        terms
    }

    fn cycles(&self, gauge: usize) -> impl Iterator<Item = Term> {
        let series = Series::Gauge(gauge);
        let pair = move |&period| {
            [
                Term::Cycle(series, period),
                Term::SinceCycle(series, period),
            ]
        };
        self.periods[gauge].iter().flat_map(pair)
    }

    /// With these, the changes of a gauge over `lags` count without its tide.
    fn tide(&self, gauge: usize, lags: &[usize]) -> Vec<Term> {
        let tide = Series::Tide(gauge);
        let past = lags.iter().map(|&lag| Term::Change(tide, lag));
        let terms = past.chain([
            Term::Level(tide),
            Term::Expected(tide, 4),
            Term::Expected(tide, 3),
        ]);
        terms
            .filter(|_| self.basin.gauge(gauge).tide.is_some())
            .collect()
    }
}
