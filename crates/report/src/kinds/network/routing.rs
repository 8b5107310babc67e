//! The page of `network route`: a river, or a basin with its storm.

use std::cmp::Reverse;
use std::ops::Range;

use reachcast::gauges::Column;
use reachcast::network::route::{Pond, Routed, Summary};

use super::routing_tables::{level, tables};
use super::subject;
use crate::Report;
use crate::colours::{BLUE, INK, OUTER_BAND, SKY};
use crate::kinds::{SMALL, STRIP};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::river::{River, State, Station, drained};
use crate::words::{self, amount, counted, hours, rough};

/// Enough for every node of a basin that is drawn up by hand.
const MOST_PLOTS: usize = 60;
/// The plots of a design flood end when every flow is this near its last, as a share of its range.
const TAIL: f64 = 0.08;

impl From<&Routed> for Report {
    fn from(routed: &Routed) -> Self {
        Self::from(&routed.summary)
    }
}

impl From<&Summary> for Report {
    fn from(summary: &Summary) -> Self {
        let view = View {
            summary,
            unit: words::unit(summary.unit.name()),
        };
        let is_basin = !summary.catchments.is_empty();
        let subject = match summary.mouth {
            Some(_) => format!("{} reaches", summary.network.names().len() - 1),
            None => subject(&summary.network),
        };
        Self::new(Page {
            kind: if is_basin {
                "Design flood"
            } else {
                "River routing"
            },
            subject,
            answer: view.answer(),
            main: view.diagram(),
            sections: Vec::from_iter(view.hydrographs()),
            tables: tables(summary),
            warnings: summary.warnings.clone(),
        })
    }
}

struct View<'a> {
    summary: &'a Summary,
    unit: String,
}

#[derive(Clone, Copy)]
struct Peak<'a> {
    node: &'a str,
    flow: f64,
    row: usize,
}

