//! `reachcast network`.

use serde_json::Value;

use crate::scratch::{Outcome, Scratch};

const RIVER: &str = "fixtures/river-links.csv fixtures/river-flows.csv";
const SET: &str = "--set n=2 --set k_hours=3";

/// The first `rows` of the river's flows, with each cell passed through `change(column, row, cell)`.
/// A column whose header becomes empty is left out.
fn flows(scratch: &Scratch, name: &str, rows: usize, change: impl Fn(&str, usize, &str) -> String) {
    let text = scratch.read("fixtures/river-flows.csv");
    let header: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let line = |(row, line): (usize, &str)| {
        let cells = header.iter().zip(line.split(','));
        let kept = cells.filter(|(column, _)| !change(column, 0, column).is_empty());
        let cells: Vec<String> = kept
            .map(|(column, cell)| change(column, row, cell))
            .collect();
        cells.join(",") + "\n"
    };
    let lines = text.lines().take(rows + 1).enumerate();
    scratch.write(name, lines.map(line).collect::<String>());
}

/// A river of the one link from `mill` to `town`, whose inflow has every kind of gap.
fn one_reach() -> Scratch {
    let scratch = Scratch::default();
    scratch.write("links.csv", "from,to\nmill,town\n");
    flows(&scratch, "flows.csv", 700, |column, row, cell| {
        match (column, row) {
            ("mill", 1..=3 | 50..=51 | 200..=220 | 699..) => String::new(),
            ("time" | "mill" | "town", _) => cell.to_owned(),
            _ => String::new(),
        }
    });
    scratch
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], share_of_peak: f64) {
    let peak = expected.iter().copied().fold(0.0, f64::max);
    assert!(found.len() == expected.len() && peak > 0.0);
    for (row, (a, b)) in found.iter().zip(expected).enumerate() {
        let same = (a - b).abs() <= share_of_peak * peak || a.is_nan() && b.is_nan();
        assert!(same, "row {row}: {a}, not {b}");
    }
}

fn names(object: &Value) -> Vec<&str> {
    object
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect()
}

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .expect(pointer)
}

#[test]
fn one_reach_is_fitted_and_routed_as_by_the_single_commands() {
    let scratch = one_reach();
    let single = "flows.csv --inflow mill --outflow town";
    for model in [
        "dlcm",
        "gnm --set n=2",
        "muskingum",
        "power-cascade --set n=2",
    ] {
        let alone = scratch.json(&format!("calibrate {single} --model {model} -o reach.json"));
        let river = scratch.json(&format!(
            "network calibrate links.csv flows.csv --model {model} -o river.json"
        ));
        for key in ["parameters", "calibration"] {
            assert_eq!(river["gauges"]["town"][key], alone[key], "{model}");
        }
        let expected = scratch
            .ok(&format!("route {single} --model reach.json"))
            .column("routed");
        for file in ["river.json", "reach.json"] {
            let routed = scratch.ok(&format!("network route links.csv flows.csv --model {file}"));
            assert_same(&routed.column("town"), &expected, 1e-12);
        }
    }
    let flags = format!("{SET} --set lag_hours=1.5 --initial empty --sampling pulse --max-gap 0h");
    let routed = scratch.ok(&format!("network route links.csv flows.csv {flags}"));
    let expected = scratch
        .ok(&format!("route {single} {flags}"))
        .column("routed");
    assert_same(&routed.column("town"), &expected, 1e-12);
}

