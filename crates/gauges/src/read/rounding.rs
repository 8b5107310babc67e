//! The step of a record, and times that rounding has moved off it.

use std::collections::HashMap;

use crate::time::{Frame, HOUR, MINUTE, SECOND};

/// The step of these ascending times. Those that only rounding keeps from a grid are moved onto it.
pub fn settle_step(
    times: &mut [i64],
    frame: &Frame,
    slack: i64,
    declared: Option<i64>,
) -> Option<i64> {
    let fits = |times: &[i64], step: i64| {
        times
            .windows(2)
            .all(|pair| pair[1] - pair[0] == step || (pair[1] - pair[0]) % step == 0)
    };
    if let Some(step) = declared.filter(|step| fits(times, *step)) {
        return Some(step);
    }
    let step = commonest_interval(times)?;
    let whole = |times: &[i64]| times[0] % SECOND == 0 && step % SECOND == 0;
    match frame {
        // Two rounded times fit any step, so a rounder one is looked for all the same.
        Frame::Elapsed(_) if fits(times, step) && (whole(times) || times.len() > 9) => {
            return Some(step);
        }
        Frame::Elapsed(count) => snap_to_steps(times, step, slack, count.unit_microseconds),
        _ if fits(times, step) && whole(times) => return Some(step),
        _ if step >= MINUTE - 2 * slack && slack < MINUTE / 2 => snap_to_minutes(times, slack),
        _ => {}
    }
    commonest_interval(times)
}

/// Of intervals that are equally common the first counts, unless each stands only once.
fn commonest_interval(times: &[i64]) -> Option<i64> {
    let intervals = || times.windows(2).map(|pair| pair[1] - pair[0]);
    let first = intervals().next()?;
    if 2 * intervals().filter(|interval| *interval == first).count() > times.len() {
        return Some(first);
    }
    let mut counts: HashMap<i64, usize> = HashMap::new();
    intervals().for_each(|interval| *counts.entry(interval).or_default() += 1);
    match *counts.values().max()? {
        1 => intervals()
            .min()
            .filter(|least| intervals().all(|i| i % least == 0))
            .or(Some(first)),
        most => intervals().find(|interval| counts[interval] == most),
    }
}

fn nearest(time: i64, grain: i64) -> i64 {
    (time + grain / 2).div_euclid(grain) * grain
}

/// Spreadsheets keep times as fractions of a day, and so write 05:59:59.
fn snap_to_minutes(times: &mut [i64], slack: i64) {
    let snapped = |time: i64| {
        Some(nearest(time, MINUTE))
            .filter(|on| (on - time).abs() <= slack)
            .unwrap_or(time)
    };
    if times
        .windows(2)
        .all(|pair| snapped(pair[0]) < snapped(pair[1]))
    {
        times.iter_mut().for_each(|time| *time = snapped(*time));
    }
}

/// Finds the roundest grid, such as ten minutes for 0.167, 0.333, 0.5 hours, that has every time
/// within `slack`, or within the six digits that many programs print.
fn snap_to_steps(times: &mut [i64], rough_step: i64, slack: i64, unit: i64) {
    let (first, mut steps, mut step) = (times[0], 0.0, rough_step as f64);
    for pair in times.windows(2) {
        steps += ((pair[1] - pair[0]) as f64 / step).round().max(1.0);
        step = (pair[1] - first) as f64 / steps;
    }
    for grain in [HOUR, 5 * MINUTE, MINUTE, SECOND, 1000, 1] {
        let step = nearest(step.round() as i64, grain).max(grain);
        let origin = [nearest(first, step), nearest(first, grain)]
            .into_iter()
            .find(|on| (on - first).abs() <= slack + 1);
        let on_grid = |time: i64| origin.map(|origin| origin + nearest(time - origin, step));
        let explained = |time: &i64| {
            // A whole number of the unit is written exactly, however few the digits.
            let printed = |on: i64| {
                if on % unit == 0 {
                    0
                } else {
                    slack.max(time.abs() / 200_000)
                }
            };
            on_grid(*time).is_some_and(|on| {
                (on - time).abs() <= printed(on).min(step / 10) + step / 1_000_000 + 1
            })
        };
        if times.iter().all(explained)
            && times
                .windows(2)
                .all(|pair| on_grid(pair[0]) < on_grid(pair[1]))
        {
            times
                .iter_mut()
                .for_each(|time| *time = on_grid(*time).unwrap_or(*time));
            return;
        }
    }
}
