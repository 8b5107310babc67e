//! A run whose options and data have been checked, and the loop that takes it through the rows.

use std::collections::HashSet;

use reachcast_gauges::{Axis, Column, FlowUnit, listing};
use reachcast_models::Initial;
use reachcast_network::plumbing::{End, Finished, Run};
use reachcast_network::{self as network, Diversion, Routing};

use super::diversions;
use super::inflows::{Feed, Inflows};
use super::options::Options;
use super::reaches::{Reaches, observed_below};
use super::start::{self, Resumed, Saved};
use crate::network::River;
use crate::network::passage::explain;
use crate::{Error, Progress, Setting, Watch};

pub(super) struct Plan<'a> {
    pub river: &'a River,
    pub options: &'a Options,
    pub reaches: Reaches,
    /// By their arms.
    pub diversions: Vec<(usize, Diversion)>,
    pub inflows: Inflows,
    /// The outflow in m³/s of the reaches that start from it, by their upper node.
    observed: Vec<(usize, Column)>,
    first_flows: Vec<(usize, f64)>,
    pub resumed: Option<Resumed>,
    pub kept: Vec<usize>,
    pub unit: FlowUnit,
    pub warnings: Vec<String>,
}

/// What a run leaves besides its rows.
pub(super) struct Ran {
    pub finished: Finished,
    /// In m³/s, or zero.
    pub lowest_inflow: f64,
    pub state: Option<Saved>,
    pub warnings: Vec<String>,
}

/// Takes rows of flows in m³/s, which it may change.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&mut Vec<f64>) -> Result<(), Error>;