#[test]
fn a_river_is_fitted_and_routed_from_a_table_or_a_folder() {
    let scratch = Scratch::default();
    let table = scratch
        .ok(&format!("network calibrate {RIVER} -o river.json"))
        .out;
    assert!(
        ["forks", "cedar", "k_hours", "NSE"]
            .iter()
            .all(|word| table.contains(word))
    );
    let routed = scratch.ok(&format!(
        "network route {RIVER} --model river.json --keep town"
    ));
    let text = scratch.read("fixtures/river-flows.csv");
    let observed = Outcome {
        status: 0,
        out: text,
        err: String::new(),
    }
    .column("town");
    assert_same(&routed.column("town"), &observed, 0.15);
    assert!(routed.out.starts_with("time,town\n") && routed.err.contains("water balance"));

    std::fs::create_dir(scratch.path("gauges")).unwrap();
    for gauge in ["alder", "birch", "cedar", "forks", "mill", "town"] {
        flows(
            &scratch,
            &format!("gauges/{gauge}.csv"),
            9999,
            |column, row, cell| match column {
                _ if column == gauge && row == 0 => "flow".to_owned(),
                _ if column == gauge || column == "time" => cell.to_owned(),
                _ => String::new(),
            },
        );
    }
    scratch.write(
        "links.csv",
        "to,from\ntown,mill\nmill,cedar\nforks,birch\nmill,forks\nforks,alder\n",
    );
    scratch.ok("network calibrate links.csv gauges --threads 1 -o again.json");
    assert_eq!(scratch.read("again.json"), scratch.read("river.json"));

    let whole = scratch.json(&format!(
        "network route {RIVER} --model river.json --set gain=1"
    ));
    let [inflow, outflow, stored] =
        ["inflow", "outflow", "stored"].map(|it| number(&whole, &format!("/balance/{it}_m3")));
    assert!((inflow - outflow - stored).abs() < 1e-10 * inflow && stored > 0.0);
    scratch.write("part.csv", "from,to\nalder,forks\n");
    scratch.refuses(
        "network route part.csv gauges --model river.json",
        1,
        &["`birch` -> `forks`"],
    );
}

#[test]
fn a_junction_keeps_its_parameters_and_lateral_inflows_are_not_fitted() {
    let scratch = Scratch::default();
    let links = "from,to,n,k_hours,x\nalder,forks,2,4,\nbirch,forks,,2,0.2\nforks,town,3,2.5,\n";
    scratch.write("links.csv", links);
    flows(&scratch, "sources.csv", 900, |column, row, cell| {
        match (column, row) {
            ("cedar", 0) => "local_forks".to_owned(),
            ("mill", 0) => "local_town".to_owned(),
            ("forks" | "town", _) => String::new(),
            _ => cell.to_owned(),
        }
    });
    scratch.ok("network route links.csv sources.csv --keep town -o town.csv");
    let fit = scratch.json(
        "network calibrate links.csv sources.csv town.csv --set forks.lag_hours=0 -o river.json",
    );
    assert_eq!(names(&fit["gauges"]), ["town"]);
    for (name, value) in [("n", 3.0), ("k_hours", 2.5), ("gain", 1.0)] {
        assert!((number(&fit, &format!("/gauges/town/parameters/{name}")) - value).abs() < 1e-3);
    }
    scratch.write(
        "bare.csv",
        "from,to\nalder,forks\nbirch,forks\nforks,town\n",
    );
    let routed = |line: &str| scratch.ok(&format!("network route {line}")).column("forks");
    assert_eq!(
        routed("bare.csv sources.csv --model river.json"),
        routed("links.csv sources.csv")
    );

    let bare = scratch.ok("network calibrate bare.csv sources.csv town.csv -o bare.json");
    assert!(bare.err.contains("`alder` -> `forks` ends at no gauge"));
    let routed = scratch.ok("network route bare.csv sources.csv --model bare.json");
    assert!(routed.err.contains("`forks` comes too early"));
}

