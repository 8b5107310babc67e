//! Replaying the forecasts of a past period, and scoring each lead.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::forecast::hindcast;
//! use reachcast::gauges::{Axis, FlowUnit};
//!
//! let wave = |late: f64| (0..200).map(|t| 80.0 + 50.0 * ((f64::from(t) - late) / 9.0).sin()).collect();
//! let inflows = vec![("inflow".to_owned(), wave(0.0))];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 200)?, inflows, Some(wave(8.0)), FlowUnit::default())?;
//! let found = hindcast::run(&reach, &hindcast::Options::default(), &reachcast::unwatched)?;
//! assert!(found.leads[3].rmse < found.leads[3].persistence_rmse);
//! # Ok::<(), reachcast::Error>(())
//! ```

use std::io::{self, Write};
use std::path::Path;

use reachcast_forecast::{Forecaster, FutureInflow, Outlooks, Update};
use reachcast_gauges::{Axis, Column, FlowUnit, Table, csv_cell};
use reachcast_models::Kind;
use serde::Serialize;

use super::ForecasterOptions;
use super::fitting::{Readings, Relay, Source, explain, fallback_warning, horizon_steps};
use super::outcome::hours;
use super::warnings::is_outside;
use crate::data::{Reach, write_text_to};
use crate::text::four_digits;
use crate::{Error, ModelFile, Progress, Watch};

/// The share of the record that is fitted on, unless `validate_from` says otherwise.
const FITTED_SHARE: f64 = 0.6;

/// Which forecasts to replay. They start at `validate_from`, or else after 60 % of the record.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// unknown (default), or observed to give each forecast the inflow that came
    #[cfg_attr(feature = "frontends", arg(long, value_name = "WHICH"))]
    pub future_inflow: Option<FutureInflow>,
    /// Which forecaster to use.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub forecaster: ForecasterOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<ModelFile>,
}

/// The skill of past forecasts. Flows are in `unit`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hindcast {
    /// The first issue time.
    pub validate_from: String,
    /// The number of forecasts issued.
    pub forecasts: usize,
    /// The unit of flows and scores.
    pub unit: FlowUnit,
    /// The models behind the forecasts.
    pub models: Vec<Kind>,
    /// How they used the readings downstream.
    pub update: Update,
    /// What they knew of the coming inflow.
    pub future_inflow: FutureInflow,
    /// What to know before trusting the scores.
    pub warnings: Vec<String>,
    /// One for each step.
    pub leads: Vec<Lead>,
    /// The issue times.
    #[serde(skip)]
    axis: Axis,
    #[serde(skip)]
    series: reachcast_forecast::Hindcast,
}

/// The scores at one lead, over the forecasts whose outflow was read at both issue and target time.
/// Each is `None` if there is no such forecast.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Lead {
    /// The hours ahead.
    pub lead_hours: f64,
    /// The number of forecasts scored.
    pub count: usize,
    /// Their root mean square error.
    pub rmse: Option<f64>,
    /// That of taking the flow to stay as it is.
    pub persistence_rmse: Option<f64>,
    /// Their mean error, forecast less observed.
    pub bias: Option<f64>,
    /// The share of readings within the 90 % band, from 0 to 1.
    pub coverage: Option<f64>,
    /// The same for the tenth of the forecasts that were highest.
    pub high_flow_coverage: Option<f64>,
    /// The mean continuous ranked probability score.
    pub crps: Option<f64>,
}

/// Fits on the rows before `validate_from`, and issues a forecast at every later one, by the code
/// of [`forecast::run`](super::run).
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or leave nothing to fit or score, [`Error::Data`] for a
/// reach without outflow or of other gauges, and as [`calibrate::run`](crate::calibrate::run).
pub fn run(reach: &Reach, options: &Options, watch: Watch) -> Result<Hindcast, Error> {
    Ok(relayed(reach, options, Relay::default(), watch)?.0)
}

