//! Every command in the README and the docs.
#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::scratch::{Scratch, repository};

/// `cargo run` is the binary under test. Cargo's other commands are those that CI runs itself.
const PREAMBLE: &str = r#"
set -euo pipefail
cargo() {
    case "$1" in
        run) while [ "$1" != -- ]; do shift; done; shift; reachcast "$@" ;;
        test | xtask) ;;
        *) echo "nothing runs: cargo $*" >&2; return 1 ;;
    esac
}
"#;

/// The page's `sh` blocks, less those that need the real records, which `cargo xtask verify` runs.
fn script(page: &str) -> String {
    let blocks = page
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    blocks
        .filter(|block| !block.contains("../shared"))
        .collect()
}

fn run(page: &Path) -> bool {
    let script = script(&fs::read_to_string(page).unwrap());
    let binary = Path::new(env!("CARGO_BIN_EXE_reachcast")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let scratch = Scratch::default();
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("{PREAMBLE}set -x\n{script}")]);
    let output = shell
        .env("PATH", path)
        .current_dir(scratch.path("."))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}: {}",
        page.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    !script.is_empty()
}

fn pages() -> Vec<std::path::PathBuf> {
    let docs = fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    docs.chain([repository().join("README.md")]).collect()
}

#[test]
fn every_command_runs() {
    let with_commands = pages().iter().filter(|page| run(page)).count();
    assert!(
        with_commands >= 6,
        "only {with_commands} pages have commands"
    );
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.is_empty() && !target.contains("://")) {
            assert!(
                page.with_file_name(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}
