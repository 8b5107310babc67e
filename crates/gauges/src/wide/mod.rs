//! Records of so many series that they are read a few rows at a time.

mod csv;

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Cause;
use crate::read::held::held_file;
use crate::{Axis, Error, FlowUnit, HeldColumns, HeldContent, HeldPart, Period, Place, Settings};

/// A time of the axis that has no record.
const ABSENT: u32 = u32::MAX;

/// Where the values of a [`Wide`] come from.
pub trait Records: Send + Sync {
    /// Fills `out` with a row for each of `records`, of a value for each of `columns`, which ascend.
    /// A missing value is NaN.
    fn read(&self, records: Range<usize>, columns: &[usize], out: &mut [f64]) -> Result<(), Error>;

    /// The fewest values that are worth a [`read`](Self::read).
    fn least_values(&self) -> usize {
        0
    }
}

/// Flows on one time axis, in one unit, that stay where they are until they are read.
#[derive(Clone)]
pub struct Wide {
    /// For messages.
    pub name: String,
    /// The time of each row.
    pub axis: Axis,
    /// The name of each series.
    pub ids: Vec<String>,
    /// What the source calls those names, if it is an array and not a table.
    pub id_name: Option<String>,
    /// Of all the series.
    pub unit: FlowUnit,
    /// Whether each value is the mean of the step that begins at its time.
    pub are_means: bool,
    /// Whether the values have no more digits than a 32-bit number.
    pub are_short: bool,
    /// What opening it had to assume.
    pub warnings: Vec<String>,
    /// For each time, its record.
    places: Vec<u32>,
    records: Arc<dyn Records>,
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Wide");
        fields.field("name", &self.name).finish_non_exhaustive()
    }
}

impl Wide {
    /// The flows in `paths`, if those are NetCDF files of many stations or one large, plain CSV file.
    /// Of several flows in a file it takes the lateral inflow if `lateral`, and else the discharge.
    pub fn open(
        paths: &[PathBuf],
        lateral: bool,
        settings: &Settings,
    ) -> Result<Option<Self>, Error> {
        if settings.step.is_some() || paths.iter().any(|path| settings.held.contains_key(path)) {
            return Ok(None);
        }
        match (crate::netcdf::wide(paths, lateral, settings)?, paths) {
            (None, [path]) => Ok(csv::wide(path, settings)),
            (found, _) => Ok(found),
        }
    }

    /// Whether `path` is a NetCDF file of many stations, or a folder of nothing but such.
    pub fn has_stations(path: &std::path::Path) -> bool {
        crate::netcdf::has_stations(path)
    }

    /// `records` at the `times` of some columns in memory, which may be in any order and leave rows out.
    pub fn new(
        name: &str,
        mut times: HeldColumns,
        ids: Vec<String>,
        records: Arc<dyn Records>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let numbers = (0..times.microseconds.len()).map(|record| record as f64);
        times.columns = vec![("record".to_owned(), numbers.collect())];
        Self::numbered(name, HeldContent::Columns(times), ids, records, settings)
    }

    /// `times` has one series, of the number of each record. So they follow the rules of any file.
    fn numbered(
        name: &str,
        times: HeldContent,
        ids: Vec<String>,
        records: Arc<dyn Records>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let plain = Settings {
            zone: settings.zone.clone(),
            date_order: settings.date_order,
            fallback_step: settings.fallback_step,
            ..Settings::default()
        };
        let part = HeldPart {
            content: times,
            name: None,
        };
        let file = held_file(name, &[part], &plain)?;
        let (axis, columns, warnings) = crate::join(file.series(), &plain)?.into_parts();
        let [numbers] = &columns[..] else {
            return Err(
                Place::file(name).refuse(Cause::Time, "its first column is not the whole time")
            );
        };
        let place = |number: &f64| {
            if number.is_nan() {
                ABSENT
            } else {
                *number as u32
            }
        };
        Ok(Self {
            name: name.to_owned(),
            axis,
            ids,
            id_name: None,
            unit: settings.unit.unwrap_or_default(),
            are_means: false,
            are_short: false,
            warnings,
            places: numbers.values().iter().map(place).collect(),
            records,
        })
    }

    /// The error of [`Records`] that are not a file's.
    pub fn unreadable(name: &str, cause: impl fmt::Display) -> Error {
        Place::file(name).refuse(Cause::Value, cause.to_string())
    }

    /// Says what time each value stands for. Means are then stamped at the start of their step.
    pub fn with_period(mut self, period: Period) -> Result<Self, Error> {
        self.are_means = period != Period::Instant;
        if period == Period::Ending {
            self.axis = self.axis.window(-1, self.axis.len())?;
        }
        Ok(self)
    }

    /// The fewest rows that are worth reading of so many columns.
    pub fn least_rows(&self, width: usize) -> usize {
        (self.records.least_values() / width.max(1)).max(1)
    }

    /// Replaces `out` by those `rows` of the axis, each with a value for each of `columns`, which
    /// ascend. A missing value is NaN.
    pub fn read(
        &self,
        rows: Range<usize>,
        columns: &[usize],
        out: &mut Vec<f64>,
    ) -> Result<(), Error> {
        out.resize(rows.len() * columns.len(), 0.0);
        let follows = |a: &u32, b: &u32| a.saturating_add(1) == *b;
        let mut rest = &mut out[..];
        for run in self.places[rows].chunk_by(follows) {
            let own;
            (own, rest) = rest.split_at_mut(run.len() * columns.len());
            match run[0] as usize {
                _ if run[0] == ABSENT || columns.is_empty() => own.fill(f64::NAN),
                first => self.records.read(first..first + run.len(), columns, own)?,
            }
        }
        Ok(())
    }
}
