//! `forecast`, `hindcast` and `invert`.

use serde_json::Value;

use crate::feed::cycle;
use crate::scratch::Scratch;

const ROWS: usize = 1000;

/// A scratch folder with the first rows of the example as `reach.csv`, and the example's lines.
fn scratch() -> (Scratch, Vec<String>) {
    let scratch = Scratch::default();
    let lines: Vec<String> = scratch
        .read("fixtures/example.csv")
        .lines()
        .map(str::to_owned)
        .collect();
    scratch.write("reach.csv", lines[..=ROWS].join("\n"));
    (scratch, lines)
}

fn cell(line: &str, at: usize) -> &str {
    line.split(',').nth(at).unwrap()
}

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .expect(pointer)
}

fn warns(json: &Value, words: &str) -> bool {
    json["warnings"].to_string().contains(words)
}

fn width(json: &Value) -> f64 {
    number(json, "/leads/5/upper") - number(json, "/leads/5/lower")
}

#[test]
fn a_rising_flood_gets_a_crest_stages_and_chances() {
    let scratch = Scratch::default();
    let found = scratch.json(
        "forecast fixtures/example.csv --horizon 18h --threshold 300,5000 --threshold-stage 4 \
         --rating fixtures/rating.csv --quantiles 0.95,0.5 -o out.csv",
    );
    assert_eq!(
        [&found["issued"], &found["last_observed"]],
        ["2025-04-30T23:00:00Z"; 2]
    );
    assert_eq!(found["leads"][17]["time"], "2025-05-01T17:00:00Z");
    assert!(
        (380.0..520.0).contains(&number(&found, "/crest/flow")),
        "{}",
        found["crest"]
    );
    assert!(
        number(&found, "/thresholds/0/probability") > 0.95
            && number(&found, "/thresholds/0/lead_hours") <= 4.0
    );
    assert!(number(&found, "/thresholds/1/probability") < 0.001);
    assert_eq!(found["thresholds"][2]["stage"], 4.0);
    for lead in found["leads"].as_array().unwrap() {
        let sorted = |keys: [&str; 3]| keys.map(|key| number(lead, key)).is_sorted();
        assert!(
            sorted(["/lower", "/flow", "/upper"])
                && sorted(["/stage_lower", "/stage", "/stage_upper"])
        );
        assert!((number(lead, "/quantiles/0.95") - number(lead, "/upper")).abs() < 1e-6);
    }
    assert!(
        scratch
            .read("out.csv")
            .starts_with("time,lead_hours,flow,lower,upper,q0.5,q0.95,stage,")
    );
}

#[test]
fn a_hindcast_row_is_the_forecast_of_its_time_and_knows_nothing_later() {
    let (scratch, lines) = scratch();
    let (split, issued) = (cell(&lines[701], 0), cell(&lines[900], 0));
    let flags = format!("--horizon 6h --validate-from {split}");
    let later = lines[901..=ROWS]
        .iter()
        .map(|line| format!("\n{},500,3", cell(line, 0)));
    scratch.write(
        "changed.csv",
        lines[..=900].join("\n") + &later.collect::<String>(),
    );
    for (future, data) in [("unknown", "changed.csv"), ("observed", "reach.csv")] {
        let scores = scratch.json(&format!(
            "hindcast reach.csv {flags} --future-inflow {future} -o all.csv"
        ));
        assert!(
            number(&scores, "/leads/5/rmse") < 0.5 * number(&scores, "/leads/5/persistence_rmse")
        );
        let found = scratch.json(&format!(
            "forecast {data} {flags} --future-inflow {future} --issued {issued}"
        ));
        let all = scratch.read("all.csv");
        assert!(all.starts_with("issued,lead_hours,flow,lower,upper,observed\n"));
        let row = all
            .lines()
            .find(|line| line.starts_with(&format!("{issued},6,")))
            .unwrap();
        for (at, key) in [(2, "flow"), (3, "lower"), (4, "upper")] {
            assert!(
                (cell(row, at).parse::<f64>().unwrap()
                    - number(&found["leads"][5], &format!("/{key}")))
                .abs()
                    < 1e-9
            );
        }
    }
}

