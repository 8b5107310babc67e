//! A headwater's runoff model, fitted on 100 days of rain and flow and scored on the next 50.

use reachcast_metrics::Scores;
use reachcast_runoff::{Calibration, unwatched};

const FITTED_HOURS: usize = 100 * 24;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/rain.csv");
    let (mut flow, mut rain) = (Vec::new(), Vec::new());
    for row in csv::Reader::from_path(path)?.into_deserialize() {
        let (_time, headwater, _below, rain_mm): (String, Option<f64>, Option<f64>, Option<f64>) =
            row?;
        flow.push(headwater.unwrap_or(f64::NAN));
        rain.push(rain_mm.unwrap_or(f64::NAN));
    }

    // A flow that is NaN does not count in the fit, but is simulated.
    let mut seen = flow.clone();
    seen[FITTED_HOURS..].fill(f64::NAN);
    let fit = Calibration::new(1.0, 0.0, &seen)
        .with_rain(&rain)
        .fit(&unwatched)?;
    let later = Scores::new(&flow[FITTED_HOURS..], &fit.simulated()[FITTED_HOURS..], 1.0)?;
    let nse = later.nse.ok_or("no NSE")?;
    println!(
        "NSE {:.3} where it was fitted, and {nse:.3} afterwards",
        fit.nse()
    );
    assert!(nse > 0.5);
    Ok(())
}
