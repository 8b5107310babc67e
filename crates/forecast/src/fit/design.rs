//! Which regressions a forecaster gets. They follow from the step and the travel time alone.

use crate::Record;
use crate::forecaster::{Blend, LONGEST_MEMORY};
use crate::gauge::{Gauge, Scale};
use crate::learning::Syllabus;
use crate::numbers::{ladder, mean, rms};
use crate::regression::{Gate, Regression};
use crate::terms::{Series, Term};

/// Whether so many issue times hold enough independent errors for a regression at `lead`.
pub(super) fn suffices(issues: usize, lead: usize, travel_steps: usize) -> bool {
    issues >= 300.max(10 * (lead + travel_steps))
}

pub(super) struct Design {
    inflows: usize,
    /// The model that predicts changes best.
    best: usize,
    step_hours: f64,
    travel: usize,
    rows: usize,
    /// The steps of a day, two days and a week, where the record holds several.
    periods: Vec<usize>,
    gate: Gate,
}

impl Design {
    pub fn new(
        record: &Record,
        gauges: &[Gauge],
        models: usize,
        step_hours: f64,
        travel: usize,
    ) -> Self {
        let inflows = record.inflows().len();
        let periods = [24.0, 48.0, 168.0].map(|hours| hours / step_hours);
        let whole = periods
            .into_iter()
            .filter(|steps| (steps - steps.round()).abs() < 1e-6);
        let longest = (record.len() / 5).min(LONGEST_MEMORY / 8);
        let periods = whole.map(|steps| steps.round() as usize);
        let sizes = || {
            record
                .outflow()
                .iter()
                .map(|&flow| gauges[inflows].size(flow))
        };
        let middle = mean(sizes().map(f64::ln));
        Self {
            inflows,
            best: models - 1,
            step_hours,
            travel,
            rows: record.len(),
            periods: periods
                .filter(|steps| (4..=longest).contains(steps))
                .collect(),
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
        ((hours / self.step_hours) as usize).min(most).max(at_least)
    }

    /// An inflow's own future, from its past.
    pub fn inflow(&self, at: usize) -> Regression {
        let own = Series::Gauge(at);
        let lags = ladder(self.steps(48.0, 6), 1.6).into_iter();
        let mut terms: Vec<Term> = lags.map(|lag| Term::Change(own, lag)).collect();
        let lags = ladder(self.steps(6.0, 2), 2.5).into_iter();
        terms.extend(lags.map(|lag| Term::Rise(own, lag)));
        terms.extend([Term::Constant, Term::Level(own)]);
        terms.extend(self.cycles(own));
        Regression::new(Scale::Root, terms, None)
    }

    /// Regressions that err in different ways, so that their mean beats each.
    pub fn unknown_inflow(&self) -> Blend {
        let (full, lean) = (self.full(self.best), self.lean(self.best));
        let mut all = vec![
            Regression::new(Scale::Linear, full.clone(), None),
            Regression::new(Scale::Root, full.clone(), Some(self.gate)),
            Regression::new(Scale::Root, lean, None),
            Regression::new(Scale::Log, full, None),
        ];
        if self.best > 0 {
            all.push(Regression::new(Scale::Linear, self.full(0), None));
        }
        blend(all)
    }

    pub fn known_inflow(&self) -> Blend {
        blend(vec![
            Regression::new(Scale::Linear, self.full(0), None),
            Regression::new(Scale::Root, self.lean(self.best), None),
        ])
    }

    pub fn learning(&self) -> Syllabus {
        let (error, outflow) = (Series::Error(self.best), Series::Gauge(self.inflows));
        let lags = ladder(self.travel.max(8), 2.0).into_iter();
        let mut terms: Vec<Term> = lags.map(|lag| Term::Change(error, lag)).collect();
        terms.extend(self.periods.first().map(|&day| Term::Cycle(error, day)));
        terms.extend(
            self.periods
                .iter()
                .map(|&period| Term::Cycle(outflow, period)),
        );
        terms.push(Term::Level(outflow));
        let rungs = Vec::new();
        Syllabus { terms, rungs }
    }

    /// The change that a model predicts, its recent errors, and the latest changes at each gauge.
    fn lean(&self, model: usize) -> Vec<Term> {
        let mut terms = self.routing(model);
        let lags = ladder(2 * self.travel + 3, 4.5);
        for inflow in (0..self.inflows).map(Series::Share) {
            terms.extend(lags.iter().map(|&lag| Term::Change(inflow, lag)));
        }
        terms.extend([1, 2].map(|lag| Term::Change(Series::Gauge(self.inflows), lag)));
        terms
    }

    /// The same, with changes at every gauge over lags that span the travel time twice.
    fn full(&self, model: usize) -> Vec<Term> {
        let (outflow, span) = (Series::Gauge(self.inflows), 2 * self.travel + 2);
        let count = (60 / (self.inflows + 1)).clamp(3, 12);
        let mut lags: Vec<usize> = (1..=count).map(|at| (at * span).div_ceil(count)).collect();
        lags.extend([1, 2, 3]);
        lags.sort_unstable();
        lags.dedup();
        let mut terms = self.routing(model);
        for series in (0..self.inflows).map(Series::Share).chain([outflow]) {
            terms.extend(lags.iter().map(|&lag| Term::Change(series, lag)));
            terms.extend([
                Term::Rise(series, 1),
                Term::Rise(series, 2),
                Term::Level(series),
            ]);
        }
        terms.extend(self.cycles(outflow).chain([Term::Constant]));
        terms
    }

    fn routing(&self, model: usize) -> Vec<Term> {
        let error = Series::Error(model);
        let lags = ladder(2 * self.travel + 3, 2.2).into_iter();
        let mut terms: Vec<Term> = lags.map(|lag| Term::Change(error, lag)).collect();
        // Where the two models disagree, the truth tends to lie between them.
        terms.extend((self.best > 0).then(|| Term::Routed(self.best - model, 4)));
        terms.extend([4, 3, 2].map(|quarters| Term::Routed(model, quarters)));
        terms.extend(
            self.periods
                .iter()
                .map(|&period| Term::Cycle(error, period)),
        );
        terms.push(Term::Level(error));
        terms
    }

    fn cycles(&self, series: Series) -> impl Iterator<Item = Term> {
        let pair = move |&period| {
            [
                Term::Cycle(series, period),
                Term::SinceCycle(series, period),
            ]
        };
        self.periods.iter().flat_map(pair)
    }
}

fn blend(regressions: Vec<Regression>) -> Blend {
    let leads = Vec::new();
    Blend { regressions, leads }
}
