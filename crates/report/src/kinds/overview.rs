//! The page of a river's forecast: its gauges in order of urgency.

use reachcast::forecast::{Forecast, Reliability};
use reachcast::network;

use super::SMALL;
use super::alarm::{Severities, Standing};
use super::bulletin::capital;
use super::fan::parts;
use super::forecast::{THRESHOLD_HEADER, View};
use super::network::{Gauges, MOST_PLOTS, subject};
use crate::Report;
use crate::banner::{Banner, Card};
use crate::colours::{GRID, INK, INNER_BAND, OUTER_BAND};
use crate::element::Element;
use crate::page::{Page, Section};
use crate::river::{State, Station};
use crate::table::Table;
use crate::words::{NONE, counted, hours, trimmed};

/// The tables of a larger river have only the gauges that need attention; its list has all.
const MOST_TABULATED: usize = 30;

/// What needs a reader's attention, from the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    Alarm,
    Unknown,
    Watch,
    Silent,
    Calm,
    Unwatched,
}

struct Gauge<'a> {
    name: &'a str,
    title: &'a str,
    view: View<'a>,
}

impl Gauge<'_> {
    fn is_silent(&self) -> bool {
        self.view.forecast.last_observed.as_ref() != Some(&self.view.forecast.issued)
    }

    fn urgency(&self) -> Urgency {
        match self.view.standing() {
            Standing::Likely(_) => Urgency::Alarm,
            Standing::Blind => Urgency::Unknown,
            Standing::Possible(_) => Urgency::Watch,
            _ if self.is_silent() => Urgency::Silent,
            Standing::Calm(_) => Urgency::Calm,
            Standing::Unwatched => Urgency::Unwatched,
        }
    }

    /// Within an urgency, the least is first: the more severe and the sooner, or the more likely and
    /// the nearer to its level.
    fn rank(&self) -> (f64, f64) {
        match self.view.standing() {
            Standing::Likely(it) => {
                let hours = it
                    .threshold
                    .lead_hours
                    .filter(|_| !it.threshold.already_above);
                (-(it.severity as f64), hours.unwrap_or(0.0))
            }
            Standing::Possible(it) | Standing::Calm(it) => {
                let (foot, highest) = (self.foot(false), self.view.forecast.crest.value.value());
                let percent = (100.0 * it.threshold.probability).round();
                (-percent, -(highest - foot) / (it.threshold.value() - foot))
            }
            _ => (0.0, 0.0),
        }
    }

    /// Where its meter begins: at no flow, or a little below its recent levels and its warning levels.
    fn foot(&self, in_stages: bool) -> f64 {
        let (view, (past, now)) = (&self.view, self.view.readings(in_stages));
        let levels = view
            .levels
            .iter()
            .map(|level| View::height(level, in_stages));
        let all = past.iter().copied().chain(levels);
        let (low, high) = all.fold((now, now), |(low, high), it| (low.min(it), high.max(it)));
        match in_stages || view.is_level() {
            true => low - 0.25 * (high - low),
            false => low.min(0.0),
        }
    }

    /// A bar up to the highest forecast and on to the top of its band, across the warning levels.
    fn meter(&self) -> Option<Element> {
        let (view, in_stages) = (&self.view, self.view.has_stages());
        let top = View::height(view.levels.last().filter(|_| !view.is_blind())?, in_stages);
        let (foot, now) = (self.foot(in_stages), view.readings(in_stages).1);
        let [highest, _, upper] =
            parts(&view.forecast.crest.value, in_stages).map(|it| it.max(now));
        let length = Some(1.15 * (top.max(highest) - foot)).filter(|it| *it > 0.0)?;
        let x = |value: f64| {
            format!(
                "{:.1}%",
                (100.0 * (value - foot) / length).clamp(0.0, 100.0)
            )
        };
        let bar = |to: f64, colour| {
            Element::line([x(foot), x(to)], [10.0; 2], colour).set("stroke-width", 10)
        };
        let tick = |at: f64, colour| {
            Element::line([x(at), x(at)], [0.0, 20.0], colour).set("stroke-width", 3)
        };
        let ticks = view
            .levels
            .iter()
            .map(|it| tick(View::height(it, in_stages), it.colour()));
        let dot = Element::new("circle")
            .set("cx", x(now))
            .set("cy", 10)
            .set("r", 4)
            .set("fill", INK);
        let meter = Element::new("svg")
            .set("class", "meter")
            .set("aria-hidden", true);
        let bars = [
            bar(f64::MAX, GRID),
            bar(upper, OUTER_BAND),
            bar(highest, INNER_BAND),
        ];
        Some(meter.with(bars).with(ticks).with([dot]))
    }

    /// A value as a level wherever that is known.
    fn amount(&self, value: f64) -> String {
        match self
            .view
            .forecast
            .stage_unit
            .filter(|_| self.view.has_stages())
        {
            Some(unit) => format!("{}\u{a0}{unit}", trimmed(value, 2)),
            None => self.view.amount(value),
        }
    }

    /// What the river does there, in a few words.
    fn trend(&self) -> String {
        let (view, crest) = (&self.view, self.view.leading_crest());
        let value = self.amount(parts(&crest.value, view.has_stages())[0]);
        let lead = hours(crest.lead_hours);
        match (crest.passed, crest.still_rising, view.is_unseen()) {
            _ if view.is_blind() => "blind: nothing is known".to_owned(),
            (true, _, true) => "rising upstream".to_owned(),
            (true, ..) => "no rise".to_owned(),
            (_, true, _) => format!("still rising in {lead}, at {value}"),
            (.., true) => format!("at least {value} in {lead}"),
            _ => format!("crest of {value} in {lead}"),
        }
    }

    fn card(&self) -> Card {
        let (view, forecast, standing) = (&self.view, self.view.forecast, self.view.standing());
        let now = self.amount(view.readings(view.has_stages()).1);
        let alarm = view
            .alarm()
            .filter(|_| !matches!(standing, Standing::Calm(_)));
        let alarm = alarm.map(|it| {
            capital(
                it.trim_start_matches("the river ")
                    .trim_start_matches("is "),
            ) + "."
        });
        let word = if self.is_silent() {
            "Estimated at"
        } else {
            "Now"
        };
        let trend = (!view.is_blind()).then(|| format!("{word} {now}; {}.", self.trend()));
        Card {
            title: self.title.to_owned(),
            tag: standing.tag(),
            colour: standing.colour(forecast.status),
            sentence: alarm.into_iter().chain(trend).collect::<Vec<_>>().join(" "),
            trouble: match (&forecast.last_observed, self.is_silent()) {
                (Some(time), true) => format!("No reading since {}", view.written(time)),
                (None, _) => "No reading".to_owned(),
                _ if forecast.status == Reliability::Degraded => "Degraded".to_owned(),
                _ => String::new(),
            },
            meter: self.meter(),
        }
    }

    fn station(&self) -> Station {
        let state = match self.urgency() {
            Urgency::Alarm => {
                State::Alarming("a warning level is passed, or more likely than not to be")
            }
            Urgency::Unknown => State::Failed,
            _ => State::Done,
        };
        Station::new(state, self.trend())
    }

    fn row(&self) -> Vec<String> {
        let (view, forecast) = (&self.view, self.view.forecast);
        let crest = &forecast.crest;
        let values = [
            forecast.now(),
            crest.value.value(),
            crest.value.lower,
            crest.value.upper,
        ];
        let stage = crest.value.stages.zip(forecast.stage_unit);
        let stage = stage.map_or(NONE.to_owned(), |(it, unit)| {
            format!("{:.2} {unit}", it.stage)
        });
        let mut row = vec![
            self.title.to_owned(),
            forecast.status.to_string(),
            view.unit.clone(),
        ];
        row.extend(values.map(|value| view.number(value)));
        row.extend([stage, view.time(&crest.time)]);
        if view.is_blind() {
            [3, 4, 7, 8]
                .into_iter()
                .for_each(|at| row[at] = "unknown".to_owned());
        }
        row
    }
}

