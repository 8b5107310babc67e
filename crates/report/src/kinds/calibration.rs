//! The page of `calibrate`.

use std::ops::Range;

use reachcast::Mode;
use reachcast::calibrate::{self, Calibrated, FloodPeak, Period, Scores, Validation};

use super::reach::{
    around, flow_panel, in_unit, inflows, observed, outflow, rain, subject, upstream_panels,
};
use super::{MAIN, SMALL, STRIP, response};
use crate::Report;
use crate::colours::{BLUE, GRID, SHADE, VERMILION};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::table::Table;
use crate::words::{self, NONE, amount, file_name, hours, number, rough, score, signed};

const CLOSE_UPS: usize = 4;
const MOST_RECORDS: usize = 24;

impl From<&Calibrated> for Report {
    fn from(fit: &Calibrated) -> Self {
        let first = highest_record(fit);
        let others = fit
            .series
            .iter()
            .enumerate()
            .filter(|(index, _)| *index != first);
        let others = others
            .take(MOST_RECORDS)
            .map(|(_, record)| whole(fit, record, SMALL));
        let note = match fit.series.len() - 1 {
            more if more > MOST_RECORDS => format!("The first {MOST_RECORDS} of {more}."),
            _ => String::new(),
        };
        let close_ups = close_ups(fit).into_iter().map(|(flood, steps)| {
            let figure = hydrograph(&fit.series[flood.record], &steps, SMALL);
            figure.title(format!("{} · peak {}", flood_name(fit, flood), miss(flood)))
        });
        let sampling = format!("{:?}", fit.sampling).to_lowercase();
        let caption = format!(
            "Model {}, {}, with {sampling} sampling; fitted by {} with seed {}. A break in a line is a gap in the record.",
            fit.model, fit.mode, fit.method, fit.seed
        );
        Self::new(Page {
            kind: "Calibration",
            subject: subject(fit.series.iter().map(|record| record.reach.name())),
            answer: answer(fit),
            main: Main::Plot(whole(fit, &fit.series[first], MAIN).caption(caption)),
            sections: [
                Section::new("The other records", note, others),
                Section::new("The largest floods", "", close_ups),
            ]
            .into_iter()
            .chain(response::sections(fit))
            .collect(),
            tables: vec![
                scores(fit),
                parameters(fit),
                ratings(fit),
                floods(fit),
                diagnostics(fit),
            ],
            warnings: fit.warnings.clone(),
        })
    }
}

fn answer(fit: &Calibrated) -> String {
    let (scores, data) = match (&fit.validation, fit.validated_by) {
        (Some(scores), Some(Validation::LeaveOneOut)) => (scores, "on floods left out of the fit"),
        (Some(scores), _) => (scores, "on data that it did not see"),
        (None, _) => (&fit.calibration, "on the data that it was fitted to"),
    };
    let ahead = if fit.mode == Mode::OneStep {
        " one step ahead"
    } else {
        ""
    };
    let target = fit.series[0].reach.outflow().map_or("level", |_| "outflow");
    let nse = scores
        .nse
        .map_or(String::new(), |nse| format!(" (NSE\u{a0}{})", score(nse)));
    let travel = hours(fit.travel_time_hours);
    let travel = match fit.travel_times_hours.is_empty() {
        true => format!("The quickest runoff takes {travel} to reach the gauge"),
        false => format!("Water takes {travel} to pass the reach"),
    };
    format!(
        "{travel}, and the {} model gives the {target}{ahead} with an RMSE of {}{nse} {data}.",
        fit.model,
        amount(scores.rmse, &words::unit(&fit.unit)),
    )
}

/// The scores on unseen data, if there are any.
pub(super) fn ranking_scores(fit: &Calibrated) -> &Scores {
    fit.validation.as_ref().unwrap_or(&fit.calibration)
}

/// The place of the record that holds the highest outflow.
pub(super) fn highest_record(fit: &Calibrated) -> usize {
    let peak = |index: &usize| {
        outflow(&fit.series[*index].reach)
            .iter()
            .copied()
            .fold(f64::MIN, f64::max)
    };
    (0..fit.series.len())
        .max_by(|a, b| peak(a).total_cmp(&peak(b)))
        .unwrap_or(0)
}

