//! One forecast: a distribution of the flow at each lead.

use crate::band::{KNOTS, Knots, LOWER, UPPER, chance, score, score_of, value_at};
use crate::numbers::mean;
use crate::record::Outlook;

/// What is known of one gauge at an issue time. Flows are in m³/s.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// The reading, or else the estimate that stands in for it.
    pub flow: f64,
    /// The steps since the last reading that was believed, if there has been one.
    pub age: Option<usize>,
    /// The age in steps and the value of the latest reading that was set aside as impossible.
    pub doubted: Option<(usize, f64)>,
    /// The lowest and the highest flow of the fitting period.
    pub fitted: [f64; 2],
}

/// The flow at the downstream gauge for each lead, in m³/s.
///
/// A lead is a number of steps from 1 to [`horizon_steps`](Self::horizon_steps); any other is taken as
/// the nearest of those.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub(crate) flows: Vec<f64>,
    /// For each scenario of the inflow, the quantiles of the flow at each lead.
    pub(crate) members: Vec<Vec<Knots>>,
    pub(crate) correlations: Vec<f64>,
    pub(crate) floor: f64,
    pub(crate) gauges: Vec<Status>,
    /// The standard error of the outflow at the issue time.
    pub(crate) present_spread: f64,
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

    /// The state of each upstream gauge, and last of the downstream one.
    pub fn gauges(&self) -> &[Status] {
        &self.gauges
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
        let now = self.gauges[self.gauges.len() - 1].flow;
        let spreads = (1..=self.horizon_steps()).map(spread);
        Outlook {
            flow: [&[now], self.flows()].concat(),
            spread: [self.present_spread].into_iter().chain(spreads).collect(),
        }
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
