//! Readings onto a grid of another step.

use super::own::Own;
use crate::time::DAY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Every reading lies on the grid.
    Whole,
    /// Readings that lie on the grid are kept.
    Pick,
    Interpolate,
    /// The mean over a step centred on each time, or over each day.
    Mean,
    /// The total over the step that ends at each time, or over each day.
    Sum,
}

/// How a record gets onto a grid.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub method: Method,
    /// Added to its times, to make them the grid's. It brings a mean to the middle of its period
    /// and a total to the end.
    pub shift: i64,
    pub own_step: i64,
    /// Whether the grid's times are days, each of which starts at its time.
    pub by_date: bool,
    /// Whether each value holds throughout its own step.
    pub is_mean: bool,
    /// Whether rows may lie any time apart, as in a schedule.
    pub has_no_gaps: bool,
}

impl Fit {
    pub fn new(own: &Own<'_>, method: Method, shift: i64, by_date: bool) -> Self {
        Self {
            method,
            shift,
            own_step: own.step,
            by_date,
            is_mean: own.is_mean() || (by_date && own.step % DAY == 0),
            has_no_gaps: false,
        }
    }

    /// The first and the last step that these times reach, of a grid through `origin`.
    pub fn range(self, times: &[i64], origin: i64, step: i64) -> Option<(i64, i64)> {
        let mut used = (times.iter().map(|time| time + self.shift - origin))
            .filter(|since| self.method != Method::Pick || since % step == 0);
        let first = used.next()?;
        let last = used.next_back().unwrap_or(first).div_euclid(step);
        let ceiling = |time: i64| (time + step - 1).div_euclid(step);
        let (first, last) = match self.method {
            Method::Mean if self.by_date => (first.div_euclid(step), last),
            Method::Sum if self.by_date => (ceiling(first - self.own_step), last - 1),
            Method::Sum => (ceiling(first - self.own_step) + 1, last),
            _ => (ceiling(first), last),
        };
        (first <= last).then_some((first, last))
    }
}

/// A stretch of time over which the value runs straight from one end to the other.
#[derive(Clone, Copy)]
struct Stretch {
    from: (i64, f64),
    to: (i64, f64),
}

impl Stretch {
    fn at(self, time: i64) -> f64 {
        let share = (time - self.from.0) as f64 / (self.to.0 - self.from.0) as f64;
        if self.from.1 == self.to.1 {
            self.from.1
        } else {
            self.from.1 * (1.0 - share) + self.to.1 * share
        }
    }
}

/// Fills `values`, which lie `step` apart from time zero, from ascending `readings`. Returns how
/// many are means that lack a part of their step.
pub fn resample(readings: &[(i64, f64)], fit: Fit, step: i64, values: &mut [f64]) -> usize {
    let interval = |row: usize| Some(readings.get(row + 1)?.0 - readings[row].0);
    let before = |row: usize| row.checked_sub(1).and_then(interval);
    // A longer interval is a gap, unless the gauge kept to it for a while.
    let is_unbroken = |row: usize| {
        interval(row).is_some_and(|own| {
            let kept = |other: Option<i64>| other == Some(own) && own <= 24 * fit.own_step;
            fit.has_no_gaps
                || 2 * own <= 3 * fit.own_step
                || own <= step
                || kept(interval(row + 1))
                || kept(before(row))
        })
    };
    let length = |interval: Option<i64>| match interval {
        Some(interval) if fit.has_no_gaps => interval,
        _ => interval.map_or(fit.own_step, |interval| interval.min(fit.own_step)),
    };
    let stretch = |row: usize| {
        let (time, value) = readings[row];
        let level = |from: i64, to: i64, value: f64| Stretch {
            from: (from, value),
            to: (to, value),
        };
        let stretch = match fit.method {
            Method::Sum => {
                let length = length(before(row));
                level(time - length, time, value * step as f64 / length as f64)
            }
            Method::Mean if fit.is_mean => level(
                time - length(before(row)) / 2,
                time + length(interval(row)) / 2,
                value,
            ),
            _ => Stretch {
                from: readings[row],
                to: readings[is_unbroken(row).then_some(row + 1)?],
            },
        };
        (!stretch.from.1.is_nan() && !stretch.to.1.is_nan()).then_some(stretch)
    };
    let stretches = (0..readings.len()).filter_map(stretch);
    let (first, last) = (readings[0].0, readings[readings.len() - 1].0);
    let mut windows = Windows {
        start: 0,
        step,
        record: (i64::MIN, i64::MAX),
        needed: 0.5,
        slack: 0,
    };
    match fit.method {
        Method::Sum => {
            (windows.start, windows.needed) = (if fit.by_date { 0 } else { -step }, 1.0);
            windows.average(stretches, values)
        }
        Method::Mean if fit.by_date => {
            // The last day of a record is whole without the reading of the next midnight.
            windows.slack = if fit.is_mean { 0 } else { fit.own_step };
            windows.average(stretches, values)
        }
        Method::Mean => {
            (windows.start, windows.record) = (-step / 2, (first, last));
            windows.average(stretches, values)
        }
        _ => {
            for stretch in stretches {
                let last = stretch.to.0.div_euclid(step).min(values.len() as i64);
                let indices = (stretch.from.0.div_euclid(step) + 1).max(0)..=last;
                indices.for_each(|index| set(values, index, stretch.at(index * step)));
            }
            let on_grid = readings.iter().filter(|(time, _)| time % step == 0);
            on_grid.for_each(|(time, value)| set(values, time / step, *value));
            0
        }
    }
}

fn set(values: &mut [f64], index: i64, value: f64) {
    if let Some(slot) = usize::try_from(index)
        .ok()
        .and_then(|index| values.get_mut(index))
    {
        *slot = value;
    }
}

/// The periods over which values are averaged.
struct Windows {
    /// Where the first begins.
    start: i64,
    step: i64,
    /// A window counts only as far as it lies between these times.
    record: (i64, i64),
    /// The share of a window that must be covered.
    needed: f64,
    /// So much may be lacking in a window that counts as whole.
    slack: i64,
}

impl Windows {
    /// Writes the mean of each window, and returns how many lack a part.
    fn average(self, stretches: impl Iterator<Item = Stretch>, values: &mut [f64]) -> usize {
        let Self {
            start,
            step,
            record,
            needed,
            slack,
        } = self;
        let end = start.saturating_add(step.saturating_mul(values.len() as i64));
        let mut partial = 0;
        // The window being summed: its index, its mean so far, and the time covered.
        let mut open = (i64::MIN, 0.0, 0);
        let mut close = |(index, mean, covered): (i64, f64, i64)| {
            if covered == 0 {
                return;
            }
            let from = start + index * step;
            let length = (from + step).min(record.1) - from.max(record.0);
            if covered as f64 >= needed * length as f64 {
                partial += usize::from(covered + slack < length);
                set(values, index, mean);
            }
        };
        for stretch in stretches {
            let mut from = stretch.from.0.max(start);
            while from < stretch.to.0.min(end) {
                let index = (from - start).div_euclid(step);
                let to = stretch.to.0.min(start + (index + 1) * step);
                if index != open.0 {
                    close(std::mem::replace(&mut open, (index, 0.0, 0)));
                }
                // A running mean keeps a steady flow steady to the bit.
                open.2 += to - from;
                let (mean, share) = (
                    0.5 * stretch.at(from) + 0.5 * stretch.at(to),
                    (to - from) as f64 / open.2 as f64,
                );
                open.1 += mean * share - open.1 * share;
                from = to;
            }
        }
        close(open);
        partial
    }
}
