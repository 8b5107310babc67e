//! A NumPy or xarray array of many series, which is read a few rows at a time.

use std::ops::Range;
use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use reachcast::Error;
use reachcast::gauges::{self, HeldColumns, HeldContent, Records, Settings, Wide};

use crate::request::Part;

const NAME: &str = "the array";
/// Each read takes the GIL and a slice of the array, so it is of at least this many values.
const LEAST_VALUES: usize = 1 << 19;

/// An `Array` of `_arrays.py`.
#[derive(FromPyObject)]
pub struct Asked<'py> {
    times: Part<'py>,
    ids: Vec<String>,
    id_name: String,
    unit: Option<String>,
    period: Option<String>,
    is_short: bool,
    rows: Py<PyAny>,
}

/// The same, free of the GIL.
pub struct Array {
    times: HeldColumns,
    ids: Vec<String>,
    id_name: String,
    unit: Option<String>,
    period: Option<String>,
    is_short: bool,
    rows: Arc<Py<PyAny>>,
}

impl Array {
    pub fn new(asked: Asked<'_>) -> PyResult<Self> {
        let times = match asked.times.held()?.content {
            HeldContent::Columns(times) => times,
            HeldContent::Text(_) => HeldColumns::default(),
        };
        Ok(Self {
            times,
            ids: asked.ids,
            id_name: asked.id_name,
            unit: asked.unit,
            period: asked.period,
            is_short: asked.is_short,
            rows: Arc::new(asked.rows),
        })
    }

    pub fn wide(&self, settings: &Settings) -> Result<Wide, Error> {
        let rows = Rows {
            read: self.rows.clone(),
            missing: settings
                .missing
                .iter()
                .filter_map(|it| it.parse().ok())
                .collect(),
        };
        let mut wide = Wide::new(
            NAME,
            self.times.clone(),
            self.ids.clone(),
            Arc::new(rows),
            settings,
        )?;
        (wide.id_name, wide.are_short) = (Some(self.id_name.clone()), self.is_short);
        if let Some(unit) = &self.unit {
            wide.unit = unit.parse()?;
        }
        let period = self.period.as_deref().map(str::parse).transpose()?;
        Ok(wide.with_period(period.or(settings.period).unwrap_or_default())?)
    }
}

struct Rows {
    /// Gives the rows from one record up to another as contiguous doubles.
    read: Arc<Py<PyAny>>,
    missing: Vec<f64>,
}

impl Records for Rows {
    fn read(
        &self,
        records: Range<usize>,
        columns: &[usize],
        out: &mut [f64],
    ) -> Result<(), gauges::Error> {
        let copied = Python::attach(|py| {
            let rows = self.read.call1(py, (records.start, records.end))?;
            let rows: PyReadonlyArray2<f64> = rows.extract(py)?;
            let values = rows.as_slice()?;
            let rows = values.chunks_exact(values.len() / records.len());
            for (row, out) in rows.zip(out.chunks_exact_mut(columns.len())) {
                (out.iter_mut().zip(columns)).for_each(|(value, &column)| *value = row[column]);
            }
            Ok::<_, PyErr>(())
        });
        for code in &self.missing {
            out.iter_mut()
                .filter(|it| *it == code)
                .for_each(|it| *it = f64::NAN);
        }
        copied.map_err(|cause| Wide::unreadable(NAME, cause))
    }

    fn least_values(&self) -> usize {
        LEAST_VALUES
    }
}
