//! Shuffled complex evolution.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::population::{Evolution, Settings};
use crate::search::{Candidate, Search};
use crate::{Bounds, Error, Objective, Optimum, Watch};

/// The SCE-UA method of Duan, Sorooshian and Gupta (1992), with the sizes that they recommend
/// (1994): for n parameters, 2n + 1 points in a complex, n + 1 in a simplex, and 2n + 1 steps
/// between shuffles.
///
/// The complexes advance in step, so each batch holds one candidate of each. The search stops when
/// the better half of the population agrees in cost to within the tolerance.
///
/// See the [crate](crate) for an example.
#[derive(Clone, Debug, Default)]
pub struct SceUa {
    settings: Settings,
    complexes: Option<usize>,
}

impl SceUa {
    /// The seed of the random numbers; 0 by default.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// A known good point, which joins the first population.
    #[must_use]
    pub fn start(mut self, point: impl AsRef<[f64]>) -> Self {
        self.settings.start = Some(point.as_ref().to_vec());
        self
    }

    /// The number of complexes, held to 1..=1024. More find the global optimum more surely. The
    /// default is the number of free parameters, rounded up to a multiple of four.
    #[must_use]
    pub fn complexes(mut self, complexes: usize) -> Self {
        self.complexes = Some(complexes.clamp(1, 1024));
        self
    }

    /// The difference in cost, relative to the best, at which to stop; 10⁻⁶ by default.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// No new round begins after this many candidates; 500,000 by default.
    #[must_use]
    pub fn max_evaluations(mut self, evaluations: u64) -> Self {
        self.settings.max_evaluations = evaluations;
        self
    }

    /// Searches `bounds` for the lowest cost.
    ///
    /// # Errors
    /// [`Error::Cancelled`], [`Error::NoDefinedCandidate`], [`Error::Start`], or
    /// [`Error::TooManyDimensions`] beyond 200 free parameters.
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

impl Evolution for SceUa {
    const PATIENCE: usize = 40;

    fn size(&self, dimensions: usize) -> usize {
        self.complexes.unwrap_or(dimensions.next_multiple_of(4)) * (2 * dimensions + 1)
    }

    fn evolve(
        &self,
        members: &mut Vec<Candidate>,
        search: &mut Search,
        rng: &mut ChaCha8Rng,
    ) -> Result<(), Error> {
        let dimensions = search.free;
        let count = members.len() / (2 * dimensions + 1);
        let mut complexes = vec![Complex::new(dimensions); count];
        for (rank, member) in members.drain(..).enumerate() {
            complexes[rank % count].members.push(member);
        }
        let mut trials = vec![Candidate::at(vec![0.0; dimensions]); count];
        while !complexes.is_empty() {
            trials.truncate(complexes.len());
            for (complex, trial) in complexes.iter_mut().zip(&mut trials) {
                complex.propose(&mut trial.unit, rng);
            }
            search.evaluate(&mut trials)?;
            for (complex, trial) in complexes.iter_mut().zip(&mut trials) {
                complex.judge(trial);
            }
            let finished = complexes.extract_if(.., |complex| complex.steps_left == 0);
            members.extend(finished.flat_map(|complex| complex.members));
        }
        Ok(())
    }
}

/// The moves of one step, each tried only if the one before brought no gain.
#[derive(Clone, Copy)]
enum Move {
    Reflect,
    Contract,
    Mutate,
}

#[derive(Clone)]
struct Complex {
    /// Ranked, best first.
    members: Vec<Candidate>,
    steps_left: usize,
    next: Move,
    /// Which members are in the current simplex.
    chosen: Vec<bool>,
    /// The simplex's worst member, and the centroid of its others.
    worst: usize,
    centroid: Vec<f64>,
}

impl Complex {
    fn new(dimensions: usize) -> Self {
        let size = 2 * dimensions + 1;
        Self {
            members: Vec::new(),
            steps_left: size,
            next: Move::Reflect,
            chosen: vec![false; size],
            worst: 0,
            centroid: vec![0.0; dimensions],
        }
    }

    fn choose_simplex(&mut self, rng: &mut ChaCha8Rng) {
        let (size, dimensions) = (self.members.len() as u32, self.centroid.len());
        self.chosen.fill(false);
        self.worst = 0;
        let mut missing = dimensions + 1;
        while missing > 0 {
            // Duan's triangular law: the chance of rank i, from zero, is 2(m − i)/(m(m + 1)).
            let (a, b) = (rng.random_range(0..size), rng.random_range(0..=size));
            let rank = if b > a { a } else { size - 1 - a } as usize;
            if !std::mem::replace(&mut self.chosen[rank], true) {
                self.worst = self.worst.max(rank);
                missing -= 1;
            }
        }
        self.centroid.fill(0.0);
        let better = self.members[..self.worst].iter().zip(&self.chosen);
        for (member, _) in better.filter(|&(_, &chosen)| chosen) {
            for (mean, x) in self.centroid.iter_mut().zip(&member.unit) {
                *mean += x / dimensions as f64;
            }
        }
    }

    fn propose(&mut self, trial: &mut [f64], rng: &mut ChaCha8Rng) {
        match self.next {
            Move::Reflect => {
                self.choose_simplex(rng);
                self.past_centroid(trial, 1.0);
                if !trial.iter().all(|x| (0.0..=1.0).contains(x)) {
                    self.mutate(trial, rng);
                }
            }
            Move::Contract => self.past_centroid(trial, -0.5),
            Move::Mutate => self.mutate(trial, rng),
        }
    }

    fn past_centroid(&self, trial: &mut [f64], factor: f64) {
        let line = self.centroid.iter().zip(&self.members[self.worst].unit);
        for (x, (centre, worst)) in trial.iter_mut().zip(line) {
            *x = centre + factor * (centre - worst);
        }
    }

    /// A random point in the smallest box that holds the complex.
    fn mutate(&self, trial: &mut [f64], rng: &mut ChaCha8Rng) {
        for (i, x) in trial.iter_mut().enumerate() {
            let values = self.members.iter().map(|member| member.unit[i]);
            let (low, high) = values.fold((1.0, 0.0), |(low, high), v| (v.min(low), v.max(high)));
            *x = low + (high - low) * rng.random::<f64>();
        }
    }

    fn judge(&mut self, trial: &mut Candidate) {
        let gains = trial.cost < self.members[self.worst].cost;
        self.next = match self.next {
            Move::Reflect if !gains => Move::Contract,
            Move::Contract if !gains => Move::Mutate,
            _ => {
                let replaced = self.members.remove(self.worst);
                let rank = self.members.partition_point(|m| m.cost <= trial.cost);
                self.members
                    .insert(rank, std::mem::replace(trial, replaced));
                self.steps_left -= 1;
                Move::Reflect
            }
        };
    }
}
