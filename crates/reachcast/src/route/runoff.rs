//! `route` with a runoff model: a record's rain, and any inflows, to the flow at its gauge.

use reachcast_gauges::{Column, Table};
use reachcast_models::{Initial, Kind};

use super::columns::{EXTRAPOLATED, ROUTED};
use super::options::Options;
use super::routed::{Drawn, Routed, extrapolations, total_inflow};
use super::summary::Summary;
use crate::data::{Gauge, Reach, Role};
use crate::gaps::Filled;
use crate::runoff::{self, Drivers, Run};
use crate::text::four_digits;
use crate::{Error, ModelFile, Setting};

/// `--drain` adds no more dry weather than this: by then only the slow store still flows.
const LONGEST_DRAIN_DAYS: f64 = 30.0;
/// The flood has passed when the flow is within this share of its height of where it ends up.
const PASSED: f64 = 0.01;
/// In a shorter record, the stores that it starts from show in much of the flow.
const SHORT_DAYS: f64 = 90.0;

/// The model of `--model runoff`, whose parameters are all in `set`.
pub(super) fn from_settings(reach: &Reach, set: &[Setting]) -> Result<ModelFile, Error> {
    let inflows = Vec::from_iter(reach.inflows().iter().map(|flow| flow.name()));
    let gauges = Drivers::of(reach)?
        .rain
        .into_iter()
        .map(|it| it.header().to_owned());
    ModelFile::of_runoff(&inflows, gauges.collect(), &Setting::values(set, "set")?)
}

pub(super) fn run(reach: &Reach, model: &ModelFile, options: &Options) -> Result<Routed, Error> {
    if options.band {
        return Err(Error::usage(
            "band",
            "a runoff model has none; `forecast` gives a band with rain",
        ));
    }
    let levels = options.levels.levels(&options.read.settings()?)?;
    let mut warnings = reach.warnings().to_vec();
    let mut file = model.with_runoff_values(&Setting::values(&options.set, "set")?)?;
    file.sampling = options.run.sampling.unwrap_or(file.sampling);
    file.initial = options.run.initial.unwrap_or(file.initial);
    warnings.extend(Setting::unit_warning(&options.set, reach.unit()));
    warnings.extend(assumptions(reach, &file));
    let is_headwater = file.model.inflows().is_empty();
    let mut reach = reach.filtered(|gauge| !is_headwater || gauge.role() != Role::Inflow);
    if options.drain {
        reach = drained(&reach, &file, options)?;
    }

    let filled = Filled::new(&reach, file.model.inflows(), options.run.max_gap)?;
    let run = runoff::run(&file, &reach, &filled)?;
    warnings.extend(
        filled
            .warnings
            .iter()
            .chain(&run.simulation.warnings)
            .cloned(),
    );
    warnings.extend(extrapolations(&reach, &file, &filled));
    warnings.extend(doubts(&reach, &file, &run)?);

    let routed = reach.column(ROUTED, run.simulation.routed.clone());
    let inflow = if is_headwater {
        Vec::new()
    } else {
        total_inflow(&filled)
    };
    let inflow = reach.column("inflow", inflow);
    let known = |depths: &[f64]| Vec::from_iter(depths.iter().copied().filter(|mm| !mm.is_nan()));
    let summary = Summary::of(reach.name(), reach.axis(), &routed)
        .with_rain(&known(&run.rain_mm), &known(&run.excess_mm));
    let mut table = table(&reach, &run)?;
    table.push(routed)?;
    if let Some(levels) = &levels {
        levels.add_columns(&mut table, &run.simulation.routed, &mut warnings)?;
    }
    Ok(Routed {
        model: Kind::RUNOFF,
        mode: file.mode,
        initial: file.initial,
        parameters: file.parameters(),
        diagnostics: run.simulation.diagnostics,
        travel_time_hours: None,
        quantity: summary.quantity,
        unit: reach.unit().name().to_owned(),
        summary: summary.with_stage(&table, levels.map(|levels| levels.unit())),
        warnings,
        table,
        drawn: Drawn {
            model: file.model,
            inflow,
            band: None,
            rain_mm: run.rain_mm,
        },
    })
}

