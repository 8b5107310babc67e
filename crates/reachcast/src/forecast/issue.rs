//! One station's forecast at the moment of a run.

use reachcast_forecast::FutureInflow;
use reachcast_gauges::{Column, Period, Quantity, Span, Table};

use super::backdrop::Backdrop;
use super::gauge_scale::{Mark, Scale};
use super::members::{self, Members};
use super::outcome::Forecast;
use super::relay::{Handed, Turn};
use super::scenarios::{Future, Scenarios, Sources};
use super::shown::Shown;
use super::site::{Feed, Site};
use super::station::Station;
use super::telling::Telling;
use super::timing::{Moment, hours, replay_steps};
use crate::Error;
use crate::data::Role;
use crate::forecaster::{Readings, explain};
use crate::text::four_digits;

/// What is asked of every site of a run.
pub(crate) struct Asked {
    /// Ascending.
    pub quantiles: Vec<f64>,
    pub futures: Vec<Future>,
    pub future_inflow: FutureInflow,
    pub future_rain: FutureInflow,
    pub rain_error: Option<f64>,
}

/// What is asked of one site, in its forecaster's values.
pub(crate) struct Order {
    pub scale: Scale,
    pub marks: Vec<Mark>,
    pub max_age: Option<Span>,
}

/// Brings `station` to the issue time. Returns its forecast, and what it hands down.
pub(crate) fn issue(
    station: &mut Station,
    turn: &Turn,
    (feed, moment): (&Feed, &Moment),
    order: &Order,
    asked: &Asked,
    mut warnings: Vec<String>,
) -> Result<(Forecast, Option<Handed>), Error> {
    let (site, axis, issued) = (turn.site, &feed.axis, moment.issued);
    let (forecaster, shift) = (station.forecaster.clone(), station.shift(axis)?);
    let readings = Readings::matching(&site.reach, &forecaster)?;
    let steps = site.recipe.steps(Some(&forecaster), axis)?;
    warnings.extend(compare(station, site, feed, &readings, &order.scale)?);
    let feeds = turn.has_below && station.is_informed();
    let (now, mut outlooks) = station.advance(&readings, axis, issued, turn.above, feeds)?;

    // A wave that entered the reach has left it after twice its travel time.
    let settling = 2 * forecaster.travel_steps();
    let span = (issued + shift - station.started).max(0) as usize;
    if span < settling {
        let hours = four_digits(hours(axis, span));
        warnings.push(format!(
            "the readings span only {hours} h, so the reach is taken to have been steady before them"
        ));
    }
    let sources = Sources {
        futures: &asked.futures,
        // Rows that are left out for their times are nobody's future.
        later_flows: asked.future_inflow == FutureInflow::Observed && moment.stray_from.is_none(),
        later_weather: asked.future_rain == FutureInflow::Observed,
    };
    let given = Scenarios::of(station, site, &readings, &sources, issued, steps)?;
    let rain_error = asked.rain_error.unwrap_or(given.rain_error);
    let driver = |header: &str| {
        let mut gauges = readings.gauges().iter();
        gauges.position(|gauge| gauge.is_some_and(|it| it.header() == header))
    };
    let above = turn.above.iter().zip(&turn.members);
    let above = above.filter_map(|((header, _), members)| Some((driver(header)?, *members)));
    let found = members::issue(&forecaster, &now, &given.all, rain_error, above.collect());
    let Members {
        whole: mut found,
        each: mut members,
    } = found.map_err(explain)?;
    let scenarios = given.all.len().max(members.len());
    if !given.of_target.is_empty() {
        found = found.into_given(&given.of_target);
        members.clear();
    }
    if feeds && (scenarios > 0 || !given.of_target.is_empty()) {
        outlooks.revise(&found);
    }
    let age = |steps: usize| moment.lateness_hours.unwrap_or(0.0) + hours(axis, steps);
    let is_too_old = |limit: Span| {
        found
            .unread_steps()
            .is_none_or(|it| age(it) > limit.hours())
    };
    if order.max_age.is_some_and(is_too_old) {
        found = found.into_blind();
    }
    let is_restarted = station.started != 0 && span < settling;
    let is_bridged = moment.since_outage.is_some_and(|steps| steps < settling);
    if moment.is_degraded || is_restarted || is_bridged {
        found = found.into_degraded();
    }
    warnings.extend_from_slice(&given.warnings);
    let shown = Shown::all(station, &order.scale);
    let telling = Telling {
        forecaster: &forecaster,
        recent: recent(station, &readings, &shown, feed, issued, steps)?,
        shown: &shown,
        scale: &order.scale,
        marks: &order.marks,
        quantiles: &asked.quantiles,
        given: &given,
        scenarios,
    };
    let found = found.truncated(steps);
    let mut forecast = telling.tell(&found, warnings)?;
    let period = site.reach.target().map_or(Period::Instant, |it| {
        site.read(it, feed).original().period()
    });
    forecast.backdrop = Backdrop::of(
        &mut station.kept,
        (&found, &members),
        &forecast.recent,
        &order.scale,
        period,
    );
    Ok((forecast, feeds.then_some(Handed { outlooks, members })))
}

