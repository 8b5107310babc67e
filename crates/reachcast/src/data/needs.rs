//! What a workflow needs of the data.

use reachcast_gauges::{Settings, Span, Unit};

use super::options::ReadOptions;
use super::role::{Purpose, Role};
use crate::Error;

/// Which columns a workflow takes without being asked, and which gauges it cannot do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Work {
    /// A gauge upstream, and the outflow if there is one.
    Routing,
    /// Both ends of the reach.
    Fitting,
    /// The outflow, and whatever inflow there is.
    Inverting,
    /// The weather, and whatever gauges there are.
    Runoff,
    /// Everything.
    Forecasting,
}

/// A series that a saved forecaster or model was fitted on.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Known {
    /// Its header, or an inflow's name.
    pub header: String,
    /// None if the file does not say.
    pub unit: Option<Unit>,
}

impl Known {
    pub(super) fn role(&self) -> Role {
        match Purpose::of(&self.header, false) {
            Some(purpose) => purpose.role,
            None if self.header == "downstream" => Role::Downstream,
            None => Role::Inflow,
        }
    }

    pub(super) fn is_level(&self) -> bool {
        let by_header = || self.header == "level" || self.role() == Role::UpstreamLevel;
        self.unit
            .map_or_else(by_header, |unit| unit.flow().is_none())
    }
}

/// How a workflow wants its data read.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Needs {
    pub(super) work: Work,
    pub(super) is_live: bool,
    /// The step of a state, which holds whatever a feed's rows suggest.
    pub(super) step: Option<Span>,
    fallback_step: Option<Span>,
    /// Whether `--ignore` may name a series that is not read.
    pub(super) is_lenient: bool,
    pub(super) saved: Option<Vec<Known>>,
    /// Whether series that are not saved are read as well.
    takes_more: bool,
}

impl Needs {
    pub(super) fn of(work: Work) -> Self {
        Self {
            work,
            is_live: false,
            step: None,
            fallback_step: None,
            is_lenient: false,
            saved: None,
            takes_more: false,
        }
    }

    /// Flows or levels; the weather only if an option names it.
    pub fn routing() -> Self {
        Self::of(Work::Routing)
    }

    /// As [`routing`](Self::routing), with a target under any name that shows it to be one.
    pub fn fitting() -> Self {
        Self::of(Work::Fitting)
    }

    /// Also the columns of the weather. There need be no inflow.
    pub fn runoff() -> Self {
        Self::of(Work::Runoff)
    }

    /// Every column that has a role. There need be no inflow.
    pub fn forecast() -> Self {
        Self::of(Work::Forecasting)
    }

    /// For an unattended run: see [`Settings::tolerant`]. `step` is that of a state: rows that lie
    /// several such steps apart have gaps between them.
    pub fn live(self, step: Option<Span>) -> Self {
        Self {
            is_live: true,
            step,
            ..self
        }
    }

    /// The step of a record too short to show its own.
    pub fn fallback_step(self, fallback_step: Option<Span>) -> Self {
        Self {
            fallback_step,
            ..self
        }
    }

    /// Takes no column unasked but these, and lends their units to series that state none.
    pub fn saved(self, known: Vec<Known>) -> Self {
        let saved = Some(known);
        Self { saved, ..self }
    }

    /// As [`saved`](Self::saved) for a refit, which may take further series.
    pub(crate) fn lending(self, known: Vec<Known>) -> Self {
        Self {
            takes_more: true,
            ..self.saved(known)
        }
    }

    pub(crate) fn ignoring_leniently(self) -> Self {
        Self {
            is_lenient: true,
            ..self
        }
    }

    pub(crate) fn settings(&self, options: &ReadOptions) -> Result<Settings, Error> {
        let mut settings = options.settings()?;
        settings.tolerant = self.is_live;
        settings.fallback_step = self.step.or(self.fallback_step);
        Ok(settings)
    }

    pub(crate) fn is_for_forecast(&self) -> bool {
        self.work == Work::Forecasting
    }

    /// Whether the work has a use for a column in this role that no option names.
    pub(crate) fn wants(&self, role: Role) -> bool {
        match self.work {
            Work::Forecasting => true,
            Work::Runoff => role != Role::Downstream && role != Role::UpstreamLevel,
            _ => role != Role::Downstream && !role.is_weather(),
        }
    }

    pub(super) fn known(&self) -> &[Known] {
        self.saved.as_deref().unwrap_or_default()
    }

    /// Whether nothing is saved, or what is saved has a series that `fits`.
    pub(super) fn admits(&self, fits: impl Fn(&Known) -> bool) -> bool {
        self.saved.is_none() || self.takes_more || self.known().iter().any(fits)
    }
}
