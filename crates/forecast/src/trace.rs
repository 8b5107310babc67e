//! The recent flows of one gauge, screened as they come.

use serde::{Deserialize, Serialize};

use crate::gauge::{Gauge, UNEARTHLY};
use crate::numbers::finite;

/// Ages stop counting here.
pub(crate) const NEVER: usize = 1 << 30;

/// A leap to a flow that is within reason is believed when a second, different reading confirms it.
/// Any other, such as a stuck code, needs this many readings.
const DOUBTFUL_RUN: usize = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trace {
    /// Oldest first, with estimates where there was no reading.
    pub flow: Vec<f64>,
    /// Steps since the last reading that was believed.
    pub age: usize,
    pub doubted: Option<Doubted>,
}

/// The latest reading that was set aside.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Doubted {
    pub flow: f64,
    pub age: usize,
    /// How many like it have come in a row.
    run: usize,
}

impl Trace {
    pub fn unread(flow: f64, len: usize) -> Self {
        Self {
            flow: vec![flow; len],
            age: NEVER,
            doubted: None,
        }
    }

    pub fn is_sound(&self, len: usize) -> bool {
        let counts = |doubted: Doubted| doubted.age.max(doubted.run) <= NEVER;
        let counted = self.age <= NEVER && self.doubted.is_none_or(counts);
        counted && self.flow.len() == len && finite(&self.flow)
    }

    /// The flow `steps` ago.
    pub fn back(&self, steps: usize) -> f64 {
        self.flow[self.flow.len() - 1 - steps]
    }

    /// Moves on one step, to `reading` if it is believed and otherwise to `expected`.
    ///
    /// If the reading ends a gap, returns its steps, which the caller then fills.
    pub fn push(&mut self, gauge: &Gauge, reading: f64, expected: f64) -> Option<usize> {
        if let Some(doubted) = &mut self.doubted {
            doubted.age = (doubted.age + 1).min(NEVER);
        }
        let believed = !reading.is_nan() && self.believes(gauge, reading, expected);
        shift(
            &mut self.flow,
            gauge.possible(if believed { reading } else { expected }),
        );
        let gap = self.age;
        self.age = if believed { 0 } else { (gap + 1).min(NEVER) };
        (believed && gap > 0).then_some(gap)
    }

    fn believes(&mut self, gauge: &Gauge, reading: f64, expected: f64) -> bool {
        let possible = reading.abs() < UNEARTHLY && reading > gauge.floor() - gauge.small();
        // The outflow may leap when its inflow has, or may stay when that was false.
        let leaps = |from: f64| gauge.is_leap(from, reading, (self.age + 1).min(36));
        if possible && (self.age == NEVER || !leaps(expected) || !leaps(self.back(0))) {
            return true;
        }
        let earlier = self.doubted.filter(|doubted| doubted.age <= self.age);
        let run = earlier.map_or(1, |earlier| (earlier.run + 1).min(NEVER));
        let goes_on = |earlier: Doubted| {
            earlier.flow != reading && (earlier.flow > expected) == (reading > expected)
        };
        let reasonable = gauge.excess(reading) < 5.0 && reading != 0.0;
        if possible && reasonable && earlier.is_some_and(goes_on) {
            self.doubted = None;
            return true;
        }
        let flow = reading.clamp(-f64::MAX, f64::MAX);
        self.doubted = Some(Doubted { flow, age: 0, run });
        possible && run >= DOUBTFUL_RUN
    }
}

/// Drops the oldest of `window` and adds `newest`.
pub(crate) fn shift(window: &mut [f64], newest: f64) {
    window.copy_within(1.., 0);
    window[window.len() - 1] = newest;
}

/// Draws a line through a `gap` of steps before the last of `window`, or holds the last value if the
/// gap began before the window.
pub(crate) fn bridge(window: &mut [f64], gap: usize) {
    let last = window.len() - 1;
    let (to, from) = (window[last], last.checked_sub(gap + 1).map(|at| window[at]));
    for back in 1..=gap.min(last) {
        window[last - back] = to + (from.unwrap_or(to) - to) * back as f64 / (gap + 1) as f64;
    }
}
