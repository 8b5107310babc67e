//! The pages of `network`.

mod routing;
mod routing_tables;

use std::cmp::Reverse;

use reachcast::calibrate::Calibrated;

use reachcast::models::Named;
use reachcast::network::{self, Network};

use super::calibration::{hydrograph, parameter_list, ranking_scores};

use super::{SMALL, STRIP, hindcast, verification};
use crate::Report;
use crate::page::{Main, Page, Section};
use crate::plot::Figure;
use crate::river::{River, State, Station, drained};
use crate::table::Table;
use crate::words::{self, amount, counted, hours, number, score, signed};

pub(super) const MOST_PLOTS: usize = 12;

/// What the results of a river's gauges have in common.
pub(super) struct Gauges<'a, T> {
    pub network: &'a Network,
    pub done: &'a Named<T>,
    pub failed: &'a Named<String>,
}

impl<'a, T> Gauges<'a, T> {
    pub fn diagram(&self, measure: &str, station: impl Fn(&T) -> Station) -> Main {
        Main::River(River::new(self.network, measure, |node| {
            let name = &self.network.names()[node];
            match (self.done.get(name), self.failed.get(name)) {
                (Some(result), _) => station(result),
                (_, Some(_)) => Station::new(State::Failed, "failed; see below"),
                _ if self.network.above(node).is_empty() => Station::new(State::Plain, "headwater"),
                _ => Station::new(State::Plain, "no gauge"),
            }
        }))
    }

    /// The gauges, those that drain the most first.
    pub fn largest(&self) -> Vec<(&'a str, &'a T)> {
        let (mut all, drained): (Vec<_>, _) = (self.done.iter().collect(), drained(self.network));
        all.sort_by_cached_key(|(name, _)| {
            Reverse(self.network.find(name).map(|node| drained[node]))
        });
        all
    }

    fn plots(&self, plot: impl Fn(&T) -> Figure) -> Section {
        let figures = self
            .largest()
            .into_iter()
            .take(MOST_PLOTS)
            .map(|(name, result)| plot(result).title(name));
        Section::new(
            "Gauge by gauge",
            plots_note(self.done.iter().len()),
            figures,
        )
    }

