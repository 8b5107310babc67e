//! The order of day, month and year.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// How to read a date such as `03/04/2021`. One that starts with four digits needs no telling.
///
/// ```
/// use reachcast_gauges::DateOrder;
///
/// assert_eq!("dmy".parse::<DateOrder>()?, DateOrder::DayFirst);
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year: `dmy`.
    DayFirst,
    /// Month, day, year: `mdy`.
    MonthFirst,
    /// Year, month, day: `ymd`.
    YearFirst,
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut letters: Vec<char> = text.to_lowercase().chars().collect();
        letters.retain(|c| c.is_alphabetic());
        letters.dedup();
        match String::from_iter(letters).as_str() {
            "dmy" | "dm" | "day" | "dayfirst" => Ok(Self::DayFirst),
            "mdy" | "md" | "month" | "monthfirst" => Ok(Self::MonthFirst),
            "ymd" | "year" | "yearfirst" => Ok(Self::YearFirst),
            _ => Err(Error::spelling(
                text,
                "is not a date order; write dmy, mdy or ymd",
            )),
        }
    }
}

impl fmt::Display for DateOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DayFirst => "dmy",
            Self::MonthFirst => "mdy",
            Self::YearFirst => "ymd",
        })
    }
}

crate::serde_as_text!(DateOrder);
