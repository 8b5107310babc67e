//! The flow at a node over a block of time.
//!
//! It has two parts. *Samples* vary linearly from one time to the next, as the outflow of every reach
//! does. *Means* hold for the step that begins at their time, as the runoff of a land model does.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Samples,
    Means,
}

impl Part {
    pub const BOTH: [Self; 2] = [Self::Samples, Self::Means];

    /// The share of a value's water that passes after its time.
    pub fn share_ahead(self) -> f64 {
        match self {
            Self::Samples => 0.5,
            Self::Means => 1.0,
        }
    }
}

/// A part that the flow lacks is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flow(pub [Vec<f64>; 2]);

impl Index<Part> for Flow {
    type Output = Vec<f64>;

    fn index(&self, part: Part) -> &Vec<f64> {
        &self.0[part as usize]
    }
}

impl IndexMut<Part> for Flow {
    fn index_mut(&mut self, part: Part) -> &mut Vec<f64> {
        &mut self.0[part as usize]
    }
}

/// Buffers to use again.
pub(crate) type Spare = Vec<Vec<f64>>;

impl Flow {
    pub fn of_samples(samples: Vec<f64>) -> Self {
        Self([samples, Vec::new()])
    }

    pub fn len(&self) -> usize {
        self.0[0].len().max(self.0[1].len())
    }

    /// The value of a part at an index; zero if there is no such part.
    pub fn at(&self, part: Part, index: usize) -> f64 {
        self[part].get(index).copied().unwrap_or(0.0)
    }

    pub fn total(&self, index: usize) -> f64 {
        self.at(Part::Samples, index) + self.at(Part::Means, index)
    }

    /// Appends the sum of its parts.
    pub fn append_to(&self, series: &mut Vec<f64>) {
        match &self.0 {
            [only, none] | [none, only] if none.is_empty() => series.extend_from_slice(only),
            [samples, means] => series.extend(samples.iter().zip(means).map(|(a, b)| a + b)),
        }
    }

    pub fn add(&mut self, part: Part, flows: &[f64], spare: &mut Spare) {
        if self[part].is_empty() {
            self[part] = buffer(spare, flows.len());
            self[part].copy_from_slice(flows);
        } else {
            add(&mut self[part], flows);
        }
    }

    /// The first flows to arrive become the sum, which spares a chain any copy.
    pub fn pour(&mut self, other: Self, spare: &mut Spare) {
        for (sums, flows) in self.0.iter_mut().zip(other.0) {
            if sums.is_empty() {
                *sums = flows;
            } else if !flows.is_empty() {
                add(sums, &flows);
                spare.push(flows);
            }
        }
    }

    pub fn recycle(self, spare: &mut Spare) {
        spare.extend(self.0.into_iter().filter(|part| !part.is_empty()));
    }
}

/// All of `spare` are `steps` long.
pub(crate) fn buffer(spare: &mut Spare, steps: usize) -> Vec<f64> {
    spare.pop().unwrap_or_else(|| vec![0.0; steps])
}

pub(crate) fn add(sums: &mut [f64], flows: &[f64]) {
    (sums.iter_mut().zip(flows)).for_each(|(sum, flow)| *sum += flow);
}
