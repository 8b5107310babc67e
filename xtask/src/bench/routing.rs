//! Routing on the peers' records.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use fearless_simd::{Level, f64x8, prelude::*};
use reachcast::data::ReachSource;
use reachcast_models::{Initial, Model, Sampling};
use reachcast_statespace::with_simd;

use super::{Bench, best_of};
use crate::product::reachcast;

const CASCADE: [(&str, f64); 3] = [("k1_hours", 2.0), ("k2_hours", 5.0), ("k3_hours", 11.0)];
/// Multiply-adds in a plain step of three reservoirs: six of Φ, and six of Γ1 and Γ2.
const PLAIN_STEP: f64 = 12.0;

/// The inflow and the outflow of one of the peers' records.
pub fn flows(bench: &mut Bench, record: &str) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut source = ReachSource::default();
    source.data.push(bench.record(record)?);
    let reach = source.read_one()?;
    Ok((
        reach.inflows()[0].m3s().to_vec(),
        reach.required_outflow()?.m3s().to_vec(),
    ))
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let router = Model::new("cascade", &CASCADE)?.router(1.0, Sampling::Linear)?;
    let ns_per_step = |inflow: &[f64]| -> Result<f64> {
        let mut outflow = vec![0.0; inflow.len()];
        let seconds = best_of(250, || {
            router.route_into(Initial::Steady, &[inflow], &[], black_box(&mut outflow))
        })?;
        Ok(seconds * 1e9 / inflow.len() as f64)
    };
    let decade = flows(bench, "decade")?.0;
    let (peer, series_ns) = (
        bench.peer("route", "numba_ns_per_step")?,
        ns_per_step(&decade)?,
    );
    bench.ratio(
        "Route one series, against numba",
        "ns a step",
        series_ns,
        peer,
        2.0,
    );

    let year = flows(bench, "year")?.0;
    let members = |flow: &f64| {
        (0..64)
            .map(|member| flow * (0.5 + f64::from(member) / 63.0))
            .collect::<Vec<_>>()
    };
    let table: Vec<f64> = year[..360].iter().flat_map(members).collect();
    let mut routed = vec![0.0; table.len()];
    let peer = bench.peer("ensemble", "numba_ns_per_member_step")?;
    let seconds = best_of(1000, || {
        router.route_scenarios_steady(64, &[&table], black_box(&mut routed))
    })?;
    let member_ns = seconds * 1e9 / table.len() as f64;
    bench.ratio(
        "Route 64 scenarios, against numba",
        "ns a value",
        member_ns,
        peer,
        1.25,
    );

    let mut recession = vec![0.0; decade.len()];
    recession[0] = 100.0;
    bench.figure(
        "A recession to zero, over an ordinary series",
        "ratio of times",
        ns_per_step(&recession)? / ns_per_step(&decade)?,
    );
    let peak = multiply_adds_per_ns()?;
    bench.figure("The processor's peak", "multiply-adds a ns", peak);
    bench.figure(
        "One series, at 12 multiply-adds a step",
        "% of that peak",
        100.0 * PLAIN_STEP / series_ns / peak,
    );
    bench.figure(
        "64 scenarios, likewise",
        "% of that peak",
        100.0 * PLAIN_STEP / member_ns / peak,
    );
    Ok(())
}

/// Chains of fused multiply-adds that wait for nothing.
fn multiply_adds_per_ns() -> Result<f64> {
    const ROUNDS: usize = 100_000;
    #[inline(always)]
    fn chains<S: Simd, const N: usize>(simd: S) -> f64 {
        let mut sums: [_; N] = std::array::from_fn(|i| f64x8::splat(simd, black_box(i as f64)));
        let (keep, add) = (
            f64x8::splat(simd, black_box(0.5)),
            f64x8::splat(simd, black_box(1.0)),
        );
        for _ in 0..ROUNDS {
            sums.iter_mut()
                .for_each(|sum| *sum = sum.mul_add(keep, add));
        }
        sums.iter().map(|sum| sum.reduce_sum()).sum()
    }
    let rate = |count: usize, work: &dyn Fn() -> f64| {
        Ok((8 * count * ROUNDS) as f64 / best_of(50, || anyhow::Ok(work()))? / 1e9)
    };
    // Six chains fill the registers of AVX2; AVX-512 needs more to be kept busy.
    let few: Result<f64> = rate(
        6,
        &|| with_simd!(Level::new(), simd => simd.vectorize(#[inline(always)] || chains::<_, 6>(simd))),
    );
    let many: Result<f64> = rate(
        12,
        &|| with_simd!(Level::new(), simd => simd.vectorize(#[inline(always)] || chains::<_, 12>(simd))),
    );
    Ok(few?.max(many?))
}

/// The whole command on ten million rows.
pub fn run_csv(bench: &mut Bench) -> Result<()> {
    let (peer, long) = (bench.peer("csv", "pandas_s")?, bench.record("long")?);
    let routed = long.with_file_name("routed.csv");
    let set: String = CASCADE
        .iter()
        .map(|(name, hours)| format!(" --set {name}={hours}"))
        .collect();
    let flags = format!("--threads 1 --model cascade{set} -o");
    let seconds = best_of(3, || {
        reachcast("route")
            .arg(&long)
            .flags(&flags)
            .arg(&routed)
            .text()
    })?;
    let written = std::fs::metadata(&routed)
        .context("route wrote nothing")?
        .len();
    ensure!(
        written > std::fs::metadata(&long)?.len(),
        "route wrote too little"
    );
    bench.ratio(
        "`route` on 10 million CSV rows, against pandas with lfilter",
        "s",
        seconds,
        peer,
        5.0,
    );
    Ok(())
}
