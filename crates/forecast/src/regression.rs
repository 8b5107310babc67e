//! A regression of the change at a gauge, one for each lead.

use serde::{Deserialize, Serialize};

use crate::gauge::Scale;
use crate::numbers::{dot, finite};
use crate::terms::{Series, Term, View};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regression {
    pub scale: Scale,
    /// Those that depend on the lead come last.
    pub terms: Vec<Term>,
    pub gate: Option<Gate>,
    /// For each lead, as far as the record sufficed: one for each term, then again for the gate.
    pub coefficients: Vec<Vec<f64>>,
}

/// Lets coefficients pass smoothly from one set at low flow to another at high flow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gate {
    pub centre_log_flow: f64,
    pub width: f64,
}

impl Gate {
    pub fn opening(&self, level: f64) -> f64 {
        ((level.ln() - self.centre_log_flow) / self.width).tanh()
    }
}

impl Regression {
    pub fn new(scale: Scale, mut terms: Vec<Term>, gate: Option<Gate>) -> Self {
        terms.sort_by_key(Term::depends_on_lead);
        Self {
            scale,
            terms,
            gate,
            coefficients: Vec::new(),
        }
    }

    /// The number of coefficients for one lead.
    pub fn width(&self) -> usize {
        self.terms.len() * (1 + usize::from(self.gate.is_some()))
    }

    pub fn is_sound(&self) -> bool {
        let fits = |lead: &Vec<f64>| lead.len() == self.width() && finite(lead);
        self.terms.is_sorted_by_key(Term::depends_on_lead)
            && self.coefficients.iter().all(fits)
            && self.gate.is_none_or(|gate| gate.width > 0.0)
    }

    pub fn view<'a>(&self, view: View<'a>) -> View<'a> {
        let scale = self.scale;
        View { scale, ..view }
    }

    /// The terms that every lead shares.
    pub fn shared(&self, view: View) -> Vec<f64> {
        let terms = self.terms.iter().take_while(|term| !term.depends_on_lead());
        terms.map(|&term| self.view(view).term(term, 1)).collect()
    }

    /// The flow at `gauge` after `lead` steps, if that lead was fitted.
    pub fn predict(&self, view: View, shared: &[f64], gauge: usize, lead: usize) -> Option<f64> {
        let (plain, gated) = self.coefficients.get(lead - 1)?.split_at(self.terms.len());
        let mut sums = [dot(shared, plain), dot(shared, gated)];
        for (at, &term) in self.terms.iter().enumerate().skip(shared.len()) {
            let value = self.view(view).term(term, lead);
            sums[0] += value * plain[at];
            sums[1] += value * gated.get(at).unwrap_or(&0.0);
        }
        let opening = |gate: Gate| gate.opening(view.level(gauge, lead));
        Some(self.flow(
            view,
            gauge,
            sums[0] + sums[1] * self.gate.map_or(0.0, opening),
        ))
    }

    /// The flow that a change on the regression's scale leads to.
    pub fn flow(&self, view: View, gauge: usize, change: f64) -> f64 {
        let now = self.view(view).value(Series::Gauge(gauge), 0);
        view.gauges[gauge].lower(self.scale, now + change)
    }
}
