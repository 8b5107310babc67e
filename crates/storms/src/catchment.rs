//! What must be known of a catchment beside its record.

use crate::error::{Error, not_negative, positive};

/// A catchment's area, and the step of its record.
///
/// # Examples
/// ```
/// let catchment = reachcast_storms::Catchment::new(36.0, 1.0)?;
/// assert_eq!(catchment.flow_per_mm(), 10.0); // 1 mm an hour on 36 km² is 10 m³/s.
/// # Ok::<(), reachcast_storms::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Catchment {
    area_km2: f64,
    step_hours: f64,
    pub(crate) base_flow: Option<f64>,
}

impl Catchment {
    /// A catchment whose base flow is separated by constant slope.
    ///
    /// # Errors
    /// [`Error::Value`] unless both are finite and above zero.
    pub fn new(area_km2: f64, step_hours: f64) -> Result<Self, Error> {
        Ok(Self {
            area_km2: positive("the area", area_km2)?,
            step_hours: positive("the step", step_hours)?,
            base_flow: None,
        })
    }

    /// The same with a known, steady base flow (m³/s): 0 for a record of direct runoff.
    ///
    /// # Errors
    /// [`Error::Value`] unless it is finite and not negative.
    pub fn with_base_flow(self, flow: f64) -> Result<Self, Error> {
        let base_flow = Some(not_negative("the base flow", flow)?);
        Ok(Self { base_flow, ..self })
    }

    /// The area, in km².
    pub fn area_km2(&self) -> f64 {
        self.area_km2
    }

    /// The step of the record, in hours.
    pub fn step_hours(&self) -> f64 {
        self.step_hours
    }

    /// The flow (m³/s) that carries 1 mm off the catchment in one step.
    pub fn flow_per_mm(&self) -> f64 {
        self.area_km2 / (3.6 * self.step_hours)
    }

    /// The longest that direct runoff lasts after its peak, in hours: 0.83·A^0.2 days.
    pub fn recession_hours(&self) -> f64 {
        24.0 * 0.83 * self.area_km2.powf(0.2)
    }

    /// The same in whole steps, at least one.
    pub(crate) fn recession_steps(&self) -> usize {
        // The upper bound keeps sums of row numbers from overflowing.
        (self.recession_hours() / self.step_hours)
            .round()
            .clamp(1.0, 1e9) as usize
    }
}
