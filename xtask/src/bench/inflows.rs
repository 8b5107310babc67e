//! `calibrate` on a reach with many inflows.

use std::fmt::Write;

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use reachcast_models::Model;
use serde_json::Value;

use super::{Bench, timed};
use crate::product::{number, reachcast};

const HOURS: usize = 8760;
/// With over a hundred parameters, two seeds of one search differ by up to this share of the RMSE.
const AS_GOOD: f64 = 1e-3;

/// Times the `reachcast` of release 0.1.0 too, if `$REACHCAST_RELEASED` names it.
pub fn run(bench: &mut Bench) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let path = scratch.path().join("reach.csv");
    for inflows in [10, 30] {
        std::fs::write(&path, record(inflows)?)?;
        let call = reachcast("calibrate")
            .arg(&path)
            .flags("--threads 1 --json");
        let (fit, seconds) = timed(|| call.clone().text())?;
        let work = format!("`calibrate` on a year with {inflows} inflows");
        let released = (inflows == 30).then(|| timed(|| call.text_of_release()));
        let Some((Some(old), old_seconds)) = released.transpose()? else {
            bench.figure(&work, "s", seconds);
            continue;
        };
        let rmse = |text: &str| number(&serde_json::from_str::<Value>(text)?, "/calibration/rmse");
        let (found, possible) = (rmse(&fit)?, rmse(&old)?);
        ensure!(
            found <= possible * (1.0 + AS_GOOD),
            "RMSE {found} where {possible} is possible"
        );
        bench.ratio(
            &format!("{work}, against 0.1.0"),
            "s",
            seconds,
            old_seconds,
            4.0,
        );
    }
    Ok(())
}

/// Tributaries that share most of their storms, and their outflow with 2 % noise, as CSV.
fn record(inflows: usize) -> Result<String> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let storms = |random: &mut ChaCha8Rng| -> Vec<f64> {
        let storm = |hour| {
            f64::from(hour > 0 && random.random_bool(1.0 / 150.0)) * random.random_range(0.0..3.0)
        };
        (0..HOURS).map(storm).collect()
    };
    let shared = storms(&mut random);
    let (mut columns, mut outflow) = (Vec::new(), vec![0.0; HOURS]);
    for _ in 0..inflows {
        let (own, size) = (storms(&mut random), random.random_range(0.3..3.0));
        let rain = shared.iter().zip(own).map(|(shared, own)| {
            size * (5.0 + 420.0 * shared * random.random_range(0.3..1.7) + 180.0 * own)
        });
        let rain: Vec<f64> = rain.collect();
        let inflow = Model::dlcm(2.0, random.random_range(3.0..12.0))?.route(&rain, 1.0)?;
        let branch = Model::dlcm(random.random_range(1.0..5.0), random.random_range(1.0..6.0))?;
        let routed = branch
            .with_lag(random.random_range(0.0..12.0))?
            .route(&inflow, 1.0)?;
        outflow
            .iter_mut()
            .zip(routed)
            .for_each(|(sum, flow)| *sum += flow);
        columns.push(inflow);
    }
    let mut text = "time_h,outflow".to_owned();
    (0..inflows).try_for_each(|place| write!(text, ",inflow_g{place}"))?;
    for (hour, flow) in outflow.iter().enumerate() {
        let error = 0.02 * random.sample::<f64, _>(rand_distr::StandardNormal);
        write!(text, "\n{hour},{:.3}", flow * (1.0 + error))?;
        columns
            .iter()
            .try_for_each(|column| write!(text, ",{:.3}", column[hour]))?;
    }
    Ok(text + "\n")
}
