//! What a gauge usually reads, and which readings cannot be true.

use serde::{Deserialize, Serialize};

use crate::numbers::{between, finite, mean, rms};

/// No river carries a hundredth of this, in m³/s.
pub(crate) const UNEARTHLY: f64 = 1e8;

/// The space in which flows are compared. Each is odd, so that a river may reverse.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Scale {
    Linear,
    Root,
    Log,
}

impl Scale {
    pub const ALL: [Self; 3] = [Self::Linear, Self::Root, Self::Log];
}

/// The flows of one gauge in the fitting period, in m³/s.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gauge {
    /// The mean size.
    pub typical: f64,
    pub lowest: f64,
    pub highest: f64,
    /// The largest change in one step, as a flow and on the logarithmic scale.
    pub largest_step: f64,
    pub largest_log_step: f64,
    /// The error, on the root scale, of bridging a gap of 1, 2, 4... steps.
    pub drift: Vec<f64>,
}

impl Gauge {
    /// Describes `flows`, which have been [`despiked`].
    pub fn of(flows: &[f64]) -> Self {
        let known = || flows.iter().copied().filter(|flow| !flow.is_nan());
        let mut gauge = Self {
            typical: mean(known().map(f64::abs)).max(1e-6),
            lowest: known().reduce(f64::min).unwrap_or(0.0),
            highest: known().reduce(f64::max).unwrap_or(0.0),
            largest_step: 0.0,
            largest_log_step: 0.0,
            drift: Vec::new(),
        };
        for pair in flows.windows(2) {
            gauge.largest_step = gauge.largest_step.max((pair[1] - pair[0]).abs());
            gauge.largest_log_step = gauge.largest_log_step.max(gauge.log_step(pair[0], pair[1]));
        }
        let roots = flows.iter().map(|&flow| gauge.lift(Scale::Root, flow));
        gauge.drift = drift(&roots.collect::<Vec<_>>());
        gauge
    }

    pub fn is_sound(&self) -> bool {
        let sizes = [self.typical, self.largest_step, self.largest_log_step];
        finite(sizes.iter().chain(&self.drift))
            && (-UNEARTHLY..=self.highest).contains(&self.lowest)
            && self.highest <= UNEARTHLY
            && self.typical > 0.0
            && !self.drift.is_empty()
    }

    /// Whether the flow runs upstream at times. A trickle below zero is a gauge's error.
    pub fn reverses(&self) -> bool {
        self.lowest < -0.1 * self.small()
    }

    /// The lowest flow that can be.
    pub fn floor(&self) -> f64 {
        if self.reverses() { -UNEARTHLY } else { 0.0 }
    }

    /// A flow below which ratios mean little.
    pub fn small(&self) -> f64 {
        0.05 * self.typical
    }

    /// The size of a flow, never near zero.
    pub fn size(&self, flow: f64) -> f64 {
        flow.abs() + self.small()
    }

    /// The size of `flow` over the largest that was fitted.
    pub fn excess(&self, flow: f64) -> f64 {
        self.size(flow) / self.size(self.highest.max(-self.lowest))
    }

    pub fn lift(&self, scale: Scale, flow: f64) -> f64 {
        let size = || 1.0 + flow.abs() / self.small();
        match scale {
            Scale::Linear => flow / self.small(),
            Scale::Root => (2.0 * size().sqrt() - 2.0).copysign(flow),
            Scale::Log => size().ln().copysign(flow),
        }
    }

    /// The inverse of [`lift`](Self::lift), kept to what can be.
    pub fn lower(&self, scale: Scale, lifted: f64) -> f64 {
        let size = match scale {
            Scale::Linear => lifted.abs(),
            Scale::Root => lifted.abs() * (1.0 + 0.25 * lifted.abs()),
            Scale::Log => lifted.abs().exp() - 1.0,
        };
        self.possible((size * self.small()).copysign(lifted))
    }

    /// The slope of [`lift`](Self::lift).
    pub fn slope(&self, scale: Scale, flow: f64) -> f64 {
        match scale {
            Scale::Linear => 1.0 / self.small(),
            Scale::Root => 1.0 / (self.small() * self.size(flow)).sqrt(),
            Scale::Log => 1.0 / self.size(flow),
        }
    }

