//! Two hundred calibrations side by side, with rayon.

use rayon::prelude::*;
use reachcast_calibrate::{Calibration, Error, Kind};
use reachcast_models::Model;

fn main() -> Result<(), Error> {
    let wave = |hour: i32| 40.0 + 300.0 * (f64::from(hour) / 30.0).sin().powi(12);
    let inflow: Vec<f64> = (0..720).map(wave).collect();
    let storage_hours: Vec<f64> = (1..=200)
        .map(|reach| 1.0 + 0.02 * f64::from(reach))
        .collect();
    let outflows = storage_hours
        .iter()
        .map(|&k_hours| Model::dlcm(3.0, k_hours)?.route(&inflow, 1.0));
    let outflows = outflows.collect::<Result<Vec<_>, _>>()?;

    // One calibration serves all threads, and its own parallel work shares their pool.
    let calibration = Calibration::new(Kind::DLCM, 1.0).reservoirs(3);
    let fits = outflows
        .par_iter()
        .map(|outflow| calibration.fit_flows(&inflow, outflow));
    let fits = fits.collect::<Result<Vec<_>, _>>()?;

    let errors = fits
        .iter()
        .zip(&storage_hours)
        .map(|(fit, k_hours)| (fit.model().travel_time_hours() - 3.0 * k_hours).abs());
    let worst = errors.fold(0.0, f64::max);
    println!(
        "{} reaches; the worst travel time is {worst:.1e} h out",
        fits.len()
    );
    assert!(worst < 1e-4);
    Ok(())
}
