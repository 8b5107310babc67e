//! A neural network with one hidden layer, which predicts the error of the linear forecast in units
//! of that error's expected size. The lead is an input, so later rain cannot change an earlier flow.

use reachcast_statespace::simd::vectorised;

use super::linear::shared_terms;
use super::terms::{Predictors, Series, Term, split_by_lead};
use crate::band::size::Causes;
use crate::numbers::{around, finite};
use crate::signal::gauge::Scale;

/// The inputs after the terms: the change that the linear forecast and the simple update predict,
/// the expected size of the error, and the lead.
pub(crate) const OWN_INPUTS: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Network {
    /// On the root scale. Those that depend on the lead come last.
    pub terms: Vec<Term>,
    /// The mean and the standard deviation of each term that every lead shares.
    pub standards: Vec<[f64; 2]>,
    pub anchors: Vec<NetworkLead>,
    /// For each input and then for the bias, a weight for each hidden unit.
    pub hidden: Vec<f32>,
    pub output: Vec<f32>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NetworkLead {
    pub lead: usize,
    /// The root mean square of each input that depends on the lead.
    pub sizes: Vec<f64>,
    /// The mean size of the linear forecast's error for a unit of each cause.
    pub error_scale: Causes,
    /// The share of the output that held-out data bore out.
    pub share: f64,
}

/// The linear forecast at one lead.
#[derive(Clone, Copy)]
pub(crate) struct Linear {
    pub flow: f64,
    pub simple: f64,
    pub error_size: f64,
}

/// An input of order one that grows as a root in floods, where it would be tens of deviations out.
pub(crate) fn squashed(standardised: f64) -> f32 {
    let x = standardised as f32;
    x / (1.0 + 0.25 * x * x).sqrt().sqrt()
}

/// The "squareplus" function: smooth, and linear for large inputs, so that it extrapolates.
#[inline(always)]
pub(crate) fn activation(sum: f32) -> f32 {
    0.5 * (sum + (sum * sum + 1.0).sqrt())
}

/// In eight sums that do not wait for each other.
fn total(values: &[f32]) -> f32 {
    let (blocks, rest) = values.as_chunks::<8>();
    let add = |sums: [f32; 8], block: &[f32; 8]| std::array::from_fn(|at| sums[at] + block[at]);
    blocks.iter().fold([0.0; 8], add).iter().chain(rest).sum()
}

/// The inputs that depend on the lead, before they are scaled.
pub(crate) fn lead_inputs(
    terms: &[Term],
    predictors: Predictors,
    lead: usize,
    linear: Linear,
) -> impl Iterator<Item = f64> {
    let (predictors, gauge) = (predictors.on(Scale::Root), &predictors.basin.target);
    let now = predictors.value(Series::Gauge(predictors.basin.target_index()), 0);
    let own: [f64; OWN_INPUTS] = [
        gauge.transform(Scale::Root, linear.flow) - now,
        gauge.transform(Scale::Root, linear.simple) - now,
        (linear.error_size / gauge.size(linear.flow)).sqrt(),
        (lead as f64 / predictors.basin.travel_steps as f64).ln(),
    ];
    let (_, terms) = split_by_lead(terms);
    terms
        .iter()
        .map(move |&term| predictors.term(term, lead))
        .chain(own)
}

impl Network {
    pub fn is_sound(&self) -> bool {
        let shared = split_by_lead(&self.terms).0.len();
        let inputs = self.terms.len() + OWN_INPUTS;
        let holds = |it: &NetworkLead| {
            it.sizes.len() == inputs - shared
                && it.sizes.iter().all(|size| *size > 0.0)
                && it.error_scale.is_sound()
                && (0.0..=1.0).contains(&it.share)
        };
        self.terms.is_sorted_by_key(Term::depends_on_lead)
            && self.standards.len() == shared
            && self.standards.iter().all(|it| finite(it) && it[1] > 0.0)
            && self.anchors.first().is_some_and(|first| first.lead == 1)
            && self.anchors.is_sorted_by(|a, b| a.lead < b.lead)
            && self.anchors.iter().all(holds)
            && !self.output.is_empty()
            && self.hidden.len() == (inputs + 1) * self.output.len()
            && self
                .hidden
                .iter()
                .chain(&self.output)
                .all(|it| it.is_finite())
    }

    /// The inputs that every lead shares, from the `values` of their terms.
    pub fn standardised(&self, values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f32> {
        let pairs = values.into_iter().zip(&self.standards);
        pairs.map(|(value, [mean, deviation])| squashed((value - mean) / deviation))
    }

    /// What the bias and those inputs give each hidden unit.
    pub fn shared(&self, predictors: Predictors) -> Vec<f32> {
        let mut sums = self.hidden[self.hidden.len() - self.output.len()..].to_vec();
        let values = shared_terms(&self.terms, predictors.on(Scale::Root));
        self.accumulate(&mut sums, 0, self.standardised(values));
        sums
    }

    fn accumulate(&self, sums: &mut [f32], first: usize, inputs: impl Iterator<Item = f32>) {
        let rows = self.hidden[first * sums.len()..].chunks_exact(sums.len());
        let inputs: Vec<f32> = inputs.collect();
        vectorised(
            #[inline(always)]
            || {
                for (input, weights) in inputs.iter().zip(rows) {
                    for (sum, weight) in sums.iter_mut().zip(weights) {
                        *sum += input * weight;
                    }
                }
            },
        );
    }

    /// What to add to the linear forecast `flow` at `lead`, whose error has these `causes`.
    pub fn correction(
        &self,
        predictors: Predictors,
        shared: &[f32],
        lead: usize,
        [flow, simple]: [f64; 2],
        causes: &Causes,
    ) -> f64 {
        if self.anchors.last().is_none_or(|last| lead > last.lead) {
            return 0.0;
        }
        let [(below, low), (above, high)] = around(&self.anchors, |it| it.lead, lead);
        let (below, above) = (&self.anchors[below], &self.anchors[above]);
        let share = low * below.share + high * above.share;
        if share == 0.0 {
            return 0.0;
        }
        let error_size =
            low * below.error_scale.size(causes) + high * above.error_scale.size(causes);
        let linear = Linear {
            flow,
            simple,
            error_size,
        };
        let sizes = below.sizes.iter().zip(&above.sizes);
        let inputs = lead_inputs(&self.terms, predictors, lead, linear).zip(sizes);
        let inputs = inputs.map(|(input, (a, b))| squashed(input / (low * a + high * b)));
        let mut sums = shared.to_vec();
        self.accumulate(&mut sums, self.standards.len(), inputs);
        let output = vectorised(
            #[inline(always)]
            || {
                for (sum, weight) in sums.iter_mut().zip(&self.output) {
                    *sum = weight * activation(*sum);
                }
                total(&sums)
            },
        );
        share * error_size * f64::from(output)
    }
}
