//! `reachcast storms`.

use std::path::PathBuf;

use reachcast::gauges::Span;
use reachcast::storms::{self, Analysis, Fit, Options, Source, StormScores, VolterraFit};

use crate::present::{self, number, table};
use crate::progress;

#[derive(clap::Args)]
#[command(after_help = "Example:
  reachcast storms catchment.csv --area 50 --unit-hydrograph uh.csv --duration 2h -o storm.json
  reachcast route design.csv --model storm.json --set phi_mm_per_h=2 --set base_flow=1.5")]
pub struct Args {
    #[command(flatten)]
    options: Options,
    /// Write the unit hydrograph of the joint least-squares fit to this CSV file, in m³/s per mm
    #[arg(long, value_name = "FILE")]
    unit_hydrograph: Option<PathBuf>,
    /// How long the rain of that unit hydrograph lasts, such as 2h (default: one step)
    #[arg(long, value_name = "DURATION", requires = "unit_hydrograph")]
    duration: Option<Span>,
    /// Save the joint least-squares fit, or the --model, for `route`
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object, with every storm's parameters and observed unit hydrograph
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let records = args.source.read()?;
    let analysis = progress::watched("fitting", |watch| {
        storms::run(&records, &args.options, watch)
    })?;
    present::warn(&analysis.warnings);
    if let Some(path) = &args.unit_hydrograph {
        reachcast::data::write_series(&analysis.unit_hydrograph(args.duration)?, Some(path))?;
    }
    if let Some(path) = &args.output {
        analysis.model.save(path)?;
    }
    args.report.write(&analysis)?;
    if args.json {
        return Ok(present::json(&analysis)?);
    }
    let parts = [
        storm_table(&analysis),
        parameter_table(&analysis),
        method_tables(&analysis),
        conclusion(&analysis),
    ];
    Ok(present::print(parts.join("\n\n"))?)
}

fn storm_table(analysis: &Analysis) -> String {
    let peak = format!("peak {}", analysis.unit);
    let header = [
        "storm",
        "use",
        &peak,
        "rain mm",
        "runoff mm",
        "phi mm/h",
        "coefficient",
    ];
    let rows = analysis.storms.iter().map(|storm| {
        let role = if storm.validation {
            "validate"
        } else {
            "calibrate"
        };
        let figures = [
            storm.peak_flow,
            storm.rain_mm,
            storm.runoff_mm,
            storm.phi_mm_per_h,
            storm.runoff_coefficient,
        ];
        [storm.name.clone(), role.to_owned()]
            .into_iter()
            .chain(figures.map(number))
            .collect()
    });
    let more = if analysis.may_have_more {
        "; --largest takes more"
    } else {
        ""
    };
    let mut text = format!(
        "Storms on {} km²: {} used, {} left out{more}\n{}",
        analysis.area_km2,
        analysis.storms.len(),
        analysis.left_out.len(),
        table(&header, rows)
    );
    for storm in &analysis.left_out {
        text += &format!("\n left out {}: {}", storm.name, storm.reason);
    }
    text
}

fn parameter_table(analysis: &Analysis) -> String {
    let methods = || {
        analysis
            .methods
            .iter()
            .filter(|method| !method.storms.is_empty())
    };
    let header: Vec<&str> = ["storm"]
        .into_iter()
        .chain(methods().map(|m| m.method.as_str()))
        .collect();
    let rows = analysis.storms.iter().enumerate().map(|(index, storm)| {
        let cells = methods().map(|method| match method.storms[index].estimate.cascade {
            Some(cascade) => format!("{:.2} {:6.2}", cascade.n(), cascade.k()),
            None => "-".to_owned(),
        });
        [storm.name.clone()].into_iter().chain(cells).collect()
    });
    format!("n and K (h) of each storm\n{}", table(&header, rows))
}

