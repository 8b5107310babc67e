//! Fitting a reach of which some gauges measure levels.

use reachcast_calibrate::{self as fitting, Calibration, Objective};

use super::Method;
use super::recipe::{Found, Recipe, Sample, blame_settings};
use crate::data::Gauge;
use crate::{Error, GaugeRating, Watch};

/// Refuses the options that make no sense without measured flows.
pub(super) fn check(recipe: &Recipe) -> Result<(), Error> {
    let (kind, method) = (recipe.kind, recipe.method());
    let (option, reason) = if kind.is_tabulated() || kind.is_surveyed() {
        (
            "model",
            format!(
                "{kind} needs flows, and cannot be fitted to levels; use a cascade such as dlcm"
            ),
        )
    } else if Method::only_model(method).is_some() {
        (
            "method",
            format!("{method} needs flows; levels are fitted by a search"),
        )
    } else if recipe.options.objective == Some(Objective::Kge) {
        (
            "objective",
            "kge depends on where a gauge's zero lies; fit levels by rmse or nse".to_owned(),
        )
    } else {
        return Ok(());
    };
    Err(Error::usage(option, reason))
}

/// `calibration` is that of the model alone.
pub(super) fn fit(
    calibration: &Calibration,
    sample: &Sample,
    watch: Watch,
) -> Result<Found, Error> {
    let flood = sample.floods[0];
    let is_level: Vec<bool> = flood.gauges.iter().copied().map(Gauge::is_level).collect();
    let fit = calibration.fit_levels(&sample.records(), &is_level, watch);
    let fit = fit.map_err(|cause| match cause {
        fitting::Error::SteadyLevel { gauge, .. } => {
            let header = flood.gauges[gauge].header();
            let reason = format!("`{header}` never changes, so no rating can be fitted to it");
            Error::data(flood.reach.name(), reason)
        }
        other => blame_settings(other),
    })?;
    let ratings = flood.gauges.iter().zip(fit.ratings()).enumerate();
    let ratings = ratings.filter_map(|(at, (gauge, rating))| {
        Some(GaugeRating {
            gauge: gauge.header().to_owned(),
            inflow: sample.inflows.get(at).cloned(),
            unit: gauge.unit(),
            rating: (*rating)?,
        })
    });
    Ok(Found {
        ratings: ratings.collect(),
        evaluations: fit.evaluations(),
        warnings: fit.warnings().to_vec(),
        ..Found::solved(fit.model().clone(), fit.fitted_parameters())
    })
}
