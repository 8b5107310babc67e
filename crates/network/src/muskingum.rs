//! A Muskingum link in a few numbers, so that a national network of them stays in the cache.
//!
//! With `U` the samples that enter and `q` the mean inflow of the step,
//! `Q′ = c₁·U′ + c₂·U + (c₁ + c₂)·q + c₃·Q`, as in RAPID.

use reachcast_models::{Error, Model};

/// More sub-reaches than this mean a step that is far too short for the link.
const MOST_SUB_REACHES: usize = 100_000;
/// Flows below this are set to zero, so that a recession never reaches slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-140;
/// A step this near a limit, in steps, is taken to be on it.
const ROUNDING: f64 = 1e-12;

/// One reach, or a row of equal sub-reaches.
#[derive(Clone, Debug)]
pub(crate) struct Muskingum {
    /// `c₁`, `c₂` and `c₃`.
    weights: [f64; 3],
    /// What enters at the present time.
    pub sample: f64,
    pub mean: f64,
    /// Of the first sub-reach, and of the others.
    outflow: f64,
    lower: Box<[f64]>,
}

/// `K` in steps, and `x`.
fn parameters(model: &Model, step_hours: f64) -> Option<(f64, f64)> {
    match model.branches() {
        [branch] if model.kind().name() == "muskingum" => {
            Some((branch.values[0] / step_hours, branch.values[1]))
        }
        _ => None,
    }
}

/// Whether this is a Muskingum link that breaks `2Kx ≤ Δt ≤ 2K(1 − x)`.
pub fn breaks_step_limits(model: &Model, step_hours: f64) -> bool {
    parameters(model, step_hours)
        .is_some_and(|(k, x)| k * x > 0.5 + ROUNDING || k * (1.0 - x) < 0.5 - ROUNDING)
}

fn weights(k: f64, x: f64) -> [f64; 3] {
    [0.5 - k * x, 0.5 + k * x, k * (1.0 - x) - 0.5].map(|c| c / (k * (1.0 - x) + 0.5))
}

/// The weights of a step that is taken in as many sub-steps as keep `c₃` from being negative.
///
/// The sub-steps add up to one step of the same form. It conserves volume and delays by `k`, which
/// settles the other two weights.
fn sub_stepped(k: f64, x: f64) -> [f64; 3] {
    let count = (0.5 / (k * (1.0 - x)) - ROUNDING).ceil().clamp(1.0, 1e18);
    let kept = weights(k * count, x)[2].max(0.0).powf(count);
    let later = (1.0 - k * (1.0 - kept)).max(0.0);
    [later, (1.0 - kept - later).max(0.0), kept]
}

impl Muskingum {
    /// An empty reach, or `None` unless the model is Muskingum without a lag.
    pub fn new(model: &Model, step_hours: f64, subdivides: bool) -> Result<Option<Self>, Error> {
        let Some((k, x)) = parameters(model, step_hours) else {
            return Ok(None);
        };
        if model.branches()[0].lag_hours > 0.0 {
            return Ok(None);
        }
        let (weights, count) = match subdivides && breaks_step_limits(model, step_hours) {
            true => {
                let count = (2.0 * k * x - ROUNDING).ceil().max(1.0);
                (sub_stepped(k / count, x), count as usize)
            }
            false => (weights(k, x), 1),
        };
        if count > MOST_SUB_REACHES {
            return Err(model
                .kind()
                .unsupported("be cut into more than 100,000 sub-reaches; take a longer step"));
        }
        Ok(Some(Self {
            weights,
            sample: 0.0,
            mean: 0.0,
            outflow: 0.0,
            lower: vec![0.0; count - 1].into(),
        }))
    }

    /// The outflow of each sub-reach, upstream first.
    pub fn outflows(&self) -> impl Iterator<Item = f64> {
        std::iter::once(self.outflow).chain(self.lower.iter().copied())
    }

    pub fn outflows_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        std::iter::once(&mut self.outflow).chain(&mut self.lower)
    }

    pub fn outflow(&self) -> f64 {
        self.lower.last().copied().unwrap_or(self.outflow)
    }

    /// Turns the samples that enter into the outflow. `means` has as many values.
    #[inline(always)]
    pub fn advance(&mut self, flows: &mut [f64], means: impl Iterator<Item = f64>) {
        let [later, earlier, kept] = self.weights;
        let (mut sample, mut mean, mut outflow) = (self.sample, self.mean, self.outflow);
        let mut above = outflow;
        for (flow, next_mean) in flows.iter_mut().zip(means) {
            let driven = later * *flow + (earlier * sample + (later + earlier) * mean);
            (sample, mean, outflow) = (*flow, next_mean, driven + kept * outflow);
            *flow = outflow;
        }
        (self.sample, self.mean, self.outflow) = (sample, mean, flushed(outflow));
        for state in &mut self.lower {
            let (mut sample, mut outflow) = (std::mem::replace(&mut above, *state), *state);
            for flow in flows.iter_mut() {
                (sample, outflow) = (*flow, later * *flow + earlier * sample + kept * outflow);
                *flow = outflow;
            }
            *state = flushed(outflow);
        }
    }

    /// `K·(x·U + (1 − x)·Q)` of every sub-reach, in m³/s times steps.
    pub fn storage(&self) -> f64 {
        let [later, earlier, kept] = self.weights;
        let inflows = std::iter::once(self.sample).chain(self.outflows());
        let own =
            |(inflow, outflow): (f64, f64)| (earlier - later) * inflow + (1.0 + kept) * outflow;
        inflows.zip(self.outflows()).map(own).sum::<f64>() / (2.0 * (later + earlier))
    }
}

#[inline(always)]
fn flushed(flow: f64) -> f64 {
    if flow.abs() < NEGLIGIBLE { 0.0 } else { flow }
}
