//! What a bulletin and an export show beside a forecast: past stages, the forecast before, members.

use reachcast_forecast::{self as numerics, Reliability};
use reachcast_gauges::{Period, Table};
use serde::{Deserialize, Serialize};

use super::gauge_scale::Scale;

/// Values are in the gauge's unit, and stages in that of its rating.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Backdrop {
    /// The stage at each recent row, for a gauge of flows with a rating.
    pub stages: Vec<f64>,
    /// That at the issue time, which may be an estimate.
    pub stage_now: f64,
    pub previous: Option<Previous>,
    /// The forecast of each member of an ensemble.
    pub members: Vec<Vec<f64>>,
    /// What each value stands for.
    pub period: Period,
}

/// The last forecast that the state issued before this one.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Previous {
    pub steps_ago: usize,
    /// From its first lead on.
    pub values: Vec<f64>,
    pub stages: Vec<f64>,
}

impl Default for Backdrop {
    fn default() -> Self {
        Self {
            stages: Vec::new(),
            stage_now: f64::NAN,
            previous: None,
            members: Vec::new(),
            period: Period::Instant,
        }
    }
}

/// A forecast as a state keeps it. This is part of the saved format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kept {
    issued_microseconds: i64,
    /// What the gauge reads at each lead, in m³/s or m.
    values: Vec<f64>,
}

impl Backdrop {
    /// `kept` then holds the forecast before, for a run that is repeated, and the one just `found`.
    /// The last row of `recent` is the issue time.
    pub(crate) fn of(
        kept: &mut Vec<Kept>,
        (found, members): (&numerics::Forecast, &[numerics::Forecast]),
        recent: &Table,
        scale: &Scale,
        period: Period,
    ) -> Self {
        let (axis, size) = (recent.axis(), scale.size());
        let now = axis.microseconds(axis.len() as i64 - 1);
        let stages = |own: &[f64]| -> Vec<f64> {
            let rating = scale.rating.iter().filter(|_| !scale.is_level());
            let stage = |rating: &super::Levels, flow: f64| match flow.is_nan() {
                true => f64::NAN,
                false => rating.stage(flow * size),
            };
            rating
                .flat_map(|it| own.iter().map(move |&flow| stage(it, flow)))
                .collect()
        };
        kept.retain(|it| it.issued_microseconds < now);
        kept.drain(..kept.len().saturating_sub(1));
        let previous = kept.first().map(|it| {
            let values: Vec<f64> = it.values.iter().map(|value| value / size).collect();
            let age = now.saturating_sub(it.issued_microseconds) as f64;
            Previous {
                steps_ago: (age / axis.step().microseconds() as f64).round() as usize,
                stages: stages(&values),
                values,
            }
        });
        let values: Vec<f64> = found.flows().iter().map(|&it| scale.as_read(it)).collect();
        if found.reliability() != Reliability::Blind && values.iter().all(|it| it.is_finite()) {
            kept.push(Kept {
                issued_microseconds: now,
                values,
            });
        }
        let shown = |member: &numerics::Forecast| {
            let leads = member.flows().iter().take(found.horizon_steps());
            leads.map(|&value| scale.shown(value)).collect()
        };
        Self {
            stages: stages(recent.columns().last().map_or(&[], |it| it.values())),
            stage_now: stages(&[scale.shown(found.gauges()[found.gauges().len() - 1].flow)])
                .pop()
                .unwrap_or(f64::NAN),
            previous: previous.filter(|it| it.steps_ago < it.values.len()),
            members: members.iter().map(shown).collect(),
            period,
        }
    }
}
