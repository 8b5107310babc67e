//! A folder to run the binary in.

use std::fs;
use std::path::{Path, PathBuf};

/// A temporary folder that holds a copy of `fixtures/`.
pub struct Scratch(tempfile::TempDir);

/// What a command printed, and how it ended.
pub struct Outcome {
    /// The exit status.
    pub status: i32,
    /// Standard output.
    pub out: String,
    /// Standard error.
    pub err: String,
}

/// The root of the repository.
pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

impl Default for Scratch {
    fn default() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        fs::create_dir(scratch.path("fixtures")).unwrap();
        for entry in fs::read_dir(repository().join("fixtures")).unwrap() {
            let source = entry.unwrap().path();
            if source.is_file() {
                let copy = scratch.path("fixtures").join(source.file_name().unwrap());
                fs::copy(source, copy).unwrap();
            }
        }
        scratch
    }
}

impl Scratch {
    /// Where `name` lies.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Saves a file.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Reads a file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs the binary with arguments split at spaces.
    pub fn run(&self, line: &str) -> Outcome {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_reachcast"));
        command.current_dir(&self.0).args(line.split_whitespace());
        let output = command.output().unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{line}: {}", outcome.err);
        outcome
    }

    /// Runs a command with `--json`.
    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{line} --json")).out).unwrap()
    }

    /// Runs a command that must end with `status` and a message that holds each of `words`.
    #[track_caller]
    pub fn refuses(&self, line: &str, status: i32, words: &[&str]) {
        let outcome = self.run(line);
        assert_eq!(outcome.status, status, "{line}: {}", outcome.err);
        for word in words {
            assert!(outcome.err.contains(word), "no `{word}` in {}", outcome.err);
        }
    }
}

impl Outcome {
    /// A column of the CSV on standard output; an empty cell is NaN.
    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let mut lines = self.out.lines();
        let mut header = lines.next().unwrap().split(',');
        let at = header.position(|found| found == name).expect(name);
        let cells = lines.map(|line| line.split(',').nth(at).unwrap());
        let parse = |cell: &str| match cell {
            "" => f64::NAN,
            _ => cell.parse().unwrap(),
        };
        cells.map(parse).collect()
    }
}
