//! The page of `network route`: a river, or a basin with its storm.

use std::cmp::Reverse;
use std::ops::Range;

use reachcast::gauges::Column;
use reachcast::models::Model;
use reachcast::network::route::{Pond, Routed, Summary};

use super::subject;
use crate::Report;
use crate::colours::{BLUE, INK, OUTER_BAND, SKY};
use crate::kinds::{SMALL, STRIP};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::river::{River, State, Station, drained};
use crate::table::Table;
use crate::words::{self, amount, counted, hours, number, rough, trimmed};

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
            tables: vec![
                view.peaks(),
                view.ponds(),
                view.catchments(),
                view.links(),
                view.balance(),
            ],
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

    fn peaks(&self) -> Table {
        let Summary {
            axis,
            peaks,
            peak_rows,
            hydrographs,
            unit,
            ..
        } = self.summary;
        let volume = |place: usize| {
            let flows = hydrographs.as_ref()?.columns()[place].values().windows(2);
            Some(
                flows.map(|it| 0.5 * (it[0] + it[1])).sum::<f64>()
                    * axis.step().seconds()
                    * unit.to_m3s(),
            )
        };
        let rows = peaks
            .iter()
            .zip(peak_rows)
            .enumerate()
            .map(|(place, ((name, &peak), row))| {
                let time = row.map_or(number(None), |row| self.time(row));
                vec![
                    name.to_owned(),
                    number(peak),
                    time,
                    cubic_metres(volume(place)),
                ]
            });
        Table::new(
            "Peaks",
            &[
                "Node",
                &format!("Peak ({})", self.unit),
                "Time of the peak",
                "Volume (m³)",
            ],
            rows,
        )
    }

    fn ponds(&self) -> Table {
        let rows = self.summary.ponds.iter().map(|(name, pond)| {
            let [highest, top] = [pond.highest_stage, pond.top_stage]
                .map(|it| level(pond, it).unwrap_or(number(None)));
            let [inflow, outflow] = [pond.peak_inflow, pond.peak_outflow].map(number);
            vec![
                name.to_owned(),
                inflow,
                outflow,
                cubic_metres(Some(pond.highest_storage_m3)),
                highest,
                top,
            ]
        });
        let [inflow, outflow] = ["in", "out"].map(|way| format!("Peak {way} ({})", self.unit));
        Table::new(
            "Ponds",
            &[
                "Pond",
                &inflow,
                &outflow,
                "Most stored (m³)",
                "Highest level",
                "Top of its table",
            ],
            rows,
        )
    }

    fn catchments(&self) -> Table {
        let rows = self.summary.catchments.iter().map(|(name, it)| {
            let figures = [it.area_km2, it.rain_mm, it.excess_mm].map(rough);
            [
                &[name.to_owned()][..],
                &figures,
                &[cubic_metres(Some(it.runoff_m3))],
            ]
            .concat()
        });
        Table::new(
            "Catchments",
            &[
                "Catchment",
                "Area (km²)",
                "Rain (mm)",
                "Excess rain (mm)",
                "Direct runoff (m³)",
            ],
            rows,
        )
    }

    /// What was assumed, so that the result can be checked.
    fn links(&self) -> Table {
        let Summary {
            network,
            models,
            catchments,
            diversions,
            ..
        } = self.summary;
        let row = |(from, to): (usize, usize)| {
            let (name, model) = (&network.names()[from], models.get(from)?);
            let (kind, mut values) = match (catchments.get(name), model) {
                (Some(catchment), _) => ("catchment", parameters(catchment.parameters.iter())),
                (_, Some(model)) => (model.kind().name(), own_parameters(model)),
                (_, None) => ("takes no time", Vec::new()),
            };
            if let Some((_, diversion)) = diversions.iter().find(|it| it.0 == from) {
                values.insert(
                    0,
                    match diversion.highest_inflow() {
                        Some(_) => "diverted by a table".to_owned(),
                        None => format!("share {}", rough(diversion.takes(1.0))),
                    },
                );
            }
            Some(vec![
                name.clone(),
                network.names()[to].clone(),
                kind.to_owned(),
                values.join(", "),
            ])
        };
        Table::new(
            "Models",
            &["From", "To", "Model", "Parameters"],
            network.links().filter_map(row),
        )
        .word_columns(4)
    }

    fn balance(&self) -> Table {
        let Summary {
            balance,
            catchments,
            ..
        } = self.summary;
        let mut volumes = Vec::new();
        let mut inflow = ("From headwaters and lateral inflows", balance.inflow_m3);
        if !catchments.is_empty() {
            let each = catchments
                .iter()
                .map(|(_, it)| [it.rain_m3, it.loss_m3, it.runoff_m3, it.base_flow_m3]);
            let [rain, loss, runoff, base] = each.fold([0.0; 4], |sum, own| {
                std::array::from_fn(|at| sum[at] + own[at])
            });
            volumes.extend([
                ("Rain", rain),
                ("Less what the ground takes", loss),
                ("Less what is still on the catchments", rain - loss - runoff),
                (
                    "Plus base flow and other inflows",
                    (balance.inflow_m3 - runoff).max(base),
                ),
            ]);
            inflow.0 = "Into the river";
        }
        volumes.push(inflow);
        volumes.extend(
            (catchments.is_empty() || balance.gained_m3 != 0.0)
                .then_some(("Added by gains and offsets", balance.gained_m3)),
        );
        volumes.push(("Through the outlets", balance.outflow_m3));
        volumes.push((
            "More in the reaches and ponds at the end",
            balance.stored_m3,
        ));
        volumes.push(("Residual", balance.residual_m3));
        let is_large = balance.inflow_m3.abs() >= 1e4;
        let shown = |m3: f64| {
            if is_large && m3.abs() < 1.0 {
                "0".to_owned()
            } else {
                cubic_metres(Some(m3))
            }
        };
        let rows = volumes
            .into_iter()
            .map(|(name, m3)| vec![name.to_owned(), shown(m3)]);
        let table = Table::new("Water balance", &["Water", "Volume (m³)"], rows);
        match balance.between_samples_m3 {
            0.0 => table,
            m3 => table.note(format!(
                "The outflow is the true one. The hydrographs, which are straight between their times, {} what ponds and channels release by {} m³; a shorter step makes that less.",
                if m3 < 0.0 { "overstate" } else { "understate" },
                cubic_metres(Some(m3.abs()))
            )),
        }
    }
}

fn level(pond: &Pond, stage: Option<f64>) -> Option<String> {
    Some(format!("{:.2}\u{a0}{}", stage?, pond.stage_unit.as_ref()?))
}

/// Whole cubic metres in groups of three digits.
fn cubic_metres(m3: Option<f64>) -> String {
    let Some(m3) = m3.filter(|m3| (100.0..1e15).contains(&m3.abs())) else {
        return m3.map_or(number(None), rough);
    };
    let digits = trimmed(m3.abs(), 0);
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{}{}",
        if m3 < 0.0 { "-" } else { "" },
        groups.join("\u{202f}")
    )
}

fn parameters<'a>(all: impl Iterator<Item = (&'a str, &'a f64)>) -> Vec<String> {
    all.map(|(name, &value)| format!("{name} {}", trimmed(value, 6)))
        .collect()
}

/// Without a lag, a gain or an offset that does nothing.
fn own_parameters(model: &Model) -> Vec<String> {
    let idle = [("lag_hours", 0.0), ("gain", 1.0), ("offset", 0.0)];
    parameters(
        model
            .parameters()
            .iter()
            .filter(|&(name, &value)| !idle.contains(&(name, value))),
    )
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
