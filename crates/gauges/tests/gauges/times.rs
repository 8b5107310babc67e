//! Spellings of time, zones and the grid.

use reachcast_gauges::{Axis, Span};

use super::*;

/// A table of these times, with the flows 1, 2, 3.
fn table(header: &str, times: &[&str]) -> String {
    let rows: String = times
        .iter()
        .zip(1..)
        .map(|(time, flow)| format!("{time};{flow}\n"))
        .collect();
    format!("{header};q\n{rows}")
}

fn at(times: &[&str], flags: &str) -> Result<Table, Error> {
    joined(&[&table("time", times)], flags)
}

#[track_caller]
fn first(times: &[&str], flags: &str) -> String {
    at(times, flags).unwrap().axis().iso(0)
}

#[test]
fn national_spellings_give_one_time() {
    let naive = [
        "2021-04-13 18:30",
        "2021/4/13 18:30:00",
        "2021.04.13. 18:30",
        "2021-04-13T18:30:00.000",
        "20210413T1830",
        "202104131830",
        "20210413183000",
        "13.04.2021 18:30",
        "13.4.21 18.30 Uhr",
        "13/04/2021 18h30",
        "13-04-2021, 18:30",
        "4/13/2021 6:30 PM",
        "04/13/21 6:30:00pm",
        "13 Apr 2021 18:30",
        "13-APR-21 18:30",
        "13Apr2021:18:30:00",
        "April 13th, 2021 at 6:30 p.m.",
        "Tue, 13 April 2021 18:30",
        "13. April 2021 18:30",
        "13 avril 2021 18:30",
        "13 de abril de 2021 18:30",
        "18:30 13/04/2021",
        "2021年4月13日 18:30",
        "2021-04-13_18:30",
    ];
    for time in naive {
        assert_eq!(
            first(&[time], "step=30min"),
            "2021-04-13T18:30:00",
            "{time}"
        );
    }
    for zone in [
        "+02:00",
        "+0200",
        "+02",
        " CEST",
        " UTC+2",
        " GMT+0200 (CEST)",
        " Europe/Berlin",
        "+02:00[Europe/Berlin]",
    ] {
        assert_eq!(
            first(&[&format!("2021-04-13T18:30{zone}")], "step=30min"),
            "2021-04-13T18:30:00+02:00"
        );
    }
    assert_eq!(
        first(&["1618338600", "1618342200"], ""),
        "2021-04-13T18:30:00+00:00"
    );
    assert_eq!(
        first(&["44299.77083", "44299.8125", "44299.85417"], ""),
        "2021-04-13T18:30:00"
    );
}

#[test]
fn hour_24_is_the_next_midnight() {
    assert_eq!(
        first(&["2024-02-28 24:00"], "step=1h"),
        "2024-02-29T00:00:00"
    );
    assert_eq!(
        first(&["2023-12-31 24:00"], "step=1h"),
        "2024-01-01T00:00:00"
    );
    assert_refused(
        at(&["2024-02-28 23:30", "2024-02-28 24:30"], ""),
        Cause::Time,
        &["line 3", "24:30"],
    );
}

#[test]
fn day_and_month_are_settled_from_the_whole_column() {
    let open = ["03/04/2021", "04/04/2021", "05/04/2021"];
    assert_refused(
        at(&open, ""),
        Cause::DateOrder,
        &["line 2", "03/04/2021", "--date-order"],
    );
    assert_eq!(first(&open, "order=dmy"), "2021-04-03");
    assert_eq!(
        discharge(&table("Date (dd/mm/yyyy)", &open), "")
            .axis()
            .iso(0),
        "2021-04-03"
    );
    assert_eq!(
        first(&["11/04/2021", "12/04/2021", "13/04/2021"], ""),
        "2021-04-11"
    );
    assert_eq!(
        first(&["04/11/2021", "04/12/2021", "04/13/2021"], ""),
        "2021-04-11"
    );
    assert_eq!(first(&["03.04.2021", "04.04.2021"], ""), "2021-04-03");
    assert_eq!(
        first(&["2021-04-03", "2021-04-04"], "order=mdy"),
        "2021-04-03"
    );
    assert_refused(
        at(&["13/04/2021", "04/14/2021"], ""),
        Cause::DateOrder,
        &["line 3", "line 2"],
    );
    assert_refused(
        at(&["12/04/2021", "13/04/2021"], "order=mdy"),
        Cause::DateOrder,
        &["line 3"],
    );
    assert_refused(
        at(&["30/04/2021", "31/04/2021"], ""),
        Cause::Time,
        &["line 3", "31/04/2021"],
    );
    let short = ["21-04-13", "21-04-14"];
    assert_refused(at(&short, ""), Cause::DateOrder, &["ymd"]);
    assert_eq!(first(&short, "order=ymd"), "2021-04-13");
}

