//! The part of a flood that is still in the reach at the last row.

use reachcast_models::Initial;

use crate::data::{Gauge, Reach};
use crate::gaps::Filled;
use crate::text::four_digits;
use crate::{Error, ModelFile};

/// The flood has passed when the outflow stays within this share of its height of the steady flow.
const PASSED: f64 = 1e-5;
/// The same for a warning, which needs no more than two digits of the volume.
const NEARLY_PASSED: f64 = 1e-3;
/// A record that ends with more than this share of its flood to come is cut short.
const CUT_SHORT: f64 = 0.05;
/// An inflow that ends this share of its height above its start has not fallen back.
const STILL_HIGH: f64 = 0.05;
const MOST_ADDED: usize = 200_000;
/// A warning looks at no more of a long record than its last rows.
const LONGEST_CHECKED: usize = 20_000;

/// A run that goes on with each inflow held at its last value.
struct Sequel {
    /// Within the record, in m³/s.
    routed: Vec<f64>,
    /// After it, until the flood has passed.
    later: Vec<f64>,
    /// The outflow that it tends to.
    steady: f64,
}

impl Sequel {
    fn of(
        file: &ModelFile,
        step_hours: f64,
        (initial, inflows, observed): (Initial, &[&[f64]], &[f64]),
        tolerance: f64,
    ) -> Result<Self, Error> {
        let (model, rows) = (&file.model, inflows[0].len());
        let router = model.router(step_hours, file.sampling)?;
        let mut state = router.start(initial, inflows, observed)?;
        let mut routed = vec![state.outflow(); rows];
        let after_first = Vec::from_iter(inflows.iter().map(|inflow| &inflow[1..]));
        router.advance(&mut state, &after_first, &mut routed[1..])?;

        let lasts = Vec::from_iter(inflows.iter().map(|inflow| inflow[rows - 1]));
        let shares = model.branches().iter().zip(&lasts);
        let steady = match model.kind().is_tabulated() {
            true => router.steady(&lasts)?.outflow(),
            false => shares.fold(model.offset(), |sum, (branch, flow)| {
                sum + branch.gain * flow
            }),
        };
        // Longer than any lag, so that a quiet block cannot be one in which the flood has yet to come.
        let block = ((2.0 * model.travel_time_hours() / step_hours) as usize).clamp(64, MOST_ADDED);
        let held = Vec::from_iter(lasts.iter().map(|&flow| vec![flow; block]));
        let held = Vec::from_iter(held.iter().map(Vec::as_slice));
        let farthest = |flows: &[f64]| {
            flows
                .iter()
                .fold(0.0, |most, flow| (flow - steady).abs().max(most))
        };
        // The floor keeps the rounding of a steady flow from counting as a flood.
        let mut height = farthest(&routed).max(1e-6 * steady.abs());
        let (mut later, mut outflow) = (Vec::new(), vec![0.0; block]);
        while later.len() < MOST_ADDED {
            router.advance(&mut state, &held, &mut outflow)?;
            later.extend(&outflow);
            height = height.max(farthest(&outflow));
            if farthest(&outflow) <= tolerance * height {
                break;
            }
        }
        let is_unsettled = |flow: &f64| (flow - steady).abs() > tolerance * height;
        let last = routed[rows - 1..]
            .iter()
            .chain(&later)
            .enumerate()
            .filter(|(_, flow)| is_unsettled(flow))
            .last();
        later.truncate(last.map_or(0, |(row, _)| row + 1).min(MOST_ADDED));
        Ok(Self {
            routed,
            later,
            steady,
        })
    }
}

fn observed<'a>(reach: &'a Reach, filled: &Filled) -> &'a [f64] {
    (reach.outflow()).map_or(&[], |flow| &flow.m3s()[filled.span.clone()])
}

/// The reach with as many more rows as its flood needs to pass.
pub(super) fn drained(
    reach: &Reach,
    file: &ModelFile,
    filled: &Filled,
    warnings: &mut Vec<String>,
) -> Result<Reach, Error> {
    let (axis, span) = (reach.axis(), filled.span.clone());
    let run = (
        file.initial,
        &filled.before(span.end)[..],
        observed(reach, filled),
    );
    let sequel = Sequel::of(file, axis.step_hours(), run, PASSED);
    let added = sequel.map_err(|cause| match cause {
        Error::Model(cause) => crate::simulate::locate(cause, reach, span.start),
        cause => cause,
    });
    let added = added?.later.len();
    if added == MOST_ADDED {
        warnings.push(format!(
            "the outflow is still not steady after the {MOST_ADDED} rows that --drain adds at most"
        ));
    }
    let rows = axis.len().max(span.end + added);
    let mut lengthened = |gauge: &Gauge| {
        let mut values = gauge.original().values().to_vec();
        if !gauge.role().is_upstream() {
            values.resize(rows, f64::NAN);
            return gauge.with_values(values);
        }
        values.truncate(
            values
                .iter()
                .rposition(|flow| !flow.is_nan())
                .map_or(0, |row| row + 1),
        );
        let known = || values.iter().copied().filter(|flow| !flow.is_nan());
        let (first, last) = (
            known().next().unwrap_or(0.0),
            known().next_back().unwrap_or(0.0),
        );
        if rows > values.len()
            && last - first > STILL_HIGH * (known().fold(first, f64::max) - first)
        {
            let (name, last) = (gauge.header(), four_digits(last));
            warnings.push(format!("`{name}` has not fallen back by its last row, and --drain holds it at {last}; that water counts in the volumes"));
        }
        values.resize(rows, last);
        gauge.with_values(values)
    };
    let gauges = reach.gauges().map(&mut lengthened).collect();
    Reach::of(reach.name(), axis.window(0, rows)?, gauges)
}

/// A warning if the peak, or much of the flood, comes after the last row.
pub(super) fn cut_short(reach: &Reach, file: &ModelFile, filled: &Filled) -> Option<String> {
    let skipped = filled.span.len().saturating_sub(LONGEST_CHECKED);
    let inflows = Vec::from_iter(
        filled
            .before(usize::MAX)
            .into_iter()
            .map(|inflow| &inflow[skipped..]),
    );
    let initial = if skipped == 0 {
        file.initial
    } else {
        Initial::Steady
    };
    let run = (initial, &inflows[..], observed(reach, filled));
    let Sequel {
        routed,
        later,
        steady,
    } = Sequel::of(file, reach.axis().step_hours(), run, NEARLY_PASSED).ok()?;

    let highest = |flows: &[f64]| flows.iter().copied().fold(f64::MIN, f64::max);
    let base = routed.iter().copied().fold(steady, f64::min);
    let passed: f64 = routed.iter().map(|flow| flow - base).sum();
    let to_come: f64 = later.iter().map(|flow| flow - steady).sum();
    let share = to_come / (passed + to_come);
    let what = if highest(&later) - highest(&routed) > NEARLY_PASSED * (highest(&later) - base) {
        "the outflow has not reached its peak".to_owned()
    } else if to_come > 0.0 && share > CUT_SHORT {
        format!("{:.0} % of the flood has not come out", 100.0 * share)
    } else {
        return None;
    };
    let time = super::summary::spoken(reach.axis(), filled.span.end - 1);
    Some(format!(
        "{what} when the record ends at {time}; --drain goes on until the flood has passed"
    ))
}
