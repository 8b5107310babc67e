//! The recent flows of one gauge, screened as they come.

use serde::{Deserialize, Serialize};

use crate::gauge::{Gauge, UNEARTHLY};
use crate::numbers::finite;

/// Ages stop counting here.
pub(crate) const NEVER: usize = 1 << 30;

/// A leap that nothing else confirms, such as a stuck code, is believed after this many readings.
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

    /// Moves on one step, to `reading` if it is believed and otherwise to `expected`. Any rise up
    /// to `explained` is believed.
    ///
    /// If the reading ends a gap, returns its steps, which the caller then fills.
    pub fn push(
        &mut self,
        gauge: &Gauge,
        reading: f64,
        expected: f64,
        explained: f64,
    ) -> Option<usize> {
        if let Some(doubted) = &mut self.doubted {
            doubted.age = (doubted.age + 1).min(NEVER);
        }
        let believed = !reading.is_nan() && self.believes(gauge, reading, expected, explained);
        shift(
            &mut self.flow,
            gauge.possible(if believed { reading } else { expected }),
        );
        let gap = self.age;
        self.age = if believed { 0 } else { (gap + 1).min(NEVER) };
        (believed && gap > 0).then_some(gap)
    }

    fn believes(&mut self, gauge: &Gauge, reading: f64, expected: f64, explained: f64) -> bool {
        let possible = reading.abs() < UNEARTHLY && reading > gauge.floor() - gauge.small();
        let last = self.back(0);
        // The outflow may leap when its inflow has, or may stay when that was false.
        let leaps = |from: f64| gauge.is_leap(from, reading, (self.age + 1).min(36));
        let is_explained = (last..=explained).contains(&reading);
        let keeps_rising = reading > last
            && last > self.back(1)
            && gauge.log_step(last, reading) < 1.5 * gauge.log_step(self.back(1), last);
        let is_usual = self.age == NEVER || !leaps(expected) || !leaps(last);
        if possible && (is_usual || is_explained || keeps_rising) {
            return true;
        }
        let earlier = self.doubted.filter(|doubted| doubted.age <= self.age);
        let run = earlier.map_or(1, |earlier| (earlier.run + 1).min(NEVER));
        let confirms = |earlier: Doubted| {
            let same_way = (earlier.flow > expected) == (reading > expected) && reading > 0.0;
            // A flood goes on changing fast, and a gate that has opened holds a plausible flow.
            let is_flood = gauge.log_step(earlier.flow, reading) > 0.1
                && gauge.size(earlier.flow) < 30.0 * gauge.size(last)
                && gauge.size(reading) < 10.0 * gauge.size(earlier.flow);
            let is_gate = run >= 3 && earlier.flow != reading && gauge.excess(reading) < 5.0;
            same_way && (is_flood || is_gate)
        };
        if possible && earlier.is_some_and(confirms) {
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
