//! The page of `route`.

use std::ops::Range;

use reachcast::gauges::{Column, FlowUnit, Quantity};
use reachcast::models::{Initial, Kind, Named, StorageTable};
use reachcast::route::{Routed, Routing, Summary};
use reachcast::storms::Flood;

use super::reach::{around, subject};
use super::{MAIN, SMALL, STRIP};
use crate::Report;
use crate::colours::{
    BLUE, Colour, GREEN, GREY, INK, MUTED, ORANGE, OUTER_BAND, PURPLE, SKY, VERMILION,
};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::table::Table;
use crate::words::{self, amount, file_name, hours, number, rough, trimmed};

/// For several floods. The highest is drawn in vermilion, and any beyond these in grey.
const FLOODS: [Colour; 6] = [BLUE, GREEN, ORANGE, PURPLE, SKY, INK];
const MOST_DRAWN: usize = 24;
/// The plot ends when the flow is within this share of its range of where it ends.
const RECEDED: f64 = 0.01;
/// In a record that is this many times as long as its highest flood, that gets a close-up.
const LONG: usize = 8;

impl From<&Routed> for Report {
    fn from(routed: &Routed) -> Self {
        Self::from(&Routing::Reach(Box::new(routed.clone())))
    }
}

impl From<&Flood> for Report {
    fn from(flood: &Flood) -> Self {
        Self::from(&Routing::Storm(Box::new(flood.clone())))
    }
}

impl From<&Routing> for Report {
    fn from(routing: &Routing) -> Self {
        let floods = routing.floods();
        let place = floods
            .iter()
            .position(|flood| flood.summary() == routing.summary());
        let highest = &floods[place.unwrap_or(0)];
        let summaries = Vec::from_iter(floods.iter().map(Routing::summary));
        let (main, section, answer) = match floods {
            [one] => (
                hydrograph(one, &shown(one), MAIN),
                close_up(one),
                answer(one),
            ),
            _ => {
                let alone = |flood: &Routing| {
                    hydrograph(flood, &shown(flood), SMALL).title(&flood.summary().name)
                };
                let (count, name) = (floods.len(), &highest.summary().name);
                (
                    together(floods, highest),
                    Section::new("Each flood", "", floods.iter().take(MOST_DRAWN).map(alone)),
                    format!(
                        "{name} is the highest of the {count} floods. {}",
                        answer(highest)
                    ),
                )
            }
        };
        let names = summaries.iter().map(|flood| file_name(&flood.name));
        let header = Vec::from_iter(std::iter::once("Flood").chain(names));
        let rows = Summary::rows(&summaries).into_iter().map(|mut row| {
            row[0] = words::unit(&row[0]).replace("m3", "m³");
            row
        });
        let mut tables = vec![Table::new("Result", &header, rows), parameters(highest)];
        let mut sections = vec![section];
        if let Routing::Reach(routed) = highest {
            let figures = routed
                .diagnostics
                .iter()
                .map(|(name, &value)| (label(name), number(value)));
            tables.push(Table::figures("Diagnostics", figures));
            if let Some(pond) = routed.drawn.model.table() {
                sections.push(curves(pond, &routed.summary));
                tables.push(pond_rows(pond, &routed.summary));
            }
        }
        Self::new(Page {
            kind: "Flood routing",
            subject: match floods.len() {
                ..=4 => summaries
                    .iter()
                    .map(|flood| file_name(&flood.name))
                    .collect::<Vec<_>>()
                    .join(", "),
                _ => subject(summaries.iter().map(|flood| flood.name.as_str())),
            },
            answer,
            main: Main::Plot(main.caption(method(highest))),
            sections,
            tables,
            warnings: routing.warnings().to_vec(),
        })
    }
}

fn values<'a>(flood: &'a Routing, name: &str) -> Option<&'a [f64]> {
    flood.table().column(name).map(Column::values)
}

fn duration(length_hours: f64) -> String {
    match length_hours {
        ..2.0 => format!("{}\u{a0}min", rough(60.0 * length_hours)),
        _ => hours(length_hours),
    }
}

fn level(summary: &Summary) -> Option<String> {
    Some(format!(
        "{:.2}\u{a0}{}",
        summary.highest_stage?,
        summary.stage_unit.as_ref()?
    ))
}

