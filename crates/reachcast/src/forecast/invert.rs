//! Inferring inflow from outflow.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::forecast::invert;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::models::Model;
//!
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 9)?, Vec::new(), Some(vec![7.0; 9]), FlowUnit::default())?;
//! let found = invert::run(&reach, &Model::dlcm(2.0, 1.0)?.into(), &invert::Options::default())?;
//! assert!((found.inferred_inflow()[4] - 7.0).abs() < 1e-9);
//! # Ok::<(), reachcast::Error>(())
//! ```

use reachcast_forecast::{Record, infer_inflow};
use reachcast_gauges::{FlowUnit, Table};
use reachcast_models::{Kind, Sampling};
use serde::Serialize;

use crate::data::{Flow, Reach};
use crate::forecaster::explain;
use crate::{Error, ModelFile, Setting};

const INFERRED: &str = "inferred_inflow";

/// How to invert.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// A parameter, such as k_hours=3.5; overrides the model file; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME=VALUE"))]
    pub set: Vec<Setting>,
    /// What the inflow does between samples: linear or pulse (default: as the model file says)
    #[cfg_attr(feature = "frontends", arg(long))]
    pub sampling: Option<Sampling>,
    /// Which of several inflows to infer (default: the one that lacks most)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME"))]
    pub infer: Option<String>,
}

/// An inflow with its gaps filled from the outflow.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inverted {
    /// The kind of model.
    pub model: Kind,
    /// The name of the inflow.
    pub inflow: String,
    /// The number of its rows that were inferred.
    pub inferred: usize,
    /// The number that were read, and are unchanged.
    pub kept: usize,
    /// Waves of a shorter period than this are more than half smoothed away.
    pub smoothing_hours: f64,
    /// The weight of the inflow's squared second differences beside the outflow's squared errors.
    pub penalty: f64,
    /// The standard deviation of the outflow's noise that this implies.
    pub noise: f64,
    /// The unit of the series and of the noise.
    pub unit: FlowUnit,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The time, `outflow` and `inferred_inflow`.
    #[serde(flatten, serialize_with = "crate::route::as_columns")]
    pub table: Table,
}

impl Inverted {
    /// The inflow at every row, in [`unit`](Self::unit); NaN over a long gap of both gauges.
    pub fn inferred_inflow(&self) -> &[f64] {
        self.table
            .column(INFERRED)
            .map_or(&[], |column| column.values())
    }
}

/// As [`route::model_for`](crate::route::model_for), for a reach that may have no inflow.
///
/// # Errors
/// The same.
pub fn model_for(reach: &Reach, model: &str, set: &[Setting]) -> Result<ModelFile, Error> {
    if !reach.inflows().is_empty() {
        return crate::route::model_for(reach, model, set);
    }
    let stand_in = vec![(
        "inflow".to_owned(),
        reach.required_outflow()?.m3s().to_vec(),
    )];
    let reach = Reach::new(
        reach.name(),
        reach.axis().clone(),
        stand_in,
        None,
        FlowUnit::default(),
    )?;
    crate::route::model_for(&reach, model, set)
}

