//! `route`, `calibrate` and `compare`.

use serde_json::Value;

use crate::scratch::Scratch;

const REACH_R: &str = "--model muskingum --set k_hours=2 --set x=0.2";
const TEXTBOOK: &str = "--set lag_hours=0 --set gain=1";

fn hourly(header: &str, rows: &[&str]) -> String {
    let rows = rows
        .iter()
        .enumerate()
        .map(|(hour, row)| format!("{hour},{row}\n"));
    format!("time_h,{header}\n{}", rows.collect::<String>())
}

fn case_c() -> Scratch {
    let scratch = Scratch::default();
    scratch.write(
        "c.csv",
        hourly(
            "inflow,outflow",
            &[
                "10,10",
                "30,10.9524",
                "20,19.5465",
                "10,19.2863",
                "10,14.8642",
            ],
        ),
    );
    scratch
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() <= tolerance,
        "{found} for {expected}"
    );
}

#[test]
fn a_saved_model_routes_to_the_score_of_its_fit() {
    let scratch = Scratch::default();
    for model in [
        "dlcm --sampling pulse",
        "gnm",
        "hdgnm",
        "dgnm --free-run",
        "volterra",
        "power-cascade",
        "volterra-expansion",
    ] {
        let fit = scratch.json(&format!(
            "calibrate fixtures/yan.csv --model {model} -o reach.json"
        ));
        scratch.ok("route fixtures/yan.csv --model reach.json -o routed.csv");
        let scores = scratch.json("score routed.csv --observed outflow --simulated routed");
        assert_eq!(scores["rmse"], fit["calibration"]["rmse"], "{model}");
        assert_eq!(fit["mode"] == "one-step", model == "hdgnm");
    }
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let scratch = case_c();
    for method in ["auto", "sce-ua", "ga", "grid", "least-squares"] {
        let line = format!(
            "calibrate c.csv --model muskingum --set x=0.2 --set k_hours=1..20 --seed 7 --method {method}"
        );
        let [one, four] = [1, 4].map(|threads| {
            scratch
                .ok(&format!("{line} --json --threads {threads}"))
                .out
        });
        assert_eq!(one, four);
        let fit: Value = serde_json::from_str(&one).unwrap();
        assert_near(&fit["parameters"]["k_hours"], 2.0, 5e-4);
        assert_eq!(
            (&fit["seed"], &fit["parameters"]["gain"]),
            (&7.into(), &1.0.into())
        );
    }
    let [one, four] = [1, 4].map(|threads| {
        scratch
            .ok(&format!(
                "compare fixtures/yan.csv --json --threads {threads}"
            ))
            .out
    });
    assert_eq!(one, four);
}

#[test]
fn a_warm_up_is_simulated_but_not_scored() {
    let scratch = Scratch::default();
    scratch.write(
        "w.csv",
        hourly("inflow,outflow", &["0,10", "5,20", "30,30", "40,40"]),
    );
    let line = format!("calibrate w.csv --set n=1 --set k_hours=1e-12 {TEXTBOOK}");
    let fit = scratch.json(&format!("{line} --warm-up 2h"));
    assert_eq!(fit["calibration"]["count"], 2);
    assert_near(&fit["calibration"]["nse"], 1.0, 1e-12);
    scratch.refuses(
        &format!("{line} --warm-up 4h"),
        1,
        &["nothing is left to score"],
    );
    assert!(
        scratch
            .ok("calibrate fixtures/yan.csv --warm-up 2h")
            .err
            .contains("shorter than the reach's memory")
    );
}

