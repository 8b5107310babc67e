//! The cost of a point, with the area and the gains solved for exactly.
//!
//! This is variable projection, with the Jacobian of Kaufman (1975). A series here is a vector of
//! weights on the columns of [`Table::products`].

use nalgebra::{DMatrix, DVector};
use reachcast_optimise::Linearised;
use reachcast_optimise::plumbing::nonnegative_least_squares;

use super::products::{Table, first_year};
use super::record::{Record, mean};
use super::space::Space;
use crate::lanes::LANES;

/// The step of the forward differences. They are taken between sums of products, which loses twice the
/// digits of a difference between flows.
const DIFFERENCE: f64 = 1e-4;
/// Added to the curvature's diagonal, as a share of the cost. Marquardt's damping alone would let a
/// parameter with little effect leap to a bound.
const STIFFNESS: f64 = 0.02;
/// The weight of the likely ranges, as if the record held a few hundred independent errors. Without it,
/// a store bent far out of shape to meet one flood can win by a hair, and do badly on the next.
const PRIOR: f64 = 0.005;
/// The rounding of a curvature, relative to the mean square of the flow.
const CURVATURE_NOISE: f64 = 1e-6;

/// One less the NSE of the flows, plus the same of their changes.
pub(super) struct Objective<'a> {
    pub(super) space: &'a Space,
    table: Table<'a>,
    /// What each known flow was divided by, so that the unit of flow has no say in the search.
    scales: Vec<f64>,
}

impl<'a> Objective<'a> {
    pub(super) fn new(record: &'a Record, space: &'a Space) -> Self {
        let counts = |step: &usize| !record.flow[*step].is_nan();
        let counted = || (0..record.flow.len()).filter(counts);
        let series = || record.routed.iter().chain([&record.flow]);
        let size = |flow: &Vec<f64>| mean(counted().map(|step| flow[step].abs()));
        let scales: Vec<f64> = series()
            .map(size)
            .map(|it| if it.is_normal() { it } else { 1.0 })
            .collect();
        // Single precision drops the last bits, in which units differ and which a search can amplify.
        let scaled = |(flow, scale): (&Vec<f64>, &f64)| {
            flow.iter()
                .map(|it| f64::from((it / scale) as f32))
                .collect()
        };
        let known: Vec<Vec<f64>> = series().zip(&scales).map(scaled).collect();

        let observed = &known[record.routed.len()];
        let later = observed.iter().skip(record.change_steps);
        let changes = later.zip(observed).map(|(now, before)| now - before);
        let weight = |spread: f64| {
            if spread.is_normal() {
                spread.recip()
            } else {
                0.0
            }
        };
        let table = Table {
            record,
            first_year: first_year(record),
            flow_weight: weight(spread(observed.iter().copied())),
            change_weight: weight(spread(changes)),
            known,
        };
        Self {
            space,
            table,
            scales,
        }
    }

    pub(super) fn record(&self) -> &Record {
        self.table.record
    }

    /// How many points [`Objective::costs`] takes without leaving lanes idle.
    pub(super) fn batch(&self) -> usize {
        2 * LANES - self.scales.len() % LANES
    }

    pub(super) fn costs(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let products = self.products(points);
        let cost = |column| {
            let residual = self.residual(&products, column);
            (&products * &residual).dot(&residual)
        };
        (0..points.len()).map(cost).collect()
    }

    /// The best area at a point, and the gain of each routed flow.
    pub(super) fn gains(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let residual = self.residual(&self.products(&[point.to_vec()]), 0);
        let routed = self.scales.len() - 1;
        let gain = |place: usize| residual[1 + place] * self.scales[routed] / self.scales[place];
        let (low, high) = self.space.area;
        let area = (residual[0] * self.scales[routed]).clamp(low, high);
        (area, (0..routed).map(gain).collect())
    }

