//! The distribution of a forecast's error: a scale that follows the river, and a fixed shape.

pub(crate) mod paths;

use serde::{Deserialize, Serialize};

use crate::numbers::{between, dot, finite, mean, quantile};

/// A distribution is kept as its quantiles at this many evenly spaced normal scores.
pub(crate) const KNOTS: usize = 15;
const MIDDLE: usize = KNOTS / 2;
/// The knots at 5 and 95 %.
pub(crate) const LOWER: usize = MIDDLE - 4;
pub(crate) const UPPER: usize = MIDDLE + 4;
const SPACING: f64 = 1.6448536269514722 / 4.0;

pub(crate) type Knots = [f64; KNOTS];

/// The normal score of a knot.
pub(crate) fn score(knot: usize) -> f64 {
    (knot as f64 - MIDDLE as f64) * SPACING
}

/// The chance that a standard normal value is below `score`.
pub(crate) fn chance(score: f64) -> f64 {
    0.5 * libm::erfc(-score / std::f64::consts::SQRT_2)
}

pub(crate) fn value_at(knots: &Knots, score: f64) -> f64 {
    between(knots, score / SPACING + MIDDLE as f64)
}

/// The inverse of [`value_at`].
pub(crate) fn score_of(knots: &Knots, value: f64) -> f64 {
    let below = knots[1..KNOTS - 1].partition_point(|knot| *knot <= value);
    let width = (knots[below + 1] - knots[below]).max(1e-300);
    score(below) + SPACING * (value - knots[below]) / width
}

/// What the size of an error grows with, each in m³/s. In order: the forecast flow, its change from
/// now, the recent rates of change of the outflow and of rise of the inflow, the model's recent and
/// usual error, the disagreement of the regressions, the routed spread of outside forecasts, the
/// geometric mean of the forecast and the typical flow, and the typical flow.
pub(crate) type Drivers = [f64; 10];

/// The errors at one lead.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Band {
    /// The mean size of an error for a unit of each driver.
    pub scale: Drivers,
    /// The quantiles of the error over its mean size.
    pub shape: Knots,
    /// The correlation of the error's normal score with that one step earlier.
    pub correlation: f64,
}

impl Band {
    /// A cautious band for a lead of which the record says nothing.
    pub fn untaught(lead: usize, travel_steps: usize) -> Self {
        let mut scale = Drivers::default();
        scale[0] = 0.1 * (lead as f64 / travel_steps as f64).sqrt();
        scale[1] = 0.3;
        scale[4] = 0.5 * lead.min(travel_steps) as f64;
        // Laplace's distribution.
        let tail = |knot| {
            -(2.0 * chance(-score(knot).abs()))
                .ln()
                .copysign(-score(knot))
        };
        Self {
            scale,
            shape: std::array::from_fn(tail),
            correlation: 0.9,
        }
    }

    /// Fits the scale to `errors` by Laplace's likelihood and reads off their shape, which leans on
    /// Laplace's while few errors are `independent`.
    pub fn fit(errors: &[f64], drivers: &[Drivers], independent: f64) -> Self {
        let size = mean(errors.iter().map(|error| error.abs()));
        let mut band = Self::untaught(0, 1);
        for (at, weight) in band.scale.iter_mut().enumerate() {
            let usual = mean(drivers.iter().map(|drivers| drivers[at]));
            *weight = if usual > 1e-30 {
                0.1 * size / usual
            } else {
                0.0
            };
        }
        for _ in 0..30 {
            // A multiplicative step, which keeps every weight positive and never loses likelihood.
            let (mut up, mut down) = (Drivers::default(), Drivers::default());
            for (error, drivers) in errors.iter().zip(drivers) {
                let inverse = 1.0 / band.size(drivers);
                for at in 0..drivers.len() {
                    up[at] += drivers[at] * inverse * (error.abs() * inverse);
                    down[at] += drivers[at] * inverse;
                }
            }
            for at in 0..up.len() {
                band.scale[at] *= (up[at] / down[at].max(1e-300)).sqrt();
            }
        }
        let mut scaled: Vec<f64> = band.scaled(errors, drivers).collect();
        scaled.sort_by(f64::total_cmp);
        let share = independent / (independent + 10.0);
        for (knot, value) in band.shape.iter_mut().enumerate() {
            *value += share * (quantile(&scaled, chance(score(knot))) - *value);
        }
        // However biased, a forecast lies within its own band.
        band.shape[..=LOWER]
            .iter_mut()
            .for_each(|x| *x = x.min(-0.05));
        band.shape[UPPER..]
            .iter_mut()
            .for_each(|x| *x = x.max(0.05));
        band.shape.sort_by(f64::total_cmp);
        band
    }

    pub fn is_sound(&self) -> bool {
        finite(self.scale.iter().chain(&self.shape))
            && self.scale.iter().all(|weight| *weight >= 0.0)
            && self.shape.is_sorted()
            && (0.0..=1.0).contains(&self.correlation)
    }

    /// The mean size of the error.
    pub fn size(&self, drivers: &Drivers) -> f64 {
        dot(&self.scale, drivers) + 1e-7 * drivers[0]
    }

    pub fn scaled(&self, errors: &[f64], drivers: &[Drivers]) -> impl Iterator<Item = f64> {
        let pairs = errors.iter().zip(drivers);
        pairs.map(|(error, drivers)| error / self.size(drivers))
    }

    /// The quantiles of an error of mean `size`, with a normal error of `spread` added.
    pub fn errors(&self, size: f64, spread: f64) -> Knots {
        let own = self.shape.map(|knot| knot * size);
        if spread == 0.0 {
            return own;
        }
        std::array::from_fn(|knot| {
            let (apart, added) = (own[knot] - own[MIDDLE], score(knot) * spread);
            own[MIDDLE] + (apart * apart + added * added).sqrt().copysign(added)
        })
    }
}
