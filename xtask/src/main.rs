//! Fixtures, paper reproduction, verification and benchmarks.

mod bench;
mod fixtures;
mod product;
mod reproduce;
mod saint_venant;
mod table;
mod verify;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Parser;

/// Development tasks of reachcast.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Regenerate the simulated records in fixtures/
    Fixtures {
        /// Write nothing, and fail if a file is stale
        #[arg(long)]
        check: bool,
    },
    /// Check the product's figures on the real records in DIR
    Verify {
        /// The folder that holds data/reaches, data/floods and the like
        dir: PathBuf,
        /// What to check [default: everything]
        topics: Vec<String>,
    },
    /// Rerun the papers' experiments, and print their figures beside ours
    Reproduce {
        /// What to rerun [default: everything]
        topics: Vec<String>,
    },
    /// Time the product beside the peers of scripts/peers.py, using $PYTHON if it is set
    Bench {
        /// What to time [default: everything]
        topics: Vec<String>,
    },
}

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    if arguments
        .first()
        .is_some_and(|first| first == product::NAME)
    {
        return reachcast_cli::run(arguments).into();
    }
    let outcome = match Task::parse() {
        Task::Fixtures { check } => fixtures::run(check),
        Task::Verify { dir, topics } => verify::run(dir, &topics),
        Task::Reproduce { topics } => reproduce::run(&topics),
        Task::Bench { topics } => bench::run(&topics),
    };
    if let Err(error) = &outcome {
        eprintln!("error: {error:#}");
    }
    u8::from(outcome.is_err()).into()
}

/// A path in the repository.
fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// A part of a task that can be asked for by name.
type Topic<T> = (&'static str, fn(&mut T) -> Result<()>);

/// The topics that were named, or all of them if none was.
fn chosen<T>(all: &[Topic<T>], names: &[String]) -> Result<Vec<Topic<T>>> {
    let known: Vec<_> = all.iter().map(|topic| topic.0).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        bail!("there is no topic {name}; choose from {}", known.join(", "));
    }
    let wanted = |topic: &&Topic<T>| names.is_empty() || names.iter().any(|name| name == topic.0);
    Ok(all.iter().filter(wanted).copied().collect())
}
