//! `reachcast forecast`.

use std::path::PathBuf;

use reachcast::data::{ReachSource, write_series};
use reachcast::forecast::{self, Banded, Forecast, Options, Threshold};

use crate::present::{self, number, table};
use crate::progress;

#[derive(clap::Args)]
#[command(after_help = "Example:
  reachcast forecast reach.csv --horizon 24h --threshold 400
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
    let found = progress::watched("fitting", |watch| {
        forecast::run(&reach, &args.options, watch)
    })?;
    present::warn(&found.warnings);
    if let Some(path) = &args.output {
        write_series(&found.table, Some(path))?;
    }
    args.report.write(&found)?;
    match args.json {
        true => Ok(present::json(&found)?),
        false if args.output.is_some_and(|path| path.as_os_str() == "-") => Ok(()),
        false => Ok(present::print(format!(
            "{}\n\n{}",
            answer(&found),
            leads(&found)
        ))?),
    }
}

/// The present flow, the crest and the thresholds, a sentence each.
pub(super) fn answer(found: &Forecast) -> String {
    let (crest, unit) = (&found.crest, &found.unit);
    let source = if found.last_observed.as_ref() == Some(&found.issued) {
        ""
    } else {
        " (estimated)"
    };
    let mut lines = vec![format!(
        "Issued {}, at {} {unit}{source}.",
        found.issued,
        number(found.flow_now)
    )];
    let (flow, hours) = (banded(&crest.value, found), number(crest.lead_hours));
    lines.push(if crest.passed {
        format!("No rise is expected. Highest: {flow}.")
    } else if crest.still_rising {
        format!("Still rising in {hours} h, at {}: {flow}.", crest.time)
    } else {
        format!(
            "Crest in {hours} h, at {} ({} to {}): {flow}.",
            crest.time, crest.earliest, crest.latest
        )
    });
    lines.extend(
        found
            .thresholds
            .iter()
            .map(|threshold| prospect(threshold, found)),
    );
    lines.join("\n")
}

fn banded(value: &Banded, found: &Forecast) -> String {
    let range = |values: [f64; 3], unit: &str| {
        let [middle, lower, upper] = values.map(number);
        format!("{middle} {unit} (90 % band {lower} to {upper})")
    };
    let flow = range([value.flow, value.lower, value.upper], &found.unit);
    match value.stages.zip(found.stage_unit) {
        Some((it, unit)) => format!(
            "{flow}, stage {}",
            range([it.stage, it.stage_lower, it.stage_upper], unit)
        ),
        None => flow,
    }
}

fn prospect(threshold: &Threshold, found: &Forecast) -> String {
    let stage = threshold.stage.zip(found.stage_unit);
    let stage = stage.map_or(String::new(), |(stage, unit)| {
        format!(" (stage {} {unit})", number(stage))
    });
    let level = format!("{} {}{stage}", number(threshold.flow), found.unit);
    let chance = match (100.0 * threshold.probability).round() {
        ..1.0 => "below 1 %".to_owned(),
        100.0.. => "above 99 %".to_owned(),
        percent => format!("{percent} %"),
    };
    match (&threshold.time, &threshold.earliest, &threshold.latest) {
        _ if threshold.already_above => format!("Already above {level}."),
        (Some(time), Some(earliest), Some(latest)) => {
            format!(
                "Chance of passing {level}: {chance}; if so, about {time} ({earliest} to {latest})."
            )
        }
        _ => format!("Chance of passing {level}: {chance}."),
    }
}

fn leads(found: &Forecast) -> String {
    let shown = found
        .table
        .columns()
        .iter()
        .filter(|column| column.name() != "beyond_rating");
    let header: Vec<&str> = ["time"]
        .into_iter()
        .chain(shown.clone().map(|column| column.name()))
        .collect();
    let row = |at: usize| {
        let values = shown.clone().map(|column| number(column.values()[at]));
        [found.leads[at].time.clone()]
            .into_iter()
            .chain(values)
            .collect()
    };
    table(&header, some_leads(found.leads.len()).map(row))
}

/// The indices of at most about 48 leads, evenly spaced, with the first and the last.
pub(super) fn some_leads(count: usize) -> impl Iterator<Item = usize> {
    let every = count.div_ceil(48);
    (0..count).filter(move |at| *at == 0 || at + 1 == count || (at + 1).is_multiple_of(every))
}
