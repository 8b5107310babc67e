//! A variable that holds time series.

use netcdf_reader::{NcDimension, NcVariable};

use super::dataset::{CACHE_BYTES, Dataset, is_numeric, text};
use super::stations::id_variable;
use super::time::Times;
use crate::unit::Stated;
use crate::{FlowUnit, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Along {
    Time,
    Station,
    /// A dimension of one value.
    Nothing,
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub name: String,
    pub unit: String,
    pub description: String,
    /// Whether its `cell_methods` say that it is a mean or a sum over time, or that it is not.
    pub is_mean: Option<bool>,
    /// Whether it has no more digits than a 32-bit number.
    pub is_short: bool,
    /// `None` for a lone series.
    pub station: Option<NcDimension>,
    pub axes: Vec<Along>,
    pub variable: NcVariable,
}

/// Every variable over time and at most one other dimension. In a file of one time, it may lack that.
pub(super) fn fields(dataset: &Dataset, times: &Times) -> Vec<Field> {
    let field = |variable: &NcVariable| {
        (is_numeric(variable) && !times.variables.contains(&variable.name)).then_some(())?;
        let is_time = |it: &NcDimension| Some(&it.name) == times.dimension.as_ref();
        let others = || variable.dimensions.iter().filter(|it| !is_time(it));
        let named = |it: &&NcDimension| id_variable(dataset, it).is_some();
        let station = others()
            .find(|it| it.size != 1)
            .or_else(|| others().find(named));
        let along = |it: &NcDimension| match station {
            _ if is_time(it) => Some(Along::Time),
            Some(station) if std::ptr::eq(station, it) => Some(Along::Station),
            _ => (it.size == 1).then_some(Along::Nothing),
        };
        let axes: Vec<Along> = variable
            .dimensions
            .iter()
            .map(along)
            .collect::<Option<_>>()?;
        let unit = text(variable, "units");
        let is_timed = match axes.iter().filter(|&&it| it == Along::Time).count() {
            // Unlike a coordinate, a measurement has a unit that we know.
            0 => times.stamps.len() == 1 && station.is_some() && Stated::of(&unit).is_known(),
            count => count == 1,
        };
        let is_id = station.and_then(|it| id_variable(dataset, it)) == Some(variable);
        (is_timed && !is_id && !unit.contains(" since ")).then_some(())?;
        let names = ["standard_name", "long_name"].map(|name| text(variable, name));
        Some(Field {
            name: variable.name.clone(),
            unit,
            description: names
                .into_iter()
                .find(|it| !it.is_empty())
                .unwrap_or(variable.name.clone()),
            is_mean: is_mean(&text(variable, "cell_methods"), times),
            is_short: variable.dtype.size().is_ok_and(|bytes| bytes <= 4),
            station: station.cloned(),
            axes,
            variable: variable.clone(),
        })
    };
    dataset.variables().iter().filter_map(field).collect()
}

/// Reads a text such as `area: sum time: mean (interval: 1 h)`.
fn is_mean(cell_methods: &str, times: &Times) -> Option<bool> {
    let spaced = cell_methods.replace(':', ": ");
    let is_time = |word: &str| {
        word.strip_suffix(':')
            .is_some_and(|it| it == "time" || it == times.variables[0])
    };
    let mut words = spaced.split_whitespace().skip_while(|word| !is_time(word));
    let method = words.find(|word| !word.ends_with(':'))?;
    Some(["mean", "sum", "average"].contains(&method))
}

impl Field {
    /// How many series it has, unless it is a lone one.
    pub fn stations(&self) -> Option<usize> {
        self.station.as_ref().map(|it| it.size as usize)
    }

    /// Whether each value is the cubic metres of its step.
    pub fn is_volume(&self) -> bool {
        let unit = self.unit.to_lowercase().replace(['^', '*', ' '], "");
        ["m3", "m³", "meter3", "metre3", "cubicmeters", "cubicmetres"].contains(&unit.as_str())
    }

    /// Whether it says that it is a flow or a volume.
    pub fn is_flow(&self) -> bool {
        self.is_volume() || matches!(Stated::of(&self.unit), Stated::Flow(_))
    }

    /// The unit in which it is read as a flow, if it can be one.
    pub fn flow_unit(&self, settings: &Settings) -> Option<FlowUnit> {
        match Stated::of(&self.unit) {
            _ if self.is_volume() => Some(FlowUnit::CubicMetresPerSecond),
            Stated::Flow(unit) => Some(unit),
            Stated::Nothing => Some(settings.unit.unwrap_or_default()),
            // A depth in a unit that we do not know must not pass for a flow unasked.
            Stated::Unknown(_) => settings.unit,
            Stated::DailyVolume(..) | Stated::NotFlow(_) => None,
        }
    }

    /// Whether a few rows of all its series cost as much to read as many.
    pub fn lies_by_series(&self, dataset: &Dataset) -> bool {
        let place = |along| self.axes.iter().position(|&it| it == along);
        let (Some(time), Some(station)) = (place(Along::Time), place(Along::Station)) else {
            return false;
        };
        let sizes = self.variable.shape();
        if sizes[time] == 1 || station < time {
            return sizes[time] > 1;
        }
        let chunk = dataset.file.iter_variable_chunks(&self.name).ok();
        let rows = chunk.and_then(|mut all| all.next()?.ok()?.shape().get(time).copied());
        let bytes = self.variable.dtype.size().unwrap_or(8) as u64;
        rows.is_some_and(|rows| {
            rows.saturating_mul(sizes[station] * bytes) > CACHE_BYTES as u64 / 2
        })
    }
}
