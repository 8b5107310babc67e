//! The weather of one step.

use std::ops::RangeInclusive;

use fearless_simd::{f64x8, prelude::*};

use crate::Error;
use crate::equations::Forcing;

/// The Gregorian year, so that days counted from any 1 January keep their season.
pub(crate) const YEAR_DAYS: f64 = 365.2425;
/// Five times the wettest day on record.
pub(crate) const RAIN_MM: RangeInclusive<f64> = 0.0..=1e4;
/// Dew is reported as a small negative evaporation, and counts as none.
pub(crate) const PET_MM: RangeInclusive<f64> = -50.0..=1e3;
/// Leaves out kelvins and the usual codes for a missing value.
pub(crate) const TEMPERATURE_C: RangeInclusive<f64> = -95.0..=70.0;
/// Leaves out seconds given for days.
pub(crate) const DAY: RangeInclusive<f64> = -1e7..=1e7;

/// The weather of one step.
#[derive(Clone, Copy, Debug)]
pub struct Weather {
    pub(crate) day: f64,
    pub(crate) rain_mm: f64,
    pub(crate) pet_mm: f64,
    pub(crate) temperature_c: f64,
}

impl Weather {
    /// `rain_mm`, snow included, falls in the step that ends at `day`. Days count from the start of
    /// any 1 January, and may run on through the years: Unix time over 86,400 will do.
    #[inline]
    pub fn new(day: f64, rain_mm: f64) -> Self {
        Self {
            day,
            rain_mm,
            pet_mm: f64::NAN,
            temperature_c: f64::NAN,
        }
    }

    /// The step's potential evaporation. Without it, or with NaN, the model's seasonal curve applies.
    #[inline]
    #[must_use]
    pub fn with_pet(self, pet_mm: f64) -> Self {
        Self { pet_mm, ..self }
    }

    /// The step's air temperature. Without it, or with NaN, the model's seasonal curve applies.
    #[inline]
    #[must_use]
    pub fn with_temperature(self, temperature_c: f64) -> Self {
        Self {
            temperature_c,
            ..self
        }
    }

    /// The first value that is impossible, and what it is of.
    #[inline]
    pub(crate) fn fault(&self) -> Option<(&'static str, f64)> {
        if !RAIN_MM.contains(&self.rain_mm) {
            Some(("rain", self.rain_mm))
        } else if !DAY.contains(&self.day) {
            Some(("day", self.day))
        } else if is_outside(self.pet_mm, &PET_MM) {
            Some(("evaporation", self.pet_mm))
        } else if is_outside(self.temperature_c, &TEMPERATURE_C) {
            Some(("temperature", self.temperature_c))
        } else {
            None
        }
    }

    #[inline(always)]
    pub(crate) fn forcing(&self) -> Forcing<f64> {
        Forcing {
            day: self.day,
            rain_mm: self.rain_mm,
            pet_mm: self.pet_mm,
            temperature_c: self.temperature_c,
        }
    }

    #[inline(always)]
    pub(crate) fn in_every_lane<S: Simd>(&self, simd: S) -> Forcing<f64x8<S>> {
        Forcing {
            day: f64x8::splat(simd, self.day),
            rain_mm: f64x8::splat(simd, self.rain_mm),
            pet_mm: f64x8::splat(simd, self.pet_mm),
            temperature_c: f64x8::splat(simd, self.temperature_c),
        }
    }
}

/// False for NaN, which is a gap.
#[inline]
pub(crate) fn is_outside(value: f64, range: &RangeInclusive<f64>) -> bool {
    value < *range.start() || value > *range.end()
}

pub(crate) fn check(weather: &[Weather]) -> Result<(), Error> {
    for (index, weather) in weather.iter().enumerate() {
        if let Some((series, value)) = weather.fault() {
            return Err(Error::Value {
                series,
                index,
                value,
            });
        }
    }
    Ok(())
}
