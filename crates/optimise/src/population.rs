//! What SCE-UA and the genetic algorithm share: a random start, and the rule for stopping.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::search::{Candidate, Search, rank};
use crate::{Bounds, Error, Objective, Optimum, Watch};

/// Populations grow with the square of the dimension, and so does the work for each member.
const MOST_DIMENSIONS: usize = 200;
/// Points this close in the unit cube are one. It ends searches whose best cost is zero.
const COLLAPSED: f64 = 1e-9;

/// One way to improve a population.
pub(crate) trait Evolution {
    /// Rounds without a gain after which the search gives up, for a cost with noise or plateaus.
    const PATIENCE: usize;

    fn size(&self, dimensions: usize) -> usize;

    /// One round, on members that are ranked best first.
    fn evolve(
        &self,
        members: &mut Vec<Candidate>,
        search: &mut Search,
        rng: &mut ChaCha8Rng,
    ) -> Result<(), Error>;
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub seed: u64,
    pub start: Option<Vec<f64>>,
    pub tolerance: f64,
    pub max_evaluations: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            start: None,
            tolerance: 1e-6,
            max_evaluations: 500_000,
        }
    }
}

impl Settings {
    pub fn minimise<E: Evolution>(
        &self,
        evolution: &E,
        objective: &dyn Objective,
        bounds: &Bounds,
        watch: Watch,
    ) -> Result<Optimum, Error> {
        let mut search = Search::new(objective, bounds, watch, MOST_DIMENSIONS)?;
        let mut members = Vec::from_iter(search.start(self.start.as_deref())?);
        let dimensions = search.free;
        if dimensions == 0 {
            return search.only_point();
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        members.resize_with(evolution.size(dimensions), || {
            Candidate::at((0..dimensions).map(|_| rng.random()).collect())
        });
        search.evaluate(&mut members)?;
        rank(&mut members);

        // In many dimensions a population is further from the optimum than from its own best.
        let tolerance = self.tolerance * (3.0 / dimensions as f64).min(1.0);
        let (mut record, mut idle) = (vec![f64::INFINITY; members.len()], 0);
        while search.evaluations() < self.max_evaluations {
            evolution.evolve(&mut members, &mut search, &mut rng)?;
            rank(&mut members);
            // The worse half lags, so waiting for it would only add evaluations.
            let better_half = &members[..=members.len() / 2];
            let [best, median] = [0, better_half.len() - 1].map(|i| members[i].cost);
            let margin = tolerance * best.abs();
            // A good start can lead for long while the rest catch up, so a gain at any rank counts.
            let gained = |(now, then): (&Candidate, &f64)| now.cost < then - margin;
            if better_half.iter().zip(&record).any(gained) {
                (record, idle) = (better_half.iter().map(|m| m.cost).collect(), 0);
            } else {
                idle += 1;
            }
            // Equal costs may be a plateau that the other members have yet to leave.
            let agreed = best < median && median - best <= margin;
            if agreed || idle >= E::PATIENCE || collapsed(better_half) {
                return search.finish(true);
            }
        }
        search.finish(false)
    }
}

fn collapsed(members: &[Candidate]) -> bool {
    let near = |(a, b): (&f64, &f64)| (a - b).abs() <= COLLAPSED;
    let best = &members[0].unit;
    members.iter().all(|m| m.unit.iter().zip(best).all(near))
}
