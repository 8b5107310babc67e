//! The uncalibrated `channel` against the Saint-Venant equations, over slopes and lengths.

use anyhow::{Result, ensure};
use reachcast_models::{Initial, Model, Sampling};

use super::Figures;
use crate::saint_venant::{Channel, Friction, Upstream};
use crate::table::markdown;

const WIDTH_M: f64 = 40.0;
const MANNING: f64 = 0.035;
const LENGTHS_M: [f64; 3] = [2e3, 10e3, 50e3];
const SLOPES: [f64; 6] = [2e-3, 1e-3, 5e-4, 3e-4, 2e-4, 1e-4];
const RISES_HOURS: [f64; 2] = [12.0, 2.0];
const STEP_SECONDS: f64 = 120.0;

/// The highest flow, and its time in minutes by the parabola through three samples.
fn peak(flows: &[f64]) -> (f64, f64) {
    let row = (1..flows.len() - 1).max_by(|&a, &b| flows[a].total_cmp(&flows[b]));
    let row = row.unwrap_or(1);
    let [before, top, after] = [flows[row - 1], flows[row], flows[row + 1]];
    let shift = 0.5 * (before - after) / (before - 2.0 * top + after);
    (top, (row as f64 + shift) * STEP_SECONDS / 60.0)
}

/// The errors of peak and timing at each length, marked where the model warns.
fn errors(slope: f64, rise_hours: f64) -> Result<Vec<String>> {
    let inflow = |seconds: f64| {
        let share = seconds.max(0.0) / (3600.0 * rise_hours);
        20.0 + 380.0 * share.powi(5) * (5.0 * (1.0 - share)).exp()
    };
    let river = Channel {
        // Its lower end is several characteristic lengths away.
        length: LENGTHS_M[2] + 20.0 / slope,
        width: WIDTH_M,
        slope,
        friction: Friction::Manning,
        roughness: &|_| MANNING,
        dx: if slope >= 1e-3 { 100.0 } else { 500.0 },
        dt: 20.0,
    };
    let count = ((2.0 * rise_hours + 24.0) * 3600.0 / STEP_SECONDS) as usize;
    let solved = river.simulate(Upstream::Flow(&inflow), LENGTHS_M, STEP_SECONDS, count);
    let inflow = Vec::from_iter((0..count).map(|row| inflow(row as f64 * STEP_SECONDS)));
    let cell = |(place, length_m): (usize, f64)| {
        let geometry = [
            ("length_m", length_m),
            ("slope", slope),
            ("width_m", WIDTH_M),
            ("manning", MANNING),
        ];
        let router =
            Model::new("channel", &geometry)?.router(STEP_SECONDS / 3600.0, Sampling::Linear)?;
        let (found, time) = peak(&router.route(&[&inflow])?);
        let (exact, exact_time) = peak(&Vec::from_iter(solved.iter().map(|row| row[place].flow)));
        ensure!(
            exact < 1.01 * peak(&inflow).0,
            "the solver is unstable at a slope of {slope}"
        );
        let is_sound = router.warnings(Initial::Steady, &[&inflow], &[]).is_empty();
        // Adding zero turns −0 into 0.
        let error = (1000.0 * (found / exact - 1.0)).round() / 10.0 + 0.0;
        let late = (time - exact_time).round() + 0.0;
        Ok(format!(
            "{error:+.1} %, {late:+} min{}",
            if is_sound { "" } else { " (warns)" }
        ))
    };
    LENGTHS_M.into_iter().enumerate().map(cell).collect()
}

/// Prints the table of `docs/design-floods.md`.
pub fn run(_: &mut Figures) -> Result<()> {
    let mut rows = Vec::new();
    for rise_hours in RISES_HOURS {
        for slope in SLOPES {
            let mut cells = [format!("{rise_hours} h"), slope.to_string()]
                .into_iter()
                .chain(errors(slope, rise_hours)?);
            rows.push(std::array::from_fn(|_| cells.next().unwrap_or_default()));
        }
    }
    println!("### The channel against the Saint-Venant equations\n");
    println!(
        "{}",
        markdown(["Rise", "Slope", "2 km", "10 km", "50 km"], &rows)
    );
    Ok(())
}
