//! Forecast skill and bands on real reaches.

use std::fmt::Write;
use std::fs;

use anyhow::{Context, Result};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_metrics::Scores;
use serde_json::{Map, Value};

use super::Checker;
use crate::product::{number, reachcast};
use crate::table::Table;

pub fn run(checker: &mut Checker) -> Result<()> {
    skill(checker)?;
    short_record(checker)?;
    inverse(checker)
}

/// The default hindcast against a ridge regression on past flows.
fn skill(checker: &mut Checker) -> Result<()> {
    let text = fs::read_to_string(checker.data("reaches/baselines.json"))?;
    let mut logs = Vec::new();
    for (name, baseline) in serde_json::from_str::<Map<String, Value>>(&text)? {
        let leads = baseline["leads"].as_array().context("no leads")?;
        let horizon = number(leads.last().context("no leads")?, "/lead_hours")?;
        let from = baseline["validate_from"].as_str().context("no period")?;
        let call = reachcast("hindcast").arg(checker.data(format!("reaches/{name}.csv")));
        let found = call
            .flags(format!("--horizon {horizon}h --validate-from {from}"))
            .json()?;
        for lead in leads {
            let hours = number(lead, "/lead_hours")?;
            let mut all = found["leads"].as_array().into_iter().flatten();
            let ours = all
                .find(|ours| ours["lead_hours"] == hours)
                .context("a lead is missing")?;
            let ratio = number(ours, "/rmse")? / number(lead, "/arx")?;
            let place = format!("{name}, {hours} h");
            let same =
                (number(ours, "/persistence_rmse")? - number(lead, "/persistence")?).abs() < 1e-4;
            checker.holds(
                format!("{place}: scored on the baseline's times"),
                same && ours["count"] == lead["count"],
            );
            checker.at_most(format!("{place}: RMSE over the regression's"), ratio, 1.05);
            checker.within(
                format!("{place}: coverage"),
                number(ours, "/coverage")?,
                0.9,
                0.05,
            );
            checker.at_least(
                format!("{place}: coverage at high flow"),
                number(ours, "/high_flow_coverage")?,
                0.8,
            );
            logs.push(ratio.ln());
        }
    }
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    checker.at_most("geometric mean of those ratios", mean.exp(), 0.85);
    Ok(())
}

/// Fitted on three days without a flood, and then met by one.
fn short_record(checker: &mut Checker) -> Result<()> {
    let call = reachcast("hindcast").arg(checker.data("reaches/illinois-highway16-watts.csv"));
    let found = call
        .flags("--horizon 6h --validate-from 2026-04-04T02:00Z")
        .json()?;
    for (at, hours) in [(1, 1), (5, 3), (11, 6)] {
        let lead = &found["leads"][at];
        let ratio = number(lead, "/rmse")? / number(lead, "/persistence_rmse")?;
        checker.at_most(
            format!("Illinois, {hours} h: RMSE over that of persistence"),
            ratio,
            1.0,
        );
    }
    for words in ["falls back", "outside the range"] {
        checker.holds(
            format!("Illinois: warns `{words}`"),
            found["warnings"].to_string().contains(words),
        );
    }
    Ok(())
}

/// The inflow of Yan's flood from its outflow with 1 % of noise.
fn inverse(checker: &mut Checker) -> Result<()> {
    let flood = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../reference/hydrographs/yan.csv"
    );
    let (model, noisy) = (checker.scratch("yan.json"), checker.scratch("noisy.csv"));
    reachcast("calibrate")
        .arg(flood)
        .arg("-o")
        .arg(&model)
        .text()?;
    let table = Table::read(flood)?;
    let (mut nse, mut peak) = (f64::INFINITY, 0.0_f64);
    for seed in 0..20 {
        let (mut random, mut text) = (
            ChaCha8Rng::seed_from_u64(seed),
            "time_h,outflow\n".to_owned(),
        );
        for (hour, flow) in table.column("outflow")?.iter().enumerate() {
            let noise: f64 = random.sample(rand_distr::StandardNormal);
            writeln!(text, "{hour},{}", flow * (1.0 + 0.01 * noise))?;
        }
        fs::write(&noisy, text)?;
        let found = reachcast("invert")
            .arg(&noisy)
            .arg("--model")
            .arg(&model)
            .csv()?;
        let scores = Scores::new(
            &table.column("inflow")?,
            &found.column("inferred_inflow")?,
            1.0,
        )?;
        nse = nse.min(scores.nse.context("no NSE")?);
        peak = peak.max(scores.peak_error_percent.context("no peak")?.abs());
    }
    checker.at_least("inferred inflow, lowest NSE of 20 seeds", nse, 0.99);
    checker.at_most("inferred inflow, largest error of the peak in %", peak, 4.0);
    Ok(())
}
