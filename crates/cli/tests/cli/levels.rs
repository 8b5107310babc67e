//! Fitting and routing water levels, with no discharge measured.

use serde_json::Value;

use crate::scratch::Scratch;

/// The first 40 days of a fixture under another `header`, with each column `changed`.
fn rewritten(
    scratch: &Scratch,
    name: &str,
    header: &str,
    changed: impl Fn(usize, f64) -> f64,
) -> String {
    let row = |line: &str| {
        let (time, cells) = line.split_once(',').unwrap();
        let cells = cells.split(',').enumerate();
        let cells: Vec<_> = cells
            .map(|(at, it)| changed(at, it.parse().unwrap()).to_string())
            .collect();
        format!("{time},{}\n", cells.join(","))
    };
    let rows: String = scratch
        .read(name)
        .lines()
        .skip(1)
        .take(960)
        .map(row)
        .collect();
    format!("time,{header}\n{rows}")
}

#[track_caller]
fn number(found: &Value, path: &str) -> f64 {
    found.pointer(path).and_then(Value::as_f64).expect(path)
}

#[test]
fn levels_alone_give_the_travel_time_of_the_flows() {
    let scratch = Scratch::default();
    let hours = |source: &str| {
        number(
            &scratch.json(&format!("calibrate {source}")),
            "/travel_time_hours",
        )
    };
    let (levels, flows) = ("fixtures/levels.csv", "fixtures/example.csv");
    let (expected, found) = (hours(flows), hours(levels));
    assert!(
        (found / expected - 1.0).abs() < 0.1,
        "{found} for {expected}"
    );
    // At each gauge the level crests after the flow, which lengthens one pair as it shortens the other.
    let longer = hours(&format!("--inflow {flows}:inflow --outflow {levels}:level"));
    let shorter = hours(&format!(
        "--inflow {levels}:level_bridge --outflow {flows}:outflow"
    ));
    assert!(shorter < expected && expected < longer);
    assert!((0.5 * (shorter + longer) / expected - 1.0).abs() < 0.1);
}

#[test]
fn a_gauges_zero_and_unit_change_nothing_else() {
    let scratch = Scratch::default();
    let metres = rewritten(
        &scratch,
        "fixtures/levels.csv",
        "level_bridge,level",
        |_, level| level,
    );
    let moved = |at: usize, level: f64| [(level - 90.0) / 0.3048, (level + 312.0) * 100.0][at];
    let other = rewritten(
        &scratch,
        "fixtures/levels.csv",
        "level_bridge (ft),level (cm)",
        moved,
    );
    scratch.write("a.csv", metres);
    scratch.write("b.csv", other);
    let [a, b] =
        ["a", "b"].map(|name| scratch.json(&format!("calibrate {name}.csv -o {name}.json")));
    for path in [
        "/travel_time_hours",
        "/calibration/nse",
        "/calibration/kge",
        "/ratings/1/exponent",
    ] {
        assert!(
            (number(&a, path) / number(&b, path) - 1.0).abs() < 1e-5,
            "{path}"
        );
    }
    assert_eq!(
        (&b["unit"], &b["quantity"]),
        (&"cm".into(), &"level".into())
    );
    assert!(
        (number(&b, "/calibration/rmse") - 100.0 * number(&a, "/calibration/rmse")).abs() < 0.01
    );
    assert!(
        (number(&b, "/floods/0/simulated") - moved(1, number(&a, "/floods/0/simulated"))).abs()
            < 0.01
    );
}

