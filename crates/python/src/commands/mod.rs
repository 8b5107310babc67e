//! Each command as a call of its workflow.

mod reach;
mod river;

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use reachcast::data::write_series;
use reachcast::gauges::{Settings, Span, Table};
use reachcast::models::Model;
use reachcast::storms::{self, StormModel, UnitResponse};
use reachcast::{Error, ModelFile, Setting, Watch, route, score};
use serde::Deserialize;
use serde_json::json;

use crate::error::{exception, raise};
use crate::outcome::Outcome;
use crate::request::{Asked, Request};
use crate::worker::interruptibly;

type Command = fn(&Request, Watch) -> PyResult<Outcome>;

/// Runs the workflow of this name.
#[pyfunction]
pub fn call<'py>(py: Python<'py>, name: &str, asked: Asked<'py>) -> PyResult<Bound<'py, PyDict>> {
    let command: Command = match name {
        "read" => read,
        "score" => score,
        "storms" => storms,
        "storms unit-hydrograph" => unit_hydrograph,
        "storms model" => storm_model,
        "reservoir" => reservoir,
        "inspect" => reach::inspect,
        "calibrate" => reach::calibrate,
        "compare" => reach::compare,
        "route" => reach::route,
        "forecast" => reach::forecast,
        "hindcast" => reach::hindcast,
        "invert" => reach::invert,
        "init" => river::init,
        "fews" => river::fews,
        "network calibrate" => river::calibrate,
        "network route" => river::route,
        "network forecast" => river::forecast,
        "network hindcast" => river::hindcast,
        _ => return Err(exception("usage", &format!("there is no command `{name}`"))),
    };
    let request = Request::new(asked)?;
    let outcome = interruptibly(py, request.threads, |watch| command(&request, watch))?;
    outcome.into_dict(py, request.read.unit.unwrap_or_default())
}

/// Writes the series if a file was named.
fn write(request: &Request, table: &Table) -> PyResult<()> {
    let path = request.output.as_deref();
    path.map_or(Ok(()), |_| write_series(table, path))
        .map_err(raise)
}

/// Leaves a result without rows, so that its series are not turned into JSON.
fn taken(table: &mut Table) -> Table {
    std::mem::replace(table, Table::new(table.axis().slice(0..0)))
}

#[derive(Deserialize)]
struct Files {
    data: Option<PathBuf>,
    #[serde(default)]
    gauges: Vec<(String, String)>,
}

fn read(request: &Request, _: Watch) -> PyResult<Outcome> {
    let files: Files = request.source()?;
    let (table, warnings) = match files.data {
        Some(path) => request.read.whole_table(&path),
        None => request.read.gauge_table(&files.gauges),
    }
    .map_err(raise)?;
    Ok(Outcome::of(&json!({ "warnings": warnings }))?.tables([table]))
}

fn score(request: &Request, _: Watch) -> PyResult<Outcome> {
    let mut options: score::Options = request.source()?;
    options.warm_up = request.options::<score::Options>()?.warm_up;
    options.read = request.read.clone();
    Outcome::of(&score::run(&options).map_err(raise)?)
}

fn storms(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let (mut source, options): (storms::Source, _) = (request.source()?, request.options()?);
    source.read = request.read.clone();
    let records = source.read().map_err(raise)?;
    let analysis = storms::run(&records, &options, watch).map_err(raise)?;
    let response = Outcome::of(&analysis.unit_response());
    let outcome = Outcome::of(&analysis)?.parts([response].into_iter())?;
    Ok(outcome.model(analysis.model.to_json())?.drawn(analysis))
}

fn unit_hydrograph(request: &Request, _: Watch) -> PyResult<Outcome> {
    #[derive(Deserialize)]
    struct Options {
        duration: Option<Span>,
    }
    let (response, options): (UnitResponse, Options) = (request.source()?, request.options()?);
    let table = response.table(options.duration).map_err(raise)?;
    write(request, &table)?;
    Ok(Outcome::of(&json!({}))?.tables([table]))
}

/// The file of a model that is described by a `table` and settings.
fn described(
    request: &Request,
    describe: impl FnOnce(&[(&str, f64)], Option<&Path>, &Settings) -> Result<String, Error>,
) -> PyResult<Outcome> {
    let options: route::Options = request.options()?;
    let set = Setting::values(&options.set, "set").map_err(raise)?;
    let settings = request.read.settings().map_err(raise)?;
    Outcome::of(&json!({}))?.model(describe(&set, options.table.as_deref(), &settings))
}

fn storm_model(request: &Request, _: Watch) -> PyResult<Outcome> {
    described(request, |set, table, settings| {
        StormModel::ungauged(set, table, settings)?.to_json()
    })
}

fn reservoir(request: &Request, _: Watch) -> PyResult<Outcome> {
    described(request, |set, table, settings| {
        let table = table.ok_or_else(|| Error::usage("table", "a reservoir needs its table"))?;
        let model = Model::reservoir(&route::read_storage_table(table, settings)?, set);
        ModelFile::from(model.map_err(|cause| Error::usage("set", cause))?).to_json()
    })
}
