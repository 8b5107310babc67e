//! Every model on the floods of the Muskingum literature.

use anyhow::Result;
use reachcast::text::four_digits;
use reachcast_models::Kind;

use super::Checker;
use crate::product::{number, reachcast};
use crate::table::markdown;

/// The files, after the header of the models' column.
const COLUMNS: [&str; 9] = [
    "Model",
    "wilson-1974",
    "wye-1960",
    "viessman-lewis",
    "sutculer",
    "karun",
    "brutsaert",
    "chenggou-lingqing",
    "ramirez",
];

/// Prints the table of `docs/models.md`.
pub fn run(checker: &mut Checker) -> Result<()> {
    let mut rows = Vec::new();
    for kind in Kind::all().filter(|kind| !kind.is_surveyed()) {
        let mut row = COLUMNS.map(|_| format!("`{kind}`"));
        let mut fitted = 0;
        for (cell, flood) in row.iter_mut().zip(COLUMNS).skip(1) {
            let call = reachcast("calibrate").arg(checker.data(format!("floods/{flood}.csv")));
            *cell = "refused".to_owned();
            if let Ok(fit) = call.flags(format!("--model {kind} --free-run")).json() {
                let sse = four_digits(number(&fit, "/calibration/sse")?);
                *cell = format!("{sse} ({})", fit["fitted_parameters"]);
                fitted += 1;
            }
        }
        checker.holds(
            format!("{kind} fits every flood"),
            fitted + 1 == COLUMNS.len(),
        );
        rows.push(row);
    }
    println!("{}", markdown(COLUMNS, &rows));

    // The limit is the published figure of a nonlinear Muskingum model. It has four parameters, and so
    // has ours without a lag.
    let call = reachcast("calibrate").arg(checker.data("floods/wilson-1974.csv"));
    let fit = call
        .flags("--model power-cascade --set lag_hours=0")
        .json()?;
    let sse = number(&fit, "/calibration/sse")?;
    checker.at_most("Wilson's flood: power-cascade SSE", sse, 10.54);
    Ok(())
}
