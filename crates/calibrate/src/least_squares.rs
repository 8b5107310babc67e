//! Levenberg–Marquardt within bounds.

use nalgebra::{DMatrix, DVector};

use crate::optimise::Error;
use crate::sums::gram;

/// The Gauss–Newton model of a cost near a point: it changes by `2·gradient·δ + δ·curvature·δ`.
pub(crate) struct Quadratic {
    pub(crate) curvature: DMatrix<f64>,
    pub(crate) gradient: DVector<f64>,
    /// How far each coordinate may move down and up. Zero lies in each range.
    pub(crate) room: Vec<(f64, f64)>,
}

impl Quadratic {
    /// From the Gram matrix of the Jacobian's columns, followed by the residuals.
    pub(crate) fn from_gram(sums: &DMatrix<f64>, room: Vec<(f64, f64)>) -> Self {
        let p = room.len();
        Self {
            curvature: sums.view((0, 0), (p, p)).into(),
            gradient: sums.column(p).rows(0, p).into(),
            room,
        }
    }

    fn fall(&self, step: &DVector<f64>) -> f64 {
        -(2.0 * self.gradient.dot(step) + (&self.curvature * step).dot(step))
    }

    /// Its minimum within the room, with the diagonal raised by the share `damping`. An active-set method.
    pub(crate) fn step(&self, damping: f64) -> DVector<f64> {
        let p = self.room.len();
        let mut damped = self.curvature.clone();
        (0..p).for_each(|i| damped[(i, i)] *= 1.0 + damping);
        let usable = |i: usize| damped[(i, i)].is_normal() && damped[(i, i)] > 0.0;
        let mut step = DVector::zeros(p);
        let wants_to_move = |i: usize, at: f64, slope: f64| {
            usable(i)
                && if slope > 0.0 {
                    at > self.room[i].0
                } else {
                    at < self.room[i].1
                }
        };
        let mut free: Vec<usize> = (0..p)
            .filter(|&i| wants_to_move(i, 0.0, self.gradient[i]))
            .collect();
        for _ in 0..3 * p {
            let slopes = &self.gradient + &damped * &step;
            let Some(factor) = damped.select_rows(&free).select_columns(&free).cholesky() else {
                break;
            };
            let change = -factor.solve(&slopes.select_rows(&free));
            let wall = |place: usize| {
                if change[place] < 0.0 {
                    self.room[free[place]].0
                } else {
                    self.room[free[place]].1
                }
            };
            let reach = (0..free.len())
                .map(|place| (place, (wall(place) - step[free[place]]) / change[place]));
            let blocked = reach
                .filter(|&(place, share)| change[place] != 0.0 && share < 1.0)
                .min_by(|a, b| a.1.total_cmp(&b.1));
            for (place, &i) in free.iter().enumerate() {
                step[i] += blocked.map_or(1.0, |(_, share)| share) * change[place];
            }
            if let Some((place, _)) = blocked {
                step[free[place]] = wall(place);
                free.remove(place);
                continue;
            }
            let slopes = &self.gradient + &damped * &step;
            let pull = |i: &usize| slopes[*i].powi(2) / damped[(*i, *i)];
            let held =
                (0..p).filter(|i| !free.contains(i) && wants_to_move(*i, step[*i], slopes[*i]));
            match held.max_by(|a, b| pull(a).total_cmp(&pull(b))) {
                Some(i) => free.push(i),
                None => break,
            }
        }
        step
    }
}

/// A cost that can be linearised. Points come in batches, to be shared out over SIMD lanes.
pub(crate) trait Landscape {
    type Point;
    type Error;

    /// Infinite where it is undefined.
    fn cost(&self, point: &Self::Point) -> f64;
    fn linearise(&self, points: &[&Self::Point]) -> Result<Vec<Quadratic>, Self::Error>;
    fn moved(
        &self,
        moves: &[(&Self::Point, DVector<f64>)],
    ) -> Result<Vec<Self::Point>, Self::Error>;
}

