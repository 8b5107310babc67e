//! One forecast: a distribution of the flow or level at each lead.

use super::status::{Reliability, Status};
use crate::band::knots::{KNOTS, Knots, LOWER, MIDDLE, UPPER, chance, score, score_of, value_at};
use crate::constants::UNEARTHLY;
use crate::numbers::mean;
use crate::record::{Outlook, Outlooks};

/// The flow at the target gauge for each lead, in m³/s. Where the target is a level, every "flow" is
/// that level, in metres.
///
/// A lead is a number of steps from 1 to [`horizon_steps`](Self::horizon_steps); any other is taken as
/// the nearest of those.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub(crate) flows: Vec<f64>,
    /// For each equally likely future, the quantiles of the flow at each lead.
    pub(crate) members: Vec<Vec<Knots>>,
    pub(crate) correlations: Vec<f64>,
    pub(crate) floor: f64,
    pub(crate) gauges: Vec<Status>,
    /// The standard error of the outflow at the issue time.
    pub(crate) present_spread: f64,
    pub(crate) reliability: Reliability,
    pub(crate) unread_steps: Option<usize>,
    pub(crate) is_rising_upstream: bool,
}

impl Forecast {
    /// The number of leads.
    pub fn horizon_steps(&self) -> usize {
        self.flows.len()
    }

    /// The expected flow at each lead, from the first.
    pub fn flows(&self) -> &[f64] {
        &self.flows
    }

    /// The state of each driver, and last of the target.
    pub fn gauges(&self) -> &[Status] {
        &self.gauges
    }

    /// How far it can be relied on.
    pub fn reliability(&self) -> Reliability {
        self.reliability
    }

    /// The steps since the target, or the gauges that bring most of its water, were read, if ever.
    pub fn unread_steps(&self) -> Option<usize> {
        self.unread_steps
    }

    /// The same forecast as [blind](Reliability::Blind), for a caller who knows that it is stale.
    #[must_use]
    pub fn into_blind(mut self) -> Self {
        let range = self.target().fitted;
        for knots in self.members.iter_mut().flatten() {
            let middle = knots[MIDDLE];
            for (knot, value) in knots.iter_mut().enumerate() {
                let reach = score(knot).abs() / score(UPPER);
                *value = match knot < MIDDLE {
                    true => value.min(middle + reach * (range[0] - middle)),
                    false => value.max(middle + reach * (range[1] - middle)),
                };
            }
        }
        self.reliability = Reliability::Blind;
        self.is_rising_upstream = true;
        self
    }

    /// The same forecast as no better than degraded.
    #[doc(hidden)]
    #[must_use]
    pub fn into_degraded(mut self) -> Self {
        self.reliability = self.reliability.max(Reliability::Degraded);
        self
    }

    /// The same forecast of a quantity that rises with the target, such as its level by a rating.
    #[doc(hidden)]
    #[must_use]
    pub fn mapped(mut self, map: impl Fn(f64) -> f64) -> Self {
        let (floor, now) = (self.floor, self.target().flow);
        self.present_spread = map(now + self.present_spread) - map(now);
        let mut values: Vec<&mut f64> = self.flows.iter_mut().collect();
        values.extend(self.members.iter_mut().flatten().flatten());
        if let Some(target) = self.gauges.last_mut() {
            values.extend([&mut target.flow].into_iter().chain(&mut target.fitted));
            values.extend(target.doubted.iter_mut().map(|doubted| &mut doubted.1));
        }
        values.into_iter().for_each(|it| *it = map(it.max(floor)));
        self.floor = if floor > -UNEARTHLY {
            map(floor)
        } else {
            floor
        };
        self
    }

    /// Equally likely `forecasts` from one issue time as one, unless there is none.
    #[doc(hidden)]
    pub fn mixture(forecasts: &[Self]) -> Option<Self> {
        let steps = forecasts.iter().map(Self::horizon_steps).min()?;
        let each = forecasts.iter().map(|it| it.members.len()).max()?;
        let mut all = forecasts[0].clone();
        let flow = |at: usize| mean(forecasts.iter().map(|it| it.flows[at]));
        all.flows = (0..steps).map(flow).collect();
        let members = forecasts
            .iter()
            .flat_map(|it| it.members.iter().cycle().take(each));
        all.members = members.map(|member| member[..steps].to_vec()).collect();
        all.reliability = forecasts.iter().map(Self::reliability).max()?;
        Some(all)
    }

