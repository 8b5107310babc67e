//! The name of the rainfall–runoff model, and the `dlcm` branches of any inflows beside it.
//!
//! The catchment's stores are in `reachcast-runoff`. Without them the outflow would be too low, so a
//! model of this kind has no router: its branches are run as [`Model::inflow_model`].

use super::dlcm::Dlcm;
use crate::engines::Engine;
use crate::family::{Family, Setup};
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};
use crate::{Error, Kind, Model};

struct Runoff;

impl Kind {
    /// `runoff`: flow from rain, beside any routed inflows. It is not among [`Kind::all`], which need
    /// no rain.
    pub const RUNOFF: Self = Self(&Runoff);

    pub(crate) fn needs_rain(self) -> Error {
        self.unsupported("run here: it is for calibrate, compare and route, and a forecast with rain fits its own")
    }
}

impl Family for Runoff {
    fn name(&self) -> &'static str {
        "runoff"
    }

    fn summary(&self) -> &'static str {
        "Flow from rain through snow, soil and a Nash cascade, beside any inflows routed as by dlcm"
    }

    fn parameters(&self, order: usize, scales: &Scales) -> Vec<Parameter> {
        Dlcm.parameters(order, scales)
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        Dlcm.storage_hours(branch)
    }

    fn engine(&self, _: &Branch, _: &Setup, _: f64) -> Result<Box<dyn Engine>, Error> {
        Err(Kind::RUNOFF.needs_rain())
    }

    fn is_linear(&self) -> bool {
        false
    }
}

#[doc(hidden)]
impl Model {
    /// The same branches and offset, beside a catchment.
    pub fn beside_runoff(inflow_model: Option<&Self>) -> Result<Self, Error> {
        match inflow_model {
            Some(model) => model.as_kind(Kind::RUNOFF),
            None => Self::from_branches(Kind::RUNOFF, Vec::new(), Vec::new(), 0.0),
        }
    }

    /// The branches of a runoff model as a `dlcm`; none for a headwater.
    pub fn inflow_model(&self) -> Option<Self> {
        self.as_kind(Kind(&Dlcm)).ok()
    }

    fn as_kind(&self, kind: Kind) -> Result<Self, Error> {
        Self::from_branches(
            kind,
            self.inflows().to_vec(),
            self.branches().to_vec(),
            self.offset(),
        )
    }
}
