//! `reachcast forecast`.

use std::path::PathBuf;

use reachcast::data::ReachSource;
use reachcast::forecast::{self, Banded, Crest, Forecast, Issued, Options, Reliability, Threshold};
use reachcast::gauges::{Column, Quantity};
use reachcast::text::measured;

use crate::present::{self, number, table};
use crate::progress;

#[derive(clap::Args)]
#[command(after_help = "Example:
  reachcast forecast reach.csv --horizon 24h --threshold 400
  reachcast forecast catchment.csv --rain-forecast rain.csv --threshold minor=2.5m
  reachcast forecast --inflow up.rdb --outflow down.rdb --state state.json --max-age 3h -o forecast.csv")]
pub struct Args {
    /// Write the forecast to this CSV or PI XML file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    source: ReachSource,
    #[command(flatten)]
    options: Options,
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    let reach = forecast::read(&args.source, &args.options)?;
    args.options.given.read = args.source.read;
    let issued = progress::watched("fitting", |watch| {
        forecast::issue(&reach, &args.options, watch)
    })?;
    deliver(issued, |found| {
        present::warn(&found.warnings);
        if let Some(path) = &args.output {
            found.write(path)?;
        }
        args.report.write(found)?;
        match args.json {
            true => Ok(present::json(found)?),
            false if args.output.is_some_and(|path| path.as_os_str() == "-") => Ok(()),
            false => {
                let leads = leads(found, some_leads(found.leads.len()), usize::MAX);
                Ok(present::print(format!("{}\n\n{leads}", answer(found)))?)
            }
        }
    })
}

/// Saves the state only once the forecast is out. A reader that has left stops neither that nor the
/// exit status of a failure.
pub(super) fn deliver<T>(
    issued: Issued<T>,
    write: impl FnOnce(&T) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    if let Err(error) = write(&issued.forecast)
        && !crate::reader_left(&error)
    {
        return Err(error);
    }
    let failure = issued.failure();
    issued.commit()?;
    failure.map_or(Ok(()), |failure| Err(failure.into()))
}

/// The status, the present value, the crests and the thresholds, a line each.
pub(super) fn answer(found: &Forecast) -> String {
    let source = if found.last_observed.as_ref() == Some(&found.issued) {
        ""
    } else {
        " (estimated)"
    };
    let inputs = found.inputs.iter().filter(|(_, input)| input.used);
    let inputs: Vec<&str> = inputs.map(|(name, _)| name).collect();
    let mut lines = vec![
        found.status_sentence(str::to_owned),
        format!(
            "Issued {}, at {} {}{source}, from {}.",
            found.issued,
            figure(found.now(), found),
            found.unit,
            inputs.join(", ")
        ),
    ];
    lines.extend(outlook(found));
    lines.extend(found.thresholds.iter().map(|it| prospect(it, found)));
    lines.join("\n")
}

/// The wave under way, and a later one if that is clearly higher.
fn outlook(found: &Forecast) -> Vec<String> {
    let (next, later) = (&found.next_crest, found.later_crest());
    if found.status == Reliability::Blind {
        let band = &found.crest.value;
        let [lower, upper] = [band.lower, band.upper].map(|it| figure(it, found));
        let unit = &found.unit;
        return vec![format!(
            "A flood cannot be ruled out: the river may reach anything from {lower} to {upper} {unit}."
        )];
    }
    let is_unseen = next.seen_upstream == Some(false);
    let wave = |crest: &Crest, opening: [&str; 2]| {
        let (value, hours) = (banded(&crest.value, found), number(crest.lead_hours));
        let (least, time) = (if is_unseen { "at least " } else { "" }, &crest.time);
        match (crest.still_rising, is_unseen) {
            (true, _) => format!("{} in {hours} h, at {time}: {least}{value}.", opening[0]),
            (_, true) => format!(
                "{} in {hours} h or later, at {time}: {least}{value}.",
                opening[1]
            ),
            _ => format!(
                "{} in {hours} h, at {time} ({} to {}): {value}.",
                opening[1], crest.earliest, crest.latest
            ),
        }
    };
    let highest = banded(&next.value, found);
    let mut lines = match (next.passed, later) {
        (true, None) if is_unseen => vec![format!(
            "No rise is forecast yet. Highest: at least {highest}."
        )],
        (true, None) if found.status == Reliability::Degraded => vec![format!(
            "The readings that are left show no rise, but may hide one. Highest: {highest}."
        )],
        (true, None) => vec![format!("No rise is expected. Highest: {highest}.")],
        (true, Some(later)) => vec![wave(later, ["Still rising", "Crest"])],
        (false, _) => vec![wave(next, ["Still rising", "Crest"])],
    };
    let later = later.filter(|_| !next.passed);
    lines
        .extend(later.map(|it| wave(it, ["Then higher, and still rising", "Then a higher crest"])));
    if is_unseen {
        lines.push("No crest has been seen upstream yet, so the river may go higher.".to_owned());
    }
    lines
}

