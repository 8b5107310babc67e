//! Records of rain and flow.

use std::path::PathBuf;

use reachcast_gauges::{Axis, Column, FlowUnit, GaugeFile, Quantity, Series, Table};

use crate::Error;
use crate::data::{Files, ReadOptions, Role};
use crate::network::river_file::Described;

/// The files and columns that hold a catchment's rain and flow.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct Source {
    /// Table with a time column, `rain_mm` (the depth in the step that ends at that time) and
    /// `flow`: one continuous record, or one file for each storm
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA"))]
    pub data: Vec<PathBuf>,
    /// Rain gauge: a column of DATA, or `FILE:COLUMN`
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub rain: Option<String>,
    /// River gauge: a column of DATA, or `FILE[:COLUMN]`
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub flow: Option<String>,
    /// How to read the files.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

impl Source {
    /// One record for each DATA file, or one in all if each gauge has its own file.
    ///
    /// # Errors
    /// [`Error::Usage`] if no file is named, [`Error::Gauges`] if one is faulty or lacks a column,
    /// and as [`Record::new`].
    pub fn read(&self) -> Result<Vec<Record>, Error> {
        if let Some(river) = Described::among(&self.data, &self.read)? {
            let gauge = river.gauge("flow", self.flow.as_deref())?;
            let rain = river
                .beside(Role::Rain, &gauge.name)
                .filter(|_| self.rain.is_none());
            let reason = format!("give `{}` its `rain` in the river file", gauge.name);
            let rain = Described::record(rain.ok_or_else(|| Error::usage("rain", reason))?)?;
            let series = [
                rain.renamed(RAIN[0]),
                Described::record(gauge)?.flow()?.renamed(FLOW[0]),
            ];
            let mut read = river.found.read.clone();
            read.ignore.clone_from(&self.read.ignore);
            return Ok(vec![Record::new(&gauge.name, &read.join(&series)?)?]);
        }
        if self.data.is_empty() {
            return Ok(vec![self.record(None)?]);
        }
        let record = |path| self.record(Some(&self.read.open(path)?));
        self.data.iter().map(record).collect()
    }

    fn record(&self, data: Option<&GaugeFile>) -> Result<Record, Error> {
        let settings = self.read.settings()?;
        let mut files = Files::new(&settings);
        let mut series = |option, text: &Option<String>, usual, quantity| match (text, data) {
            (Some(text), _) => files.select(text, data, quantity)?.taken_as(quantity),
            (None, Some(data)) => column(data, usual, &format!("; name it with --{option}")),
            (None, None) => Err(Error::usage(option, "give DATA, or this gauge's file here")),
        };
        let rain = series("rain", &self.rain, RAIN, Quantity::Rain)?.depth_mm()?;
        let flow = series("flow", &self.flow, FLOW, Quantity::Flow)?.flow()?;
        let name = data.map_or(flow.file(), GaugeFile::name).to_owned();
        let table = self
            .read
            .join(&[rain.renamed(RAIN[0]), flow.renamed(FLOW[0])])?;
        Record::new(name, &table)
    }
}

/// The names of the columns, and others that they go by.
pub(super) const RAIN: &[&str] = &["rain_mm", "rain_in", "rain", "rainfall", "precipitation"];
pub(super) const FLOW: &[&str] = &["flow", "discharge", "outflow"];

/// The first of these columns that `data` has.
pub(super) fn find(data: &GaugeFile, names: &[&str]) -> Result<Option<Series>, Error> {
    let found = names.iter().find_map(|name| data.find(name).transpose());
    Ok(found.transpose()?.cloned())
}

pub(super) fn column(data: &GaugeFile, names: &[&str], way_out: &str) -> Result<Series, Error> {
    let lacks = || data.lacks(&format!("no column is called `{}`", names[0]), way_out);
    Ok(find(data, names)?.ok_or_else(lacks)?)
}

/// A catchment's rain and flow on one time axis. NaN marks a gap.
#[derive(Clone, Debug)]
pub struct Record {
    pub(super) name: String,
    pub(super) axis: Axis,
    pub(super) rain: Column,
    /// In m³/s.
    pub(super) flow: Column,
    /// The unit that the flow came in.
    pub(super) unit: FlowUnit,
    pub(super) warnings: Vec<String>,
}

impl Record {
    /// The columns `rain_mm`, the depth in the step that ends at each time, and `flow` of `table`.
    /// `name` is for messages.
    ///
    /// # Errors
    /// [`Error::Data`] if a column is absent, or holds a negative or an enormous value.
    pub fn new(name: impl Into<String>, table: &Table) -> Result<Self, Error> {
        let name = name.into();
        let rain = amounts(&name, table, RAIN[0])?;
        let flow = amounts(&name, table, FLOW[0])?;
        Ok(Self {
            axis: table.axis().clone(),
            rain: rain.clone(),
            flow: flow.in_unit(FlowUnit::default()),
            unit: flow.unit().unwrap_or_default(),
            warnings: table.warnings().to_vec(),
            name,
        })
    }
}

/// A column of `table` that must be there, with values that rain or flow can have.
pub(super) fn amounts<'a>(record: &str, table: &'a Table, name: &str) -> Result<&'a Column, Error> {
    let absent = || Error::data(record, format!("no column is called `{name}`"));
    let column = table.column(name).ok_or_else(absent)?;
    let mut values = (0..).zip(column.values());
    let Some((row, value)) = values.find(|(_, value)| **value < 0.0 || **value > 1e15) else {
        return Ok(column);
    };
    let (time, value) = (table.axis().label(row), crate::text::four_digits(*value));
    let way_out = "if it stands for a missing value, say so with --missing";
    let reason = format!("`{name}` at {time} is {value}, which cannot be; {way_out}");
    Err(Error::data(record, reason))
}
