//! A parameter's value or range, as users write it.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::Error;

/// `name=value` or `name=low..high`, as `--set` takes it. Flows in it are in m³/s.
///
/// ```
/// let setting: reachcast::Setting = "k_hours=1..20".parse()?;
/// assert_eq!(setting, reachcast::Setting::range("k_hours", 1.0, 20.0));
/// assert!("k_hours".parse::<reachcast::Setting>().is_err());
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Setting {
    name: String,
    low: f64,
    high: f64,
}

impl Setting {
    /// Fixes a parameter.
    pub fn value(name: impl Into<String>, value: f64) -> Self {
        Self::range(name, value, value)
    }

    /// Bounds a parameter.
    pub fn range(name: impl Into<String>, low: f64, high: f64) -> Self {
        Self {
            name: name.into(),
            low,
            high,
        }
    }

    /// The parameter's name, with its inflow if it has one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its lower and upper bound, which are equal if it is fixed.
    pub fn bounds(&self) -> (f64, f64) {
        (self.low, self.high)
    }

    /// The name without its inflow.
    pub(crate) fn parameter(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// Each name with its value, where no range is allowed. `option` is for the error.
    #[doc(hidden)]
    pub fn values<'a>(
        settings: &'a [Self],
        option: &'static str,
    ) -> Result<Vec<(&'a str, f64)>, Error> {
        let value = |setting: &'a Self| match setting.low < setting.high {
            true => Err(Error::usage(
                option,
                format!("`{setting}` is a range, but one value is needed here"),
            )),
            false => Ok((setting.name(), setting.low)),
        };
        settings.iter().map(value).collect()
    }
}

impl FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parsed = || {
            let (name, value) = text.rsplit_once('=')?;
            let (low, high) = value.split_once("..").unwrap_or((value, value));
            let [low, high] =
                [low, high].map(|end| end.trim().parse().ok().filter(|x: &f64| x.is_finite()));
            // `1...2` could be up to 2 or up to 0.2.
            let clear = !value.contains("...") && !name.trim().is_empty();
            Some(Self::range(name.trim(), low?, high?)).filter(|_| clear)
        };
        match parsed() {
            Some(setting) if setting.low <= setting.high => Ok(setting),
            Some(_) => Err(Error::usage(
                "set",
                format!("the range of `{text}` runs backwards"),
            )),
            None => Err(Error::usage(
                "set",
                format!("`{text}` is neither name=value nor name=low..high with finite numbers"),
            )),
        }
    }
}

impl TryFrom<String> for Setting {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.name, self.low)?;
        if self.low < self.high {
            write!(f, "..{}", self.high)?;
        }
        Ok(())
    }
}
