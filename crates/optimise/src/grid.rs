//! Search on ever finer grids.

use crate::search::{Candidate, Search, rank};
use crate::{Bounds, Error, Objective, Optimum, Watch};

/// Nodes along each side of the first grid, for one to four free parameters.
const FIRST_NODES: [usize; 4] = [257, 49, 17, 11];
/// How many of the first grid's hollows are refined.
const HOLLOWS: usize = 8;
/// The spacing in the unit cube at which hollows are compared, and at which the search ends.
const COARSE: f64 = 1e-4;
const FINE: f64 = 1e-9;
/// The most grids in one refinement.
const MOST_ROUNDS: usize = 3000;

/// Systematic trials on ever finer grids, as Szilagyi (2006) calibrates his cascades. It draws no
/// random numbers, and searches up to four free parameters.
///
/// A first grid covers the bounds. Its best hollows are then refined, each on a small grid that
/// halves its spacing only once it finds nothing better. While it does, it moves on, further each
/// time (Hooke and Jeeves, 1961), and so follows a curved valley to its end.
///
/// # Examples
/// ```
/// use reachcast_optimise::{Bounds, Grid};
///
/// let cost = |p: &[f64]| (p[0] - 3.2).powi(2) + (p[0] * p[1] - 12.0).powi(2);
/// let bounds = Bounds::new(&[(1.0, 10.0), (0.1, 20.0)])?.whole(0)?;
/// let optimum = Grid::default().minimise(&cost, &bounds, &reachcast_optimise::unwatched)?;
/// assert!(optimum.point()[0] == 3.0 && (optimum.point()[1] - 4.0).abs() < 1e-6);
/// # Ok::<(), reachcast_optimise::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Grid {
    start: Option<Vec<f64>>,
}

impl Grid {
    /// A known good point, which is refined beside the first grid's hollows.
    #[must_use]
    pub fn start(mut self, point: impl AsRef<[f64]>) -> Self {
        self.start = Some(point.as_ref().to_vec());
        self
    }

    /// Searches `bounds` for the lowest cost.
    ///
    /// # Errors
    /// [`Error::Cancelled`], [`Error::NoDefinedCandidate`], [`Error::Start`], or
    /// [`Error::TooManyDimensions`] beyond four free parameters.
    pub fn minimise(
        &self,
        objective: &impl Objective,
        bounds: &Bounds,
        watch: Watch,
    ) -> Result<Optimum, Error> {
        let mut search = Search::new(objective, bounds, watch, FIRST_NODES.len())?;
        let mut starts = Vec::from_iter(search.start(self.start.as_deref())?);
        if search.free == 0 {
            return search.only_point();
        }
        search.evaluate(&mut starts)?;
        let nodes = FIRST_NODES[search.free - 1];
        let mut grids = Grids {
            search,
            choices: bounds.free().map(|axis| axis.choices()).collect(),
            spacing: 0.5 / (nodes - 1) as f64,
        };
        starts.extend(grids.hollows(nodes)?);
        for start in &mut starts {
            grids.refine(start, grids.spacing, COARSE)?;
        }
        rank(&mut starts);
        let Some(mut best) = starts.into_iter().next() else {
            return grids.search.finish(false);
        };
        while grids.try_next_whole_numbers(&mut best)? {}
        let converged = grids.refine(&mut best, COARSE, FINE)?;
        grids.search.finish(converged)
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

struct Grids<'a> {
    search: Search<'a>,
    /// For each whole-number dimension, how many values it has.
    choices: Vec<Option<f64>>,
    /// Where a refinement starts: half the spacing of the first grid.
    spacing: f64,
}

impl Grids<'_> {
    /// The best nodes of the first grid that no neighbour along a real dimension beats.
    fn hollows(&mut self, nodes: usize) -> Result<Vec<Candidate>, Error> {
        let side = |choices: &Option<f64>| -> Vec<f64> {
            let count = choices.map_or(nodes, |choices| nodes.min(choices as usize));
            let share = |i: usize| i as f64 / (count - 1) as f64;
            (0..count).map(share).collect()
        };
        let sides: Vec<_> = self.choices.iter().map(side).collect();
        let mut grid = crossed(&sides);
        self.search.evaluate(&mut grid)?;
        let is_hollow = |&node: &usize| {
            let (cost, mut stride) = (grid[node].cost, 1);
            let lowest = sides.iter().zip(&self.choices).all(|(side, choices)| {
                let place = node / stride % side.len();
                let beaten = (place > 0 && grid[node - stride].cost <= cost)
                    || (place + 1 < side.len() && grid[node + stride].cost < cost);
                stride *= side.len();
                choices.is_some() || !beaten
            });
            lowest && cost.is_finite()
        };
        let hollows = (0..grid.len()).filter(is_hollow);
        let mut hollows: Vec<_> = hollows.map(|node| grid[node].clone()).collect();
        rank(&mut hollows);
        hollows.truncate(HOLLOWS);
        Ok(hollows)
    }

