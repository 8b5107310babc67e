//! Records with gaps, on their way through a network.

use std::ops::Range;

use reachcast_gauges::{Axis, Column, Span};
use reachcast_network::{self as network, Routing};

use super::River;
use super::river::has_values;
use crate::Error;
use crate::gaps::Filled;

/// What enters a network at one node, with no gap left.
pub(super) struct Supply {
    pub node: usize,
    /// In m³/s, at every time of the river.
    pub flows: Vec<f64>,
    /// The first step that has a reading.
    pub first: usize,
    pub guessed: Vec<Range<usize>>,
    pub warnings: Vec<String>,
}

impl Supply {
    /// Fills gaps as a single reach does, and holds the first and the last reading beyond them.
    pub fn new(
        river: &River,
        node: usize,
        column: &Column,
        max_gap: Option<Span>,
    ) -> Result<Self, Error> {
        let steps = river.axis.len();
        if !has_values(column) {
            return Ok(Self {
                node,
                flows: vec![0.0; steps],
                first: steps,
                guessed: Vec::from_iter(Some(0..steps)),
                warnings: vec![format!("`{}` has no value at all", column.name())],
            });
        }
        let reach = river.reach(&river.name, vec![column.clone()], None)?;
        let mut filled = Filled::new(&reach, &[column.name().to_owned()], max_gap)?;
        let (mut flows, Range { start, end }) =
            (filled.inflows.remove(0).into_owned(), filled.span);
        let (first, last) = (flows[start], flows[end - 1]);
        flows[..start].fill(first);
        flows[end..].fill(last);
        let long = filled.long_gaps.into_iter().map(|gap| gap.steps);
        Ok(Self {
            node,
            flows,
            first: start,
            guessed: long
                .chain([0..start, end..steps])
                .filter(|steps| !steps.is_empty())
                .collect(),
            warnings: filled.warnings,
        })
    }

    /// Holds its first flow for so many rows `before` it, and its last for so many `after`.
    pub fn padded(mut self, before: usize, after: usize) -> Self {
        let (steps, first, last) = (
            self.flows.len(),
            self.flows[0],
            self.flows[self.flows.len() - 1],
        );
        self.flows.splice(..0, std::iter::repeat_n(first, before));
        self.flows.resize(before + steps + after, last);
        let moved = |row: usize| match row {
            0 => 0,
            _ if row == steps => before + steps + after,
            _ => before + row,
        };
        (self.guessed.iter_mut()).for_each(|spell| *spell = moved(spell.start)..moved(spell.end));
        self.first = moved(self.first);
        self
    }

    pub fn feed<'a>(&'a self, river: &River, routing: &mut Routing<'a>) -> Result<(), Error> {
        let name = river.links.node(self.node);
        routing.inflow(name, &self.flows)?;
        for steps in &self.guessed {
            routing.guessed(name, steps.clone())?;
        }
        Ok(())
    }
}

/// Names a step of a routing that began at the row `first` of `axis` by its time.
pub(super) fn explain(cause: network::Error, river: &River, axis: &Axis, first: i64) -> Error {
    match cause {
        network::Error::Cancelled => Error::Cancelled,
        network::Error::NegativeFlow { node, index, .. } => {
            let time = axis.label(first + index as i64);
            let reason = format!(
                "the flow at `{node}` is negative at {time}, which only a linear model such as dlcm can route"
            );
            Error::data(&river.name, reason)
        }
        cause => cause.into(),
    }
}
