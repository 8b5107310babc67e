//! How long each command keeps a user waiting on real reaches.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use serde_json::Value;

use super::Bench;
use crate::product::reachcast;

/// Reads `data/reaches` under `$REACHCAST_SHARED` or `../shared`, and does nothing without it.
pub fn run(bench: &mut Bench) -> Result<()> {
    let shared = std::env::var_os("REACHCAST_SHARED").map_or("../shared".into(), PathBuf::from);
    let folder = shared.join("data/reaches");
    let Ok(text) = std::fs::read_to_string(folder.join("baselines.json")) else {
        eprintln!("no real reaches in {}", folder.display());
        return Ok(());
    };
    let reaches: serde_json::Map<String, Value> = serde_json::from_str(&text)?;
    let scratch = tempfile::tempdir()?;
    let model = scratch.path().join("reach.json");
    let mut rows: Vec<(&str, Vec<f64>)> = Vec::new();
    for (name, case) in &reaches {
        let horizon = &case["leads"]
            .as_array()
            .and_then(|leads| leads.last())
            .unwrap_or(&Value::Null)["lead_hours"];
        let from = case["validate_from"].as_str().unwrap_or_default();
        let lines = [
            ("calibrate", "calibrate", "-o".to_owned(), true),
            ("route", "route", "--model".to_owned(), true),
            ("inspect", "inspect", String::new(), false),
            (
                "calibrate --model power-cascade",
                "calibrate",
                "--model power-cascade".to_owned(),
                false,
            ),
            (
                "calibrate --model auto",
                "calibrate",
                "--model auto".to_owned(),
                false,
            ),
            ("compare", "compare", String::new(), false),
            (
                "compare --threads 1",
                "compare",
                "--threads 1".to_owned(),
                false,
            ),
            (
                "forecast",
                "forecast",
                format!("--horizon {horizon}h"),
                false,
            ),
            (
                "hindcast",
                "hindcast",
                format!("--horizon {horizon}h --validate-from {from}"),
                false,
            ),
        ];
        for (place, (label, command, flags, takes_model)) in lines.into_iter().enumerate() {
            let call = reachcast(command)
                .arg(folder.join(format!("{name}.csv")))
                .flags(&flags);
            let started = Instant::now();
            if takes_model { call.arg(&model) } else { call }.text()?;
            rows.extend((rows.len() == place).then_some((label, Vec::new())));
            rows[place].1.push(started.elapsed().as_secs_f64());
        }
    }
    for (label, seconds) in &rows {
        bench.figure(
            &format!("`{label}`, slowest reach"),
            "s",
            seconds.iter().copied().fold(0.0, f64::max),
        );
    }
    let total = |label: &str| {
        rows.iter()
            .filter(|row| row.0 == label)
            .flat_map(|row| &row.1)
            .sum::<f64>()
    };
    bench.figure(
        "`compare` on all cores, over one thread",
        "ratio of speeds",
        total("compare --threads 1") / total("compare"),
    );
    Ok(())
}
