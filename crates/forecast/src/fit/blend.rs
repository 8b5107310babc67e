//! Fitting regressions lead by lead, and their weights and bands from the errors held out.

use rayon::prelude::*;
use reachcast_calibrate::Watch;

use super::design::suffices;
use super::{report, ridge, stride};
use crate::band::{Band, Drivers};
use crate::engine::{Case, Engine, Futures, reasonable};
use crate::forecaster::{Blend, Lead};
use crate::gauge::Scale;
use crate::learning::Rung;
use crate::numbers::{dot, ladder, mean, rms};
use crate::regression::Regression;
use crate::tape::Tape;
use crate::terms::{Series, View};
use crate::{Error, Record};

/// Each lead at which a forecaster learns is about this many times the one before.
const RUNG_RATIO: f64 = 1.2;

/// An issue time for one regression: what was known, its shared terms, and the flow that came.
type Row<'a> = (View<'a>, &'a [f64], f64);

/// The coefficients at `lead`, and the flow that each row is given by a fit that did not see it.
fn fit_lead(
    regression: &Regression,
    rows: &[Row],
    gauge: usize,
    lead: usize,
    care: impl Fn(&View) -> f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (width, terms) = (regression.width(), &regression.terms);
    let mut matrix = Vec::with_capacity(rows.len() * (width + 1));
    let mut weights = Vec::with_capacity(rows.len());
    for &(view, shared, came) in rows {
        let (view, start) = (regression.view(view), matrix.len());
        let weight = care(&view);
        matrix.extend(shared.iter().map(|term| weight * term));
        matrix.extend(
            terms[shared.len()..]
                .iter()
                .map(|&term| weight * view.term(term, lead)),
        );
        if let Some(gate) = regression.gate {
            let opening = gate.opening(view.level(gauge, lead));
            matrix.extend_from_within(start..);
            matrix[start + terms.len()..]
                .iter_mut()
                .for_each(|term| *term *= opening);
        }
        let change =
            view.gauges[gauge].lift(view.scale, came) - view.value(Series::Gauge(gauge), 0);
        matrix.push(weight * change);
        weights.push(weight);
    }
    let fit = ridge::fit(&matrix, width, terms.len())?;
    let each = rows.iter().zip(fit.held_out).zip(weights);
    let flows = each.map(|((row, change), weight)| regression.flow(row.0, gauge, change / weight));
    Some((fit.coefficients, flows.collect()))
}

/// The issue times whose target at `lead` was read. Far ahead, neighbours say the same, so they are
/// thinned.
fn usable(tape: &Tape, flows: &[f64], lead: usize) -> (Vec<usize>, usize) {
    let is_read = |&at: &usize| {
        flows
            .get(tape.moments[at].row + lead)
            .is_some_and(|it| !it.is_nan())
    };
    let all: Vec<usize> = (0..tape.moments.len()).filter(is_read).collect();
    let stride = stride(all.len(), 3000.max(all.len() / (1 + lead / 8)));
    (all.iter().copied().step_by(stride).collect(), all.len())
}

pub(super) fn fit_inflow(
    engine: &Engine,
    tape: &Tape,
    record: &Record,
    at: usize,
    watch: Watch,
) -> Result<Regression, Error> {
    let mut regression = engine.setup.inflow_regressions[at].clone();
    let views: Vec<View> = tape
        .moments
        .iter()
        .map(|it| engine.view(tape, it, &[]))
        .collect();
    let shared: Vec<Vec<f64>> = views.iter().map(|&view| regression.shared(view)).collect();
    let (flows, leads) = (record.gauges[at], 1..=engine.setup.horizon_steps);
    let fits = leads.into_par_iter().map(|lead| {
        report(watch)?;
        let (issues, count) = usable(tape, flows, lead);
        let row = |&it: &usize| (views[it], &*shared[it], flows[tape.moments[it].row + lead]);
        let rows: Vec<Row> = issues.iter().map(row).collect();
        let fit = || fit_lead(&regression, &rows, at, lead, |_| 1.0);
        Ok(suffices(count, lead, 0)
            .then(fit)
            .flatten()
            .map(|fit| fit.0))
    });
    let fits: Vec<Option<Vec<f64>>> = fits.collect::<Result<_, Error>>()?;
    regression.coefficients = fits.into_iter().map_while(|fit| fit).collect();
    Ok(regression)
}

/// The issue times of a record, routed with the forecaster's own inflows or with the observed ones.
pub(super) struct Sample<'a> {
    engine: &'a Engine,
    tape: &'a Tape,
    blend: &'a Blend,
    cases: Vec<Case<'a>>,
    outflow: &'a [f64],
    is_known: bool,
}

