//! The recent values of one series, screened as they come.

use super::fault::{DATUM_READINGS, Fault, is_unit_factor, isolated_step};
use super::gauge::Gauge;
use super::identity::Quantity;
use super::stillness::Stillness;
use crate::constants::{NEVER, UNEARTHLY};
use crate::numbers::finite;

/// A leap that nothing confirms, but that the river could make, is believed after so many readings.
pub(crate) const DOUBTFUL_RUN: usize = 6;

/// So many readings of a doubted run are kept, to follow down the river in case they are true.
pub(crate) const DOUBTED_KEPT: usize = 64;

/// A stretch that looks like another unit, but lies in the fitted range, is believed after two weeks.
const UNIT_PATIENCE_HOURS: f64 = 14.0 * 24.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ScreenedSeries {
    /// Working values, oldest first, with estimates where no reading was believed.
    pub values: Vec<f64>,
    pub standing: Standing,
}

/// How far a series can be relied on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Standing {
    /// Steps since the last reading that was believed.
    pub age: usize,
    pub doubted: Option<Doubted>,
    /// The steps of the gap that weighs most, and the steps since it ended.
    pub gap: Option<(usize, usize)>,
    pub stillness: Stillness,
    pub datum: Datum,
}

/// The latest reading that was set aside.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Doubted {
    pub value: f64,
    pub age: usize,
    /// How many like it have come in a row.
    pub run: usize,
    pub fault: Fault,
    /// The latest of those, oldest first.
    pub readings: Vec<f64>,
}

/// Where the zero of a level gauge stands, in working values.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Datum {
    /// What moves since the fit have added to the readings.
    pub moved: f64,
    /// The level before the last of them, less the tide.
    pub before: f64,
    /// What moves that the fit knew of have yet to add.
    pub to_move: f64,
    /// The latest readings in a row, less the tide.
    pub readings: Vec<f64>,
}

impl Datum {
    fn add(&mut self, step: f64, before: f64) {
        (self.moved, self.before) = (self.moved + step, before);
        self.readings.clear();
    }

    /// What the readings stand above the values that the forecaster works on.
    pub fn offset(&self) -> f64 {
        self.moved - self.to_move
    }
}

/// What is known of a river gauge before it is read.
#[derive(Clone, Copy)]
pub(crate) struct Expectation {
    pub value: f64,
    /// Any rise up to this is explained by the water above.
    pub explained: f64,
    pub tide: f64,
    pub step_hours: f64,
}

/// What a reading did to the values before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Revision {
    None,
    /// It ended a gap of so many steps, which the caller fills.
    GapEnded(usize),
    /// It showed that so many before it were stuck, which the caller may replace.
    WereStuck(usize),
    /// It showed that the zero had moved, and the values are corrected.
    DatumMoved,
}

impl Standing {
    /// The doubted run that goes on, or that nothing has been believed since.
    pub fn open_doubt(&self) -> Option<&Doubted> {
        self.doubted.as_ref().filter(|it| it.age <= self.age)
    }

    fn is_stuck(&self, gauge: &Gauge) -> bool {
        let was_stuck = self.open_doubt().is_some_and(|it| it.fault == Fault::Stuck);
        self.stillness.is_stuck(gauge, was_stuck)
    }

    /// Lets a step pass without a reading or an estimate.
    pub fn sleep(&mut self) {
        self.grow_older();
        self.age = (self.age + 1).min(NEVER);
    }

    fn grow_older(&mut self) {
        let doubted = self.doubted.iter_mut().map(|it| &mut it.age);
        for age in doubted.chain(self.gap.iter_mut().map(|gap| &mut gap.1)) {
            *age = (*age + 1).min(NEVER);
        }
    }

    fn doubt(&mut self, reading: f64, fault: Fault) -> usize {
        let value = reading.clamp(-f64::MAX, f64::MAX);
        let earlier = self.doubted.take().filter(|it| it.age <= self.age);
        let (run, mut readings) = earlier.map_or((0, Vec::new()), |it| (it.run, it.readings));
        readings.drain(..(readings.len() + 1).saturating_sub(DOUBTED_KEPT));
        readings.push(value);
        let run = (run + 1).min(NEVER);
        self.doubted = Some(Doubted {
            value,
            age: 0,
            run,
            fault,
            readings,
        });
        run
    }
}

impl ScreenedSeries {
    pub fn unread(value: f64, len: usize) -> Self {
        let standing = Standing {
            age: NEVER,
            doubted: None,
            gap: None,
            stillness: Stillness::default(),
            datum: Datum::default(),
        };
        let values = vec![value; len];
        Self { values, standing }
    }

