//! Files as plain tables, for Python's `read`.

use std::path::Path;

use reachcast_gauges::{Quantity, Series, Table, join};

use super::combine::Chosen;
use super::lookup::Files;
use super::options::ReadOptions;
use super::role::{Purpose, Role};
use crate::Error;
use crate::network::river_file::Described;

/// Bare numbers are taken for m³/s wherever they go next, so every flow is converted, and loses the
/// unit in its name. Any other series gets a name that says what it is.
#[doc(hidden)]
impl ReadOptions {
    /// Every column of numbers in a file. An agency file's one discharge is called `flow`, and a
    /// level that stands in its place `level`.
    pub fn whole_table(&self, path: &Path) -> Result<(Table, Vec<String>), Error> {
        if let Some(river) = Described::among(&[path], self)? {
            let named = |one: &Chosen| {
                let header = one.header.clone().unwrap_or_default();
                let unit = if one.quantity() == Quantity::Level {
                    " (m)"
                } else {
                    ""
                };
                Ok(Described::record(one)?.renamed(header + unit))
            };
            let all: Result<Vec<Series>, Error> = river.found.chosen.iter().map(named).collect();
            return river.found.read.in_m3s(&all?);
        }
        let file = self.open(path)?;
        let (discharge, gauge) = (file.discharge().ok(), file.gauge().ok());
        let (mut columns, mut left_out) = (Vec::new(), Vec::new());
        for series in file.series() {
            let is_discharge = discharge.is_some_and(|one| std::ptr::eq(one, series));
            let bare = series.id().replace(series.header(), series.name());
            if is_discharge && file.format() != "table" && file.format() != "workbook" {
                columns.insert(0, series.flow()?.renamed("flow"));
            } else if is_discharge || series.is_flow() {
                columns.push(series.flow()?.renamed(bare));
            } else if let Some(flow) = series.flow().ok().filter(|_| series.may_be_flow()) {
                columns.push(flow.renamed(bare));
            } else if gauge.is_some_and(|one| std::ptr::eq(one, series))
                && !series.header_says_all()
                && Purpose::of_series(series).is_none()
            {
                columns.insert(0, series.taken_as(Quantity::Level)?.renamed("level"));
            } else if !(series.is_text() || series.is_blank()) {
                let is_rain = Purpose::of_series(series).is_some_and(|it| it.header() == "rain_mm");
                let other = match series.depth_mm().ok().filter(|_| is_rain) {
                    Some(depths) => depths.renamed("rain_mm"),
                    None => series.clone().renamed(series.id()),
                };
                match join(std::slice::from_ref(&other), &self.settings()?) {
                    Ok(_) => columns.push(other),
                    Err(refusal) => left_out.push(format!("a column is left out: {refusal}")),
                }
            }
        }
        if columns.is_empty() {
            return Err(file.lacks("no column holds numbers", "").into());
        }
        let (table, warnings) = self.in_m3s(&columns)?;
        Ok((table, [warnings, left_out].concat()))
    }

    /// One series for each name and `FILE[:COLUMN]`, joined on time.
    pub fn gauge_table(&self, gauges: &[(String, String)]) -> Result<(Table, Vec<String>), Error> {
        let settings = self.settings()?;
        let mut files = Files::new(&settings);
        let flow = |(name, text): &(String, String)| {
            let role = Purpose::of(name, false).map_or(Role::Target, |purpose| purpose.role);
            let expected = if name == "level" {
                Quantity::Level
            } else {
                role.usual_quantity()
            };
            let selected = files.select(text, None, expected)?;
            let (quantity, header) = match selected.series.quantity() {
                Quantity::Level if name == "flow" => (Quantity::Level, "level".to_owned()),
                Quantity::Level if expected == Quantity::Flow => {
                    (Quantity::Level, format!("{name} (m)"))
                }
                _ => (expected, name.clone()),
            };
            Ok(selected.taken_as(quantity)?.renamed(header))
        };
        let flows: Result<Vec<Series>, Error> = gauges.iter().map(flow).collect();
        self.in_m3s(&flows?)
    }

    fn in_m3s(&self, series: &[Series]) -> Result<(Table, Vec<String>), Error> {
        let (axis, columns, warnings) = self.join(series)?.into_parts();
        let mut table = Table::new(axis);
        for (column, source) in columns.into_iter().zip(series) {
            if table.column(column.name()).is_some() {
                let reason = format!("two columns are called `{}`; keep one", column.name());
                return Err(Error::data(source.file(), reason));
            }
            table.push(column.in_base_unit())?;
        }
        Ok((table, warnings))
    }
}
