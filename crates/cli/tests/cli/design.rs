//! Design floods through reaches and ponds.

use std::fs;

use serde_json::Value;

use crate::scratch::{Scratch, repository};

const POND: &str = "route pond-inflow.csv --model reservoir --table";
const REACH: &str = "--set n=3 --set k_hours=2 --set lag_hours=3";
const CHANNEL: &str = "--model channel --set length_m=100000 --set slope=0.0002 --set width_m=300";

/// With the pond of example 8.2.1 of Chow, Maidment and Mays, and a short flood.
fn scratch() -> Scratch {
    let scratch = Scratch::default();
    for name in ["pond-inflow.csv", "pond-table.csv", "rating-rounded.rdb"] {
        fs::copy(
            repository().join("fixtures/faults").join(name),
            scratch.path(name),
        )
        .unwrap();
    }
    scratch.write(
        "flood.csv",
        hourly("inflow", &[0.0, 50.0, 100.0, 60.0, 30.0, 10.0, 0.0]),
    );
    scratch
}

pub fn hourly(header: &str, values: &[f64]) -> String {
    let rows = values
        .iter()
        .enumerate()
        .map(|(hour, value)| format!("{hour},{value}\n"));
    format!("time_h,{header}\n{}", rows.collect::<String>())
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, share: f64) {
    let found = found.as_f64().unwrap();
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} for {expected}"
    );
}

pub fn warns(result: &Value, words: &str) -> bool {
    result["warnings"].to_string().contains(words)
}

#[test]
fn the_textbook_pond_peaks_at_270_cfs_and_says_so_everywhere() {
    let scratch = scratch();
    let result = scratch.json(&format!("{POND} pond-table.csv"));
    let summary = &result["summary"];
    assert_near(&summary["peak"], 270.0, 0.01);
    assert_near(&summary["highest_stage"], 9.77, 0.005);
    assert_near(&summary["attenuation_percent"], 25.0, 0.03);
    assert_near(&summary["delay_hours"], 1.0 / 3.0, 1e-9);
    assert_near(
        &summary["inflow_volume_m3"],
        1.62e6 * 0.3048_f64.powi(3),
        1e-9,
    );
    assert_eq!([&summary["unit"], &summary["stage_unit"]], ["ft3/s", "ft"]);
    assert!(
        result["warnings"].as_array().unwrap().is_empty(),
        "{}",
        result["warnings"]
    );

    let drained = scratch.json(&format!("{POND} pond-table.csv --drain"));
    assert_near(
        &drained["summary"]["outflow_volume_m3"],
        1.62e6 * 0.3048_f64.powi(3),
        1e-4,
    );
    let outcome = scratch.ok(&format!("{POND} pond-table.csv --report pond.html"));
    assert!(outcome.err.contains("Peak outflow (ft3/s)") && outcome.column("stage").len() == 22);
    assert!(
        scratch
            .read("pond.html")
            .contains("360\u{a0}ft³/s leaves as 269\u{a0}ft³/s, 20\u{a0}min later")
    );
}

#[test]
fn a_pond_is_the_same_in_any_form_of_table() {
    let scratch = scratch();
    let expected = scratch.json(&format!("{POND} pond-table.csv"))["summary"]["peak"]
        .as_f64()
        .unwrap();
    let text = scratch.read("pond-table.csv");
    let cells =
        |line: &str| Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
    let rows = Vec::from_iter(text.lines().skip(1).map(cells));
    type Row = fn(f64, f64) -> String;
    let forms: [(&str, Row); 4] = [
        (
            "Elevation [ft],Surface area [acres],Discharge [cfs]",
            |h, q| format!("{},1,{q}", h + 500.0),
        ),
        ("storage_acre_ft,outflow_cfs", |h, q| format!("{h},{q}")),
        ("Level;Volume;Q\nm;1000 m3;l/s", |h, q| {
            format!(
                "{};{};{}",
                h * 0.3048,
                h * 1.23348183754752,
                q * 28.316846592
            )
            .replace('.', ",")
        }),
        ("stage_m,area_m2,flow", |h, q| {
            format!("{},4046.8564224,{}", h * 0.3048, q * 0.028316846592)
        }),
    ];
    for (header, row) in forms {
        let falling = rows
            .iter()
            .rev()
            .map(|cells| row(cells[0], cells[1]) + "\n");
        scratch.write(
            "other.csv",
            format!("{header}\n{}", falling.collect::<String>()),
        );
        let result = scratch.json(&format!("{POND} other.csv"));
        assert_near(&result["summary"]["peak"], expected, 1e-6);
        assert_eq!(warns(&result, "states no unit"), header.ends_with("flow"));
    }
    for (table, words) in [
        (
            "stage (ft),storage,flow (cfs)\n0,0,0\n1,5,3\n",
            "`storage` states no unit",
        ),
        ("storage,flow\n0,0\n10,3\n20,2\n", "line 4"),
        ("storage (buckets),flow\n0,0\n10,3\n", "buckets"),
        ("stage,flow\n0,0\n1,3\n", "`area`"),
    ] {
        scratch.write("other.csv", table);
        scratch.refuses(&format!("{POND} other.csv"), 1, &["other.csv", words]);
    }
    scratch.refuses("route flood.csv --model reservoir", 2, &["--table"]);
    scratch.refuses(
        &format!("route flood.csv {REACH} --table pond-table.csv"),
        2,
        &["reservoir"],
    );
    scratch.refuses(
        "calibrate fixtures/yan.csv --model reservoir",
        1,
        &["route"],
    );
}

