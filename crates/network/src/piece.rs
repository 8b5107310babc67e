//! A run of consecutive nodes, which one thread advances by one block of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::Range;

use reachcast_models::plumbing::{Job, LANES, advance_together};
use reachcast_models::{Error as ModelError, Kind};

use crate::balance::Meter;
use crate::reach::Reach;
use crate::{Error, Network};

/// A node, with the link that leaves it.
pub(crate) struct Stop<'a> {
    pub node: usize,
    pub inflow: Option<&'a [f64]>,
    /// None for an outlet, and for a link that takes no time.
    pub reach: Option<Reach>,
    pub entered: Meter,
    /// Counts only at an outlet.
    pub left: Meter,
}

/// One block of flow on its way to a node.
pub(crate) type Parcel = (usize, Vec<f64>);

pub(crate) struct Piece<'a> {
    network: &'a Network,
    nodes: Range<usize>,
    /// In the order of the work.
    pub stops: Vec<Stop<'a>>,
    /// How many stops are advanced together, batch by batch. None of a batch feeds another.
    batches: Vec<usize>,
    /// For each node, the sum of what has reached it in this block; empty until something has.
    gathered: Vec<Vec<f64>>,
    /// For each node that is kept, its flows in this window.
    pub kept: Vec<Option<Vec<f64>>>,
}

impl<'a> Piece<'a> {
    /// `stops` and `kept` are those of consecutive nodes, at least one.
    pub fn new(network: &'a Network, stops: Vec<Stop<'a>>, kept: Vec<Option<Vec<f64>>>) -> Self {
        let (first, count) = (stops[0].node, stops.len());
        let in_lanes = |stop: &Stop| {
            stop.reach
                .as_ref()
                .is_some_and(|it| it.kind.runs_in_lanes())
        };
        // A linear reach fills the lanes with its own steps, and is quickest alone, in cache.
        let width = if stops.iter().any(in_lanes) { LANES } else { 1 };
        let within = |at: usize| network.above(first + at).iter().filter(|&&it| it >= first);
        let mut waiting: Vec<usize> = (0..count).map(|at| within(at).count()).collect();
        let mut ready: BinaryHeap<_> = (0..count)
            .filter(|&at| waiting[at] == 0)
            .map(Reverse)
            .collect();
        let mut left: Vec<Option<Stop>> = stops.into_iter().map(Some).collect();
        let (mut stops, mut batches) = (Vec::with_capacity(count), Vec::new());
        while !ready.is_empty() {
            let start = stops.len();
            let next = std::iter::from_fn(|| left[ready.pop()?.0].take());
            stops.extend(next.take(width));
            stops[start..].sort_by_key(|stop| kind(stop).map(Kind::name));
            batches.push(stops.len() - start);
            let below = stops[start..]
                .iter()
                .filter_map(|stop| network.below(stop.node));
            for at in below.map(|node| node - first).filter(|&at| at < count) {
                waiting[at] -= 1;
                ready.extend((waiting[at] == 0).then_some(Reverse(at)));
            }
        }
        Self {
            network,
            nodes: first..first + count,
            stops,
            batches,
            gathered: vec![Vec::new(); count],
            kept,
        }
    }

