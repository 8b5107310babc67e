//! The power law between the level at a gauge and its flow.

use serde::{Deserialize, Serialize};

use crate::Error;

/// `Q = coefficient · (h − zero)^exponent`, with the level `h` in metres above the gauge's datum.
///
/// Levels alone do not show how much water passes. Where no gauge of a fit measures flow, `Q` is
/// relative, with a mean of 100 at the outflow.
///
/// ```
/// let rating = reachcast_calibrate::PowerRating::new(5.0, -1.0, 2.0, [0.0, 3.0])?;
/// assert_eq!((rating.flow(2.0), rating.level(45.0)), (45.0, 2.0));
/// # Ok::<(), reachcast_calibrate::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct PowerRating {
    pub(crate) coefficient: f64,
    pub(crate) zero_m: f64,
    pub(crate) exponent: f64,
    pub(crate) fitted_m: [f64; 2],
}

#[derive(Deserialize)]
struct Unchecked {
    coefficient: f64,
    zero_m: f64,
    exponent: f64,
    fitted_m: [f64; 2],
}

impl TryFrom<Unchecked> for PowerRating {
    type Error = Error;

    fn try_from(it: Unchecked) -> Result<Self, Error> {
        Self::new(it.coefficient, it.zero_m, it.exponent, it.fitted_m)
    }
}

impl PowerRating {
    /// `fitted_m` are the lowest and the highest level that it was found from.
    ///
    /// # Errors
    /// [`Error::Rating`] unless all are finite, the coefficient and the exponent are above zero, and
    /// the levels ascend from `zero_m`.
    pub fn new(
        coefficient: f64,
        zero_m: f64,
        exponent: f64,
        fitted_m: [f64; 2],
    ) -> Result<Self, Error> {
        let levels = [zero_m, fitted_m[0], fitted_m[1]];
        let is_positive = |value: f64| value.is_finite() && value > 0.0;
        let is_valid = is_positive(coefficient)
            && is_positive(exponent)
            && levels.iter().all(|level| level.is_finite())
            && levels.is_sorted();
        let rating = Self {
            coefficient,
            zero_m,
            exponent,
            fitted_m,
        };
        is_valid.then_some(rating).ok_or(Error::Rating)
    }

    /// The flow one metre above the zero.
    pub fn coefficient(&self) -> f64 {
        self.coefficient
    }

    /// The level at which the flow would cease.
    pub fn zero_m(&self) -> f64 {
        self.zero_m
    }

    /// 5/3 in a wide channel under Manning's law, and more where the banks slope.
    pub fn exponent(&self) -> f64 {
        self.exponent
    }

    /// The lowest and the highest level that it was found from.
    pub fn fitted_m(&self) -> [f64; 2] {
        self.fitted_m
    }

    /// The flow at a level: none below the zero, and NaN for NaN.
    pub fn flow(&self, level_m: f64) -> f64 {
        let depth = (level_m - self.zero_m).clamp(0.0, f64::INFINITY);
        self.coefficient * depth.powf(self.exponent)
    }

    /// The level at a flow: the zero for none or less, and NaN for NaN.
    pub fn level(&self, flow: f64) -> f64 {
        let share = (flow / self.coefficient).clamp(0.0, f64::INFINITY);
        self.zero_m + share.powf(self.exponent.recip())
    }
}
