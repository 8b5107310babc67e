//! Szilagyi (2006): whole and fractional cascades, and a free last reservoir, on two channels.

mod hydrographs;

use reachcast_calibrate::{Calibration, Kind};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The paper samples every two hours, and has neither lag nor gain.
    let plain = |kind| Calibration::new(kind, 2.0).textbook(true);
    let cascades = [
        ("whole n", plain(Kind::DLCM).whole_n(true)),
        ("fractional n", plain(Kind::DLCM)),
        (
            "free last reservoir",
            plain(Kind::DLCM_FREE_LAST).reservoirs(7),
        ),
    ];
    for channel in ["szilagyi-uniform", "szilagyi-rougher"] {
        let (inflow, outflow) = hydrographs::read(channel)?;
        let mut errors = Vec::new();
        for (name, calibration) in &cascades {
            let fit = calibration.fit_flows(&inflow, &outflow)?;
            let (reservoirs, rmse) = (
                fit.model().cascade(0).ok_or("no cascade")?,
                fit.cost().sqrt(),
            );
            println!(
                "{channel}, {name}: RMSE {rmse:.4} m³/s, K = {:.3?} h",
                reservoirs.k_hours()
            );
            errors.push(rmse);
        }
        // The paper's order of merit.
        assert!(errors[0] > errors[1] && errors[1] > errors[2]);
    }
    Ok(())
}
