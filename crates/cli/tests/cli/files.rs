//! `reachcast inspect`, and the ways to name gauges.

use serde_json::{Value, json};

use crate::scratch::Scratch;

fn names(inspection: &Value) -> Vec<&str> {
    let series = inspection["series"].as_array().unwrap();
    series
        .iter()
        .map(|series| series["name"].as_str().unwrap())
        .collect()
}

/// An hourly table of `flows`, under the headers after `time_h`.
fn hourly(headers: &str, len: usize, flows: impl Fn(f64) -> String) -> String {
    let rows: String = (0..len)
        .map(|hour| format!("{hour},{}\n", flows(hour as f64)))
        .collect();
    format!("time_h,{headers}\n{rows}")
}

fn wave(hour: f64) -> f64 {
    10.0 + 90.0 * (-((hour - 40.0) / 8.0).powi(2)).exp()
}

#[test]
fn inspect_counts_records_gaps_and_codes() {
    let scratch = Scratch::default();
    scratch.write(
        "a.csv",
        "Stage (m);Datum;Q (l/s)\n1;03.04.2021;4\n1;04.04.2021;-999999\n1;06.04.2021;6\n",
    );
    let found = scratch.json("inspect a.csv --zone +01:00");
    assert_eq!(names(&found), ["Q (l/s)", "Stage (m)"]);
    let expected = json!({
        "unit": "l/s", "step_seconds": 86400, "rows": 3, "missing": 1, "absent_steps": 1, "min": 4.0, "max": 6.0, "mean": 5.0,
        "first_time": "2021-04-03T00:00:00+01:00", "last_time": "2021-04-06T00:00:00+01:00",
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&found["series"][0][key], value, "{key}");
    }
    assert_eq!(found["series"][0]["gaps"]["steps"], 2);
    assert!(found["warnings"][0].as_str().unwrap().contains("line 3"));
}

#[test]
fn inspect_points_at_suspect_values() {
    let scratch = Scratch::default();
    let faulty = |hour: f64| match hour as u32 {
        20 => 500.0,
        70 => -2.0,
        100..130 => 12.5,
        _ => wave(hour) + 0.01 * hour,
    };
    scratch.write(
        "a.csv",
        hourly("flow,sound", 150, |hour| {
            format!("{},{}", faulty(hour), wave(hour) + 0.01 * hour)
        }),
    );
    let found = scratch.json("inspect a.csv");
    for (kind, from) in [("spikes", "20"), ("flat_lines", "100"), ("negatives", "70")] {
        assert_eq!(found["series"][0][kind]["worst"][0]["from"], from);
        assert_eq!(found["series"][1][kind]["count"], 0);
    }
    let readable = scratch.ok("inspect a.csv").out;
    assert!(
        readable.contains("500 at 20") && readable.contains("12.50 from 100 to 129"),
        "{readable}"
    );
}

#[test]
fn inspect_finds_the_travel_time_and_a_swap() {
    let scratch = Scratch::default();
    scratch.write(
        "a.csv",
        hourly("inflow,outflow", 120, |hour| {
            format!("{},{}", wave(hour), 1.1 * wave(hour - 7.5))
        }),
    );
    let sound = scratch.json("inspect a.csv");
    assert!((sound["pair"]["travel_time_hours"].as_f64().unwrap() - 7.5).abs() < 0.01);
    assert!((sound["pair"]["volume_ratio"].as_f64().unwrap() - 1.1).abs() < 1e-6);
    assert_eq!(sound["pair"]["swapped"], false);
    assert!(
        scratch
            .ok("inspect a.csv --inflow outflow --outflow inflow")
            .err
            .contains("swapped")
    );
}

#[test]
fn each_gauge_may_have_its_own_file() {
    let scratch = Scratch::default();
    let ratio = |line: &str| scratch.json(line)["pair"]["volume_ratio"].as_f64().unwrap();
    let clean = ratio("inspect fixtures/example.csv");
    for gauges in [
        "fixtures/upstream.rdb fixtures/downstream.xml",
        "--inflow fixtures/upstream.rdb --outflow fixtures/downstream.xml",
        "--inflow main=fixtures/example.csv:inflow --outflow fixtures/downstream.xml",
        "fixtures/example.csv --inflow fixtures/upstream.rdb",
    ] {
        // The file in ft³/s is rounded to four or five digits.
        assert!(
            (ratio(&format!("inspect {gauges}")) - clean).abs() < 1e-4,
            "{gauges}"
        );
    }
    scratch.write("Q(n=1):2.csv", scratch.read("fixtures/example.csv"));
    assert_eq!(
        ratio("inspect --inflow up=Q(n=1):2.csv:inflow --outflow Q(n=1):2.csv:outflow"),
        clean
    );
    scratch.refuses(
        "inspect fixtures/example.csv --inflow upper",
        1,
        &["`upper`", "`inflow`, `outflow`"],
    );
    scratch.refuses("inspect --inflow fixtures/example.csv", 1, &["FILE:COLUMN"]);
}

