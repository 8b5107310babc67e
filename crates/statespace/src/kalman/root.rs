//! The covariance as a square root `S`, changed by orthogonal transformations alone.

use super::dot;
use super::steady::flushed;

/// The lower triangular root of a covariance, which may be singular.
pub(super) fn cholesky(covariance: &[f64], n: usize) -> Option<Vec<f64>> {
    let at = |i: usize, j: usize| covariance[i * n + j];
    let size = |i: usize, j: usize| at(i, i).sqrt() * at(j, j).sqrt();
    let mut root = vec![0.0; n * n];
    for j in 0..n {
        let pivot = at(j, j) - dot(&root[j * n..][..j], &root[j * n..][..j]);
        // What is left of a dependent row is rounding error.
        if pivot > 1e-14 * at(j, j) {
            for i in j..n {
                let rest = at(i, j) - dot(&root[i * n..][..j], &root[j * n..][..j]);
                root[i * n + j] = rest / pivot.sqrt();
            }
        }
    }
    let holds = |i: usize, j: usize| {
        (dot(&root[i * n..][..n], &root[j * n..][..n]) - at(i, j)).abs() <= 1e-6 * size(i, j)
    };
    let exact = (0..n).all(|i| (0..n).all(|j| holds(i, j)));
    exact.then_some(root)
}

/// Replaces `S` by a triangular root of `Φ·S·Sᵀ·Φᵀ + Q`: Householder reflections of `[Φ·S, √Q]`.
pub(super) fn predict(root: &mut [f64], phi: &[f64], process: &[f64], n: usize, work: &mut [f64]) {
    let width = 2 * n;
    for (i, row) in work.chunks_exact_mut(width).enumerate() {
        row[..n].fill(0.0);
        row[n..].copy_from_slice(&process[i * n..][..n]);
        let terms = phi[i * n..][..n].iter().zip(root.chunks_exact(n));
        for (&weight, source) in terms.filter(|(weight, _)| **weight != 0.0) {
            for (sum, value) in row.iter_mut().zip(source) {
                *sum += weight * value;
            }
        }
    }
    root.fill(0.0);
    for i in 0..n {
        let (row, below) = work[i * width..].split_at_mut(width);
        let tail = &mut row[i..];
        let length = dot(tail, tail).sqrt().copysign(tail[0]);
        if length != 0.0 {
            tail[0] += length;
            let scale = 1.0 / (length * tail[0]);
            for other in below.chunks_exact_mut(width) {
                let share = dot(&other[i..], tail) * scale;
                for (value, along) in other[i..].iter_mut().zip(&*tail) {
                    *value -= share * along;
                }
            }
        }
        row[i] = -length;
        for (kept, value) in root[i * n..][..=i].iter_mut().zip(&*row) {
            *kept = flushed(*value);
        }
    }
}

/// Takes one observation into `S` by Givens rotations of `[√R, h·S; 0, S]`. Writes the gain and
/// returns the variance of the innovation.
pub(super) fn update(root: &mut [f64], design: &[f64], deviation: f64, gain: &mut [f64]) -> f64 {
    let n = design.len();
    let mut length = deviation;
    gain.fill(0.0);
    for j in (0..n).rev() {
        let seen: f64 = (0..n).map(|i| design[i] * root[i * n + j]).sum();
        let longer = (length * length + seen * seen).sqrt();
        if longer == 0.0 {
            continue;
        }
        let (cos, sin) = (length / longer, seen / longer);
        for (gain, row) in gain.iter_mut().zip(root.chunks_exact_mut(n)) {
            (*gain, row[j]) = (cos * *gain + sin * row[j], cos * row[j] - sin * *gain);
        }
        length = longer;
    }
    if length > 0.0 {
        gain.iter_mut().for_each(|gain| *gain /= length);
    }
    length * length
}

/// Whether the covariance is, up to rounding, the one in `before`, which it then replaces.
pub(super) fn has_settled(root: &[f64], before: &mut [f64], n: usize) -> bool {
    let row = |i: usize| &root[i * n..][..n];
    let mut settled = true;
    for i in 0..n {
        // The diagonal comes first: it is the yardstick of its row.
        for j in (0..=i).rev() {
            let now = dot(row(i), row(j));
            let change = now - std::mem::replace(&mut before[i * n + j], now);
            settled &= change * change <= 1e-29 * before[i * n + i] * before[j * n + j];
        }
    }
    settled
}
