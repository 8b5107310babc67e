//! The hourly run, left alone with a feed that goes wrong.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

use crate::feed::{Feed, assert_near, assert_status, assert_warns, bands, number, warns};
use crate::scratch::{Scratch, repository};

/// The rows of the example that the state has read. The flood at its end is still to come.
const READ: usize = 2700;
const RUN: &str = "forecast new.csv --state state.json";

/// A reach in service, whose state is that of a first run.
struct Service {
    scratch: Scratch,
    record: Feed,
}

impl Service {
    fn new() -> Self {
        static STATE: LazyLock<String> = LazyLock::new(|| {
            let scratch = Scratch::default();
            let record = Feed::read(&scratch, "fixtures/example.csv");
            record.rows(0..READ).save(&scratch, "new.csv");
            scratch.ok(&format!("{RUN} --horizon 24h"));
            scratch.read("state.json")
        });
        let scratch = Scratch::default();
        scratch.write("state.json", &*STATE);
        let record = Feed::read(&scratch, "fixtures/example.csv");
        Self { scratch, record }
    }

    /// With the state that release 0.1.0 saved, and the row that it expects next.
    fn of_format_1() -> (Self, usize) {
        let (scratch, folder) = (Scratch::default(), repository().join("fixtures/format-1"));
        fs::copy(
            folder.join("update-auto.state.json"),
            scratch.path("state.json"),
        )
        .unwrap();
        fs::copy(folder.join("new-rows.csv"), scratch.path("next.csv")).unwrap();
        let record = Feed::read(&scratch, "fixtures/example.csv");
        let rows = Feed::read(&scratch, "next.csv");
        let next = (0..).find(|&row| record.time(row) == rows.time(0)).unwrap();
        (Self { scratch, record }, next)
    }

    fn both() -> [(Self, usize); 2] {
        [(Self::new(), READ), Self::of_format_1()]
    }

    #[track_caller]
    fn run(&self, feed: &Feed, flags: &str) -> Value {
        feed.save(&self.scratch, "new.csv");
        self.scratch.json(&format!("{RUN} {flags}"))
    }

    /// A run that leaves the state as it was.
    #[track_caller]
    fn trial(&self, feed: &Feed, flags: &str) -> Value {
        let state = self.scratch.read("state.json");
        let found = self.run(feed, flags);
        self.scratch.write("state.json", state);
        found
    }
}

#[test]
fn a_row_with_a_wrong_date_is_left_out_and_a_state_that_ran_ahead_recovers() {
    for (service, next) in Service::both() {
        let (record, rows) = (&service.record, next..next + 4);
        let sound = service.trial(&record.rows(next..next + 3), "");
        assert_status(&sound, "ok");
        for wrong in ["2025-06-20T00:00:00Z", "2099-01-01T00:00:00Z"] {
            let found = service.trial(&record.rows(rows.clone()).dated(3, wrong), "");
            assert_eq!(
                [&found["issued"], &found["leads"]],
                [&sound["issued"], &sound["leads"]]
            );
            assert_warns(&found, wrong);
        }
        service
            .scratch
            .refuses(&format!("{RUN} --max-age 3h"), 1, &["--max-age"]);

        // Told that the time is right, the state goes there, as that of 0.1.0 did by itself.
        let wrong = "2025-06-20T00:00:00Z";
        service.run(
            &record.rows(rows.clone()).dated(3, wrong),
            &format!("--issued {wrong}"),
        );
        let back = service.run(&record.rows(next..next + 3), "");
        assert_eq!(back["issued"], sound["issued"]);
        assert_status(&back, "degraded");
        assert_warns(&back, "run ahead");
        let later = service.run(&record.rows(next + 3..next + 90), "");
        assert_eq!(later["issued"], record.time(next + 89));
        assert_status(&later, "ok");
    }
}

#[test]
fn silent_gauges_make_a_forecast_blind_which_fails_only_under_a_maximum_age() {
    for (service, next) in Service::both() {
        let (scratch, last) = (&service.scratch, service.record.time(next));
        let feed = service.record.rows(next..next + 1);
        let late = format!(
            "--issued {} --threshold 150",
            service.record.time(next + 150)
        );
        let blind = service.trial(&feed, &late);
        assert_status(&blind, "blind");
        assert!(blind["unknown_since"] == last && blind["crest"]["passed"] == false);
        assert!(number(&blind, "/leads/0/upper") > 300.0);
        assert!(number(&blind, "/thresholds/0/probability") > 0.05);

        // Four hours are bridged, unless the user allows only three.
        let soon = format!("--issued {}", service.record.time(next + 4));
        assert_status(
            &service.trial(&feed, &format!("{soon} --max-age 4h")),
            "degraded",
        );
        let flags = "--max-age 3h --threshold 900 -o out.csv --report page.html";
        let failed = scratch.run(&format!("{RUN} {soon} {flags}"));
        let first = format!("Status: blind. Nothing is known of the river since {last}.\n");
        assert!(
            failed.status == 1 && failed.out.starts_with(&first),
            "{}",
            failed.out
        );
        assert!(!failed.out.contains("No rise") && !failed.out.contains("below 1 %"));
        assert!(scratch.read("out.csv").starts_with("time,lead_hours,flow,"));
        assert!(
            scratch
                .read("page.html")
                .contains("class=\"answer\"><b>Forecast status: blind.")
        );
    }
}

