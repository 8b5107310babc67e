//! One run of the forecast, with or without a state file.

use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use reachcast_forecast::{Cycle, FutureInflow, Outlooks};
use reachcast_gauges::{Axis, Clock, Column, FlowUnit, Span, Table};

use super::fitting::{Readings, Relay, Source, explain, horizon_steps, unfitness};
use super::outcome::Telling;
use super::scenarios::scenarios;
use super::state::{LONGEST_SILENCE, StateFile, replay_steps};
use super::{Forecast, InflowForecast, Levels, Options};
use crate::data::Reach;
use crate::text::four_digits;
use crate::{Error, Watch};

pub(super) fn run(reach: &Reach, options: &Options, watch: Watch) -> Result<Forecast, Error> {
    let path = options.state.as_deref();
    let saved = path.map(StateFile::load).transpose()?.flatten();
    let (forecast, state, _) = relayed(reach, options, saved, None, Relay::default(), watch)?;
    path.map_or(Ok(()), |path| state.save(path))?;
    Ok(forecast)
}

/// The forecast, the next state and the forecasts for the gauge below. A river has one `issued` step
/// for all its reaches.
pub(crate) fn relayed(
    reach: &Reach,
    options: &Options,
    saved: Option<StateFile>,
    issued: Option<i64>,
    relay: Relay,
    watch: Watch,
) -> Result<(Forecast, StateFile, Outlooks), Error> {
    let (axis, mut warnings) = (reach.axis(), reach.warnings().to_vec());
    let mut settings = options.given.read.settings()?;
    (settings.step, settings.fallback_step) = (None, Some(axis.step()));
    let levels = options.levels.levels(&settings)?;
    let (quantiles, thresholds) = (
        quantiles(options)?,
        thresholds(options, levels.as_ref(), reach.unit())?,
    );
    let mut forecasts = options.given.inflow_forecasts.clone();
    for text in &options.inflow_forecast {
        forecasts.push(InflowForecast::read(text, &settings)?);
    }
    let source = Source::of(&options.forecaster, options.given.model.as_ref())?;

    // Times are steps of the data's axis. The state counts from its own origin, `shift` steps earlier.
    let (mut saved, old) = if options.refit {
        (None, saved)
    } else {
        (saved, None)
    };
    let mut shift = 0;
    if let Some((path, saved)) = options.state.as_deref().zip(saved.as_ref()) {
        shift = check_state(saved, path, &source, reach, options)?;
    }
    let held = saved
        .as_ref()
        .and_then(|saved| saved.cycle.last_read())
        .map(|step| step.saturating_sub(shift));
    let issued = match issued {
        Some(step) => step,
        None => issue_time(
            reach,
            held,
            options.issued.as_deref(),
            options.max_age,
            &mut warnings,
        )?,
    };
    let past = reach.slice(0..(issued + 1).max(0) as usize);
    let mut state = match saved.take() {
        Some(saved) => saved,
        None => new_state(
            &past,
            &source,
            old.as_ref(),
            options,
            relay,
            watch,
            &mut warnings,
        )?,
    };
    let StateFile {
        forecaster, cycle, ..
    } = &mut state;
    if held.is_some_and(|held| held < -LONGEST_SILENCE) && issued >= 0 {
        warnings.push(
            "the state ends long before these data begin, so the reach starts afresh".to_owned(),
        );
        *cycle = Cycle::new(forecaster, shift)?;
    }
    let readings = Readings::of(reach, &forecaster.models()[0])?;
    let record = readings.record()?;
    let steps = match options.forecaster.horizon {
        Some(_) => horizon_steps(options.forecaster.horizon, axis)?,
        None => forecaster.horizon_steps(),
    };
    if issued + shift < cycle.first_step() {
        let (time, earliest) = (axis.label(issued), axis.label(cycle.first_step() - shift));
        let reason = format!(
            "the state has moved on to {earliest}, and cannot go back to {time}; leave out --state"
        );
        let state = options.state.as_deref().unwrap_or(Path::new(reach.name()));
        return Err(Error::data(state.display(), reason));
    }
    let rows = past.axis().len();
    cycle.absorb(shift, &record.rows(0..rows))?;
    let recent = recent(&readings, cycle, shift, axis, issued, steps, reach.unit())?;
    let (step, replayed) = (issued + shift, replay_steps(axis.step_hours()));
    let now = match relay {
        Relay {
            above: [],
            feeds: false,
        } => cycle
            .replay(forecaster, step, replayed)
            .map(|now| (now, Outlooks::default())),
        _ => cycle.replay_below(forecaster, step, replayed, relay.above),
    };
    let (now, mut outlooks) = now.map_err(|cause| damaged(cause, options.state.as_deref()))?;
    if issued + shift < 2 * forecaster.travel_steps() as i64 {
        let hours = four_digits((issued + shift) as f64 * axis.step_hours());
        warnings.push(format!("the readings span only {hours} h, so the reach is taken to have been steady before them"));
    }

    let is_read = options.future_inflow != Some(FutureInflow::Unknown);
    let later = |flows: &&[f64]| {
        let row = |lead: i64| usize::try_from(issued + lead).ok().filter(|_| is_read);
        let flow = |lead| row(lead).and_then(|row| flows.get(row).copied());
        (1..=steps as i64)
            .map(|lead| flow(lead).unwrap_or(f64::NAN))
            .collect()
    };
    let (later, names) = (
        readings.inflows().iter().map(later).collect(),
        &readings.names[..readings.inflows().len()],
    );
    let scenarios = scenarios(
        &forecasts,
        later,
        names,
        &axis.window(issued + 1, steps)?,
        &mut warnings,
    )?;
    let found = forecaster.issue(&now, &scenarios).map_err(explain)?;
    if !scenarios.is_empty() {
        outlooks.revise(&found);
    }
    let found = found.truncated(steps);
    let telling = Telling {
        forecaster,
        recent,
        unit: reach.unit(),
        levels: levels.as_ref(),
        quantiles: &quantiles,
        thresholds: &thresholds,
    };
    let mut forecast = telling.tell(&found, warnings)?;
    forecast.scenarios = scenarios.len();
    Ok((forecast, state, outlooks))
}

