//! Warnings that code can tell apart. In public results they are plain text.

use std::collections::HashSet;
use std::fmt;

/// What kind of thing a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Concern {
    /// What a reader assumed or left out.
    Reading,
    /// A unit that was assumed or has changed.
    Unit,
    /// Two series that seem to be one.
    Duplicate,
    /// A series that is not used.
    LeftOut,
    /// What `--ignore` did.
    Ignored,
    /// Readings that cannot be true.
    Screening,
    /// Gaps in the data, and what was done about them.
    Gap,
    /// More or less water leaves than a reach can explain.
    Gain,
    /// Why a fit could not be tried on unseen data.
    Validation,
    /// Anything else.
    Other,
}

/// Something to know before using a result.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Warning {
    concern: Concern,
    subject: String,
    text: String,
}

impl Warning {
    /// `subject` is the header of the series that it is about, or empty.
    pub fn new(concern: Concern, subject: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            concern,
            subject: subject.into(),
            text: text.into(),
        }
    }

    /// Whether it holds for the data, whichever model is fitted to them.
    pub fn is_about_data(&self) -> bool {
        !matches!(self.concern, Concern::Validation | Concern::Other)
    }

    pub fn concern(&self) -> Concern {
        self.concern
    }

    pub fn subject(&self) -> &str {
        &self.subject
    }
}

impl From<String> for Warning {
    fn from(text: String) -> Self {
        Self::new(Concern::Other, "", text)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The text of each warning, once.
pub(crate) fn texts(warnings: impl IntoIterator<Item = impl fmt::Display>) -> Vec<String> {
    let mut seen = HashSet::new();
    let all = warnings.into_iter().map(|warning| warning.to_string());
    all.filter(|text| seen.insert(text.clone())).collect()
}