#[test]
fn a_missing_inflow_is_filled_or_leaves_the_outflow_empty() {
    let scratch = Scratch::default();
    scratch.write("gap.csv", hourly("inflow", &["10", "10", "", "10"]));
    let filled = scratch.ok(&format!("route gap.csv {REACH_R}"));
    assert!(
        filled
            .column("routed")
            .iter()
            .all(|flow| (flow - 10.0).abs() < 1e-12)
    );
    assert!(filled.err.contains("lacks 1 value") && filled.column("inflow")[2].is_nan());
    let empty = scratch
        .ok(&format!("route gap.csv {REACH_R} --max-gap 0"))
        .column("routed");
    assert_eq!(
        empty.iter().map(|flow| flow.is_nan()).collect::<Vec<_>>(),
        [false, false, true, true]
    );
}

#[test]
fn a_flood_lost_in_a_long_gap_spoils_neither_the_outflow_nor_the_fit() {
    let scratch = Scratch::default();
    let flow = |hour: i32| 50.0 + 400.0 * (-(f64::from(hour % 150 - 40) / 8.0).powi(2)).exp();
    let inflow: Vec<String> = (0..600).map(|hour| flow(hour).to_string()).collect();
    scratch.write(
        "whole.csv",
        hourly(
            "inflow",
            &inflow.iter().map(String::as_str).collect::<Vec<_>>(),
        ),
    );
    let model = "--set n=3 --set k_hours=4 --set lag_hours=5";
    let truth = scratch
        .ok(&format!("route whole.csv {model}"))
        .column("routed");
    let row = |hour: usize| {
        format!(
            "{},{}",
            if (165..200).contains(&hour) || hour < 3 {
                ""
            } else {
                &inflow[hour]
            },
            truth[hour]
        )
    };
    let rows: Vec<String> = (0..600).map(row).collect();
    scratch.write(
        "gap.csv",
        hourly(
            "inflow,outflow",
            &rows.iter().map(String::as_str).collect::<Vec<_>>(),
        ),
    );

    let routed = scratch
        .ok(&format!("route gap.csv {model}"))
        .column("routed");
    assert!(
        routed[..3]
            .iter()
            .chain(&routed[165..230])
            .all(|flow| flow.is_nan())
    );
    for hour in (3..165).chain(260..600) {
        assert!((routed[hour] - truth[hour]).abs() < 0.1, "{hour}");
    }
    let fit = scratch.json("calibrate gap.csv --whole-n");
    assert_near(&fit["parameters"]["k_hours"], 4.0, 1e-3);
    // A thousandth of the lost flood is 0.4 m³/s, which then fades over a few of 500 steps.
    assert_near(&fit["calibration"]["rmse"], 0.0, 0.03);
}

#[test]
fn an_odd_start_and_a_negative_flow_are_stated() {
    let scratch = Scratch::default();
    scratch.write("steady.csv", hourly("inflow", &["10"; 3]));
    let empty = scratch.ok(&format!("route steady.csv {REACH_R} --initial empty"));
    assert!(
        empty.err.contains("starts empty") && (empty.column("routed")[2] - 7.256236).abs() < 1e-6
    );
    scratch.write("pulse.csv", hourly("inflow", &["0", "10", "0", "0"]));
    let dipping = scratch.ok("route pulse.csv --model muskingum --set k_hours=2 --set x=0.4");
    assert!(
        dipping.err.contains("2KX <= step <= 2K(1-X)")
            && dipping.err.contains("negative, first at 1")
    );
    assert!((dipping.column("routed")[1] + 1.764706).abs() < 1e-6);
}

#[test]
fn results_come_back_in_the_unit_of_the_outflow() {
    let scratch = case_c();
    let [metric, feet] = ["m3/s", "cfs"].map(|unit| {
        scratch.json(&format!(
            "calibrate c.csv --set n=1 {TEXTBOOK} --unit {unit}"
        ))
    });
    assert_near(
        &feet["calibration"]["rmse"],
        metric["calibration"]["rmse"].as_f64().unwrap(),
        1e-8,
    );
    assert_eq!(feet["unit"], "ft3/s");
    assert_near(
        &scratch.json(&format!("route c.csv {REACH_R} --unit cfs"))["routed"][2],
        19.546485,
        1e-6,
    );
}