#[test]
fn a_saved_model_routes_levels_to_the_score_of_its_fit() {
    let scratch = Scratch::default();
    let feet = |at: usize, level: f64| [level, level / 0.3048][at];
    scratch.write(
        "a.csv",
        rewritten(
            &scratch,
            "fixtures/levels.csv",
            "level_bridge,level (ft)",
            feet,
        ),
    );
    let fit = scratch.json("calibrate a.csv -o m.json");
    let routed = scratch.json("route a.csv --model m.json -o routed.csv --report r.html");
    assert_eq!(
        (&routed["quantity"], &routed["unit"]),
        (&"level".into(), &"ft".into())
    );
    assert_eq!(routed["travel_time_hours"], fit["travel_time_hours"]);
    assert!(routed["summary"]["outflow_volume_m3"].is_null());
    assert!(
        !scratch.read("r.html").contains("Flow (") && !scratch.read("routed.csv").contains("flow")
    );
    let score = scratch.json("score routed.csv");
    assert!((number(&score, "/rmse") - number(&fit, "/calibration/rmse")).abs() < 1e-9);
    // Without the lower gauge, the result is still in its unit.
    let alone = scratch.json("route --inflow a.csv:level_bridge --model m.json");
    assert_eq!(alone["routed"], routed["routed"]);
    let longer = scratch.json("route a.csv --model m.json --drain");
    assert!(longer["routed"].as_array().unwrap().len() > 960);

    scratch.write(
        "moved.csv",
        rewritten(&scratch, "a.csv", "level_bridge,level", |_, level| {
            level + 9.0
        }),
    );
    assert!(
        scratch
            .ok("route moved.csv --model m.json")
            .err
            .contains("its rating was fitted on")
    );
    scratch.refuses(
        "route fixtures/example.csv --model m.json",
        1,
        &["`inflow` is a flow"],
    );
    scratch.refuses(
        "invert fixtures/example.csv --model m.json",
        2,
        &["fitted on levels"],
    );
    scratch.write("links.csv", "from,to\ninflow,outflow\n");
    let river = "network route links.csv fixtures/example.csv --model m.json";
    scratch.refuses(river, 2, &["fitted on levels"]);
    scratch.refuses("route a.csv --set n=2 --set k_hours=3", 1, &["is a level"]);
    scratch.ok("calibrate fixtures/yan.csv -o flows.json");
    scratch.refuses("route a.csv --model flows.json", 1, &["is a level"]);
}

#[test]
fn a_model_file_of_levels_keeps_its_forecaster() {
    let scratch = Scratch::default();
    scratch.write(
        "a.csv",
        rewritten(
            &scratch,
            "fixtures/levels.csv",
            "level_bridge,level",
            |_, level| level,
        ),
    );
    scratch.ok("calibrate a.csv --horizon 3h -o m.json");
    let (saved, fresh) = (
        scratch.json("forecast a.csv --model m.json"),
        scratch.json("forecast a.csv --horizon 3h"),
    );
    assert!((number(&saved, "/leads/2/level") - number(&fresh, "/leads/2/level")).abs() < 1e-3);
    assert!(
        !saved["warnings"].to_string().contains("model file"),
        "{saved}"
    );
    assert_ne!(
        scratch
            .run("forecast fixtures/example.csv --model m.json")
            .status,
        0
    );
}

#[test]
fn models_are_compared_on_levels_and_drawn() {
    let scratch = Scratch::default();
    let levels = rewritten(
        &scratch,
        "fixtures/levels.csv",
        "level_bridge,level",
        |_, level| level,
    );
    scratch.write("a.csv", levels);
    let found =
        scratch.json("compare a.csv --models dlcm,muskingum,power-cascade,dgnm --report a.html");
    assert_eq!(found["failed"], Value::Array(Vec::new()));
    for fit in found["models"].as_array().unwrap() {
        assert!(number(fit, "/validation/nse") > 0.97, "{fit}");
    }
    scratch.ok("calibrate a.csv --report b.html");
    for page in ["a.html", "b.html"].map(|name| scratch.read(name)) {
        assert!(page.contains("Level (m)") && !page.contains("Flow (m"));
    }
    scratch.refuses("calibrate a.csv --objective kge", 2, &["zero"]);
    scratch.refuses(
        "calibrate a.csv --model nash --method moments",
        2,
        &["needs flows"],
    );
    let flat = rewritten(&scratch, "a.csv", "level_bridge,level", |at, level| {
        [1.0, level][at]
    });
    scratch.write("flat.csv", flat);
    scratch.refuses("calibrate flat.csv", 1, &["`level_bridge` never changes"]);
}