#[test]
fn standard_input_is_read_once_for_all_its_columns() {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_reachcast"));
    let arguments = ["score", "--observed=-:a", "--simulated=-:b", "--json"];
    let output = command
        .args(arguments)
        .write_stdin("time_h,a,b\n0,1,2\n1,3,4\n")
        .output()
        .unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["sse"],
        2.0
    );
}

#[test]
fn what_route_writes_reads_back_in_its_unit() {
    let scratch = Scratch::default();
    let route = "route --inflow fixtures/upstream.rdb --model dlcm --set n=2 --set k_hours=3";
    scratch.ok(&format!("{route} -o routed.csv"));
    scratch.ok(&format!("{route} -o routed.XML"));
    let found = scratch.json("score --observed routed.csv:routed --simulated routed.XML:routed");
    assert_eq!(
        (&found["sse"], &found["unit"], &found["not_simulated"]),
        (&json!(0.0), &json!("ft3/s"), &json!(0))
    );
    scratch.write("kept.xml", "as it was");
    scratch.refuses(
        "route fixtures/yan.csv --model dlcm --set n=2 --set k_hours=3 -o kept.xml",
        1,
        &["needs dates"],
    );
    assert_eq!(scratch.read("kept.xml"), "as it was");
}

#[test]
fn the_file_of_one_gauge_needs_no_option() {
    let scratch = Scratch::default();
    let routed = |gauges: &str| {
        scratch
            .ok(&format!(
                "route {gauges} --model dlcm --set n=2 --set k_hours=3"
            ))
            .out
    };
    let (upper, lower) = ("fixtures/upstream.rdb", "fixtures/downstream.xml");
    assert_eq!(routed(upper), routed(&format!("--inflow {upper}")));
    let both = routed(&format!("--inflow {upper} --outflow {lower}"));
    assert_eq!(routed(&format!("{upper} --outflow {lower}")), both);
    assert_eq!(routed(&format!("{lower} --inflow {upper}")), both);
    scratch.write("one.csv", "time,q\n2024-02-28 24:00,1\n");
    let one = &scratch.json("inspect one.csv")["series"][0];
    assert_eq!(
        (&one["first_time"], &one["step_seconds"]),
        (&json!("2024-02-29T00:00:00"), &Value::Null)
    );
}

#[test]
fn a_rating_is_described_without_times() {
    let found = Scratch::default().json("inspect fixtures/rating.csv");
    assert_eq!(names(&found), ["flow", "stage"]);
    assert!(found["series"][0]["step_seconds"].is_null());
}

#[test]
fn bad_files_and_bad_options_are_told_apart() {
    let scratch = Scratch::default();
    scratch.write("a.csv", "time,inflow\n03/04/2021,1\n04/04/2021,x\n");
    scratch.refuses("inspect a.csv", 1, &["a.csv, line 2", "--date-order"]);
    scratch.refuses(
        "inspect a.csv --date-order dmy",
        1,
        &["a.csv, line 3, column `inflow`", "--missing"],
    );
    scratch.ok("inspect a.csv --date-order dmy --missing x --missing -1 --zone -05:00");
    scratch.refuses("inspect absent.csv", 1, &["absent.csv"]);
    for option in [
        "--unit furlongs",
        "--zone Mars",
        "--step 0",
        "--step 5",
        "--date-order first",
    ] {
        scratch.refuses(
            &format!("inspect a.csv {option}"),
            2,
            &[option.split(' ').next().unwrap()],
        );
    }
}

#[test]
fn no_result_replaces_a_file_of_its_own_command() {
    let scratch = Scratch::default();
    let record = scratch.read("fixtures/yan.csv");
    scratch.ok("calibrate fixtures/yan.csv -o reach.json");
    for line in [
        "calibrate fixtures/yan.csv -o ./fixtures/yan.csv",
        "route --inflow up=fixtures/yan.csv:inflow --model reach.json -o fixtures/yan.csv",
        "route fixtures/yan.csv --model reach.json -o reach.json",
        "forecast fixtures/example.csv --state new.json -o new.json",
        "calibrate fixtures/yan.csv -o page.html --report page.html",
        "network calibrate fixtures/river-links.csv fixtures/yan.csv -o fixtures/river-links.csv",
    ] {
        scratch.refuses(line, 2, &["would be lost"]);
    }
    assert_eq!(scratch.read("fixtures/yan.csv"), record);
    scratch.ok("calibrate fixtures/yan.csv -o reach.json");
}

#[test]
fn a_unit_that_only_the_gain_would_show_is_questioned() {
    let scratch = Scratch::default();
    let record = scratch.read("fixtures/yan.csv");
    scratch.write("mixed.csv", record.replacen("inflow", "inflow (cfs)", 1));
    assert!(
        scratch
            .ok("calibrate mixed.csv")
            .err
            .contains("times the inflow")
    );
    assert!(
        !scratch
            .ok("calibrate fixtures/yan.csv")
            .err
            .contains("times the inflow")
    );
}
