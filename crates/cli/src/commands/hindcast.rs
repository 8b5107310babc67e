//! `reachcast hindcast`.

use std::path::PathBuf;

use reachcast::data::ReachSource;
use reachcast::forecast::hindcast::{self, Hindcast, Options};

use super::forecast::some_leads;
use crate::present::{self, number, table};
use crate::progress;

#[derive(clap::Args)]
#[command(
    after_help = "Forecasts start at --validate-from, or else after 60 % of the record.

Example:
  reachcast hindcast reach.csv --horizon 24h --validate-from 2024-06-01 --threshold 400 -o forecasts.csv"
)]
pub struct Args {
    /// Write every forecast, with what was observed, to this CSV file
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
    let reach = args.source.read_with_drivers()?;
    args.options.given_read = args.source.read;
    let found = progress::watched("forecasting", |watch| {
        hindcast::run(&reach, &args.options, watch)
    })?;
    present::warn(&found.warnings);
    if let Some(path) = &args.output {
        found.write_csv(path)?;
    }
    args.report.write(&found)?;
    match args.json {
        true => Ok(present::json(&found)?),
        false if args.output.is_some_and(|path| path.as_os_str() == "-") => Ok(()),
        false => Ok(present::print(summary(&found))?),
    }
}

pub(super) fn summary(found: &Hindcast) -> String {
    let percent = |share: Option<f64>| {
        share.map_or("-".to_owned(), |share| format!("{:.1} %", 100.0 * share))
    };
    let row = |at: usize| {
        let lead = &found.leads[at];
        let mut row = vec![number(lead.lead_hours), lead.count.to_string()];
        row.extend([lead.rmse, lead.persistence_rmse, lead.bias, lead.crps].map(number));
        row.push(
            lead.persistence_skill
                .map_or("-".to_owned(), |it| format!("{it:.3}")),
        );
        let shares = [
            lead.coverage,
            lead.high_flow_coverage,
            lead.high_observed_coverage,
            lead.rising_coverage,
        ];
        row.extend(shares.map(percent));
        row
    };
    let header = [
        "lead (h)",
        "count",
        "RMSE",
        "persistence",
        "bias",
        "CRPS",
        "skill",
        "in 90 % band",
        "at high flow",
        "high readings",
        "rises",
    ];
    let rows = table(&header, some_leads(found.leads.len()).map(row));
    let inputs = found.inputs.iter().filter(|(_, input)| input.used);
    let inputs: Vec<&str> = inputs.map(|(name, _)| name).collect();
    let warnings = thresholds([("", found)]);
    format!(
        "{} forecasts from {} on, with errors in {}. They take {}.\n\n{rows}{warnings}",
        found.forecasts,
        found.validate_from,
        found.gauge_unit,
        inputs.join(", ")
    )
}

/// The table of the gauges' thresholds after an empty line, if they have any.
pub(super) fn thresholds<'a>(gauges: impl IntoIterator<Item = (&'a str, &'a Hindcast)>) -> String {
    let rows = gauges.into_iter().flat_map(|(name, gauge)| {
        gauge.thresholds.iter().map(move |threshold| {
            let (scores, label) = (&threshold.scores, threshold.label(gauge.gauge_unit));
            let mut row = vec![if name.is_empty() {
                label
            } else {
                format!("{name}: {label}")
            }];
            row.extend([scores.hits, scores.misses, scores.false_alarms].map(|it| it.to_string()));
            row.extend([scores.median_warning_hours, scores.brier_skill].map(number));
            row
        })
    });
    let rows: Vec<Vec<String>> = rows.collect();
    let header = [
        "threshold",
        "floods warned of",
        "missed",
        "false alarms",
        "median warning (h)",
        "Brier skill",
    ];
    match rows.is_empty() {
        true => String::new(),
        false => format!("\n\n{}", table(&header, rows)),
    }
}