    pub fn possible(&self, flow: f64) -> f64 {
        flow.max(self.floor()).min(UNEARTHLY)
    }

    /// The standard error, in m³/s, of a `flow` that has been bridged for `steps`.
    pub fn drift(&self, steps: usize, flow: f64) -> f64 {
        let rung = (steps.max(1) as f64)
            .log2()
            .min((self.drift.len() - 1) as f64);
        let spread = between(&self.drift, rung) / self.slope(Scale::Root, flow);
        if steps == 0 { 0.0 } else { spread }
    }

    pub fn log_step(&self, from: f64, to: f64) -> f64 {
        (self.lift(Scale::Log, to) - self.lift(Scale::Log, from)).abs()
    }

    /// Whether a change within `steps` is far beyond any that the gauge has shown.
    pub fn is_leap(&self, from: f64, to: f64, steps: usize) -> bool {
        let allowance = (steps as f64).sqrt();
        let log_step = self.log_step(from, to) / allowance;
        let step = (to - from).abs() / allowance;
        // One violent storm in the record must not excuse every reading.
        log_step > 0.5 && (log_step > 1.5 * self.largest_log_step || step > 3.0 * self.largest_step)
    }
}

/// The typical change of `values` over 1, 2, 4... steps, never falling.
pub(crate) fn drift(values: &[f64]) -> Vec<f64> {
    let lags = (0..12).map(|power| 1 << power);
    let lags = lags.take_while(|&lag| lag == 1 || 4 * lag <= values.len());
    let over = |lag| rms(values.iter().skip(lag).zip(values).map(|(a, b)| a - b));
    let rising = lags.scan(0.0, |most, lag| {
        *most = over(lag).max(*most);
        Some(*most)
    });
    rising.collect()
}

/// `flows` with NaN for each reading that cannot be true, judged with hindsight.
///
/// Such a reading is one of up to three in a row that leap away from the record and back, by a factor
/// above two and by far more than the river changes anywhere else.
///
/// ```
/// let mut flows: Vec<f64> = (0..50).map(|step| 100.0 + f64::from(step)).collect();
/// flows[20] = 9999.0;
/// assert!(reachcast_forecast::despiked(&flows)[20].is_nan());
/// ```
pub fn despiked(flows: &[f64]) -> Vec<f64> {
    let earthly = |&flow: &f64| {
        if flow.abs() < UNEARTHLY {
            flow
        } else {
            f64::NAN
        }
    };
    let mut clean: Vec<f64> = flows.iter().map(earthly).collect();
    let rows: Vec<usize> = (0..clean.len()).filter(|&at| !clean[at].is_nan()).collect();
    let known: Vec<f64> = rows.iter().map(|&at| clean[at]).collect();
    if known.len() < 20 {
        return clean;
    }
    let ranked = |mut values: Vec<f64>, level: f64| {
        let rank = (level * (values.len() - 1) as f64) as usize;
        *values.select_nth_unstable_by(rank, f64::total_cmp).1
    };
    let small = 0.1 * ranked(known.iter().map(|flow| flow.abs()).collect(), 0.75);
    if small == 0.0 {
        // In a bed that is mostly dry, every flood is a spike.
        return clean;
    }
    let lifted: Vec<f64> = known.iter().map(|flow| (flow / small).asinh()).collect();
    let steps = lifted.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let limit = (6.0 * ranked(steps.collect(), 0.95)).max(0.7);
    let mut at = 0;
    while at < known.len() {
        let before = at.checked_sub(1).map(|before| lifted[before]);
        let is_spike = |len: &usize| {
            let sides = [before, lifted.get(at + len).copied()];
            let apart = |sign: f64| {
                let mut run = lifted[at..(at + len).min(known.len())].iter();
                run.all(|x| sides.iter().flatten().all(|side| sign * (x - side) > limit))
            };
            (apart(1.0) || apart(-1.0)) && at + len <= known.len()
        };
        let len = (1..=3).find(is_spike).unwrap_or(0);
        rows[at..at + len]
            .iter()
            .for_each(|&row| clean[row] = f64::NAN);
        at += len + 1;
    }
    clean
}
