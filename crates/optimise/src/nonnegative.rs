//! Non-negative least squares, by the active sets of Lawson and Hanson (1974).

use nalgebra::{DMatrix, DVector};

/// A QR factorisation of the columns in use, which grows by one column at a time.
struct Free<'a> {
    matrix: &'a DMatrix<f64>,
    target: &'a DVector<f64>,
    columns: Vec<usize>,
    q: Vec<DVector<f64>>,
    /// The columns of R, each down to its diagonal.
    r: Vec<Vec<f64>>,
}

impl Free<'_> {
    /// Adds a column, unless the others already span it.
    fn push(&mut self, column: usize) -> bool {
        let mut rest = self.matrix.column(column).into_owned();
        let length = rest.norm();
        let mut r = vec![0.0; self.q.len()];
        // The second pass restores the orthogonality that rounding cost the first.
        for _ in 0..2 {
            for (q, r) in self.q.iter().zip(&mut r) {
                let along = q.dot(&rest);
                rest.axpy(-along, q, 1.0);
                *r += along;
            }
        }
        let new = rest.norm();
        if new <= 1e-13 * length {
            return false;
        }
        r.push(new);
        self.columns.push(column);
        self.q.push(rest / new);
        self.r.push(r);
        true
    }

    /// Removes the columns from `position` on, and returns them.
    fn split_off(&mut self, position: usize) -> Vec<usize> {
        self.q.truncate(position);
        self.r.truncate(position);
        self.columns.split_off(position)
    }

    fn solve(&self) -> Vec<f64> {
        let mut x: Vec<f64> = self.q.iter().map(|q| q.dot(self.target)).collect();
        for (j, r) in self.r.iter().enumerate().rev() {
            x[j] /= r[j];
            for i in 0..j {
                x[i] -= r[i] * x[j];
            }
        }
        x
    }

    /// Moves `x` to the optimum over the free columns, dropping those that reach zero on the way.
    fn settle(&mut self, x: &mut DVector<f64>) {
        loop {
            let optimum = self.solve();
            let pairs = || self.columns.iter().copied().zip(optimum.iter().copied());
            let blocking = pairs()
                .filter(|&(_, z)| z < 0.0)
                .map(|(j, z)| (j, x[j] / (x[j] - z)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((blocked, share)) = blocking else {
                pairs().for_each(|(j, z)| x[j] = z);
                return;
            };
            pairs().for_each(|(j, z)| x[j] = (x[j] + share * (z - x[j])).max(0.0));
            x[blocked] = 0.0;
            let first = self.columns.iter().position(|&j| x[j] == 0.0);
            for j in self.split_off(first.unwrap_or(0)) {
                if x[j] == 0.0 || !self.push(j) {
                    x[j] = 0.0;
                }
            }
        }
    }
}

/// The `x ≥ 0` that minimises `|matrix·x − target|`.
pub fn nonnegative_least_squares(matrix: &DMatrix<f64>, target: &DVector<f64>) -> DVector<f64> {
    let count = matrix.ncols();
    let lengths: Vec<f64> = matrix.column_iter().map(|column| column.norm()).collect();
    let negligible = 1e-13 * target.norm();
    let mut x = DVector::<f64>::zeros(count);
    let mut free = Free {
        matrix,
        target,
        columns: Vec::new(),
        q: Vec::new(),
        r: Vec::new(),
    };
    // The method ends by itself in exact arithmetic; the cap is for rounding.
    for _ in 0..5 * count + 10 {
        let mut residual = target.clone();
        for &j in &free.columns {
            residual.axpy(-x[j], &matrix.column(j), 1.0);
        }
        let mut slopes = matrix.tr_mul(&residual);
        free.columns.iter().for_each(|&j| slopes[j] = 0.0);
        loop {
            let steepest = (0..count)
                .filter(|&j| slopes[j] > negligible * lengths[j])
                .max_by(|&i, &j| (slopes[i] / lengths[i]).total_cmp(&(slopes[j] / lengths[j])));
            let Some(j) = steepest else { return x };
            let held = free.columns.len();
            if free.push(j) && free.q[held].dot(target) > 0.0 {
                break;
            }
            free.split_off(held);
            slopes[j] = 0.0;
        }
        free.settle(&mut x);
    }
    x
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

    use super::*;

    #[test]
    fn solutions_meet_the_conditions_of_karush_kuhn_and_tucker() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (rows, columns) in [(30, 12), (12, 12), (5, 40), (1, 3)].repeat(20) {
            let matrix = DMatrix::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0));
            let target = DVector::from_fn(rows, |_, _| random.random_range(-1.0..1.0));
            let x = nonnegative_least_squares(&matrix, &target);
            let slopes = matrix.tr_mul(&(&target - &matrix * &x));
            for (x, slope) in x.iter().zip(&slopes) {
                assert!(*x >= 0.0 && *slope < 1e-9, "{x}, {slope}");
                assert!(*x == 0.0 || slope.abs() < 1e-9, "{x}, {slope}");
            }
        }
    }
}
