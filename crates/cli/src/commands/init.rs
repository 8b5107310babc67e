//! `reachcast init`.

use reachcast::init;

use crate::present;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast init gauges/ --name Potomac -o river.toml
  reachcast init links.csv flows.csv -o river.toml")]
pub struct Args {
    #[command(flatten)]
    options: init::Options,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let draft = init::run(&args.options)?;
    present::warn(&draft.warnings);
    if args
        .options
        .output
        .is_none_or(|path| path.as_os_str() == "-")
    {
        present::print(draft.text.trim_end())?;
    }
    Ok(())
}
