//! The part of the rain that does not run off.

use crate::error::{Error, not_negative};
use crate::storm::Storm;

/// A way to share out a storm's losses over its rain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LossRule {
    /// The φ-index: the ground takes rain at a constant rate, and the rest runs off.
    #[default]
    Phi,
    /// A constant share of the rain runs off.
    Coefficient,
}

impl LossRule {
    /// `phi` or `coefficient`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Phi => "phi",
            Self::Coefficient => "coefficient",
        }
    }

    /// The name of its value: `phi_mm_per_h` or `runoff_coefficient`.
    pub fn parameter(self) -> &'static str {
        match self {
            Self::Phi => "phi_mm_per_h",
            Self::Coefficient => "runoff_coefficient",
        }
    }
}

impl std::str::FromStr for LossRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut rules = [Self::Phi, Self::Coefficient].into_iter();
        rules
            .find(|rule| rule.name() == text)
            .ok_or(Error::UnknownLoss)
    }
}

/// A [`LossRule`] with its value.
///
/// # Examples
/// ```
/// use reachcast_storms::Loss;
/// // In half-hour steps, 4 mm/h takes 2 mm from each.
/// assert_eq!(Loss::phi(4.0)?.excess(&[1.0, 7.0, 3.0], 0.5), [0.0, 5.0, 1.0]);
/// assert!(Loss::coefficient(1.2).is_err());
/// # Ok::<(), reachcast_storms::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    rule: LossRule,
    value: f64,
}

impl Loss {
    /// A φ-index, in mm/h.
    ///
    /// # Errors
    /// [`Error::Value`] unless it is finite and not negative.
    pub fn phi(mm_per_h: f64) -> Result<Self, Error> {
        let (rule, value) = (LossRule::Phi, not_negative("phi_mm_per_h", mm_per_h)?);
        Ok(Self { rule, value })
    }

    /// A runoff coefficient: the share of the rain that runs off.
    ///
    /// # Errors
    /// [`Error::Value`] unless it is from 0 to 1.
    pub fn coefficient(value: f64) -> Result<Self, Error> {
        if !(0.0..=1.0).contains(&value) {
            let (name, range) = ("runoff_coefficient", "from 0 to 1");
            return Err(Error::Value { name, range, value });
        }
        let rule = LossRule::Coefficient;
        Ok(Self { rule, value })
    }

    /// The one loss that gives these storms, together, the runoff that they had.
    ///
    /// # Errors
    /// [`Error::NoStorms`].
    pub fn matching(rule: LossRule, storms: &[Storm]) -> Result<Self, Error> {
        if storms.is_empty() {
            return Err(Error::NoStorms);
        }
        Ok(Self::of(rule, storms))
    }

    pub(crate) fn of(rule: LossRule, storms: &[Storm]) -> Self {
        let runoff_mm: f64 = storms.iter().map(Storm::runoff_mm).sum();
        let value = match rule {
            LossRule::Phi => phi_index(storms, runoff_mm),
            LossRule::Coefficient => {
                (runoff_mm / storms.iter().map(Storm::rain_mm).sum::<f64>()).min(1.0)
            }
        };
        Self { rule, value }
    }

    /// Which rule this is.
    pub fn rule(self) -> LossRule {
        self.rule
    }

    /// φ in mm/h, or the runoff coefficient.
    pub fn value(self) -> f64 {
        self.value
    }

    /// The excess rain (mm) left of each step's `rain_mm`. A gap (NaN) stays a gap.
    pub fn excess(self, rain_mm: &[f64], step_hours: f64) -> Vec<f64> {
        let excess = |&depth: &f64| match self.rule {
            LossRule::Phi => depth - depth.min(self.value * step_hours),
            LossRule::Coefficient => depth * self.value,
        };
        rain_mm.iter().map(excess).collect()
    }
}

/// Supposing that only the wettest steps run off gives a lower bound on φ, and the right
/// number of them attains it. So φ is the largest of these bounds.
fn phi_index(storms: &[Storm], runoff_mm: f64) -> f64 {
    let steps = storms.iter().flat_map(|storm| {
        let hours = storm.catchment().step_hours();
        storm.rain().iter().map(move |depth| (depth / hours, hours))
    });
    let mut steps: Vec<(f64, f64)> = steps.collect();
    steps.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut depth, mut duration, mut phi) = (0.0, 0.0, 0.0_f64);
    for (intensity, hours) in steps {
        depth += intensity * hours;
        duration += hours;
        phi = phi.max((depth - runoff_mm) / duration);
    }
    phi
}
