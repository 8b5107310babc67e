//! The future of a station's drivers, from later rows and from forecasts.

use reachcast_forecast::{DEFAULT_RAIN_ERROR, Role, Scenario};
use reachcast_gauges::{Quantity, Table};

use super::site::Site;
use super::station::Station;
use crate::Error;
use crate::data::Futures;
use crate::forecaster::{Readings, quantity_of};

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
}

/// What a forecast from outside says of one series of the feed.
pub(crate) struct Future {
    pub column: String,
    /// The one site that it is for, in place of any that is for all.
    pub site: Option<String>,
    /// The columns of its file that were taken.
    pub taken: Vec<String>,
    /// Equally likely, at the leads, in the forecaster's values.
    pub members: Vec<Vec<f64>>,
}

impl Future {
    /// Those of one file. `column` gives the feed's name for the header of a gauge.
    pub fn all(
        found: Futures,
        site: Option<&str>,
        column: impl Fn(&str) -> String,
        warnings: &mut Vec<String>,
    ) -> Vec<Self> {
        warnings.extend(found.warnings.iter().map(ToString::to_string));
        let one = |it: crate::data::Future| Self {
            column: column(&it.header),
            site: site.map(str::to_owned),
            taken: it.columns,
            members: it.members,
        };
        found.of.into_iter().map(one).collect()
    }
}

/// Where futures may come from.
pub(crate) struct Sources<'a> {
    pub futures: &'a [Future],
    /// Whether the rows after the issue time are the future of a gauge that has no forecast.
    pub later_flows: bool,
    pub later_weather: bool,
}

/// The futures that one forecast is given.
pub(crate) struct Scenarios {
    /// Empty if nothing is given.
    pub all: Vec<Scenario>,
    /// The target's own, such as a release schedule.
    pub of_target: Vec<Vec<f64>>,
    /// For each signal, the columns of forecast files that were taken.
    pub taken: Vec<Vec<String>>,
    /// The relative error that the given rain has unless the user states one.
    pub rain_error: f64,
    pub warnings: Vec<String>,
}

impl Scenarios {
    pub fn of(
        station: &Station,
        site: &Site,
        readings: &Readings,
        sources: &Sources,
        issued: i64,
        steps: usize,
    ) -> Result<Self, Error> {
        let (forecaster, values) = (&station.forecaster, readings.values());
        let (mut members, mut taken, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let (mut rain_error, mut is_given) = (0.0, false);
        let (mut rain_used, mut rain_given) = (false, false);
        for (at, signal) in forecaster.signals().iter().enumerate() {
            let name = &station.gauges[at].column;
            let files = sources.futures.iter().filter(|it| it.column == *name);
            let own_site = Some(&site.name);
            let has_own = files.clone().any(|it| it.site.as_ref() == own_site);
            let files = files.filter(|it| it.site.as_ref() == own_site.filter(|_| has_own));
            taken.push(files.clone().flat_map(|it| it.taken.clone()).collect());
            let cut = |member: &Vec<f64>| member[..steps.min(member.len())].to_vec();
            let mut own: Vec<Vec<f64>> = files.flat_map(|it| &it.members).map(cut).collect();
            if signal.role() == Role::Target {
                members.push(own);
                continue;
            }
            let (from_file, is_weather) = (!own.is_empty(), signal.role() == Role::Forcing);
            if !from_file {
                let input = readings.gauges()[at].and_then(|gauge| site.input(gauge));
                let is_read = match is_weather {
                    true => sources.later_weather,
                    false => sources.later_flows && input.is_some_and(|it| it.is_boundary),
                };
                let row = |lead: i64| usize::try_from(issued + lead).ok().filter(|_| is_read);
                let later = |lead| row(lead).and_then(|row| values[at].get(row).copied());
                let leads = 1..=steps as i64;
                own.push(leads.map(|it| later(it).unwrap_or(f64::NAN)).collect());
            }
            let count = |member: &Vec<f64>| member.iter().filter(|it| !it.is_nan()).count();
            let fewest = own.iter().map(count).min().unwrap_or(0);
            let has_any = own.iter().any(|member| count(member) > 0);
            let is_rain = quantity_of(signal) == Quantity::Rain;
            if is_rain && !forecaster.is_used(at) {
                warnings.extend(from_file.then(|| {
                    format!("`{name}` explained nothing in the fit, so its forecast is not used")
                }));
            } else if fewest < steps && (from_file || fewest > 0) && (is_rain || !is_weather) {
                let rest = match is_rain {
                    true => "for the rest the band allows for rain that may fall",
                    false => "the rest is forecast from its past",
                };
                warnings.push(format!(
                    "the future of `{name}` is given for {fewest} of the {steps} steps; {rest}"
                ));
            }
            if is_rain && from_file && own.len() == 1 {
                rain_error = DEFAULT_RAIN_ERROR;
            }
            rain_used |= is_rain && forecaster.is_used(at);
            rain_given |= is_rain && (has_any || from_file);
            is_given |= has_any;
            members.push(own);
        }
        if rain_used && !rain_given {
            let text = "no rain forecast was given, so the band allows for rain that may fall; give one with --rain-forecast";
            warnings.push(text.to_owned());
        }
        let of_target = members.pop().unwrap_or_default();
        if !of_target.is_empty() {
            let name = &station.target().column;
            warnings.push(format!(
                "the future of `{name}` is given, and stands in place of its forecast"
            ));
        }
        Ok(Self {
            all: match is_given {
                true => paired(&members, station)?,
                false => Vec::new(),
            },
            of_target,
            taken,
            rain_error,
            warnings,
        })
    }
}

/// The first members of all drivers, then the second, and so on. A lone member goes with all.
fn paired(members: &[Vec<Vec<f64>>], station: &Station) -> Result<Vec<Scenario>, Error> {
    let count = members.iter().map(Vec::len).max().unwrap_or(0);
    let is_odd = |own: &Vec<Vec<f64>>| ![1, count].contains(&own.len());
    if let Some(odd) = members.iter().position(is_odd) {
        let option = match station.forecaster.signals()[odd].role() {
            Role::Forcing => "rain-forecast",
            _ => "inflow-forecast",
        };
        let reason = format!(
            "`{}` has {} scenarios and another series {count}; give each the same number, or one",
            station.gauges[odd].column,
            members[odd].len()
        );
        return Err(Error::usage(option, reason));
    }
    let scenario = |at: usize| members.iter().map(|it| it[at % it.len()].clone()).collect();
    Ok((0..count).map(scenario).collect())
}
