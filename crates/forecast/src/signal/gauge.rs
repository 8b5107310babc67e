//! What a gauge read in the fitting period, and the scales on which its values are compared.
//!
//! The forecaster works on *working values*: a flow as it is, and a level as a depth above a zero
//! below the lowest level, so that one set of rules serves both. Comments say "flow" for either.

use super::identity::{Quantity, Role, Signal};
use super::tide::Tide;
use crate::constants::{NEVER, SMALL_SHARE, TRICKLE_SHARE, UNEARTHLY};
use crate::numbers::{between, changes, finite, mean, ranked, rms};

/// The space in which flows are compared. Each is odd, so that a river may reverse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    Linear,
    Root,
    Log,
}

impl Scale {
    pub const ALL: [Self; 3] = [Self::Linear, Self::Root, Self::Log];
}

/// From a reading `x` to its working value, `factor · (x − zero)^exponent`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Conversion {
    pub zero: f64,
    pub exponent: f64,
    pub factor: f64,
    /// When the gauge's zero moved in the fitting period, in seconds, and the step in its readings.
    pub moves: Vec<(f64, f64)>,
}

impl Default for Conversion {
    fn default() -> Self {
        Self {
            zero: 0.0,
            exponent: 1.0,
            factor: 1.0,
            moves: Vec::new(),
        }
    }
}

/// Rounds metres to micrometres, so that no threshold is crossed by the rounding of another datum.
pub(crate) fn snapped(metres: f64) -> f64 {
    (metres * 1e6).round() / 1e6
}

fn odd_power(value: f64, exponent: f64) -> f64 {
    match exponent == 1.0 {
        true => value,
        false => value.abs().powf(exponent).copysign(value),
    }
}

impl Conversion {
    pub fn working(&self, quantity: Quantity, reading: f64) -> f64 {
        let above = match quantity {
            Quantity::Level => snapped(reading - self.zero),
            _ => reading,
        };
        self.factor * odd_power(above, self.exponent)
    }

    /// The working size of an error of `spread` in a `reading`.
    pub fn working_spread(&self, reading: f64, spread: f64) -> f64 {
        let power = |value| odd_power(value, self.exponent);
        match self.exponent == 1.0 {
            true => self.factor * spread,
            false => self.factor * (power(reading + spread) - power(reading)),
        }
    }

    pub fn reading(&self, working: f64) -> f64 {
        odd_power(working / self.factor, self.exponent.recip()) + self.zero
    }

    /// What the moves after this time add to the readings.
    pub fn moves_after(&self, seconds: f64) -> f64 {
        let later = self.moves.iter().filter(|moved| moved.0 > seconds);
        later.map(|moved| moved.1).sum()
    }
}

/// Repeats are judged apart below a half, once and twice the typical flow, and above.
pub(crate) const FLOW_CLASSES: usize = 4;

/// The limits of what a sound gauge does, as its record shows them. Steps are on its
/// [screening scale](Gauge::screening).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Habits {
    pub largest_fall: f64,
    /// How often it may repeat a value, in each class of flow.
    pub most_repeats: [usize; FLOW_CLASSES],
    /// The movement that it may miss while it repeats.
    pub most_missed: f64,
    /// The rain, in mm, that the other rain gauges may catch while this one is dry.
    pub most_rain_elsewhere: f64,
    /// The working step in a calm level that is still no move of its zero.
    pub most_isolated_step: f64,
    /// The steepest recession over 1, 2, 4... steps. Empty if it is not known.
    pub recession: Vec<f64>,
    /// The working rises in one step from which a rise begins to be, and is, steep.
    pub steep_rise: [f64; 2],
}

impl Habits {
    /// Limits that nothing breaks.
    pub fn lenient() -> Self {
        Self {
            largest_fall: UNEARTHLY,
            most_repeats: [NEVER; FLOW_CLASSES],
            most_missed: UNEARTHLY,
            most_rain_elsewhere: UNEARTHLY,
            most_isolated_step: UNEARTHLY,
            recession: Vec::new(),
            steep_rise: [UNEARTHLY; 2],
        }
    }
}

/// One series in the fitting period, in working values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gauge {
    pub signal: Signal,
    /// Whether forecasts depend on it.
    pub is_used: bool,
    pub conversion: Conversion,
    /// The mean size.
    pub typical: f64,
    pub lowest: f64,
    pub highest: f64,
    /// The largest change in one step, as a flow and on the screening scale.
    pub largest_step: f64,
    pub largest_log_step: f64,
    /// The error, on the root scale, of bridging a gap of 1, 2, 4... steps.
    pub drift: Vec<f64>,
    pub habits: Habits,
    pub tide: Option<Tide>,
}