#[test]
fn a_gauge_that_fails_costs_the_others_nothing() {
    let scratch = Scratch::default();
    flows(&scratch, "flows.csv", 600, |column, row, cell| {
        match (column, row) {
            ("birch", 1..) => String::new(),
            _ => cell.to_owned(),
        }
    });
    let outcome =
        scratch.run("network calibrate fixtures/river-links.csv flows.csv -o river.json --json");
    let fit: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!(
        (outcome.status, names(&fit["gauges"])),
        (1, vec!["mill", "town"])
    );
    assert!(fit["failed"]["forks"].as_str().unwrap().contains("`birch`"));
    let route = format!("network route {RIVER} --model river.json");
    scratch.refuses(
        &route,
        1,
        &["line 2", "`alder` -> `forks`", "not in the model file"],
    );
    scratch.write("lower.csv", "from,to\nforks,mill\ncedar,mill\nmill,town\n");
    scratch.ok("network route lower.csv flows.csv --model river.json");
}

#[test]
fn order_comes_from_the_links_and_names_stay_text() {
    let scratch = Scratch::default();
    scratch.write("links.csv", "from,to\nC,\nB,C\nA,B\n");
    scratch.write(
        "flows.csv",
        "time_h,local_C,local_A,local_B\n0,4,1,2\n1,4,1,2\n",
    );
    let routed = scratch.ok(&format!("network route links.csv flows.csv {SET}"));
    for (node, flow) in [("A", 1.0), ("B", 3.0), ("C", 7.0)] {
        assert_same(&routed.column(node), &[flow; 2], 1e-15);
    }
    let ids = ["0042", "42", "9007199254740992", "9007199254740993"];
    let links: String = ids.windows(2).map(|pair| pair.join(",") + "\n").collect();
    scratch.write("links.csv", format!("from,to\n{links}"));
    scratch.write("flows.csv", "time_h,0042,local_42\n0,1,2\n1,1,2\n");
    let routed = scratch.ok(&format!("network route links.csv flows.csv {SET}"));
    assert!(
        routed
            .out
            .starts_with(&format!("time_h,{}\n0,1,3,3,3\n", ids.join(",")))
    );
}

#[test]
fn what_cannot_be_routed_is_named_and_leaves_the_output_alone() {
    let scratch = Scratch::default();
    scratch.write("flows.csv", "time_h,12,other\n0,1,1\n1,-1,1\n");
    scratch.write("out.csv", "kept");
    let route = format!("network route links.csv flows.csv -o out.csv {SET}");
    let refuses = |links: &str, flags: &str, status, words: &[&str]| {
        scratch.write("links.csv", format!("from,to{links}"));
        scratch.refuses(&format!("{route} {flags}"), status, words);
    };
    refuses(
        "\nA,B\nB,C\nC,B\n",
        "",
        1,
        &["line 3, line 4", ": `B` -> `C` -> `B`;"],
    );
    refuses("\nA,A\n", "", 1, &["line 2", "`A` -> `A`"]);
    refuses("\nA,B\n", "", 1, &["headwater `A`", "`12`, `other`"]);
    refuses(
        "\n12,13\n12,13\n",
        "",
        1,
        &["line 2, line 3", "`12` -> `13`"],
    );
    refuses(
        "\n12,13\n12,14\n",
        "",
        1,
        &["`12` drains to both `13` and `14`"],
    );
    refuses("\n", "", 1, &["no link"]);
    refuses(",gain\n12,13,-1\n", "", 1, &["line 2", "`gain`"]);
    refuses("\n12,13\n", "--keep 14", 2, &["no node `14`"]);
    refuses("\n12,13\n", "--set 13.gain=2", 2, &["no link leaves `13`"]);
    refuses(
        "\n12,13\n",
        "--set exponent=0.7 --set reference_flow=1",
        1,
        &["`12` is negative at 1"],
    );
    scratch.refuses(
        "network route links.csv flows.csv",
        1,
        &["`12` -> `13` has no parameters"],
    );
    scratch.refuses(
        "network calibrate links.csv flows.csv",
        1,
        &["no gauge", "`13`"],
    );
    scratch.write("flows.csv", "time_h,12,12\n0,1,1\n1,1,1\n");
    scratch.refuses(&route, 1, &["`12`", "2", "3"]);
    assert_eq!(scratch.read("out.csv"), "kept");
}

