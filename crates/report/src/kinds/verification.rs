//! The parts of a hindcast's page that verify its warnings and its crests.

use reachcast::forecast::hindcast::{Flood, Hindcast, Threshold};
use reachcast::gauges::Quantity;
use reachcast::text::measured;

use super::SMALL;

use crate::colours::{BLUE, GREY, MUTED};
use crate::plot::{Figure, Panel, Series};
use crate::table::Table;
use crate::words::{NONE, counted, hours, number, score, trimmed};

pub const HEADER: [&str; 7] = [
    "Threshold",
    "Warned of",
    "Missed",
    "False alarms",
    "Median warning (h)",
    "Brier score",
    "Brier skill",
];

pub const COUNTING: &str = "A flood begins at a reading above the threshold, after a horizon without one. A warning is a chance of 50 % or more, given below the threshold. A flood is warned of if a warning came within the horizon before it. A false alarm is a run of warnings that no flood followed within the horizon.";

pub const DIAGRAM: &str = "Chances are reliable where the dots lie on the diagonal. Beside each is its number of forecasts; those of one flood are far from independent.";

pub fn unit(hindcast: &Hindcast) -> String {
    crate::words::unit(hindcast.gauge_unit.name())
}

pub fn rows(hindcast: &Hindcast) -> Vec<Vec<String>> {
    let row = |threshold: &Threshold| {
        let scores = &threshold.scores;
        let mut row = vec![threshold.label(unit(hindcast))];
        row.extend([scores.hits, scores.misses, scores.false_alarms].map(|it| it.to_string()));
        row.extend([scores.median_warning_hours, scores.brier_score].map(number));
        row.push(score(scores.brier_skill));
        row
    };
    hindcast.thresholds.iter().map(row).collect()
}

/// The counts of the lowest threshold, as a sentence.
pub fn verdict(hindcast: &Hindcast) -> Option<String> {
    let all = hindcast.thresholds.iter();
    let lowest = all.min_by(|a, b| a.value().total_cmp(&b.value()))?;
    let (scores, label) = (&lowest.scores, lowest.label(unit(hindcast)));
    Some(format!(
        " They warn of {} of {} above {label}, with {}.",
        scores.hits,
        counted(lowest.crossings.len(), "flood"),
        counted(scores.false_alarms, "false alarm")
    ))
}

/// The reliability diagram of each threshold that a flood passed, with `prefix` before its title.
pub fn diagrams(hindcast: &Hindcast, prefix: &str) -> Vec<Figure> {
    let diagram = |threshold: &Threshold| {
        let classes = threshold.scores.reliability.iter();
        let points = classes
            .clone()
            .map(|it| (100.0 * it.probability, 100.0 * it.frequency));
        let panel = Panel::new("Floods that followed (%)", SMALL + 50.0)
            .limits([0.0, 100.0])
            .with([
                Series::rule("", GREY, [(0.0, 0.0), (100.0, 100.0)]).dashed("6 5"),
                Series::curve("Floods that followed", BLUE, points.clone())
                    .dotted()
                    .unlisted(),
            ]);
        let counted = classes.zip(points);
        let panel = counted.fold(panel, |panel, (it, (x, y))| {
            panel.note(x, Some(y), MUTED, it.count.to_string())
        });
        let figure = Figure::over("Forecast chance", "%", [0.0, 100.0]).panel(panel);
        figure.title(format!("{prefix}{}", threshold.label(unit(hindcast))))
    };
    let passed = hindcast
        .thresholds
        .iter()
        .filter(|it| it.scores.brier_skill.is_some());
    passed.map(diagram).collect()
}

/// Each flood's crest as it was forecast a quarter, a half and three quarters of the horizon before.
pub fn crests(hindcast: &Hindcast) -> Table {
    let mut steps = [1, 2, 3]
        .map(|quarters| (quarters * hindcast.leads.len()).div_ceil(4))
        .to_vec();
    steps.dedup();
    let leads = steps.iter().map(|step| hindcast.leads[step - 1].lead_hours);
    let is_level = hindcast.quantity == Quantity::Level;
    let mut header = vec!["Crest".to_owned(), format!("Observed ({})", unit(hindcast))];
    header.extend(leads.clone().flat_map(|lead| {
        [
            format!("Error {} before", hours(lead)),
            "in time (h)".to_owned(),
        ]
    }));
    let row = |flood: &Flood| {
        let cells = leads.clone().flat_map(|lead| {
            let found = flood
                .leads
                .iter()
                .find(|it| (it.lead_hours - lead).abs() < 1e-6);
            found.map_or([NONE; 2].map(str::to_owned), |it| {
                [number(it.error), trimmed(it.time_error_hours, 2)]
            })
        });
        [flood.time.clone(), measured(flood.observed, is_level)]
            .into_iter()
            .chain(cells)
            .collect()
    };
    let note = "Errors are forecast less observed, for the highest value that a forecast gave within the flood.";
    Table::new(
        "Crests of the largest floods",
        &header,
        hindcast.floods.iter().map(row),
    )
    .note(note)
}
