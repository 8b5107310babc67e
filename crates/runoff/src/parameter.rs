//! The parameters: their names, limits and the ranges in which a calibration looks for them.

use std::fmt;
use std::ops::{Index, IndexMut};
use std::str::FromStr;

use crate::Error;

/// A parameter of [`Runoff`](crate::Runoff). None depends on the length of the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Parameter {
    /// The area that drains to the gauge. Where it is fitted, it is the gain from runoff to flow.
    AreaKm2,
    /// The catchment's rain over that of its gauges; 1 by default.
    RainFactor,
    /// The catchment's potential evaporation over that given. Without it, any given is ignored.
    PetFactor,
    /// The annual mean of the seasonal curve of potential evaporation.
    PetMmPerDay,
    /// The amplitude of that curve over its mean; 0 by default.
    PetSwing,
    /// The day of the year on which evaporation and the melt factor peak; 182 by default.
    PeakDay,
    /// The capacity of the interception store; 0 by default.
    InterceptionMm,
    /// The capacity of the soil store.
    SoilMm,
    /// Percolation from a full soil store to the slow store; 0 by default.
    PercolationMmPerDay,
    /// The share of excess rain that enters the slow store; 0 by default.
    SlowShare,
    /// The storage time of the slow store.
    SlowHours,
    /// The share of the remaining excess that bypasses the fast store; 0 by default.
    DirectShare,
    /// The content at which the fast store would drain in a day, at its rate then.
    FastMm,
    /// The storage time K of each of the Nash cascade's three reservoirs.
    CascadeHours,
    /// The annual mean of the degree-day factor. Without it the model has no snow.
    MeltMmPerDegreeDay,
    /// The seasonal amplitude of the degree-day factor over its mean; 0 by default.
    MeltSwing,
    /// The temperature above which snow melts in the middle band; 0 by default.
    MeltThresholdC,
    /// How much colder the highest band is than the middle one, and the lowest warmer; 0 by default.
    BandSpreadC,
    /// The snow that it takes to cover a band; 0 by default.
    SnowCoverMm,
    /// The annual mean of the seasonal curve that stands in for a missing temperature.
    TemperatureMeanC,
    /// The amplitude of that curve; 0 by default.
    TemperatureSwingC,
    /// The day of the year on which that curve peaks; 200 by default.
    WarmestDay,
}

/// How a calibration moves a parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    Linear,
    /// By the logarithm of the value plus this offset, which lets it reach zero.
    Log(f64),
}

/// All that is known of a parameter beforehand.
pub(crate) struct Description {
    name: &'static str,
    meaning: &'static str,
    limits: (f64, f64),
    /// The value that leaves its process out, where there is one.
    pub(crate) default: Option<f64>,
    pub(crate) scale: Scale,
    /// Wide enough for any catchment from a hillslope to a large basin.
    pub(crate) searched: (f64, f64),
    /// Where searches start.
    pub(crate) likely: (f64, f64),
}

/// A day of the year may lie a year to either side, so that a search can cross New Year.
const DAYS: (f64, f64) = (-366.0, 732.0);

impl Parameter {
    /// Every parameter, in the order of results.
    pub const ALL: &[Self] = &[
        Self::AreaKm2,
        Self::RainFactor,
        Self::PetFactor,
        Self::PetMmPerDay,
        Self::PetSwing,
        Self::PeakDay,
        Self::InterceptionMm,
        Self::SoilMm,
        Self::PercolationMmPerDay,
        Self::SlowShare,
        Self::SlowHours,
        Self::DirectShare,
        Self::FastMm,
        Self::CascadeHours,
        Self::MeltMmPerDegreeDay,
        Self::MeltSwing,
        Self::MeltThresholdC,
        Self::BandSpreadC,
        Self::SnowCoverMm,
        Self::TemperatureMeanC,
        Self::TemperatureSwingC,
        Self::WarmestDay,
    ];

