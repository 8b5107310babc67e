//! Tables without a header, with things beside them, or with several series or times in a row.

use super::*;

const FOUR: &str = "[12.5, 14.0, 19.25, 16.0]";

#[test]
fn what_lies_beside_the_data_does_not_stop_it() {
    let cases = [
        ("camels-us.txt", format!("flow m3/s 2021-01-13 1d {FOUR}")),
        (
            "nve.txt",
            format!("flow m3/s 2021-01-13T12:00:00 1d {FOUR}"),
        ),
        ("berlin.csv", format!("flow m3/s 2021-01-13 1d {FOUR}")),
        (
            "unnamed-column.csv",
            format!("flow m3/s 2021-01-13 1d {FOUR}"),
        ),
        ("side-table.csv", format!("flow m3/s 1902-01-13 1d {FOUR}")),
        (
            "empty-flags.txt",
            format!("flow ft3/s 2021-01-13 1d {FOUR}"),
        ),
        (
            "levels.xls",
            format!("level cm 2021-01-13T00:00:00 6h {FOUR}"),
        ),
        (
            "levels.ods",
            format!("level cm 2021-01-13T00:00:00 6h {FOUR}"),
        ),
        (
            "cdec.csv",
            "flow ft3/s 2021-01-03T13:00:00 1h [1250.0, NaN, 1925.0, 1600.0]".to_owned(),
        ),
        (
            "usgs-three-statistics.csv",
            "flow ft3/s 2025-03-01 1d [101.0, 102.0, 103.0]".to_owned(),
        ),
        (
            "repeated-rows.csv",
            "flow m3/s 2021-08-05T14:00:00+00:00 1h [9.4, 9.5, 9.7]".to_owned(),
        ),
        (
            "sheet-a-year.xlsx",
            "flow m3/s 2020-12-29 1d [29.0, 30.0, 31.0, 1.0, 2.0, 3.0]".to_owned(),
        ),
        (
            "moving-stamp.xlsx",
            "flow m3/s 2021-01-01T09:00:00 1d [10.0, 10.0, 50.0, 30.0, 20.0, 15.0, 12.0, 10.0]"
                .to_owned(),
        ),
    ];
    assert_gauges(cases.map(|(name, expected)| (fault(name), expected)));
    assert_warns(
        &gauge(fault("repeated-rows.csv"), ""),
        &["line 3", "count once"],
    );
    assert_warns(
        &gauge(fault("unnamed-column.csv"), ""),
        &["line 2", "no header"],
    );
    assert_warns(
        &gauge(fault("moving-stamp.xlsx"), "step=1d"),
        &["its own date"],
    );
    assert_eq!(gauge(fault("century.csv"), "").axis().iso(0), "1902-01-01");
    let years = open(fault("sheet-a-year.xlsx"), "").unwrap();
    assert_values(
        &alone(years.get("2021").unwrap(), "").unwrap(),
        0,
        &[1.0, 2.0, 3.0],
    );
}

#[test]
fn the_same_holds_for_other_tables_of_these_kinds() {
    assert_gauges([
        (
            "2021 1 13 0 5\n2021 1 13 6 7\n2021 1 13 12 9\n",
            "flow m3/s 2021-01-13T00:00:00 6h [5.0, 7.0, 9.0]",
        ),
        (
            "2021,1,13,5\n2021,1,14,7\n",
            "flow m3/s 2021-01-13 1d [5.0, 7.0]",
        ),
        (
            "#DCHA 99.9.0.1000.1\n20210113/1200 1.5\n20210114/1200 2\n",
            "level m 2021-01-13T12:00:00 1d [1.5, 2.0]",
        ),
        (
            "Datum;Wert;\"Nummer: 1\";\"Wasserstand in cm\"\n13.01.2021;5\n14.01.2021;7\n",
            "level cm 2021-01-13 1d [5.0, 7.0]",
        ),
        (
            "date,year,q\n30-Dec-31,1931,5\n31-Dec-31,1931,7\n",
            "flow m3/s 1931-12-30 1d [5.0, 7.0]",
        ),
        (
            "time,q\n2021-01-13,5,,mean,6\n2021-01-14,7\n",
            "flow m3/s 2021-01-13 1d [5.0, 7.0]",
        ),
        (
            "date,Q max,Q mean,Q min\n2021-01-13,9,5,1\n",
            "flow m3/s 2021-01-13 1d [5.0]",
        ),
        (
            "time,q\n2021-01-13 07:05,5\n2021-01-14 06:58,7\n2021-01-16 07:20,9\n2021-01-17 07:00,3\n",
            "flow m3/s 2021-01-13T07:05:00 1d [5.0, 7.0, NaN, 9.0, 3.0]",
        ),
    ]);
}

