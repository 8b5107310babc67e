//! The search: Levenberg–Marquardt from many starts, of which fewer go on at each round.
//!
//! The local minima lie in the snow, the seasons and the slow store, which a record in longer steps
//! shows as well as the full one. So the early rounds take the longer steps.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use reachcast_optimise::{LevenbergMarquardt, Progress};

use super::objective::Objective;
use crate::{Error, Watch};

/// Points that are scored to choose the starts from.
const SAMPLES: usize = 112;
/// The early rounds join steps, up to a day, while that leaves at least this many.
const COARSE_STEPS: usize = 3000;
/// In the unit cube: a factor of about three in a storage time.
const LARGEST_STEP: f64 = 0.15;
/// A descent ends when a step promises less than this share of the cost.
const TOLERANCE: f64 = 1e-4;

/// How many points descend, and by how many steps at most.
#[derive(Clone, Copy)]
struct Round {
    points: usize,
    steps: usize,
}

const COARSE_ROUNDS: [Round; 2] = [
    Round {
        points: 8,
        steps: 7,
    },
    Round {
        points: 4,
        steps: 12,
    },
];
const FINE_ROUNDS: [Round; 2] = [
    Round {
        points: 2,
        steps: 6,
    },
    Round {
        points: 1,
        steps: 40,
    },
];

pub(super) struct Found {
    pub(super) point: Vec<f64>,
    cost: f64,
    pub(super) evaluations: u64,
    pub(super) converged: bool,
}

pub(super) fn search(objective: &Objective, seed: u64, watch: Watch) -> Result<Found, Error> {
    let record = objective.record();
    let factor = (record.steps() / COARSE_STEPS).clamp(1, record.steps_a_day());
    let coarse_record = record.coarsened(factor, record.steps());
    let coarse = Objective::new(&coarse_record, objective.space);

    let mut found = sample(&coarse, seed, watch)?;
    let mut evaluations = SAMPLES as u64;
    for (objective, rounds) in [(&coarse, COARSE_ROUNDS), (objective, FINE_ROUNDS)] {
        for round in rounds {
            found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            found.truncate(round.points);
            let descents = found
                .par_iter()
                .map(|from| descend(objective, &from.point, round.steps, watch));
            found = descents.collect::<Result<_, _>>()?;
            evaluations += found.iter().map(|it| it.evaluations).sum::<u64>();
        }
    }
    Ok(Found {
        evaluations,
        ..found.swap_remove(0)
    })
}

/// Scores points drawn from the likely ranges.
fn sample(objective: &Objective, seed: u64, watch: Watch) -> Result<Vec<Found>, Error> {
    let likely = objective.space.likely();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let point = |_| {
        let draw = |&(low, high): &(f64, f64)| random.random_range(low..high);
        likely.iter().map(draw).collect()
    };
    let points: Vec<Vec<f64>> = (0..SAMPLES).map(point).collect();
    let costs: Vec<f64> = points
        .par_chunks(objective.batch())
        .flat_map_iter(|it| objective.costs(it))
        .collect();
    if watch(&Progress::new(SAMPLES as u64, f64::NAN)).is_break() {
        return Err(Error::Cancelled);
    }
    let found = |(point, cost)| Found {
        point,
        cost,
        evaluations: 1,
        converged: false,
    };
    Ok(points.into_iter().zip(costs).map(found).collect())
}

fn descend(
    objective: &Objective,
    start: &[f64],
    steps: usize,
    watch: Watch,
) -> Result<Found, Error> {
    let method = LevenbergMarquardt::default()
        .max_steps(steps)
        .tolerance(TOLERANCE)
        .largest_step(LARGEST_STEP);
    let cube = vec![(0.0, 1.0); start.len()];
    let optimum = method.minimise_linearised(
        |point| Some(objective.linearised(point)),
        start,
        &cube,
        watch,
    )?;
    Ok(Found {
        point: optimum.point().to_vec(),
        cost: optimum.cost(),
        evaluations: optimum.evaluations() * (start.len() as u64 + 1),
        converged: optimum.converged(),
    })
}
