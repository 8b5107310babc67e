//! Gaps in the inflow: the short ones are bridged, and the long ones leave the outflow unknown.

use std::borrow::Cow;
use std::ops::Range;

use reachcast_forecast::interpolated;
use reachcast_gauges::Span;

use crate::Error;
use crate::data::{Flow, Gauge, Reach};
use crate::text::four_digits;

const DEFAULT_MAX_GAP_HOURS: f64 = 6.0;

/// A run of missing inflow too long to trust a straight line across it.
#[derive(Clone)]
pub struct LongGap {
    pub inflow: usize,
    pub steps: Range<usize>,
}

/// A reach's inflows with no gap left.
#[derive(Clone)]
pub struct Filled<'a> {
    /// The steps from the first to the last that have every inflow.
    pub span: Range<usize>,
    /// In m³/s, or m for a level, over the whole record, with straight lines across all gaps within the span.
    pub inflows: Vec<Cow<'a, [f64]>>,
    pub long_gaps: Vec<LongGap>,
    pub warnings: Vec<String>,
}

impl<'a> Filled<'a> {
    /// Takes the reach's inflows in the order of a model's `names`.
    pub fn new(reach: &'a Reach, names: &[String], max_gap: Option<Span>) -> Result<Self, Error> {
        let inflows: Vec<&Gauge> = in_order(reach, names)?
            .into_iter()
            .map(Flow::gauge)
            .collect();
        Self::of(reach, &inflows, max_gap)
    }

    /// The same for any of its `gauges`.
    pub fn of(reach: &Reach, gauges: &[&'a Gauge], max_gap: Option<Span>) -> Result<Self, Error> {
        let (axis, step_hours) = (reach.axis(), reach.axis().step_hours());
        let (longest, max_hours) = longest_bridged(max_gap, step_hours);
        let mut filled = Self {
            span: 0..axis.len(),
            inflows: Vec::new(),
            long_gaps: Vec::new(),
            warnings: Vec::new(),
        };
        for (index, flow) in gauges.iter().enumerate() {
            let mut values = Cow::Borrowed(flow.si());
            let (mut short, mut long) = (Vec::new(), Vec::new());
            for gap in missing_runs(flow.si()) {
                if gap.start == 0 || gap.end == axis.len() {
                    let (side, edge) = if gap.start == 0 {
                        ("before", gap.end)
                    } else {
                        ("after", gap.start - 1)
                    };
                    if gap.len() == axis.len() {
                        return Err(Error::data(
                            reach.name(),
                            format!("`{}` has no value at all", flow.original().name()),
                        ));
                    }
                    filled.span = if gap.start == 0 {
                        filled.span.start.max(gap.end)..filled.span.end
                    } else {
                        filled.span.start..filled.span.end.min(gap.start)
                    };
                    let (name, time) = (flow.original().name(), axis.label(edge as i64));
                    filled.warnings.push(format!(
                        "`{name}` has no value {side} {time}, so nothing is routed in those {}",
                        counted(gap.len(), "step")
                    ));
                    continue;
                }
                let bridged = &mut values.to_mut()[gap.start - 1..=gap.end];
                bridged.copy_from_slice(&interpolated(bridged));
                if gap.len() <= longest {
                    &mut short
                } else {
                    &mut long
                }
                .push(gap);
            }
            let describe = |gaps: &[Range<usize>]| {
                let (values, first) = (
                    gaps.iter().map(Range::len).sum(),
                    axis.label(gaps.first()?.start as i64),
                );
                Some(format!(
                    "`{}` lacks {} in {} (from {first})",
                    flow.original().name(),
                    counted(values, "value"),
                    counted(gaps.len(), "gap")
                ))
            };
            filled
                .warnings
                .extend(describe(&short).map(|gaps| format!("{gaps}, filled by interpolation")));
            filled.warnings.extend(describe(&long).map(|gaps| {
                format!("{gaps} longer than the --max-gap of {} h; the outflow is left empty and unscored until the reach has forgotten each", four_digits(max_hours))
            }));
            filled
                .long_gaps
                .extend(long.into_iter().map(|steps| LongGap {
                    inflow: index,
                    steps,
                }));
            filled.inflows.push(values);
        }
        if filled.span.is_empty() {
            return Err(Error::data(
                reach.name(),
                "its inflows have no time in common",
            ));
        }
        Ok(filled)
    }

    /// The inflows over the part of the span that lies before `end`.
    pub fn before(&self, end: usize) -> Vec<&[f64]> {
        let end = end.clamp(self.span.start, self.span.end);
        self.inflows
            .iter()
            .map(|inflow| &inflow[self.span.start..end])
            .collect()
    }

    /// The steps that a long gap spoils, when each inflow is remembered for `memory_steps`.
    pub fn unknown(&self, memory_steps: &[usize]) -> impl Iterator<Item = Range<usize>> {
        let length = self.inflows[0].len();
        self.long_gaps
            .iter()
            .map(move |gap| gap.steps.start..(gap.steps.end + memory_steps[gap.inflow]).min(length))
    }
}

/// The longest gap across which a straight line is trusted, in steps and in hours.
pub fn longest_bridged(max_gap: Option<Span>, step_hours: f64) -> (usize, f64) {
    let hours = max_gap.map_or(DEFAULT_MAX_GAP_HOURS.max(step_hours), Span::hours);
    ((hours / step_hours + 1e-9) as usize, hours)
}

/// The reach's inflows in the order of a model's `names`.
pub fn in_order<'a>(reach: &'a Reach, names: &[String]) -> Result<Vec<&'a Flow>, Error> {
    if let (Some(level), []) = (
        reach.drivers().find(|it| it.role().is_upstream()),
        reach.inflows(),
    ) {
        let reason = format!("`{}` is a level, and flows are needed here", level.header());
        return Err(Error::data(reach.name(), reason));
    }
    let own: Vec<&str> = reach.inflows().iter().map(Flow::name).collect();
    let places = places(reach, &own, names)?.into_iter();
    Ok(places.map(|at| &reach.inflows()[at]).collect())
}

