//! The Kalman filter.

use anyhow::Result;
use reachcast_statespace::kalman::{Estimate, Filter};
use reachcast_statespace::{Cascade, Sampling};

use super::{Bench, best_of};
use crate::table::Table;

/// The peer's problem: three reservoirs, unit variances, and every filtered state kept.
pub fn run(bench: &mut Bench) -> Result<()> {
    let record = Table::read(bench.record("year")?)?;
    let (inflow, observed) = (record.column("inflow")?, record.column("outflow")?);
    let step = Cascade::new(&[2.0, 5.0, 11.0])?.transition(1.0, Sampling::Linear)?;
    let entering =
        |pair: &[f64]| [0, 1, 2].map(|at| step.earlier[at] * pair[0] + step.later[at] * pair[1]);
    let drive: Vec<f64> = inflow.windows(2).flat_map(entering).collect();
    let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    let filter = Filter::new(&step.phi, &[0.0, 0.0, 1.0], &identity, 1.0)?;
    let mut means = vec![0.0; drive.len()];
    let seconds = best_of(200, || {
        let mut estimate = Estimate::new(&[inflow[0]; 3], &identity)?;
        filter.update(&mut estimate, observed[0])?;
        filter.run(&mut estimate, &observed[1..], &drive, &mut means)
    })?;
    let peer = bench.peer("kalman", "statsmodels_ns_per_step")?;
    let ours = 1e9 * seconds / observed.len() as f64;
    bench.ratio(
        "Kalman filter, against statsmodels",
        "ns a step",
        ours,
        peer,
        50.0,
    );
    Ok(())
}
