//! Which parameters are searched, and the model at each point of the unit cube.

use super::record::Record;
use super::seasons::Harmonic;
use crate::Parameter::{self, *};
use crate::parameter::{Scale, Values};
use crate::weather::YEAR_DAYS;
use crate::{Error, Runoff};

/// A record that is never colder than this says nothing about snow.
const SNOWLESS_C: f64 = 5.0;
/// A rain gauge keeps this much weight, so that it can stand in when the others fail.
const LEAST_WEIGHT: f64 = 1e-3;

/// One parameter that is searched.
struct Axis {
    parameter: Parameter,
    scale: Scale,
    low: f64,
    high: f64,
    /// Whether it is drawn towards its likely values. A range that was asked for is not, nor is a season.
    has_prior: bool,
}

impl Axis {
    fn scaled(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Log(offset) => libm::log(value + offset),
        }
    }

    fn coordinate(&self, value: f64) -> f64 {
        let low = self.scaled(self.low);
        (self.scaled(value) - low) / (self.scaled(self.high) - low)
    }

    fn value(&self, coordinate: f64) -> f64 {
        // The ends are met exactly, whatever the rounding of the logarithms.
        if coordinate <= 0.0 || coordinate >= 1.0 {
            return if coordinate <= 0.0 {
                self.low
            } else {
                self.high
            };
        }
        let low = self.scaled(self.low);
        let scaled = low + coordinate * (self.scaled(self.high) - low);
        let value = match self.scale {
            Scale::Linear => scaled,
            Scale::Log(offset) => libm::exp(scaled) - offset,
        };
        value.clamp(self.low, self.high)
    }

    /// The coordinates between which searches start: all of a range that has no likely value.
    fn likely(&self) -> (f64, f64) {
        let (low, high) = self.parameter.description().likely;
        let (low, high) = (
            self.coordinate(low).max(0.0),
            self.coordinate(high).min(1.0),
        );
        if low < high { (low, high) } else { (0.0, 1.0) }
    }
}

/// A model of 1 km², and the weight of each of the record's gauges.
pub(super) struct Candidate {
    pub(super) values: Values,
    pub(super) weights: Vec<f64>,
}

/// A point holds the searched parameters and then, if there are several, the gauges' weights.
/// The area is not among them: the flow is linear in it.
pub(super) struct Space {
    held: Values,
    axes: Vec<Axis>,
    pub(super) area: (f64, f64),
    gauges: Vec<usize>,
    gauges_given: usize,
}

impl Space {
    pub(super) fn new(record: &Record, ranges: &[(Parameter, f64, f64)]) -> Result<Self, Error> {
        let given = |parameter| {
            ranges
                .iter()
                .rfind(|it| it.0 == parameter)
                .map(|it| (it.1, it.2))
        };
        let asks_for_snow = ranges.iter().any(|it| it.0.is_of_snow());
        let mut held = measured_seasons(record, asks_for_snow);
        let has_pet = held[PetMmPerDay].is_some();
        let has_snow = held[TemperatureMeanC].is_some();
        let lacks = |parameter: Parameter| match parameter {
            PetFactor if !has_pet => Some("a record of evaporation"),
            _ if parameter.is_of_snow() && !has_snow => Some("a record of temperature"),
            _ => None,
        };
        for &(parameter, low, high) in ranges {
            if parameter.check(low)? > parameter.check(high)? {
                return Err(Error::Range { parameter });
            }
            if let Some(needs) = lacks(parameter) {
                return Err(Error::UnusedParameter { parameter, needs });
            }
        }

        held[AreaKm2] = Some(1.0);
        // More rain on less land gives the same flow, so only one of the two can be fitted.
        held[RainFactor] = given(AreaKm2).is_none().then_some(1.0);
        let mut axes = Vec::new();
        for &parameter in Parameter::ALL {
            let description = parameter.description();
            let (low, high) = match (given(parameter), held[parameter]) {
                _ if parameter == AreaKm2 || lacks(parameter).is_some() => continue,
                (Some(range), _) => range,
                (None, Some(value)) => (value, value),
                (None, None) => description.searched,
            };
            held[parameter] = Some(low);
            if low < high {
                axes.push(Axis {
                    parameter,
                    scale: description.scale,
                    low,
                    high,
                    has_prior: given(parameter).is_none() && parameter != PeakDay,
                });
            }
        }
        Ok(Self {
            held,
            axes,
            area: given(AreaKm2).unwrap_or(AreaKm2.limits()),
            gauges: record.gauges.clone(),
            gauges_given: record.gauges_given,
        })
    }

