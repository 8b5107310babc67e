//! The page of `forecast`.

use std::ops::Range;

use reachcast::forecast::{Banded, Crest, Forecast, Lead, Reliability, Threshold};
use reachcast::gauges::Quantity;

use super::drivers;
use super::{MAIN, SMALL};
use crate::Report;
use crate::colours::{
    BLUE, Colour, GREEN, GREY, INK, INNER_BAND, MUTED, ORANGE, OUTER_BAND, PURPLE, VERMILION,
};
use crate::page::{Main, Page, Section};
use crate::plot::{Figure, Panel, Series, when, zone};
use crate::table::Table;
use crate::words::{self, NONE, hours, number, rough, trimmed};

const THRESHOLDS: [Colour; 4] = [VERMILION, PURPLE, ORANGE, GREEN];
/// The most leads that a table lists.
const MOST_LEADS: usize = 48;

impl From<&Forecast> for Report {
    fn from(forecast: &Forecast) -> Self {
        let view = View::of(forecast);
        let caption = format!(
            "Nine readings in ten are expected within the 90 % band. The cross spans the 90 % bands of the crest’s height and time. {}",
            drivers::method(&forecast.inputs, &forecast.models, forecast.update)
        );
        Self::new(Page {
            kind: "Forecast",
            subject: view.issued(),
            answer: format!(
                "{} The {} {}{}.",
                view.status(),
                forecast.quantity,
                view.outlook(),
                view.risk()
                    .map_or(String::new(), |risk| format!("; {risk}"))
            ),
            main: Main::Plot(view.fan(MAIN + 20.0).caption(caption)),
            sections: vec![
                Section::new("Water level", "", view.stages()),
                Section::new("Other gauges", "", drivers::others(forecast, view.past())),
                Section::new("Chance of passing each threshold", "", view.chances()),
            ],
            tables: vec![
                view.crest_table(),
                view.threshold_table(),
                view.lead_table(),
            ],
            warnings: forecast.warnings.clone(),
        })
    }
}

/// A forecast on the axis of its recent past.
pub(super) struct View<'a> {
    forecast: &'a Forecast,
    /// The index of the issue time.
    now: usize,
    pub unit: String,
}

impl<'a> View<'a> {
    pub fn of(forecast: &'a Forecast) -> Self {
        Self {
            forecast,
            now: forecast.recent.axis().len().saturating_sub(1),
            unit: words::unit(&forecast.unit),
        }
    }

    pub fn issued(&self) -> String {
        let zone = zone(self.forecast.recent.axis(), self.now as i64);
        format!("issued {} {zone}", self.when(self.now as f64))
            .trim_end()
            .to_owned()
    }

    fn when(&self, position: f64) -> String {
        when(self.forecast.recent.axis(), position)
    }

    /// The position of one of the result's times.
    fn position(&self, time: &str) -> f64 {
        let lead = self
            .forecast
            .leads
            .iter()
            .position(|lead| lead.time == time);
        (self.now + lead.map_or(0, |lead| lead + 1)) as f64
    }

    pub fn time(&self, time: &str) -> String {
        self.when(self.position(time))
    }

    /// The issue time and the leads.
    fn future(&self) -> Range<usize> {
        self.now..self.now + self.forecast.leads.len() + 1
    }

    /// Reads the leads by their index on the axis, with `present` at the issue time.
    fn along(&self, present: f64, pick: impl Fn(&Lead) -> f64) -> impl Fn(usize) -> f64 {
        move |index| {
            (index - self.now)
                .checked_sub(1)
                .map_or(present, |lead| pick(&self.forecast.leads[lead]))
        }
    }

    /// The rows of the past that a plot shows.
    fn past(&self) -> Range<usize> {
        self.now
            .saturating_sub((3 * self.future().len() / 2).max(24))..self.now + 1
    }

    pub fn status(&self) -> String {
        let axis = self.forecast.recent.axis();
        let written = |time: &str| {
            axis.position(time)
                .map_or(time.to_owned(), |at| self.when(at))
        };
        self.forecast.status_sentence(written).replace('`', "")
    }

    pub fn is_blind(&self) -> bool {
        self.forecast.status == Reliability::Blind
    }

    fn is_level(&self) -> bool {
        self.forecast.quantity == Quantity::Level
    }

