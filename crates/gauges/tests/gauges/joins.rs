//! Files joined on time, and resampling.

use proptest::prelude::*;

use super::*;

/// Flows every so many minutes from 2021-04-03T00:00.
fn every(minutes: usize, zone: &str, flows: &[f64]) -> String {
    let row = |(at, flow): (usize, &f64)| {
        let minute = at * minutes;
        format!(
            "2021-04-{:02}T{:02}:{:02}{zone},{flow}\n",
            3 + minute / 1440,
            minute / 60 % 24,
            minute % 60
        )
    };
    format!(
        "time,q\n{}",
        flows.iter().enumerate().map(row).collect::<String>()
    )
}

#[test]
fn zones_units_and_periods_may_differ() {
    let upper = "time,Q (cfs)\n2023-07-01T00:00-05:00,1\n2023-07-01T01:00-05:00,2\n";
    let lower = "time,q\n2023-07-01T06:00Z,3\n2023-07-01T07:00Z,4\n";
    let table = joined(&[upper, lower], "").unwrap();
    assert_eq!(
        csv(&table),
        "time,Q (cfs),q\n2023-07-01T05:00Z,1,\n2023-07-01T06:00Z,2,3\n2023-07-01T07:00Z,,4\n"
    );
    let bare = lower.replace('Z', "");
    assert_refused(joined(&[upper, &bare], ""), Cause::Zone, &["--zone"]);
    assert_values(
        &joined(&[upper, &bare], "zone=UTC").unwrap(),
        1,
        &[GAP, 3.0, 4.0],
    );
    assert_refused(
        joined(&[upper, "time_h,q\n0,1\n1,1\n"], ""),
        Cause::Time,
        &["elapsed"],
    );
    let between = lower.replace(":00Z", ":30Z");
    assert_refused(
        joined(&[upper, &between], ""),
        Cause::OffGrid,
        &["01:00-05:00", "07:30Z", "--step 1h"],
    );
    assert_values(
        &joined(&[&between, upper], "step=1h").unwrap(),
        0,
        &[GAP, GAP, 3.5],
    );
}

#[test]
fn the_longest_step_wins_and_says_so() {
    let (fine, coarse) = (
        every(30, "", &[0.0, 8.0, 0.0, 0.0, 4.0]),
        every(60, "", &[1.0, 2.0, 3.0]),
    );
    let picked = joined(&[&fine, &coarse], "").unwrap();
    assert_values(&picked, 0, &[0.0, 0.0, 4.0]);
    assert_warns(&picked, &["30 min", "--step 1h"]);
    let averaged = joined(&[&fine, &coarse], "step=1h").unwrap();
    assert_values(&averaged, 0, &[4.0, 2.0, 2.0]);
    assert_values(&averaged, 1, &[1.0, 2.0, 3.0]);
    assert_values(
        &joined(&[&fine, &coarse], "step=30min").unwrap(),
        1,
        &[1.0, 1.5, 2.0, 2.5, 3.0],
    );
}

#[test]
fn daily_values_are_matched_by_date() {
    let dates = "date,q\n2021-04-03,1\n2021-04-04,2\n";
    for times in [
        ["03T00:00+01:00", "04T00:00+01:00"],
        ["03T12:00", "04T12:00"],
    ] {
        let other = format!("time,q\n2021-04-{},3\n2021-04-{},4\n", times[0], times[1]);
        assert_eq!(
            csv(&joined(&[dates, &other], "").unwrap()),
            "time,q,q\n2021-04-03,1,3\n2021-04-04,2,4\n"
        );
    }
    let hourly = every(360, "-05:00", &[1.0, 2.0, 3.0, 6.0, 5.0, 5.0, 5.0, 5.0]);
    // The first day runs from the reading 1 to the reading 5, each of which counts half.
    assert_values(&joined(&[dates, &hourly], "").unwrap(), 1, &[3.5, 5.0]);
    assert_eq!(
        csv(&discharge(&hourly, "step=1d")),
        "time,q\n2021-04-03,3.5\n2021-04-04,5\n"
    );
    // The mean of a day belongs at its noon.
    let refined = joined(&[dates, &hourly], "step=6h zone=-05:00").unwrap();
    assert_values(&refined, 0, &[GAP, GAP, 1.0, 1.25, 1.5, 1.75, 2.0, GAP]);
}

#[test]
fn resampling_never_bridges_a_gap() {
    let flows = [2.0, 2.0, 2.0, GAP, GAP, GAP, 4.0, 4.0, 4.0];
    let blank = every(60, "", &flows);
    let absent: String = blank
        .split_inclusive('\n')
        .filter(|line| !line.contains("NaN"))
        .collect();
    for text in [blank, absent] {
        assert_values(&discharge(&text, "step=2h"), 0, &[2.0, 2.0, GAP, 4.0, 4.0]);
        assert_warns(
            &discharge(&text, "step=2h"),
            &["2 of", "part of their step"],
        );
        let fine = discharge(&text, "step=30min");
        assert_eq!(
            fine.columns()[0]
                .values()
                .iter()
                .filter(|flow| flow.is_nan())
                .count(),
            7
        );
    }
}

#[test]
fn rain_is_added_up() {
    let text = "time_h,rain (in)\n1,1\n2,2\n3,0\n4,4\n5,\n6,1\n";
    let rain = open(text, "")
        .unwrap()
        .get("rain")
        .unwrap()
        .depth_mm()
        .unwrap();
    let at = |step| join(std::slice::from_ref(&rain), &settings(step)).unwrap();
    let coarse = at("step=2h");
    assert_eq!(coarse.axis().label(0), "2");
    let depths = coarse.columns()[0].values();
    assert!(
        (depths[0] - 76.2).abs() < 1e-12 && (depths[1] - 101.6).abs() < 1e-12 && depths[2].is_nan(),
        "{depths:?}"
    );
    assert_eq!(
        at("step=30min").columns()[0].values()[..3],
        [12.7, 12.7, 25.4]
    );
}

#[test]
fn an_unattended_run_survives_a_dead_gauge() {
    let alive = every(60, "Z", &[1.0, 2.0]);
    for dead in ["", "time,q\n", "# No sites found matching all criteria\n"] {
        assert!(joined(&[&alive, dead], "").is_err());
        let table = joined(&[&alive, dead], "tolerant").unwrap();
        assert_values(&table, 1, &[GAP, GAP]);
        assert_warns(&table, &["gauge.csv"]);
    }
    assert_warns(
        &discharge(&format!("{alive}2021-04-03T01:00Z,2\n"), "tolerant"),
        &["line 4", "once"],
    );
    assert_refused(
        open(format!("{alive}2021-04-03T01:00Z,3\n"), "tolerant"),
        Cause::RepeatedTime,
        &["line 3", "line 4"],
    );
}

proptest! {
    #![proptest_config(super::round_trip::seeded(64))]

    #[test]
    fn a_longer_step_keeps_the_volume(flows in prop::collection::vec(0.0..5e3, 61), factor in 2..=6_usize) {
        let volume = |flows: &[f64], step: usize| flows.windows(2).map(|pair| (pair[0] + pair[1]) * step as f64).sum::<f64>();
        let coarse = discharge(&every(10, "Z", &flows), &format!("step={}min", 10 * factor));
        let (before, after) = (volume(&flows, 1), volume(coarse.columns()[0].values(), factor));
        // Rounding alone, over sixty terms.
        prop_assert!((before - after).abs() <= 1e-13 * before, "{before} and {after}");
    }
}
