//! Routing a whole network.
//!
//! The ordered nodes are cut into pieces and the time into blocks. A piece takes a block one tick after
//! the last piece that feeds it, so tributaries run side by side and a long chain runs as a pipeline.
//! The cuts do not depend on the number of threads, and so neither does any sum.

use std::mem::take;
use std::ops::{ControlFlow, Range};

use rayon::prelude::*;
use reachcast_models::plumbing::{Limits, Setup};
use reachcast_models::{Initial, Model, Sampling};

use crate::balance::Meter;
use crate::piece::{Parcel, Piece, Stop, admit, blame};
use crate::reach::{Reach, channel};
use crate::unknown::Unknown;
use crate::{Balance, Error, Network};

/// Long enough to pay for fetching a reach from memory, and its flows still fit the second-level cache.
const BLOCK_STEPS: usize = 4480;
const MOST_BLOCKS_A_WINDOW: usize = 16;
/// The kept flows of one window take at most 128 MB.
const MOST_KEPT_VALUES: usize = 16 << 20;
const MOST_PIECES: usize = 64;
/// Fewer nodes than this would leave lanes empty.
const SMALLEST_PIECE: usize = 32;

/// A [`Network`] with a model on each link and the flows that enter it. See the [crate's example](crate).
///
/// The flow at a node is the outflow of the reaches that end there, plus the node's own inflow.
#[derive(Clone, Debug)]
pub struct Routing<'a> {
    network: &'a Network,
    step_hours: f64,
    sampling: Sampling,
    given: Vec<Given<'a>>,
    kept: Vec<usize>,
}

/// What is known of a node and of the link that leaves it.
#[derive(Clone, Debug, Default)]
struct Given<'a> {
    model: Option<&'a Model>,
    joined: bool,
    initial: Initial,
    observed: &'a [f64],
    inflow: Option<&'a [f64]>,
    guessed: Vec<Range<usize>>,
}

impl<'a> Routing<'a> {
    /// For flows at this step, with linear sampling and a steady start, keeping every node.
    pub fn new(network: &'a Network, step_hours: f64) -> Self {
        let nodes = network.names().len();
        Self {
            network,
            step_hours,
            sampling: Sampling::default(),
            given: vec![Given::default(); nodes],
            kept: (0..nodes).collect(),
        }
    }

    /// What flows do between samples.
    pub fn sampling(&mut self, sampling: Sampling) -> &mut Self {
        self.sampling = sampling;
        self
    }

    /// Gives the link that leaves `from` a model of one inflow.
    ///
    /// # Errors
    /// [`Error::UnknownNode`] and [`Error::Outlet`].
    pub fn reach(&mut self, from: &str, model: &'a Model) -> Result<&mut Self, Error> {
        self.link(from)?.model = Some(model);
        Ok(self)
    }

    /// Lets the link that leaves `from` pass its flow on unchanged.
    ///
    /// # Errors
    /// [`Error::UnknownNode`] and [`Error::Outlet`].
    pub fn join(&mut self, from: &str) -> Result<&mut Self, Error> {
        let link = self.link(from)?;
        (link.model, link.joined) = (None, true);
        Ok(self)
    }

    /// How the reach that leaves `from` begins. The starts that [need it](Initial::needs_outflow)
    /// take the reach's `observed` outflow, and are possible only below a headwater.
    ///
    /// # Errors
    /// [`Error::UnknownNode`] and [`Error::Outlet`].
    pub fn start(
        &mut self,
        from: &str,
        initial: Initial,
        observed: &'a [f64],
    ) -> Result<&mut Self, Error> {
        let link = self.link(from)?;
        (link.initial, link.observed) = (initial, observed);
        Ok(self)
    }

    /// The flow of a headwater, or the lateral inflow at any other node, in m³/s and without gaps.
    ///
    /// # Errors
    /// [`Error::UnknownNode`].
    pub fn inflow(&mut self, node: &str, flows: &'a [f64]) -> Result<&mut Self, Error> {
        let node = self.node(node)?;
        self.given[node].inflow = Some(flows);
        Ok(self)
    }

    /// Marks some `steps` of a node's inflow as a guess. The flows there and below are then NaN until
    /// each reach on the way has forgotten it; or only in those steps, if they begin the record.
    ///
    /// # Errors
    /// [`Error::UnknownNode`].
    pub fn guessed(&mut self, node: &str, steps: Range<usize>) -> Result<&mut Self, Error> {
        let node = self.node(node)?;
        self.given[node].guessed.push(steps);
        Ok(self)
    }

