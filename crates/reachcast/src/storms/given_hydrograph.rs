//! A unit hydrograph that is given as a table, and its response to rain of any step.

use std::path::Path;

use reachcast_gauges::{FlowUnit, Settings, TextTable, listing};
use reachcast_models::{Kernels, Model};
use serde::{Deserialize, Serialize};

use super::kernels::ORDINATES;
use crate::Error;
use crate::route::headers::Headed;

const TIME: &[&str] = &["time", "hours", "hour", "minutes", "t"];
const FLOW: &[&str] = &[
    "flow",
    "discharge",
    "ordinate",
    "hydrograph",
    "uh",
    "q",
    "u",
];
/// Spellings, with the hours in one.
const TIME_UNITS: [(&str, f64); 3] = [
    ("h hr hrs", 1.0),
    ("min mins", 1.0 / 60.0),
    ("d days", 24.0),
];
/// The endings of a unit, with the millimetres of excess rain that they stand for.
const DEPTHS: [(&str, f64); 5] = [
    ("10mm", 10.0),
    ("mm", 1.0),
    ("cm", 10.0),
    ("inch", 25.4),
    ("in", 25.4),
];
/// Times as people round them, such as 0.17 h for ten minutes, are this share of a step out at most.
const ROUNDING: f64 = 0.05;
const MOST_ORDINATES: f64 = 1e6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct GivenHydrograph {
    pub(super) step_hours: f64,
    /// Of the rain that it is for, if that is stated; else it is taken to be the step.
    pub(super) duration_hours: Option<f64>,
    /// The area on which its volume is the unit depth, if its header states that depth.
    pub(super) area_km2: Option<f64>,
    /// The share of the runoff at each time after zero.
    shares: Vec<f64>,
}

impl GivenHydrograph {
    /// Reads a column of times since the rain began, and one of flows.
    pub(super) fn read(path: &Path, settings: &Settings) -> Result<Self, Error> {
        let text = TextTable::open_with(path, settings)?;
        let (Some(time), Some(flow)) = (Headed::find(&text, TIME)?, Headed::find(&text, FLOW)?)
        else {
            let found = listing(text.headers().iter().map(String::as_str));
            let reason = format!(
                "a unit hydrograph needs `time_h` and `flow_m3s_per_mm`, or the like; the columns are {found}"
            );
            return Err(Error::data(text.name(), reason));
        };
        let hours = match time.header().to_lowercase().contains("minutes") {
            true => TIME_UNITS[1].1,
            false if time.unit.starts_with("hour") => 1.0,
            false => time.unit_among(&TIME_UNITS, "h, min or d")?,
        };
        let m3s_per_mm = flow_per_mm(&flow, settings)?;
        let times = text.numbers_with(time.place, settings.decimal)?;
        let flows = text.numbers_with(flow.place, settings.decimal)?;
        let refuse = |row: usize, reason: &str| {
            Err(Error::data(
                format!("{}, line {}", text.name(), text.line(row)),
                reason,
            ))
        };
        if let Some(row) = flows
            .iter()
            .position(|flow| !(0.0..f64::MAX).contains(flow))
        {
            return refuse(row, "a row needs a flow of zero or more");
        }
        let first = usize::from(times.first() == Some(&0.0));
        if first == 1 && flows[0] > 0.0 {
            return refuse(
                0,
                "time 0 is when the rain begins, so its flow must be 0; leave out any base flow",
            );
        }
        let (count, total) = (times.len() - first, flows.iter().sum::<f64>());
        if total == 0.0 {
            return Err(Error::data(text.name(), "no row has a flow above zero"));
        }
        let step = times[times.len() - 1] / count as f64;
        let is_even = |row: &usize| {
            (times[*row] / step - (row + 1 - first) as f64).abs() <= ROUNDING && step > 0.0
        };
        if let Some(row) = (first..times.len()).find(|row| !is_even(row)) {
            return refuse(row, "the times must rise from 0 by one even step");
        }
        // To the second, so that rounded times give the step of the rain.
        let step_hours = (3600.0 * hours * step).round().max(1.0) / 3600.0;
        Ok(Self {
            step_hours,
            duration_hours: None,
            area_km2: m3s_per_mm.map(|factor| 3.6 * step_hours * factor * total),
            shares: flows[first..].iter().map(|flow| flow / total).collect(),
        })
    }