    /// The gauge's quantity and unit, for an axis or a column.
    fn heading(&self) -> String {
        words::heading(self.forecast.quantity, &self.unit)
    }

    /// One of the gauge's values, for a sentence.
    pub fn rough(&self, value: f64) -> String {
        match self.is_level() {
            true => trimmed(value, 2),
            false => rough(value),
        }
    }

    /// The same with its unit.
    pub fn amount(&self, value: f64) -> String {
        format!("{}\u{a0}{}", self.rough(value), self.unit)
    }

    /// The same for a table.
    pub fn number(&self, value: f64) -> String {
        match self.is_level() {
            true => stage(value),
            false => number(value),
        }
    }

    /// The heading of what a rating adds to the gauge's own values.
    fn rated_heading(&self) -> Option<String> {
        let stages = self.forecast.stage_unit.map(|it| format!("Stage ({it})"));
        let flows = self.forecast.flow_unit.map(words::unit);
        stages.or(flows.map(|it| format!("Flow ({it})")))
    }

    /// The cells under it: the forecast and the ends of its band.
    fn rated(value: &Banded) -> Option<[String; 3]> {
        let stages = (value.stages).map(|it| [it.stage, it.stage_lower, it.stage_upper].map(stage));
        let flows = (value.flows).map(|it| [value.flow, it.flow_lower, it.flow_upper].map(number));
        stages.or(flows)
    }

    fn band(&self, value: &Banded) -> String {
        let stage = value.stages.zip(self.forecast.stage_unit);
        let stage = stage.map(|(it, unit)| format!(" and a stage of {:.2}\u{a0}{unit}", it.stage));
        let flow = self.forecast.flow_unit.map(words::unit);
        let flow = flow.map(|unit| format!(" and a flow of {}", words::amount(value.flow, &unit)));
        format!(
            "{} (90\u{a0}% band {} to {}){}",
            self.amount(value.value()),
            self.rough(value.lower),
            self.rough(value.upper),
            stage.or(flow).unwrap_or_default()
        )
    }

