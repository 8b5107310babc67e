//! `reachcast network route`.

use std::path::PathBuf;

use reachcast::data::write_series;
use reachcast::network::{Balance, RiverSource, route};

use crate::present;
use crate::progress::watched;

#[derive(clap::Args)]
#[command(after_help = "The water balance goes to standard error.

Examples:
  reachcast network route links.csv flows.csv --model river.json -o routed.csv
  reachcast network route links.csv flows.csv --set n=3 --set k_hours=2 --keep mill,town")]
pub struct Args {
    /// Write the series to this file: Delft-FEWS PI XML if it ends in .xml, else CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object instead of CSV
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    options: route::Options,
    #[command(flatten)]
    source: RiverSource,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (river, output) = (args.source.read()?, args.output.as_deref());
    if args.json {
        let routed = watched("routing", |watch| route::run(&river, &args.options, watch))?;
        present::warn(&routed.summary.warnings);
        if output.is_some() {
            write_series(&routed.table, output)?;
        }
        args.report.write(&routed)?;
        return Ok(present::json(&routed)?);
    }
    let summary = match output {
        Some(_) => watched("routing", |watch| {
            route::write(&river, &args.options, output, watch)
        }),
        // A bar would tear the rows on a terminal.
        None => route::write(&river, &args.options, None, &reachcast::unwatched),
    }?;
    present::warn(&summary.warnings);
    present::note(balance(&summary.balance));
    args.report.write(&summary)?;
    Ok(())
}

fn balance(it: &Balance) -> String {
    let volumes = [
        it.inflow_m3,
        it.gained_m3,
        it.outflow_m3,
        it.stored_m3,
        it.residual_m3,
    ];
    let [inflow, gained, outflow, stored, residual] = volumes.map(|m3| format!("{m3:.4e}"));
    format!(
        "water balance in m3: in {inflow}, gained {gained}; out {outflow}, stored {stored}; residual {residual}"
    )
}
