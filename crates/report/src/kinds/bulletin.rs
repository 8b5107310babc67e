//! The page of `forecast`: a bulletin for one gauge.

use reachcast::forecast::{Forecast, Threshold};

use super::alarm::{Severities, Standing};
use super::forecast::{View, chance};
use super::{MAIN, SMALL, drivers};
use crate::Report;
use crate::banner::Banner;
use crate::page::{Main, Page, Section};
use crate::words::hours;

impl From<&Forecast> for Report {
    fn from(forecast: &Forecast) -> Self {
        let (page, banner) = View::of(forecast, &Severities::default()).bulletin("");
        Self::new(page).under(banner)
    }
}

impl View<'_> {
    /// `name` stands in for a title.
    pub fn bulletin(&self, name: &str) -> (Page, Banner) {
        let forecast = self.forecast;
        let caption = format!(
            "Nine readings in ten are expected within the 90 % band. The cross spans the 90 % bands of the crest’s height and time. {}",
            drivers::method(&forecast.inputs, &forecast.models, forecast.update)
        );
        let alarm = self.alarm().map(|alarm| format!(" {}.", capital(&alarm)));
        let headline = self.status() + &alarm.unwrap_or_default();
        let flows = self.has_stages().then(|| self.flow_fan(SMALL + 20.0));
        let page = Page {
            kind: "Forecast",
            subject: self.subject(name),
            answer: format!(
                "{headline}{} The {} {}.",
                self.other_levels(),
                forecast.quantity,
                self.outlook()
            ),
            main: Main::Plot(self.fan(MAIN + 20.0).caption(caption)),
            sections: vec![
                Section::new("Flow", "", flows),
                Section::new("Chance of passing each warning level", "", self.chances()),
                Section::new("Other gauges", "", drivers::others(forecast, self.past())),
            ],
            tables: vec![
                self.threshold_table(),
                self.crest_table(),
                self.lead_table(),
            ],
            warnings: forecast.warnings.clone(),
        };
        (
            page,
            Banner::new(headline, self.standing().colour(forecast.status)),
        )
    }

    /// The gauge, its river unless the title names that, and the issue time.
    fn subject(&self, name: &str) -> String {
        let place = &self.forecast.place;
        let title = place
            .title
            .as_deref()
            .or(Some(name).filter(|it| !it.is_empty()));
        let title = title.or(place.location.as_deref());
        let river = place
            .river
            .as_deref()
            .filter(|it| title.is_none_or(|title| !title.contains(it)));
        let issued = self.issued();
        let parts = [river, title, Some(&issued)];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    pub fn standing(&self) -> Standing<'_> {
        Standing::of(self.forecast, &self.levels)
    }

    /// The highest warning level that is likely and when, or else the chance of the lowest, as a clause.
    pub fn alarm(&self) -> Option<String> {
        let horizon = hours(self.forecast.leads.last()?.lead_hours);
        Some(match self.standing() {
            Standing::Blind => "a flood cannot be ruled out".to_owned(),
            Standing::Likely(it) if it.threshold.already_above => {
                format!("the river is already above {}", self.level(it.threshold))
            }
            Standing::Likely(it) => format!(
                "the river is likely to pass {}{} (chance {})",
                self.level(it.threshold),
                self.about(it.threshold),
                chance(it.threshold.probability)
            ),
            Standing::Possible(it) => format!(
                "the river may pass {}{} (chance {})",
                self.level(it.threshold),
                self.about(it.threshold),
                chance(it.threshold.probability)
            ),
            Standing::Calm(it) => format!(
                "no warning level is likely within {horizon}: the chance of passing {} is {}",
                self.level(it.threshold),
                chance(it.threshold.probability)
            ),
            Standing::Unwatched => return None,
        })
    }

    fn about(&self, threshold: &Threshold) -> String {
        let time = threshold.time.as_ref();
        time.map_or(String::new(), |time| format!(" about {}", self.time(time)))
    }

    /// Of the levels beside a likely one: the highest that is passed, and the next that is not likely.
    pub fn other_levels(&self) -> String {
        let Standing::Likely(likely) = self.standing() else {
            return String::new();
        };
        let mut all = self.levels.iter().map(|level| level.threshold);
        let passed = all
            .clone()
            .rfind(|it| it.already_above && !likely.threshold.already_above);
        let passed = passed.map(|it| format!(" It is already above {}.", self.level(it)));
        let next = all.find(|it| it.value() > likely.threshold.value());
        let next = next.map(|it| {
            format!(
                " The chance of passing {} is {}.",
                self.level(it),
                chance(it.probability)
            )
        });
        passed.into_iter().chain(next).collect()
    }
}

pub fn capital(clause: &str) -> String {
    let mut letters = clause.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}