    pub(super) fn duration_hours(&self) -> f64 {
        self.duration_hours.unwrap_or(self.step_hours)
    }

    /// The outflow at each of its times under a steady unit inflow: itself, repeated at its duration.
    fn s_curve(&self) -> Result<Vec<f64>, Error> {
        let steps = self.duration_hours() / self.step_hours;
        let repeat = steps.round();
        if !((1.0..=self.shares.len() as f64).contains(&repeat)
            && (steps - repeat).abs() <= ROUNDING)
        {
            let reason = format!(
                "duration_hours must be a whole number of the unit hydrograph's steps of {} h, and no longer than it",
                self.step_hours
            );
            return Err(Error::usage("set", reason));
        }
        let mut sums = vec![0.0];
        for (row, share) in (1_usize..).zip(&self.shares) {
            sums.push(sums[row.saturating_sub(repeat as usize)] + repeat * share);
        }
        // Rounded ordinates make the curve hunt about its end, where it must rise to 1 and stay.
        let rising = sums.into_iter().scan(0.0, |highest, sum| {
            *highest = sum.max(*highest).min(1.0);
            Some(*highest)
        });
        Ok(rising.collect())
    }

    /// The model from excess rain at this step, as a flow, to direct runoff.
    pub(super) fn response(&self, step_hours: f64) -> Result<Model, Error> {
        let (s_curve, rows) = (self.s_curve()?, step_hours / self.step_hours);
        let count = (self.shares.len() as f64 / rows - 1e-9).ceil().max(1.0);
        if count > MOST_ORDINATES {
            return Err(Error::usage(
                "step",
                "the rain's step is far too short for this unit hydrograph",
            ));
        }
        let passed = |steps: usize| {
            let at = steps as f64 * rows;
            match s_curve.get(at as usize..at as usize + 2) {
                Some(&[before, after]) if steps < count as usize => {
                    before + at.fract() * (after - before)
                }
                _ => 1.0,
            }
        };
        let ordinates = (0..=count as usize).map(|lag| passed(lag) - passed(lag.saturating_sub(1)));
        // With no second kernel, no flood is an extrapolation.
        let kernels = Kernels::new(step_hours, 0.0, 1e15, ordinates.collect(), Vec::new())?;
        Ok(Model::from_kernels(
            ORDINATES,
            &[("inflow", &kernels, 1.0)],
        )?)
    }
}

/// What one of the column's unit is in m³/s per mm, if the header says for what depth it is.
fn flow_per_mm(column: &Headed, settings: &Settings) -> Result<Option<f64>, Error> {
    let unit = column.unit.replace("10 mm", "10mm");
    let depth = DEPTHS.iter().find_map(|(ending, mm)| {
        let rest = unit.strip_suffix(ending)?;
        let is_apart = rest.is_empty() || rest.ends_with([' ', '/', '_']);
        is_apart.then(|| {
            (
                rest.trim_end_matches([' ', '/', '_'])
                    .trim_end_matches("per")
                    .trim(),
                *mm,
            )
        })
    });
    let flow: FlowUnit = match depth.map_or(&*unit, |(flow, _)| flow) {
        "" => settings.unit.unwrap_or_default(),
        flow => {
            (flow.parse()).map_err(|_| column.unknown_unit("m3/s per mm, m3/s per cm or cfs/in"))?
        }
    };
    Ok(depth.map(|(_, mm)| flow.to_m3s() / mm))
}
