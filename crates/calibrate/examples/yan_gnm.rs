//! Yan et al.: the DLCM's forecast depends on when its state was identified, and the GNM's does not.

mod hydrographs;

use reachcast_calibrate::{Calibration, Kind, Method};
use reachcast_metrics::Scores;
use reachcast_models::{Initial, Model, Sampling};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (inflow, outflow) = hydrographs::read("yan")?;
    let calibration = Calibration::new(Kind::DLCM, 1.0)
        .reservoirs(1)
        .textbook(true);
    let fit = calibration
        .sampling(Sampling::Pulse)
        .method(Method::SceUa)
        .fit_flows(&inflow, &outflow)?;
    println!(
        "K = {:.3} h; the paper has 4.6 h",
        fit.model().travel_time_hours()
    );

    // Three forecasts from 15 h to 55 h, with the paper's K.
    let (inflow, outflow) = (&inflow[..=55], &outflow[..=55]);
    let gnm = Model::gnm(1, 4.6)?.simulate(&inflow[15..], &outflow[15..], 1.0, Sampling::Pulse)?;
    let router = Model::dlcm(1.0, 4.6)?.router(1.0, Sampling::Pulse)?;
    let dlcm = |hour: usize| {
        let mut routed = vec![0.0; inflow.len() - hour];
        let run = router.route_into(
            Initial::Observability,
            &[&inflow[hour..]],
            &outflow[hour..],
            &mut routed,
        );
        run.map(|()| routed.split_off(15 - hour))
    };
    let mut efficiencies = Vec::new();
    for (name, routed) in [
        ("DLCM from 0 h", dlcm(0)?),
        ("DLCM from 13 h", dlcm(13)?),
        ("GNM", gnm),
    ] {
        let nse = Scores::new(&outflow[15..], &routed, 1.0)?
            .nse
            .ok_or("no NSE")?;
        println!("{name}: {:.2} m³/s at 15 h, NSE {nse:.4}", routed[0]);
        efficiencies.push(nse);
    }
    // The paper's order of merit.
    assert!(efficiencies.is_sorted());
    Ok(())
}
