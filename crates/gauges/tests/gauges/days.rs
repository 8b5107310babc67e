//! The period that a value stands for: in joins, on a given axis, and in a record from two files.

use reachcast_gauges::{Axis, Clock};

use super::*;

const HOUR: i64 = 3_600_000_000;

fn flow(content: impl AsRef<[u8]>, flags: &str) -> Series {
    open(content, flags)
        .unwrap()
        .discharge()
        .unwrap()
        .flow()
        .unwrap()
}

fn rain(text: &str) -> Series {
    open(text, "").unwrap().series()[0].depth_mm().unwrap()
}

#[test]
fn hourly_flows_are_averaged_over_each_agencys_own_day() {
    let pairs = [
        ("day-nrfa.csv", "day-hourly.csv"),
        ("day-bom.csv", "day-hourly.csv"),
        ("day-ehyd.csv", "day-hourly.csv"),
        ("day-grdc.txt", "day-hourly.csv"),
        ("day-pi.xml", "day-pi-hourly.xml"),
    ];
    for (daily, hourly) in pairs {
        let table = join(
            &[flow(fault(daily), ""), flow(fault(hourly), "")],
            &settings(""),
        )
        .unwrap();
        let [given, averaged] = [0, 1].map(|at| table.columns()[at].in_base_unit().into_values());
        let errors: Vec<f64> = given
            .iter()
            .zip(averaged)
            .map(|(given, own)| (own / given - 1.0).abs())
            .filter(|error| !error.is_nan())
            .collect();
        // The files hold exact means. The trapezoid rule is within 0.05 %; half an hour's delay makes 2 %.
        assert!(
            errors.len() >= 18 && errors.iter().all(|error| *error < 1e-3),
            "{daily}: {errors:?}"
        );
    }
}

#[test]
fn a_daily_mean_sits_at_noon_however_it_is_stamped() {
    let [ehyd, grdc] = ["day-ehyd.csv", "day-grdc.txt"].map(|name| gauge(fault(name), "step=6h"));
    assert_eq!(described(&ehyd), described(&grdc));
    assert_eq!(
        (ehyd.axis().iso(0).as_str(), ehyd.columns()[0].values()[4]),
        ("2025-03-02T12:00:00", 25.085)
    );
    assert_gauges([(
        fault("dss-2400.csv"),
        "flow m3/s 2020-01-01T00:00:00 1d [10.0, 10.0, 50.0, 30.0, 20.0, 12.0, 10.0]",
    )]);
    let stamped_late = "time,q\n2021-04-04 00:00,1\n2021-04-05 00:00,3\n";
    assert_eq!(
        described(&gauge(stamped_late, "period=ending step=12h")),
        "flow m3/s 2021-04-03T12:00:00 12h [1.0, 2.0, 3.0]"
    );
}

#[test]
fn hourly_means_are_centred_when_they_are_resampled() {
    // Of q = t, as readings and as means over the hour before.
    let (readings, means) = (
        "time_h,q\n0,0\n1,1\n2,2\n3,3\n4,4\n",
        "time_h,q\n1,0.5\n2,1.5\n3,2.5\n4,3.5\n",
    );
    let both = [flow(means, "period=ending"), flow(readings, "")];
    assert_values(
        &join(&both, &settings("step=1h")).unwrap(),
        0,
        &[GAP, 1.0, 2.0, 3.0, GAP],
    );
    assert_warns(
        &join(&both, &settings("")).unwrap(),
        &["by their stamps", "--step 1h"],
    );
}

