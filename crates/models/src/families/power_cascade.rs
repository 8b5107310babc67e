//! Reservoirs whose storage grows as a power of their outflow, so that wave speed changes with flow.

use super::dlcm::Dlcm;
use crate::Error;
use crate::engines::Engine;
use crate::engines::nonlinear::{Law, NonlinearCascade};
use crate::family::{Family, Precision, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales, unpack};

pub(crate) struct PowerCascade;

impl Family for PowerCascade {
    fn name(&self) -> &'static str {
        "power-cascade"
    }

    fn summary(&self) -> &'static str {
        "Reservoirs that store a power of their outflow: floods and low flows travel at different speeds"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        vec![
            Parameter::whole_order(10.0),
            Parameter::storage_time("k_hours", scales),
            Parameter::new(
                "exponent",
                Role::Shape(0.5, 1.3),
                Limits::Between(0.1, 5.0),
                (0.3, 2.5),
            ),
            Parameter::setting("reference_flow", Limits::Positive, scales.flow()),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Dlcm.storage_hours(branch)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let [n, k_hours, exponent, reference_flow] = unpack(&branch.values);
        if exponent == 1.0 && setup.precision == Precision::Final {
            return Dlcm.engine(branch, setup, lag_steps);
        }
        Ok(Box::new(NonlinearCascade {
            // A reservoir that empties in 1e-12 steps might as well be quicker, and would overflow.
            law: Law::Power {
                k: (k_hours / setup.step_hours).max(1e-12),
                m: exponent,
            },
            n: n as usize,
            base_flow: 0.0,
            unit: reference_flow,
            smallest_flow: 1e-5,
            lag_steps,
            setup: *setup,
        }))
    }

    fn runs_in_lanes(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn takes_negative_inflow(&self) -> bool {
        false
    }
}