    pub fn is_sound(&self, len: usize) -> bool {
        let Standing {
            age,
            doubted,
            gap,
            stillness,
            datum,
        } = &self.standing;
        let counts =
            |it: &Doubted| it.age.max(it.run) <= NEVER && it.readings.len() <= DOUBTED_KEPT;
        (*age).max(stillness.repeats) <= NEVER
            && doubted.as_ref().is_none_or(counts)
            && gap.is_none_or(|gap| gap.0.max(gap.1) <= NEVER)
            && datum.readings.len() <= DATUM_READINGS
            && self.values.len() == len
            && finite(&self.values)
    }

    /// The value `steps` ago.
    pub fn back(&self, steps: usize) -> f64 {
        self.values[self.values.len() - 1 - steps]
    }

    /// Moves a river gauge on one step, to its working `reading` if that is believed.
    pub fn push(&mut self, gauge: &Gauge, reading: f64, expected: Expectation) -> Revision {
        self.standing.grow_older();
        let mut reading = reading - self.standing.datum.offset();
        let explained_rise = expected.explained - self.back(0);
        let mut moved = self.datum_move(gauge, reading - expected.tide, explained_rise);
        reading -= moved.unwrap_or(0.0);
        let believed = !reading.is_nan() && {
            self.standing.stillness.read(gauge, reading);
            moved.is_some() || self.believes(gauge, reading, expected)
        };
        // A level that leapt, and then neither came back nor behaved like a flood, has a new zero.
        if let Some(doubted) = self
            .standing
            .doubted
            .take_if(|it| believed && it.age == 0 && gauge.is_level())
        {
            let before = self.back((doubted.run - 1).min(self.values.len() - 1));
            let step = doubted.readings[0] - before;
            self.standing.datum.add(step, before - expected.tide);
            (reading, moved) = (reading - step, Some(step));
        }
        let value = if believed { reading } else { expected.value };
        match self.close_step(gauge.possible(value), believed) {
            Revision::None if moved.is_some() => Revision::DatumMoved,
            revision => revision,
        }
    }

    /// Whether a `reading` of the weather is believed. [`close_step`](Self::close_step) must follow.
    pub fn admits_weather(&mut self, gauge: &Gauge, reading: f64, step_hours: f64) -> bool {
        self.standing.grow_older();
        if reading.is_nan() {
            return false;
        }
        let fault = if gauge.quantity().admits(reading, step_hours) {
            self.standing.stillness.read(gauge, reading);
            let is_stuck = gauge.quantity() == Quantity::Rain && self.standing.is_stuck(gauge);
            is_stuck.then_some(Fault::Stuck)
        } else {
            Some(Fault::Impossible)
        };
        fault.map(|it| self.standing.doubt(reading, it)).is_none()
    }

    /// Adds the step's `value`: the reading if it was `believed`, or else what stands in for it.
    pub fn close_step(&mut self, value: f64, believed: bool) -> Revision {
        shift(&mut self.values, value);
        let standing = &mut self.standing;
        let before = standing.age;
        standing.age = if believed { 0 } else { (before + 1).min(NEVER) };
        let is_newly_stuck = |it: &Doubted| (it.fault, it.age, before) == (Fault::Stuck, 0, 0);
        if standing.doubted.as_ref().is_some_and(is_newly_stuck) {
            standing.age = standing.stillness.repeats;
            return Revision::WereStuck(standing.age);
        }
        if !believed || before == 0 {
            return Revision::None;
        }
        let outweighs = |(steps, since): (usize, usize)| 2 * before + since >= 2 * steps;
        if before < NEVER && standing.gap.is_none_or(outweighs) {
            standing.gap = Some((before, 0));
        }
        Revision::GapEnded(before)
    }

    /// Allows for a move of the zero that this reading, less the tide, confirms.
    fn datum_move(&mut self, gauge: &Gauge, reading: f64, explained_rise: f64) -> Option<f64> {
        let Standing { age, datum, .. } = &mut self.standing;
        if !gauge.is_level() || reading.is_nan() || reading.abs() >= UNEARTHLY {
            datum.readings.clear();
            return None;
        }
        // What was taken for a move was a sudden flood, if the readings have come most of the way back.
        if datum.moved > 0.0 && reading < datum.before - 0.75 * datum.moved {
            let step = -std::mem::take(&mut datum.moved);
            self.values.iter_mut().for_each(|value| *value -= step);
            datum.readings.clear();
            return Some(step);
        }
        let surplus = (datum.readings.len() + 1).saturating_sub(DATUM_READINGS);
        datum.readings.drain(..surplus);
        datum.readings.push(reading);
        let limit = gauge.habits.most_isolated_step;
        let &[_, earlier, before, first, second, third] = &datum.readings[..] else {
            return None;
        };
        // No river falls like that, so it need not be calm around.
        let stays_down =
            (second - first).abs().max((third - second).abs()) < 0.5 * (before - first);
        let fall = (stays_down && is_leap(gauge, before, first, 1))
            .then_some(first - before - (before - earlier));
        let step = isolated_step(&datum.readings).or(fall)?;
        let is_code = first == second && second == third && is_leap(gauge, before, first, 1);
        if is_code || (-limit..=limit.max(explained_rise)).contains(&step) {
            return None;
        }
        // A zero that is put back leaves only the error of measuring both moves.
        let is_back = (datum.moved + step).abs() < 0.5 * limit;
        let step = if is_back { -datum.moved } else { step };
        datum.add(step, before);
        // The two readings since the move were believed, unless they were leaps.
        let believed = self.values.iter_mut().rev().take(2).skip(*age);
        believed.for_each(|value| *value -= step);
        self.standing.doubted = None;
        Some(step)
    }

