//! What Python asks for, as the workflows' own structs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use reachcast::data::ReadOptions;
use reachcast::gauges::{HeldColumns, HeldContent, HeldPart, Span};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::array::{self, Array};
use crate::error::{exception, raise};

/// A `Part` of `_records.py`.
#[derive(FromPyObject)]
pub struct Part<'py> {
    name: Option<String>,
    text: Option<String>,
    elapsed: bool,
    microseconds: PyReadonlyArray1<'py, i64>,
    offsets_seconds: PyReadonlyArray1<'py, i32>,
    zone: Option<String>,
    step_hours: Option<f64>,
    columns: Vec<(String, PyReadonlyArray1<'py, f64>)>,
}

impl Part<'_> {
    /// A copy, since Python may change its arrays once the GIL is released.
    pub fn held(self) -> PyResult<HeldPart> {
        let step = self.step_hours.map(Span::from_hours).transpose();
        let step = step.map_err(raise)?;
        let columns = self.columns.into_iter();
        let mut columns = HeldColumns {
            labels: Vec::new(),
            elapsed: self.elapsed,
            microseconds: self.microseconds.as_array().to_vec(),
            offsets_seconds: self.offsets_seconds.as_array().to_vec(),
            zone: self.zone,
            step,
            columns: columns
                .map(|(header, values)| (header, values.as_array().to_vec()))
                .collect(),
        };
        if let (Some(step), Some((_, values))) = (step, columns.columns.first()) {
            let times = (0..values.len() as i64).map(|row| row.saturating_mul(step.microseconds()));
            columns.microseconds = times.collect();
        }
        let content = self.text.map(HeldContent::Text);
        Ok(HeldPart {
            content: content.unwrap_or(HeldContent::Columns(columns)),
            name: self.name,
        })
    }
}

/// A `Request` of `_calls.py`. `source`, `read` and `options` are JSON objects.
#[derive(FromPyObject)]
pub struct Asked<'py> {
    source: String,
    read: String,
    options: String,
    held: HashMap<PathBuf, Vec<Part<'py>>>,
    model: Option<String>,
    links: Option<String>,
    output: Option<PathBuf>,
    threads: usize,
    array: Option<array::Asked<'py>>,
}

/// One call, free of Python objects.
pub struct Request {
    source: String,
    options: String,
    /// How to read files, and what stands in for them.
    pub read: ReadOptions,
    /// The text of a model's file.
    pub model: Option<String>,
    /// The text of a table of links.
    pub links: Option<String>,
    /// Where to write the series.
    pub output: Option<PathBuf>,
    pub threads: usize,
    /// What stands in for the DATA of a river.
    pub array: Option<Array>,
}

impl Request {
    pub fn new(asked: Asked<'_>) -> PyResult<Self> {
        let file = |(name, parts): (PathBuf, Vec<Part>)| {
            let parts: PyResult<_> = parts.into_iter().map(Part::held).collect();
            Ok((name, parts?))
        };
        if let Some(output) = &asked.output {
            let given = [parse(&asked.source)?, parse(&asked.options)?];
            let texts = given
                .iter()
                .flat_map(Map::values)
                .flat_map(|value| match value {
                    Value::Array(values) => &values[..],
                    value => std::slice::from_ref(value),
                });
            let texts = reachcast::network::with_named_files(texts.filter_map(Value::as_str));
            let texts = texts.iter().map(String::as_str);
            reachcast::files::refuse_overwriting("output", output, texts).map_err(raise)?;
        }
        let mut read: ReadOptions = parse(&asked.read)?;
        read.held = Arc::new(asked.held.into_iter().map(file).collect::<PyResult<_>>()?);
        Ok(Self {
            source: asked.source,
            options: asked.options,
            read,
            model: asked.model,
            links: asked.links,
            output: asked.output,
            threads: asked.threads,
            array: asked.array.map(Array::new).transpose()?,
        })
    }

    /// The files and columns that hold the records.
    pub fn source<T: DeserializeOwned>(&self) -> PyResult<T> {
        parse(&self.source)
    }

    pub fn options<T: DeserializeOwned>(&self) -> PyResult<T> {
        parse(&self.options)
    }
}

/// Serde does not say which key it refused, so after a refusal each is tried alone.
fn parse<T: DeserializeOwned>(object: &str) -> PyResult<T> {
    serde_json::from_str(object).map_err(|cause| {
        let keys: Map<String, Value> = serde_json::from_str(object).unwrap_or_default();
        let alone = |(key, value): (String, Value)| {
            let object = Value::Object([(key.clone(), value)].into_iter().collect());
            let cause = serde_json::from_value::<T>(object).err()?.to_string();
            let cause = cause.strip_prefix(&format!("--{key}: ")).unwrap_or(&cause);
            Some(format!("{key}: {cause}"))
        };
        let message = keys.into_iter().find_map(alone);
        exception("usage", &message.unwrap_or_else(|| cause.to_string()))
    })
}
