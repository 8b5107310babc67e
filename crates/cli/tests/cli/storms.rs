//! `reachcast storms`, and `route` with the model that it saves.
//!
//! The fixture's catchment has 50 km², n = 3.2, K = 2.5 h, φ = 2 mm/h and a base flow of 1.5 m³/s.

use serde_json::Value;

use crate::scratch::Scratch;

const STORMS: &str = "storms fixtures/catchment.csv --area 50";

#[track_caller]
fn assert_near(found: &Value, expected: f64, share: f64) {
    let error = found.as_f64().unwrap() / expected - 1.0;
    assert!(error.abs() < share, "{found} is not {expected}");
}

fn lines(scratch: &Scratch) -> Vec<String> {
    scratch
        .read("fixtures/catchment.csv")
        .lines()
        .map(str::to_owned)
        .collect()
}

/// The line of the fixture that has this time.
fn line_at(lines: &[String], time: &Value) -> usize {
    let time = time.as_str().unwrap();
    lines
        .iter()
        .position(|line| line.starts_with(time))
        .unwrap()
}

fn column(text: &str, at: usize) -> Vec<f64> {
    let cells = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(at).unwrap());
    cells.map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn the_five_methods_recover_the_catchment_and_repeat_on_any_threads() {
    let scratch = Scratch::default();
    let result = scratch.json(STORMS);
    let storms = result["storms"].as_array().unwrap();
    let kept: Vec<bool> = storms.iter().map(|s| s["validation"] == true).collect();
    assert_eq!(kept, [vec![false; 9], vec![true; 3]].concat());
    storms
        .iter()
        .for_each(|storm| assert_near(&storm["phi_mm_per_h"], 2.0, 0.02));
    let expected = [
        ("moments", 0.1),
        ("least-squares", 0.02),
        ("ml", 0.1),
        ("entropy", 0.1),
        ("ga", 0.02),
    ];
    for (index, (name, share)) in expected.into_iter().enumerate() {
        let method = &result["methods"][index];
        assert_eq!(method["method"], name);
        for fit in method["storms"]
            .as_array()
            .unwrap()
            .iter()
            .chain([method, &method["mean"]])
        {
            assert_near(&fit["parameters"]["n"], 3.2, share);
            assert_near(&fit["parameters"]["k_hours"], 2.5, share);
            assert_near(&fit["lag_hours"], 8.0, share);
            assert_near(&fit["time_to_peak_hours"], 5.5, share);
        }
        for part in ["calibration", "validation", "prediction"] {
            assert_near(&method[part]["nse"], 1.0, 0.01);
        }
    }
    assert_eq!(
        result["methods"][2]["parameters"],
        result["methods"][3]["parameters"]
    );
    assert_eq!(result["warnings"], serde_json::json!([]));
    assert_eq!(result, scratch.json(&format!("{STORMS} --threads 1")));
    let summary = scratch
        .ok(&format!("{STORMS} --loss coefficient --largest 4"))
        .out;
    assert!(summary.contains("4 used") && summary.contains("--loss phi fits better"));
}

#[test]
fn a_list_of_storms_or_a_file_for_each_gives_the_same_storms() {
    let scratch = Scratch::default();
    let (found, lines) = (scratch.json(STORMS), lines(&scratch));
    let (mut list, mut files) = (
        "start,end\n1970-01-01T00:00,1970-01-02T00:00\n".to_owned(),
        String::new(),
    );
    for (index, storm) in found["storms"].as_array().unwrap().iter().enumerate().rev() {
        let rows = &lines[line_at(&lines, &storm["start"]) - 3..line_at(&lines, &storm["end"]) + 9];
        let time = |line: &String| line.split(',').next().unwrap().to_owned();
        list += &format!("{},{}\n", time(&rows[0]), time(&rows[rows.len() - 1]));
        scratch.write(
            &format!("{index}.csv"),
            format!("{}\n{}\n", lines[0], rows.join("\n")),
        );
        files += &format!(" {index}.csv");
    }
    scratch.write("list.csv", list);
    let listed = scratch.json(&format!("{STORMS} --storms list.csv"));
    assert_eq!(
        listed["left_out"][0]["reason"],
        "it lies outside the record"
    );
    for other in [listed, scratch.json(&format!("storms --area 50 {files}"))] {
        for index in 0..12 {
            for key in ["peak_time", "end", "rain_mm", "runoff_mm"] {
                assert_eq!(other["storms"][index][key], found["storms"][index][key]);
            }
        }
    }
    scratch.write("list.csv", "start,end\nsoon,later\n");
    scratch.refuses(
        &format!("{STORMS} --storms list.csv"),
        1,
        &["list.csv", "line 2", "start"],
    );
}

