//! Calibration on the peers' year.

use anyhow::{Result, ensure};
use reachcast_calibrate::{Calibration, Method, Record, unwatched};
use reachcast_statespace::simd::available_levels;

use super::routing::flows;
use super::{Bench, quickest};

pub fn run(bench: &mut Bench) -> Result<()> {
    let (inflow, outflow) = flows(bench, "year")?;
    let records = [Record::new(&[&inflow], &outflow)];
    let open = Calibration::new("cascade".parse()?, 1.0).fix("n", 3.0);
    let (mut bounded, mut started) = (open.clone().textbook(true), open.clone().textbook(true));
    for (name, hours) in [("k1_hours", 3.0), ("k2_hours", 6.0), ("k3_hours", 9.0)] {
        bounded = bounded.bound(name, 0.2, 40.0);
        started = started.bound(name, 0.2, 40.0).start(name, hours);
    }
    let power = Calibration::new("power-cascade".parse()?, 1.0);
    let rmse = |calibration: &Calibration| {
        anyhow::Ok(calibration.fit(&records, &unwatched)?.cost().sqrt())
    };
    let (optimum, power_optimum) = (bench.peer("fit", "rmse")?, rmse(&power)?);

    let mut cases = vec![
        (started.method(Method::LeastSquares), optimum),
        (open, optimum),
        (power.clone(), power_optimum),
        (power.level(available_levels()[0].1), power_optimum),
    ];
    cases.extend((1..=11).map(|seed| (bounded.clone().method(Method::SceUa).seed(seed), optimum)));
    // The peers give no standard errors. A time counts only if it reaches their optimum.
    let cases: Vec<_> = cases
        .into_iter()
        .map(|(it, best)| (it.standard_errors(false), best))
        .collect();
    let seconds = quickest(cases.len(), |case| {
        let (found, possible) = (rmse(&cases[case].0)?, cases[case].1);
        ensure!(
            found <= possible * (1.0 + 1e-6),
            "RMSE {found} where {possible} is possible"
        );
        Ok(())
    })?;
    let mut ms: Vec<f64> = seconds.iter().map(|seconds| 1e3 * seconds).collect();
    ms[4..].sort_by(f64::total_cmp);

    let (minpack, spotpy) = (
        bench.peer("fit", "minpack_ms")?,
        bench.peer("sce", "spotpy_ms")?,
    );
    let rows = [
        (
            "`least-squares` from MINPACK's start, against MINPACK",
            ms[0],
            minpack,
            10.0,
        ),
        (
            "`auto` with default ranges and free lag and gain, against the same",
            ms[1],
            minpack,
            1.0,
        ),
        (
            "`sce-ua`, median of 11 seeds, against spotpy",
            ms[4 + 5],
            spotpy,
            30.0,
        ),
        (
            "`power-cascade` fit, against its scalar path",
            ms[2],
            ms[3],
            3.0,
        ),
    ];
    for (work, ours, peer, target) in rows {
        bench.ratio(work, "ms", ours, peer, target);
    }
    Ok(())
}
