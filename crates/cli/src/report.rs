//! The `--report` flag.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use clap::builder::{PathBufValueParser, TypedValueParser};
use reachcast_report::Report;

/// The process's own arguments will not do: under Python they begin with the interpreter.
static COMMAND_LINE: Mutex<String> = Mutex::new(String::new());

#[derive(clap::Args)]
pub struct ReportFlag {
    /// Draw the result: FILE.html for a page that opens offline, FILE.svg for its main plot
    #[arg(long, value_name = "FILE")]
    #[arg(value_parser = PathBufValueParser::new().try_map(|path| Report::drawing_for(&path).map(|_| path)))]
    report: Option<PathBuf>,
}

impl ReportFlag {
    /// Draws `result` if the flag was given.
    pub fn write(&self, result: impl Into<Report>) -> Result<(), reachcast::Error> {
        let Some(path) = &self.report else {
            return Ok(());
        };
        let command = COMMAND_LINE
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        result.into().command(command).save(path)
    }
}

/// Keeps the command line, program name first, for the foot of a report, and hands it back.
pub fn remember(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let words = arguments
        .iter()
        .skip(1)
        .map(|word| format!(" {}", quoted(&word.to_string_lossy())));
    *COMMAND_LINE.lock().unwrap_or_else(PoisonError::into_inner) =
        format!("reachcast{}", words.collect::<String>());
    arguments
}

/// A word as a POSIX shell would need it.
fn quoted(word: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "-_./:=,+@%".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[test]
fn words_are_quoted_only_where_a_shell_would_change_them() {
    let words = ["k_hours=1..20", "my river.csv", "l'Isère", "$HOME", ""];
    assert_eq!(
        words.map(quoted),
        [
            "k_hours=1..20",
            "'my river.csv'",
            r"'l'\''Isère'",
            "'$HOME'",
            "''"
        ]
    );
}
