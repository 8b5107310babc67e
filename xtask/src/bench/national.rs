//! A year on a national network, from NetCDF to NetCDF, beside river-route.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use super::Bench;
use super::peers::output;
use crate::product::{self, number};
use crate::repository;

pub fn run(bench: &mut Bench) -> Result<()> {
    let (python, folder) = match python() {
        Ok(python) => (python, tempfile::tempdir()?),
        // The other topics' figures are not to be lost for this one peer.
        Err(cause) => {
            eprintln!("the national network is NOT TIMED: {cause:#}");
            return Ok(());
        }
    };
    let mut command = Command::new(python);
    command
        .arg(repository("scripts/national.py"))
        .arg(folder.path());
    let results: Value = serde_json::from_slice(&output(
        command.arg(std::env::current_exe()?).arg(product::NAME),
    )?)?;
    let figure = |run: &str, key: &str| number(&results, &format!("/{run}/{key}"));
    for (run, layout) in [
        ("year", "a time after another"),
        ("by_reach", "a reach after another"),
    ] {
        let work = format!("A year on 11,248 reaches, NetCDF with {layout}, whole process");
        for (key, unit, target) in [
            ("cpu_s", "CPU s", 3.0),
            ("clock_s", "s", 3.0),
            ("mb", "MB", 1.0),
        ] {
            bench.ratio(&work, unit, figure(run, key)?, figure("peer", key)?, target);
        }
    }
    for (run, reaches) in [("season", 11_248.0), ("tenfold", 112_480.0)] {
        let work = format!("2190 hours on {reaches} reaches, NetCDF to NetCDF, whole process");
        bench.figure(
            &work,
            "CPU ns a reach and step",
            1e9 * figure(run, "cpu_s")? / (reaches * 2190.0),
        );
        bench.figure(&work, "MB", figure(run, "mb")?);
    }
    Ok(())
}

/// `$RIVER_ROUTE_PYTHON`, or else an environment under `target/`, which is set up at its first use.
fn python() -> Result<PathBuf> {
    if let Some(python) = std::env::var_os("RIVER_ROUTE_PYTHON") {
        return Ok(python.into());
    }
    let home = repository("target/river-route");
    let (python, ready) = (home.join("bin/python"), home.join("ready"));
    if !ready.exists() {
        eprintln!("installing river-route in {}", home.display());
        let create = "create --yes --quiet --channel conda-forge python=3.14 pip --prefix";
        output(Command::new("python3.14").args(["-m", "venv"]).arg(&home))
            .or_else(|_| output(Command::new("micromamba").args(create.split(' ')).arg(&home)))
            .ok()
            .context("river-route needs Python 3.14: install that or micromamba, or set RIVER_ROUTE_PYTHON")?;
        output(Command::new(&python).args("-m pip install --quiet river-route==3.0.2".split(' ')))?;
        std::fs::write(ready, "")?;
    }
    Ok(python)
}
