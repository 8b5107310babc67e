//! What a parameter may be, and where to look for it.

use std::borrow::Cow;
use std::fmt;

use reachcast_statespace::MAX_RESERVOIRS;

use crate::Error;

/// The value of an optional parameter that is not given. Unlike NaN it equals itself.
pub(crate) const ABSENT: f64 = f64::NEG_INFINITY;

/// The value of an optional parameter.
pub(crate) fn given(value: f64) -> Option<f64> {
    (value != ABSENT).then_some(value)
}

/// A branch's first values, for its family to name in the order in which it lists them.
pub(crate) fn unpack<const N: usize>(values: &[f64]) -> [f64; N] {
    std::array::from_fn(|place| values[place])
}

/// What the record says of a branch before any fit. Default ranges and settings follow from it.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Scales {
    pub step_hours: f64,
    /// A generous estimate of the travel time, at least one step.
    pub travel_hours: f64,
    pub first_flow: f64,
    pub mean_flow: f64,
    /// Whether a pure lag may stand in for many small reservoirs.
    pub lag_is_free: bool,
}

impl Scales {
    /// For callers that need only names and limits.
    pub const UNKNOWN: Self = Self {
        step_hours: 1.0,
        travel_hours: 1.0,
        first_flow: 0.0,
        mean_flow: 1.0,
        lag_is_free: true,
    };

    /// The flows of one inflow over several records, with the step in place of its travel time.
    pub fn of(records: &[&[f64]], step_hours: f64) -> Self {
        let mean = |sum: f64, count: usize| sum / count.max(1) as f64;
        let firsts = || records.iter().filter_map(|record| record.first());
        // In lanes, or each sum would wait for the one before.
        let mut sums = [0.0; 8];
        for chunk in records.iter().flat_map(|record| record.chunks(8)) {
            sums.iter_mut()
                .zip(chunk)
                .for_each(|(sum, flow)| *sum += flow);
        }
        Self {
            step_hours,
            travel_hours: step_hours,
            first_flow: mean(firsts().sum(), firsts().count()),
            mean_flow: mean(
                sums.iter().sum(),
                records.iter().map(|record| record.len()).sum(),
            ),
            lag_is_free: true,
        }
    }

    /// The range in which to look for one reservoir's storage time.
    pub fn storage_hours(&self) -> (f64, f64) {
        (0.01 * self.step_hours, 20.0 * self.travel_hours)
    }

    /// The most reservoirs worth trying.
    pub fn most_reservoirs(&self) -> f64 {
        if self.lag_is_free { 10.0 } else { 30.0 }
    }

    /// A flow above zero to measure others by, even on a dry river.
    pub fn flow(&self) -> f64 {
        if self.mean_flow > 0.0 {
            self.mean_flow
        } else {
            1.0
        }
    }
}

/// The values that a parameter may take. It is always finite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Limits {
    Any,
    NotNegative,
    Positive,
    PositiveUpTo(f64),
    Between(f64, f64),
    Whole(f64, f64),
}

impl Limits {
    /// Refuses a value outside the limits, by `name`.
    pub fn check(self, name: impl FnOnce() -> String, value: f64) -> Result<f64, Error> {
        let within = match self {
            Self::Any => true,
            Self::NotNegative => value >= 0.0,
            Self::Positive => value > 0.0,
            Self::PositiveUpTo(high) => value > 0.0 && value <= high,
            Self::Between(low, high) => (low..=high).contains(&value),
            Self::Whole(low, high) => (low..=high).contains(&value) && value.fract() == 0.0,
        };
        if within && value.is_finite() {
            return Ok(value);
        }
        Err(Error::Value {
            name: name(),
            value,
            allowed: self.to_string(),
        })
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("a finite number"),
            Self::NotNegative => f.write_str("finite and not below zero"),
            Self::Positive => f.write_str("finite and above zero"),
            Self::PositiveUpTo(high) => write!(f, "above zero and at most {high}"),
            Self::Between(low, high) => write!(f, "from {low} to {high}"),
            Self::Whole(low, high) => write!(f, "a whole number from {low} to {high}"),
        }
    }
}

/// What a parameter does, which tells a search how to guess and move it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Role {
    /// The number of reservoirs, `n`. It comes first.
    Order,
    /// The mean storage time grows in proportion to it.
    Time,
    /// The mean storage time falls in proportion to it.
    Rate,
    /// It changes the shape of the wave, and is usually between these two.
    Shape(f64, f64),
    /// It may be zero or span orders of magnitude; this is a small value of it.
    Curvature(f64),
    /// It takes this value from the record, unless it is given a range.
    Setting(f64),
    /// It is measured in the field, and no record can suggest it.
    Surveyed,
}

/// One parameter of a branch.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Parameter {
    pub name: Cow<'static, str>,
    pub role: Role,
    pub limits: Limits,
    /// The default range of a search.
    pub search: (f64, f64),
    /// Its value when neither the caller nor a record gives one.
    pub(crate) default: Option<f64>,
}

impl Parameter {
    pub fn new(
        name: impl Into<Cow<'static, str>>,
        role: Role,
        limits: Limits,
        search: (f64, f64),
    ) -> Self {
        Self {
            name: name.into(),
            role,
            limits,
            search,
            default: None,
        }
    }

    pub(crate) fn by_default(self, value: f64) -> Self {
        Self {
            default: Some(value),
            ..self
        }
    }

    /// One that may be left out, and then has no value.
    pub(crate) fn optional(name: &'static str, limits: Limits) -> Self {
        Self::setting(name, limits, ABSENT).by_default(ABSENT)
    }

    /// One that must be given, also to a search.
    pub(crate) fn surveyed(name: &'static str, limits: Limits) -> Self {
        Self::new(name, Role::Surveyed, limits, (1.0, 1.0))
    }

    /// A whole `n`, searched up to `most`.
    pub(crate) fn whole_order(most: f64) -> Self {
        Self::new(
            "n",
            Role::Order,
            Limits::Whole(1.0, MAX_RESERVOIRS as f64),
            (1.0, most),
        )
    }

    /// A storage time in hours.
    pub(crate) fn storage_time(name: impl Into<Cow<'static, str>>, scales: &Scales) -> Self {
        Self::new(name, Role::Time, Limits::Positive, scales.storage_hours())
    }

    /// A value that is not searched unless it is given a range.
    pub(crate) fn setting(name: &'static str, limits: Limits, value: f64) -> Self {
        Self::new(name, Role::Setting(value), limits, (value, value))
    }
}
