//! Regularised least squares (eq 20) under the constraints of eq 18 and 19.
//!
//! The equalities are met by solving in their null space. The second kernels have no other
//! constraint and are eliminated, which leaves a small problem with inequalities for the first.

use nalgebra::{DMatrix, DVector};
use reachcast_optimise::plumbing::nonnegative_least_squares;

use crate::basis::Basis;
use crate::equations::Equations;
use crate::observations::Observations;

/// The equations in free unknowns: those of the second kernels, of the first, and a last one that
/// is always 1, so that the sum of squared errors is a quadratic form.
pub(crate) struct Constrained {
    /// From the free unknowns to the terms' coefficients and −1.
    expand: DMatrix<f64>,
    parts: Vec<DMatrix<f64>>,
    total: DMatrix<f64>,
    second_roughness: DMatrix<f64>,
    /// Over the first kernels' unknowns and the last one, like `floor`.
    first_roughness: DMatrix<f64>,
    floor: DMatrix<f64>,
}

/// The problem that is left when the second kernels are eliminated.
pub(crate) struct Eliminated {
    form: DMatrix<f64>,
    /// From the other unknowns to the best ones for the second kernels.
    second: DMatrix<f64>,
}

impl Constrained {
    pub fn new(equations: &Equations, basis: &Basis, data: &Observations) -> Self {
        let inflows = data.inflows();
        let (low, high) = data.gain_range();
        let sums = basis.first.row_sum();
        let sums = DMatrix::from_row_slice(1, sums.len(), sums.as_slice());
        // With a known gain, the first kernel is one that has it plus one that sums to zero.
        let (known, free) = if low == high {
            let known = sums.transpose() * (low / sums.norm_squared());
            (known, null_space(&sums))
        } else {
            let terms = sums.len();
            (DMatrix::zeros(terms, 1), DMatrix::identity(terms, terms))
        };
        let free = repeat(&free, inflows);
        let (terms, unknowns) = free.shape();
        let first = DMatrix::from_fn(terms, unknowns + 1, |term, unknown| {
            *free
                .get((term, unknown))
                .unwrap_or(&known[term % known.len()])
        });
        let second = null_space(&basis.conserved);
        let second_roughness = second.transpose() * &basis.roughness * &second;
        let second = repeat(&second, inflows);

        let mut expand = DMatrix::zeros(second.nrows() + terms + 1, second.ncols() + unknowns + 1);
        expand.view_mut((0, 0), second.shape()).copy_from(&second);
        let corner = second.shape();
        expand.view_mut(corner, first.shape()).copy_from(&first);
        expand[(corner.0 + terms, corner.1 + unknowns)] = -1.0;

        let mut floor = repeat(&basis.floor, inflows) * &first;
        if low < high {
            let gains = repeat(&sums, inflows) * &first;
            for (sign, bound) in [(1.0, low), (-1.0, high)] {
                let mut rows = &gains * sign;
                rows.column_mut(unknowns).fill(-sign * bound);
                let from = floor.nrows();
                floor.resize_vertically_mut(from + inflows, 0.0);
                floor.rows_mut(from, inflows).copy_from(&rows);
            }
        }

        let contract = expand.transpose();
        let parts = equations.parts.iter().map(|p| &contract * p * &expand);
        let parts: Vec<_> = parts.collect();
        let total: DMatrix<f64> = parts.iter().sum();
        // At a weight of 1, a penalty is as strong as the data on its own terms.
        let diagonal = equations.total.diagonal();
        let level = |form: DMatrix<f64>, from: usize| {
            let strength = diagonal.rows(from, form.nrows()).sum().max(1e-30);
            let own = form.trace().max(f64::MIN_POSITIVE);
            form * (strength / own)
        };
        let first_roughness = level(repeat(&basis.first_roughness(), inflows), corner.0);
        Self {
            second_roughness: level(repeat(&second_roughness, inflows), 0),
            first_roughness: first.transpose() * first_roughness * &first,
            expand,
            parts,
            total,
            floor,
        }
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// Eliminates the second kernels at this `weight`, fitting all data but the part `left_out`.
    pub fn eliminate(&self, weight: f64, left_out: Option<usize>) -> Option<Eliminated> {
        let form = match left_out {
            Some(part) => &self.total - &self.parts[part],
            None => self.total.clone(),
        };
        let (count, rest) = (self.second_roughness.nrows(), self.floor.ncols());
        let block = form.view((0, 0), (count, count)) + &self.second_roughness * weight;
        let coupling = form.view((0, count), (count, rest));
        let second = -block.cholesky()?.solve(&coupling);
        let form = form.view((count, count), (rest, rest)) + coupling.transpose() * &second;
        Some(Eliminated { form, second })
    }

    /// The unknowns, with this `weight` on the first kernels.
    pub fn solve(&self, problem: &Eliminated, weight: f64) -> Option<DVector<f64>> {
        let form = &problem.form + &self.first_roughness * weight;
        let first = least_above_floor(&form, &self.floor)?.push(1.0);
        let second = &problem.second * &first;
        let all = second.iter().chain(&first).copied();
        let unknowns = DVector::from_iterator(second.len() + first.len(), all);
        unknowns.iter().all(|x| x.is_finite()).then_some(unknowns)
    }

    /// The squared error on one part or on all, as a share of the outflow's sum of squares.
    pub fn error(&self, unknowns: &DVector<f64>, part: Option<usize>) -> f64 {
        let form = part.map_or(&self.total, |part| &self.parts[part]);
        unknowns.dot(&(form * unknowns)).abs()
    }

    /// The coefficients, in the order of the equations' terms.
    pub fn coefficients(&self, unknowns: &DVector<f64>) -> DVector<f64> {
        &self.expand * unknowns
    }
}

/// The `x` that minimises the `form` of (x, 1) where `floor`·(x, 1) ≥ 0, as a problem of least
/// distance (Lawson and Hanson, 1974, chapter 23).
fn least_above_floor(form: &DMatrix<f64>, floor: &DMatrix<f64>) -> Option<DVector<f64>> {
    let count = form.nrows() - 1;
    let factor = form.view((0, 0), (count, count)).into_owned().cholesky()?;
    let free = -factor.solve(&form.column(count).rows(0, count));
    let shortfall = -floor * free.push(1.0);
    if count == 0 || shortfall.max() <= 0.0 {
        return Some(free);
    }
    let lower = factor.l();
    let normals = lower.solve_lower_triangular(&floor.columns(0, count).transpose())?;
    let mut dual = normals.resize_vertically(count + 1, 0.0);
    dual.set_row(count, &shortfall.transpose());
    let target = DVector::from_fn(count + 1, |row, _| f64::from(row == count));
    let residual = &dual * nonnegative_least_squares(&dual, &target) - target;
    let step = residual.rows(0, count) / -residual[count];
    Some(free + lower.tr_solve_lower_triangular(&step)?)
}

/// Orthonormal columns that span what the independent `rows` send to zero.
fn null_space(rows: &DMatrix<f64>) -> DMatrix<f64> {
    let (count, size) = rows.shape();
    let mut rotation = DMatrix::identity(size, size);
    if count > 0 {
        rows.transpose().qr().q_tr_mul(&mut rotation);
    }
    rotation.rows(count, size - count).transpose()
}

/// `block` so many times along a diagonal.
fn repeat(block: &DMatrix<f64>, times: usize) -> DMatrix<f64> {
    let (rows, columns) = block.shape();
    let mut repeated = DMatrix::zeros(times * rows, times * columns);
    for copy in 0..times {
        let corner = (copy * rows, copy * columns);
        repeated.view_mut(corner, block.shape()).copy_from(block);
    }
    repeated
}
