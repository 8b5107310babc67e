//! Gaps and doubted readings, as stretches of a series.

use std::fmt;
use std::ops::Range;

use reachcast_forecast::{self as screening, Fault};
use reachcast_gauges::Axis;
use serde::Serialize;

use crate::text::four_digits;

/// How many stretches of a kind are listed.
const LISTED: usize = 10;

/// The stretches of one kind in a series.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// How many there are.
    pub count: usize,
    /// The steps that they cover together.
    pub steps: usize,
    /// Up to ten: the longest, or of spikes the largest, first.
    pub worst: Vec<Stretch>,
}

/// Steps in a row that have something in common.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The first time.
    pub from: String,
    /// The last time.
    pub to: String,
    /// The number of steps.
    pub steps: usize,
    /// The first value; none in a gap.
    pub value: Option<f64>,
    /// The index of the first time on the axis.
    #[serde(skip)]
    pub index: usize,
}

impl fmt::Display for Stretch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(value) = self.value {
            write!(f, "of {} ", four_digits(value))?;
        }
        match self.steps {
            1 => write!(f, "at {}", self.from),
            steps => write!(f, "from {} to {} ({steps} steps)", self.from, self.to),
        }
    }
}

/// `found` gives each stretch with its weight.
fn finding(
    axis: &Axis,
    values: &[f64],
    found: impl Iterator<Item = (Range<usize>, f64)>,
) -> Finding {
    let (mut finding, mut worst) = (Finding::default(), Vec::<(Range<usize>, f64)>::new());
    for (range, weight) in found {
        finding.count += 1;
        finding.steps += range.len();
        worst.insert(
            worst.partition_point(|other| other.1 >= weight),
            (range, weight),
        );
        worst.truncate(LISTED);
    }
    finding
        .worst
        .extend(worst.into_iter().map(|(range, _)| Stretch {
            from: axis.iso(range.start as i64),
            to: axis.iso(range.end as i64 - 1),
            steps: range.len(),
            value: Some(values[range.start]).filter(|value| !value.is_nan()),
            index: range.start,
        }));
    finding
}

/// The runs of values that belong `together` and are `wanted`, weighed by their length.
fn runs(
    axis: &Axis,
    values: &[f64],
    together: fn(&f64, &f64) -> bool,
    wanted: impl Fn(&[f64]) -> bool,
) -> Finding {
    let mut end = 0;
    let found = values.chunk_by(together).filter_map(|run| {
        end += run.len();
        wanted(run).then_some((end - run.len()..end, run.len() as f64))
    });
    finding(axis, values, found)
}

pub fn gaps(axis: &Axis, values: &[f64]) -> Finding {
    runs(
        axis,
        values,
        |a, b| a.is_nan() == b.is_nan(),
        |run| run[0].is_nan(),
    )
}

pub fn negatives(axis: &Axis, flows: &[f64]) -> Finding {
    runs(
        axis,
        flows,
        |a, b| (*a < 0.0) == (*b < 0.0),
        |run| run[0] < 0.0,
    )
}

/// The stretches in which the screening found this `fault`, weighed by their length. Spikes and moves
/// of the zero are weighed by their step.
pub fn doubted(axis: &Axis, values: &[f64], found: &[screening::Finding], fault: Fault) -> Finding {
    let weighed = |rows: Range<usize>| {
        let before = values[..rows.start].iter().rfind(|value| !value.is_nan());
        let step = (values[rows.start] - before.unwrap_or(&0.0)).abs();
        let by_step = matches!(fault, Fault::Spike | Fault::Datum);
        let weight = if by_step { step } else { rows.len() as f64 };
        (rows, weight)
    };
    let alike = found.iter().filter(|it| it.fault == fault);
    finding(axis, values, alike.map(|it| weighed(it.rows.clone())))
}

/// Runs of one value that last a day and twelve steps, or that the screening took for stuck.
pub fn flat_lines(axis: &Axis, values: &[f64], found: &[screening::Finding]) -> Finding {
    let shortest = ((24.0 / axis.step_hours()).ceil() as usize).max(12);
    let stuck = found.iter().filter(|it| it.fault == Fault::Stuck);
    let stuck_ends: Vec<usize> = stuck.map(|it| it.rows.end).collect();
    let mut end = 0;
    let flat = values.chunk_by(|a, b| a == b).filter_map(|run| {
        end += run.len();
        let is_flat = (run.len() >= shortest && run[0] != 0.0) || stuck_ends.contains(&end);
        is_flat.then_some((end - run.len()..end, run.len() as f64))
    });
    finding(axis, values, flat)
}
