//! A parameter's value or range, as users write it.

use std::fmt;
use std::str::FromStr;

use reachcast_gauges::FlowUnit;
use serde::Deserialize;

use crate::Error;

/// `name=value` or `name=low..high`, as `--set` takes it. A flow is in m³/s, unless its unit follows.
///
/// ```
/// let setting: reachcast::Setting = "k_hours=1..20".parse()?;
/// assert_eq!(setting, reachcast::Setting::range("k_hours", 1.0, 20.0));
/// let flow: reachcast::Setting = "base_flow=1500 l/s".parse()?;
/// assert_eq!(flow.bounds(), (1.5, 1.5));
/// assert!("k_hours".parse::<reachcast::Setting>().is_err());
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Setting {
    name: String,
    low: f64,
    high: f64,
    /// Whether it was written with a unit of flow.
    has_unit: bool,
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), self.bounds()) == (other.name(), other.bounds())
    }
}

fn is_flow(name: &str) -> bool {
    name.ends_with("_flow") || name.ends_with("offset") || name.ends_with("fitted_departure")
}

/// A finite number, and the unit of flow after it if there is one.
fn amount(text: &str) -> Option<(f64, Option<FlowUnit>)> {
    let text = text.trim();
    let mut cuts = (1..=text.len())
        .rev()
        .filter_map(|at| text.split_at_checked(at));
    let (number, unit) =
        cuts.find_map(|(number, unit)| Some((number.parse::<f64>().ok()?, unit)))?;
    let unit = if unit.is_empty() {
        None
    } else {
        Some(unit.trim().parse().ok()?)
    };
    number.is_finite().then_some((number, unit))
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
            has_unit: false,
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

    /// A warning of a flow that has no unit, and so is in m³/s, beside records in another `unit`.
    pub(crate) fn unit_warning(settings: &[Self], unit: FlowUnit) -> Option<String> {
        let is_bare =
            |setting: &&Self| is_flow(&setting.name) && !setting.has_unit && setting.low != 0.0;
        let bare = settings
            .iter()
            .find(is_bare)
            .filter(|_| unit != FlowUnit::default())?;
        Some(format!(
            "`{bare}` is taken to be in m3/s, though the flows are in {unit}; write {bare}{unit} or {bare}m3/s"
        ))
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
            let ((low, low_unit), (high, unit)) = (amount(low)?, amount(high)?);
            let has_unit = low_unit.or(unit).is_some();
            let m3s =
                |own: Option<FlowUnit>| own.or(unit).or(low_unit).map_or(1.0, FlowUnit::to_m3s);
            // `1...2` could be up to 2 or up to 0.2.
            let clear = !value.contains("...") && !name.trim().is_empty();
            let setting = Self::range(name.trim(), low * m3s(low_unit), high * m3s(unit));
            (clear && (!has_unit || is_flow(name.trim()))).then_some(Self {
                has_unit,
                ..setting
            })
        };
        match parsed() {
            Some(setting) if setting.low <= setting.high => Ok(setting),
            Some(_) => Err(Error::usage(
                "set",
                format!("the range of `{text}` runs backwards"),
            )),
            None => Err(Error::usage(
                "set",
                format!(
                    "`{text}` is neither name=value nor name=low..high with finite numbers; only a flow may have a unit, such as cfs"
                ),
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
