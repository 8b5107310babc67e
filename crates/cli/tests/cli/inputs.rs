//! Which series a command takes, as what, and what it says about that.

use crate::scratch::{Scratch, repository};

const ROUTE: &str = "route --model dlcm --set n=1 --set k_hours=1";

/// An hourly table from 1 March 2025 whose cells come from each row's number.
fn table(header: &str, rows: std::ops::Range<usize>, cells: impl Fn(f64) -> String) -> String {
    let row = |t: usize| {
        format!(
            "2025-03-{:02}T{:02}:00Z,{}\n",
            1 + t / 24,
            t % 24,
            cells(t as f64)
        )
    };
    format!("time,{header}\n{}", rows.map(row).collect::<String>())
}

fn wave(t: f64) -> f64 {
    100.0 + 80.0 * (-((t - 20.0) / 6.0).powi(2)).exp()
}

#[test]
fn a_unit_that_is_assumed_beside_another_is_named_with_it() {
    let scratch = Scratch::default();
    let cells = |t| format!("{},{}", wave(t), wave(t - 3.0));
    scratch.write("mixed.csv", table("inflow,outflow (cfs)", 0..60, cells));
    scratch.write("plain.csv", table("inflow,outflow", 0..60, cells));
    for command in [ROUTE, "calibrate", "inspect", "score --simulated inflow"] {
        let said = scratch.ok(&format!("{command} mixed.csv")).err;
        assert!(
            said.contains("no unit and is taken to be in m3/s") && said.contains("--unit ft3/s"),
            "{said}"
        );
        for quiet in ["mixed.csv --unit cfs", "plain.csv"] {
            let said = scratch.ok(&format!("{command} {quiet}")).err;
            assert!(!said.contains("no unit"), "{said}");
        }
    }
}

#[test]
fn nearly_equal_inflows_are_named() {
    let scratch = Scratch::default();
    let raw = |t: f64| {
        format!(
            "{},{}",
            wave(t),
            if t == 9.0 { 900.0 } else { 1.01 * wave(t) }
        )
    };
    scratch.write("raw.csv", table("inflow,inflow_raw", 0..60, raw));
    let said = scratch.ok(&format!("{ROUTE} raw.csv")).err;
    assert!(
        said.contains("`inflow` and `inflow_raw` are nearly the same"),
        "{said}"
    );
    let other = |t| format!("{},{}", wave(t), wave(t - 5.0));
    scratch.write("two.csv", table("inflow_a,inflow_b", 0..60, other));
    assert!(
        !scratch
            .ok(&format!("{ROUTE} two.csv"))
            .err
            .contains("nearly")
    );
}

#[test]
fn routing_takes_no_other_column_unasked() {
    let scratch = Scratch::default();
    let header = "inflow,level_m,rain_mm,downstream_sea,flow";
    scratch.write(
        "wide.csv",
        table(header, 0..4, |t| format!("10,1.5,{t},oops,12")),
    );
    let routed = scratch.ok(&format!("{ROUTE} wide.csv"));
    assert_eq!(
        (routed.out.lines().next(), routed.err.contains("warning")),
        (Some("time,inflow,routed"), false)
    );
}

#[test]
fn rain_becomes_millimetres_in_the_step_of_the_river() {
    let scratch = Scratch::default();
    scratch.write("river.csv", table("inflow", 0..49, |_| "10".to_owned()));
    let days = "time,rain (in)\n2025-03-01T00:00Z,0\n2025-03-02T00:00Z,1\n2025-03-03T00:00Z,2\n";
    scratch.write("days.csv", days);
    scratch.write(
        "rate.csv",
        table("rain_mm_per_h", 0..49, |_| "0.5".to_owned()),
    );
    scratch.write(
        "total.csv",
        table("cumulative rain (mm)", 0..49, |t| (2.0 * t).to_string()),
    );
    let source = |rain: &str| {
        let mut source = reachcast::data::ReachSource::default();
        source.data.push(scratch.path("river.csv"));
        source.rain.push(scratch.path(rain).display().to_string());
        source.read_with_drivers().unwrap()
    };
    for (file, depth) in [("days.csv", 76.2), ("rate.csv", 24.0), ("total.csv", 96.0)] {
        let reach = source(file);
        let rain = reach.gauge("rain_mm").unwrap().si();
        assert_eq!((reach.axis().step_hours(), rain.len()), (1.0, 49));
        assert!(
            (rain[1..].iter().sum::<f64>() - depth).abs() < 1e-9,
            "{file}: {rain:?}"
        );
    }
}

