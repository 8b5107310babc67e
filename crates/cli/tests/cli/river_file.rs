//! The river file, and `init`.

use serde_json::Value;

use crate::feed::Feed;
use crate::scratch::Scratch;

const FILES: &str = "fixtures/river-links.csv fixtures/river-flows.csv";
const FIXED: &str = "--model dlcm --set n=3 --set k_hours=2 --set lag_hours=1";

/// The gauges of a result, less their titles.
fn numbers(mut found: Value) -> Value {
    for gauge in found["gauges"].as_object_mut().unwrap().values_mut() {
        gauge.as_object_mut().unwrap().remove("title");
    }
    found["gauges"].take()
}

#[test]
fn it_gives_the_numbers_of_the_equivalent_flags() {
    let scratch = Scratch::default();
    let levels = "forks=action=250 forks=minor=350 mill=action=3m mill=minor=4m mill=major=5m town=action=200 town=minor=300 town=major=450";
    let levels = levels.replace(' ', " --threshold ");
    let flags = format!("--horizon 24h --rating mill=fixtures/rating.csv --threshold {levels}");
    for (command, flags) in [
        ("forecast", &flags[..]),
        ("hindcast", &flags),
        ("calibrate", ""),
    ] {
        let update = if flags.is_empty() {
            ""
        } else {
            "--update last-error"
        };
        let found = scratch.json(&format!("{command} fixtures/river.toml {FIXED} {update}"));
        let expected = scratch.json(&format!(
            "network {command} {FILES} {flags} {FIXED} {update}"
        ));
        assert!(numbers(found) == numbers(expected), "{command}");
    }
    let routed = [
        "route fixtures/river.toml",
        "network route fixtures/river.toml",
        &format!("network route {FILES}"),
    ];
    let routed = routed.map(|command| scratch.ok(&format!("{command} {FIXED}")).out);
    assert!(routed[0] == routed[2] && routed[1] == routed[2]);
}

#[test]
fn the_commands_of_one_reach_take_it_too() {
    let scratch = Scratch::default();
    let reach = "fixtures/river-flows.csv --inflow mill --outflow town";
    for (command, key) in [
        ("compare --models dlcm --set n=3", "/models/0/calibration"),
        (
            "invert --infer mill --model dlcm --set n=3 --set k_hours=2",
            "/inferred_inflow",
        ),
        ("inspect", "/pair"),
    ] {
        let [found, expected] =
            ["fixtures/river.toml", reach].map(|data| scratch.json(&format!("{command} {data}")));
        assert_eq!(
            found.pointer(key).expect(key),
            expected.pointer(key).unwrap(),
            "{command}"
        );
    }
    let found = scratch.json("compare fixtures/river.toml --outflow mill --models dlcm --set n=3");
    let inflows = found["models"][0]["travel_times_hours"]
        .as_object()
        .unwrap();
    assert!(
        inflows.len() == 2 && inflows.contains_key("cedar") && inflows.contains_key("forks"),
        "{inflows:?}"
    );
    scratch.refuses(
        "compare fixtures/river.toml --outflow mil",
        2,
        &["nearest is `mill`"],
    );
    let pair = "--observed town --simulated mill";
    let [found, expected] = ["river.toml", "river-flows.csv"]
        .map(|it| scratch.json(&format!("score fixtures/{it} {pair}")));
    assert_eq!(found["nse"], expected["nse"]);

    scratch.write("brook.toml", "[gauges.weir]\ndata = 'fixtures/catchment.csv:flow'\nrain = 'fixtures/catchment.csv:rain_mm'\n");
    let storms = ["brook.toml", "fixtures/catchment.csv"].map(|data| {
        scratch.ok(&format!(
            "storms {data} --area 50 --largest 3 -o {}.json",
            &data[..5]
        ))
    });
    assert_eq!(
        scratch.read("brook.json"),
        scratch.read("fixtu.json"),
        "{}",
        storms[0].err
    );
}

