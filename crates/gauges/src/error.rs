//! Refusals, and where in a file they arose.

use std::fmt;

/// Where a refusal arose: a file and, where they are known, a line and a column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file as the caller named it.
    pub file: String,
    /// The line, or the row of a sheet, counted from 1.
    pub line: Option<usize>,
    /// The column's header.
    pub column: Option<String>,
}

impl Place {
    pub(crate) fn file(file: &str) -> Self {
        Self {
            file: file.to_owned(),
            line: None,
            column: None,
        }
    }

    pub(crate) fn line(file: &str, line: usize) -> Self {
        Self {
            line: Some(line),
            ..Self::file(file)
        }
    }

    pub(crate) fn column(mut self, header: &str) -> Self {
        self.column = (!header.is_empty()).then(|| excerpt(header));
        self
    }

    pub(crate) fn refuse(self, cause: Cause, reason: impl Into<String>) -> Error {
        Error::File {
            place: Box::new(self),
            cause,
            reason: reason.into(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = &self.column {
            write!(f, ", column `{column}`")?;
        }
        Ok(())
    }
}

/// The kind of fault that a file has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// No table is found, or a row does not fit it.
    Layout,
    /// A time cannot be read, or never happened.
    Time,
    /// Day and month cannot be told apart.
    DateOrder,
    /// A time stands twice.
    RepeatedTime,
    /// A time lies between two steps.
    OffGrid,
    /// Times with a zone meet times without one.
    Zone,
    /// A cell is neither a number nor a code for a missing value.
    Value,
    /// A unit is unknown, or is not one of flow.
    Unit,
    /// A column is absent, or stands twice.
    Column,
    /// The file is larger than a stated limit.
    Limit,
}

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file.
    #[error("{file}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file.
        file: String,
        /// What the system said.
        cause: std::io::Error,
    },
    /// What a file holds cannot be used as it is.
    #[error("{place}: {reason}")]
    #[non_exhaustive]
    File {
        /// Where.
        place: Box<Place>,
        /// The kind of fault.
        cause: Cause,
        /// What is wrong, and the way out.
        reason: String,
    },
    /// A time, duration, zone, unit or date order that the caller spelled is not one.
    #[error("`{text}` {reason}")]
    #[non_exhaustive]
    Spelling {
        /// What the caller wrote.
        text: String,
        /// What is wrong, and the way out.
        reason: String,
    },
    /// An axis is impossible, or two axes share no grid.
    #[error("{reason}")]
    #[non_exhaustive]
    Axis {
        /// What is wrong.
        reason: String,
    },
    /// A column is not as long as its axis.
    #[error("`{column}` has {found} values for {expected} times")]
    #[non_exhaustive]
    Length {
        /// The column's name.
        column: String,
        /// Its length.
        found: usize,
        /// The length of the axis.
        expected: usize,
    },
}

impl Error {
    /// The kind of fault, when it lies in a file.
    pub fn cause(&self) -> Option<Cause> {
        match self {
            Self::File { cause, .. } => Some(*cause),
            _ => None,
        }
    }

    pub(crate) fn spelling(text: &str, reason: impl Into<String>) -> Self {
        let (text, reason) = (excerpt(text), reason.into());
        Self::Spelling { text, reason }
    }

    pub(crate) fn axis(reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::Axis { reason }
    }
}

/// As much of a file's text as a message should hold.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// The end of a message about the first of `count` rows.
pub(crate) fn and_more(count: usize) -> String {
    match count {
        0 | 1 => String::new(),
        _ => format!(" ({count} such rows in all)"),
    }
}

/// The first of some names, quoted, for a message.
#[doc(hidden)]
pub fn listing<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let quoted = |name| format!("`{}`", excerpt(name));
    let shown: Vec<String> = names.by_ref().take(20).map(quoted).collect();
    match (shown.is_empty(), names.count()) {
        (true, _) => "none".to_owned(),
        (_, 0) => shown.join(", "),
        (_, more) => format!("{} and {more} more", shown.join(", ")),
    }
}
