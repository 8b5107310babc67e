//! `network route` on a basin: catchments, ponds, links that take no time, and diversions.

use serde_json::Value;

use crate::scratch::Scratch;

const BASIN: &str = "network route fixtures/basin.csv fixtures/basin-storm.csv";

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .expect(pointer)
}

fn series(json: &Value, node: &str) -> Vec<f64> {
    let values = json["nodes"][node].as_array().expect(node).iter();
    values.map(|it| it.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    assert!(found.len().min(expected.len()) > 3);
    for (row, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() < 1e-9, "row {row}: {a}, not {b}");
    }
}

#[test]
fn a_basin_is_its_parts_routed_one_by_one() {
    let scratch = Scratch::default();
    let basin = scratch.json(&format!("{BASIN} --drain -o all.csv"));
    let flows = |node: &str| series(&basin, node);
    let moor = "route fixtures/basin-storm.csv --model storm --set area_km2=12 --set n=3 --set k_hours=0.8 --set curve_number=72 --set base_flow=0.2";
    assert_same(&flows("moor"), &scratch.ok(moor).column("routed"));
    let channel = "route --inflow all.csv:forks --model channel --set length_m=4000 --set slope=0.002 --set width_m=10 --set manning=0.04";
    assert_same(&flows("weir"), &scratch.ok(channel).column("routed"));
    let spilt = |flow: &f64| 0.75 * (flow.clamp(12.0, 20.0) - 12.0) + 0.9 * (flow - 20.0).max(0.0);
    assert_same(
        &flows("basin"),
        &flows("weir").iter().map(spilt).collect::<Vec<_>>(),
    );
    let pond = scratch
        .json("route --inflow all.csv:basin --model reservoir --table fixtures/basin-pond.csv");
    let released = pond["routed"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it.as_f64().unwrap());
    let (weir, diverted, estate) = (flows("weir"), flows("weir_to_basin"), flows("estate"));
    let town = released
        .enumerate()
        .map(|(row, flow)| flow + weir[row] - diverted[row] + estate[row]);
    assert_same(&flows("town"), &town.collect::<Vec<_>>());
    let stages = pond["stage"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(Value::as_f64);
    assert!(
        (number(&basin, "/ponds/basin/highest_stage") - stages.fold(0.0, f64::max)).abs() < 1e-9
    );

    // The curve number's own formula, for 76.7 mm.
    let retention = 25_400.0 / 72.0 - 254.0;
    let excess_mm = (76.7_f64 - 0.2 * retention).powi(2) / (76.7 + 0.8 * retention);
    assert!((number(&basin, "/catchments/moor/runoff_m3") / (12e3 * excess_mm) - 1.0).abs() < 1e-6);
    let peak = flows("town")
        .iter()
        .position(|&it| it == number(&basin, "/peaks/town"));
    assert_eq!(basin["peak_times"]["town"], basin["time"][peak.unwrap()]);
    assert_eq!(basin["warnings"], Value::Array(Vec::new()));

    scratch.ok(&format!("{BASIN} --drain --report basin.html -o all.csv"));
    let page = scratch.read("basin.html");
    for node in [
        "moor",
        "farms",
        "forks",
        "weir",
        "weir_to_basin",
        "basin",
        "estate",
        "town",
    ] {
        assert!(
            page.matches(&format!(">{node}")).count() >= 3,
            "{node} lacks its row, its dot or its plot"
        );
    }
}

#[test]
fn the_balance_counts_every_part_at_any_step() {
    let scratch = Scratch::default();
    let mut missed = Vec::new();
    for flags in [
        "",
        "--step 5min",
        "--drain --set basin.lag_hours=0.6 --set basin.initial_stage=41 --set lag_hours=0.3",
    ] {
        let basin = scratch.json(&format!("{BASIN} {flags}"));
        let [inflow, outflow, stored, between] = ["inflow", "outflow", "stored", "between_samples"]
            .map(|it| number(&basin, &format!("/balance/{it}_m3")));
        assert!((inflow - outflow - stored).abs() < 1e-9 * inflow, "{flags}");
        let given = |name| {
            number(&basin, &format!("/catchments/{name}/runoff_m3"))
                + number(&basin, &format!("/catchments/{name}/base_flow_m3"))
        };
        assert!(
            (["moor", "farms", "estate"].map(given).iter().sum::<f64>() / inflow - 1.0).abs()
                < 1e-9
        );
        missed.push((between / inflow).abs());
    }
    // What no hydrograph shows is an error of the trapezoid rule, and so falls as the step squared.
    assert!(
        missed[1] < missed[0] / 9.0 && missed[1] < 1e-4,
        "{missed:?}"
    );
}

#[test]
fn a_fork_needs_a_share_and_may_rejoin() {
    let scratch = Scratch::default();
    scratch.write("flows.csv", "time_h,weir\n0,0\n1,50\n2,100\n3,20\n4,0\n");
    let route = |links: &str| {
        scratch.write(
            "links.csv",
            format!("from,to,model,k_hours,n,share\n{links}"),
        );
        "network route links.csv flows.csv"
    };
    for links in [
        "weir,town,none,,,\nweir,mill,none,,,0.3\n",
        "weir,mill,none,,,0.3\nweir,town,none,,,0.7\n",
    ] {
        let routed = scratch.ok(route(links));
        assert_same(&routed.column("mill"), &[0.0, 15.0, 30.0, 6.0, 0.0]);
        assert_same(&routed.column("town"), &[0.0, 35.0, 70.0, 14.0, 0.0]);
        assert!(!routed.err.contains("warning"), "{}", routed.err);
    }
    let rejoined = route("weir,sea,dlcm,2,3,\nweir,sea,dlcm,2,3,0.25\n");
    assert!(scratch.ok(rejoined).err.contains("--drain"));
    let drained = scratch.ok(&format!("{rejoined} --drain --set weir_to_sea.share=0.5"));
    assert_same(
        &drained.column("weir_to_sea"),
        &[0.0, 25.0, 50.0, 10.0, 0.0],
    );
    assert_same(
        &drained.column("sea"),
        &scratch
            .ok("route --inflow flows.csv --set n=3 --set k_hours=2 --drain")
            .column("routed"),
    );
    assert!((drained.column("sea").iter().sum::<f64>() / 170.0 - 1.0).abs() < 1e-3);

    for (links, words) in [
        (
            "weir,town,none,,,\nweir,mill,none,,,\n",
            &["line 2, line 3", "both `town` and `mill`", "`share`"][..],
        ),
        (
            "weir,town,none,,,0.5\nweir,mill,none,,,0.3\n",
            &["line 2, line 3", "the rest"],
        ),
        (
            "weir,town,none,,,0.8\nweir,mill,none,,,0.3\n",
            &["add up to 1.1"],
        ),
        ("weir,town,none,,,\nweir,mill,none,,,30\n", &["from 0 to 1"]),
        (
            "weir,town,none,,,\ntown,sea,none,,,\ntown,weir,none,,,0.1\n",
            &["circle", "`town_to_weir`"],
        ),
        (
            "weir,town,none,2,,\n",
            &["line 2", "`none` has no `k_hours`"],
        ),
        ("weir,town,reservoir,,,\n", &["line 2", "`table`"]),
        ("weir,town,catchment,1,2,\n", &["line 2", "`area_km2`"]),
    ] {
        scratch.refuses(route(links), 1, words);
    }
}

#[test]
fn what_lies_beyond_a_table_or_before_the_rain_is_said() {
    let scratch = Scratch::default();
    let storm = scratch
        .read("fixtures/basin-storm.csv")
        .replace("0,0\n", "")
        .replace(",22", ",150");
    scratch.write("storm.csv", storm);
    let basin = scratch.json("network route fixtures/basin.csv storm.csv --set curve_number=85");
    assert_eq!(
        (&basin["time"][0], series(&basin, "town")[0] > 0.299),
        (&Value::from("0"), true)
    );
    assert_eq!(
        number(&basin, "/catchments/estate/parameters/curve_number"),
        85.0
    );
    let warnings = basin["warnings"].to_string();
    for words in [
        "overtopped",
        "diversion's table ends at 60",
        "rows are added",
    ] {
        assert!(warnings.contains(words), "{warnings}");
    }
    scratch.write("storm.csv", "time_h,rain_mm_moor\n0,0\n1,5\n");
    scratch.refuses(
        "network route fixtures/basin.csv storm.csv",
        1,
        &["no rain for the catchment", "`rain_mm`"],
    );
    scratch.refuses(
        &format!("{BASIN} --state state.json"),
        2,
        &["--state", "design storm"],
    );
}

#[test]
fn no_result_replaces_a_table_that_the_links_name() {
    let scratch = Scratch::default();
    for output in [
        "-o fixtures/basin-pond.csv",
        "-o fixtures/basin-spillway.csv",
    ] {
        scratch.refuses(&format!("{BASIN} {output}"), 2, &["would be lost"]);
    }
    scratch.ok(BASIN);
}
