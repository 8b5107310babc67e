//! The agencies' files, and the travel times of the real reaches.

use anyhow::{Context, Result};
use serde_json::Value;

use super::Checker;
use crate::product::{number, reachcast};

/// Each reach's step, its lag to the nearest step, both in hours, and its volume ratio over
/// the complete rows, as pandas sums them.
const REACHES: [(&str, f64, f64, f64); 6] = [
    ("colorado-leesferry-grandcanyon", 0.25, 19.0, 1.0647),
    ("illinois-highway16-watts", 0.5, 3.5, 1.1344),
    ("potomac-pawpaw-hancock", 1.0, 10.0, 1.2254),
    ("potomac-pointofrocks-littlefalls", 1.0, 11.0, 1.0344),
    ("danube-ingolstadt-hofkirchen", 24.0, 24.0, 1.1324),
    ("severn-buildwas-hawbridge", 24.0, 24.0, 1.1390),
];

pub fn run(checker: &mut Checker) -> Result<()> {
    let entries = std::fs::read_to_string(checker.data("formats/expected.json"))?;
    for entry in serde_json::from_str::<Vec<Value>>(&entries)? {
        let file = entry["file"].as_str().context("an entry names no file")?;
        let found = reachcast("inspect")
            .arg(checker.data("formats").join(file))
            .json()?;
        let differing = differences(&entry, &found["series"][0]).join("; ");
        checker.holds(
            format_args!("{file} is read as expected {differing}"),
            differing.is_empty(),
        );
    }
    for (name, step, lag, ratio) in REACHES {
        let found = reachcast("inspect")
            .arg(checker.data(format!("reaches/{name}.csv")))
            .json()?;
        let travel_time = number(&found, "/pair/travel_time_hours")?;
        checker.within(
            format_args!("{name}: travel time, h"),
            travel_time,
            lag,
            step / 2.0,
        );
        checker.within(
            format_args!("{name}: volume ratio"),
            number(&found, "/pair/volume_ratio")?,
            ratio,
            0.00005,
        );
    }
    Ok(())
}

fn differences(entry: &Value, series: &Value) -> Vec<String> {
    let differs = |(key, expected): (&String, &Value)| {
        let found = match key.as_str() {
            "file" | "note" => return None,
            "column" if expected.is_null() => return None,
            "column" => &series["name"],
            "max_value" => &series["max"],
            key => &series[key],
        };
        let same = match (found.as_f64(), expected.as_f64()) {
            // The sums are given to about twelve digits.
            (Some(found), Some(expected)) => (found - expected).abs() <= 1e-10 * expected.abs(),
            _ => found == expected,
        };
        (!same).then(|| format!("{key} is {found}, not {expected}"))
    };
    entry
        .as_object()
        .into_iter()
        .flatten()
        .filter_map(differs)
        .collect()
}
