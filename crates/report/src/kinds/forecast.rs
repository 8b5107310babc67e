//! A forecast in words and tables.

use std::ops::Range;

use reachcast::forecast::{Banded, Crest, Forecast, Lead, Reliability, Threshold};
use reachcast::gauges::Quantity;

use super::alarm::{Level, Severities};
use crate::plot::{when, zone};
use crate::table::Table;
use crate::words::{self, NONE, hours, number, rough, trimmed};

/// The most leads that a table lists.
const MOST_LEADS: usize = 48;

/// A forecast on the axis of its recent past.
pub(super) struct View<'a> {
    pub forecast: &'a Forecast,
    /// The index of the issue time.
    pub now: usize,
    /// Its warning levels, from the lowest.
    pub levels: Vec<Level<'a>>,
    pub unit: String,
}

impl<'a> View<'a> {
    pub fn of(forecast: &'a Forecast, severities: &Severities) -> Self {
        Self {
            levels: severities.levels(forecast),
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
    pub fn position(&self, time: &str) -> f64 {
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
    pub fn future(&self) -> Range<usize> {
        self.now..self.now + self.forecast.leads.len() + 1
    }

    /// Reads the leads by their index on the axis, with `present` at the issue time.
    pub fn along(&self, present: f64, pick: impl Fn(&Lead) -> f64) -> impl Fn(usize) -> f64 {
        move |index| {
            (index - self.now)
                .checked_sub(1)
                .map_or(present, |lead| pick(&self.forecast.leads[lead]))
        }
    }

    /// The rows of the past that a plot shows.
    pub fn past(&self) -> Range<usize> {
        let usual = (3 * self.future().len() / 2).max(24);
        // After a silence, the last readings are what a reader wants to see.
        let last = self.forecast.last_observed.as_ref();
        let last = last.and_then(|time| self.forecast.recent.axis().position(time).ok());
        let last = last
            .filter(|at| *at >= 0.0)
            .map_or(self.now, |at| at as usize);
        last.min(self.now).saturating_sub(usual)..self.now + 1
    }

    /// Any time of the result, also one before the issue time.
    pub fn written(&self, time: &str) -> String {
        let position = self.forecast.recent.axis().position(time);
        position.map_or(time.to_owned(), |at| self.when(at))
    }

    pub fn status(&self) -> String {
        let sentence = self.forecast.status_sentence(|time| self.written(time));
        // On its own, "Status: ok" above a flood could pass for the state of the river.
        sentence
            .replace('`', "")
            .replacen("Status", "Forecast status", 1)
    }

    pub fn is_blind(&self) -> bool {
        self.forecast.status == Reliability::Blind
    }

    pub fn is_level(&self) -> bool {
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
        } else if crest.passed && forecast.status == Reliability::Degraded {
            text += ", but the readings that are left may hide a rise";
        }
        text
    }

    /// A warning level by its name and its value, which is its stage wherever that is known.
    pub fn level(&self, threshold: &Threshold) -> String {
        let value = self.level_value(threshold, true);
        let own = self.level_value(threshold, false);
        match &threshold.name {
            Some(name) => format!("{name} ({value})"),
            None if own == value => own,
            None => format!("{own} ({value})"),
        }
    }

    pub fn level_value(&self, threshold: &Threshold, in_stages: bool) -> String {
        match threshold
            .stage
            .zip(self.forecast.stage_unit)
            .filter(|_| in_stages)
        {
            Some((stage, unit)) => format!("{}\u{a0}{unit}", trimmed(stage, 2)),
            None => {
                // A threshold that the user typed keeps its digits.
                let typed = Some(trimmed(threshold.value(), 9)).filter(|text| text.len() <= 8);
                let value = typed.unwrap_or(self.number(threshold.value()));
                format!("{value}\u{a0}{}", self.unit)
            }
        }
    }

    pub fn crest_table(&self) -> Table {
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
        self.levels.iter().rev().map(|&Level { threshold, .. }| {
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

    pub fn threshold_table(&self) -> Table {
        Table::new("Warning levels", &THRESHOLD_HEADER, self.threshold_rows())
    }

    pub fn lead_table(&self) -> Table {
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
    "Level",
    "Chance of passing",
    "If so, about",
    "90 % band from",
    "to",
];

/// No forecast is certain, however the chance rounds.
pub(super) fn chance(probability: f64) -> String {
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
