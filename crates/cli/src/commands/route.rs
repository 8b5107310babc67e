//! `reachcast route`.

use std::path::PathBuf;

use reachcast::data::{ReachSource, write_series};
use reachcast::route::{self, Routing};

use crate::present;
use crate::report::ReportFlag;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast route reach.csv --model reach.json -o routed.csv
  reachcast route flood.csv --model dlcm --set n=3 --set k_hours=3.5 --drain
  reachcast route flood.csv --model channel --set length_m=8000 --set slope=0.001 --set width_m=12 --set manning=0.04
  reachcast route 10y.csv 100y.csv --model reservoir --table pond.csv --drain --report pond.html
  reachcast route rain.csv --model storm --set area_km2=12 --set n=3 --set k_hours=1 --set curve_number=75")]
pub struct Args {
    #[command(flatten)]
    source: ReachSource,
    /// A model file; a model's name with its parameters in --set; or storm, for a catchment with no gauge
    #[arg(long, value_name = "NAME|FILE.json", default_value = "dlcm")]
    model: String,
    #[command(flatten)]
    options: route::Options,
    /// Write the series to this file: Delft-FEWS PI XML if it ends in .xml, else CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object instead of CSV
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let routing = route::from_source(&args.source, &args.model, &args.options)?;
    if !args.json {
        present::note(summary(&routing));
    }
    present::warn(routing.warnings());
    args.report.write(&routing)?;
    if args.output.is_some() || !args.json {
        write_series(routing.table(), args.output.as_deref())?;
    }
    if args.json {
        present::json(&routing)?;
    }
    Ok(())
}

/// A row for each figure, and a column for each flood.
fn summary(routing: &Routing) -> String {
    let floods = Vec::from_iter(routing.floods().iter().map(Routing::summary));
    let names = floods.iter().map(|flood| flood.name.as_str());
    let header = Vec::from_iter(std::iter::once("Flood").chain(names));
    present::table(&header, route::Summary::rows(&floods))
}
