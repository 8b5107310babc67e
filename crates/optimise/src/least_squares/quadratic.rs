//! One step: the minimum of a quadratic within a box.

use nalgebra::{DMatrix, DVector};

/// The Gauss–Newton model of a cost near a point: it changes by `2·gradient·δ + δ·curvature·δ`.
pub struct Quadratic {
    /// JᵀJ, for the Jacobian J.
    pub curvature: DMatrix<f64>,
    /// Jᵀr, for the residuals r.
    pub gradient: DVector<f64>,
    /// How far each coordinate may move down and up. Zero lies in each range.
    pub room: Vec<(f64, f64)>,
}

impl Quadratic {
    /// From the Gram matrix of the Jacobian's columns, followed by the residuals.
    pub fn from_gram(sums: &DMatrix<f64>, room: Vec<(f64, f64)>) -> Self {
        let p = room.len();
        Self {
            curvature: sums.view((0, 0), (p, p)).into(),
            gradient: sums.column(p).rows(0, p).into(),
            room,
        }
    }

    pub(super) fn fall(&self, step: &DVector<f64>) -> f64 {
        -(2.0 * self.gradient.dot(step) + (&self.curvature * step).dot(step))
    }

    /// Its minimum within the room, with the diagonal raised by the share `damping`. An active-set method.
    pub fn step(&self, damping: f64) -> DVector<f64> {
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
