//! A forecaster fitted on the record of a reach, and its forecast from the last row.

use std::ops::ControlFlow;

use reachcast_forecast::{Fitting, FutureInflow, Record};
use reachcast_models::Model;

const HORIZON_STEPS: usize = 6;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/example.csv");
    let (mut inflow, mut outflow) = (Vec::new(), Vec::new());
    for row in csv::Reader::from_path(path)?.into_deserialize() {
        let (_time, upper, lower): (String, Option<f64>, Option<f64>) = row?;
        inflow.push(upper.unwrap_or(f64::NAN));
        outflow.push(lower.unwrap_or(f64::NAN));
    }
    let record = Record::new(&[&inflow], &outflow)?;

    // A rough model will do, since the forecaster learns its errors.
    let model = Model::dlcm(3.0, 3.0)?;
    let forecaster = Fitting::new(&model, 1.0, HORIZON_STEPS).fit(&record)?;
    let mut state = forecaster.start()?;
    let go_on = |_, _| ControlFlow::Continue(());
    forecaster.run(
        &mut state,
        &record,
        outflow.len(),
        FutureInflow::Unknown,
        go_on,
    )?;

    let forecast = forecaster.issue(&state, &[])?;
    for lead in 1..=HORIZON_STEPS {
        let [lower, upper] = forecast.band(lead);
        println!("in {lead} h: {lower:.1} to {upper:.1} m³/s");
    }
    // The record ends while a flood is rising.
    assert!(forecast.band(HORIZON_STEPS)[0] > outflow[outflow.len() - 1]);
    Ok(())
}
