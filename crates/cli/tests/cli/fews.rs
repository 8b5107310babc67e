//! Delft-FEWS: the ids of PI XML, and `fews`.

use reachcast::gauges::{GaugeFile, Settings};
use serde_json::Value;

use crate::feed::Feed;
use crate::scratch::Scratch;

const QUICK: &str = "--model dlcm --set n=3 --update last-error --horizon 3h";
const RIVER: &str = "model = 'dlcm'\nset = 'n=3'\nupdate = 'last-error'\nmax_age = '3h'
    [gauges.mill]\nid = 'M&1'\nto = 'town'
    [gauges.town]\nid = 'T2'\ntitle = 'Town <Bridge>'\nwarnings = { minor = 20 }\n";

/// The contents of every element of this name.
fn texts<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let opening = format!("<{name}>");
    let starts = xml
        .match_indices(&opening)
        .map(|(at, _)| &xml[at + opening.len()..]);
    starts.map(|rest| rest.split('<').next().unwrap()).collect()
}

/// A series as FEWS exports it, in GMT. `more` ends its ids.
fn series(location: &str, more: &str, events: impl Iterator<Item = (String, f64)>) -> String {
    let event = |(time, value): (String, f64)| {
        format!(
            r#"<event date="{}" time="{}" value="{value}" flag="0"/>"#,
            &time[..10],
            &time[11..19]
        )
    };
    format!(
        r#"<series><header><type>instantaneous</type><locationId>{location}</locationId>{more}<timeStep unit="second" multiplier="3600"/><missVal>-999</missVal><units>m3/s</units></header>{}</series>"#,
        events.map(event).collect::<String>()
    )
}

/// Exports `rows` of the river, and a run file whose `time0` is row `now`.
fn export(scratch: &Scratch, rows: std::ops::Range<usize>, now: usize, more: &str) {
    let feed = Feed::read(scratch, "fixtures/river-flows.csv");
    let gauges = [("M&amp;1", "mill"), ("T2", "town")].map(|(id, name)| {
        let values = feed.values(name);
        series(
            id,
            "<parameterId>Q.obs</parameterId>",
            rows.clone()
                .map(|row| (feed.time(row).to_owned(), values[row])),
        )
    });
    let gauges = gauges.concat();
    scratch.write(
        "in.xml",
        format!("<TimeSeries><timeZone>0.0</timeZone>{gauges}{more}</TimeSeries>"),
    );
    // The run's clock is two hours ahead.
    let time = |row: usize| {
        format!(
            r#"date="{}" time="{}""#,
            &feed.time(row + 2)[..10],
            &feed.time(row + 2)[11..19]
        )
    };
    let (time0, end) = (time(now), time(now + 3));
    scratch.write("run.xml", format!(
        "<Run><timeZone>2.0</timeZone><endDateTime {end}/><time0 {time0}/><workDir>{}</workDir>
        <inputStateDescriptionFile>states.xml</inputStateDescriptionFile><inputTimeSeriesFile>in.xml</inputTimeSeriesFile>
        <outputDiagnosticFile>out/diag.xml</outputDiagnosticFile><outputStateDescriptionFile>out/states.xml</outputStateDescriptionFile>
        <outputTimeSeriesFile>out/forecast.xml</outputTimeSeriesFile></Run>",
        scratch.path("").display()
    ));
}