#[test]
fn a_pond_that_starts_high_is_warned_of_above_its_table() {
    let scratch = scratch();
    let result = scratch.json(&format!("{POND} pond-table.csv --set initial_stage=9.9"));
    assert_near(&result["stage"][0], 9.9, 1e-12);
    assert!(warns(&result, "above the table"), "{result}");
}

#[test]
fn a_channel_needs_no_gauge_and_its_roughness_can_be_calibrated() {
    let scratch = scratch();
    let data = "fixtures/szilagyi-uniform.csv";
    scratch.ok(&format!(
        "route {data} {CHANNEL} --set manning=0.035 -o routed.csv"
    ));
    assert!(scratch.json("score routed.csv")["nse"].as_f64().unwrap() > 0.9999);
    let fit = scratch.json(&format!("calibrate {data} {CHANNEL}"));
    assert_near(&fit["parameters"]["manning"], 0.035, 0.01);
    assert_eq!(fit["fitted_parameters"], 1);
    scratch.refuses(
        &format!("calibrate {data} --model channel"),
        2,
        &["length_m"],
    );
}

#[test]
fn a_flood_that_is_cut_short_is_warned_of_or_drained() {
    let scratch = scratch();
    assert!(warns(
        &scratch.json(&format!("route flood.csv {REACH}")),
        "--drain"
    ));
    let drained = scratch.json(&format!("route flood.csv {REACH} --drain"));
    assert_near(&drained["summary"]["peak"], 30.98, 2e-4);
    assert_near(
        &drained["summary"]["outflow_volume_m3"],
        250.0 * 3600.0,
        1e-4,
    );
    assert!(!warns(&drained, "drain"));
    // Nothing has come out for far longer than the record lasts.
    let late =
        scratch.json("route flood.csv --set n=3 --set k_hours=2 --set lag_hours=500 --drain");
    assert_near(&late["summary"]["peak"], 30.98, 2e-4);
    scratch.write("high.csv", hourly("inflow", &[0.0, 50.0, 100.0, 60.0]));
    assert!(warns(
        &scratch.json(&format!("route high.csv {REACH} --drain")),
        "holds it at 60"
    ));
}

#[test]
fn reaches_and_ponds_chain() {
    let scratch = scratch();
    scratch.ok(&format!("{POND} pond-table.csv --drain -o first.csv"));
    scratch.ok(&format!(
        "route first.csv --inflow routed {REACH} --drain -o second.csv"
    ));
    let third = scratch.json(&format!("route second.csv --inflow routed {REACH} --drain"));
    assert_eq!(third["unit"], "ft3/s");
    assert_near(
        &third["summary"]["outflow_volume_m3"],
        1.62e6 * 0.3048_f64.powi(3),
        1e-3,
    );
}

#[test]
fn several_floods_are_each_what_they_are_alone() {
    let scratch = scratch();
    scratch.write("half.csv", "time_min,inflow\n0,0\n30,40\n60,80\n90,0\n");
    scratch.write(
        "both.csv",
        "time_h,10y,T100\n0,0,0\n1,25,50\n2,0,100\n3,,60\n4,,30\n5,,10\n6,,0\n",
    );
    let route = |data: &str| scratch.json(&format!("route {data} {REACH} --drain"));
    let (alone, files, columns) = (
        route("flood.csv"),
        route("half.csv flood.csv"),
        route("both.csv --each"),
    );
    for (several, name) in [(&files, "flood"), (&columns, "T100")] {
        assert_eq!(several["summary"]["name"], name);
        assert_eq!(several["floods"][1]["peak"], alone["summary"]["peak"]);
    }
    assert_eq!(columns["routed_T100"], alone["routed"]);
    assert_eq!(files["routed_flood"][20], alone["routed"][10]);
    assert_near(
        &columns["floods"][0]["outflow_volume_m3"],
        25.0 * 3600.0,
        1e-4,
    );
    scratch.ok(&format!("route both.csv --each {REACH} --report both.html"));
    assert!(scratch.read("both.html").contains("T100 is the highest"));
}

