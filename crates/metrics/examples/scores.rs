//! Scores a simulation that is a step late and a tenth too high.

use reachcast_metrics::{Error, Scores};

fn main() -> Result<(), Error> {
    let observed = [10.0, 10.0, 40.0, 90.0, 70.0, 35.0, 15.0, 10.0, 10.0];
    let mut simulated = observed.map(|flow| 1.1 * flow);
    simulated.rotate_right(1);
    let scores = Scores::new(&observed, &simulated, 6.0)?;
    println!("{scores:#?}");
    assert_eq!(scores.peak_time_error_hours, Some(6.0));
    // PBIAS is positive where the simulation has too much water.
    assert!(
        scores
            .pbias
            .is_some_and(|percent| (percent - 10.0).abs() < 1e-9)
    );
    Ok(())
}
