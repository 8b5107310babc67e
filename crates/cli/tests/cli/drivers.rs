//! Forecasts from rain, of headwaters and of levels.

use serde_json::Value;

use crate::feed::{Feed, assert_near, assert_status, assert_warns, bands, cycle, number, warns};
use crate::scratch::Scratch;

/// `rain.csv` has this many rows, and ends in a storm.
const ROWS: usize = 3600;
/// The rows from here on are enough to fit on.
const FIRST: usize = 1600;

fn width(forecast: &Value, lead: usize) -> f64 {
    let edge = |key| number(forecast, &format!("/leads/{}/{key}", lead - 1));
    edge("upper") - edge("lower")
}

fn headwater(scratch: &Scratch) -> Feed {
    let record = Feed::read(scratch, "fixtures/rain.csv").only(&["inflow", "rain_mm"]);
    record.renamed("inflow", "outflow")
}

#[test]
fn rain_sharpens_a_headwater_s_hindcast_which_sees_no_later_row() {
    let scratch = Scratch::default();
    let record = headwater(&scratch).rows(FIRST..ROWS);
    record.save(&scratch, "head.csv");
    let flags = format!("--horizon 12h --validate-from {}", record.time(1300));
    let [without, known, so_far] = ["--rain none", "--future-rain observed", "-o all.csv"]
        .map(|more| scratch.json(&format!("hindcast head.csv {flags} {more}")));
    let [blind, perfect, usual] =
        [&without, &known, &so_far].map(|it| number(it, "/leads/11/rmse"));
    assert!(
        perfect < usual && usual < blind,
        "{perfect} {usual} {blind}"
    );
    assert!(so_far["inputs"]["rain_mm"]["used"] == true && without["inputs"]["rain_mm"].is_null());

    record.rows(0..1900).save(&scratch, "cut.csv");
    let forecast = scratch.json(&format!("forecast cut.csv {flags}"));
    let (all, issued) = (scratch.read("all.csv"), format!("{},", record.time(1899)));
    let rows = all.lines().filter_map(|row| row.strip_prefix(&issued));
    let cells = rows.flat_map(|row| row.split(',').skip(1).take(3));
    let replayed: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
    assert_near(&bands(&forecast, "flow"), &replayed, 1e-9);
}

#[test]
fn a_state_with_rain_resumes_takes_forecasts_of_it_and_does_without_a_dead_gauge() {
    let scratch = Scratch::default();
    let record = headwater(&scratch);
    let run = |feed: &Feed, flags: &str| {
        feed.save(&scratch, "new.csv");
        scratch.json(&format!("forecast new.csv {flags}"))
    };
    let fitted = format!("--horizon 18h --validate-from {}", record.time(3400));
    run(
        &record.rows(FIRST..3400),
        &format!("{fitted} --state state.json"),
    );
    let first = scratch.read("state.json");
    run(&record.rows(3400..ROWS - 1), "--state state.json");
    let last = record.rows(ROWS - 1..ROWS);
    let plain = run(&last, "--state state.json --report page.html");
    assert_near(
        &bands(&plain, "flow"),
        &bands(&run(&record.rows(FIRST..ROWS), &fitted), "flow"),
        1e-9,
    );
    assert_warns(&plain, "no rain forecast was given");
    assert!(scratch.read("page.html").contains("Rain (mm in"));

    let (state, times) = (
        cycle(&scratch),
        Feed::read(&scratch, "fixtures/rain-forecast.csv").only(&[]),
    );
    let given = |table: Feed, flags: &str| {
        table.save(&scratch, "ahead.csv");
        run(
            &last,
            &format!("--state state.json --rain-forecast ahead.csv {flags}"),
        )
    };
    let wet = given(times.with("rain_mm", &[3.0; 48]), "");
    let dry = given(times.with("rain_mm", &[0.0; 48]), "");
    let exact = given(times.with("rain_mm", &[3.0; 48]), "--rain-error 0");
    let both = given(times.with("a", &[0.0; 48]).with("b", &[3.0; 48]), "");
    let coarse = given(
        times
            .picked((2..48).step_by(3))
            .with("rain (in)", &[9.0 / 25.4; 16]),
        "",
    );
    let flow = |json| number(json, "/leads/17/flow");
    assert!(flow(&wet) > 1.2 * flow(&dry) && width(&wet, 18) > width(&exact, 18));
    assert!(both["scenarios"] == 2 && width(&both, 18) > flow(&exact) - flow(&dry));
    assert_near(&bands(&coarse, "flow"), &bands(&wet, "flow"), 1e-6);
    assert!(!warns(&wet, "no rain forecast") && cycle(&scratch) == state);
    scratch.refuses(
        "forecast new.csv --state state.json --rain-error 40",
        2,
        &["0.4"],
    );

    scratch.write("state.json", first);
    let dead = run(
        &record.rows(3400..3450).only(&["outflow"]),
        "--state state.json",
    );
    assert_status(&dead, "degraded");
    assert_warns(&dead, "`rain_mm` has had no usable reading");
}

