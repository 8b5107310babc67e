//! `--model runoff`, on the simulated reach with rain.

use serde_json::Value;

use crate::scratch::Scratch;

const STORES: &str = "--set area_km2=36 --set soil_mm=100 --set fast_mm=10 --set cascade_hours=1 --set slow_hours=100";

/// The fixture's cells, changed by `edit`, which gets each row's number; the header is row 0.
fn edited(scratch: &Scratch, name: &str, edit: impl Fn(usize, [&str; 4]) -> String) {
    let text = scratch.read("fixtures/rain.csv");
    let line = |(row, line): (usize, &str)| {
        let cells: Vec<&str> = line.split(',').collect();
        edit(row, cells.try_into().unwrap()) + "\n"
    };
    scratch.write(name, text.lines().enumerate().map(line).collect::<String>());
}

/// A folder with `head.csv`: the upper gauge and its rain.
fn headwater() -> Scratch {
    let scratch = Scratch::default();
    edited(
        &scratch,
        "head.csv",
        |row, [time, flow, _, rain]| match row {
            0 => "time,flow,rain_mm".to_owned(),
            _ => format!("{time},{flow},{rain}"),
        },
    );
    scratch
}

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .expect(pointer)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found / expected - 1.0).abs() <= share,
        "{found} for {expected}"
    );
}

#[test]
fn a_headwater_is_found_again_and_its_file_routes_as_it_was_scored() {
    let scratch = headwater();
    let fit = scratch.json("calibrate head.csv --model runoff --validate-from 2025-05-01 -o head.json --report fit.html");
    assert_eq!(fit["model"], "runoff");
    // The gauge's rain is 10 % off, and four months hardly tell area from evaporation.
    assert_near(number(&fit, "/parameters/area_km2"), 900.0, 0.2);
    assert_near(number(&fit, "/parameters/cascade_hours"), 4.0, 0.2);
    assert!(number(&fit, "/calibration/nse") > 0.98);
    assert!(scratch.read("fit.html").contains("Rain (mm"));

    let routed = scratch.ok("route head.csv --model head.json --report route.html");
    let (observed, simulated) = (routed.column("outflow"), routed.column("routed"));
    let errors = observed
        .iter()
        .zip(&simulated)
        .skip(120 * 24)
        .map(|(a, b)| (a - b).powi(2));
    assert_near(
        (errors.sum::<f64>() / 720.0).sqrt(),
        number(&fit, "/validation/rmse"),
        1e-9,
    );
    assert!(scratch.read("route.html").contains("Excess rain"));

    // No look ahead: a shorter record gives the same flows.
    let start: Vec<_> = scratch
        .read("head.csv")
        .lines()
        .take(501)
        .map(str::to_owned)
        .collect();
    scratch.write("start.csv", start.join("\n"));
    assert_eq!(
        scratch
            .ok("route start.csv --model head.json")
            .column("routed"),
        simulated[..500]
    );
    let doubled = format!(
        "route head.csv --model head.json --set area_km2={}",
        2.0 * number(&fit, "/parameters/area_km2")
    );
    let doubled = scratch.ok(&doubled);
    assert_near(doubled.column("routed")[2000], 2.0 * simulated[2000], 1e-12);
    assert!(doubled.err.contains("extrapolation"));

    for command in ["invert head.csv", "forecast fixtures/rain.csv --horizon 6h"] {
        scratch.refuses(
            &format!("{command} --model head.json"),
            2,
            &["runoff model"],
        );
    }
}

#[test]
fn runoff_and_routing_are_fitted_together() {
    let scratch = Scratch::default();
    let fit = scratch.json("calibrate fixtures/rain.csv --model runoff -o reach.json");
    assert_near(number(&fit, "/parameters/area_km2"), 400.0, 0.2);
    let rmse = |fit: &Value| number(fit, "/calibration/rmse");
    let alone = scratch.json("calibrate fixtures/rain.csv --warm-up 720h");
    assert!(rmse(&fit) < 0.5 * rmse(&alone));

    let routed = scratch.ok("route fixtures/rain.csv --model reach.json");
    let branch = ["n", "k_hours", "lag_hours", "gain"]
        .map(|name| format!("--set {name}={}", fit["parameters"][name]));
    let inflow = scratch.ok(&format!(
        "route fixtures/rain.csv --model dlcm {}",
        branch.join(" ")
    ));
    let parts = routed
        .column("runoff")
        .into_iter()
        .zip(inflow.column("routed"));
    for ((runoff, inflow), total) in parts.zip(routed.column("routed")) {
        assert_near(runoff + inflow, total, 1e-12);
    }

    let held =
        scratch.json("calibrate fixtures/rain.csv --model runoff --set gain=1 --set area_km2=400");
    assert_eq!(
        (
            number(&held, "/parameters/gain"),
            number(&held, "/parameters/area_km2")
        ),
        (1.0, 400.0)
    );
    // The same rain falls above and between the gauges, so the record cannot tell the inflow's gain
    // from local runoff. The search must still do as well as the true gain and area.
    assert!(rmse(&fit) <= rmse(&held) && rmse(&held) < 0.5 * rmse(&alone));
}

