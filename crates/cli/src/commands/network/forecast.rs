//! `reachcast network forecast`.

use std::path::PathBuf;

use reachcast::network::{RiverSource, forecast};

use crate::commands::forecast::{answer, deliver, leads};
use crate::present;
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
    let issued = watched("forecasting", |watch| {
        forecast::issue(&river, &args.options, watch)
    })?;
    deliver(issued, |found| {
        super::warn(
            &found.warnings,
            &found.gauges,
            |gauge| &gauge.warnings,
            &found.failed,
        );
        if let Some(path) = &args.output {
            found.write(path)?;
        }
        args.report.write(found)?;
        match args.json {
            true => Ok(present::json(found)?),
            false if args.output.is_some_and(|path| path.as_os_str() == "-") => Ok(()),
            false => Ok(present::print(summary(found))?),
        }
    })
}

/// The river's status; then each gauge's answer, and its value and band at a few leads.
fn summary(found: &forecast::Forecast) -> String {
    let parts = found.gauges.iter().map(|(name, gauge)| {
        let leads = leads(gauge, super::few_leads(gauge.leads.len()), 4);
        let title = gauge
            .place
            .title
            .as_ref()
            .map_or(String::new(), |it| format!(" ({it})"));
        format!("\n\n{name}{title}\n{}\n{leads}", answer(gauge))
    });
    found.status_sentence() + &parts.collect::<String>()
}
