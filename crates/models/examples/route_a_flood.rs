//! One flood through several models that all take six hours.

use reachcast_models::{Error, Model};

fn main() -> Result<(), Error> {
    let wave = |hour: i32| 50.0 + 400.0 * (-(f64::from(hour - 18) / 4.0).powi(2)).exp();
    let inflow: Vec<f64> = (0..120).map(wave).collect();
    for model in [
        Model::dlcm(3.0, 2.0)?,
        Model::nash(2.5, 2.4)?,
        Model::unequal_cascade(&[1.0, 1.0, 4.0])?,
        Model::power_cascade(3, 2.0, 0.6, 200.0)?,
        Model::muskingum(4.0, 0.1)?.with_lag(2.0)?,
    ] {
        let outflow = model.route(&inflow, 1.0)?;
        let peak = outflow.iter().copied().fold(0.0, f64::max);
        println!("{:14} peaks at {peak:.1} m³/s", model.kind());
        let volume_ratio = outflow.iter().sum::<f64>() / inflow.iter().sum::<f64>();
        assert!(peak < 450.0 && (volume_ratio - 1.0).abs() < 1e-3);
    }
    Ok(())
}
