//! A run of consecutive nodes, which one thread advances by one block of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::Range;

use reachcast_models::plumbing::LANES;
use reachcast_models::{Error as ModelError, Kind};

use crate::balance::Meter;
use crate::flow::{Flow, Part, Spare};
use crate::reach::{self, Passage, Reach};
use crate::routing::End;
use crate::{Error, Network, Routing};

/// A node, with the link that leaves it.
pub(crate) struct Stop {
    pub node: usize,
    /// Which of the inflows is its own, and what that is.
    pub inflow: Option<(usize, Part)>,
    /// None for an outlet, and for a link that takes no time.
    pub reach: Option<Reach>,
    pub entered: Meter,
    /// At an outlet, each [`Part`] of its flow.
    pub left: Option<Box<[Meter; 2]>>,
}

/// One block of flow on its way to a node.
pub(crate) type Parcel = (usize, Flow);

/// The flows of this window at each [`End`] of a link that is kept.
pub(crate) type Kept = [Option<Vec<f64>>; 3];

pub(crate) struct Piece<'a> {
    routing: &'a Routing<'a>,
    /// In the order of the work.
    pub stops: Vec<Stop>,
    /// How many stops are advanced together, batch by batch. None of a batch feeds another.
    batches: Vec<usize>,
    post: Post,
    /// By node.
    pub kept: Vec<Kept>,
}

/// The flows between the nodes of a piece, and those that leave it.
struct Post {
    nodes: Range<usize>,
    /// For each node, the sum of what has reached it in this block.
    gathered: Vec<Flow>,
    outbox: Vec<Parcel>,
    spare: Spare,
}

impl Post {
    fn send(&mut self, to: usize, flow: Flow) {
        if self.nodes.contains(&to) {
            return self.gathered[to - self.nodes.start].pour(flow, &mut self.spare);
        }
        match self.outbox.iter_mut().find(|parcel| parcel.0 == to) {
            Some((_, sum)) => sum.pour(flow, &mut self.spare),
            None => self.outbox.push((to, flow)),
        }
    }
}

impl<'a> Piece<'a> {
    /// `stops` and `kept` are those of consecutive nodes, at least one.
    pub fn new(routing: &'a Routing<'a>, stops: Vec<Stop>, kept: Vec<Kept>) -> Self {
        let (network, first, count) = (routing.network, stops[0].node, stops.len());
        let in_lanes = |stop: &Stop| kind(stop).is_some_and(Kind::runs_in_lanes);
        // A linear reach fills the lanes with its own steps, and is quickest alone, in cache.
        let width = if stops.iter().any(in_lanes) { LANES } else { 1 };
        let fed_by = |node| {
            let places = network.fed_by(node).map(move |to| to - first);
            places.filter(move |&at| at < count)
        };
        let mut waiting = vec![0_usize; count];
        (first..first + count)
            .flat_map(fed_by)
            .for_each(|at| waiting[at] += 1);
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
            for at in stops[start..].iter().flat_map(|stop| fed_by(stop.node)) {
                waiting[at] -= 1;
                ready.extend((waiting[at] == 0).then_some(Reverse(at)));
            }
        }
        let post = Post {
            nodes: first..first + count,
            gathered: vec![Flow::default(); count],
            outbox: Vec::new(),
            spare: Vec::new(),
        };
        Self {
            routing,
            stops,
            batches,
            post,
            kept,
        }
    }

    /// Routes the `block` of the `inflows`, given the parcels from the pieces above, and returns those
    /// for the pieces below. `first_step` is that of the block in the whole run.
    pub fn advance(
        &mut self,
        inflows: &[&[f64]],
        block: Range<usize>,
        first_step: usize,
        inbox: Vec<Parcel>,
    ) -> Result<Vec<Parcel>, Error> {
        let (routing, post) = (self.routing, &mut self.post);
        let (network, first) = (routing.network, post.nodes.start);
        inbox.into_iter().for_each(|(to, flow)| post.send(to, flow));
        let (mut rest, mut passages) = (&mut self.stops[..], Vec::new());
        for &size in &self.batches {
            let batch;
            (batch, rest) = rest.split_at_mut(size);
            for stop in &mut *batch {
                let mut flow = take(&mut post.gathered[stop.node - first]);
                if let Some((column, part)) = stop.inflow {
                    let inflow = &inflows[column][block.clone()];
                    stop.entered.pass(inflow);
                    flow.add(part, inflow, &mut post.spare);
                }
                if let Some(kept) = &mut self.kept[stop.node - first][End::Upper as usize] {
                    flow.append_to(kept);
                }
                divert(routing, stop.node, &mut flow, |arm, taken| {
                    post.send(arm, taken)
                });
                if let Some(kept) = &mut self.kept[stop.node - first][End::Inlet as usize] {
                    flow.append_to(kept);
                }
                if let Some(reach) = &mut stop.reach {
                    reach.receive(&mut flow);
                    for part in &mut flow.0 {
                        admit(network, stop.node, Some(reach.kind), first_step, part)?;
                    }
                }
                let (inflow, outflow) = (flow, Vec::new());
                passages.push(Passage { inflow, outflow });
            }
            route(batch, &mut passages, &mut post.spare);
            for (stop, passage) in batch.iter_mut().zip(passages.drain(..)) {
                let flow = match &mut stop.reach {
                    Some(reach) => (reach.finish(passage, &mut post.spare))
                        .map_err(|cause| blame(network, stop.node, cause))?,
                    None => passage.inflow,
                };
                if let Some(kept) = &mut self.kept[stop.node - first][End::Lower as usize] {
                    flow.append_to(kept);
                }
                if let Some(to) = network.below(stop.node) {
                    post.send(to, flow);
                } else if let Some(left) = &mut stop.left {
                    (left.iter_mut().zip(&flow.0)).for_each(|(meter, part)| meter.pass(part));
                    flow.recycle(&mut post.spare);
                }
            }
        }
        // The next block may have another length.
        post.spare.clear();
        Ok(take(&mut post.outbox))
    }
}

fn kind(stop: &Stop) -> Option<Kind> {
    Some(stop.reach.as_ref()?.kind)
}

/// Takes the water of each diversion from `node` out of its `flow`, and sends it to the arm.
pub(crate) fn divert(
    routing: &Routing,
    node: usize,
    flow: &mut Flow,
    mut send: impl FnMut(usize, Flow),
) {
    let mut whole = Vec::new();
    for arm in routing.network.arms(node) {
        if whole.is_empty() {
            flow.append_to(&mut whole);
        }
        if let Some(diversion) = routing.given[arm].diversion {
            send(arm, diversion.split(&whole, flow));
        }
    }
}

/// Reaches of one kind share lanes where they can.
fn route(mut batch: &mut [Stop], mut passages: &mut [Passage], spare: &mut Spare) {
    while let Some(first) = batch.first().map(kind) {
        let alike = batch.iter().take_while(|stop| kind(stop) == first).count();
        let (stops, own);
        (stops, batch) = batch.split_at_mut(alike);
        (own, passages) = passages.split_at_mut(alike);
        let each = stops.iter_mut().zip(own);
        reach::advance(
            each.filter_map(|(stop, passage)| Some((stop.reach.as_mut()?, passage))),
            spare,
        );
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
