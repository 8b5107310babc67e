//! Gaps, and values that a sound gauge would hardly give.

use std::fmt;
use std::ops::Range;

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

pub fn flat_lines(axis: &Axis, flows: &[f64]) -> Finding {
    let shortest = ((24.0 / axis.step_hours()).ceil() as usize).max(12);
    runs(
        axis,
        flows,
        |a, b| a == b,
        |run| run.len() >= shortest && run[0] != 0.0,
    )
}

/// A real flood, however brief, leaves a recession behind it; a spike leaves none.
pub fn spikes(axis: &Axis, flows: &[f64]) -> Finding {
    let jump = |at: usize| {
        let (before, flow, after) = (flows[at - 1], flows[at], flows[at + 1]);
        let jump = (flow - before).abs().min((flow - after).abs());
        let outer = |at: Option<usize>, inner: f64| {
            at.and_then(|at| flows.get(at))
                .map_or(0.0, |flow| (flow - inner).abs())
        };
        let unrest = (before - after)
            .abs()
            .max(outer(at.checked_sub(2), before))
            .max(outer(Some(at + 2), after));
        let level = before.abs().max(after.abs());
        let complete = !(before + flow + after).is_nan();
        (complete && jump > 10.0 * unrest && jump > 0.5 * level && level > 0.0)
            .then_some((at..at + 1, jump))
    };
    finding(
        axis,
        flows,
        (1..flows.len().saturating_sub(1)).filter_map(jump),
    )
}
