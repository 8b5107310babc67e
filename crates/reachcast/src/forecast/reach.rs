//! The forecast of one reach: its options are resolved, and it is run as a river of one.

use std::path::Path;

use reachcast_gauges::{Axis, Span};

use super::limit::Limit;
use super::options::{Options, asked};
use super::outcome::Forecast;
use super::recipe::Recipe;
use super::river::{Request, Run, Timing, blindness};
use super::scenarios::Future;
use super::site::{Feed, Site};
use super::state::{Issued, Kind, State, StateFile};
use crate::data::{Gauge, Needs, Reach, ReachSource, futures, futures_in};
use crate::forecaster::Readings;
use crate::warning::texts;
use crate::{Error, ModelFile, Watch};

/// Reads the data of a forecast as an unattended run must: a reading off the grid or a file without
/// rows is only a warning, and a state or model file lends its step to a feed of a few rows. A
/// state also lends its units to series that state none.
///
/// # Errors
/// As [`ReachSource::read_live`].
pub fn read(source: &ReachSource, options: &Options) -> Result<Reach, Error> {
    if let Some(state) = State::peek(options.state.as_deref(), Kind::Reach) {
        return source.read_one_for(&state.needs(options.refit));
    }
    // A faulty file is reported when it is loaded in earnest.
    let path = options.forecaster.model.as_deref().map(Path::new);
    let file = path.filter(|path| path.is_file()).map(ModelFile::load);
    let file = options.given.model.clone().or(file.and_then(Result::ok));
    let hours = file.and_then(|file| Some(file.forecaster?.step_hours()));
    let step = hours.and_then(|hours| Span::from_hours(hours).ok());
    source.read_one_for(&Needs::forecast().live(None).fallback_step(step))
}

/// Issues a forecast, and replaces the state file if the options name one. A second run on that file
/// waits for the first.
///
/// Whatever must be fitted is fitted on the rows up to the issue time. Later rows never enter the state.
/// A blind forecast is no error: look at its [`status`](Forecast::status).
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or at odds; [`Error::Data`] for data that are all older
/// than `max_age`, too few or of other gauges; [`Error::SavedFile`] for a state that is damaged or comes
/// from another model; and as [`calibrate::run`](crate::calibrate::run). After an error the state is as
/// it was.
pub fn run(reach: &Reach, options: &Options, watch: Watch) -> Result<Forecast, Error> {
    issue(reach, options, watch)?.unless_stale()?.commit()
}

/// As [`run`], but leaves it to the caller to save the state.
pub fn issue(reach: &Reach, options: &Options, watch: Watch) -> Result<Issued<Forecast>, Error> {
    let mut warnings = reach.warnings().to_vec();
    let rating = options.levels.levels(&options.given.read.settings()?)?;
    if options.levels.manning.is_some() && reach.target().is_some_and(Gauge::is_level) {
        let reason = "gives the depths of flows, and this gauge reads levels; give its --rating";
        return Err(Error::usage("manning", reason));
    }
    let (inflow, rain) = (options.future_inflow, options.future_rain);
    let mut asked = asked(&options.quantiles, inflow, rain, options.rain_error)?;
    let limits = |bare: &[f64], others: &[Limit]| {
        let bare = bare.iter().copied().map(Limit::new);
        bare.chain(others.iter().cloned()).collect()
    };
    let requests = [Request {
        thresholds: limits(&options.threshold, &options.limits),
        stages: limits(&options.threshold_stage, &options.stage_limits),
        max_age: options.max_age,
    }];
    let recipe = Recipe::of(&options.forecaster, options.given.model.as_ref())?;

    let (path, refit) = (options.state.as_deref(), options.refit);
    let (file, mut state) = StateFile::open(path, Kind::Reach, refit, watch, &mut warnings)?;
    (state.stations.iter_mut()).for_each(|station| station.adopt_names(reach));
    let timing = Timing {
        issued: options.issued.as_deref(),
        validate_from: options.forecaster.fit.validate_from.as_deref(),
        future_rain: options.future_rain,
        refit,
        state: path,
    };
    let run = Run::begin(Feed::of(reach), state.stations, timing)?;
    let (saved, rows) = (run.forecaster(""), run.fitted_rows);
    let sites = [Site::lone(reach, &run.feed, recipe, rating, saved, rows)?];
    warnings.extend(run.warnings(&requests));
    let drivers = drivers(&run, &sites[0])?;
    asked.futures = foretold(options, &drivers, &run.leads(&sites)?, &mut warnings)?;

    let (mut forecast, station) = run.issue(&sites, &requests, &asked, watch)?.remove(0)?;
    forecast.warnings = texts(warnings.iter().chain(&forecast.warnings));
    forecast.place.location.clone_from(&options.location);
    let stale = run.staleness(options.max_age);
    let failure = Vec::from_iter(stale.clone().or(blindness(&forecast, &requests[0])));
    let state = State {
        links: Vec::new(),
        stations: vec![station],
    };
    Ok(Issued::new(forecast, file, state)?.failing(reach.name(), &failure, stale.is_some()))
}

/// The drivers that the site's forecaster takes, whether or not the feed has them.
fn drivers(run: &Run, site: &Site) -> Result<Vec<Gauge>, Error> {
    if let Some(station) = run.resumed().first() {
        return Ok(station.drivers(&run.feed));
    }
    let Some(saved) = site.recipe.ready(&run.feed.axis)? else {
        return Ok(site.reach.drivers().cloned().collect());
    };
    let readings = Readings::matching(&site.reach, saved)?;
    let drivers = &readings.gauges()[..saved.signals().len() - 1];
    Ok(drivers.iter().flatten().copied().cloned().collect())
}

/// Reads the forecasts of the `drivers` that the options give.
fn foretold(
    options: &Options,
    drivers: &[Gauge],
    leads: &Axis,
    warnings: &mut Vec<String>,
) -> Result<Vec<Future>, Error> {
    let (weather, water): (Vec<_>, Vec<_>) = drivers.iter().partition(|it| it.role().is_weather());
    let (read, option) = (&options.given.read, "inflow-forecast");
    let in_memory = options.given.inflow_forecasts.iter().map(|it| {
        futures_in(
            it.name.as_deref(),
            &it.origin,
            &it.table,
            option,
            &water,
            leads,
        )
    });
    let flows = options.inflow_forecast.iter();
    let flows = flows.map(|text| futures(text, option, &water, leads, read));
    let rain = options.rain_forecast.iter();
    let rain = rain.map(|text| futures(text, "rain-forecast", &weather, leads, read));
    let mut all = Vec::new();
    for found in in_memory.chain(flows).chain(rain) {
        all.extend(Future::all(found?, None, str::to_owned, warnings));
    }
    Ok(all)
}
