//! Calibration on the papers' experiments, and on real reaches and floods.

use anyhow::{Context, Result};
use serde_json::Value;

use super::Checker;
use crate::product::{number, reachcast};
use crate::repository;
use crate::reproduce::routing::experiments;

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
    reaches(checker)?;
    wilson(checker)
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

fn reaches(checker: &mut Checker) -> Result<()> {
    let baselines = std::fs::read(checker.data("reaches/baselines.json"))?;
    let baselines: Value = serde_json::from_slice(&baselines)?;
    for (name, linear_limit, power_limit) in REACHES {
        let record = checker.data(format!("reaches/{name}.csv"));
        let split = baselines[name]["validate_from"].as_str();
        let split = split.with_context(|| format!("baselines.json lacks {name}"))?;
        let rmse = |flags: &str| {
            let call = reachcast("calibrate").arg(&record).flags(flags);
            let fit = call.arg("--validate-from").arg(split).json()?;
            number(&fit, "/calibration/rmse")
        };
        let default = rmse("")?;
        checker.at_most(format!("{name}: dlcm RMSE"), default, linear_limit);
        let (mut lowest, mut highest) = (default, default);
        for seed in 1..=10 {
            let found = rmse(&format!("--seed {seed}"))?;
            (lowest, highest) = (lowest.min(found), highest.max(found));
        }
        let spread = 100.0 * (highest / lowest - 1.0);
        checker.at_most(format!("{name}: spread over ten seeds, %"), spread, 0.5);
        let power = rmse("--model power-cascade")?;
        checker.at_most(format!("{name}: power-cascade RMSE"), power, power_limit);
    }
    Ok(())
}

/// The limit is the published figure of a nonlinear Muskingum model. It has four parameters, and so
/// has ours without a lag.
fn wilson(checker: &mut Checker) -> Result<()> {
    let call = reachcast("calibrate").arg(checker.data("floods/wilson-1974.csv"));
    let fit = call
        .flags("--model power-cascade --set lag_hours=0")
        .json()?;
    let sse = number(&fit, "/calibration/sse")?;
    checker.at_most("Wilson's flood: power-cascade SSE", sse, 10.54);
    Ok(())
}
