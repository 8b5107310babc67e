//! What a model must provide. Lag, gain, offset and the sum of branches are not its concern.

use reachcast_statespace::simd::Level;
use reachcast_statespace::{Cascade, Sampling};

use crate::engines::Engine;
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};
use crate::{DgnmWeights, Error, Initial};

/// How closely a model that has no exact step follows its equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Precision {
    /// Enough to tell good candidates from bad.
    Screening,
    /// As [`Precision::Final`], but by one method for all parameters, so that differences are smooth.
    Fitting,
    /// What users get.
    Final,
}

/// How a model is run.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Setup {
    pub step_hours: f64,
    pub sampling: Sampling,
    pub precision: Precision,
    pub level: Level,
}

impl Setup {
    /// Full precision, on the best instruction set.
    pub fn new(step_hours: f64, sampling: Sampling) -> Self {
        Self {
            step_hours,
            sampling,
            precision: Precision::Final,
            level: Level::new(),
        }
    }
}

/// What there is to say about a branch at one step and for one inflow.
#[derive(Default)]
pub(crate) struct Review {
    pub(crate) figures: Vec<(String, f64)>,
    pub(crate) warnings: Vec<String>,
}

/// One kind of model. `values` are its parameters in their listed order, within their limits.
pub(crate) trait Family: Sync {
    fn name(&self) -> &'static str;

    /// One line for lists of models.
    fn summary(&self) -> &'static str;

    /// The parameters of a branch with `order` reservoirs.
    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter>;

    /// The mean time that water spends in storage.
    fn storage_hours(&self, branch: &Branch) -> f64;

    /// Prepares a branch whose outflow is read `lag_steps` (0 to below 1) before each sample.
    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error>;

    /// The linear reservoirs that it consists of, if it does.
    fn cascade(&self, _values: &[f64]) -> Option<Cascade> {
        None
    }

    /// Its weights on past outflows, if it can run one step ahead from observations.
    fn weights(&self, _values: &[f64], _setup: &Setup) -> Option<Result<DgnmWeights, Error>> {
        None
    }

    /// The steady flow that it starts at, if that is not the first inflow.
    fn starting_flow(&self, _values: &[f64]) -> Option<f64> {
        None
    }

    fn default_initial(&self) -> Initial {
        Initial::Steady
    }

    /// Whether people expect its textbook form, with no lag and a gain of 1.
    fn is_textbook(&self) -> bool {
        false
    }

    /// Whether it consists of kernels that are solved for, not of parameters that are searched.
    fn is_tabulated(&self) -> bool {
        false
    }

    /// Whether it is described by a survey, and so is of no use without one.
    fn is_surveyed(&self) -> bool {
        false
    }

    /// Whether it needs a [`StorageTable`](crate::StorageTable), and so takes one inflow.
    fn needs_table(&self) -> bool {
        false
    }

    /// Whether outflow is proportional to inflow.
    fn is_linear(&self) -> bool {
        true
    }

    /// Whether its engine is a [`NonlinearCascade`](crate::engines::nonlinear::NonlinearCascade).
    fn runs_in_lanes(&self) -> bool {
        false
    }

    fn takes_negative_inflow(&self) -> bool {
        true
    }

    /// The parameters that can trade places without changing the outflow.
    fn interchangeable(&self, _order: usize) -> std::ops::Range<usize> {
        0..0
    }

    /// Refuses kernels or a table that do not suit the parameters.
    fn check(&self, branch: &Branch) -> Result<(), Error> {
        crate::error::expect_length("kernel ordinates", 0, branch.kernels.len())
    }

    fn review(&self, _branch: &Branch, _setup: &Setup, _inflow: &[f64]) -> Review {
        Review::default()
    }
}
