//! The series of a calibration, checked, with their gaps settled.

use std::ops::{Range, RangeInclusive};

use super::Calibration;
use crate::error::check_length;
use crate::model::check_step;
use crate::weather::{self, PET_MM, RAIN_MM, TEMPERATURE_C, is_outside};
use crate::{Error, MAX_RAIN_GAUGES, Runoff, Weather};

/// The start does not count for this long, or for a fifth of a short record: the stores begin from a
/// spin-up on other weather than really came before.
const WARM_UP_DAYS: f64 = 30.0;
/// With less than this there are hardly more storms than parameters.
const LEAST_DAYS: f64 = 20.0;
const LEAST_STEPS: usize = 60;
/// After a gap in the rain the flow does not count for this many times its length: the longer the gap,
/// the likelier that it hid a storm.
const DOUBT_PER_GAP: usize = 6;
/// By then the flood of any such storm has passed.
const LONGEST_DOUBT_DAYS: f64 = 10.0;
/// Far beyond any river, and far from overflowing a sum of squares.
const FLOW: RangeInclusive<f64> = -1e100..=1e100;

/// The steps from the first reading of rain on.
pub(super) struct Record {
    pub(super) step_hours: f64,
    /// The caller's row of the first step.
    pub(super) first_row: usize,
    /// With the rain of the first gauge.
    pub(super) weather: Vec<Weather>,
    /// The gauges that have a say, by their places among the caller's, and how many those are.
    pub(super) gauges: Vec<usize>,
    pub(super) gauges_given: usize,
    /// As `[step][gauge]`. At least one gauge reads in every step.
    rain: Vec<f64>,
    /// NaN where the step does not count.
    pub(super) flow: Vec<f64>,
    pub(super) routed: Vec<Vec<f64>>,
    pub(super) change_steps: usize,
}

impl Record {
    pub(super) fn new(given: &Calibration) -> Result<Self, Error> {
        check(given)?;
        let rows = given.flow.len();
        // A gauge that never reads rain while the flow counts could be given any weight.
        let has_flow = |row: &usize| !given.flow[*row].is_nan();
        let flow_ends = (0..rows).rfind(has_flow).map_or(rows, |last| last + 1);
        let has_rain = |&gauge: &usize| given.rain[gauge][..flow_ends].iter().any(|&mm| mm > 0.0);
        let gauges: Vec<usize> = (0..given.rain.len()).filter(has_rain).collect();
        let is_read = |row: usize| gauges.iter().any(|&gauge| !given.rain[gauge][row].is_nan());
        let first_row = (0..rows).find(|&row| is_read(row)).ok_or(Error::NoRain)?;

        let usual = |&gauge: &usize| mean(given.rain[gauge][..flow_ends].iter().copied());
        let usual: Vec<f64> = gauges.iter().map(usual).collect();
        let mut rain = Vec::with_capacity((rows - first_row) * gauges.len());
        let mut weather = Vec::with_capacity(rows - first_row);
        for row in first_row..rows {
            if is_read(row) {
                rain.extend(gauges.iter().map(|&gauge| given.rain[gauge][row]));
            } else {
                rain.extend(&usual);
            }
            let optional = |series: Option<&[f64]>| series.map_or(f64::NAN, |it| it[row]);
            weather.push(Weather {
                day: given.first_day + row as f64 * given.step_hours / 24.0,
                rain_mm: rain[rain.len() - gauges.len()],
                pet_mm: optional(given.pet),
                temperature_c: optional(given.temperature),
            });
        }

        let steps_in = |days: f64| (days * 24.0 / given.step_hours).ceil() as usize;
        let warm_up = steps_in(WARM_UP_DAYS).min(flow_ends.saturating_sub(first_row) / 5);
        let is_missing: Vec<bool> = (first_row..rows).map(|row| !is_read(row)).collect();
        let in_doubt = Runoff::in_doubt(&is_missing, given.step_hours);
        let routed: Vec<_> = given
            .routed
            .iter()
            .map(|it| it[first_row..].to_vec())
            .collect();
        let mut flow = given.flow[first_row..].to_vec();
        for (step, flow) in flow.iter_mut().enumerate() {
            if step < warm_up || in_doubt[step] || routed.iter().any(|it| it[step].is_nan()) {
                *flow = f64::NAN;
            }
        }
        check_flow(&flow, steps_in(LEAST_DAYS).max(LEAST_STEPS))?;
        Ok(Self {
            step_hours: given.step_hours,
            first_row,
            weather,
            gauges,
            gauges_given: given.rain.len(),
            rain,
            flow,
            routed,
            change_steps: given.change_steps,
        })
    }

    /// The steps up to the last that counts. The rest has no say in the fit.
    pub(super) fn steps(&self) -> usize {
        let last = self.flow.iter().rposition(|flow| !flow.is_nan());
        last.map_or(0, |last| last + 1)
    }

