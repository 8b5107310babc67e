//! The hourly cycle through real floods, with the faults of real feeds.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;

use super::Checker;
use crate::product::{Call, number, reachcast};

/// The flood of October 2017 reaches Hancock after this time.
const FLOOD: &str = "2017-10-30T06:00:00Z";

pub fn run(checker: &mut Checker) -> Result<()> {
    let hancock = Hancock::new(checker)?;
    hancock.faults(checker)?;
    hancock.crests(checker)?;
    potomac(checker)?;
    danube(checker)?;
    horizons(checker)
}

/// The header and the rows whose times, which sort as text, are `kept`, as `change` leaves them.
fn rows(text: &str, kept: impl Fn(&str) -> bool, change: impl Fn(&mut Vec<&str>)) -> String {
    let mut lines = text.lines();
    let header = format!("{}\n", lines.next().unwrap_or_default());
    let cells = lines.map(|line| line.split(',').collect::<Vec<_>>());
    let rows = cells.filter(|cells| kept(cells[0])).map(|mut cells| {
        change(&mut cells);
        cells.join(",") + "\n"
    });
    [header].into_iter().chain(rows).collect()
}

fn warns(found: &Value, words: &str) -> bool {
    found["warnings"].to_string().contains(words)
}

/// Paw Paw to Hancock, with a state made before the flood.
struct Hancock {
    record: String,
    made: String,
    feed: PathBuf,
    state: PathBuf,
}

impl Hancock {
    fn new(checker: &Checker) -> Result<Self> {
        let mut own = Self {
            record: fs::read_to_string(checker.data("reaches/potomac-pawpaw-hancock.csv"))?,
            made: String::new(),
            feed: checker.scratch("feed.csv"),
            state: checker.scratch("hancock.json"),
        };
        let before = rows(&own.record, |time| time < FLOOD, |_| ());
        own.call(&before)?.flags("--horizon 36h").text()?;
        own.made = fs::read_to_string(&own.state)?;
        Ok(own)
    }

    fn call(&self, feed: &str) -> Result<Call> {
        fs::write(&self.feed, feed)?;
        let call = reachcast("forecast").arg(&self.feed);
        Ok(call.arg("--state").arg(&self.state))
    }

    /// One run from the state as it was made, on the flood's rows up to `last`.
    fn until(&self, last: &str, change: impl Fn(&mut Vec<&str>)) -> Result<Value> {
        fs::write(&self.state, &self.made)?;
        let feed = rows(&self.record, |time| (FLOOD..=last).contains(&time), change);
        self.call(&feed)?.json()
    }

    fn faults(&self, checker: &mut Checker) -> Result<()> {
        let (seven, eight) = ("2017-10-30T07:00:00Z", "2017-10-30T08:00:00Z");
        let ahead = self.until(eight, |cells| {
            if cells[0] == eight {
                cells[0] = "2017-11-30T08:00:00Z";
            }
        })?;
        let is_left_out = ahead["issued"] == seven && warns(&ahead, "2017-11-30");
        checker.holds(
            "Hancock: a row dated a month ahead is left out",
            is_left_out,
        );

        let sound = self.until(eight, |_| ())?;
        checker.holds("Hancock: the real rise is ok", sound["status"] == "ok");
        let jumped = self.until(eight, |cells| {
            if cells[0] == eight {
                cells[2] = "275";
            }
        })?;
        let is_named = jumped["status"] == "degraded" && warns(&jumped, "275");
        checker.holds("Hancock: 275 for 183.6 m³/s is named", is_named);
        let same = fs::read_to_string(&self.feed)?;
        let withdrawn = self
            .call(&same)?
            .flags(format!("--ignore outflow={eight}..{eight}"));
        let crest = |found: &Value| number(found, "/crest/flow");
        let share = crest(&withdrawn.json()?)? / crest(&sound)?;
        checker.within(
            "Hancock: crest after --ignore over the sound one",
            share,
            1.0,
            0.25,
        );

        let stuck = self.until("2017-10-30T22:00:00Z", |cells| cells[2] = "153")?;
        let is_noticed = stuck["status"] == "degraded" && warns(&stuck, "stuck");
        checker.holds("Hancock: an outflow stuck on the rise degrades", is_noticed);
        let now = number(&stuck, "/flow_now")?;
        checker.at_least("Hancock: its estimate for 376 m³/s", now, 250.0);
        Ok(())
    }

