//! The instantaneous unit hydrographs of equal and of unequal reservoirs with one mean lag.

use reachcast_kernels::{Error, GammaCascade, UnequalCascade};

fn main() -> Result<(), Error> {
    let unequal = UnequalCascade::new(&[1.58, 8.8, 1.59])?;
    let equal = GammaCascade::new(3.0, unequal.mean() / 3.0)?;
    println!("hours   equal  unequal");
    for hours in (0..=36).step_by(3).map(f64::from) {
        println!(
            "{hours:5} {:7.4} {:8.4}",
            equal.iuh(hours),
            unequal.iuh(hours)
        );
    }
    // Of all cascades with one lag, that of equal reservoirs spreads a wave least.
    assert!(equal.variance() < unequal.variance());
    Ok(())
}
