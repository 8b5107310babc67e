//! Orthonormal functions (eq 24 to 30, and 39) as ordinates for sampled inflow.

use nalgebra::{DMatrix, DVector};
use reachcast_kernels::OrthonormalBasis;
use reachcast_models::Sampling;

use crate::basis::{Basis, Creases, multiplicity, pair_index, pairs};
use crate::error::Error;

/// Which functions the kernels are made of. Times are in steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Functions {
    pub terms: usize,
    /// β of eq 26.
    pub decay: f64,
    /// The functions begin after this pure delay, and end at the memory.
    pub delay: usize,
    pub memory: usize,
    /// Whether the second kernel has the diagonal term of eq 39.
    pub creased: bool,
}

/// The nodes and weights of Gauss and Legendre on [0, 1], as Golub and Welsch find them.
fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let jacobi = DMatrix::from_fn(count, count, |i, j| {
        let k = i.max(j) as f64;
        f64::from(i.abs_diff(j) == 1) * k / (4.0 * k * k - 1.0).abs().sqrt()
    });
    let eigen = jacobi.symmetric_eigen();
    let (nodes, first) = (eigen.eigenvalues.iter(), eigen.eigenvectors.row(0));
    let rule = nodes.zip(&first).map(|(x, v)| ((x + 1.0) / 2.0, v * v));
    rule.collect()
}

impl Functions {
    pub fn basis(&self, sampling: Sampling) -> Result<Basis, Error> {
        // In units of 1/β, every term has about the same size.
        let span = self.decay * (self.memory - self.delay) as f64;
        let functions =
            OrthonormalBasis::new(self.terms, 1.0, span).map_err(|_| Error::Singular)?;
        let creases = self.integrate(&functions, sampling);
        let first = creases.far.clone();
        let mut basis = Basis {
            filters: first.clone(),
            creases: self.creased.then_some(creases),
            ..Basis::linear(first.clone(), first)
        };
        let terms = basis.second_terms();
        basis.roughness = DMatrix::identity(terms, terms);
        basis.conserved = self.diagonal_sums(&functions, span);
        // Eq 19a is taken from the ordinates themselves, so that a steady flow is kept exactly.
        let steady = basis.second_outputs(&DMatrix::from_element(1, basis.lags(), 1.0));
        basis.conserved.set_row(self.terms - 1, &steady.row(0));
        Ok(basis)
    }

    /// Integrates each function against the share that each sample has in the inflow between samples.
    fn integrate(&self, functions: &OrthonormalBasis, sampling: Sampling) -> Creases {
        let pulse = sampling == Sampling::Pulse;
        let zeros = DMatrix::zeros(self.memory + 1, self.terms);
        let (mut on, mut beside, mut far) = (zeros.clone(), zeros.clone(), zeros);
        // How long each sample stands for, within the functions' span.
        let mut widths = vec![0.0; self.memory + 1];
        let rule = gauss_legendre(8 + self.terms / 2);
        for lag in self.delay..self.memory {
            let earlier = lag.checked_sub(1).map_or(0.0, |lag| widths[lag]);
            for &(u, weight) in &rule {
                // The shares of the samples at `lag` and at the next, and their integrals so far.
                let (near, next, next_sum) = if pulse {
                    (0.0, 1.0, u)
                } else {
                    (1.0 - u, u, u * u / 2.0)
                };
                let near_sum = widths[lag] + (u - next_sum) * self.decay;
                let next_sum = next_sum * self.decay;
                let time = ((lag - self.delay) as f64 + u) * self.decay;
                for (term, value) in functions.values(time).enumerate() {
                    let value = value * weight * self.decay;
                    far[(lag, term)] += value * near;
                    far[(lag + 1, term)] += value * next;
                    on[(lag, term)] += 2.0 * value * near * near_sum;
                    on[(lag + 1, term)] += 2.0 * value * next * next_sum;
                    beside[(lag, term)] += value * near * earlier;
                    beside[(lag + 1, term)] += value * (next * near_sum + near * next_sum);
                }
            }
            let passed_on = if pulse { 1.0 } else { 0.5 };
            widths[lag] += (1.0 - passed_on) * self.decay;
            widths[lag + 1] = passed_on * self.decay;
        }
        Creases {
            on,
            beside,
            far,
            widths,
        }
    }

    /// Eq 19b. Each term's integral along the diagonal at a distance C is, for a long memory, a
    /// sum of the functions of C. Its products with them are the rows.
    fn diagonal_sums(&self, functions: &OrthonormalBasis, span: f64) -> DMatrix<f64> {
        let count = self.terms;
        let products = pair_index(count, 0);
        let mut sums = DMatrix::zeros(count, products + count * usize::from(self.creased));
        let at = |time: f64| DVector::from_iterator(count, functions.values(time));
        // Beyond this the functions have died away.
        let span = span.min(6.0 * count as f64 + 60.0);
        let rule = gauss_legendre(24 + 2 * count);
        for &(u, outer) in &rule {
            let (distance, length) = (u * span, (1.0 - u) * span);
            let (mut overlap, mut tail) = (DMatrix::zeros(count, count), DVector::zeros(count));
            for &(v, inner) in &rule {
                let late = at(v * length + distance);
                overlap.ger(inner * length, &at(v * length), &late, 1.0);
                tail.axpy(inner * length, &late, 1.0);
            }
            let both = |(i, j)| (overlap[(i, j)] + overlap[(j, i)]) * multiplicity((i, j)) / 2.0;
            let along = pairs(count).map(both).chain(tail.iter().copied());
            let along = DVector::from_iterator(sums.ncols(), along.take(sums.ncols()));
            sums.ger(outer * span, &at(distance), &along, 1.0);
        }
        sums
    }
}
