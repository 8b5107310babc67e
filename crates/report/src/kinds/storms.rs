//! The page of `storms`.

use reachcast::storms::{Analysis, Fit, GammaCascade, Method, StormScores, StormSummary};

use super::{MAIN, SMALL, STRIP, kernels};
use crate::Report;
use crate::colours::{
    BLUE, Colour, FAINT, GREEN, GREY, INK, ORANGE, OUTER_BAND, PURPLE, SKY, VERMILION,
};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when};
use crate::table::Table;
use crate::words::{self, NONE, counted, file_name, hours, number, rough, score};

const MOST_STORMS: usize = 24;
/// For the methods in their order. Some always coincide, so the later ones are dashed.
const PENS: [(Colour, &str); 6] = [
    (GREEN, ""),
    (VERMILION, ""),
    (SKY, ""),
    (PURPLE, "5 6"),
    (ORANGE, "5 6"),
    (BLUE, ""),
];

impl From<&Analysis> for Report {
    fn from(analysis: &Analysis) -> Self {
        let storms = &analysis.storms;
        let mut by_size: Vec<usize> = (0..storms.len()).collect();
        by_size.sort_by(|&a, &b| storms[b].peak_flow.total_cmp(&storms[a].peak_flow));
        let first = by_size
            .iter()
            .copied()
            .find(|&index| storms[index].validation)
            .unwrap_or(by_size[0]);
        let methods = analysis
            .methods
            .iter()
            .zip(PENS)
            .filter_map(|(method, (colour, dashes))| {
                Some(
                    total_flow(
                        &method.method,
                        colour,
                        &storms[first],
                        method.joint.simulated.get(first)?,
                    )
                    .dashed(dashes),
                )
            });
        let role = if storms[first].validation {
            "validation storm"
        } else {
            "storm"
        };
        let main = storm(analysis, first, [STRIP, MAIN - 40.0], methods).caption(format!(
            "The highest {role}, with each method’s joint fit to the calibration storms, on top of the base flow and with the storm’s own losses."
        ));

        by_size.truncate(MOST_STORMS);
        by_size.sort_unstable();
        let saved = saved_method(analysis);
        let each = by_size.iter().map(|&index| {
            let summary = &storms[index];
            let own = saved
                .joint
                .simulated
                .get(index)
                .map(|runoff| total_flow("With its own losses", VERMILION, summary, runoff));
            let predicted = saved
                .joint
                .predicted
                .get(index)
                .filter(|_| summary.validation);
            let predicted = predicted
                .map(|runoff| total_flow("Predicted", GREEN, summary, runoff).dashed("5 4"));
            storm(
                analysis,
                index,
                [44.0, SMALL - 30.0],
                own.into_iter().chain(predicted),
            )
        });
        let shown = match storms.len() {
            all if all > MOST_STORMS => format!(", on the {MOST_STORMS} highest of {all} storms"),
            _ => String::new(),
        };
        let note = format!(
            "The joint {} fit{shown}. A prediction takes the losses of the calibration storms.",
            saved.method
        );
        let heat_map = analysis
            .volterra
            .as_ref()
            .and_then(|fit| kernels::heat_map(&fit.kernels));
        let left_out = analysis
            .left_out
            .iter()
            .map(|storm| vec![storm.name.clone(), storm.reason.clone()]);
        let means = analysis
            .methods
            .iter()
            .filter_map(|method| Some((method, method.mean.as_ref()?)));
        Self::new(Page {
            kind: "Unit hydrograph",
            subject: format!(
                "{} on {} km²",
                counted(storms.len(), "storm"),
                analysis.area_km2
            ),
            answer: answer(analysis),
            main: Main::Plot(main),
            sections: vec![
                Section::new("Unit hydrographs", "", [unit_hydrographs(analysis)]),
                Section::new(kernels::TITLE, kernels::NOTE, heat_map),
                Section::new("Storm by storm", note, each),
            ],
            tables: vec![
                fits(
                    "One joint fit to the calibration storms",
                    analysis
                        .methods
                        .iter()
                        .map(|method| (method, &method.joint)),
                )
                .stress(
                    analysis
                        .methods
                        .iter()
                        .position(|method| method.method == saved.method),
                ),
                fits("Mean parameters of the calibration storms", means),
                losses(analysis),
                storm_table(analysis),
                storm_parameters(analysis),
                volterra(analysis),
                Table::new("Storms left out", &["Storm", "Reason"], left_out).word_columns(2),
            ],
            warnings: analysis.warnings.clone(),
        })
    }
}

/// The method whose model `-o` saves.
fn saved_method(analysis: &Analysis) -> &Method {
    let mut methods = analysis.methods.iter();
    let saved =
        methods.rfind(|method| analysis.volterra.is_some() || method.method == "least-squares");
    saved.unwrap_or(&analysis.methods[0])
}

fn nse(scores: &Option<StormScores>) -> Option<f64> {
    scores.as_ref()?.pooled.nse
}

