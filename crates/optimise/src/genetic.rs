//! A real-coded genetic algorithm.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::population::{Evolution, Settings};
use crate::search::{Candidate, Search};
use crate::{Bounds, Error, Objective, Optimum, Watch};

/// The members drawn for each tournament, of which the best becomes the mate.
const TOURNAMENT: usize = 4;
/// The chance that a gene is crossed rather than copied from the parent.
const CROSSOVER: f64 = 0.95;

/// A real-coded genetic algorithm with elitism.
///
/// In each generation, which is one batch, every member blends with a mate chosen by tournament.
/// The child mutates by a share of the difference between two other members, as in differential
/// evolution, so that mutations shrink with the population and lie along its valley. A child
/// replaces its parent only if it is no worse, so the best member always survives. The search
/// stops when the better half of the population agrees in cost to within the tolerance.
///
/// # Examples
/// ```
/// use reachcast_optimise::{Bounds, Genetic};
///
/// let cost = |p: &[f64]| (p[0] - 2.0).abs();
/// let bounds = Bounds::new(&[(0.0, 10.0)])?;
/// let optimum = Genetic::default().minimise(&cost, &bounds, &reachcast_optimise::unwatched)?;
/// assert!((optimum.point()[0] - 2.0).abs() < 1e-6);
/// # Ok::<(), reachcast_optimise::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Genetic {
    settings: Settings,
    population: Option<usize>,
}

impl Genetic {
    /// The seed of the random numbers; 0 by default.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// A known good point, which joins the first generation.
    #[must_use]
    pub fn start(mut self, point: impl AsRef<[f64]>) -> Self {
        self.settings.start = Some(point.as_ref().to_vec());
        self
    }

    /// The number of members, held to 8..=100,000; by default 32, and 8 more for each free
    /// parameter.
    #[must_use]
    pub fn population(mut self, members: usize) -> Self {
        self.population = Some(members.clamp(8, 100_000));
        self
    }

    /// The difference in cost, relative to the best, at which to stop; 10⁻⁶ by default.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// No new generation begins after this many candidates; 500,000 by default.
    #[must_use]
    pub fn max_evaluations(mut self, evaluations: u64) -> Self {
        self.settings.max_evaluations = evaluations;
        self
    }

    /// Searches `bounds` for the lowest cost.
    ///
    /// # Errors
    /// As [`SceUa::minimise`](super::SceUa::minimise).
    pub fn minimise(
        &self,
        objective: &impl Objective,
        bounds: &Bounds,
        watch: Watch,
    ) -> Result<Optimum, Error> {
        self.settings.minimise(self, objective, bounds, watch)
    }

    /// [`minimise`](Self::minimise) within the lowest and highest value of each parameter, unwatched.
    ///
    /// # Errors
    /// Those of [`Bounds::new`] and [`minimise`](Self::minimise).
    pub fn search(
        &self,
        objective: impl Objective,
        ranges: &[(f64, f64)],
    ) -> Result<Optimum, Error> {
        self.minimise(&objective, &Bounds::new(ranges)?, &crate::unwatched)
    }
}

impl Evolution for Genetic {
    const PATIENCE: usize = 100;

    fn size(&self, dimensions: usize) -> usize {
        self.population.unwrap_or(32 + 8 * dimensions)
    }

    fn evolve(
        &self,
        members: &mut Vec<Candidate>,
        search: &mut Search,
        rng: &mut ChaCha8Rng,
    ) -> Result<(), Error> {
        let mut children: Vec<_> = members.iter().map(|m| breed(m, members, rng)).collect();
        search.evaluate(&mut children)?;
        for (parent, child) in members.iter_mut().zip(children) {
            if child.cost <= parent.cost {
                *parent = child;
            }
        }
        Ok(())
    }
}

fn breed(parent: &Candidate, ranked: &[Candidate], rng: &mut ChaCha8Rng) -> Candidate {
    let mut draw = || rng.random_range(0..ranked.len() as u32) as usize;
    let winner = (0..TOURNAMENT).fold(usize::MAX, |best, _| best.min(draw()));
    let [mate, from, to] = [winner, draw(), draw()].map(|i| &ranked[i].unit);
    let (blend, mutation) = (rng.random_range(0.3..1.0), rng.random_range(0.4..1.0));
    let gene = |(i, &own): (usize, &f64)| {
        if !rng.random_bool(CROSSOVER) {
            return own;
        }
        let gene: f64 = own + blend * (mate[i] - own) + mutation * (to[i] - from[i]);
        // Half way to a bound that it overshot: piling up on the bound would end all variety.
        match gene {
            ..0.0 => 0.5 * own,
            1.0.. => 0.5 * (own + 1.0),
            _ => gene,
        }
    };
    Candidate::at(parent.unit.iter().enumerate().map(gene).collect())
}
