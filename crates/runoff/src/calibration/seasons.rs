//! The annual harmonic of measured evaporation or temperature, to stand in where they are missing.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use crate::weather::YEAR_DAYS;

/// A ridge on the amplitude. It shrinks that of a whole year by 1 %, and keeps a few months from
/// implying wild seasons.
const RIDGE: f64 = 0.005;

pub(super) struct Harmonic {
    pub(super) mean: f64,
    pub(super) amplitude: f64,
    pub(super) peak_day: f64,
}

impl Harmonic {
    /// The least-squares fit to pairs of a day and a value, if any value is not NaN.
    pub(super) fn fit(values: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let mut products = Matrix3::<f64>::zeros();
        let mut moments = Vector3::zeros();
        for (day, value) in values.filter(|(_, value)| !value.is_nan()) {
            let (sine, cosine) = (TAU * day / YEAR_DAYS).sin_cos();
            let terms = Vector3::new(1.0, cosine, sine);
            products += terms * terms.transpose();
            moments += terms * value;
        }
        let ridge = RIDGE * products[(0, 0)];
        products += Matrix3::from_diagonal(&Vector3::new(0.0, ridge, ridge));
        let fitted = products.cholesky()?.solve(&moments);
        Some(Self {
            mean: fitted[0],
            amplitude: fitted[1].hypot(fitted[2]),
            peak_day: (fitted[2].atan2(fitted[1]) / TAU).rem_euclid(1.0) * YEAR_DAYS,
        })
    }
}
