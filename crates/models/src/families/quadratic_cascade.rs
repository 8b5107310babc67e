//! Reservoirs that release `a·S + b·S²` (Napiórkowski 1986, eq 35), integrated in full.

use super::volterra::{QuadraticReservoirs, SECONDS_PER_HOUR, Volterra};
use crate::Error;
use crate::engines::Engine;
use crate::engines::nonlinear::{Law, NonlinearCascade};
use crate::family::{Family, Precision, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};

pub(crate) struct QuadraticCascade;

impl Family for QuadraticCascade {
    fn name(&self) -> &'static str {
        "quadratic-cascade"
    }

    fn summary(&self) -> &'static str {
        "The full equation behind volterra: each reservoir releases a·S + b·S²"
    }

    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter> {
        Volterra.parameters(order, scales)
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Volterra.storage_hours(branch)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let QuadraticReservoirs {
            n,
            a_per_s,
            b_per_s_m3,
            base_flow,
        } = QuadraticReservoirs::of(&branch.values);
        if b_per_s_m3 == 0.0 && setup.precision == Precision::Final {
            return Volterra.engine(branch, setup, lag_steps);
        }
        let step_seconds = setup.step_hours * SECONDS_PER_HOUR;
        Ok(Box::new(NonlinearCascade {
            law: Law::Quadratic {
                a: a_per_s * step_seconds,
                b: b_per_s_m3 * step_seconds * step_seconds,
            },
            n,
            base_flow,
            unit: 1.0,
            smallest_flow: 0.01 * base_flow.abs() + 1e-9,
            lag_steps,
            setup: *setup,
        }))
    }

    fn starting_flow(&self, values: &[f64]) -> Option<f64> {
        Volterra.starting_flow(values)
    }

    fn runs_in_lanes(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }
}