#[test]
fn a_storm_without_rain_or_with_too_little_is_named_and_skipped() {
    let scratch = Scratch::default();
    let (found, mut lines) = (scratch.json(STORMS), lines(&scratch));
    for (index, share) in [(1, 0.0), (4, 0.1)] {
        let [first, last] =
            ["start", "end"].map(|key| line_at(&lines, &found["storms"][index][key]));
        for line in &mut lines[first..last] {
            let cells: Vec<&str> = line.split(',').collect();
            *line = format!(
                "{},{},{}",
                cells[0],
                share * cells[1].parse::<f64>().unwrap(),
                cells[2]
            );
        }
    }
    scratch.write("faulty.csv", lines.join("\n"));
    let outcome = scratch.ok("storms faulty.csv --area 50");
    assert!(outcome.out.contains("10 used, 2 left out"));
    for (index, reason) in [(1, "no rain"), (4, "more runoff than rain")] {
        let name = found["storms"][index]["name"].as_str().unwrap();
        assert!(
            outcome
                .err
                .contains(&format!("{name} is left out: {reason}")),
            "{}",
            outcome.err
        );
    }
    scratch.refuses(
        "storms faulty.csv --area 0.5",
        1,
        &["no storm can be used", "wrong area"],
    );
}

#[test]
fn a_unit_hydrograph_of_any_duration_holds_one_millimetre() {
    let scratch = Scratch::default();
    for duration in ["1h", "3h", "90min", "20min"] {
        scratch.ok(&format!(
            "{STORMS} --largest 1 --unit-hydrograph uh.csv --duration {duration}"
        ));
        let [hours, flows] = [0, 1].map(|at| column(&scratch.read("uh.csv"), at));
        let cubic_metres = flows.iter().sum::<f64>() * hours[3] * 1200.0;
        assert!(
            (cubic_metres / 50_000.0 - 1.0).abs() < 1e-6,
            "{duration}: {cubic_metres}"
        );
        assert_eq!(flows[0], 0.0);
    }
}

#[test]
fn the_saved_model_turns_rain_back_into_the_record() {
    let scratch = Scratch::default();
    for model in ["nash", "volterra-ordinates", "volterra-expansion"] {
        scratch.ok(&format!("{STORMS} --model {model} -o storm.json"));
        let route = "route fixtures/catchment.csv --model storm.json";
        let flood = scratch.ok(&format!("{route} --set phi_mm_per_h=2 --set base_flow=1.5"));
        let (flow, routed) = (flood.column("flow"), flood.column("routed"));
        assert_eq!(flow.len(), lines(&scratch).len() - 1);
        let peak = flow.iter().copied().fold(0.0, f64::max);
        // One step early or late would be a fifth of the peak out.
        assert!(
            flow.iter()
                .zip(routed)
                .all(|(a, b)| (a - b).abs() < 0.01 * peak),
            "{model}"
        );
    }
}

