//! Units, dead gauges, odd names, states and settings, all at once, for a reach and for a river.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::feed::{Feed, assert_near, assert_status, assert_warns, bands, number, warns};
use crate::scratch::{Scratch, repository};

const CFS: f64 = 0.028_316_846_592;
const LINKS: &str = "fixtures/river-links.csv";

/// Draws from 0 to 1, by Knuth's multiplier for 64 bits.
pub fn draws(mut seed: u64) -> impl FnMut() -> f64 {
    move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Two gauges of the simulated river, to be run as a reach or as a river of one link.
struct Pair {
    scratch: Scratch,
    is_river: bool,
    names: [&'static str; 2],
}

impl Pair {
    fn new(is_river: bool, names: [&'static str; 2]) -> Self {
        let scratch = Scratch::default();
        scratch.write("links.csv", format!("from,to\n{}\n", names.join(",")));
        Self {
            scratch,
            is_river,
            names,
        }
    }

    /// Its record, with each gauge's values changed and with its unit, if any, in its header.
    fn record(&self, units: [&str; 2], change: impl Fn(usize, f64) -> f64) -> Feed {
        let mut feed =
            Feed::read(&self.scratch, "fixtures/river-flows.csv").only(&["mill", "town"]);
        for (at, column) in ["mill", "town"].into_iter().enumerate() {
            feed = feed.mapped(column, &self.header(at, units[at]), |flow| change(at, flow));
        }
        feed
    }

    fn header(&self, at: usize, unit: &str) -> String {
        match unit {
            "" => self.names[at].to_owned(),
            unit => format!("{} ({unit})", self.names[at]),
        }
    }

    /// The lower gauge's forecast, with the warnings of the river among its own.
    #[track_caller]
    fn run(&self, feed: &Feed, flags: &str) -> Value {
        let [upper, lower] = self.names;
        feed.save(&self.scratch, "feed.csv");
        if !self.is_river {
            return (self.scratch).json(&format!(
                "forecast feed.csv --inflow {upper} --outflow {lower} {flags}"
            ));
        }
        let river = self
            .scratch
            .json(&format!("network forecast links.csv feed.csv {flags}"));
        let mut own = river["gauges"][lower].clone();
        own["warnings"]
            .as_array_mut()
            .unwrap()
            .push(river["warnings"].clone());
        own
    }
}

#[test]
fn a_state_keeps_its_unit_through_dead_gauges_and_bare_feeds_whatever_the_names() {
    let mut reference: Option<Vec<f64>> = None;
    for (is_river, names) in [
        (false, ["mill", "town"]),
        (true, ["mill", "town"]),
        (true, ["inflow_a", "outflow"]),
        (true, ["inflow", "0042"]),
        (true, ["Höxter", "rain"]),
    ] {
        let pair = Pair::new(is_river, names);
        let in_cfs = |units| pair.record(units, |_, flow| flow / CFS);
        let (stated, bare) = (in_cfs(["cfs"; 2]), in_cfs([""; 2]));
        let flags = "--state state.json --threshold 700 --model dlcm --set n=2";
        pair.run(&stated.rows(0..700), &format!("{flags} --horizon 4h"));
        let state = pair.scratch.read("state.json");
        let run = |feed: &Feed| {
            pair.scratch.write("state.json", &state);
            pair.run(&feed.rows(700..704), flags)
        };
        let sound = run(&stated);
        assert_status(&sound, "ok");
        assert!(sound["unit"] == "ft3/s" && sound["thresholds"][0]["already_above"] == true);
        let expected = reference.get_or_insert(bands(&sound, "flow"));
        assert_near(&bands(&sound, "flow"), expected, 1e-9);
        assert_near(&bands(&run(&bare), "flow"), expected, 1e-9);

        let dead = run(&bare.changed(names[1], 0..usize::MAX, |_| f64::NAN));
        assert_status(&dead, "degraded");
        assert!(dead["unit"] == "ft3/s" && number(&dead, "/thresholds/0/probability") > 0.99);

        let metric = pair.record(["m3/s"; 2], |_, flow| flow);
        assert_eq!(run(&metric)["unit"], "m3/s");
        let gauge = if is_river {
            format!("{}=", names[1])
        } else {
            String::new()
        };
        let own = format!("--state state.json --threshold {gauge}low=700cfs");
        let changed = pair.run(&metric.rows(704..705), &own);
        assert_warns(&changed, "from ft3/s to m3/s");
        assert!(changed["thresholds"][0]["name"] == "low");
        assert!((number(&changed, "/thresholds/0/flow") - 700.0 * CFS).abs() < 1e-9);
    }
}

#[test]
fn a_rating_without_units_or_too_short_for_a_threshold_is_pointed_out() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/yan.csv").only(&["inflow", "outflow"]);
    let record = record.mapped("inflow", "inflow (cfs)", |flow| flow / CFS);
    record
        .mapped("outflow", "outflow (cfs)", |flow| flow / CFS)
        .save(&scratch, "feed.csv");
    scratch.write("bare.csv", "stage,flow\n0,0\n4,400\n");
    let found =
        scratch.json("forecast feed.csv --horizon 2h --rating bare.csv --threshold-stage 103.5");
    assert_warns(&found, "taken to be in m3/s, though the gauge is in ft3/s");
    assert_warns(&found, "comes from beyond the rating");
    let routed = scratch.ok("route feed.csv --set n=2 --set k_hours=2 --rating bare.csv");
    assert!(routed.err.contains("though the gauge is in ft3/s"));
}

#[test]
fn a_state_of_format_1_learns_its_unit_from_the_first_feed_that_states_one() {
    let (scratch, folder) = (Scratch::default(), repository().join("fixtures/format-1"));
    for name in ["dlcm.state.json", "new-rows.csv"] {
        std::fs::copy(folder.join(name), scratch.path(name)).unwrap();
    }
    let rows = Feed::read(&scratch, "new-rows.csv");
    let run = |feed: Feed| {
        feed.save(&scratch, "feed.csv");
        scratch.json("forecast feed.csv --state dlcm.state.json")
    };
    let metric = run(rows.clone());
    let stated = run(rows.mapped("outflow", "outflow (cfs)", |flow| flow / CFS));
    let bare = run(rows.mapped("outflow", "outflow", |flow| flow / CFS));
    assert!(!warns(&stated, "changed") && bare["unit"] == "ft3/s");
    let expected: Vec<f64> = bands(&metric, "flow").iter().map(|it| it / CFS).collect();
    assert_near(&bands(&bare, "flow"), &expected, 1e-6);
}

#[test]
fn the_unit_of_the_input_changes_nothing_but_the_unit_of_the_output() {
    const UNITS: [(&str, f64); 4] = [
        ("cfs", CFS),
        ("l/s", 1e-3),
        ("ML/d", 1.0 / 86.4),
        ("m3/s", 1.0),
    ];
    let mut draw = draws(12);
    for case in 0..4 {
        let pair = Pair::new(case % 2 == 1, ["mill", "town"]);
        let units = [0, 1].map(|at| UNITS[(draw() * (4 - at) as f64) as usize]);
        let (start, size) = ((draw() * 1200.0) as usize, units[1].1);
        let run = |feed: Feed, size: f64| {
            let flags = format!("--horizon 4h --threshold {}", 90.0 / size);
            pair.run(&feed.rows(start..start + 700), &flags)
        };
        let expected = run(pair.record([""; 2], |_, flow| flow), 1.0);
        let found = run(
            pair.record(units.map(|it| it.0), |at, flow| flow / units[at].1),
            size,
        );
        let flows: Vec<f64> = bands(&found, "flow").iter().map(|it| it * size).collect();
        // The conversion moves the last bit of the input, and the searches of a fit stop within 1e-5 of a flow.
        assert_near(&flows, &bands(&expected, "flow"), 1e-3);
        let chance = |json| [number(json, "/thresholds/0/probability")];
        assert_near(&chance(&found), &chance(&expected), 1e-3);
        assert_eq!(found["status"], expected["status"]);
    }
}

#[test]
fn the_zero_and_the_unit_of_a_level_gauge_move_its_forecast_by_exactly_that() {
    const UNITS: [(&str, f64); 3] = [("cm", 0.01), ("ft", 0.3048), ("m", 1.0)];
    let mut draw = draws(15);
    for case in 0..4 {
        let pair = Pair::new(case % 2 == 1, ["mill", "town"]);
        let units = [(); 2].map(|()| UNITS[(draw() * 3.0) as usize]);
        let zeros = [(); 2].map(|()| 400.0 * draw() - 20.0);
        let start = (draw() * 1000.0) as usize;
        let level = |flow: f64| (200.0 * flow.powf(0.6)).round() / 1000.0;
        let run = |feed: Feed| pair.run(&feed.rows(start..start + 900), "--horizon 4h");
        let expected = run(pair.record(["m"; 2], |_, flow| level(flow)));
        let moved = |at: usize, flow| (level(flow) + zeros[at]) / units[at].1;
        let found = run(pair.record(units.map(|it| it.0), moved));
        let levels = bands(&found, "level").into_iter();
        let levels: Vec<f64> = levels.map(|it| it * units[1].1 - zeros[1]).collect();
        assert_near(&levels, &bands(&expected, "level"), 1e-3);
        assert!(found["unit"] == units[1].0 && found["status"] == expected["status"]);
    }
}

#[test]
fn dead_and_failed_gauges_are_named_for_the_whole_river_and_fail_the_run() {
    let scratch = Scratch::default();
    let flows = Feed::read(&scratch, "fixtures/river-flows.csv");
    let run = format!("network forecast {LINKS} feed.csv --horizon 4h --update last-error");
    flows.rows(0..600).save(&scratch, "feed.csv");
    let first = scratch.json(&format!(
        "{run} --state state.json --threshold alder=flood=900"
    ));
    assert_status(&first, "ok");
    assert_eq!(first["gauges"]["alder"]["thresholds"][0]["name"], "flood");

    // One small tributary is all that is left, and it is fresh.
    flows
        .rows(600..750)
        .only(&["cedar"])
        .save(&scratch, "feed.csv");
    let flags = format!("--state state.json --issued {} --json", flows.time(749));
    let outcome = scratch.run(&format!("{run} {flags} --max-age 3h"));
    let found: Value = serde_json::from_str(&outcome.out).unwrap();
    assert!(outcome.status == 1 && outcome.err.contains("--max-age"));
    for (gauge, status) in [("town", "blind"), ("forks", "blind"), ("cedar", "ok")] {
        assert_status(&found["gauges"][gauge], status);
    }
    assert_status(&found, "blind");
    assert_warns(&found, "`alder`");
    scratch.ok(&format!("{run} {flags}"));

    let failing = flows.changed("forks", 0..usize::MAX, |_| f64::NAN);
    failing.rows(0..600).save(&scratch, "feed.csv");
    scratch.refuses(&run, 1, &["forks failed"]);
    let state = scratch.read("state.json");
    scratch.refuses(&format!("{run} --state state.json --refit"), 1, &["forks"]);
    assert_eq!(scratch.read("state.json"), state);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_reachcast"));
    command.current_dir(scratch.path(".")).args(run.split(' '));
    let status = command.stdout(writer).stderr(Stdio::null()).status();
    assert_eq!(status.unwrap().code(), Some(1));
}

#[test]
fn a_lateral_inflow_does_not_prove_a_model_of_swapped_gauges() {
    let scratch = Scratch::default();
    let flows = Feed::read(&scratch, "fixtures/river-flows.csv").rows(0..900);
    scratch.write("links.csv", "from,to\ntown,forks\n");
    let feed = flows
        .only(&["town", "forks"])
        .with("local_forks", &[0.5; 900]);
    feed.save(&scratch, "feed.csv");
    let found = scratch.json("network forecast links.csv feed.csv --horizon 4h");
    assert_warns(&found["gauges"]["forks"], "one reservoir stands in");
}

#[test]
fn no_result_replaces_a_gauge_in_the_folder_of_the_data() {
    let scratch = Scratch::default();
    let flows = Feed::read(&scratch, "fixtures/river-flows.csv").rows(0..100);
    std::fs::create_dir(scratch.path("gauges")).unwrap();
    for gauge in ["mill", "town"] {
        flows
            .only(&[gauge])
            .save(&scratch, &format!("gauges/{gauge}.csv"));
    }
    scratch.write("links.csv", "from,to\nmill,town\n");
    let run = "network forecast links.csv gauges --horizon 2h -o gauges";
    scratch.refuses(&format!("{run}/town.csv"), 2, &["would be lost"]);
    for _ in 0..2 {
        scratch.ok(&format!("{run}/forecast.csv"));
    }
}
