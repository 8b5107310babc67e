//! What is to be routed: the model of each link, its start, and the flows that enter.

use std::ops::{ControlFlow, Range};

use reachcast_models::plumbing::Limits;
use reachcast_models::{Initial, Model, Sampling};

use crate::flow::Part;
use crate::piece::blame;
use crate::run::Run;
use crate::state::RiverState;
use crate::unknown::Guess;
use crate::{Balance, Diversion, Error, Network};

/// The kept flows of one window take at most 128 MB.
const MOST_KEPT_VALUES: usize = 16 << 20;

/// A [`Network`] with a model on each link and the flows that enter it. See the [crate's example](crate).
///
/// The flow at a node is the outflow of the reaches that end there, plus the node's own inflow.
#[derive(Clone, Debug)]
pub struct Routing<'a> {
    pub(crate) network: &'a Network,
    pub(crate) step_hours: f64,
    sampling: Sampling,
    pub(crate) subdivides: bool,
    pub(crate) given: Vec<Given<'a>>,
    pub(crate) kept: Vec<(usize, End)>,
}

/// Where on the link that leaves a node a flow is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// At the node, before any diversion.
    Upper,
    /// As it leaves the link.
    Lower,
    /// As it enters the link, after any diversion.
    Inlet,
}

/// What is known of a node and of the link that leaves it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given<'a> {
    pub model: Option<&'a Model>,
    joined: bool,
    pub initial: Initial,
    pub observed: &'a [f64],
    /// The link's outflow at the start, which holds over `initial`.
    pub first_outflow: Option<f64>,
    pub inflow: Option<&'a [f64]>,
    is_mean: bool,
    /// Of an arm.
    pub diversion: Option<&'a Diversion>,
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
            subdivides: false,
            given: vec![Given::default(); nodes],
            kept: (0..nodes).map(|node| (node, End::Upper)).collect(),
        }
    }

    /// What the inflows do between samples. With [`Sampling::Pulse`] each is the mean of the step
    /// that begins at its time. The outflow of a reach is a sample in either case.
    pub fn sampling(&mut self, sampling: Sampling) -> &mut Self {
        self.sampling = sampling;
        self
    }

    /// Routes each Muskingum link that breaks `2Kx ≤ Δt ≤ 2K(1 − x)` in as many sub-reaches and
    /// sub-steps as keep its outflow from turning negative. A link with a lag is left whole.
    pub fn subdivide(&mut self) -> &mut Self {
        self.subdivides = true;
        self
    }

    /// Says how much water the diversion into `arm` takes. Those that leave one node are served in
    /// the order of their arms' names, for as long as water is left.
    ///
    /// # Errors
    /// [`Error::UnknownNode`], and [`Error::Diversion`] if the network has no such arm.
    pub fn divert(&mut self, arm: &str, diversion: &'a Diversion) -> Result<&mut Self, Error> {
        let node = self.node(arm)?;
        if !self
            .network
            .diversions()
            .iter()
            .any(|&(_, arm)| arm == node)
        {
            let reason = "only an arm of the network can take a diversion";
            return Err(Error::Diversion { reason, row: None });
        }
        self.given[node].diversion = Some(diversion);
        Ok(self)
    }

    /// Starts the reach that leaves `from` with the water of a steady `outflow`, in m³/s.
    ///
    /// # Errors
    /// [`Error::UnknownNode`] and [`Error::Outlet`].
    pub fn start_at(&mut self, from: &str, outflow: f64) -> Result<&mut Self, Error> {
        self.link(from)?.first_outflow = Some(outflow);
        Ok(self)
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
        let nodes = nodes
            .into_iter()
            .map(|name| Ok((self.node(name)?, End::Upper)));
        self.kept = nodes.collect::<Result<_, Error>>()?;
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
        self.route(each).map_err(|found| self.first_cause(found))
    }

    fn route(
        &self,
        mut each: impl FnMut(Range<usize>, &[&[f64]]) -> ControlFlow<()>,
    ) -> Result<Balance, Error> {
        let given = self.given.iter().enumerate();
        let (fed, inflows): (Vec<usize>, Vec<&[f64]>) = given
            .filter_map(|(node, it)| Some((node, it.inflow?)))
            .unzip();
        self.check(&fed)?;
        let steps = inflows.first().map_or(0, |inflow| inflow.len());
        if let Some(at) = inflows.iter().position(|inflow| inflow.len() != steps) {
            return Err(Error::Length {
                node: self.network.names()[fed[at]].clone(),
                expected: steps,
                found: inflows[at].len(),
            });
        }
        if steps == 0 {
            return Ok(Balance::default());
        }
        let firsts: Vec<f64> = inflows.iter().map(|inflow| inflow[0]).collect();
        let mut run = Run::start(self, &fed, &firsts, None)?;
        if self.given.iter().any(|given| !given.guessed.is_empty()) {
            let guess =
                |(&node, inflow): (&usize, &&[f64])| Guess::of(inflow, &self.given[node].guessed);
            run.guess(fed.iter().zip(&inflows).map(guess).collect(), steps);
        }
        let window = Run::whole_blocks(MOST_KEPT_VALUES / self.kept.len().max(1));
        let mut first = 0;
        while first < steps {
            // The start has given the first sample.
            let end = (first.max(1) + window).min(steps);
            let part: Vec<&[f64]> = inflows.iter().map(|all| &all[first.max(1)..end]).collect();
            run.advance_pieces(&part)?;
            run.hand_over(|flows| each(first..end, flows))?
                .continue_value()
                .ok_or(Error::Cancelled)?;
            first = end;
        }
        Ok(run.finish()?.balance)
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

    /// What the inflow at `node` is.
    pub(crate) fn part(&self, node: usize) -> Part {
        match self.sampling == Sampling::Pulse || self.given[node].is_mean {
            true => Part::Means,
            false => Part::Samples,
        }
    }

    /// Refuses a run in which only the nodes `fed` have an inflow.
    fn check(&self, fed: &[usize]) -> Result<(), Error> {
        let network = self.network;
        let step = Limits::Positive.check(|| "step_hours".to_owned(), self.step_hours);
        step.map_err(|cause| blame(network, 0, cause))?;
        let mut has_water: Vec<bool> = self.given.iter().map(|it| it.diversion.is_some()).collect();
        fed.iter().for_each(|&node| has_water[node] = true);
        for (at, (given, name)) in self.given.iter().zip(network.names()).enumerate() {
            if network.above(at).is_empty() && !has_water[at] {
                return Err(Error::NoInflow { node: name.clone() });
            }
            if network.below(at).is_some() && given.model.is_none() && !given.joined {
                let (from, to) = network.ends(at);
                return Err(Error::NoModel { from, to });
            }
        }
        Ok(())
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
        let may_follow = matches!(
            found,
            Error::Reach { .. } | Error::NegativeFlow { .. } | Error::Overflow { .. }
        );
        bad.filter(|_| may_follow).unwrap_or(found)
    }
}

#[doc(hidden)]
impl Routing<'_> {
    /// Takes the inflow at this one node for the mean of each step.
    pub fn means(&mut self, node: usize) {
        self.given[node].is_mean = true;
    }

    /// As [`keep`](Self::keep), by number and at either end of a link.
    pub fn keep_ends(&mut self, kept: Vec<(usize, End)>) {
        self.kept = kept;
    }

    /// Begins a run whose inflows come row by row, with a value for each of the nodes `fed`. `firsts`
    /// is the row at the start.
    pub fn begin(&self, fed: &[usize], firsts: &[f64]) -> Result<Run<'_>, Error> {
        self.check(fed)?;
        Ok(Run::start(self, fed, firsts, None)?.for_rows())
    }

    /// As [`begin`](Self::begin), at the last row of an earlier run.
    pub fn resume(&self, fed: &[usize], state: &RiverState) -> Result<Run<'_>, Error> {
        self.check(fed)?;
        let saved = state.matched(self, fed)?;
        let firsts: Vec<f64> = fed.iter().map(|&node| saved[node].inflow()).collect();
        Ok(Run::start(self, fed, &firsts, Some(&saved))?.for_rows())
    }
}
