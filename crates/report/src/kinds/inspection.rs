//! The page of `inspect`.

use reachcast::gauges::{Quantity, RatingTable};
use reachcast::inspect::{Inspection, Pair, Stretch, Summary};

use super::reach::{flow_panel, inflows, observed, subject, upstream_panels};
use super::{MAIN, SMALL};
use crate::Report;
use crate::colours::{BLUE, GREEN, INK, ORANGE, PURPLE, SHADE, VERMILION};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::table::Table;
use crate::words::{self, NONE, counted, file_name, hours, number, rough, shortened};

const MOST_SERIES: usize = 24;

impl From<&Inspection> for Report {
    fn from(inspection: &Inspection) -> Self {
        let mut drawable = inspection
            .series
            .iter()
            .filter(|series| series.record.is_some() && series.max.is_some());
        let mut ratings = inspection.ratings.iter().take(MOST_SERIES);
        let main = match &inspection.pair {
            Some(pair) => Some(both(pair)),
            None => drawable.next().and_then(|series| alone(series, MAIN)),
        };
        let main = main.or_else(|| Some(rating(ratings.next()?, MAIN)));
        let figures: Vec<Figure> = drawable
            .by_ref()
            .take(MOST_SERIES)
            .filter_map(|series| alone(series, SMALL))
            .collect();
        let note = match drawable.count() {
            0 => String::new(),
            more => format!("The tables hold {more} more."),
        };
        let mut files: Vec<&str> = inspection
            .series
            .iter()
            .map(|series| &series.file[..])
            .collect();
        files.dedup();
        Self::new(Page {
            kind: "Inspection",
            subject: subject(files),
            answer: answer(inspection),
            main: main.map_or(Main::Nothing, Main::Plot),
            sections: vec![
                Section::new(
                    if inspection.pair.is_some() {
                        "Each series"
                    } else {
                        "The other series"
                    },
                    note,
                    figures,
                ),
                Section::new("Ratings", "", ratings.map(|table| rating(table, SMALL))),
            ],
            tables: vec![
                reading(inspection),
                values(inspection),
                findings(inspection),
                pair_table(inspection),
            ],
            warnings: inspection.warnings.clone(),
        })
    }
}

fn answer(inspection: &Inspection) -> String {
    let Some(first) = inspection.series.first() else {
        return "There is no series.".to_owned();
    };
    let Some(period) = period(first) else {
        return format!(
            "This is a rating table of {}, not a record in time.",
            counted(first.rows, "row")
        );
    };
    // Columns of remarks are mostly empty, and their gaps would drown those of the flow.
    let flows_only = inspection.pair.is_none() && first.discharge;
    let judged = || {
        inspection
            .series
            .iter()
            .filter(|series| series.discharge || !flows_only)
    };
    let totals = first
        .findings()
        .into_iter()
        .enumerate()
        .filter_map(|(kind, (name, _))| {
            let count: usize = judged().map(|series| series.findings()[kind].1.count).sum();
            (count > 0).then(|| counted(count, name))
        });
    let found = words::listed(totals).unwrap_or("no gap or suspect value".to_owned());
    let Some(pair) = &inspection.pair else {
        return match judged().count() {
            1 => format!(
                "The record runs from {period} in steps of {}, with {found}.",
                step(first)
            ),
            count => format!(
                "There are {count} series, the first from {period} in steps of {}, with {found} among them.",
                step(first)
            ),
        };
    };
    let timing = match pair.travel_time_hours {
        Some(lag) if pair.swapped => format!(
            "The gauges look swapped: the outflow moves {} before the inflow",
            hours(-lag)
        ),
        Some(lag) if lag > 0.0 => {
            format!("The outflow follows the inflow after about {}", hours(lag))
        }
        Some(_) => "The outflow moves with the inflow".to_owned(),
        None => "The outflow follows the inflow at no clear lag".to_owned(),
    };
    let volume = pair.volume_ratio.map_or(String::new(), |ratio| {
        format!(" and has {} times its volume", rough(ratio))
    });
    format!("{timing}{volume}; the records have {found}.")
}

fn period(series: &Summary) -> Option<String> {
    let (axis, _) = series.record.as_ref()?;
    Some(format!(
        "{} to {}",
        when(axis, 0.0),
        when(axis, axis.len().checked_sub(1)? as f64)
    ))
}

