//! The losses of a design storm, which are chosen from the soil and its cover and not fitted.

use crate::error::{Error, not_negative};
use crate::loss::Loss;

/// The initial abstraction as a share of the potential retention, unless it is given.
const INITIAL_SHARE: f64 = 0.2;

/// What one storm loses from its first drop on. The ground does not dry again.
///
/// # Examples
/// ```
/// use reachcast_storms::DesignLoss;
/// // A curve number of 80 retains at most 63.5 mm, and loses the first 12.7 mm.
/// let excess = DesignLoss::curve_number(80.0, None)?.excess(&[12.7, 63.5], 1.0);
/// assert!(excess[0] < 1e-12 && (excess[1] - 31.75).abs() < 1e-12);
/// // The first 10 mm are gone half way through the second hour.
/// let loss = DesignLoss::initial_and_constant(10.0, 2.0)?;
/// assert_eq!(loss.excess(&[5.0, 10.0, 10.0], 1.0), [0.0, 4.0, 8.0]);
/// assert!(DesignLoss::curve_number(120.0, None).is_err());
/// # Ok::<(), reachcast_storms::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DesignLoss(Rule);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Steady(Loss),
    CurveNumber { initial_mm: f64, retention_mm: f64 },
    InitialAndConstant { initial_mm: f64, mm_per_h: f64 },
}

impl From<Loss> for DesignLoss {
    fn from(loss: Loss) -> Self {
        Self(Rule::Steady(loss))
    }
}

impl DesignLoss {
    /// The curve number method of the US Soil Conservation Service: of the rain `P` so far,
    /// `(P − Iₐ)² / (P − Iₐ + S)` has run off, where `S = 25400 / CN − 254` mm.
    ///
    /// `Iₐ` is `initial_mm`, or else `0.2·S`.
    ///
    /// # Errors
    /// [`Error::Value`] unless the number is from 1 to 100, and `initial_mm` finite and not negative.
    pub fn curve_number(value: f64, initial_mm: Option<f64>) -> Result<Self, Error> {
        if !(1.0..=100.0).contains(&value) {
            let (name, range) = ("curve_number", "from 1 to 100");
            return Err(Error::Value { name, range, value });
        }
        let retention_mm = 25_400.0 / value - 254.0;
        let initial_mm = initial_mm.unwrap_or(INITIAL_SHARE * retention_mm);
        Ok(Self(Rule::CurveNumber {
            initial_mm: not_negative("initial_loss_mm", initial_mm)?,
            retention_mm,
        }))
    }

    /// All rain is lost up to `initial_mm`, and from that moment on `mm_per_h` of it.
    ///
    /// # Errors
    /// [`Error::Value`] unless both are finite and not negative.
    pub fn initial_and_constant(initial_mm: f64, mm_per_h: f64) -> Result<Self, Error> {
        Ok(Self(Rule::InitialAndConstant {
            initial_mm: not_negative("initial_loss_mm", initial_mm)?,
            mm_per_h: not_negative("constant_loss_mm_per_h", mm_per_h)?,
        }))
    }

    /// The excess rain (mm) left of each step's `rain_mm`, which falls evenly over the step.
    ///
    /// A gap (NaN) stays a gap. Where the loss depends on the rain so far, so does all after it.
    pub fn excess(self, rain_mm: &[f64], step_hours: f64) -> Vec<f64> {
        // Each step's depth, and the rain beyond the initial loss at its start and its end.
        let steps = |initial_mm: f64| {
            rain_mm.iter().scan(-initial_mm, |beyond, &depth| {
                let before = std::mem::replace(beyond, *beyond + depth);
                let floored = |mm: f64| if mm < 0.0 { 0.0 } else { mm };
                Some((depth, floored(before), floored(*beyond)))
            })
        };
        match self.0 {
            Rule::Steady(loss) => loss.excess(rain_mm, step_hours),
            Rule::CurveNumber {
                initial_mm,
                retention_mm,
            } => {
                let runoff = |mm: f64| {
                    if mm == 0.0 {
                        0.0
                    } else {
                        mm * mm / (mm + retention_mm)
                    }
                };
                let excess = |(_, before, after)| runoff(after) - runoff(before);
                steps(initial_mm).map(excess).collect()
            }
            Rule::InitialAndConstant {
                initial_mm,
                mm_per_h,
            } => {
                let share = |depth: f64| (1.0 - mm_per_h * step_hours / depth).max(0.0);
                let excess =
                    |(depth, before, after): (f64, f64, f64)| (after - before) * share(depth);
                steps(initial_mm).map(excess).collect()
            }
        }
    }
}

#[test]
fn a_loss_does_not_depend_on_the_step() {
    let rain = [0.0, 3.0, 14.0, 0.0, 30.0, 1.0];
    let quarters: Vec<f64> = rain.iter().flat_map(|depth| [depth / 4.0; 4]).collect();
    for (loss, total_mm) in [
        (DesignLoss::curve_number(100.0, None), 48.0),
        (
            DesignLoss::curve_number(50.0, Some(2.0)),
            46.0 * 46.0 / 300.0,
        ),
        (DesignLoss::initial_and_constant(10.0, 2.0), 6.0 + 28.0),
        (DesignLoss::initial_and_constant(0.0, 0.0), 48.0),
    ] {
        let loss = loss.unwrap();
        let (hourly, finer) = (loss.excess(&rain, 1.0), loss.excess(&quarters, 0.25));
        assert!((hourly.iter().sum::<f64>() - total_mm).abs() < 1e-12);
        for (hour, parts) in hourly.iter().zip(finer.chunks(4)) {
            assert!((hour - parts.iter().sum::<f64>()).abs() < 1e-12);
        }
    }
}
