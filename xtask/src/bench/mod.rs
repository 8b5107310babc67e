//! Times the product beside what a hydrologist would use instead.

mod commands;
mod fitting;
mod forecast;
mod inflows;
mod kalman;
mod national;
mod network;
mod peers;
mod python;
mod routing;
mod runoff;

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use reachcast::text::four_digits;

use crate::table::markdown;
use crate::{Topic, chosen};
use peers::Peers;

const TOPICS: &[Topic<Bench>] = &[
    ("routing", routing::run),
    ("fitting", fitting::run),
    ("inflows", inflows::run),
    ("forecast", forecast::run),
    ("python", python::run),
    ("csv", routing::run_csv),
    ("commands", commands::run),
    ("kalman", kalman::run),
    ("network", network::run),
    ("runoff", runoff::run),
    ("national", national::run),
];

pub fn run(names: &[String]) -> Result<()> {
    let mut bench = Bench {
        peers: Peers::new()?,
        ratios: Vec::new(),
        figures: Vec::new(),
    };
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    for (name, topic) in chosen(TOPICS, names)? {
        eprintln!("timing {name}");
        one_thread.install(|| topic(&mut bench))?;
    }
    if !bench.ratios.is_empty() {
        let header = ["Work", "Unit", "reachcast", "Peer", "Ratio", "Target"];
        println!("{}", markdown(header, &bench.ratios));
    }
    if !bench.figures.is_empty() {
        println!(
            "{}",
            markdown(["Work", "Unit", "reachcast"], &bench.figures)
        );
    }
    Ok(())
}

/// The peers, and the tables so far. A topic runs in a rayon pool of one thread.
pub struct Bench {
    peers: Peers,
    ratios: Vec<[String; 6]>,
    figures: Vec<[String; 3]>,
}

impl Bench {
    /// The figure `key` of a job of `scripts/peers.py`: the lowest of five processes.
    pub fn peer(&mut self, job: &str, key: &str) -> Result<f64> {
        self.peers.figure(job, key)
    }

    /// The CSV file of a record that the peers use: `year`, `decade` or `long`.
    pub fn record(&mut self, name: &str) -> Result<PathBuf> {
        self.peers.record(name)
    }

    /// Adds our time and the peer's, both in `unit`, and the ratio that we aim for.
    pub fn ratio(&mut self, work: &str, unit: &str, ours: f64, peer: f64, target: f64) {
        let ratio = peer / ours;
        let missed = if ratio >= target { "" } else { ", missed" };
        self.ratios.push([
            work.to_owned(),
            unit.to_owned(),
            four_digits(ours),
            four_digits(peer),
            format!("{ratio:.2}"),
            format!("{target}{missed}"),
        ]);
    }

    /// Adds a figure that has no peer.
    pub fn figure(&mut self, work: &str, unit: &str, value: f64) {
        let row = [work.to_owned(), unit.to_owned(), four_digits(value)];
        self.figures.push(row);
    }
}

/// The seconds of the quickest run of each of so many `cases`.
///
/// They take turns for ten seconds, as the peers' five processes are spread in time too: a busy spell
/// on a shared machine outlasts any short burst of runs.
pub fn quickest(cases: usize, mut work: impl FnMut(usize) -> Result<()>) -> Result<Vec<f64>> {
    let (start, mut best) = (Instant::now(), vec![f64::INFINITY; cases]);
    while start.elapsed().as_secs() < 10 {
        for (case, best) in best.iter_mut().enumerate() {
            let turn = Instant::now();
            while turn.elapsed().as_millis() < 15 {
                let run = Instant::now();
                work(case)?;
                *best = best.min(run.elapsed().as_secs_f64());
            }
        }
    }
    Ok(best)
}

/// The seconds that the quickest of `runs` took, after one more to warm up.
pub fn best_of<T, E>(runs: usize, mut work: impl FnMut() -> Result<T, E>) -> Result<f64, E> {
    black_box(work()?);
    (0..runs).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        black_box(work()?);
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

/// What one run of `work` gives, and its seconds.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}