#[test]
fn each_member_of_the_rain_is_followed_down_the_river() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/rain.csv").rows(FIRST..ROWS);
    let record = record.renamed("inflow", "head").renamed("outflow", "town");
    record
        .renamed("rain_mm", "rain_mm_head")
        .save(&scratch, "river.csv");
    scratch.write("links.csv", "from,to\nhead,town\n");
    let line = "network forecast links.csv river.csv --horizon 30h --state state.json";
    let plain = scratch.json(&format!("{line} --threshold head=100"));
    let [head, town] = ["head", "town"].map(|gauge| &plain["gauges"][gauge]);
    assert!(
        head["inputs"]["rain_mm_head"]["used"] == true && town["inputs"]["rain_mm_head"].is_null()
    );
    assert_eq!(head["thresholds"][0]["flow"], 100.0);

    let times = Feed::read(&scratch, "fixtures/rain-forecast.csv").only(&[]);
    let given = |depths: &[f64]| {
        let members = depths.iter().zip(["a", "b"]);
        let table = members.fold(times.clone(), |table, (&mm, name)| {
            table.with(name, &[mm; 48])
        });
        table.save(&scratch, "ahead.csv");
        let found = scratch.json(&format!(
            "{line} --rain-forecast head=ahead.csv --rain-error 0"
        ));
        found["gauges"]["town"].clone()
    };
    let [dry, wet, both] = [&[0.0][..], &[3.0], &[0.0, 3.0]].map(given);
    let flow = |json| number(json, "/leads/29/flow");
    assert!(flow(&wet) > 1.2 * flow(&dry) && both["scenarios"] == 2);
    assert_near(&[flow(&both)], &[0.5 * (flow(&dry) + flow(&wet))], 1e-9);
    assert!(
        number(&both, "/leads/29/lower") < flow(&dry)
            && number(&both, "/leads/29/upper") > flow(&wet)
    );
}

/// The rating h = 100 + 0.2 Q^0.6, in feet.
fn feet(flow: f64) -> f64 {
    (100.0 + 0.2 * flow.powf(0.6)) / 0.3048
}

fn write_rating(scratch: &Scratch) {
    let rows = (0..=100)
        .map(|at| f64::from(10 * at))
        .map(|flow| format!("{},{flow}\n", feet(flow)));
    scratch.write(
        "rating.csv",
        format!("stage (ft),flow\n{}", rows.collect::<String>()),
    );
}

#[test]
fn a_level_is_never_written_as_a_flow() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/example.csv").rows(1900..2880);
    record
        .mapped("outflow", "level (ft)", feet)
        .save(&scratch, "levels.csv");
    let line = "forecast levels.csv --horizon 6h --state state.json --threshold minor=105m,400";
    let found = scratch.json(&format!("{line} -o out.csv --report page.html"));
    assert!(found["unit"] == "ft" && found["quantity"] == "level");
    assert!(!found.to_string().contains("\"flow\":") && found["flow_now"].is_null());
    assert_near(&[number(&found, "/level_now")], &[feet(224.36)], 1e-9);
    assert_near(
        &[number(&found, "/thresholds/0/level")],
        &[105.0 / 0.3048],
        1e-6,
    );
    assert!(
        number(&found, "/next_crest/level") > feet(300.0)
            && found["thresholds"][0]["name"] == "minor"
    );
    assert!(
        scratch
            .read("out.csv")
            .starts_with("time,lead_hours,level,lower,upper,unit\n")
    );
    assert!(
        scratch.read("page.html").contains("Level (ft)")
            && scratch.ok(line).out.contains(" ft (90 % band")
    );
    scratch.refuses(&format!("{line},300cfs"), 2, &["--rating"]);
    scratch.refuses("forecast levels.csv --model nash", 2, &["level"]);

    let scores = scratch.json("hindcast levels.csv --horizon 6h -o all.csv --report page.html");
    assert!(
        scores["unit"] == "ft"
            && number(&scores, "/leads/5/rmse") < number(&scores, "/leads/5/persistence_rmse")
    );
    assert!(
        scratch
            .read("all.csv")
            .starts_with("issued,lead_hours,level,lower,upper,observed\n")
    );
}

