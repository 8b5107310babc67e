//! The future of the inflows, from later rows and from forecast files.

use std::path::Path;

use reachcast_forecast::Scenario;
use reachcast_gauges::{Axis, Clock, Column, Series, Settings, Table};

use crate::Error;
use crate::data::Files;

/// Forecasts of the inflows: a table whose columns are equally likely scenarios of the inflow
/// `name`, or which has a column named after each inflow that it foretells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InflowForecast {
    /// The inflow, which needs no naming if it is the only one.
    pub name: Option<String>,
    /// The file, or another name for messages.
    pub origin: String,
    /// Flows at any step, each in its own unit.
    pub table: Table,
}

impl InflowForecast {
    /// A forecast that is in memory.
    pub fn new(name: Option<String>, table: Table) -> Self {
        let origin = "the inflow forecast".to_owned();
        Self {
            name,
            origin,
            table,
        }
    }

    /// Reads `[NAME=]FILE[:COLUMN]`.
    pub(super) fn read(text: &str, settings: &Settings) -> Result<Self, Error> {
        let splits = [(None, text)]
            .into_iter()
            .chain(text.split_once('=').map(|(name, path)| (Some(name), path)));
        let whole = splits.into_iter().find(|(_, path)| {
            Path::new(path).exists() || settings.held.contains_key(Path::new(path))
        });
        let (name, series) = match whole {
            Some((name, path)) => {
                let file = reachcast_gauges::GaugeFile::open(path, settings)?;
                let has = |name: &str| file.series().iter().any(|series| series.name() == name);
                // Of a forecast that we wrote, only the flow is a scenario.
                let is_ours = has("flow") && has("lower") && has("upper");
                let is_scenario = |series: &&Series| match is_ours {
                    true => series.name() == "flow",
                    false => {
                        !series.is_remark()
                            && series.flow().is_ok()
                            && !["outflow", "lead_hours"].contains(&series.name())
                    }
                };
                let mut series: Vec<Series> =
                    file.series().iter().filter(is_scenario).cloned().collect();
                if series.len() < 2 {
                    series = vec![series.first().map_or_else(|| file.discharge(), Ok)?.clone()];
                }
                (name.map(str::to_owned), series)
            }
            None => {
                let found =
                    Files::new(settings).select(text, None, reachcast_gauges::Quantity::Flow)?;
                (found.name, vec![found.series])
            }
        };
        let flows: Vec<Series> = series.iter().map(Series::flow).collect::<Result<_, _>>()?;
        let (origin, table) = (
            series[0].file().to_owned(),
            reachcast_gauges::join(&flows, settings)?,
        );
        Ok(Self {
            name,
            origin,
            table,
        })
    }

    /// The inflow, among `names`, of each column that foretells one.
    fn assigned(&self, names: &[String]) -> Result<Vec<(usize, &Column)>, Error> {
        let bare = |name: &str| name.to_lowercase().trim_start_matches("inflow_").to_owned();
        let find = |wanted: &str| names.iter().position(|name| bare(name) == bare(wanted));
        let columns = self.table.columns().iter();
        let by_header: Vec<_> = columns
            .clone()
            .filter_map(|column| Some((find(column.name())?, column)))
            .collect();
        let inflow = match &self.name {
            Some(name) => find(name),
            None if names.len() == 1 => Some(0),
            None if !by_header.is_empty() => return Ok(by_header),
            None => None,
        };
        let inflow = inflow.ok_or_else(|| {
            let reason = format!(
                "say which of the inflows [{}] {} is for, as in NAME=FILE",
                names.join(", "),
                self.origin
            );
            Error::usage("inflow-forecast", reason)
        })?;
        let of_another = |column: &Column| find(column.name()).is_some_and(|other| other != inflow);
        Ok(columns
            .filter(|column| !of_another(column))
            .map(|column| (inflow, column))
            .collect())
    }

    /// A column at the times of `leads`, on straight lines between its own.
    fn sampled(&self, column: &Column, leads: &Axis) -> Result<Vec<f64>, Error> {
        let own = self.table.axis();
        let family = |axis: &Axis| {
            if axis.clock() == Clock::Dates {
                Clock::Naive
            } else {
                axis.clock()
            }
        };
        if family(own) != family(leads) {
            let reason = "its times cannot be matched with the data's: both need dates, and both a zone or neither (see --zone)";
            return Err(Error::data(&self.origin, reason));
        }
        let flows = column.in_unit(Default::default()).into_values();
        let at = |lead: usize| {
            let since = leads.microseconds(lead as i64) - own.microseconds(0);
            let position = since as f64 / own.step().microseconds() as f64;
            let [before, after] =
                [position.floor(), position.ceil()].map(|row| flows.get(row as usize));
            let line = before
                .zip(after)
                .map(|(before, after)| before + position.fract() * (after - before));
            line.filter(|_| position >= 0.0).unwrap_or(f64::NAN)
        };
        Ok((0..leads.len()).map(at).collect())
    }
}

/// The scenarios at the times of `leads`. An inflow that no forecast is for has its `later` rows.
pub(super) fn scenarios(
    forecasts: &[InflowForecast],
    later: Scenario,
    names: &[String],
    leads: &Axis,
    warnings: &mut Vec<String>,
) -> Result<Vec<Scenario>, Error> {
    let mut members: Vec<Vec<Vec<f64>>> = vec![Vec::new(); names.len()];
    for forecast in forecasts {
        warnings.extend_from_slice(forecast.table.warnings());
        for (inflow, column) in forecast.assigned(names)? {
            members[inflow].push(forecast.sampled(column, leads)?);
        }
    }
    let mut is_given = false;
    for ((members, later), name) in members.iter_mut().zip(later).zip(names) {
        let from_file = !members.is_empty();
        if !from_file {
            members.push(later);
        }
        let given = |flows: &Vec<f64>| flows.iter().filter(|flow| !flow.is_nan()).count();
        let fewest = members.iter().map(given).min().unwrap_or(0);
        is_given |= members.iter().any(|flows| given(flows) > 0);
        if fewest < leads.len() && (from_file || fewest > 0) {
            let steps = leads.len();
            warnings.push(format!("the future of `{name}` is given for {fewest} of the {steps} steps; the rest is forecast from its past"));
        }
    }
    let count = members.iter().map(Vec::len).max().unwrap_or(0);
    if let Some(odd) = members
        .iter()
        .position(|members| ![1, count].contains(&members.len()))
    {
        let reason = format!(
            "`{}` has {} scenarios and another inflow {count}; give each the same number, or one",
            names[odd],
            members[odd].len()
        );
        return Err(Error::usage("inflow-forecast", reason));
    }
    let scenario = |at: usize| {
        members
            .iter()
            .map(|members| members[at % members.len()].clone())
            .collect()
    };
    Ok((0..if is_given { count } else { 0 })
        .map(scenario)
        .collect())
}
