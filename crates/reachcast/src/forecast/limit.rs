//! A threshold as the user states it.

use std::fmt;
use std::str::FromStr;

use reachcast_gauges::{Quantity, Unit};
use serde::Deserialize;

/// A flow or a level to warn of, with an optional name and unit.
///
/// ```
/// use reachcast::forecast::Limit;
/// use reachcast::gauges::Unit;
///
/// let limit: Limit = "minor=30 ft".parse()?;
/// assert_eq!(limit, Limit::new(30.0).named("minor").in_unit(Unit::Feet));
/// assert!("30 furlongs".parse::<Limit>().is_err());
/// # Ok::<(), reachcast::forecast::LimitError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Written")]
#[non_exhaustive]
pub struct Limit {
    /// What the result calls it.
    pub name: Option<String>,
    /// The flow or the level.
    pub value: f64,
    /// Without one, the value is in the unit of its gauge.
    pub unit: Option<Unit>,
}

/// A text that is no [`Limit`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a number with an optional name and unit, as in 400, 10000cfs or minor=4.5m")]
pub struct LimitError(String);

impl Limit {
    /// A value in the unit of its gauge.
    pub fn new(value: f64) -> Self {
        Self {
            name: None,
            value,
            unit: None,
        }
    }

    /// The same under a name.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The same number in a unit of its own.
    #[must_use]
    pub fn in_unit(mut self, unit: Unit) -> Self {
        self.unit = Some(unit);
        self
    }
}

impl FromStr for Limit {
    type Err = LimitError;

    fn from_str(text: &str) -> Result<Self, LimitError> {
        let refusal = || LimitError(text.to_owned());
        let (name, amount) = text.rsplit_once('=').unwrap_or(("", text));
        let (name, amount) = (name.trim(), amount.trim());
        // The number is the longest start that is one: `1e3` has no unit `e3`.
        let ends = (1..=amount.len()).rev();
        let mut splits = ends.filter_map(|end| amount.split_at_checked(end));
        let found = splits.find_map(|(number, unit)| Some((number.parse().ok()?, unit.trim())));
        let (value, unit) = found.ok_or_else(refusal)?;
        let is_of_river = |unit: &Unit| unit.suits(Quantity::Flow) || unit.suits(Quantity::Level);
        let unit = match unit {
            "" => None,
            unit => Some(unit.parse().ok().filter(is_of_river).ok_or_else(refusal)?),
        };
        let name = (!name.is_empty()).then(|| name.to_owned());
        Ok(Self { name, value, unit })
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.name {
            write!(f, "{name}=")?;
        }
        write!(f, "{}", self.value)?;
        self.unit.map_or(Ok(()), |unit| write!(f, " {unit}"))
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a number, or a text such as \"4.5 m\"")]
enum Written {
    Number(f64),
    Text(String),
}

impl TryFrom<Written> for Limit {
    type Error = LimitError;

    fn try_from(written: Written) -> Result<Self, LimitError> {
        match written {
            Written::Number(value) => Ok(Self::new(value)),
            Written::Text(text) => text.parse(),
        }
    }
}