fn method_tables(analysis: &Analysis) -> String {
    let header = [
        "method",
        "n",
        "K h",
        "peak h",
        "lag h",
        "NSE cal/val/pred",
        "r cal/val/pred",
        "peak error %",
    ];
    let methods = analysis.methods.iter();
    let means = methods
        .clone()
        .filter_map(|m| Some(method_row(&m.method, m.mean.as_ref()?)));
    let joint = methods.map(|method| method_row(&method.method, &method.joint));
    format!(
        "Mean parameters of the calibration storms\n{}\n\nOne joint fit to the calibration storms\n{}\n \
         Scores are of direct runoff. cal, val: calibration and validation storms, each with its own losses;\n \
         pred: validation storms with the losses of the calibration storms.",
        table(&header, means),
        table(&header, joint)
    )
}

fn method_row(name: &str, fit: &Fit) -> Vec<String> {
    let (estimate, cascade) = (&fit.estimate, fit.estimate.cascade);
    let scores = |pick: fn(&StormScores) -> Option<f64>, digits: usize| {
        let parts = [&fit.calibration, &fit.validation, &fit.prediction].map(|scores| {
            let score = scores.as_ref().and_then(pick);
            score.map_or("    -".to_owned(), |score| format!("{score:5.digits$}"))
        });
        parts.join(" ")
    };
    vec![
        name.to_owned(),
        number(cascade.map(|found| found.n())),
        number(cascade.map(|found| found.k())),
        number(estimate.time_to_peak_hours),
        number(estimate.lag_hours),
        scores(|s| s.pooled.nse, 3),
        scores(|s| s.pooled.r, 3),
        scores(|s| s.absolute_peak_error_percent, 1),
    ]
}

fn conclusion(analysis: &Analysis) -> String {
    let rows = analysis.losses.iter().map(|loss| {
        let scores = [
            &loss.fit.calibration,
            &loss.fit.validation,
            &loss.fit.prediction,
        ];
        let nse = scores.map(|scores| number(scores.as_ref().and_then(|s| s.pooled.nse)));
        let value = format!("{}={}", loss.loss.parameter(), number(loss.value));
        [loss.loss.name().to_owned(), value]
            .into_iter()
            .chain(nse)
            .collect()
    });
    let header = [
        "loss",
        "of the calibration storms",
        "NSE cal",
        "NSE val",
        "NSE pred",
    ];
    let (better, used) = (analysis.better_loss.name(), analysis.loss.name());
    let verdict = if better == used {
        format!("--loss {used}, which the tables above use, fits better.")
    } else {
        format!("--loss {better} fits better than {used}, which the tables above use.")
    };
    let text = format!(
        "Least squares under each loss rule\n{}\n {verdict}",
        table(&header, rows)
    );
    match &analysis.volterra {
        Some(fit) => format!("{text}\n\n{}", volterra(analysis, fit)),
        None => text,
    }
}

fn volterra(analysis: &Analysis, fit: &VolterraFit) -> String {
    let model = analysis.model.response();
    let mut rows = Vec::new();
    let mut row = |name: &str, value: String| rows.push(vec![name.to_owned(), value]);
    if let Some(found) = &fit.diagnostics {
        row("memory_hours", number(found.memory_hours));
        found
            .terms
            .into_iter()
            .for_each(|terms| row("terms", terms.to_string()));
        row("unknowns", found.unknowns.to_string());
        row("undetermined", found.undetermined.to_string());
        row(
            "condition_number",
            found.condition_number.map_or("singular".to_owned(), number),
        );
        row(
            "weights",
            format!(
                "{}, {}",
                number(found.first_weight),
                number(found.second_weight)
            ),
        );
        row("chosen by", found.weight_rule.name().to_owned());
    } else {
        model
            .parameters()
            .iter()
            .take(3)
            .for_each(|(name, value)| row(name, number(*value)));
    }
    fit.conditions
        .iter()
        .for_each(|(name, flow)| row(name, format!("{} m3/s", number(*flow))));
    table(&[model.kind().name(), ""], rows)
}
