//! Levenberg–Marquardt within bounds.

mod linearised;
mod quadratic;
mod residuals;

use nalgebra::DVector;

use crate::Error;
pub use linearised::Linearised;
pub use quadratic::Quadratic;
pub use residuals::Solution;

/// A cost that can be linearised. Points come in batches, to be shared out over SIMD lanes.
pub trait Landscape {
    /// Parameters, with whatever was computed for them.
    type Point;
    /// Why the descent must stop.
    type Error;

    /// Infinite where it is undefined.
    fn cost(&self, point: &Self::Point) -> f64;
    /// The Gauss–Newton model at each point.
    fn linearise(&self, points: &[&Self::Point]) -> Result<Vec<Quadratic>, Self::Error>;
    /// Each point after its step.
    fn moved(
        &self,
        moves: &[(&Self::Point, DVector<f64>)],
    ) -> Result<Vec<Self::Point>, Self::Error>;
}

/// Bounded nonlinear least squares, on any function.
///
/// # Examples
/// ```
/// use reachcast_optimise::LevenbergMarquardt;
/// // Rosenbrock's valley, with its minimum (1, 1) out of bounds.
/// let residuals = |p: &[f64]| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]];
/// let found = LevenbergMarquardt::default().minimise(residuals, &[-1.2, 1.0], &[(-2.0, 0.5), (-2.0, 2.0)])?;
/// assert_eq!(found.point()[0], 0.5);
/// assert!((found.point()[1] - 0.25).abs() < 1e-6);
/// # Ok::<(), reachcast_optimise::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LevenbergMarquardt {
    max_steps: usize,
    tolerance: f64,
    largest_step: f64,
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self {
            max_steps: 300,
            tolerance: 1e-11,
            largest_step: f64::INFINITY,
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

    /// Moves no parameter further than this in one step; unlimited by default, or unless positive.
    #[must_use]
    pub fn largest_step(self, largest_step: f64) -> Self {
        let largest_step = if largest_step > 0.0 {
            largest_step
        } else {
            f64::INFINITY
        };
        Self {
            largest_step,
            ..self
        }
    }

    /// Takes each point downhill, all in step. Each comes back with whether it converged.
    #[doc(hidden)]
    pub fn descend<L: Landscape>(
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
            for (walker, mut quadratic) in stale.iter_mut().zip(fresh) {
                for (down, up) in &mut quadratic.room {
                    *down = down.max(-self.largest_step);
                    *up = up.min(self.largest_step);
                }
                walker.quadratic = Some(quadratic);
            }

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

fn check(start: &[f64], bounds: &[(f64, f64)]) -> Result<(), Error> {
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
    Ok(())
}

/// How far each parameter may move down and up.
fn room(point: &[f64], bounds: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let sides = bounds.iter().zip(point);
    sides.map(|((low, high), x)| (low - x, high - x)).collect()
}

/// A step to a bound lands on it, whatever the rounding of the sum.
fn stepped<'a>(
    point: &'a [f64],
    step: &'a DVector<f64>,
    bounds: &'a [(f64, f64)],
) -> impl Iterator<Item = f64> + 'a {
    let moves = point.iter().zip(step).zip(bounds);
    moves.map(|((x, &change), &(low, high))| {
        let bound = [low, high].into_iter().find(|bound| bound - x == change);
        bound.unwrap_or(x + change).clamp(low, high)
    })
}
