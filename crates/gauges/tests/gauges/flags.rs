//! The way out for other layouts: each refusal shows flags, and those flags read the file.

use super::*;

#[test]
fn the_flags_that_a_refusal_shows_get_past_it() {
    let titles = "a title\n".repeat(6000);
    let cases = [
        (
            "when,q\n13012021_0600,5\n13012021_1200,7\n".to_owned(),
            "--time-format",
            "time_format=%d%m%Y_%H%M",
        ),
        (
            "a,b,q\n2021x013,06,5\n2021x013,12,7\n".to_owned(),
            "--time-columns",
            "time_columns=a,b time_format=%Yx%j~%H",
        ),
        (
            "q,c,b,a,d\n5,13,1,2021,6\n7,13,1,2021,12\n".to_owned(),
            "--time-columns",
            "time_columns=a,3,c,d",
        ),
        (
            "q,when\n5,202101130600\n7,202101131200\n".to_owned(),
            "--time-columns",
            "time_columns=when",
        ),
        (
            format!("{titles}time,q\n2021-01-13T06:00,5\n2021-01-13T12:00,7\n"),
            "first 5000 lines",
            "header_line=6001",
        ),
        (
            r#"[{"w":"13|01|2021 06","q":5},{"w":"13|01|2021 12","q":7}]"#.to_owned(),
            "--time-format",
            "time_format=%d|%m|%Y~%H",
        ),
    ];
    for (text, advice, flags) in cases {
        assert_refused(open(&text, ""), Cause::Layout, &[advice]);
        assert_eq!(
            described(&gauge(&text, flags)),
            "flow m3/s 2021-01-13T06:00:00 6h [5.0, 7.0]"
        );
    }
    assert_refused(
        open("time,q\n0,5\n30,7\n", ""),
        Cause::Layout,
        &["--time-format h"],
    );
    assert_eq!(
        described(&gauge("time,q\n0,5\n30,7\n", "time_format=min")),
        "flow m3/s 0 30min [5.0, 7.0]"
    );
}

#[test]
fn of_several_times_the_one_named_counts() {
    let text =
        "start,end,q\n2021-01-13T06:00,2021-01-13T12:00,5\n2021-01-13T12:00,2021-01-13T18:00,7\n";
    assert_eq!(
        gauge(text, "time_columns=end").axis().iso(0),
        "2021-01-13T12:00:00"
    );
}

#[test]
fn flags_for_one_file_do_not_spoil_another() {
    let clean = "time,q\n2021-01-13,5\n2021-01-14,7\n2021-01-15,9\n";
    for flag in [
        "time_columns=when",
        "time_format=%d%m%Y",
        "time_format=h",
        "header_line=2",
        "header_line=9",
    ] {
        let table = gauge(clean, flag);
        assert_eq!(described(&table), "flow m3/s 2021-01-13 1d [5.0, 7.0, 9.0]");
        assert_warns(
            &table,
            &[&flag.split('=').next().unwrap().replace('_', "-")],
        );
    }
    let odd = "when,q\n13012021,5\n14.01,7\n";
    assert_refused(
        open(odd, "time_columns=wen"),
        Cause::Layout,
        &["`wen`", "`when`"],
    );
    assert_refused(
        open(odd, "time_format=%d%m%Y"),
        Cause::Time,
        &["line 3", "14.01"],
    );
}
