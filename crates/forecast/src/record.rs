//! The readings of a reach, and forecasts of its inflows that come from outside.

use std::ops::Range;

use crate::error::expect_length;
use crate::{Error, Forecast};

/// Readings in m³/s at one step, with NaN for a missing one.
///
/// ```
/// let record = reachcast_forecast::Record::new(&[&[5.0, 7.0]], &[4.0, f64::NAN])?;
/// assert_eq!(record.rows(1..9).len(), 1);
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Record<'a> {
    /// The inflows, then the outflow.
    pub(crate) gauges: Vec<&'a [f64]>,
    outlooks: Vec<Option<&'a Outlooks>>,
    /// The row of the outlooks at which the readings start.
    first: usize,
}

impl<'a> Record<'a> {
    /// The readings of the upstream gauges, in the order of the model's branches, and downstream.
    ///
    /// # Errors
    /// [`Error::Length`] if there is no inflow or the series differ in length.
    pub fn new(inflows: &[&'a [f64]], outflow: &'a [f64]) -> Result<Self, Error> {
        expect_length("the list of inflows", inflows.len().max(1), inflows.len())?;
        for inflow in inflows {
            expect_length("an inflow", outflow.len(), inflow.len())?;
        }
        Ok(Self {
            gauges: [inflows, &[outflow]].concat(),
            outlooks: vec![None; inflows.len()],
            first: 0,
        })
    }

    /// Takes the future of one inflow from the forecasts for its own gauge, one for each row. They
    /// also bridge its gaps. A forecaster should be fitted and run with the same inflows so treated.
    ///
    /// # Errors
    /// [`Error::Length`] if there is no such inflow, or a row has no forecast.
    pub fn with_outlooks(mut self, inflow: usize, outlooks: &'a Outlooks) -> Result<Self, Error> {
        let (inflows, rows) = (self.outlooks.len(), outlooks.len());
        expect_length("the list of inflows", inflows.max(inflow + 1), inflows)?;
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
            gauges: self.gauges.iter().map(|all| &all[start..end]).collect(),
            outlooks: self.outlooks.clone(),
            first: self.first + start,
        }
    }

    /// The downstream readings.
    pub fn outflow(&self) -> &'a [f64] {
        self.gauges[self.outlooks.len()]
    }

    pub(crate) fn inflows(&self) -> &[&'a [f64]] {
        &self.gauges[..self.outlooks.len()]
    }

    /// The same outlooks with other readings.
    pub(crate) fn with_readings(&self, gauges: &'a [Vec<f64>]) -> Self {
        let gauges = gauges.iter().map(Vec::as_slice).collect();
        Self {
            gauges,
            ..self.clone()
        }
    }

    pub(crate) fn outlook(&self, inflow: usize, row: usize) -> Option<&'a Outlook> {
        self.outlooks[inflow].map(|outlooks| &outlooks.0[self.first + row])
    }
}

/// What is expected of a gauge at one time. Index 0 is that time, and the leads follow.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Outlook {
    pub flow: Vec<f64>,
    pub spread: Vec<f64>,
}

/// The forecasts for a gauge, one for each row of a record, for the reach below it to use.
#[derive(Clone, Debug, Default)]
pub struct Outlooks(Vec<Outlook>);

impl Outlooks {
    /// Adds the forecast of the next row.
    pub fn push(&mut self, forecast: &Forecast) {
        self.0.push(forecast.outlook());
    }

    /// Replaces the forecast of the last row, such as by one that knows its inflow.
    pub fn revise(&mut self, forecast: &Forecast) {
        self.0.pop();
        self.push(forecast);
    }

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
        let (flow, spread) = (flow.to_vec(), spread.to_vec());
        self.0.push(Outlook { flow, spread });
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
