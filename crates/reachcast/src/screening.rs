//! The forecaster's screening of readings, for every command that fits or inspects them.

use reachcast_forecast::{Fault, Screened};
use reachcast_gauges::{Axis, Column, Quantity};

use crate::text::four_digits;
use crate::warning::{Concern, Warning};

/// The values of a column in its quantity's base unit, less those that cannot be true. `None` unless
/// it is of flow, level or rain.
pub(crate) fn screen(column: &Column, axis: &Axis) -> Option<Screened> {
    let quantity = match column.quantity() {
        Quantity::Flow => reachcast_forecast::Quantity::Flow,
        Quantity::Level => reachcast_forecast::Quantity::Level,
        Quantity::Rain => reachcast_forecast::Quantity::Rain,
        _ => return None,
    };
    let si = column.in_base_unit();
    Some(reachcast_forecast::screen(
        si.values(),
        quantity,
        axis.step_hours(),
    ))
}

/// One warning for each kind of fault, which names the first of its kind.
pub(crate) fn warnings(screened: &Screened, column: &Column, axis: &Axis) -> Vec<Warning> {
    let (all, header, mut faults) = (screened.findings(), column.name(), Vec::new());
    let mut warnings = Vec::new();
    for first in all {
        if faults.contains(&first.fault) {
            continue;
        }
        faults.push(first.fault);
        let alike = || all.iter().filter(|other| other.fault == first.fault);
        let [from, to] = [first.rows.start, first.rows.end - 1].map(|row| axis.label(row as i64));
        let value = four_digits(column.values()[first.rows.start]);
        let when = match first.rows.len() {
            1 => format!("at {from} ({value})"),
            _ => format!("from {from} ({value}) to {to}"),
        };
        let more = match alike().count() - 1 {
            0 => String::new(),
            more => format!(", and {more} more"),
        };
        let fate = match (first.fault, alike().map(|it| it.rows.len()).sum::<usize>()) {
            (Fault::Datum, _) => "takes every level above the latest zero".to_owned(),
            (_, 1) => "leaves that reading out".to_owned(),
            (_, count) => format!("leaves those {count} readings out"),
        };
        let text = format!(
            "`{header}` has {} {when}{more}; the fit {fate}",
            first.fault
        );
        warnings.push(Warning::new(Concern::Screening, header, text));
    }
    warnings
}