impl Gauge {
    /// Describes working `values` that have been screened.
    pub fn of(signal: Signal, conversion: Conversion, values: &[f64]) -> Self {
        let known = || values.iter().copied().filter(|value| !value.is_nan());
        let mut gauge = Self {
            signal,
            is_used: true,
            conversion,
            typical: mean(known().map(f64::abs)).max(1e-6),
            lowest: known().reduce(f64::min).unwrap_or(0.0),
            highest: known().reduce(f64::max).unwrap_or(0.0),
            largest_step: 0.0,
            largest_log_step: 0.0,
            drift: Vec::new(),
            habits: Habits::lenient(),
            tide: None,
        };
        let screened: Vec<f64> = values.iter().map(|&it| gauge.screening(it)).collect();
        let largest = |changes: Vec<f64>| changes.into_iter().fold(0.0, |a, b| b.abs().max(a));
        gauge.largest_step = largest(known_changes(values, 1));
        gauge.largest_log_step = largest(known_changes(&screened, 1));
        let falls = |lag| known_changes(&screened, lag).into_iter().map(|it| -it);
        gauge.habits.largest_fall = falls(1).fold(0.0, f64::max);
        // The very steepest falls are often faults that no screening caught.
        let steepest = |lag| ranked(falls(lag).collect(), 0.999);
        gauge.habits.recession = over_doubling_lags(values.len(), steepest);
        // The bands are judged on the steepest 2 % of rises.
        gauge.habits.steep_rise = [0.94, 0.98].map(|level| ranked(known_changes(values, 1), level));
        let roots = values.iter().map(|&it| gauge.transform(Scale::Root, it));
        gauge.drift = drift(&roots.collect::<Vec<_>>());
        gauge
    }

    pub fn is_sound(&self) -> bool {
        let sizes = [self.typical, self.largest_step, self.largest_log_step];
        let Conversion {
            exponent, factor, ..
        } = self.conversion;
        let is_shifted_only = (exponent, factor) == (1.0, 1.0);
        finite(sizes.iter().chain(&self.drift))
            && self.signal.is_sound()
            && (exponent > 0.0 && factor > 0.0)
            && (is_shifted_only || self.signal.role != Role::Target)
            && (-UNEARTHLY..=self.highest).contains(&self.lowest)
            && self.highest <= UNEARTHLY
            && self.typical > 0.0
            && !self.drift.is_empty()
    }

    pub fn quantity(&self) -> Quantity {
        self.signal.quantity
    }

    pub fn is_level(&self) -> bool {
        self.quantity() == Quantity::Level
    }

    /// Whether water comes to the target from here.
    pub fn is_above(&self) -> bool {
        self.is_used && matches!(self.signal.role, Role::Routed | Role::Upstream)
    }

    /// Whether the flow runs upstream at times.
    pub fn reverses(&self) -> bool {
        self.lowest < -TRICKLE_SHARE * self.small()
    }

    /// The lowest value that can be.
    pub fn floor(&self) -> f64 {
        let is_signed = matches!(self.quantity(), Quantity::Level | Quantity::Temperature);
        if is_signed || self.reverses() {
            -UNEARTHLY
        } else {
            0.0
        }
    }

    /// A flow below which ratios mean little.
    pub fn small(&self) -> f64 {
        SMALL_SHARE * self.typical
    }

    /// The size of a flow, never near zero.
    pub fn size(&self, flow: f64) -> f64 {
        flow.abs() + self.small()
    }

    /// The size of `flow` over the largest that was fitted.
    pub fn excess(&self, flow: f64) -> f64 {
        self.size(flow) / self.size(self.highest.max(-self.lowest))
    }

    pub fn class(&self, flow: f64) -> usize {
        [0.5, 1.0, 2.0].partition_point(|share| share * self.typical <= flow)
    }

    pub fn transform(&self, scale: Scale, flow: f64) -> f64 {
        let size = || 1.0 + flow.abs() / self.small();
        match scale {
            Scale::Linear => flow / self.small(),
            Scale::Root => (2.0 * size().sqrt() - 2.0).copysign(flow),
            Scale::Log => size().ln().copysign(flow),
        }
    }