    /// Its name in files and on the command line, such as `soil_mm`.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// What it stands for, in a few words.
    pub fn meaning(self) -> &'static str {
        self.description().meaning
    }

    /// The lowest and the highest value that a model takes.
    pub fn limits(self) -> (f64, f64) {
        self.description().limits
    }

    /// The value that it takes when it is left out, if it has one.
    pub fn default_value(self) -> Option<f64> {
        self.description().default
    }

    /// Whether only a model with snow has it.
    pub fn is_of_snow(self) -> bool {
        self as usize >= Self::MeltMmPerDegreeDay as usize
    }

    pub(crate) fn names() -> String {
        // Not `join`: LLVM 22 unrolls its checked sum of 22 lengths, and then takes 20 minutes over it.
        let names = Self::ALL.iter().map(Self::to_string);
        (names.reduce(|all, name| format!("{all}, {name}"))).unwrap_or_default()
    }

    pub(crate) fn check(self, value: f64) -> Result<f64, Error> {
        let (low, high) = self.limits();
        let valid = (low..=high).contains(&value);
        valid.then_some(value).ok_or(Error::Limits {
            parameter: self,
            value,
        })
    }

    pub(crate) fn description(self) -> Description {
        use Scale::{Linear, Log};
        // Kept as a table, a parameter to a row.
        #[rustfmt::skip]
        let (name, limits, default, scale, searched, likely, meaning) = match self {
            Self::AreaKm2 => ("area_km2", (0.0, 1e12), None, Linear, (0.0, 1e12), (1.0, 1.0), "area that drains to the gauge"),
            Self::RainFactor => ("rain_factor", (0.0, 100.0), Some(1.0), Log(0.01), (0.3, 3.0), (0.8, 1.3), "catchment rain over gauged rain"),
            Self::PetFactor => ("pet_factor", (0.0, 100.0), None, Log(0.01), (0.2, 4.0), (0.7, 1.4), "factor on measured potential evaporation"),
            Self::PetMmPerDay => ("pet_mm_per_day", (0.0, 100.0), None, Log(0.01), (0.3, 10.0), (1.0, 3.5), "mean of seasonal potential evaporation"),
            Self::PetSwing => ("pet_swing", (0.0, 2.0), Some(0.0), Linear, (0.0, 1.5), (0.4, 1.1), "its amplitude over its mean"),
            Self::PeakDay => ("peak_day", DAYS, Some(182.0), Linear, (-120.0, 485.0), (0.0, 365.0), "day of the year of most evaporation"),
            Self::InterceptionMm => ("interception_mm", (0.0, 1e3), Some(0.0), Log(2.0), (0.0, 15.0), (0.5, 6.0), "capacity of the interception store"),
            Self::SoilMm => ("soil_mm", (0.1, 1e5), None, Log(0.0), (10.0, 3000.0), (60.0, 600.0), "capacity of the soil store"),
            Self::PercolationMmPerDay => ("percolation_mm_per_day", (0.0, 1e4), Some(0.0), Log(0.2), (0.0, 100.0), (0.3, 8.0), "percolation from a full soil store"),
            Self::SlowShare => ("slow_share", (0.0, 1.0), Some(0.0), Linear, (0.0, 0.95), (0.05, 0.5), "share of excess rain to the slow store"),
            Self::SlowHours => ("slow_hours", (0.01, 1e6), None, Log(0.0), (12.0, 1e4), (50.0, 1500.0), "storage time of the slow store"),
            Self::DirectShare => ("direct_share", (0.0, 1.0), Some(0.0), Linear, (0.0, 1.0), (0.0, 0.35), "share of the rest that bypasses the fast store"),
            Self::FastMm => ("fast_mm", (0.01, 1e5), None, Log(0.0), (0.5, 2000.0), (8.0, 150.0), "scale of the fast, nonlinear store"),
            Self::CascadeHours => ("cascade_hours", (0.001, 1e4), None, Log(0.0), (0.02, 200.0), (0.4, 15.0), "storage time of each of three reservoirs"),
            Self::MeltMmPerDegreeDay => ("melt_mm_per_degree_day", (0.0, 100.0), None, Log(0.01), (0.5, 15.0), (2.0, 6.0), "mean degree-day factor"),
            Self::MeltSwing => ("melt_swing", (-1.0, 1.0), Some(0.0), Linear, (-1.0, 1.0), (0.0, 0.4), "its seasonal amplitude over its mean"),
            Self::MeltThresholdC => ("melt_threshold_c", (-30.0, 30.0), Some(0.0), Linear, (-6.0, 10.0), (-1.0, 3.0), "temperature above which the middle band melts"),
            Self::BandSpreadC => ("band_spread_c", (0.0, 30.0), Some(0.0), Linear, (0.0, 12.0), (1.5, 6.0), "how much colder the highest band is"),
            Self::SnowCoverMm => ("snow_cover_mm", (0.0, 1e5), Some(0.0), Log(10.0), (0.0, 2000.0), (20.0, 700.0), "snow that covers a whole band"),
            Self::TemperatureMeanC => ("temperature_mean_c", (-100.0, 100.0), None, Linear, (-30.0, 30.0), (0.0, 10.0), "mean of the curve for missing temperatures"),
            Self::TemperatureSwingC => ("temperature_swing_c", (0.0, 100.0), Some(0.0), Linear, (0.0, 30.0), (5.0, 12.0), "amplitude of that curve"),
            Self::WarmestDay => ("warmest_day", DAYS, Some(200.0), Linear, (-120.0, 485.0), (0.0, 365.0), "day of the year on which it peaks"),
        };
        Description {
            name,
            meaning,
            limits,
            default,
            scale,
            searched,
            likely,
        }
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Parameter {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|it| it.name() == name);
        found.copied().ok_or_else(|| Error::UnknownParameter {
            name: name.to_owned(),
        })
    }
}

/// A value for each parameter that a model has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Values([Option<f64>; Parameter::ALL.len()]);

impl Values {
    /// Checks the values given, and adds the defaults.
    pub(crate) fn new(given: &[(Parameter, f64)]) -> Result<Self, Error> {
        let mut values = Self::default();
        for &(parameter, value) in given {
            values[parameter] = Some(parameter.check(value)?);
        }
        let has_snow = values[Parameter::MeltMmPerDegreeDay].is_some();
        for &parameter in Parameter::ALL {
            if parameter.is_of_snow() && !has_snow {
                if values[parameter].is_some() {
                    let needs = "`melt_mm_per_degree_day`";
                    return Err(Error::UnusedParameter { parameter, needs });
                }
            } else if parameter != Parameter::PetFactor {
                let value = values[parameter].or(parameter.default_value());
                values[parameter] = Some(value.ok_or(Error::MissingParameter { parameter })?);
            }
        }
        Ok(values)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Parameter, f64)> {
        let present = |&parameter: &Parameter| Some((parameter, self[parameter]?));
        Parameter::ALL.iter().filter_map(present)
    }
}

impl Index<Parameter> for Values {
    type Output = Option<f64>;

    fn index(&self, parameter: Parameter) -> &Option<f64> {
        &self.0[parameter as usize]
    }
}

impl IndexMut<Parameter> for Values {
    fn index_mut(&mut self, parameter: Parameter) -> &mut Option<f64> {
        &mut self.0[parameter as usize]
    }
}
