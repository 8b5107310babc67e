//! A Volterra model of the storms.

use reachcast_calibrate::storms::Event;
use reachcast_calibrate::volterra::{FiveSteps, Observations};
use reachcast_gauges::FlowUnit;
use reachcast_models::{Initial, Kind, Model, Sampling};

use super::design_flood::{as_pulses, direct_runoff};
use super::trial::Trial;
use super::{Estimate, KernelOptions, Method, VolterraFit, kernels_of};
use crate::{Error, Watch};

pub(super) struct Outcome {
    pub method: Method,
    pub fit: VolterraFit,
    pub model: Model,
    pub warnings: Vec<String>,
}

pub(super) fn fit(
    kind: Kind,
    trial: &Trial,
    options: &KernelOptions,
    unit: FlowUnit,
    watch: Watch,
) -> Result<Outcome, Error> {
    let step = trial.events[0].step_hours();
    if let Some(other) = trial
        .chosen
        .iter()
        .find(|one| one.record.axis.step_hours() != step)
    {
        let reason = format!(
            "its step differs from the first storm's, but {} needs one for all; give --step",
            kind.name()
        );
        return Err(Error::data(&other.record.name, reason));
    }
    let record = |event: &Event| {
        (
            as_pulses(event.input()),
            [&[f64::NAN], event.output()].concat(),
        )
    };
    let records: Vec<_> = trial.events.iter().map(record).collect();
    let none = Observations::new(step, Sampling::Pulse).starting_empty();
    let fitted = records[..trial.fitted].iter();
    let data = fitted.fold(none, |data, (inflow, outflow)| {
        data.record(&[inflow], outflow)
    });
    let (model, diagnostics, mut warnings) = if kind.is_tabulated() {
        let found = options.identify(kind, &data, &["inflow"], unit, watch)?;
        (found.model, Some(found.diagnostics), found.warnings)
    } else {
        (FiveSteps::new().fit(&data, watch)?.model, None, Vec::new())
    };

    let kernels = kernels_of(&model, step, Sampling::Pulse)?.swap_remove(0);
    let parameters = model.parameters();
    let estimate = Estimate {
        lag_hours: Some(lag_hours(&model, step)),
        ..Estimate::named(parameters.iter().map(|(name, value)| (name, *value)))
    };
    let joint = trial.fit(estimate, |event| direct_runoff(&model, event.input(), step))?;
    let router = model.router(step, Sampling::Pulse)?;
    let all: Vec<f64> = records
        .iter()
        .flat_map(|(inflow, _)| inflow)
        .copied()
        .collect();
    warnings.extend(router.warnings(Initial::Steady, &[&all], &[]));
    let negative = joint
        .simulated
        .iter()
        .filter_map(|flows| super::design_flood::dips(flows));
    if let Some(lowest) = negative.clone().reduce(f64::min) {
        warnings.push(format!(
            "{} gives negative direct runoff in {} of the storms, down to {} {unit}",
            kind.name(),
            negative.count(),
            crate::text::four_digits(lowest)
        ));
    }
    Ok(Outcome {
        method: Method {
            method: kind.name().to_owned(),
            joint,
            mean: None,
            storms: Vec::new(),
        },
        fit: VolterraFit {
            diagnostics,
            conditions: router.diagnostics(&[&all]),
            kernels,
        },
        model,
        warnings,
    })
}

/// From the middle of a block of rain. Ordinates count from its start.
fn lag_hours(model: &Model, step: f64) -> f64 {
    let late = if model.kind().is_tabulated() {
        0.5
    } else {
        0.0
    };
    model.travel_time_hours() - late * step
}
