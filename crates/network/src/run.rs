//! A run under way.
//!
//! The ordered nodes are cut into pieces and the time into blocks. A piece takes a block one tick after
//! the last piece that feeds it, so tributaries run side by side and a long chain runs as a pipeline.
//! The cuts do not depend on the number of threads, and so neither does any sum.

use std::mem::take;

use rayon::prelude::*;

use crate::balance::{Meter, Volumes};
use crate::branch::Branch;
use crate::flow::Part;
use crate::piece::{Kept, Parcel, Piece, Stop};
use crate::reach::Fullest;
use crate::routing::End;
use crate::rows::{interleave, separate};
use crate::state::{NodeState, RiverState};
use crate::sweep::{self, Sweep};
use crate::unknown::{Guess, Unknown};
use crate::{Balance, Error, Routing, start};

/// Long enough to pay for fetching a reach from memory, and its flows still fit the second-level cache.
const BLOCK_STEPS: usize = 4480;
const MOST_BLOCKS_A_WINDOW: usize = 16;
const MOST_PIECES: usize = 64;
/// Fewer nodes than this would leave lanes empty.
const SMALLEST_PIECE: usize = 32;
/// The values in a window of rows: 32 MB for the pieces, which hold each twice, and 0.5 MB for a
/// sweep, which is quickest when they stay in the cache.
const WINDOW_VALUES: [usize; 2] = [4 << 20, 64 << 10];

/// A river at some row of its record. Made by [`Routing::begin`].
pub struct Run<'a> {
    routing: &'a Routing<'a>,
    /// The node of each inflow.
    fed: Vec<usize>,
    pieces: Vec<Piece<'a>>,
    /// The nodes in a piece, and the ticks by which each piece is late.
    size: usize,
    delays: Vec<usize>,
    /// If there is one it holds the water, and the pieces stand still.
    sweep: Option<Sweep>,
    /// For each kept flow; empty if nothing is guessed.
    unknown: Vec<Unknown>,
    /// The rows that have been routed, the start among them, and those handed over.
    routed: usize,
    handed: usize,
    columns: Vec<f64>,
}

/// What is known when a run has ended.
#[derive(Clone, Debug)]
pub struct Finished {
    /// From the start to the last row.
    pub balance: Balance,
    /// Of each pond and surveyed channel, by the node above it.
    pub fullest: Vec<(usize, Fullest)>,
}

impl<'a> Run<'a> {
    pub(crate) fn start(
        routing: &'a Routing<'a>,
        fed: &[usize],
        firsts: &[f64],
        saved: Option<&[&NodeState]>,
    ) -> Result<Self, Error> {
        let size = routing
            .given
            .len()
            .div_ceil(MOST_PIECES)
            .max(SMALLEST_PIECE);
        let pieces = start::pieces(routing, size, fed, firsts, saved)?;
        let mut delays = vec![0; pieces.len()];
        for node in 0..routing.given.len() {
            for (from, to) in routing
                .network
                .fed_by(node)
                .map(|to| (node / size, to / size))
            {
                delays[to] = delays[to].max(delays[from] + usize::from(from != to));
            }
        }
        Ok(Self {
            routing,
            fed: fed.to_vec(),
            pieces,
            size,
            delays,
            sweep: None,
            unknown: Vec::new(),
            routed: 1,
            handed: 0,
            columns: Vec::new(),
        })
    }

    pub(crate) fn for_rows(mut self) -> Self {
        let Routing { network, kept, .. } = self.routing;
        self.sweep = Sweep::new(network, &in_order(&mut self.pieces), kept, self.fed.len());
        self
    }

    /// The steps of a window that has `room` for so many.
    pub(crate) fn whole_blocks(room: usize) -> usize {
        let room = (room / 8).max(1) * 8;
        let block = room.min(BLOCK_STEPS);
        block * (room / block).min(MOST_BLOCKS_A_WINDOW)
    }

    /// How many rows to [advance](Self::advance) by at a time.
    pub fn window_rows(&self) -> usize {
        let width = self.fed.len().max(self.routing.kept.len()).max(1);
        match self.sweep {
            None => Self::whole_blocks(WINDOW_VALUES[0] / width),
            Some(_) => (WINDOW_VALUES[1] / width / sweep::ROWS).clamp(1, 32) * sweep::ROWS,
        }
    }

