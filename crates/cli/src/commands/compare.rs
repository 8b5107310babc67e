//! `reachcast compare`.

use reachcast::Mode;
use reachcast::calibrate::{Calibrated, FloodPeak, Period};
use reachcast::compare::{self, Comparison};
use reachcast::data::ReachSource;

use super::calibrate::{flood_name, unseen_data};
use crate::present::{self, number, table};
use crate::progress::watched;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast compare reach.csv
  reachcast compare spring.csv summer.csv autumn.csv --models dlcm,power-cascade,muskingum")]
pub struct Args {
    #[command(flatten)]
    source: ReachSource,
    #[command(flatten)]
    options: compare::Options,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let reaches = args.source.read_to_fit(&args.options.models)?;
    let comparison = watched("comparing", |watch| {
        compare::run(&reaches, &args.options, watch)
    })?;
    present::warn(&comparison.warnings);
    for failure in &comparison.failed {
        present::warn(&[format!("{} failed: {}", failure.model, failure.reason)]);
    }
    for fit in &comparison.models {
        let own = fit
            .warnings
            .iter()
            .filter(|warning| !comparison.warnings.contains(warning));
        present::warn(
            &own.map(|warning| format!("{}: {warning}", fit.model))
                .collect::<Vec<_>>(),
        );
    }
    args.report.write(&comparison)?;
    if args.json {
        present::json(&comparison)?;
    } else {
        present::print(summary(&comparison))?;
    }
    Ok(())
}

fn summary(comparison: &Comparison) -> String {
    let grounds = unseen_data(comparison.validated_by, comparison.validate_from.as_deref());
    let mut parts = vec![format!(
        "{}The models are ranked on {}.",
        comparison.recommended.map_or(String::new(), |kind| format!(
            "{kind} suits this reach best. "
        )),
        grounds
            .as_deref()
            .unwrap_or("the fit itself, for want of other data")
    )];
    let titles = [
        (Mode::FreeRun, "Free run, from the inflow alone:"),
        (
            Mode::OneStep,
            "One step ahead from the observed outflow, not to be compared with a free run:",
        ),
    ];
    for (mode, title) in titles {
        let fits: Vec<&Calibrated> = comparison
            .models
            .iter()
            .filter(|fit| fit.mode == mode)
            .collect();
        if !fits.is_empty() {
            parts.push(format!("{title}\n{}", ranking(&fits)));
            parts.extend(peaks(&fits));
        }
    }
    let parameters = comparison.models.iter().map(|fit| {
        let shown = fit
            .parameters
            .iter()
            .filter(|(name, value)| *name != "offset" || **value != 0.0);
        let values: Vec<String> = shown
            .map(|(name, &value)| format!("{name}={}", number(value)))
            .collect();
        format!("\n {:<18}  {}", fit.model, values.join(" "))
    });
    parts.push(format!("Parameters:{}", parameters.collect::<String>()));
    parts.join("\n\n")
}

fn ranking(fits: &[&Calibrated]) -> String {
    let rows = fits.iter().map(|fit| {
        let scores = fit.validation.as_ref().unwrap_or(&fit.calibration);
        let unseen_rmse = fit.validation.as_ref().map(|scores| scores.rmse);
        let figures = [
            Some(fit.calibration.rmse),
            unseen_rmse,
            scores.nse,
            scores.kge,
            scores.pbias,
            Some(fit.travel_time_hours),
        ];
        [fit.model.to_string(), fit.fitted_parameters.to_string()]
            .into_iter()
            .chain(figures.map(number))
            .collect()
    });
    let unseen = format!("unseen RMSE {}", fits[0].unit);
    table(
        &[
            "model",
            "parameters",
            "fit RMSE",
            &unseen,
            "NSE",
            "KGE",
            "bias %",
            "travel h",
        ],
        rows,
    )
}

/// Each model's error at the floods that rank them, as far as a line has room.
fn peaks(fits: &[&Calibrated]) -> Option<String> {
    let period = if fits[0].validation.is_some() {
        Period::Validation
    } else {
        Period::Calibration
    };
    let floods: Vec<&FloodPeak> = fits[0]
        .floods
        .iter()
        .filter(|flood| flood.period == period)
        .collect();
    let tables = floods.chunks(5).map(|floods| {
        let names: Vec<String> = floods
            .iter()
            .map(|flood| flood_name(fits[0], flood))
            .collect();
        let header: Vec<&str> = ["peak error, lateness"]
            .into_iter()
            .chain(names.iter().map(String::as_str))
            .collect();
        let cell = |fit: &Calibrated, flood: &FloodPeak| {
            let own = fit.floods.iter().find(|own| {
                (own.record, own.index, own.period) == (flood.record, flood.index, period)
            })?;
            Some(format!(
                "{:+.1} %, {} h",
                own.peak_error_percent?,
                number(own.peak_time_error_hours)
            ))
        };
        let row = |fit: &&Calibrated| {
            let cells = floods
                .iter()
                .map(|flood| cell(fit, flood).unwrap_or("-".to_owned()));
            [fit.model.to_string()].into_iter().chain(cells).collect()
        };
        table(&header, fits.iter().map(row))
    });
    tables.reduce(|above, below| format!("{above}\n\n{below}"))
}
