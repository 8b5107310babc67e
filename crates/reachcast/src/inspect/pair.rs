//! How the outflow of a reach follows its inflow.

use reachcast_metrics::travel_steps;
use serde::Serialize;

use crate::data::{Gauge, Reach};
use crate::text::four_digits;

/// An upstream and a downstream record, compared.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Pair {
    /// The number of times at which every gauge has a value.
    pub shared_steps: usize,
    /// The shift at which the changes of total inflow and of outflow correlate best, in hours;
    /// negative if the outflow moves first. None if no shift is convincing.
    pub travel_time_hours: Option<f64>,
    /// The correlation at that shift.
    pub correlation: Option<f64>,
    /// Water out over water in, at the shared times. None for levels.
    pub volume_ratio: Option<f64>,
    /// Whether the gauges look swapped.
    pub swapped: bool,
    /// The records on their one axis, to draw.
    #[serde(skip)]
    pub reach: Reach,
}

impl Pair {
    pub(super) fn of(reach: &Reach, warnings: &mut Vec<String>) -> Option<Self> {
        let upstream: Vec<_> = reach
            .drivers()
            .filter(|it| it.role().is_upstream())
            .collect();
        let outflow = reach.target().filter(|_| !upstream.is_empty())?.si();
        // Levels hold no volume, and only the shape of their changes counts.
        let is_on_flows = reach.outflow().is_some() && upstream.len() == reach.inflows().len();
        let weight = |gauge: &&Gauge| {
            if is_on_flows {
                1.0
            } else {
                1.0 / volatility(gauge.si())
            }
        };
        let weights: Vec<f64> = upstream.iter().map(weight).collect();
        let total = |at: usize| {
            upstream
                .iter()
                .zip(&weights)
                .map(|(it, weight)| weight * it.si()[at])
                .sum()
        };
        let inflow: Vec<f64> = (0..outflow.len()).map(total).collect();
        let shared = || (0..outflow.len()).filter(|at| !(inflow[*at] + outflow[*at]).is_nan());
        let volume = |flow: &[f64]| shared().map(|at| flow[at]).sum::<f64>();
        let volume_ratio = Some(volume(outflow) / volume(&inflow))
            .filter(|ratio| ratio.is_finite() && is_on_flows);
        let step_hours = reach.axis().step_hours();
        let period = shared().next().zip(shared().next_back());
        let lag = period.and_then(|(first, last)| {
            travel_steps(&inflow[first..=last], &outflow[first..=last], step_hours)
        });
        let travel_time_hours = lag.map(|(steps, _)| steps * step_hours);
        let loses_water = volume_ratio.is_some_and(|ratio| ratio < 0.9);
        // A lead of a small part of a step is within the error of the estimate.
        let swapped = lag.is_some_and(|(steps, _)| steps < if loses_water { 0.0 } else { -0.25 });
        let mut warn = |text: String| warnings.push(format!("{}: {text}", reach.name()));
        if let Some(hours) = travel_time_hours.filter(|_| swapped) {
            warn(format!(
                "inflow and outflow look swapped: the outflow moves {} h before the inflow",
                four_digits(-hours)
            ));
        }
        match volume_ratio {
            _ if period.is_none() => warn("inflow and outflow have no time in common".to_owned()),
            Some(ratio) if !(0.5..=2.0).contains(&ratio) && !swapped => warn(format!(
                "the outflow has {} times the volume of the inflow; check the units, the order of the gauges, and for a missing tributary",
                four_digits(ratio)
            )),
            _ => {}
        }
        Some(Self {
            shared_steps: shared().count(),
            travel_time_hours,
            correlation: lag.map(|(_, correlation)| correlation),
            volume_ratio,
            swapped,
            reach: reach.clone(),
        })
    }
}

/// The root of the sum of squared changes from step to step, or 1 for a series that has none.
fn volatility(values: &[f64]) -> f64 {
    let squares = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
    let sum: f64 = squares.filter(|square| square.is_finite()).sum();
    if sum > 0.0 { sum.sqrt() } else { 1.0 }
}