    fn weights_searched(&self) -> usize {
        if self.gauges.len() > 1 {
            self.gauges.len()
        } else {
            0
        }
    }

    /// For each coordinate, the range in which searches start.
    pub(super) fn likely(&self) -> Vec<(f64, f64)> {
        let weights = std::iter::repeat_n((0.3, 0.7), self.weights_searched());
        self.axes.iter().map(Axis::likely).chain(weights).collect()
    }

    /// For each coordinate, the middle of its likely range, and one over half the width: zero without a prior.
    pub(super) fn priors(&self) -> Vec<(f64, f64)> {
        let prior = |axis: &Axis| {
            let (low, high) = axis.likely();
            (
                (low + high) / 2.0,
                f64::from(axis.has_prior) * 2.0 / (high - low),
            )
        };
        let weights = std::iter::repeat_n((0.5, 0.0), self.weights_searched());
        self.axes.iter().map(prior).chain(weights).collect()
    }

    pub(super) fn searched(&self) -> Vec<(Parameter, f64, f64)> {
        let (low, high) = self.area;
        let area = (low < high).then_some((AreaKm2, low, high));
        let others = self
            .axes
            .iter()
            .map(|axis| (axis.parameter, axis.low, axis.high));
        area.into_iter().chain(others).collect()
    }

    pub(super) fn candidate(&self, point: &[f64]) -> Candidate {
        let mut values = self.held;
        for (axis, &coordinate) in self.axes.iter().zip(point) {
            values[axis.parameter] = Some(axis.value(coordinate));
        }
        let weights = match &point[self.axes.len()..] {
            [] => vec![1.0],
            weights => weights.iter().map(|weight| weight + LEAST_WEIGHT).collect(),
        };
        Candidate { values, weights }
    }

    pub(super) fn model(&self, point: &[f64], area: f64, step_hours: f64) -> Result<Runoff, Error> {
        let Candidate {
            mut values,
            weights,
        } = self.candidate(point);
        values[AreaKm2] = Some(area);
        values[PeakDay] = values[PeakDay].map(|day| day.rem_euclid(YEAR_DAYS));
        let mut all_weights = vec![0.0; self.gauges_given];
        for (&gauge, weight) in self.gauges.iter().zip(weights) {
            all_weights[gauge] = weight;
        }
        Runoff::new(step_hours, &values.iter().collect::<Vec<_>>())?.with_rain_weights(&all_weights)
    }
}

/// The seasonal curves of the evaporation and the temperature that the record has.
fn measured_seasons(record: &Record, asks_for_snow: bool) -> Values {
    let weather = &record.weather[..record.steps()];
    let mut values = Values::default();
    let mut set = |parameter: Parameter, value: f64| {
        let (low, high) = parameter.limits();
        values[parameter] = Some(value.clamp(low, high));
    };
    let per_day = 24.0 / record.step_hours;
    if let Some(pet) = Harmonic::fit(weather.iter().map(|it| (it.day, it.pet_mm * per_day))) {
        set(PetMmPerDay, pet.mean);
        set(
            PetSwing,
            if pet.mean > 0.0 {
                pet.amplitude / pet.mean
            } else {
                0.0
            },
        );
        set(PeakDay, pet.peak_day);
    }
    if (asks_for_snow || weather.iter().any(|it| it.temperature_c < SNOWLESS_C))
        && let Some(air) = Harmonic::fit(weather.iter().map(|it| (it.day, it.temperature_c)))
    {
        set(TemperatureMeanC, air.mean);
        set(TemperatureSwingC, air.amplitude);
        set(WarmestDay, air.peak_day);
    }
    values
}
