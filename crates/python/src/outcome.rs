//! A workflow's result in the form that Python takes.

use std::collections::HashMap;
use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use reachcast::gauges::{Clock, Column, FlowUnit, Table};
use reachcast_report::Report;
use serde::Serialize;

use crate::error::{exception, raise};

/// A result that is drawn only if someone looks at it.
#[pyclass(frozen, module = "reachcast._reachcast")]
pub struct Drawing(Box<dyn Fn() -> Report + Send + Sync>);

#[pymethods]
impl Drawing {
    /// The whole page, with `call` at its foot, and the main plot.
    fn draw(&self, py: Python<'_>, call: &str) -> (String, String) {
        py.detach(|| {
            let report = self.0().command(call);
            (report.html(), report.svg())
        })
    }
}

/// Replaces `path` by `text`, or leaves it as it was.
#[pyfunction]
pub fn write_text(path: PathBuf, text: &str) -> PyResult<()> {
    reachcast::files::write_text(&path, text).map_err(raise)
}

/// What `_results.py` makes a result of.
#[derive(Default)]
pub struct Outcome {
    /// What `--json` prints, less any series.
    json: String,
    tables: Vec<Table>,
    /// The text of a model's file.
    model: Option<String>,
    drawing: Option<Drawing>,
    /// The result of each model or gauge, in the order of the JSON, which has their figures.
    parts: Vec<Outcome>,
}

impl Outcome {
    pub fn of(result: &impl Serialize) -> PyResult<Self> {
        let json = serde_json::to_string(result);
        Ok(Self {
            json: json.map_err(|cause| exception("input", &cause.to_string()))?,
            ..Self::default()
        })
    }

    pub fn tables(mut self, tables: impl IntoIterator<Item = Table>) -> Self {
        self.tables.extend(tables);
        self
    }

    pub fn model(mut self, text: Result<String, reachcast::Error>) -> PyResult<Self> {
        self.model = Some(text.map_err(raise)?);
        Ok(self)
    }

    pub fn parts(mut self, parts: impl Iterator<Item = PyResult<Self>>) -> PyResult<Self> {
        self.parts = parts.collect::<PyResult<_>>()?;
        Ok(self)
    }

    pub fn drawn<T: Send + Sync + 'static>(mut self, result: T) -> Self
    where
        for<'a> Report: From<&'a T>,
    {
        self.drawing = Some(Drawing(Box::new(move || Report::from(&result))));
        self
    }

    /// Flows that are not in the `usual` unit, and levels that are not in metres, are marked with their own.
    pub fn into_dict(self, py: Python<'_>, usual: FlowUnit) -> PyResult<Bound<'_, PyDict>> {
        let tables = self
            .tables
            .into_iter()
            .map(|table| table_dict(py, table, usual));
        let parts = self.parts.into_iter().map(|part| part.into_dict(py, usual));
        let dict = PyDict::new(py);
        dict.set_item("json", self.json)?;
        dict.set_item("tables", tables.collect::<PyResult<Vec<_>>>()?)?;
        dict.set_item("model", self.model)?;
        dict.set_item("drawing", self.drawing)?;
        dict.set_item("parts", parts.collect::<PyResult<Vec<_>>>()?)?;
        Ok(dict)
    }
}

/// The fields of a `Series` of `_tables.py`.
fn table_dict(py: Python<'_>, table: Table, usual: FlowUnit) -> PyResult<Bound<'_, PyDict>> {
    let (axis, columns, _) = table.into_parts();
    let times = (0..axis.len() as i64).map(|row| axis.microseconds(row));
    let unusual = |column: &Column| {
        let usual = column
            .unit()
            .map_or(column.quantity().base_unit(), |_| Some(usual.into()));
        let unit = column.measured_in().filter(|unit| Some(*unit) != usual)?;
        Some((column.name().to_owned(), unit.name()))
    };
    let units: HashMap<_, _> = columns.iter().filter_map(unusual).collect();
    let columns = columns.into_iter().map(|column| {
        let name = column.name().to_owned();
        (name, column.into_values().into_pyarray(py))
    });
    let dict = PyDict::new(py);
    dict.set_item("elapsed", axis.clock() == Clock::Elapsed)?;
    dict.set_item("zone", axis.zone().map(ToString::to_string))?;
    dict.set_item("microseconds", PyArray1::from_iter(py, times))?;
    dict.set_item("units", units)?;
    dict.set_item("columns", columns.collect::<Vec<_>>())?;
    Ok(dict)
}
