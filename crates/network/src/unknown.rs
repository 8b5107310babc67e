//! How far down the river, and for how long, a guessed inflow is felt.

use std::ops::Range;

use crate::reach::Reach;

/// The steps at which a node's flow rests on a guess.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unknown {
    /// In order, and apart.
    spells: Vec<Range<usize>>,
    /// Roughly the lowest and the highest flow as they end, which a nonlinear reach's memory needs.
    flows: [f64; 2],
}

impl Unknown {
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

    /// The same at the lower end of a reach, in a record of `steps`.
    pub fn through(&self, reach: Option<&Reach>, steps: usize) -> Self {
        let mut below = self.clone();
        // A record that begins late is like any other start, and is not waited out.
        let felt = |spell: &Range<usize>| spell.start > 0 && spell.end < steps;
        if let Some(reach) = reach.filter(|_| self.spells.iter().any(felt)) {
            let flows = &self.flows[usize::from(reach.kind.is_linear())..];
            let memories = flows
                .iter()
                .map(|&flow| reach.channel.memory_steps(flow, steps));
            let memory = memories.max().unwrap_or(0);
            let spells = below.spells.iter_mut().filter(|spell| felt(spell));
            spells.for_each(|spell| spell.end += memory);
        }
        below
    }

    /// Empties those of `flows`, which begin at step `first`, that are unknown.
    pub fn blank(&self, first: usize, flows: &mut [f64]) {
        let end = first + flows.len();
        for spell in &self.spells {
            let [from, to] = [spell.start, spell.end].map(|step| step.clamp(first, end) - first);
            flows[from..to].fill(f64::NAN);
        }
    }
}
