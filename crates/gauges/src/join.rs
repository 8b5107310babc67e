//! Series on one regular axis.

use crate::error::Cause;
use crate::{Axis, Column, Error, Series, Settings, Table};

/// Puts `series` on one regular axis that covers all their periods, with NaN where one has no value.
///
/// # Errors
/// [`Error::File`] for a faulty value or a time off the grid.
pub fn join(series: &[Series], settings: &Settings) -> Result<Table, Error> {
    let first = series
        .first()
        .ok_or_else(|| Error::axis("there is no series to join"))?;
    let times = || {
        series
            .iter()
            .flat_map(|s| s.rows.times.first().into_iter().chain(s.rows.times.last()))
    };
    let (start, end) = (*times().min().unwrap_or(&0), *times().max().unwrap_or(&0));
    let step = first
        .rows
        .step
        .or(settings.fallback_step.map(|step| step.0));
    let step = step.ok_or_else(|| first.place().refuse(Cause::Time, "one row shows no step"))?;
    let len = ((end - start) / step) as usize + 1;
    let mut table = Table::new(Axis::framed(
        &first.rows.header,
        &first.rows.frame,
        start,
        step,
        len,
    )?);
    for one in series {
        one.check()?;
        let mut values = vec![f64::NAN; len];
        for (row, time) in one.rows.times.iter().enumerate() {
            if (time - start) % step != 0 {
                return Err(one
                    .rows
                    .place(row)
                    .refuse(Cause::OffGrid, "this time is off the grid"));
            }
            values[((time - start) / step) as usize] = one.values[row];
        }
        let column = Column::shared(one.name.clone(), one.header.clone(), values.into());
        table.push(one.unit.into_iter().fold(column, Column::with_unit))?;
        table
            .warnings
            .extend(one.rows.warnings.iter().chain(&one.warnings).cloned());
    }
    Ok(table)
}
