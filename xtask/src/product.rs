//! Runs the real command line, as a user would.

use std::ffi::OsStr;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::table::Table;

/// With this as its first argument, xtask is the `reachcast` command; so one build serves both.
pub const NAME: &str = "reachcast";

/// One call of the command line.
#[derive(Clone)]
pub struct Call(Vec<std::ffi::OsString>);

/// Starts a call with a command, such as `calibrate` or `network route`.
pub fn reachcast(command: &str) -> Call {
    Call(Vec::new()).flags(command)
}

impl Call {
    /// Adds one argument, such as a path, which may hold spaces.
    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.0.push(argument.as_ref().to_owned());
        self
    }

    /// Adds arguments that are separated by spaces.
    pub fn flags(self, flags: impl AsRef<str>) -> Self {
        flags.as_ref().split_whitespace().fold(self, Self::arg)
    }

    /// Standard output, or an error with all that a failed command said.
    pub fn text(self) -> Result<String> {
        self.text_of(Command::new(std::env::current_exe()?).arg(NAME))
    }

    /// The same from release 0.1.0, if `$REACHCAST_RELEASED` names its `reachcast`.
    pub fn text_of_release(self) -> Result<Option<String>> {
        let program = std::env::var_os("REACHCAST_RELEASED");
        program
            .map(|it| self.text_of(&mut Command::new(it)))
            .transpose()
    }

    fn text_of(self, program: &mut Command) -> Result<String> {
        let output = program.args(&self.0).output()?;
        ensure!(
            output.status.success(),
            "`{}` failed: {}",
            self.0.join(OsStr::new(" ")).display(),
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Adds `--json`, and parses the object.
    pub fn json(self) -> Result<Value> {
        Ok(serde_json::from_str(&self.arg("--json").text()?)?)
    }

    /// Parses the series on standard output.
    pub fn csv(self) -> Result<Table> {
        Ok(Table::parse(&self.text()?))
    }
}

/// The number at a JSON pointer, such as `/calibration/rmse`.
pub fn number(json: &Value, pointer: &str) -> Result<f64> {
    let found = json.pointer(pointer).and_then(Value::as_f64);
    found.with_context(|| format!("the result has no number at {pointer}"))
}
