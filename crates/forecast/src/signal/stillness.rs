//! Telling a stuck gauge from a steady river, by what moved while it did not.

use super::gauge::Gauge;
use super::identity::{Quantity, Role};
use crate::constants::{NEVER, TRICKLE_SHARE};

/// Two equal readings are common at any crest, so it takes three.
const LEAST_REPEATS: usize = 2;

/// A rise or a fall is taken to have gone on for no more than so many steps.
const TREND_STEPS: usize = 6;

/// The movement elsewhere, on the screening scale, that shows that the river is not steady: a few
/// tenths of a percent within a few steps. A tenth of it keeps a gauge under suspicion.
const LEAST_WITNESSED: f64 = 0.003;
const WITNESS_KEPT: f64 = 0.7;

/// A run of equal readings, and the evidence against it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Stillness {
    pub last: Option<f64>,
    /// How many readings have equalled the one before, in a row.
    pub repeats: usize,
    /// The last two changes before the run, on the screening scale, the later one first.
    pub trend: [f64; 2],
    /// How far the gauge should have moved since. For rain, the river's unexplained rise.
    pub expected: f64,
    /// What other gauges did: their recent movement, or all their rain in mm.
    pub witnessed: f64,
}

impl Stillness {
    pub fn read(&mut self, gauge: &Gauge, reading: f64) {
        match self.last.replace(reading) {
            Some(last) if last == reading => self.repeats = (self.repeats + 1).min(NEVER),
            last => {
                let change = gauge.screening(reading) - gauge.screening(last.unwrap_or(reading));
                let before = if self.repeats > 0 { 0.0 } else { self.trend[0] };
                *self = Self {
                    last: Some(reading),
                    trend: [change, before],
                    ..Self::default()
                };
            }
        }
    }

    /// Adds one step's evidence against a river gauge.
    pub fn witness_river(&mut self, expected: f64, movement: f64) {
        if self.repeats > 0 {
            self.expected += expected;
            self.witnessed = WITNESS_KEPT * self.witnessed + movement;
        }
    }

    /// Adds one step's evidence against a dry rain gauge.
    pub fn witness_rain(&mut self, unexplained_rise: f64, rain_elsewhere_mm: f64) {
        if self.repeats > 0 {
            self.expected = (self.expected + unexplained_rise).max(0.0);
            self.witnessed += rain_elsewhere_mm;
        }
    }

    /// The movement that the gauge has missed. A gate moves a river in one step, which is no trend.
    pub fn missed(&self, gauge: &Gauge) -> f64 {
        let [later, earlier] = self.trend;
        let has_trend = later * earlier > 0.0 && gauge.quantity().is_water();
        let pace = f64::from(u8::from(has_trend)) * later.abs().min(earlier.abs());
        let missed = pace * self.repeats.min(TREND_STEPS) as f64;
        match self.repeats < LEAST_REPEATS {
            true => 0.0,
            false => missed.max(self.expected.abs()),
        }
    }

    /// Whether it reads the lowest that it ever has: a base flow, or the floor of its rating.
    pub fn is_at_floor(&self, gauge: &Gauge) -> bool {
        let is_lowest = gauge.quantity().is_water() && self.last == Some(gauge.lowest);
        is_lowest || self.is_dry(gauge)
    }

    fn is_dry(&self, gauge: &Gauge) -> bool {
        let is_trickle = |flow: f64| flow.abs() <= TRICKLE_SHARE * gauge.small();
        gauge.quantity() == Quantity::Flow && self.last.is_some_and(is_trickle)
    }

    pub fn is_stuck(&self, gauge: &Gauge, was_stuck: bool) -> bool {
        let (habits, value) = (&gauge.habits, self.last.unwrap_or(0.0));
        if self.repeats < LEAST_REPEATS {
            return false;
        }
        let has_missed = self.missed(gauge) > habits.most_missed;
        // Below its record a river is stiller than it has ever been seen.
        let patience = if value < gauge.lowest { 4 } else { 1 };
        let is_too_long = self.repeats / patience > habits.most_repeats[gauge.class(value)];
        if gauge.quantity() == Quantity::Rain {
            let is_alone = self.witnessed > habits.most_rain_elsewhere;
            return was_stuck || is_too_long || has_missed || is_alone;
        }
        let enough = if was_stuck { 0.1 } else { 1.0 } * LEAST_WITNESSED;
        match self.is_dry(gauge) {
            // A bed may dry at any pace, but not while water pours in.
            true => {
                gauge.signal.role == Role::Target && self.expected > habits.most_missed.max(1.0)
            }
            false => {
                has_missed || (is_too_long && self.witnessed > enough && !self.is_at_floor(gauge))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::gauge::tests::waving;

    fn is_stuck(readings: &[f64], movement: f64) -> bool {
        let (mut gauge, mut stillness) = (waving(Quantity::Flow), Stillness::default());
        (gauge.habits.most_missed, gauge.habits.most_repeats) = (0.1, [3; 4]);
        for &reading in readings {
            stillness.read(&gauge, reading);
            stillness.witness_river(0.0, movement);
        }
        stillness.is_stuck(&gauge, false)
    }

    #[test]
    fn a_rise_that_stops_dead_is_stuck_but_an_opened_gate_is_not() {
        assert!(is_stuck(&[80.0, 90.0, 100.0, 100.0, 100.0], 0.0));
        assert!(!is_stuck(&[50.0, 50.0, 100.0, 100.0, 100.0], 0.0));
    }

    #[test]
    fn a_long_run_is_stuck_only_while_other_gauges_move() {
        assert!(is_stuck(&[50.0; 9], 0.01) && !is_stuck(&[50.0; 9], 0.0));
        assert!(!is_stuck(&[0.0; 9], 0.01));
    }
}
