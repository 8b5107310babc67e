//! How far down the river, and for how long, a guessed inflow is felt.

use std::ops::Range;

/// The steps at which an inflow is a guess.
#[derive(Clone, Debug)]
pub struct Guess {
    /// Counted from the start of the run.
    pub spells: Vec<Range<usize>>,
    /// Roughly the lowest and the highest inflow as they end.
    pub flows: [f64; 2],
}

impl Guess {
    /// For an inflow that is not empty.
    pub fn of(inflow: &[f64], spells: &[Range<usize>]) -> Self {
        let ends = spells.iter().filter(|spell| spell.start > 0);
        let flows = ends.filter_map(|spell| inflow.get(spell.end).copied());
        let extremes = [flows.clone().reduce(f64::min), flows.reduce(f64::max)];
        Self {
            spells: spells.to_vec(),
            flows: extremes.map(|flow| flow.unwrap_or(inflow[0])),
        }
    }
}

/// The steps at which a node's flow rests on a guess.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unknown {
    /// In order, and apart.
    spells: Vec<Range<usize>>,
    /// Roughly the lowest and the highest flow as they end, which a nonlinear reach's memory needs.
    flows: [f64; 2],
}

impl From<Guess> for Unknown {
    fn from(Guess { spells, flows }: Guess) -> Self {
        Self { spells, flows }
    }
}

impl Unknown {
    pub fn add(&mut self, other: Self) {
        self.flows = [0, 1].map(|end| self.flows[end] + other.flows[end]);
        self.spells.extend(other.spells);
        self.spells.retain(|spell| !spell.is_empty());
        self.spells.sort_by_key(|spell| spell.start);
        self.spells.dedup_by(|later, earlier| {
            let meet = later.start <= earlier.end;
            if meet {
                earlier.end = earlier.end.max(later.end);
            }
            meet
        });
    }

    /// The same at the lower end of a reach, in a record of `steps`. `memory` gives the steps for
    /// which the reach remembers a change between the lowest and the highest flow.
    pub fn through(&self, memory: impl FnOnce([f64; 2]) -> usize, steps: usize) -> Self {
        let mut below = self.clone();
        // A record that begins late is like any other start, and is not waited out.
        let felt = |spell: &Range<usize>| spell.start > 0 && spell.end < steps;
        if self.spells.iter().any(felt) {
            let memory = memory(self.flows);
            let spells = below.spells.iter_mut().filter(|spell| felt(spell));
            spells.for_each(|spell| spell.end += memory);
        }
        below
    }

    /// The unknown ones of `steps`, counted from the first of those.
    pub fn within(&self, steps: Range<usize>) -> impl Iterator<Item = usize> {
        let Range { start, end } = steps;
        let inside = move |step: usize| step.clamp(start, end) - start;
        (self.spells.iter()).flat_map(move |spell| inside(spell.start)..inside(spell.end))
    }
}
