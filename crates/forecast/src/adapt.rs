//! Online adaptation, from forecasts whose time has come.
//!
//! At geometrically spaced leads, recursive least squares with forgetting corrects the forecast, and
//! the band widens with each miss and narrows with each hit (adaptive conformal inference, Gibbs and
//! Candès 2021). Other leads interpolate.

use std::collections::VecDeque;

use crate::constants::{MAX_HORIZON_STEPS, SUBNORMAL_GUARD, adaptation};
use crate::numbers::{around, dot, finite};
use crate::regression::terms::Term;

/// The fitted part: what the correction is made of.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AdaptationPlan {
    /// The correction's inputs are these on the linear scale, then the departures from the forecast
    /// of the present flow and of each part.
    pub terms: Vec<Term>,
    pub anchors: Vec<AnchorLead>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AnchorLead {
    pub lead: usize,
    /// The root mean square of each input in the fitting period. None where nothing is corrected.
    pub input_sizes: Vec<f64>,
    /// The same of the error.
    pub error_size: f64,
    /// Far ahead, neighbouring issue times say the same, so only every so many is learnt from.
    pub stride: usize,
}

impl AnchorLead {
    /// About how many steps pass between two errors that are independent.
    fn span(&self) -> f64 {
        self.lead as f64 + adaptation::SPAN_STEPS
    }

    /// How unusual `inputs` are: about 1 in the fitting period.
    fn leverage(&self, inputs: &[f64]) -> f64 {
        let scaled = inputs
            .iter()
            .zip(&self.input_sizes)
            .map(|(x, size)| x / size);
        scaled.map(|x| x * x).sum::<f64>() / inputs.len().max(1) as f64
    }
}

impl AdaptationPlan {
    pub fn is_sound(&self, horizon: usize, parts: usize) -> bool {
        let sized = |anchor: &AnchorLead| {
            [0, self.terms.len() + 1 + parts].contains(&anchor.input_sizes.len())
                && anchor.input_sizes.iter().all(|size| *size > 0.0)
                && anchor.error_size >= 0.0
                && (1..=anchor.lead.min(MAX_HORIZON_STEPS)).contains(&anchor.stride)
        };
        let ends = [self.anchors.first(), self.anchors.last()].map(|it| it.map(|it| it.lead));
        ends == [Some(1), Some(horizon)]
            && self.anchors.is_sorted_by(|a, b| a.lead < b.lead)
            && self.anchors.iter().all(sized)
    }

    /// The leads that are learnt from at the issue time of this number.
    pub fn due(&self, steps: usize) -> impl Iterator<Item = usize> {
        let due = self
            .anchors
            .iter()
            .filter(move |it| steps.is_multiple_of(it.stride));
        due.map(|anchor| anchor.lead)
    }

    fn around(&self, lead: usize) -> [(usize, f64); 2] {
        around(&self.anchors, |anchor| anchor.lead, lead)
    }
}

/// A forecast that waits for its reading.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pending {
    /// The flow before its correction.
    pub flow: f64,
    /// The flow that the inputs and the error are divided by.
    pub unit: f64,
    pub inputs: Vec<f64>,
    pub band: [f64; 2],
}

/// What has been learnt at one anchor lead.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Adapted {
    pub pending: VecDeque<Option<Pending>>,
    pub gram: Vec<f64>,
    pub moments: Vec<f64>,
    pub coefficients: Vec<f64>,
    pub log_widening: f64,
    /// A fading mean of the units at which that was learnt.
    pub recent_unit: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Adaptation(pub Vec<Adapted>);

impl Adaptation {
    pub fn new(plan: &AdaptationPlan) -> Self {
        let fresh = |anchor: &AnchorLead| Adapted {
            pending: vec![None; anchor.lead].into(),
            gram: vec![0.0; anchor.input_sizes.len().pow(2)],
            moments: vec![0.0; anchor.input_sizes.len()],
            coefficients: vec![0.0; anchor.input_sizes.len()],
            log_widening: 0.0,
            recent_unit: None,
        };
        Self(plan.anchors.iter().map(fresh).collect())
    }

    pub fn is_sound(&self, plan: &AdaptationPlan) -> bool {
        let fits = |(adapted, anchor): (&Adapted, &AnchorLead)| {
            let n = anchor.input_sizes.len();
            let lengths = [&adapted.gram, &adapted.moments, &adapted.coefficients].map(Vec::len);
            let whole = |pending: &Pending| pending.inputs.len() == n && pending.unit > 0.0;
            (lengths, adapted.pending.len()) == ([n * n, n, n], anchor.lead)
                && adapted.pending.iter().flatten().all(whole)
                && adapted.log_widening.abs() <= adaptation::LOG_WIDENING.1
        };
        self.0.len() == plan.anchors.len() && self.0.iter().zip(&plan.anchors).all(fits)
    }

    /// The band that was forecast for the next step.
    pub fn next_band(&self) -> Option<[f64; 2]> {
        Some(self.0[0].pending[0].as_ref()?.band)
    }