    fn believes(&mut self, gauge: &Gauge, reading: f64, expected: Expectation) -> bool {
        let Some(fault) = self.fault(gauge, reading, expected) else {
            return true;
        };
        let confirms = |earlier: &Doubted| {
            // A fall is never confirmed, as a false one would be a false all-clear.
            let is_rise = earlier.value.min(reading) > expected.value;
            // A flood goes on changing fast, and a gate that has opened holds a plausible flow.
            let is_flood = gauge.log_step(earlier.value, reading) > 0.1
                && gauge.size(earlier.value) < 30.0 * gauge.size(self.back(0))
                && gauge.size(reading) < 10.0 * gauge.size(earlier.value);
            let is_gate =
                earlier.run >= 2 && earlier.value != reading && gauge.excess(reading) < 5.0;
            is_rise && (is_flood || (is_gate && !gauge.is_level()))
        };
        let earlier = self.standing.open_doubt();
        if fault == Fault::Spike && earlier.is_some_and(confirms) {
            self.standing.doubted = None;
            return true;
        }
        // A value that repeats outside the record's range is a code, however long it lasts.
        let is_code = self.standing.stillness.repeats > 0
            && !(gauge.lowest..=gauge.highest).contains(&reading);
        let run = self.standing.doubt(reading, fault);
        fault == Fault::Spike && run >= DOUBTFUL_RUN && !is_code
    }

    fn fault(&self, gauge: &Gauge, reading: f64, expected: Expectation) -> Option<Fault> {
        if reading.abs() >= UNEARTHLY || reading <= gauge.floor() - gauge.small() {
            return Some(Fault::Impossible);
        }
        if self.standing.age == NEVER {
            return None;
        }
        if let Some(fault) = self.misscaled(gauge, reading, expected) {
            return Some(fault);
        }
        let last = self.back(0);
        // The outflow may leap when its inflow has, or may stay when that was false.
        let leaps = |from: f64| is_leap(gauge, from, reading, self.standing.age + 1);
        let is_explained = (last..=expected.explained).contains(&reading);
        let keeps_rising = reading > last
            && last > self.back(1)
            && gauge.log_step(last, reading) < 1.5 * gauge.log_step(self.back(1), last);
        // Time alone makes neither a code nor a false fall true.
        let goes_on = |it: &Doubted| {
            let stays_down =
                it.value < last && reading < 0.5 * (it.value + expected.value.min(last));
            it.fault == Fault::Spike && (it.value == reading || stays_down)
        };
        let is_usual = !self.standing.open_doubt().is_some_and(goes_on)
            && (!leaps(expected.value) || !leaps(last));
        if self.standing.is_stuck(gauge) {
            return Some(Fault::Stuck);
        }
        (!(is_usual || is_explained || keeps_rising)).then_some(Fault::Spike)
    }

