//! One gauge's record from two files.

use std::sync::Arc;

use super::Rows;
use crate::error::Cause;
use crate::{Error, Quantity, Series, join};

impl Series {
    /// One record from this series and another of the same gauge, such as an archive and a feed.
    ///
    /// Where both have a value, that of the series whose values end later counts; if they end
    /// together, that of `other`. The result has this series' name and unit, and the longer step.
    /// A series that has not been [taken](Self::taken_as) is taken as what either says it is, or else
    /// as a flow.
    ///
    /// # Errors
    /// [`Cause::Unit`] if they are of different quantities, and those of [`join`].
    ///
    /// # Examples
    /// ```
    /// use reachcast_gauges::{GaugeFile, Settings, join};
    ///
    /// let settings = Settings::default();
    /// let flow = |text: &str| GaugeFile::from_bytes("a", text.into(), &settings)?.discharge()?.flow();
    /// let archive = flow("time_h,q (m3/s)\n0,1\n1,2\n2,3\n")?;
    /// let feed = flow("time_h,q (l/s)\n2,3500\n3,4000\n")?;
    /// let table = join(&[archive.updated_with(&feed)?], &settings)?;
    /// assert_eq!(table.columns()[0].values(), [1.0, 2.0, 3.5, 4.0]);
    /// # Ok::<(), reachcast_gauges::Error>(())
    /// ```
    pub fn updated_with(&self, other: &Self) -> Result<Self, Error> {
        let said = [self.quantity(), other.quantity()];
        let quantity = said.into_iter().find(|said| *said != Quantity::Unknown);
        let quantity = quantity.unwrap_or(Quantity::Flow);
        let (mut own, mut other) = (self.taken_as(quantity)?, other.taken_as(quantity)?);
        if own.is_blank() && !other.is_blank() {
            (other.name, other.header) = (own.name.clone(), own.name.clone());
            std::mem::swap(&mut own, &mut other);
        }
        if other.is_blank() {
            own.warnings.extend(other.rows.warnings.iter().cloned());
            return Ok(own);
        }
        own.check_alike(&other)?;
        if let Some((_, unit)) = own.taken {
            other.convert(unit);
        }
        let older_first = match own.last_time() > other.last_time() {
            true => [other.clone(), own.clone()],
            false => [own.clone(), other.clone()],
        };
        let (axis, columns, warnings) = join(&older_first, &own.given)?.into_parts();
        let pairs = columns[0].values().iter().zip(columns[1].values());
        let newest = |(old, new): (&f64, &f64)| if new.is_nan() { *old } else { *new };
        own.values = Arc::new(pairs.map(newest).collect());
        let frame = axis.frame().clone();
        own.period = Some(columns[0].period()).filter(|_| !frame.has_dates_only());
        own.rows = Arc::new(Rows {
            file: format!("{} + {}", own.file(), other.file()),
            header: axis.header().to_owned(),
            frame,
            times: (0..axis.len() as i64).map(|row| axis.time(row)).collect(),
            lines: Vec::new(),
            step: Some(axis.step().microseconds()),
            warnings,
        });
        (own.header_place, own.warnings) = (None, Vec::new());
        Ok(own)
    }

    fn last_time(&self) -> Option<i64> {
        let row = self.values.iter().rposition(|value| !value.is_nan())?;
        Some(self.rows.times[row])
    }

    /// Refuses or reports what suggests that two files are not one record.
    fn check_alike(&mut self, other: &Self) -> Result<(), Error> {
        let file = other.file();
        if let (Some(own), Some(theirs)) = (self.station(), other.station())
            && !own.contains(theirs)
            && !theirs.contains(own)
        {
            self.warn(&format!(
                "station `{own}` is continued by `{theirs}` of {file}"
            ));
        }
        if let (Some(own), Some(theirs)) = (self.unit(), other.unit())
            && own != theirs
            && !(self.is_unit_stated() && other.is_unit_stated())
        {
            let reason = format!(
                "it is in {own} and continued in {theirs} by {file}, but only one of them states its unit; give the other's with --unit or --level-unit"
            );
            return Err(self.place().refuse(Cause::Unit, reason));
        }
        Ok(())
    }
}
