//! The Nash cascade by its gamma unit hydrograph, for any real number of reservoirs.

use reachcast_kernels::GammaCascade;
use reachcast_statespace::Sampling;

use super::dlcm::EqualReservoirs;
use crate::Error;
use crate::engines::Engine;
use crate::engines::convolution::Convolution;
use crate::family::{Family, Precision, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales};

/// The longest unit hydrograph, in steps.
const MOST_WEIGHTS: usize = 5_000_000;

pub(crate) struct Nash;

impl Family for Nash {
    fn name(&self) -> &'static str {
        "nash"
    }

    fn summary(&self) -> &'static str {
        "The gamma unit hydrograph, for any real n"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        let n = Parameter::new(
            "n",
            Role::Order,
            Limits::PositiveUpTo(1000.0),
            (0.2, scales.most_reservoirs()),
        );
        vec![n, Parameter::storage_time("k_hours", scales)]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        EqualReservoirs::of(&branch.values).storage_hours()
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let EqualReservoirs { n, k_hours } = EqualReservoirs::of(&branch.values);
        let k_steps = k_hours / setup.step_hours;
        if (n + 9.0 * n.sqrt() + 40.0) * k_steps > MOST_WEIGHTS as f64 {
            return Err(Error::TooSlow {
                limit: MOST_WEIGHTS,
            });
        }
        let cascade = GammaCascade::new(n, k_steps)?;
        let last_share = if setup.precision == Precision::Screening {
            1e-7
        } else {
            1e-16
        };
        let (mut weights, mut onset) = (Vec::new(), Vec::new());
        // The share of a sample's water that later weights have yet to release.
        let mut owed = 1.0;
        let mut here = remaining(&cascade, -lag_steps);
        while owed > 0.0 || weights.len() < 2 {
            let next = remaining(&cascade, (weights.len() + 1) as f64 - lag_steps);
            let kept = match setup.sampling {
                Sampling::Pulse => here.share,
                _ => here.integral_steps - next.integral_steps,
            };
            // The last weight takes the whole tail, so that they sum to 1.
            let kept = if kept < last_share {
                0.0
            } else {
                kept.min(owed)
            };
            if !weights.is_empty() {
                onset.push((owed - here.share).max(0.0));
            }
            weights.push(owed - kept);
            (owed, here) = (kept, next);
        }
        Ok(Box::new(Convolution {
            weights,
            onset,
            level: setup.level,
        }))
    }
}

/// What is still in the cascade some time after a unit impulse.
struct Remaining {
    /// One less the S-curve.
    share: f64,
    /// The integral of that from this time on.
    integral_steps: f64,
}

fn remaining(cascade: &GammaCascade, steps: f64) -> Remaining {
    if steps <= 0.0 {
        return Remaining {
            share: 1.0,
            integral_steps: cascade.mean() - steps,
        };
    }
    Remaining {
        share: cascade.s_curve_complement(steps),
        integral_steps: cascade.remaining_storage(steps),
    }
}
