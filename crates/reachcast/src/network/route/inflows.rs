//! What enters the river, as rows without gaps: from series in memory, from rain, or from a stream.

use std::ops::Range;

use rayon::prelude::*;
use reachcast_gauges::{Axis, Column, Period, listing};
use reachcast_models::{Named, Sampling};
use reachcast_network::plumbing::{Guess, interleave};

use super::catchments::{self, Catchment};
use super::options::Options;
use super::stream::{self, Stream};
use crate::Error;
use crate::network::links::Way;
use crate::network::passage::Supply;
use crate::network::river::has_values;
use crate::network::{River, abridged};

pub(super) struct Inflows {
    /// The river's, with any rows before the first rain and after the last.
    pub axis: Axis,
    /// The node of each.
    pub nodes: Vec<usize>,
    /// Whether the data say of each that it is the mean of its step; `None` for a catchment's runoff.
    said: Vec<Option<bool>>,
    /// In the order of the nodes; empty for a stream.
    pub supplies: Vec<Supply>,
    /// Where a stream has each.
    columns: Vec<usize>,
    pub catchments: Named<Catchment>,
    pub warnings: Vec<String>,
}

impl Inflows {
    /// With so many rows `after` the river's, in which inflows hold and no rain falls.
    pub fn new(river: &River, options: &Options, after: usize) -> Result<Self, Error> {
        let mut inflows = Self {
            axis: river.axis.clone(),
            nodes: Vec::new(),
            said: Vec::new(),
            supplies: Vec::new(),
            columns: Vec::new(),
            catchments: Named::default(),
            warnings: Vec::new(),
        };
        match &river.stream {
            Some(wide) => {
                (inflows.nodes, inflows.columns) =
                    stream::entering(river, wide, &mut inflows.warnings)?;
                inflows.said = vec![Some(wide.are_means); inflows.nodes.len()];
                inflows.check_headwaters(river, wide.ids.iter().map(String::as_str))?;
            }
            None => inflows.hold(river, options, after)?,
        }
        Ok(inflows)
    }

    fn hold(&mut self, river: &River, options: &Options, after: usize) -> Result<(), Error> {
        let links = &river.links;
        let is_catchment = |node: usize| links.way(node) == Way::Catchment;
        let entering = |node: usize| match links.is_arm(node) || is_catchment(node) {
            true => None,
            false => Some((node, river.entering(node)?)),
        };
        let entering: Vec<(usize, &Column)> = river.nodes().filter_map(entering).collect();
        self.nodes = entering.iter().map(|it| it.0).collect();
        self.nodes
            .extend(river.nodes().filter(|&node| is_catchment(node)));
        self.nodes.sort_unstable();
        self.check_headwaters(river, river.found.iter().map(String::as_str))?;
        if let Some((_, column)) = entering.iter().find(|(_, column)| !has_values(column)) {
            return Err(Error::data(
                &river.name,
                format!("`{}` has no value at all", column.name()),
            ));
        }
        let is_passed_by = |&node: &usize| links.is_arm(node) || is_catchment(node);
        let passed_by = river
            .nodes()
            .filter(is_passed_by)
            .filter_map(|node| river.local(node));
        if let names @ [_, ..] = &passed_by.map(Column::name).collect::<Vec<_>>()[..] {
            let names = listing(names.iter().copied());
            self.warnings.push(format!(
                "a catchment or a diversion takes no lateral inflow, so these are not used: {names}"
            ));
        }

        // The dates of a gauge have always been routed as samples, as they are for a single reach.
        let is_heeded = links.is_by_reach() || river.settings.period.is_some();
        let period = |column: &Column| {
            if is_heeded {
                column.period()
            } else {
                Period::Instant
            }
        };
        let ending = entering
            .iter()
            .filter(|it| period(it.1) == Period::Ending)
            .count();
        let all_end = ending == self.nodes.len();
        if ending > 0 && !all_end {
            self.warnings.push("only some inflows are means over the step that ends at their time, so those are routed as samples".to_owned());
        }
        let before = catchments::rows_before(river);
        self.axis = river.axis.window(
            -((before + usize::from(all_end)) as i64),
            before + river.axis.len() + after,
        )?;
        let supply = |&(node, column): &(usize, &Column)| {
            let supply = Supply::new(river, node, column, options.run.max_gap)?;
            Ok((
                supply.padded(before, after),
                Some(all_end || period(column) == Period::Starting),
            ))
        };
        let mut all = entering
            .par_iter()
            .map(supply)
            .collect::<Result<Vec<_>, Error>>()?;
        let runoff;
        (runoff, self.catchments) = catchments::runoff(river, options, before, after)?;
        all.extend(runoff.into_iter().map(|supply| (supply, None)));
        all.sort_by_key(|(supply, _)| supply.node);
        (self.supplies, self.said) = all.into_iter().unzip();
        let warnings = self.supplies.iter().flat_map(|it| it.warnings.clone());
        self.warnings.extend(abridged(warnings.collect()));
        Ok(())
    }

