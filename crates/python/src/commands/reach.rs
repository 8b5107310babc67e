//! The commands of one reach.

use std::path::Path;

use pyo3::prelude::*;
use reachcast::calibrate::Calibrated;
use reachcast::data::ReachSource;
use reachcast::forecast::{Forecast, Issued};
use reachcast::hindcast::Hindcast;
use reachcast::{ModelFile, Watch, calibrate, compare, forecast, hindcast, inspect, invert, route};
use serde::Deserialize;

use super::{taken, write};
use crate::error::raise;
use crate::outcome::Outcome;
use crate::request::Request;

fn source(request: &Request) -> PyResult<ReachSource> {
    let mut source: ReachSource = request.source()?;
    source.read = request.read.clone();
    Ok(source)
}

fn given_model(request: &Request) -> PyResult<Option<ModelFile>> {
    let model = request.model.as_deref().map(ModelFile::from_json);
    model.transpose().map_err(raise)
}

/// The options of a workflow that takes its model apart from them.
#[derive(Deserialize)]
struct Beside<T> {
    model: Option<String>,
    #[serde(flatten)]
    options: T,
}

pub fn inspect(request: &Request, _: Watch) -> PyResult<Outcome> {
    let found = inspect::run(&source(request)?).map_err(raise)?;
    Ok(Outcome::of(&found)?.drawn(found))
}

pub fn calibrate(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let options: calibrate::Options = request.options()?;
    let reaches = source(request)?
        .read_to_fit(&options.kinds())
        .map_err(raise)?;
    calibrated(calibrate::run(&reaches, &options, watch).map_err(raise)?)
}

pub fn calibrated(fit: Calibrated) -> PyResult<Outcome> {
    Ok(Outcome::of(&fit)?.model(fit.file.to_json())?.drawn(fit))
}

pub fn compare(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let options: compare::Options = request.options()?;
    let reaches = source(request)?
        .read_to_fit(&options.models)
        .map_err(raise)?;
    let found = compare::run(&reaches, &options, watch).map_err(raise)?;
    let fits = found.models.iter().cloned().map(calibrated);
    Ok(Outcome::of(&found)?.parts(fits)?.drawn(found))
}

pub fn route(request: &Request, _: Watch) -> PyResult<Outcome> {
    let Beside::<route::Options> { model, options } = request.options()?;
    let source = source(request)?;
    let found = match &request.model {
        Some(text) => route::from_saved(&source, text, Path::new("the model"), &options),
        None => route::from_source(&source, model.as_deref().unwrap_or("dlcm"), &options),
    };
    let mut found = found.map_err(raise)?;
    let table = taken(found.table_mut());
    write(request, &table)?;
    let outcome = Outcome::of(&found)?.tables([table.clone()]);
    *found.table_mut() = table;
    Ok(outcome.drawn(found))
}

pub fn invert(request: &Request, _: Watch) -> PyResult<Outcome> {
    let Beside::<invert::Options> { model, options } = request.options()?;
    let reach = source(request)?.read_outflow().map_err(raise)?;
    let named = || invert::model_for(&reach, model.as_deref().unwrap_or_default(), &options.set);
    let model = given_model(request)?
        .map_or_else(named, Ok)
        .map_err(raise)?;
    let mut found = invert::run(&reach, &model, &options).map_err(raise)?;
    let table = taken(&mut found.table);
    write(request, &table)?;
    Ok(Outcome::of(&found)?.tables([table]))
}

pub fn forecast(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let mut options: forecast::Options = request.options()?;
    (options.given.model, options.given.read) = (given_model(request)?, request.read.clone());
    let reach = forecast::read(&source(request)?, &options).map_err(raise)?;
    let issued = forecast::issue(&reach, &options, watch).and_then(Issued::unless_stale);
    let issued = issued.map_err(raise)?;
    if let Some(path) = &request.output {
        issued.forecast.write(path).map_err(raise)?;
    }
    forecasted(issued.commit().map_err(raise)?)
}

pub fn forecasted(found: Forecast) -> PyResult<Outcome> {
    Ok(Outcome::of(&found)?
        .tables([found.table.clone()])
        .drawn(found))
}

pub fn hindcast(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let mut options: hindcast::Options = request.options()?;
    (options.given_model, options.given_read) = (given_model(request)?, request.read.clone());
    let reach = source(request)?.read_with_drivers().map_err(raise)?;
    let found = hindcast::run(&reach, &options, watch).map_err(raise)?;
    if let Some(path) = &request.output {
        found.write_csv(path).map_err(raise)?;
    }
    hindcasted(found)
}

pub fn hindcasted(found: Hindcast) -> PyResult<Outcome> {
    let leads = (1..=found.leads.len()).map(|lead| found.at_lead(lead));
    let leads: Vec<_> = leads.collect::<Result<_, _>>().map_err(raise)?;
    Ok(Outcome::of(&found)?.tables(leads).drawn(found))
}