/// Fills the gaps of one inflow, which may be absent altogether, so that `model` gives the outflow.
///
/// # Errors
/// [`Error::Usage`] for a bad setting or name, [`Error::Data`] if the outflow or another inflow is
/// missing, and [`Error::Model`] if the model is not linear.
pub fn run(reach: &Reach, model: &ModelFile, options: &Options) -> Result<Inverted, Error> {
    let (outflow, rows, mut warnings) = (
        reach.required_outflow()?,
        reach.axis().len(),
        reach.warnings().to_vec(),
    );
    let sampling = options.sampling.unwrap_or(model.sampling());
    let model = model
        .model_of_flows()?
        .with(&Setting::values(&options.set, "set")?);
    let model = model.map_err(|cause| Error::usage("set", cause))?;
    let (names, absent) = (model.inflows(), vec![f64::NAN; rows]);
    let flows = matched(reach, names)?;
    let readings: Vec<&[f64]> = flows
        .iter()
        .map(|flow| flow.map_or(&*absent, Flow::m3s))
        .collect();
    let missing: Vec<usize> = readings
        .iter()
        .map(|flows| flows.iter().filter(|flow| flow.is_nan()).count())
        .collect();
    let chosen = match &options.infer {
        Some(name) => names
            .iter()
            .position(|known| known == name.trim_start_matches("inflow_")),
        None => (0..names.len()).rev().max_by_key(|&at| missing[at]),
    };
    let chosen = chosen.ok_or_else(|| {
        Error::usage(
            "infer",
            format!("the model's inflows are [{}]", names.join(", ")),
        )
    })?;
    for other in (0..names.len()).filter(|&at| at != chosen && missing[at] > 0) {
        warnings.push(format!(
            "`{}` lacks {} values too, which were interpolated",
            names[other], missing[other]
        ));
    }
    let record = Record::new(&readings, outflow.m3s())?;
    let found = infer_inflow(&model, reach.axis().step_hours(), sampling, &record, chosen)
        .map_err(|cause| match cause {
            reachcast_forecast::Error::TooFewReadings {
                gauge,
                found,
                needed,
                ..
            } => {
                let name = names.get(gauge).map_or("outflow", String::as_str);
                Error::data(
                    reach.name(),
                    format!(
                        "`{name}` has {found} readings, but inferring `{}` needs {needed}",
                        names[chosen]
                    ),
                )
            }
            other => explain(other),
        })?;
    if missing[chosen] == 0 {
        warnings.push("the inflow has no gap, so nothing was inferred; leave out its column to infer all of it".to_owned());
    }
    if found.unseen > 0 {
        warnings.push(format!("the outflow shows little or nothing of {} inferred values, such as the last ones; they continue their neighbours", found.unseen));
    }
    if found.empty > 0 {
        warnings.push(format!(
            "{} values are left empty: neither gauge was read for too long then to infer them",
            found.empty
        ));
    }
    if found.raised > 0 {
        warnings.push(format!("{} inferred values were below zero and were raised to it; the model may not suit this reach", found.raised));
    }
    let mut inferred = reach.column(INFERRED, found.inflow).into_values();
    // A reading keeps every digit that it came with.
    let originals = flows[chosen].map(|flow| flow.original().in_unit(reach.unit()).into_values());
    let pairs = inferred.iter_mut().zip(originals.unwrap_or_default());
    pairs
        .filter(|(_, read)| !read.is_nan())
        .for_each(|(flow, read)| *flow = read);
    let mut table = Table::new(reach.axis().clone());
    table.push(outflow.original().clone())?;
    table.push(reachcast_gauges::Column::new(INFERRED, inferred).with_unit(reach.unit()))?;
    Ok(Inverted {
        model: model.kind(),
        inflow: names[chosen].clone(),
        inferred: missing[chosen] - found.empty,
        kept: rows - missing[chosen],
        smoothing_hours: found.shortest_period_hours,
        penalty: found.penalty,
        noise: found.noise / reach.unit().to_m3s(),
        unit: reach.unit(),
        warnings,
        table,
    })
}

/// The reach's flow for each of a model's inflows, where it has one.
fn matched<'a>(reach: &'a Reach, names: &[String]) -> Result<Vec<Option<&'a Flow>>, Error> {
    let is_there = |name: &&String| {
        reach
            .inflows()
            .iter()
            .any(|flow| names.len() == 1 || flow.name().eq_ignore_ascii_case(name))
    };
    let present: Vec<String> = names.iter().filter(is_there).cloned().collect();
    let wanted = if present.len() == reach.inflows().len() {
        &present
    } else {
        names
    };
    let mut found = crate::gaps::in_order(reach, wanted)?.into_iter();
    Ok(names
        .iter()
        .map(|name| wanted.contains(name).then(|| found.next()).flatten())
        .collect())
}
