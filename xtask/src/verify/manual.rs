//! The commands in the docs that need the real records. The command line's tests run the others.

use std::fs;
use std::process::Command;

use anyhow::Result;

use super::Checker;
use crate::{product, repository};

pub fn run(checker: &mut Checker) -> Result<()> {
    let data = fs::canonicalize(checker.data(""))?;
    for page in fs::read_dir(repository("docs"))? {
        let (page, mut script) = (page?.path(), String::new());
        for rest in fs::read_to_string(&page)?.split("```sh\n").skip(1) {
            let block = rest.split("```").next().unwrap_or_default();
            if block.contains("../shared") {
                script += &block.replace("../shared/data", "$DATA");
            }
        }
        if script.is_empty() {
            continue;
        }
        let name = product::NAME;
        let script = format!("set -eu; IFS=; {name}() {{ \"$XTASK\" {name} \"$@\"; }}\n{script}");
        let output = Command::new("bash")
            .args(["-c", &script])
            .env("DATA", &data)
            .env("XTASK", std::env::current_exe()?)
            .current_dir(checker.scratch(""))
            .output()?;
        if !output.status.success() {
            eprintln!("{}", String::from_utf8_lossy(&output.stderr));
        }
        let page = page.file_name().unwrap_or_default().display();
        checker.holds(
            format!("the commands of {page} run"),
            output.status.success(),
        );
    }
    Ok(())
}
