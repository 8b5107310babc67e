//! What a channel or a reservoir knows beside its outflow.

use reachcast_gauges::{Column, Table};
use reachcast_models::Sampling;

use super::columns::{STAGE, STORAGE};
use super::summary::Summary;
use crate::gaps::Filled;
use crate::{Error, ModelFile};

/// Adds a reservoir's `storage_m3`, and unless `table` has a `stage`, its level or a channel's depth.
/// They are unknown where `routed` is. Returns the unit of a stage that it added.
///
/// The volume that left goes into `summary`: the storage tells it exactly, and the rows only nearly.
pub(super) fn add_columns<'a>(
    table: &mut Table,
    summary: &mut Summary,
    file: &'a ModelFile,
    filled: &Filled,
    routed: &[f64],
) -> Result<Option<&'a str>, Error> {
    let (model, pond) = (&file.model, file.model.table());
    let ([branch], [inflow], true) = (
        model.branches(),
        &filled.before(usize::MAX)[..],
        model.kind().is_surveyed(),
    ) else {
        return Ok(None);
    };
    let is_plain = (branch.lag_hours, branch.gain, model.offset()) == (0.0, 1.0, 0.0);
    // A channel's own depth is not that of a flow which is then delayed or added to.
    if pond.is_none() && !is_plain {
        return Ok(None);
    }
    let router = model.router(table.axis().step_hours(), file.sampling)?;
    let channel = &router.channels()[0];
    let mut state = channel.start(file.initial, inflow, &[], 0.0)?.state;
    let [mut stages, mut storages] = [(); 2].map(|()| vec![f64::NAN; routed.len()]);
    for (row, flow) in filled.span.clone().zip(inflow.chunks(1)) {
        if row > filled.span.start {
            channel.advance(&mut state, flow, &mut [0.0]);
        }
        if !routed[row].is_nan() {
            stages[row] = channel.stage(&state).unwrap_or(f64::NAN);
            storages[row] = channel.storage_m3(&state).unwrap_or(f64::NAN);
        }
    }
    if is_plain && file.sampling == Sampling::Linear {
        let stored_m3 = storages[filled.span.end - 1] - storages[filled.span.start];
        let released_m3 = summary
            .inflow_volume_m3
            .map(|entered| (entered - stored_m3).max(0.0));
        summary.outflow_volume_m3 = released_m3.filter(|_| stored_m3.is_finite());
    }
    let unit = pond.map_or(Some("m"), |pond| pond.stage_unit());
    let unit = unit.filter(|_| table.column(STAGE).is_none());
    if unit.is_some() {
        table.push(Column::new(STAGE, stages))?;
    }
    if pond.is_some() {
        table.push(Column::new(STORAGE, storages))?;
    }
    Ok(unit)
}