/// Bounded nonlinear least squares, on any function.
///
/// # Examples
/// ```
/// use reachcast_calibrate::LevenbergMarquardt;
/// // Rosenbrock's valley, with its minimum (1, 1) out of bounds.
/// let residuals = |p: &[f64]| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]];
/// let found = LevenbergMarquardt::default().minimise(residuals, &[-1.2, 1.0], &[(-2.0, 0.5), (-2.0, 2.0)])?;
/// assert_eq!(found.point()[0], 0.5);
/// assert!((found.point()[1] - 0.25).abs() < 1e-6);
/// # Ok::<(), reachcast_calibrate::optimise::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LevenbergMarquardt {
    max_steps: usize,
    tolerance: f64,
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self {
            max_steps: 300,
            tolerance: 1e-11,
        }
    }
}

/// One point on its way down.
struct Walker<P> {
    point: P,
    quadratic: Option<Quadratic>,
    damping: f64,
    refusals: i32,
    converged: bool,
}

impl LevenbergMarquardt {
    /// Stops after this many tried steps; 300 by default.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Stops when a step promises to lower the cost by less than this share; 1e-11 by default.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Finds the local minimum of the sum of squares of `residuals` nearest to `start`, within
    /// `bounds`, which may be infinite. The Jacobian is by forward differences, so scale the
    /// parameters to about 1, for instance by logarithms.
    ///
    /// # Errors
    /// [`Error::Bounds`] for a range that runs backwards, [`Error::Start`] unless `start` has a
    /// finite number for each, and [`Error::NoDefinedCandidate`] if a residual there is not finite.
    pub fn minimise(
        &self,
        residuals: impl Fn(&[f64]) -> Vec<f64>,
        start: &[f64],
        bounds: &[(f64, f64)],
    ) -> Result<Solution, Error> {
        if start.len() != bounds.len() || start.iter().any(|x| !x.is_finite()) {
            return Err(Error::Start {
                dimensions: bounds.len(),
            });
        }
        if let Some(dimension) = bounds
            .iter()
            .position(|(low, high)| low > high || low.is_nan() || high.is_nan())
        {
            let (low, high) = bounds[dimension];
            return Err(Error::Bounds {
                dimension,
                low,
                high,
            });
        }
        let function = Function { residuals, bounds };
        let first = function.at(start.iter().copied());
        if !first.sum_of_squares().is_finite() {
            return Err(Error::NoDefinedCandidate { evaluations: 1 });
        }
        let (found, converged) = self.descend(&function, vec![first])?.remove(0);
        Ok(Solution { converged, ..found })
    }

    /// Takes each point downhill, all in step. Each comes back with whether it converged.
    pub(crate) fn descend<L: Landscape>(
        &self,
        landscape: &L,
        starts: Vec<L::Point>,
    ) -> Result<Vec<(L::Point, bool)>, L::Error> {
        let walker = |point| Walker {
            converged: !landscape.cost(&point).is_finite(),
            point,
            quadratic: None,
            damping: 1e-4,
            refusals: 0,
        };
        let mut walkers: Vec<_> = starts.into_iter().map(walker).collect();
        for _ in 0..self.max_steps {
            let mut stale: Vec<_> = walkers
                .iter_mut()
                .filter(|w| !w.converged && w.quadratic.is_none())
                .collect();
            let fresh = landscape.linearise(&stale.iter().map(|w| &w.point).collect::<Vec<_>>())?;
            (stale.iter_mut().zip(fresh))
                .for_each(|(walker, quadratic)| walker.quadratic = Some(quadratic));

            let (mut movers, mut steps) = (Vec::new(), Vec::new());
            for walker in walkers.iter_mut().filter(|w| !w.converged) {
                match walker.propose(self.tolerance * landscape.cost(&walker.point)) {
                    Some((step, promise)) => {
                        movers.push((walker, promise));
                        steps.push(step);
                    }
                    None => walker.converged = true,
                }
            }
            if movers.is_empty() {
                break;
            }
            let moves: Vec<_> = movers
                .iter()
                .map(|(walker, _)| &walker.point)
                .zip(steps)
                .collect();
            let trials = landscape.moved(&moves)?;
            for ((walker, promise), trial) in movers.into_iter().zip(trials) {
                let kept = (landscape.cost(&walker.point) - landscape.cost(&trial)) / promise;
                walker.judge(trial, kept);
            }
        }
        Ok(walkers
            .into_iter()
            .map(|w| (w.point, w.converged))
            .collect())
    }
}

