//! Yan et al.: the HDGNM against the DGNM, fitted by SCE-UA and scored one step ahead.
//!
//! The Hanjiang floods are not public, so these pass through the reservoirs that the paper found.

use reachcast_calibrate::{Calibration, Kind, Method, Sampling};
use reachcast_metrics::Scores;
use reachcast_models::{Error, Model};

const STEP_HOURS: f64 = 3.0;

/// The inflow and outflow (m³/s) of a flood that peaks after `rise_steps`.
fn flood(peak: f64, rise_steps: f64) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let shape = |time: f64| (time * (1.0 - time).exp()).powi(5);
    let inflow: Vec<f64> = (0..60)
        .map(|step| 1000.0 + peak * shape(f64::from(step) / rise_steps))
        .collect();
    let outflow = Model::unequal_cascade(&[1.58, 8.8, 1.59])?.route(&inflow, STEP_HOURS)?;
    Ok((inflow, outflow))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (seen, unseen) = (flood(9000.0, 8.0)?, flood(14_000.0, 11.0)?);
    let mut errors = Vec::new();
    for kind in [Kind::DGNM, Kind::HDGNM] {
        let calibration = Calibration::new(kind, STEP_HOURS)
            .reservoirs(3)
            .textbook(true);
        let fit = calibration
            .use_observed_outflow()
            .method(Method::SceUa)
            .fit_flows(&seen.0, &seen.1)?;
        let ahead = fit
            .model()
            .simulate(&unseen.0, &unseen.1, STEP_HOURS, Sampling::Linear)?;
        let rmse = Scores::new(&unseen.1, &ahead, STEP_HOURS)?.rmse;
        let reservoirs = fit.model().cascade(0).ok_or("no cascade")?;
        println!(
            "{kind}: K = {:.2?} h, RMSE {rmse:.2} m³/s on another flood",
            reservoirs.k_hours()
        );
        errors.push(rmse);
    }
    // As in the paper, unequal reservoirs do better.
    assert!(errors[1] < errors[0]);
    Ok(())
}
