//! Two floods that meet at a fork, and the water balance of the river below them.

use reachcast_models::Model;
use reachcast_network::{Network, Routing};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let flood = |peak: f64, at: i32| -> Vec<f64> {
        let flow = |hour: i32| 10.0 + peak * (-(f64::from(hour - at) / 5.0).powi(2)).exp();
        (0..96).map(flow).collect()
    };
    let (alder, birch) = (flood(200.0, 20), flood(120.0, 26));
    let (long, short) = (Model::dlcm(4.0, 2.5)?, Model::dlcm(2.0, 2.0)?);

    let network = Network::new([("alder", "forks"), ("birch", "forks"), ("forks", "town")])?;
    let mut routing = Routing::new(&network, 1.0);
    for (from, model) in [("alder", &long), ("birch", &short), ("forks", &short)] {
        routing.reach(from, model)?;
    }
    routing
        .inflow("alder", &alder)?
        .inflow("birch", &birch)?
        .keep(["town"])?;
    let (flows, balance) = routing.collect()?;
    println!(
        "the town peaks at {:.1} m³/s",
        flows[0].iter().copied().fold(0.0, f64::max)
    );
    println!("{balance:#?}");
    assert!(balance.residual_m3.abs() < 1e-10 * balance.inflow_m3);
    Ok(())
}
