//! Calibrating and routing large rivers, at full size and at a tenth of it.

use std::fmt::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast::gauges::{Axis, Column, Table};
use reachcast::network::{Links, River, calibrate};
use reachcast_models::Model;
use reachcast_network::{Network, Routing};

use super::{Bench, best_of, quickest};
use crate::product;

const THREADS: [(usize, &str); 2] = [(1, "one thread"), (2, "two threads")];

pub fn run(bench: &mut Bench) -> Result<()> {
    let inflow = crate::table::Table::read(bench.record("year")?)?.column("inflow")?;
    let peer = bench.peer("route", "numba_ns_per_step")?;
    for reaches in [10_000, 100_000] {
        for (shape, span) in [("tree", 20), ("chain", 1)] {
            let basin = Basin::new(reaches, span)?;
            let mut routing = basin.routing(|_| &inflow)?;
            routing.keep(["0"])?;
            for (threads, on) in THREADS {
                let route = |_| Ok(routing.collect().map(drop)?);
                let seconds = on_threads(threads, || Ok(quickest(1, route)?[0]))?;
                let work = format!("Route a {shape} of {reaches} reaches over a year, {on}");
                let (unit, ns) = (
                    "ns a reach and step",
                    1e9 * seconds / (reaches * inflow.len()) as f64,
                );
                match threads {
                    1 => bench.ratio(&work, unit, ns, peer, 1.0),
                    _ => bench.figure(&work, unit, ns),
                }
            }
        }
        if let Some(megabytes) = peak_megabytes(reaches, &inflow)? {
            let work =
                format!("`network route --keep` on {reaches} reaches, peak memory of the process");
            bench.figure(&work, "MB", megabytes);
        }
    }
    for gauges in [20, 200] {
        let (river, options) = (
            gauged_river(gauges, &inflow)?,
            calibrate::Options::default(),
        );
        for (threads, on) in THREADS {
            let fit = || {
                let fit = calibrate::run(&river, &options, &reachcast::unwatched)?;
                let close = fit
                    .gauges
                    .iter()
                    .all(|(_, it)| it.calibration.nse > Some(0.95));
                ensure!(
                    close && fit.gauges.iter().len() == gauges,
                    "a gauge was not fitted"
                );
                Ok(())
            };
            let seconds = on_threads(threads, || best_of(1, fit))?;
            bench.figure(
                &format!("Calibrate {gauges} gauges on a year, {on}"),
                "s",
                seconds,
            );
        }
    }
    Ok(())
}

fn on_threads(threads: usize, work: impl FnOnce() -> Result<f64> + Send) -> Result<f64> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()?
        .install(work)
}

/// Reaches of three reservoirs that all differ, and drain to the node `0`.
struct Basin {
    network: Network,
    models: Vec<Model>,
}

impl Basin {
    /// Each node drains to one of the `span` before it.
    fn new(reaches: usize, span: usize) -> Result<Self> {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let below = |node: usize| (node, rng.random_range(node.saturating_sub(span)..node));
        Self::of((1..=reaches).map(below).collect(), rng)
    }

    fn of(links: Vec<(usize, usize)>, rng: &mut ChaCha8Rng) -> Result<Self> {
        let links: Vec<_> = links
            .iter()
            .map(|(from, to)| (from.to_string(), to.to_string()))
            .collect();
        let models = links
            .iter()
            .map(|_| Model::dlcm(3.0, rng.random_range(0.5..4.0)));
        Ok(Self {
            models: models.collect::<Result<_, _>>()?,
            network: Network::new(links.iter().map(|(from, to)| (&**from, &**to)))?,
        })
    }

    fn routing<'a>(&'a self, inflow: impl Fn(usize) -> &'a [f64]) -> Result<Routing<'a>> {
        let (network, mut routing) = (&self.network, Routing::new(&self.network, 1.0));
        for ((node, _), model) in network.links().zip(&self.models) {
            let name = &network.names()[node];
            routing.reach(name, model)?;
            if network.above(node).is_empty() {
                routing.inflow(name, inflow(node))?;
            }
        }
        Ok(routing)
    }
}

/// `gauges` gauges to fit, each below one or two others, read with errors of up to 3 %.
fn gauged_river(gauges: usize, inflow: &[f64]) -> Result<River> {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    // Two nodes drain to each even node and one to each odd one.
    let below = (0..gauges).flat_map(|node| std::iter::repeat_n(node, 2 - node % 2));
    let basin = Basin::of((1..).zip(below).collect(), rng)?;
    let shifted = inflow.repeat(2);
    let routing = basin.routing(|node| &shifted[node * 997 % inflow.len()..][..inflow.len()])?;
    let (names, mut table) = (
        basin.network.names(),
        Table::new(Axis::elapsed(1.0, inflow.len())?),
    );
    for (name, mut flows) in names.iter().zip(routing.collect()?.0) {
        flows
            .iter_mut()
            .for_each(|flow| *flow *= rng.random_range(0.97..1.03));
        table.push(Column::new(name, flows))?;
    }
    let links = basin
        .network
        .links()
        .map(|(from, to)| (&*names[from], &*names[to]));
    Ok(River::new(Links::new(links)?, table)?)
}

/// The most memory that the command takes for a hundred streams that meet, where the system tells.
fn peak_megabytes(reaches: usize, inflow: &[f64]) -> Result<Option<f64>> {
    const STREAMS: usize = 100;
    let (mut links, mut flows) = ("from,to,n,k_hours\n".to_owned(), "time_h".to_owned());
    for node in 1..=reaches {
        let k_hours = 0.5 + node as f64 / reaches as f64;
        writeln!(links, "{node},{},3,{k_hours}", node.saturating_sub(STREAMS))?;
    }
    (0..STREAMS).try_for_each(|stream| write!(flows, ",{}", reaches - stream))?;
    for (hour, flow) in inflow.iter().enumerate() {
        write!(flows, "\n{hour}{}", format!(",{flow:.2}").repeat(STREAMS))?;
    }
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("links.csv"), links)?;
    std::fs::write(folder.path().join("flows.csv"), flows + "\n")?;
    let mut child = Command::new(std::env::current_exe()?)
        .arg(product::NAME)
        .args("network route links.csv flows.csv --keep 0 -o routed.csv".split(' '))
        .current_dir(&folder)
        .stderr(Stdio::null())
        .spawn()?;
    let mut peak = None;
    while child.try_wait()?.is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .split_whitespace()
            .skip_while(|word| *word != "VmHWM:")
            .nth(1);
        peak = kilobytes
            .and_then(|number| number.parse::<f64>().ok())
            .or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    ensure!(
        child.wait()?.success(),
        "network route failed on {reaches} reaches"
    );
    Ok(peak.map(|kilobytes| kilobytes * 1024.0 / 1e6))
}
