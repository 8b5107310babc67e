//! The state at the first sample of a record.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::channel::{Channel, ChannelState};

/// What is in the reach at the first sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Initial {
    /// Steady flow at the first inflow, or at `base_flow` for the models that have one. A reservoir
    /// that is given a starting level has that.
    #[default]
    Steady,
    /// No water.
    Empty,
    /// The state that best explains the outflows observed over the reach's mean storage time, and
    /// at least one for each reservoir: [`Initial::Observability`] by least squares.
    Observed,
    /// The state implied by the outflow and its derivatives (Yan et al., eq 9 to 11), taken from the
    /// polynomial through the first `n` observed outflows.
    Derivatives,
    /// The state that gives exactly the next `n` observed outflows, by the inverse of the
    /// observability matrix (Yan et al., eq 6 to 8 and 14).
    Observability,
}

impl Initial {
    /// Whether it reads the observed outflow.
    pub fn needs_outflow(self) -> bool {
        matches!(
            self,
            Self::Observed | Self::Derivatives | Self::Observability
        )
    }
}

impl fmt::Display for Initial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl FromStr for Initial {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// A channel at its first sample.
#[doc(hidden)]
pub struct Begun {
    pub state: ChannelState,
    pub outflow: f64,
    /// How much an error in the observed outflow can grow in the state.
    pub condition: f64,
}

impl Channel {
    /// Starts on a record of at least one inflow. `observed` is the outflow of the whole reach,
    /// which is this channel's times its gain, plus `offset`.
    pub fn start(
        &self,
        initial: Initial,
        inflow: &[f64],
        observed: &[f64],
        offset: f64,
    ) -> Result<Begun, Error> {
        let own = |flow: &f64| (flow - offset) / self.branch.gain;
        let ((state, outflow), condition) = match initial {
            Initial::Steady => (self.steady(inflow[0]), 1.0),
            Initial::Empty => {
                let stores = self.engine.empty(inflow[0]);
                let stores = stores.ok_or_else(|| {
                    self.kind
                        .unsupported("start empty: it describes departures from a steady flow")
                })?;
                (self.holding(stores, inflow[0], 0.0), 1.0)
            }
            Initial::Observed | Initial::Derivatives | Initial::Observability => {
                // The engine's outflow reaches the gauge only after the delay.
                let arriving = observed
                    .get(self.delay_steps..)
                    .unwrap_or_default()
                    .iter()
                    .map(own);
                let (stores, condition) = match initial {
                    Initial::Observed => {
                        let steps = self.kind.storage_hours(&self.branch) / self.setup.step_hours;
                        self.observed_stores(inflow, arriving, steps.ceil() as usize)?
                    }
                    Initial::Observability => self.observed_stores(inflow, arriving, 0)?,
                    _ => self.differenced_stores(arriving)?,
                };
                let first = observed.iter().map(own).find(|flow| flow.is_finite());
                (
                    self.holding(stores, inflow[0], first.unwrap_or(inflow[0])),
                    condition,
                )
            }
        };
        Ok(Begun {
            state,
            outflow,
            condition,
        })
    }

    /// From so many `observations`, and at least one for each store.
    fn observed_stores(
        &self,
        inflow: &[f64],
        arriving: impl Iterator<Item = f64>,
        observations: usize,
    ) -> Result<(Vec<f64>, f64), Error> {
        let wanted = observations.max(self.engine.store_count());
        let (mut outflow, mut seen) = (Vec::new(), 0);
        for flow in arriving.take(inflow.len()) {
            seen += usize::from(flow.is_finite() && !outflow.is_empty());
            outflow.push(flow);
            if seen == wanted {
                break;
            }
        }
        let system = self.system().ok_or_else(|| self.no_reservoirs())?;
        if seen < system.order() {
            return Err(Error::Unobserved {
                needed: self.delay_steps + system.order() + 1,
            });
        }
        let found = system.identify(&inflow[..outflow.len()], &outflow)?;
        Ok((found.state().to_vec(), found.condition()))
    }

    fn differenced_stores(
        &self,
        arriving: impl Iterator<Item = f64>,
    ) -> Result<(Vec<f64>, f64), Error> {
        let cascade = self.reservoirs()?;
        let (n, step_hours) = (cascade.k_hours().len(), self.setup.step_hours);
        let samples: Vec<f64> = arriving
            .take(n)
            .take_while(|flow| flow.is_finite())
            .collect();
        if samples.len() < n {
            return Err(Error::Unobserved {
                needed: self.delay_steps + n,
            });
        }
        let stores = |samples: &[f64]| {
            cascade.state_from_derivatives(&derivatives(samples, self.lag_steps, step_hours))
        };
        // Noise that alternates in sign is what differences magnify most.
        let noise: Vec<f64> = (0..n)
            .map(|i| if i % 2 == 0 { 1.0 } else { -1.0 })
            .collect();
        let condition = stores(&noise).iter().fold(1.0, |most, x| x.abs().max(most));
        Ok((stores(&samples), condition))
    }

    /// The linear reservoirs that its stores stand for.
    pub(crate) fn reservoirs(&self) -> Result<reachcast_statespace::Cascade, Error> {
        let cascade = self.system().and(self.kind.0.cascade(&self.branch.values));
        cascade.ok_or_else(|| self.no_reservoirs())
    }

    fn no_reservoirs(&self) -> Error {
        self.kind.unsupported("start from observed outflow or its derivatives: that needs a linear cascade, such as dlcm")
    }
}

/// The value and derivatives (per hourⁱ) of the polynomial through `samples`, `at` steps after the first.
fn derivatives(samples: &[f64], at: f64, step_hours: f64) -> Vec<f64> {
    let n = samples.len();
    let mut newton = samples.to_vec();
    for order in 1..n {
        for i in (order..n).rev() {
            newton[i] = (newton[i] - newton[i - 1]) / order as f64;
        }
    }
    // Horner's rule on Newton's form, with a polynomial in (t − at) as the running value.
    let mut taylor = vec![0.0; n];
    for (node, coefficient) in newton.iter().enumerate().rev() {
        for i in (0..n).rev() {
            let lower = if i == 0 { *coefficient } else { taylor[i - 1] };
            taylor[i] = taylor[i] * (at - node as f64) + lower;
        }
    }
    let mut factor = 1.0;
    for (order, term) in taylor.iter_mut().enumerate().skip(1) {
        factor *= order as f64 / step_hours;
        *term *= factor;
    }
    taylor
}

#[cfg(test)]
mod tests {
    #[test]
    fn derivatives_of_a_cubic_are_exact() {
        let samples = [0.0, 2.0, 4.0, 6.0].map(|t: f64| t.powi(3) - 2.0 * t + 5.0);
        assert_eq!(super::derivatives(&samples, 0.5, 2.0), [4.0, 1.0, 6.0, 6.0]);
    }
}
