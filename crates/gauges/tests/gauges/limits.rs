//! Files that would take all the memory or all the time.

use super::workbooks::workbook;
use super::*;

#[test]
fn two_far_times_do_not_become_billions_of_steps() {
    let text = "time,q\n2021-04-03T00:00:00,1\n2021-04-03T00:00:01,1\n2021-04-03T00:00:02,1\n2201-04-03T00:00:03,1\n";
    assert_refused(joined(&[text], ""), Cause::Limit, &["line 5", "50 million"]);
    assert_refused(
        joined(&["time_d,q\n0,1\n1000,1\n"], "step=1s"),
        Cause::Limit,
        &["50 million"],
    );
    assert_refused(
        open("time_h,q\n0,1\n1e300,1\n", ""),
        Cause::Time,
        &["line 3"],
    );
}

#[test]
fn a_stray_time_is_named_or_left_out() {
    let rows: String = (0..30)
        .map(|at| format!("2021-04-03T00:{at:02},1\n"))
        .collect();
    for stray in ["2101-04-03T00:00", "1941-04-03T00:00"] {
        let text = format!("time,q\n{rows}{stray},1\n");
        assert_refused(joined(&[&text], ""), Cause::Limit, &["line 32", stray]);
        let mut tolerant = settings("");
        tolerant.tolerant = true;
        let table = join(open(text, "").unwrap().series(), &tolerant).unwrap();
        assert_eq!(table.axis().len(), 30);
        assert!(table.warnings().iter().any(|it| it.contains(stray)));
    }
}

#[test]
fn a_wide_header_does_not_multiply_short_rows() {
    let header: String = (0..5000).map(|gauge| format!(",g{gauge}")).collect();
    let rows: String = (0..5000).map(|hour| format!("{hour},1\n")).collect();
    assert_refused(
        open(format!("time_h{header}\n{rows}"), ""),
        Cause::Limit,
        &["line"],
    );
}

#[test]
fn a_hundred_thousand_columns_are_read() {
    let row = |first: &str, cell: &dyn Fn(usize) -> String| {
        format!("{first}{}\n", (0..100_000).map(cell).collect::<String>())
    };
    let text = row("time_h", &|n| format!(",{n}"))
        + &row("0", &|n| format!(",{n}"))
        + &row("1", &|_| ",".to_owned());
    let table = join(open(text, "").unwrap().series(), &settings("")).unwrap();
    assert_values(&table, 99_999, &[99_999.0, GAP]);
}

#[test]
fn deep_xml_and_entities_are_refused() {
    assert_refused(
        open(format!("<TimeSeries>{}", "<a>".repeat(100_000)), ""),
        Cause::Limit,
        &["line 1", "nested"],
    );
    let laughs = "<!DOCTYPE t [<!ENTITY a \"aaaa\"><!ENTITY b \"&a;&a;&a;\">]><TimeSeries><timeZone>&b;</timeZone></TimeSeries>";
    assert_refused(open(laughs, ""), Cause::Layout, &["malformed"]);
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused() {
    let mut bomb = workbook(&" ".repeat(12 << 20), "", "");
    assert_refused(open(&bomb, ""), Cause::Limit, &["unpacks"]);
    // The same, with a directory that claims a small size for every part.
    let entries: Vec<usize> = (0..bomb.len() - 4)
        .filter(|at| bomb[*at..].starts_with(b"PK\x01\x02"))
        .collect();
    entries.iter().for_each(|at| bomb[at + 26..at + 28].fill(0));
    assert!(open(&bomb, "").is_err());
    let far: String = (1..20_000)
        .map(|row| format!("<row r=\"{row}\"><c r=\"XFD{row}\"><v>1</v></c></row>"))
        .collect();
    assert_refused(open(workbook(&far, "", ""), ""), Cause::Limit, &["sparse"]);
    assert!(
        open(
            workbook("", "", "<sst uniqueCount=\"999999999999999\"></sst>"),
            ""
        )
        .is_err()
    );
}