/// Holds the feed against what the station remembers, and takes over the units that it states.
fn compare(
    station: &mut Station,
    site: &Site,
    feed: &Feed,
    readings: &Readings,
    scale: &Scale,
) -> Result<Vec<String>, Error> {
    let (open_from, mut warnings) = (station.open_from(station.shift(&feed.axis)?), Vec::new());
    for (memory, gauge) in station.gauges.iter_mut().zip(readings.gauges()) {
        let Some(gauge) = gauge else { continue };
        memory.follow(site.read(gauge, feed));
        let revised = memory.revised(gauge.si(), gauge.is_level(), open_from);
        if let Some(&first) = revised.first().filter(|_| !gauge.role().is_weather()) {
            warnings.push(format!(
                "`{}` is revised or late at {} times from {} on, which are older than the 72 h that a run replays; the state goes without that until --refit",
                memory.column,
                revised.len(),
                feed.axis.label(first)
            ));
        }
    }
    let (target, unit) = (station.target(), scale.unit);
    if let Some(first) = target.first_unit.filter(|first| *first != unit) {
        warnings.push(format!(
            "the unit of `{}` has changed from {first} to {unit} since the state was made, and so has that of the results and of thresholds without a unit; --refit ends this warning",
            target.column
        ));
    }
    Ok(warnings)
}

/// The readings of the last days up to `issued`: those that the station knows, and older ones of
/// the feed.
fn recent(
    station: &Station,
    readings: &Readings,
    shown: &[Shown],
    feed: &Feed,
    issued: i64,
    steps: usize,
) -> Result<Table, Error> {
    let (axis, shift) = (&feed.axis, station.shift(&feed.axis)?);
    let wanted = replay_steps(axis.step_hours()).max(4 * steps).max(30) as i64;
    let settled = station
        .gauges
        .iter()
        .map(|it| it.earlier.len() as i64)
        .max();
    let known_from = station.open_from(shift) - settled.unwrap_or(0);
    let first = (issued - wanted).max(known_from.min(0));
    let mut table = Table::new(axis.window(first, (issued + 1 - first) as usize)?);
    let (known, fed) = (station.values(first..=issued, shift), readings.values());
    for ((known, fed), shown) in known.iter().zip(fed).zip(shown) {
        let value = |(step, &known): (i64, &f64)| {
            let older = usize::try_from(step).ok().filter(|_| known.is_nan());
            let older = older.filter(|_| step < station.open_from(shift));
            shown.value(older.and_then(|row| fed.get(row)).map_or(known, |it| *it))
        };
        let name = match (shown.role == Role::Target, shown.quantity) {
            (true, Quantity::Level) => "level",
            (true, _) => "outflow",
            _ => &shown.column,
        };
        let column = Column::new(name, (first..).zip(known).map(value).collect());
        table.push(column.with_quantity(shown.quantity, shown.unit))?;
    }
    Ok(table)
}
