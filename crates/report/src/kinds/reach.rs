//! What the pages about a reach share.

use std::ops::Range;

use reachcast::data::{Gauge, Reach, Role};

use super::STRIP;
use crate::colours::{INFLOWS, INK, SKY};
use crate::plot::{Panel, Series};
use crate::words::{self, counted, file_name};

/// The most steps on each side of a peak that a close-up shows.
const WIDEST: usize = 1000;

pub fn unit_of(reach: &Reach) -> String {
    words::unit(reach.unit().name())
}

/// The reach's target, if that is a level.
fn level_of(reach: &Reach) -> Option<&Gauge> {
    reach.target().filter(|target| target.is_level())
}

/// Reads flows in m³/s, or the levels in m of a reach that ends in one, in the unit of its results.
pub fn in_unit<'a>(reach: &Reach, m3s: &'a [f64]) -> impl Fn(usize) -> f64 + Copy + use<'a> {
    let size = level_of(reach).map_or(reach.unit().to_m3s(), |level| level.to_si(1.0));
    move |index| m3s.get(index).map_or(f64::NAN, |flow| flow / size)
}

/// The outflow in m³/s, or the level there in m; empty if it is not gauged.
pub fn outflow(reach: &Reach) -> &[f64] {
    reach.target().map_or(&[], Gauge::si)
}

pub fn flow_panel(reach: &Reach, height: f64) -> Panel {
    match level_of(reach) {
        Some(level) => level_panel("Level", level, height),
        None => Panel::new(format!("Flow ({})", unit_of(reach)), height),
    }
}

/// A gauge's zero is no bound of its levels.
fn level_panel(name: &str, gauge: &Gauge, height: f64) -> Panel {
    Panel::new(format!("{name} ({})", gauge.unit()), height).including(&[])
}

/// A panel for each of the first gauges upstream that cannot share that of the target.
pub fn upstream_panels(reach: &Reach, steps: &Range<usize>, height: f64) -> Vec<Panel> {
    let upstream = reach.drivers().filter(|it| it.role().is_upstream());
    let apart = upstream.filter(|gauge| gauge.is_level() || level_of(reach).is_some());
    let panel = |(gauge, colour): (&Gauge, _)| {
        let (header, values) = (gauge.header(), gauge.original().values());
        let line = Series::line(header, colour, steps.clone(), |index| values[index]);
        let panel = match gauge.is_level() {
            true => level_panel(header, gauge, height),
            false => Panel::new(
                format!("{header} ({})", words::unit(gauge.unit().name())),
                height,
            ),
        };
        panel.with([line.width(1.2).unlisted()])
    };
    apart.zip(INFLOWS).map(panel).collect()
}

/// The mean of any rain gauges, hanging from the top.
pub fn rain(reach: &Reach, steps: &Range<usize>) -> Option<Panel> {
    let gauges: Vec<&[f64]> = reach.with_role(Role::Rain).map(|it| it.si()).collect();
    gauges.first()?;
    // A bar covers the step before its row, so that of the first row would lie outside the plot.
    let mean = |row: usize| {
        let read = gauges
            .iter()
            .map(|it| it[row])
            .filter(|mm| row > steps.start && !mm.is_nan());
        read.clone().sum::<f64>() / read.count() as f64
    };
    let fallen: Vec<f64> = (0..steps.end).map(mean).collect();
    let panel = Panel::new(
        format!("Rain (mm in {})", words::hours(reach.axis().step_hours())),
        STRIP,
    );
    Some(
        panel
            .hanging()
            .including(&[0.0, 1.0])
            .with(Series::bars("Rain", SKY, &fallen)),
    )
}

pub fn inflows(reach: &Reach, steps: &Range<usize>) -> Vec<Series> {
    let all: Vec<_> = reach
        .inflows()
        .iter()
        .filter(|_| level_of(reach).is_none())
        .map(|flow| (flow.name(), flow.m3s()))
        .collect();
    named_inflows(&all, reach.unit().to_m3s(), steps)
}

/// Each inflow over `size`, or their sum if they are too many to tell apart.
pub fn named_inflows(all: &[(&str, &[f64])], size: f64, steps: &Range<usize>) -> Vec<Series> {
    let line = |name: &str, colour, parts: &[(&str, &[f64])]| {
        let total = |index: usize| parts.iter().map(|(_, flows)| flows[index] / size).sum();
        Series::line(name, colour, steps.clone(), total).width(1.2)
    };
    if all.len() > INFLOWS.len() {
        return vec![line(
            &format!("Sum of {} inflows", all.len()),
            INFLOWS[0],
            all,
        )];
    }
    let lines = all
        .chunks(1)
        .zip(INFLOWS)
        .map(|(one, colour)| match one[0].0 {
            "inflow" => line("Inflow", colour, one),
            name => line(
                &format!("Inflow {}", name.strip_prefix("inflow_").unwrap_or(name)),
                colour,
                one,
            ),
        });
    lines.collect()
}

pub fn observed(reach: &Reach, steps: &Range<usize>) -> Series {
    Series::line(
        level_of(reach).map_or("Observed outflow", |_| "Observed level"),
        INK,
        steps.clone(),
        in_unit(reach, outflow(reach)),
    )
    .width(1.8)
    .dotted()
}

/// The steps around a peak that show its rise and its fall, and the inflow `lead` steps before.
pub fn around(flows: &[f64], peak: usize, lead: usize) -> Range<usize> {
    let near = peak.saturating_sub(WIDEST)..flows.len().min(peak + WIDEST);
    let base = flows[near.clone()]
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    let is_low = |index: &usize| flows[*index] < base + 0.5 * (flows[peak] - base);
    let rise = peak - (near.start..peak).rfind(is_low).unwrap_or(near.start);
    let fall = (peak..near.end).find(is_low).unwrap_or(near.end) - peak;
    let margin = ((rise + fall) * 2 / 3).max(6);
    near.start.max(peak.saturating_sub(rise + margin + lead))
        ..near.end.min(peak + fall + margin + 1)
}

/// The first of several files, and how many follow.
pub fn subject<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first = file_name(names.next().unwrap_or_default());
    match names.count() {
        0 => first.to_owned(),
        more => format!("{first} and {}", counted(more, "other record")),
    }
}