#[test]
fn one_reach_is_forecast_as_by_the_single_commands() {
    let scratch = one_reach();
    let flags = [
        ("hindcast", "--horizon 6h"),
        ("forecast", "--horizon 6h --threshold 90 --quantiles 0.2"),
        (
            "forecast",
            "--horizon 6h --issued 2025-01-20T00:00Z --update last-error",
        ),
    ];
    for (command, flags) in flags {
        let alone = scratch.json(&format!(
            "{command} flows.csv --inflow mill --outflow town {flags}"
        ));
        let river = scratch.json(&format!("network {command} links.csv flows.csv {flags}"));
        for key in ["leads", "crest", "thresholds"] {
            assert_eq!(
                river["gauges"]["town"][key], alone[key],
                "{command} {flags}"
            );
        }
    }
}

/// The flow and the band of each lead of a gauge's forecast, in one list.
fn bands(forecast: &Value, gauge: &str) -> Vec<f64> {
    let leads = forecast["gauges"][gauge]["leads"]
        .as_array()
        .expect(gauge)
        .iter();
    leads
        .flat_map(|lead| ["/flow", "/lower", "/upper"].map(|key| number(lead, key)))
        .collect()
}

#[test]
fn forecasts_from_above_extend_the_lead_and_see_no_later_row() {
    let scratch = Scratch::default();
    let flags = "--horizon 18h --validate-from 2025-02-20T00:00Z";
    let river = scratch.json(&format!("network hindcast {RIVER} {flags} -o all.csv"));
    let alone = scratch.json(&format!(
        "hindcast fixtures/river-flows.csv --inflow mill --outflow town {flags}"
    ));
    assert_eq!(names(&river["gauges"]).len(), 6);
    assert!(number(&river, "/gauges/town/leads/17/rmse") < 0.8 * number(&alone, "/leads/17/rmse"));

    // The hindcast had all the later rows, and this run has none.
    flows(&scratch, "cut.csv", 1417, |_, _, cell| cell.to_owned());
    let forecast = scratch.json(&format!(
        "network forecast fixtures/river-links.csv cut.csv {flags}"
    ));
    let all = scratch.read("all.csv");
    let rows = all
        .lines()
        .filter_map(|row| row.strip_prefix("town,2025-03-01T00:00:00Z,"));
    let cells = rows.flat_map(|row| row.split(',').skip(1).take(3));
    let replayed: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
    assert_same(&bands(&forecast, "town"), &replayed, 1e-9);
}

#[test]
fn one_state_resumes_the_river_and_bridges_a_dead_gauge() {
    let scratch = Scratch::default();
    let run = |data: &str, flags: &str| {
        scratch.json(&format!(
            "network forecast fixtures/river-links.csv {data} {flags}"
        ))
    };
    let fitted = "--horizon 8h --validate-from 2025-02-01T00:00Z";
    flows(&scratch, "old.csv", 900, |_, _, cell| cell.to_owned());
    flows(&scratch, "all.csv", 1000, |_, _, cell| cell.to_owned());
    run("old.csv", &format!("{fitted} --state state.json"));
    let (all, saved) = (scratch.read("all.csv"), scratch.read("state.json"));
    let rows: Vec<&str> = all.lines().collect();
    let resume = |rows: &[&str]| {
        scratch.write(
            "new.csv",
            format!("{}\n{}\n", all.lines().next().unwrap(), rows.join("\n")),
        );
        run("new.csv", "--state state.json")
    };
    resume(&rows[901..1000]);
    let (resumed, unbroken) = (resume(&rows[1000..]), run("all.csv", fitted));
    assert_same(&bands(&resumed, "town"), &bands(&unbroken, "town"), 1e-9);
    let state = scratch.read("state.json");
    assert_eq!(
        (resume(&rows[1000..]), scratch.read("state.json")),
        (resumed, state)
    );

    scratch.write("state.json", saved);
    flows(&scratch, "dead.csv", 1000, |column, _, cell| {
        if column == "mill" {
            String::new()
        } else {
            cell.to_owned()
        }
    });
    let dead = run("dead.csv", "--state state.json");
    let (bridged, read) = (bands(&dead, "mill"), bands(&unbroken, "mill"));
    assert!(
        bridged[2] - bridged[1] > read[2] - read[1] && (bridged[0] / read[0] - 1.0).abs() < 0.1
    );
    assert!(
        dead["gauges"]["town"]["warnings"]
            .to_string()
            .contains("`mill`")
    );

    let saved = scratch.read("state.json");
    scratch.write("lower.csv", "from,to\nmill,town\n");
    let refuses = |links: &str, flags: &str, words: &[&str]| {
        scratch.refuses(
            &format!("network forecast {links} all.csv --state state.json {flags}"),
            1,
            words,
        );
    };
    refuses("lower.csv", "", &["other links", "--refit"]);
    refuses(
        "fixtures/river-links.csv",
        "--model nash",
        &["--model auto", "--refit"],
    );
    assert_eq!(scratch.read("state.json"), saved);
}