fn answer(flood: &Routing) -> String {
    let (summary, unit) = (flood.summary(), words::unit(&flood.summary().unit));
    let band = summary.peak_lower.zip(summary.peak_upper);
    let band = band
        .map(|(lower, upper)| format!(" (90\u{a0}% band {} to {})", rough(lower), rough(upper)));
    let peak = amount(summary.peak, &unit) + &band.unwrap_or_default();
    let time = when(flood.table().axis(), summary.peak_row as f64);
    let flow = match (summary.inflow_peak, summary.rain_mm.zip(summary.excess_mm)) {
        (Some(inflow), _) => {
            let delay = match summary.delay_hours {
                Some(late) if late > 0.0 => format!(", {} later", duration(late)),
                _ => format!(", at {time}"),
            };
            format!(
                "A peak inflow of {} leaves as {peak}{delay}.",
                amount(inflow, &unit)
            )
        }
        (None, Some((rain, excess))) => format!(
            "Of {} of rain, {} run off, with a peak of {peak} at {time}.",
            amount(rain, "mm"),
            amount(excess, "mm")
        ),
        (None, None) if summary.quantity == Quantity::Level => {
            format!(
                "The water rises to {:.2}\u{a0}{unit} at {time}.",
                summary.peak
            )
        }
        (None, None) => format!("The flow peaks at {peak} at {time}."),
    };
    let rise = level(summary).map_or(String::new(), |level| {
        format!(" The water rises to {level}.")
    });
    let is_above = pond(flood)
        .zip(summary.highest_storage_m3)
        .is_some_and(|(pond, most)| pond.storage_m3().last() < Some(&most));
    flow + &rise
        + if is_above {
            " That is above the reservoir's table, and so is extrapolated."
        } else {
            ""
        }
}

fn pond(flood: &Routing) -> Option<&StorageTable> {
    match flood {
        Routing::Reach(routed) => routed.drawn.model.table(),
        _ => None,
    }
}

fn method(flood: &Routing) -> String {
    let Routing::Reach(routed) = flood else {
        return "The rain less its losses, through the catchment's unit hydrograph.".to_owned();
    };
    let is_set = routed
        .parameters
        .iter()
        .any(|(name, _)| name.starts_with("initial_"));
    let start = match routed.initial {
        Initial::Steady if routed.model == Kind::RUNOFF => "with its usual stores".to_owned(),
        Initial::Steady if is_set => "at the level that is set".to_owned(),
        Initial::Steady => "in steady flow".to_owned(),
        Initial::Empty => "empty".to_owned(),
        _ => "from the observed outflow".to_owned(),
    };
    let band = match routed.drawn.band {
        Some(_) => {
            " The band allows for the fitted parameters and the model's errors, but not for the inflow's."
        }
        None => "",
    };
    let is_level = routed.parameters.get("n") == Some(&1.0);
    let model = match routed.model.name() {
        "reservoir" if is_level => "Level-pool routing through the reservoir's table".to_owned(),
        "reservoir" => "Modified Puls routing through the reach's table".to_owned(),
        "channel" => {
            "Kalinin–Milyukov routing, from the channel's shape and Manning's law".to_owned()
        }
        name => format!("Model {name}. {}", routed.model.summary()),
    };
    format!("{model}. It starts {start}.{band}")
}

/// The rows up to a little after the flood has receded.
fn shown(flood: &Routing) -> Range<usize> {
    let (routed, summary) = (values(flood, "routed").unwrap_or_default(), flood.summary());
    let last = routed.iter().rfind(|flow| !flow.is_nan()).unwrap_or(&0.0);
    let is_high = |flow: &f64| (flow - last).abs() > RECEDED * (summary.peak - last);
    let end = routed
        .iter()
        .rposition(is_high)
        .map_or(routed.len(), |row| row.max(summary.inflow_peak_row));
    0..routed.len().min(end + end / 5 + 3)
}

fn close_up(flood: &Routing) -> Section {
    let (routed, summary) = (values(flood, "routed").unwrap_or_default(), flood.summary());
    let lead = summary
        .peak_row
        .saturating_sub(summary.inflow_peak_row)
        .min(48);
    let rows = around(routed, summary.peak_row, lead);
    let figure = (LONG * rows.len() < shown(flood).len()).then(|| hydrograph(flood, &rows, SMALL));
    Section::new("The highest flood", "", figure)
}

fn flow_panel(summary: &Summary, height: f64) -> Panel {
    let unit = words::unit(&summary.unit);
    match summary.quantity {
        Quantity::Level => Panel::new(format!("Level ({unit})"), height).including(&[]),
        _ => Panel::new(format!("Flow ({unit})"), height),
    }
}