    /// Routes `steps`, given the parcels from the pieces above. Returns those for the pieces below.
    pub fn advance(
        &mut self,
        steps: Range<usize>,
        inbox: Vec<Parcel>,
    ) -> Result<Vec<Parcel>, Error> {
        let (network, first) = (self.network, self.nodes.start);
        let (mut outbox, mut spare) = (Vec::<Parcel>::new(), Vec::new());
        for (node, flows) in inbox {
            pour(&mut self.gathered[node - first], flows, &mut spare);
        }
        let (mut rest, mut pairs) = (&mut self.stops[..], Vec::new());
        for &size in &self.batches {
            let batch;
            (batch, rest) = rest.split_at_mut(size);
            for stop in &mut *batch {
                let mut flows = take(&mut self.gathered[stop.node - first]);
                if let Some(inflow) = stop.inflow.map(|all| &all[steps.clone()]) {
                    stop.entered.pass(inflow);
                    if flows.is_empty() {
                        flows = buffer(&mut spare, steps.len());
                        flows.copy_from_slice(inflow);
                    } else {
                        add(&mut flows, inflow);
                    }
                }
                admit(network, stop.node, kind(stop), steps.start, &mut flows)?;
                if let Some(kept) = &mut self.kept[stop.node - first] {
                    kept.extend_from_slice(&flows);
                }
                pairs.push((flows, buffer(&mut spare, steps.len())));
            }
            route(batch, &mut pairs);
            for (stop, (mut inflow, mut outflow)) in batch.iter_mut().zip(pairs.drain(..)) {
                match &mut stop.reach {
                    Some(reach) => (reach.finish(&mut outflow))
                        .map_err(|cause| blame(network, stop.node, cause))?,
                    None => std::mem::swap(&mut inflow, &mut outflow),
                }
                spare.push(inflow);
                match network.below(stop.node) {
                    Some(to) if self.nodes.contains(&to) => {
                        pour(&mut self.gathered[to - first], outflow, &mut spare);
                    }
                    Some(to) => match outbox.iter_mut().find(|parcel| parcel.0 == to) {
                        Some((_, sum)) => pour(sum, outflow, &mut spare),
                        None => outbox.push((to, outflow)),
                    },
                    None => {
                        stop.left.pass(&outflow);
                        spare.push(outflow);
                    }
                }
            }
        }
        Ok(outbox)
    }
}

fn kind(stop: &Stop) -> Option<Kind> {
    Some(stop.reach.as_ref()?.kind)
}

/// Writes the second of each pair from the first. Reaches of one kind share lanes where they can.
fn route(mut batch: &mut [Stop], mut pairs: &mut [(Vec<f64>, Vec<f64>)]) {
    while let Some(first) = batch.first().map(kind) {
        let alike = batch.iter().take_while(|stop| kind(stop) == first).count();
        let (stops, flows);
        (stops, batch) = batch.split_at_mut(alike);
        (flows, pairs) = pairs.split_at_mut(alike);
        let each = stops.iter_mut().zip(flows);
        let mut jobs: Vec<Job> = each
            .filter_map(|(stop, (inflow, outflow))| Some(stop.reach.as_mut()?.job(inflow, outflow)))
            .collect();
        advance_together(&mut jobs, false);
    }
}

/// Refuses the `flows` from step `first` on, if the reach below `node` cannot take them.
pub(crate) fn admit(
    network: &Network,
    node: usize,
    kind: Option<Kind>,
    first: usize,
    flows: &mut [f64],
) -> Result<(), Error> {
    let Some(kind) = kind.filter(|it| !it.is_linear() && it.check_inflow("", flows).is_err())
    else {
        return Ok(());
    };
    // A linear reach that runs dry may round to just below zero.
    let rounding = 1e-12 * flows.iter().fold(1.0, |most, flow| flow.max(most));
    let barely = flows
        .iter_mut()
        .filter(|flow| (-rounding..0.0).contains(*flow));
    barely.for_each(|flow| *flow = 0.0);
    kind.check_inflow("", flows).map_err(|cause| {
        let node = network.names()[node].clone();
        match cause {
            ModelError::NegativeInflow { index, .. } => Error::NegativeFlow {
                node,
                index: first + index,
            },
            _ => Error::Overflow { node },
        }
    })
}

/// Names the link that leaves `node` in its model's error.
pub(crate) fn blame(network: &Network, node: usize, cause: ModelError) -> Error {
    let ((from, to), cause) = (network.ends(node), Box::new(cause));
    Error::Reach { from, to, cause }
}

fn buffer(spare: &mut Vec<Vec<f64>>, steps: usize) -> Vec<f64> {
    spare.pop().unwrap_or_else(|| vec![0.0; steps])
}

fn add(sums: &mut [f64], flows: &[f64]) {
    sums.iter_mut()
        .zip(flows)
        .for_each(|(sum, flow)| *sum += flow);
}

/// The first flows to arrive become the sum, which spares a chain any copy.
fn pour(sums: &mut Vec<f64>, flows: Vec<f64>, spare: &mut Vec<Vec<f64>>) {
    if sums.is_empty() {
        *sums = flows;
    } else {
        add(sums, &flows);
        spare.push(flows);
    }
}