    pub(super) fn linearised(&self, point: &[f64]) -> Linearised {
        let count = point.len();
        let difference = |axis: usize| DIFFERENCE.copysign(0.5 - point[axis]);
        let mut points = vec![point.to_vec(); count + 1];
        for axis in 0..count {
            points[axis + 1][axis] += difference(axis);
        }
        let products = self.products(&points);
        let residual = self.residual(&products, 0);
        let area = residual[0];
        let mut jacobian = DMatrix::zeros(products.nrows(), count);
        for axis in 0..count {
            jacobian[(axis + 1, axis)] = area / difference(axis);
            jacobian[(0, axis)] = -area / difference(axis);
        }
        let with_jacobian = &products * &jacobian;
        let mut curvature = jacobian.tr_mul(&with_jacobian);

        // What the gains that are free to move would make up for is no curvature.
        let (low, high) = self.scaled_area();
        let observed = products.nrows() - 1;
        let mut free: Vec<usize> = (count + 1..observed)
            .filter(|&it| residual[it] > 0.0)
            .collect();
        free.extend((low < area && area < high).then_some(0));
        if let Some(factor) = products.select_rows(&free).select_columns(&free).cholesky() {
            let shared = with_jacobian.select_rows(&free);
            curvature -= shared.tr_mul(&factor.solve(&shared));
        }
        let cost = (&products * &residual).dot(&residual).max(0.0);
        let floor = STIFFNESS * cost + CURVATURE_NOISE * products[(observed, observed)];
        curvature += DMatrix::identity(count, count) * floor;
        self.with_prior(point, cost, with_jacobian.tr_mul(&residual), curvature)
    }

    /// Multiplies the cost by exp([`PRIOR`]·Σz²), where z is 1 at the ends of a parameter's likely range.
    /// That is a normal prior beside errors of unknown variance, and leaves an exact fit exact.
    fn with_prior(
        &self,
        point: &[f64],
        cost: f64,
        mut gradient: DVector<f64>,
        mut curvature: DMatrix<f64>,
    ) -> Linearised {
        let mut squares = 0.0;
        for (axis, (middle, per_width)) in self.space.priors().into_iter().enumerate() {
            let z = (point[axis] - middle) * per_width;
            squares += z * z;
            gradient[axis] += cost * PRIOR * z * per_width;
            curvature[(axis, axis)] += cost * PRIOR * per_width * per_width;
        }
        let factor = libm::exp(PRIOR * squares);
        let scaled = |values: &[f64]| values.iter().map(|value| value * factor).collect();
        Linearised::new(
            cost * factor,
            scaled(gradient.as_slice()),
            scaled(curvature.as_slice()),
        )
    }

    fn products(&self, points: &[Vec<f64>]) -> DMatrix<f64> {
        let candidates: Vec<_> = points
            .iter()
            .map(|point| self.space.candidate(point))
            .collect();
        self.table.products(&candidates)
    }

    fn scaled_area(&self) -> (f64, f64) {
        let scale = self.scales[self.scales.len() - 1];
        (self.space.area.0 / scale, self.space.area.1 / scale)
    }

    /// The simulated less the observed flow, for the candidate in `column` with its best gains.
    fn residual(&self, products: &DMatrix<f64>, column: usize) -> DVector<f64> {
        let columns = products.nrows();
        let known = columns - self.scales.len()..columns;
        let used: Vec<usize> = std::iter::once(column).chain(known).collect();
        let series = square_root(products.select_rows(&used).select_columns(&used));
        let routed = used.len() - 2;
        let observed = series.column(routed + 1).into_owned();
        let mut gains = nonnegative_least_squares(&series.columns(0, routed + 1).into(), &observed);
        let (low, high) = self.scaled_area();
        let area = gains[0].clamp(low, high);
        if area != gains[0] {
            gains[0] = area;
            let rest = observed - series.column(0) * area;
            let others = nonnegative_least_squares(&series.columns(1, routed).into(), &rest);
            gains.rows_mut(1, routed).copy_from(&others);
        }
        let mut residual = DVector::zeros(columns);
        for (&column, &gain) in used.iter().zip(gains.iter().chain(&[-1.0])) {
            residual[column] = gain;
        }
        residual
    }
}

/// Short columns with the same `products` as the long ones, which may depend on each other.
fn square_root(products: DMatrix<f64>) -> DMatrix<f64> {
    let eigen = products.symmetric_eigen();
    let roots = eigen.eigenvalues.map(|value| value.max(0.0).sqrt());
    DMatrix::from_diagonal(&roots) * eigen.eigenvectors.transpose()
}

/// The sum of squares about the mean, of the values that are not NaN.
pub(super) fn spread(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let centre = mean(values.clone());
    let present = values.filter(|value| !value.is_nan());
    present.map(|value| (value - centre).powi(2)).sum()
}