fn quantiles(options: &Options) -> Result<Vec<f64>, Error> {
    if let Some(level) = options
        .quantiles
        .iter()
        .find(|level| !(**level > 0.0 && **level < 1.0))
    {
        return Err(Error::usage(
            "quantiles",
            format!("{level} is not between 0 and 1; write 5 % as 0.05"),
        ));
    }
    let mut levels = options.quantiles.clone();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    Ok(levels)
}

/// In m³/s.
fn thresholds(
    options: &Options,
    levels: Option<&Levels>,
    unit: FlowUnit,
) -> Result<Vec<f64>, Error> {
    let finite = |option, flow: f64| {
        flow.is_finite()
            .then_some(flow)
            .ok_or(Error::usage(option, "must be a finite number"))
    };
    let flows = options
        .threshold
        .iter()
        .map(|flow| finite("threshold", flow * unit.to_m3s()));
    let stages = options.threshold_stage.iter().map(|&stage| {
        let levels = levels.ok_or(Error::usage(
            "threshold-stage",
            "needs --rating or --manning",
        ))?;
        finite(
            "threshold-stage",
            levels.flow(finite("threshold-stage", stage)?),
        )
    });
    flows.chain(stages).collect()
}

/// Refuses a state that does not suit this run. Returns its step at the data's first time.
fn check_state(
    saved: &StateFile,
    path: &Path,
    source: &Source,
    reach: &Reach,
    options: &Options,
) -> Result<i64, Error> {
    let refuse = |reason: String| {
        Error::saved_file(
            path,
            format!("{reason}; give --refit to replace it, or use another state file"),
        )
    };
    let is_named = options.forecaster.model.is_some() || options.given.model.is_some();
    if is_named && source.mark()? != saved.source {
        let made = if saved.source.contains(" file ") {
            "another model file".to_owned()
        } else {
            format!("--model {}", saved.source)
        };
        return Err(refuse(format!("this state was made with {made}")));
    }
    if let Some(why) = unfitness(&saved.forecaster, &options.forecaster, reach.axis())? {
        return Err(refuse(format!("this state's forecaster {why}")));
    }
    if saved.cycle.first_step().unsigned_abs() > 1 << 60 {
        return Err(refuse("this state is damaged".to_owned()));
    }
    let shift = saved.origin.index_of(reach.axis());
    shift.map_err(|cause| refuse(format!("the data do not continue this state: {cause}")))
}

/// The index of the issue time. `held` is that of the latest reading in a state.
pub(crate) fn issue_time(
    reach: &Reach,
    held: Option<i64>,
    issued: Option<&str>,
    max_age: Option<Span>,
    warnings: &mut Vec<String>,
) -> Result<i64, Error> {
    let axis = reach.axis();
    let asked = issued
        .map(|time| axis.position(time))
        .transpose()
        .map_err(|cause| Error::usage("issued", cause))?;
    let end = asked.map_or(axis.len(), |position| {
        ((position + 1.0).max(0.0) as usize).min(axis.len())
    });
    let flows = reach.inflows().iter().chain(reach.outflow());
    let read = flows.filter_map(|flow| flow.m3s()[..end].iter().rposition(|flow| !flow.is_nan()));
    let held = held.map(|held| held.min(asked.map_or(held, |position| position.floor() as i64)));
    let read = read.max().map(|row| row as i64);
    if let Some((read, held)) = read.zip(held).filter(|(read, held)| read < held) {
        let [read, held] = [read, held].map(|step| axis.label(step));
        warnings.push(format!(
            "the data end at {read}, but the state has readings up to {held}, so they bring nothing newer; check the feed of data"
        ));
    }
    let Some(latest) = read.max(held) else {
        let until = issued.map_or(String::new(), |time| format!(" up to {time}"));
        return Err(Error::data(
            reach.name(),
            format!("no gauge has a reading{until}"),
        ));
    };
    if let Some(limit) = max_age {
        let hours = match asked {
            Some(position) => (position - latest as f64) * axis.step_hours(),
            None => hours_since(axis, latest, warnings)?,
        };
        if hours > limit.hours() {
            let (time, hours) = (axis.label(latest), four_digits(hours));
            let reason = format!(
                "the latest reading, of {time}, is {hours} h old, and --max-age is {limit}; check the feed of data"
            );
            return Err(Error::data(reach.name(), reason));
        }
    }
    let index = asked.map_or(latest, |position| position.floor() as i64);
    if index.saturating_sub(latest) > LONGEST_SILENCE {
        let reason = format!(
            "lies more than {LONGEST_SILENCE} steps after the latest reading, of {}",
            axis.label(latest)
        );
        return Err(Error::usage("issued", reason));
    }
    if asked.is_some_and(|position| position != index as f64) {
        warnings.push(format!(
            "--issued lies between two steps, so the forecast is issued at {}",
            axis.label(index)
        ));
    }
    Ok(index)
}

