//! The readings of a target and its drivers, and forecasts of those drivers that come from outside.

use std::ops::Range;

use crate::error::{Error, expect_length};
use crate::signal::identity::{Quantity, Role, Signal};

/// Readings at one step, with NaN for a missing one: those of a target, and of any number of drivers.
///
/// Wherever series are listed, the drivers come in their order and the target last.
///
/// ```
/// use reachcast_forecast::{Quantity, Record, Role, Signal};
///
/// let reach = Record::new(&[&[5.0, 7.0]], &[4.0, f64::NAN])?;
/// assert_eq!(reach.rows(1..9).len(), 1);
///
/// let headwater = Record::of(Signal::new("bridge", Quantity::Level, Role::Target), &[0.4, 0.9])?
///     .with_driver(Signal::new("rain", Quantity::Rain, Role::Forcing), &[12.0, 3.0])?;
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Record<'a> {
    pub(crate) signals: Vec<Signal>,
    pub(crate) series: Vec<&'a [f64]>,
    outlooks: Vec<Option<&'a Outlooks>>,
    /// The rows that were cut off before the first.
    first: usize,
    /// The time of the first row before any was cut off.
    start_seconds: Option<f64>,
}

impl<'a> Record<'a> {
    /// The flows of the upstream gauges, in the order of the model's branches, and downstream.
    ///
    /// # Errors
    /// [`Error::Length`] if there is no inflow or the series differ in length.
    pub fn new(inflows: &[&'a [f64]], outflow: &'a [f64]) -> Result<Self, Error> {
        expect_length("the list of inflows", inflows.len().max(1), inflows.len())?;
        let target = Self::of(
            Signal::new("outflow", Quantity::Flow, Role::Target),
            outflow,
        );
        inflows.iter().try_fold(target?, |record, inflow| {
            record.with_driver(Signal::new("", Quantity::Flow, Role::Routed), inflow)
        })
    }

    /// The readings of a target, with no driver yet.
    ///
    /// # Errors
    /// [`Error::Signal`] unless it is a flow or a level in the role of the target.
    pub fn of(target: Signal, values: &'a [f64]) -> Result<Self, Error> {
        if target.role != Role::Target || !target.is_sound() {
            return Err(Error::signal(
                &target.name,
                "the target must be a flow or a level",
            ));
        }
        Ok(Self {
            signals: vec![target],
            series: vec![values],
            outlooks: Vec::new(),
            first: 0,
            start_seconds: None,
        })
    }

    /// Adds a driver. Those that are routed come first, in the order of the model's branches.
    ///
    /// # Errors
    /// [`Error::Length`] if its length is not the target's, and [`Error::Signal`] if its quantity
    /// cannot play its role, or it is routed and comes after one that is not.
    pub fn with_driver(mut self, driver: Signal, values: &'a [f64]) -> Result<Self, Error> {
        let (drivers, is_routed) = (self.outlooks.len(), driver.role == Role::Routed);
        let what = if is_routed { "an inflow" } else { "a driver" };
        expect_length(what, self.len(), values.len())?;
        if driver.role == Role::Target || !driver.is_sound() {
            return Err(Error::signal(
                &driver.name,
                "its quantity cannot play that role",
            ));
        }
        let is_flow = self.signals[drivers].quantity == Quantity::Flow;
        if is_routed && (self.inflows().len() < drivers || !is_flow) {
            let reason = "routed flows come first, and only to a target that is a flow";
            return Err(Error::signal(&driver.name, reason));
        }
        self.signals.insert(drivers, driver);
        self.series.insert(drivers, values);
        self.outlooks.push(None);
        Ok(self)
    }

    /// Gives the time of the first row, in seconds since 1970, for the season and the tides. Without
    /// it a record goes on where its state ended, and a new state begins where the fit did.
    #[must_use]
    pub fn starting_at(self, unix_seconds: f64) -> Self {
        let start_seconds = Some(unix_seconds).filter(|it| it.is_finite());
        Self {
            start_seconds,
            ..self
        }
    }

    /// Takes the future of one driver from the forecasts for its own gauge, one for each row. They
    /// also bridge its gaps. A forecaster should be fitted and run with the same drivers so treated.
    ///
    /// # Errors
    /// [`Error::Length`] if there is no such driver, or a row has no forecast.
    pub fn with_outlooks(mut self, inflow: usize, outlooks: &'a Outlooks) -> Result<Self, Error> {
        let (drivers, rows) = (self.outlooks.len(), outlooks.len());
        let needed = drivers.max(inflow.saturating_add(1));
        expect_length("the list of inflows", needed, drivers)?;
        expect_length("the outlooks", rows.max(self.first + self.len()), rows)?;
        self.outlooks[inflow] = Some(outlooks);
        Ok(self)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.outflow().len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows in `range`, as far as the record has them.
    #[must_use]
    pub fn rows(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.len());
        let start = range.start.min(end);
        Self {
            series: self.series.iter().map(|all| &all[start..end]).collect(),
            first: self.first + start,
            ..self.clone()
        }
    }

    /// The readings of the target.
    pub fn outflow(&self) -> &'a [f64] {
        self.series[self.outlooks.len()]
    }

