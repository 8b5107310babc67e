//! Warnings of floods on real rivers.

use anyhow::Result;

use super::Checker;
use crate::product::{number, reachcast};

/// A record, its horizon, first forecast and threshold; then the floods that passed that, the least
/// of them to warn of, the most false alarms and the least Brier skill.
const CASES: [(&str, &str, [f64; 4]); 3] = [
    (
        "reaches/danube-ingolstadt-hofkirchen",
        "--horizon 72h --validate-from 2001-12-31 --threshold 1500",
        [25.0, 21.0, 9.0, 0.35],
    ),
    (
        "reaches/severn-buildwas-hawbridge",
        "--horizon 72h --validate-from 2003-02-11 --threshold 400",
        [29.0, 19.0, 9.0, 0.25],
    ),
    (
        "rivers/sauk-whitechuck-sauk",
        "--horizon 48h --validate-from 2009-12-12 --threshold 700",
        [21.0, 13.0, 11.0, 0.08],
    ),
];

pub fn run(checker: &mut Checker) -> Result<()> {
    for (name, flags, [floods, least_hits, most_false, least_skill]) in CASES {
        let call = reachcast("hindcast").arg(checker.data(format!("{name}.csv")));
        let found = call.flags(flags).json()?;
        let figure = |key: &str| number(&found, &format!("/thresholds/0/{key}"));
        let hits = figure("hits")?;
        checker.within(
            format!("{name}: floods"),
            hits + figure("misses")?,
            floods,
            0.0,
        );
        checker.at_least(format!("{name}: floods warned of"), hits, least_hits);
        checker.at_most(
            format!("{name}: false alarms"),
            figure("false_alarms")?,
            most_false,
        );
        checker.at_least(
            format!("{name}: Brier skill"),
            figure("brier_skill")?,
            least_skill,
        );
    }
    Ok(())
}