    pub(super) fn steps_a_day(&self) -> usize {
        ((24.0 / self.step_hours) as usize).max(1)
    }

    /// Each gauge's rain in a step.
    pub(super) fn rain(&self, step: usize) -> &[f64] {
        &self.rain[step * self.gauges.len()..][..self.gauges.len()]
    }

    /// The weather of every step, with the rain that `model` makes of its gauges.
    pub(super) fn areal_weather(&self, model: &Runoff) -> impl Iterator<Item = Weather> {
        let mut readings = vec![f64::NAN; self.gauges_given];
        self.weather
            .iter()
            .enumerate()
            .map(move |(step, &weather)| {
                for (&gauge, &mm) in self.gauges.iter().zip(self.rain(step)) {
                    readings[gauge] = mm;
                }
                let rain_mm = model.areal_rain(&readings).min(*RAIN_MM.end());
                Weather { rain_mm, ..weather }
            })
    }

    /// The first `steps`, with each `factor` of them as one.
    pub(super) fn coarsened(&self, factor: usize, steps: usize) -> Self {
        let blocks = || (0..steps / factor).map(|block| block * factor..(block + 1) * factor);
        let total = |block: Range<usize>, depth: &dyn Fn(usize) -> f64| {
            mean(block.map(depth)) * factor as f64
        };
        let mut rain = Vec::new();
        let mut weather = Vec::new();
        for block in blocks() {
            let gauges = 0..self.gauges.len();
            rain.extend(gauges.map(|gauge| total(block.clone(), &|step| self.rain(step)[gauge])));
            weather.push(Weather {
                day: self.weather[block.start + factor / 2].day,
                rain_mm: rain[rain.len() - self.gauges.len()],
                pet_mm: total(block.clone(), &|step| self.weather[step].pet_mm),
                temperature_c: mean(block.map(|step| self.weather[step].temperature_c)),
            });
        }
        let mean_flow = |series: &Vec<f64>| {
            let counted = |block: Range<usize>| block.filter(|&step| !self.flow[step].is_nan());
            let means = blocks().map(|block| mean(counted(block).map(|step| series[step])));
            means.collect::<Vec<f64>>()
        };
        Self {
            step_hours: self.step_hours * factor as f64,
            first_row: 0,
            weather,
            gauges: self.gauges.clone(),
            gauges_given: self.gauges_given,
            rain,
            flow: mean_flow(&self.flow),
            routed: self.routed.iter().map(mean_flow).collect(),
            change_steps: self.change_steps.div_ceil(factor),
        }
    }
}

impl Runoff {
    /// Whether each step's flow rests on rain that `is_missing`: in a gap, and for a while after it.
    #[doc(hidden)]
    pub fn in_doubt(is_missing: &[bool], step_hours: f64) -> Vec<bool> {
        let longest = (LONGEST_DOUBT_DAYS * 24.0 / step_hours).ceil() as usize;
        let mut steps_left = 0;
        let judge = |&is_missing: &bool| {
            let in_doubt = is_missing || steps_left > 0;
            steps_left = match is_missing {
                true => (steps_left + DOUBT_PER_GAP).min(longest),
                false => steps_left.saturating_sub(1),
            };
            in_doubt
        };
        is_missing.iter().map(judge).collect()
    }
}

/// The mean of the values that are not NaN, or NaN.
pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let present = values.filter(|value| !value.is_nan());
    let (sum, count) = present.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn check(given: &Calibration) -> Result<(), Error> {
    check_step(given.step_hours)?;
    let last_day = given.first_day + given.flow.len() as f64 * given.step_hours / 24.0;
    weather::check(&[given.first_day, last_day].map(|day| Weather::new(day, 0.0)))?;
    if given.rain.len() > MAX_RAIN_GAUGES {
        return Err(Error::RainGauges);
    }
    let mut all = vec![("flow", given.flow, FLOW)];
    all.extend(given.routed.iter().map(|&it| ("routed flow", it, FLOW)));
    all.extend(given.rain.iter().map(|&it| ("rain", it, RAIN_MM)));
    all.extend(given.pet.map(|it| ("evaporation", it, PET_MM)));
    all.extend(
        given
            .temperature
            .map(|it| ("temperature", it, TEMPERATURE_C)),
    );
    for (series, values, range) in all {
        check_length(series, given.flow.len(), values.len())?;
        if let Some(index) = values.iter().position(|&value| is_outside(value, &range)) {
            let value = values[index];
            return Err(Error::Value {
                series,
                index,
                value,
            });
        }
    }
    Ok(())
}

fn check_flow(flow: &[f64], needed: usize) -> Result<(), Error> {
    let counted = || flow.iter().filter(|flow| !flow.is_nan());
    let found = counted().count();
    if found < needed {
        return Err(Error::TooShort { found, needed });
    }
    let changes = counted().zip(counted().skip(1)).any(|(a, b)| a != b);
    changes.then_some(()).ok_or(Error::ConstantFlow)
}
