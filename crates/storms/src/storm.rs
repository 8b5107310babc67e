//! One storm, with its base flow separated.

use std::ops::RangeInclusive;

use crate::catchment::Catchment;
use crate::deconvolve::deconvolve;
use crate::error::{Error, complete, possible, same_length};
use crate::loss::{Loss, LossRule};

/// Runoff is over when flow is back within this share of the rise. At 1 %, moments are a tenth out.
const BACK_AT_BASE: f64 = 1e-3;
/// Flow that climbs again by this share of the rise belongs to the next storm.
const NEW_RISE: f64 = 0.05;
/// A storm cut short above this share of its rise has too little recession to be of use.
const UNFINISHED: f64 = 0.5;
/// Flow may drift by this share of the rise, without rain, before the storm starts.
pub(crate) const DRIFT: f64 = 0.1;
/// Runoff may exceed rain by this share, which is the rounding of a table without losses.
const ROUNDING: f64 = 1e-3;

/// What ended a storm's direct runoff.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ending {
    /// Flow came back to within 0.1 % of the rise.
    BackAtBase,
    /// [`Catchment::recession_hours`] passed after the peak.
    TimeLimit,
    /// The next storm began sooner than either.
    NextStorm,
    /// The record ended sooner than either.
    EndOfRecord,
}

/// The rows at which a storm's flow starts to rise, peaks and ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub rise: usize,
    pub peak: usize,
    pub end: usize,
    pub ending: Ending,
}

impl Outline {
    /// Follows the recession from `peak`. `at_last_row` says why `flow` goes no further.
    pub fn trace(
        rain: &[f64],
        flow: &[f64],
        (rise, peak): (usize, usize),
        at_last_row: Ending,
        catchment: &Catchment,
    ) -> Self {
        let base = catchment.base_flow.unwrap_or(flow[rise]);
        let height = flow[peak] - base;
        let limit = peak + catchment.recession_steps();
        let last = limit.min(flow.len() - 1);
        let back = (peak..=last).find(|&row| flow[row] - base <= BACK_AT_BASE * height);
        let trough = lowest(flow, peak..=last);
        let (end, ending) = match back {
            Some(row) => (row, Ending::BackAtBase),
            None if flow[last] - flow[trough] > NEW_RISE * height => (trough, Ending::NextStorm),
            None if last == limit => (last, Ending::TimeLimit),
            None => (last, at_last_row),
        };
        // Heavy rain that the river has had no time to answer is the next storm's. The φ-index
        // would take it for the cause of this one.
        let heavy = rain[rise..=peak].iter().copied().fold(0.0, f64::max) / 2.0;
        let answer = (peak - rise).min(catchment.recession_steps()).div_ceil(4);
        let unanswered = (peak + 1..=end).rev().take(answer);
        let late = unanswered
            .filter(|&row| rain[row] > heavy && heavy > 0.0)
            .min();
        let (end, ending) = match (late, ending) {
            (Some(row), Ending::NextStorm | Ending::TimeLimit) => (row - 1, Ending::NextStorm),
            _ => (end, ending),
        };
        Self {
            rise,
            peak,
            end,
            ending,
        }
    }
}

/// The last of the `rows` with the lowest flow.
pub(crate) fn lowest(flow: &[f64], rows: RangeInclusive<usize>) -> usize {
    let first = *rows.start();
    let by_flow = |a: &usize, b: &usize| flow[*a].total_cmp(&flow[*b]);
    rows.rev().min_by(by_flow).unwrap_or(first)
}

/// Moves the start of a rise forward over dry steps, as noise or drift may have put it early.
pub(crate) fn last_dry_row(rain: &[f64], flow: &[f64], trough: usize, peak: usize) -> usize {
    let dry = (trough..peak).find(|&row| rain[row + 1] != 0.0);
    let drifted = |row: &usize| flow[*row] - flow[trough] <= DRIFT * (flow[peak] - flow[trough]);
    dry.filter(drifted).unwrap_or(trough)
}

