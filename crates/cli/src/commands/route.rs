//! `reachcast route`.

use std::path::{Path, PathBuf};

use reachcast::data::{ReachSource, write_series};
use reachcast::gauges::Table;
use reachcast::storms::StormModel;
use reachcast::{Error, ModelChoice, files, route};

use crate::present;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast route reach.csv --model reach.json -o routed.csv
  reachcast route flood.csv --model dlcm --set n=3 --set k_hours=3.5
  reachcast route design-storm.csv --model catchment.json --set phi_mm_per_h=2 --set base_flow=1")]
pub struct Args {
    #[command(flatten)]
    source: ReachSource,
    /// A model file, or a model's name with its parameters in --set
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
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    args.options.read = args.source.read.clone();
    if let ModelChoice::File(path) = ModelChoice::parse(&args.model)?
        && files::kind_of(&files::read_text(path)?, path)? == "storm"
    {
        return design_flood(&args, path);
    }
    let reach = args.source.read_one()?;
    let model = route::model_for(&reach, &args.model, &args.options.set)?;
    let routed = route::run(&reach, &model, &args.options)?;
    deliver(&args, &routed, &routed.table, &routed.warnings)
}

/// Rain through a catchment's unit hydrograph.
fn design_flood(args: &Args, model: &Path) -> anyhow::Result<()> {
    let [data] = &args.source.data[..] else {
        return Err(Error::usage(
            "model",
            "a catchment's model needs one DATA file with a column `rain_mm`",
        )
        .into());
    };
    let flood = StormModel::load(model)?.route_file(data, &args.options)?;
    deliver(args, &flood, &flood.table, &flood.warnings)
}

fn deliver(
    args: &Args,
    json: &impl serde::Serialize,
    table: &Table,
    warnings: &[String],
) -> anyhow::Result<()> {
    present::warn(warnings);
    if args.output.is_some() || !args.json {
        write_series(table, args.output.as_deref())?;
    }
    if args.json {
        present::json(json)?;
    }
    Ok(())
}