/// A figure over some steps of a record, with its warm-up and its validation tinted.
pub(super) fn periods(record: &calibrate::Series, steps: &Range<usize>) -> Figure {
    let span = |steps: &Range<usize>| [steps.start as f64, steps.end as f64];
    Figure::over_time(record.reach.axis(), steps.clone())
        .shade("Warm-up", GRID, span(&(0..record.calibration.start)))
        .shade("Validation period", SHADE, span(&record.validation))
}

pub(super) fn hydrograph(record: &calibrate::Series, steps: &Range<usize>, height: f64) -> Figure {
    let reach = &record.reach;
    let routed = Series::line(
        "Routed",
        VERMILION,
        steps.clone(),
        in_unit(reach, record.routed()),
    );
    let panel = flow_panel(reach, height).with(inflows(reach, steps));
    let figure = periods(record, steps);
    let figure = rain(reach, steps).into_iter().fold(figure, Figure::panel);
    figure.panel(panel.with([observed(reach, steps), routed]))
}

/// A whole record over its residuals.
fn whole(fit: &Calibrated, record: &calibrate::Series, height: f64) -> Figure {
    let (reach, steps) = (&record.reach, 0..record.reach.axis().len());
    let (routed, observed) = (
        in_unit(reach, record.routed()),
        in_unit(reach, outflow(reach)),
    );
    let residuals = Series::line("Residual", BLUE, steps.clone(), |index| {
        routed(index) - observed(index)
    });
    let label = format!(
        "Residual: routed less observed ({})",
        words::unit(&fit.unit)
    );
    let figure = upstream_panels(reach, &steps, STRIP)
        .into_iter()
        .fold(hydrograph(record, &steps, height), Figure::panel)
        .panel(Panel::new(label, STRIP).with([residuals.width(1.1).dotted().unlisted()]));
    figure.title(if fit.series.len() > 1 {
        file_name(reach.name())
    } else {
        ""
    })
}

/// The highest floods of each period, in order of time, but for one that fills the only record.
pub(super) fn close_ups(fit: &Calibrated) -> Vec<(&FloodPeak, Range<usize>)> {
    // The runs that left a flood out are not kept, so there is nothing to draw for them.
    let drawn = |flood: &&FloodPeak| {
        flood.period == Period::Calibration || fit.validated_by != Some(Validation::LeaveOneOut)
    };
    let mut floods: Vec<&FloodPeak> = fit.floods.iter().filter(drawn).collect();
    let rank = |flood: &FloodPeak| {
        fit.floods
            .iter()
            .filter(|other| other.period == flood.period && other.observed > flood.observed)
            .count()
    };
    floods.sort_by_cached_key(|flood| rank(flood));
    let windows = floods.into_iter().filter_map(|flood| {
        let reach = &fit.series[flood.record].reach;
        let lead = (fit.travel_time_hours / reach.axis().step_hours()).min(1e6) as usize;
        let steps = around(outflow(reach), flood.index, lead);
        (fit.series.len() > 1 || 2 * steps.len() < reach.axis().len()).then_some((flood, steps))
    });
    let mut windows: Vec<_> = windows.take(CLOSE_UPS).collect();
    windows.sort_by_key(|(flood, _)| (flood.record, flood.index));
    windows
}

pub(super) fn flood_name(fit: &Calibrated, flood: &FloodPeak) -> String {
    let reach = &fit.series[flood.record].reach;
    let time = when(reach.axis(), flood.index as f64);
    match fit.series.len() {
        1 => time,
        _ => format!("{}, {time}", file_name(reach.name())),
    }
}

/// How a peak was missed, as in `+2.1 %, 1 h early`.
pub(super) fn miss(flood: &FloodPeak) -> String {
    let timing = match flood.peak_time_error_hours {
        0.0 => "on time".to_owned(),
        late @ 0.0.. => format!("{} late", hours(late)),
        early => format!("{} early", hours(-early)),
    };
    format!("{}\u{a0}%, {timing}", signed(flood.peak_error_percent))
}