impl From<&network::forecast::Forecast> for Report {
    fn from(river: &network::forecast::Forecast) -> Self {
        let gauges = Gauges {
            network: &river.network,
            done: &river.gauges,
            failed: &river.failed,
        };
        let severities = Severities::of(river.gauges.iter().map(|(_, it)| it));
        let all = gauges.largest().into_iter().map(|(name, forecast)| Gauge {
            name,
            title: forecast.place.title.as_deref().unwrap_or(name),
            view: View::of(forecast, &severities),
        });
        let mut all: Vec<Gauge> = all.collect();
        all.sort_by(|a, b| {
            let (first, second) = (a.rank(), b.rank());
            let by_rank = first
                .0
                .total_cmp(&second.0)
                .then(first.1.total_cmp(&second.1));
            a.urgency().cmp(&b.urgency()).then(by_rank)
        });
        let (mut page, banner) = match the_only_one(river, &all) {
            Some(gauge) => gauge.view.bulletin(gauge.name),
            None => overview(river, &gauges, &all),
        };
        page.warnings.clone_from(&river.warnings);
        gauges
            .report(page, |forecast| &forecast.warnings)
            .under(banner)
    }
}

/// The gauge of a river that is one reach, unless a headwater has warning levels too.
fn the_only_one<'a>(
    river: &network::forecast::Forecast,
    all: &'a [Gauge<'a>],
) -> Option<&'a Gauge<'a>> {
    let is_headwater = |it: &Gauge| {
        river
            .network
            .find(it.name)
            .is_some_and(|at| river.network.above(at).is_empty())
    };
    let mut served = all
        .iter()
        .filter(|it| all.len() == 1 || !is_headwater(it) || !it.view.levels.is_empty());
    served
        .next()
        .filter(|_| served.next().is_none() && river.failed.is_empty())
}

