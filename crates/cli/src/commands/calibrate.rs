//! `reachcast calibrate`.

use std::path::PathBuf;

use reachcast::calibrate::{self, Calibrated, Period, Scores, Validation};
use reachcast::data::ReachSource;

use crate::present::{self, number, table};
use crate::progress::watched;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reachcast calibrate reach.csv -o reach.json
  reachcast calibrate --inflow up.rdb --outflow down.xml --model auto --validate-from 2024-06-01
  reachcast calibrate spring.csv autumn.csv --model cascade --set n=3 --set lag_hours=0..6
  reachcast calibrate headwater.csv --model runoff --set area_km2=120

`reachcast models` lists the models and their parameters.")]
pub struct Args {
    #[command(flatten)]
    source: ReachSource,
    #[command(flatten)]
    options: calibrate::Options,
    /// Save the model in this file
    #[arg(short, long, value_name = "FILE.json")]
    output: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let reaches = args.source.read_to_fit(&args.options.kinds())?;
    let fit = watched("calibrating", |watch| {
        calibrate::run(&reaches, &args.options, watch)
    })?;
    present::warn(&fit.warnings);
    if let Some(path) = &args.output {
        fit.file.save(path)?;
    }
    args.report.write(&fit)?;
    if args.json {
        present::json(&fit)?;
    } else {
        present::print(summary(&fit))?;
    }
    Ok(())
}

fn summary(fit: &Calibrated) -> String {
    let (what, whither) = match fit.travel_times_hours.is_empty() {
        true => ("the quickest runoff takes", "reach the gauge"),
        false => ("the flow takes", "pass the reach"),
    };
    let mut parts = vec![format!(
        "{} ({}) by {}, seed {}: {} {} h to {}.",
        fit.model,
        fit.mode,
        fit.method,
        fit.seed,
        what,
        number(fit.travel_time_hours),
        whither
    )];
    let parameters = fit.parameters.iter().map(|(name, &value)| {
        let error = fit
            .standard_errors
            .get(name)
            .map_or(String::new(), |&error| number(error));
        vec![name.to_owned(), number(value), error]
    });
    parts.push(table(&["parameter", "value", "standard error"], parameters));
    if !fit.ratings.is_empty() {
        let ratings = fit.ratings.iter().map(|it| {
            let [low, high] = it.rating.fitted_m();
            let (zero, range) = (
                format!("{:.3}", it.rating.zero_m()),
                format!("{low:.3} to {high:.3}"),
            );
            vec![it.gauge.clone(), number(it.rating.exponent()), zero, range]
        });
        parts.push(table(
            &["rating of", "exponent", "no flow at m", "fitted on m"],
            ratings,
        ));
    }
    if !fit.diagnostics.is_empty() {
        let figures = fit
            .diagnostics
            .iter()
            .map(|(name, &value)| vec![name.to_owned(), number(value)]);
        let title = match fit.file.runoff() {
            Some(_) => "water balance",
            None => "at this step",
        };
        parts.push(table(&[title, "value"], figures));
    }
    if let Some(kernels) = &fit.kernels {
        let found = &kernels.diagnostics;
        parts.push(format!(
            "The kernels have a memory of {} h and {} unknowns, of which the data leave {} undetermined; the condition number is {}.",
            number(found.memory_hours), found.unknowns, found.undetermined, number(found.condition_number)
        ));
    }

    let rmse = format!("RMSE {}", fit.unit);
    let mut rows = vec![score_row("calibration", &fit.calibration)];
    rows.extend(
        fit.validation
            .iter()
            .map(|scores| score_row("validation", scores)),
    );
    parts.push(table(
        &["scores", "count", &rmse, "NSE", "KGE", "bias %"],
        rows,
    ));
    parts.extend(
        unseen_data(fit.validated_by, fit.validate_from.as_deref())
            .map(|data| format!("Validation is on {data}.")),
    );
    if !fit.floods.is_empty() {
        let floods = fit.floods.iter().map(|flood| {
            let period = if flood.period == Period::Calibration {
                "calibration"
            } else {
                "validation"
            };
            let figures = [
                Some(flood.observed),
                Some(flood.simulated),
                flood.peak_error_percent,
                Some(flood.peak_time_error_hours),
            ];
            [flood_name(fit, flood), period.to_owned()]
                .into_iter()
                .chain(figures.map(number))
                .collect()
        });
        parts.push(table(
            &[
                "flood",
                "period",
                "observed",
                "routed",
                "peak %",
                "peak late h",
            ],
            floods,
        ));
    }
    parts.join("\n\n")
}

fn score_row(name: &str, scores: &Scores) -> Vec<String> {
    let figures = [Some(scores.rmse), scores.nse, scores.kge, scores.pbias];
    [name.to_owned(), scores.count.to_string()]
        .into_iter()
        .chain(figures.map(number))
        .collect()
}

/// The time of a flood's peak, after its record if there are several.
pub(super) fn flood_name(fit: &Calibrated, flood: &calibrate::FloodPeak) -> String {
    match fit.series.len() {
        1 => flood.time.clone(),
        _ => format!("{} {}", fit.series[flood.record].reach.name(), flood.time),
    }
}

/// The data that validate, in words.
pub(super) fn unseen_data(validation: Option<Validation>, from: Option<&str>) -> Option<String> {
    Some(match validation? {
        Validation::LeaveOneOut => "each flood, left out of the fit in turn".to_owned(),
        _ => format!("the record from {} on, which the fit did not see", from?),
    })
}
