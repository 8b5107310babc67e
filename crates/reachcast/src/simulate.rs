//! One model on one record, gaps and all.

use reachcast_gauges::Span;
use reachcast_models::{Initial, Kind, Model, Named, Router, Sampling};

use crate::data::Reach;
use crate::gaps::Filled;
use crate::text::four_digits;
use crate::{Error, Mode, ModelFile};

/// How a model is run. What is left open comes from the model file, or else is the default.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct RunOptions {
    /// Inflow between samples: linear (default), or pulse for a value that holds until the next
    #[cfg_attr(feature = "frontends", arg(long, value_name = "HOW"))]
    pub sampling: Option<Sampling>,
    /// The reach at the first time: steady (default), empty, observed, observability or derivatives
    #[cfg_attr(feature = "frontends", arg(long, value_name = "STATE"))]
    pub initial: Option<Initial>,
    /// Feed dgnm and hdgnm their own outflow instead of the observed one
    #[cfg_attr(feature = "frontends", arg(long))]
    pub free_run: bool,
    /// Longest inflow gap to interpolate (default: 6h, or one step if that is longer)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub max_gap: Option<Span>,
}

/// What a model makes of a record.
pub(crate) struct Simulation {
    /// In m³/s at every time of the record; NaN where it cannot be known.
    pub(crate) routed: Vec<f64>,
    pub(crate) diagnostics: Named,
    pub(crate) warnings: Vec<String>,
}

/// The observed outflow that the run reads, over the span of the inflows.
fn observed<'a>(file: &ModelFile, reach: &'a Reach, filled: &Filled) -> Result<&'a [f64], Error> {
    if file.mode == Mode::OneStep || file.initial.needs_outflow() {
        return Ok(&reach.required_outflow()?.m3s()[filled.span.clone()]);
    }
    Ok(&[])
}

/// The outflow of `model`, run in the way of `file`, with long gaps bridged like the short ones.
pub(crate) fn outflow(
    model: &Model,
    file: &ModelFile,
    reach: &Reach,
    filled: &Filled,
) -> Result<Vec<f64>, Error> {
    let router = model.router(reach.axis().step_hours(), file.sampling)?;
    run(&router, file, reach, filled)
}

fn run(
    router: &Router,
    file: &ModelFile,
    reach: &Reach,
    filled: &Filled,
) -> Result<Vec<f64>, Error> {
    let (span, observed) = (filled.span.clone(), observed(file, reach, filled)?);
    let inflows = filled.before(span.end);
    let mut routed = vec![0.0; reach.axis().len()];
    let outcome = match (file.mode, &inflows[..]) {
        (Mode::FreeRun, _) => {
            router.route_into(file.initial, &inflows, observed, &mut routed[span.clone()])
        }
        (Mode::OneStep, [inflow, ..]) => router
            .one_step(inflow, observed)
            .map(|ahead| routed[span.clone()].copy_from_slice(&ahead)),
        (Mode::OneStep, []) => Ok(()),
    };
    outcome.map_err(|cause| locate(cause, reach, span.start))?;
    Ok(routed)
}

pub(crate) fn simulate(
    file: &ModelFile,
    reach: &Reach,
    filled: &Filled,
) -> Result<Simulation, Error> {
    let (axis, span) = (reach.axis(), filled.span.clone());
    let router = file.model.router(axis.step_hours(), file.sampling)?;
    let (inflows, observed) = (filled.before(span.end), observed(file, reach, filled)?);
    let mut routed = run(&router, file, reach, filled)?;
    let memory = memory_steps(file, &router, filled);
    for unknown in filled
        .unknown(&memory)
        .chain([0..span.start, span.end..axis.len()])
    {
        routed[unknown].fill(f64::NAN);
    }

    let mut warnings = router.warnings(file.initial, &inflows, observed);
    if let Some(first) = routed.iter().position(|&flow| flow < 0.0)
        && inflows
            .iter()
            .all(|inflow| inflow.iter().all(|&flow| flow >= 0.0))
    {
        let (lowest, highest) = routed.iter().fold((0.0, 0.0), |(low, high), flow| {
            (flow.min(low), flow.max(high))
        });
        if lowest < -1e-12 * highest {
            let (lowest, time) = (
                four_digits(lowest / reach.unit().to_m3s()),
                axis.label(first as i64),
            );
            warnings.push(format!("the routed flow is negative, first at {time} and down to {lowest} {}; it is not clipped, which would add water", reach.unit()));
        }
    }
    Ok(Simulation {
        routed,
        diagnostics: router.diagnostics(&inflows),
        warnings,
    })
}

/// Names a bad inflow by its time, not by its place among the steps from `first`.
pub(crate) fn locate(cause: reachcast_models::Error, reach: &Reach, first: usize) -> Error {
    match cause {
        reachcast_models::Error::NegativeInflow { inflow, index, .. } => {
            let time = reach.axis().label((first + index) as i64);
            Error::data(
                reach.name(),
                format!(
                    "`{inflow}` is negative at {time}, which only a linear model such as dlcm can route"
                ),
            )
        }
        cause => cause.into(),
    }
}

/// For each inflow, the steps for which a long gap in it spoils the outflow.
pub(crate) fn memory_steps(file: &ModelFile, router: &Router, filled: &Filled) -> Vec<usize> {
    let memory = |(index, channel): (usize, &reachcast_models::plumbing::Channel)| {
        let gaps = filled.long_gaps.iter().filter(|gap| gap.inflow == index);
        let flows = gaps.map(|gap| filled.inflows[index][gap.steps.end]);
        // Where speed changes with flow, either end of the range may be the slower.
        let extremes = [flows.clone().reduce(f64::min), flows.reduce(f64::max)];
        let steps = |flow| match file.mode {
            Mode::OneStep => channel.delay_steps() + 2,
            Mode::FreeRun => channel.memory_steps(flow, filled.span.len()),
        };
        extremes.into_iter().flatten().map(steps).max().unwrap_or(0)
    };
    router.channels().iter().enumerate().map(memory).collect()
}

/// Refuses what a one-step run cannot be combined with.
pub(crate) fn check_mode(
    kind: Kind,
    mode: Mode,
    initial: Initial,
    inflows: usize,
) -> Result<(), Error> {
    let refusal = match (mode, initial) {
        (Mode::FreeRun, _) => return Ok(()),
        _ if inflows > 1 => "run one step ahead with several inflows; add --free-run",
        (_, Initial::Empty) => {
            "start empty when it runs one step ahead from observed outflow; add --free-run"
        }
        _ => return Ok(()),
    };
    Err(kind.unsupported(refusal).into())
}
