//! A forecast in the user's times and units.

use reachcast_forecast::{Forecaster, Update};
use reachcast_gauges::{Axis, Column, FlowUnit, Table};
use reachcast_models::{Kind, Named};
use serde::Serialize;

use super::Levels;
use super::warnings;
use crate::Error;

/// A forecast for the downstream gauge. Flows are in `unit`, and stages in `stage_unit`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The time of the last row that the forecast knows.
    pub issued: String,
    /// The time of the last reading downstream that was believed.
    pub last_observed: Option<String>,
    /// The flow at the issue time: the reading, or else the estimate that stands in for it.
    pub flow_now: f64,
    /// The unit of flows.
    pub unit: String,
    /// The unit of stages, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage_unit: Option<&'static str>,
    /// The models behind it.
    pub models: Vec<Kind>,
    /// How it uses the readings downstream.
    pub update: Update,
    /// The number of futures of the inflow that were given; none if it made its own.
    pub scenarios: usize,
    /// What to know before acting on it.
    pub warnings: Vec<String>,
    /// The highest flow.
    pub crest: Crest,
    /// The prospect of passing each threshold.
    pub thresholds: Vec<Threshold>,
    /// One for each step.
    pub leads: Vec<Lead>,
    /// The leads as columns: `lead_hours`, `flow`, `lower`, `upper`, then any quantiles and stages.
    #[serde(skip)]
    pub table: Table,
    /// The inflows and the outflow of the last days, up to the issue time.
    #[serde(skip)]
    pub recent: Table,
}

/// The forecast at one time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// The time.
    pub time: String,
    /// The hours from the issue time.
    pub lead_hours: f64,
    /// The flow and its band.
    #[serde(flatten)]
    pub value: Banded,
    /// The flow at each level that was asked for.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub quantiles: Named,
}

/// A flow with its 90 % band.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Banded {
    /// The forecast.
    pub flow: f64,
    /// The flow with a chance of 5 % of not being reached.
    pub lower: f64,
    /// The flow with a chance of 5 % of being passed.
    pub upper: f64,
    /// The water levels of the three, if there is a rating.
    #[serde(flatten)]
    pub stages: Option<Stages>,
}

/// The water levels of a flow and its band.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Stages {
    /// That of the forecast.
    pub stage: f64,
    /// That of the band's low end.
    pub stage_lower: f64,
    /// That of its high end.
    pub stage_upper: f64,
    /// Whether any of the three is extrapolated.
    pub beyond_rating: bool,
}

/// The highest flow within the horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Crest {
    /// When the forecast is highest.
    pub time: String,
    /// The hours until then.
    pub lead_hours: f64,
    /// The forecast then, and the band of the highest flow whenever it comes.
    #[serde(flatten)]
    pub value: Banded,
    /// The start of the 90 % band of its time.
    pub earliest: String,
    /// The end of that band.
    pub latest: String,
    /// Whether the flow is highest at the horizon, so that the true crest comes later.
    pub still_rising: bool,
    /// Whether the flow stays at or below that of the issue time.
    pub passed: bool,
}

/// The prospect of passing one threshold within the horizon.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Threshold {
    /// The threshold.
    pub flow: f64,
    /// Its steady stage, if there is a rating.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage: Option<f64>,
    /// The chance, from 0 to 1, of a higher flow at some lead.
    pub probability: f64,
    /// Whether the flow is above it at the issue time.
    pub already_above: bool,
    /// The median time of first passing it, if it is passed. None at a chance below 0.005.
    pub time: Option<String>,
    /// The hours until then.
    pub lead_hours: Option<f64>,
    /// The start of the 90 % band of that time.
    pub earliest: Option<String>,
    /// The end of that band.
    pub latest: Option<String>,
    /// The chance of having passed it by each lead.
    pub probability_by_lead: Vec<f64>,
}

/// How to tell of one gauge's forecast.
pub(crate) struct Telling<'a> {
    pub forecaster: &'a Forecaster,
    /// The inflows and then the outflow, in `unit`. Its last row is the issue time.
    pub recent: Table,
    pub unit: FlowUnit,
    pub levels: Option<&'a Levels>,
    pub quantiles: &'a [f64],
    /// In m³/s.
    pub thresholds: &'a [f64],
}