fn answer(analysis: &Analysis) -> String {
    let (cascade, saved) = (analysis.cascade, saved_method(analysis));
    let skill = match [&saved.joint.validation, &saved.joint.prediction].map(nse) {
        [Some(own), Some(predicted)] => format!(
            "{} on storms that it was not fitted to, or {} if their losses are not known",
            score(own),
            score(predicted)
        ),
        _ => format!(
            "{} on the storms that it was fitted to",
            score(nse(&saved.joint.calibration))
        ),
    };
    let scored = if analysis.volterra.is_some() {
        format!("the {} model", saved.method)
    } else {
        "it".to_owned()
    };
    format!(
        "The unit hydrograph is a Nash cascade with n\u{a0}=\u{a0}{} and K\u{a0}=\u{a0}{}, a lag of {}; {scored} has an NSE of {skill}.",
        rough(cascade.n()),
        hours(cascade.k()),
        hours(cascade.mean())
    )
}

/// Direct runoff on top of a storm's base flow.
fn total_flow(name: &str, colour: Colour, storm: &StormSummary, runoff: &[f64]) -> Series {
    let steps = 0..runoff.len().min(storm.base_flow.len());
    Series::line(name, colour, steps, |index| {
        storm.base_flow[index] + runoff[index]
    })
    .width(1.7)
}

/// The time of its peak, unless the user gave it a name.
fn name_of(storm: &StormSummary) -> String {
    match storm.axis.position(&storm.peak_time) {
        Ok(peak) if storm.name == storm.peak_time => when(&storm.axis, peak),
        _ => file_name(&storm.name).to_owned(),
    }
}

fn role_of(storm: &StormSummary) -> &'static str {
    if storm.validation {
        "validation"
    } else {
        "calibration"
    }
}

fn storm(
    analysis: &Analysis,
    index: usize,
    heights: [f64; 2],
    models: impl Iterator<Item = Series>,
) -> Figure {
    let storm = &analysis.storms[index];
    let steps = 0..storm.flow.len();
    let rain = Panel::new(
        format!("Rain (mm in {})", hours(storm.step_hours)),
        heights[0],
    )
    .hanging()
    .with(Series::bars("Rain", OUTER_BAND, &storm.rain))
    .with(Series::bars("Excess rain", BLUE, &storm.excess));
    let flows = Panel::new(
        format!("Flow ({})", words::unit(analysis.unit.name())),
        heights[1],
    )
    .with([Series::line("Base flow", GREY, steps.clone(), |index| {
        storm.base_flow[index]
    })])
    .with([
        Series::line("Observed", INK, steps.clone(), |index| storm.flow[index])
            .width(1.8)
            .dotted(),
    ])
    .with(models);
    Figure::over_time(&storm.axis, steps)
        .panel(rain)
        .panel(flows)
        .title(format!("{}, {}", name_of(storm), role_of(storm)))
}

fn unit_hydrographs(analysis: &Analysis) -> Figure {
    let duration = analysis
        .storms
        .iter()
        .map(|storm| storm.step_hours)
        .fold(f64::INFINITY, f64::min);
    let cascades = || {
        analysis
            .methods
            .iter()
            .map(|method| method.joint.estimate.cascade)
    };
    let end = |cascade: GammaCascade| cascade.mean() + 3.5 * cascade.variance().sqrt() + duration;
    let end = cascades()
        .flatten()
        .map(end)
        .fold(0.0, f64::max)
        .min(3.0 * end(analysis.cascade));
    let per_mm = analysis.area_km2 / (3.6 * duration);
    // Drawn at a part of the step, so that the corner where the rain stops is among the points.
    let part = duration / (200.0 * duration / end).ceil();
    let times = || {
        (0..)
            .map(move |index| f64::from(index) * part)
            .take_while(move |time| *time <= end)
            .take(100_000)
    };
    let fitted = analysis
        .methods
        .iter()
        .zip(PENS)
        .filter_map(|(method, (colour, dashes))| {
            let cascade = method.joint.estimate.cascade?;
            let points =
                times().map(|time| (time, per_mm * cascade.share_between(time - duration, time)));
            Some(
                Series::curve(&method.method, colour, points)
                    .width(2.0)
                    .dashed(dashes),
            )
        });
    let ordinates = |values: &mut dyn Iterator<Item = f64>, step: f64| -> Vec<(f64, f64)> {
        let points = values
            .enumerate()
            .map(|(index, value)| (index as f64 * step, value));
        points.take_while(|point| point.0 <= end).collect()
    };
    let storms = analysis
        .storms
        .iter()
        .filter(|storm| storm.step_hours == duration)
        .take(MOST_STORMS);
    let observed = storms.flat_map(|storm| {
        let mut points = ordinates(
            &mut [0.0].iter().chain(&storm.unit_hydrograph).copied(),
            duration,
        );
        points.push((0.0, f64::NAN));
        points
    });
    let first_kernel = analysis.volterra.as_ref().map(|fit| {
        let points = ordinates(
            &mut fit.kernels.first().iter().map(|share| share * per_mm),
            fit.kernels.step_hours(),
        );
        Series::curve("First Volterra kernel", BLUE, points).width(2.0)
    });
    let observed = Series::curve("Each storm, by deconvolution", FAINT, observed)
        .width(1.0)
        .unread();
    let panel = Panel::new("Flow (m³/s per mm)", MAIN - 60.0)
        .with([observed])
        .with(fitted)
        .with(first_kernel);
    Figure::over("Time since the rain began", "h", [0.0, end])
        .panel(panel)
        .caption(format!(
            "The runoff from 1 mm of excess rain in {}, by each method’s joint fit.",
            hours(duration)
        ))
}

