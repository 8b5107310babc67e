//! `reachcast network calibrate`.

use std::path::PathBuf;

use reachcast::gauges::listing;
use reachcast::network::{RiverSource, calibrate};

use crate::present::{self, number, table};
use crate::progress::watched;

#[derive(clap::Args)]
#[command(
    after_help = "If a gauge fails, the others are still shown and saved, and the exit status is 1.

Examples:
  reachcast network calibrate links.csv flows.csv -o river.json
  reachcast network calibrate links.csv gauges/ --model auto --validate-from 2024-06-01 --set mill.gain=1"
)]
pub struct Args {
    /// Save the river's model in this file
    #[arg(short, long, value_name = "FILE.json")]
    output: Option<PathBuf>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    options: calibrate::Options,
    #[command(flatten)]
    source: RiverSource,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let river = args.source.read()?;
    let fit = watched("calibrating", |watch| {
        calibrate::run(&river, &args.options, watch)
    })?;
    super::warn(
        &fit.warnings,
        &fit.gauges,
        |gauge| &gauge.warnings,
        &fit.failed,
    );
    if let Some(path) = &args.output {
        fit.file.save(path)?;
    }
    args.report.write(&fit)?;
    if args.json {
        present::json(&fit)?;
    } else {
        present::print(summary(&fit))?;
    }
    let failed = listing(fit.failed.iter().map(|(gauge, _)| gauge));
    anyhow::ensure!(
        fit.failed.is_empty(),
        "no fit for {failed}; the other gauges' fits stand"
    );
    Ok(())
}

/// A row for each link, with the scores on the first row of its gauge, and the warnings below.
fn summary(fit: &calibrate::Calibrated) -> String {
    let network = &fit.network;
    let (mut names, mut notes) = (Vec::<String>::new(), Vec::new());
    let mut links = Vec::new();
    for (node, name) in network.names().iter().enumerate() {
        let gauge = fit.gauges.get(name);
        let own = gauge.map_or(&[][..], |gauge| &gauge.warnings).iter();
        let marks: Vec<String> = (own.chain(fit.failed.get(name)))
            .map(|text| {
                notes.push(format!("[{}] {name}: {text}", notes.len() + 1));
                notes.len().to_string()
            })
            .collect();
        let above = network
            .above(node)
            .iter()
            .filter(|_| gauge.is_some() || !marks.is_empty());
        for (at, &from) in above.enumerate() {
            let from = &network.names()[from];
            let model = fit.file.model(from).filter(|_| gauge.is_some());
            let parameters = model.map(|model| model.parameters()).unwrap_or_default();
            for (name, &value) in parameters.iter() {
                if !names.iter().any(|known| known == name) && (name != "offset" || value != 0.0) {
                    names.push(name.to_owned());
                }
            }
            let first = (at == 0).then(|| (name, gauge, marks.join(",")));
            links.push((first, from, model, parameters));
        }
    }
    names.sort_by_key(|name| {
        ["lag_hours", "gain", "offset"]
            .iter()
            .position(|it| it == name)
    });
    let validated = fit
        .gauges
        .iter()
        .any(|(_, gauge)| gauge.validation.is_some());
    let mut header = vec!["gauge", "from", "model"];
    header.extend(
        names
            .iter()
            .map(String::as_str)
            .chain(["travel h", "RMSE", "NSE"]),
    );
    header.extend(["later RMSE", "later NSE"].iter().filter(|_| validated));
    header.extend(["unit", "warnings"]);
    let row = links.into_iter().map(|(first, from, model, parameters)| {
        let kind = model.map_or("failed", |model| model.kind().name());
        let mut row = vec![
            first.as_ref().map_or("", |first| first.0).to_owned(),
            from.clone(),
            kind.to_owned(),
        ];
        row.extend(
            names
                .iter()
                .map(|name| number(parameters.get(name).copied())),
        );
        row.push(number(model.map(|model| model.travel_time_hours())));
        if let Some((_, gauge, marks)) = first {
            let periods = [
                gauge.map(|it| &it.calibration),
                gauge.and_then(|it| it.validation.as_ref()),
            ];
            for scores in &periods[..1 + usize::from(validated)] {
                row.extend([scores.map(|it| it.rmse), scores.and_then(|it| it.nse)].map(number));
            }
            row.extend([
                gauge.map_or(String::new(), |gauge| gauge.unit.clone()),
                marks,
            ]);
        }
        row
    });
    let parts = [table(&header, row), notes.join("\n")];
    parts.join("\n\n").trim_end().to_owned()
}
