//! The names of a gauge in a bulletin and in other systems.

use reachcast_gauges::{Column, Period, PiSeries};
use serde::Serialize;

/// What a gauge is called.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// Its name in a bulletin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The name of its river.
    #[serde(skip)]
    pub river: Option<String>,
    /// Its `locationId` in PI XML. Without one, each column is a location of its own.
    #[serde(skip)]
    pub location: Option<String>,
    #[serde(skip)]
    pub(crate) flow_parameter: Option<String>,
    #[serde(skip)]
    pub(crate) level_parameter: Option<String>,
}

impl Place {
    /// A column of flows or levels at this place. `kind` ends the usual parameter, as in `Q.fcst`.
    pub(crate) fn series(
        &self,
        column: Column,
        is_level: bool,
        kind: &str,
        period: Period,
    ) -> PiSeries {
        let (own, letter) = match is_level {
            true => (&self.level_parameter, "H"),
            false => (&self.flow_parameter, "Q"),
        };
        let mut series = PiSeries::new(column, period);
        series.location = self.location.clone().unwrap_or(series.location);
        series.parameter = own.clone().unwrap_or(format!("{letter}.{kind}"));
        series.station_name.clone_from(&self.title);
        series
    }
}
