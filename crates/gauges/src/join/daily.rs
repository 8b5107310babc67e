//! Records of one value a day, read at an hour that moves.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use crate::series::Rows;
use crate::time::{DAY, HOUR};
use crate::{Series, Settings};

/// An observer who comes every day does so within about this long of the usual hour.
const LEEWAY: i64 = 3 * HOUR;

/// The series, with the values of such records put at one hour of their own dates. Interpolating
/// between them would blend neighbouring days.
pub fn by_date<'a>(series: &'a [Series], settings: &Settings) -> Cow<'a, [Series]> {
    let mut all = Cow::Borrowed(series);
    if settings.step.is_some_and(|step| step.0 < DAY) {
        return all;
    }
    let mut moved = HashMap::new();
    for (at, one) in series.iter().enumerate() {
        let rows = moved
            .entry(Arc::as_ptr(&one.rows))
            .or_insert_with(|| at_one_hour(&one.rows).map(Arc::new));
        if let Some(rows) = rows {
            all.to_mut()[at].rows = rows.clone();
        }
    }
    all
}

fn at_one_hour(rows: &Rows) -> Option<Rows> {
    let is_daily = |interval: i64| (interval - DAY).abs() <= LEEWAY;
    let intervals = || rows.times.windows(2).map(|pair| pair[1] - pair[0]);
    (rows.frame.pattern().is_some() && is_daily(rows.step?)).then_some(())?;
    let row = intervals().position(|interval| interval % DAY != 0)? + 1;
    (2 * intervals().filter(|interval| is_daily(*interval)).count() >= rows.times.len())
        .then_some(())?;
    let mut known = Default::default();
    let days: Vec<i64> = (rows.times.iter())
        .map(|time| rows.frame.wall(*time, &mut known).0.div_euclid(DAY))
        .collect();
    days.is_sorted_by(|one, next| one < next).then_some(())?;
    let mut moved = rows.clone();
    moved.times = days
        .iter()
        .map(|day| rows.times[0] + (day - days[0]) * DAY)
        .collect();
    moved.step = Some(DAY);
    moved.warnings.push(format!(
        "{}: the hour of the daily readings moves, as at {}; each counts for its own date",
        rows.place(row),
        rows.frame.label(rows.times[row])
    ));
    Some(moved)
}
