//! The functions of which kernels are built. Each method is a choice of them.

use nalgebra::{DMatrix, DVector};

/// Kernels that are linear in their coefficients. Rows of `first` and `filters` are lags, from 0.
pub(crate) struct Basis {
    /// One shape of the first kernel in each column.
    pub first: DMatrix<f64>,
    /// Rows whose products with the first kernel's coefficients may not be negative (eq 18).
    pub floor: DMatrix<f64>,
    /// The second kernel has a term for each pair of these columns (eq 22, 24b).
    pub filters: DMatrix<f64>,
    /// And a term for each column of these.
    pub creases: Option<Creases>,
    /// Rows whose products with the second kernel's coefficients are zero (eq 19).
    pub conserved: DMatrix<f64>,
    /// Eq 21 for the second kernel, as a quadratic form in its coefficients.
    pub roughness: DMatrix<f64>,
}

/// The terms φ(max(r₁, r₂)) of eq 39 as ordinates H(k, l), one term in each column, k in each row.
pub(crate) struct Creases {
    /// H(k, k).
    pub on: DMatrix<f64>,
    /// H(k, k − 1).
    pub beside: DMatrix<f64>,
    /// H(k, l) is `far[k]·widths[l]` for every earlier l.
    pub far: DMatrix<f64>,
    pub widths: Vec<f64>,
}

/// The pairs (i, j) with j ≤ i < `count`, in the order of the second kernel's coefficients.
pub(crate) fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..count).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// The place of a pair, in either order, among [`pairs`].
pub(crate) fn pair_index(i: usize, j: usize) -> usize {
    let (high, low) = (i.max(j), i.min(j));
    high * (high + 1) / 2 + low
}

/// How often a pair stands in the symmetric kernel.
pub(crate) fn multiplicity((i, j): (usize, usize)) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

impl Basis {
    /// A basis without a second kernel.
    pub fn linear(first: DMatrix<f64>, floor: DMatrix<f64>) -> Self {
        Self {
            filters: DMatrix::zeros(first.nrows(), 0),
            first,
            floor,
            creases: None,
            conserved: DMatrix::zeros(0, 0),
            roughness: DMatrix::zeros(0, 0),
        }
    }

    pub fn lags(&self) -> usize {
        self.first.nrows()
    }

    pub fn second_terms(&self) -> usize {
        let creases = self.creases.as_ref().map_or(0, |c| c.on.ncols());
        pair_index(self.filters.ncols(), 0) + creases
    }

    /// The output of each term of the second kernel. A row of `past` holds one time's inflow by lag.
    pub fn second_outputs(&self, past: &DMatrix<f64>) -> DMatrix<f64> {
        let filtered = past * &self.filters;
        let mut outputs = DMatrix::zeros(past.nrows(), self.second_terms());
        for (term, (i, j)) in pairs(filtered.ncols()).enumerate() {
            let (early, late) = (filtered.column(i), filtered.column(j));
            let mut output = outputs.column_mut(term);
            output.cmpy(multiplicity((i, j)), &early, &late, 0.0);
        }
        if let Some(creases) = &self.creases {
            let zeros = || DMatrix::zeros(past.nrows(), past.ncols());
            let (mut beside, mut far) = (zeros(), zeros());
            let mut recent = DVector::zeros(past.nrows());
            for lag in 1..past.ncols() {
                let (now, next) = (past.column(lag), past.column(lag - 1));
                beside.column_mut(lag).cmpy(2.0, &now, &next, 0.0);
                far.column_mut(lag).cmpy(2.0, &now, &recent, 0.0);
                recent.axpy(creases.widths[lag - 1], &next, 1.0);
            }
            let on = past.component_mul(past) * &creases.on;
            let sum = on + beside * &creases.beside + far * &creases.far;
            let from = outputs.ncols() - sum.ncols();
            outputs.columns_mut(from, sum.ncols()).copy_from(&sum);
        }
        outputs
    }

    /// The second kernel's ordinates for these coefficients.
    pub fn second_kernel(&self, coefficients: &[f64]) -> DMatrix<f64> {
        let count = self.filters.ncols();
        let products = DMatrix::from_fn(count, count, |i, j| coefficients[pair_index(i, j)]);
        let mut kernel = &self.filters * products * self.filters.transpose();
        if let Some(creases) = &self.creases {
            let weights = DVector::from_column_slice(&coefficients[pair_index(count, 0)..]);
            let [on, beside, far] = [&creases.on, &creases.beside, &creases.far];
            let [on, beside, far] = [on, beside, far].map(|terms| terms * &weights);
            kernel += DMatrix::from_fn(self.lags(), self.lags(), |k, l| match k.abs_diff(l) {
                0 => on[k],
                1 => beside[k.max(l)],
                _ => far[k.max(l)] * creases.widths[k.min(l)],
            });
        }
        kernel
    }

    /// Eq 21 for the first kernel, with the memory as the unit of time.
    pub fn first_roughness(&self) -> DMatrix<f64> {
        let lags = self.lags();
        let closed = self.first.clone().resize_vertically(lags + 1, 0.0);
        let slopes = closed.rows(1, lags) - closed.rows(0, lags);
        slopes.tr_mul(&slopes) + self.first.tr_mul(&self.first) / (lags * lags) as f64
    }
}
