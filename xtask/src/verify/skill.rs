//! Forecast skill on long records with rain, levels and tides, against the best of three learners.

use std::collections::HashMap;
use std::fs;

use anyhow::{Context, Result};
use reachcast_forecast::{Quantity, screen};
use serde_json::{Map, Value};

use super::Checker;
use crate::product::{number, reachcast};
use crate::table::Table;

/// What a forecast may know, each with all before it, and the flags that give it.
const KNOWLEDGE: [(&str, &str); 3] = [
    ("gauges", "--rain none"),
    ("rain_so_far", ""),
    ("rain_known", "--future-rain observed"),
];

/// The interval score of release 0.1.0 at each lead, on the records that it took.
const RELEASED_INTERVAL_SCORES: [(&str, &[f64]); 5] = [
    ("cance-sarras", &[0.57118, 1.858, 4.1605, 8.5759]),
    ("sauk-whitechuck-sauk", &[39.925, 104.58, 200.44, 297.39]),
    ("severn-buildwas-hawbridge-rain", &[64.97, 157.8, 231.2]),
    ("rhine-philippsburg-mainz", &[100.22, 145.98, 277.14, 748.8]),
    ("sitter-appenzell-stgallen", &[35.173, 48.009, 50.898]),
];

/// One record, with the errors to beat.
struct River {
    name: String,
    baseline: Value,
    table: Table,
    /// `outflow` or `level`.
    target: &'static str,
}

/// What a hindcast gives at one lead.
struct Scored {
    rmse_ratio: f64,
    interval_score: f64,
}

pub fn run(checker: &mut Checker) -> Result<()> {
    let text = fs::read_to_string(checker.data("rivers/baselines.json"))?;
    let mut ratios: HashMap<&str, Vec<f64>> = HashMap::new();
    for (name, baseline) in serde_json::from_str::<Map<String, Value>>(&text)? {
        let table = Table::read(checker.data(format!("rivers/{name}.csv")))?;
        let has = |start: &str| table.header.iter().any(|it| it.starts_with(start));
        let (is_flow, has_rain) = (has("outflow"), has("rain_mm"));
        let groups = [
            ("gauges alone", 0, is_flow && has("inflow")),
            ("rain so far", 1, is_flow && has_rain),
            ("rain known", 2, is_flow && has_rain),
            ("levels", 1, !is_flow),
        ];
        let river = River {
            name,
            baseline,
            table,
            target: if is_flow { "outflow" } else { "level" },
        };
        for (group, knowledge, _) in groups.into_iter().filter(|group| group.2) {
            let scored = river.hindcast(checker, knowledge)?;
            ratios
                .entry(group)
                .or_default()
                .extend(scored.iter().map(|it| it.rmse_ratio));
            if knowledge == 0 {
                let released = RELEASED_INTERVAL_SCORES
                    .iter()
                    .find(|it| it.0 == river.name);
                let pairs = scored.iter().zip(released.context("no released scores")?.1);
                ratios
                    .entry("interval")
                    .or_default()
                    .extend(pairs.map(|(ours, it)| ours.interval_score / it));
            }
        }
    }
    let mean = |group: &str| {
        let ratios = ratios.get(group).map_or(&[][..], Vec::as_slice);
        (ratios.iter().map(|it| it.ln()).sum::<f64>() / ratios.len() as f64).exp()
    };
    for (group, limit) in [
        ("gauges alone", 0.975),
        ("rain so far", 0.94),
        ("rain known", 0.92),
        ("levels", 0.97),
    ] {
        checker.at_most(
            format!("{group}: geometric mean over the yardstick"),
            mean(group),
            limit,
        );
    }
    checker.at_most("interval score over that of 0.1.0", mean("interval"), 1.0);
    Ok(())
}

impl River {
    fn leads(&self) -> Result<&Vec<Value>> {
        self.baseline["leads"].as_array().context("no leads")
    }

