//! The normal equations (eq 11), summed over the records.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use reachcast_optimise::Watch;

use crate::basis::Basis;
use crate::error::{Error, report};
use crate::observations::{Observations, enough};

/// Cross-validation leaves out each of this many parts in turn.
const PARTS: usize = 5;
/// Rows taken at once, so that they stay in cache.
const CHUNK: usize = 256;

/// Products of the terms' outputs with each other and with the outflow, which is the last row.
///
/// Terms of the second kernels come first, then those of the first kernels, inflow by inflow.
pub(crate) struct Equations {
    /// The sums over each part of the data, divided by the outflow's sum of squares.
    pub parts: Vec<DMatrix<f64>>,
    pub total: DMatrix<f64>,
    /// The number of outflows scored.
    pub count: usize,
    /// The outflow's mean square, in (m³/s)².
    pub mean_square: f64,
    /// For each inflow, the flow (m³/s) by which the second kernel's coefficients are multiplied.
    pub spans: Vec<f64>,
}

impl Equations {
    /// Sums over at most `most_rows` evenly spread outflows.
    pub fn new(
        data: &Observations,
        basis: &Basis,
        most_rows: usize,
        watch: Watch,
    ) -> Result<Self, Error> {
        let rows = scored_rows(data, basis.lags());
        enough(rows.len())?;
        let stride = rows.len().div_ceil(most_rows);
        let rows: Vec<_> = rows.into_iter().step_by(stride).collect();
        let bases: Vec<f64> = (0..data.inflows()).map(|i| data.base_flow_of(i)).collect();
        let span = |(inflow, base): (usize, &f64)| {
            let furthest = data.values(inflow).map(|flow| (flow - base).abs());
            Some(furthest.fold(0.0, f64::max)).filter(|span| span.is_normal())
        };
        let spans = bases.iter().enumerate().map(|b| span(b).unwrap_or(1.0));
        let terms = Terms {
            data,
            basis,
            spans: spans.collect(),
            bases: &bases,
        };
        let sum = |rows: &Vec<(usize, usize)>| {
            let mut sum = DMatrix::zeros(terms.count() + 1, terms.count() + 1);
            for chunk in rows.chunks(CHUNK) {
                let outputs = terms.outputs(chunk);
                sum.gemm(1.0, &outputs.transpose(), &outputs, 1.0);
            }
            report(watch).map(|()| sum)
        };
        let parts: Result<Vec<_>, _> = split(&rows).par_iter().map(sum).collect();
        let mut parts = parts?;
        let last = terms.count();
        let squares: f64 = parts.iter().map(|part| part[(last, last)]).sum();
        if !squares.is_normal() {
            return Err(Error::Steady { series: "outflow" });
        }
        parts.iter_mut().for_each(|part| *part /= squares);
        Ok(Self {
            total: parts.iter().sum(),
            parts,
            count: rows.len(),
            mean_square: squares / rows.len() as f64,
            spans: terms.spans,
        })
    }

    fn normal_matrix(&self) -> DMatrix<f64> {
        let terms = self.total.nrows() - 1;
        self.total.view((0, 0), (terms, terms)).into_owned()
    }

    /// The largest eigenvalue of the normal matrix over the smallest, or `None` if rounding hides
    /// the smallest.
    pub fn condition_number(&self) -> Option<f64> {
        let values = self.normal_matrix().symmetric_eigenvalues();
        (values.min() > 1e-15 * values.max()).then(|| values.max() / values.min())
    }

    /// For each term, whether its coefficient can change, with others, and leave the fit as it is.
    pub fn undetermined(&self) -> Vec<bool> {
        /// Directions with eigenvalues below this, once the diagonal is 1, count as unseen.
        const UNSEEN: f64 = 1e-12;
        let normal = self.normal_matrix();
        let least = (1e-24 * normal.max()).max(f64::MIN_POSITIVE);
        let scales = normal.diagonal().map(|d| 1.0 / d.max(least).sqrt());
        let terms = scales.len();
        let shifted = DMatrix::from_fn(terms, terms, |i, j| {
            normal[(i, j)] * scales[i] * scales[j] + if i == j { UNSEEN } else { 0.0 }
        });
        let Some(factor) = shifted.cholesky() else {
            return vec![true; terms];
        };
        // ε(G + εI)⁻¹ projects on the unseen directions, and its diagonal is each term's part in them.
        let unseen = |term: usize| {
            let rest = terms - term;
            let mut column = DVector::from_fn(rest, |row, _| f64::from(row == 0));
            let lower = factor.l_dirty().view((term, term), (rest, rest));
            lower.solve_lower_triangular_mut(&mut column);
            UNSEEN * column.norm_squared() > 1e-3
        };
        (0..terms).into_par_iter().map(unseen).collect()
    }
}

struct Terms<'a> {
    data: &'a Observations<'a>,
    basis: &'a Basis,
    bases: &'a [f64],
    spans: Vec<f64>,
}

impl Terms<'_> {
    fn count(&self) -> usize {
        self.bases.len() * (self.basis.first.ncols() + self.basis.second_terms())
    }

    /// The output of each term at these rows, then the outflow.
    fn outputs(&self, rows: &[(usize, usize)]) -> DMatrix<f64> {
        let (data, basis) = (self.data, self.basis);
        let (first, second) = (basis.first.ncols(), basis.second_terms());
        let mut outputs = DMatrix::zeros(rows.len(), self.count() + 1);
        for (inflow, (base, span)) in self.bases.iter().zip(&self.spans).enumerate() {
            let mut past = DMatrix::from_fn(rows.len(), basis.lags(), |row, lag| {
                let (record, index) = rows[row];
                let series = data.records[record].inflows[inflow];
                let then = index.checked_sub(lag);
                then.map_or_else(|| data.before(series), |then| series[then])
            });
            let from = self.bases.len() * second + inflow * first;
            let linear = &past * &basis.first;
            outputs.columns_mut(from, first).copy_from(&linear);
            past.add_scalar_mut(-base);
            let quadratic = basis.second_outputs(&past) / *span;
            let from = inflow * second;
            outputs.columns_mut(from, second).copy_from(&quadratic);
        }
        for (row, &(record, index)) in rows.iter().enumerate() {
            outputs[(row, self.count())] = data.records[record].outflow[index];
        }
        outputs
    }
}

/// The record and index of each outflow that is observed and has all of its inflow's past.
fn scored_rows(data: &Observations, lags: usize) -> Vec<(usize, usize)> {
    let mut rows = Vec::new();
    for (number, record) in data.records.iter().enumerate() {
        let mut clear_from = 0;
        for (index, outflow) in record.outflow.iter().enumerate() {
            if record.inflows.iter().any(|inflow| inflow[index].is_nan()) {
                clear_from = index + lags;
            }
            if index >= clear_from && !outflow.is_nan() {
                rows.push((number, index));
            }
        }
    }
    rows
}

/// Whole records where there are enough, or else stretches of time. Errors last for many steps,
/// so single rows would be predicted by their neighbours.
fn split(rows: &[(usize, usize)]) -> Vec<Vec<(usize, usize)>> {
    let records: Vec<_> = rows.chunk_by(|a, b| a.0 == b.0).collect();
    if records.len() < 3 {
        let edge = |part: usize| part * rows.len() / PARTS;
        let stretch = |part: usize| rows[edge(part)..edge(part + 1)].to_vec();
        return (0..PARTS).map(stretch).collect();
    }
    let part = |first: usize| {
        let members = records[first..].iter().step_by(PARTS);
        members.flat_map(|rows| rows.iter().copied()).collect()
    };
    (0..PARTS.min(records.len())).map(part).collect()
}
