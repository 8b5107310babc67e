//! A model between ratings: levels become flows, are routed, and become levels again.

use std::borrow::Cow;

use reachcast_gauges::FlowUnit;
use reachcast_models::{Kind, Model};

use crate::data::{Gauge, Reach, Role};
use crate::gaps::{Filled, upstream_in_order};
use crate::simulate::{self, Simulation};
use crate::text::four_digits;
use crate::{Error, GaugeRating, ModelFile};

/// A level further beyond the fitted ones than this share of their range is an extrapolation.
const BEYOND: f64 = 0.1;

/// The rating of a gauge that is the model's `inflow`, or its target. Refuses a level that has none,
/// and a flow that has one.
fn rating_of<'a>(
    file: &'a ModelFile,
    reach: &Reach,
    gauge: &Gauge,
    inflow: Option<&str>,
) -> Result<Option<&'a GaugeRating>, Error> {
    let reason = match (file.rating(inflow), gauge.is_level()) {
        (None, true) => {
            "is a level, and this model routes flows; calibrate on the levels to get one that has their ratings"
        }
        (Some(_), false) => {
            "is a flow, but this model was fitted on levels there; if it is a level, give --quantity level"
        }
        (rating, _) => return Ok(rating),
    };
    Err(Error::data(
        reach.name(),
        format!("`{}` {reason}", gauge.header()),
    ))
}

/// The gauges upstream that `filled` holds, as the flows that the model routes.
pub(crate) fn inflows<'f, 'a>(
    file: &ModelFile,
    reach: &Reach,
    filled: &'f Filled<'a>,
) -> Result<Cow<'f, Filled<'a>>, Error> {
    let (names, mut flows) = (file.model.inflows(), Cow::Borrowed(filled));
    if file.ratings.is_empty() {
        return Ok(flows);
    }
    for (at, gauge) in upstream_in_order(reach, names)?.into_iter().enumerate() {
        if let Some(GaugeRating { rating, .. }) = rating_of(file, reach, gauge, Some(&names[at]))? {
            let levels = filled.inflows[at].iter();
            flows.to_mut().inflows[at] = levels.map(|level| rating.flow(*level)).collect();
        }
    }
    Ok(flows)
}

/// As [`simulate::simulate`], on gauges of flow or of level, and with any catchment. The result is in metres if the model
/// was fitted to levels at the end of the reach.
pub(crate) fn simulate(
    file: &ModelFile,
    reach: &Reach,
    filled: &Filled,
) -> Result<Simulation, Error> {
    if file.model.kind() == Kind::RUNOFF {
        return Ok(crate::runoff::run(file, reach, filled)?.simulation);
    }
    if file.ratings.is_empty() {
        return simulate::simulate(file, reach, filled);
    }
    let flows = inflows(file, reach, filled)?;
    let outflow = |target: &Gauge| {
        let Some(GaugeRating { rating, .. }) = rating_of(file, reach, target, None)? else {
            return Ok::<_, Error>(target.clone());
        };
        let flows = target.si().iter().map(|level| rating.flow(*level));
        Ok(Gauge::new(
            Role::Target,
            "",
            FlowUnit::default(),
            flows.collect(),
        ))
    };
    let on_flows = reach.with_gauges(reach.target().map(outflow).transpose()?);
    let mut run = simulate::simulate(file, &on_flows, &flows)?;
    if let Some(GaugeRating { rating, .. }) = file.rating(None) {
        run.routed.iter_mut().for_each(|it| *it = rating.level(*it));
    }
    Ok(run)
}

/// The mean travel time of all the water in `floods`, each of which has the model's inflows.
pub(crate) fn travel_hours(model: &Model, floods: &[Vec<&[f64]>]) -> f64 {
    let volume = |index: usize| {
        let flows = floods.iter().flat_map(|inflows| inflows[index]);
        model.branches()[index].gain * flows.map(|flow| flow.abs()).sum::<f64>()
    };
    let hours = model.travel_times_hours();
    let volumes: Vec<f64> = (0..hours.len()).map(volume).collect();
    let total: f64 = volumes.iter().sum();
    let share = |volume: &f64| {
        if total > 0.0 {
            volume / total
        } else {
            1.0 / volumes.len() as f64
        }
    };
    volumes
        .iter()
        .zip(&hours)
        .map(|(volume, hours)| share(volume) * hours)
        .sum()
}

/// A warning for each level upstream that leaves the range which its rating was fitted on.
pub(crate) fn extrapolations(file: &ModelFile, reach: &Reach) -> Result<Vec<String>, Error> {
    if file.ratings.is_empty() {
        return Ok(Vec::new());
    }
    let names = file.model.inflows();
    let warning = |(name, gauge): (&String, &Gauge)| {
        let [low, high] = file.rating(Some(name))?.rating.fitted_m();
        let beyond = |level: &f64| (low - level).max(level - high);
        let read = gauge.si().iter().copied().filter(|level| !level.is_nan());
        let furthest = read.max_by(|a, b| beyond(a).total_cmp(&beyond(b)))?;
        let [shown, from, to] = [furthest, low, high].map(|it| four_digits(gauge.to_own(it)));
        (beyond(&furthest) > BEYOND * (high - low)).then(|| format!(
            "`{}` reaches {shown} {}, but its rating was fitted on levels from {from} to {to}; check its unit and its zero, and trust the result less",
            gauge.header(),
            gauge.unit()
        ))
    };
    let gauges = upstream_in_order(reach, names)?;
    Ok(names.iter().zip(gauges).filter_map(warning).collect())
}