    /// A table whose rows each begin with their gauge's name.
    fn table<R: IntoIterator<Item = Vec<String>>>(
        &self,
        title: &str,
        header: &[&str],
        rows: impl Fn(&'a T) -> R,
    ) -> Table {
        let rows = self.done.iter().flat_map(|(name, result)| {
            rows(result)
                .into_iter()
                .map(|row| [vec![name.to_owned()], row].concat())
        });
        Table::new(title, &[&["Gauge"], header].concat(), rows)
    }

    /// Adds to a page what is said of every river: its failures and its gauges' warnings.
    pub fn report(&self, mut page: Page, warnings: impl Fn(&T) -> &[String]) -> Report {
        let failures = self
            .failed
            .iter()
            .map(|(name, reason)| vec![name.to_owned(), reason.clone()]);
        page.tables.insert(
            0,
            Table::new("Gauges that failed", &["Gauge", "Reason"], failures).word_columns(2),
        );
        if !self.failed.is_empty() {
            page.answer += &format!(" {} failed.", counted(self.failed.iter().len(), "gauge"));
        }
        for (name, result) in self.done.iter() {
            page.warnings.extend(
                warnings(result)
                    .iter()
                    .map(|warning| format!("{name}: {warning}")),
            );
        }
        Report::new(page)
    }
}

fn plots_note(count: usize) -> String {
    match count > MOST_PLOTS {
        true => format!("The {MOST_PLOTS} of {count} that drain the most."),
        false => String::new(),
    }
}

pub(super) fn subject(network: &Network) -> String {
    let outlets: Vec<usize> = (0..network.names().len())
        .filter(|&node| network.below(node).is_none())
        .collect();
    let end = match outlets[..] {
        [outlet] => network.names()[outlet].clone(),
        _ => counted(outlets.len(), "outlet"),
    };
    format!("{} down to {end}", counted(network.names().len(), "node"))
}

impl From<&network::calibrate::Calibrated> for Report {
    fn from(river: &network::calibrate::Calibrated) -> Self {
        let gauges = Gauges {
            network: &river.network,
            done: &river.gauges,
            failed: &river.failed,
        };
        let validated = river
            .gauges
            .iter()
            .filter(|(_, fit)| fit.validation.is_some())
            .count();
        let data = match validated {
            0 => "on the data that were fitted",
            _ if validated == river.gauges.iter().len() => "on data that the fits did not see",
            _ => "on unseen data where there are any",
        };
        let mut nses: Vec<(&str, f64)> = river
            .gauges
            .iter()
            .filter_map(|(name, fit)| Some((name, ranking_scores(fit).nse?)))
            .collect();
        nses.sort_by(|a, b| a.1.total_cmp(&b.1));
        let skill = match nses[..] {
            [] => String::new(),
            [(_, nse)] => format!(", with an NSE of {} {data}", score(nse)),
            [(worst, low), .., (best, high)] => format!(
                ", with an NSE from {} at {worst} to {} at {best} {data}",
                score(low),
                score(high)
            ),
        };
        let station = |fit: &Calibrated| {
            let scores = ranking_scores(fit);
            let detail = format!(
                "NSE {} · RMSE {}",
                score(scores.nse),
                amount(scores.rmse, &words::unit(&fit.unit))
            );
            Station::new(State::Done, detail).bar(scores.nse, score(scores.nse))
        };
        let row = |fit: &Calibrated| {
            let (scores, unseen) = (
                ranking_scores(fit),
                fit.validation.as_ref().map(|scores| scores.rmse),
            );
            [vec![
                fit.model.to_string(),
                words::unit(&fit.unit),
                number(fit.calibration.rmse),
                number(unseen),
                score(scores.nse),
                score(scores.kge),
                signed(scores.pbias),
                number(fit.travel_time_hours),
            ]]
        };
        let header = [
            "Model",
            "Unit",
            "RMSE, fitted",
            "RMSE, unseen",
            "NSE",
            "KGE",
            "Bias (%)",
            "Travel time (h)",
        ];
        let page = Page {
            kind: "River calibration",
            subject: subject(&river.network),
            answer: format!("The river is fitted at {}{skill}.", counted(river.gauges.iter().len(), "gauge")),
            main: gauges.diagram(if validated == 0 { "NSE of the fit" } else { "NSE in validation, where there is one" }, station),
            sections: vec![gauges.plots(|fit| hydrograph(&fit.series[0], &(0..fit.series[0].reach.axis().len()), SMALL))],
            tables: vec![
                gauges.table("Scores", &header, row).word_columns(3).note(format!("Each gauge is routed from the records of the gauges above it. NSE, KGE and bias are {data}.")),
                gauges.table("Parameters", &["Values"], |fit| [vec![parameter_list(fit)]]).word_columns(2),
            ],
            warnings: river.warnings.clone(),
        };
        gauges.report(page, |fit| &fit.warnings)
    }
}

impl From<&network::hindcast::Hindcast> for Report {
    fn from(river: &network::hindcast::Hindcast) -> Self {
        use reachcast::forecast::hindcast::Hindcast;
        let gauges = Gauges {
            network: &river.network,
            done: &river.gauges,
            failed: &river.failed,
        };
        let mut verdicts = gauges.largest().into_iter().filter_map(|(name, gauge)| {
            Some(format!(
                "At {name} the forecasts {}.",
                hindcast::verdict(gauge)?
            ))
        });
        let station = |gauge: &Hindcast| {
            let scored = hindcast::longest_scored(gauge)
                .and_then(|lead| Some((lead.lead_hours, lead.rmse?, lead.persistence_rmse?)));
            scored.map_or(
                Station::new(State::Plain, "nothing to score"),
                |(lead, rmse, persistence)| {
                    let (detail, saved) = (
                        format!(
                            "RMSE {} at {}",
                            amount(rmse, &verification::unit(gauge)),
                            hours(lead)
                        ),
                        1.0 - rmse / persistence,
                    );
                    Station::new(
                        if saved < 0.0 {
                            State::Alarming("persistence does better")
                        } else {
                            State::Done
                        },
                        detail,
                    )
                    .bar(Some(saved), format!("{:.0} %", 100.0 * saved))
                },
            )
        };
        let rows = |gauge: &Hindcast| {
            let mut leads = [1, 2, 4]
                .map(|quarters| (quarters * gauge.leads.len()).div_ceil(4))
                .to_vec();
            leads.dedup();
            leads
                .into_iter()
                .map(|lead| {
                    [
                        vec![verification::unit(gauge)],
                        hindcast::row(&gauge.leads[lead - 1]),
                    ]
                    .concat()
                })
                .collect::<Vec<_>>()
        };
        let diagrams = gauges
            .largest()
            .into_iter()
            .flat_map(|(name, gauge)| verification::diagrams(gauge, &format!("{name}: ")));
        let page = Page {
            kind: "River hindcast",
            subject: subject(&river.network),
            answer: verdicts
                .next()
                .unwrap_or("No forecast could be scored.".to_owned()),
            main: gauges.diagram("RMSE below that of persistence by", station),
            sections: vec![
                gauges.plots(|gauge| hindcast::by_lead(gauge, [SMALL - 40.0, STRIP])),
                Section::new(
                    "Reliability of the chances",
                    verification::DIAGRAM,
                    diagrams.take(MOST_PLOTS),
                ),
            ],
            tables: vec![
                gauges
                    .table(
                        "Warnings of floods",
                        &verification::HEADER,
                        verification::rows,
                    )
                    .word_columns(2)
                    .note(verification::COUNTING),
                gauges
                    .table("Scores", &[&["Unit"], &hindcast::HEADER[..]].concat(), rows)
                    .word_columns(2),
            ],
            warnings: river.warnings.clone(),
        };
        gauges.report(page, |gauge| &gauge.warnings)
    }
}
