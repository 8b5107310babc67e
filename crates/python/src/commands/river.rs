//! The commands of a whole river.

use pyo3::prelude::*;
use reachcast::data::Needs;
use reachcast::forecast::Issued;
use reachcast::gauges::TextTable;
use reachcast::network::{Links, NetworkFile, River, RiverSource};
use reachcast::network::{calibrate, forecast, hindcast, refuse_overwriting, route};
use reachcast::{Error, Watch};

use super::reach::{calibrated, forecasted, hindcasted};
use crate::error::raise;
use crate::outcome::Outcome;
use crate::request::Request;

fn source(request: &Request) -> PyResult<(RiverSource, Links)> {
    let mut source: RiverSource = request.source()?;
    source.read = request.read.clone();
    let links = || match &request.links {
        Some(text) => Links::from_table(&TextTable::from_bytes("the links", text.clone().into())?),
        None => Ok::<_, Error>(Links::read(&source.links)?),
    };
    let links = links().map_err(raise)?;
    if let Some(output) = &request.output {
        refuse_overwriting("output", output, &source.data, Some(&links)).map_err(raise)?;
    }
    Ok((source, links))
}

fn river(request: &Request) -> PyResult<River> {
    let (source, links) = source(request)?;
    source.read_for(links).map_err(raise)
}

fn given_model(request: &Request) -> PyResult<Option<NetworkFile>> {
    let model = request.model.as_deref().map(NetworkFile::from_json);
    model.transpose().map_err(raise)
}

pub fn calibrate(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let options = request.options()?;
    let fit = calibrate::run(&river(request)?, &options, watch).map_err(raise)?;
    let gauges = fit.gauges.iter().map(|(_, own)| calibrated(own.clone()));
    let outcome = Outcome::of(&fit)?.parts(gauges)?;
    Ok(outcome.model(fit.file.to_json())?.drawn(fit))
}

pub fn route(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let mut options: route::Options = request.options()?;
    options.given_model = given_model(request)?;
    let ((source, links), output) = (source(request)?, request.output.as_deref());
    let river = match &request.array {
        Some(array) => route::streamed(&source, links, &options, |settings| array.wide(settings)),
        None => source.open_for(links, &options),
    };
    let river = river.map_err(raise)?;
    let is_netcdf = |path: &std::path::Path| path.extension().is_some_and(|it| it == "nc");
    // A result that goes to NetCDF may be far too large to hold.
    let mut summary = match output.is_some_and(is_netcdf) {
        true => route::write(&river, &options, output, watch),
        false => route::run_and_write(&river, &options, output, watch).map(|it| it.summary),
    }
    .map_err(raise)?;
    let table = summary.take_hydrographs();
    Ok(Outcome::of(&summary)?.tables(table).drawn(summary))
}

pub fn forecast(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let mut options: forecast::Options = request.options()?;
    (options.given_model, options.given_read) = (given_model(request)?, request.read.clone());
    let (source, links) = source(request)?;
    let river = forecast::read_for(&source, links, &options).map_err(raise)?;
    let issued = forecast::issue(&river, &options, watch).and_then(Issued::unless_stale);
    let issued = issued.map_err(raise)?;
    if let Some(path) = &request.output {
        issued.forecast.write(path).map_err(raise)?;
    }
    of_river(issued.commit().map_err(raise)?)
}

pub fn fews(request: &Request, watch: Watch) -> PyResult<Outcome> {
    of_river(reachcast::fews::run(&request.options()?, watch).map_err(raise)?)
}

pub fn init(request: &Request, _: Watch) -> PyResult<Outcome> {
    let mut options: reachcast::init::Options = request.options()?;
    (options.read, options.output) = (request.read.clone(), request.output.clone());
    Outcome::of(&reachcast::init::run(&options).map_err(raise)?)
}

fn of_river(found: forecast::Forecast) -> PyResult<Outcome> {
    let table = found.table().map_err(raise)?;
    let gauges = found.gauges.iter().map(|(_, own)| forecasted(own.clone()));
    Ok(Outcome::of(&found)?
        .parts(gauges)?
        .tables([table])
        .drawn(found))
}

pub fn hindcast(request: &Request, watch: Watch) -> PyResult<Outcome> {
    let mut options: hindcast::Options = request.options()?;
    (options.given_model, options.given_read) = (given_model(request)?, request.read.clone());
    let (source, links) = source(request)?;
    let river = source.read_with(links, &Needs::forecast()).map_err(raise)?;
    let found = hindcast::run(&river, &options, watch).map_err(raise)?;
    if let Some(path) = &request.output {
        found.write_csv(path).map_err(raise)?;
    }
    let gauges = found.gauges.iter().map(|(_, own)| hindcasted(own.clone()));
    Ok(Outcome::of(&found)?.parts(gauges)?.drawn(found))
}
