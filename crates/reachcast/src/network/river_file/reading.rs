//! The keys that say how to read files, which are the flags of that name.

use reachcast_gauges::{Quantity, Unit};

use super::keys::Keys;
use crate::Error;
use crate::data::ReadOptions;

/// The keys of one table. `unit` is that of flows or of levels, or of rain if the table `is_rain`.
pub(super) fn options(keys: &mut Keys, is_rain: bool) -> Result<ReadOptions, Error> {
    let mut read = ReadOptions {
        zone: keys.one("zone")?,
        time_columns: keys.list("time_columns")?,
        time_format: keys.one("time_format")?,
        header_line: keys.one("header_line")?,
        date_order: keys.one("date_order")?,
        decimal: keys.one("decimal")?,
        level_unit: unit(keys, "level_unit", &[Quantity::Level])?,
        rain_unit: unit(keys, "rain_unit", &[Quantity::Rain])?,
        running_total: keys.one("running_total")?.unwrap_or(false),
        quantity: keys.one("quantity")?,
        period: keys.one("period")?,
        missing: keys.list("missing")?,
        ..ReadOptions::default()
    };
    if is_rain {
        read.rain_unit = unit(keys, "unit", &[Quantity::Rain])?.or(read.rain_unit);
    } else if let Some(unit) = unit(keys, "unit", &[Quantity::Flow, Quantity::Level])? {
        read.unit = unit.flow();
        if read.unit.is_none() {
            read.level_unit = Some(unit);
            read.quantity.get_or_insert(Quantity::Level);
        }
    }
    Ok(read)
}

fn unit(keys: &mut Keys, key: &'static str, of: &[Quantity]) -> Result<Option<Unit>, Error> {
    let Some(entry) = keys.take(key) else {
        return Ok(None);
    };
    let unit: Unit = entry.parsed()?;
    if of.iter().any(|quantity| unit.suits(*quantity)) {
        return Ok(Some(unit));
    }
    let names: Vec<String> = of.iter().map(ToString::to_string).collect();
    Err(entry.refuse(format!("{unit} is no unit of {}", names.join(" or "))))
}

/// The options of `first`, and those of `second` where it has none.
pub(super) fn merged(first: &ReadOptions, second: &ReadOptions) -> ReadOptions {
    let (first, second) = (first.clone(), second.clone());
    let either = |own: Vec<String>, other| if own.is_empty() { other } else { own };
    ReadOptions {
        zone: first.zone.or(second.zone),
        time_columns: either(first.time_columns, second.time_columns),
        time_format: first.time_format.or(second.time_format),
        header_line: first.header_line.or(second.header_line),
        date_order: first.date_order.or(second.date_order),
        decimal: first.decimal.or(second.decimal),
        unit: first.unit.or(second.unit),
        level_unit: first.level_unit.or(second.level_unit),
        rain_unit: first.rain_unit.or(second.rain_unit),
        running_total: first.running_total || second.running_total,
        quantity: first.quantity.or(second.quantity),
        period: first.period.or(second.period),
        missing: [first.missing, second.missing].concat(),
        step: first.step.or(second.step),
        ignore: [first.ignore, second.ignore].concat(),
        held: first.held,
    }
}
