//! Napiórkowski (1986): a Volterra series fitted to a pulse in an open channel, and tried on two waves.

use reachcast_metrics::Scores;
use reachcast_models::Model;
use reachcast_volterra::{FiveSteps, Sampling};

const STEP_HOURS: f64 = 1.0 / 6.0;

/// The inflow and the outflow (m³/s) of a file in the repository's `fixtures/`.
fn read(name: &str) -> csv::Result<(Vec<f64>, Vec<f64>)> {
    let path = format!("{}/../../fixtures/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let rows = csv::Reader::from_path(path)?.into_deserialize();
    rows.map(|row| row.map(|[_hours, inflow, outflow, _depth]: [f64; 4]| (inflow, outflow)))
        .collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (inflow, outflow) = read("napiorkowski-pulse")?;
    let fit = FiveSteps::new().fit_flows(&inflow, &outflow, STEP_HOURS, Sampling::Pulse)?;
    println!(
        "n = {}, a = {:.3e} /s, b = {:.3e} /(s m³)",
        fit.n, fit.a_per_s, fit.b_per_s_m3
    );
    println!(
        "eq 40 holds: {}; eq 41 holds: {}",
        fit.copositive, fit.convergent
    );

    let (inflow, outflow) = read("napiorkowski-two-waves")?;
    let published = Model::volterra(6, 0.217e-3, 94e-12, 200.0)?;
    for (name, model) in [
        ("the paper's parameters", published),
        ("this fit", fit.model),
    ] {
        let routed = model.route(&inflow, STEP_HOURS)?;
        let nse = Scores::new(&outflow, &routed, STEP_HOURS)?
            .nse
            .ok_or("no NSE")?;
        println!("NSE on two waves with {name}: {nse:.3}");
        assert!(nse > 0.975);
    }
    Ok(())
}
