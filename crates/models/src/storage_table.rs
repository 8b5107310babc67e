//! What a pond, a lake or a flood plain holds and releases at each level.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::expect_length;

/// Storage (m³) against outflow (m³/s), and perhaps stage, for [`Model::reservoir`](crate::Model::reservoir).
///
/// All are linear between rows, and go on above the table as between its last two. Rows of no flow
/// are a pool below the outlet. If the first row has a flow, that falls to zero with the storage.
///
/// # Examples
/// ```
/// use reachcast_models::{Error, StorageTable};
/// let table = StorageTable::new(vec![0.0, 500.0, 2000.0], vec![0.0, 0.0, 3.0])?;
/// let table = table.with_stage(vec![100.0, 101.0, 102.0], "m")?;
/// assert_eq!(table.stage_at(1250.0), Some(101.5));
/// let falling = StorageTable::new(vec![0.0, 500.0, 2000.0], vec![0.0, 3.0, 2.0]);
/// assert!(matches!(falling, Err(Error::Table { row: 2, .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Columns", try_from = "Columns")] // A file passes the same checks as a caller.
pub struct StorageTable(Columns);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Columns {
    storage_m3: Vec<f64>,
    flow_m3s: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stage: Option<Stages>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stages {
    values: Vec<f64>,
    unit: String,
}

/// Refuses the first row for which `holds` is false of its value.
fn each(values: &[f64], holds: fn(f64) -> bool, reason: &'static str) -> Result<(), Error> {
    let row = values.iter().position(|&value| !holds(value));
    row.map_or(Ok(()), |row| Err(Error::Table { row, reason }))
}

/// Refuses the first row for which `holds` is false of the value before it and its own.
fn ordered(values: &[f64], holds: fn(f64, f64) -> bool, reason: &'static str) -> Result<(), Error> {
    let row = (1..values.len()).find(|&row| !holds(values[row - 1], values[row]));
    row.map_or(Ok(()), |row| Err(Error::Table { row, reason }))
}

/// `ys` at `x`, linear between and beyond the rising `xs`.
fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let upper = xs.partition_point(|&at| at < x).clamp(1, xs.len() - 1);
    let share = (x - xs[upper - 1]) / (xs[upper] - xs[upper - 1]);
    ys[upper - 1] + share * (ys[upper] - ys[upper - 1])
}

impl StorageTable {
    /// A table from the lowest row up.
    ///
    /// # Errors
    /// [`Error::Length`] for columns of unequal length. [`Error::Table`] names the first row that is
    /// negative or not finite, whose storage does not rise or whose flow falls, or that has a flow
    /// and no storage; it also refuses a table of one row, or with no flow at all.
    pub fn new(storage_m3: Vec<f64>, flow_m3s: Vec<f64>) -> Result<Self, Error> {
        expect_length("flows of the table", storage_m3.len(), flow_m3s.len())?;
        let amount = |value: f64| value.is_finite() && value >= 0.0;
        each(&storage_m3, amount, "a row needs a storage of zero or more")?;
        each(&flow_m3s, amount, "a row needs a flow of zero or more")?;
        let (rises, holds) = (|a, b| a < b, |a, b| a <= b);
        ordered(&storage_m3, rises, "storage must rise from row to row")?;
        ordered(&flow_m3s, holds, "flow must not fall as storage rises")?;
        let refuse = |row, reason| Err(Error::Table { row, reason });
        match (&storage_m3[..], &flow_m3s[..]) {
            ([] | [_], _) => refuse(0, "a table needs two rows at least"),
            (_, [.., 0.0]) => refuse(flow_m3s.len() - 1, "no row has a flow above zero"),
            ([0.0, ..], [first, ..]) if *first > 0.0 => refuse(
                0,
                "water cannot flow out of no storage; begin at the level where the flow ceases",
            ),
            _ => Ok(Self(Columns {
                storage_m3,
                flow_m3s,
                stage: None,
            })),
        }
    }

    /// The same with the water level of each row, in any `unit`, which is kept only as a label.
    ///
    /// # Errors
    /// [`Error::Length`], and [`Error::Table`] for a stage that is not finite or does not rise.
    pub fn with_stage(mut self, stage: Vec<f64>, unit: &str) -> Result<Self, Error> {
        expect_length("stages of the table", self.0.flow_m3s.len(), stage.len())?;
        each(&stage, f64::is_finite, "a row needs a stage")?;
        ordered(&stage, |a, b| a < b, "stage must rise from row to row")?;
        self.0.stage = Some(Stages {
            values: stage,
            unit: unit.to_owned(),
        });
        Ok(self)
    }

    /// The storage of each row, in m³.
    pub fn storage_m3(&self) -> &[f64] {
        &self.0.storage_m3
    }

    /// The outflow of each row, in m³/s.
    pub fn flow_m3s(&self) -> &[f64] {
        &self.0.flow_m3s
    }

    /// The water level of each row, if the table has it.
    pub fn stage(&self) -> Option<&[f64]> {
        self.0.stage.as_ref().map(|stage| &stage.values[..])
    }

    /// The unit of its stages.
    pub fn stage_unit(&self) -> Option<&str> {
        self.0.stage.as_ref().map(|stage| stage.unit.as_str())
    }

    /// The water level at a storage, if the table has stages.
    pub fn stage_at(&self, storage_m3: f64) -> Option<f64> {
        Some(interpolate(self.storage_m3(), self.stage()?, storage_m3))
    }

    pub(crate) fn storage_at(&self, stage: f64) -> Option<f64> {
        Some(interpolate(self.stage()?, self.storage_m3(), stage))
    }

    /// The storage at which water begins to flow out, and the first row above it.
    pub(crate) fn outlet(&self) -> (f64, usize) {
        let flowing = self.flow_m3s().partition_point(|&flow| flow == 0.0);
        let below = self.storage_m3()[..flowing].last();
        (below.copied().unwrap_or(0.0), flowing)
    }

    /// The storage and the flow of its last row.
    pub(crate) fn top(&self) -> (f64, f64) {
        let last = self.0.flow_m3s.len() - 1;
        (self.0.storage_m3[last], self.0.flow_m3s[last])
    }
}

impl From<StorageTable> for Columns {
    fn from(table: StorageTable) -> Self {
        table.0
    }
}

impl TryFrom<Columns> for StorageTable {
    type Error = Error;

    fn try_from(columns: Columns) -> Result<Self, Error> {
        let table = Self::new(columns.storage_m3, columns.flow_m3s)?;
        match columns.stage {
            Some(stage) => table.with_stage(stage.values, &stage.unit),
            None => Ok(table),
        }
    }
}
