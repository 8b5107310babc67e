//! What a bulletin leads with, and the order of a river's overview.

use crate::feed::Feed;
use crate::scratch::Scratch;

pub const QUICK: &str =
    "--model dlcm --set n=3 --set k_hours=2 --set lag_hours=1 --update last-error";

/// The texts that follow each `before`, up to the next tag.
fn after<'a>(page: &'a str, before: &str) -> Vec<&'a str> {
    page.split(before)
        .skip(1)
        .map(|rest| rest.split(['<', '"']).next().unwrap())
        .collect()
}

fn headline(page: &str) -> String {
    after(page, "<p class=\"answer\"><b>")[0].replace('\u{a0}', " ")
}

/// Writes `wide.toml`, with so many `pairs` of gauges. Every third lower gauge floods, and the second has died.
pub fn wide_river(scratch: &Scratch, pairs: usize) {
    let feed = Feed::read(scratch, "fixtures/river-flows.csv").rows(1900..2160);
    feed.changed("town", 257..260, |_| f64::NAN)
        .save(scratch, "dead.csv");
    feed.save(scratch, "live.csv");
    let mut text = "name = 'Wide'\nhorizon = '12h'\n".to_owned();
    for pair in 0..pairs {
        let (file, minor) = (
            if pair == 1 { "dead" } else { "live" },
            if pair % 3 == 2 { 200 } else { 2000 },
        );
        text += &format!(
            "[gauges.up{pair}]\ndata = 'live.csv:mill'\nto = 'g{pair}'\n[gauges.g{pair}]\ndata = '{file}.csv:town'\nto = 'the estuary'
            title = 'Gauge {pair} <img src=x>'\nwarnings = {{ minor = {minor}, major = {} }}\n",
            if pair == 5 { 220 } else { 5000 }
        );
    }
    scratch.write("wide.toml", text);
}

#[test]
fn a_bulletin_names_its_gauge_and_leads_with_the_highest_likely_level() {
    let scratch = Scratch::default();
    scratch.write("reach.toml", "name = 'Alder'\nstate = 'state.json'\n[gauges.up]\ndata = 'fixtures/example.csv:inflow'\nto = 'weir'
        [gauges.weir]\ntitle = 'The Weir'\ndata = 'fixtures/example.csv:outflow'\nrating = 'fixtures/rating.csv'
        warnings = { major = '7.5 m', action = '1 m', minor = '3.5 m' }\n");
    let run = |flags: &str| {
        let outcome = scratch.run(&format!(
            "forecast reach.toml {QUICK} {flags} --report page.html"
        ));
        (outcome.status, scratch.read("page.html"))
    };
    assert!(
        !run("--issued 2025-04-30T20:00Z")
            .1
            .contains("Previous forecast")
    );
    for _ in 0..2 {
        let (_, page) = run("");
        assert!(page.contains("</b> Alder, The Weir, issued 30 Apr 2025 23:00 UTC</h1>"));
        let expected =
            "Forecast status: ok. The river is likely to pass minor (3.5 m) about 1 May 2025";
        assert!(headline(&page).starts_with(expected), "{}", headline(&page));
        assert!(page.contains("already above action") && page.contains("Previous forecast"));
        assert!(page.find("Level (m)").unwrap() < page.find("Flow (m³/s)").unwrap());
    }
    let (status, page) = run("--issued 2025-05-03T00:00Z --max-age 3h");
    assert!(status == 1 && headline(&page).starts_with("Forecast status: blind."));
    assert!(
        headline(&page).ends_with("A flood cannot be ruled out.")
            && !page.contains("data-name=\"Forecast\"")
    );
}

#[test]
fn an_overview_has_the_most_urgent_first_and_plots_every_alarm() {
    let scratch = Scratch::default();
    wide_river(&scratch, 42);
    scratch.ok(&format!("forecast wide.toml {QUICK} --report page.html"));
    let page = scratch.read("page.html");
    assert!(
        headline(&page).starts_with("Forecast status: degraded. Gauge 5 "),
        "{}",
        headline(&page)
    );
    let tags = after(&page, "<span class=\"tag\">");
    assert_eq!(
        tags[..15],
        [
            &["major likely"][..],
            &["minor likely"; 13],
            &["no warning"]
        ]
        .concat()
    );
    assert_eq!(
        (tags.len(), after(&page, "<div><b>")[14]),
        (84, "Gauge 1 &#60;img src=x&#62;")
    );
    assert!(
        page.contains("No reading since")
            && page.contains("69 more gauges")
            && !page.contains("<img")
    );
    assert_eq!(page.matches("<h3>Gauge ").count(), 14);
    // The more severe level is the darker.
    let lightness = |tone: &str| {
        [1, 3, 5]
            .map(|at| u32::from_str_radix(&tone[at..at + 2], 16).unwrap())
            .iter()
            .sum::<u32>()
    };
    let tones = after(&page, "<li style=\"--tone: ");
    assert!(lightness(tones[0]) < lightness(tones[1]));
}

#[test]
fn a_falling_river_with_a_dead_gauge_is_no_all_clear() {
    let scratch = Scratch::default();
    let feed = Feed::read(&scratch, "fixtures/example.csv").rows(0..1902);
    feed.changed("outflow", 1899..1902, |_| f64::NAN)
        .save(&scratch, "dead.csv");
    let said = scratch.ok(&format!(
        "forecast dead.csv --horizon 6h {QUICK} --report page.html"
    ));
    assert!(said.out.contains("may hide one"), "{}", said.out);
    assert!(scratch.read("page.html").contains("may hide a rise"));
}