    pub(crate) fn drivers(&self) -> &[&'a [f64]] {
        &self.series[..self.outlooks.len()]
    }

    /// The drivers that are routed.
    pub(crate) fn inflows(&self) -> &[&'a [f64]] {
        let routed = self.signals.iter().filter(|it| it.role == Role::Routed);
        &self.series[..routed.count()]
    }

    /// The same record with other readings.
    pub(crate) fn with_readings(&self, series: &'a [Vec<f64>]) -> Self {
        let series = series.iter().map(Vec::as_slice).collect();
        Self {
            series,
            ..self.clone()
        }
    }

    /// How many rows before the first a time was given, and that time.
    pub(crate) fn origin(&self) -> Option<(usize, f64)> {
        Some((self.first, self.start_seconds?))
    }

    /// The time of a row, if the record was given one.
    pub(crate) fn seconds(&self, row: usize, step_hours: f64) -> Option<f64> {
        Some(self.start_seconds? + (self.first + row) as f64 * step_hours * 3600.0)
    }

    pub(crate) fn outlook(&self, driver: usize, row: usize) -> Option<&'a Outlook> {
        self.outlooks[driver].map(|outlooks| &outlooks.0[self.first + row])
    }
}

/// What is expected of a gauge at one time. Index 0 is that time, and the leads follow.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outlook {
    pub flow: Vec<f64>,
    pub spread: Vec<f64>,
    /// Whether it rests on bridged, doubted or stale readings.
    pub is_degraded: bool,
    /// The steps since its gauge, or those that bring most of its water, were read, if that is known.
    pub unread_steps: Option<usize>,
}

/// The forecasts for a gauge, one for each row of a record, for the reach below it to use.
#[derive(Clone, Debug, Default)]
pub struct Outlooks(pub(crate) Vec<Outlook>);

impl Outlooks {
    /// Adds a forecast from another source: the `flow` at the issue time and after each step, and
    /// the standard deviation of its error, in m³/s.
    ///
    /// # Errors
    /// [`Error::Length`] if the two differ in length or are empty, and [`Error::Setting`] for a
    /// value that is not finite or a negative spread.
    pub fn push_flows(&mut self, flow: &[f64], spread: &[f64]) -> Result<(), Error> {
        expect_length("the flows", flow.len().max(1), flow.len())?;
        expect_length("the spread", flow.len(), spread.len())?;
        let unfit = flow.iter().chain(spread).find(|value| !value.is_finite());
        if let Some(&value) = unfit.or(spread.iter().find(|spread| **spread < 0.0)) {
            return Err(Error::setting(
                "outlook",
                value,
                "finite, with no spread below zero",
            ));
        }
        self.0.push(Outlook {
            flow: flow.to_vec(),
            spread: spread.to_vec(),
            is_degraded: false,
            unread_steps: None,
        });
        Ok(())
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