impl<'a> View<'a> {
    fn all_peaks(&self) -> impl Iterator<Item = Peak<'a>> {
        let all = self.summary.peaks.iter().zip(&self.summary.peak_rows);
        all.filter_map(|((node, flow), row)| {
            Some(Peak {
                node,
                flow: (*flow)?,
                row: (*row)?,
            })
        })
    }

    fn highest(&self) -> Option<Peak<'a>> {
        self.all_peaks().max_by(|a, b| a.flow.total_cmp(&b.flow))
    }

    fn time(&self, row: usize) -> String {
        when(&self.summary.axis, row as f64)
    }

    fn answer(&self) -> String {
        let Summary {
            network,
            catchments,
            ponds,
            mouth,
            ..
        } = self.summary;
        let Some(highest) = self.highest() else {
            return "Gaps in the inflows leave every flow unknown.".to_owned();
        };
        let told = |peak: Peak| (amount(peak.flow, &self.unit), self.time(peak.row));
        let is_outlet = |peak: &Peak| {
            network
                .find(peak.node)
                .is_some_and(|node| network.below(node) == *mouth)
        };
        let outlet = self
            .all_peaks()
            .filter(is_outlet)
            .max_by(|a, b| a.flow.total_cmp(&b.flow));
        let mut answer = match outlet.filter(|_| !catchments.is_empty()) {
            Some(outlet) => {
                let (flow, time) = told(outlet);
                format!("The flood peaks at {} with {flow}, at {time}.", outlet.node)
            }
            None => {
                let (flow, time) = told(highest);
                format!(
                    "The highest flow is {flow}, at {}, at {time}.",
                    highest.node
                )
            }
        };
        for (name, pond) in ponds.iter().filter(|_| ponds.iter().len() <= 2) {
            if let Some((inflow, outflow)) = pond.peak_inflow.zip(pond.peak_outflow) {
                let level = level(pond, pond.highest_stage)
                    .map_or(String::new(), |it| format!(", and rises to {it}"));
                let (inflow, outflow) = (rough(inflow), amount(outflow, &self.unit));
                answer +=
                    &format!(" At {name}, storage takes a peak of {inflow} to {outflow}{level}.");
            }
        }
        let is_over = |(_, pond): &(&str, &Pond)| pond.highest_stage > pond.top_stage;
        if let Some(names) = words::listed(ponds.iter().filter(is_over).map(|it| it.0.to_owned())) {
            answer += &format!(" The water rises above the table of {names}.");
        }
        answer
    }

    /// What a node is besides a place on the river.
    fn role(&self, node: usize) -> Option<String> {
        let Summary {
            network,
            catchments,
            ponds,
            ..
        } = self.summary;
        let name = &network.names()[node];
        let source = network.diversions().iter().find(|it| it.1 == node);
        let diverted = source.map(|it| format!("diverted from {}", network.names()[it.0]));
        let catchment = catchments
            .get(name)
            .map(|it| format!("catchment of {}", amount(it.area_km2, "km²")));
        let pond = ponds.get(name).map(|_| {
            if self.summary.mouth.is_some() {
                "out of the pond"
            } else {
                "into the pond"
            }
        });
        diverted.or(catchment).or(pond.map(str::to_owned))
    }

    fn diagram(&self) -> Main {
        let (network, highest) = (&self.summary.network, self.highest());
        let station = |node: usize| {
            let name = &network.names()[node];
            match self.all_peaks().find(|peak| peak.node == name) {
                Some(Peak { flow, row, .. }) => {
                    let detail = self
                        .role(node)
                        .unwrap_or_else(|| format!("peak at {}", self.time(row)));
                    Station::new(State::Done, detail)
                        .bar(highest.map(|it| flow / it.flow), rough(flow))
                }
                None if self.summary.peaks.get(name).is_some() => {
                    Station::new(State::Failed, "unknown throughout")
                }
                None if Some(node) == self.summary.mouth => Station::new(State::Plain, ""),
                None => Station::new(State::Plain, "not kept"),
            }
        };
        Main::River(River::new(
            network,
            format!("Peak flow ({})", self.unit),
            station,
        ))
    }

    fn hydrographs(&self) -> Option<Section> {
        let (network, table) = (&self.summary.network, self.summary.hydrographs.as_ref()?);
        let (mut columns, drained): (Vec<_>, _) =
            (table.columns().iter().collect(), drained(network));
        let note = match columns.len() {
            count @ ..=MOST_PLOTS => format!(
                "{}, from upstream to downstream. Each has its own scale.",
                counted(count, "hydrograph")
            ),
            count => format!("The {MOST_PLOTS} of {count} that drain the most."),
        };
        columns.sort_by_cached_key(|it| Reverse(network.find(it.name()).map(|node| drained[node])));
        columns.truncate(MOST_PLOTS);
        columns.sort_by_cached_key(|it| network.find(it.name()));
        let end = match self.summary.catchments.is_empty() {
            true => table.axis().len(),
            false => columns
                .iter()
                .map(|it| passed_after(it.values()))
                .max()?
                .max(2)
                .min(table.axis().len()),
        };
        let figures = columns.iter().map(|column| self.hydrograph(column, 0..end));
        Some(Section::new("Node by node", note, figures))
    }

    fn hydrograph(&self, column: &Column, steps: Range<usize>) -> Figure {
        let Summary {
            axis,
            network,
            catchments,
            ponds,
            ..
        } = self.summary;
        let name = column.name();
        let line = |name, colour, flows: &[f64]| {
            Series::line(name, colour, steps.clone(), |row| flows[row])
        };
        let mut figure = Figure::over_time(axis, steps.clone());
        if let Some(catchment) = catchments.get(name) {
            let [rain, excess] = catchment
                .hyetographs_mm
                .each_ref()
                .map(|it| &it[steps.clone()]);
            let panel =
                Panel::new(format!("Rain (mm in {})", hours(axis.step_hours())), STRIP).hanging();
            figure = figure.panel(
                panel
                    .with(Series::bars("Rain", OUTER_BAND, rain))
                    .with(Series::bars("Excess rain", SKY, excess)),
            );
        }
        let mut panel = Panel::new(format!("Flow ({})", self.unit), SMALL);
        let role = network.find(name).and_then(|node| self.role(node));
        let pond = ponds.get(name).and_then(|pond| pond.hydrographs.as_ref());
        panel = match pond {
            Some([inflow, outflow]) => panel.with([
                line("Flow", BLUE, inflow),
                line("Out of a pond", INK, outflow),
            ]),
            None => panel.with([line("Flow", BLUE, column.values())]),
        };
        let role = pond.map(|_| "into and out of the pond".to_owned()).or(role);
        figure
            .panel(panel)
            .title(role.map_or(name.to_owned(), |role| format!("{name}: {role}")))
    }
}

/// The rows up to the first from which `flows` have settled.
fn passed_after(flows: &[f64]) -> usize {
    let all = || flows.iter().copied();
    let (range, last) = (
        all().fold(f64::NAN, f64::max) - all().fold(f64::NAN, f64::min),
        flows[flows.len() - 1],
    );
    all()
        .rposition(|flow| (flow - last).abs() > TAIL * range)
        .map_or(0, |row| row + 2)
}
