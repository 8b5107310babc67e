//! What a station remembers of one of its gauges, beside what its forecaster does.

use std::ops::RangeInclusive;

use reachcast_gauges::{Axis, Column, FlowUnit, Quantity, Unit};

use crate::data::{Gauge, Role};

/// The settled readings that are kept: three weeks of hours, to notice revisions and to start
/// afresh from.
pub(crate) const EARLIER_STEPS: usize = 500;

/// A settled flow that differs by less than this share, or a level by less than so many metres, was
/// only rounded in another way.
const REVISION: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    /// Its name in the feed.
    pub column: String,
    /// As it is read, which for a rated level is not what the forecaster takes.
    pub quantity: Quantity,
    /// That of the latest feed. A state of format 1 has none until a feed states one.
    pub unit: Option<Unit>,
    /// The first that was known.
    pub first_unit: Option<Unit>,
    /// The first and the last time of each period that was withdrawn, in microseconds.
    pub ignored: Vec<[i64; 2]>,
    /// The forecaster's values up to the first step of the cycle, with NaN for a missing one.
    pub earlier: Vec<f64>,
}

impl Memory {
    pub fn new(column: &str, quantity: Quantity, unit: Option<Unit>) -> Self {
        Self {
            column: column.to_owned(),
            quantity,
            unit,
            first_unit: unit,
            ignored: Vec::new(),
            earlier: Vec::new(),
        }
    }

    /// The gauge, in this `role`, if it sends none of these `rows`.
    pub fn absent(&self, role: Role, rows: usize) -> Gauge {
        let unit = self.unit.or(self.quantity.base_unit());
        let unit = unit.unwrap_or(FlowUnit::default().into());
        let column = Column::new(&self.column, vec![f64::NAN; rows]);
        let column = column.with_quantity(self.quantity, unit);
        Gauge::of_column(role, &self.column, column).with_unit_stated(false)
    }

    /// Takes the unit that a feed states.
    pub fn follow(&mut self, read: &Gauge) {
        if read.is_unit_stated() {
            (self.quantity, self.unit) = (read.quantity(), Some(read.unit()));
            self.first_unit = self.first_unit.or(self.unit);
        }
    }

    /// The periods that were withdrawn, as steps of `axis`.
    pub fn ignored_steps(&self, axis: &Axis) -> impl Iterator<Item = RangeInclusive<i64>> {
        let (start, step) = (axis.microseconds(0), axis.step().microseconds());
        let nearest = move |time: i64| (time.saturating_sub(start) as f64 / step as f64).round();
        let periods = self.ignored.iter();
        periods.map(move |&[from, to]| nearest(from) as i64..=nearest(to) as i64)
    }

    /// Remembers that these steps of `axis` are withdrawn, and says whether that is new.
    pub fn ignore(&mut self, steps: &RangeInclusive<i64>, axis: &Axis) -> bool {
        let period = [steps.start(), steps.end()].map(|&step| axis.microseconds(step));
        let covers = |known: &[i64; 2]| known[0] <= period[0] && period[1] <= known[1];
        let is_new = !self.ignored.iter().any(covers);
        if is_new {
            self.ignored.push(period);
        }
        is_new
    }

    /// The settled values with their steps, if the cycle begins at step `open_from`.
    pub fn settled(&self, open_from: i64) -> impl Iterator<Item = (i64, f64)> {
        (open_from - self.earlier.len() as i64..).zip(self.earlier.iter().copied())
    }

    pub fn blank(&mut self, steps: &RangeInclusive<i64>, open_from: i64) {
        let first = open_from - self.earlier.len() as i64;
        for (step, value) in (first..).zip(&mut self.earlier) {
            if steps.contains(&step) {
                *value = f64::NAN;
            }
        }
    }

    /// Adds the first `steps` of the values that the cycle `held`, which it has now settled.
    pub fn settle(&mut self, held: &[f64], steps: usize) {
        let value = |at: usize| held.get(at).copied().unwrap_or(f64::NAN);
        let kept = steps.saturating_sub(EARLIER_STEPS)..steps;
        self.earlier.extend(kept.map(value));
        let old = self.earlier.len().saturating_sub(EARLIER_STEPS);
        let unread = self.earlier[old..].iter().take_while(|it| it.is_nan());
        self.earlier.drain(..old + unread.count());
    }

    /// The steps at which `fed`, whose first value is at step 0, is not what was settled.
    pub fn revised(&self, fed: &[f64], is_level: bool, open_from: i64) -> Vec<i64> {
        let differs = |&(step, settled): &(i64, f64)| {
            let new = usize::try_from(step).ok().and_then(|row| fed.get(row));
            let slack = REVISION * if is_level { 1.0 } else { settled.abs() };
            new.is_some_and(|new| {
                !new.is_nan() && (settled.is_nan() || (new - settled).abs() > slack)
            })
        };
        let revised = self.settled(open_from).filter(differs);
        revised.map(|(step, _)| step).collect()
    }
}
