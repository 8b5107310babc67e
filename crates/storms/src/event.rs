//! The input and direct output of one storm or flood.

use std::sync::OnceLock;

use reachcast_kernels::GammaCascade;
use reachcast_models::Sampling;

use crate::deconvolve::{LONGEST_EVENT, deconvolve};
use crate::error::{Error, complete, positive, possible, same_length};
use crate::loss::Loss;
use crate::storm::{Storm, above_chord, bridge_gaps};

/// One storm's excess rain and direct runoff, or one flood's inflow and outflow above their base
/// flows: what an [`Estimator`](super::Estimator) works on.
#[derive(Clone, Debug)]
pub struct Event {
    /// In m³/s, like the output.
    input: Vec<f64>,
    output: Vec<f64>,
    step_hours: f64,
    /// Whether the input is steady over the step that ends at its row. If not, it varies linearly.
    blocks: bool,
    ordinates: OnceLock<Result<Vec<f64>, Error>>,
}

/// The volume of a series, and its centroid and variance in time.
struct Moments {
    volume: f64,
    mean: f64,
    variance: f64,
}

impl Moments {
    /// With rows as the unit of time.
    fn of(series: &[f64]) -> Self {
        let volume: f64 = series.iter().sum();
        let mean_of = |value: &dyn Fn(f64) -> f64| {
            let rows = series.iter().enumerate();
            rows.map(|(row, q)| q * value(row as f64)).sum::<f64>() / volume
        };
        let mean = mean_of(&|time| time);
        let variance = mean_of(&|time| (time - mean).powi(2));
        Self {
            volume,
            mean,
            variance,
        }
    }
}

impl Event {
    /// A storm with this `loss`.
    pub fn of_storm(storm: &Storm, loss: Loss) -> Self {
        let (catchment, mut input) = (storm.catchment(), storm.excess(loss));
        input.iter_mut().for_each(|x| *x *= catchment.flow_per_mm());
        Self {
            input,
            output: storm.direct_runoff().to_vec(),
            step_hours: catchment.step_hours(),
            blocks: true,
            ordinates: OnceLock::new(),
        }
    }