    /// Improves the real parameters of `best`, and tells whether the spacing got down to `finest`.
    fn refine(&mut self, best: &mut Candidate, widest: f64, finest: f64) -> Result<bool, Error> {
        let (mut spacing, mut centre) = (widest, best.unit.clone());
        for _ in 0..MOST_ROUNDS {
            let side = |(&x, choices): (&f64, &Option<f64>)| match choices {
                Some(_) => vec![x],
                None => Vec::from([x, x - spacing, x + spacing].map(|x| x.clamp(0.0, 1.0))),
            };
            let sides: Vec<_> = centre.iter().zip(&self.choices).map(side).collect();
            let mut grid = crossed(&sides);
            self.search.evaluate(&mut grid)?;
            rank(&mut grid);
            let found = grid.swap_remove(0);
            let shifts = || found.unit.iter().zip(&best.unit).map(|(a, b)| a - b);
            // A shift far below the spacing is rounding, which could go on gaining for ever.
            if found.cost < best.cost && shifts().any(|shift| shift.abs() > 0.01 * spacing) {
                centre = shifts().zip(&found.unit).map(|(s, x)| x + s).collect();
                *best = found;
            } else if centre != best.unit {
                centre.clone_from(&best.unit);
            } else if spacing > finest {
                spacing /= 2.0;
            } else {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves `best` to a neighbouring whole number if that is better once it too is refined.
    fn try_next_whole_numbers(&mut self, best: &mut Candidate) -> Result<bool, Error> {
        let mut moved = false;
        for dimension in 0..self.choices.len() {
            let Some(choices) = self.choices[dimension] else {
                continue;
            };
            for mut stride in [-1.0, 1.0] {
                loop {
                    let mut next = Candidate::at(best.unit.clone());
                    let place = (next.unit[dimension] * choices).floor().min(choices - 1.0);
                    next.unit[dimension] = (place + stride + 0.5) / choices;
                    if !(0.0..1.0).contains(&next.unit[dimension]) {
                        break;
                    }
                    self.search.evaluate(std::slice::from_mut(&mut next))?;
                    self.refine(&mut next, self.spacing, COARSE)?;
                    if next.cost >= best.cost {
                        break;
                    }
                    (*best, moved, stride) = (next, true, 2.0 * stride);
                }
            }
        }
        Ok(moved)
    }
}

/// Every combination of one value from each side; the first side varies fastest.
fn crossed(sides: &[Vec<f64>]) -> Vec<Candidate> {
    let node = |mut index: usize| {
        let coordinate = |side: &Vec<f64>| {
            let value = side[index % side.len()];
            index /= side.len();
            value
        };
        Candidate::at(sides.iter().map(coordinate).collect())
    };
    let count = sides.iter().map(Vec::len).product();
    (0..count).map(node).collect()
}
