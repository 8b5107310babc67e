//! One file a command.

mod calibrate;
mod compare;
mod completions;
mod fews;
mod forecast;
mod hindcast;
mod init;
mod inspect;
mod invert;
mod models;
mod network;
mod route;
mod score;
mod storms;

use std::ffi::OsString;

use reachcast::network::is_river_file;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Fit a model to the records of a reach
    Calibrate(Box<calibrate::Args>),
    /// Route inflow through a model
    Route(Box<route::Args>),
    /// Fit every model and rank them on data that they did not see
    Compare(Box<compare::Args>),
    /// Score a simulated series against an observed one
    Score(Box<score::Args>),
    /// Forecast the downstream gauge, with a band
    Forecast(Box<forecast::Args>),
    /// Replay past forecasts and score each lead
    Hindcast(Box<hindcast::Args>),
    /// Infer inflow from outflow
    Invert(Box<invert::Args>),
    /// Derive a unit hydrograph from rain and flow
    Storms(Box<storms::Args>),
    /// Say what is understood of a gauge file
    Inspect(Box<inspect::Args>),
    /// Calibrate, route and forecast a whole river
    Network(Box<network::Args>),
    /// Write a river file for gauge files and a table of links
    Init(Box<init::Args>),
    /// Forecast a river as a module of Delft-FEWS
    Fews(Box<fews::Args>),
    /// List the models and their parameters
    Models(models::Args),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Calibrate(args) => calibrate::run(*args),
            Self::Route(args) => route::run(*args),
            Self::Compare(args) => compare::run(*args),
            Self::Score(args) => score::run(*args),
            Self::Forecast(args) => forecast::run(*args),
            Self::Hindcast(args) => hindcast::run(*args),
            Self::Invert(args) => invert::run(*args),
            Self::Storms(args) => storms::run(*args),
            Self::Inspect(args) => inspect::run(*args),
            Self::Network(args) => network::run(*args),
            Self::Init(args) => init::run(*args),
            Self::Fews(args) => fews::run(*args),
            Self::Models(args) => models::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// With a river file in place of DATA, these commands are those of `network`.
pub fn for_river_file(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let command = arguments.iter().skip(1).position(|word| {
        word.to_str()
            .is_some_and(|it| it.starts_with(char::is_alphabetic))
    });
    let is_data = |[before, word]: &[OsString; 2]| {
        is_river_file(word) && before != "-o" && before != "--output"
    };
    let has_twin = |at: &usize| {
        ["calibrate", "route", "forecast", "hindcast"]
            .iter()
            .any(|it| arguments[at + 1] == *it)
    };
    if let Some(at) = command.filter(|at| has_twin(at) && arguments.array_windows().any(is_data)) {
        arguments.insert(at + 1, "network".into());
    }
    arguments
}