    /// Moves on one step, to a time at which the target was `observed`, if it was.
    pub fn observe(&mut self, plan: &AdaptationPlan, observed: Option<f64>) {
        for (adapted, anchor) in self.0.iter_mut().zip(&plan.anchors) {
            if let Some((due, observed)) = adapted.pending.pop_front().flatten().zip(observed) {
                adapted.learn(anchor, &due, observed);
            }
            adapted.pending.push_back(None);
        }
    }

    /// Files the forecast that is issued now for an anchor.
    pub fn expect(&mut self, anchor: usize, pending: Pending) {
        if let Some(last) = self.0[anchor].pending.back_mut() {
            *last = Some(pending);
        }
    }

    /// Drops the forecasts that wait, as their times will not come in order.
    pub fn forget_pending(&mut self) {
        let all = self.0.iter_mut().flat_map(|it| &mut it.pending);
        all.for_each(|pending| *pending = None);
    }

    /// The correction at `lead`, in the unit of `inputs`. It fades for inputs far from the usual.
    pub fn correction(&self, plan: &AdaptationPlan, lead: usize, inputs: &[f64]) -> f64 {
        let at_anchor = |(at, share): (usize, f64)| {
            let damping = (1.0 + adaptation::DAMPING * plan.anchors[at].leverage(inputs)).sqrt();
            share * dot(&self.0[at].coefficients, inputs) / damping
        };
        plan.around(lead).map(at_anchor).iter().sum()
    }

    /// The factor on the band at `lead`, for a forecast of this `unit`.
    pub fn widening(&self, plan: &AdaptationPlan, lead: usize, unit: f64) -> f64 {
        let at_anchor = |(at, share): (usize, f64)| {
            let adapted = &self.0[at];
            // Hits at low flow say little about a flood.
            let higher = adapted
                .recent_unit
                .map_or(0.0, |recent| (unit / recent - 1.0).max(0.0));
            let kept = 1.0 / (1.0 + adaptation::NARROWING_FADE * higher * higher);
            share * adapted.log_widening.max(kept * adapted.log_widening)
        };
        plan.around(lead).map(at_anchor).iter().sum::<f64>().exp()
    }
}

impl Adapted {
    fn learn(&mut self, anchor: &AnchorLead, due: &Pending, observed: f64) {
        let (stride, span) = (anchor.stride as f64, anchor.span());
        let missed = !(due.band[0]..=due.band[1]).contains(&observed);
        let rate =
            stride * adaptation::RATE / (1.0 + anchor.lead as f64 / adaptation::RATE_LEAD).sqrt();
        let widened = self.log_widening + rate * (f64::from(u8::from(missed)) - adaptation::MISSES);
        self.log_widening = widened.clamp(adaptation::LOG_WIDENING.0, adaptation::LOG_WIDENING.1);

        let recent = self.recent_unit.get_or_insert(due.unit);
        *recent += stride * (due.unit - *recent) / (adaptation::FLOW_MEMORY_SPANS * span);

        let n = due.inputs.len();
        let most = adaptation::ERROR_LIMIT * anchor.error_size;
        let error = ((observed - due.flow) / due.unit).max(-most).min(most);
        let weight = stride / (1.0 + anchor.leverage(&due.inputs));
        let kept = 1.0 - stride / (adaptation::MEMORY_SPANS * span);
        let fade = |sum: &mut f64, new: f64| *sum = kept * *sum + (weight * new + SUBNORMAL_GUARD);
        for (i, &input) in due.inputs.iter().enumerate() {
            fade(&mut self.moments[i], input * error);
            for (sum, other) in self.gram[i * n..].iter_mut().zip(&due.inputs) {
                fade(sum, input * other);
            }
        }
        // The solution moves little in a step, so one sweep of Gauss and Seidel keeps up with it.
        for (i, size) in anchor.input_sizes.iter().enumerate() {
            let row = &self.gram[i * n..][..n];
            let prior = adaptation::PRIOR_SPANS * span * size * size;
            let left =
                self.moments[i] - dot(row, &self.coefficients) - prior * self.coefficients[i];
            self.coefficients[i] += left / (row[i] + prior);
        }
        if !finite(&self.coefficients) {
            for sums in [&mut self.gram, &mut self.moments, &mut self.coefficients] {
                sums.fill(0.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_bias_is_learnt_as_far_as_the_prior_allows_and_misses_widen_the_band() {
        let anchor = AnchorLead {
            lead: 1,
            input_sizes: vec![1.0],
            error_size: 1.0,
            stride: 1,
        };
        let plan = AdaptationPlan {
            terms: Vec::new(),
            anchors: vec![anchor],
        };
        let mut adaptation = Adaptation::new(&plan);
        for _ in 0..20_000 {
            adaptation.observe(&plan, Some(11.0));
            let pending = Pending {
                flow: 10.0,
                unit: 1.0,
                inputs: vec![1.0],
                band: [9.5, 10.5],
            };
            adaptation.expect(0, pending);
        }
        // Each error weighs a half, so 25 spans of them stand against a prior of 10.
        let expected = 25.0 / 35.0 / 1.25_f64.sqrt();
        assert!((adaptation.correction(&plan, 1, &[1.0]) - expected).abs() < 1e-6);
        assert_eq!(adaptation.widening(&plan, 1, 1.0), 3_f64.exp());
    }
}
