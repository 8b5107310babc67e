//! Named columns on one time axis.

use std::ops::Range;
use std::sync::Arc;

use crate::{Axis, Error, FlowUnit};

/// A named series of numbers, with NaN for a missing one. Clones share the values.
///
/// ```
/// use reachcast_gauges::{Column, FlowUnit};
///
/// let flow = Column::new("flow", vec![1500.0]).with_unit(FlowUnit::LitresPerSecond);
/// assert_eq!(flow.in_unit(FlowUnit::CubicMetresPerSecond).values(), [1.5]);
/// ```
#[derive(Clone, Debug)]
pub struct Column {
    name: String,
    header: String,
    unit: Option<FlowUnit>,
    values: Arc<Vec<f64>>,
}

impl Column {
    /// A column that states no unit.
    pub fn new(name: impl Into<String>, values: Vec<f64>) -> Self {
        let name = name.into();
        Self::shared(name.clone(), name, Arc::new(values))
    }

    pub(crate) fn shared(name: String, header: String, values: Arc<Vec<f64>>) -> Self {
        Self {
            name,
            header,
            unit: None,
            values,
        }
    }

    /// The same numbers, declared to be flows in `unit`.
    pub fn with_unit(mut self, unit: FlowUnit) -> Self {
        self.unit = Some(unit);
        self
    }

    /// The same numbers under another name, which is also the header.
    pub fn renamed(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self.header.clone_from(&self.name);
        self
    }

    /// The flows converted to `unit`. A column without a unit of flow is taken to be in m³/s.
    pub fn in_unit(&self, unit: FlowUnit) -> Self {
        let own = self.unit.unwrap_or_default();
        if own == unit {
            return self.clone().with_unit(unit);
        }
        let (from, to) = (own.to_m3s(), unit.to_m3s());
        let values = self.values.iter().map(|flow| flow * from / to).collect();
        Self::new(&self.name, values).with_unit(unit)
    }

    /// The header less its unit: `inflow` for `inflow (cfs)`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The header as the file had it.
    pub fn header(&self) -> &str {
        &self.header
    }

    /// The unit, if this is a column of flows.
    pub fn unit(&self) -> Option<FlowUnit> {
        self.unit
    }

    /// The numbers, in [`unit`](Self::unit).
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The numbers, copied only if a clone still shares them.
    pub fn into_values(self) -> Vec<f64> {
        Arc::unwrap_or_clone(self.values)
    }

    /// The values in `range`, as far as the column has them.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.values.len());
        self.with_values(self.values[range.start.min(end)..end].to_vec())
    }

    pub(crate) fn with_values(&self, values: Vec<f64>) -> Self {
        Self {
            values: Arc::new(values),
            ..self.clone()
        }
    }
}

/// Columns on one regular time axis.
///
/// ```
/// use reachcast_gauges::{Axis, Column, Table};
///
/// let mut table = Table::new(Axis::elapsed(0.5, 3)?);
/// table.push(Column::new("flow", vec![4.0, f64::NAN, 0.1 + 0.2]))?;
/// let mut text = Vec::new();
/// table.write_csv(&mut text)?;
/// assert_eq!(text, b"time_h,flow\n0,4\n0.5,\n1,0.30000000000000004\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    axis: Axis,
    columns: Vec<Column>,
    pub(crate) warnings: Vec<String>,
}

impl Table {
    /// A table that has no column yet.
    pub fn new(axis: Axis) -> Self {
        Self {
            axis,
            columns: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Adds a column at the right.
    ///
    /// # Errors
    /// [`Error::Length`] if it is not as long as the axis.
    pub fn push(&mut self, column: Column) -> Result<(), Error> {
        if column.values.len() != self.axis.len() {
            return Err(Error::Length {
                found: column.values.len(),
                expected: self.axis.len(),
                column: column.name,
            });
        }
        self.columns.push(column);
        Ok(())
    }

    /// The times.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// The columns, from left to right.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The first column of exactly this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// What reading and joining had to assume or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The axis, the columns and the warnings.
    pub fn into_parts(self) -> (Axis, Vec<Column>, Vec<String>) {
        (self.axis, self.columns, self.warnings)
    }

    /// The rows in `range`, as far as the table has them.
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self {
            axis: self.axis.slice(range.clone()),
            columns: self
                .columns
                .iter()
                .map(|column| column.slice(range.clone()))
                .collect(),
            warnings: self.warnings.clone(),
        }
    }
}
