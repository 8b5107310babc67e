//! Counting and scoring the forecasts of a hindcast.

use reachcast_forecast::Status;
use reachcast_gauges::Axis;

use super::{Hindcast, Known, Lead};
use crate::Error;
use crate::forecast::gauge_scale::{Mark, Scale};
use crate::forecast::shown::Shown;
use crate::forecast::station::Station;
use crate::forecast::timing::hours;
use crate::forecast::verification::{Chances, coverages};
use crate::forecast::warnings::is_outside;
use crate::forecaster::fallback_warning;
use crate::text::four_digits;

/// The forecasts of one gauge as they are issued.
pub(super) struct Tally {
    /// In what the gauge reads.
    pub series: reachcast_forecast::Hindcast,
    chances: Chances,
    gauges: Vec<Troubles>,
}

/// How many issue times found a gauge in each kind of trouble.
#[derive(Clone, Copy, Default)]
struct Troubles {
    silent: usize,
    doubted: usize,
    outside: usize,
    was_degrading: bool,
    last: Option<Status>,
}

impl Tally {
    pub fn new(observed: &[f64], first_row: usize, horizon_steps: usize, marks: Vec<Mark>) -> Self {
        let series = reachcast_forecast::Hindcast::new(observed, first_row, horizon_steps);
        Self {
            series,
            chances: Chances::new(marks, horizon_steps),
            gauges: Vec::new(),
        }
    }

    pub fn push(&mut self, forecast: reachcast_forecast::Forecast, scale: &Scale) {
        self.gauges
            .resize(forecast.gauges().len(), Troubles::default());
        for (troubles, status) in self.gauges.iter_mut().zip(forecast.gauges()) {
            let is_doubted = status.doubted.is_some_and(|(age, _)| age == 0);
            troubles.doubted += usize::from(is_doubted && status.age != Some(0));
            troubles.silent += usize::from(!is_doubted && status.age != Some(0));
            troubles.outside += usize::from(is_outside(status.flow, status.fitted));
            troubles.was_degrading |= status.is_degrading;
            troubles.last = Some(*status);
        }
        self.chances.push(&forecast);
        self.series.push(&match scale.is_rated {
            true => forecast.mapped(|flow| scale.as_read(flow)),
            false => forecast,
        });
    }

    /// `axis` is that of the whole record.
    pub fn finish(
        self,
        station: &Station,
        axis: &Axis,
        scale: &Scale,
        known: Known,
        mut warnings: Vec<String>,
    ) -> Result<Hindcast, Error> {
        let (series, factor, forecaster) = (self.series, scale.size(), &station.forecaster);
        warnings.extend(fallback_warning(forecaster, series.horizon_steps()));
        let mut inputs = Vec::new();
        for (troubles, gauge) in self.gauges.iter().zip(Shown::all(station, scale)) {
            let Some(last) = troubles.last else { continue };
            let read = last.age.map(|age| axis.len() as i64 - 1 - age as i64);
            let read = read.map(|row| axis.label(row));
            inputs.push(gauge.input(read, troubles.was_degrading, Vec::new()));
            let [low, high] = last.fitted.map(|value| gauge.figure(value));
            let outside = format!(
                "was outside the range of {low} to {high} {} that the forecaster was fitted on",
                gauge.unit
            );
            let (silent, beyond) = match gauge.role.is_weather() {
                true => ("had no reading", 0),
                false => ("had no reading, and was estimated,", troubles.outside),
            };
            let kinds = [
                (troubles.silent, silent),
                (
                    troubles.doubted,
                    "had a doubted reading, which was left out,",
                ),
                (beyond, &outside),
            ];
            let met = kinds.into_iter().filter(|it| it.0 > 0 && gauge.is_used);
            warnings.extend(met.map(|(count, what)| {
                let (name, all) = (&gauge.column, series.len());
                format!("`{name}` {what} at {count} of the {all} issue times")
            }));
        }
        let lead = |lead: usize| {
            let (skill, scaled) = (series.skill(lead), |score: Option<f64>| {
                score.map(|score| score / factor)
            });
            let [high_observed_coverage, rising_coverage] = coverages(&series, lead);
            let errors = skill
                .rmse
                .zip(skill.persistence_rmse.filter(|it| *it > 0.0));
            Lead {
                lead_hours: hours(axis, lead),
                persistence_skill: errors.map(|(own, other)| 1.0 - (own / other).powi(2)),
                high_observed_coverage,
                rising_coverage,
                count: skill.count,
                rmse: scaled(skill.rmse),
                persistence_rmse: scaled(skill.persistence_rmse),
                bias: scaled(skill.bias),
                coverage: skill.coverage,
                high_flow_coverage: skill.high_flow_coverage,
                crps: scaled(skill.crps),
            }
        };
        let leads: Vec<Lead> = (1..=series.horizon_steps()).map(lead).collect();
        if let Some(lead) = leads.iter().find(|lead| lead.count == 0) {
            let hours = four_digits(lead.lead_hours);
            warnings.push(format!("no forecast {hours} h ahead has a reading at both its issue and its target time, so it has no scores"));
        }
        let first = series.first_row();
        let issues = axis.slice(first..first + series.len());
        let (thresholds, floods) = self.chances.verified(&series, &issues, scale)?;
        warnings.extend(thresholds.iter().filter_map(|it| it.caution(scale)));
        Ok(Hindcast {
            validate_from: axis.label(first as i64),
            thresholds,
            floods,
            forecasts: series.len(),
            quantity: scale.quantity(),
            gauge_unit: scale.unit,
            unit: scale.unit.flow().unwrap_or_default(),
            models: forecaster
                .models()
                .iter()
                .map(|model| model.kind())
                .collect(),
            update: forecaster.update(),
            future_inflow: known.inflow,
            future_rain: known.rain,
            inputs: inputs.into_iter().collect(),
            warnings,
            leads,
            axis: issues,
            series,
        })
    }
}
