//! How a gauge's forecast is shown: its quantity, its unit and its rating.

use reachcast_gauges::{FlowUnit, Quantity, Unit};

use super::levels::Levels;
use super::limit::Limit;
use crate::Error;
use crate::data::{Gauge, Role};

/// Turns the values of a forecaster, in m³/s or m, into those of its gauge.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    /// The gauge's own, of flow or of length.
    pub unit: Unit,
    pub rating: Option<Levels>,
    /// Whether the gauge reads levels, and its forecaster takes their flows.
    pub is_rated: bool,
}

/// A [`Limit`] in the forecaster's values.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub name: Option<String>,
    pub value: f64,
    /// Whether it came through the rating from beyond its ends.
    pub is_extrapolated: bool,
}

impl Scale {
    pub fn quantity(&self) -> Quantity {
        match self.unit.flow() {
            Some(_) => Quantity::Flow,
            None => Quantity::Level,
        }
    }

    pub fn is_level(&self) -> bool {
        self.quantity() == Quantity::Level
    }

    /// A forecaster's value as the gauge's quantity, in m³/s or m.
    pub fn as_read(&self, value: f64) -> f64 {
        match &self.rating {
            Some(rating) if self.is_rated && !value.is_nan() => rating.metres_at(value),
            _ => value,
        }
    }

    /// The size of the gauge's unit in m³/s or m.
    pub fn size(&self) -> f64 {
        size(self.unit)
    }

    /// A forecaster's value in the gauge's unit.
    pub fn shown(&self, value: f64) -> f64 {
        self.as_read(value) / self.size()
    }

    /// The flow in m³/s of a forecaster's value, if it is known.
    pub fn flow(&self, value: f64) -> Option<f64> {
        match self.is_level() && !self.is_rated {
            true => Some(self.rating.as_ref()?.flow_at_metres(value)),
            false => Some(value),
        }
    }

    /// The unit in which flows are shown.
    pub fn flow_unit(&self) -> Option<FlowUnit> {
        let of_rating = self.rating.as_ref().map(Levels::flow_unit);
        self.unit.flow().or(of_rating)
    }

    /// A limit of `--threshold`, which without a unit is in the gauge's.
    pub fn threshold(&self, limit: &Limit) -> Result<Mark, Error> {
        let unit = limit.unit.unwrap_or(self.unit);
        self.mark("threshold", limit, size(unit), unit.flow().is_none())
    }

    /// A limit of `--threshold-stage`, which without a unit is in that of the gauge's levels.
    pub fn stage(&self, limit: &Limit) -> Result<Mark, Error> {
        let option = "threshold-stage";
        let metres = match (limit.unit, &self.rating) {
            (Some(unit), _) if unit.flow().is_some() => {
                let reason = format!("`{limit}` is a flow; give it to --threshold");
                return Err(Error::usage(option, reason));
            }
            (Some(unit), _) => size(unit),
            (None, Some(rating)) if !self.is_level() => rating.metres(),
            (None, _) => self.size(),
        };
        self.mark(option, limit, metres, true)
    }

    fn mark(
        &self,
        option: &'static str,
        limit: &Limit,
        size: f64,
        is_level: bool,
    ) -> Result<Mark, Error> {
        let finite = |value: f64| {
            let refusal = || Error::usage(option, "must be a finite number");
            value.is_finite().then_some(value).ok_or_else(refusal)
        };
        let (given, name) = (finite(limit.value * size)?, limit.name.clone());
        let takes_levels = self.is_level() && !self.is_rated;
        if is_level == takes_levels {
            return Ok(Mark {
                name,
                value: given,
                is_extrapolated: false,
            });
        }
        let rating = self.rating.as_ref().ok_or_else(|| match is_level {
            true => Error::usage(option, format!("`{limit}` needs --rating or --manning")),
            false => Error::usage(option, format!("`{limit}` is a flow, and needs --rating")),
        })?;
        let (value, flow) = match is_level {
            true => [rating.flow_at_metres(given); 2].into(),
            false => (rating.metres_at(given), given),
        };
        Ok(Mark {
            name,
            value: finite(value)?,
            is_extrapolated: rating.is_beyond(flow),
        })
    }
}

/// The size of a unit of flow in m³/s, or of a unit of length in m.
pub(crate) fn size(unit: Unit) -> f64 {
    let metres = || unit.convert(1.0, Unit::Metres).unwrap_or(1.0);
    unit.flow().map_or_else(metres, FlowUnit::to_m3s)
}

/// Whether each of a gauge's levels in the first `rows` has a flow of its own. Below the rating's
/// zero they have not, and a forecast of flows could never get there.
pub(crate) fn is_ratable(gauge: &Gauge, rating: &Levels, rows: usize) -> bool {
    let mut levels = gauge.si().iter().take(rows).filter(|it| !it.is_nan());
    gauge.is_level() && levels.all(|&level| rating.flow_at_metres(level) > 0.0)
}

/// The flows of a level gauge's readings, as the gauge to forecast.
pub(crate) fn rated(gauge: &Gauge, rating: &Levels) -> Gauge {
    let flow = |&level: &f64| match level.is_nan() {
        true => f64::NAN,
        false => rating.flow_at_metres(level),
    };
    let flows = gauge.si().iter().map(flow).collect();
    Gauge::new(Role::Target, "outflow", FlowUnit::default(), flows)
}
