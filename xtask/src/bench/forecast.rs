//! Fitting forecasters on long records, and the hourly run from a state: whole processes.

use std::fs;

use anyhow::Result;
use reachcast_models::Model;

use super::{Bench, best_of, timed};
use crate::fixtures::rain::headwater;
use crate::fixtures::weather::{gauged, iso_time, random, runoff, storms};
use crate::product::reachcast;

const YEAR_HOURS: usize = 8760;

pub fn run(bench: &mut Bench) -> Result<()> {
    short_steps(bench)?;
    with_rain(bench)
}

/// Times release 0.1.0 too, if `$REACHCAST_RELEASED` names it.
fn short_steps(bench: &mut Bench) -> Result<()> {
    let (rng, hours) = (&mut random(1), 2 * YEAR_HOURS);
    let hourly = runoff(&storms(hours, rng), 50.0, hours, rng)?;
    let quarters =
        |ends: &[f64]| [0.0, 0.25, 0.5, 0.75].map(|it| ends[0] + it * (ends[1] - ends[0]));
    let inflow: Vec<f64> = hourly.windows(2).flat_map(quarters).collect();
    let reach = Model::power_cascade(4, 3.0, 0.7, 150.0)?.with_lag(4.0)?;
    let outflow = gauged(&reach.route(&inflow, 0.25)?, rng);
    let mut text = "time_min,inflow,outflow\n".to_owned();
    for (row, (inflow, outflow)) in gauged(&inflow, rng).iter().zip(outflow).enumerate() {
        text += &format!("{},{inflow:.2},{outflow:.2}\n", 15 * row);
    }
    let scratch = tempfile::tempdir()?;
    let path = scratch.path().join("reach.csv");
    fs::write(&path, text)?;

    let call = reachcast("forecast")
        .arg(&path)
        .flags("--horizon 72h --threads 1");
    let work = "`forecast` fitted on two years of 15-minute data, 3 days ahead";
    let (_, seconds) = timed(|| call.clone().text())?;
    match timed(|| call.text_of_release())? {
        (Some(_), old) => bench.ratio(&format!("{work}, against 0.1.0"), "s", seconds, old, 3.0),
        (None, _) => bench.figure(work, "s", seconds),
    }
    Ok(())
}

fn with_rain(bench: &mut Bench) -> Result<()> {
    let [rain, flow] = headwater(10 * YEAR_HOURS, &mut random(2))?;
    let row = |hour: usize| format!("{},{:.1},{:.2}\n", iso_time(hour), rain[hour], flow[hour]);
    let scratch = tempfile::tempdir()?;
    let [path, state] = ["record.csv", "state.json"].map(|name| scratch.path().join(name));
    let run_on = |hours: std::ops::Range<usize>| {
        let rows: String = hours.map(row).collect();
        fs::write(&path, format!("time,rain_mm,outflow\n{rows}"))?;
        let call = reachcast("forecast").arg(&path);
        call.flags("--horizon 24h --state").arg(&state).text()
    };
    let mut hour = rain.len() - 10;
    let (_, seconds) = timed(|| run_on(0..hour))?;
    let work = "`forecast` fitted on ten years of hourly rain, a day ahead, on all cores";
    bench.figure(work, "s", seconds);
    let seconds = best_of(5, || {
        hour += 1;
        run_on(hour - 72..hour)
    })?;
    bench.figure("An hourly run from its state", "s", seconds);
    Ok(())
}