/// The same for a reach of a river, with the forecasts for the gauge below.
pub(crate) fn relayed(
    reach: &Reach,
    options: &Options,
    relay: Relay,
    watch: Watch,
) -> Result<(Hindcast, Outlooks), Error> {
    let (axis, asked, mut warnings) =
        (reach.axis(), &options.forecaster, reach.warnings().to_vec());
    let outflow = reach.required_outflow()?.m3s();
    let first = first_issue(axis, asked.fit.validate_from.as_deref())?;
    let source = Source::of(asked, options.given_model.as_ref())?;
    if first == 0 && !matches!(&source, Source::File(file) if file.forecaster().is_some()) {
        return Err(Error::usage(
            "validate-from",
            format!(
                "leaves nothing to fit on; the data start at {}",
                axis.label(0)
            ),
        ));
    }
    let forecaster = source.forecaster(
        &reach.slice(0..first),
        asked,
        false,
        relay,
        watch,
        &mut warnings,
    )?;
    if matches!(source, Source::File(_)) {
        warnings.push(
            "the scores flatter the model file if it was fitted on any of these times".to_owned(),
        );
    }
    let steps = asked.horizon.map_or(Ok(forecaster.horizon_steps()), |_| {
        horizon_steps(asked.horizon, axis)
    })?;
    let (readings, future) = (
        Readings::of(reach, &forecaster.models()[0])?,
        options.future_inflow.unwrap_or_default(),
    );
    let mut tally = Tally::new(outflow, first, steps);
    let mut outlooks = Outlooks::default();
    let each = |row, forecast| {
        if relay.feeds {
            outlooks.push(&forecast);
        }
        if row >= first {
            tally.push(&forecast);
        }
        watch(&Progress::new(1, f64::NAN))
    };
    forecaster
        .run(
            &mut forecaster.start()?,
            &relay.record(&readings)?,
            if relay.feeds { 0 } else { first },
            future,
            each,
        )
        .map_err(explain)?;
    let hindcast = tally.finish(
        &forecaster,
        axis,
        &readings.names,
        reach.unit(),
        future,
        warnings,
    );
    Ok((hindcast, outlooks))
}

/// The row of the first forecast.
pub(crate) fn first_issue(axis: &Axis, validate_from: Option<&str>) -> Result<usize, Error> {
    let first = match validate_from {
        Some(time) => axis
            .index_from(time)
            .map_err(|cause| Error::usage("validate-from", cause))?,
        None => (FITTED_SHARE * axis.len() as f64) as i64,
    };
    let last = axis.len() as i64 - 1;
    if first >= last {
        return Err(Error::usage(
            "validate-from",
            format!(
                "leaves nothing to score; the data end at {}",
                axis.label(last)
            ),
        ));
    }
    Ok(first.max(0) as usize)
}

/// The forecasts of one gauge as they are issued.
pub(crate) struct Tally {
    series: reachcast_forecast::Hindcast,
    gauges: Vec<Troubles>,
}

/// How many issue times found a gauge in each kind of trouble.
#[derive(Clone, Copy, Default)]
struct Troubles {
    silent: usize,
    doubted: usize,
    outside: usize,
    fitted: [f64; 2],
}

impl Tally {
    pub fn new(outflow: &[f64], first_row: usize, horizon_steps: usize) -> Self {
        let series = reachcast_forecast::Hindcast::new(outflow, first_row, horizon_steps);
        Self {
            series,
            gauges: Vec::new(),
        }
    }

    pub fn push(&mut self, forecast: &reachcast_forecast::Forecast) {
        self.series.push(forecast);
        self.gauges
            .resize(forecast.gauges().len(), Troubles::default());
        for (troubles, status) in self.gauges.iter_mut().zip(forecast.gauges()) {
            let is_doubted = status.doubted.is_some_and(|(age, _)| age == 0);
            troubles.doubted += usize::from(is_doubted && status.age != Some(0));
            troubles.silent += usize::from(!is_doubted && status.age != Some(0));
            troubles.outside += usize::from(is_outside(status.flow, status.fitted));
            troubles.fitted = status.fitted;
        }
    }

