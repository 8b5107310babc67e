//! Checks the product's figures on real records, which are not part of the repository.

mod cycle;
mod floods;
mod forecast;
mod formats;
mod manual;
mod national;
mod network;
mod routing;
mod runoff;
mod skill;
mod storms;
mod warnings;

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::{Topic, chosen};

const TOPICS: &[Topic<Checker>] = &[
    ("routing", routing::run),
    ("floods", floods::run),
    ("formats", formats::run),
    ("forecast", forecast::run),
    ("skill", skill::run),
    ("cycle", cycle::run),
    ("warnings", warnings::run),
    ("storms", storms::run),
    ("network", network::run),
    ("runoff", runoff::run),
    ("national", national::run),
    ("manual", manual::run),
];

pub fn run(dir: PathBuf, names: &[String]) -> Result<()> {
    let data = dir.join("data");
    ensure!(data.is_dir(), "{} is not a folder", data.display());
    let mut checker = Checker::new(data)?;
    for (name, topic) in chosen(TOPICS, names)? {
        println!("{name}");
        let (start, before) = (Instant::now(), checker.checked);
        match topic(&mut checker) {
            Err(error) => checker.holds(format_args!("{name} stopped: {error:#}"), false),
            Ok(()) if checker.checked == before => checker.holds("nothing was checked", false),
            Ok(()) => {}
        }
        println!("  took {:.1} s", start.elapsed().as_secs_f64());
    }
    let (missed, checked) = (checker.missed.len(), checker.checked);
    let list = checker.missed.join("\n  ");
    ensure!(
        missed == 0,
        "{missed} of {checked} checks failed:\n  {list}"
    );
    println!("all {checked} checks hold");
    Ok(())
}

/// Prints each figure beside its limit, and remembers the misses. NaN meets no limit.
pub struct Checker {
    data: PathBuf,
    scratch: tempfile::TempDir,
    checked: usize,
    missed: Vec<String>,
}

impl Checker {
    fn new(data: PathBuf) -> Result<Self> {
        Ok(Self {
            data,
            scratch: tempfile::tempdir()?,
            checked: 0,
            missed: Vec::new(),
        })
    }

    /// A file of the real records, such as `reaches/baselines.json`.
    pub fn data(&self, path: impl AsRef<std::path::Path>) -> PathBuf {
        self.data.join(path)
    }

    /// A place for a file that is removed afterwards.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn holds(&mut self, what: impl Display, holds: bool) {
        println!("  {:4} {what}", if holds { "ok" } else { "MISS" });
        self.checked += 1;
        if !holds {
            self.missed.push(what.to_string());
        }
    }

    pub fn at_most(&mut self, what: impl Display, found: f64, limit: f64) {
        let line = format!("{what}: {}, at most {}", short(found), short(limit));
        self.holds(line, found <= limit);
    }

    pub fn at_least(&mut self, what: impl Display, found: f64, limit: f64) {
        let line = format!("{what}: {}, at least {}", short(found), short(limit));
        self.holds(line, found >= limit);
    }

    /// `tolerance` is absolute.
    pub fn within(&mut self, what: impl Display, found: f64, expected: f64, tolerance: f64) {
        let [shown, centre, margin] = [found, expected, tolerance].map(short);
        let line = format!("{what}: {shown}, within {margin} of {centre}");
        self.holds(line, (found - expected).abs() <= tolerance);
    }
}

/// At most six significant digits.
fn short(value: f64) -> String {
    format!("{:?}", format!("{value:.5e}").parse().unwrap_or(value))
}

#[test]
fn a_figure_beyond_its_limit_or_undefined_is_a_miss() {
    let mut checker = Checker::new(PathBuf::new()).unwrap();
    for found in [0.0, 1.0, 2.0, f64::NAN] {
        checker.at_most("x", found, 1.0);
        checker.at_least("x", found, 1.0);
        checker.within("x", found, 1.0, 0.5);
    }
    assert_eq!((checker.checked, checker.missed.len()), (12, 7));
}