#[test]
fn each_gauge_is_read_in_its_own_way_and_flags_override_the_file() {
    let scratch = Scratch::default();
    let feed = Feed::read(&scratch, "fixtures/river-flows.csv");
    let mill = feed.values("mill");
    let local = |row: usize| {
        format!(
            "{};{:.0}\n",
            feed.time(row).replace('Z', ""),
            1000.0 * mill[row]
        )
    };
    scratch.write(
        "mill.csv",
        format!("time;value\n{}", (0..400).map(local).collect::<String>()),
    );
    let text =
        "horizon = '3h'\nupdate = 'last-error'\nset = ['n=3']\nmodel = 'dlcm'\nquantiles = 0.25
        [gauges.mill]\ndata = 'mill.csv'\nunit = 'l/s'\nzone = 'UTC'\nto = 'town'
        [gauges.town]\ndata = 'fixtures/river-flows.csv:town'\nwarnings = [100, '5000 cfs']\n";
    scratch.write(
        "reach.toml",
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
    );
    let issued = format!("--issued {} --future-inflow unknown", feed.time(399));
    let found = scratch.json(&format!("forecast reach.toml {issued}"));
    let town = &found["gauges"]["town"];
    assert_eq!(town["inputs"]["mill"]["unit"], "l/s");
    assert_eq!(
        (town["leads"].as_array().unwrap().len(), &town["status"]),
        (3, &"ok".into())
    );
    assert!(town["leads"][0]["quantiles"]["0.25"].is_number() && town["thresholds"][1].is_object());
    let found = scratch.json(&format!(
        "forecast reach.toml {issued} --horizon 2h --threshold 7"
    ));
    let town = &found["gauges"]["town"];
    assert_eq!(
        (
            town["leads"].as_array().unwrap().len(),
            &town["thresholds"][0]["flow"]
        ),
        (2, &7.0.into())
    );
    scratch.refuses("forecast reach.toml -o mill.csv", 2, &["would be lost"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let scratch = Scratch::default();
    let text = scratch.read("fixtures/river.toml");
    let mistakes = [
        ("horizon =", "horizn =", "the nearest is `horizon`"),
        ("rating =", "ratings =", "the nearest is `rating`"),
        ("id = \"AL-060\"", "k_hour = 3", "the nearest is `k_hours`"),
        ("id = \"AL-060\"", "state = 'a.json'", "move it above"),
        ("\"24h\"", "\"a day\"", "`horizon`"),
        ("\"24h\"", "24h", "not TOML"),
        ("to = \"town\"", "to = \"twon\"", "the nearest is `town`"),
        ("to = \"forks\"", "to = \"FORKS\"", "the nearest is `forks`"),
        ("\"4 m\"", "\"4 furlongs\"", "`minor`"),
        ("action = 200", "action = \"3 m\"", "needs a `rating`"),
        ("river-flows.csv:birch", "absent.csv", "no such file"),
        ("river-flows.csv:birch", "river-flows.csv:beech", "`beech`"),
        (
            "id = \"AL-060\"",
            "unit = 'mm/h'",
            "no unit of flow or level",
        ),
    ];
    for (right, wrong, words) in mistakes {
        let line = 1 + text[..text.find(right).unwrap()].matches('\n').count();
        scratch.write("fixtures/wrong.toml", text.replacen(right, wrong, 1));
        scratch.refuses(
            "forecast fixtures/wrong.toml",
            1,
            &[&format!("wrong.toml, line {line}:"), words],
        );
    }
}

#[test]
fn a_service_outlives_a_lost_feed_and_follows_a_release_schedule() {
    let scratch = Scratch::default();
    let feed = Feed::read(&scratch, "fixtures/river-flows.csv");
    let text =
        "horizon = '6h'\nstate = 'state.json'\nupdate = 'last-error'\nmodel = 'dlcm'\nset = 'n=3'
        [gauges.town]\ndata = 'fixtures/river-flows.csv:town'
        [gauges.dam]\ndata = 'dam.csv:mill'\nto = 'town'\n";
    scratch.write("dam.csv", scratch.read("fixtures/river-flows.csv"));
    scratch.write(
        "plan.csv",
        format!(
            "time,flow\n{},500\n{},500\n",
            feed.time(1001),
            feed.time(1010)
        ),
    );
    scratch.write("river.toml", format!("{text}release = 'plan.csv'\n"));
    let run = |row| {
        scratch.json(&format!(
            "forecast river.toml --issued {} --future-inflow unknown",
            feed.time(row)
        ))
    };
    assert_eq!(run(1000)["gauges"]["dam"]["leads"][3]["flow"], 500.0);
    scratch.write("river.toml", text);
    std::fs::remove_file(scratch.path("dam.csv")).unwrap();
    let found = run(1002);
    assert_eq!(found["status"], "degraded");
    assert!(found["warnings"].to_string().contains("no such file"));
}

#[test]
fn a_basin_is_the_same_from_its_table_and_from_the_file_that_init_writes() {
    let scratch = Scratch::default();
    let links = "from,to,model,area_km2,n,k_hours,phi_mm_per_h,share\nhill,weir,catchment,50,3,2,2,\nweir,sea,dlcm,,2,3,,\nweir,marsh,dlcm,,1,9,,0.3\nmarsh,sea,none,,,,,\n";
    scratch.write("basin.csv", links);
    scratch.write("storm.csv", "time_h,rain_mm\n0,0\n1,20\n2,30\n3,5\n");
    scratch.ok("init basin.csv storm.csv -o basin.toml");
    let routed = ["route basin.toml", "network route basin.csv storm.csv"]
        .map(|it| scratch.ok(&format!("{it} --drain")).out);
    assert_eq!(routed[0], routed[1]);
    scratch.refuses("init basin.csv -o basin.toml", 2, &["exists"]);
}

#[test]
fn init_describes_a_river_a_reach_and_a_headwater() {
    let scratch = Scratch::default();
    std::fs::create_dir(scratch.path("service")).unwrap();
    scratch.ok(&format!("init {FILES} --name A\"b -o service/river.toml"));
    assert!(
        scratch
            .read("service/river.toml")
            .contains("\"../fixtures/river-flows.csv:town\"")
    );
    let routed = [
        "route service/river.toml",
        &format!("network route {FILES}"),
    ];
    let routed = routed.map(|command| scratch.ok(&format!("{command} {FIXED}")).out);
    assert!(routed[0] == routed[1]);

    let text = scratch.ok("init fixtures/rain.csv").out;
    for line in [
        "[gauges.inflow]",
        "to = \"rain\"",
        "rain = \"fixtures/rain.csv:rain_mm\"",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let both = scratch.ok("init fixtures/upstream.rdb fixtures/downstream.xml fixtures/rating.csv");
    assert!(
        both.err.contains("its `to`") && both.err.contains("is a rating"),
        "{}",
        both.err
    );
    scratch.ok("init fixtures/upstream.rdb -o one.toml");
    let found = scratch.json("forecast one.toml --horizon 2h --report one.html");
    assert_eq!(found["gauges"]["upstream"]["unit"], "ft3/s");
}
