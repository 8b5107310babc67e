//! The page of `hindcast`.

use reachcast::forecast::FutureInflow;
use reachcast::forecast::hindcast::{Hindcast, Lead};

use super::forecast::some_leads;
use super::reach::around;
use super::verification::unit;
use super::{MAIN, SMALL, drivers, verification};
use crate::Report;
use crate::colours::{BLUE, GREEN, GREY, INK, MUTED, OUTER_BAND, SKY, VERMILION};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::table::Table;
use crate::words::{self, NONE, amount, counted, hours, number};

impl From<&Hindcast> for Report {
    fn from(hindcast: &Hindcast) -> Self {
        let longest = hindcast.leads.len();
        let mut leads = vec![longest.div_ceil(4), longest];
        leads.dedup();
        let caption = format!(
            "Persistence takes the {} to stay as it is. High flows are the highest tenth of the forecasts. {}",
            hindcast.quantity,
            drivers::method(&hindcast.inputs, &hindcast.models, hindcast.update)
        );
        let rows = some_leads(longest).map(|index| row(&hindcast.leads[index]));
        let note = format!(
            "Errors are in {}. Bias is forecast less observed; CRPS scores the whole distribution, and lower is better. Skill is 1 less the ratio of the squared errors to those of persistence. The last three columns are the share in the band for the highest tenth of the forecasts, of the readings and of the rises.",
            unit(hindcast)
        );
        Self::new(Page {
            kind: "Hindcast",
            subject: subject(hindcast),
            answer: verdict(hindcast).map_or(
                "No forecast could be scored.".to_owned(),
                |verdict| {
                    format!(
                        "The forecasts {verdict}.{}",
                        verification::verdict(hindcast).unwrap_or_default()
                    )
                },
            ),
            main: Main::Plot(by_lead(hindcast, [MAIN - 70.0, SMALL - 50.0]).caption(caption)),
            sections: vec![
                Section::new(
                    "Reliability of the chances",
                    verification::DIAGRAM,
                    verification::diagrams(hindcast, ""),
                ),
                Section::new(
                    "The highest flood",
                    "",
                    leads.into_iter().filter_map(|lead| flood(hindcast, lead)),
                ),
                Section::new("The whole period", "", whole(hindcast, longest)),
            ],
            tables: vec![
                Table::new(
                    "Warnings of floods",
                    &verification::HEADER,
                    verification::rows(hindcast),
                )
                .note(verification::COUNTING),
                verification::crests(hindcast),
                Table::new("Scores by lead", &HEADER, rows)
                    .word_columns(0)
                    .note(note),
            ],
            warnings: hindcast.warnings.clone(),
        })
    }
}

pub(super) const HEADER: [&str; 11] = [
    "Lead (h)",
    "Scored",
    "RMSE",
    "Persistence RMSE",
    "Bias",
    "CRPS",
    "Skill",
    "In the band (%)",
    "At high flows (%)",
    "At high readings (%)",
    "In rises (%)",
];

pub(super) fn row(lead: &Lead) -> Vec<String> {
    let errors = [lead.rmse, lead.persistence_rmse, lead.bias, lead.crps].map(number);
    let shares = [
        lead.coverage,
        lead.high_flow_coverage,
        lead.high_observed_coverage,
        lead.rising_coverage,
    ]
    .map(|share| share.map_or(NONE.to_owned(), |share| format!("{:.1}", 100.0 * share)));
    [number(lead.lead_hours), lead.count.to_string()]
        .into_iter()
        .chain(errors)
        .chain([words::score(lead.persistence_skill)])
        .chain(shares)
        .collect()
}

pub(super) fn subject(hindcast: &Hindcast) -> String {
    let first = hindcast
        .at_lead(1)
        .map_or(hindcast.validate_from.clone(), |table| {
            when(table.axis(), -1.0)
        });
    format!("{} from {first}", counted(hindcast.forecasts, "forecast"))
}

/// The longest lead that has a score.
pub(super) fn longest_scored(hindcast: &Hindcast) -> Option<&Lead> {
    hindcast.leads.iter().rfind(|lead| lead.rmse.is_some())
}

