//! Calibration on the peers' year.

use anyhow::{Result, ensure};
use reachcast_calibrate::{Calibration, Method, Record, unwatched};
use reachcast_statespace::simd::available_levels;

use super::routing::flows;
use super::{Bench, best_of};

pub fn run(bench: &mut Bench) -> Result<()> {
    let (inflow, outflow) = flows(bench, "year")?;
    let records = [Record::new(&[&inflow], &outflow)];
    // The peers give no standard errors. A time counts only if it reaches their optimum.
    let milliseconds = |runs: usize, calibration: Calibration, rmse: f64| -> Result<f64> {
        let calibration = calibration.standard_errors(false);
        let found = calibration.fit(&records, &unwatched)?.cost().sqrt();
        ensure!(
            found <= rmse * (1.0 + 1e-6),
            "RMSE {found} where {rmse} is possible"
        );
        Ok(1e3 * best_of(runs, || calibration.fit(&records, &unwatched))?)
    };
    let open = Calibration::new("cascade".parse()?, 1.0).fix("n", 3.0);
    let times = ["k1_hours", "k2_hours", "k3_hours"];
    let bounded = times.iter().fold(open.clone().textbook(true), |all, name| {
        all.bound(name, 0.2, 40.0)
    });

    let (minpack, rmse) = (bench.peer("fit", "minpack_ms")?, bench.peer("fit", "rmse")?);
    let started = times
        .iter()
        .zip([3.0, 6.0, 9.0])
        .fold(bounded.clone(), |all, (name, hours)| all.start(name, hours));
    let local = milliseconds(100, started.method(Method::LeastSquares), rmse)?;
    bench.ratio(
        "`least-squares` from MINPACK's start, against MINPACK",
        "ms",
        local,
        minpack,
        10.0,
    );
    let auto = milliseconds(100, open, rmse)?;
    bench.ratio(
        "`auto` with default ranges and free lag and gain, against the same",
        "ms",
        auto,
        minpack,
        1.0,
    );

    let spotpy = bench.peer("sce", "spotpy_ms")?;
    let seeds = (1..=11)
        .map(|seed| milliseconds(5, bounded.clone().method(Method::SceUa).seed(seed), rmse));
    let mut seeds = seeds.collect::<Result<Vec<_>>>()?;
    seeds.sort_by(f64::total_cmp);
    bench.ratio(
        "`sce-ua`, median of 11 seeds, against spotpy",
        "ms",
        seeds[5],
        spotpy,
        30.0,
    );

    let power = Calibration::new("power-cascade".parse()?, 1.0);
    let rmse = power.fit(&records, &unwatched)?.cost().sqrt();
    let scalar = milliseconds(3, power.clone().level(available_levels()[0].1), rmse)?;
    let vector = milliseconds(3, power, rmse)?;
    bench.ratio(
        "`power-cascade` fit, against its scalar path",
        "ms",
        vector,
        scalar,
        3.0,
    );
    Ok(())
}
