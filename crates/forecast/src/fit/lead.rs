//! Fitting the regressions of one lead, and weighing them by the errors that they make held out.

use rayon::prelude::*;

use super::design::suffices;
use super::issues::stride;
use super::progress::Stage;
use super::ridge;
use crate::error::Error;
use crate::history::ahead::Ahead;
use crate::history::batch::IssueBatch;
use crate::issue::engine::{Case, Engine, reasonable};
use crate::numbers::{dot, ladder, mean};
use crate::regression::linear::{Regression, shared_terms};
use crate::regression::terms::{Predictors, Series};
use crate::signal::gauge::Scale;

/// The leads that are fitted: the first ten, and then each a seventh beyond the last. Coefficients
/// change slowly with the lead, so interpolating them loses little and smooths the forecast.
pub(super) fn anchor_leads(horizon_steps: usize) -> Vec<usize> {
    ladder(horizon_steps, 1.15)
}

/// One regression with the terms that all leads share, for each of many issue times.
pub(super) struct Regressor<'a> {
    regression: &'a Regression,
    shared: Vec<Vec<f64>>,
}

impl<'a> Regressor<'a> {
    pub fn new(regression: &'a Regression, issues: &[Predictors]) -> Self {
        let terms =
            |it: &Predictors| shared_terms(&regression.terms, it.on(regression.scale)).collect();
        let shared = issues.par_iter().map(terms).collect();
        Self { regression, shared }
    }

    /// The coefficients at `lead`, and the flow that each `chosen` issue time is given by a fit that
    /// did not see it. `values` are the gauge's, by row.
    fn fit(
        &self,
        issues: &[Predictors],
        chosen: &[usize],
        (gauge, values): (usize, &[f64]),
        lead: usize,
        weight: impl Fn(&Predictors) -> f64,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let (regression, terms) = (self.regression, &self.regression.terms);
        let mut matrix = Vec::with_capacity(chosen.len() * (regression.width() + 1));
        let mut weights = Vec::with_capacity(chosen.len());
        for &at in chosen {
            let (predictors, shared) = (issues[at].on(regression.scale), &self.shared[at]);
            let (weight, start) = (weight(&predictors), matrix.len());
            matrix.extend(shared.iter().map(|term| weight * term));
            matrix.extend(
                terms[shared.len()..]
                    .iter()
                    .map(|&term| weight * predictors.term(term, lead)),
            );
            if let Some(gate) = regression.gate {
                let opening = gate.opening(predictors.size(gauge, lead));
                matrix.extend_from_within(start..);
                matrix[start + terms.len()..]
                    .iter_mut()
                    .for_each(|term| *term *= opening);
            }
            let came = values[predictors.time.row + lead];
            let came = predictors
                .basin
                .gauge(gauge)
                .transform(regression.scale, came);
            matrix.push(weight * (came - predictors.value(Series::Gauge(gauge), 0)));
            weights.push(weight);
        }
        let fit = ridge::fit(&matrix, regression.width(), terms.len())?;
        let each = chosen.iter().zip(fit.held_out).zip(weights);
        let flows =
            each.map(|((&at, change), weight)| regression.flow(issues[at], gauge, change / weight));
        Some((fit.coefficients, flows.collect()))
    }
}

/// The issue times whose `values` were read at `lead`, and how many there are. Far ahead, neighbours
/// say the same, so they are thinned.
fn usable(issues: &[Predictors], values: &[f64], lead: usize) -> (Vec<usize>, usize) {
    const LEAST_KEPT: usize = 4000;
    let is_read = |&at: &usize| {
        values
            .get(issues[at].time.row + lead)
            .is_some_and(|it| !it.is_nan())
    };
    let all: Vec<usize> = (0..issues.len()).filter(is_read).collect();
    let stride = stride(all.len(), LEAST_KEPT.max(all.len() / (1 + lead / 8)));
    (all.iter().copied().step_by(stride).collect(), all.len())
}

