//! The nodes that take rain.

use reachcast_models::Named;
use serde::Serialize;

use super::options::Options;
use crate::data::{Gauge, Role};
use crate::network::River;
use crate::network::links::Way;
use crate::network::passage::Supply;
use crate::storms::StormModel;
use crate::{Error, Setting};

/// What became of the rain on a catchment. Its runoff and base flow are inflows of the river's balance.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Catchment {
    /// Its area.
    pub area_km2: f64,
    /// The depth that fell.
    pub rain_mm: f64,
    /// The depth that was not lost.
    pub excess_mm: f64,
    /// The volume that fell.
    pub rain_m3: f64,
    /// The volume that the ground took.
    pub loss_m3: f64,
    /// The direct runoff that has left it by the last row.
    pub runoff_m3: f64,
    /// What it gave besides.
    pub base_flow_m3: f64,
    /// As they were given.
    pub parameters: Named,
    /// The rain and the excess rain in the step that ends at each row.
    #[doc(hidden)]
    #[serde(skip)]
    pub hyetographs_mm: [Vec<f64>; 2],
    #[serde(skip)]
    pub(super) travel_time_hours: f64,
}

fn rain_at(river: &River, node: usize) -> Option<&Gauge> {
    let rain = river
        .beside(node)
        .iter()
        .find(|gauge| gauge.role() == Role::Rain);
    rain.filter(|_| river.links.way(node) == Way::Catchment)
}

/// The river starts at its first row, so a dry one goes before a first that has rain.
pub(super) fn rows_before(river: &River) -> usize {
    let mut rains = river.nodes().filter_map(|node| rain_at(river, node));
    usize::from(rains.any(|rain| rain.si().first().is_some_and(|&depth| depth > 0.0)))
}

/// The flow of each catchment, with so many dry rows `before` and `after` those of the river.
pub(super) fn runoff(
    river: &River,
    options: &Options,
    before: usize,
    after: usize,
) -> Result<(Vec<Supply>, Named<Catchment>), Error> {
    let (links, set) = (&river.links, Setting::values(&options.set, "set")?);
    let (mut supplies, mut catchments) = (Vec::new(), Vec::new());
    for node in river
        .nodes()
        .filter(|&node| links.way(node) == Way::Catchment)
    {
        let (name, given) = (
            links.node(node),
            links.given(node, &set, Way::Catchment, true),
        );
        let explained = |cause: Error| match cause {
            Error::Usage { reason, .. } => links.refuse(node, format_args!(": {reason}")),
            cause => cause,
        };
        let is_saved = |path: &&std::path::Path| path.extension().is_some_and(|it| it == "json");
        let model = match links.table(node).filter(is_saved) {
            Some(path) => StormModel::load(path),
            None => StormModel::ungauged(&given, links.table(node), &river.settings),
        };
        let model = model.map_err(explained)?;
        let (depths, mut warnings) = depths(river, node)?;
        let depths = [vec![0.0; before], depths, vec![0.0; after]].concat();
        let runoff = model
            .flows(&depths, river.axis.step_hours(), &given)
            .map_err(explained)?;
        warnings.extend(
            runoff
                .warnings
                .iter()
                .map(|text| format!("`{name}`: {text}")),
        );

        let area_km2 = given
            .iter()
            .find(|it| it.0 == "area_km2")
            .map_or(model.area_km2(), |it| it.1);
        let (rain_mm, excess_mm) = (
            depths.iter().sum::<f64>(),
            runoff.excess_mm.iter().sum::<f64>(),
        );
        let seconds = river.axis.step().seconds();
        let direct = runoff
            .flow_m3s
            .windows(2)
            .map(|it| 0.5 * (it[0] + it[1]) - runoff.base_flow_m3s);
        let catchment = Catchment {
            area_km2,
            rain_mm,
            excess_mm,
            rain_m3: 1e3 * area_km2 * rain_mm,
            loss_m3: 1e3 * area_km2 * (rain_mm - excess_mm),
            runoff_m3: seconds * direct.sum::<f64>(),
            base_flow_m3: seconds * runoff.base_flow_m3s * (depths.len() - 1) as f64,
            parameters: given.iter().copied().collect(),
            hyetographs_mm: [depths, runoff.excess_mm],
            travel_time_hours: model.response().travel_time_hours(),
        };
        catchments.push((name, catchment));
        supplies.push(Supply {
            node,
            flows: runoff.flow_m3s,
            first: 0,
            guessed: Vec::new(),
            warnings,
        });
    }
    Ok((supplies, catchments.into_iter().collect()))
}

/// The rain on a catchment. A storm may be shorter than the other series, but has no gap.
fn depths(river: &River, node: usize) -> Result<(Vec<f64>, Vec<String>), Error> {
    let name = river.links.node(node);
    let rain = rain_at(river, node).ok_or_else(|| {
        let reason = format!("there is no rain for the catchment `{name}`; add a column `rain_mm` for all, or `rain_mm_{name}`");
        Error::data(&river.name, reason)
    })?;
    let (depths, header) = (rain.si(), rain.header());
    let first = depths.iter().position(|depth| !depth.is_nan()).unwrap_or(0);
    let end = depths
        .iter()
        .rposition(|depth| !depth.is_nan())
        .map_or(1, |last| last + 1);
    if let Some(row) = (first..end).find(|&row| depths[row].is_nan() || depths[row] < 0.0) {
        let time = river.axis.label(row as i64);
        let reason = format!(
            "`{header}` is missing or below zero at {time}; give every step its depth, 0 if it was dry"
        );
        return Err(Error::data(&river.name, reason));
    }
    let warning = (end - first < depths.len()).then(|| {
        let [from, to] = [first, end - 1].map(|row| river.axis.label(row as i64));
        format!(
            "`{header}` has values only from {from} to {to}; the other steps are taken to be dry"
        )
    });
    let known = depths
        .iter()
        .map(|&depth| if depth.is_nan() { 0.0 } else { depth });
    Ok((known.collect(), Vec::from_iter(warning)))
}
