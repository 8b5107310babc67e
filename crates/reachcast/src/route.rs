//! Routing a record's inflow through a model.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::{models::Model, route};
//!
//! let inflows = vec![("inflow".to_owned(), vec![10.0, 10.0, f64::NAN, 10.0])];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 4)?, inflows, None, FlowUnit::default())?;
//! let routed = route::run(&reach, &Model::dlcm(2.0, 3.0)?.into(), &route::Options::default())?;
//! assert!((routed.routed()[3] - 10.0).abs() < 1e-12);
//! assert!(routed.warnings[0].contains("interpolation"));
//! # Ok::<(), reachcast::Error>(())
//! ```

mod headers;
mod storage_table;

use reachcast_gauges::{Span, Table, may_be_code};
use reachcast_models::plumbing::Scales;
use reachcast_models::{Initial, Kind, Model, Named};
use reachcast_statespace::simd::extremes;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

pub use self::storage_table::read_storage_table;
use crate::data::{Reach, ReadOptions};
use crate::forecast::LevelOptions;
use crate::gaps::Filled;
use crate::simulate::simulate;
use crate::text::four_digits;
use crate::{Error, Mode, ModelChoice, ModelFile, RunOptions, Setting};

const ROUTED: &str = "routed";

/// How to route.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// A parameter, such as k_hours=3.5; overrides the model file; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=VALUE"))]
    pub set: Vec<Setting>,
    /// How the model is run.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub run: RunOptions,
    /// Where water levels come from, if they are wanted.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub levels: LevelOptions,
    /// How to read the rating file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub read: ReadOptions,
}

/// A routed record.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Routed {
    /// The kind of model.
    pub model: Kind,
    /// Whether the run saw the observed outflow.
    pub mode: Mode,
    /// How the reach began.
    pub initial: Initial,
    /// The model's parameters; flows among them are in m³/s.
    pub parameters: Named,
    /// The figures that the model's paper asks for.
    pub diagnostics: Named,
    /// The unit of the series.
    pub unit: String,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The time, the inflows, the outflow if it was given, `routed` and any `stage`. NaN is a missing value.
    #[serde(flatten, serialize_with = "as_columns")]
    pub table: Table,
}

impl Routed {
    /// The routed flow in [`unit`](Self::unit); NaN where a gap in the inflow leaves it unknown.
    pub fn routed(&self) -> &[f64] {
        self.table
            .column(ROUTED)
            .map_or(&[], |column| column.values())
    }
}

/// A table as `time` and one list for each column, with null for a missing value.
pub(crate) fn as_columns<S: Serializer>(table: &Table, serializer: S) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(None)?;
    let times: Vec<String> = (0..table.axis().len())
        .map(|index| table.axis().label(index as i64))
        .collect();
    map.serialize_entry("time", &times)?;
    for column in table.columns() {
        map.serialize_entry(column.name(), column.values())?;
    }
    map.end()
}

/// The model that `--model` names: a file, or a kind whose parameters are all in `set`.
///
/// `reference_flow` and `base_flow` may be left out: they are the reach's mean and first inflow.
///
/// # Errors
/// [`Error::Usage`] for an unknown model or a missing, unknown or impossible parameter, and as
/// [`ModelFile::load`].
pub fn model_for(reach: &Reach, model: &str, set: &[Setting]) -> Result<ModelFile, Error> {
    match ModelChoice::parse(model)? {
        ModelChoice::File(path) => ModelFile::load(path),
        ModelChoice::Kind(kind) if !kind.is_tabulated() => {
            let names = reach
                .inflows()
                .iter()
                .map(|flow| flow.name().to_owned())
                .collect();
            let scales = reach.inflows().iter().map(|flow| {
                // Only the nonlinear models have settings, and a long record is spared the copy.
                let flows = if kind.is_linear() { &[] } else { flow.m3s() };
                let known: Vec<f64> = flows
                    .iter()
                    .copied()
                    .filter(|flow| !flow.is_nan())
                    .collect();
                Scales::of(&[&known], reach.axis().step_hours())
            });
            let scales: Vec<Scales> = scales.collect();
            let model = Model::from_names(
                kind,
                names,
                &Setting::values(set, "set")?,
                Some(&scales),
                Vec::new(),
            );
            Ok(model.map_err(|cause| Error::usage("set", cause))?.into())
        }
        _ => Err(Error::usage(
            "model",
            format!(
                "`{model}` must be fitted first: run calibrate -o reach.json, then give --model reach.json"
            ),
        )),
    }
}

