//! `reachcast completions`.

use clap::CommandFactory;

use crate::present;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  reachcast completions bash > ~/.local/share/bash-completion/completions/reachcast"
)]
pub struct Args {
    /// The shell to write them for
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    // Into memory first: the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut crate::Cli::command(),
        "reachcast",
        &mut script,
    );
    Ok(present::print(String::from_utf8_lossy(&script))?)
}
