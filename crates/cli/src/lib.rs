//! The `reachcast` command: flood routing and forecasting from river gauges.
//!
//! This library only lets the binary and the Python wheel share one command line. Programs should
//! use the `reachcast` crate.

mod commands;
mod overwriting;
mod present;
mod progress;
mod report;

use std::ffi::OsString;
use std::io;

use clap::{CommandFactory, FromArgMatches, Parser};
use reachcast::ErrorKind;

/// Flood routing and forecasting from the records of river gauges.
#[derive(Parser)]
#[command(name = "reachcast", bin_name = "reachcast", version)]
#[command(after_help = "Example:\n  reachcast forecast reach.csv --horizon 24h")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Threads to use; results do not depend on it [default: one a core]
    #[arg(long, global = true, value_name = "N", display_order = 900)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

/// Runs the command line, program name first, and returns the exit status.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = commands::for_river_file(report::remember(arguments));
    let matches = Cli::command().try_get_matches_from(arguments);
    let (cli, matches) = match matches.and_then(|it| Ok((Cli::from_arg_matches(&it)?, it))) {
        Ok(parsed) => parsed,
        Err(refusal) => {
            // With the terminal gone there is nobody left to tell.
            let _ = refusal.print();
            return if refusal.use_stderr() { 2 } else { 0 };
        }
    };
    let threads = cli.threads.map_or(0, usize::from);
    let outcome = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(anyhow::Error::from)
        .and_then(|pool| {
            overwriting::refuse(&matches)?;
            pool.install(|| cli.command.run())
        });
    match outcome {
        Ok(()) => 0,
        Err(error) if reader_left(&error) => 0,
        Err(error) => {
            present::note(format_args!("error: {error}"));
            match error.downcast_ref().map(reachcast::Error::kind) {
                Some(ErrorKind::Usage) => 2,
                _ => 1,
            }
        }
    }
}

/// A pipe closed by `head` is no fault of ours.
fn reader_left(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(reachcast::Error::Io { cause, .. }) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct ReadmeExample;