#[test]
fn any_column_may_tell_repeated_times_apart() {
    let stations = open(fault("two-stations.csv"), "").unwrap();
    assert_refused(
        stations.discharge(),
        Cause::Column,
        &["Z123001001", "Z456001001"],
    );
    assert_values(
        &alone(stations.get("Z456001001").unwrap(), "").unwrap(),
        0,
        &[25.0, 28.0, 38.5, 32.0],
    );
    let long = |header: &str| {
        format!("time,q,{header}\n2021-04-03,1,7\n2021-04-03,2,8\n2021-04-04,3,7\n2021-04-04,4,8\n")
    };
    let file = open(long("sensor"), "").unwrap();
    assert_values(&alone(file.get("8").unwrap(), "").unwrap(), 0, &[2.0, 4.0]);
    let members = open(long("member"), "").unwrap();
    assert_eq!(
        members
            .series()
            .iter()
            .map(Series::member)
            .collect::<Vec<_>>(),
        [Some("7"), Some("8")]
    );
    assert_refused(
        open(long("flag"), ""),
        Cause::RepeatedTime,
        &["line 2", "line 3"],
    );
    // One hour that comes twice is no second series.
    let rows: String = (0..9)
        .map(|row| {
            format!(
                "2021-10-31T0{}:00,{row},{}\n",
                row - u8::from(row > 2),
                if row > 2 { "b" } else { "a" }
            )
        })
        .collect();
    assert_refused(
        open(format!("time,q,shift\n{rows}"), ""),
        Cause::RepeatedTime,
        &["--zone"],
    );
}

#[test]
fn a_column_for_each_day_or_hour_makes_one_series() {
    let days = gauge(fault("day-columns.csv"), "");
    let values = days.columns()[0].values();
    assert_eq!(
        (
            days.axis().iso(0).as_str(),
            values.len(),
            values[31],
            values[150]
        ),
        ("2021-01-01", 151, 2.01, 5.31)
    );
    let day = |date: &str, first: usize| {
        format!(
            "{date}{}\n",
            (first..first + 24)
                .map(|value| format!(",{value}"))
                .collect::<String>()
        )
    };
    let table = |name: &dyn Fn(usize) -> String| {
        format!(
            "date{}\n{}{}",
            (1..=24).map(name).collect::<String>(),
            day("2021-04-03", 1),
            day("2021-04-04", 25)
        )
    };
    let expected = format!(
        "flow m3/s 2021-04-03T01:00:00 1h {:?}",
        (1..=48).map(f64::from).collect::<Vec<_>>()
    );
    assert_gauges([
        (table(&|hour| format!(",{hour:02}:00")), &expected),
        (table(&|hour| format!(",H{hour}")), &expected),
    ]);
    assert_refused(
        open(table(&|gauge| format!(",{gauge}")), "")
            .unwrap()
            .discharge(),
        Cause::Column,
        &["01:00"],
    );
}

#[test]
fn text_is_read_in_its_own_encoding() {
    let cases = [
        (encoding_rs::WINDOWS_1251, "Расход воды, л/с"),
        (encoding_rs::GBK, "黄河花园口水文站流量 (l/s)"),
        (encoding_rs::WINDOWS_1252, "Débit (m³/s)"),
    ];
    for (encoding, header) in cases {
        let text = format!("time;{header}\n2021-04-03;1\n");
        assert_eq!(
            open(encoding.encode(&text).0, "").unwrap().series()[0].header(),
            header
        );
    }
}
