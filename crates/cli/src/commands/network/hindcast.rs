//! `reachcast network hindcast`.

use std::path::PathBuf;

use reachcast::data::Needs;
use reachcast::network::{Links, RiverSource, hindcast};

use crate::present::{self, number, table};
use crate::progress::watched;

#[derive(clap::Args)]
#[command(
    after_help = "Forecasts start at --validate-from, or else after 60 % of the record.

Example:
  reachcast network hindcast links.csv flows.csv --horizon 36h --validate-from 2024-06-01"
)]
pub struct Args {
    /// Write every forecast, with what was observed, to this CSV file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object, with every lead, instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    source: RiverSource,
    #[command(flatten)]
    options: hindcast::Options,
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    let links = Links::read(&args.source.links)?;
    let river = args.source.read_with(links, &Needs::forecast())?;
    args.options.given_read = args.source.read;
    let found = watched("forecasting", |watch| {
        hindcast::run(&river, &args.options, watch)
    })?;
    super::warn(
        &found.warnings,
        &found.gauges,
        |gauge| &gauge.warnings,
        &found.failed,
    );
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

fn summary(found: &hindcast::Hindcast) -> String {
    let rows = found.gauges.iter().flat_map(|(name, gauge)| {
        super::few_leads(gauge.leads.len()).map(move |at| {
            let lead = &gauge.leads[at];
            let mut row = vec![
                name.to_owned(),
                number(lead.lead_hours),
                lead.count.to_string(),
            ];
            row.extend([lead.rmse, lead.persistence_rmse, lead.bias, lead.crps].map(number));
            row.push(gauge.gauge_unit.to_string());
            row.push(
                lead.coverage
                    .map_or("-".to_owned(), |share| format!("{:.1} %", 100.0 * share)),
            );
            row
        })
    });
    let header = [
        "gauge",
        "lead (h)",
        "count",
        "RMSE",
        "persistence",
        "bias",
        "CRPS",
        "unit",
        "in 90 % band",
    ];
    let from = found
        .gauges
        .iter()
        .next()
        .map_or("", |(_, gauge)| &gauge.validate_from);
    let warnings = crate::commands::hindcast::thresholds(found.gauges.iter());
    format!(
        "Forecasts from {from} on.\n\n{}{warnings}",
        table(&header, rows)
    )
}