/// The inputs, the catchment's stores and, beside inflows, its own flow.
fn table(reach: &Reach, run: &Run) -> Result<Table, Error> {
    let mut table = reach.table()?;
    for (name, depths) in [
        ("excess_mm", &run.excess_mm),
        ("soil_mm", &run.soil_mm),
        ("snow_mm", &run.snow_mm),
    ] {
        if !depths.is_empty() {
            table.push(Column::new(name, depths.clone()))?;
        }
    }
    if !reach.inflows().is_empty() {
        table.push(reach.column("runoff", run.runoff_m3s.clone()))?;
    }
    Ok(table)
}

/// How the model meets this record, where that is not as it was fitted.
fn assumptions(reach: &Reach, file: &ModelFile) -> Vec<String> {
    let step_hours = reach.axis().step_hours();
    let mut warnings = Vec::new();
    if file.model.inflows().is_empty() && !reach.inflows().is_empty() {
        warnings.push("the model is of a headwater, so the inflows are left out; to route them, fit it on them, or set `n` and `k_hours`".to_owned());
    }
    if let Some(fitted) = file.step_hours.filter(|&fitted| fitted != step_hours) {
        let [fitted, now] = [fitted, step_hours].map(four_digits);
        warnings.push(format!("runoff was fitted at a step of {fitted} h, and its floods are less sure at this record's {now} h"));
    }
    let is_short = reach.axis().len() as f64 * step_hours < 24.0 * SHORT_DAYS;
    let start = match (file.initial, file.step_hours) {
        (Initial::Empty, _) => "empty",
        (_, None) => "with its soil half full and no flow",
        (_, Some(_)) if is_short => "as wet as is usual for the season",
        _ => return warnings,
    };
    warnings.push(format!("the catchment starts {start}, which shows in the flow for weeks; begin the rain earlier to spare that"));
    warnings
}

/// Warnings of a flood beyond those of the fit, and of one that the record cuts short.
fn doubts(reach: &Reach, file: &ModelFile, run: &Run) -> Result<Vec<String>, Error> {
    let highest = |flows: &[f64]| flows.iter().copied().fold(0.0, f64::max);
    let (peak, mut warnings) = (highest(&run.runoff_m3s), Vec::new());
    if let Some(fitted) = file
        .catchment()?
        .fitted_peak_m3s
        .filter(|fitted| peak > EXTRAPOLATED * fitted)
    {
        let [shown, known] = [peak, fitted].map(|m3s| four_digits(m3s / reach.unit().to_m3s()));
        let unit = reach.unit();
        warnings.push(format!("the runoff reaches {shown} {unit}, but the model was fitted on up to {known}; this is an extrapolation"));
    }
    let routed = &run.simulation.routed;
    if let [.., before, last] = routed[..]
        && last > before
        && last == highest(routed)
    {
        warnings.push("the flow has not reached its peak when the record ends; --drain goes on without rain until the flood has passed".to_owned());
    }
    Ok(warnings)
}

/// The reach with as many more rows, dry and with each inflow held, as its last flood needs to pass.
fn drained(reach: &Reach, file: &ModelFile, options: &Options) -> Result<Reach, Error> {
    let axis = reach.axis();
    let rows = axis.len() + (LONGEST_DRAIN_DAYS * 24.0 / axis.step_hours()) as usize;
    let lengthened = |gauge: &Gauge| {
        let mut values = gauge.original().values().to_vec();
        let later = match gauge.role() {
            Role::Rain => 0.0,
            Role::Inflow => values.last().copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        values.resize(rows, later);
        gauge.with_values(values)
    };
    let longest = Reach::of(
        reach.name(),
        axis.window(0, rows)?,
        reach.gauges().map(lengthened).collect(),
    )?;
    let filled = Filled::new(&longest, file.model.inflows(), options.run.max_gap)?;
    let routed = runoff::run(file, &longest, &filled)?.simulation.routed;
    let last = routed[rows - 1];
    let height = routed
        .iter()
        .fold(0.0, |most, flow| (flow - last).max(most));
    let end = routed
        .iter()
        .rposition(|flow| flow - last > PASSED * height);
    Ok(longest.slice(0..end.map_or(0, |row| row + 2).max(axis.len())))
}