    /// The nodes whose flows are wanted, in that order.
    ///
    /// # Errors
    /// [`Error::UnknownNode`].
    pub fn keep<'n>(
        &mut self,
        nodes: impl IntoIterator<Item = &'n str>,
    ) -> Result<&mut Self, Error> {
        let nodes = nodes.into_iter().map(|name| self.node(name));
        self.kept = nodes.collect::<Result<_, _>>()?;
        Ok(self)
    }

    /// The whole series of each kept node in m³/s, and the water balance.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn collect(&self) -> Result<(Vec<Vec<f64>>, Balance), Error> {
        let mut all = vec![Vec::new(); self.kept.len()];
        let balance = self.run(|_, window| {
            all.iter_mut()
                .zip(window)
                .for_each(|(all, flows)| all.extend_from_slice(flows));
            ControlFlow::Continue(())
        })?;
        Ok((all, balance))
    }

    /// Routes the river. `each` is given one window of time after another: its steps, and the flows
    /// of each kept node in m³/s. It may cancel.
    ///
    /// # Errors
    /// [`Error::NoModel`], [`Error::NoInflow`] and [`Error::Length`] before any window;
    /// [`Error::Inflow`], [`Error::Reach`], [`Error::NegativeFlow`], [`Error::Overflow`] and
    /// [`Error::Cancelled`] at any time.
    pub fn run(
        &self,
        each: impl FnMut(Range<usize>, &[&[f64]]) -> ControlFlow<()>,
    ) -> Result<Balance, Error> {
        match self.check()? {
            0 => Ok(Balance::default()),
            steps => self
                .route(steps, each)
                .map_err(|found| self.first_cause(found)),
        }
    }

    fn route(
        &self,
        steps: usize,
        mut each: impl FnMut(Range<usize>, &[&[f64]]) -> ControlFlow<()>,
    ) -> Result<Balance, Error> {
        let size = self.given.len().div_ceil(MOST_PIECES).max(SMALLEST_PIECE);
        let (mut pieces, unknown) = self.begin(size, steps)?;
        let mut delays = vec![0; pieces.len()];
        for (from, to) in self
            .network
            .links()
            .map(|(from, to)| (from / size, to / size))
        {
            delays[to] = delays[to].max(delays[from] + usize::from(from != to));
        }
        let room = (MOST_KEPT_VALUES / self.kept.len().max(1) / 8).max(1) * 8;
        let block = room.min(BLOCK_STEPS);
        let window = block * (room / block).min(MOST_BLOCKS_A_WINDOW);
        let mut first = 0;
        while first < steps {
            // The start has given the first sample.
            let end = (first.max(1) + window).min(steps);
            let starts = (first.max(1)..end).step_by(block);
            let blocks: Vec<_> = starts.map(|start| start..end.min(start + block)).collect();
            advance(&mut pieces, &delays, size, &blocks)?;
            let kept = pieces.iter_mut().flat_map(|piece| &mut piece.kept);
            for (node, flows) in kept
                .enumerate()
                .filter_map(|(node, it)| Some((node, it.as_mut()?)))
            {
                if !all_finite(flows) {
                    return Err(self.overflow(node));
                }
                unknown[node].blank(first, flows);
            }
            let flows = |&node: &usize| pieces[node / size].kept[node % size].as_deref();
            let flows: Vec<&[f64]> = self.kept.iter().filter_map(flows).collect();
            each(first..end, &flows)
                .continue_value()
                .ok_or(Error::Cancelled)?;
            pieces
                .iter_mut()
                .flat_map(|piece| &mut piece.kept)
                .flatten()
                .for_each(Vec::clear);
            first = end;
        }
        self.balance(pieces, steps - 1)
    }

    fn node(&self, name: &str) -> Result<usize, Error> {
        let unknown = || Error::UnknownNode { name: name.into() };
        self.network.find(name).ok_or_else(unknown)
    }

    fn link(&mut self, from: &str) -> Result<&mut Given<'a>, Error> {
        let node = self.node(from)?;
        match self.network.below(node) {
            Some(_) => Ok(&mut self.given[node]),
            None => Err(Error::Outlet { node: from.into() }),
        }
    }

    fn overflow(&self, node: usize) -> Error {
        let node = self.network.names()[node].clone();
        Error::Overflow { node }
    }

    /// The number of samples.
    fn check(&self) -> Result<usize, Error> {
        let network = self.network;
        let step = Limits::Positive.check(|| "step_hours".to_owned(), self.step_hours);
        step.map_err(|cause| blame(network, 0, cause))?;
        let mut inflows = self.given.iter().filter_map(|given| given.inflow);
        let expected = inflows.next().map_or(0, <[f64]>::len);
        for (at, (given, name)) in self.given.iter().zip(network.names()).enumerate() {
            let node = || name.clone();
            match given.inflow.map(<[f64]>::len) {
                None if network.above(at).is_empty() => {
                    return Err(Error::NoInflow { node: node() });
                }
                Some(found) if found != expected => {
                    return Err(Error::Length {
                        node: node(),
                        expected,
                        found,
                    });
                }
                _ if network.below(at).is_some() && given.model.is_none() && !given.joined => {
                    let (from, to) = network.ends(at);
                    return Err(Error::NoModel { from, to });
                }
                _ => {}
            }
        }
        Ok(expected)
    }

    /// A bad inflow spoils all below it, so it is looked for only once something has gone wrong.
    fn first_cause(&self, found: Error) -> Error {
        let bad = self
            .given
            .iter()
            .zip(self.network.names())
            .find_map(|(given, node)| {
                let index = given.inflow?.iter().position(|flow| !flow.is_finite())?;
                Some(Error::Inflow {
                    node: node.clone(),
                    index,
                })
            });
        bad.filter(|_| found != Error::Cancelled).unwrap_or(found)
    }

    /// The pieces of `size` nodes at the first sample, and what is unknown at each kept node.
    fn begin(&self, size: usize, steps: usize) -> Result<(Vec<Piece<'a>>, Vec<Unknown>), Error> {
        let (network, count) = (self.network, self.given.len());
        let setup = Setup::new(self.step_hours, self.sampling);
        let prepare = |given: &Given<'a>| given.model.map(|model| (model, channel(model, &setup)));
        let (mut firsts, mut unknown) = (vec![0.0; count], vec![Unknown::default(); count]);
        let mut is_kept = vec![false; count];
        self.kept.iter().for_each(|&node| is_kept[node] = true);
        let mut pieces = Vec::new();
        for (given, first) in self.given.chunks(size).zip((0..).step_by(size)) {
            let channels: Vec<_> = given
                .par_iter()
                .with_min_len(SMALLEST_PIECE)
                .map(prepare)
                .collect();
            let (mut stops, mut kept) = (Vec::with_capacity(given.len()), Vec::new());
            for ((given, prepared), node) in given.iter().zip(channels).zip(first..) {
                let entering = given.inflow.map_or(0.0, |inflow| inflow[0]);
                let mut flow = [firsts[node] + entering];
                admit(network, node, given.model.map(Model::kind), 0, &mut flow)?;
                let inflow = given
                    .inflow
                    .filter(|_| given.initial.needs_outflow() && network.above(node).is_empty());
                let begun = prepared.map(|(model, channel)| {
                    Reach::start(
                        model,
                        channel?,
                        given.initial,
                        inflow.unwrap_or(&flow),
                        given.observed,
                    )
                });
                let (reach, outflow) = begun
                    .transpose()
                    .map_err(|cause| blame(network, node, cause))?
                    .unzip();
                if let Some(inflow) = given.inflow {
                    unknown[node].add(Unknown::of(inflow, &given.guessed));
                }
                if let Some(to) = network.below(node) {
                    firsts[to] += outflow.unwrap_or(flow[0]);
                    let arriving = unknown[node].through(reach.as_ref(), steps);
                    unknown[to].add(arriving);
                }
                if !is_kept[node] {
                    unknown[node] = Unknown::default();
                }
                kept.push(is_kept[node].then(|| flow.to_vec()));
                stops.push(Stop {
                    node,
                    inflow: given.inflow,
                    reach,
                    entered: Meter::new(entering),
                    left: Meter::new(if network.below(node).is_none() {
                        flow[0]
                    } else {
                        0.0
                    }),
                });
            }
            pieces.push(Piece::new(network, stops, kept));
        }
        Ok((pieces, unknown))
    }

    fn balance(&self, pieces: Vec<Piece>, steps: usize) -> Result<Balance, Error> {
        let volumes = |stop: Stop| {
            let (gained, stored) = stop
                .reach
                .map_or((0.0, 0.0), |it| (it.gained(steps), it.stored()));
            (
                stop.node,
                [stop.entered.volume(), gained, stop.left.volume(), stored],
            )
        };
        let each = pieces
            .into_par_iter()
            .flat_map_iter(|piece| piece.stops.into_iter().map(volumes));
        let mut balance = Balance::default();
        for (node, volumes) in each.collect::<Vec<_>>() {
            balance.add(volumes, self.step_hours);
            if !balance.residual_m3.is_finite() {
                return Err(self.overflow(node));
            }
        }
        Ok(balance)
    }
}

