//! A linear regression of the change at a gauge, for each of some anchor leads.

use super::terms::{Predictors, Series, Term, split_by_lead};
use crate::numbers::{around, dot, finite};
use crate::signal::gauge::Scale;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Regression {
    pub scale: Scale,
    /// Those that depend on the lead come last.
    pub terms: Vec<Term>,
    pub gate: Option<Gate>,
    /// The leads that were fitted, as far as the record sufficed. Those between are interpolated.
    pub leads: Vec<usize>,
    /// For each of them: one for each term, then again for the gate.
    pub coefficients: Vec<Vec<f64>>,
}

/// Lets coefficients pass smoothly from one set at low flow to another at high flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gate {
    pub centre_log_flow: f64,
    pub width: f64,
}

impl Gate {
    pub fn opening(&self, size: f64) -> f64 {
        ((size.ln() - self.centre_log_flow) / self.width).tanh()
    }
}

/// The values of the `terms` that every lead shares, which come first.
pub(crate) fn shared_terms(terms: &[Term], predictors: Predictors) -> impl Iterator<Item = f64> {
    let (shared, _) = split_by_lead(terms);
    shared.iter().map(move |&term| predictors.term(term, 1))
}

/// For each anchor lead, the plain and the gated sum of the terms that every lead shares.
pub(crate) struct SharedSums {
    terms: usize,
    sums: Vec<[f64; 2]>,
}

impl Regression {
    pub fn new(scale: Scale, mut terms: Vec<Term>, gate: Option<Gate>) -> Self {
        terms.sort_by_key(Term::depends_on_lead);
        Self {
            scale,
            terms,
            gate,
            leads: Vec::new(),
            coefficients: Vec::new(),
        }
    }

    /// The number of coefficients for one lead.
    pub fn width(&self) -> usize {
        self.terms.len() * (1 + usize::from(self.gate.is_some()))
    }

    pub fn last_lead(&self) -> usize {
        self.leads.last().copied().unwrap_or(0)
    }

    pub fn is_sound(&self) -> bool {
        let fits = |lead: &Vec<f64>| lead.len() == self.width() && finite(lead);
        self.terms.is_sorted_by_key(Term::depends_on_lead)
            && self.leads.len() == self.coefficients.len()
            && self.leads.first().is_none_or(|first| *first == 1)
            && self.leads.is_sorted_by(|a, b| a < b)
            && self.coefficients.iter().all(fits)
            && self.gate.is_none_or(|gate| gate.width > 0.0)
    }

    /// The sums that serve the leads up to `steps`.
    pub fn shared(&self, predictors: Predictors, steps: usize) -> SharedSums {
        if self.leads.is_empty() {
            let sums = Vec::new();
            return SharedSums { terms: 0, sums };
        }
        let values: Vec<f64> = shared_terms(&self.terms, predictors.on(self.scale)).collect();
        let needed = self.leads.partition_point(|lead| *lead < steps) + 1;
        let sums = self.coefficients.iter().take(needed).map(|all| {
            let (plain, gated) = all.split_at(self.terms.len());
            [dot(&values, plain), dot(&values, gated)]
        });
        SharedSums {
            terms: values.len(),
            sums: sums.collect(),
        }
    }

    /// The flow at `gauge` after `lead` steps, unless the record did not suffice for that lead.
    pub fn predict(
        &self,
        predictors: Predictors,
        shared: &SharedSums,
        gauge: usize,
        lead: usize,
    ) -> Option<f64> {
        if lead > self.last_lead() {
            return None;
        }
        let (predictors, count) = (predictors.on(self.scale), self.terms.len());
        let [(below, low), (above, high)] = around(&self.leads, |lead| *lead, lead);
        let mut sums =
            [0, 1].map(|it| low * shared.sums[below][it] + high * shared.sums[above][it]);
        let (below, above) = (&self.coefficients[below], &self.coefficients[above]);
        for (at, &term) in self.terms.iter().enumerate().skip(shared.terms) {
            let value = predictors.term(term, lead);
            sums[0] += value * (low * below[at] + high * above[at]);
            if self.gate.is_some() {
                sums[1] += value * (low * below[count + at] + high * above[count + at]);
            }
        }
        let opening = |gate: Gate| gate.opening(predictors.size(gauge, lead));
        let change = sums[0] + sums[1] * self.gate.map_or(0.0, opening);
        Some(self.flow(predictors, gauge, change))
    }

    /// The flow that a change on the regression's scale leads to.
    pub fn flow(&self, predictors: Predictors, gauge: usize, change: f64) -> f64 {
        let now = predictors.on(self.scale).value(Series::Gauge(gauge), 0);
        predictors
            .basin
            .gauge(gauge)
            .inverse(self.scale, now + change)
    }
}
