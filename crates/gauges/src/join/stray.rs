//! A few rows whose times lie so far from the rest that the steps between would fill the memory.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Cause, and_more};
use crate::series::Rows;
use crate::{Error, Series, Span};

/// A shorter jump costs little, whatever it is: this is 228 years of hours, or 4 of minutes.
const LEAST_STEPS: i64 = 2_000_000;
/// A jump this many times as long as all the rest of the record is no season without readings.
const TIMES_THE_REST: i64 = 20;

/// The rows on the shorter side of such a jump, and what to say of them.
fn stray(rows: &Rows, step: i64) -> Option<(Range<usize>, String)> {
    let times = &rows.times;
    let span = times.last()? - times[0];
    if span / step < LEAST_STEPS {
        return None;
    }
    let after = (1..times.len()).max_by_key(|&row| times[row] - times[row - 1])?;
    let jump = times[after] - times[after - 1];
    let is_early = 2 * after < times.len();
    let (stray, own, other) = match is_early {
        true => (0..after, after - 1, after),
        false => (after..times.len(), after, after - 1),
    };
    let [time, neighbour] = [own, other].map(|row| rows.frame.label(times[row]));
    let reason = format!(
        "{time} lies {} steps of {} from {neighbour} and the rest of the record",
        jump / step,
        Span(step).in_words()
    );
    (times.len() > 2 && jump / TIMES_THE_REST > span - jump).then_some((stray, reason))
}

/// The series less their stray rows, if any has some.
///
/// # Errors
/// [`Cause::Limit`] instead, unless the reading `is_tolerant`.
pub fn without_strays(
    series: &[Series],
    step: i64,
    is_tolerant: bool,
) -> Result<Option<Vec<Series>>, Error> {
    let found = |one: &Series| Some((one.rows.clone(), stray(&one.rows, step)?));
    let Some((rows, (stray, reason))) = series.iter().find_map(found) else {
        return Ok(None);
    };
    let place = rows.place(stray.start);
    if !is_tolerant {
        let reason = format!("{reason}; mend the time, as a series has at most 50 million steps");
        return Err(place.refuse(Cause::Limit, reason));
    }
    let mut kept = (*rows).clone();
    kept.times.drain(stray.clone());
    if !kept.lines.is_empty() {
        kept.lines.drain(stray.clone());
    }
    let more = and_more(stray.len());
    (kept.warnings).push(format!("{place}: {reason}; it is left out{more}"));
    let (kept, mut series) = (Arc::new(kept), series.to_vec());
    for one in series
        .iter_mut()
        .filter(|one| Arc::ptr_eq(&one.rows, &rows))
    {
        Arc::make_mut(&mut one.values).drain(stray.clone());
        one.rows = kept.clone();
    }
    Ok(Some(series))
}
