//! SCE-UA and the genetic algorithm on a function of your own: a rating curve Q = a·(h − h₀)^b.

use reachcast_optimise::{Error, Genetic, Parallel, SceUa};

fn rating(p: &[f64], stage: f64) -> f64 {
    p[0] * (stage - p[1]).powf(p[2])
}

fn main() -> Result<(), Error> {
    let truth = [30.0, 0.4, 1.7];
    let gaugings = [0.6, 0.9, 1.4, 2.2, 3.1, 4.5].map(|stage| (stage, rating(&truth, stage)));
    // Where h₀ lies above a gauging the cost is NaN, which counts as worse than any other.
    let cost = |p: &[f64]| -> f64 {
        gaugings
            .iter()
            .map(|(stage, flow)| (rating(p, *stage) / flow).ln().powi(2))
            .sum()
    };
    let ranges = [(1.0, 200.0), (-1.0, 1.0), (1.0, 3.0)];

    let by_sce_ua = SceUa::default().search(cost, &ranges)?;
    let by_ga = Genetic::default().search(cost, &ranges)?;
    for (method, found) in [("SCE-UA", &by_sce_ua), ("GA", &by_ga)] {
        println!(
            "{method}: {:.4?} after {} evaluations",
            found.point(),
            found.evaluations()
        );
        assert!((found.point()[2] - truth[2]).abs() < 1e-3);
    }
    // Threads pay for a slow function, and never change the result.
    assert_eq!(SceUa::default().search(Parallel(cost), &ranges)?, by_sce_ua);
    Ok(())
}
