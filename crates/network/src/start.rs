//! The river at the first time of a run.

use std::mem::take;

use rayon::prelude::*;
use reachcast_models::Error as ModelError;

use crate::balance::Meter;
use crate::flow::{Flow, Part};
use crate::piece::{Kept, Piece, Stop, admit, blame, divert};
use crate::reach::{Reach, Start};
use crate::routing::End;
use crate::state::NodeState;
use crate::{Error, Routing};

/// Fewer links than this are not worth a thread.
const SMALLEST_SHARE: usize = 32;

/// The pieces of `size` nodes, each with the first of its kept flows. `firsts` has the inflow of each
/// of the nodes `fed`.
pub(crate) fn pieces<'a>(
    routing: &'a Routing<'a>,
    size: usize,
    fed: &[usize],
    firsts: &[f64],
    saved: Option<&[&NodeState]>,
) -> Result<Vec<Piece<'a>>, Error> {
    let (network, count) = (routing.network, routing.given.len());
    let (mut inflows, mut is_kept) = (vec![None; count], vec![[false; 3]; count]);
    for (column, &node) in fed.iter().enumerate() {
        inflows[node] = Some((column, routing.part(node)));
    }
    (routing.kept.iter()).for_each(|&(node, end)| is_kept[node][end as usize] = true);
    let parts = parts(routing, &inflows);
    let prepare = |node: usize| {
        let model = routing.given[node].model?;
        Some(Reach::new(
            model,
            parts[node],
            routing.step_hours,
            routing.subdivides,
        ))
    };
    let (mut flows, mut pieces) = (vec![Flow::default(); count], Vec::new());
    for first in (0..count).step_by(size) {
        let nodes = (first..count.min(first + size)).into_par_iter();
        let reaches: Vec<_> = nodes.with_min_len(SMALLEST_SHARE).map(prepare).collect();
        let (mut stops, mut all_kept) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for (reach, node) in reaches.into_iter().zip(first..) {
            let (mut flow, mut kept) = (take(&mut flows[node]), Kept::default());
            let mut keep = |end: End, flow: &Flow| {
                kept[end as usize] = is_kept[node][end as usize].then(|| vec![flow.total(0)]);
            };
            let entering = inflows[node].map_or(0.0, |(column, _)| firsts[column]);
            if let Some((_, part)) = inflows[node] {
                flow.add(part, &[entering], &mut Vec::new());
            }
            keep(End::Upper, &flow);
            divert(routing, node, &mut flow, |arm, taken| flows[arm] = taken);
            keep(End::Inlet, &flow);
            let mut reach = reach
                .transpose()
                .map_err(|cause| blame(network, node, cause))?;
            if let Some(reach) = &mut reach {
                let saved = saved.map(|all| all[node]);
                flow = Flow::of_samples(vec![start(routing, node, reach, flow, saved)?]);
            }
            keep(End::Lower, &flow);
            let meters = || Box::new(Part::BOTH.map(|part| Meter::new(flow.at(part, 0))));
            stops.push(Stop {
                node,
                inflow: inflows[node],
                reach,
                entered: Meter::new(entering),
                left: network.below(node).is_none().then(meters),
            });
            all_kept.push(kept);
            if let Some(to) = network.below(node) {
                flows[to].pour(flow, &mut Vec::new());
            }
        }
        pieces.push(Piece::new(routing, stops, all_kept));
    }
    Ok(pieces)
}

/// For each node, which [`Part`]s its flow has.
fn parts(routing: &Routing, inflows: &[Option<(usize, Part)>]) -> Vec<[bool; 2]> {
    let (network, mut parts) = (routing.network, vec![[false; 2]; inflows.len()]);
    for (node, inflow) in inflows.iter().enumerate() {
        if let Some((_, part)) = inflow {
            parts[node][*part as usize] = true;
        }
        let mut own = parts[node];
        let arms = network
            .arms(node)
            .filter(|&arm| routing.given[arm].diversion.is_some());
        arms.for_each(|arm| parts[arm] = own);
        if routing.given[node].model.is_some() {
            own = Part::BOTH.map(|part| part == Part::Samples);
        }
        if let Some(to) = network.below(node) {
            parts[to] = [0, 1].map(|part| parts[to][part] || own[part]);
        }
    }
    parts
}

/// Starts the link that leaves `node`, and returns its outflow.
fn start(
    routing: &Routing,
    node: usize,
    reach: &mut Reach,
    mut flow: Flow,
    saved: Option<&NodeState>,
) -> Result<f64, Error> {
    let (network, given) = (routing.network, &routing.given[node]);
    let mut whole = [flow.total(0)];
    admit(network, node, Some(reach.kind), 0, &mut whole)?;
    if whole[0] == 0.0 && flow.total(0) < 0.0 {
        // It was below zero by rounding alone.
        flow.0.iter_mut().for_each(|part| part.fill(0.0));
    }
    let is_lone = network.above(node).is_empty() && network.arms(node).next().is_none();
    let inflow = given
        .inflow
        .filter(|_| given.initial.needs_outflow() && is_lone);
    let start = match (saved.and_then(|it| it.reach.as_ref()), given.first_outflow) {
        (Some(saved), _) => Start::Saved(saved),
        (None, Some(outflow)) => Start::Outflow(outflow),
        (None, None) => Start::Rule(given.initial, inflow, given.observed),
    };
    reach.start(start, &flow).map_err(|cause| match cause {
        ModelError::ForeignState => Error::State {
            node: network.names()[node].clone(),
            reason: "its link had another number of reservoirs or sub-reaches, another lag, or another kind of inflow",
        },
        cause => blame(network, node, cause),
    })
}