#[test]
fn a_stuck_gauge_on_the_rise_is_bridged() {
    let service = Service::new();
    let (record, end) = (&service.record, 2880);
    let truth = record.values("outflow");
    let stuck = record.changed("outflow", end - 16..end, |_| truth[end - 17]);
    let found = service.run(&stuck.rows(READ..end), "");
    assert_status(&found, "degraded");
    assert_warns(&found, "stuck");
    assert!(
        found["inputs"]["outflow"]["degrading"] == true && found["next_crest"]["passed"] == false
    );
    assert!((number(&found, "/flow_now") / truth[end - 1] - 1.0).abs() < 0.2);
}

#[test]
fn a_false_jump_is_named_and_can_be_withdrawn_for_good() {
    for (service, next) in Service::both() {
        let (record, row) = (&service.record, next + 5);
        let spoilt = record.changed("outflow", row..row + 1, |flow| 1.5 * flow);
        let lacking = record.changed("outflow", row..row + 1, |_| f64::NAN);
        let expected = service.trial(&lacking.rows(next..row + 3), "");
        let jumped = service.run(&spoilt.rows(next..row + 1), "");
        assert_status(&jumped, "degraded");
        assert_warns(&jumped, record.time(row));

        // The reading is in the state alone; and then it comes again, with no flag.
        let ignore = format!("--ignore outflow={0}..{0}", record.time(row));
        let withdrawn = service.run(&record.rows(row + 1..row + 3), &ignore);
        let again = service.run(&spoilt.rows(next..row + 3), "");
        assert!(withdrawn["leads"] == expected["leads"] && again["leads"] == expected["leads"]);
    }
}

#[test]
fn a_withdrawal_reaches_settled_readings_and_outlasts_a_refit() {
    let service = Service::new();
    let (record, period) = (&service.record, READ + 10..READ + 20);
    let spoilt = record.changed("inflow", period.clone(), |flow| 1.3 * flow);
    service.run(&spoilt.rows(READ..READ + 100), "");
    let ignore = format!(
        "--ignore inflow={}..{}",
        record.time(period.start),
        record.time(period.end - 1)
    );
    let feed = record.rows(READ + 100..READ + 101);
    assert_warns(&service.run(&feed, &ignore), "afresh");
    assert!(!warns(&service.run(&feed, &ignore), "afresh"));

    let lacking = record.changed("inflow", period, |_| f64::NAN);
    let [refitted, expected] =
        [spoilt, lacking].map(|it| service.trial(&it.rows(1300..READ + 101), "--refit"));
    assert_eq!(refitted["leads"], expected["leads"]);
}

#[test]
fn doubted_inflows_that_may_be_true_raise_the_chance_of_a_flood() {
    let service = Service::new();
    let mut feed = service.record.clone();
    let first = (0..)
        .find(|&row| feed.time(row) == "2025-04-30T04:00:00Z")
        .unwrap();
    for (row, flow) in (first..).zip([4900.0, 6100.0, 5400.0, 3900.0]) {
        feed = feed.changed("inflow", row..row + 1, |_| flow);
    }
    let found = service.run(&feed.rows(READ..first + 4), "--threshold 300");
    assert!(number(&found, "/thresholds/0/probability") > 0.5, "{found}");
}

#[test]
fn an_outage_degrades_and_an_old_revision_is_named() {
    for (service, next) in Service::both() {
        let record = &service.record;
        for rows in [1, 30] {
            let found = service.trial(&record.rows(next + 120..next + 120 + rows), "");
            assert_status(&found, "degraded");
            assert_warns(&found, "no gauge has a reading between");
        }
        service.run(&record.rows(next..next + 100), "");
        assert!(!warns(
            &service.run(&record.rows(next..next + 101), ""),
            "revised"
        ));
        let revised = record.changed("outflow", next + 5..next + 7, |flow| 1.1 * flow);
        let found = service.run(&revised.rows(next..next + 101), "");
        assert_warns(
            &found,
            &format!("revised or late at 2 times from {}", record.time(next + 5)),
        );
    }
}

