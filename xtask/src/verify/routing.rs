//! Calibration on the papers' experiments, and on real reaches.

use anyhow::{Context, Result};
use reachcast::text::four_digits;
use serde_json::Value;

use super::Checker;
use crate::product::{number, reachcast};
use crate::repository;
use crate::reproduce::routing::experiments;
use crate::table::markdown;

/// The highest calibration RMSE allowed, in m³/s, for `dlcm` and for `power-cascade`.
const REACHES: [(&str, f64, f64); 5] = [
    ("colorado-leesferry-grandcanyon", 10.42, 9.7),
    ("potomac-pawpaw-hancock", 18.85, 17.7),
    ("potomac-pointofrocks-littlefalls", 26.15, 23.3),
    ("danube-ingolstadt-hofkirchen", 36.45, 34.4),
    ("severn-buildwas-hawbridge", 20.25, 15.9),
];

pub fn run(checker: &mut Checker) -> Result<()> {
    papers(checker)?;
    reaches(checker)
}

fn papers(checker: &mut Checker) -> Result<()> {
    for experiment in experiments(&repository("reference/hydrographs"))? {
        for figure in experiment.figures {
            // Right when rounded, give or take a tenth of the last digit for where a search stops.
            let tolerance = 0.6 * 0.1_f64.powi(figure.decimals() as i32);
            let what = format!("{}. {}", experiment.title, figure.what);
            checker.within(what, figure.ours, figure.expected.parse()?, tolerance);
        }
    }
    Ok(())
}

/// Also prints the table of `docs/calibration.md`.
fn reaches(checker: &mut Checker) -> Result<()> {
    let mut rows = Vec::new();
    let baselines = std::fs::read(checker.data("reaches/baselines.json"))?;
    let baselines: Value = serde_json::from_slice(&baselines)?;
    for (name, linear_limit, power_limit) in REACHES {
        let record = checker.data(format!("reaches/{name}.csv"));
        let split = baselines[name]["validate_from"].as_str();
        let split = split.with_context(|| format!("baselines.json lacks {name}"))?;
        let rmse = |flags: &str| -> Result<[f64; 2]> {
            let call = reachcast("calibrate").arg(&record).flags(flags);
            let fit = call.arg("--validate-from").arg(split).json()?;
            Ok([
                number(&fit, "/calibration/rmse")?,
                number(&fit, "/validation/rmse")?,
            ])
        };
        let linear @ [default, _] = rmse("")?;
        checker.at_most(format!("{name}: dlcm RMSE"), default, linear_limit);
        let (mut lowest, mut highest) = (default, default);
        for seed in 1..=10 {
            let [found, _] = rmse(&format!("--seed {seed}"))?;
            (lowest, highest) = (lowest.min(found), highest.max(found));
        }
        let spread = 100.0 * (highest / lowest - 1.0);
        checker.at_most(format!("{name}: spread over ten seeds, %"), spread, 0.5);
        let power = rmse("--model power-cascade")?;
        checker.at_most(format!("{name}: power-cascade RMSE"), power[0], power_limit);
        let [muskingum, linear, power] = [rmse("--model muskingum")?, linear, power]
            .map(|pair| pair.map(four_digits).join(", "));
        rows.push([name.to_owned(), muskingum, linear, power]);
    }
    println!(
        "{}",
        markdown(["Reach", "`muskingum`", "`dlcm`", "`power-cascade`"], &rows)
    );
    Ok(())
}
