//! `reachcast invert`.

use std::path::PathBuf;

use reachcast::data::{ReachSource, write_series};
use reachcast::forecast::invert::{self, Options};

use crate::present::{self, number};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  reachcast invert reach.csv --model reach.json -o filled.csv")]
pub struct Args {
    /// A model file, or the name of a linear model whose parameters are given by --set
    #[arg(long, value_name = "FILE|NAME")]
    model: String,
    #[command(flatten)]
    options: Options,
    /// Write the series to this CSV or PI XML file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: ReachSource,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let reach = args.source.read_outflow()?;
    let found = invert::run(
        &reach,
        &invert::model_for(&reach, &args.model, &args.options.set)?,
        &args.options,
    )?;
    present::warn(&found.warnings);
    if found.inferred > 0 {
        let [hours, noise] = [found.smoothing_hours, found.noise].map(number);
        present::note(format_args!(
            "inferred {} values of `{}` and kept {}; waves shorter than {hours} h are smoothed away, for noise of {noise} {} in the outflow",
            found.inferred, found.inflow, found.kept, found.unit
        ));
    }
    if args.output.is_some() || !args.json {
        write_series(&found.table, args.output.as_deref())?;
    }
    if args.json {
        present::json(&found)?;
    }
    Ok(())
}