/// Takes every piece through `blocks`, each starting its `delays` ticks after the first.
fn advance(
    pieces: &mut [Piece],
    delays: &[usize],
    size: usize,
    blocks: &[Range<usize>],
) -> Result<(), Error> {
    let mut inboxes = vec![vec![Vec::<Parcel>::new(); blocks.len()]; pieces.len()];
    for tick in 0..blocks.len() + delays.iter().max().unwrap_or(&0) {
        let due = pieces.iter_mut().zip(delays).zip(&mut inboxes).filter_map(
            |((piece, &delay), inbox)| {
                let block = tick.checked_sub(delay)?;
                Some((piece, block, take(inbox.get_mut(block)?)))
            },
        );
        let done: Vec<_> = (due.collect::<Vec<_>>().into_par_iter().with_max_len(1))
            .map(|(piece, block, inbox)| (block, piece.advance(blocks[block].clone(), inbox)))
            .collect();
        for (block, outbox) in done {
            outbox?
                .into_iter()
                .for_each(|parcel| inboxes[parcel.0 / size][block].push(parcel));
        }
    }
    Ok(())
}

/// Without an early exit this is vectorised.
fn all_finite(flows: &[f64]) -> bool {
    flows.iter().fold(true, |all, flow| all & flow.is_finite())
}
