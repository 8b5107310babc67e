//! The kinds of faulty readings, and the signatures that fitting and running share.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why a reading is doubted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// No gauge could read that, such as a code for a missing value.
    Impossible,
    /// A leap far beyond any that the gauge has shown.
    Spike,
    /// The same value again and again, while the river or the weather moves.
    Stuck,
    /// A drop to zero in a river that was flowing.
    Zero,
    /// One step far beyond both the forecast and the gauge's recent changes. The reading is used.
    Jump,
    /// A stretch that is many times too high or too low, as in another unit.
    Unit,
    /// A lasting step in a calm level, as when the gauge's zero is moved. It is allowed for.
    Datum,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Impossible => "an impossible value",
            Self::Spike => "a spike",
            Self::Stuck => "a stuck value",
            Self::Zero => "a drop to zero",
            Self::Jump => "a jump",
            Self::Unit => "a change of unit",
            Self::Datum => "a move of the gauge's zero",
        })
    }
}

/// Litres in a cubic foot, cubic feet in a cubic metre, Ml/d in a m³/s, and litres in a cubic metre.
const UNIT_FACTORS: [f64; 4] = [28.317, 35.315, 86.4, 1000.0];

/// Whether a flow that changed by `ratio` in one step changed by a factor between units, give or
/// take the tenth that the river may have moved.
pub(crate) fn is_unit_factor(ratio: f64) -> bool {
    let is_near = |factor: &f64| (ratio.ln().abs() - factor.ln()).abs() < 0.1;
    UNIT_FACTORS.iter().any(is_near)
}

/// The readings that show a moved zero: three before the step and three after it.
pub(crate) const DATUM_READINGS: usize = 6;

/// No smaller move of a zero, in metres, can be told from a gate or a boat.
pub(crate) const LEAST_DATUM_MOVE: f64 = 0.1;

/// The step in the middle of [`DATUM_READINGS`] levels, less the river's own movement, if it dwarfs
/// those around it. A wave goes on rising or falls back; a moved zero does neither.
pub(crate) fn isolated_step(levels: &[f64]) -> Option<f64> {
    const TIMES_ITS_NEIGHBOURS: f64 = 6.0;
    let &[a, b, c, d, e, f] = levels else {
        return None;
    };
    let around = [b - a, c - b, e - d, f - e].map(f64::abs);
    let step = d - c - 0.5 * (c - b + e - d);
    let is_isolated = |other: &f64| step.abs() > TIMES_ITS_NEIGHBOURS * other;
    around.iter().all(is_isolated).then_some(step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_zero_is_measured_without_the_river_s_own_rise() {
        let step = isolated_step(&[1.0, 1.02, 1.04, 1.56, 1.58, 1.6]).unwrap();
        assert!((step - 0.5).abs() < 1e-12);
        assert_eq!(isolated_step(&[1.0, 1.0, 1.1, 1.6, 1.9, 2.0]), None);
    }

    #[test]
    fn unit_factors_are_known_both_ways() {
        assert!(is_unit_factor(36.0) && is_unit_factor(1e-3) && !is_unit_factor(10.0));
    }
}
