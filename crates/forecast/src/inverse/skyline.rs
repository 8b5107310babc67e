//! Symmetric matrices whose rows each start some way before the diagonal.

use crate::numbers::dot;

/// The lower triangle, row by row. No row starts before the row above it does.
#[derive(Clone, Default)]
pub(super) struct Skyline {
    values: Vec<f64>,
    /// Each row's first column, and where it lies in `values`.
    rows: Vec<(usize, usize)>,
}

impl Skyline {
    /// Adds a row that ends on the diagonal.
    pub fn push(&mut self, row: impl ExactSizeIterator<Item = f64>) {
        let first = self.rows.len() + 1 - row.len();
        self.rows.push((first, self.values.len()));
        self.values.extend(row);
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let (first, at) = self.rows[row];
        self.values[at + column - first] += value;
    }

    /// Solves `A·x = b` in place by Cholesky's method. Returns `ln det A`, if `A` is positive.
    pub fn solve(mut self, b: &mut [f64]) -> Option<f64> {
        let mut log_determinant = 0.0;
        for (i, &(first, at)) in self.rows.iter().enumerate() {
            let (above, rest) = self.values.split_at_mut(at);
            let (row, diagonal) = rest.split_at_mut(i - first);
            for (k, &(start, there)) in self.rows[first..i].iter().enumerate() {
                let other = &above[there + first - start..][..=k];
                row[k] = (row[k] - dot(&row[..k], &other[..k])) / other[k];
            }
            let pivot = diagonal[0] - dot(row, row);
            if pivot.is_nan() || pivot <= 1e-14 * diagonal[0] {
                return None;
            }
            diagonal[0] = pivot.sqrt();
            log_determinant += pivot.ln();
            b[i] = (b[i] - dot(row, &b[first..i])) / diagonal[0];
        }
        for (i, &(first, at)) in self.rows.iter().enumerate().rev() {
            let solved = b[i] / self.values[at + i - first];
            b[i] = solved;
            for (b, value) in b[first..i].iter_mut().zip(&self.values[at..]) {
                *b -= value * solved;
            }
        }
        Some(log_determinant)
    }
}
