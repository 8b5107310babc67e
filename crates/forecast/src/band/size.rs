//! The mean size of an error, as a non-negative sum of its causes.

use std::ops::{Index, IndexMut};

use crate::constants::prior_error;
use crate::numbers::{dot, finite, mean};

/// What the size of an error grows with. Each is a working value. Saved files list them in this order.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// The forecast flow.
    Flow,
    /// Its change from now.
    Change,
    /// The target's recent change in a step.
    RecentChange,
    /// The inflows' recent rise in a step.
    InflowRise,
    /// The recent change in a step of the model's error.
    RecentError,
    /// The same over a whole flood.
    UsualError,
    /// The spread of the regressions about the forecast.
    Disagreement,
    /// The error of outside forecasts of the inflow, convolved with the unit response.
    OutlookSpread,
    /// The geometric mean of the forecast and the typical flow.
    RootFlow,
    Typical,
    /// The target's rise in the last step.
    LastRise,
    /// The highest rise that the simulation predicts up to the lead.
    SimulatedRise,
    /// The rain of the last steps, times the root flow.
    RecentRain,
    /// The rain that is known to come, times the root flow.
    ComingRain,
    /// The size of the neural network's correction.
    Correction,
}

pub(crate) const CAUSES: usize = Cause::Correction as usize + 1;

/// A number for each cause.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Causes(pub [f64; CAUSES]);

impl Index<Cause> for Causes {
    type Output = f64;

    fn index(&self, cause: Cause) -> &f64 {
        &self.0[cause as usize]
    }
}

impl IndexMut<Cause> for Causes {
    fn index_mut(&mut self, cause: Cause) -> &mut f64 {
        &mut self.0[cause as usize]
    }
}

impl Causes {
    /// A cautious scale for a lead of which the record says nothing.
    pub fn prior(lead: usize, travel_steps: usize) -> Self {
        let mut scale = Self::default();
        scale[Cause::Flow] = prior_error::OF_FLOW * (lead as f64 / travel_steps as f64).sqrt();
        scale[Cause::Change] = prior_error::OF_CHANGE;
        scale[Cause::RecentError] = prior_error::OF_RECENT_ERROR * lead.min(travel_steps) as f64;
        scale
    }

    /// The scale that makes `errors` most likely if they have Laplace's distribution.
    pub fn fit(errors: &[f64], causes: &[Self]) -> Self {
        const ITERATIONS: usize = 24;
        let size = mean(errors.iter().map(|error| error.abs()));
        let mut scale = Self(std::array::from_fn(|at| {
            let usual = mean(causes.iter().map(|causes| causes.0[at]));
            if usual > 1e-30 {
                0.1 * size / usual
            } else {
                0.0
            }
        }));
        for _ in 0..ITERATIONS {
            // A multiplicative step, which keeps every weight positive.
            let (mut up, mut down) = ([0.0; CAUSES], [0.0; CAUSES]);
            for (error, causes) in errors.iter().zip(causes) {
                let inverse = 1.0 / scale.size(causes);
                let pull = error.abs() * inverse * inverse;
                for at in 0..CAUSES {
                    up[at] += causes.0[at] * pull;
                    down[at] += causes.0[at] * inverse;
                }
            }
            for at in 0..CAUSES {
                scale.0[at] *= up[at] / down[at].max(1e-300);
            }
        }
        scale
    }

    pub fn is_sound(&self) -> bool {
        finite(&self.0) && self.0.iter().all(|weight| *weight >= 0.0)
    }

    /// The mean size of an error with these `causes`, if this is its scale.
    pub fn size(&self, causes: &Self) -> f64 {
        dot(&self.0, &causes.0) + prior_error::LEAST * causes[Cause::Flow]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_that_errors_follow_gets_their_ratio() {
        let row = |at: u32| {
            let mut causes = Causes::default();
            (causes[Cause::Flow], causes[Cause::Change]) = (100.0, f64::from(1 + at % 50));
            causes
        };
        let causes: Vec<Causes> = (0..500).map(row).collect();
        let errors: Vec<f64> = causes.iter().map(|it| -0.3 * it[Cause::Change]).collect();
        let scale = Causes::fit(&errors, &causes);
        assert!((scale[Cause::Change] - 0.3).abs() < 0.01 && scale[Cause::Flow] < 2e-3);
    }
}
