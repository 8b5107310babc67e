//! The records of one reach.

use std::collections::HashSet;
use std::ops::Range;

use reachcast_gauges::{Axis, Column, FlowUnit, Table};

use crate::Error;

/// The flow at one gauge of a [`Reach`]. NaN is a missing value; nothing is filled in.
#[derive(Clone, Debug)]
pub struct Flow {
    name: String,
    original: Column,
    m3s: Column,
}

impl Flow {
    pub(super) fn new(name: String, original: Column) -> Self {
        let m3s = original.in_unit(FlowUnit::CubicMetresPerSecond);
        Self {
            name,
            original,
            m3s,
        }
    }

    /// `<name>` for a column `inflow_<name>`; otherwise `inflow`, `outflow`, or the user's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The flows in m³/s.
    pub fn m3s(&self) -> &[f64] {
        self.m3s.values()
    }

    /// The numbers as they came, in their own unit, under the header that output gives them.
    pub fn original(&self) -> &Column {
        &self.original
    }

    fn slice(&self, range: Range<usize>) -> Self {
        Self::new(self.name.clone(), self.original.slice(range))
    }
}

/// The inflows of a reach and, if it is gauged, its outflow, on one regular time axis.
///
/// ```
/// use reachcast::data::Reach;
/// use reachcast::gauges::{Axis, FlowUnit};
///
/// let inflows = vec![("inflow".to_owned(), vec![500.0, 1500.0])];
/// let reach = Reach::new("weir", Axis::elapsed(1.0, 2)?, inflows, None, FlowUnit::LitresPerSecond)?;
/// assert_eq!(reach.inflows()[0].m3s(), [0.5, 1.5]);
/// assert_eq!(reach.column("routed", vec![0.5, 1.0]).values(), [500.0, 1000.0]);
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reach {
    name: String,
    axis: Axis,
    inflows: Vec<Flow>,
    outflow: Option<Flow>,
    warnings: Vec<String>,
}

impl Reach {
    /// A reach from named inflows and an outflow, all in `unit`, with NaN for a missing value.
    ///
    /// # Errors
    /// [`Error::Gauges`] if a series is not as long as `axis`; [`Error::Data`] if a flow is infinite
    /// or two inflows have one name.
    pub fn new(
        name: impl Into<String>,
        axis: Axis,
        inflows: Vec<(String, Vec<f64>)>,
        outflow: Option<Vec<f64>>,
        unit: FlowUnit,
    ) -> Result<Self, Error> {
        let (name, mut table, mut names) = (name.into(), Table::new(axis), Vec::new());
        for (given, values) in inflows {
            let inflow = inflow_name(&given).unwrap_or(&given).to_owned();
            table.push(Column::new(inflow_header(&inflow), values).with_unit(unit))?;
            names.push(inflow);
        }
        if let Some(values) = outflow {
            table.push(Column::new("outflow", values).with_unit(unit))?;
        }
        for column in table.columns() {
            if let Some(index) = column.values().iter().position(|flow| flow.is_infinite()) {
                let reason = format!(
                    "`{}` is infinite at index {index}; use NaN for a gap",
                    column.name()
                );
                return Err(Error::data(name, reason));
            }
        }
        Self::from_table(name, table, names)
    }

    /// `table` holds the inflows of these `names`, and then the outflow if there is one.
    pub(crate) fn from_table(
        name: String,
        table: Table,
        names: Vec<String>,
    ) -> Result<Self, Error> {
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(*name)) {
            let reason =
                format!("two inflows are called `{twice}`; name each, as in --inflow NAME=FILE");
            return Err(Error::data(name, reason));
        }
        let (axis, columns, warnings) = table.into_parts();
        let mut columns = columns.into_iter();
        let inflows = names.into_iter().zip(&mut columns);
        Ok(Self {
            name,
            axis,
            inflows: inflows
                .map(|(name, column)| Flow::new(name, column))
                .collect(),
            outflow: columns
                .next()
                .map(|column| Flow::new("outflow".to_owned(), column)),
            warnings,
        })
    }

    /// The file, or the name given, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The times.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// The inflows, in the order of the file or of the options.
    pub fn inflows(&self) -> &[Flow] {
        &self.inflows
    }

    /// The outflow, if it is gauged.
    pub fn outflow(&self) -> Option<&Flow> {
        self.outflow.as_ref()
    }

    /// The outflow, for work that cannot do without.
    ///
    /// # Errors
    /// [`Error::Data`] if there is none.
    pub fn required_outflow(&self) -> Result<&Flow, Error> {
        let reason = "there is no column `outflow`; name the downstream gauge with --outflow, as in --inflow FILE --outflow FILE if each has its own";
        self.outflow()
            .ok_or_else(|| Error::data(&self.name, reason))
    }

    /// The unit of results: that of the outflow, or else of the first inflow.
    pub fn unit(&self) -> FlowUnit {
        let flow = self.outflow.iter().chain(&self.inflows).next();
        flow.and_then(|flow| flow.original.unit())
            .unwrap_or_default()
    }

    /// What reading had to assume or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The times in `range`, as far as the record has them.
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self {
            name: self.name.clone(),
            axis: self.axis.slice(range.clone()),
            inflows: self
                .inflows
                .iter()
                .map(|flow| flow.slice(range.clone()))
                .collect(),
            outflow: self.outflow.as_ref().map(|flow| flow.slice(range)),
            warnings: self.warnings.clone(),
        }
    }

    /// The time, the inflows and the outflow, for output to begin with. Flows are in
    /// [`unit`](Self::unit); those that came in it are unchanged to the bit.
    ///
    /// # Errors
    /// None in practice: the columns were checked against the axis when the reach was made.
    pub fn table(&self) -> Result<Table, Error> {
        let mut table = Table::new(self.axis.clone());
        for flow in self.inflows.iter().chain(&self.outflow) {
            table.push(flow.original.in_unit(self.unit()))?;
        }
        Ok(table)
    }

    /// Flows in m³/s as a column of output, in [`unit`](Self::unit).
    pub fn column(&self, name: &str, m3s: Vec<f64>) -> Column {
        Column::new(name, m3s).in_unit(self.unit())
    }
}

/// The name of the inflow that a column `inflow` or `inflow_<name>` holds.
pub(crate) fn inflow_name(column: &str) -> Option<&str> {
    let (word, rest) = column.split_at_checked("inflow".len())?;
    word.eq_ignore_ascii_case("inflow").then_some(())?;
    match rest.trim_start_matches(['_', ' ', '-']) {
        "" => Some("inflow"),
        name => (name.len() < rest.len() || name.parse::<u32>().is_ok()).then_some(name),
    }
}

pub(super) fn inflow_header(name: &str) -> String {
    match name {
        "inflow" => name.to_owned(),
        _ => format!("inflow_{name}"),
    }
}
