//! The page of `compare`.

use std::ops::Range;

use reachcast::Mode;
use reachcast::calibrate::{Calibrated, FloodPeak, Period};
use reachcast::compare::Comparison;

use super::calibration::{
    close_ups, flood_name, highest_record, miss, parameter_list, periods, ranking_scores,
    unseen_data,
};
use super::reach::{flow_panel, in_unit, observed, outflow, rain, subject};
use super::{MAIN, SMALL, STRIP};
use crate::Report;
use crate::colours::{BLUE, Colour, GREEN, VERMILION};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series};
use crate::table::Table;
use crate::words::{self, NONE, amount, file_name, number, score, signed};

const COLOURS: [Colour; 3] = [VERMILION, BLUE, GREEN];
const MOST_FLOODS: usize = 6;

impl From<&Comparison> for Report {
    fn from(comparison: &Comparison) -> Self {
        let all = &comparison.models;
        let best = all
            .iter()
            .find(|fit| Some(fit.model) == comparison.recommended)
            .unwrap_or(&all[0]);
        let rivals = all
            .iter()
            .filter(|fit| fit.mode == best.mode && fit.model != best.model);
        let drawn: Vec<&Calibrated> = [best]
            .into_iter()
            .chain(rivals)
            .take(COLOURS.len())
            .collect();

        let record = highest_record(best);
        let reach = &best.series[record].reach;
        let steps = 0..reach.axis().len();
        let residuals = lines(&drawn, record, &steps, in_unit(reach, outflow(reach)))
            .map(|line| line.width(1.1).unlisted());
        let label = format!(
            "Residual: routed less observed ({})",
            words::unit(&best.unit)
        );
        let main = hydrographs(&drawn, record, &steps, MAIN)
            .panel(Panel::new(label, STRIP).with(residuals))
            .title(if best.series.len() > 1 {
                file_name(reach.name())
            } else {
                ""
            })
            .caption(format!(
                "The leading {} of {}.",
                drawn.len(),
                words::counted(all.len(), "model")
            ));
        let floods = close_ups(best).into_iter();
        let floods = floods.map(|(flood, steps)| {
            hydrographs(&drawn, flood.record, &steps, SMALL).title(flood_name(best, flood))
        });

        let modes = [
            (Mode::FreeRun, "free run"),
            (Mode::OneStep, "one step ahead"),
        ];
        let mut tables: Vec<Table> = modes
            .iter()
            .flat_map(|&(mode, name)| tables(comparison, mode, name))
            .flatten()
            .collect();
        let parameters = all
            .iter()
            .map(|fit| vec![fit.model.to_string(), parameter_list(fit)]);
        let failed = comparison
            .failed
            .iter()
            .map(|failure| vec![failure.model.to_string(), failure.reason.clone()]);
        tables.push(Table::new("Parameters", &["Model", "Values"], parameters).word_columns(2));
        tables.push(
            Table::new(
                "Models that could not be fitted",
                &["Model", "Reason"],
                failed,
            )
            .word_columns(2),
        );

        let own_warnings = all.iter().flat_map(|fit| {
            let own = fit
                .warnings
                .iter()
                .filter(|warning| !comparison.warnings.contains(warning));
            own.map(|warning| format!("{}: {warning}", fit.model))
        });
        Self::new(Page {
            kind: "Comparison of models",
            subject: subject(best.series.iter().map(|record| record.reach.name())),
            answer: answer(&drawn),
            main: Main::Plot(main),
            sections: vec![Section::new("The largest floods", "", floods)],
            tables,
            warnings: comparison
                .warnings
                .iter()
                .cloned()
                .chain(own_warnings)
                .collect(),
        })
    }
}

fn answer(leading: &[&Calibrated]) -> String {
    let best = leading[0];
    let rmse = |fit| amount(ranking_scores(fit).rmse, &words::unit(&best.unit));
    let next = leading.get(1).map_or(String::new(), |next| {
        format!(", against {} for {}", rmse(next), next.model)
    });
    let ahead = if best.mode == Mode::OneStep {
        " one step ahead"
    } else {
        ""
    };
    let (verdict, data) = match best.validation {
        Some(_) => (
            format!("suits this reach best{ahead}"),
            "data that it did not see",
        ),
        None if best.mode == Mode::OneStep => (
            format!("fits best{ahead}"),
            "the data that it was fitted to",
        ),
        None => (
            "fits best for its number of parameters".to_owned(),
            "the data that it was fitted to",
        ),
    };
    format!(
        "The {} model {verdict}, with an RMSE of {} on {data}{next}.",
        best.model,
        rmse(best)
    )
}

