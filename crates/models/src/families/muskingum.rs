//! The classic three-coefficient Muskingum scheme.

use reachcast_statespace::{Sampling, System, Transition};

use crate::Error;
use crate::engines::Engine;
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales, unpack};

pub(crate) struct Muskingum;

struct Values {
    k_hours: f64,
    x: f64,
}

impl Values {
    fn of(values: &[f64]) -> Self {
        let [k_hours, x] = unpack(values);
        Self { k_hours, x }
    }
}

/// The weights of the later inflow, the earlier inflow and the earlier outflow.
fn coefficients(values: &[f64], setup: &Setup) -> [f64; 3] {
    let Values { k_hours, x } = Values::of(values);
    let k = k_hours / setup.step_hours;
    let [later, earlier, outflow] =
        [0.5 - k * x, 0.5 + k * x, k * (1.0 - x) - 0.5].map(|c| c / (k * (1.0 - x) + 0.5));
    match setup.sampling {
        Sampling::Pulse => [0.0, later + earlier, outflow],
        _ => [later, earlier, outflow],
    }
}

impl Family for Muskingum {
    fn name(&self) -> &'static str {
        "muskingum"
    }

    fn summary(&self) -> &'static str {
        "The textbook baseline: storage K·(x·inflow + (1 − x)·outflow)"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        let x = Parameter::new(
            "x",
            Role::Shape(0.05, 0.45),
            Limits::Between(0.0, 0.5),
            (0.0, 0.5),
        );
        vec![Parameter::storage_time("k_hours", scales), x]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Values::of(&branch.values).k_hours
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let [later, earlier, outflow] = coefficients(&branch.values, setup);
        // The scheme says nothing of the time between samples, so a lag interpolates.
        let part = |share: f64| Transition {
            phi: vec![share * outflow + (1.0 - share)],
            earlier: vec![share * earlier],
            later: vec![share * later],
        };
        let system = System::new(part(1.0), (lag_steps > 0.0).then(|| part(1.0 - lag_steps)));
        Ok(Box::new(system.with_level(setup.level)))
    }

    fn is_textbook(&self) -> bool {
        true
    }

    fn review(&self, branch: &Branch, setup: &Setup, _: &[f64]) -> Review {
        let Values { k_hours, x } = Values::of(&branch.values);
        let step = setup.step_hours;
        let weights = coefficients(&branch.values, setup);
        let warning = weights.iter().any(|&weight| weight < -1e-12).then(|| {
            format!(
                "Muskingum with K = {k_hours:.4} h and X = {x:.4} at a step of {step:.4} h breaks 2KX <= step <= 2K(1-X): \
                 the outflow can dip, oscillate or turn negative, and is not clipped; dlcm has no such limit"
            )
        });
        Review {
            figures: ["c0", "c1", "c2"]
                .map(String::from)
                .into_iter()
                .zip(weights)
                .collect(),
            warnings: Vec::from_iter(warning),
        }
    }
}