#[test]
fn both_passes_of_a_repeated_hour_are_kept() {
    let stated = at(&["2023-10-29T02:30+02:00", "2023-10-29T02:30+01:00"], "").unwrap();
    assert_eq!(
        [0, 1].map(|row| stated.axis().seconds(row) % 86_400.0),
        [1800.0, 5400.0]
    );
    let day = |times: &[&str]| {
        times
            .iter()
            .map(|time| format!("2023-10-29T{time}"))
            .collect::<Vec<_>>()
    };
    let read = |times: &[&str], flags| {
        at(
            &day(times).iter().map(String::as_str).collect::<Vec<_>>(),
            flags,
        )
    };
    let local = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"];
    assert_refused(
        read(&local, ""),
        Cause::RepeatedTime,
        &["02:00", "line 3", "line 5", "--zone"],
    );
    let berlin = "zone=Europe/Berlin";
    assert_values(
        &read(&local, berlin).unwrap(),
        0,
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
    );
    let newest_first = ["03:00", "02:30", "02:00", "02:30", "02:00", "01:30"];
    assert_values(
        &read(&newest_first, berlin).unwrap(),
        0,
        &[6.0, 5.0, 4.0, 3.0, 2.0, 1.0],
    );
    let sorted = ["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"];
    assert_values(
        &read(&sorted, berlin).unwrap(),
        0,
        &[1.0, 2.0, 4.0, 3.0, 5.0, 6.0],
    );
    let once = read(&["00:00", "01:00", "02:00", "03:00"], berlin).unwrap();
    assert_values(&once, 0, &[1.0, 2.0, 3.0, GAP, 4.0]);
    assert_warns(&once, &["line 4", "twice"]);
}

#[test]
fn a_skipped_hour_is_no_gap() {
    let spring = at(
        &["2023-03-26 00:00", "2023-03-26 01:00", "2023-03-26 03:00"],
        "zone=Europe/Berlin",
    )
    .unwrap();
    assert_eq!(
        csv(&spring),
        "time,q\n2023-03-26 00:00+01:00,1\n2023-03-26 01:00+01:00,2\n2023-03-26 03:00+02:00,3\n"
    );
    let never = at(
        &["2023-03-26 01:00", "2023-03-26 02:00"],
        "zone=Europe/Berlin",
    );
    assert_refused(never, Cause::Time, &["line 3", "never"]);
    let midnights = [
        "2023-03-25T00:00+01:00",
        "2023-03-26T00:00+01:00",
        "2023-03-27T00:00+02:00",
    ];
    let days = at(&midnights, "").unwrap();
    assert_eq!([0, 1, 2].map(|row| days.axis().label(row)), midnights);
    assert_eq!(days.axis().position("2023-03-27").unwrap(), 2.0);
}

#[test]
fn a_zone_comes_from_the_file_before_the_option() {
    let times = ["2021-04-13 06:00", "2021-04-13 07:00"];
    for text in [
        table("time (UTC+1)", &times),
        format!("Time zone: MEZ\n{}", table("time", &times)),
    ] {
        assert_eq!(
            discharge(&text, "zone=EST").axis().iso(0),
            "2021-04-13T06:00:00+01:00"
        );
    }
    let mixed = ["2021-04-13T06:00Z", "2021-04-13T07:00"];
    assert_refused(at(&mixed, ""), Cause::Zone, &["line 2", "line 3", "--zone"]);
    assert_eq!(at(&mixed, "zone=UTC").unwrap().axis().step_hours(), 1.0);
}

#[test]
fn a_time_off_the_grid_is_refused_unless_resampled() {
    for date in ["2021-04-03 ", ""] {
        let times =
            ["06:00", "07:00", "08:00", "08:20", "08:40"].map(|time| format!("{date}{time}"));
        let times = times.each_ref().map(String::as_str);
        assert_refused(
            at(&times, ""),
            Cause::OffGrid,
            &["line 5", "08:20", "60 min", "20 min", "--step"],
        );
        assert_values(&at(&times, "step=1h").unwrap(), 0, &[1.0, 2.0, 3.0]);
        assert_eq!(
            at(&times, "step=20min").unwrap().columns()[0].values()[6..],
            [3.0, 4.0, 5.0]
        );
        assert_warns(&at(&times, "tolerant").unwrap(), &["line 5", "left out"]);
    }
    let late_start = [
        "2021-04-03 06:07",
        "2021-04-03 07:00",
        "2021-04-03 08:00",
        "2021-04-03 09:00",
    ];
    assert_refused(at(&late_start, ""), Cause::OffGrid, &["line 2"]);
    assert_warns(
        &at(&["2021-04-04", "2021-04-03", "2021-04-05"], "").unwrap(),
        &["line 3", "sorted"],
    );
}