    /// `axis` is that of the whole record, and `names` are the inflows' and then the outflow's.
    pub fn finish(
        self,
        forecaster: &Forecaster,
        axis: &Axis,
        names: &[String],
        unit: FlowUnit,
        future_inflow: FutureInflow,
        mut warnings: Vec<String>,
    ) -> Hindcast {
        let (series, factor) = (self.series, unit.to_m3s());
        warnings.extend(fallback_warning(forecaster, series.horizon_steps()));
        for (troubles, name) in self.gauges.iter().zip(names) {
            let [low, high] = troubles.fitted.map(|flow| four_digits(flow / factor));
            let outside = format!(
                "was outside the range of {low} to {high} {unit} that the forecaster was fitted on"
            );
            let kinds = [
                (troubles.silent, "had no reading, and was estimated,"),
                (
                    troubles.doubted,
                    "read an impossible spike, which was left out,",
                ),
                (troubles.outside, &outside),
            ];
            let met = kinds.into_iter().filter(|(count, _)| *count > 0);
            warnings.extend(met.map(|(count, what)| {
                format!(
                    "`{name}` {what} at {count} of the {} issue times",
                    series.len()
                )
            }));
        }
        let lead = |lead: usize| {
            let (skill, scaled) = (series.skill(lead), |score: Option<f64>| {
                score.map(|score| score / factor)
            });
            Lead {
                lead_hours: hours(axis, lead),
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
        Hindcast {
            validate_from: axis.label(first as i64),
            forecasts: series.len(),
            unit,
            models: forecaster
                .models()
                .iter()
                .map(|model| model.kind())
                .collect(),
            update: forecaster.update(),
            future_inflow,
            warnings,
            leads,
            axis: axis.slice(first..first + series.len()),
            series,
        }
    }
}

impl Hindcast {
    /// The forecasts `lead` steps ahead on their target times: `flow`, `lower`, `upper` and `observed`.
    ///
    /// # Errors
    /// [`Error::Gauges`] if there is no such lead.
    pub fn at_lead(&self, lead: usize) -> Result<Table, Error> {
        let mut table = Table::new(self.axis.window(lead as i64, self.forecasts)?);
        for (at, name) in ["flow", "lower", "upper"].into_iter().enumerate() {
            let flows = self.series.at_lead(lead).iter().map(|band| band[at]);
            table.push(Column::new(name, flows.collect()).in_unit(self.unit))?;
        }
        let observed =
            (0..self.forecasts).map(|issue| self.series.observed(issue, lead).unwrap_or(f64::NAN));
        table.push(Column::new("observed", observed.collect()).in_unit(self.unit))?;
        Ok(table)
    }

    /// Replaces `path` by a CSV file of every forecast: `issued`, `lead_hours`, `flow`, `lower`,
    /// `upper` and `observed`.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn write_csv(&self, path: &Path) -> Result<(), Error> {
        write_text_to(Some(path), |out| {
            let mut out = io::BufWriter::new(out);
            writeln!(out, "issued,lead_hours,flow,lower,upper,observed")?;
            self.write_rows(&mut out, "")?;
            out.flush()
        })
    }

    /// The rows of that file, each after `prefix`.
    pub(crate) fn write_rows(&self, out: &mut impl Write, prefix: &str) -> io::Result<()> {
        let factor = self.unit.to_m3s();
        for issue in 0..self.forecasts {
            let time = self.axis.label(issue as i64);
            let time = if time.contains(',') {
                csv_cell(&time)
            } else {
                time.as_str().into()
            };
            for (scores, lead) in self.leads.iter().zip(1..) {
                let [flow, lower, upper] =
                    self.series.at_lead(lead)[issue].map(|flow| flow / factor);
                write!(
                    out,
                    "{prefix}{time},{},{flow},{lower},{upper},",
                    scores.lead_hours
                )?;
                match self.series.observed(issue, lead) {
                    Some(observed) => writeln!(out, "{}", observed / factor)?,
                    None => writeln!(out)?,
                }
            }
        }
        Ok(())
    }
}