#[test]
fn rain_keeps_its_sum_and_its_day() {
    let six_hourly = "time,rain\n2021-04-03T06:00,1\n2021-04-03T12:00,2\n2021-04-03T18:00,3\n2021-04-04T00:00,4\n\
        2021-04-04T06:00,8\n2021-04-04T12:00,0\n2021-04-04T18:00,0\n2021-04-05T00:00,0\n";
    let daily_flow = flow("date,q\n2021-04-03,1\n2021-04-04,2\n", "");
    let table = join(&[rain(six_hourly), daily_flow], &settings("")).unwrap();
    assert_eq!(described(&table), "rain mm 2021-04-03 1d [10.0, 8.0]");
    let spread = join(
        &[rain("date,rain\n2021-04-03,4\n2021-04-04,8\n")],
        &settings("step=12h"),
    )
    .unwrap();
    assert_eq!(
        described(&spread),
        "rain mm 2021-04-03T12:00:00 12h [2.0, 2.0, 4.0, 4.0]"
    );
    // Beside longer steps of flow, no reading of rain is passed over.
    let table = join(
        &[
            rain(six_hourly),
            flow("time,q\n2021-04-03T12:00,1\n2021-04-04T00:00,1\n", ""),
        ],
        &settings(""),
    )
    .unwrap();
    assert_values(&table, 0, &[3.0, 7.0, 8.0, 0.0]);
}

#[test]
fn a_forecast_may_have_any_spacing() {
    let sampled =
        |series: Series, axis: &Axis| format!("{:?}", series.sampled_on(axis).unwrap().0.values());
    let hours = Axis::elapsed(1.0, 8).unwrap();
    assert_eq!(
        sampled(flow("time_h,q\n1,10\n1.5,20\n5.5,60\n6,0\n", ""), &hours),
        "[NaN, 10.0, 25.0, 35.0, 45.0, 55.0, 0.0, NaN]"
    );
    assert_eq!(
        sampled(rain("time_h,rain\n1,1\n2,2\n3,0\n7,8\n"), &hours),
        "[NaN, 1.0, 2.0, 0.0, 2.0, 2.0, 2.0, 2.0]"
    );
    let daily = || flow("date,q\n1970-01-01,10\n1970-01-02,30\n", "");
    let half_days = Axis::new(Clock::Zoned, 0, 12 * HOUR, 6).unwrap();
    assert_eq!(
        sampled(daily(), &half_days),
        "[10.0, 10.0, 20.0, 30.0, 30.0, NaN]"
    );
    assert_eq!(
        sampled(
            daily(),
            &Axis::new(Clock::Dates, 24 * HOUR, 24 * HOUR, 2).unwrap()
        ),
        "[30.0, NaN]"
    );
    assert_refused(
        flow("time,q\n1970-01-01T06:00,1\n", "").sampled_on(&half_days),
        Cause::Zone,
        &["--zone"],
    );
}

#[test]
fn of_two_files_the_newer_reading_wins() {
    let archive = flow(
        "time,q (m3/s)\n2021-04-03T00:00Z,1\n2021-04-03T01:00Z,2\n2021-04-03T02:00Z,3\n",
        "",
    );
    let feed = flow(
        "time,q (l/s)\n2021-04-03T02:00+01:00,\n2021-04-03T03:00+01:00,3500\n2021-04-03T03:30+01:00,3700\n2021-04-03T04:00+01:00,4000\n2021-04-03T04:30+01:00,4000\n",
        "",
    );
    for (one, other) in [(&archive, &feed), (&feed, &archive)] {
        let table = join(&[one.updated_with(other).unwrap()], &settings("")).unwrap();
        assert_eq!(
            table.columns()[0].in_base_unit().values(),
            [1.0, 2.0, 3.5, 4.0]
        );
    }
    let dead = flow("", "tolerant");
    for (one, other) in [(&archive, &dead), (&dead, &archive)] {
        let table = join(&[one.updated_with(other).unwrap()], &settings("")).unwrap();
        assert_values(&table, 0, &[1.0, 2.0, 3.0]);
        assert_warns(&table, &["empty"]);
    }
    let bare = flow("time,q\n2021-04-03T00:00Z,1\n2021-04-03T01:00Z,2\n", "");
    assert_refused(
        bare.updated_with(&feed),
        Cause::Unit,
        &["m3/s", "l/s", "--unit"],
    );
    assert_refused(
        archive.updated_with(&rain("time,rain\n2021-04-03T00:00Z,1\n")),
        Cause::Unit,
        &["rain"],
    );
}
