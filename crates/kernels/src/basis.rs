//! Damped polynomials that are orthonormal over a finite memory.

use std::f64::consts::PI;

use crate::error::{Error, require, require_positive};

/// The five-point Gauss–Legendre rule on [−1, 1].
const GAUSS: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 128.0 / 225.0),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];

/// The functions φᵢ(t) = Qᵢ₋₁(t) e^(−βt/2), orthonormal on [0, memory], where Qᵢ is a polynomial
/// of degree i (Napiórkowski, 1986, eq 25 to 29).
///
/// With β = 0 they are Legendre polynomials; with a long memory they are Laguerre functions. The
/// paper's eq 27 divides by the inner product; this divides by its square root, as eq 29 needs.
///
/// # Examples
/// ```
/// let basis = reachcast_kernels::OrthonormalBasis::new(3, 0.0, 4.0)?;
/// let values: Vec<f64> = basis.values(2.0).collect();
/// assert!((values[0] - 0.5).abs() < 1e-14); // The constant whose square integrates to 1.
/// assert!(values[1].abs() < 1e-14); // The straight line crosses zero half way.
/// # Ok::<(), reachcast_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OrthonormalBasis {
    beta: f64,
    memory: f64,
    /// The unit of time of the recurrence: the length over which the functions matter.
    span: f64,
    /// φ₁(0).
    first: f64,
    /// For each function, the centre and the norm that lead to the next.
    recurrence: Vec<(f64, f64)>,
}

impl OrthonormalBasis {
    /// The first `terms` functions for the damping rate `beta`, which is per unit of `memory`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless `terms` is from 1 to 50, `beta` is finite and not negative, and
    /// `memory` is finite and above zero.
    pub fn new(terms: usize, beta: f64, memory: f64) -> Result<Self, Error> {
        let count = terms as f64;
        require((1..=50).contains(&terms), "terms", count, "from 1 to 50")?;
        let valid = beta.is_finite() && beta >= 0.0;
        require(valid, "beta", beta, "finite and not negative")?;
        require_positive("memory", memory)?;
        // The last Laguerre function turns for the last time near βt = 4·terms, then dies away.
        let span = memory.min((6.0 * count + 60.0) / beta.abs());

        // Stieltjes's procedure, on the functions' values times the roots of the rule's weights.
        let (nodes, mut current): (Vec<f64>, Vec<f64>) = quadrature(64 + 16 * terms)
            .map(|(u, weight)| (u, weight.sqrt() * (-0.5 * beta * span * u).exp()))
            .unzip();
        let first = 1.0 / (normalise(&mut current) * span.sqrt());
        let (mut previous, mut norm) = (vec![0.0; nodes.len()], 0.0);
        let mut recurrence = Vec::with_capacity(terms);
        for _ in 0..terms {
            let centre: f64 = nodes.iter().zip(&current).map(|(u, v)| u * v * v).sum();
            for ((next, u), value) in previous.iter_mut().zip(&nodes).zip(&current) {
                *next = (u - centre) * value - norm * *next;
            }
            norm = normalise(&mut previous);
            std::mem::swap(&mut previous, &mut current);
            recurrence.push((centre, norm));
        }
        Ok(Self {
            beta,
            memory,
            span,
            first,
            recurrence,
        })
    }

    /// The number of functions.
    pub fn terms(&self) -> usize {
        self.recurrence.len()
    }

    /// φ₁(t), φ₂(t), …; all are zero outside [0, memory].
    pub fn values(&self, t: f64) -> impl Iterator<Item = f64> + '_ {
        let (u, first) = if t < 0.0 || t > self.memory {
            (0.0, 0.0)
        } else {
            (t / self.span, self.first * (-0.5 * self.beta * t).exp())
        };
        let (mut current, mut carried) = (first, 0.0);
        self.recurrence.iter().map(move |&(centre, norm)| {
            let value = current;
            current = ((u - centre) * value - carried) / norm;
            carried = norm * value;
            value
        })
    }
}

/// Nodes and weights on [0, 1]. The panels crowd at both ends, as the polynomials' zeros do.
fn quadrature(panels: usize) -> impl Iterator<Item = (f64, f64)> {
    let edge = move |i: usize| (0.5 * PI * i as f64 / panels as f64).sin().powi(2);
    (0..panels).flat_map(move |i| {
        let half = 0.5 * (edge(i + 1) - edge(i));
        let middle = edge(i) + half;
        GAUSS.map(|(node, weight)| (middle + half * node, half * weight))
    })
}

/// Scales `values` to unit length, and returns the length that they had.
fn normalise(values: &mut [f64]) -> f64 {
    let norm = values.iter().map(|v| v * v).sum::<f64>().sqrt();
    values.iter_mut().for_each(|v| *v /= norm);
    norm
}
