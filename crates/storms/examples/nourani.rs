//! Nourani (2008), Table 2: five estimators of the Nash unit hydrograph, on six storms and two more.
//!
//! The Ammameh storms are not public, so these come from the paper's least-squares cascade, with a
//! gauge error of 5 %.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use reachcast_storms::{Error, Estimator, Event, GammaCascade, Skill};

const STEP_HOURS: f64 = 0.5;

fn storm(catchment: &GammaCascade, random: &mut ChaCha8Rng) -> Result<Event, Error> {
    let excess: Vec<f64> = (0..4).map(|_| random.random_range(0.0..1.0)).collect();
    let runoff = (0..40).map(|row| {
        let since = |step: i32| f64::from(row - step) * STEP_HOURS;
        let shares =
            (0..).map(|step| catchment.share_between(since(step), since(step) + STEP_HOURS));
        let flow: f64 = excess
            .iter()
            .zip(shares)
            .map(|(depth, share)| 20.0 * depth * share)
            .sum();
        flow * (1.0 + 0.05 * random.sample::<f64, _>(rand_distr::StandardNormal))
    });
    Event::of_excess(&excess, &runoff.collect::<Vec<_>>(), STEP_HOURS)
}

fn shown(skill: Skill) -> String {
    let [nse, r, peak] =
        [skill.nse, skill.r, skill.peak_error_percent].map(|it| it.unwrap_or(f64::NAN));
    format!("E {nse:.3}, R {r:.3}, peak {peak:.1} %")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (truth, mut random) = (
        GammaCascade::new(3.103, 1.156)?,
        ChaCha8Rng::seed_from_u64(1),
    );
    let storms = (0..8)
        .map(|_| storm(&truth, &mut random))
        .collect::<Result<Vec<_>, _>>()?;
    for estimator in Estimator::ALL {
        let row = estimator.compare(&storms[..6], &storms[6..])?;
        let (name, n, k_hours) = (estimator.name(), row.cascade.n(), row.cascade.k());
        println!(
            "{name:14} n {n:.3}, K {k_hours:.3} h; calibration {}; verification {}",
            shown(row.calibration),
            shown(row.verification)
        );
        assert!((row.cascade.mean() / truth.mean() - 1.0).abs() < 0.05);
    }
    Ok(())
}
