//! `reachcast network forecast`.

use std::path::PathBuf;

use reachcast::data::write_series;
use reachcast::network::{RiverSource, forecast};

use crate::commands::forecast::answer;
use crate::present::{self, number, table};
use crate::progress::watched;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast network forecast links.csv flows.csv --horizon 36h --threshold town=400
  reachcast network forecast links.csv gauges/ --state state.json --max-age 3h -o forecast.csv")]
pub struct Args {
    /// Write the forecasts to this CSV or PI XML file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    source: RiverSource,
    #[command(flatten)]
    options: forecast::Options,
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    let river = forecast::read(&args.source, &args.options)?;
    args.options.given_read = args.source.read;
    let found = watched("forecasting", |watch| {
        forecast::run(&river, &args.options, watch)
    })?;
    super::warn(
        &found.warnings,
        &found.gauges,
        |gauge| &gauge.warnings,
        &found.failed,
    );
    if let Some(path) = &args.output {
        write_series(&found.table()?, Some(path))?;
    }
    args.report.write(&found)?;
    match args.json {
        true => Ok(present::json(&found)?),
        false if args.output.is_some_and(|path| path.as_os_str() == "-") => Ok(()),
        false => Ok(present::print(summary(&found))?),
    }
}

/// Each gauge's answer, then its flow and band at a few leads.
fn summary(found: &forecast::Forecast) -> String {
    let part = |(name, gauge): (&str, &reachcast::forecast::Forecast)| {
        let rows = super::few_leads(gauge.leads.len()).map(|at| {
            let (lead, flow) = (&gauge.leads[at], gauge.leads[at].value);
            let figures = [lead.lead_hours, flow.flow, flow.lower, flow.upper].map(number);
            [lead.time.clone()].into_iter().chain(figures).collect()
        });
        let leads = table(&["time", "lead_hours", "flow", "lower", "upper"], rows);
        format!("{name}\n{}\n{leads}", answer(gauge))
    };
    found
        .gauges
        .iter()
        .map(part)
        .collect::<Vec<_>>()
        .join("\n\n")
}