fn fits<'a>(title: &str, fits: impl Iterator<Item = (&'a Method, &'a Fit)>) -> Table {
    let rows = fits.map(|(method, fit)| {
        let (estimate, all) = (
            &fit.estimate,
            [&fit.calibration, &fit.validation, &fit.prediction],
        );
        let three = |write: fn(Option<&StormScores>) -> String| {
            all.map(|scores| write(scores.as_ref())).join(" / ")
        };
        vec![
            method.method.clone(),
            number(estimate.cascade.map(|cascade| cascade.n())),
            number(estimate.cascade.map(|cascade| cascade.k())),
            number(estimate.time_to_peak_hours),
            number(estimate.lag_hours),
            three(|scores| score(scores.and_then(|scores| scores.pooled.nse))),
            three(|scores| score(scores.and_then(|scores| scores.pooled.r))),
            three(|scores| {
                scores
                    .and_then(|scores| scores.absolute_peak_error_percent)
                    .map_or(NONE.to_owned(), |error| format!("{error:.1}"))
            }),
        ]
    });
    Table::new(title, &["Method", "n", "K (h)", "Time to peak (h)", "Lag (h)", "NSE", "r", "Peak error (%)"], rows)
        .note("Scores of direct runoff: calibration / validation, each storm with its own losses / validation with the losses of the calibration storms.")
}

fn losses(analysis: &Analysis) -> Table {
    let rows = analysis.losses.iter().map(|loss| {
        let scores = [
            &loss.fit.calibration,
            &loss.fit.validation,
            &loss.fit.prediction,
        ]
        .map(|scores| score(nse(scores)));
        [
            loss.loss.name().to_owned(),
            format!("{} {}", loss.loss.parameter(), number(loss.value)),
        ]
        .into_iter()
        .chain(scores)
        .collect()
    });
    let header = [
        "Rule",
        "Of the calibration storms",
        "NSE, calibration",
        "NSE, validation",
        "NSE, prediction",
    ];
    Table::new("Losses", &header, rows)
        .word_columns(2)
        .note(format!(
            "Least squares under each rule. This page uses {}; {} fits better.",
            analysis.loss.name(),
            analysis.better_loss.name()
        ))
}

fn storm_table(analysis: &Analysis) -> Table {
    let rows = analysis.storms.iter().map(|storm| {
        let figures = [
            storm.peak_flow,
            storm.rain_mm,
            storm.runoff_mm,
            storm.phi_mm_per_h,
            storm.runoff_coefficient,
        ];
        [name_of(storm), role_of(storm).to_owned()]
            .into_iter()
            .chain(figures.map(number))
            .collect()
    });
    let peak = format!("Peak ({})", words::unit(analysis.unit.name()));
    Table::new(
        "Storms",
        &[
            "Storm",
            "Used for",
            &peak,
            "Rain (mm)",
            "Runoff (mm)",
            "φ (mm/h)",
            "Runoff coefficient",
        ],
        rows,
    )
    .word_columns(2)
}

fn storm_parameters(analysis: &Analysis) -> Table {
    let methods = || {
        analysis
            .methods
            .iter()
            .filter(|method| !method.storms.is_empty())
    };
    let header: Vec<&str> = ["Storm"]
        .into_iter()
        .chain(methods().map(|method| &method.method[..]))
        .collect();
    let rows = analysis.storms.iter().enumerate().map(|(index, storm)| {
        let cascades = methods().map(|method| method.storms[index].estimate.cascade);
        let cells = cascades.map(|found| {
            found.map_or(NONE.to_owned(), |cascade| {
                format!("{:.2} / {:.2}", cascade.n(), cascade.k())
            })
        });
        [name_of(storm)].into_iter().chain(cells).collect()
    });
    Table::new("Each storm fitted alone", &header, rows)
        .note("n / K in hours. A dash means that the method finds no cascade for that storm.")
}

fn volterra(analysis: &Analysis) -> Table {
    let mut rows = Vec::new();
    if let Some(fit) = &analysis.volterra {
        let parameters = analysis.model.response().parameters();
        let cascade = || {
            parameters
                .iter()
                .take(3)
                .map(|(name, &value)| (name.to_owned(), number(value)))
                .collect()
        };
        rows = fit.diagnostics.as_ref().map_or_else(cascade, kernels::rows);
        rows.extend(
            fit.conditions
                .iter()
                .map(|(name, &flow)| (format!("{name} (m³/s)"), number(flow))),
        );
    }
    Table::figures("The Volterra model", rows)
}
