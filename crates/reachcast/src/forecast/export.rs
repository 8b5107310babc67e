//! Forecasts as files, under the names that other systems know their gauges by.

use std::path::Path;

use reachcast_forecast::Reliability;
use reachcast_gauges::{Column, PiSeries, Quantity, Table, write_pi};

use super::outcome::Forecast;
use crate::Error;
use crate::data::{write_series, write_text_to};

/// The quality flags of Delft-FEWS. It takes an unreliable value as missing.
const DOUBTFUL: u8 = 3;
const UNRELIABLE: u8 = 6;

pub(crate) fn is_xml(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("xml"))
}

/// Writes the `series` of a forecast whose leads are the rows of `table`.
pub(crate) fn write_xml(path: &Path, table: &Table, series: &[PiSeries]) -> Result<(), Error> {
    write_text_to(Some(path), |out| {
        write_pi(table.axis(), series, Some(-1), out)
    })
}

impl Forecast {
    /// Replaces `path` by the [`table`](Self::table) as CSV, or as Delft-FEWS PI XML if it ends in
    /// `.xml`. That has the gauge as its location if the [`place`](Self::place) has one.
    ///
    /// # Errors
    /// As [`write_series`].
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        if !is_xml(path) {
            return write_series(&self.table, Some(path));
        }
        let series = match self.place.location {
            Some(_) => self.located_series(),
            None => self.series_by_column(&self.table),
        };
        write_xml(path, &self.table, &series)
    }

    /// Each column under its own name.
    pub(crate) fn series_by_column(&self, table: &Table) -> Vec<PiSeries> {
        let series = |column: &Column| PiSeries::new(column.clone(), self.backdrop.period);
        table.columns().iter().map(series).collect()
    }

    /// The forecast, with its band and quantiles under qualifiers; then any members.
    pub(crate) fn located_series(&self) -> Vec<PiSeries> {
        let (own, period) = (self.quantity == Quantity::Level, self.backdrop.period);
        let series = |column: Column, is_level, qualifier: Option<&str>| {
            let mut series = self.place.series(column, is_level, "fcst", period);
            series.qualifier = qualifier.map(str::to_owned);
            // The line of a blind forecast would pass for an all-clear; its band is sound.
            series.flag = match (self.status, qualifier) {
                (Reliability::Ok, _) => None,
                (Reliability::Blind, None) => Some(UNRELIABLE),
                _ => Some(DOUBTFUL),
            };
            series
        };
        let of_table = self.table.columns().iter().filter_map(|column| {
            let (is_level, qualifier) = match column.name().split_once('_') {
                Some((what @ ("stage" | "flow"), end)) => (what == "stage", Some(end)),
                Some(_) => return None,
                None if ["flow", "level", "stage"].contains(&column.name()) => {
                    (column.name() != "flow", None)
                }
                None => (own, Some(column.name())),
            };
            Some(series(column.clone(), is_level, qualifier))
        });
        let like = self.table.column(&self.quantity.to_string());
        let members = self
            .backdrop
            .members
            .iter()
            .enumerate()
            .filter_map(|(index, values)| {
                let column = Column::new("member", values.clone());
                let mut member = series(
                    column.with_quantity(self.quantity, like?.measured_in()?),
                    own,
                    None,
                );
                member.member = Some(index);
                Some(member)
            });
        of_table.chain(members).collect()
    }
}