fn hydrograph(flood: &Routing, rows: &Range<usize>, height: f64) -> Figure {
    let summary = flood.summary();
    let line = |name: &str, colour, values: &[f64]| {
        Series::line(name, colour, rows.clone(), |row| values[row])
    };
    let mut figure = Figure::over_time(flood.table().axis(), rows.clone());
    let rain = match flood {
        Routing::Reach(routed) => Some(&routed.drawn.rain_mm[..]).filter(|rain| !rain.is_empty()),
        _ => values(flood, "rain_mm"),
    };
    if let (Some(rain), Some(excess)) = (rain, values(flood, "excess_mm")) {
        let bars = |name, colour, depths: &[f64]| {
            let within = |row: usize| {
                if row > rows.start {
                    depths[row]
                } else {
                    f64::NAN
                }
            };
            Series::bars(name, colour, &Vec::from_iter((0..rows.end).map(within)))
        };
        let panel = Panel::new("Rain in each step (mm)", STRIP).hanging();
        figure = figure.panel(panel.with(bars("Rain", GREY, rain)).with(bars(
            "Excess rain",
            BLUE,
            excess,
        )));
    }
    let mut panel = flow_panel(summary, height);
    let mut name = "Flow";
    if let Routing::Reach(routed) = flood {
        if let Some([lower, upper]) = &routed.drawn.band {
            let [lower, upper] = [lower, upper].map(|edge| move |row: usize| edge.values()[row]);
            panel = panel.with(Series::band(
                "90 % band",
                OUTER_BAND,
                rows.clone(),
                lower,
                upper,
            ));
        }
        let inflow = summary.inflow_peak.map(|_| routed.drawn.inflow.values());
        panel = panel.with(inflow.map(|flows| line("Inflow", BLUE, flows)));
        name = if inflow.is_some() {
            "Outflow"
        } else {
            "Routed"
        };
    }
    let observed = ["outflow", "flow", "level"]
        .into_iter()
        .find_map(|name| values(flood, name));
    let routed = values(flood, "routed").map(|flows| line(name, VERMILION, flows).width(2.2));
    let peak = (summary.peak_row as f64, summary.peak);
    let panel = panel
        .with(observed.map(|flows| line("Observed", INK, flows).dotted()))
        .with(routed)
        .with([Series::dots("", VERMILION, [peak])])
        .note(
            peak.0,
            Some(peak.1),
            VERMILION,
            amount(peak.1, &words::unit(&summary.unit)),
        );
    figure = figure.panel(panel);
    let (Some(stages), Some(unit)) = (values(flood, "stage"), &summary.stage_unit) else {
        return figure;
    };
    let top = pond(flood).and_then(|pond| pond.stage()?.last());
    let ends = |top: f64| [rows.start, rows.end - 1].map(|row| (row as f64, top));
    let top = top.map(|&top| Series::rule("Top of the table", MUTED, ends(top)).dashed("5 4"));
    let panel = Panel::new(format!("Water level ({unit})"), 0.5 * height).including(&[]);
    figure.panel(
        panel
            .with(top)
            .with([line("Water level", GREEN, stages).width(1.8)]),
    )
}

/// Every routed flow against the time from its first row.
fn together(floods: &[Routing], highest: &Routing) -> Figure {
    let step = |flood: &Routing| flood.table().axis().step_hours();
    let end = floods
        .iter()
        .map(|flood| (shown(flood).end - 1) as f64 * step(flood))
        .fold(0.0, f64::max);
    let mut colours = FLOODS.into_iter();
    let curves = floods.iter().take(4 * MOST_DRAWN).map(|flood| {
        let flows = values(flood, "routed").unwrap_or_default();
        let points = (0..flows.len()).map(|row| (row as f64 * step(flood), flows[row]));
        let points = points.take_while(|point| point.0 <= end);
        let colour = if std::ptr::eq(flood, highest) {
            Some(VERMILION)
        } else {
            colours.next()
        };
        match colour {
            Some(colour) => Series::curve(&flood.summary().name, colour, points),
            None => Series::curve("Others", GREY, points).width(1.0).unread(),
        }
    });
    let (quantity, unit) = (
        highest.summary().quantity,
        words::unit(&highest.summary().unit),
    );
    let panel = Panel::new(format!("Routed {quantity} ({unit})"), MAIN);
    Figure::over("Time from the start", "h", [0.0, end]).panel(panel.with(curves))
}