#[test]
fn compare_takes_runoff_when_it_or_the_rain_is_asked_for() {
    let scratch = headwater();
    let ranked = scratch.json(
        "compare fixtures/rain.csv --models dlcm,runoff --set soil_mm=240 --report both.html",
    );
    assert_eq!(ranked["recommended"], "runoff");
    assert_eq!(ranked["models"][0]["parameters"]["soil_mm"], 240.0);

    let ranked = scratch.json("compare head.csv --rain rain_mm");
    assert_eq!(ranked["models"].as_array().unwrap().len(), 1);
    let ranked = scratch.json("compare head.csv --model runoff,dlcm");
    assert!(
        ranked["failed"][0]["reason"]
            .as_str()
            .unwrap()
            .contains("no inflow")
    );
    assert!(scratch.ok("models").out.contains("melt_mm_per_degree_day"));
}

#[test]
fn missing_rain_leaves_the_flow_empty_unless_another_gauge_reads() {
    let scratch = Scratch::default();
    let is_gap = |row| (1001..1011).contains(&row);
    edited(&scratch, "one.csv", |row, [time, _, _, rain]| {
        format!("{time},{}", if is_gap(row) { "" } else { rain })
    });
    edited(&scratch, "two.csv", |row, [time, _, _, rain]| match row {
        0 => "time,rain_mm_a,rain_mm_b".to_owned(),
        _ => format!("{time},{},{rain}", if is_gap(row) { "" } else { rain }),
    });
    let route = |file| {
        scratch.ok(&format!(
            "route {file} --model runoff {STORES} --set pet_mm_per_day=2"
        ))
    };
    let (whole, one, two) = (
        route("fixtures/rain.csv"),
        route("one.csv"),
        route("two.csv"),
    );
    assert!(whole.err.contains("the inflows are left out"));

    let empty: Vec<_> = one
        .column("routed")
        .iter()
        .map(|flow| flow.is_nan())
        .collect();
    assert_eq!(
        empty,
        (0..3600)
            .map(|row| (1000..1070).contains(&row))
            .collect::<Vec<_>>()
    );
    assert!(
        one.err.contains("the rain is missing in 10 of the steps"),
        "{}",
        one.err
    );
    assert_eq!(two.column("routed"), whole.column("routed"));
    assert!(
        two.err.contains("`rain_mm_a` is missing in 10"),
        "{}",
        two.err
    );
}

#[test]
fn a_drained_storm_gives_back_its_excess() {
    let scratch = Scratch::default();
    scratch.write("storm.csv", "time_h,rain_mm\n0,0\n1,20\n2,35\n3,10\n");
    let line = format!(
        "route storm.csv --model runoff {STORES} --set pet_mm_per_day=0 --set direct_share=1"
    );
    assert!(scratch.ok(&line).err.contains("--drain"));
    let flood = scratch.json(&format!("{line} --drain"));
    // GR4's soil, half full: it takes 75·t/(1 + t/2) with t = tanh 0.65.
    let taken = 75.0 * 0.65_f64.tanh() / (1.0 + 0.5 * 0.65_f64.tanh());
    assert_near(number(&flood, "/summary/excess_mm"), 65.0 - taken, 1e-5);
    assert_near(
        number(&flood, "/summary/outflow_volume_m3"),
        (65.0 - taken) * 36e3,
        0.01,
    );
}

#[test]
fn what_a_runoff_model_cannot_take_is_named() {
    let scratch = headwater();
    edited(
        &scratch,
        "kelvin.csv",
        |row, [time, _, flow, rain]| match row {
            0 => "time,outflow,rain_mm,temperature_c".to_owned(),
            _ => format!("{time},{flow},{rain},{}", if row == 30 { 275 } else { 2 }),
        },
    );
    let calibrate = "calibrate head.csv --model runoff";
    for (line, status, word) in [
        (format!("{calibrate} --set soil=3"), 2, "soil_mm"),
        (format!("{calibrate} --set k_hours=3"), 2, "routed inflow"),
        (format!("{calibrate} --set slow_share=2"), 2, "from 0 to 1"),
        (format!("{calibrate} --set melt_swing=0"), 2, "temperature"),
        (format!("{calibrate} --method ga"), 2, "own search"),
        (format!("{calibrate} --horizon 6h"), 2, "forecast"),
        (
            format!("{calibrate} --validate-from 2025-01-09"),
            1,
            "at least 480 steps",
        ),
        (
            "calibrate head.csv head.csv --model runoff".to_owned(),
            1,
            "FILE+FILE",
        ),
        (
            "calibrate kelvin.csv --model runoff".to_owned(),
            1,
            "2025-01-02T05:00",
        ),
        (
            "calibrate fixtures/example.csv --model runoff".to_owned(),
            1,
            "rain_mm",
        ),
        (
            format!("route head.csv --model runoff {STORES}"),
            2,
            "pet_mm_per_day",
        ),
    ] {
        scratch.refuses(&line, status, &[word]);
    }
}

#[test]
fn a_headwater_is_pointed_to_this_model_and_a_river_away_from_it() {
    let scratch = Scratch::default();
    scratch.write("head.csv", "time_h,outflow,rain_mm\n0,1,0\n1,2,5\n");
    scratch.refuses("calibrate head.csv", 1, &["--inflow", "the model `runoff`"]);
    scratch.refuses(
        "calibrate fixtures/river.toml --model runoff",
        2,
        &["one gauge at a time"],
    );
}