#[test]
fn scheduled_runs_on_recent_rows_equal_one_run_and_survive_bad_readings() {
    let (scratch, lines) = scratch();
    scratch.ok("forecast reach.csv --horizon 6h --state state.json");
    let run = |rows: &[String]| {
        scratch.write("new.csv", [&lines[..1], rows].concat().join("\n"));
        scratch.json("forecast new.csv --state state.json")
    };
    run(&lines[ROWS + 1..ROWS + 2]);
    let sound = run(&lines[ROWS + 2..ROWS + 5]);
    let state = scratch.read("state.json");
    assert_eq!(
        (run(&lines[ROWS + 2..ROWS + 5]), scratch.read("state.json")),
        (sound.clone(), state.clone())
    );
    scratch.write("whole.csv", lines[..ROWS + 5].join("\n"));
    let whole = scratch.json(&format!(
        "forecast whole.csv --horizon 6h --validate-from {}",
        cell(&lines[ROWS + 1], 0)
    ));
    assert_eq!(whole["leads"], sound["leads"]);

    let (next, time) = (&lines[ROWS + 5], cell(&lines[ROWS + 5], 0));
    let dead = run(&[format!("{time},{},", cell(next, 1))]);
    assert!(
        dead["issued"] == time
            && dead["last_observed"] == sound["issued"]
            && warns(&dead, "no usable reading")
    );
    let spike = run(&[format!("{time},{},88888", cell(next, 1))]);
    // It is left out, but widens the band for as long as it may be a flood.
    assert_eq!(spike["leads"][5]["flow"], dead["leads"][5]["flow"]);
    assert!(width(&spike) > width(&dead) && warns(&spike, "spike"));
    let text = scratch.ok("forecast new.csv --state state.json").out;
    assert!(!text.contains("No rise is expected"), "{text}");
    let revised = run(std::slice::from_ref(next));
    assert!(
        revised["last_observed"] == time
            && width(&revised) < width(&dead)
            && !warns(&revised, "spike")
    );
    let stray = run(&[
        &lines[ROWS + 1..=ROWS + 5],
        &[format!("{},1,1", time.replace(":00:00", ":07:00"))],
    ]
    .concat());
    assert!(
        stray["leads"] == revised["leads"] && warns(&stray, ":07"),
        "{}",
        stray["warnings"]
    );

    // A blind forecast is written like any other, and remembered as the previous one.
    let before = cycle(&scratch);
    scratch.refuses(
        "forecast new.csv --state state.json --max-age 3h",
        1,
        &["--max-age", time],
    );
    assert_eq!(cycle(&scratch), before);
    let state = scratch.read("state.json");
    scratch.refuses(
        "forecast new.csv --state state.json --horizon 9h",
        1,
        &["6 h", "--refit"],
    );
    scratch.refuses(
        "forecast new.csv --state state.json --model nash",
        1,
        &["auto", "--refit"],
    );
    assert_eq!(scratch.read("state.json"), state);
    let refitted = scratch.json("forecast whole.csv --state state.json --refit");
    assert!(
        refitted["leads"].as_array().unwrap().len() == 6 && refitted["leads"] != sound["leads"]
    );
    scratch.write("state.json", &state[..state.len() / 2]);
    scratch.refuses("forecast new.csv --state state.json", 1, &["state.json"]);
}

#[test]
fn a_state_belongs_to_its_model_file() {
    let (scratch, _) = scratch();
    scratch.ok("calibrate reach.csv -o one.json");
    scratch.ok("calibrate reach.csv --set n=2 -o two.json");
    let line = "forecast reach.csv --horizon 3h --update kalman --state state.json --model";
    scratch.ok(&format!("{line} one.json"));
    scratch.write("moved.json", scratch.read("one.json"));
    scratch.ok(&format!("{line} moved.json"));
    scratch.refuses(
        &format!("{line} two.json"),
        1,
        &["state.json", "another model file"],
    );
    scratch.ok(&format!("{line} two.json --refit"));
    scratch.refuses(&format!("{line} one.json"), 1, &["another model file"]);
}