/// A parameter's name in words, if it is one that a client would ask about.
fn label(name: &str) -> String {
    let words = match name {
        "area_km2" => "Catchment area (km²)",
        "n" => "Number of reservoirs, n",
        "k_hours" => "Storage time, K (h)",
        "lag_hours" => "Lag (h)",
        "gain" => "Gain",
        "offset" => "Lateral inflow (m³/s)",
        "base_flow" => "Base flow (m³/s)",
        "duration_hours" => "Duration of the unit hydrograph (h)",
        "curve_number" => "Curve number",
        "initial_loss_mm" => "Initial loss (mm)",
        "constant_loss_mm_per_h" => "Constant loss (mm/h)",
        "phi_mm_per_h" => "φ-index (mm/h)",
        "runoff_coefficient" => "Runoff coefficient",
        "length_m" => "Length (m)",
        "slope" => "Bed slope (m/m)",
        "width_m" => "Bed width (m)",
        "manning" => "Manning's roughness",
        "side_slope" => "Side slope (across for one up)",
        "initial_stage" => "Starting level",
        "initial_storage_m3" => "Starting storage (m³)",
        "peak_normal_depth_m" => "Normal depth at the peak (m)",
        "peak_celerity_m_per_s" => "Wave speed at the peak (m/s)",
        "peak_travel_time_hours" => "Travel time at the peak (h)",
        "peak_froude" => "Froude number at the peak",
        "characteristic_length_m" => "Characteristic length at the peak (m)",
        other => other,
    };
    words.to_owned()
}

fn parameters(flood: &Routing) -> Table {
    let none = Named::default();
    let all = match flood {
        Routing::Reach(routed) => &routed.parameters,
        Routing::Storm(storm) => &storm.parameters,
        _ => &none,
    };
    let is_idle = |name: &str, value: f64| {
        [("lag_hours", 0.0), ("gain", 1.0), ("offset", 0.0)].contains(&(name, value))
    };
    let rows = all.iter().filter(|(name, value)| !is_idle(name, **value));
    let shown = |value: f64| {
        if value.abs() < 1e-3 {
            rough(value)
        } else {
            trimmed(value, 4)
        }
    };
    Table::new(
        "Model",
        &["Parameter", "Value"],
        rows.map(|(name, &value)| vec![label(name), shown(value)]),
    )
}

/// A table's flows in the unit of the result.
fn pond_flows(pond: &StorageTable, summary: &Summary) -> Vec<f64> {
    let m3s = summary.unit.parse().map_or(1.0, FlowUnit::to_m3s);
    pond.flow_m3s().iter().map(|flow| flow / m3s).collect()
}

fn curves(pond: &StorageTable, summary: &Summary) -> Section {
    let (name, unit, across, highest) = match (pond.stage(), pond.stage_unit()) {
        (Some(stages), Some(unit)) => (
            "Water level",
            unit,
            stages,
            summary
                .highest_storage_m3
                .and_then(|most| pond.stage_at(most)),
        ),
        _ => (
            "Storage",
            "m³",
            pond.storage_m3(),
            summary.highest_storage_m3,
        ),
    };
    let limits = [
        across[0],
        across[across.len() - 1].max(highest.unwrap_or(f64::MIN)),
    ];
    let figure = |label: String, values: &[f64], most: Option<f64>| {
        let curve = Series::curve("", INK, across.iter().copied().zip(values.iter().copied()));
        let reached = Series::dots("Highest in the flood", VERMILION, highest.zip(most)).width(4.5);
        Figure::over(name, unit, limits).panel(Panel::new(label, SMALL).with([curve, reached]))
    };
    let label = format!("Outflow ({})", words::unit(&summary.unit));
    let outflow = figure(label, &pond_flows(pond, summary), Some(summary.peak));
    let storage = pond.stage().map(|_| {
        figure(
            "Storage (m³)".to_owned(),
            pond.storage_m3(),
            summary.highest_storage_m3,
        )
    });
    Section::new("The reservoir", "", std::iter::once(outflow).chain(storage))
}

fn pond_rows(pond: &StorageTable, summary: &Summary) -> Table {
    let flows = pond_flows(pond, summary);
    let stage = pond
        .stage_unit()
        .map(|unit| format!("Water level ({unit})"));
    let header = [
        "Storage (m³)".to_owned(),
        format!("Outflow ({})", words::unit(&summary.unit)),
    ];
    let rows = (0..flows.len()).map(|row| {
        let stage = pond.stage().map(|stages| format!("{:.2}", stages[row]));
        let figures = [format!("{:.0}", pond.storage_m3()[row]), rough(flows[row])];
        stage.into_iter().chain(figures).collect()
    });
    Table::new(
        "The reservoir's table",
        &Vec::from_iter(stage.into_iter().chain(header)),
        rows,
    )
}