#[test]
fn forecasts_pass_junctions_and_carry_a_given_inflow_down() {
    let scratch = Scratch::default();
    flows(&scratch, "flows.csv", 900, |column, row, cell| {
        match (column, row) {
            ("forks", 1..) => String::new(),
            _ => cell.to_owned(),
        }
    });
    let forecast =
        "network forecast fixtures/river-links.csv flows.csv --horizon 24h --state state.json";
    let despite_failure = |flags: &str| {
        let outcome = scratch.run(&format!("{forecast} {flags} --json"));
        assert_eq!(outcome.status, 1, "{}", outcome.err);
        serde_json::from_str::<Value>(&outcome.out).expect(&outcome.err)
    };
    let plain = despite_failure("--threshold town=500 --threshold forks=9 -o out.csv");
    assert_eq!(
        (names(&plain["gauges"]), names(&plain["failed"])),
        (
            vec!["alder", "birch", "cedar", "mill", "town"],
            vec!["forks"]
        )
    );
    assert_eq!(number(&plain, "/gauges/town/thresholds/0/flow"), 500.0);
    assert!(
        scratch
            .read("out.csv")
            .starts_with("time,lead_hours,mill,mill_lower,mill_upper,town,")
    );

    scratch.write(
        "release.csv",
        "time,flow\n2025-02-07T12:00:00Z,80\n2025-02-08T12:00:00Z,80\n",
    );
    let released = despite_failure("--inflow-forecast cedar=release.csv");
    let last = "/gauges/town/leads/23/flow";
    assert_eq!(number(&released, "/gauges/cedar/leads/23/flow"), 80.0);
    // Cedar rises from 13 to 80 m³/s, and is 14 hours above the town: most of that must arrive.
    let arrived = number(&released, last) - number(&plain, last);
    assert!((45.0..75.0).contains(&arrived), "{arrived}");
    scratch.refuses(
        &format!("{forecast} --threshold 500"),
        2,
        &["`mill`, `town`"],
    );
}

#[test]
fn a_misspelt_node_that_cuts_the_river_is_pointed_out() {
    let scratch = Scratch::default();
    let links = scratch.read("fixtures/river-links.csv");
    let route = "network route links.csv fixtures/river-flows.csv --set n=2 --set k_hours=3";
    scratch.write("links.csv", &links);
    assert!(!scratch.ok(route).err.contains("separate rivers"));
    scratch.write("links.csv", links.replace("alder,forks", "alder,Forks"));
    let warnings = scratch.ok(route).err;
    assert!(warnings.contains("2 separate rivers") && warnings.contains("`Forks`"));
}