#[test]
fn headers_give_the_roles_of_a_forecast() {
    let scratch = Scratch::default();
    let headers = |header: &str, change: &dyn Fn(&mut reachcast::data::ReachSource)| {
        let cell = |name: &str| if name.ends_with("bad") { "oops" } else { "1" };
        let cells = header.split(',').map(cell).collect::<Vec<_>>().join(",");
        scratch.write("a.csv", table(header, 0..3, |_| cells.clone()));
        let mut source = reachcast::data::ReachSource::default();
        source.data.push(scratch.path("a.csv"));
        change(&mut source);
        let reach = source.read_with_drivers().unwrap();
        let each = reach
            .gauges()
            .map(|it| format!("{} {}", it.header(), it.unit()));
        (each.collect::<Vec<_>>().join(", "), reach.warnings().len())
    };
    let cases = [
        ("flow,rain_mm", "rain_mm mm, outflow m3/s", 0),
        ("inflow,rain_mm", "inflow m3/s, rain_mm mm", 0),
        ("level_m,flow", "level m", 0),
        ("inflow,outflow,level_cm", "inflow m3/s, outflow m3/s", 0),
        (
            "level_cm,level_mill_cm,downstream_sea (cm)",
            "level_mill cm, downstream_sea cm, level cm",
            0,
        ),
        ("inflow (ft),outflow (ft)", "level_upstream ft, level ft", 0),
        (
            "outflow,rain_mm_a,rain_mm_bad,rain_mm_flag",
            "rain_mm_a mm, outflow m3/s",
            1,
        ),
        (
            "outflow,temperature_c,pet_mm,rain_in",
            "rain_mm mm, pet_mm mm, temperature_c °C, outflow m3/s",
            0,
        ),
    ];
    for (header, expected, warnings) in cases {
        assert_eq!(
            headers(header, &|_| {}),
            (expected.to_owned(), warnings),
            "{header}"
        );
    }
    let dry = headers("outflow,rain_mm", &|source| {
        source.rain.push("none".to_owned())
    });
    assert_eq!(dry.0, "outflow m3/s");
    let named = headers("up,downstream_x", &|source| {
        source.inflow.push("up".to_owned());
        source.outflow = Some("downstream_x".to_owned());
    });
    assert_eq!(named.0, "up m3/s, outflow m3/s");
}

#[test]
fn ignored_readings_are_gaps_in_every_command() {
    let scratch = Scratch::default();
    let is_out = |t: f64| (22.0..=24.0).contains(&t);
    let reach = |bad: &'static str| {
        move |t| match is_out(t) {
            true => format!("{bad},{}", wave(t - 3.0)),
            false => format!("{},{}", wave(t), wave(t - 3.0)),
        }
    };
    scratch.write("bad.csv", table("inflow,outflow", 0..60, reach("150")));
    scratch.write("gap.csv", table("inflow,outflow", 0..60, reach("")));
    let ignore = "--ignore inflow=2025-03-01T22:00Z..2025-03-02T00:00Z";
    for (command, key) in [
        (ROUTE, "/routed"),
        ("calibrate", "/parameters"),
        ("inspect", "/series/0/gaps"),
        ("score --simulated inflow", "/rmse"),
        ("forecast --horizon 3h", "/leads"),
    ] {
        let ignored = scratch.json(&format!("{command} bad.csv {ignore}"));
        let absent = scratch.json(&format!("{command} gap.csv"));
        assert_eq!(
            ignored.pointer(key).expect(key),
            absent.pointer(key).unwrap(),
            "{command}"
        );
    }
    let day = scratch.json("inspect bad.csv --ignore outflow=2025-03-02");
    assert_eq!(day["series"][1]["missing"], 24);
    scratch.refuses(
        "calibrate bad.csv --ignore flow=2025-03-02",
        2,
        &["`flow`", "`outflow`"],
    );
    scratch.refuses(
        "calibrate bad.csv --ignore inflow=2025-03-02..2025-03-01",
        2,
        &["ends before"],
    );
    assert!(
        scratch
            .ok("calibrate bad.csv --ignore inflow=2024-03-02")
            .err
            .contains("covers no reading")
    );
}

#[test]
fn the_newer_part_of_a_record_wins() {
    let scratch = Scratch::default();
    scratch.write("old.csv", table("inflow", 0..3, |_| "10".to_owned()));
    scratch.write("new.csv", table("inflow", 2..4, |_| "20".to_owned()));
    for (source, header) in [
        ("old.csv+new.csv", "inflow"),
        ("--inflow new.csv:inflow+old.csv", "inflow"),
        ("--inflow a=old.csv --inflow a=new.csv", "inflow_a"),
    ] {
        let routed = scratch.ok(&format!("{ROUTE} {source}"));
        assert_eq!(routed.column(header), [10.0, 10.0, 20.0, 20.0], "{source}");
    }
}

