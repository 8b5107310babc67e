//! The Python package beside the peers that a user of Python has.

use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use super::Bench;
use super::peers::{output, python};
use crate::product::number;
use crate::repository;

pub fn run(bench: &mut Bench) -> Result<()> {
    let (python, package) = (python()?, tempfile::tempdir()?);
    let mut install = Command::new(&python);
    install.args("-m pip install --quiet --no-deps --target".split(' '));
    output(install.arg(package.path()).arg(repository(".")))?;
    let mut script = Command::new(&python);
    script.arg(repository("scripts/from_python.py"));
    script
        .env("PYTHONPATH", package.path())
        .env("OPENBLAS_NUM_THREADS", "1");
    let figures: Value = serde_json::from_slice(&output(&mut script)?)?;
    for (job, work, unit, target) in [
        ("sce", "`sce-ua` from Python, against spotpy", "ms", 40.0),
        (
            "ensemble",
            "64 scenarios from Python, against numba",
            "ns a value",
            1.2,
        ),
    ] {
        let [ours, peer] = ["ours", "peer"].map(|who| number(&figures, &format!("/{job}/{who}")));
        bench.ratio(work, unit, ours?, peer?, target);
    }
    Ok(())
}