struct LeadFit {
    /// One for each regression, or none.
    coefficients: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// `None` where too few errors were seen.
    band: Option<Band>,
    /// The issue times, and the error of each over its expected size.
    scaled: Vec<(usize, f64)>,
    rung: Rung,
}

impl<'a> Sample<'a> {
    pub fn new(
        engine: &'a Engine,
        tape: &'a Tape,
        aheads: &'a [Futures],
        record: &Record<'a>,
        is_known: bool,
    ) -> Result<Self, Error> {
        let setup = &engine.setup;
        let blend = if is_known {
            &setup.known_inflow
        } else {
            &setup.unknown_inflow
        };
        let cases = tape.moments.par_iter().zip(aheads);
        let cases = cases.map(|(moment, ahead)| engine.case(blend, tape, moment, ahead));
        let (cases, outflow) = (cases.collect::<Result<_, _>>()?, record.outflow());
        Ok(Self {
            engine,
            tape,
            blend,
            cases,
            outflow,
            is_known,
        })
    }

    pub fn fit(&self, watch: Watch) -> Result<(Blend, Vec<Rung>), Error> {
        let (setup, mut blend) = (&self.engine.setup, self.blend.clone());
        let leads = (1..=setup.horizon_steps).into_par_iter();
        let fits = leads.map(|lead| report(watch).map(|()| self.lead(lead)));
        let fits: Vec<LeadFit> = fits.collect::<Result<_, _>>()?;
        for fit in fits.iter().take_while(|fit| !fit.coefficients.is_empty()) {
            for (regression, found) in blend.regressions.iter_mut().zip(&fit.coefficients) {
                regression.coefficients.push(found.clone());
            }
        }
        for (at, fit) in fits.iter().enumerate() {
            let mut band = fit
                .band
                .clone()
                .unwrap_or_else(|| Band::untaught(at + 1, setup.travel_steps));
            if let Some(before) = blend.leads.last().map(|lead| &lead.band) {
                // Errors that no reading has shown are taken to grow as a random walk's do.
                let growth = if fit.band.is_some() {
                    0.0
                } else {
                    ((at + 1) as f64 / at as f64).sqrt()
                };
                let pairs = band.scale.iter_mut().zip(before.scale);
                pairs.for_each(|(weight, before)| *weight = weight.max(growth * before));
                band.correlation =
                    correlation(&fits[at - 1].scaled, &fit.scaled).unwrap_or(before.correlation);
            }
            let weights = fit.weights.clone();
            blend.leads.push(Lead { weights, band });
        }
        let rungs = ladder(setup.horizon_steps, RUNG_RATIO).into_iter();
        Ok((
            blend,
            rungs.map(|lead| fits[lead - 1].rung.clone()).collect(),
        ))
    }

    fn lead(&self, lead: usize) -> LeadFit {
        let (engine, travel) = (self.engine, self.engine.setup.travel_steps);
        let (issues, count) = usable(self.tape, self.outflow, lead);
        let cases: Vec<&Case> = issues.iter().map(|&at| &self.cases[at]).collect();
        let came: Vec<f64> = cases
            .iter()
            .map(|case| self.outflow[case.moment.row + lead])
            .collect();
        let mut parts: Vec<Vec<f64>> = cases
            .iter()
            .map(|case| vec![engine.simple(case, lead)])
            .collect();
        let mut coefficients = Vec::new();
        let fits = suffices(count, lead, travel).then(|| self.regress(&cases, &came, lead));
        for (found, held_out) in fits.flatten().unwrap_or_default() {
            coefficients.push(found);
            for ((parts, case), flow) in parts.iter_mut().zip(&cases).zip(held_out) {
                let anchors = [case.view.past.outflow(0), parts[0]];
                parts.push(reasonable(case.view.outflow(), flow, anchors, lead));
            }
        }
        let mut weights = self.weights(&cases, &parts, &came, lead, coefficients.len() + 1);
        weights.resize(self.blend.regressions.len() + 1, 0.0);

        let flows: Vec<f64> = parts.iter().map(|parts| dot(&weights, parts)).collect();
        let errors: Vec<f64> = came
            .iter()
            .zip(&flows)
            .map(|(came, flow)| came - flow)
            .collect();
        let each = || cases.iter().zip(&parts).zip(&flows);
        let drivers = each()
            .map(|((case, parts), &flow)| engine.drivers(case, lead, parts, flow, self.is_known));
        let drivers: Vec<Drivers> = drivers.collect();
        let independent = count as f64 / (lead + 2) as f64;
        let band = (independent >= 4.0).then(|| Band::fit(&errors, &drivers, independent));
        let scaled = band
            .iter()
            .flat_map(|band| issues.iter().copied().zip(band.scaled(&errors, &drivers)));

        let mut rung = Rung {
            lead,
            input_sizes: Vec::new(),
            error_size: 0.0,
        };
        let is_rung = ladder(engine.setup.horizon_steps, RUNG_RATIO).contains(&lead);
        if is_rung && !self.is_known && !coefficients.is_empty() {
            let inputs =
                each().map(|((case, parts), &flow)| engine.inputs(case, lead, parts, flow));
            let inputs: Vec<(Vec<f64>, f64)> = inputs.collect();
            let size = |at: usize| rms(inputs.iter().map(|inputs| inputs.0[at])).max(1e-9);
            rung.input_sizes = (0..inputs[0].0.len()).map(size).collect();
            rung.error_size = rms(errors
                .iter()
                .zip(&inputs)
                .map(|(error, inputs)| error / inputs.1));
        }
        LeadFit {
            coefficients,
            weights,
            scaled: scaled.collect(),
            band,
            rung,
        }
    }