#[test]
fn nothing_after_the_validation_time_reaches_the_fit() {
    let scratch = Scratch::default();
    let text = scratch.read("fixtures/yan.csv");
    let spoil = |line: &str| match line
        .split(',')
        .next()
        .and_then(|hour| hour.parse::<f64>().ok())
    {
        Some(hour) if hour >= 60.0 => format!("{hour},{},7,1\n", 900.0 - hour),
        _ => format!("{line}\n"),
    };
    scratch.write("spoilt.csv", text.lines().map(spoil).collect::<String>());
    for model in ["power-cascade", "auto"] {
        let [clean, spoilt] = ["fixtures/yan.csv", "spoilt.csv"].map(|data| {
            scratch.json(&format!(
                "calibrate {data} --model {model} --validate-from 60"
            ))
        });
        assert_eq!(
            (&clean["model"], &clean["parameters"]),
            (&spoilt["model"], &spoilt["parameters"])
        );
        assert_eq!(
            (
                &clean["calibration"]["count"],
                &clean["validation"]["count"]
            ),
            (&60.into(), &41.into())
        );
    }
    scratch.refuses(
        "calibrate fixtures/yan.csv --validate-from 500",
        1,
        &["--validate-from", "runs from"],
    );
}

#[test]
fn several_floods_are_validated_by_leaving_each_out() {
    let scratch = Scratch::default();
    let floods = [
        "fixtures/szilagyi-uniform.csv",
        "fixtures/szilagyi-rougher.csv",
    ];
    let sse_from_the_other = |out: usize| {
        scratch.ok(&format!("calibrate {} -o other.json", floods[1 - out]));
        scratch.ok(&format!(
            "route {} --model other.json -o routed.csv",
            floods[out]
        ));
        scratch.json("score routed.csv --observed outflow --simulated routed")["sse"]
            .as_f64()
            .unwrap()
    };
    let fit = scratch.json(&format!("calibrate {}", floods.join(" ")));
    assert_eq!(fit["validated_by"], "leave-one-out");
    assert_near(
        &fit["validation"]["sse"],
        sse_from_the_other(0) + sse_from_the_other(1),
        1e-6,
    );
}

#[test]
fn compare_ranks_on_unseen_data_and_keeps_the_modes_apart() {
    let scratch = Scratch::default();
    let models = "--models muskingum,dgnm,power-cascade,dlcm";
    let comparison = scratch.json(&format!("compare fixtures/example.csv {models}"));
    let fits = comparison["models"].as_array().unwrap();
    // The simulated channel's waves speed up with flow.
    assert_eq!(
        [
            &comparison["recommended"],
            &fits[0]["model"],
            &fits[3]["mode"]
        ],
        ["power-cascade", "power-cascade", "one-step"]
    );
    assert!(
        fits[..3]
            .iter()
            .map(|fit| fit["validation"]["rmse"].as_f64().unwrap())
            .is_sorted()
    );
    assert!(
        fits.iter()
            .all(|fit| fit["standard_errors"].get("gain").is_some())
    );
    let short = scratch.ok(&format!("compare fixtures/yan.csv {models}"));
    assert!(short.err.contains("ranked on the fit itself") && short.out.contains("One step ahead"));
}

#[test]
fn a_model_that_fails_does_not_stop_the_others() {
    let scratch = Scratch::default();
    scratch.write(
        "tidal.csv",
        hourly(
            "inflow,outflow",
            &["5,5", "9,6", "-2,7", "-6,2", "4,-2", "8,0", "5,4", "5,5"],
        ),
    );
    let comparison = scratch.json("compare tidal.csv --models power-cascade,dlcm");
    assert_eq!(
        [
            &comparison["failed"][0]["model"],
            &comparison["models"][0]["model"]
        ],
        ["power-cascade", "dlcm"]
    );
    assert!(
        comparison["failed"][0]["reason"]
            .as_str()
            .unwrap()
            .contains("negative at 2")
    );
}

