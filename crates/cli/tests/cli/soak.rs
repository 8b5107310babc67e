//! Scheduled runs through floods, on a feed with faults of every kind.

use crate::combinations::draws;
use crate::feed::{Feed, number};
use crate::scratch::Scratch;

const FITTED: usize = 1500;
const HORIZON: usize = 12;
/// The hours before each peak that are run through, those between two runs, and the rows of a feed.
const RISE: usize = 30;
const EVERY: usize = 5;
const WINDOW: usize = 6;

/// The record with one kind of fault from row `first` on, at one gauge or at both.
fn spoilt(record: &Feed, columns: [&str; 2], kind: usize, first: usize, draw: f64) -> Feed {
    let (rows, column) = (first..first + RISE, columns[usize::from(draw < 0.5)]);
    let held = record.values(column)[first - 1];
    let is_level = columns[1] == "level";
    match kind {
        0 => record.changed(column, rows, |_| f64::NAN),
        1 => (columns.iter()).fold(record.clone(), |it, column| {
            it.changed(column, rows.clone(), |_| f64::NAN)
        }),
        2 => record.changed(column, rows, |_| held),
        3 => record.changed(column, rows, |_| 0.0),
        4 if is_level => record.changed(column, rows, |level| level - 1.5),
        4 => record.changed(column, rows, |flow| flow / 35.3147),
        5 => record.changed(column, first..first + 2, |value| 40.0 * value),
        6 => record.changed(column, first..first + 1, |value| 0.5 * value),
        _ => record.dated(first, "2025-08-01T00:00:00Z"),
    }
}

/// Every threshold that the river passes, and that only a fault made unlikely, needs a status.
fn soak(scratch: &Scratch, record: &Feed, columns: [&str; 2], seed: u64) {
    let truth = record.values(columns[1]);
    let highest =
        |rows: std::ops::Range<usize>| truth[rows].iter().copied().fold(f64::MIN, f64::max);
    let mut peaks: Vec<usize> = (FITTED + 100..truth.len() - 60).collect();
    peaks.retain(|&row| truth[row] == highest(row - 60..row + 60));
    peaks.sort_by(|&a, &b| truth[b].total_cmp(&truth[a]));
    let run = |feed: Feed, state: &str, flags: &str| {
        feed.save(scratch, "new.csv");
        scratch.json(&format!("forecast new.csv --state {state} {flags}"))
    };
    run(
        record.rows(0..FITTED),
        "fitted.json",
        &format!("--horizon {HORIZON}h"),
    );
    let (mut draw, mut doubted, mut missed) = (draws(seed), 0, Vec::new());
    for kind in 0..8 {
        let start = peaks[kind % 4] - RISE;
        scratch.write("sound.json", scratch.read("fitted.json"));
        run(record.rows(FITTED..start), "sound.json", "");
        let sound = scratch.read("sound.json");
        scratch.write("state.json", &sound);
        let first = start + (draw() * 15.0) as usize;
        let feed = spoilt(record, columns, kind, first, draw());
        run(feed.rows(start - 1..first), "state.json", "");
        for (row, &now) in (first..start + RISE).zip(&truth[first..]).step_by(EVERY) {
            let passed = now + 0.5 * (highest(row..row + HORIZON + 1) - now);
            if passed.is_nan() {
                continue;
            }
            let flags = format!("--issued {} --threshold {passed}", record.time(row));
            let found = run(feed.rows(row - WINDOW..row + 1), "state.json", &flags);
            let chance = |json| number(json, "/thresholds/0/probability");
            doubted += usize::from(found["status"] != "ok");
            if found["status"] == "ok" && chance(&found) < 0.05 && passed > now {
                scratch.write("sound.json", &sound);
                let unspoilt = run(record.rows(start..row + 1), "sound.json", &flags);
                missed.extend((chance(&unspoilt) > 0.25).then_some((kind, row - first, row)));
            }
        }
    }
    assert!(
        missed.is_empty(),
        "false all-clears (kind, its age, row): {missed:?}"
    );
    assert!(doubted > 8, "only {doubted} runs were not ok");
}

#[test]
fn no_fault_of_a_flow_gauge_gives_a_false_all_clear() {
    let scratch = Scratch::default();
    let record = Feed::read(&scratch, "fixtures/example.csv");
    soak(&scratch, &record, ["inflow", "outflow"], 13);
}

#[test]
fn no_fault_of_a_level_gauge_gives_a_false_all_clear() {
    let scratch = Scratch::default();
    let level = |flow: f64| (200.0 * flow.powf(0.6)).round() / 1000.0;
    let record = Feed::read(&scratch, "fixtures/example.csv");
    let record = record
        .mapped("inflow", "level_up", level)
        .mapped("outflow", "level", level);
    soak(&scratch, &record, ["level_up", "level"], 15);
}
