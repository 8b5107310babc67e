//! Unit hydrographs of real catchments.

use anyhow::{Context, Result};
use reachcast_calibrate::storms::deconvolve;
use serde_json::Value;

use super::Checker;
use crate::product::{number, reachcast};
use crate::table::Table;

pub fn run(checker: &mut Checker) -> Result<()> {
    textbook(checker)?;
    for (name, area, least_nse) in [("wye-cefn-brwyn", 10.6, 0.70), ("hupsel-brook", 6.5, 0.50)] {
        let path = checker.data(format!("storms/{name}.csv"));
        let analyse = |flags: &str| {
            let call = reachcast("storms").arg(&path);
            call.flags(format!("--area {area} {flags}")).json()
        };
        let result = analyse("")?;
        searches_agree(checker, name, &result)?;
        let nse = number(method(&result, "least-squares")?, "/validation/nse")?;
        checker.at_least(format!("{name}: validation NSE"), nse, least_nse);
        let rule = result["better_loss"].as_str().context("no better loss")?;
        let better = analyse(&format!("--loss {rule}"))?;
        let nse = number(method(&better, "least-squares")?, "/validation/nse")?;
        checker.at_least(
            format!("{name}: the same with --loss {rule}"),
            nse,
            least_nse,
        );
        for model in ["volterra", "volterra-ordinates", "volterra-expansion"] {
            let result = analyse(&format!("--loss {rule} --model {model}"))?;
            let nse = number(method(&result, model)?, "/validation/nse")?;
            checker.at_least(format!("{name}: the same for {model}"), nse, least_nse);
        }
    }
    Ok(())
}

/// Example 7.4.1 of Chow, Maidment and Mays (1988).
fn textbook(checker: &mut Checker) -> Result<()> {
    let table = Table::read(checker.data("storms/chow-7-4-1.csv"))?;
    let found = deconvolve(
        &table.column("excess_rain_in")?,
        &table.column("direct_runoff_cfs")?,
    )?;
    let mut answer = table.column("unit_hydrograph_cfs_per_in")?;
    answer.retain(|ordinate| !ordinate.is_nan());
    checker.holds("textbook: as many ordinates", found.len() == answer.len());
    let errors = found.iter().zip(answer).map(|(a, b)| (a - b).abs());
    checker.at_most(
        "textbook: largest error, ft³/s",
        errors.fold(0.0, f64::max),
        1.0,
    );
    Ok(())
}

fn method<'a>(result: &'a Value, name: &str) -> Result<&'a Value> {
    let mut methods = result["methods"].as_array().into_iter().flatten();
    let found = methods.find(|method| method["method"] == name);
    found.with_context(|| format!("the result has no method {name}"))
}

fn searches_agree(checker: &mut Checker, name: &str, result: &Value) -> Result<()> {
    let count = result["storms"].as_array().map_or(0, Vec::len);
    checker.at_least(format!("{name}: storms"), count as f64, 8.0);
    let (mut apart, mut against_moments) = (0.0_f64, 0.0_f64);
    for storm in 0..count {
        let of = |name, what| number(method(result, name)?, &format!("/storms/{storm}/{what}"));
        for parameter in ["parameters/n", "parameters/k_hours"] {
            let ratio = of("ga", parameter)? / of("least-squares", parameter)?;
            apart = apart.max((ratio - 1.0).abs());
        }
        // Some storms have no possible moments.
        if let Ok(moments) = of("moments", "scores/sse") {
            let worse = of("ga", "scores/sse")?.max(of("least-squares", "scores/sse")?);
            against_moments = against_moments.max(worse / moments);
        }
    }
    checker.at_most(
        format!("{name}: ga against least squares, on any storm"),
        apart,
        1e-3,
    );
    checker.at_most(
        format!("{name}: their squared error over that of moments"),
        against_moments,
        1.0,
    );
    let same = method(result, "ml")?["storms"] == method(result, "entropy")?["storms"];
    checker.holds(format!("{name}: ml equals entropy"), same);
    Ok(())
}