impl Telling<'_> {
    /// The result, with warnings about the gauges, the fitted range and the rating after `warnings`.
    pub fn tell(
        self,
        found: &reachcast_forecast::Forecast,
        mut warnings: Vec<String>,
    ) -> Result<Forecast, Error> {
        // Index 0 is the issue time.
        let times = self.recent.axis().window(
            self.recent.axis().len() as i64 - 1,
            1 + found.horizon_steps(),
        )?;
        let (outflow, factor) = (found.gauges()[found.gauges().len() - 1], self.unit.to_m3s());
        let hydrograph = [&[outflow.flow], found.flows()].concat();
        let stages = self
            .levels
            .map(|levels| levels.stages(&hydrograph, times.step_hours()))
            .transpose()?;
        let banded = |lead: usize, flows: [f64; 3]| Banded {
            flow: flows[0] / factor,
            lower: flows[1] / factor,
            upper: flows[2] / factor,
            stages: self.levels.zip(stages.as_ref()).map(|(levels, stages)| {
                // The loop of the forecast itself shifts its whole band.
                let shift = stages[lead] - levels.stage(hydrograph[lead]);
                let stage = |flow| (levels.stage(flow) + shift).max(levels.stage(0.0));
                let [stage, stage_lower, stage_upper] = flows.map(stage);
                let beyond_rating = flows.iter().any(|&flow| levels.is_beyond(flow));
                Stages {
                    stage,
                    stage_lower,
                    stage_upper,
                    beyond_rating,
                }
            }),
        };
        let lead = |lead: usize| {
            let [lower, upper] = found.band(lead);
            let quantile = |&level: &f64| (level.to_string(), found.quantile(lead, level) / factor);
            Lead {
                time: times.label(lead as i64),
                lead_hours: hours(&times, lead),
                value: banded(lead, [hydrograph[lead], lower, upper]),
                quantiles: self.quantiles.iter().map(quantile).collect(),
            }
        };
        let leads: Vec<Lead> = (1..times.len()).map(lead).collect();
        let crest = found.crest();
        warnings.extend(warnings::of_forecast(&self, found, &times));
        if let Some(first) = leads
            .iter()
            .find(|lead| lead.value.stages.is_some_and(|it| it.beyond_rating))
        {
            warnings.push(format!("the forecast or its band lies beyond the rating, first at {}; those stages are extrapolated", first.time));
        }
        Ok(Forecast {
            issued: times.label(0),
            last_observed: outflow.age.map(|age| times.label(-(age as i64))),
            flow_now: outflow.flow / factor,
            unit: self.unit.name().to_owned(),
            stage_unit: self.levels.map(Levels::unit),
            models: self
                .forecaster
                .models()
                .iter()
                .map(|model| model.kind())
                .collect(),
            update: self.forecaster.update(),
            scenarios: 0,
            warnings,
            crest: Crest {
                time: times.label(crest.lead as i64),
                lead_hours: hours(&times, crest.lead),
                value: banded(crest.lead, [crest.flow, crest.lower, crest.upper]),
                earliest: times.label(crest.earliest as i64),
                latest: times.label(crest.latest as i64),
                still_rising: crest.lead == leads.len() && crest.flow > outflow.flow,
                passed: crest.flow <= outflow.flow,
            },
            thresholds: self
                .thresholds
                .iter()
                .map(|&flow| self.threshold(found, flow, outflow.flow, &times))
                .collect(),
            table: self.table(&leads, times.slice(1..times.len()))?,
            leads,
            recent: self.recent,
        })
    }

    fn threshold(
        &self,
        found: &reachcast_forecast::Forecast,
        flow: f64,
        now: f64,
        times: &Axis,
    ) -> Threshold {
        let passage = found.passage(flow);
        let time = |at: usize| passage.when.map(|leads| times.label(leads[at] as i64));
        Threshold {
            flow: as_given(flow / self.unit.to_m3s()),
            stage: self.levels.map(|levels| as_given(levels.stage(flow))),
            probability: passage.chance_by[passage.chance_by.len() - 1],
            already_above: now > flow,
            time: time(1),
            lead_hours: passage.when.map(|leads| hours(times, leads[1])),
            earliest: time(0),
            latest: time(2),
            probability_by_lead: passage.chance_by,
        }
    }

    fn table(&self, leads: &[Lead], axis: Axis) -> Result<Table, Error> {
        let column = |name: &str, of: &dyn Fn(&Lead) -> f64| {
            Column::new(name, leads.iter().map(of).collect())
        };
        let mut columns = vec![
            column("lead_hours", &|lead| lead.lead_hours),
            column("flow", &|lead| lead.value.flow).with_unit(self.unit),
            column("lower", &|lead| lead.value.lower).with_unit(self.unit),
            column("upper", &|lead| lead.value.upper).with_unit(self.unit),
        ];
        for (level, _) in leads[0].quantiles.iter() {
            let quantile = |lead: &Lead| lead.quantiles.get(level).copied().unwrap_or(f64::NAN);
            columns.push(column(&format!("q{level}"), &quantile).with_unit(self.unit));
        }
        if self.levels.is_some() {
            let of_stages = |name, of: fn(Stages) -> f64| {
                column(name, &|lead| lead.value.stages.map_or(f64::NAN, of))
            };
            columns.extend([
                of_stages("stage", |it| it.stage),
                of_stages("stage_lower", |it| it.stage_lower),
                of_stages("stage_upper", |it| it.stage_upper),
                of_stages("beyond_rating", |it| f64::from(it.beyond_rating)),
            ]);
        }
        let mut table = Table::new(axis);
        columns
            .into_iter()
            .try_for_each(|column| table.push(column))?;
        Ok(table)
    }
}

/// The hours of so many steps, as near as a number comes: three of 0.1 h are 0.3.
pub(crate) fn hours(axis: &Axis, steps: usize) -> f64 {
    axis.step().microseconds() as f64 * steps as f64 / 3.6e9
}

/// A user's number after a conversion there and back, without the rounding that this left.
fn as_given(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}
