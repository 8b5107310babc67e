//! What a file may leave unsaid.

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::read::number;
use crate::{DateOrder, Error, FlowUnit, HeldPart, Period, Quantity, Span, Unit, Zone};

/// Records in memory, by the name of the file that each stands in for.
pub type Held = Arc<HashMap<PathBuf, Vec<HeldPart>>>;

/// How to read and join gauge files. The default adds nothing to what they say themselves.
///
/// ```
/// let mut settings = reachcast_gauges::Settings::default();
/// settings.zone = Some("America/New_York".parse()?);
/// settings.missing.push("-1".to_owned());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The zone of times that state none.
    pub zone: Option<Zone>,
    /// The columns of a table that hold the time, by header or by number from 1.
    pub time_columns: Vec<String>,
    /// How times are written, in the codes of `strptime` with a space between columns, or the unit of
    /// elapsed time: `h`, `min`, `s` or `d`.
    pub time_format: Option<String>,
    /// The line of a table's header, from 1, or zero if it has none.
    pub header_line: Option<usize>,
    /// The order of day and month, where the year does not come first.
    pub date_order: Option<DateOrder>,
    /// The decimal mark, where a file has only numbers such as `1,234`.
    pub decimal: Option<DecimalMark>,
    /// The unit of flows that state none, or one that is not known.
    pub unit: Option<FlowUnit>,
    /// The unit of levels that state none, or one that is not known.
    pub level_unit: Option<Unit>,
    /// The unit of rain that states none, or one that is not known.
    pub rain_unit: Option<Unit>,
    /// Whether rain is given as a running total.
    pub running_total: bool,
    /// What the series are that do not say.
    pub quantity: Option<Quantity>,
    /// The period of values whose file does not state it.
    pub period: Option<Period>,
    /// Numbers or words that stand for a missing value, beside the usual ones.
    pub missing: Vec<String>,
    /// The step to resample to.
    pub step: Option<Span>,
    /// The step of a record too short to show its own.
    pub fallback_step: Option<Span>,
    /// For unattended runs: a reading off the time grid is left out, and a file without rows or a
    /// service's error reply is a dead gauge. Each gives a warning.
    pub tolerant: bool,
    #[doc(hidden)]
    pub held: Held,
}

impl Settings {
    pub(crate) fn missing_numbers(&self) -> Vec<f64> {
        let numbers = self
            .missing
            .iter()
            .filter_map(|code| number::parse(code.trim()));
        numbers.map(|(value, _)| value).collect()
    }
}

/// The mark before the decimals of a number. The other one may set off thousands.
///
/// ```
/// use reachcast_gauges::DecimalMark;
///
/// assert_eq!("comma".parse::<DecimalMark>()?, DecimalMark::Comma);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Error::spelling(
                text,
                "is not a decimal mark; write point or comma",
            )),
        }
    }
}

impl fmt::Display for DecimalMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Point => "point",
            Self::Comma => "comma",
        })
    }
}

crate::serde_as_text!(DecimalMark);
