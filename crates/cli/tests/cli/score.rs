//! `reachcast score`.

use serde_json::{Value, json};

use crate::scratch::Scratch;

const COLUMNS: &str = "--observed obs --simulated sim";

/// A folder with `a.csv`, a daily table of these cells.
fn table(observed: &str, simulated: &str) -> Scratch {
    let pairs = observed.split(',').zip(simulated.split(',')).zip(1..);
    let rows: String = pairs
        .map(|((obs, sim), day)| format!("2021-04-0{day},{obs},{sim}\n"))
        .collect();
    let scratch = Scratch::default();
    scratch.write("a.csv", format!("time,obs,sim\n{rows}"));
    scratch
}

fn score(observed: &str, simulated: &str) -> Value {
    table(observed, simulated).json(&format!("score a.csv {COLUMNS}"))
}

/// Numbers agree to the six decimals given; a null has its reason.
#[track_caller]
fn assert_scores(found: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        match value.as_f64() {
            Some(value) => assert!(
                (found[key].as_f64().unwrap() - value).abs() < 1e-6,
                "{key} in {found}"
            ),
            None => assert_eq!(&found[key], value, "{key}"),
        }
        assert_eq!(
            found["undefined"][key].is_string(),
            value.is_null(),
            "{key} in {found}"
        );
    }
}

#[test]
fn scores_agree_with_sums_done_by_hand() {
    assert_scores(
        &score("1,,3,5", "2,100,3,4"),
        json!({"count": 3, "nse": 0.75, "kge": 0.5, "rmse": 0.816497, "pbias": 0}),
    );
    assert_scores(&score("0,2,4", "1,2,3"), json!({"count": 3, "nse": 0.75}));
    assert_scores(
        &score("10,20,30", "11,22,33"),
        json!({"pbias": 10, "kge": 0.858579, "kge_variant": "2009", "nse": 0.93}),
    );
    assert_scores(
        &score("1,5,2", "1,2,6"),
        json!({"sse": 25, "peak_error_percent": 20, "peak_time_error_hours": 24}),
    );
}

#[test]
fn an_undefined_score_is_null_with_its_reason() {
    assert_scores(
        &score("0.1,0.1,0.1", "0.1,0.2,0.3"),
        json!({"nse": null, "kge": null, "rmse": 0.129099, "pbias": 100}),
    );
    assert_scores(
        &score("1,2,3", "2,2,2"),
        json!({"nse": 0, "rmse": 0.816497, "kge": null}),
    );
    assert_scores(
        &score("0,0,0", "0,1,2"),
        json!({"nse": null, "kge": null, "pbias": null, "rmse": 1.290994}),
    );
    let readable = table("0,0,0", "0,1,2").ok(&format!("score a.csv {COLUMNS}"));
    assert!(readable.out.contains("1.291") && readable.err.contains("nse is undefined"));
}

#[test]
fn a_gap_in_the_simulation_is_reported() {
    let found = score("1,2,3", "1,,3");
    assert_scores(&found, json!({"count": 2, "not_simulated": 1}));
    assert!(
        found["warnings"][0]
            .as_str()
            .unwrap()
            .contains("2021-04-02")
    );
}

#[test]
fn a_warm_up_is_not_scored() {
    let scratch = table("10,20,30,40", "0,5,30,40");
    assert_scores(
        &scratch.json(&format!("score a.csv {COLUMNS} --warm-up 2d")),
        json!({"count": 2, "nse": 1}),
    );
    scratch.refuses(
        &format!("score a.csv {COLUMNS} --warm-up 4d"),
        1,
        &["nothing is left to score"],
    );
}

#[test]
fn two_files_are_paired_by_time() {
    let scratch = table("1,2,3,4", ",,,");
    let files = "score --observed a.csv:obs --simulated b.csv";
    scratch.write(
        "b.csv",
        "time,Q (l/s)\n2021-04-02,2000\n2021-04-03,3000\n2021-04-04,4000\n2021-04-05,5000\n",
    );
    let found = scratch.json(files);
    assert_scores(
        &found,
        json!({"count": 3, "nse": 1, "not_simulated": 1, "unit": "m3/s"}),
    );
    assert!(
        found["warnings"][0]
            .as_str()
            .unwrap()
            .contains("2021-04-01")
    );
    scratch.write("b.csv", "time,q\n2022-01-01,1\n2022-01-02,2\n");
    scratch.refuses(
        files,
        1,
        &["2021-04-01 to 2021-04-04", "2022-01-01 to 2022-01-02"],
    );
    scratch.refuses("score a.csv --observed obs", 2, &["--simulated"]);
}

#[test]
fn one_instant_in_two_zones_is_one_pair() {
    let scratch = Scratch::default();
    let files = "score --observed a.csv --simulated b.csv";
    scratch.write("a.csv", "time,q\n2023-07-01T00:00-05:00,3\n");
    scratch.write("b.csv", "time,q\n2023-07-01T05:00Z,4\n");
    assert_scores(&scratch.json(files), json!({"count": 1, "rmse": 1}));
    scratch.write("b.csv", "time,q\n2023-07-01T05:00,4\n");
    scratch.refuses(files, 1, &["b.csv", "--zone"]);
}
