//! A model's name, as a handle.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::families::FAMILIES;
use crate::family::Family;
use crate::model::Branch;
use crate::parameter::{Parameter, Scales};
use crate::{Error, Initial};

/// One kind of model, such as `dlcm`. It parses from its name.
///
/// # Examples
/// ```
/// let kind: reachcast_models::Kind = "cascade".parse()?;
/// assert_eq!(kind.parameter_names(2), ["n", "k1_hours", "k2_hours"]);
/// # Ok::<(), reachcast_models::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Kind(pub(crate) &'static dyn Family);

impl Kind {
    /// Every kind of model that routes inflows alone: all but [`Kind::RUNOFF`].
    pub fn all() -> impl Iterator<Item = Self> {
        FAMILIES.iter().copied().map(Self)
    }

    fn named() -> impl Iterator<Item = Self> {
        Self::all().chain([Self::RUNOFF])
    }

    pub(crate) fn names() -> String {
        Self::named().map(Self::name).collect::<Vec<_>>().join(", ")
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// What it is, in a line.
    pub fn summary(self) -> &'static str {
        self.0.summary()
    }

    /// Its own parameters when it has `n` reservoirs. Every model also takes `lag_hours`, `gain`
    /// and `offset`.
    pub fn parameter_names(self, n: usize) -> Vec<String> {
        let parameters = self.parameters(n, &Scales::UNKNOWN);
        parameters
            .into_iter()
            .map(|p| p.name.into_owned())
            .collect()
    }

    /// Whether it can forecast one step ahead from observed outflow.
    pub fn runs_one_step(self) -> bool {
        let values: Vec<f64> = self
            .parameters(1, &Scales::UNKNOWN)
            .iter()
            .map(|p| p.search.0)
            .collect();
        self.0
            .weights(&values, &crate::family::Setup::new(1.0, Default::default()))
            .is_some()
    }

    /// Whether its outflow is proportional to its inflow.
    pub fn is_linear(self) -> bool {
        self.0.is_linear()
    }
}

#[doc(hidden)]
impl Kind {
    pub fn parameters(self, order: usize, scales: &Scales) -> Vec<Parameter> {
        self.0
            .parameters(order.clamp(1, reachcast_statespace::MAX_RESERVOIRS), scales)
    }

    pub fn storage_hours(self, branch: &Branch) -> f64 {
        self.0.storage_hours(branch)
    }

    pub fn cascade(self, branch: &Branch) -> Option<crate::Cascade> {
        self.0.cascade(&branch.values)
    }

    pub fn default_initial(self) -> Initial {
        self.0.default_initial()
    }

    pub fn is_textbook(self) -> bool {
        self.0.is_textbook()
    }

    pub fn is_tabulated(self) -> bool {
        self.0.is_tabulated()
    }

    pub fn is_surveyed(self) -> bool {
        self.0.is_surveyed()
    }

    pub fn needs_table(self) -> bool {
        self.0.needs_table()
    }

    pub fn interchangeable(self, order: usize) -> std::ops::Range<usize> {
        self.0.interchangeable(order)
    }

    /// Refuses an inflow that this kind cannot route.
    pub fn check_inflow(self, name: &str, inflow: &[f64]) -> Result<(), Error> {
        let lowest = if self.0.takes_negative_inflow() {
            f64::MIN
        } else {
            0.0
        };
        let sound = |flow: &f64| (*flow >= lowest) & (*flow <= f64::MAX);
        // Without an early exit this first pass is vectorised.
        if inflow.iter().fold(true, |all, flow| all & sound(flow)) {
            return Ok(());
        }
        let index = inflow.iter().take_while(|flow| sound(flow)).count();
        let finite = inflow[index].is_finite();
        let inflow = name.to_owned();
        Err(if finite {
            Error::NegativeInflow { inflow, index }
        } else {
            Error::Inflow { inflow, index }
        })
    }

    /// Whether its candidates share SIMD lanes, so that a batch costs little more than one.
    pub fn runs_in_lanes(self) -> bool {
        self.0.runs_in_lanes()
    }

    pub fn missing(self, name: String) -> Error {
        Error::MissingParameter {
            model: self.name(),
            name,
        }
    }

    pub fn diverged(self) -> Error {
        Error::Diverged { model: self.name() }
    }

    pub fn unsupported(self, what: &'static str) -> Error {
        Error::Unsupported {
            model: self.name(),
            what,
        }
    }
}

impl Default for Kind {
    /// `dlcm`.
    fn default() -> Self {
        Self(FAMILIES[0])
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::named().find(|kind| kind.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::UnknownModel {
            name: name.to_owned(),
        })
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Kind {}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for Kind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Kind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}