/// A storm's rain and flow, split into base flow and direct runoff.
///
/// Rain is the depth (mm) in the step that ends at its row, and flow (m³/s) is read at the row.
/// Base flow is a straight line from where flow starts to rise to where runoff ends.
///
/// # Examples
/// ```
/// use reachcast_storms::{Catchment, Error, LossRule, Storm};
/// let catchment = Catchment::new(3.6, 1.0)?; // 1 m³/s for an hour is 1 mm.
/// let flow = [1.0, 3.0, 4.0, 2.0, 1.0];
/// let storm = Storm::new(&[0.0, 10.0, 0.0, 0.0, 0.0], &flow, &catchment)?;
/// assert_eq!(storm.runoff_mm(), 6.0);
/// assert_eq!(storm.loss(LossRule::Phi).value(), 4.0);
/// assert_eq!(Storm::new(&[0.0; 5], &flow, &catchment).unwrap_err(), Error::NoRain);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Storm {
    catchment: Catchment,
    rain: Vec<f64>,
    flow: Vec<f64>,
    runoff: Vec<f64>,
    start: usize,
    peak: usize,
    ending: Ending,
}

impl Storm {
    /// The storm with the highest rise in these series. It keeps their [`rows`](Self::rows) up to
    /// the end of runoff, from at most half of [`Catchment::recession_hours`] before the rise.
    ///
    /// # Errors
    /// [`Error::Lengths`] and [`Error::Sample`] for unsound series; [`Error::Gap`],
    /// [`Error::NoRise`], [`Error::NoRain`], [`Error::MoreRunoffThanRain`] and
    /// [`Error::Unfinished`] for a storm that cannot be analysed.
    pub fn new(rain_mm: &[f64], flow: &[f64], catchment: &Catchment) -> Result<Self, Error> {
        check_record(rain_mm, flow)?;
        let bridged = bridge_gaps(flow).ok_or(Error::NoRise)?;
        // Flow may start higher than this storm takes it, on the recession of the last.
        let mut least = f64::INFINITY;
        let heights = bridged.iter().map(|&flow| {
            least = least.min(flow);
            flow - catchment.base_flow.unwrap_or(least)
        });
        let highest = heights.enumerate().min_by(|a, b| b.1.total_cmp(&a.1));
        let (peak, _) = highest.filter(|top| top.1 > 0.0).ok_or(Error::NoRise)?;
        let mut rise = lowest(&bridged, 0..=peak);
        if rain_mm[..=rise].iter().all(|&depth| depth == 0.0) {
            rise = last_dry_row(rain_mm, &bridged, rise, peak);
        }
        let outline = Outline::trace(
            rain_mm,
            &bridged,
            (rise, peak),
            Ending::EndOfRecord,
            catchment,
        );
        let start = rise.saturating_sub(catchment.recession_steps().div_ceil(2));
        Self::cut(rain_mm, flow, start, outline, catchment)
    }

    /// Separates the rows from `start` to the end of `outline`.
    pub(crate) fn cut(
        rain: &[f64],
        flow: &[f64],
        start: usize,
        outline: Outline,
        catchment: &Catchment,
    ) -> Result<Self, Error> {
        let (rain, flow) = (&rain[start..=outline.end], &flow[start..=outline.end]);
        complete("rain", rain)?;
        complete("flow", flow)?;
        let (rise, peak) = (outline.rise - start, outline.peak - start);
        if rain[..=peak].iter().all(|&depth| depth == 0.0) {
            return Err(Error::NoRain);
        }
        let base = catchment.base_flow.unwrap_or(flow[rise]);
        let left = (flow[flow.len() - 1] - base) / (flow[peak] - base);
        let cause = match outline.ending {
            Ending::NextStorm => Some("the next storm begins"),
            Ending::EndOfRecord => Some("the record ends"),
            Ending::BackAtBase | Ending::TimeLimit => None,
        };
        if let Some(cause) = cause.filter(|_| left > UNFINISHED) {
            let percent = 100.0 * left;
            return Err(Error::Unfinished { cause, percent });
        }
        let runoff = match catchment.base_flow {
            Some(base) => flow.iter().map(|flow| (flow - base).max(0.0)).collect(),
            None => [vec![0.0; rise], above_chord(&flow[rise..])].concat(),
        };
        let storm = Self {
            catchment: *catchment,
            rain: rain.to_vec(),
            flow: flow.to_vec(),
            runoff,
            start,
            peak: outline.peak,
            ending: outline.ending,
        };
        let (runoff_mm, rain_mm) = (storm.runoff_mm(), storm.rain_mm());
        if runoff_mm > (1.0 + ROUNDING) * rain_mm {
            return Err(Error::MoreRunoffThanRain { runoff_mm, rain_mm });
        }
        // Runoff that rounding would lose beside the rain leaves no excess to work with.
        (runoff_mm > 1e-12 * rain_mm)
            .then_some(storm)
            .ok_or(Error::NoRise)
    }

