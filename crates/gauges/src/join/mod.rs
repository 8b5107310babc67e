//! Series on one regular axis.

mod daily;
mod grid;
mod own;
mod resample;
mod sample;
mod stray;

use std::collections::HashSet;
use std::sync::Arc;

use grid::Grid;
use resample::{Fit, Method};

use crate::error::Cause;
use crate::{Axis, Column, Error, MAX_STEPS, Series, Settings, Table};

/// Puts `series` on one regular axis that covers all their periods, with NaN where one has no value.
///
/// The step is [`Settings::step`], or else the longest of their own. Times are written as the last
/// series writes them. Daily values are matched by their dates.
///
/// Resampling to a longer step keeps the volume: each value is the mean over a step centred on its
/// time, or over its day. Resampling to a shorter step interpolates, but not over a gap; a mean
/// stands at the middle of its [period](Series::period). Rain is added up or spread evenly.
///
/// # Errors
/// [`Error::File`] for a cell that is not a number, a time off the grid when no step is given,
/// times with a zone beside times without, or more than [`MAX_STEPS`] steps.
///
/// # Examples
/// ```
/// use reachcast_gauges::{GaugeFile, Settings, join};
///
/// let mut settings = Settings::default();
/// settings.step = Some("2h".parse()?);
/// let text = "time_h,q\n0,0\n1,0\n2,0\n3,8\n4,0\n5,0\n6,0\n";
/// let file = GaugeFile::from_bytes("pulse.csv", text.into(), &settings)?;
/// let table = join(file.series(), &settings)?;
/// assert_eq!(table.columns()[0].values(), [0.0, 2.0, 2.0, 0.0]);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
pub fn join(series: &[Series], settings: &Settings) -> Result<Table, Error> {
    series.iter().try_for_each(Series::check)?;
    let series = &*daily::by_date(series, settings);
    let grid = Grid::of(series, settings)?;
    if let Some(sound) = stray::without_strays(series, grid.step, settings.tolerant)? {
        return join(&sound, settings);
    }
    let fits = || series.iter().map(|one| grid.fit(one)).zip(series);
    let ranges = || {
        fits().filter_map(|(fit, one)| {
            Some((fit?.range(&one.rows.times, grid.origin, grid.step)?, one))
        })
    };
    let earliest = ranges().min_by_key(|(range, _)| range.0);
    let (Some(((first, _), early)), Some(((_, last), late))) =
        (earliest, ranges().max_by_key(|(range, _)| range.1))
    else {
        let reason = format!(
            "the record is shorter than one step of {}; give a shorter --step",
            crate::Span(grid.step).in_words()
        );
        return Err(grid.lead.place(0).refuse(Cause::OffGrid, reason));
    };
    let len = usize::try_from(last - first + 1).unwrap_or(usize::MAX);
    let readings: usize = series.iter().map(|one| one.values.len()).sum();
    let cells = len.saturating_mul(series.len());
    if len > MAX_STEPS || (cells > 2 * MAX_STEPS && cells / 50 > readings) {
        return Err(too_long(early, late, len, grid.step));
    }
    let start = grid.origin + first * grid.step;
    let mut table = Table::new(Axis::framed(
        &grid.header,
        &grid.frame,
        start - grid.offset,
        grid.step,
        len,
    )?);
    let mut warnings = grid.warnings.clone();
    for (fit, one) in fits() {
        let values = match fit {
            Some(fit) if fit.method == Method::Whole && one.values.len() == len => {
                one.values.clone()
            }
            _ => {
                let mut values = Vec::new();
                values
                    .try_reserve_exact(len)
                    .map_err(|_| too_long(early, late, len, grid.step))?;
                values.resize(len, f64::NAN);
                warnings.extend(fit.and_then(|fit| fill(one, fit, start, grid.step, &mut values)));
                Arc::new(values)
            }
        };
        table.push(Column::of(one, grid.period(one), values))?;
        warnings.extend(one.rows.warnings.iter().chain(&one.warnings).cloned());
        if warnings.len() > 1000 {
            keep_distinct(&mut warnings);
        }
    }
    keep_distinct(&mut warnings);
    table.warnings = warnings;
    Ok(table)
}

/// Columns of one file share its warnings, and a thousand gauges must not give a thousand.
fn keep_distinct(warnings: &mut Vec<String>) {
    const MOST: usize = 100;
    let mut seen = HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    if warnings.len() > MOST {
        warnings.truncate(MOST);
        warnings.push("there are more warnings than these".to_owned());
    }
}

/// Writes a series into `values`, whose first time is `start`, and returns a warning if one is due.
fn fill(series: &Series, fit: Fit, start: i64, step: i64, values: &mut [f64]) -> Option<String> {
    let readings = || {
        series
            .rows
            .times
            .iter()
            .map(|time| time + fit.shift - start)
            .zip(series.values.iter().copied())
    };
    if matches!(fit.method, Method::Whole | Method::Pick) {
        for (since, value) in readings().filter(|(since, _)| since % step == 0) {
            if let Some(slot) = values.get_mut((since / step) as usize) {
                *slot = value;
            }
        }
        return None;
    }
    let partial = resample::resample(&readings().collect::<Vec<_>>(), fit, step, values);
    let place = series.place();
    (partial > 0).then(|| {
        format!(
            "{place}: {partial} of the resampled values are means over only a part of their step"
        )
    })
}

fn too_long(early: &Series, late: &Series, len: usize, step: i64) -> Error {
    let (first, last) = (&early.rows, &late.rows);
    // The row beyond the widest jump is most likely the mistyped one.
    let jumps = last
        .times
        .windows(2)
        .enumerate()
        .max_by_key(|(_, pair)| pair[1] - pair[0]);
    let row = jumps.map_or(0, |(at, _)| {
        if at == 0 && last.times.len() > 3 {
            0
        } else {
            at + 1
        }
    });
    let reason = format!(
        "from {} to {} there are {len} steps of {}, too many for the limit of 50 million in a series or for the memory; mend the time, or give a longer --step",
        first.frame.label(first.times[0]),
        last.frame.label(last.times[last.times.len() - 1]),
        crate::Span(step).in_words(),
    );
    last.place(row).refuse(Cause::Limit, reason)
}
