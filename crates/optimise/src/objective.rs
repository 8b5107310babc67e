//! The function to minimise.

use rayon::prelude::*;

/// A function to minimise. Any `Fn(&[f64]) -> f64` is one.
pub trait Objective: Sync {
    /// Writes the cost of each of `points` to the same place in `out`.
    ///
    /// A cost that is NaN or infinite marks a candidate as undefined, and worse than any other.
    fn costs(&self, points: &[&[f64]], out: &mut [f64]);
}

impl<F: Fn(&[f64]) -> f64 + Sync> Objective for F {
    fn costs(&self, points: &[&[f64]], out: &mut [f64]) {
        for (point, cost) in points.iter().zip(out) {
            *cost = self(point);
        }
    }
}

/// Spreads each batch of candidates over rayon's threads. The result is the same as without it.
///
/// It pays when one cost takes more than some tens of microseconds. A batch of SCE-UA holds one
/// candidate of each complex, so give it at least as many complexes as threads.
///
/// # Examples
/// ```
/// use reachcast_optimise::{Genetic, Parallel};
///
/// let cost = |p: &[f64]| 1.0 + (p[0] - 2.0).powi(2) + (p[1] + 1.0).abs();
/// let (method, ranges) = (Genetic::default(), [(-5.0, 5.0); 2]);
/// assert_eq!(method.search(Parallel(cost), &ranges)?, method.search(cost, &ranges)?);
/// # Ok::<(), reachcast_optimise::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Parallel<F>(pub F);

impl<F: Fn(&[f64]) -> f64 + Sync> Objective for Parallel<F> {
    fn costs(&self, points: &[&[f64]], out: &mut [f64]) {
        let pairs = points.par_iter().zip(out);
        pairs.for_each(|(point, cost)| *cost = (self.0)(point));
    }
}