    /// Says where each inflow is a guess, in a run of `steps` rows. The flows there and below are NaN
    /// from now on, until each reach on the way has forgotten it.
    pub fn guess(&mut self, guesses: Vec<Guess>, steps: usize) {
        let (routing, count) = (self.routing, self.routing.given.len());
        let mut places = vec![Vec::new(); count];
        for (place, &(node, end)) in routing.kept.iter().enumerate() {
            places[node].push((place, end));
        }
        let mut at_nodes = vec![Unknown::default(); count];
        for (&node, guess) in self.fed.iter().zip(guesses) {
            at_nodes[node].add(guess.into());
        }
        self.unknown = vec![Unknown::default(); routing.kept.len()];
        for (node, places) in places.into_iter().enumerate() {
            let memory = |flows: [f64; 2]| {
                let model = routing.given[node].model?;
                let branch = Branch::new(model, routing.step_hours, routing.part(node)).ok()?;
                let flows = flows[usize::from(model.kind().is_linear())..].iter();
                flows
                    .map(|&flow| branch.channel.memory_steps(flow, steps))
                    .max()
            };
            let upper = take(&mut at_nodes[node]);
            let lower = upper.through(|flows| memory(flows).unwrap_or(0), steps);
            for (place, end) in places {
                self.unknown[place] = if end == End::Lower { &lower } else { &upper }.clone();
            }
            for arm in routing.network.arms(node) {
                at_nodes[arm].add(upper.clone());
            }
            if let Some(to) = routing.network.below(node) {
                at_nodes[to].add(lower);
            }
        }
    }

    /// Replaces `kept` by the row of the kept flows at the start. It must come before any other.
    pub fn first_row(&mut self, kept: &mut Vec<f64>) -> Result<(), Error> {
        self.hand_over(|flows| interleave(flows, kept))
    }

    /// Routes rows of `inflows`, which must be finite, and replaces `kept` by as many of the kept flows.
    pub fn advance(&mut self, inflows: &[f64], kept: &mut Vec<f64>) -> Result<(), Error> {
        let (steps, width) = (inflows.len() / self.fed.len(), self.routing.kept.len());
        if steps == 0 {
            kept.clear();
            return Ok(());
        }
        let Some(sweep) = &mut self.sweep else {
            let mut columns = take(&mut self.columns);
            separate(inflows, self.fed.len(), &mut columns);
            self.advance_pieces(&columns.chunks_exact(steps).collect::<Vec<_>>())?;
            self.columns = columns;
            return self.hand_over(|flows| interleave(flows, kept));
        };
        kept.resize(steps * width, 0.0);
        let swept = sweep.advance(inflows, kept);
        swept.map_err(|node| overflow(self.routing, node))?;
        let rows = self.routed..self.routed + steps;
        for (column, unknown) in self.unknown.iter().enumerate() {
            let blanks = unknown.within(rows.clone());
            blanks.for_each(|row| kept[row * width + column] = f64::NAN);
        }
        (self.routed, self.handed) = (rows.end, rows.end);
        Ok(())
    }

    /// Takes every piece through one window of each of the `inflows`.
    pub(crate) fn advance_pieces(&mut self, inflows: &[&[f64]]) -> Result<(), Error> {
        let (steps, first) = (inflows[0].len(), self.routed);
        let starts = (0..steps).step_by(BLOCK_STEPS);
        let blocks: Vec<_> = starts.map(|at| at..steps.min(at + BLOCK_STEPS)).collect();
        let mut inboxes = vec![vec![Vec::<Parcel>::new(); blocks.len()]; self.pieces.len()];
        for tick in 0..blocks.len() + self.delays.iter().max().unwrap_or(&0) {
            let all = self.pieces.iter_mut().zip(&self.delays).zip(&mut inboxes);
            let due = all.filter_map(|((piece, &delay), inbox)| {
                let block = tick.checked_sub(delay)?;
                Some((piece, block, take(inbox.get_mut(block)?)))
            });
            let done: Vec<_> = (due.collect::<Vec<_>>().into_par_iter().with_max_len(1))
                .map(|(piece, at, inbox)| {
                    let (block, step) = (blocks[at].clone(), first + blocks[at].start);
                    (at, piece.advance(inflows, block, step, inbox))
                })
                .collect();
            for (block, outbox) in done {
                for parcel in outbox? {
                    inboxes[parcel.0 / self.size][block].push(parcel);
                }
            }
        }
        self.routed += steps;
        Ok(())
    }

