//! `reachcast network`.

mod calibrate;
mod forecast;
mod hindcast;
mod route;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast network calibrate links.csv flows.csv -o river.json
  reachcast network forecast links.csv gauges/ --horizon 36h --state state.json")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Fit the reaches above every gauge
    Calibrate(Box<calibrate::Args>),
    /// Route the headwaters and lateral inflows to every node
    Route(Box<route::Args>),
    /// Forecast every gauge from its record and the forecasts above it
    Forecast(Box<forecast::Args>),
    /// Replay every gauge's past forecasts and score each lead
    Hindcast(Box<hindcast::Args>),
}

pub fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Calibrate(args) => calibrate::run(*args),
        Command::Route(args) => route::run(*args),
        Command::Forecast(args) => forecast::run(*args),
        Command::Hindcast(args) => hindcast::run(*args),
    }
}

/// The indices of the first lead and of at most six more, evenly spaced, with the last.
fn few_leads(count: usize) -> impl Iterator<Item = usize> {
    let every = count.div_ceil(6);
    (0..count).filter(move |at| *at == 0 || at + 1 == count || (at + 1).is_multiple_of(every))
}

/// The river's warnings, then each gauge's under its name, then the gauges that failed.
pub(super) fn warn<T>(
    warnings: &[String],
    gauges: &reachcast::models::Named<T>,
    own: impl Fn(&T) -> &[String],
    failed: &reachcast::models::Named<String>,
) {
    let mut all = warnings.to_vec();
    for (gauge, result) in gauges.iter() {
        all.extend(own(result).iter().map(|text| format!("{gauge}: {text}")));
    }
    let failures = failed.iter();
    let failures = failures.map(|(gauge, reason)| format!("{gauge} failed: {reason}"));
    all.extend(failures.filter(|text| !warnings.contains(text)));
    crate::present::warn(&all);
}
