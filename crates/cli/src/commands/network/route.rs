//! `reachcast network route`.

use std::path::PathBuf;

use reachcast::network::{Balance, RiverSource, route};

use crate::present;
use crate::progress::watched;

#[derive(clap::Args)]
#[command(after_help = "The water balance goes to standard error.

Examples:
  reachcast network route links.csv flows.csv --model river.json -o routed.csv
  reachcast network route links.csv flows.csv --set n=3 --set k_hours=2 --keep mill,town
  reachcast network route reaches.csv runoff.nc --subdivide --state state.json -o discharge.nc
  reachcast network route basin.csv storm.csv --drain --report basin.html")]
pub struct Args {
    /// Write the series to this file: CF NetCDF if it ends in .nc, Delft-FEWS PI XML if in .xml, else CSV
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
    let (river, output) = (args.source.open(&args.options)?, args.output.as_deref());
    if args.json {
        let routed = watched("routing", |watch| {
            route::run_and_write(&river, &args.options, output, watch)
        })?;
        present::warn(&routed.summary.warnings);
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
    if !(summary.catchments.is_empty() && summary.ponds.is_empty()) {
        present::note(peaks(&summary));
    }
    present::note(balance(&summary.balance));
    args.report.write(&summary)?;
    Ok(())
}

/// What an engineer looks for first in a basin.
fn peaks(summary: &route::Summary) -> String {
    const MOST_NODES: usize = 50;
    let nodes = summary
        .peaks
        .iter()
        .zip(summary.peak_times.iter())
        .take(MOST_NODES);
    let rows = nodes.map(|((node, &peak), (_, time))| {
        let pond = summary
            .ponds
            .get(node)
            .and_then(|it| it.highest_stage.zip(it.stage_unit.as_ref()));
        let level = pond.map(|(stage, unit)| format!("{stage:.2} {unit}"));
        let time = time.clone().unwrap_or_default();
        vec![
            node.to_owned(),
            present::number(peak),
            time,
            level.unwrap_or_default(),
        ]
    });
    let peak = format!("peak ({})", summary.unit);
    let level = if summary.ponds.is_empty() {
        ""
    } else {
        "highest level"
    };
    present::table(&["node", &peak, summary.axis.header(), level], rows)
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
