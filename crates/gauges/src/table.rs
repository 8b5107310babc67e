//! Named columns on one time axis.

use std::ops::Range;
use std::sync::Arc;

use crate::{Axis, Error, FlowUnit, Period, Quantity, Series, Unit};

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
    measure: Option<(Quantity, Unit)>,
    is_unit_stated: bool,
    period: Period,
    unit_label: Option<&'static str>,
    values: Arc<Vec<f64>>,
}

impl Column {
    /// A column that states no unit.
    pub fn new(name: impl Into<String>, values: Vec<f64>) -> Self {
        let name = name.into();
        Self {
            header: name.clone(),
            name,
            measure: None,
            is_unit_stated: false,
            period: Period::Instant,
            unit_label: None,
            values: Arc::new(values),
        }
    }

    /// The values of `series` on some axis, on which each stands for this `period`.
    pub(crate) fn of(series: &Series, period: Period, values: Arc<Vec<f64>>) -> Self {
        Self {
            name: series.name.clone(),
            header: series.header.clone(),
            measure: series.taken,
            is_unit_stated: series.taken.is_some() && series.is_unit_stated(),
            period,
            unit_label: None,
            values,
        }
    }

    /// The same numbers, declared to be flows in `unit`.
    pub fn with_unit(self, unit: FlowUnit) -> Self {
        self.with_quantity(Quantity::Flow, unit.into())
    }

    /// The same numbers, declared to be of `quantity` in `unit`.
    pub fn with_quantity(mut self, quantity: Quantity, unit: Unit) -> Self {
        self.measure = Some((quantity, unit));
        self.is_unit_stated = true;
        self
    }

    /// The same with a unit for the formats that need one, which its header does not show.
    #[doc(hidden)]
    pub fn labelled(mut self, unit: &'static str) -> Self {
        self.unit_label = Some(unit);
        self
    }

    pub(crate) fn unit_label(&self) -> Option<&'static str> {
        self.measured_in().map(Unit::name).or(self.unit_label)
    }

    /// The same numbers under another name, which is also the header.
    pub fn renamed(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self.header.clone_from(&self.name);
        self
    }

    /// The flows converted to `unit`. A column that states no quantity is taken to be in m³/s, and
    /// one of another quantity stays as it is.
    pub fn in_unit(&self, unit: FlowUnit) -> Self {
        let mut flows = self.clone();
        (flows.measure).get_or_insert((Quantity::Flow, FlowUnit::default().into()));
        flows.converted(unit.into())
    }

    /// The values converted to `unit`. A column whose own unit is of another dimension, or that has
    /// none, stays as it is.
    pub fn converted(&self, unit: Unit) -> Self {
        let differs = |own: Unit| own != unit && own.convert(0.0, unit).is_some();
        let Some((quantity, own)) = self.measure.filter(|(_, own)| differs(*own)) else {
            return self.clone();
        };
        let converted = |value: &f64| own.convert(*value, unit).unwrap_or(f64::NAN);
        Self {
            header: self.name.clone(),
            measure: Some((quantity, unit)),
            ..self.with_values(self.values.iter().map(converted).collect())
        }
    }

    /// The values in the [base unit](Quantity::base_unit) of their quantity.
    pub fn in_base_unit(&self) -> Self {
        let base = self.quantity().base_unit();
        base.map_or_else(|| self.clone(), |unit| self.converted(unit))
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
        self.measured_in()?.flow()
    }

    /// What the numbers were [taken as](Series::taken_as), or declared to be.
    pub fn quantity(&self) -> Quantity {
        self.measure.map_or(Quantity::Unknown, |measure| measure.0)
    }

    /// The unit, of whatever quantity.
    pub fn measured_in(&self) -> Option<Unit> {
        self.measure.map(|measure| measure.1)
    }

    /// Whether the file or the caller gave the unit, so that it was not assumed.
    pub fn is_unit_stated(&self) -> bool {
        self.is_unit_stated
    }

    /// The time that each number stands for.
    pub fn period(&self) -> Period {
        self.period
    }

    /// The numbers, in the unit that they are [measured in](Self::measured_in).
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

    /// The same column with other numbers.
    #[doc(hidden)]
    pub fn with_values(&self, values: Vec<f64>) -> Self {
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

    /// The columns, each of which must keep its length.
    #[doc(hidden)]
    pub fn columns_mut(&mut self) -> &mut [Column] {
        &mut self.columns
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
