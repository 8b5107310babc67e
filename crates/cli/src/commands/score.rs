//! `reachcast score`.

use reachcast::score::{self, Score};

use crate::present::{self, number};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  reachcast score routed.csv --observed outflow --simulated routed"
)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: score::Options,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let score = score::run(&args.options)?;
    present::warn(&score.warnings);
    match args.json {
        true => present::json(&score)?,
        false => present::print(summary(&score))?,
    }
    Ok(())
}

fn summary(score: &Score) -> String {
    let Score {
        scores,
        unit,
        first_time,
        last_time,
        ..
    } = score;
    let rows = [
        (format!("RMSE ({unit})"), Some(scores.rmse)),
        ("NSE".to_owned(), scores.nse),
        (format!("KGE ({})", scores.kge_variant), scores.kge),
        ("correlation r".to_owned(), scores.r),
        ("variability ratio".to_owned(), scores.kge_alpha),
        ("ratio of means".to_owned(), scores.kge_beta),
        ("bias (%)".to_owned(), scores.pbias),
        ("peak error (%)".to_owned(), scores.peak_error_percent),
        (
            "peak time error (h)".to_owned(),
            scores.peak_time_error_hours,
        ),
        ("sum of squared errors".to_owned(), Some(scores.sse)),
    ];
    let table = present::table(
        &["score", "value"],
        rows.map(|(name, value)| vec![name, number(value)]),
    );
    let left_out = match scores.not_simulated {
        0 => String::new(),
        count => format!("; {count} more observed but not simulated"),
    };
    format!(
        "{} times scored, {first_time} to {last_time}{left_out}\n\n{table}",
        scores.count
    )
}