#[test]
fn the_state_s_step_serves_a_sparse_feed_and_a_short_refit_is_refused() {
    for (service, next) in Service::both() {
        let (scratch, record) = (&service.scratch, &service.record);
        let holed = ["inflow", "outflow"]
            .into_iter()
            .fold(record.clone(), |feed, column| {
                feed.changed(column, next + 1..next + 2, |_| f64::NAN)
            });
        let expected = service.trial(&holed.rows(next..next + 3), "");
        let sparse = service.run(&record.picked([next, next + 2]), "");
        assert_eq!(sparse["leads"], expected["leads"]);
        let state = scratch.read("state.json");
        for feed in [
            record.picked([next, next + 2]),
            record.rows(next - 100..next + 3),
        ] {
            feed.save(scratch, "new.csv");
            scratch.refuses(&format!("{RUN} --refit"), 1, &["too short"]);
        }
        assert_eq!(scratch.read("state.json"), state);
    }
}

#[test]
fn two_rows_at_the_change_of_the_clock_are_an_hour_apart() {
    let scratch = Scratch::default();
    let rows = (0..24).map(|hour| format!("2025-03-29 {hour:02}:00,{},{}\n", 50 + hour, 49 + hour));
    scratch.write(
        "new.csv",
        format!("time,inflow,outflow\n{}", rows.collect::<String>()),
    );
    let run = format!("{RUN} --zone Europe/Berlin");
    scratch.ok(&format!("{run} --horizon 2h"));
    scratch.write(
        "new.csv",
        "time,inflow,outflow\n2025-03-30 01:00,75,74\n2025-03-30 03:00,76,75\n",
    );
    let found = scratch.json(&run);
    assert!(
        found["issued"].as_str().unwrap().contains("03:00")
            && found["leads"][0]["lead_hours"] == 1.0
    );
}

#[test]
fn a_second_run_waits_for_the_first_and_no_reading_is_lost() {
    let service = Service::new();
    let (scratch, record) = (&service.scratch, &service.record);
    let expected = service.trial(&record.rows(READ..READ + 5), "");
    let held = File::create(scratch.path(".state.json.lock")).unwrap();
    held.lock().unwrap();
    let runs: Vec<_> = (0..4)
        .map(|at| {
            let name = format!("{at}.csv");
            record.rows(READ + at..READ + at + 1).save(scratch, &name);
            let mut command = Command::new(env!("CARGO_BIN_EXE_reachcast"));
            command.current_dir(scratch.path(".")).args([
                "forecast",
                &name,
                "--state",
                "state.json",
            ]);
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap()
        })
        .collect();
    drop(held);
    for mut run in runs {
        assert!(run.wait().unwrap().success());
    }
    let found = service.run(&record.rows(READ + 4..READ + 5), "");
    assert_eq!(found["leads"], expected["leads"]);
}

#[test]
fn the_state_is_written_last_and_a_damaged_one_can_be_refitted() {
    let service = Service::new();
    let (scratch, state) = (&service.scratch, service.scratch.read("state.json"));
    service.record.rows(READ..READ + 2).save(scratch, "new.csv");
    for flag in ["-o nowhere/out.csv", "--report nowhere/page.html"] {
        scratch.refuses(&format!("{RUN} {flag}"), 1, &["nowhere"]);
        assert_eq!(scratch.read("state.json"), state);
    }
    scratch.write(".reachcast-a1B2c3", &state[..100]);
    scratch.write(".reachcast-notes.txt", "kept");
    scratch.ok(RUN);
    assert!(
        !scratch.path(".reachcast-a1B2c3").exists()
            && scratch.path(".reachcast-notes.txt").exists()
    );

    service.record.rows(0..400).save(scratch, "new.csv");
    for length in [0, 10, state.len() / 2] {
        scratch.write("state.json", &state[..length]);
        scratch.refuses(RUN, 1, &["damaged", "--refit"]);
        assert_warns(
            &scratch.json(&format!("{RUN} --refit --horizon 2h")),
            "damaged",
        );
        scratch.ok(RUN);
    }
    scratch.write("state.json", "my notes");
    scratch.refuses(&format!("{RUN} --refit"), 1, &["state.json"]);
    assert_eq!(scratch.read("state.json"), "my notes");
}

#[cfg(unix)]
#[test]
fn links_are_followed_and_what_the_shell_opened_is_added_to() {
    let scratch = Scratch::default();
    std::os::unix::fs::symlink("real.json", scratch.path("link.json")).unwrap();
    scratch.write("all.csv", "kept\n");
    let out = File::options()
        .append(true)
        .open(scratch.path("all.csv"))
        .unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_reachcast"));
    let line = "forecast fixtures/yan.csv --horizon 2h --state link.json -o /dev/stdout";
    command.current_dir(scratch.path(".")).args(line.split(' '));
    assert!(
        command
            .stdout(out)
            .stderr(Stdio::null())
            .status()
            .unwrap()
            .success()
    );
    assert!(
        scratch
            .read("all.csv")
            .starts_with("kept\ntime_h,lead_hours,flow")
    );
    assert!(scratch.path("link.json").is_symlink() && scratch.path("real.json").is_file());
    scratch.refuses(
        "hindcast fixtures/yan.csv --horizon 2h -o h.xml",
        2,
        &[".csv"],
    );
}

