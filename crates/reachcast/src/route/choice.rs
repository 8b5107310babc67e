//! The model that a name, the options and the record ask for.

use reachcast_gauges::FlowUnit;
use reachcast_models::plumbing::{Scales, lookup};
use reachcast_models::{Initial, Kind, Model};

use super::options::Options;
use super::storage_table;
use crate::data::{Reach, Role};
use crate::text::four_digits;
use crate::{Error, Mode, ModelChoice, ModelFile, Setting};

/// The model that `--model` names: a file, or a kind whose parameters are all in `set`.
///
/// `reference_flow` and `base_flow` may be left out: they are the reach's mean and first inflow.
/// A `reservoir` comes from [`read_storage_table`](super::read_storage_table) instead.
///
/// # Errors
/// [`Error::Usage`] for an unknown model or a missing, unknown or impossible parameter, and as
/// [`ModelFile::load`].
pub fn model_for(reach: &Reach, model: &str, set: &[Setting]) -> Result<ModelFile, Error> {
    match ModelChoice::parse(model)? {
        ModelChoice::File(path) => ModelFile::load(path),
        ModelChoice::Kind(kind) if kind == Kind::RUNOFF => super::runoff::from_settings(reach, set),
        ModelChoice::Kind(kind) if kind.needs_table() => Err(Error::usage(
            "table",
            "a reservoir needs its table of storage and flow, or of stage, area and flow",
        )),
        ModelChoice::Kind(kind) if !kind.is_tabulated() => from_settings(reach, kind, set),
        _ => Err(Error::usage(
            "model",
            format!(
                "`{model}` must be fitted first: run calibrate -o reach.json, then give --model reach.json"
            ),
        )),
    }
}

/// As [`model_for`], with the table of the options.
pub(super) fn named(reach: &Reach, model: &str, options: &Options) -> Result<ModelFile, Error> {
    let Some(path) = &options.table else {
        return model_for(reach, model, &options.set);
    };
    if !model.parse().is_ok_and(Kind::needs_table) {
        return Err(stray_table());
    }
    let (table, has_unit) = storage_table::read(path, &options.read.settings()?)?;
    let mut file = ModelFile::from(Model::reservoir(&table, &[])?);
    if !has_unit && reach.unit() != FlowUnit::default() {
        file.assumptions.push(format!(
            "{} states no unit of flow, and is taken to be in m3/s, though the inflow is in {}",
            path.display(),
            reach.unit()
        ));
    }
    Ok(file)
}

pub(super) fn stray_table() -> Error {
    Error::usage(
        "table",
        "is for --model reservoir, or for the unit hydrograph of --model storm",
    )
}

fn from_settings(reach: &Reach, kind: Kind, set: &[Setting]) -> Result<ModelFile, Error> {
    if let (Some(level), []) = (reach.with_role(Role::UpstreamLevel).next(), reach.inflows()) {
        let reason = format!(
            "`{}` is a level, which only a model with its rating can route; run calibrate -o reach.json on the levels of both ends, then give --model reach.json",
            level.header()
        );
        return Err(Error::data(reach.name(), reason));
    }
    let names = Vec::from_iter(reach.inflows().iter().map(|flow| flow.name().to_owned()));
    // Only some nonlinear models have settings, and a long record is spared the copy.
    let has_settings = !kind.is_linear() && !kind.is_surveyed();
    let scales = reach.inflows().iter().filter(|_| has_settings).map(|flow| {
        let known = Vec::from_iter(flow.m3s().iter().copied().filter(|flow| !flow.is_nan()));
        Scales::of(&[&known], reach.axis().step_hours())
    });
    let (scales, given) = (Vec::from_iter(scales), Setting::values(set, "set")?);
    let model = Model::from_names(kind, names.clone(), &given, Some(&scales), Vec::new());
    let mut file = ModelFile::from(model.map_err(|cause| Error::usage("set", cause))?);

    let has_reference = kind
        .parameter_names(1)
        .iter()
        .any(|name| name == "reference_flow");
    let open = names
        .iter()
        .zip(&scales)
        .find(|(name, _)| lookup(&given, name, "reference_flow").is_none());
    if let Some((_, scales)) = open.filter(|_| has_reference) {
        file.assumptions.push(format!(
            "no reference_flow is set, so k_hours holds at the mean inflow, {} m3/s, and the peak depends on the length of the record; set the flow at which k_hours was found",
            four_digits(scales.flow())
        ));
    }
    Ok(file)
}

/// The model as the options and the record have it run. Anything but a plain run is stated.
pub(super) fn as_asked(
    reach: &Reach,
    model: &ModelFile,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<ModelFile, Error> {
    let (mut file, run, kind) = (model.clone(), &options.run, model.model.kind());
    let changed = file.model.with(&Setting::values(&options.set, "set")?);
    file.model = changed.map_err(|cause| Error::usage("set", cause))?;
    warnings.append(&mut file.assumptions);
    warnings.extend(Setting::unit_warning(&options.set, reach.unit()));
    file.sampling = run.sampling.unwrap_or(file.sampling);
    file.initial = run.initial.unwrap_or(file.initial);
    let gauged = reach.target().is_some_and(|target| target.is_read());
    if run.free_run || !gauged {
        file.mode = Mode::FreeRun;
    }
    if file.initial.needs_outflow() && !gauged && run.initial.is_none() {
        warnings.push(format!(
            "there is no outflow for the `{}` start, so the reach starts steady",
            file.initial
        ));
        file.initial = Initial::Steady;
    }
    crate::simulate::check_mode(
        kind,
        file.mode,
        file.initial,
        file.model.inflows().len().max(reach.inflows().len()),
    )?;
    if file.mode == Mode::OneStep {
        warnings.push(format!("{kind} runs one step ahead from the observed outflow; --free-run routes the inflow alone"));
    } else if file.initial == Initial::Empty && kind.needs_table() {
        if (file.model.parameters().iter()).any(|(name, _)| name.starts_with("initial_")) {
            return Err(Error::usage(
                "initial",
                "a reservoir cannot start both empty and at a level that is set",
            ));
        }
    } else if file.initial == Initial::Empty {
        warnings.push(
            "the reach starts empty, so the first outflows are too low unless it was dry"
                .to_owned(),
        );
    }
    warnings.extend(step_warning(&file, reach.axis().step_hours()));
    Ok(file)
}

pub(super) fn step_warning(file: &ModelFile, step_hours: f64) -> Option<String> {
    let kind = file.model.kind();
    let matters = kind.runs_one_step() || (kind.is_textbook() && !kind.is_surveyed());
    let fitted = file
        .step_hours
        .filter(|&fitted| matters && fitted != step_hours)?;
    let [fitted, now] = [fitted, step_hours].map(four_digits);
    Some(format!(
        "{kind} was fitted at a step of {fitted} h and responds differently at this record's {now} h"
    ))
}
