//! The times that the columns of one table share.

use crate::error::Place;
use crate::time::spelling::Pattern;
use crate::time::{DAY, Frame};

/// The times of a file's records, ascending and each once.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub file: String,
    pub header: String,
    pub frame: Frame,
    pub times: Vec<i64>,
    pub lines: Vec<u32>,
    /// The commonest interval, or the one that the file declares if it has a single record.
    pub step: Option<i64>,
    pub warnings: Vec<String>,
}

impl Rows {
    /// The rows of a gauge that sent nothing.
    pub fn none(file: &str, reason: &str) -> Self {
        Self {
            file: file.to_owned(),
            header: "time".to_owned(),
            frame: Frame::Naive(Pattern::date()),
            times: Vec::new(),
            lines: Vec::new(),
            step: None,
            warnings: vec![format!("{file}: {reason}")],
        }
    }

    /// The first and the last time, for a message.
    pub fn period(&self) -> String {
        let label =
            |time: Option<&i64>| time.map_or("nothing".to_owned(), |time| self.frame.label(*time));
        format!(
            "{} to {}",
            label(self.times.first()),
            label(self.times.last())
        )
    }

    /// Whether the rows are a day apart, at midnight by their own clock.
    pub fn is_every_midnight(&self) -> bool {
        let is_midnight = |time: &i64| self.frame.wall(*time, &mut Default::default()).0 % DAY == 0;
        self.step == Some(DAY)
            && self.frame.pattern().is_some()
            && self.times.first().is_some_and(is_midnight)
    }

    pub fn place(&self, row: usize) -> Place {
        match self.lines.get(row) {
            Some(&line) => Place::line(&self.file, line as usize),
            None => Place::file(&self.file),
        }
    }
}