/// Routes the reach's inflow.
///
/// # Errors
/// [`Error::Usage`] for a bad setting, [`Error::Data`] when the reach lacks the model's inflows or
/// an outflow that the start needs, and [`Error::Model`] when the model cannot run as asked.
pub fn run(reach: &Reach, model: &ModelFile, options: &Options) -> Result<Routed, Error> {
    let levels = options.levels.levels(&options.read.settings()?)?;
    let mut warnings = reach.warnings().to_vec();
    let file = as_asked(reach, model, options, &mut warnings)?;
    let filled = Filled::new(reach, file.model.inflows(), options.run.max_gap)?;
    let simulation = simulate(&file, reach, &filled)?;
    warnings.extend(filled.warnings.into_iter().chain(simulation.warnings));
    let mut table = reach.table()?;
    let levels = levels.map(|levels| (levels, simulation.routed.clone()));
    table.push(reach.column(ROUTED, simulation.routed))?;
    if let Some((levels, routed_m3s)) = levels {
        levels.add_columns(&mut table, &routed_m3s, &mut warnings)?;
    }
    Ok(Routed {
        model: file.model.kind(),
        mode: file.mode,
        initial: file.initial,
        parameters: file.model.parameters(),
        diagnostics: simulation.diagnostics,
        unit: reach.unit().name().to_owned(),
        warnings,
        table,
    })
}

/// Routes `scenarios` inflows in m³/s, which lie side by side, straight into `routed`, without the
/// copies of [`run`]. Returns the warnings, or `None` if only [`run`] can deal with the case: a gap,
/// a suspect value, a fault, or a model that wants more than a steady start.
/// `router` is that of the file at `step_hours`, which a caller may keep.
#[doc(hidden)]
pub fn directly(
    file: &ModelFile,
    router: &reachcast_models::Router,
    step_hours: f64,
    scenarios: usize,
    inflows: &[f64],
    routed: &mut [f64],
) -> Option<Vec<String>> {
    let (model, step_hours) = (&file.model, Span::from_hours(step_hours).ok()?.hours());
    let is_plain = (file.mode, file.initial) == (Mode::FreeRun, Initial::Steady)
        && step_warning(file, step_hours).is_none()
        && (scenarios == 1 || !model.kind().is_surveyed());
    let (lowest, highest) = extremes(inflows);
    (is_plain && !inflows.is_empty() && lowest >= 0.0 && !may_be_code(highest)).then_some(())?;
    match scenarios {
        1 => router.route_into(Initial::Steady, &[inflows], &[], routed),
        _ => router.route_scenarios_steady(scenarios, &[inflows], routed),
    }
    .ok()?;
    let stays_positive = model.cascade(0).is_some() && !model.kind().runs_one_step();
    if !(stays_positive && model.offset() >= 0.0) && extremes(routed).0 < 0.0 {
        return None;
    }
    let warnings = router.warnings(Initial::Steady, &[inflows], &[]);
    // What is said of one series may not hold for several that are interleaved.
    (scenarios == 1 || warnings.is_empty()).then_some(warnings)
}

/// The model as the options and the record have it run. Anything but a plain run is stated.
fn as_asked(
    reach: &Reach,
    model: &ModelFile,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<ModelFile, Error> {
    let (mut file, run, kind) = (model.clone(), &options.run, model.model.kind());
    let changed = file.model.with(&Setting::values(&options.set, "set")?);
    file.model = changed.map_err(|cause| Error::usage("set", cause))?;
    file.sampling = run.sampling.unwrap_or(file.sampling);
    file.initial = run.initial.unwrap_or(file.initial);
    let gauged = reach
        .outflow()
        .is_some_and(|flow| flow.m3s().iter().any(|flow| !flow.is_nan()));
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
    crate::simulate::check_mode(kind, file.mode, file.initial, reach.inflows().len())?;
    if file.mode == Mode::OneStep {
        warnings.push(format!("{kind} runs one step ahead from the observed outflow; --free-run routes the inflow alone"));
    } else if file.initial == Initial::Empty {
        warnings.push(
            "the reach starts empty, so the first outflows are too low unless it was dry"
                .to_owned(),
        );
    }
    warnings.extend(step_warning(&file, reach.axis().step_hours()));
    Ok(file)
}

fn step_warning(file: &ModelFile, step_hours: f64) -> Option<String> {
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