impl<P> Walker<P> {
    /// The next step and the fall that it promises, unless that is below `worthwhile`.
    fn propose(&mut self, worthwhile: f64) -> Option<(DVector<f64>, f64)> {
        let quadratic = self.quadratic.as_ref()?;
        loop {
            let step = quadratic.step(self.damping);
            let promise = quadratic.fall(&step);
            if promise > worthwhile {
                return Some((step, promise));
            }
            // Damping alone may be what keeps the step from a long, flat valley.
            if self.refusals > 0 || self.damping < 1e-9 {
                return None;
            }
            self.damping *= 1e-2;
        }
    }

    /// Takes or refuses a step that `kept` this share of its promise.
    fn judge(&mut self, trial: P, kept: f64) {
        if kept > 0.0 {
            (self.point, self.quadratic, self.refusals) = (trial, None, 0);
            self.damping = (self.damping * (1.0 - (2.0 * kept - 1.0).powi(3)).max(0.1)).max(1e-11);
        } else {
            self.refusals += 1;
            self.damping = self.damping.max(1e-7) * 4_f64.powi(self.refusals + 1);
        }
    }
}

/// Where [`LevenbergMarquardt::minimise`] ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    point: Vec<f64>,
    residuals: Vec<f64>,
    converged: bool,
}

impl Solution {
    /// Its parameters, never beyond their bounds.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The sum of its squared residuals.
    pub fn sum_of_squares(&self) -> f64 {
        self.residuals.iter().map(|r| r * r).sum()
    }

    /// Whether it met the tolerance, rather than the limit of steps.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

struct Function<'a, F> {
    residuals: F,
    bounds: &'a [(f64, f64)],
}

impl<F: Fn(&[f64]) -> Vec<f64>> Function<'_, F> {
    fn at(&self, point: impl Iterator<Item = f64>) -> Solution {
        let point: Vec<f64> = point
            .zip(self.bounds)
            .map(|(x, &(low, high))| x.clamp(low, high))
            .collect();
        Solution {
            residuals: (self.residuals)(&point),
            point,
            converged: false,
        }
    }

    /// Zero where the function is undefined beside the point, which holds that parameter still.
    fn slopes(&self, base: &Solution, i: usize) -> Vec<f64> {
        let (x, (low, high)) = (base.point[i], self.bounds[i]);
        let size = 1e-7 * x.abs().max(1.0);
        let change = if high - x >= size.min(x - low) {
            size
        } else {
            -size
        };
        let near = self
            .at((base.point.iter().enumerate()).map(|(j, &x)| if j == i { x + change } else { x }));
        let pairs = near.residuals.iter().zip(&base.residuals);
        let slopes: Vec<f64> = pairs.map(|(a, b)| (a - b) / (near.point[i] - x)).collect();
        let defined =
            slopes.len() == base.residuals.len() && slopes.iter().all(|slope| slope.is_finite());
        if defined {
            slopes
        } else {
            vec![0.0; base.residuals.len()]
        }
    }
}

impl<F: Fn(&[f64]) -> Vec<f64>> Landscape for Function<'_, F> {
    type Point = Solution;
    type Error = Error;

    fn cost(&self, point: &Solution) -> f64 {
        point.sum_of_squares().min(f64::INFINITY)
    }

    fn linearise(&self, points: &[&Solution]) -> Result<Vec<Quadratic>, Error> {
        let quadratic = |base: &&Solution| {
            let columns: Vec<_> = (0..self.bounds.len())
                .map(|i| self.slopes(base, i))
                .collect();
            let series: Vec<&[f64]> = columns
                .iter()
                .chain([&base.residuals])
                .map(Vec::as_slice)
                .collect();
            let room = self
                .bounds
                .iter()
                .zip(&base.point)
                .map(|((low, high), x)| (low - x, high - x));
            Quadratic::from_gram(&gram(&series), room.collect())
        };
        Ok(points.iter().map(quadratic).collect())
    }

    fn moved(&self, moves: &[(&Solution, DVector<f64>)]) -> Result<Vec<Solution>, Error> {
        let moved = |(from, step): &(&Solution, DVector<f64>)| {
            // A step to a bound lands on it, whatever the rounding of the sum.
            let land = |((x, &change), &(low, high)): ((&f64, &f64), &(f64, f64))| {
                [low, high]
                    .into_iter()
                    .find(|bound| bound - x == change)
                    .unwrap_or(x + change)
            };
            self.at(from.point.iter().zip(step).zip(self.bounds).map(land))
        };
        Ok(moves.iter().map(moved).collect())
    }
}