#[test]
fn rounded_times_lie_on_their_grid() {
    let spreadsheet = [
        "2021-04-03 05:00:00",
        "2021-04-03 05:59:59.995",
        "2021-04-03 07:00:01",
    ];
    assert_eq!(at(&spreadsheet, "").unwrap().axis().step_hours(), 1.0);
    let printers: [fn(f64) -> String; 4] = [
        |hours| format!("{hours:.6}"),
        |hours| format!("{hours:.2}"),
        |hours| format!("{hours}"),
        |hours| format!("{hours:.5e}").parse::<f64>().unwrap().to_string(),
    ];
    for print in printers {
        for minutes in [5, 10, 20] {
            let times: Vec<String> = (1..3000)
                .filter(|n| n % 700 < 600)
                .map(|n| print(f64::from(n * minutes) / 60.0))
                .collect();
            let read = discharge(
                &table(
                    "time_h",
                    &times.iter().map(String::as_str).collect::<Vec<_>>(),
                ),
                "",
            );
            assert_eq!(
                (read.axis().step().to_string(), read.axis().len()),
                (format!("{minutes}min"), 2999)
            );
            assert_eq!(read.axis().position(&times[1]).unwrap(), 1.0);
        }
    }
    assert_refused(
        joined(&[&table("time_h", &["0", "1", "2", "3", "4.04", "5"])], ""),
        Cause::OffGrid,
        &["4.04"],
    );
}

#[test]
fn the_time_column_is_written_as_it_came() {
    let columns: [(&str, &[&str]); 11] = [
        ("time", &["2021-04-03T00:00:00Z", "2021-04-03T01:00:00Z"]),
        ("Date", &["2021-04-03", "2021-04-04"]),
        ("time", &["2021-04-03 00:00", "2021-04-03 00:15"]),
        (
            "time",
            &[
                "2021-04-03T00:00:00.000+0530",
                "2021-04-03T01:00:00.000+0530",
            ],
        ),
        (
            "time",
            &["2023-10-29T02:30+02:00", "2023-10-29T02:30+01:00"],
        ),
        ("Datum", &["03.04.2021 09:00", "03.04.2021 10:00"]),
        ("when", &["4/13/2021 9:00", "4/13/2021 10:00"]),
        ("time_h", &["0.000000", "0.166667", "0.333333"]),
        ("time_h", &["0", "0.5", "1"]),
        ("Time (min)", &["-30.0", "0.0", "30.0"]),
        ("time", &["22:00", "23:00"]),
    ];
    for (header, times) in columns {
        let text = table(header, times);
        assert_eq!(csv(&discharge(&text, "")), text.replace(';', ","));
    }
    let unsettled = at(&["03/04/2021", "04/04/2021"], "order=dmy").unwrap();
    assert_eq!(csv(&unsettled), "time,q\n2021-04-03,1\n2021-04-04,2\n");
}

#[test]
fn an_axis_reads_users_times_and_survives_saving() {
    let read = at(
        &["2023-10-29 00:00", "2023-10-29 01:00"],
        "zone=Europe/Berlin",
    )
    .unwrap();
    let axis: Axis = serde_json::from_str(&serde_json::to_string(read.axis()).unwrap()).unwrap();
    assert_eq!(&axis, read.axis());
    assert_eq!(axis.label(4), "2023-10-29 03:00+01:00");
    assert_eq!(axis.label_at(-0.25), "2023-10-28 23:45+02:00");
    assert_eq!(axis.position("2023-10-29T03:30").unwrap(), 4.5);
    assert_eq!(axis.index_from("2023-10-28T21:30Z").unwrap(), 0);
    assert_eq!(axis.index_of(&axis.window(-7, 3).unwrap()).unwrap(), -7);
    for unsure in ["2023-10-29T02:30", "03/04/2023", "soon"] {
        assert!(axis.position(unsure).is_err(), "{unsure}");
    }
    let zero_step = serde_json::to_string(&axis)
        .unwrap()
        .replace("3600000000", "0");
    assert!(serde_json::from_str::<Axis>(&zero_step).is_err());
    assert_eq!(Axis::elapsed(6.0, 9).unwrap().position("1d").unwrap(), 4.0);
    for wrong in ["", "-1h", "h", "1h30", "nanh", "1e30d", "3 parsecs"] {
        assert!(wrong.parse::<Span>().is_err(), "{wrong}");
    }
}
