//! The records of one reach.

use std::collections::HashSet;
use std::ops::Range;

use reachcast_gauges::{Axis, Column, FlowUnit, Quantity, Table};

use super::gauge::Gauge;
use super::ignore::Withdrawn;
use super::role::{Role, inflow_name};
use crate::Error;
use crate::warning::{Concern, Warning, texts};

/// The flow at one gauge of a [`Reach`]. NaN is a missing value; nothing is filled in.
#[derive(Clone, Debug)]
pub struct Flow(Gauge);

impl Flow {
    pub(crate) fn gauge(&self) -> &Gauge {
        &self.0
    }

    /// `<name>` for a column `inflow_<name>`; otherwise `inflow`, `outflow`, or the user's name.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The flows in m³/s.
    pub fn m3s(&self) -> &[f64] {
        self.0.si()
    }

    /// The numbers as they came, in their own unit, under the header that output gives them.
    pub fn original(&self) -> &Column {
        self.0.original()
    }
}

/// The gauges of a reach on one regular time axis: its target, if that is gauged, and whatever
/// drives it. [`inflows`](Self::inflows) and [`outflow`](Self::outflow) are the flows among them.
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
    /// The other drivers, in the order of their roles, and then a target that is a level.
    others: Vec<Gauge>,
    outflow: Option<Flow>,
    ignored: Vec<Withdrawn>,
    cautions: Vec<Warning>,
    /// The text of `cautions`.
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
        let inflows = inflows.into_iter().map(|(given, values)| {
            let name = inflow_name(&given).unwrap_or(&given);
            Gauge::new(Role::Inflow, name, unit, values)
        });
        let outflow = outflow.map(|values| Gauge::new(Role::Target, "", unit, values));
        Self::of(name, axis, inflows.chain(outflow).collect())
    }

    /// A reach from gauges of any role.
    ///
    /// # Errors
    /// [`Error::Gauges`] if a series is not as long as `axis`; [`Error::Data`] if a value is
    /// infinite, a unit does not suit its role, two gauges have one name, or two are the target.
    ///
    /// # Examples
    /// ```
    /// use reachcast::data::{Gauge, Reach, Role};
    /// use reachcast::gauges::{Axis, Unit};
    ///
    /// let level = Gauge::new(Role::Target, "", Unit::Feet, vec![10.0, 12.5]);
    /// let rain = Gauge::new(Role::Rain, "", Unit::Millimetres, vec![0.0, 4.0]);
    /// let reach = Reach::of("bridge", Axis::elapsed(1.0, 2)?, vec![level, rain])?;
    /// assert!(reach.required_target()?.is_level() && reach.outflow().is_none());
    /// # Ok::<(), reachcast::Error>(())
    /// ```
    pub fn of(name: impl Into<String>, axis: Axis, gauges: Vec<Gauge>) -> Result<Self, Error> {
        let (name, mut table) = (name.into(), Table::new(axis.clone()));
        for gauge in &gauges {
            table.push(gauge.original().clone())?;
            let (header, values) = (gauge.header(), gauge.original().values());
            if let Some(index) = values.iter().position(|value| value.is_infinite()) {
                let reason = format!("`{header}` is infinite at index {index}; use NaN for a gap");
                return Err(Error::data(name, reason));
            }
            if gauge.to_si(1.0).is_nan() {
                let (unit, quantity) = (gauge.unit(), gauge.quantity());
                let reason = format!("`{header}` is in {unit}, which is no unit of {quantity}");
                return Err(Error::data(name, reason));
            }
        }
        Self::of_sound(name, axis, gauges)
    }

    /// As [`of`](Self::of), for gauges whose lengths, values and units have been checked.
    pub(super) fn of_sound(name: String, axis: Axis, gauges: Vec<Gauge>) -> Result<Self, Error> {
        let mut seen = HashSet::new();
        for gauge in &gauges {
            let (kind, option) = match gauge.role() {
                Role::Inflow | Role::UpstreamLevel => ("inflows", "inflow"),
                Role::Downstream => ("gauges downstream", "downstream"),
                Role::Rain => ("rain gauges", "rain"),
                Role::Evaporation => ("series of evaporation", "pet"),
                Role::Temperature => ("series of temperature", "temperature"),
                Role::Target if seen.insert(("outflow", "")) => continue,
                Role::Target => return Err(Error::data(name, "two gauges are the target")),
            };
            if !seen.insert((option, gauge.name())) {
                let twice = gauge.name();
                let reason = format!(
                    "two {kind} are called `{twice}`; name each, as in --{option} NAME=FILE"
                );
                return Err(Error::data(name, reason));
            }
        }
        let empty = Self {
            name,
            axis,
            inflows: Vec::new(),
            others: Vec::new(),
            outflow: None,
            ignored: Vec::new(),
            cautions: Vec::new(),
            warnings: Vec::new(),
        };
        Ok(empty.with_gauges(gauges))
    }

    /// `table` holds the inflows of these `names`, and then the outflow if there is one.
    pub(crate) fn from_table(
        name: String,
        table: Table,
        names: Vec<String>,
    ) -> Result<Self, Error> {
        let (axis, columns, warnings) = table.into_parts();
        let gauge = |(at, column)| match names.get::<usize>(at) {
            Some(name) => Gauge::of_column(Role::Inflow, name, column),
            None => Gauge::of_column(Role::Target, "outflow", column),
        };
        let gauges = columns.into_iter().enumerate().map(gauge).collect();
        let read = |text| Warning::new(Concern::Reading, "", text);
        Ok(Self::of_sound(name, axis, gauges)?.warned(warnings.into_iter().map(read)))
    }

    /// The same reach with these gauges, which lie on its axis, in place of its own.
    pub(crate) fn with_gauges(&self, gauges: impl IntoIterator<Item = Gauge>) -> Self {
        let (mut inflows, mut others, mut outflow) = (Vec::new(), Vec::new(), None);
        for gauge in gauges {
            match (gauge.role(), gauge.quantity()) {
                (Role::Inflow, _) => inflows.push(Flow(gauge)),
                (Role::Target, Quantity::Flow) => outflow = Some(Flow(gauge)),
                _ => others.push(gauge),
            }
        }
        others.sort_by_key(Gauge::role);
        Self {
            name: self.name.clone(),
            axis: self.axis.clone(),
            inflows,
            others,
            outflow,
            ignored: self.ignored.clone(),
            cautions: self.cautions.clone(),
            warnings: self.warnings.clone(),
        }
    }

    pub(crate) fn warned(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.cautions.extend(warnings);
        self.warnings = texts(&self.cautions);
        self
    }

    /// Notes what has been withdrawn from its gauges.
    pub(crate) fn ignoring(mut self, ignored: Vec<Withdrawn>) -> Self {
        self.ignored = ignored;
        self
    }

    /// The file, or the name given, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The times.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// The drivers, inflows first, and then the target.
    pub fn gauges(&self) -> impl Iterator<Item = &Gauge> + Clone {
        let inflows = self.inflows.iter().map(|flow| &flow.0);
        let outflow = self.outflow.iter().map(|flow| &flow.0);
        inflows.chain(&self.others).chain(outflow)
    }

    /// Every gauge but the target, inflows first. There may be none.
    pub fn drivers(&self) -> impl Iterator<Item = &Gauge> + Clone {
        self.gauges().filter(|gauge| gauge.role() != Role::Target)
    }

    /// The gauges in one role, in the order of the file or of the options.
    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Gauge> + Clone {
        self.gauges().filter(move |gauge| gauge.role() == role)
    }

    /// The gauge that has this [header](Gauge::header).
    pub fn gauge(&self, header: &str) -> Option<&Gauge> {
        self.gauges().find(|gauge| gauge.header() == header)
    }

    /// The flow or level at the end of the reach, if it is gauged.
    pub fn target(&self) -> Option<&Gauge> {
        self.with_role(Role::Target).next()
    }

    /// The target, for work that cannot do without.
    ///
    /// # Errors
    /// [`Error::Data`] if there is none.
    pub fn required_target(&self) -> Result<&Gauge, Error> {
        let reason = "there is no column `outflow` or `level`; name the downstream gauge with --outflow, as in --inflow FILE --outflow FILE if each has its own";
        self.target().ok_or_else(|| Error::data(&self.name, reason))
    }

    /// The inflows, in the order of the file or of the options.
    pub fn inflows(&self) -> &[Flow] {
        &self.inflows
    }

    /// The outflow, if it is gauged as a flow.
    pub fn outflow(&self) -> Option<&Flow> {
        self.outflow.as_ref()
    }

    /// The outflow, for work that cannot do without.
    ///
    /// # Errors
    /// [`Error::Data`] if there is none, or the gauge measures a level.
    pub fn required_outflow(&self) -> Result<&Flow, Error> {
        self.required_target()?;
        let reason = "the downstream gauge measures a level, and a flow is needed here";
        self.outflow()
            .ok_or_else(|| Error::data(&self.name, reason))
    }

    /// The unit of flows in results: that of the outflow, or else of the first inflow.
    pub fn unit(&self) -> FlowUnit {
        let flow = self.outflow.iter().chain(&self.inflows).next();
        flow.and_then(|flow| flow.original().unit())
            .unwrap_or_default()
    }

    /// What reading had to assume or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn cautions(&self) -> &[Warning] {
        &self.cautions
    }

    /// What `--ignore` withdrew, in steps of the axis.
    pub(crate) fn ignored(&self) -> &[Withdrawn] {
        &self.ignored
    }

    /// The same reach with only the gauges that are `kept`.
    pub(crate) fn filtered(&self, kept: impl Fn(&Gauge) -> bool) -> Self {
        self.with_gauges(self.gauges().filter(|gauge| kept(gauge)).cloned())
    }

    /// The times in `range`, as far as the record has them.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let first = range.start.min(range.end).min(self.axis.len()) as i64;
        let ignored = self.ignored.iter().map(|one| one.shifted(-first));
        Self {
            axis: self.axis.slice(range.clone()),
            ignored: ignored.collect(),
            ..self.with_gauges(self.gauges().map(|gauge| gauge.slice(range.clone())))
        }
    }

    /// The time, the drivers and the target, for output to begin with. Flows are in
    /// [`unit`](Self::unit); those that came in it, and all other series, are unchanged to the bit.
    ///
    /// # Errors
    /// None in practice: the columns were checked against the axis when the reach was made.
    pub fn table(&self) -> Result<Table, Error> {
        let mut table = Table::new(self.axis.clone());
        for gauge in self.gauges() {
            table.push(match gauge.quantity() {
                Quantity::Flow => gauge.original().in_unit(self.unit()),
                _ => gauge.original().clone(),
            })?;
        }
        Ok(table)
    }

    /// Flows in m³/s as a column of output, in [`unit`](Self::unit).
    pub fn column(&self, name: &str, m3s: Vec<f64>) -> Column {
        Column::new(name, m3s).in_unit(self.unit())
    }
}
