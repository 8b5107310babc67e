//! A candidate, and the places of its parameters.

use reachcast_models::plumbing::Branch;

/// A candidate.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Point {
    pub(super) branches: Vec<Branch>,
    pub(super) offset: f64,
}

/// A parameter's place in a [`Point`]. The first number is the branch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Slot {
    Own(usize, usize),
    Lag(usize),
    Gain(usize),
    Offset,
}

impl Slot {
    /// The offset counts with the first branch.
    pub(super) fn branch(self) -> usize {
        match self {
            Self::Own(branch, _) | Self::Lag(branch) | Self::Gain(branch) => branch,
            Self::Offset => 0,
        }
    }

    /// Whether it only weighs a column.
    pub(super) fn is_factor(self) -> bool {
        matches!(self, Self::Gain(_) | Self::Offset)
    }
}

impl std::ops::Index<Slot> for Point {
    type Output = f64;

    fn index(&self, slot: Slot) -> &f64 {
        match slot {
            Slot::Own(branch, place) => &self.branches[branch].values[place],
            Slot::Lag(branch) => &self.branches[branch].lag_hours,
            Slot::Gain(branch) => &self.branches[branch].gain,
            Slot::Offset => &self.offset,
        }
    }
}

impl std::ops::IndexMut<Slot> for Point {
    fn index_mut(&mut self, slot: Slot) -> &mut f64 {
        match slot {
            Slot::Own(branch, place) => &mut self.branches[branch].values[place],
            Slot::Lag(branch) => &mut self.branches[branch].lag_hours,
            Slot::Gain(branch) => &mut self.branches[branch].gain,
            Slot::Offset => &mut self.offset,
        }
    }
}

/// The place of `n` among a branch's own parameters, for the kinds that have one.
pub(super) const N: usize = 0;
/// The place of `k_hours`, for the kinds with equal reservoirs.
pub(super) const K_HOURS: usize = 1;