fn figure(value: f64, found: &Forecast) -> String {
    measured(value, found.quantity == Quantity::Level)
}

fn banded(value: &Banded, found: &Forecast) -> String {
    let range = |values: [f64; 3], unit: &str, is_level| {
        let [middle, lower, upper] = values.map(|it| measured(it, is_level));
        format!("{middle} {unit} (90 % band {lower} to {upper})")
    };
    let own = [value.value(), value.lower, value.upper];
    let mut text = range(own, &found.unit, value.level.is_some());
    if let Some((it, unit)) = value.stages.zip(found.stage_unit) {
        let stages = [it.stage, it.stage_lower, it.stage_upper];
        text += &format!(", stage {}", range(stages, unit, true));
    }
    if let Some((it, unit)) = value.flows.zip(found.flow_unit) {
        let flows = [value.flow, it.flow_lower, it.flow_upper];
        text += &format!(", flow {}", range(flows, unit, false));
    }
    text
}

fn prospect(threshold: &Threshold, found: &Forecast) -> String {
    let stage = threshold.stage.zip(found.stage_unit);
    let stage = stage.map_or(String::new(), |(stage, unit)| {
        format!(" (stage {} {unit})", measured(stage, true))
    });
    let name = (threshold.name.as_ref()).map_or(String::new(), |name| format!("{name}, "));
    let value = figure(threshold.value(), found);
    let level = format!("{name}{value} {}{stage}", found.unit);
    let chance = match (100.0 * threshold.probability).round() {
        ..1.0 => "below 1 %".to_owned(),
        100.0.. => "above 99 %".to_owned(),
        percent => format!("{percent} %"),
    };
    match (&threshold.time, &threshold.earliest, &threshold.latest) {
        _ if found.status == Reliability::Blind => format!("Chance of passing {level}: unknown."),
        _ if threshold.already_above => format!("Already above {level}."),
        (Some(time), Some(earliest), Some(latest)) => {
            format!(
                "Chance of passing {level}: {chance}; if so, about {time} ({earliest} to {latest})."
            )
        }
        _ => format!("Chance of passing {level}: {chance}."),
    }
}

/// The `rows` of the forecast's table, with at most so many `columns` beside the time.
pub(super) fn leads(found: &Forecast, rows: impl Iterator<Item = usize>, columns: usize) -> String {
    let shown = found.table.columns().iter().take(columns);
    let shown = shown.filter(|column| column.name() != "beyond_rating");
    let header: Vec<&str> = ["time"]
        .into_iter()
        .chain(shown.clone().map(|column| column.name()))
        .collect();
    let row = |at: usize| {
        let cell = |it: &Column| measured(it.values()[at], it.quantity() == Quantity::Level);
        let time = found.leads[at].time.clone();
        [time].into_iter().chain(shown.clone().map(cell)).collect()
    };
    table(&header, rows.map(row))
}

/// The indices of at most about 48 leads, evenly spaced, with the first and the last.
pub(super) fn some_leads(count: usize) -> impl Iterator<Item = usize> {
    let every = count.div_ceil(48);
    (0..count).filter(move |at| *at == 0 || at + 1 == count || (at + 1).is_multiple_of(every))
}