#[test]
fn the_papers_estimators_keep_textbook_parameters() {
    let scratch = Scratch::default();
    let routed = scratch
        .ok("route fixtures/yan.csv --model nash --set n=2.5 --set k_hours=2")
        .out;
    scratch.write("nash.csv", routed);
    for method in ["moments", "ml", "entropy"] {
        let fit = scratch.json(&format!(
            "calibrate nash.csv --outflow routed --model nash --method {method}"
        ));
        assert_near(&fit["travel_time_hours"], 5.0, 0.1);
        assert_eq!(
            [&fit["parameters"]["lag_hours"], &fit["parameters"]["gain"]],
            [0.0, 1.0]
        );
    }
    let pulse = format!(
        "calibrate fixtures/napiorkowski-pulse.csv --model volterra --sampling pulse --set base_flow=200 {TEXTBOOK}"
    );
    let [searched, stepped] =
        ["auto", "five-step"].map(|method| scratch.json(&format!("{pulse} --method {method}")));
    assert_near(
        &stepped["calibration"]["rmse"],
        searched["calibration"]["rmse"].as_f64().unwrap(),
        1e-4,
    );
}

#[test]
fn bad_input_is_named_and_leaves_the_output_as_it_was() {
    let scratch = case_c();
    scratch.write("old.json", "precious");
    scratch.write("other.json", "no model");
    scratch.write(
        "text.csv",
        hourly("inflow,outflow", &["10,10", "3o,11", "20,19"]),
    );
    scratch.write(
        "two.csv",
        hourly("inflow_a,inflow_b,outflow", &["1,2,3"; 20]),
    );
    scratch.write("newer.json", r#"{"format_version": 3, "kind": "reach"}"#);
    scratch.ok("calibrate c.csv -o one.json");
    let cases: [(&str, i32, &[&str]); 14] = [
        ("calibrate text.csv", 1, &["text.csv", "line 3"]),
        ("calibrate absent.csv", 1, &["absent.csv"]),
        ("calibrate c.csv --model dclm", 2, &["dclm", "dlcm"]),
        ("calibrate c.csv --set k=2", 2, &["`k`", "k_hours"]),
        ("calibrate c.csv --set k_hours=5..1", 2, &["backwards"]),
        ("calibrate c.csv --set n=101", 2, &["100"]),
        (
            "calibrate c.csv --model dlcm --method moments",
            2,
            &["nash"],
        ),
        ("calibrate two.csv --model dgnm", 1, &["dgnm", "--free-run"]),
        ("route c.csv --set n=2", 2, &["k_hours"]),
        ("route c.csv --set n=2 --set k_hours=1..2", 2, &["range"]),
        ("route c.csv --model newer.json", 1, &["format_version 3"]),
        ("route c.csv --model other.json", 1, &["other.json"]),
        ("route c.csv --model old.json", 2, &["old.json", "lost"]),
        ("route two.csv --model one.json", 1, &["[a, b]", "--inflow"]),
    ];
    for (line, status, words) in cases {
        scratch.refuses(&format!("{line} -o old.json"), status, words);
        assert_eq!(scratch.read("old.json"), "precious");
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let scratch = Scratch::default();
    let help = scratch.ok("--help").out;
    let listed = help
        .split("Commands:")
        .nth(1)
        .unwrap()
        .lines()
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&name| name != "help").collect();
    assert!(commands.len() >= 12);
    let script = scratch.ok("completions bash").out;
    for command in commands {
        assert!(
            scratch
                .ok(&format!("{command} --help"))
                .out
                .contains(&format!("  reachcast {command}")),
            "{command}"
        );
        assert!(
            script.contains(&format!("reachcast,{command})")),
            "{command}"
        );
    }
}