    /// Refuses a headwater that gets no water. A reach further down may have no inflow of its own.
    fn check_headwaters<'a>(
        &mut self,
        river: &'a River,
        found: impl Iterator<Item = &'a str>,
    ) -> Result<(), Error> {
        let (links, mut is_fed) = (&river.links, vec![false; river.nodes().len()]);
        self.nodes.iter().for_each(|&node| is_fed[node] = true);
        let lacks =
            |&node: &usize| !is_fed[node] && !links.is_arm(node) && Some(node) != links.mouth;
        let (dry, lower): (Vec<usize>, _) = river
            .nodes()
            .filter(lacks)
            .partition(|&it| river.is_headwater(it));
        if !dry.is_empty() {
            return Err(crate::network::river::lacking(
                &river.name,
                dry.iter().map(|&it| links.node(it)),
                found,
            ));
        }
        if links.is_by_reach() && !links.has_catchments() && !lower.is_empty() {
            let names = listing(lower.iter().map(|&node| links.node(node)));
            self.warnings.push(format!(
                "these reaches have no series, and get no lateral inflow: {names}"
            ));
        }
        Ok(())
    }

    pub fn supply(&self, node: usize) -> Option<&Supply> {
        let found = self
            .supplies
            .binary_search_by_key(&node, |supply| supply.node);
        found.ok().map(|at| &self.supplies[at])
    }

    /// Whether an inflow is routed as the mean of each step: by `--sampling`, else by its data, else by
    /// the `saved` sampling of a model file.
    pub fn are_means(&self, column: usize, options: &Options, saved: Sampling) -> bool {
        self.said[column].is_some_and(|said| match options.run.sampling {
            Some(asked) => asked == Sampling::Pulse,
            None => said || saved == Sampling::Pulse,
        })
    }
}

/// The rows of [`Inflows`] in m³/s, from first to last.
pub(super) struct Feed<'a> {
    supplies: &'a [Supply],
    stream: Option<Stream<'a>>,
    width: usize,
    loaded: Range<usize>,
    values: Vec<f64>,
    has_told: bool,
}

impl<'a> Feed<'a> {
    pub fn new(river: &'a River, inflows: &'a Inflows, options: &Options) -> Self {
        let stream = |wide| Stream::new(wide, &inflows.columns, options.run.max_gap);
        Self {
            supplies: &inflows.supplies,
            stream: river.stream.as_deref().map(stream),
            width: inflows.nodes.len(),
            loaded: 0..0,
            values: Vec::new(),
            has_told: false,
        }
    }

    /// The first row at which any inflow is known.
    pub fn first_row(&mut self) -> Result<usize, Error> {
        self.load(0..1)?;
        let held = self.supplies.iter().map(|supply| supply.first).min();
        Ok(held
            .or(self.stream.as_ref().map(Stream::first_row))
            .unwrap_or(0))
    }

    /// Makes ready the first of `rows`, at least one, and returns where those end.
    pub fn load(&mut self, rows: Range<usize>) -> Result<usize, Error> {
        if !self.loaded.contains(&rows.start) {
            self.loaded = match &mut self.stream {
                Some(stream) => stream.read(rows.clone(), &mut self.values)?,
                None => {
                    let series: Vec<_> = self
                        .supplies
                        .iter()
                        .map(|it| &it.flows[rows.clone()])
                        .collect();
                    interleave(&series, &mut self.values);
                    rows.clone()
                }
            };
        }
        Ok(rows.end.min(self.loaded.end))
    }

    pub fn values(&self, rows: Range<usize>) -> &[f64] {
        &self.values[(rows.start - self.loaded.start) * self.width..][..rows.len() * self.width]
    }

    /// Where each inflow is a guess, counted from the row `origin`: once, as soon as that is known.
    pub fn take_guesses(&mut self, origin: i64) -> Option<Vec<Guess>> {
        (!self.has_told).then_some(())?;
        let mut guesses = match &self.stream {
            Some(stream) => stream.guesses()?,
            None => self
                .supplies
                .iter()
                .map(|it| Guess::of(&it.flows, &it.guessed))
                .collect(),
        };
        self.has_told = true;
        let step = |row: usize| (row as i64 - origin).max(0) as usize;
        for guess in &mut guesses {
            guess
                .spells
                .iter_mut()
                .for_each(|spell| *spell = step(spell.start)..step(spell.end));
            guess.spells.retain(|spell| !spell.is_empty());
        }
        guesses
            .iter()
            .any(|guess| !guess.spells.is_empty())
            .then_some(guesses)
    }

    /// The lowest inflow or zero, and what came to light on the way.
    pub fn finish(self) -> (f64, Vec<String>) {
        match self.stream {
            Some(stream) => stream.finish(),
            None => {
                let flows = self.supplies.iter().flat_map(|supply| &supply.flows);
                (flows.copied().fold(0.0, f64::min), Vec::new())
            }
        }
    }
}
