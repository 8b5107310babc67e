//! The options of every command that reads gauge files.

use std::path::Path;

use reachcast_gauges::{
    DateOrder, DecimalMark, FlowUnit, GaugeFile, Period, Quantity, Series, Settings, Span, Table,
    Unit, Zone,
};

use super::ignore::{Ignore, blanked};
use crate::Error;

/// What gauge files may leave unsaid.
///
/// ```no_run
/// let options = reachcast::data::ReadOptions::default();
/// let file = options.open("catchment.csv")?;
/// let table = options.join(&[file.get("rain_mm")?.depth_mm()?, file.get("flow")?.flow()?])?;
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct ReadOptions {
    /// Zone of times that state none, such as Europe/Berlin, UTC or -05:00
    #[cfg_attr(feature = "frontends", arg(long, allow_hyphen_values = true, help_heading = HEADING))]
    pub zone: Option<Zone>,
    /// Columns that hold the time, by header or by number from 1, such as date,hour
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMNS", help_heading = HEADING))]
    pub time_columns: Vec<String>,
    /// How times are written, such as '%d%m%Y %H%M'; for plain numbers their unit: h, min, s or d
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FORMAT", help_heading = HEADING))]
    pub time_format: Option<String>,
    /// Line of a table's header, from 1; 0 if it has none
    #[cfg_attr(feature = "frontends", arg(long, value_name = "LINE", help_heading = HEADING))]
    pub header_line: Option<usize>,
    /// How to read a date such as 03/04/2021: dmy, mdy or ymd
    #[cfg_attr(feature = "frontends", arg(long, value_name = "ORDER", help_heading = HEADING))]
    pub date_order: Option<DateOrder>,
    /// Decimal mark, where a file has only numbers such as 1,234: point or comma
    #[cfg_attr(feature = "frontends", arg(long, value_name = "MARK", help_heading = HEADING))]
    pub decimal: Option<DecimalMark>,
    /// Unit of flows that state none, such as ft3/s, l/s or ML/d (default: m3/s)
    #[cfg_attr(feature = "frontends", arg(long, help_heading = HEADING))]
    pub unit: Option<FlowUnit>,
    /// Unit of levels that state none: m, cm, mm or ft (default: m)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "UNIT", help_heading = HEADING))]
    pub level_unit: Option<Unit>,
    /// Unit of rain that states none: mm, in, or a rate such as mm/h (default: mm)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "UNIT", help_heading = HEADING))]
    pub rain_unit: Option<Unit>,
    /// Rain is a running total, not the depth of each step
    #[cfg_attr(feature = "frontends", arg(long, help_heading = HEADING))]
    pub running_total: bool,
    /// What the series are that do not say: flow, level, rain, evaporation or temperature
    #[cfg_attr(feature = "frontends", arg(long, help_heading = HEADING))]
    pub quantity: Option<Quantity>,
    /// What a value stands for, where its file does not say: its `instant`, or the step `starting` or `ending` then
    #[cfg_attr(feature = "frontends", arg(long, help_heading = HEADING))]
    pub period: Option<Period>,
    /// A number or word that stands for a missing value; may be repeated
    #[cfg_attr(
        feature = "frontends",
        arg(long, value_name = "CODE", allow_hyphen_values = true)
    )]
    #[cfg_attr(feature = "frontends", arg(help_heading = HEADING))]
    pub missing: Vec<String>,
    /// Resample to this step, such as 15min, 1h or 1d; a longer step keeps the volume
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION", help_heading = HEADING))]
    pub step: Option<Span>,
    /// Leave out these readings, both ends included, as in outflow=2025-04-03T06:00..2025-04-03T09:00; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN=FROM..TO", help_heading = HEADING))]
    pub ignore: Vec<Ignore>,
    #[doc(hidden)]
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub held: reachcast_gauges::Held,
}

#[cfg(feature = "frontends")]
const HEADING: &str = "Reading files";

impl ReadOptions {
    /// The same choices for the [`gauges`](crate::gauges) crate.
    ///
    /// # Errors
    /// [`Error::Usage`] if the step is zero.
    pub fn settings(&self) -> Result<Settings, Error> {
        if self.step == Some(Span::ZERO) {
            return Err(Error::usage("step", "must be above zero, as in 1h"));
        }
        let mut settings = Settings::default();
        settings.zone.clone_from(&self.zone);
        settings.time_columns.clone_from(&self.time_columns);
        settings.time_format.clone_from(&self.time_format);
        settings.header_line = self.header_line;
        settings.date_order = self.date_order;
        settings.decimal = self.decimal;
        settings.unit = self.unit;
        settings.level_unit = self.level_unit;
        settings.rain_unit = self.rain_unit;
        settings.running_total = self.running_total;
        settings.quantity = self.quantity;
        settings.period = self.period;
        settings.missing.clone_from(&self.missing);
        settings.step = self.step;
        settings.held = self.held.clone();
        Ok(settings)
    }

    /// Reads a gauge file, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// As [`GaugeFile::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<GaugeFile, Error> {
        Ok(GaugeFile::open(path, &self.settings()?)?)
    }

    /// Puts series of one or more files on one regular axis, less the readings to `ignore`.
    ///
    /// # Errors
    /// As [`reachcast_gauges::join`], and [`Error::Usage`] if `ignore` names another series or no time.
    pub fn join(&self, series: &[Series]) -> Result<Table, Error> {
        let mut table = reachcast_gauges::join(series, &self.settings()?)?;
        let labels = |one: &Series| {
            [one.name(), one.bare_name(), one.id()]
                .map(str::to_owned)
                .into()
        };
        let labels: Vec<Vec<String>> = series.iter().map(labels).collect();
        for ignore in &self.ignore {
            let steps = ignore.steps(table.axis(), self.step.is_some())?;
            for at in ignore.among(&labels)? {
                let column = &mut table.columns_mut()[at];
                *column = blanked(column, &steps);
            }
        }
        Ok(table)
    }
}
