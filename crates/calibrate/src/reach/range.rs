//! The values that one parameter may take in a search, and their coordinate.

use reachcast_models::plumbing::{Limits, Parameter, Role};

use crate::Error;

/// The coordinate in which a change of 1 is a large one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Log,
    /// In this unit.
    Linear(f64),
    /// Linear below this value, and logarithmic above.
    Asinh(f64),
}

#[derive(Clone, Debug)]
pub(super) struct Range {
    pub(super) name: String,
    pub(super) role: Option<Role>,
    pub(super) limits: Limits,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) scale: Scale,
    pub(super) whole: bool,
    /// Whether the caller gave it.
    pub(super) given: bool,
    pub(super) start: Option<f64>,
}

impl Range {
    pub(super) fn is_free(&self) -> bool {
        self.low < self.high
    }

    /// Whether it sets the mean storage time.
    pub(super) fn is_timed(&self) -> bool {
        matches!(self.role, Some(Role::Time | Role::Rate))
    }

    pub(super) fn clamp(&self, value: f64) -> f64 {
        let value = if self.whole { value.round() } else { value };
        // Unlike `f64::clamp`, this gives a bound for a NaN.
        value.max(self.low).min(self.high)
    }

    pub(super) fn coordinate(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log => value.ln(),
            Scale::Linear(unit) => value / unit,
            Scale::Asinh(unit) => (value / unit).asinh(),
        }
    }

    /// The value at a coordinate; exactly a bound when it is within rounding of one.
    pub(super) fn value(&self, coordinate: f64) -> f64 {
        let value = match self.scale {
            Scale::Log => coordinate.exp(),
            Scale::Linear(unit) => coordinate * unit,
            Scale::Asinh(unit) => coordinate.sinh() * unit,
        };
        let near = |bound: &f64| (value - bound).abs() <= 1e-13 * self.size(*bound);
        [self.low, self.high]
            .into_iter()
            .find(near)
            .unwrap_or(self.clamp(value))
    }

    /// The bound that a value is on, or all but on.
    pub(super) fn bound_at(&self, value: f64) -> Option<f64> {
        let [low, here, high] = [self.low, value, self.high].map(|value| self.coordinate(value));
        let slack = if self.whole {
            0.0
        } else {
            1e-4 * (high - low).min(1.0)
        };
        (here - low <= slack)
            .then_some(self.low)
            .or((high - here <= slack).then_some(self.high))
    }

    /// The change in value for a unit change of the coordinate.
    pub(super) fn size(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log => value,
            Scale::Linear(unit) => unit,
            Scale::Asinh(unit) => value.hypot(unit),
        }
    }

    /// `scale` is given for lag, gain and offset, which have no role among a kind's own.
    pub(super) fn new(
        name: String,
        parameter: &Parameter,
        scale: Option<Scale>,
        given: Option<(f64, f64)>,
        start: Option<f64>,
        whole_n: bool,
    ) -> Result<Self, Error> {
        let Parameter {
            role,
            limits,
            search,
            ..
        } = *parameter;
        let whole = matches!(limits, Limits::Whole(..)) || (whole_n && role == Role::Order);
        let (mut low, mut high) = given.unwrap_or(search);
        let refusal = |name| Error::Range {
            name,
            low: given.unwrap_or(search).0,
            high: given.unwrap_or(search).1,
        };
        if low > high {
            return Err(refusal(name));
        }
        let positive = matches!(limits, Limits::Positive | Limits::PositiveUpTo(_));
        if positive && low == 0.0 && high > 0.0 {
            // People write `0..20` for "up to 20".
            low = search.0.min(1e-3 * high);
        }
        if whole && low < high {
            (low, high) = (low.ceil(), high.floor());
        }
        for value in [low, high].into_iter().chain(start) {
            limits.check(|| name.clone(), value)?;
        }
        if low > high || (whole && low.fract() != 0.0) {
            return Err(refusal(name));
        }
        let own_scale = match role {
            _ if positive || role == Role::Order => Scale::Log,
            Role::Curvature(small) => Scale::Asinh(small),
            Role::Shape(usual_low, usual_high) => Scale::Linear(usual_high - usual_low),
            _ => Scale::Linear((high - low).max(f64::MIN_POSITIVE)),
        };
        Ok(Self {
            name,
            role: scale.is_none().then_some(role),
            limits,
            low,
            high,
            scale: scale.unwrap_or(own_scale),
            whole,
            given: given.is_some(),
            start,
        })
    }
}
