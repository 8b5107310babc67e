//! The errors at one lead: their scale, and their quantiles over their expected size.

use super::knots::{Knots, LOWER, UPPER, chance, score};
use super::size::Causes;
use crate::constants::prior_error;
use crate::numbers::{finite, mixed, quantile};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    /// The mean size of an error for a unit of each cause.
    pub scale: Causes,
    /// The quantiles of the error over its mean size.
    pub shape: Knots,
    /// The same on steep rises, where errors are larger and skewed.
    pub rising_shape: Option<Knots>,
    /// The correlation of the error's normal score with that one step earlier.
    pub correlation: f64,
}

/// The quantiles of `scaled` errors, which lean on `prior` while few of them are `independent`.
fn shape(mut scaled: Vec<f64>, independent: f64, mut prior: Knots) -> Knots {
    const PRIOR_ERRORS: f64 = 10.0;
    // However biased, a forecast lies within its own band.
    const LEAST_EDGE: f64 = 0.05;
    scaled.sort_by(f64::total_cmp);
    let share = independent / (independent + PRIOR_ERRORS);
    for (knot, value) in prior.iter_mut().enumerate() {
        *value += share * (quantile(&scaled, chance(score(knot))) - *value);
    }
    prior[..=LOWER]
        .iter_mut()
        .for_each(|x| *x = x.min(-LEAST_EDGE));
    prior[UPPER..]
        .iter_mut()
        .for_each(|x| *x = x.max(LEAST_EDGE));
    prior.sort_by(f64::total_cmp);
    prior
}

fn mixed_knots(a: &Knots, b: &Knots, share_of_a: f64) -> Knots {
    std::array::from_fn(|at| share_of_a * a[at] + (1.0 - share_of_a) * b[at])
}

impl Band {
    /// A cautious band for a lead of which the record says nothing, with Laplace's shape.
    pub fn prior(lead: usize, travel_steps: usize) -> Self {
        let tail = |knot| {
            -(2.0 * chance(-score(knot).abs()))
                .ln()
                .copysign(-score(knot))
        };
        Self {
            scale: Causes::prior(lead, travel_steps),
            shape: std::array::from_fn(tail),
            rising_shape: None,
            correlation: prior_error::CORRELATION,
        }
    }

    /// The band of held-out `errors`, each with its `causes` and whether it was issued on a steep rise.
    pub fn fit(errors: &[f64], causes: &[Causes], is_steep: &[bool], independent: f64) -> Self {
        let mut band = Self::prior(0, 1);
        band.scale = Causes::fit(errors, causes);
        let scaled: Vec<f64> = band.scaled(errors, causes).collect();
        let steep = scaled.iter().zip(is_steep).filter(|it| *it.1);
        let steep: Vec<f64> = steep.map(|it| *it.0).collect();
        band.shape = shape(scaled, independent, band.shape);
        if !steep.is_empty() {
            // A rise lasts some steps, whose errors are alike.
            let independent = steep.len() as f64 / 4.0;
            band.rising_shape = Some(shape(steep, independent, band.shape));
        }
        band
    }

    /// The band between this and a `later` one.
    #[must_use]
    pub fn mixed(&self, later: &Self, share: f64) -> Self {
        let mut scale = Causes::default();
        let weights = mixed(&self.scale.0, &later.scale.0, share);
        scale
            .0
            .iter_mut()
            .zip(weights)
            .for_each(|(to, it)| *to = it);
        let rising = self.rising_shape.zip(later.rising_shape);
        Self {
            scale,
            shape: mixed_knots(&self.shape, &later.shape, share),
            rising_shape: rising.map(|(a, b)| mixed_knots(&a, &b, share)),
            correlation: later.correlation,
        }
    }

    pub fn is_sound(&self) -> bool {
        let is_shape = |shape: &Knots| finite(shape) && shape.is_sorted();
        self.scale.is_sound()
            && is_shape(&self.shape)
            && self.rising_shape.iter().all(is_shape)
            && (0.0..=1.0).contains(&self.correlation)
    }

    pub fn scaled(&self, errors: &[f64], causes: &[Causes]) -> impl Iterator<Item = f64> {
        let pairs = errors.iter().zip(causes);
        pairs.map(|(error, causes)| error / self.scale.size(causes))
    }

    /// The quantiles of an error of mean `size`, issued on a rise of this `steepness`.
    pub fn errors(&self, size: f64, steepness: f64) -> Knots {
        let rising = self.rising_shape.as_ref().filter(|_| steepness > 0.0);
        let shape = rising.map_or(self.shape, |it| mixed_knots(it, &self.shape, steepness));
        shape.map(|knot| knot * size)
    }
}