/// Each model's outflow less `datum`, the best on top.
fn lines(
    fits: &[&Calibrated],
    record: usize,
    steps: &Range<usize>,
    datum: impl Fn(usize) -> f64,
) -> impl Iterator<Item = Series> {
    fits.iter().zip(COLOURS).rev().map(move |(fit, colour)| {
        let routed = in_unit(&fit.series[record].reach, fit.series[record].routed());
        Series::line(fit.model.name(), colour, steps.clone(), |index| {
            routed(index) - datum(index)
        })
    })
}

fn hydrographs(fits: &[&Calibrated], record: usize, steps: &Range<usize>, height: f64) -> Figure {
    let series = &fits[0].series[record];
    let panel = flow_panel(&series.reach, height).with([observed(&series.reach, steps)]);
    let figure = rain(&series.reach, steps)
        .into_iter()
        .fold(periods(series, steps), Figure::panel);
    figure.panel(panel.with(lines(fits, record, steps, |_| 0.0)))
}

/// The ranking and the peaks of the models of one mode, if there are any.
fn tables(comparison: &Comparison, mode: Mode, name: &str) -> Option<[Table; 2]> {
    let fits: Vec<&Calibrated> = comparison
        .models
        .iter()
        .filter(|fit| fit.mode == mode)
        .collect();
    let first = *fits.first()?;
    let recommended = fits
        .iter()
        .position(|fit| Some(fit.model) == comparison.recommended);
    let rows = fits.iter().map(|fit| {
        let (scores, unseen) = (
            ranking_scores(fit),
            fit.validation.as_ref().map(|scores| scores.rmse),
        );
        vec![
            fit.model.to_string(),
            fit.fitted_parameters.to_string(),
            number(fit.calibration.rmse),
            number(unseen),
            score(scores.nse),
            score(scores.kge),
            signed(scores.pbias),
            number(fit.travel_time_hours),
        ]
    });
    let [fitted, unseen] =
        ["fitted", "unseen"].map(|data| format!("RMSE, {data} ({})", words::unit(&first.unit)));
    let header = [
        "Model",
        "Parameters",
        &fitted,
        &unseen,
        "NSE",
        "KGE",
        "Bias (%)",
        "Travel time (h)",
    ];
    let grounds = unseen_data(first).unwrap_or("the fit itself, for want of other data".to_owned());
    let caution = match mode {
        Mode::OneStep => {
            "These models see the observed outflow up to the step before, so their scores cannot be compared with a free run."
        }
        _ => "These models see only the inflow.",
    };
    let ranking = Table::new(format!("Ranking: {name}"), &header, rows)
        .note(format!("Ranked and scored on {grounds}. {caution}"));
    Some([ranking, peaks(&fits, name)].map(|table| table.stress(recommended)))
}

fn peaks(fits: &[&Calibrated], name: &str) -> Table {
    let period = if fits[0].validation.is_some() {
        Period::Validation
    } else {
        Period::Calibration
    };
    let mut floods: Vec<&FloodPeak> = fits[0]
        .floods
        .iter()
        .filter(|flood| flood.period == period)
        .collect();
    floods.sort_by(|a, b| b.observed.total_cmp(&a.observed));
    floods.truncate(MOST_FLOODS);
    let names = floods.iter().map(|flood| flood_name(fits[0], flood));
    let header: Vec<String> = ["Model".to_owned()].into_iter().chain(names).collect();
    let rows = fits.iter().filter(|_| !floods.is_empty()).map(|fit| {
        let cells = floods.iter().map(|flood| {
            let own = fit.floods.iter().find(|own| {
                (own.record, own.index, own.period) == (flood.record, flood.index, period)
            });
            own.map_or(NONE.to_owned(), miss)
        });
        [fit.model.to_string()].into_iter().chain(cells).collect()
    });
    Table::new(format!("Flood peaks: {name}"), &header, rows).note("The error of each peak and of its time, for the highest floods of the data that rank the models.")
}
