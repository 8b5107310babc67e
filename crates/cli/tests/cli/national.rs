//! `network route` on a row for each reach, from and to NetCDF.

use std::fs;

use crate::scratch::{Outcome, Scratch, repository};

const ROUTE: &str = "network route fixtures/reaches.csv";
const REACHES: [&str; 7] = ["101", "102", "103", "104", "105", "106", "107"];

/// What every sample file holds.
fn runoff(hour: usize, place: usize) -> f64 {
    let wave = (hour as f64 - 2.0) * (9.0 - hour as f64);
    0.25 * (place + 1) as f64 * (1.0 + wave.max(0.0))
}

/// The scheme of RAPID on `fixtures/reaches.csv`, written out: the outflow of each reach at each hour.
fn by_hand(first: [f64; 7]) -> Vec<[f64; 7]> {
    let below = [2, 2, 4, 4, 6, 6];
    let links = [
        (1.5, 0.2),
        (0.1, 0.2),
        (6.0, 0.3),
        (1.0, 0.2),
        (0.25, 0.2),
        (2.0, 0.1),
        (1.2, 0.2),
    ];
    let above = |flows: &[f64; 7], reach| {
        (0..6)
            .filter(|&it| below[it] == reach)
            .map(|it| flows[it])
            .sum::<f64>()
    };
    let mut rows = vec![first];
    for hour in 0..23 {
        let (now, mut next) = (rows[hour], [0.0; 7]);
        for (reach, (k, x)) in links.into_iter().enumerate() {
            let [c1, c2, c3] =
                [0.5 - k * x, 0.5 + k * x, k - k * x - 0.5].map(|c: f64| c / (k - k * x + 0.5));
            next[reach] = c1 * above(&next, reach)
                + c2 * above(&now, reach)
                + (c1 + c2) * runoff(hour, reach)
                + c3 * now[reach];
        }
        rows.push(next);
    }
    rows
}