fn scores(fit: &Calibrated) -> Table {
    let row = |name: &str, scores: &Scores| {
        vec![
            name.to_owned(),
            scores.count.to_string(),
            number(scores.rmse),
            score(scores.nse),
            score(scores.kge),
            score(scores.r),
            signed(scores.pbias),
            signed(scores.peak_error_percent),
            scores.peak_time_error_hours.map_or(NONE.to_owned(), rough),
        ]
    };
    let rmse = format!("RMSE ({})", words::unit(&fit.unit));
    let header = [
        "Period",
        "Values",
        &rmse,
        "NSE",
        "KGE",
        "r",
        "Bias (%)",
        "Peak error (%)",
        "Peak late by (h)",
    ];
    let validation = fit
        .validation
        .iter()
        .map(|scores| row("Validation", scores));
    let unseen = unseen_data(fit).map_or(
        "No data were held back for validation.".to_owned(),
        |data| format!("Validation is on {data}."),
    );
    Table::new(
        "Scores",
        &header,
        [row("Calibration", &fit.calibration)]
            .into_iter()
            .chain(validation),
    )
    .note(format!("{unseen} NSE, KGE and r are 1 for a perfect fit."))
}

/// The data that validate, in words.
pub(super) fn unseen_data(fit: &Calibrated) -> Option<String> {
    if fit.validated_by? == Validation::LeaveOneOut {
        return Some("each flood, left out of the fit in turn".to_owned());
    }
    let record = fit
        .series
        .iter()
        .find(|record| !record.validation.is_empty())?;
    Some(format!(
        "the record from {} on",
        when(record.reach.axis(), record.validation.start as f64)
    ))
}

fn parameters(fit: &Calibrated) -> Table {
    let rows = fit.parameters.iter().map(|(name, &value)| {
        let error = fit.standard_errors.get(name).map_or(
            if fit.ratings.is_empty() {
                "not fitted"
            } else {
                NONE
            }
            .to_owned(),
            |&error| number(error),
        );
        vec![name.to_owned(), number(value), error]
    });
    Table::new("Parameters", &["Parameter", "Value", "Standard error"], rows)
        .note("Flows among them are in m³/s. A whole number, a value on its bound and one that the data leave open have no standard error.")
}

fn ratings(fit: &Calibrated) -> Table {
    let rows = fit.ratings.iter().map(|it| {
        let [low, high] = it.rating.fitted_m();
        let levels = [it.rating.zero_m(), low, high].map(|level| format!("{level:.3}"));
        let shape = [it.gauge.clone(), number(it.rating.exponent())];
        shape.into_iter().chain(levels).collect()
    });
    let header = [
        "Gauge",
        "Exponent",
        "No flow at (m)",
        "Lowest level (m)",
        "Highest level (m)",
    ];
    Table::new("Fitted ratings", &header, rows)
        .note("Each flow is a power of the depth above the level of no flow. Levels alone do not show how large it is.")
}

/// Every parameter on one line, but an offset of zero.
pub(super) fn parameter_list(fit: &Calibrated) -> String {
    let shown = fit
        .parameters
        .iter()
        .filter(|(name, value)| *name != "offset" || **value != 0.0);
    let pairs: Vec<String> = shown
        .map(|(name, &value)| format!("{name}\u{a0}{}", number(value)))
        .collect();
    pairs.join(", ")
}

fn floods(fit: &Calibrated) -> Table {
    let rows = fit.floods.iter().map(|flood| {
        vec![
            flood_name(fit, flood),
            format!("{:?}", flood.period),
            number(flood.observed),
            number(flood.simulated),
            signed(flood.peak_error_percent),
            rough(flood.peak_time_error_hours),
        ]
    });
    let [observed, routed] =
        ["Observed", "Routed"].map(|name| format!("{name} ({})", words::unit(&fit.unit)));
    Table::new(
        "Flood peaks",
        &[
            "Peak",
            "Period",
            &observed,
            &routed,
            "Error (%)",
            "Late by (h)",
        ],
        rows,
    )
    .word_columns(2)
}

fn diagnostics(fit: &Calibrated) -> Table {
    let figures = fit
        .diagnostics
        .iter()
        .map(|(name, &value)| (name.to_owned(), number(value)));
    let kernels = fit
        .kernels
        .iter()
        .flat_map(|kernels| super::kernels::rows(&kernels.diagnostics));
    Table::figures("Diagnostics", figures.chain(kernels))
}