    /// The catchment on which it fell.
    pub fn catchment(&self) -> &Catchment {
        &self.catchment
    }

    /// Rain in the step that ends at each row, in mm.
    pub fn rain(&self) -> &[f64] {
        &self.rain
    }

    /// Measured flow at each row, in m³/s.
    pub fn flow(&self) -> &[f64] {
        &self.flow
    }

    /// Flow above the base flow at each row, in m³/s.
    pub fn direct_runoff(&self) -> &[f64] {
        &self.runoff
    }

    /// Its rows in the series from which it was taken.
    pub fn rows(&self) -> RangeInclusive<usize> {
        self.start..=self.start + self.flow.len() - 1
    }

    /// The row of its peak in the series from which it was taken.
    pub fn peak_row(&self) -> usize {
        self.peak
    }

    /// What ended its runoff.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// All its rain, in mm.
    pub fn rain_mm(&self) -> f64 {
        self.rain.iter().sum()
    }

    /// All its direct runoff, in mm over the catchment.
    pub fn runoff_mm(&self) -> f64 {
        self.runoff.iter().sum::<f64>() / self.catchment.flow_per_mm()
    }

    /// Its own loss: the one that leaves as much excess rain as there was runoff.
    pub fn loss(&self, rule: LossRule) -> Loss {
        Loss::of(rule, std::slice::from_ref(self))
    }

    /// Excess rain in the step that ends at each row, in mm.
    pub fn excess(&self, loss: Loss) -> Vec<f64> {
        loss.excess(&self.rain, self.catchment.step_hours())
    }

    /// The observed unit hydrograph by [`deconvolve`], in m³/s per mm, for rain that lasts one
    /// step. The first ordinate is one step after that rain begins.
    ///
    /// # Errors
    /// [`Error::TooLong`].
    pub fn unit_hydrograph(&self, rule: LossRule) -> Result<Vec<f64>, Error> {
        deconvolve(&self.excess(self.loss(rule)), &self.runoff)
    }
}

pub(crate) fn check_record(rain: &[f64], flow: &[f64]) -> Result<(), Error> {
    same_length(rain, flow)?;
    possible("rain", rain, 0.0)?;
    possible("flow", flow, f64::MIN)
}

/// The part of `flow` above the straight line from its first value to its last.
pub(crate) fn above_chord(flow: &[f64]) -> Vec<f64> {
    let (Some(first), Some(last)) = (flow.first(), flow.last()) else {
        return Vec::new();
    };
    let span = (flow.len() - 1).max(1) as f64;
    let above = |(row, flow): (usize, &f64)| flow - first - (last - first) * (row as f64 / span);
    let rows = flow.iter().enumerate();
    rows.map(|row| above(row).max(0.0)).collect()
}

/// `values` with straight lines across gaps and level ends, unless all are missing.
pub(crate) fn bridge_gaps(values: &[f64]) -> Option<Vec<f64>> {
    let mut last = values.iter().position(|value| !value.is_nan())?;
    let mut bridged = vec![values[last]; last + 1];
    for (row, &value) in values.iter().enumerate().skip(last + 1) {
        if !value.is_nan() {
            let slope = (value - values[last]) / (row - last) as f64;
            bridged.extend(
                (0..row - last)
                    .rev()
                    .map(|back| value - slope * back as f64),
            );
            last = row;
        }
    }
    bridged.resize(values.len(), values[last]);
    Some(bridged)
}