    /// The crest to lead with: that of the wave under way, or else of a later one.
    pub fn leading_crest(&self) -> &'a Crest {
        let next = &self.forecast.next_crest;
        let later = self.forecast.later_crest();
        later.filter(|_| next.passed).unwrap_or(next)
    }

    /// Whether the river upstream is still rising, so that any crest is a least.
    pub fn is_unseen(&self) -> bool {
        self.forecast.next_crest.seen_upstream == Some(false)
    }

    /// What the flow or level does, as the rest of a sentence.
    pub fn outlook(&self) -> String {
        let (forecast, crest) = (self.forecast, self.leading_crest());
        if self.is_blind() {
            let highest = &forecast.crest.value;
            let (lower, upper) = (self.rough(highest.lower), self.amount(highest.upper));
            return format!("may reach anything from {lower} to {upper}");
        }
        let (now, lead) = (self.amount(forecast.now()), hours(crest.lead_hours));
        let (time, band) = (self.time(&crest.time), self.band(&crest.value));
        let mut text = match forecast.leads.last() {
            Some(last) if crest.passed => format!(
                "is not {} to rise above its present {now}, and in {} should be {}{}",
                if self.is_unseen() {
                    "yet forecast"
                } else {
                    "expected"
                },
                hours(last.lead_hours),
                if self.is_unseen() { "at least " } else { "" },
                self.band(&last.value)
            ),
            _ if crest.still_rising => {
                let least = if self.is_unseen() { "at least " } else { "" };
                format!("is expected to be still rising in {lead}, from {now} now to {least}{band}")
            }
            _ if self.is_unseen() => {
                format!("is expected to reach at least {band} in {lead}, around {time}")
            }
            _ => format!("is expected to crest in {lead}, around {time}, at {band}"),
        };
        if let Some(later) = forecast
            .later_crest()
            .filter(|_| !forecast.next_crest.passed)
        {
            let (band, lead) = (self.band(&later.value), hours(later.lead_hours));
            text += &format!(", and then to rise to {band} in {lead}");
        }
        if self.is_unseen() {
            text += "; no crest has been seen upstream";
        }
        text
    }

    /// The prospect of the highest threshold that is likely to be passed, or else of the lowest.
    pub fn risk(&self) -> Option<String> {
        let all = self.forecast.thresholds.iter();
        let by_flow = |a: &&Threshold, b: &&Threshold| a.value().total_cmp(&b.value());
        let threshold = all
            .clone()
            .filter(|threshold| is_likely(threshold))
            .max_by(by_flow)
            .or(all.min_by(by_flow))?;
        Some(match threshold.already_above {
            _ if self.is_blind() => format!("it may be above {}", self.level(threshold)),
            true => format!("it is already above {}", self.level(threshold)),
            false => format!(
                "the chance of passing {} is {}",
                self.level(threshold),
                chance(threshold.probability)
            ),
        })
    }

    fn level(&self, threshold: &Threshold) -> String {
        let stage = threshold.stage.zip(self.forecast.stage_unit);
        let stage = stage.map_or(String::new(), |(stage, unit)| {
            format!(" ({}\u{a0}{unit})", trimmed(stage, 2))
        });
        // A threshold that the user typed keeps its digits.
        let flow = Some(trimmed(threshold.value(), 9))
            .filter(|flow| flow.len() <= 8)
            .unwrap_or(self.number(threshold.value()));
        let name = (threshold.name.as_ref()).map_or(String::new(), |name| format!("{name}, "));
        format!("{name}{flow}\u{a0}{}{stage}", self.unit)
    }

    fn thresholds(&self) -> impl Iterator<Item = (&Threshold, Colour)> {
        self.forecast
            .thresholds
            .iter()
            .zip(THRESHOLDS.into_iter().cycle())
    }

    /// The recent past, the forecast in its bands, the thresholds and the crest.
    pub fn fan(&self, height: f64) -> Figure {
        let (forecast, future) = (self.forecast, self.future());
        let past = self.past();
        let [first, now, last] = [past.start, self.now, future.end - 1].map(|index| index as f64);
        let edge = |pick: fn(&Lead) -> f64| self.along(forecast.now(), pick);
        let mut panel = drivers::panel(forecast.quantity, &self.unit, height)
            .with(Series::band(
                "90 % band",
                OUTER_BAND,
                future.clone(),
                edge(|lead| lead.value.lower),
                edge(|lead| lead.value.upper),
            ))
            .with(self.quantiles())
            .with([Series::rule("", GREY, [(now, f64::MIN), (now, f64::MAX)])])
            .note(now, None, MUTED, "Issued");
        if let Some(outflow) = forecast.recent.columns().last() {
            let observed = Series::line("Observed", INK, past.clone(), |index| {
                outflow.values()[index]
            });
            panel = panel
                .with(drivers::inflows(forecast, &past))
                .with([observed.width(2.0)]);
        }
        panel = panel.with([Series::line(
            "Forecast",
            BLUE,
            future.clone(),
            edge(|lead| lead.value.value()),
        )
        .width(2.4)]);
        for (threshold, colour) in self.thresholds() {
            let rule = Series::rule(
                "",
                colour,
                [(first, threshold.value()), (last, threshold.value())],
            )
            .dashed("6 5");
            panel = panel.with([rule]).note(
                first,
                Some(threshold.value()),
                colour,
                format!("Threshold {}", self.level(threshold)),
            );
        }
        let crests = [Some(&forecast.next_crest), forecast.later_crest()];
        for crest in crests.into_iter().flatten() {
            if crest.passed || self.is_blind() {
                continue;
            }
            let Banded { lower, upper, .. } = crest.value;
            let (x, flow) = (self.position(&crest.time), crest.value.value());
            let times = [&crest.earliest, &crest.latest].map(|time| (self.position(time), flow));
            let word = match (crest.still_rising, self.is_unseen()) {
                (true, _) => "Still rising:",
                (_, true) => "At least",
                _ => "Crest",
            };
            let label = format!("{word} {}", self.rough(flow));
            panel = panel
                .with([
                    Series::rule("", INK, [(x, lower), (x, upper)]),
                    Series::rule("", INK, times),
                    Series::dots("", INK, [(x, flow)]),
                ])
                .note(x, Some(flow), INK, label);
        }
        let figure = Figure::over_time(forecast.recent.axis(), past.start..future.end);
        let panels = drivers::rain(forecast, &past).into_iter().chain([panel]);
        panels.fold(figure, Figure::panel)
    }

    /// The innermost even pair of the quantiles as a band, and the others as lines.
    fn quantiles(&self) -> Vec<Series> {
        let names = self
            .forecast
            .leads
            .iter()
            .take(1)
            .flat_map(|lead| lead.quantiles.iter());
        let levels: Vec<(&str, f64)> = names
            .filter_map(|(name, _)| Some((name, name.parse().ok()?)))
            .collect();
        let flows = |name| {
            self.along(self.forecast.now(), move |lead| {
                lead.quantiles.get(name).copied().unwrap_or(f64::NAN)
            })
        };
        let mut pairs = levels
            .iter()
            .rev()
            .filter(|(_, level)| 0.05 < *level && *level < 0.5)
            .filter_map(|low| {
                Some([
                    low,
                    levels
                        .iter()
                        .find(|high| (high.1 + low.1 - 1.0).abs() < 1e-9)?,
                ])
            });
        let (inner, mut series) = (pairs.next(), Vec::new());
        if let Some([low, high]) = inner {
            let name = format!("{} % band", rough(100.0 * (high.1 - low.1)));
            series.extend(Series::band(
                &name,
                INNER_BAND,
                self.future(),
                flows(low.0),
                flows(high.0),
            ));
        }
        let others = levels
            .iter()
            .filter(|level| inner.is_none_or(|pair| !pair.contains(level)));
        series.extend(others.map(|(name, level)| {
            Series::line(
                &format!("{} % quantile", rough(100.0 * level)),
                BLUE,
                self.future(),
                flows(name),
            )
            .width(0.9)
            .dashed("2 3")
        }));
        series
    }

    fn stages(&self) -> Option<Figure> {
        let (unit, leads) = (self.forecast.stage_unit?, self.now + 1..self.future().end);
        let [stage, lower, upper] = [0, 1, 2].map(|part| {
            self.along(f64::NAN, move |lead| {
                lead.value.stages.map_or(f64::NAN, |it| {
                    [it.stage, it.stage_lower, it.stage_upper][part]
                })
            })
        });
        let [first, last] = [self.now, leads.end - 1].map(|index| index as f64);
        let rules = self.thresholds().filter_map(|(threshold, colour)| {
            Some(
                Series::rule(
                    &self.level(threshold),
                    colour,
                    [(first, threshold.stage?), (last, threshold.stage?)],
                )
                .dashed("6 5"),
            )
        });
        let panel = Panel::new(format!("Stage ({unit})"), SMALL)
            .including(&[])
            .with(Series::band(
                "90 % band",
                OUTER_BAND,
                leads.clone(),
                lower,
                upper,
            ))
            .with([Series::line("Forecast", BLUE, leads, stage).width(2.4)])
            .with(rules);
        Some(Figure::over_time(self.forecast.recent.axis(), self.future()).panel(panel))
    }

    fn chances(&self) -> Option<Figure> {
        let open = self
            .thresholds()
            .filter(|(threshold, _)| !threshold.already_above && !self.is_blind());
        let lines = open.map(|(threshold, colour)| {
            let chances = [&[0.0], &threshold.probability_by_lead[..]].concat();
            let steps = self.now..self.now + chances.len();
            Series::line(&self.level(threshold), colour, steps, |index| {
                100.0 * chances[index - self.now]
            })
            .width(2.0)
        });
        let lines = Some(lines.collect::<Vec<_>>()).filter(|lines| !lines.is_empty())?;
        let panel = Panel::new("Chance of having passed it by then (%)", SMALL - 20.0)
            .including(&[0.0, 100.0]);
        Some(Figure::over_time(self.forecast.recent.axis(), self.future()).panel(panel.with(lines)))
    }

    fn crest_table(&self) -> Table {
        let forecast = self.forecast;
        let crest = match self.is_blind() {
            true => &forecast.crest,
            false => self.leading_crest(),
        };
        let (value, rated) = (&crest.value, Self::rated(&crest.value));
        let rows = [
            ("Expected", value.value(), &crest.time),
            ("90 % from", value.lower, &crest.earliest),
            ("90 % to", value.upper, &crest.latest),
        ];
        let rows = rows.into_iter().enumerate().map(|(at, (name, own, time))| {
            let cells = [
                Some(name.to_owned()),
                Some(self.number(own)),
                rated.as_ref().map(|cells| cells[at].clone()),
                Some(self.time(time)),
            ];
            cells.into_iter().flatten().collect()
        });
        let mut header = vec![String::new(), self.heading()];
        header.extend(self.rated_heading());
        header.push("Time".to_owned());
        let title = match crest.passed || crest.still_rising || self.is_blind() {
            true => format!("Highest {} within the horizon", forecast.quantity),
            false => "Crest".to_owned(),
        };
        let estimated = if forecast.last_observed.as_ref() == Some(&forecast.issued) {
            ""
        } else {
            "estimated at "
        };
        Table::new(&title, &header, rows).note(format!(
            "Height and time each have a band of their own. The {} at the issue time is {estimated}{} {}.",
            forecast.quantity, self.number(forecast.now()), self.unit
        ))
    }

    pub fn threshold_rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.forecast.thresholds.iter().map(|threshold| {
            let chance = if self.is_blind() {
                "unknown".to_owned()
            } else if threshold.already_above {
                "already above".to_owned()
            } else {
                chance(threshold.probability)
            };
            let times = [&threshold.time, &threshold.earliest, &threshold.latest];
            let times = times.map(|time| {
                time.as_ref()
                    .filter(|_| !threshold.already_above && !self.is_blind())
                    .map_or(NONE.to_owned(), |time| self.time(time))
            });
            [self.level(threshold), chance]
                .into_iter()
                .chain(times)
                .collect()
        })
    }

    fn threshold_table(&self) -> Table {
        Table::new("Thresholds", &THRESHOLD_HEADER, self.threshold_rows())
    }

    fn lead_table(&self) -> Table {
        let leads = &self.forecast.leads;
        let mut header = ["Time", "Lead (h)", &self.heading(), "Lower", "Upper"]
            .map(str::to_owned)
            .to_vec();
        let rated = self.rated_heading().into_iter();
        header.extend(rated.flat_map(|it| [it, "Lower".to_owned(), "Upper".to_owned()]));
        header.extend(
            leads
                .iter()
                .take(1)
                .flat_map(|lead| lead.quantiles.iter())
                .map(|(level, _)| format!("Quantile {level}")),
        );
        let shown: Vec<usize> = some_leads(leads.len()).collect();
        let rows = shown.iter().map(|&index| {
            let Lead {
                lead_hours,
                value,
                quantiles,
                ..
            } = &leads[index];
            let stages = Self::rated(value).into_iter().flatten();
            let flows = [value.value(), value.lower, value.upper].map(|it| self.number(it));
            let flows = [number(*lead_hours)].into_iter().chain(flows);
            let quantiles = quantiles.iter().map(|(_, &flow)| self.number(flow));
            [self.when((self.now + 1 + index) as f64)]
                .into_iter()
                .chain(flows)
                .chain(stages)
                .chain(quantiles)
                .collect()
        });
        let crest = shown
            .iter()
            .position(|&index| leads[index].time == self.leading_crest().time);
        Table::new("Forecast by lead", &header, rows)
            .note("Lower and upper are the ends of the 90 % band.")
            .stress(crest.filter(|_| !self.leading_crest().passed && !self.is_blind()))
    }
}

pub(super) const THRESHOLD_HEADER: [&str; 5] = [
    "Threshold",
    "Chance of passing",
    "If so, about",
    "90 % band from",
    "to",
];

pub(super) fn is_likely(threshold: &Threshold) -> bool {
    threshold.already_above || threshold.probability >= 0.5
}

/// No forecast is certain, however the chance rounds.
fn chance(probability: f64) -> String {
    match (100.0 * probability).round() {
        ..1.0 => "below 1\u{a0}%".to_owned(),
        100.0.. => "above 99\u{a0}%".to_owned(),
        percent => format!("{percent}\u{a0}%"),
    }
}

/// A stage may stand on a high datum, so it has decimals and not significant digits.
fn stage(stage: f64) -> String {
    format!("{stage:.2}")
}

/// The indices of evenly spaced leads, with the first and the last.
pub(super) fn some_leads(count: usize) -> impl Iterator<Item = usize> {
    let every = count.div_ceil(MOST_LEADS);
    (1..=count)
        .filter(move |lead| [1, count].contains(lead) || lead.is_multiple_of(every))
        .map(|lead| lead - 1)
}