fn hours_since(axis: &Axis, index: i64, warnings: &mut Vec<String>) -> Result<f64, Error> {
    match axis.clock() {
        Clock::Elapsed => {
            return Err(Error::usage(
                "max-age",
                "needs dates in the data, or --issued",
            ));
        }
        Clock::Naive => warnings
            .push("--max-age takes times without a zone as UTC; give their --zone".to_owned()),
        _ => {}
    }
    let now = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    Ok((now.as_secs_f64() - axis.seconds(index)) / 3600.0)
}

/// `old` is a state that is to be refitted, whose choices hold unless the options change them.
fn new_state(
    past: &Reach,
    source: &Source,
    old: Option<&StateFile>,
    options: &Options,
    relay: Relay,
    watch: Watch,
    warnings: &mut Vec<String>,
) -> Result<StateFile, Error> {
    let (mut asked, mut mark, mut kept) = (options.forecaster.clone(), source.mark()?, None);
    if let Some(old) = old {
        if asked.model.is_none() && options.given.model.is_none() {
            mark.clone_from(&old.source);
            kept = Some(match old.source.parse() {
                Ok(kind) => Source::Kind(kind),
                Err(_) if old.source == "auto" => Source::Auto,
                Err(_) => Source::File(Box::new(old.forecaster.models()[0].clone().into())),
            });
        }
        if mark == old.source {
            let horizon = old.forecaster.horizon_steps() as f64 * old.forecaster.step_hours();
            asked.horizon = asked.horizon.or(Span::from_hours(horizon).ok());
            asked.update = asked.update.or(Some(old.forecaster.update()));
            asked.fit.run.sampling = asked.fit.run.sampling.or(Some(old.forecaster.sampling()));
        }
    }
    let end = asked
        .fit
        .validate_from
        .as_deref()
        .map(|time| past.axis().index_from(time));
    let end = end
        .transpose()
        .map_err(|cause| Error::usage("validate-from", cause))?;
    let fitted_on = past.slice(0..end.map_or(usize::MAX, |end| end.max(0) as usize));
    let renewed = options.refit && old.is_none_or(|old| old.source == mark);
    let forecaster = kept
        .as_ref()
        .unwrap_or(source)
        .forecaster(&fitted_on, &asked, renewed, relay, watch, warnings)?;
    Ok(StateFile {
        source: mark,
        origin: past.axis().window(0, 1)?,
        cycle: Cycle::new(&forecaster, 0)?,
        forecaster,
    })
}

fn damaged(cause: reachcast_forecast::Error, state: Option<&Path>) -> Error {
    match (&cause, state) {
        (reachcast_forecast::Error::Damaged { .. }, Some(path)) => Error::saved_file(path, cause),
        _ => explain(cause),
    }
}

/// The readings of the last days up to `issued`: those that the cycle holds, and older ones of the data.
fn recent(
    readings: &Readings,
    cycle: &Cycle,
    shift: i64,
    axis: &Axis,
    issued: i64,
    steps: usize,
    unit: FlowUnit,
) -> Result<Table, Error> {
    let (held_from, record) = (cycle.first_step() - shift, readings.record()?);
    let wanted = replay_steps(axis.step_hours()).max(4 * steps).max(30) as i64;
    let first = (issued - wanted).max(held_from.min(0));
    let mut table = Table::new(axis.window(first, (issued + 1 - first) as usize)?);
    let data = readings.inflows().iter().copied().chain([record.outflow()]);
    for ((held, data), name) in cycle.readings().iter().zip(data).zip(&readings.names) {
        let at = |flows: &[f64], row: i64| flows.get(usize::try_from(row).ok()?).copied();
        let flow = |row: i64| {
            at(held, row - held_from)
                .or(at(data, row))
                .unwrap_or(f64::NAN)
        };
        table.push(Column::new(name, (first..=issued).map(flow).collect()).in_unit(unit))?;
    }
    Ok(table)
}
