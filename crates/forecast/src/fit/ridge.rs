//! Ridge regression, shrunk as far as blocked cross-validation advises.

use nalgebra::{DMatrix, DMatrixView};

use crate::numbers::{dot, finite};

/// Consecutive stretches of the record, each left out in turn.
const FOLDS: usize = 5;

/// The penalties to try, on terms scaled to a mean square of one.
const PENALTIES: [f64; 4] = [0.6, 3e-2, 9e-4, 3e-5];

pub(super) struct Ridge {
    pub coefficients: Vec<f64>,
    /// The prediction of each row by the fit that left its fold out.
    pub held_out: Vec<f64>,
}

/// `rows` holds `width` terms and then the target, row after row, all weighted already.
/// Terms from `plain` on are refinements of the others, and are shrunk less.
pub(super) fn fit(rows: &[f64], width: usize, plain: usize) -> Option<Ridge> {
    let (full, count) = (width + 1, rows.len() / (width + 1));
    let folds: Vec<&[f64]> = rows.chunks(count.div_ceil(FOLDS).max(1) * full).collect();
    let grams: Vec<DMatrix<f64>> = folds.iter().map(|fold| gram(fold, full)).collect();
    let total: DMatrix<f64> = grams.iter().fold(DMatrix::zeros(full, full), |a, b| a + b);
    let solve = |gram: &DMatrix<f64>, penalty: f64| {
        let mut matrix = gram.view((0, 0), (width, width)).into_owned();
        for at in 0..width {
            let penalty = if at < plain { penalty } else { 0.3 * penalty };
            // Terms are of order one, so what is left below the last part is rounding error.
            matrix[(at, at)] += penalty * total[(at, at)] + 1e-14 * count as f64;
        }
        let solution = matrix.cholesky()?.solve(&gram.column(width).rows(0, width));
        Some(solution.as_slice().to_vec()).filter(|it| finite(it))
    };
    let others: Vec<DMatrix<f64>> = grams.iter().map(|gram| &total - gram).collect();
    let mut best: Option<(f64, f64, Vec<Vec<f64>>)> = None;
    for penalty in PENALTIES {
        let fits = others.iter().map(|gram| solve(gram, penalty));
        let Some(fits) = fits.collect::<Option<Vec<_>>>() else {
            break;
        };
        let errors = grams
            .iter()
            .zip(&fits)
            .map(|(gram, fit)| squares(gram, fit));
        let error = errors.sum::<f64>();
        if best.as_ref().is_some_and(|best| error >= best.0) {
            break;
        }
        best = Some((error, penalty, fits));
    }
    let (_, penalty, fits) = best?;
    let predictions = folds.iter().zip(&fits);
    let predictions = predictions.flat_map(|(fold, fit)| fold.chunks(full).map(|x| dot(x, fit)));
    Some(Ridge {
        held_out: predictions.collect(),
        coefficients: solve(&total, penalty)?,
    })
}

fn gram(rows: &[f64], full: usize) -> DMatrix<f64> {
    let count = rows.len() / full;
    let columns = DMatrixView::from_slice(rows, full, count);
    columns * DMatrixView::from_slice_with_strides(rows, count, full, full, 1)
}

/// The sum of squared errors of `fit` on the rows of `gram`.
fn squares(gram: &DMatrix<f64>, fit: &[f64]) -> f64 {
    let signed = [fit, &[-1.0]].concat();
    let rows = gram.as_slice().chunks_exact(signed.len());
    rows.zip(&signed)
        .map(|(row, x)| x * dot(row, &signed))
        .sum()
}
