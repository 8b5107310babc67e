//! How far a forecast can be relied on, from the standing of its gauges.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::doubt::Jump;
use crate::constants::NEVER;
use crate::history::ahead::day_steps;
use crate::regression::terms::Predictors;
use crate::signal::fault::Fault;
use crate::signal::identity::Quantity;
use crate::signal::screened::DOUBTFUL_RUN;

/// How far a forecast can be relied on, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reliability {
    /// Every gauge that it uses was read and believed.
    Ok,
    /// It rests on bridged, doubted or stale readings.
    Degraded,
    /// Neither the gauge nor those that bring most of its water have been read for longer than the
    /// travel time. The band holds the whole range of the record.
    Blind,
}

impl fmt::Display for Reliability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ok => "ok",
            Self::Degraded => "degraded",
            Self::Blind => "blind",
        })
    }
}

/// What is known of one gauge at an issue time. Values are in the unit of its
/// [`Quantity`](crate::Quantity).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// The reading, or else the estimate that stands in for it.
    pub flow: f64,
    /// The steps since the last reading that was believed, if there has been one.
    pub age: Option<usize>,
    /// The age in steps and the value of the latest reading that was doubted.
    pub doubted: Option<(usize, f64)>,
    /// The lowest and the highest value of the fitting period.
    pub fitted: [f64; 2],
    /// Why that reading was doubted.
    pub fault: Option<Fault>,
    /// Whether this gauge is a reason why the forecast is not [`Reliability::Ok`].
    pub is_degrading: bool,
}

/// The status of the gauge at this place. `window` is the number of steps that a history holds.
pub(crate) fn status(
    predictors: Predictors,
    at: usize,
    jump: Option<Jump>,
    window: usize,
) -> Status {
    let (basin, time) = (predictors.basin, predictors.time);
    let (gauge, standing, travel) = (basin.gauge(at), &time.standings[at], basin.travel_steps);
    let reading = |working: f64| gauge.conversion.reading(working + standing.datum.offset());
    let now = predictors.lagged.gauge(at, 0);
    let jump = jump.filter(|jump| jump.gauge == at);
    let moved = (standing.datum.moved != 0.0).then_some((0, now, Fault::Datum));
    let set_aside = standing.doubted.as_ref().map(|it| {
        // One reading is no stretch in another unit, whatever its factor.
        let is_alone = it.fault == Fault::Unit && it.run == 1;
        (
            it.age,
            it.value,
            if is_alone { Fault::Spike } else { it.fault },
        )
    });
    let in_use = jump.map(|it| (it.age, it.to, Fault::Jump)).or(moved);
    let doubted = match standing.open_doubt() {
        Some(_) => set_aside,
        None => in_use.or(set_aside),
    };
    // A leap that was believed only for lasting is in doubt until its water has arrived.
    let is_unconfirmed = standing.doubted.as_ref().is_some_and(|it| {
        it.fault == Fault::Spike && it.run >= DOUBTFUL_RUN && it.age <= 2 * travel
    });
    // A gap that could have hidden a crest matters for as long again, while the predictors see it.
    let is_bridged = standing.gap.is_some_and(|(steps, since)| {
        steps > travel / 4 + 1 && since < (2 * steps).min(window - 1)
    });
    let is_degrading = match gauge.quantity() {
        Quantity::Evaporation => false,
        Quantity::Temperature => standing.age > day_steps(basin),
        Quantity::Rain => standing.age > 0 || !time.has_rain,
        Quantity::Flow | Quantity::Level => {
            let outlook = time.outlooks.get(at).and_then(Option::as_ref);
            let is_inherited = outlook.is_some_and(|outlook| outlook.is_degraded);
            standing.age > 0 || in_use.is_some() || is_unconfirmed || is_bridged || is_inherited
        }
    };
    Status {
        flow: reading(now),
        age: (standing.age < NEVER).then_some(standing.age),
        doubted: doubted.map(|it| (it.0, reading(it.1))),
        fitted: [gauge.lowest, gauge.highest].map(reading),
        fault: doubted.map(|it| it.2),
        is_degrading: gauge.is_used && is_degrading,
    }
}

/// The steps since the target, or the gauges that bring most of its water, were read.
pub(crate) fn unread_steps(predictors: Predictors) -> usize {
    let (basin, time) = (predictors.basin, predictors.time);
    let age_and_water = |at: usize| {
        let further_up = time.outlooks[at].as_ref().and_then(|it| it.unread_steps);
        let age = time.standings[at].age.min(further_up.unwrap_or(NEVER));
        (age, basin.drivers[at].typical)
    };
    let mut above: Vec<(usize, f64)> = basin.routable().into_iter().map(age_and_water).collect();
    above.sort_by_key(|gauge| gauge.0);
    let mut wanting = 0.5 * above.iter().map(|gauge| gauge.1).sum::<f64>();
    let most = above.iter().find(|gauge| {
        wanting -= gauge.1;
        wanting < 0.0
    });
    most.map_or(NEVER, |gauge| gauge.0).min(time.target().age)
}

/// The longest silence that a forecast can bridge: until then the water that was last seen upstream
/// is still arriving.
pub(crate) fn bridgeable_steps(travel_steps: usize) -> usize {
    travel_steps.max(2)
}

/// Whether the wave that is coming has yet to crest where it is seen first.
pub(crate) fn is_rising_upstream(predictors: Predictors) -> bool {
    // A gauge with less of the water cannot make the crest, and a smaller rise is noise.
    const LEAST_SHARE: f64 = 0.15;
    const LEAST_RISE: f64 = 0.005;
    let (basin, time, lagged) = (predictors.basin, predictors.time, predictors.lagged);
    let span = (basin.travel_steps / 4).max(1);
    let rises = |at: usize| {
        let (gauge, now) = (basin.gauge(at), lagged.gauge(at, 0));
        let highest = (1..=span)
            .map(|back| lagged.gauge(at, back))
            .fold(now, f64::max);
        let noise = LEAST_RISE * gauge.size(now);
        let is_rising = now > lagged.gauge(at, span) + noise && now > highest - 0.2 * noise;
        is_rising || time.standings[at].age > span
    };
    let above: Vec<usize> = basin.used(|gauge| gauge.is_above()).collect();
    if above.is_empty() {
        return match time.has_rain {
            true => lagged.rain_mm().last().is_some_and(|rain| *rain > 0.0),
            false => rises(basin.target_index()),
        };
    }
    let water = |at: usize| basin.drivers[at].size(lagged.gauge(at, 0));
    let routed = basin.routable();
    let all: f64 = routed.iter().map(|&at| water(at)).sum();
    let rising = routed.iter().filter(|&&at| rises(at));
    let is_further_up = |&at: &usize| !routed.contains(&at) && rises(at);
    rising.map(|&at| water(at)).sum::<f64>() > LEAST_SHARE * all || above.iter().any(is_further_up)
}
