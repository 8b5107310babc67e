//! From a forecaster's numbers to the result.

use reachcast_forecast::{self as numerics, Forecaster, Reliability};
use reachcast_gauges::{Axis, Column, FlowUnit, Quantity, Table};

use super::gauge_scale::{Mark, Scale};
use super::levels::Levels;
use super::outcome::{Banded, Crest, Flows, Forecast, Lead, Stages, Threshold};
use super::scenarios::Scenarios;
use super::shown::Shown;
use super::timing::hours;
use super::warnings;
use crate::Error;
use crate::data::Role;
use crate::forecaster::fallback_warning;

/// How to tell of one gauge's forecast.
pub(crate) struct Telling<'a> {
    pub forecaster: &'a Forecaster,
    /// A column for each of `shown`. Its last row is the issue time.
    pub recent: Table,
    pub shown: &'a [Shown<'a>],
    pub scale: &'a Scale,
    pub marks: &'a [Mark],
    pub quantiles: &'a [f64],
    pub given: &'a Scenarios,
    /// Also those that came down the river.
    pub scenarios: usize,
}

impl Telling<'_> {
    /// The result, with warnings about the gauges, the fitted range and the rating after `warnings`.
    pub fn tell(
        self,
        found: &numerics::Forecast,
        mut warnings: Vec<String>,
    ) -> Result<Forecast, Error> {
        // Index 0 is the issue time.
        let (past, scale) = (self.recent.axis(), self.scale);
        let times = past.window(past.len() as i64 - 1, 1 + found.horizon_steps())?;
        let ago = |steps: usize| times.label(-(steps as i64));
        let target = &found.gauges()[found.gauges().len() - 1];
        let hydrograph = [&[target.flow], found.flows()].concat();
        let shifts = self.loop_shifts(&hydrograph, times.step_hours())?;
        let lead = |lead: usize| {
            let [lower, upper] = found.band(lead);
            let quantile = |&it: &f64| (it.to_string(), scale.shown(found.quantile(lead, it)));
            Lead {
                time: times.label(lead as i64),
                lead_hours: hours(&times, lead),
                value: self.banded([hydrograph[lead], lower, upper], shifts[lead]),
                quantiles: self.quantiles.iter().map(quantile).collect(),
            }
        };
        let leads: Vec<Lead> = (1..times.len()).map(lead).collect();
        let is_blind = found.reliability() == Reliability::Blind;
        let crest = |crest: numerics::Crest, seen_upstream| Crest {
            time: times.label(crest.lead as i64),
            lead_hours: hours(&times, crest.lead),
            value: self.banded([crest.flow, crest.lower, crest.upper], shifts[crest.lead]),
            earliest: times.label(crest.earliest as i64),
            latest: times.label(crest.latest as i64),
            still_rising: crest.lead == leads.len() && crest.flow > target.flow,
            passed: crest.flow <= target.flow && !is_blind,
            seen_upstream,
        };
        warnings.extend(fallback_warning(self.forecaster, leads.len()));
        warnings.extend(warnings::of_gauges(self.shown, &self.recent, found, &times));
        warnings.extend(self.rating_warnings(&leads));
        let mut now = self.banded([target.flow; 3], 0.0);
        // A forecaster rounds levels on the way to its own scale; a reading keeps its digits.
        let read = self
            .recent
            .columns()
            .last()
            .and_then(|it| it.values().last());
        if let Some(&read) = read.filter(|it| target.age == Some(0) && !it.is_nan()) {
            now.level = now.level.map(|_| as_given(read));
        }
        let input = |((shown, status), taken): ((&Shown, &numerics::Status), &Vec<String>)| {
            let last_read = status.age.map(ago);
            shown.input(last_read, status.is_degrading, taken.clone())
        };
        let inputs = self.shown.iter().zip(found.gauges());
        let threshold = |mark| self.threshold(found, mark, target.flow, &times);
        let seen_upstream = found.is_crest_seen_upstream() && !is_blind;
        Ok(Forecast {
            status: found.reliability(),
            place: Default::default(),
            backdrop: Default::default(),
            unknown_since: found.unread_steps().filter(|_| is_blind).map(ago),
            issued: times.label(0),
            last_observed: target.age.map(ago),
            flow_now: now.flow,
            level_now: now.level,
            quantity: scale.quantity(),
            unit: scale.unit.name().to_owned(),
            flow_unit: (scale.flow_unit().filter(|_| scale.is_level())).map(FlowUnit::name),
            stage_unit: self.rating_of_flows().map(Levels::unit),
            models: (self.forecaster.models().iter().map(|it| it.kind())).collect(),
            update: self.forecaster.update(),
            inputs: inputs.zip(&self.given.taken).map(input).collect(),
            scenarios: self.scenarios,
            warnings,
            next_crest: crest(found.next_crest(), Some(seen_upstream)),
            crest: crest(found.crest(), None),
            thresholds: self.marks.iter().map(threshold).collect(),
            table: self.table(&leads, times.slice(1..times.len()))?,
            rain_ahead: self.rain_ahead(leads.len()),
            leads,
            recent: self.recent,
        })
    }

    /// The rating of a flow gauge, which gives its stages.
    fn rating_of_flows(&self) -> Option<&Levels> {
        self.scale
            .rating
            .as_ref()
            .filter(|_| !self.scale.is_level())
    }

    /// How far the Jones loop of the forecast itself shifts the stages of its whole band.
    fn loop_shifts(&self, hydrograph: &[f64], step_hours: f64) -> Result<Vec<f64>, Error> {
        let Some(rating) = self.rating_of_flows() else {
            return Ok(vec![0.0; hydrograph.len()]);
        };
        let stages = rating.stages(hydrograph, step_hours)?.into_iter();
        let shift = |(stage, &flow): (f64, &f64)| stage - rating.stage(flow);
        Ok(stages.zip(hydrograph).map(shift).collect())
    }

    /// The flow of a forecaster's value in the unit of flows, or NaN.
    fn flow(&self, value: f64) -> f64 {
        let flow = self.scale.flow(value).zip(self.scale.flow_unit());
        flow.map_or(f64::NAN, |(flow, unit)| flow / unit.to_m3s())
    }

    /// `values` are a forecast and the ends of its band.
    fn banded(&self, values: [f64; 3], loop_shift: f64) -> Banded {
        let (scale, rating) = (self.scale, self.scale.rating.as_ref());
        let mut flows = values.iter().filter_map(|&value| scale.flow(value));
        let beyond_rating = rating.is_some_and(|it| flows.any(|flow| it.is_beyond(flow)));
        let [middle, lower, upper] = values.map(|value| scale.shown(value));
        Banded {
            level: scale.is_level().then_some(middle),
            flow: self.flow(values[0]),
            lower,
            upper,
            stages: self.rating_of_flows().map(|rating| {
                let stage = |flow| (rating.stage(flow) + loop_shift).max(rating.stage(0.0));
                let [stage, stage_lower, stage_upper] = values.map(stage);
                Stages {
                    stage,
                    stage_lower,
                    stage_upper,
                    beyond_rating,
                }
            }),
            flows: (scale.is_level() && rating.is_some()).then(|| Flows {
                flow_lower: self.flow(values[1]),
                flow_upper: self.flow(values[2]),
                beyond_rating,
            }),
        }
    }

    fn threshold(
        &self,
        found: &numerics::Forecast,
        mark: &Mark,
        now: f64,
        times: &Axis,
    ) -> Threshold {
        let passage = found.passage(mark.value);
        let time = |at: usize| passage.when.map(|leads| times.label(leads[at] as i64));
        let level = || as_given(self.scale.shown(mark.value));
        Threshold {
            name: mark.name.clone(),
            level: self.scale.is_level().then(level),
            flow: as_given(self.flow(mark.value)),
            stage: (self.rating_of_flows()).map(|rating| as_given(rating.stage(mark.value))),
            probability: passage.chance_by[passage.chance_by.len() - 1],
            already_above: now > mark.value,
            time: time(1),
            lead_hours: passage.when.map(|leads| hours(times, leads[1])),
            earliest: time(0),
            latest: time(2),
            probability_by_lead: passage.chance_by,
        }
    }

    fn rating_warnings(&self, leads: &[Lead]) -> Vec<String> {
        let derived = if self.scale.is_level() {
            "flows"
        } else {
            "stages"
        };
        let first = leads.iter().find(|lead| is_beyond_rating(&lead.value));
        let of_leads = first.map(|lead| {
            format!(
                "the forecast or its band lies beyond the rating, first at {}; those {derived} are extrapolated",
                lead.time
            )
        });
        let (target, marks) = (&self.shown[self.shown.len() - 1], self.marks.iter());
        let of_marks = marks.filter(|mark| mark.is_extrapolated).map(|mark| {
            format!(
                "the threshold of {} {} comes from beyond the rating, and is extrapolated; check its unit and datum",
                target.figure(mark.value),
                target.unit
            )
        });
        let rating = self.scale.rating.as_ref();
        let of_unit = rating.and_then(|rating| rating.assumed_unit(self.scale.unit));
        of_unit
            .into_iter()
            .chain(of_leads)
            .chain(of_marks)
            .collect()
    }

    fn rain_ahead(&self, steps: usize) -> Vec<f64> {
        let is_rain = |(_, shown): &(&Vec<f64>, &Shown)| shown.role == Role::Rain && shown.is_used;
        let series = self
            .given
            .all
            .iter()
            .flat_map(|it| it.iter().zip(self.shown));
        let mean = |lead: usize| {
            let depths = series.clone().filter(is_rain);
            let depths = depths.filter_map(|(depths, _)| depths.get(lead));
            let known: Vec<f64> = depths.copied().filter(|it| !it.is_nan()).collect();
            known.iter().sum::<f64>() / known.len() as f64
        };
        (0..steps).map(mean).collect()
    }

    fn table(&self, leads: &[Lead], axis: Axis) -> Result<Table, Error> {
        let column = |name: &str, of: &dyn Fn(&Lead) -> f64| {
            Column::new(name, leads.iter().map(of).collect())
        };
        let (quantity, unit) = (self.scale.quantity(), self.scale.unit);
        let own =
            |name: &str, of: &dyn Fn(&Lead) -> f64| column(name, of).with_quantity(quantity, unit);
        let mut columns = vec![
            column("lead_hours", &|lead| lead.lead_hours).labelled("h"),
            own(&quantity.to_string(), &|lead| lead.value.value()),
            own("lower", &|lead| lead.value.lower),
            own("upper", &|lead| lead.value.upper),
        ];
        for (level, _) in leads[0].quantiles.iter() {
            let quantile = |lead: &Lead| lead.quantiles.get(level).copied().unwrap_or(f64::NAN);
            columns.push(own(&format!("q{level}"), &quantile));
        }
        if let Some(rating) = self.rating_of_flows() {
            let of_stages = |name, of: fn(Stages) -> f64| {
                column(name, &|lead| lead.value.stages.map_or(f64::NAN, of)).labelled(rating.unit())
            };
            columns.extend([
                of_stages("stage", |it| it.stage),
                of_stages("stage_lower", |it| it.stage_lower),
                of_stages("stage_upper", |it| it.stage_upper),
            ]);
        }
        if let Some(unit) = self
            .scale
            .flow_unit()
            .filter(|_| quantity == Quantity::Level)
        {
            let of_flows = |name, of: fn(Flows) -> f64| {
                column(name, &|lead| lead.value.flows.map_or(f64::NAN, of)).with_unit(unit)
            };
            columns.extend([
                column("flow", &|lead| lead.value.flow).with_unit(unit),
                of_flows("flow_lower", |it| it.flow_lower),
                of_flows("flow_upper", |it| it.flow_upper),
            ]);
        }
        if self.scale.rating.is_some() {
            let flag = |lead: &Lead| f64::from(is_beyond_rating(&lead.value));
            columns.push(column("beyond_rating", &flag));
        }
        let mut table = Table::new(axis);
        columns.into_iter().try_for_each(|it| table.push(it))?;
        Ok(table)
    }
}

fn is_beyond_rating(value: &Banded) -> bool {
    value.stages.is_some_and(|it| it.beyond_rating)
        || value.flows.is_some_and(|it| it.beyond_rating)
}

/// A user's number after a conversion there and back, without the rounding that this left.
pub(super) fn as_given(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}
