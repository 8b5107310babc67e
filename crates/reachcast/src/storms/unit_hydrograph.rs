//! The unit hydrograph of any duration.

use reachcast_gauges::{Axis, Column, Span, Table};

use super::{Analysis, GammaCascade};
use crate::Error;

/// The table ends when no more than this share of the runoff is still to come.
const TAIL: f64 = 1e-7;
const MOST_ROWS: usize = 1_000_000;

impl Analysis {
    /// The unit hydrograph of the joint least-squares fit, in m³/s per mm of excess rain that falls
    /// evenly from time 0 for `duration`, by default one step of the record.
    ///
    /// The column is `flow_m3s_per_mm`. Its step is the longest that divides the duration and is
    /// no longer than the record's, so that the rows hold exactly 1 mm.
    ///
    /// # Errors
    /// [`Error::Usage`] if the duration is zero, or would make more than a million rows.
    pub fn unit_hydrograph(&self, duration: Option<Span>) -> Result<Table, Error> {
        self.unit_response().table(duration)
    }

    #[doc(hidden)]
    pub fn unit_response(&self) -> UnitResponse {
        let steps = self.storms.iter().map(|storm| storm.step_hours);
        UnitResponse {
            n: self.cascade.n(),
            k_hours: self.cascade.k(),
            area_km2: self.area_km2,
            step_hours: steps.fold(f64::INFINITY, f64::min),
        }
    }
}

/// All of an analysis that its unit hydrographs need, so that Python can pickle it.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct UnitResponse {
    n: f64,
    k_hours: f64,
    area_km2: f64,
    step_hours: f64,
}

impl UnitResponse {
    /// See [`Analysis::unit_hydrograph`].
    pub fn table(&self, duration: Option<Span>) -> Result<Table, Error> {
        let cascade = GammaCascade::new(self.n, self.k_hours);
        let cascade = cascade.map_err(|cause| Error::data("the unit hydrograph", cause))?;
        let record_step = self.step_hours;
        let duration = duration.map_or(record_step, Span::hours);
        if duration == 0.0 {
            return Err(Error::usage("duration", "must be above zero, as in 2h"));
        }
        let step = duration / (duration / record_step - 1e-9).ceil().max(1.0);
        let over = |row: &usize| cascade.s_curve_complement(*row as f64 * step - duration) < TAIL;
        let reason =
            format!("makes more than {MOST_ROWS} rows; choose one nearer to the record's step");
        let last = (0..MOST_ROWS)
            .find(over)
            .ok_or(Error::usage("duration", reason))?;
        let flow = |row: usize| {
            let time = row as f64 * step;
            cascade.share_between(time - duration, time) * self.area_km2 / (3.6 * duration)
        };
        let mut table = Table::new(Axis::elapsed(step, last + 1)?);
        table.push(Column::new(
            "flow_m3s_per_mm",
            (0..=last).map(flow).collect(),
        ))?;
        Ok(table)
    }
}
