//! Dates and times along an axis, on the clock of the user's file.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use reachcast::gauges::{Axis, Clock};

use super::ticks::{Tick, hour_step, multiples, numbers, round_step};
use crate::words::trimmed;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const MONTH: f64 = 30.44 * DAY;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The time at a position of `axis` in words, such as `14 Mar 2021 06:00` or `30 h`.
pub fn when(axis: &Axis, position: f64) -> String {
    let time = civil(wall(axis, position));
    match (axis.clock(), time) {
        (Clock::Elapsed, _) => {
            let (unit, seconds) = elapsed_unit(axis);
            format!("{}\u{a0}{unit}", trimmed(wall(axis, position) / seconds, 3))
        }
        (_, None) => axis.label_at(position),
        (Clock::Dates, Some(time)) => spelled(time, "%-d %b %Y"),
        (_, Some(time)) if time.second() == 0 => spelled(time, "%-d %b %Y %H:%M"),
        (_, Some(time)) => spelled(time, "%-d %b %Y %H:%M:%S"),
    }
}

/// The offset of the clock at an index, such as `UTC-04:00`; nothing if the times have no zone.
pub fn zone(axis: &Axis, index: i64) -> String {
    let minutes = axis.offset_seconds(index) / 60;
    let sign = if minutes < 0 { '-' } else { '+' };
    match (axis.clock(), minutes.abs()) {
        (Clock::Zoned, 0) => "UTC".to_owned(),
        (Clock::Zoned, minutes) => format!("UTC{sign}{:02}:{:02}", minutes / 60, minutes % 60),
        _ => String::new(),
    }
}

/// What the axis is called, where its ticks do not say all.
pub(super) fn title(axis: &Axis) -> String {
    match axis.zone().map(ToString::to_string) {
        _ if axis.clock() == Clock::Elapsed => format!("Time ({})", elapsed_unit(axis).0),
        Some(zone) if zone.starts_with(['+', '-']) => format!("Time (UTC{zone})"),
        Some(zone) => format!("Time ({zone})"),
        None => String::new(),
    }
}