/// How the forecasts do at that lead, as the rest of a sentence.
pub(super) fn verdict(hindcast: &Hindcast) -> Option<String> {
    let (lead, unit) = (longest_scored(hindcast)?, unit(hindcast));
    let futures = [hindcast.future_inflow, hindcast.future_rain];
    let known = match futures.map(|future| future == FutureInflow::Observed) {
        [true, true] => ", given the inflow and the rain that came,",
        [true, false] => ", given the inflow that came,",
        [false, true] => ", given the rain that came,",
        [false, false] => "",
    };
    Some(format!(
        "{} ahead{known} have an RMSE of {}, against {} for persistence, and their 90\u{a0}% band holds {:.0}\u{a0}% of the readings",
        hours(lead.lead_hours),
        amount(lead.rmse?, &unit),
        amount(lead.persistence_rmse?, &unit),
        100.0 * lead.coverage?
    ))
}

/// Error and coverage by lead, in panels of these heights.
pub(super) fn by_lead(hindcast: &Hindcast, heights: [f64; 2]) -> Figure {
    let curve = |name, colour, factor: f64, pick: fn(&Lead) -> Option<f64>| {
        let points = hindcast
            .leads
            .iter()
            .map(|lead| (lead.lead_hours, factor * pick(lead).unwrap_or(f64::NAN)));
        let curve = Series::curve(name, colour, points);
        if hindcast.leads.len() <= 12 {
            curve.dotted()
        } else {
            curve.width(2.2)
        }
    };
    let last = hindcast.leads.last().map_or(1.0, |lead| lead.lead_hours);
    let errors = Panel::new(format!("RMSE ({})", unit(hindcast)), heights[0]).with([
        curve("Persistence", MUTED, 1.0, |lead| lead.persistence_rmse).dashed("6 5"),
        curve("Forecast", BLUE, 1.0, |lead| lead.rmse),
    ]);
    let coverage = Panel::new("Readings within the 90 % band (%)", heights[1])
        .including(&[80.0, 100.0])
        .with([
            Series::rule("", GREY, [(0.0, 90.0), (last, 90.0)]),
            curve("Coverage at high flows", VERMILION, 100.0, |lead| {
                lead.high_flow_coverage
            }),
            curve("Coverage", GREEN, 100.0, |lead| lead.coverage),
        ]);
    Figure::over("Lead", "h", [0.0, last])
        .panel(errors)
        .panel(coverage)
}

fn forecast_name(hindcast: &Hindcast, lead: usize) -> String {
    format!(
        "Forecast {} before",
        hours(hindcast.leads[lead - 1].lead_hours)
    )
}

/// The forecasts of one lead, in their band, around the highest reading.
fn flood(hindcast: &Hindcast, lead: usize) -> Option<Figure> {
    let table = hindcast.at_lead(lead).ok()?;
    let own = hindcast.quantity.to_string();
    let [flow, lower, upper, observed] = [&own, "lower", "upper", "observed"]
        .map(|name| table.column(name).map(|column| column.values()));
    let (flow, lower, upper, observed) = (flow?, lower?, upper?, observed?);
    let read = (0..observed.len()).filter(|index| observed[*index].is_finite());
    let steps = around(
        observed,
        read.max_by(|a, b| observed[*a].total_cmp(&observed[*b]))?,
        0,
    );
    let panel = drivers::panel(hindcast.quantity, &unit(hindcast), SMALL + 20.0)
        .with(Series::band(
            "90 % band",
            OUTER_BAND,
            steps.clone(),
            |index| lower[index],
            |index| upper[index],
        ))
        .with([Series::line("Observed", INK, steps.clone(), |index| observed[index]).width(1.8)])
        .with([Series::line("Forecast", BLUE, steps.clone(), |index| {
            flow[index]
        })]);
    Some(
        Figure::over_time(table.axis(), steps)
            .panel(panel)
            .title(forecast_name(hindcast, lead)),
    )
}

fn whole(hindcast: &Hindcast, lead: usize) -> Option<Figure> {
    let table = hindcast.at_lead(lead).ok()?;
    let steps = 0..table.axis().len();
    let line = |name: &str, colour, column: &str| {
        let values = table.column(column)?.values();
        Some(Series::line(name, colour, steps.clone(), |index| values[index]).width(1.0))
    };
    let lines = [
        line(
            &forecast_name(hindcast, lead),
            SKY,
            &hindcast.quantity.to_string(),
        )?,
        line("Observed", INK, "observed")?,
    ];
    let panel = drivers::panel(hindcast.quantity, &unit(hindcast), SMALL + 40.0).with(lines);
    Some(Figure::over_time(table.axis(), steps).panel(panel))
}
