//! Going on after the last row until the flood has passed.
//!
//! Its length must be known before a file is begun, so trial runs find it.

use reachcast_models::Model;

use super::inflows::Inflows;
use super::plan::Plan;
use crate::{Error, Watch};

/// A flood has passed a node when its flow stays this near its last, as a share of its range: with
/// `--drain`, and for a storm without.
const DRAINED: f64 = 1e-3;
const CUT_SHORT: f64 = 1e-2;
/// A first trial lasts so many times the longest way through the river, lest a lag pass for the end.
const TRAVEL_TIMES: f64 = 4.0;
const FEWEST_ROWS: usize = 32;
/// The flows that a trial may hold.
const MOST_VALUES: usize = 20_000_000;

/// Adds the rows that `--drain` asks for, or that the flood of a storm needs.
pub(super) fn extend(plan: &mut Plan, watch: Watch) -> Result<(), Error> {
    let (river, options) = (plan.river, plan.options);
    if !(options.drain || river.links.has_catchments()) {
        return Ok(());
    } else if river.stream.is_some() {
        return Err(Error::usage(
            "drain",
            "is for a design flood, not for inflows that are read as they are routed",
        ));
    }
    let (given, width) = (plan.inflows.axis.len(), river.nodes().len());
    let share = if options.drain { DRAINED } else { CUT_SHORT };
    let room = (MOST_VALUES / width).saturating_sub(given);
    let steps = TRAVEL_TIMES * longest_hours(plan) / river.axis.step_hours();
    let mut trial = (steps as usize).max(FEWEST_ROWS).min(room);
    let added = loop {
        plan.inflows = Inflows::new(river, options, trial)?;
        let (kept, mut rows) = (river.nodes().map(|node| plan.shown(node)), Vec::new());
        plan.route(kept.collect(), watch, &mut |more| {
            rows.extend_from_slice(more);
            Ok(())
        })?;
        let needed = (0..width)
            .map(|column| passed_after(&rows[column..], width, share))
            .max();
        let added = needed.unwrap_or(0).saturating_sub(given);
        if 2 * added < trial {
            break added;
        } else if trial == room {
            plan.warnings.push(format!(
                "the flood is not over after {trial} more rows, and is cut off there"
            ));
            break trial;
        }
        trial = (2 * trial).min(room);
    };
    if added > 0 && !options.drain {
        plan.warnings.push(format!("the flood is not over at the last row, so {added} rows are added, as if no more rain fell"));
    }
    plan.inflows = Inflows::new(river, options, added)?;
    Ok(())
}

/// The longest time that water takes from where it enters to an outlet.
fn longest_hours(plan: &Plan) -> f64 {
    let network = &plan.river.links.network;
    let catchments = plan
        .inflows
        .catchments
        .iter()
        .map(|(_, it)| it.travel_time_hours);
    let mut hours = vec![catchments.fold(0.0, f64::max); network.names().len()];
    for (from, to) in network.links() {
        for &(_, arm) in network.diversions().iter().filter(|it| it.0 == from) {
            hours[arm] = hours[from];
        }
        let own = plan.reaches.all[from]
            .0
            .as_ref()
            .map_or(0.0, Model::travel_time_hours);
        hours[to] = hours[to].max(hours[from] + own);
    }
    hours.into_iter().fold(0.0, f64::max)
}

/// The rows up to the first from which a series, every `stride`-th of `values`, has settled.
fn passed_after(values: &[f64], stride: usize, share: f64) -> usize {
    let flows = || values.iter().copied().step_by(stride);
    let range = flows().fold(f64::NAN, f64::max) - flows().fold(f64::NAN, f64::min);
    let last = flows().next_back().unwrap_or(f64::NAN);
    // A steady flow may differ in its last digits.
    let near = share * range + 1e-12 * last.abs();
    flows()
        .rposition(|flow| (flow - last).abs() > near)
        .map_or(0, |row| row + 2)
}
