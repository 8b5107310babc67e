//! One file a command.

mod calibrate;
mod compare;
mod completions;
mod forecast;
mod hindcast;
mod inspect;
mod invert;
mod models;
mod network;
mod route;
mod score;
mod storms;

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
            Self::Models(args) => models::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}