    fn hindcast(&self, checker: &mut Checker, knowledge: usize) -> Result<Vec<Scored>> {
        let horizon = number(self.leads()?.last().context("no leads")?, "/lead_hours")?;
        let from = self.baseline["validate_from"]
            .as_str()
            .context("no period")?;
        let (output, flags) = (checker.scratch("hindcast.csv"), KNOWLEDGE[knowledge].1);
        reachcast("hindcast")
            .arg(checker.data(format!("rivers/{}.csv", self.name)))
            .flags(format!(
                "--horizon {horizon}h --validate-from {from} {flags} -o"
            ))
            .arg(&output)
            .text()?;
        let found = Table::read(output)?;
        let value = if self.target == "level" {
            "level"
        } else {
            "flow"
        };
        let columns =
            ["lead_hours", value, "lower", "upper", "observed"].map(|it| found.column(it));
        let [hours, forecast, lower, upper, observed] = columns;
        let (hours, forecast, lower, upper, observed) =
            (hours?, forecast?, lower?, upper?, observed?);
        if knowledge == 0 {
            self.screening(checker, hours[0])?;
        }
        let changes = self.last_changes(from)?;
        let mut sorted: Vec<f64> = changes
            .values()
            .copied()
            .filter(|it| !it.is_nan())
            .collect();
        sorted.sort_by(f64::total_cmp);
        let steep = sorted[sorted.len() * 98 / 100];

        let mut all = Vec::new();
        for lead in self.leads()? {
            let lead_hours = number(lead, "/lead_hours")?;
            let place = format!("{}, {}, {lead_hours} h", self.name, KNOWLEDGE[knowledge].0);
            let change = |row: usize| changes.get(found.rows[row][0].as_str());
            let is_scored = |&row: &usize| {
                hours[row] == lead_hours && !observed[row].is_nan() && change(row).is_some()
            };
            let rows: Vec<usize> = (0..hours.len()).filter(is_scored).collect();
            let is_steep = |&row: &usize| change(row).is_some_and(|it| *it >= steep);
            let rises: Vec<usize> = rows.iter().copied().filter(is_steep).collect();
            let mean = |rows: &[usize], of: &dyn Fn(usize) -> f64| {
                rows.iter().map(|&row| of(row)).sum::<f64>() / rows.len() as f64
            };
            let miss = |row: usize| {
                (lower[row] - observed[row])
                    .max(observed[row] - upper[row])
                    .max(0.0)
            };
            let holds = |row: usize| f64::from(u8::from(miss(row) == 0.0));
            let learners = KNOWLEDGE[..=knowledge]
                .iter()
                .filter_map(|it| lead[it.0].as_object());
            let errors = learners.flat_map(Map::values).filter_map(Value::as_f64);
            let rmse = mean(&rows, &|row| (forecast[row] - observed[row]).powi(2)).sqrt();
            let rmse_ratio = rmse / errors.fold(f64::INFINITY, f64::min);
            checker.holds(
                format!("{place}: scored on the baseline's times"),
                lead["count"] == rows.len(),
            );
            checker.at_most(
                format!("{place}: RMSE over the yardstick"),
                rmse_ratio,
                1.10,
            );
            checker.within(format!("{place}: coverage"), mean(&rows, &holds), 0.9, 0.05);
            checker.at_least(
                format!("{place}: coverage on steep rises"),
                mean(&rises, &holds),
                0.8,
            );
            all.push(Scored {
                rmse_ratio,
                interval_score: mean(&rows, &|row| upper[row] - lower[row] + 20.0 * miss(row)),
            });
        }
        Ok(all)
    }

    /// The target's last one-step change at each time `from` on at which it was read.
    fn last_changes(&self, from: &str) -> Result<HashMap<&str, f64>> {
        let values = self.table.column(self.target)?;
        let pairs = self.table.rows[1..].iter().zip(values.windows(2));
        let read = pairs.filter(|(row, it)| row[0].as_str() >= from && !it[1].is_nan());
        Ok(read
            .map(|(row, it)| (row[0].as_str(), it[1] - it[0]))
            .collect())
    }

    /// Screening leaves a sound record nearly whole, and its floods wholly so.
    fn screening(&self, checker: &mut Checker, step_hours: f64) -> Result<()> {
        for name in self.table.header.iter().filter(|it| it.contains("flow")) {
            let flows = self.table.column(name)?;
            let screened = screen(&flows, Quantity::Flow, step_hours);
            let mut read: Vec<f64> = flows.iter().copied().filter(|it| !it.is_nan()).collect();
            read.sort_by(f64::total_cmp);
            let pairs = flows.iter().zip(screened.values());
            let doubted: Vec<f64> = pairs
                .filter(|(a, b)| !a.is_nan() && b.is_nan())
                .map(|it| *it.0)
                .collect();
            let (share, flood) = (
                doubted.len() as f64 / read.len() as f64,
                read[read.len() * 99 / 100],
            );
            checker.at_most(
                format!("{}, {name}: share doubted", self.name),
                share,
                0.005,
            );
            let is_whole = doubted.iter().all(|flow| *flow < flood);
            checker.holds(
                format!("{}, {name}: no flood is doubted", self.name),
                is_whole,
            );
        }
        Ok(())
    }
}