fn overview(
    river: &network::forecast::Forecast,
    gauges: &Gauges<Forecast>,
    all: &[Gauge],
) -> (Page, Banner) {
    let count = |fits: &dyn Fn(&Gauge) -> bool| all.iter().filter(|it| fits(it)).count();
    let (first, alarms) = (&all[0], count(&|it| it.urgency() == Urgency::Alarm));
    let blind = count(&|it| it.urgency() == Urgency::Unknown);
    let alarm = match (first.view.standing(), first.view.alarm()) {
        (Standing::Calm(_) | Standing::Unwatched, _)
            if count(&|it| !it.view.levels.is_empty()) > 0 =>
        {
            let others = if river.failed.is_empty() {
                ""
            } else {
                " at the gauges that have a forecast"
            };
            format!(" No warning level is likely to be passed{others}.")
        }
        (Standing::Blind, _) if blind > 1 => {
            format!(" A flood cannot be ruled out at {blind} gauges.")
        }
        (_, alarm) => alarm.map_or(String::new(), |alarm| format!(" {}: {alarm}.", first.title)),
    };
    let headline = format!("Forecast status: {}.{alarm}", river.status);
    let tallies = [
        (alarms, "In alarm"),
        (blind, "Blind"),
        (count(&|it| it.is_silent()), "Without a reading"),
    ];
    let tallies = tallies.iter().filter(|tally| tally.0 > 0);
    let tallies = tallies
        .map(|(count, what)| format!(" {what}: {count} of {}.", counted(all.len(), "gauge")));
    let answer = format!(
        "{headline} {}: the {} {}.{}",
        first.title,
        first.view.forecast.quantity,
        first.view.outlook(),
        tallies.collect::<String>()
    );

    let pressing = count(&|it| it.urgency() < Urgency::Calm);
    let mut banner = Banner::new(headline, first.view.standing().colour(river.status));
    banner.shown = all.iter().map(Gauge::card).collect();
    banner.folded = banner
        .shown
        .split_off(pressing.max(MOST_PLOTS).min(all.len()));
    let failed = river.failed.iter().map(|(name, reason)| Card {
        title: river
            .titles
            .get(name)
            .map_or(name, String::as_str)
            .to_owned(),
        tag: "no forecast".to_owned(),
        colour: INK,
        sentence: capital(reason) + ".",
        trouble: String::new(),
        meter: None,
    });
    banner.shown.splice(alarms..alarms, failed);

    let plots = |title, note: &str, gauges: &[Gauge]| {
        let plot = |it: &Gauge| it.view.fan(SMALL + 20.0).title(it.title);
        Section::new(title, note, gauges.iter().map(plot))
    };
    let plotted = alarms.max(MOST_PLOTS).min(all.len());
    let note = if plotted < all.len() {
        "The most urgent of them."
    } else {
        ""
    };
    let listed = if all.len() > MOST_TABULATED {
        &all[..pressing]
    } else {
        all
    };
    let header = [
        "Gauge",
        "Status",
        "Unit",
        "Now",
        "Highest",
        "90 % band from",
        "to",
        "Stage",
        "Time",
    ];
    let levels = listed.iter().flat_map(|it| {
        it.view
            .threshold_rows()
            .map(|row| [vec![it.title.to_owned()], row].concat())
    });
    let station = |forecast: &Forecast| {
        let own = all
            .iter()
            .find(|it| std::ptr::eq(it.view.forecast, forecast));
        own.map_or(Station::new(State::Plain, ""), Gauge::station)
    };
    let name = river.name.clone().unwrap_or(subject(&river.network));
    let page = Page {
        kind: "River forecast",
        subject: format!("{name}, {}", first.view.issued()),
        answer,
        main: gauges.diagram("", station),
        sections: vec![
            plots("Gauges in alarm", "", &all[..alarms]),
            plots(
                if alarms == 0 {
                    "Gauge by gauge"
                } else {
                    "Other gauges"
                },
                note,
                &all[alarms..plotted],
            ),
        ],
        tables: vec![
            Table::new(
                "Warning levels",
                &[&["Gauge"], &THRESHOLD_HEADER[..]].concat(),
                levels,
            )
            .word_columns(2),
            Table::new(
                "Highest within the horizon",
                &header,
                listed.iter().map(Gauge::row),
            )
            .word_columns(3),
        ],
        warnings: Vec::new(),
    };
    (page, banner)
}