/// The same for all its gauges upstream, of flow or of level.
pub fn upstream_in_order<'a>(reach: &'a Reach, names: &[String]) -> Result<Vec<&'a Gauge>, Error> {
    let gauges: Vec<&Gauge> = reach
        .drivers()
        .filter(|it| it.role().is_upstream())
        .collect();
    let own: Vec<&str> = gauges.iter().map(|gauge| gauge.name()).collect();
    Ok(places(reach, &own, names)?
        .into_iter()
        .map(|at| gauges[at])
        .collect())
}

/// A lone inflow suits a lone branch whatever its name; several are matched by name.
fn places(reach: &Reach, own: &[&str], names: &[String]) -> Result<Vec<usize>, Error> {
    let find = |name: &String| {
        let exact = own.iter().position(|it| it == name || own.len() == 1);
        exact.or_else(|| {
            own.iter()
                .position(|it| it.to_lowercase() == name.to_lowercase())
        })
    };
    let found: Option<Vec<usize>> = names.iter().map(find).collect();
    let complete = |found: &Vec<usize>| {
        found.len() == own.len() && (0..own.len()).all(|at| found.contains(&at))
    };
    found.filter(complete).ok_or_else(|| {
        let reason = format!(
            "its inflows are [{}], but [{}] are needed; name each with --inflow NAME=FILE[:COLUMN]",
            own.join(", "),
            names.join(", ")
        );
        Error::data(reach.name(), reason)
    })
}

/// The row that parts a record into what is fitted and what is tried: the `usual` one, unless long
/// gaps would leave a part few of the rows that were `read`. Then 60 % of those lie before it.
pub fn fair_split(read: &[usize], usual: usize) -> usize {
    let before = read.partition_point(|&row| row < usual);
    match read.get(read.len() * 3 / 5) {
        Some(&row) if !(5..=7).contains(&(before * 10 / read.len())) => row,
        _ => usual,
    }
}

fn missing_runs(values: &[f64]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (t, _) in values
        .iter()
        .enumerate()
        .filter(|(_, value)| value.is_nan())
    {
        match runs.last_mut() {
            Some(run) if run.end == t => run.end += 1,
            _ => runs.push(t..t + 1),
        }
    }
    runs
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
