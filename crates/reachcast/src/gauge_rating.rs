//! The ratings that a model of levels was fitted with.

use reachcast_calibrate::PowerRating;
use reachcast_gauges::{Column, Quantity, Unit};
use serde::{Deserialize, Serialize};

use crate::data::Gauge;

/// What turns the levels at one gauge into the flows that a model routes, or those back into levels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GaugeRating {
    /// The gauge's header.
    pub gauge: String,
    /// Which inflow of the model it is; none for the gauge at the end of the reach.
    pub inflow: Option<String>,
    /// The unit that its levels came in. The rating itself is in metres.
    pub unit: Unit,
    /// The power law.
    #[serde(flatten)]
    pub rating: PowerRating,
}

impl GaugeRating {
    /// Levels in metres as a column of output: in the unit of the `gauge` if it was read, and else in
    /// that of the fit.
    pub(crate) fn column(&self, name: &str, metres: Vec<f64>, gauge: Option<&Gauge>) -> Column {
        let column = Column::new(name, metres).with_quantity(Quantity::Level, Unit::Metres);
        column.converted(gauge.map_or(self.unit, Gauge::unit))
    }
}
