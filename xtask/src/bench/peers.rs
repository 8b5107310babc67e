//! Runs `scripts/peers.py`.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::product::number;
use crate::repository;

/// Timings differ more between processes than within one.
const PROCESSES: usize = 5;

pub struct Peers {
    records: tempfile::TempDir,
    results: HashMap<String, Vec<Value>>,
}

impl Peers {
    pub fn new() -> Result<Self> {
        Ok(Self {
            records: tempfile::tempdir()?,
            results: HashMap::new(),
        })
    }

    pub fn figure(&mut self, job: &str, key: &str) -> Result<f64> {
        if !self.results.contains_key(job) {
            let runs: Result<_> = (0..PROCESSES).map(|_| self.run(&[job])).collect();
            self.results.insert(job.to_owned(), runs?);
        }
        let lower = |best: f64, run| Ok(best.min(number(run, &format!("/{job}/{key}"))?));
        self.results[job].iter().try_fold(f64::INFINITY, lower)
    }

    pub fn record(&self, name: &str) -> Result<PathBuf> {
        self.run(&["--record", name])?;
        Ok(self.records.path().join(name).with_extension("csv"))
    }

    fn run(&self, arguments: &[&str]) -> Result<Value> {
        let mut command = Command::new(python()?);
        command.arg(repository("scripts/peers.py")).args(arguments);
        let text = output(command.arg("--write").arg(self.records.path()))?;
        Ok(serde_json::from_slice(&text)?)
    }
}

/// `$PYTHON`, or else an environment under `target/`, which is set up at its first use.
pub fn python() -> Result<PathBuf> {
    if let Some(python) = std::env::var_os("PYTHON") {
        return Ok(python.into());
    }
    let (system, inside) = if cfg!(windows) {
        ("python", "Scripts/python.exe")
    } else {
        ("python3", "bin/python")
    };
    let home = repository("target/peers");
    let (python, ready) = (home.join(inside), home.join("ready"));
    let install = "-m pip install hydrogr numba numpy pandas scipy spotpy statsmodels";
    if !std::fs::read_to_string(&ready).is_ok_and(|installed| installed == install) {
        eprintln!("installing the peers in {}", home.display());
        output(Command::new(system).args(["-m", "venv"]).arg(&home))?;
        output(Command::new(&python).args(install.split(' ')))?;
        std::fs::write(ready, install)?;
    }
    Ok(python)
}

pub fn output(command: &mut Command) -> Result<Vec<u8>> {
    let advice = "set PYTHON to an interpreter with the packages that scripts/peers.py names";
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("{command:?} did not start; {advice}"))?;
    ensure!(output.status.success(), "{command:?} failed; {advice}");
    Ok(output.stdout)
}