    /// A flow that is zero, or many times too low or high, and stays so.
    fn misscaled(&self, gauge: &Gauge, reading: f64, expected: Expectation) -> Option<Fault> {
        if gauge.is_level() || gauge.reverses() {
            return None;
        }
        let fault = if reading <= 0.0 {
            Fault::Zero
        } else {
            Fault::Unit
        };
        let (last, age) = (self.back(0), self.standing.age);
        let is_flowing = last.min(expected.value) > gauge.small();
        let is_open = |it: &&Doubted| matches!(it.fault, Fault::Zero | Fault::Unit);
        if let Some(earlier) = self.standing.open_doubt().filter(is_open) {
            // A low stretch may hide a flood, which seldom grows fivefold in a step. A high one that
            // changes by half may be a flood itself.
            let most = if earlier.value > expected.value {
                1.5
            } else {
                5.0
            };
            let is_alike = (earlier.value / most..=earlier.value * most).contains(&reading);
            let is_apart = !(0.5 * expected.value..=2.0 * expected.value).contains(&reading);
            let is_recent = (earlier.run as f64) * expected.step_hours < UNIT_PATIENCE_HOURS;
            let is_in_range = (gauge.lowest..=gauge.highest).contains(&reading);
            let goes_on = is_alike && (is_apart || reading <= 0.0) && (is_recent || !is_in_range);
            if goes_on {
                return Some(fault);
            }
        }
        let is_collapse = reading < 0.1 * last.min(expected.value)
            && (reading < 0.1 * gauge.lowest || is_leap(gauge, last, reading, age + 1));
        let is_conversion = reading > last.max(expected.explained)
            && is_unit_factor((reading / last).powf(gauge.conversion.exponent.recip()))
            && gauge.log_step(last, reading) > 1.25 * gauge.largest_log_step;
        (is_flowing && (is_collapse || is_conversion)).then_some(fault)
    }
}

/// Whether a change within `steps` is far beyond any that the gauge has shown.
fn is_leap(gauge: &Gauge, from: f64, to: f64, steps: usize) -> bool {
    // Changes add up like a random walk, until the river has forgotten where it was.
    let allowance = (steps.min(36) as f64).sqrt();
    let log_step = gauge.log_step(from, to) / allowance;
    let step = (to - from).abs() / allowance;
    // A short record has shown little, so small changes always pass.
    let (least, least_fall) = if gauge.is_level() {
        (0.25, 0.1)
    } else {
        (0.5, 0.25)
    };
    // One violent storm in the record must not excuse every reading.
    let is_beyond = log_step > 1.5 * gauge.largest_log_step || step > 3.0 * gauge.largest_step;
    // Rivers fall more slowly than they rise, and a false fall is a false all-clear.
    let fall = (gauge.screening(from) - gauge.screening(to)) / steps as f64;
    (log_step > least && is_beyond) || fall > (2.0 * gauge.habits.largest_fall).max(least_fall)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::gauge::tests::waving;

    fn after(quantity: Quantity, readings: &[f64]) -> ScreenedSeries {
        let (mut gauge, mut series) = (waving(quantity), ScreenedSeries::unread(100.0, 8));
        gauge.habits.most_isolated_step = 5.0;
        for &reading in [100.0, 101.0, 100.0].iter().chain(readings) {
            let expected = Expectation {
                value: series.back(0),
                explained: 0.0,
                tide: 0.0,
                step_hours: 1.0,
            };
            series.push(&gauge, reading, expected);
        }
        series
    }

    fn verdict(readings: &[f64]) -> (usize, Option<Fault>) {
        let standing = after(Quantity::Flow, readings).standing;
        (standing.age, standing.open_doubt().map(|it| it.fault))
    }

    #[test]
    fn zeros_codes_and_other_units_are_never_believed_for_lasting() {
        let wobbling = |scale: f64| (0..60).map(move |at| scale * f64::from(100 + at % 3));
        assert_eq!(verdict(&[0.0; 60]), (60, Some(Fault::Zero)));
        assert_eq!(verdict(&[999.0; 60]), (60, Some(Fault::Spike)));
        for scale in [35.3, 1e-3, 1.0 / 35.3] {
            let readings: Vec<f64> = wobbling(scale).collect();
            assert_eq!(verdict(&readings), (60, Some(Fault::Unit)));
            assert_eq!(verdict(&[readings, vec![104.0]].concat()), (0, None));
        }
    }

    #[test]
    fn a_fall_that_no_river_makes_stays_in_doubt() {
        assert_eq!(verdict(&[40.0, 41.0, 50.0, 52.0]), (4, Some(Fault::Spike)));
        let series = after(Quantity::Level, &[40.0, 52.0, 66.0]);
        assert_eq!(
            (series.standing.datum.moved, series.back(0)),
            (-59.0, 125.0)
        );
    }

    #[test]
    fn a_leap_that_goes_on_rising_is_a_flood() {
        assert_eq!(verdict(&[400.0]), (1, Some(Fault::Spike)));
        assert_eq!(verdict(&[400.0, 600.0]), (0, None));
    }

    #[test]
    fn a_moved_zero_is_taken_out_whether_or_not_it_was_a_leap() {
        for step in [10.0, -10.0, 500.0] {
            let series = after(Quantity::Level, &[100.0 + step, 101.0 + step, 100.0 + step]);
            assert_eq!((series.standing.datum.moved, series.back(0)), (step, 100.0));
            assert!(series.values.iter().all(|it| (it - 100.0).abs() <= 1.0));
        }
    }
}
