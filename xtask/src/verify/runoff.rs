//! The runoff model, free-running on the part of each record that it was not fitted to.

use anyhow::Result;

use super::Checker;
use crate::product::{number, reachcast};
use crate::table::{Table, markdown};

/// Each headwater, with the least NSE on its last 40 %.
const HEADWATERS: [(&str, f64); 5] = [
    ("storms/wye-cefn-brwyn", 0.92),
    ("storms/hupsel-brook", 0.85),
    ("rivers/sieve-fornacina", 0.77),
    ("rivers/dornbirnerach-hohersteg", 0.69),
    ("rivers/flathead-westglacier", 0.86),
];
/// Reaches with rain, where the runoff must improve on routing the inflows alone.
const REACHES: [&str; 3] = [
    "rivers/sauk-whitechuck-sauk",
    "rivers/severn-buildwas-hawbridge-rain",
    "rivers/sitter-appenzell-stgallen",
];

/// Also prints the tables of `docs/runoff.md`.
pub fn run(checker: &mut Checker) -> Result<()> {
    let mut rows = Vec::new();
    for (name, least) in HEADWATERS {
        let figures = [
            "/calibration/nse",
            "/validation/nse",
            "/parameters/area_km2",
        ];
        let [fitted, unseen, area] = validated(checker, name, "--model runoff", figures)?;
        checker.at_least(format!("{name}: NSE"), unseen, least);
        for seed in 2..=3 {
            let flags = format!("--model runoff --seed {seed}");
            let [unseen] = validated(checker, name, &flags, ["/validation/nse"])?;
            checker.at_least(format!("{name}: NSE with seed {seed}"), unseen, least);
        }
        rows.push([
            name.to_owned(),
            format!("{fitted:.3}"),
            format!("{unseen:.3}"),
            format!("{area:.1}"),
        ]);
    }
    println!(
        "{}",
        markdown(["Headwater", "NSE fitted", "NSE unseen", "Area"], &rows)
    );

    let mut rows = Vec::new();
    for name in REACHES {
        let [alone] = validated(checker, name, "", ["/validation/rmse"])?;
        let [beside] = validated(checker, name, "--model runoff", ["/validation/rmse"])?;
        checker.at_most(format!("{name}: RMSE against that of dlcm"), beside, alone);
        rows.push([
            name.to_owned(),
            format!("{alone:.2}"),
            format!("{beside:.2}"),
        ]);
    }
    println!("{}", markdown(["Reach", "`dlcm`", "`runoff`"], &rows));
    Ok(())
}

/// Some figures of a calibration on the first 60 % of a record.
fn validated<const N: usize>(
    checker: &Checker,
    name: &str,
    flags: &str,
    pointers: [&str; N],
) -> Result<[f64; N]> {
    let record = checker.data(format!("{name}.csv"));
    let rows = Table::read(&record)?.rows;
    let call = reachcast("calibrate").arg(&record).flags(flags);
    let fit = call
        .arg("--validate-from")
        .arg(&rows[rows.len() * 3 / 5][0])
        .json()?;
    let mut figures = [0.0; N];
    for (figure, pointer) in figures.iter_mut().zip(pointers) {
        *figure = number(&fit, pointer)?;
    }
    Ok(figures)
}
