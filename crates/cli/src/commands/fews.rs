//! `reachcast fews`.

use reachcast::fews;

use crate::present;
use crate::progress::watched;

#[derive(clap::Args)]
#[command(
    after_help = "The times, the series, the state and the diagnostics are those of the run file.

Example:
  reachcast fews run_info.xml --river river.toml --report bulletin.html"
)]
pub struct Args {
    #[command(flatten)]
    options: fews::Options,
    /// Print one JSON object, as network forecast does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let found = watched("forecasting", |watch| {
        fews::run_and(&args.options, watch, |found| args.report.write(found))
    })?;
    super::network::warn(
        &found.warnings,
        &found.gauges,
        |gauge| &gauge.warnings,
        &found.failed,
    );
    match args.json {
        true => Ok(present::json(&found)?),
        false => Ok(present::print(found.status_sentence())?),
    }
}
