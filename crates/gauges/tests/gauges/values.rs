//! Numbers, codes and units.

use super::*;

/// A daily table of these cells.
fn daily(header: &str, separator: char, cells: &[&str]) -> String {
    let row = |(cell, day): (&&str, u32)| format!("2021-04-{day:02}{separator}{cell}\n");
    let rows: String = cells.iter().zip(3..).map(row).collect();
    format!("time{separator}{header}\n{rows}")
}

#[test]
fn the_decimal_mark_is_settled_from_the_whole_column() {
    let cases: [(char, &[&str], &[f64]); 11] = [
        (';', &["1,25", "0,750"], &[1.25, 0.75]),
        (';', &["1,250", "2,750"], &[1.25, 2.75]),
        (
            ';',
            &["1.234", "987,5", "1.234.567", "-1.234,5"],
            &[1234.0, 987.5, 1_234_567.0, -1234.5],
        ),
        (
            ';',
            &["1 234,5", "1\u{a0}234", "1'234.5"],
            &[1234.5, 1234.0, 1234.5],
        ),
        (';', &["1.234", "0.5"], &[1.234, 0.5]),
        (
            ',',
            &["\"1,234\"", "987.5", "\"1,234.5\""],
            &[1234.0, 987.5, 1234.5],
        ),
        (',', &["\"1,234\"", "987"], &[1234.0, 987.0]),
        (',', &["\"1,234\"", "\"1,5\""], &[1.234, 1.5]),
        (',', &["1.234", "987"], &[1.234, 987.0]),
        ('\t', &["1,5E+03", "+2e-1", "−3"], &[1500.0, 0.2, -3.0]),
        (';', &["1,234", "-999.0", "0,5"], &[1.234, GAP, 0.5]),
    ];
    for (separator, cells, expected) in cases {
        assert_values(&discharge(&daily("q", separator, cells), ""), 0, expected);
    }
    let other_column = "time;inflow;outflow\n2021-04-03;1.234;2,5\n";
    assert_values(&inflow_and_outflow(other_column, "").unwrap(), 0, &[1234.0]);
}

#[test]
fn a_mark_that_nothing_settles_is_asked_about() {
    for (separator, cells) in [
        (',', ["\"1,234\"", "\"2,345\""]),
        ('\t', ["1,234", "2,345"]),
        (';', ["1.234", "987"]),
    ] {
        let text = daily("q", separator, &cells);
        assert_refused(joined(&[&text], ""), Cause::Value, &["line 2", "--decimal"]);
        let mut readings = ["point", "comma"]
            .map(|mark| discharge(&text, &format!("decimal={mark}")).columns()[0].values()[0]);
        readings.sort_by(f64::total_cmp);
        assert_eq!(readings, [1.234, 1234.0]);
    }
    assert_warns(
        &discharge(&daily("q", ';', &["1.234", "2.345"]), ""),
        &["line 2", "--decimal"],
    );
}

#[test]
fn codes_are_gaps_and_other_words_are_refused() {
    for code in [
        "", "NA", "nan", "#N/A", "-", "Ice", "Eqp", "Lücke", "-999", "−999", "-9999", "-999999",
        "-999.0",
    ] {
        assert_values(
            &discharge(&daily("q", ',', &["4", code, "6"]), ""),
            0,
            &[4.0, GAP, 6.0],
        );
    }
    assert_warns(
        &discharge(&daily("q", ',', &["4", "-9999"]), ""),
        &["line 3", "-9999"],
    );
    for cell in ["inf", "1e999", "4 or 5", "1.2.3", "<0.1", "12 34", "5e"] {
        assert_refused(
            joined(&[&daily("q", ',', &["4", cell])], ""),
            Cause::Value,
            &["line 3", cell],
        );
    }
    let own = daily("q", ',', &["4", "-1", "broken", "99999"]);
    assert_values(
        &discharge(&own, "missing=-1 missing=Broken missing=99999"),
        0,
        &[4.0, GAP, GAP, GAP],
    );
    assert_warns(
        &discharge(&own, "missing=broken missing=99999"),
        &["line 3", "--missing=-1"],
    );
    assert_warns(
        &discharge(&own, "missing=broken missing=-1"),
        &["line 5", "--missing=99999"],
    );
    let declared = format!("# missing values: -1\n{}", daily("q", ',', &["4", "-1.0"]));
    assert_values(&discharge(&declared, ""), 0, &[4.0, GAP]);
}

