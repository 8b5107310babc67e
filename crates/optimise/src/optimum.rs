//! The result of a search.

/// The best candidate that a search found.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    pub(crate) point: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) evaluations: u64,
    pub(crate) converged: bool,
}

impl Optimum {
    /// Its parameters, in the order of the bounds and never beyond them.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// Its cost, which is finite.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The number of candidates tried.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Whether the search ended by its stopping rule, rather than at its limit of evaluations.
    pub fn converged(&self) -> bool {
        self.converged
    }
}