    fn regress(
        &self,
        cases: &[&Case],
        came: &[f64],
        lead: usize,
    ) -> Option<Vec<(Vec<f64>, Vec<f64>)>> {
        let outflow = self.engine.setup.gauges.len() - 1;
        let fits = self
            .blend
            .regressions
            .iter()
            .enumerate()
            .map(|(at, regression)| {
                let each = cases.iter().zip(came);
                let rows: Vec<Row> = each
                    .map(|(case, &came)| (case.view, &*case.shared[at], came))
                    .collect();
                // Errors grow with flow, but floods matter most: each counts as on the root scale, or on
                // the linear scale half way to that.
                let care = |view: &View| {
                    let level = view.level(outflow, lead) / view.outflow().typical;
                    match view.scale {
                        Scale::Linear => level.sqrt().sqrt().recip(),
                        Scale::Root => 1.0,
                        Scale::Log => level.sqrt(),
                    }
                };
                fit_lead(regression, &rows, outflow, lead, care)
            });
        fits.collect()
    }

    /// Parts that err about as much share equally, which generalises better than the best mix does;
    /// one that is clearly worse gets next to nothing.
    fn weights(
        &self,
        cases: &[&Case],
        parts: &[Vec<f64>],
        came: &[f64],
        lead: usize,
        count: usize,
    ) -> Vec<f64> {
        let outflow = self.engine.setup.gauges.len() - 1;
        let levels: Vec<f64> = cases
            .iter()
            .map(|case| case.view.level(outflow, lead))
            .collect();
        let square = |at: usize| {
            let each = parts.iter().zip(came).zip(&levels);
            mean(each.map(|((parts, came), level)| (parts[at] - came).powi(2) / level)) + 1e-200
        };
        let squares: Vec<f64> = (0..count).map(square).collect();
        let least = squares.iter().copied().fold(f64::MAX, f64::min);
        let merits: Vec<f64> = squares
            .iter()
            .map(|square| (least / square).powi(2))
            .collect();
        merits
            .iter()
            .map(|merit| merit / merits.iter().sum::<f64>())
            .collect()
    }
}

/// The correlation of the normal scores of two leads' errors, from how often their signs agree about
/// the medians (Sheppard 1899), which no outlier can sway.
fn correlation(before: &[(usize, f64)], after: &[(usize, f64)]) -> Option<f64> {
    let paired = after.iter().filter_map(|&(issue, error)| {
        let at = before.binary_search_by_key(&issue, |pair| pair.0).ok()?;
        Some([before[at].1, error])
    });
    let pairs: Vec<[f64; 2]> = paired.collect();
    if pairs.len() < 20 {
        return None;
    }
    let medians = [0, 1].map(|side| {
        let mut errors: Vec<f64> = pairs.iter().map(|pair| pair[side]).collect();
        *errors
            .select_nth_unstable_by(pairs.len() / 2, f64::total_cmp)
            .1
    });
    let differ = pairs
        .iter()
        .filter(|it| (it[0] > medians[0]) != (it[1] > medians[1]));
    Some(
        (std::f64::consts::PI * differ.count() as f64 / pairs.len() as f64)
            .cos()
            .max(0.0),
    )
}