    /// The inverse of [`transform`](Self::transform), kept to what can be.
    pub fn inverse(&self, scale: Scale, transformed: f64) -> f64 {
        let size = match scale {
            Scale::Linear => transformed.abs(),
            Scale::Root => transformed.abs() * (1.0 + 0.25 * transformed.abs()),
            Scale::Log => transformed.abs().exp() - 1.0,
        };
        self.possible((size * self.small()).copysign(transformed))
    }

    /// The slope of [`transform`](Self::transform).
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

    /// The standard error of a `flow` that has been bridged for `steps`.
    pub fn drift(&self, steps: usize, flow: f64) -> f64 {
        let index = (steps.max(1) as f64)
            .log2()
            .min((self.drift.len() - 1) as f64);
        let spread = between(&self.drift, index) / self.slope(Scale::Root, flow);
        if steps == 0 { 0.0 } else { spread }
    }

    /// The scale on which changes are judged: logarithmic for a flow, and in typical depths for a
    /// level, whose ratios mean nothing.
    pub fn screening(&self, value: f64) -> f64 {
        match self.is_level() {
            true => value / self.typical,
            false => self.transform(Scale::Log, value),
        }
    }

    /// The size of a change on the screening scale.
    pub fn log_step(&self, from: f64, to: f64) -> f64 {
        (self.screening(to) - self.screening(from)).abs()
    }

    /// The lowest that the river can be `steps` after it was at `from`.
    pub fn receded(&self, from: f64, steps: usize) -> Option<f64> {
        let recession = &self.habits.recession;
        let index = (steps.max(1) as f64).log2();
        let is_known = index <= recession.len().checked_sub(1)? as f64;
        let lowest = self.screening(from) - between(recession, index);
        is_known.then(|| match self.is_level() {
            true => lowest * self.typical,
            false => self.inverse(Scale::Log, lowest),
        })
    }

    /// From 0 for an ordinary change in one step to 1 for a steep rise.
    pub fn steepness(&self, change: f64) -> f64 {
        let [begins, steep] = self.habits.steep_rise;
        ((change - begins.max(0.0)) / (steep - begins).max(1e-12)).clamp(0.0, 1.0)
    }
}

/// The changes over `lag` steps, where both ends were read.
fn known_changes(values: &[f64], lag: usize) -> Vec<f64> {
    let mut known = changes(values, lag);
    known.retain(|change| !change.is_nan());
    known
}

/// A `statistic` for the lags 1, 2, 4... that a record of `rows` holds several times, never falling.
fn over_doubling_lags(rows: usize, statistic: impl Fn(usize) -> f64) -> Vec<f64> {
    let lags = (0..12).map(|power| 1 << power);
    let lags = lags.take_while(|&lag| lag == 1 || 4 * lag <= rows);
    let rising = lags.scan(0.0, |most, lag| {
        *most = statistic(lag).max(*most);
        Some(*most)
    });
    rising.collect()
}

/// The typical change of `values` over 1, 2, 4... steps.
pub(crate) fn drift(values: &[f64]) -> Vec<f64> {
    let read = values.iter().filter(|value| !value.is_nan()).count();
    over_doubling_lags(read, |lag| rms(known_changes(values, lag)))
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// A gauge of flow with a wave between 20 and 180 m³/s every 63 steps.
    pub fn waving(quantity: Quantity) -> Gauge {
        let wave = |step| 100.0 + 80.0 * (f64::from(step) / 10.0).sin();
        let values: Vec<f64> = (0..630).map(wave).collect();
        let signal = Signal::new("gauge", quantity, Role::Target);
        Gauge::of(signal, Conversion::default(), &values)
    }

    #[test]
    fn every_transform_has_its_inverse_and_its_slope() {
        let gauge = waving(Quantity::Flow);
        for scale in Scale::ALL {
            let there = |flow| gauge.transform(scale, flow);
            assert!((gauge.inverse(scale, there(37.0)) - 37.0).abs() < 1e-12);
            let slope = (there(37.001) - there(36.999)) / 0.002;
            assert!((slope / gauge.slope(scale, 37.0) - 1.0).abs() < 1e-8);
        }
    }

    #[test]
    fn a_level_recedes_no_faster_than_its_record_did() {
        // The steepest fall of the wave is 8 a step.
        let lowest = waving(Quantity::Level).receded(100.0, 1).unwrap();
        assert!((lowest - 92.0).abs() < 0.01, "{lowest}");
    }
}
