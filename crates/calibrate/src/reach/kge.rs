//! The Kling–Gupta efficiency as a cost that least squares can descend.

use nalgebra::{DMatrix, DVector};

use super::columns::Runner;
use crate::optimise::plumbing::Quadratic;
use crate::sums::{dot, gram};

/// KGE's three components, and how they change with some series added to the simulation.
pub(super) struct Kge {
    /// `r − 1`, `α − 1` and `β − 1`.
    misses: [f64; 3],
    /// Of the series, the simulation and the observations.
    covariances: DMatrix<f64>,
    means: Vec<f64>,
}

impl Kge {
    /// The last of `series` is the simulation.
    pub(super) fn new(series: &[&[f64]], runner: &Runner) -> Self {
        let all = [series, &[&runner.target]].concat();
        let count = runner.count() as f64;
        let means: Vec<f64> = all
            .iter()
            .map(|series| dot(series, &runner.scored) / count)
            .collect();
        let covariances =
            gram(&all).map_with_location(|i, j, sum| sum / count - means[i] * means[j]);
        let (s, o) = (series.len() - 1, series.len());
        let (spread, observed_spread) = (covariances[(s, s)].sqrt(), covariances[(o, o)].sqrt());
        let ratios = [
            covariances[(s, o)] / (spread * observed_spread),
            spread / observed_spread,
            means[s] / means[o],
        ];
        Self {
            misses: ratios.map(|ratio| ratio - 1.0),
            covariances,
            means,
        }
    }

    /// The square of its distance from 1.
    pub(super) fn cost(&self) -> f64 {
        self.misses.iter().map(|miss| miss * miss).sum()
    }

    /// Gauss–Newton on the three misses, plus the curvature of `r`: `1 − r` is itself half a sum of squares.
    pub(super) fn quadratic(&self, room: Vec<(f64, f64)>) -> Quadratic {
        let (p, c) = (room.len(), &self.covariances);
        let (spread, observed_spread) = (c[(p, p)].sqrt(), c[(p + 1, p + 1)].sqrt());
        let widening = c.column(p).rows(0, p) / spread;
        let slopes = [
            c.column(p + 1).rows(0, p) / (spread * observed_spread)
                - &widening * ((1.0 + self.misses[0]) / spread),
            &widening / observed_spread,
            DVector::from_column_slice(&self.means[..p]) / self.means[p + 1],
        ];
        let mut curvature = (c.view((0, 0), (p, p)) - &widening * widening.transpose())
            * (-self.misses[0] / c[(p, p)]);
        let mut gradient = DVector::zeros(p);
        for (slope, miss) in slopes.iter().zip(self.misses) {
            curvature += slope * slope.transpose();
            gradient += slope * miss;
        }
        Quadratic {
            curvature,
            gradient,
            room,
        }
    }
}