impl<'a> Plan<'a> {
    pub fn new(river: &'a River, options: &'a Options) -> Result<Self, Error> {
        let (set, mut warnings) = (Setting::values(&options.set, "set")?, Vec::new());
        let inflows = Inflows::new(river, options, 0)?;
        let kept = kept(river, &inflows, &options.keep)?;
        let resumed = start::resumed(river, options, &inflows.axis, &mut warnings)?;
        let mut reaches = Reaches::new(river, options, &mut warnings)?;
        let (mut observed, mut first_flows) = (Vec::new(), Vec::new());
        if resumed.is_none() {
            first_flows = start::first_flows(river, options, &inflows.axis, &set, &mut warnings)?;
            observed =
                reaches.settle_starts(river, options.run.initial, &first_flows, &mut warnings)?;
        }
        warnings.extend(reaches.doubts(river, &inflows, &observed, options.subdivide));
        Ok(Self {
            river,
            options,
            reaches,
            diversions: diversions::read(river, &set, &mut warnings)?,
            inflows,
            observed,
            first_flows,
            resumed,
            kept,
            unit: river.unit(),
            warnings,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.kept.iter().map(|&node| self.river.links.node(node))
    }

    /// Whether it starts from a state or from given flows.
    pub fn is_given_a_start(&self) -> bool {
        self.resumed.is_some() || !self.first_flows.is_empty()
    }

    /// The times of the result.
    pub fn axis(&self) -> Axis {
        let first = self.resumed.as_ref().map_or(0, |it| it.next_row);
        self.inflows.axis.slice(first..self.inflows.axis.len())
    }

    /// Where the flow of a node is taken: that of a reach is its outflow.
    pub fn shown(&self, node: usize) -> (usize, End) {
        match self.river.links.is_by_reach() {
            true => (node, End::Lower),
            false => (node, End::Upper),
        }
    }

    /// For a run that starts at the row `first`.
    fn routing(&self, first: usize) -> Result<Routing<'_>, Error> {
        let links = &self.river.links;
        let mut routing = Routing::new(&links.network, self.inflows.axis.step_hours());
        if self.options.subdivide {
            routing.subdivide();
        }
        for (node, _) in links.network.links() {
            let (name, (model, initial)) = (links.node(node), &self.reaches.all[node]);
            match model {
                Some(model) => routing.reach(name, model)?,
                None => routing.join(name)?,
            };
            if *initial != Initial::Steady {
                let observed = observed_below(&self.observed, node);
                routing.start(name, *initial, observed.get(first..).unwrap_or_default())?;
            }
            if let Some(supply) = self
                .inflows
                .supply(node)
                .filter(|_| initial.needs_outflow())
            {
                routing.inflow(name, &supply.flows[first..])?;
            }
        }
        for &(node, flow) in &self.first_flows {
            routing.start_at(links.node(node), flow)?;
        }
        for (arm, diversion) in &self.diversions {
            routing.divert(links.node(*arm), diversion)?;
        }
        for (column, &node) in self.inflows.nodes.iter().enumerate() {
            if self
                .inflows
                .are_means(column, self.options, self.reaches.sampling)
            {
                routing.means(node);
            }
        }
        Ok(routing)
    }

    /// Hands `each` the rows of the [axis](Self::axis), with a flow for each of `kept`.
    pub fn route(&self, kept: Vec<(usize, End)>, watch: Watch, each: Sink) -> Result<Ran, Error> {
        let (Inflows { axis, nodes, .. }, width) = (&self.inflows, kept.len());
        let (mut feed, mut rows) = (
            Feed::new(self.river, &self.inflows, self.options),
            Vec::new(),
        );
        let first = match &self.resumed {
            Some(resumed) => resumed.next_row,
            None => feed.first_row()?,
        };
        let mut routing = self.routing(first)?;
        routing.keep_ends(kept);
        // The row of the run's step 0, which for a state lies before its first.
        let origin = first as i64 - i64::from(self.resumed.is_some());
        let explained = |cause| match (cause, &self.options.state) {
            (cause @ network::Error::State { .. }, Some(path)) => start::refusal(path, cause),
            (cause, _) => explain(cause, self.river, axis, origin),
        };
        let mut is_guessed = false;
        let mut learn = |feed: &mut Feed, run: &mut Run| {
            if let Some(guesses) = feed.take_guesses(origin) {
                let steps = (axis.len() as i64 - origin) as usize;
                is_guessed = guesses
                    .iter()
                    .flat_map(|it| &it.spells)
                    .any(|it| it.end >= steps);
                run.guess(guesses, steps);
            }
        };
        let mut run = match &self.resumed {
            Some(resumed) => routing.resume(nodes, &resumed.saved.nodes),
            None => {
                for _ in 0..first {
                    each(&mut vec![f64::NAN; width])?;
                }
                feed.load(first..first + 1)?;
                routing.begin(nodes, feed.values(first..first + 1))
            }
        }
        .map_err(explained)?;
        learn(&mut feed, &mut run);
        run.first_row(&mut rows).map_err(explained)?;
        let (mut row, mut ends_unknown) = (first, false);
        if self.resumed.is_none() {
            each(&mut rows)?;
            row += 1;
        }
        while row < axis.len() {
            let end = feed.load(row..axis.len().min(row + run.window_rows()))?;
            learn(&mut feed, &mut run);
            run.advance(feed.values(row..end), &mut rows)
                .map_err(explained)?;
            ends_unknown =
                end == axis.len() && rows[rows.len() - width..].iter().any(|it| it.is_nan());
            each(&mut rows)?;
            let went_on = watch(&Progress::new((end - row) as u64, f64::NAN));
            went_on.continue_value().ok_or(Error::Cancelled)?;
            row = end;
        }
        let state = self.options.state.as_ref().map(|_| Saved {
            time: axis.slice(axis.len() - 1..axis.len()),
            is_guessed: is_guessed || ends_unknown,
            nodes: run.state(),
        });
        let (lowest_inflow, warnings) = feed.finish();
        Ok(Ran {
            finished: run.finish().map_err(explained)?,
            lowest_inflow,
            state,
            warnings,
        })
    }
}

fn kept(river: &River, inflows: &Inflows, keep: &[String]) -> Result<Vec<usize>, Error> {
    let (network, mut seen) = (&river.links.network, HashSet::new());
    if keep.is_empty() {
        // Reaches leave an array in the order in which they came in one.
        let is_array = river
            .stream
            .as_ref()
            .is_some_and(|wide| wide.id_name.is_some());
        let given = inflows
            .nodes
            .iter()
            .filter(|_| is_array && river.links.is_by_reach());
        let all = given.copied().chain(river.nodes());
        return Ok(all
            .filter(|&node| Some(node) != river.links.mouth && seen.insert(node))
            .collect());
    }
    // A name may hold a comma itself.
    let names = keep.iter().flat_map(|text| {
        let is_one = network.find(text).is_some();
        text.split(move |letter| letter == ',' && !is_one)
    });
    let node = |name: &str| {
        network
            .find(name)
            .or(network.find(name.trim()))
            .ok_or_else(|| {
                let all = listing(network.names().iter().map(String::as_str));
                Error::usage(
                    "keep",
                    format!("there is no node `{name}`; the nodes are {all}"),
                )
            })
    };
    let mut nodes = names.map(node).collect::<Result<Vec<_>, _>>()?;
    nodes.retain(|&node| seen.insert(node));
    Ok(nodes)
}