/// The regression for the future of the `driver` that has these working `values`.
pub(super) fn fit_driver(
    engine: &Engine,
    batch: &IssueBatch,
    (driver, values): (usize, &[f64]),
    stage: Stage,
) -> Result<Regression, Error> {
    let (basin, horizon) = (engine.basin(), engine.setup.horizon_steps);
    let mut regression = engine.setup.driver_regressions[driver].clone();
    let tides = batch
        .times
        .par_iter()
        .map(|time| Ahead::of_tides(basin, time, horizon));
    let tides: Vec<Ahead> = tides.collect();
    let issues = batch.times.iter().zip(&tides);
    let issues: Vec<Predictors> = issues
        .map(|(time, it)| engine.predictors(batch, time, it))
        .collect();
    let regressor = Regressor::new(&regression, &issues);
    let leads = anchor_leads(horizon);
    let fits = leads.par_iter().map(|&lead| {
        stage.one_of(leads.len()).done()?;
        let (chosen, count) = usable(&issues, values, lead);
        let fit = || regressor.fit(&issues, &chosen, (driver, values), lead, |_| 1.0);
        Ok(suffices(count, lead, 0)
            .then(fit)
            .flatten()
            .map(|fit| (lead, fit.0)))
    });
    let fits: Vec<Option<(usize, Vec<f64>)>> = fits.collect::<Result<_, Error>>()?;
    (regression.leads, regression.coefficients) = fits.into_iter().map_while(|fit| fit).unzip();
    Ok(regression)
}

/// The linear blend at one lead, and its forecasts of the issue times that it did not see.
pub(super) struct LinearFit {
    pub lead: usize,
    /// One for each regression, or none.
    pub coefficients: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    /// The number of usable issue times, before they were thinned.
    pub count: usize,
    /// The places of those that were kept. The lists below are for each of them.
    pub chosen: Vec<usize>,
    pub parts: Vec<Vec<f64>>,
    pub flows: Vec<f64>,
    pub errors: Vec<f64>,
}

impl LinearFit {
    /// `issues` are the predictors of the `cases`, and `target` has the working values by row.
    pub fn new(
        engine: &Engine,
        (cases, issues): (&[Case], &[Predictors]),
        regressors: &[Regressor],
        target: &[f64],
        lead: usize,
    ) -> Self {
        let (basin, gauge) = (engine.basin(), engine.basin().target_index());
        let (chosen, count) = usable(issues, target, lead);
        let came: Vec<f64> = chosen
            .iter()
            .map(|&at| target[issues[at].time.row + lead])
            .collect();
        let simple = |&at: &usize| {
            let mut parts = Vec::with_capacity(1 + regressors.len());
            parts.push(engine.simple(&cases[at], lead));
            parts
        };
        let mut parts: Vec<Vec<f64>> = chosen.iter().map(simple).collect();
        // Errors grow with flow, but floods matter most: each counts as on the root scale, or on the
        // linear scale half way to that.
        let weight = |predictors: &Predictors| {
            let size = predictors.size(gauge, lead) / basin.target.typical;
            match predictors.scale {
                Scale::Linear => size.sqrt().sqrt().recip(),
                Scale::Root => 1.0,
                Scale::Log => size.sqrt(),
            }
        };
        let fit = |it: &Regressor| it.fit(issues, &chosen, (gauge, target), lead, weight);
        let fit_all = || regressors.iter().map(fit).collect::<Option<Vec<_>>>();
        let fits = suffices(count, lead, basin.travel_steps)
            .then(fit_all)
            .flatten();
        let mut coefficients = Vec::new();
        for (found, held_out) in fits.unwrap_or_default() {
            coefficients.push(found);
            for ((parts, &at), flow) in parts.iter_mut().zip(&chosen).zip(held_out) {
                let anchors = [issues[at].lagged.target(0), parts[0]];
                parts.push(reasonable(&basin.target, flow, anchors, lead));
            }
        }
        let sizes: Vec<f64> = chosen
            .iter()
            .map(|&at| issues[at].size(gauge, lead))
            .collect();
        let mut weights = weights(&parts, &came, &sizes, coefficients.len() + 1);
        weights.resize(regressors.len() + 1, 0.0);
        let flows: Vec<f64> = parts.iter().map(|parts| dot(&weights, parts)).collect();
        Self {
            lead,
            coefficients,
            weights,
            count,
            chosen,
            parts,
            errors: came
                .iter()
                .zip(&flows)
                .map(|(came, flow)| came - flow)
                .collect(),
            flows,
        }
    }
}

/// The inverse square of each part's mean squared error. Parts that err about as much share equally,
/// which generalises better than the best mix does; one that is clearly worse gets next to nothing.
fn weights(parts: &[Vec<f64>], came: &[f64], sizes: &[f64], count: usize) -> Vec<f64> {
    let square = |at: usize| {
        let each = parts.iter().zip(came).zip(sizes);
        mean(each.map(|((parts, came), size)| (parts[at] - came).powi(2) / size)) + 1e-200
    };
    let squares: Vec<f64> = (0..count).map(square).collect();
    let least = squares.iter().copied().fold(f64::MAX, f64::min);
    let merits: Vec<f64> = squares
        .iter()
        .map(|square| (least / square).powi(2))
        .collect();
    let total: f64 = merits.iter().sum();
    merits.iter().map(|merit| merit / total).collect()
}
