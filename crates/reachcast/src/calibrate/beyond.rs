//! How far a fitted model can be trusted on floods that it has not seen.

use reachcast_calibrate::Uncertainty;
use reachcast_models::{Model, Named};
use reachcast_statespace::simd::extremes;

use super::{Calibrated, Floods};
use crate::simulate::outflow;
use crate::{Mode, ModelFile};

/// A model that is chosen for the user must hold for floods this many times those of its record.
const LARGER: f64 = 2.0;
/// An outflow beyond the range of its inflow by this share of the highest has broken down.
const OVERSHOOT: f64 = 0.05;

/// The highest of each inflow over the steps that are fitted, in m³/s.
pub(super) fn fitted_peaks(floods: &Floods) -> Named {
    let peak = |(place, name): (usize, &String)| {
        let inflows = floods
            .all
            .iter()
            .map(|flood| flood.filled.before(flood.fitted.end)[place]);
        (
            name.clone(),
            inflows.map(|inflow| extremes(inflow).1).fold(0.0, f64::max),
        )
    };
    floods.inflows.iter().enumerate().map(peak).collect()
}

/// What the band of a routed flood needs. Only a search for a free run says enough for one.
pub(super) fn uncertainty(fit: &Calibrated, floods: &Floods) -> Option<Uncertainty> {
    let fitted = Vec::from_iter(fit.standard_errors.iter().map(|(name, _)| name));
    if fit.mode != Mode::FreeRun
        || fit.file.catchment.is_some()
        || fitted.len() != fit.fitted_parameters
    {
        return None;
    }
    let mut observed = Vec::new();
    for (flood, series) in floods.all.iter().zip(&fit.series) {
        let scored = |row: usize| {
            if series.routed_m3s[row].is_nan() {
                f64::NAN
            } else {
                flood.observed[row]
            }
        };
        observed.extend(flood.fitted.clone().map(scored));
    }
    let run = |model: &Model| {
        let mut routed = Vec::with_capacity(observed.len());
        for flood in &floods.all {
            routed.extend(
                &outflow(model, &fit.file, flood.reach, &flood.filled).ok()?[flood.fitted.clone()],
            );
        }
        Some(routed)
    };
    Uncertainty::estimate(&fit.file.model, &fitted, &observed, &run)
}

/// Why a model is not one to choose: it is invalid on its record, or on larger or smaller flows.
pub(crate) fn flaw(file: &ModelFile, floods: &Floods) -> Option<String> {
    let (model, floods) = (&file.model, floods.as_routed_by(file).ok()?);
    let on = |flood: &super::floods::Flood, factor: f64| {
        let scaled = flood.filled.before(usize::MAX).into_iter();
        let scaled = Vec::from_iter(
            scaled.map(|inflow| Vec::from_iter(inflow.iter().map(|flow| factor * flow))),
        );
        let inflows = Vec::from_iter(scaled.iter().map(Vec::as_slice));
        let router = model.router(flood.step_hours(), file.sampling).ok()?;
        let observed = &flood.observed[flood.filled.span.clone()];
        if let Some(warning) = router.warnings(file.initial, &inflows, observed).pop() {
            return Some(warning);
        }
        let routed = match router.route(&inflows) {
            Ok(routed) => routed,
            Err(cause) => return Some(cause.to_string()),
        };
        let (mut floor, mut ceiling) = (model.offset().min(0.0), model.offset().max(0.0));
        for (branch, inflow) in model.branches().iter().zip(&inflows) {
            let (lowest, highest) = extremes(inflow);
            (floor, ceiling) = (
                floor + branch.gain * lowest,
                ceiling + branch.gain * highest,
            );
        }
        let (lowest, highest) = extremes(&routed);
        ((floor - lowest).max(highest - ceiling) > OVERSHOOT * (ceiling - floor))
            .then(|| "its outflow swings beyond the range of its inflow".to_owned())
    };
    let at = |factor: f64| floods.all.iter().find_map(|flood| on(flood, factor));
    let scaled = |factor: f64| Some(format!("on flows {factor} times as large, {}", at(factor)?));
    at(1.0)
        .or_else(|| scaled(LARGER))
        .or_else(|| scaled(1.0 / LARGER))
}