#[test]
fn a_cold_and_a_warm_run_give_the_forecasts_of_the_command_line() {
    let scratch = Scratch::default();
    let feed = Feed::read(&scratch, "fixtures/river-flows.csv");
    scratch.write("river.toml", RIVER);
    scratch.write("cold.json", "");
    scratch.write("states.xml", "<State><stateId>warm</stateId><stateLoc type=\"file\"><readLocation>cold.json</readLocation><writeLocation>out/new.json</writeLocation></stateLoc></State>");
    let plain = |rows: std::ops::Range<usize>| {
        feed.rows(rows.clone())
            .only(&["mill", "town"])
            .save(&scratch, "rows.csv");
        let issued = feed.time(rows.end - 1);
        scratch.json(&format!(
            "forecast river.toml rows.csv --horizon 3h --state own.json --issued {issued}"
        ))
    };
    let flows = |found: &Value| {
        [0, 2].map(|lead| {
            found["gauges"]["town"]["leads"][lead]["upper"]
                .as_f64()
                .unwrap()
        })
    };
    for rows in [0..900, 890..905] {
        export(&scratch, rows.clone(), rows.end - 1, "");
        assert_eq!(flows(&scratch.json("fews run.xml")), flows(&plain(rows)));
        std::fs::rename(scratch.path("out/new.json"), scratch.path("cold.json")).unwrap();
    }
    assert!(
        scratch
            .read("out/states.xml")
            .contains(r#"<dateTime date="2025-02-07" time="18:00:00"/>"#)
    );
    let (xml, diagnostics) = (
        scratch.read("out/forecast.xml"),
        scratch.read("out/diag.xml"),
    );
    assert_eq!(
        texts(&xml, "locationId"),
        [["M&amp;1"; 3], ["T2"; 3]].concat()
    );
    assert_eq!(
        texts(&xml, "qualifierId"),
        ["lower", "upper", "lower", "upper"]
    );
    assert_eq!(
        xml.matches(r#"<forecastDate date="2025-02-07" time="16:00:00"/>"#)
            .count(),
        6
    );
    assert!(xml.contains("<stationName>Town &lt;Bridge&gt;<") && !xml.contains("flag"));
    assert!(
        diagnostics.contains(r#"level="2" description="town: minor, 20 m3/s, is passed""#),
        "{diagnostics}"
    );

    // Members at the mill go down to the town, and out again.
    let member = |index: usize| {
        let ids = format!(
            "<parameterId>Q.fx</parameterId><ensembleMemberIndex>{index}</ensembleMemberIndex>"
        );
        series(
            "M&amp;1",
            &ids,
            (905..909).map(|row| (feed.time(row).to_owned(), 100.0 * index as f64)),
        )
    };
    export(&scratch, 890..905, 904, &[1, 2, 3].map(member).concat());
    assert_eq!(
        scratch.json("fews run.xml")["gauges"]["town"]["scenarios"],
        3
    );
    assert_eq!(
        texts(&scratch.read("out/forecast.xml"), "ensembleMemberIndex"),
        ["0", "1", "2"]
    );

    // A dead feed: an error, and no line that could pass for an all-clear.
    export(&scratch, 890..905, 940, "");
    scratch.refuses("fews run.xml", 1, &["max-age"]);
    assert!(scratch.read("out/diag.xml").contains("level=\"1\""));
    assert_eq!(
        scratch
            .read("out/forecast.xml")
            .matches("flag=\"6\"")
            .count(),
        6
    );
    scratch.write("river.toml", "nme = 1");
    scratch.refuses("fews run.xml", 1, &["line 1"]);
    assert!(
        scratch
            .read("out/diag.xml")
            .contains("the nearest is `name`")
    );
    scratch.refuses("fews in.xml", 1, &["<Run>"]);
}

#[test]
fn ids_change_only_with_a_location_and_every_series_has_a_unit() {
    let scratch = Scratch::default();
    let command = format!(
        "forecast fixtures/example.csv {QUICK} --rating fixtures/rating.csv --quantiles 0.25"
    );
    scratch.ok(&format!("{command} -o old.xml"));
    let old = scratch.read("old.xml");
    assert_eq!(texts(&old, "locationId"), texts(&old, "parameterId"));
    assert_eq!(
        texts(&old, "units"),
        ["h", "m3/s", "m3/s", "m3/s", "m3/s", "m", "m", "m", "-"]
    );
    let found = scratch.json(&format!("{command} --location weir -o new.xml"));
    let new = scratch.read("new.xml");
    assert_eq!(texts(&new, "locationId"), ["weir"; 7]);
    assert_eq!(
        texts(&new, "parameterId"),
        [&["Q.fcst"; 4][..], &["H.fcst"; 3]].concat()
    );
    assert_eq!(
        texts(&new, "qualifierId"),
        ["lower", "upper", "q0.25", "lower", "upper"]
    );
    let file = GaugeFile::open(scratch.path("new.xml"), &Settings::default()).unwrap();
    let read = reachcast::gauges::join(&[file.discharge().unwrap().clone()], &Settings::default())
        .unwrap();
    assert_eq!(found["leads"][2]["flow"], read.columns()[0].values()[2]);
    // Only the forecast itself is a scenario for the gauge below.
    let below =
        ["old.xml", "new.xml"].map(|it| scratch.json(&format!("{command} --inflow-forecast {it}")));
    assert_eq!(
        (&below[1]["scenarios"], &below[1]["leads"]),
        (&1.into(), &below[0]["leads"])
    );
}

#[test]
fn daily_means_are_marked_and_stamped_at_the_end_of_their_day() {
    let scratch = Scratch::default();
    scratch.write(
        "days.csv",
        "date,inflow\n2021-04-03,10\n2021-04-04,30\n2021-04-05,20\n",
    );
    let route = "route days.csv --set n=1 --set k_hours=30";
    scratch.ok(&format!("{route} -o days.xml"));
    scratch.ok(&format!("{route} -o routed.csv"));
    let xml = scratch.read("days.xml");
    assert_eq!(texts(&xml, "type"), ["mean"; 2]);
    assert!(xml.contains(r#"<event date="2021-04-04" time="00:00:00" value="10"/>"#));
    let score = scratch.json("score --observed routed.csv:routed --simulated days.xml:routed");
    assert_eq!((&score["count"], &score["rmse"]), (&3.into(), &0.0.into()));
}
