//! What every optimiser shares: asking for costs, counting them and keeping the best.

use crate::{Bounds, Error, Objective, Optimum, Progress, Watch};

/// A point of the unit cube, and its cost.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub unit: Vec<f64>,
    pub cost: f64,
}

impl Candidate {
    pub fn at(unit: Vec<f64>) -> Self {
        let cost = f64::INFINITY;
        Self { unit, cost }
    }
}

/// Sorts the best first, keeping the order of ties.
pub(crate) fn rank(candidates: &mut [Candidate]) {
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
}

pub(crate) struct Search<'a> {
    objective: &'a dyn Objective,
    bounds: &'a Bounds,
    watch: Watch<'a>,
    /// The number of free parameters.
    pub free: usize,
    best: Optimum,
    points: Vec<f64>,
    costs: Vec<f64>,
}

impl<'a> Search<'a> {
    pub fn new(
        objective: &'a dyn Objective,
        bounds: &'a Bounds,
        watch: Watch<'a>,
        most: usize,
    ) -> Result<Self, Error> {
        let free = bounds.free().count();
        if free > most {
            return Err(Error::TooManyDimensions { free, most });
        }
        let best = Optimum {
            point: vec![0.0; bounds.dimensions()],
            cost: f64::INFINITY,
            evaluations: 0,
            converged: false,
        };
        Ok(Self {
            objective,
            bounds,
            watch,
            free,
            best,
            points: Vec::new(),
            costs: Vec::new(),
        })
    }

    pub fn evaluations(&self) -> u64 {
        self.best.evaluations
    }

    /// The caller's known point, if any, in the unit cube.
    pub fn start(&self, point: Option<&[f64]>) -> Result<Option<Candidate>, Error> {
        let unit = point.map(|point| self.bounds.unit(point)).transpose()?;
        Ok(unit.map(Candidate::at))
    }

    /// Fills in the costs, asking for at most 256 at a time so that the watch is heard often.
    pub fn evaluate(&mut self, candidates: &mut [Candidate]) -> Result<(), Error> {
        let width = self.bounds.dimensions();
        for batch in candidates.chunks_mut(256) {
            self.points.clear();
            for candidate in &*batch {
                self.points.extend(self.bounds.point(&candidate.unit));
            }
            let row = |i: usize| &self.points[i * width..(i + 1) * width];
            let points: Vec<&[f64]> = (0..batch.len()).map(row).collect();
            self.costs.clear();
            self.costs.resize(batch.len(), f64::NAN);
            self.objective.costs(&points, &mut self.costs);

            for ((candidate, &cost), point) in batch.iter_mut().zip(&self.costs).zip(points) {
                candidate.cost = if cost.is_finite() {
                    cost
                } else {
                    f64::INFINITY
                };
                if candidate.cost < self.best.cost {
                    self.best.cost = cost;
                    self.best.point.copy_from_slice(point);
                }
            }
            self.best.evaluations += batch.len() as u64;
            if (self.watch)(&Progress::new(batch.len() as u64, self.best.cost)).is_break() {
                return Err(Error::Cancelled);
            }
        }
        Ok(())
    }

    /// The whole search, when no parameter is free.
    pub fn only_point(mut self) -> Result<Optimum, Error> {
        self.evaluate(&mut [Candidate::at(Vec::new())])?;
        self.finish(true)
    }

    pub fn finish(self, converged: bool) -> Result<Optimum, Error> {
        if !self.best.cost.is_finite() {
            let evaluations = self.evaluations();
            return Err(Error::NoDefinedCandidate { evaluations });
        }
        Ok(Optimum {
            converged,
            ..self.best
        })
    }
}
