//! What a forecaster on duty must be told about the gauges.

use reachcast_forecast::{Fault, Forecast, Status};
use reachcast_gauges::{Axis, Table};

use super::shown::Shown;
use super::timing::{hours, replay_steps};
use crate::data::Role;
use crate::text::four_digits;

/// `recent` ends and `times` starts at the issue time.
pub(super) fn of_gauges(
    shown: &[Shown],
    recent: &Table,
    found: &Forecast,
    times: &Axis,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for ((gauge, status), column) in shown.iter().zip(found.gauges()).zip(recent.columns()) {
        if !gauge.is_used {
            continue;
        }
        warnings.extend(silence(gauge, status, times));
        warnings.extend(doubt(gauge, status, times));
        if gauge.role != Role::Target {
            warnings.extend(gaps(gauge, column.values(), times));
        }
        if !gauge.role.is_weather() {
            warnings.extend(excursion(gauge, status, found));
        }
    }
    warnings
}

fn silence(gauge: &Shown, status: &Status, times: &Axis) -> Option<String> {
    let since = match status.age {
        Some(0) => return None,
        Some(age) => format!(
            "has had no usable reading since {} ({} h)",
            times.label(-(age as i64)),
            four_digits(hours(times, age))
        ),
        None => "has no reading at all".to_owned(),
    };
    let remedy = match gauge.role.is_weather() {
        true => "the forecast goes on without it",
        false => "it is estimated, and the band is wider",
    };
    Some(format!("`{}` {since}; {remedy}", gauge.column))
}

fn doubt(gauge: &Shown, status: &Status, times: &Axis) -> Option<String> {
    let replayed = replay_steps(times.step_hours());
    let (age, reading) = status.doubted.filter(|doubted| doubted.0 <= replayed)?;
    let (name, time) = (&gauge.column, times.label(-(age as i64)));
    let fault = status.fault.unwrap_or(Fault::Spike);
    let fate = match (fault, status.age == Some(0) && age == 0) {
        (Fault::Jump, _) => format!(
            "one step far beyond both its recent changes and the one-step band; it is used, and if it is false, --ignore {name}={time}..{time} withdraws it"
        ),
        (Fault::Datum, _) => {
            format!("which looks like {fault}; check the gauge and its thresholds, and --refit")
        }
        (_, true) => format!("which looks like {fault} but has lasted, and is now believed"),
        _ => format!("which looks like {fault} and was left out"),
    };
    let (figure, unit) = (gauge.figure(reading), gauge.unit);
    Some(format!("`{name}` read {figure} {unit} at {time}, {fate}"))
}

/// The gaps between a driver's readings within the replay.
fn gaps(gauge: &Shown, recent: &[f64], times: &Axis) -> Option<String> {
    let replayed = &recent[recent
        .len()
        .saturating_sub(replay_steps(times.step_hours()) + 1)..];
    let is_read = |value: &f64| !value.is_nan();
    let read = replayed.iter().position(is_read)?..replayed.iter().rposition(is_read)?;
    let count = replayed[read].iter().filter(|it| it.is_nan()).count();
    let remedy = match gauge.role {
        Role::Rain => "which are taken as unknown, not as dry",
        Role::Evaporation | Role::Temperature => return None,
        _ => "filled by interpolation",
    };
    let name = &gauge.column;
    (count > 0)
        .then(|| format!("`{name}` lacks {count} of its readings of the last three days, {remedy}"))
}

/// A gauge's present value, or the target's forecast, outside the range of the fit.
fn excursion(gauge: &Shown, status: &Status, found: &Forecast) -> Option<String> {
    let outside = |value: &f64| is_outside(*value, status.fitted);
    let coming = found.flows().iter().copied();
    let coming = coming.filter(|value| gauge.role == Role::Target && outside(value));
    let distance = |value: &f64| (value - status.flow).abs();
    let (verb, beyond) = match coming.max_by(|a, b| distance(a).total_cmp(&distance(b))) {
        Some(furthest) => ("is forecast at", furthest),
        None => ("is", Some(status.flow).filter(outside)?),
    };
    let [beyond, low, high] =
        [beyond, status.fitted[0], status.fitted[1]].map(|it| gauge.figure(it));
    Some(format!(
        "`{}` {verb} {beyond} {}, outside the range of {low} to {high} that the forecaster was fitted on; trust the forecast less",
        gauge.column, gauge.unit
    ))
}

/// Whether a value lies outside a range by more than rounding.
pub(super) fn is_outside(value: f64, [low, high]: [f64; 2]) -> bool {
    let slack = 1e-9 * (low.abs() + high.abs());
    value < low - slack || value > high + slack
}