#[test]
fn a_short_design_storm_gets_its_whole_flood() {
    let scratch = Scratch::default();
    scratch.ok(&format!("{STORMS} --largest 2 -o storm.json"));
    scratch.write("design.csv", "time_h,rain_mm\n0.5,10\n1,30\n1.5,0\n");
    let route = "route design.csv --model storm.json";
    let flood = scratch.ok(&format!("{route} --set runoff_coefficient=0.5"));
    let routed = flood.column("routed");
    let millimetres = routed.iter().sum::<f64>() * 1800.0 / 50_000.0;
    assert!(
        (millimetres - 20.0).abs() < 0.01 && routed[0] == 0.0 && routed[1] > 0.0,
        "{millimetres}"
    );
    assert!(flood.err.contains("rows are added") && flood.err.contains("base_flow"));
    scratch.refuses(route, 2, &["phi_mm_per_h=", "runoff_coefficient="]);
    scratch.refuses(
        &format!("{route} --set runoff_coefficient=2"),
        2,
        &["from 0 to 1"],
    );
    scratch.write("design.csv", "time_h,rain_mm\n1,10\n2,\n3,4\n");
    scratch.refuses(
        &format!("{route} --set phi_mm_per_h=1"),
        1,
        &["design.csv", "missing"],
    );
}

#[test]
fn volterra_models_are_scored_and_their_kernels_written() {
    let scratch = Scratch::default();
    for model in [
        "volterra",
        "volterra-ordinates --memory 30h",
        "volterra-expansion --terms 4 --noise 1%",
    ] {
        let result = scratch.json(&format!("{STORMS} --model {model} --kernels kernels.csv"));
        let method = &result["methods"][5];
        assert_near(&method["validation"]["nse"], 1.0, 0.005);
        assert_near(&method["lag_hours"], 8.0, 0.03);
        let text = scratch.read("kernels.csv");
        let sum = |kernel: &str| {
            let rows = text.lines().skip(1).zip(column(&text, 4));
            rows.filter(|row| row.0.contains(kernel))
                .map(|row| row.1)
                .sum::<f64>()
        };
        assert!(
            (sum(",h1,") - 1.0).abs() < 1e-5 && sum(",h2,").abs() < 1e-6,
            "{model}"
        );
    }
    scratch.refuses(
        &format!("{STORMS} --model volterra-ordinates --memory 9d"),
        1,
        &["53 h would fit"],
    );
}

#[test]
fn a_noise_that_is_too_small_or_too_large_draws_a_warning() {
    let scratch = Scratch::default();
    let fit = "calibrate fixtures/napiorkowski-two-waves.csv --model volterra-ordinates";
    for (noise, words) in [("0", "cross-validation chose"), ("50%", "smooths away")] {
        assert!(
            scratch
                .ok(&format!("{fit} --noise {noise}"))
                .err
                .contains(words)
        );
    }
}

#[test]
fn bad_options_and_data_are_refused_by_name() {
    let scratch = Scratch::default();
    scratch.refuses("storms fixtures/catchment.csv", 2, &["--area"]);
    scratch.refuses("storms fixtures/catchment.csv --area -5", 2, &["--area"]);
    for (flags, word) in [
        ("--largest 0", "--largest"),
        ("--loss horton", "coefficient"),
        ("--model muskingum", "volterra"),
        ("--memory 5h", "volterra-ordinates"),
        ("--model volterra-expansion --noise much", "--noise"),
        ("--model volterra-expansion --terms 0", "--terms"),
        ("--unit-hydrograph uh.csv --duration 0", "--duration"),
    ] {
        scratch.refuses(&format!("{STORMS} {flags}"), 2, &[word]);
    }
    scratch.refuses(
        "storms fixtures/example.csv --area 5",
        1,
        &["rain_mm", "--rain"],
    );
    scratch.write("flat.csv", "time_h,rain_mm,flow\n0,0,1\n1,5,1\n2,0,1\n");
    scratch.refuses(
        "storms flat.csv --area 5",
        1,
        &["flat.csv", "does not rise"],
    );
    scratch.write("code.csv", "time_h,rain_mm,flow\n0,0,1\n1,-3,4\n2,0,1\n");
    scratch.refuses(
        "storms code.csv --area 5",
        1,
        &["code.csv", "-3", "--missing"],
    );
}
