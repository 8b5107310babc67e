//! Readings that the user withdraws.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use reachcast_gauges::{Axis, Clock, Column, listing};
use serde::Deserialize;

use crate::Error;

/// Readings to leave out, as `--ignore` takes them: `COLUMN=FROM..TO` with both ends included, or
/// `COLUMN=TIME`. A date without a time stands for its whole day.
///
/// ```
/// use reachcast::data::{Ignore, ReadOptions};
///
/// let mut options = ReadOptions::default();
/// options.ignore.push("outflow=2025-04-03T06:00Z..2025-04-03T09:00Z".parse()?);
/// assert!("outflow".parse::<Ignore>().is_err());
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Ignore {
    column: String,
    from: String,
    to: String,
}

/// An [`Ignore`] that has found its series and its steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Withdrawn {
    pub header: String,
    /// They may lie outside the axis.
    pub steps: RangeInclusive<i64>,
}

impl Withdrawn {
    pub fn shifted(&self, steps: i64) -> Self {
        let (first, last) = (self.steps.start(), self.steps.end());
        Self {
            header: self.header.clone(),
            steps: first.saturating_add(steps)..=last.saturating_add(steps),
        }
    }
}

/// The column without its values at these steps.
pub(crate) fn blanked(column: &Column, steps: &RangeInclusive<i64>) -> Column {
    let kept = |(step, value): (i64, &f64)| {
        if steps.contains(&step) {
            f64::NAN
        } else {
            *value
        }
    };
    column.with_values((0..).zip(column.values()).map(kept).collect())
}

impl Ignore {
    /// The places of the series that it names. Each has its header first in `labels`, and then
    /// whatever else a user may call it.
    pub(crate) fn among(&self, labels: &[Vec<String>]) -> Result<Vec<usize>, Error> {
        let wanted = self.column.to_lowercase();
        let fitting = |fits: &dyn Fn(&[String]) -> bool| {
            let found: Vec<usize> = (0..labels.len()).filter(|&at| fits(&labels[at])).collect();
            (!found.is_empty()).then_some(found)
        };
        let by_alias = || fitting(&|own| own.iter().any(|label| label.to_lowercase() == wanted));
        if let Some(found) = fitting(&|own| own[0] == self.column).or_else(by_alias) {
            return Ok(found);
        }
        let known = listing(labels.iter().map(|own| own[0].as_str()));
        let reason = format!(
            "`{}` is none of the series read, which are {known}",
            self.column
        );
        Err(Error::usage("ignore", reason))
    }

    /// Its steps on `axis`. Where readings were resampled, those include every step that they entered.
    pub(crate) fn steps(
        &self,
        axis: &Axis,
        is_resampled: bool,
    ) -> Result<RangeInclusive<i64>, Error> {
        let position = |time: &str| {
            let found = axis.position(time);
            found.map_err(|cause| Error::usage("ignore", cause))
        };
        let (from, mut to) = (position(&self.from)?, position(&self.to)?);
        if axis.clock() != Clock::Elapsed
            && let Ok(day_end) = axis.position(&format!("{} 23:59:59", self.to))
        {
            to = day_end;
        }
        let (first, last) = match is_resampled {
            true => (from.floor(), to.ceil()),
            false => (from.ceil(), to.floor()),
        };
        let refuse = |why: &str| Err(Error::usage("ignore", format!("`{self}` {why}")));
        match (to < from, last < first) {
            (true, _) => refuse("ends before it begins"),
            (_, true) => refuse("lies between two steps of the data"),
            _ => Ok(first as i64..=last as i64),
        }
    }
}

impl FromStr for Ignore {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (column, period) = text.rsplit_once('=').unwrap_or_default();
        let (from, to) = period.split_once("..").unwrap_or((period, period));
        let [column, from, to] = [column, from, to].map(|part| part.trim().to_owned());
        if column.is_empty() || from.is_empty() || to.is_empty() {
            let reason = format!(
                "`{text}` is not COLUMN=FROM..TO, as in outflow=2025-04-03T06:00..2025-04-03T09:00"
            );
            return Err(Error::usage("ignore", reason));
        }
        Ok(Self { column, from, to })
    }
}

impl TryFrom<String> for Ignore {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl fmt::Display for Ignore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}..{}", self.column, self.from, self.to)
    }
}