    /// The crest came at 18:00.
    fn crests(&self, checker: &mut Checker) -> Result<()> {
        let found = self.until("2017-10-30T16:00:00Z", |_| ())?;
        for key in ["next_crest", "crest"] {
            let hours = number(&found, &format!("/{key}/lead_hours"))?;
            checker.at_most(
                format!("Hancock: hours to the {key}, which came in 2"),
                hours,
                8.0,
            );
        }
        Ok(())
    }
}

fn potomac(checker: &mut Checker) -> Result<()> {
    let record = fs::read_to_string(checker.data("network/flows.csv"))?;
    let [feed, state] = ["potomac.csv", "potomac-state.json"].map(|name| checker.scratch(name));
    let links = checker.data("network/links.csv");
    let call = |text: String| {
        fs::write(&feed, text)?;
        let call = reachcast("network forecast").arg(&links).arg(&feed);
        anyhow::Ok(call.arg("--state").arg(&state).flags("--horizon 36h"))
    };
    call(rows(&record, |time| time < "2017-10-25", |_| ()))?.text()?;
    let made = fs::read_to_string(&state)?;

    // Only Seneca Creek, the smallest tributary, is left.
    let silent = rows(
        &record,
        |time| time >= "2017-10-25",
        |cells| {
            let others = (1..cells.len()).filter(|&at| at != 10);
            others.for_each(|at| cells[at] = "");
        },
    );
    let flags = "--issued 2017-10-31T11:00Z";
    let found = call(silent.clone())?.flags(flags).json()?;
    let is_blind = found["gauges"]["littlefalls"]["status"] == "blind";
    checker.holds(
        "Potomac: blind with ten gauges silent",
        is_blind && warns(&found, "pawpaw"),
    );
    let aged = call(silent)?.flags(format!("{flags} --max-age 3h")).text();
    let fails = aged.is_err_and(|error| error.to_string().contains("blind"));
    checker.holds("Potomac: that fails under --max-age", fails);

    fs::write(&state, made)?;
    let rising = rows(
        &record,
        |time| ("2017-10-25"..="2017-10-30T16:00:00Z").contains(&time),
        |_| (),
    );
    let found = call(rising)?.json()?;
    let leads = found["gauges"]["shepherdstown"]["leads"].as_array();
    let leads = leads.context("no leads at Shepherdstown")?;
    for edge in ["lower", "upper"] {
        let flows = leads.iter().map(|lead| number(lead, &format!("/{edge}")));
        let flows: Vec<f64> = flows.collect::<Result<_>>()?;
        let bends = flows
            .array_windows()
            .map(|[a, b, c]| (a - 2.0 * b + c).abs() / b);
        let what = format!("Shepherdstown, {edge} edge: sharpest bend as a share of the flow");
        checker.at_most(what, bends.fold(0.0, f64::max), 0.05);
        let lowest = flows.into_iter().fold(f64::INFINITY, f64::min);
        checker.at_least(
            format!("Shepherdstown, {edge} edge: lowest from 465 m³/s"),
            lowest,
            100.0,
        );
    }
    Ok(())
}

fn danube(checker: &mut Checker) -> Result<()> {
    let call = reachcast("forecast").arg(checker.data("reaches/danube-ingolstadt-hofkirchen.csv"));
    let found = call
        .flags("--issued 2013-06-02 --horizon 5d --future-inflow unknown")
        .json()?;
    let is_unseen = found["next_crest"]["seen_upstream"] == false;
    checker.holds(
        "Danube, 2 June 2013: no crest has been seen upstream",
        is_unseen,
    );
    Ok(())
}

/// The band of one crest must not depend on how far the forecast goes on.
fn horizons(checker: &mut Checker) -> Result<()> {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/example.csv");
    let (mut lowest, mut highest) = (f64::INFINITY, 0.0_f64);
    for hours in [12, 24, 48] {
        let call = reachcast("forecast")
            .arg(example)
            .flags(format!("--horizon {hours}h"));
        let upper = number(&call.json()?, "/next_crest/upper")?;
        (lowest, highest) = (lowest.min(upper), highest.max(upper));
    }
    checker.at_most(
        "example: the next crest's upper ends at 12 to 48 h, ratio",
        highest / lowest,
        1.15,
    );
    Ok(())
}
