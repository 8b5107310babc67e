//! Routing on the peers' records.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use fearless_simd::{Level, f64x8, prelude::*};
use reachcast::data::ReachSource;
use reachcast_models::{Initial, Model, Sampling};
use reachcast_statespace::with_simd;

use super::{Bench, best_of, quickest};
use crate::product::reachcast;

const CASCADE: [(&str, f64); 3] = [("k1_hours", 2.0), ("k2_hours", 5.0), ("k3_hours", 11.0)];
/// Multiply-adds that the kernels do in a step of three reservoirs: six of Φ, and two for the outflow.
const STEP: f64 = 8.0;
const ROUNDS: usize = 100_000;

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
    let (decade, year) = (flows(bench, "decade")?.0, flows(bench, "year")?.0);
    let mut recession = vec![0.0; decade.len()];
    recession[0] = 100.0;
    let members = |&flow: &f64| (0..64).map(move |member| flow * (0.5 + f64::from(member) / 63.0));
    let table: Vec<f64> = year[..360].iter().flat_map(members).collect();
    let (mut outflow, mut routed) = (vec![0.0; decade.len()], vec![0.0; table.len()]);

    let seconds = quickest(5, |case| {
        match case {
            0 | 1 => {
                let inflow = [&decade, &recession][case];
                router.route_into(Initial::Steady, &[inflow], &[], black_box(&mut outflow))?;
            }
            2 => router.route_scenarios_steady(64, &[&table], black_box(&mut routed))?,
            // Six chains fill the registers of AVX2; AVX-512 needs more to be kept busy.
            3 => multiply_add::<6>(),
            _ => multiply_add::<12>(),
        }
        Ok(())
    })?;
    let series_ns = 1e9 * seconds[0] / decade.len() as f64;
    let member_ns = 1e9 * seconds[2] / table.len() as f64;
    let peak = (8 * ROUNDS) as f64 * (6.0 / seconds[3]).max(12.0 / seconds[4]) / 1e9;

    let peer = bench.peer("route", "numba_ns_per_step")?;
    bench.ratio(
        "Route one series, against numba",
        "ns a step",
        series_ns,
        peer,
        2.0,
    );
    let peer = bench.peer("ensemble", "numba_ns_per_member_step")?;
    bench.ratio(
        "Route 64 scenarios, against numba",
        "ns a value",
        member_ns,
        peer,
        1.25,
    );
    let share = |ns: f64| 100.0 * STEP / ns / peak;
    let figures = [
        (
            "A recession to zero, over an ordinary series",
            "ratio of times",
            seconds[1] / seconds[0],
        ),
        ("The processor's peak", "multiply-adds a ns", peak),
        (
            "One series, at 8 multiply-adds a step",
            "% of that peak",
            share(series_ns),
        ),
        ("64 scenarios, likewise", "% of that peak", share(member_ns)),
    ];
    for (work, unit, value) in figures {
        bench.figure(work, unit, value);
    }
    Ok(())
}

/// `N` chains of eight fused multiply-adds that wait for nothing.
fn multiply_add<const N: usize>() {
    #[inline(always)]
    fn chains<S: Simd, const N: usize>(simd: S) -> f64 {
        let mut sums: [_; N] = std::array::from_fn(|i| f64x8::splat(simd, black_box(i as f64)));
        let [keep, add] = [0.5, 1.0].map(|value| f64x8::splat(simd, black_box(value)));
        for _ in 0..ROUNDS {
            sums.iter_mut()
                .for_each(|sum| *sum = sum.mul_add(keep, add));
        }
        sums.iter().map(|sum| sum.reduce_sum()).sum()
    }
    black_box(
        with_simd!(Level::new(), simd => simd.vectorize(#[inline(always)] || chains::<_, N>(simd))),
    );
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
