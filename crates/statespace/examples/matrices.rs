//! Szilagyi's matrices for 2.5 reservoirs, and a state recovered from the outflow that followed it.

use reachcast_statespace::{Cascade, Error, Sampling};

fn main() -> Result<(), Error> {
    let cascade = Cascade::uniform(2.5, 3.0)?;
    let matrices = cascade.matrices(2.0)?;
    println!(
        "Φ:{:.4}Γ1:{:.4}Γ2:{:.4}",
        matrices.phi(),
        matrices.gamma1(),
        matrices.gamma2()
    );

    let system = cascade.system(2.0, Sampling::Linear)?;
    let (inflow, mut outflow) = ([100.0, 140.0, 190.0, 160.0], [f64::NAN; 4]);
    system.advance(
        &mut [90.0, 70.0, 60.0],
        inflow[0],
        &inflow[1..],
        &mut outflow[1..],
    )?;
    let found = system.identify(&inflow, &outflow)?;
    println!("the reservoirs began at {:.3?} m³/s", found.state());
    assert!((found.state()[0] - 90.0).abs() < 1e-6);
    Ok(())
}
