//! Two Volterra kernels as sums of orthonormal functions.

use crate::Error;
use crate::engines::Engine;
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};

pub(crate) struct VolterraExpansion;

impl Family for VolterraExpansion {
    fn name(&self) -> &'static str {
        "volterra-expansion"
    }

    fn summary(&self) -> &'static str {
        "Two Volterra kernels as sums of orthonormal functions"
    }

    fn parameters(&self, _: usize, _: &Scales) -> Vec<Parameter> {
        Vec::new()
    }

    fn storage_hours(&self, _: &Branch) -> f64 {
        0.0
    }

    fn engine(&self, _: &Branch, _: &Setup, _: f64) -> Result<Box<dyn Engine>, Error> {
        Err(Error::Unsupported {
            model: self.name(),
            what: "run yet",
        })
    }

    fn is_tabulated(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }
}