#[test]
fn a_changed_model_keeps_the_horizon_and_update_of_its_forecaster() {
    let scratch = Scratch::default();
    Feed::read(&scratch, "fixtures/example.csv")
        .rows(0..600)
        .save(&scratch, "new.csv");
    scratch.ok("calibrate new.csv --set n=2 --horizon 5h --update last-error -o model.json");
    let mut file: Value = serde_json::from_str(&scratch.read("model.json")).unwrap();
    file["parameters"]["n"] = 3.0.into();
    scratch.write("edited.json", file.to_string());
    let [set, edited] = ["model.json --set n=3", "edited.json"]
        .map(|it| scratch.json(&format!("forecast new.csv --model {it}")));
    assert!(set["update"] == "last-error" && set["leads"].as_array().unwrap().len() == 5);
    assert_eq!(set["leads"], edited["leads"]);
    assert_warns(&set, "fitted on these data");
    assert_warns(&edited, "fitted on these data");

    scratch.ok(&format!("{RUN} --model model.json"));
    assert_warns(&scratch.json(&format!("{RUN} --set n=3")), "--refit");
    assert_near(
        &bands(&scratch.json(&format!("{RUN} --set n=3 --refit")), "flow"),
        &bands(&set, "flow"),
        1e-9,
    );
    file["parameters"]["offset"] = "0".into();
    scratch.write("edited.json", file.to_string());
    scratch.refuses("forecast new.csv --model edited.json", 1, &["`offset`"]);
}

#[test]
fn a_schedule_is_read_at_any_spacing_and_only_flows_are_scenarios() {
    let service = Service::new();
    let (scratch, record) = (&service.scratch, &service.record);
    let feed = record.rows(READ..READ + 1);
    // A straight line, so that every spacing gives the same.
    let schedule = |leads: &[usize]| {
        let flows: Vec<f64> = leads.iter().map(|&lead| 60.0 + 5.0 * lead as f64).collect();
        let times = record
            .picked(leads.iter().map(|lead| READ + lead))
            .only(&[]);
        let ones = vec![1.0; leads.len()];
        times
            .with("lead", &ones)
            .with("release", &flows)
            .with("rain", &ones)
            .save(scratch, "plan.csv");
        service.run(&feed, "--inflow-forecast plan.csv")
    };
    let (uneven, even) = (
        schedule(&[0, 1, 5, 7, 18, 24]),
        schedule(&Vec::from_iter(0..25)),
    );
    assert_near(&bands(&uneven, "flow"), &bands(&even, "flow"), 1e-9);
    assert!(
        uneven["scenarios"] == 1 && uneven["inputs"]["inflow"]["forecast_columns"][0] == "release"
    );
    scratch.write(
        "plan.csv",
        scratch.read("plan.csv").replace(",85,", ",#DIV/0!,"),
    );
    scratch.refuses(
        &format!("{RUN} --inflow-forecast plan.csv"),
        1,
        &["#DIV/0!"],
    );
}

#[test]
fn the_next_crest_is_a_least_until_it_has_been_seen_upstream() {
    let service = Service::new();
    let (scratch, inflow) = (&service.scratch, service.record.values("inflow"));
    let top = (READ..2880)
        .max_by(|&a, &b| inflow[a].total_cmp(&inflow[b]))
        .unwrap();
    let rising = service.run(&service.record.rows(READ..top - 3), "");
    assert_eq!(rising["next_crest"]["seen_upstream"], false);
    let text = scratch.ok(RUN).out;
    assert!(
        text.starts_with("Status: ok.\n") && text.contains("at least"),
        "{text}"
    );

    let feed = service.record.rows(top - 3..2880);
    let ends = [12, 24].map(|hours| {
        let found = service.run(&feed, &format!("--horizon {hours}h"));
        number(&found, "/next_crest/upper")
    });
    assert!((ends[1] / ends[0] - 1.0).abs() < 0.15, "{ends:?}");
}

#[test]
fn the_fit_names_what_it_leaves_out_and_a_gain_that_suggests_another_unit() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/example.csv").rows(0..900);
    record
        .changed("outflow", 300..324, |_| 0.0)
        .save(&scratch, "zeros.csv");
    assert_warns(
        &scratch.json("forecast zeros.csv --horizon 2h"),
        record.time(300),
    );
    record
        .mapped("inflow", "inflow", |flow| flow * 35.3147)
        .save(&scratch, "cfs.csv");
    assert_warns(
        &scratch.json("forecast cfs.csv --horizon 2h"),
        "each gauge's unit",
    );
}