#[test]
fn a_level_with_a_rating_is_forecast_as_its_flow_and_has_both() {
    let scratch = Scratch::default();
    write_rating(&scratch);
    // Straight lines between the pairs of the table, which the rating undoes exactly.
    let rated = |flow: f64| {
        let below = 10.0 * (flow / 10.0).floor();
        feet(below) + (feet(below + 10.0) - feet(below)) * (flow - below) / 10.0
    };
    let record = Feed::read(&scratch, "fixtures/example.csv").rows(1900..2880);
    record.save(&scratch, "flows.csv");
    record
        .mapped("outflow", "level (ft)", rated)
        .save(&scratch, "levels.csv");
    let flags = "--horizon 6h --rating rating.csv --threshold 400m3/s";
    let flows = scratch.json(&format!("forecast flows.csv {flags}"));
    let levels = scratch.json(&format!("forecast levels.csv {flags} --state state.json"));
    for (of_level, of_flow) in [
        ("/leads/5/level", "/leads/5/stage"),
        ("/leads/5/upper", "/leads/5/stage_upper"),
        ("/leads/5/flow", "/leads/5/flow"),
        ("/leads/5/flow_lower", "/leads/5/lower"),
        ("/thresholds/0/probability", "/thresholds/0/probability"),
    ] {
        assert_near(
            &[number(&levels, of_level)],
            &[number(&flows, of_flow)],
            0.01,
        );
    }
    scratch.refuses("forecast levels.csv --state state.json", 1, &["--rating"]);
    let scores = scratch.json("hindcast levels.csv --horizon 6h --rating rating.csv");
    assert!(
        scores["unit"] == "ft"
            && number(&scores, "/leads/5/rmse") < number(&scores, "/leads/5/persistence_rmse")
    );
}

#[test]
fn a_river_of_flows_and_levels_is_forecast_and_resumed() {
    let scratch = Scratch::default();
    write_rating(&scratch);
    let record = Feed::read(&scratch, "fixtures/river-flows.csv");
    let record = record
        .mapped("forks", "forks (ft)", feet)
        .mapped("town", "town (ft)", feet);
    let run = |command: &str, feed: Feed, flags: &str| {
        feed.save(&scratch, "feed.csv");
        let common = format!(
            "--horizon 4h --rating forks=rating.csv --validate-from {}",
            record.time(700)
        );
        scratch.json(&format!(
            "network {command} fixtures/river-links.csv feed.csv {common} {flags}"
        ))
    };
    run("forecast", record.rows(0..700), "--state state.json");
    let resumed = run(
        "forecast",
        record.rows(700..800),
        "--state state.json --report page.html",
    );
    let unbroken = run("forecast", record.rows(0..800), "");
    let [forks, mill, town] = ["forks", "mill", "town"].map(|gauge| &resumed["gauges"][gauge]);
    assert_near(
        &bands(town, "level"),
        &bands(&unbroken["gauges"]["town"], "level"),
        1e-9,
    );
    assert!(forks["flow_unit"] == "m3/s" && town["flow_unit"].is_null());
    assert_eq!(mill["inputs"]["forks"]["role"], "inflow");

    run("hindcast", record.rows(0..800), "-o all.csv");
    let all = scratch.read("all.csv");
    assert!(all.starts_with("gauge,issued,lead_hours,flow,lower,upper,observed,level\n"));
    for row in all
        .lines()
        .skip(1)
        .map(|row| row.split(',').collect::<Vec<_>>())
    {
        let is_level = ["forks", "town"].contains(&row[0]);
        assert_eq!(
            [row[3].is_empty(), row[7].is_empty()],
            [is_level, !is_level]
        );
    }
}

#[test]
fn a_surge_forecast_of_the_sea_raises_the_level_above_it() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/example.csv").only(&["inflow", "outflow"]);
    let tide = |hour: usize| 0.8 * (hour as f64 * std::f64::consts::TAU / 12.42).sin();
    let mut draw = crate::combinations::draws(3);
    let mut surge = 0.0;
    let sea = (0..2880).map(|hour| {
        surge = 0.97 * surge + 0.15 * (draw() - 0.5);
        tide(hour) + surge
    });
    let sea: Vec<f64> = sea.collect();
    let river = record.values("outflow").into_iter().zip(&sea);
    let levels: Vec<f64> = river
        .map(|(flow, sea)| 0.1 * flow.powf(0.6) + 0.6 * sea)
        .collect();
    let feed = record
        .only(&["inflow"])
        .with("downstream_sea", &sea)
        .with("level", &levels);
    feed.rows(0..1500).save(&scratch, "estuary.csv");
    let given = |rise: f64| {
        let table: Vec<f64> = (1500..1512).map(|hour| sea[hour] + rise).collect();
        record
            .rows(1500..1512)
            .only(&[])
            .with("level", &table)
            .save(&scratch, "surge.csv");
        let flags = "--horizon 12h --state state.json --inflow-forecast sea=surge.csv";
        number(
            &scratch.json(&format!("forecast estuary.csv {flags}")),
            "/leads/11/level",
        )
    };
    let raised = given(0.5) - given(0.0);
    assert!((0.2..0.4).contains(&raised), "{raised}");
}