#[test]
fn levels_are_inspected_and_scored_as_levels() {
    let scratch = Scratch::default();
    let cells = |t| {
        format!(
            "{},{},{}",
            wave(t) / 100.0 - 1.5,
            wave(t - 4.0),
            wave(t - 4.0) / 100.0 + 0.1
        )
    };
    scratch.write(
        "levels.csv",
        table("level_up (m),level (cm),model (m)", 0..60, cells),
    );
    let found = scratch.json("inspect levels.csv");
    assert_eq!(found["series"][0]["quantity"], "level");
    assert_eq!(found["series"][0]["negatives"]["count"], 0);
    assert!((found["pair"]["travel_time_hours"].as_f64().unwrap() - 4.0).abs() < 0.05);
    assert!(found["pair"]["volume_ratio"].is_null());
    let score = scratch.json("score levels.csv --simulated model");
    assert_eq!(score["unit"], "cm");
    assert!((score["rmse"].as_f64().unwrap() - 10.0).abs() < 1e-9);
    scratch.write(
        "both.csv",
        table("level,flow", 0..9, |t| format!("{t},{t}")),
    );
    scratch.refuses(
        "score both.csv --simulated flow",
        1,
        &["simulated flow", "observed level"],
    );
    assert_ne!(scratch.run(&format!("{ROUTE} levels.csv")).status, 0);
}

#[test]
fn a_rivers_series_are_found_by_header_or_location() {
    let scratch = Scratch::default();
    scratch.write("links.csv", "from,to,n,k_hours\nRain,inflow_a,1,1\n");
    let header = "Rain,inflow_a,rain_mm_Rain,level_inflow_a";
    scratch.write(
        "wide.csv",
        table(header, 0..3, |_| "10,11,0.5,1.2".to_owned()),
    );
    let routed = scratch.ok("network route links.csv wide.csv");
    assert!((routed.column("inflow_a")[2] - 10.0).abs() < 1e-9);
    assert!(!routed.err.contains("warning"), "{}", routed.err);

    let series = |location: &str, parameter: &str, unit: &str, value: f64| {
        let event =
            |hour| format!(r#"<event date="2025-03-01" time="0{hour}:00:00" value="{value}"/>"#);
        format!(
            "<series><header><type>instantaneous</type><locationId>{location}</locationId><parameterId>{parameter}</parameterId><units>{unit}</units></header>{}{}</series>",
            event(0),
            event(1)
        )
    };
    let all = [
        series("Rain", "H.obs", "m", 2.0),
        series("Rain", "Q.obs", "m3/s", 7.0),
        series("inflow_a", "Q.obs", "m3/s", 8.0),
    ];
    scratch.write(
        "pi.xml",
        format!(
            "<TimeSeries><timeZone>0.0</timeZone>{}</TimeSeries>",
            all.concat()
        ),
    );
    let routed = scratch.ok("network route links.csv pi.xml");
    assert!((routed.column("inflow_a")[1] - 7.0).abs() < 1e-9);
}

#[test]
fn inspect_shows_the_live_series_beside_a_dead_one() {
    let scratch = Scratch::default();
    let blocks =
        "#CNAMEQ|*|CUNITm3/s|*|\n#CNAMEW|*|CUNITcm|*|\n202503010000 151\n202503010100 152\n";
    scratch.write("gauge.zrx", blocks);
    let found = scratch.json("inspect gauge.zrx");
    assert_eq!(found["series"][0]["quantity"], "level");
    assert!(
        found["warnings"]
            .to_string()
            .contains("`Q` has no readings")
    );
}

/// A scratch folder that also holds these files of `fixtures/faults/`.
fn with_faults(names: &[&str]) -> Scratch {
    let scratch = Scratch::default();
    for name in names {
        std::fs::copy(
            repository().join("fixtures/faults").join(name),
            scratch.path(name),
        )
        .unwrap();
    }
    scratch
}

#[test]
fn daily_means_are_scored_over_their_own_days() {
    let scratch = with_faults(&["day-nrfa.csv", "day-bom.csv", "day-hourly.csv"]);
    for daily in ["day-nrfa.csv", "day-bom.csv"] {
        let score = scratch.json(&format!(
            "score --observed {daily} --simulated day-hourly.csv"
        ));
        assert!(score["nse"].as_f64().unwrap() > 0.99, "{score}");
    }
}

#[test]
fn an_inflow_forecast_is_one_locations_newest_run() {
    let scratch = with_faults(&["pi-two-locations.xml", "pi-two-forecastdates.xml"]);
    scratch.write(
        "plain.csv",
        "time,flow\n2025-05-01T00:00Z,300\n2025-05-01T05:00Z,300\n",
    );
    let run = "forecast fixtures/example.csv --horizon 6h --state s.json --inflow-forecast";
    let expected = scratch.json(&format!("{run} plain.csv"));
    for file in ["pi-two-forecastdates.xml", "pi-two-locations.xml:Upper"] {
        assert_eq!(
            scratch.json(&format!("{run} {file}"))["leads"],
            expected["leads"],
            "{file}"
        );
    }
    scratch.refuses(
        &format!("{run} pi-two-locations.xml"),
        2,
        &["Upper", "Brook"],
    );
    scratch.write(
        "cfs.csv",
        scratch
            .read("fixtures/example.csv")
            .replace("flow", "flow (cfs)"),
    );
    let said = scratch
        .ok("forecast cfs.csv --horizon 6h --update last-error --inflow-forecast plain.csv")
        .err;
    assert!(
        said.contains("taken to be in m3/s") && said.contains("is in ft3/s"),
        "{said}"
    );
}