/// What the page's script needs to name a time, as JSON. Its x is zero at the first limit.
pub(super) fn for_script(axis: &Axis, [first, last]: [f64; 2]) -> String {
    let step = axis.step().seconds();
    if axis.clock() == Clock::Elapsed {
        let (unit, seconds) = elapsed_unit(axis);
        let (origin, step) = (wall(axis, first) / seconds, step / seconds);
        return format!(r#"{{"origin":{origin},"step":{step},"unit":"{unit}"}}"#);
    }
    let (first, last) = (first as i64, last as i64);
    let change = |index| format!("[{},{}]", axis.seconds(index), axis.offset_seconds(index));
    let mut offsets = vec![change(first)];
    // Clocks do not change and change back within a week.
    let week = (7.0 * DAY / step).ceil() as i64;
    for from in (first..last).step_by(week as usize) {
        let (to, before) = (last.min(from + week), axis.offset_seconds(from));
        if axis.offset_seconds(to) != before {
            offsets.extend(
                (from..=to)
                    .find(|&index| axis.offset_seconds(index) != before)
                    .map(change),
            );
        }
    }
    let (origin, dates) = (axis.seconds(first), axis.clock() == Clock::Dates);
    format!(
        r#"{{"origin":{origin},"step":{step},"dates":{dates},"offsets":[{}]}}"#,
        offsets.join(",")
    )
}

/// About `most` round times or fewer between two positions.
pub(super) fn ticks(axis: &Axis, limits: [f64; 2], most: f64) -> Vec<Tick> {
    let walls = limits.map(|position| wall(axis, position));
    let least = (limits[1] - limits[0]) * axis.step().seconds() / most;
    let mut ticks = match axis.clock() {
        Clock::Elapsed => {
            let (unit, seconds) = elapsed_unit(axis);
            let step = if unit == "h" {
                hour_step(least / HOUR)
            } else {
                round_step(least / seconds)
            };
            let mut ticks = numbers(step, walls.map(|wall| wall / seconds));
            ticks.iter_mut().for_each(|tick| tick.at *= seconds);
            ticks
        }
        Clock::Dates => calendar(walls, least.max(DAY)),
        _ => calendar(walls, least),
    };
    ticks.retain_mut(|tick| position(axis, tick.at).map(|at| tick.at = at).is_some());
    let mut last = String::new();
    for tick in &mut ticks {
        if std::mem::replace(&mut last, tick.context.clone()) == tick.context {
            tick.context.clear();
        }
    }
    // Two dates have no room side by side.
    if ticks.get(1).is_some_and(|second| second.context.len() > 4) {
        ticks[0].context.clear();
    }
    ticks
}

/// Ticks at wall-clock seconds, at least `least` seconds apart.
fn calendar(walls: [f64; 2], least: f64) -> Vec<Tick> {
    let minutes = [
        1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 180.0, 360.0, 720.0,
    ];
    let seconds = [1.0, 5.0, 15.0, 30.0]
        .into_iter()
        .chain(minutes.map(|count| count * 60.0));
    let mut even = seconds.chain([1.0, 2.0, 3.0, 4.0, 7.0, 14.0].map(|count| count * DAY));
    let (times, [label, context]): (Vec<f64>, _) = match even.find(|step| *step >= least) {
        Some(step @ ..60.0) => (multiples(step, walls).collect(), ["%H:%M:%S", "%-d %b %Y"]),
        Some(step @ ..DAY) => (multiples(step, walls).collect(), ["%H:%M", "%-d %b %Y"]),
        Some(step) => (multiples(step, walls).collect(), ["%-d %b", "%Y"]),
        None => match [1.0, 2.0, 3.0, 4.0, 6.0]
            .into_iter()
            .find(|step| step * MONTH >= least)
        {
            Some(step) => (months(walls, step), ["%b", "%Y"]),
            None => (
                months(walls, 12.0 * round_step(least / MONTH / 12.0).max(1.0)),
                ["%Y", ""],
            ),
        },
    };
    let tick = |at: f64| {
        let [label, context] =
            [label, context].map(|pattern| civil(at).map(|time| spelled(time, pattern)));
        Some(Tick {
            at,
            label: label?,
            context: context?,
        })
    };
    times.into_iter().filter_map(tick).collect()
}

/// The first moment of every `step`th month.
fn months(walls: [f64; 2], step: f64) -> Vec<f64> {
    let month = |wall| {
        civil(wall).map_or(f64::NAN, |time| {
            12.0 * f64::from(time.year()) + f64::from(time.month() - 1)
        })
    };
    let start = |month: f64| {
        let time = DateTime::new(
            month.div_euclid(12.0) as i16,
            month.rem_euclid(12.0) as i8 + 1,
            1,
            0,
            0,
            0,
            0,
        );
        Some(time.ok()?.duration_since(EPOCH).as_secs_f64())
    };
    let starts = multiples(step, walls.map(month)).filter_map(start);
    starts.filter(|wall| *wall >= walls[0]).collect()
}

/// The seconds since 1970 that the file's clock shows at a position.
fn wall(axis: &Axis, position: f64) -> f64 {
    let index = position.floor();
    let part = (position - index) * axis.step().seconds();
    axis.seconds(index as i64) + axis.offset_seconds(index as i64) as f64 + part
}

/// The inverse of [`wall`]. A time that the clock skips has none.
fn position(axis: &Axis, target: f64) -> Option<f64> {
    let step = axis.step().seconds();
    let closer =
        |guess: &f64| Some(((guess + (target - wall(axis, *guess)) / step) * 1e6).round() / 1e6);
    let mut guesses = std::iter::successors(Some(0.0), closer).take(5).skip(1);
    guesses.find(|guess| (wall(axis, *guess) - target).abs() < 1e-5 * step)
}

fn civil(wall: f64) -> Option<DateTime> {
    EPOCH
        .checked_add(SignedDuration::from_secs(wall.round() as i64))
        .ok()
}

fn spelled(time: DateTime, pattern: &str) -> String {
    time.strftime(pattern).to_string()
}

fn elapsed_unit(axis: &Axis) -> (&'static str, f64) {
    match axis.step().seconds() {
        ..10.0 => ("s", 1.0),
        ..300.0 => ("min", 60.0),
        ..DAY => ("h", HOUR),
        _ => ("d", DAY),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hours from 00:00 UTC on 27 March 2021, the day before Europe's clocks went forward.
    fn berlin(len: usize) -> Axis {
        let axis = Axis::new(Clock::Zoned, 1_616_803_200_000_000, 3_600_000_000, len).unwrap();
        axis.in_zone("Europe/Berlin".parse().unwrap())
    }

    fn labels(axis: &Axis, limits: [f64; 2], most: f64) -> Vec<String> {
        let ticks = ticks(axis, limits, most).into_iter();
        ticks
            .map(|tick| {
                format!("{}: {} {}", tick.at, tick.label, tick.context)
                    .trim()
                    .to_owned()
            })
            .collect()
    }

    #[test]
    fn ticks_follow_the_local_clock_through_its_change() {
        let axis = berlin(100);
        assert_eq!(
            labels(&axis, [0.0, 72.0], 3.0),
            ["23: 28 Mar 2021", "46: 29 Mar", "70: 30 Mar"]
        );
        assert_eq!(
            labels(&axis, [23.0, 26.0], 3.0),
            [
                "23: 00:00 28 Mar 2021",
                "24: 01:00",
                "25: 03:00",
                "26: 04:00"
            ]
        );
        assert_eq!(when(&axis, 25.5), "28 Mar 2021 03:30");
        assert!(for_script(&axis, [0.0, 99.0]).ends_with("[[1616803200,3600],[1616893200,7200]]}"));
    }

    #[test]
    fn months_and_years_begin_on_their_first_day() {
        let axis = Axis::new(Clock::Dates, 0, 86_400_000_000, 11_000).unwrap();
        assert_eq!(
            labels(&axis, [300.0, 430.0], 5.0),
            [
                "304: Nov 1970",
                "334: Dec",
                "365: Jan 1971",
                "396: Feb",
                "424: Mar"
            ]
        );
        assert_eq!(
            labels(&axis, [1.0, 10_999.0], 4.0),
            ["3652: 1980", "7305: 1990", "10957: 2000"]
        );
    }

    #[test]
    fn elapsed_hours_come_in_parts_of_a_day() {
        let axis = Axis::elapsed(6.0, 22).unwrap();
        assert_eq!(
            labels(&axis, [0.0, 12.0], 4.0),
            ["0: 0", "4: 24", "8: 48", "12: 72"]
        );
    }
}
