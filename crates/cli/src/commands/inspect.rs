//! `reachcast inspect`.

use reachcast::data::ReachSource;
use reachcast::gauges::Clock;
use reachcast::inspect::{self, Finding, Inspection, Pair, Summary};

use crate::present::{self, number};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  reachcast inspect upstream.rdb downstream.rdb")]
#[command(mut_arg("data", |arg| arg.value_name("FILE").help(FILE_HELP)))]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: crate::report::ReportFlag,
    #[command(flatten)]
    source: ReachSource,
}

const FILE_HELP: &str =
    "Gauge file; two are compared as upstream and downstream; - is standard input";

pub fn run(args: Args) -> anyhow::Result<()> {
    let inspection = inspect::run(&args.source)?;
    present::warn(&inspection.warnings);
    args.report.write(&inspection)?;
    match args.json {
        true => present::json(&inspection)?,
        false => present::print(summary(&inspection))?,
    }
    Ok(())
}

fn summary(inspection: &Inspection) -> String {
    let same_times = |a: &Summary, b: &Summary| {
        (&a.file, &a.first_time, &a.last_time, a.step_seconds)
            == (&b.file, &b.first_time, &b.last_time, b.step_seconds)
    };
    let parts = inspection.series.chunk_by(same_times).map(part);
    parts
        .chain(inspection.pair.as_ref().map(pair))
        .collect::<Vec<_>>()
        .join("\n\n")
}

/// Series that share their times.
fn part(series: &[Summary]) -> String {
    let first = &series[0];
    let mut lines = vec![format!("{} ({})", first.file, first.format)];
    if let (Some(from), Some(to), Some((axis, _))) =
        (&first.first_time, &first.last_time, &first.record)
    {
        let step = first
            .step_seconds
            .map_or("not known".to_owned(), |_| axis.step().to_string());
        let zone = first.zone.as_deref().unwrap_or("not stated");
        lines.push(match axis.clock() {
            Clock::Elapsed => {
                format!("{} {from} to {to}, step {step}", axis.header())
            }
            _ => format!("{from} to {to}, step {step}, zone {zone}"),
        });
    }
    let row = |one: &Summary| {
        let name = format!(
            "{}{}",
            one.id,
            if one.discharge && series.len() > 1 {
                " (discharge)"
            } else {
                ""
            }
        );
        let unit = match &one.unit {
            Some(unit) if one.unit_stated => unit.clone(),
            Some(unit) => format!("{unit} (assumed)"),
            None => "-".to_owned(),
        };
        let counts =
            [one.rows, one.missing, one.absent_steps.unwrap_or(0)].map(|count| count.to_string());
        [name, one.quantity.to_string(), unit]
            .into_iter()
            .chain(counts)
            .chain([one.min, one.mean, one.max].map(number))
            .collect()
    };
    let header = [
        "column", "quantity", "unit", "rows", "missing", "absent", "min", "mean", "max",
    ];
    lines.push(format!(
        "\n{}",
        present::table(&header, series.iter().map(row))
    ));
    let mut findings: Vec<String> = series.iter().flat_map(findings).collect();
    if !findings.is_empty() {
        lines.push(String::new());
        lines.append(&mut findings);
    }
    lines.join("\n")
}

fn findings(series: &Summary) -> Vec<String> {
    let line = |(kind, finding): (&str, &Finding)| {
        let most = match std::ptr::eq(finding, &series.spikes)
            || std::ptr::eq(finding, &series.datum_moves)
        {
            true => "largest",
            false => "longest",
        };
        let (id, worst) = (&series.id, finding.worst.first()?);
        Some(match finding.count {
            1 => format!("{id}: a {kind} {worst}"),
            count => format!("{id}: {count} {kind}s, the {most} {worst}"),
        })
    };
    series.findings().into_iter().filter_map(line).collect()
}

fn pair(pair: &Pair) -> String {
    let travel = match pair.travel_time_hours {
        Some(hours) => format!(
            "{} h (correlation {})",
            number(hours),
            number(pair.correlation)
        ),
        None => "not shown by these records".to_owned(),
    };
    let verdict = if pair.swapped {
        "\nThe gauges look swapped."
    } else {
        ""
    };
    let volume = pair.volume_ratio.map_or(String::new(), |ratio| {
        format!("\nVolume ratio, out over in: {}", number(ratio))
    });
    format!(
        "Travel time: {travel}{volume} ({} shared steps){verdict}",
        pair.shared_steps
    )
}