    /// Shows `each` the kept flows that the pieces have gathered since it was last called.
    pub(crate) fn hand_over<T>(&mut self, each: impl FnOnce(&[&[f64]]) -> T) -> Result<T, Error> {
        let (size, kept, rows) = (self.size, &self.routing.kept, self.handed..self.routed);
        let all = self.pieces.iter().flat_map(|piece| &piece.kept);
        let is_spoilt =
            |(_, ends): &(usize, &Kept)| !ends.iter().flatten().all(|flows| all_finite(flows));
        if let Some((node, _)) = all.enumerate().find(is_spoilt) {
            return Err(overflow(self.routing, node));
        }
        for (&(node, end), unknown) in kept.iter().zip(&self.unknown) {
            if let Some(flows) = &mut self.pieces[node / size].kept[node % size][end as usize] {
                unknown
                    .within(rows.clone())
                    .for_each(|row| flows[row] = f64::NAN);
            }
        }
        let flows = kept.iter().filter_map(|&(node, end)| {
            self.pieces[node / size].kept[node % size][end as usize].as_deref()
        });
        let result = each(&flows.collect::<Vec<_>>());
        let all = self.pieces.iter_mut().flat_map(|piece| &mut piece.kept);
        all.flatten().flatten().for_each(Vec::clear);
        self.handed = self.routed;
        Ok(result)
    }

    /// Every stop as it is now, in the order of the network.
    fn stops(&mut self) -> Vec<&mut Stop> {
        if let Some(sweep) = self.sweep.take() {
            sweep.restore(in_order(&mut self.pieces));
        }
        in_order(&mut self.pieces)
    }

    /// The river at the last row.
    pub fn state(&mut self) -> RiverState {
        let network = self.routing.network;
        let name = |node: usize| network.names()[node].clone();
        let state = |stop: &mut Stop| {
            let inflow = |part| {
                stop.inflow
                    .filter(|it| it.1 == part)
                    .map(|_| stop.entered.last())
            };
            NodeState {
                node: name(stop.node),
                to: network.below(stop.node).map(name),
                inflow: inflow(Part::Samples),
                mean_inflow: inflow(Part::Means),
                reach: stop.reach.as_ref().map(|reach| reach.state()),
            }
        };
        RiverState(self.stops().into_iter().map(state).collect())
    }

    /// Counts the water from the start to the last row.
    pub fn finish(mut self) -> Result<Finished, Error> {
        let (routing, steps) = (self.routing, self.routed - 1);
        let volumes = |stop: &&mut Stop| {
            let left = |left: &[Meter; 2]| Part::BOTH.map(|it| left[it as usize].volume(it));
            let reach = stop.reach.as_ref();
            Volumes {
                inflow: stop
                    .inflow
                    .map_or(0.0, |(_, part)| stop.entered.volume(part)),
                outflow: stop.left.as_deref().map_or(0.0, |it| left(it).iter().sum()),
                ..reach.map_or_else(Volumes::default, |it| it.volumes(steps, routing.step_hours))
            }
        };
        let stops = self.stops();
        let mut balance = Balance::default();
        for (node, volumes) in stops
            .par_iter()
            .map(volumes)
            .collect::<Vec<_>>()
            .into_iter()
            .enumerate()
        {
            balance.add(volumes, routing.step_hours);
            if !balance.residual_m3.is_finite() {
                return Err(overflow(routing, node));
            }
        }
        let fullest = |stop: &&mut Stop| Some((stop.node, stop.reach.as_ref()?.fullest()?));
        let fullest = stops.iter().filter_map(fullest).collect();
        Ok(Finished { balance, fullest })
    }
}

fn in_order<'s>(pieces: &'s mut [Piece]) -> Vec<&'s mut Stop> {
    let mut stops: Vec<_> = pieces.iter_mut().flat_map(|it| &mut it.stops).collect();
    stops.sort_by_key(|stop| stop.node);
    stops
}

fn overflow(routing: &Routing, node: usize) -> Error {
    let node = routing.network.names()[node].clone();
    Error::Overflow { node }
}

/// Without an early exit this is vectorised.
fn all_finite(flows: &[f64]) -> bool {
    flows.iter().fold(true, |all, flow| all & flow.is_finite())
}
