//! A routed record, and what every kind of model says of its inflow.

use reachcast_gauges::{Column, Quantity, Table};
use reachcast_models::{Initial, Kind, Model, Named};
use reachcast_statespace::simd::extremes;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::columns::{EXTRAPOLATED, ROUTED};
use super::summary::Summary;
use crate::data::Reach;
use crate::gaps::Filled;
use crate::text::four_digits;
use crate::{Mode, ModelFile};

/// A routed record.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Routed {
    /// The kind of model.
    pub model: Kind,
    /// Whether the run saw the observed outflow.
    pub mode: Mode,
    /// How the reach began.
    pub initial: Initial,
    /// The model's parameters; flows among them are in m³/s.
    pub parameters: Named,
    /// The figures that the model's paper asks for.
    pub diagnostics: Named,
    /// Lag plus mean storage time, as a mean over all the water, of a model that was fitted on levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub travel_time_hours: Option<f64>,
    /// Whether `routed` is a flow or a level.
    pub quantity: Quantity,
    /// The unit of the series.
    pub unit: String,
    /// The peaks and the volumes.
    pub summary: Summary,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The time, the inflows, the outflow if it was given, `routed`, and any `stage`, `storage_m3`, `lower`
    /// and `upper`. NaN is a missing value.
    #[serde(flatten, serialize_with = "as_columns")]
    pub table: Table,
    #[doc(hidden)]
    #[serde(skip)]
    pub drawn: Drawn,
}

/// What a report shows that the table may not have.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Drawn {
    pub model: Model,
    /// The sum of the inflows, with its short gaps filled.
    pub inflow: Column,
    pub band: Option<[Column; 2]>,
    /// The rain on the catchment of a runoff model; else empty.
    pub rain_mm: Vec<f64>,
}

impl Routed {
    /// The routed flow in [`unit`](Self::unit); NaN where a gap in the inflow leaves it unknown.
    pub fn routed(&self) -> &[f64] {
        self.table
            .column(ROUTED)
            .map_or(&[], |column| column.values())
    }
}

/// A table as `time` and one list for each column, with null for a missing value.
pub(crate) fn as_columns<S: Serializer>(table: &Table, serializer: S) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(None)?;
    let times: Vec<String> = (0..table.axis().len())
        .map(|index| table.axis().label(index as i64))
        .collect();
    map.serialize_entry("time", &times)?;
    for column in table.columns() {
        map.serialize_entry(column.name(), column.values())?;
    }
    map.end()
}

/// In m³/s; NaN where nothing is routed.
pub(super) fn total_inflow(filled: &Filled) -> Vec<f64> {
    let mut total = vec![f64::NAN; filled.inflows[0].len()];
    total[filled.span.clone()].fill(0.0);
    for inflow in &filled.inflows {
        (total.iter_mut().zip(inflow.iter())).for_each(|(sum, flow)| *sum += flow);
    }
    total
}

/// A warning for each inflow that rises far above all that the model was fitted on.
pub(super) fn extrapolations(reach: &Reach, file: &ModelFile, filled: &Filled) -> Vec<String> {
    let warning = |(name, inflow): (&String, &[f64])| {
        let (fitted, peak) = (*file.fitted_peaks_m3s.get(name)?, extremes(inflow).1);
        let [shown, known] = [peak, fitted].map(|m3s| four_digits(m3s / reach.unit().to_m3s()));
        (peak > EXTRAPOLATED * fitted).then(|| format!(
            "`{name}` reaches {shown} {}, but the model was fitted on inflows of up to {known}; this is an extrapolation, which its band does not allow for: a river that leaves its banks travels and flattens differently",
            reach.unit()
        ))
    };
    let inflows = file.model.inflows().iter().zip(filled.before(usize::MAX));
    inflows.filter_map(warning).collect()
}