#[test]
fn inflow_forecasts_widen_the_band_and_stay_out_of_the_state() {
    let (scratch, lines) = scratch();
    scratch.ok("forecast reach.csv --horizon 12h --state state.json");
    let state = cycle(&scratch);
    let rows = [0, 6, 12].map(|lead| {
        format!(
            "{},60,{},{}\n",
            cell(&lines[ROWS + lead], 0),
            60 + 10 * lead,
            60 + 30 * lead
        )
    });
    scratch.write(
        "members.csv",
        "time,low,middle,high\n".to_owned() + &rows.concat(),
    );
    let [one, all] = [":middle", ""].map(|column| {
        scratch.json(&format!(
            "forecast reach.csv --state state.json --inflow-forecast members.csv{column}"
        ))
    });
    let width = |json| number(json, "/leads/11/upper") - number(json, "/leads/11/lower");
    assert!(all["scenarios"] == 3 && width(&all) > 2.0 * width(&one));
    assert_eq!(cycle(&scratch), state);
    scratch.refuses(
        "forecast reach.csv --state state.json --inflow-forecast west=members.csv",
        2,
        &["[inflow]"],
    );
}

#[test]
fn a_short_calm_record_falls_back_and_a_flood_beyond_it_is_flagged() {
    let scratch = Scratch::default();
    scratch.write("rating.csv", "stage,flow\n0,0\n5,150\n");
    let found =
        scratch.json("forecast fixtures/yan.csv --issued 25 --horizon 6h --rating rating.csv");
    assert!(
        warns(&found, "too short")
            && warns(&found, "outside the range")
            && warns(&found, "beyond the rating")
    );
    assert_eq!(found["leads"][5]["beyond_rating"], true);
}

#[test]
fn bad_options_are_refused_by_name() {
    let (scratch, _) = scratch();
    for (flags, word) in [
        ("--horizon 0h", "horizon"),
        ("--horizon 900d", "2000"),
        ("--quantiles 5", "0.05"),
        ("--threshold nan", "finite"),
        ("--threshold-stage 2", "--rating"),
        ("--manning 0.03", "--bed-slope"),
        ("--issued soon", "soon"),
        ("--issued 2999-01-01", "latest reading"),
        ("--update best", "kalman"),
    ] {
        scratch.refuses(&format!("forecast reach.csv {flags}"), 2, &[word]);
    }
    scratch.refuses(
        "forecast reach.csv --issued 2001-01-01",
        1,
        &["no gauge has a reading"],
    );
    scratch.refuses(
        "forecast reach.csv --model nash --update kalman",
        1,
        &["nash", "Kalman"],
    );
    scratch.refuses(
        "hindcast reach.csv --validate-from 2030-01-01",
        2,
        &["nothing to score"],
    );
    scratch.write("rating.csv", "stage,flow\n0,0\n1,5\n2,4\n");
    scratch.refuses(
        "forecast reach.csv --rating rating.csv",
        1,
        &["rating.csv", "line 4"],
    );
}

#[test]
fn invert_fills_a_gap_keeps_the_readings_and_says_how_much_it_smoothed() {
    let scratch = Scratch::default();
    let text = scratch.read("fixtures/yan.csv");
    let truth: Vec<f64> = text
        .lines()
        .skip(1)
        .map(|line| cell(line, 1).parse().unwrap())
        .collect();
    let holed = text.lines().enumerate().map(|(at, line)| {
        let inflow = if (15..40).contains(&at) {
            ""
        } else {
            cell(line, 1)
        };
        format!("{},{inflow},{}\n", cell(line, 0), cell(line, 2))
    });
    scratch.write("holed.csv", holed.collect::<String>());
    scratch.ok("calibrate fixtures/yan.csv -o yan.json");
    let found = scratch.ok("invert holed.csv --model yan.json");
    assert!(
        found.out.starts_with("time_h,outflow,inferred_inflow\n") && found.err.contains("smoothed")
    );
    let inferred = found.column("inferred_inflow");
    assert_eq!(
        (&inferred[..14], &inferred[39..]),
        (&truth[..14], &truth[39..])
    );
    assert!(
        inferred
            .iter()
            .zip(&truth)
            .all(|(found, truth)| (found - truth).abs() < 15.0),
        "{inferred:?}"
    );
    let nonlinear = "--model power-cascade --set n=2 --set k_hours=2 --set exponent=0.6";
    scratch.refuses(
        &format!("invert holed.csv {nonlinear}"),
        1,
        &["power-cascade", "linear"],
    );
}