fn with_samples() -> Scratch {
    let scratch = Scratch::default();
    for folder in ["netcdf", "netcdf/steps"] {
        fs::create_dir(scratch.path(folder)).unwrap();
        for entry in fs::read_dir(repository().join("fixtures").join(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path.is_file() {
                fs::copy(&path, scratch.path(folder).join(path.file_name().unwrap())).unwrap();
            }
        }
    }
    scratch
}

/// Some hours of the runoff as CSV, with each cell passed through `change(hour, place, flow)`.
fn table(
    hours: impl Iterator<Item = usize>,
    change: impl Fn(usize, usize, f64) -> String,
) -> String {
    let row = |hour: usize| {
        let cells = (0..7).map(|place| change(hour, place, runoff(hour, place)));
        format!(
            "2025-01-01T{hour:02}:00Z,{}\n",
            cells.collect::<Vec<_>>().join(",")
        )
    };
    format!(
        "time,{}\n{}",
        REACHES.join(","),
        hours.map(row).collect::<String>()
    )
}

fn plain(hours: impl Iterator<Item = usize>) -> String {
    table(hours, |_, _, flow| flow.to_string())
}

fn rows(outcome: &Outcome) -> Vec<[f64; 7]> {
    let columns = REACHES.map(|reach| outcome.column(reach));
    (0..columns[0].len())
        .map(|row| columns.each_ref().map(|it| it[row]))
        .collect()
}

#[track_caller]
fn assert_near(found: &[[f64; 7]], expected: &[[f64; 7]], m3s: f64) {
    assert_eq!(found.len(), expected.len());
    for (at, (a, b)) in found
        .as_flattened()
        .iter()
        .zip(expected.as_flattened())
        .enumerate()
    {
        assert!(
            (a - b).abs() <= m3s || a.is_nan() && b.is_nan(),
            "row {}, reach {}: {a}, not {b}",
            at / 7,
            at % 7
        );
    }
}

#[test]
fn every_layout_of_the_runoff_gives_the_flows_of_rapid() {
    let (scratch, expected) = (with_samples(), by_hand([0.0; 7]));
    scratch.write("runoff.csv", plain(0..24));
    for (data, hours, to_m3s) in [
        ("fixtures/runoff.nc", 24, 1.0),
        ("netcdf/by-reach.nc", 24, 1.0),
        ("netcdf/packed.nc", 24, 1e-3),
        ("netcdf/steps --sampling pulse", 6, 1.0),
        (
            "netcdf/steps/01.nc netcdf/steps/00.nc --period starting",
            2,
            1.0,
        ),
        ("runoff.csv --sampling pulse", 24, 1.0),
        ("runoff.csv --period starting", 24, 1.0),
        ("fixtures/runoff.nc --step 1h", 24, 1.0),
        // A gain that does nothing keeps these links from being swept.
        (
            "fixtures/runoff.nc --set 104.gain=1.000000000000001",
            24,
            1.0,
        ),
    ] {
        let routed = scratch.ok(&format!("{ROUTE} {data} --initial empty"));
        let m3s: Vec<_> = rows(&routed)
            .iter()
            .map(|row| row.map(|flow| flow * to_m3s))
            .collect();
        assert_near(&m3s, &expected[..hours], 1e-11);
        assert!(
            routed
                .out
                .lines()
                .nth(1)
                .unwrap()
                .starts_with("2025-01-01T00:00"),
            "{data}"
        );
    }
    let named = scratch.ok(&format!(
        "{ROUTE} netcdf/steps:streamflow --sampling pulse --initial empty"
    ));
    assert!((named.column("107")[5] - 3.0 * expected[5][6]).abs() < 1e-11);
    assert!(
        scratch
            .ok(&format!("{ROUTE} netcdf/steps"))
            .err
            .contains("`q_lateral` is used")
    );
}

#[test]
fn what_is_written_serves_the_other_commands() {
    let (scratch, expected) = (Scratch::default(), by_hand([0.0; 7]));
    let route = format!("{ROUTE} fixtures/runoff.nc --initial empty");
    scratch.ok(&format!("{route} -o routed.nc"));
    scratch.ok(&format!("{route} -o routed.csv"));
    let read = scratch.ok("route --inflow routed.nc:107 --set n=1 --set k_hours=1 -o one.nc");
    let score = scratch.json("score --observed routed.csv:107 --simulated one.nc:inflow");
    assert!(
        score["rmse"].as_f64().unwrap() < 1e-5,
        "{score} {}",
        read.err
    );
    // Names that are no numbers, and times without a date.
    scratch.write("links.csv", "from,to,n,k_hours\n0042,Mühle,1,2\n");
    scratch.write("flows.csv", "time_h,0042 (cfs)\n0,1\n0.5,3\n1,2\n");
    scratch.ok("network route links.csv flows.csv -o named.nc");
    let again = scratch.ok("network route links.csv named.nc");
    assert_eq!(
        again.out,
        scratch.ok("network route links.csv flows.csv").out
    );

    // A run that starts from the flows of another at its first time goes on as that did.
    scratch.write("late.csv", plain(9..24));
    let late = format!("{ROUTE} late.csv --sampling pulse --initial-flows");
    assert_near(
        &rows(&scratch.ok(&format!("{late} routed.csv"))),
        &expected[9..],
        1e-11,
    );
    assert_near(
        &rows(&scratch.ok(&format!("{late} routed.nc"))),
        &expected[9..],
        2e-5,
    );
    scratch.write(
        "first.csv",
        "reach,flow (l/s)\n101,1000\n102,2000\n103,3000\n104,4000\n105,5000\n106,6000\n",
    );
    let given = scratch.ok(&format!(
        "{route} --initial-flows first.csv --set 107.initial_flow=7"
    ));
    assert_near(
        &rows(&given),
        &by_hand([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]),
        1e-11,
    );
}

#[test]
fn a_few_gauges_are_taken_from_a_file_too_large_to_hold() {
    use reachcast::gauges::{Axis, FlowUnit, NetCdfWriter};

    let (scratch, axis) = (with_samples(), Axis::elapsed(1.0, 4).unwrap());
    let ids: Vec<String> = (0..25_000).map(|id| id.to_string()).collect();
    let names: Vec<&str> = ids.iter().map(String::as_str).collect();
    let file = fs::File::create(scratch.path("large.nc")).unwrap();
    let mut writer =
        NetCdfWriter::new(file, &axis, "id", &names, FlowUnit::default(), true).unwrap();
    writer
        .rows(&Vec::from_iter((0..100_000).map(f64::from)))
        .unwrap();
    let routed = scratch.ok("route large.nc --inflow 17 --set n=1 --set k_hours=1");
    assert_eq!(routed.column("17"), [17.0, 25_017.0, 50_017.0, 75_017.0]);
    scratch.refuses("inspect large.nc", 1, &["many stations", "24980 more"]);
    scratch.refuses("inspect large.nc:x", 1, &["no column is called `x`"]);
    for (data, highest) in [
        ("large.nc:17", "75017"),
        ("large.nc --inflow 3", "75003"),
        ("netcdf/steps:q_lateral/107", "22.75"),
    ] {
        let shown = scratch.ok(&format!("inspect {data}")).out;
        assert!(shown.contains(highest), "{shown}");
    }
    let unordered = scratch.ok(&format!("{ROUTE} netcdf/steps/01.nc netcdf/steps/00.nc"));
    assert!(!unordered.err.contains("sorted"), "{}", unordered.err);
}

#[test]
fn parts_joined_by_a_state_equal_the_whole() {
    let scratch = Scratch::default();
    let mixed = "reach,to,model,k_hours,x,n,lag_hours,exponent,reference_flow\n101,103,nash,1,,2.5,1.5,,\n\
        102,103,power-cascade,1,,2,,0.7,5\n103,105,power-cascade,2,,2,0.5,0.7,20\n104,105,none,,,,,,\n\
        105,107,dlcm,1,,3,2.2,,\n106,107,muskingum,2,0.1,,1,,\n107,0,nash,1,,2,,,\n";
    scratch.write("mixed.csv", mixed);
    for (links, flags) in [
        ("fixtures/reaches.csv", "--sampling pulse --subdivide"),
        ("mixed.csv", "--sampling pulse"),
        ("mixed.csv", "--initial empty"),
    ] {
        let route = |hours, more: &str| {
            scratch.write("part.csv", plain(hours));
            scratch.ok(&format!("network route {links} part.csv {flags} {more}"))
        };
        let whole = rows(&route(0..24, ""));
        // The third part has a single row, and the last overlaps the others.
        let parts =
            [0..5, 5..11, 11..12, 3..24].map(|hours| rows(&route(hours, "--state state.json")));
        assert_near(&parts.concat(), &whole, 1e-11);

        let saved = scratch.read("state.json");
        let again = format!("network route {links} part.csv {flags} --state state.json");
        scratch.refuses(
            &again,
            1,
            &["state.json", "2025-01-01T23:00", "no later row"],
        );
        scratch.write("part.csv", plain(1..4).replace("01T", "02T"));
        scratch.refuses(&again, 1, &["must go on at 2025-01-02T00:00"]);
        scratch.write("part.csv", plain(0..4).replace("01T", "02T"));
        scratch.refuses(
            &format!("{again} --set 103.lag_hours=3"),
            1,
            &["does not suit `103`"],
        );
        scratch.refuses(&format!("{again} -o nowhere/out.csv"), 1, &["nowhere"]);
        assert_eq!(scratch.read("state.json"), saved);
        fs::remove_file(scratch.path("state.json")).unwrap();
    }
}

#[test]
fn computed_flows_are_samples_whatever_the_inflow_is() {
    let scratch = Scratch::default();
    let links: String = (0..10)
        .map(|it| format!("{it},{},muskingum,0.1,0.2\n", it + 1))
        .collect();
    scratch.write("links.csv", format!("from,to,model,k_hours,x\n{links}"));
    let flows: String = (0..60)
        .map(|hour| format!("{hour},{}\n", if hour < 5 { 10 } else { 11 }))
        .collect();
    scratch.write("flows.csv", format!("time_h,0\n{flows}"));
    let route = "network route links.csv flows.csv --sampling pulse";
    let whole = scratch.ok(route);
    assert!(
        whole
            .column("10")
            .iter()
            .all(|flow| (9.0..12.0).contains(flow))
    );
    assert_eq!(whole.err.matches("2KX").count(), 1);
    assert!(whole.err.contains("10 Muskingum links") && whole.err.contains("--subdivide"));
    let mended = scratch.ok(&format!("{route} --subdivide"));
    assert!(
        mended
            .column("10")
            .windows(2)
            .all(|it| it[0] <= it[1] + 1e-12 && it[1] < 11.0 + 1e-12)
    );
    assert!(!mended.err.contains("warning"), "{}", mended.err);
}

#[test]
fn gaps_in_a_stream_are_treated_as_in_a_table() {
    let scratch = with_samples();
    let cell = |hour, place, flow: f64| match (hour, place) {
        (4, 0) | (12..20, 4) | (5, 2) | (9, _) => String::new(),
        _ => flow.to_string(),
    };
    scratch.write("gaps.csv", table(0..24, cell));
    let (streamed, held) = (
        scratch.ok(&format!("{ROUTE} netcdf/gaps.nc")),
        scratch.ok(&format!("{ROUTE} gaps.csv --sampling pulse")),
    );
    assert_near(&rows(&streamed), &rows(&held), 1e-11);
    let last = rows(&streamed)[20];
    assert!(last[4].is_nan() && last[6].is_nan() && last[5].is_finite());
    assert!(
        streamed.err.contains("9 missing in 7 of the series")
            && streamed.err.contains("8 missing in 1")
    );
    assert!(
        held.err.contains("the first of 7 such warnings"),
        "{}",
        held.err
    );
}

#[test]
fn a_large_table_is_streamed_and_gives_what_a_held_one_does() {
    let scratch = Scratch::default();
    let links: String = (1..=3)
        .map(|it| format!("{it},{},muskingum,1.{it},0.2\n", it + 1))
        .collect();
    scratch.write("links.csv", format!("reach,to,model,k_hours,x\n{links}"));
    let cell = |hour: usize, at: usize| {
        if (hour, at) == (70, 2) {
            String::new()
        } else {
            (hour % 7 * at).to_string()
        }
    };
    let row = |hour: usize| {
        format!(
            "{hour},{},{},{}",
            cell(hour, 1),
            cell(hour, 2),
            cell(hour, 3)
        )
    };
    let (others, padding) = (
        (10..110).map(|it| format!(",{it}")).collect::<String>(),
        format!(",0.{}", "1".repeat(850)).repeat(100),
    );
    let text = |others: &str, padding: &str| {
        format!(
            "time_h,1,2,3{others}\n{}",
            (0..200)
                .map(|it| row(it) + padding + "\r\n")
                .collect::<String>()
        )
    };
    scratch.write("large.csv", text(&others, &padding));
    scratch.write("small.csv", text("", ""));
    let [large, small] =
        ["large", "small"].map(|it| scratch.ok(&format!("network route links.csv {it}.csv")));
    assert_eq!(large.out, small.out);
    assert!(
        large.err.contains("1 missing in 1 of the series"),
        "{}",
        large.err
    );
}

#[test]
fn damaged_and_oversized_files_are_refused_at_once() {
    let scratch = with_samples();
    scratch.write("out.nc", "kept");
    let refuses = |file: &str, words: &[&str]| {
        scratch.refuses(&format!("{ROUTE} {file} -o out.nc"), 1, words)
    };
    refuses("netcdf/too-long.nc", &["1000000000 times", "limit"]);
    refuses("netcdf/too-wide.nc", &["1000000000 series", "limit"]);
    refuses(
        "fixtures/runoff.nc:Qout",
        &["no variable is called `Qout`", "`Qext`"],
    );
    refuses(
        "fixtures/runoff.nc netcdf/gaps.nc",
        &["gaps.nc", "is also time number 1"],
    );
    refuses(
        "netcdf/steps:velocity",
        &["`m s-1`", "neither a flow nor a volume"],
    );
    for file in [
        "fixtures/runoff.nc",
        "netcdf/packed.nc",
        "netcdf/steps/03.nc",
    ] {
        let bytes = fs::read(scratch.path(file)).unwrap();
        for length in [9, bytes.len() / 2, bytes.len() - 5] {
            scratch.write("cut.nc", &bytes[..length]);
            refuses("cut.nc", &["cut.nc", "damaged or cut short"]);
        }
    }
    scratch.write("netcdf/steps/04.nc", "");
    refuses("netcdf/steps", &["04.nc", "damaged or cut short"]);
    assert_eq!(scratch.read("out.nc"), "kept");
}

#[test]
fn reaches_that_do_not_fit_their_runoff_are_named() {
    let scratch = Scratch::default();
    let route = "network route links.csv fixtures/runoff.nc --set k_hours=1 --set x=0.2";
    scratch.write("links.csv", "reach,to\n101,103.0\n103,55\n99,103\n");
    scratch.refuses(route, 1, &["headwater `99`", "`107`"]);
    scratch.write("links.csv", "reach,to\n101,99.0\n99,55\n");
    let routed = scratch.ok(route);
    assert!(routed.out.starts_with("time,101,99\n"));
    for words in [
        "outlets: `55`",
        "no lateral inflow: `99`",
        "not used: `102`",
    ] {
        assert!(routed.err.contains(words), "{}", routed.err);
    }
    scratch.refuses(
        "network calibrate links.csv fixtures/runoff.nc",
        1,
        &["only network route", "a row for each reach"],
    );
}