#[test]
fn a_calibrated_model_has_a_band_and_knows_its_range() {
    let scratch = scratch();
    scratch.ok("calibrate fixtures/example.csv -o reach.json");
    let flood = |peak: f64| {
        let wave = |hour: u32| 60.0 + peak * (-((f64::from(hour) - 40.0) / 12.0).powi(2)).exp();
        scratch.write(
            "design.csv",
            hourly("inflow", &Vec::from_iter((0..120).map(wave))),
        );
        scratch.json("route design.csv --model reach.json --band")
    };
    let (usual, huge) = (flood(300.0), flood(7000.0));
    assert!(!warns(&usual, "extrapolation") && warns(&huge, "reaches 7060"));
    let [lower, peak, upper] =
        ["peak_lower", "peak", "peak_upper"].map(|key| usual["summary"][key].as_f64().unwrap());
    // The gauges of this record are 1 % out, and a linear model some more.
    assert!(
        lower < 0.98 * peak && 1.02 * peak < upper && upper < 1.25 * peak,
        "{lower} {peak} {upper}"
    );
    assert!(
        usual["upper"]
            .as_array()
            .unwrap()
            .contains(&usual["summary"]["peak_upper"])
    );
    scratch.refuses(
        "route design.csv --model reach.json --band --set k_hours=1",
        2,
        &["--band"],
    );
}

#[test]
fn a_flow_that_is_set_may_have_a_unit_and_must_not_be_guessed_in_silence() {
    let scratch = scratch();
    let power = "route pond-inflow.csv --model power-cascade --set n=2 --set k_hours=0.2 --set exponent=0.6";
    assert!(warns(&scratch.json(power), "reference_flow"));
    let [bare, stated] = ["2.8316846592", "100cfs"]
        .map(|flow| scratch.json(&format!("{power} --set reference_flow={flow}")));
    assert_near(
        &stated["summary"]["peak"],
        bare["summary"]["peak"].as_f64().unwrap(),
        1e-9,
    );
    assert!(warns(&bare, "taken to be in m3/s") && !warns(&stated, "reference_flow"));
    scratch.refuses(
        "route flood.csv --set n=2 --set k_hours=3cfs",
        2,
        &["only a flow"],
    );
}

#[test]
fn a_rounded_rating_goes_on_by_its_trend() {
    let scratch = scratch();
    scratch.write("high.csv", hourly("inflow (cfs)", &[20_000.0; 3]));
    let result = scratch.json(&format!(
        "route high.csv {REACH} --rating rating-rounded.rdb"
    ));
    assert_near(&result["summary"]["highest_stage"], 22.7, 0.003);
    assert!(warns(&result, "beyond the rating"));
}

#[test]
fn auto_passes_over_a_model_that_fits_best_but_breaks_above_the_record() {
    let scratch = scratch();
    let wave = |hour: u32| 50.0 + 250.0 * (-((f64::from(hour) - 20.0) / 6.0).powi(2)).exp();
    scratch.write(
        "wave.csv",
        hourly("inflow", &Vec::from_iter((0..70).map(wave))),
    );
    let made = scratch
        .ok("route wave.csv --model volterra --set n=3 --set a_per_s=1e-4 --set b_per_s_m3=2e-11");
    scratch.write("made.csv", made.out.replace("routed", "outflow"));
    let comparison = scratch.json("compare made.csv --models volterra,dlcm");
    assert_eq!(
        [
            &comparison["models"][0]["model"],
            &comparison["recommended"]
        ],
        ["volterra", "dlcm"]
    );
    assert!(warns(
        &comparison,
        "volterra ranks high but is not recommended"
    ));
    assert_ne!(
        scratch.json("calibrate made.csv --model auto")["model"],
        "volterra"
    );
}

#[test]
fn the_largest_of_several_floods_is_among_those_drawn() {
    let scratch = scratch();
    for (name, peak, hours) in [("short", 900.0, 50), ("long", 200.0, 400)] {
        let wave = |hour: u32| 50.0 + peak * (-((f64::from(hour) - 15.0) / 5.0).powi(2)).exp();
        scratch.write(
            "wave.csv",
            hourly("inflow", &Vec::from_iter((0..hours).map(wave))),
        );
        let made = scratch.ok(&format!("route wave.csv {REACH}"));
        scratch.write(
            &format!("{name}.csv"),
            made.out.replace("routed", "outflow"),
        );
    }
    scratch.ok("calibrate short.csv long.csv --report fit.html");
    let page = scratch.read("fit.html");
    let section = page
        .split("The largest floods")
        .nth(1)
        .unwrap()
        .split("</section>")
        .next()
        .unwrap();
    assert!(section.contains("short.csv") && section.contains("long.csv"));
}

#[test]
fn floods_may_be_named_by_their_duration_or_return_period() {
    let scratch = Scratch::default();
    let rows = "0,1,1,1,1\n1,2,3,4,5\n2,1,1,1,1\n";
    scratch.write(
        "floods.csv",
        format!("time_h,24h,30min,100yr,10 year\n{rows}"),
    );
    let found = scratch.json("route floods.csv --each --set n=1 --set k_hours=1");
    let floods = found["floods"].as_array().unwrap();
    let peaks: Vec<_> = floods
        .iter()
        .map(|it| it["inflow_peak"].as_f64().unwrap())
        .collect();
    assert_eq!(peaks, [2.0, 3.0, 4.0, 5.0]);
}