#[test]
fn flags_are_never_read_as_numbers() {
    let text = daily("value,flag", ',', &["4,A", ",Ice", "6,P e"]);
    assert_values(&discharge(&text, ""), 0, &[4.0, GAP, 6.0]);
    assert_values(
        &discharge(&daily("quality,value", ',', &["1,4", "2,6"]), ""),
        0,
        &[4.0, 6.0],
    );
    assert_refused(
        open(format!("{text}2021-04-05,6,A\n"), ""),
        Cause::RepeatedTime,
        &["line 4", "line 5"],
    );
}

#[test]
fn units_are_found_wherever_they_are_stated() {
    let headers = [
        ("Q (cfs)", "ft3/s"),
        ("Discharge, cubic feet per second", "ft3/s"),
        ("flow_ft3_s", "ft3/s"),
        ("Q [ft³/s]", "ft3/s"),
        ("Abfluss in l/s", "l/s"),
        ("Q (L s-1)", "l/s"),
        ("Flow (ML/day)", "ML/d"),
        ("flow_ML", "ML/d"),
        ("Flow (megalitres per day)", "ML/d"),
        ("Q (m3/h)", "m3/h"),
        ("Расход, л/с", "l/s"),
        ("flow (observed)", "m3/s"),
        ("flow\n;cusecs", "ft3/s"),
        ("flow;unit", "l/s"),
    ];
    for (header, expected) in headers {
        let cell = if header.ends_with("unit") {
            "1;l/s"
        } else {
            "1"
        };
        assert_eq!(
            unit(&discharge(&daily(header, ';', &[cell, cell]), "")),
            expected,
            "{header}"
        );
    }
    let bare = daily("flow", ',', &["100", "100"]);
    for text in [
        format!("Unit: cfs\n{bare}"),
        format!("Flows in cubic feet per second\n{bare}"),
        format!("{bare}All in cfs.\n"),
        bare.replace("100", "100 cfs"),
    ] {
        let flow = discharge(&text, "").columns()[0].in_unit("m3/s".parse().unwrap());
        assert_eq!(flow.values(), [2.831_684_659_2; 2], "{text}");
    }
    assert_eq!(unit(&discharge(&bare, "unit=l/s")), "l/s");
    assert_warns(
        &discharge(&daily("Q (cfs)", ',', &["1"]), "unit=l/s"),
        &["ft3/s", "l/s"],
    );
}

#[test]
fn an_unknown_unit_is_never_guessed() {
    let bare = daily("flow", ',', &["1", "2"]);
    let unknown = [
        "flow (furlongs)",
        "flow [gal/min]",
        "flow_mgd",
        "flow\n,furlongs",
        "Q ë/ñ",
        "flow (1000 m3/s)",
        "q l/s/km2",
        "flow\n,barrels/day",
    ];
    let titled = [
        format!("Unit: barrels\n{bare}"),
        format!("In cfs or m3/s\n{bare}"),
    ];
    for text in unknown
        .map(|header| daily(header, ',', &["1", "2"]))
        .into_iter()
        .chain(titled)
    {
        assert_refused(joined(&[&text], ""), Cause::Unit, &["line", "--unit"]);
        assert_eq!(unit(&discharge(&text, "unit=cfs")), "ft3/s");
    }
    let depth = open(daily("flow (mm)", ',', &["1"]), "unit=cfs").unwrap();
    assert_refused(depth.get("flow").unwrap().flow(), Cause::Unit, &["`mm`"]);
    assert_refused(
        joined(&["time_h,flow (ML)\n0,1\n1,1\n"], ""),
        Cause::Unit,
        &["volume"],
    );
}
