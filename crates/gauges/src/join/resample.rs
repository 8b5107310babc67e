//! Readings onto a grid of another step.

use super::grid::{Fit, Method};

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
    // A longer interval is a gap, unless the gauge kept to it for a while.
    let unbroken = |row: usize| {
        interval(row).filter(|own| {
            let kept = |other: Option<i64>| other == Some(*own) && *own <= 24 * fit.own_step;
            2 * own <= 3 * fit.own_step
                || *own <= step
                || (kept(interval(row + 1)) || kept(row.checked_sub(1).and_then(interval)))
        })
    };
    let stretch = |row: usize| {
        let (time, value) = readings[row];
        let level = |from: i64, to: i64, value: f64| Stretch {
            from: (from, value),
            to: (to, value),
        };
        let stretch = match fit.method {
            Method::DailyMean => level(
                time,
                time + unbroken(row)
                    .filter(|own| *own < step)
                    .unwrap_or(fit.own_step),
                value,
            ),
            Method::Sum => {
                let length = row
                    .checked_sub(1)
                    .and_then(interval)
                    .map_or(fit.own_step, |own| own.min(fit.own_step));
                level(time - length, time, value * step as f64 / length as f64)
            }
            _ => Stretch {
                from: readings[row],
                to: readings[unbroken(row).map(|_| row + 1)?],
            },
        };
        (!stretch.from.1.is_nan() && !stretch.to.1.is_nan()).then_some(stretch)
    };
    let stretches = (0..readings.len()).filter_map(stretch);
    let (first, last) = (readings[0].0, readings[readings.len() - 1].0);
    match fit.method {
        Method::DailyMean => average(stretches, (0, step), (i64::MIN, i64::MAX), 0.5, values),
        Method::Sum => average(stretches, (-step, step), (i64::MIN, i64::MAX), 1.0, values),
        Method::Mean => average(stretches, (-step / 2, step), (first, last), 0.5, values),
        _ => {
            for stretch in stretches {
                let indices = stretch.from.0.div_euclid(step) + 1..=stretch.to.0.div_euclid(step);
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

/// Means over windows one `step` long, the first of which begins at `start`. A window counts only
/// as far as it lies in `record`, and needs the share `needed` of that covered.
fn average(
    stretches: impl Iterator<Item = Stretch>,
    (start, step): (i64, i64),
    record: (i64, i64),
    needed: f64,
    values: &mut [f64],
) -> usize {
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
            partial += usize::from(covered < length);
            set(values, index, mean);
        }
    };
    for stretch in stretches {
        let mut from = stretch.from.0;
        while from < stretch.to.0 {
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
