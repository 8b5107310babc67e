//! One series of a reach, with what it is.

use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

use reachcast_gauges::{Column, FlowUnit, Quantity, Unit};

use super::ignore::blanked;
use super::role::Role;

/// A flow, a level or the weather at one gauge of a [`Reach`](super::Reach). NaN is a missing
/// value; nothing is filled in. Clones share the values.
///
/// ```
/// use reachcast::data::{Gauge, Role};
/// use reachcast::gauges::Unit;
///
/// let sea = Gauge::new(Role::Downstream, "sea", Unit::Centimetres, vec![-50.0, 125.0]);
/// assert_eq!((sea.header(), sea.si()), ("downstream_sea", &[-0.5, 1.25][..]));
/// ```
#[derive(Clone, Debug)]
pub struct Gauge {
    role: Role,
    name: String,
    original: Column,
    is_unit_stated: bool,
    /// Made when first needed: a river of many gauges is routed from their own numbers.
    si: OnceLock<Column>,
}

impl Gauge {
    /// `values` are in `unit`, which tells a flow from a level. `name` may be empty for the only
    /// series in its role.
    pub fn new(role: Role, name: &str, unit: impl Into<Unit>, values: Vec<f64>) -> Self {
        let unit = unit.into();
        let quantity = match unit.flow() {
            _ if role.is_weather() => role.usual_quantity(),
            Some(_) => Quantity::Flow,
            None => Quantity::Level,
        };
        let column = Column::new(name, values).with_quantity(quantity, unit);
        Self::of_column(role, name, column).cast(role, name)
    }

    /// The column keeps its name as the header. One without a unit is what is usual in its role.
    pub(crate) fn of_column(role: Role, name: &str, column: Column) -> Self {
        let is_unit_stated = column.measured_in().is_some();
        let usual = role.usual_quantity();
        let original = match usual.base_unit().filter(|_| !is_unit_stated) {
            Some(unit) => column.with_quantity(usual, unit),
            None => column,
        };
        Self {
            role: role.suiting(original.quantity()),
            name: name.to_owned(),
            original,
            is_unit_stated,
            si: OnceLock::new(),
        }
    }

    pub(crate) fn with_unit_stated(self, is_unit_stated: bool) -> Self {
        Self {
            is_unit_stated,
            ..self
        }
    }

    /// The same readings in another role, under the header that goes with it.
    pub(crate) fn cast(&self, role: Role, name: &str) -> Self {
        let role = role.suiting(self.quantity());
        let (name, header) = role.naming(name, self.quantity());
        Self {
            role,
            name,
            original: self.original.clone().renamed(header),
            ..self.clone()
        }
    }

    /// The part that it plays.
    pub fn role(&self) -> Role {
        self.role
    }

    /// `<name>` for a column such as `level_<name>`; otherwise the header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its column in output, which no other series of the reach has.
    pub fn header(&self) -> &str {
        self.original.name()
    }

    /// What it measures.
    pub fn quantity(&self) -> Quantity {
        self.original.quantity()
    }

    /// Whether it measures a water level.
    pub fn is_level(&self) -> bool {
        self.quantity() == Quantity::Level
    }

    /// The unit of [`original`](Self::original), and of results about this gauge.
    pub fn unit(&self) -> Unit {
        let unit = self.original.measured_in();
        unit.unwrap_or(FlowUnit::default().into())
    }

    /// Whether its file or an option gave that unit; if not, it was assumed.
    pub fn is_unit_stated(&self) -> bool {
        self.is_unit_stated
    }

    /// The values in m³/s, m, mm a step or °C.
    pub fn si(&self) -> &[f64] {
        let si = self.si.get_or_init(|| self.original.in_base_unit());
        si.values()
    }

    /// The numbers in their own unit, under the header that output gives them.
    pub fn original(&self) -> &Column {
        &self.original
    }

    fn base_unit(&self) -> Unit {
        self.quantity().base_unit().unwrap_or(self.unit())
    }

    /// A value in the unit of [`si`](Self::si), in the gauge's own.
    pub fn to_own(&self, si: f64) -> f64 {
        let own = self.base_unit().convert(si, self.unit());
        own.unwrap_or(f64::NAN)
    }

    /// A value in the gauge's own unit, in that of [`si`](Self::si).
    pub fn to_si(&self, own: f64) -> f64 {
        let si = self.unit().convert(own, self.base_unit());
        si.unwrap_or(f64::NAN)
    }

    /// Values in the unit of [`si`](Self::si) as a column of output, in the gauge's own.
    pub fn column(&self, name: &str, si: Vec<f64>) -> Column {
        let column = Column::new(name, si).with_quantity(self.quantity(), self.base_unit());
        column.converted(self.unit())
    }

    /// Whether it has any value.
    pub(crate) fn is_read(&self) -> bool {
        self.original.values().iter().any(|value| !value.is_nan())
    }

    /// The same gauge with other numbers, in its own unit.
    pub(crate) fn with_values(&self, own: Vec<f64>) -> Self {
        self.with_column(self.original.with_values(own))
    }

    /// The same gauge with other numbers, in the unit of [`si`](Self::si).
    pub(crate) fn with_si(&self, si: Vec<f64>) -> Self {
        self.with_values(self.column(self.header(), si).into_values())
    }

    fn with_column(&self, original: Column) -> Self {
        Self {
            role: self.role,
            name: self.name.clone(),
            original,
            is_unit_stated: self.is_unit_stated,
            si: OnceLock::new(),
        }
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        self.with_column(self.original.slice(range))
    }

    /// Blanks these steps, as far as it has them, and returns how many had a value.
    pub(crate) fn blank(&mut self, steps: &RangeInclusive<i64>) -> usize {
        let gaps = |it: &Self| it.original.values().iter().filter(|it| it.is_nan()).count();
        let before = gaps(self);
        *self = self.with_column(blanked(&self.original, steps));
        gaps(self) - before
    }
}