fn step(series: &Summary) -> String {
    let units = [("d", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    series.step_seconds.map_or(NONE.to_owned(), |seconds| {
        let whole = units.into_iter().find(|(_, size)| seconds % size == 0.0);
        let (unit, size) = whole.unwrap_or(("s", 1.0));
        format!("{}\u{a0}{unit}", seconds / size)
    })
}

fn unit(series: &Summary) -> String {
    series.unit.as_deref().map_or(NONE.to_owned(), words::unit)
}

fn both(pair: &Pair) -> Figure {
    let (reach, steps) = (&pair.reach, 0..pair.reach.axis().len());
    let panel = flow_panel(reach, MAIN)
        .with(inflows(reach, &steps))
        .with([observed(reach, &steps)]);
    let above = upstream_panels(reach, &steps, SMALL).into_iter();
    above
        .fold(
            Figure::over_time(reach.axis(), steps).panel(panel),
            Figure::panel,
        )
        .caption("A break in a line is a gap in the record.")
}

fn rating(table: &RatingTable, height: f64) -> Figure {
    let mut points: Vec<(f64, f64)> = table
        .flow
        .iter()
        .copied()
        .zip(table.stage.iter().copied())
        .collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let limits = [points.first(), points.last()].map(|point| point.map_or(0.0, |point| point.0));
    let panel = Panel::new(format!("Stage ({})", table.stage_unit), height).including(&[]);
    Figure::over("Flow", &words::unit(table.flow_unit.name()), limits)
        .panel(panel.with([Series::curve("Stage", BLUE, points).dotted().unlisted()]))
        .caption("The rows of the rating, joined by straight lines.")
}

/// A series with its worst findings marked.
fn alone(series: &Summary, height: f64) -> Option<Figure> {
    let (axis, column) = series.record.as_ref()?;
    // The scale of a level need not reach the gauge's zero.
    let zero = (series.quantity != Quantity::Level).then_some(0.0);
    let (values, floor) = (
        column.values(),
        series.min?.min(zero.unwrap_or(f64::INFINITY)),
    );
    let middle = |stretch: &Stretch| stretch.index + stretch.steps / 2;
    let marks = [
        ("Gap", ORANGE),
        ("Spike", VERMILION),
        ("Flat line", PURPLE),
        ("Below zero", GREEN),
        ("Zero", GREEN),
        ("Other unit", PURPLE),
        ("Moved zero", PURPLE),
        ("Impossible", VERMILION),
    ];
    let marks = marks
        .into_iter()
        .zip(series.findings())
        .map(|((name, colour), (_, finding))| {
            let points = finding.worst.iter().map(middle);
            Series::dots(
                name,
                colour,
                points.map(|index| {
                    (
                        index as f64,
                        if values[index].is_nan() {
                            floor
                        } else {
                            values[index]
                        },
                    )
                }),
            )
        });
    let colour = if height == MAIN { BLUE } else { INK };
    let line = Series::line(
        &shortened(&series.id, 40),
        colour,
        0..values.len(),
        |index| values[index],
    );
    let label = series.unit.as_deref().map_or("No unit".to_owned(), |unit| {
        shortened(&words::unit(unit), 30)
    });
    let mut figure = Figure::over_time(axis, 0..values.len()).panel(
        Panel::new(label, height)
            .including(zero.as_slice())
            .with([line.width(1.2).dotted().unlisted()])
            .with(marks),
    );
    for gap in &series.gaps.worst {
        figure = figure.shade(
            "",
            SHADE,
            [gap.index as f64 - 1.0, (gap.index + gap.steps) as f64],
        );
    }
    let partly = series
        .findings()
        .iter()
        .any(|(_, finding)| finding.count > finding.worst.len());
    let caption = if partly {
        "Only the worst findings of each kind are marked."
    } else {
        ""
    };
    Some(figure.title(&series.id).caption(caption))
}

fn reading(inspection: &Inspection) -> Table {
    let rows = inspection.series.iter().map(|series| {
        let assumed = if series.unit.is_some() && !series.unit_stated {
            ", not in the file"
        } else {
            ""
        };
        let [zone, period] =
            [series.zone.clone(), period(series)].map(|text| text.unwrap_or(NONE.to_owned()));
        vec![
            series.id.clone(),
            file_name(&series.file).to_owned(),
            series.format.clone(),
            unit(series) + assumed,
            step(series),
            zone,
            period,
        ]
    });
    Table::new(
        "What was understood",
        &["Series", "File", "Format", "Unit", "Step", "Zone", "Period"],
        rows,
    )
    .word_columns(7)
}

fn values(inspection: &Inspection) -> Table {
    let rows = inspection.series.iter().map(|series| {
        let absent = series
            .absent_steps
            .map_or(NONE.to_owned(), |steps| steps.to_string());
        vec![
            series.id.clone(),
            unit(series),
            series.rows.to_string(),
            series.missing.to_string(),
            absent,
            number(series.min),
            number(series.mean),
            number(series.max),
        ]
    });
    Table::new(
        "Values",
        &[
            "Series",
            "Unit",
            "Rows",
            "Without a value",
            "Absent steps",
            "Lowest",
            "Mean",
            "Highest",
        ],
        rows,
    )
    .word_columns(2)
}

fn findings(inspection: &Inspection) -> Table {
    let rows = inspection.series.iter().flat_map(|series| {
        series.findings().into_iter().filter_map(|(name, finding)| {
            let (worst, (axis, _)) = (finding.worst.first()?, series.record.as_ref()?);
            Some(vec![
                series.id.clone(),
                counted(finding.count, name),
                when(axis, worst.index as f64),
                worst.steps.to_string(),
                number(worst.value),
                finding.steps.to_string(),
            ])
        })
    });
    Table::new(
        "Gaps and suspect values",
        &[
            "Series",
            "Found",
            "The worst begins",
            "Its steps",
            "Its value",
            "Steps of all",
        ],
        rows,
    )
    .word_columns(3)
}

fn pair_table(inspection: &Inspection) -> Table {
    let rows = inspection.pair.iter().flat_map(|pair| {
        [
            ("Travel time (h)", number(pair.travel_time_hours)),
            (
                "Correlation of the changes at that lag",
                number(pair.correlation),
            ),
            ("Water out over water in", number(pair.volume_ratio)),
            (
                "Steps with a value at every gauge",
                pair.shared_steps.to_string(),
            ),
        ]
    });
    Table::figures("From inflow to outflow", rows)
}