    /// A storm whose losses and base flow are already taken off.
    ///
    /// `excess[i]` falls evenly over the step that ends when `direct_runoff[i]` (m³/s) is read, and
    /// none falls after the last. It may be in any unit: it is scaled to the runoff's volume, so
    /// give the runoff to its end.
    ///
    /// # Errors
    /// [`Error::Lengths`] if the excess outlasts the runoff, [`Error::Sample`] for a negative or
    /// infinite value, [`Error::Gap`], [`Error::Value`] for the step, [`Error::NoRain`],
    /// [`Error::NoRise`], and [`Error::TooLong`] above 20,000 steps.
    ///
    /// # Examples
    /// ```
    /// use reachcast_storms::{Estimator, Event, GammaCascade};
    ///
    /// let truth = GammaCascade::new(3.0, 1.5)?;
    /// let runoff: Vec<f64> = (0..40).map(f64::from).map(|t| 80.0 * truth.share_between(t, t + 1.0)).collect();
    /// let found = Estimator::LeastSquares.estimate(&Event::of_excess(&[12.0], &runoff, 1.0)?)?;
    /// assert!((found.n() - 3.0).abs() < 1e-4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn of_excess(
        excess: &[f64],
        direct_runoff: &[f64],
        step_hours: f64,
    ) -> Result<Self, Error> {
        let (steps, limit) = (direct_runoff.len(), LONGEST_EVENT);
        if steps > limit {
            return Err(Error::TooLong { steps, limit });
        }
        let mut input = excess.to_vec();
        input.resize(steps.max(excess.len()), 0.0);
        same_length(&input, direct_runoff)?;
        for (series, values) in [("rain", excess), ("flow", direct_runoff)] {
            complete(series, values)?;
            possible(series, values, 0.0)?;
        }
        let volume =
            |values: &[f64]| Some(values.iter().sum::<f64>()).filter(|sum| sum.is_normal());
        let fallen = volume(excess).ok_or(Error::NoRain)?;
        let run_off = volume(direct_runoff).ok_or(Error::NoRise)?;
        input
            .iter_mut()
            .for_each(|depth| *depth = *depth / fallen * run_off);
        Ok(Self {
            input,
            output: direct_runoff.to_vec(),
            step_hours: positive("the step", step_hours)?,
            blocks: true,
            ordinates: OnceLock::new(),
        })
    }

    /// One whole flood of a reach, in m³/s.
    ///
    /// The base flow of each series is the straight line from its first value to its last, and the
    /// inflow is scaled to the outflow's volume. Gaps (NaN) in the outflow are bridged by straight
    /// lines. So the inflow must begin at its base flow; for rain, use [`Event::of_excess`].
    ///
    /// # Errors
    /// [`Error::Lengths`], [`Error::Sample`], [`Error::Value`] for the step, [`Error::Gap`] in the
    /// inflow, [`Error::NoRise`], and [`Error::TooLong`] above 20,000 steps.
    pub fn of_flood(
        inflow: &[f64],
        outflow: &[f64],
        step_hours: f64,
        sampling: Sampling,
    ) -> Result<Self, Error> {
        same_length(inflow, outflow)?;
        possible("inflow", inflow, f64::MIN)?;
        possible("flow", outflow, f64::MIN)?;
        complete("inflow", inflow)?;
        let (steps, limit) = (inflow.len(), LONGEST_EVENT);
        if steps > limit {
            return Err(Error::TooLong { steps, limit });
        }
        let output = above_chord(&bridge_gaps(outflow).ok_or(Error::NoRise)?);
        let mut input = above_chord(inflow);
        let gain = output.iter().sum::<f64>() / input.iter().sum::<f64>();
        if !gain.is_normal() {
            return Err(Error::NoRise);
        }
        input.iter_mut().for_each(|flow| *flow *= gain);
        let blocks = sampling == Sampling::Pulse;
        // A pulse starts at its row, so it ends at the next. The last value is zero.
        input.rotate_right(usize::from(blocks));
        Ok(Self {
            input,
            output,
            step_hours: positive("the step", step_hours)?,
            blocks,
            ordinates: OnceLock::new(),
        })
    }

    /// The excess rain or the inflow above base flow, in m³/s.
    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// The direct runoff or the outflow above base flow, in m³/s.
    pub fn output(&self) -> &[f64] {
        &self.output
    }

    /// The step, in hours.
    pub fn step_hours(&self) -> f64 {
        self.step_hours
    }

    /// The output (m³/s) that a `cascade`, with K in hours, makes of the input. It is exact at
    /// every row.
    pub fn simulate(&self, cascade: &GammaCascade) -> Vec<f64> {
        let (rows, step) = (self.input.len(), self.step_hours);
        // The share of a row's input that is still stored so many rows later.
        let stored = |lag: usize| {
            let time = lag as f64 * step;
            if self.blocks {
                return cascade.s_curve_complement(time + step);
            }
            (cascade.remaining_storage(time) - cascade.remaining_storage(time + step)) / step
        };
        let mut left = 1.0;
        let ordinates = (0..rows).map_while(|lag| {
            // What remains below this is lost in rounding.
            let before = Some(left).filter(|left| *left > 1e-17)?;
            left = stored(lag);
            Some(before - left)
        });
        let ordinates: Vec<f64> = ordinates.collect();
        let mut output = vec![0.0; rows];
        for (row, &input) in self.input.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            for (flow, ordinate) in output[row..].iter_mut().zip(&ordinates) {
                *flow += input * ordinate;
            }
        }
        output
    }

    /// The output's volume, the lag between the centroids (h) and the variance that the output has
    /// gained (h²): Nourani (2008), eq 5 and 6.
    pub(crate) fn moments(&self) -> Result<[f64; 3], Error> {
        let (input, output) = (Moments::of(&self.input), Moments::of(&self.output));
        if input.volume == 0.0 {
            return Err(Error::NoRain);
        }
        // A block is centred half a step before its row. It has a variance of its own, as has
        // the triangle of a linearly sampled value.
        let (early, own) = if self.blocks {
            (0.5, 1.0 / 12.0)
        } else {
            (0.0, 1.0 / 6.0)
        };
        let step = self.step_hours;
        Ok([
            output.volume * step,
            (output.mean - input.mean + early) * step,
            (output.variance - input.variance - own) * step * step,
        ])
    }

    /// The observed unit hydrograph as travel times (h), each at the middle of the time that its
    /// ordinate stands for, and the volumes that take them.
    pub(crate) fn travel_times(&self) -> Result<Vec<(f64, f64)>, Error> {
        let solve = || deconvolve(&self.input, &self.output);
        let ordinates = self.ordinates.get_or_init(solve).as_ref();
        let volume = self.input.iter().sum::<f64>() * self.step_hours;
        let place = |(lag, ordinate): (usize, &f64)| {
            let steps = match lag {
                _ if self.blocks => lag as f64 + 0.5,
                0 => 1.0 / 3.0,
                _ => lag as f64,
            };
            (steps * self.step_hours, ordinate * volume)
        };
        let ordinates = ordinates.map_err(Error::clone)?;
        Ok(ordinates.iter().enumerate().map(place).collect())
    }
}