    /// The forecast with equally likely `schedules` in its place, at the leads where they have a value.
    #[doc(hidden)]
    #[must_use]
    pub fn into_given(self, schedules: &[Vec<f64>]) -> Self {
        let given = |schedule: &Vec<f64>| {
            let mut one = self.clone();
            let values = schedule.iter().take(self.flows.len()).enumerate();
            for (at, &value) in values.filter(|(_, value)| value.is_finite()) {
                one.flows[at] = value;
                let exact = std::array::from_fn(|knot| value + 1e-9 * score(knot));
                one.members.iter_mut().for_each(|member| member[at] = exact);
            }
            one
        };
        let all: Vec<Self> = schedules.iter().map(given).collect();
        Self::mixture(&all).unwrap_or(self)
    }

    /// The same forecast for the first `steps` leads only, and at least one.
    #[must_use]
    pub fn truncated(mut self, steps: usize) -> Self {
        let steps = steps.max(1);
        self.flows.truncate(steps);
        self.members.iter_mut().for_each(|all| all.truncate(steps));
        self
    }

    /// The 90 % band. It is never below zero unless the river has been seen to reverse.
    pub fn band(&self, lead: usize) -> [f64; 2] {
        let flow = self.flows[self.index(lead)];
        let [lower, upper] = [LOWER, UPPER].map(|knot| self.at_score(lead, score(knot)));
        [lower.min(flow), upper.max(flow)]
    }

    /// The flow that has the chance `level` of not being passed. Levels beyond 0.002 and 0.998 are
    /// extrapolated.
    pub fn quantile(&self, lead: usize, level: f64) -> f64 {
        self.at_score(lead, bisect(-8.0, 8.0, |score| chance(score) < level))
    }

    /// The chance of a flow above `threshold`.
    pub fn chance_above(&self, lead: usize, threshold: f64) -> f64 {
        match threshold < self.floor {
            true => 1.0,
            false => mean(
                self.knots(lead)
                    .map(|knots| chance(-score_of(knots, threshold))),
            ),
        }
    }

    /// The continuous ranked probability score against an `observed` flow, unless that is missing.
    pub fn crps(&self, lead: usize, observed: f64) -> Option<f64> {
        static LEVELS: std::sync::LazyLock<Knots> =
            std::sync::LazyLock::new(|| std::array::from_fn(|knot| chance(score(knot))));
        let mut quantiles: [f64; KNOTS] = std::array::from_fn(|at| self.at_score(lead, score(at)));
        quantiles.sort_by(f64::total_cmp);
        reachcast_metrics::crps(observed, &*LEVELS, &quantiles).ok()
    }

    pub(crate) fn outlook(&self) -> Outlook {
        let spread = |lead| {
            let [lower, upper] = self.band(lead);
            0.5 * (upper - lower) / score(UPPER)
        };
        let now = self.target().flow;
        let spreads = (1..=self.horizon_steps()).map(spread);
        Outlook {
            flow: [&[now], self.flows()].concat(),
            spread: [self.present_spread].into_iter().chain(spreads).collect(),
            is_degraded: self.reliability != Reliability::Ok,
            unread_steps: self.unread_steps,
        }
    }

    pub(crate) fn target(&self) -> &Status {
        &self.gauges[self.gauges.len() - 1]
    }

    fn index(&self, lead: usize) -> usize {
        lead.clamp(1, self.horizon_steps()) - 1
    }

    fn knots(&self, lead: usize) -> impl Iterator<Item = &Knots> {
        let at = self.index(lead);
        self.members.iter().map(move |member| &member[at])
    }

    /// A quantile of the mixture of the scenarios, which lies among those of the scenarios.
    fn at_score(&self, lead: usize, score: f64) -> f64 {
        let each = self.knots(lead).map(|knots| value_at(knots, score));
        let (low, high) = each.fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        let below = |flow| self.chance_above(lead, flow) > chance(-score);
        let flow = if low < high {
            bisect(low, high, below)
        } else {
            low
        };
        flow.max(self.floor)
    }
}

impl Outlooks {
    /// Adds the forecast of the next row.
    pub fn push(&mut self, forecast: &Forecast) {
        self.0.push(forecast.outlook());
    }

    /// Replaces the forecast of the last row, such as by one that knows its inflow.
    pub fn revise(&mut self, forecast: &Forecast) {
        self.0.pop();
        self.push(forecast);
    }
}

/// Where `is_below` turns false.
fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..56 {
        let middle = 0.5 * (low + high);
        *(if is_below(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}
