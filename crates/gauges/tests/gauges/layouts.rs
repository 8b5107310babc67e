//! One reach, saved and typed in many ways.

use super::*;

const CLEAN: &str = "time,inflow,outflow
2021-04-13T00:00,1250.5,3
2021-04-13T06:00,0.75,
2021-04-13T12:00,12,4.25
";

#[track_caller]
fn assert_as_clean(content: impl AsRef<[u8]>) -> Table {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    let table = inflow_and_outflow(content, "").unwrap_or_else(|error| panic!("{error}\n{shown}"));
    let axis = table.axis();
    let values: Vec<&[f64]> = table
        .columns()
        .iter()
        .map(|column| column.values())
        .collect();
    assert_eq!(
        format!(
            "{} {} {values:?} {}",
            axis.iso(0),
            axis.step(),
            unit(&table)
        ),
        "2021-04-13T00:00:00 6h [[1250.5, 0.75, 12.0], [3.0, NaN, 4.25]] m3/s",
        "{shown}"
    );
    table
}

#[test]
fn separators_quotes_and_line_ends_change_nothing() {
    for separator in [",", ";", "\t", "|", ", ", " ; "] {
        for end in ["\n", "\r\n", "\r", "\n\n", ",\n"] {
            let text = CLEAN.replace('\n', end).replace(',', separator);
            assert_eq!(assert_as_clean(&text).warnings(), [""; 0]);
            assert_as_clean(text.trim_end_matches(['\n', '\r']));
        }
        let quote =
            |line: &str| format!("\"{}\"\n", line.replace(',', &format!("\"{separator}\"")));
        assert_as_clean(CLEAN.lines().map(quote).collect::<String>());
    }
}

#[test]
fn encodings_change_nothing() {
    let text = CLEAN.replace("inflow", "inflow (m³/s)");
    let wide = |bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for marked in [text.clone(), format!("\u{feff}{text}")] {
        assert_as_clean(&marked);
        assert_as_clean(wide(u16::to_le_bytes, &marked));
        assert_as_clean(wide(u16::to_be_bytes, &marked));
    }
    assert_as_clean(text.chars().map(|c| c as u8).collect::<Vec<u8>>());
}

#[test]
fn text_around_the_table_changes_nothing() {
    let titles = [
        "River Wye, spring 2021\n\n",
        "\"A stray quote\n",
        "sep=,\n",
        "Station,1234,\nExported,2021-05-01,\nArea,55.5,\n,,\n",
        "Time step,6 h\nDate,2021-05-01\n",
        "2021-05-01\n",
        "# made by a logger\n# time, then flows\n",
        "Start date,End date,Area\n2021-04-13,2021-04-14,55\n\n",
        ",Upper,Lower\n",
    ];
    let notes = [
        "",
        ",,\n,,\n",
        "\nSource: the agency, its staff, and others, in 2021\n",
        "Total,1263.25,7.25\nMax,1250.5,4.25\n",
        ",1263.25,7.25\n",
        "2021-04-14: the gauge was moved\n1) provisional\n",
    ];
    for title in titles {
        for note in notes {
            assert_as_clean(format!("{title}{CLEAN}{note}"));
        }
    }
    assert_warns(
        &assert_as_clean(format!("{CLEAN}Total,1,2\n")),
        &["line 5", "left out"],
    );
}

#[test]
fn headers_may_be_dressed_in_any_way() {
    let rows = CLEAN.split_once('\n').unwrap().1;
    let headers = [
        "TIME, Inflow ,OUTFLOW",
        "# time,inflow,outflow",
        ",inflow,outflow",
        "Stamp,inflow,outflow",
        "Date/Time,Inflow [m^3/s],outflow_cms",
        "time,\"inflow\n(cumecs)\",outflow in m3 s-1",
        "time,inflow,outflow\n,m3/s,m³/s",
        "time,inflow,outflow\nyyyy-mm-dd hh:mm,[m3/s],[m3/s]",
        "time,inflow,outflow\n-,-,-",
        "time,inflow,outflow\n(local time)",
        "time,Flow (m3/s),\n,inflow,outflow",
        ",inflow,outflow\ntime,,",
    ];
    for header in headers {
        assert_as_clean(format!("{header}\n{rows}"));
    }
}

#[test]
fn columns_and_rows_may_stand_in_any_order() {
    let files = [
        "time,inflow,outflow\n2021-04-13T12:00,12,4.25\n2021-04-13T06:00,0.75,\n2021-04-13T00:00,1250.5,3\n",
        ",,,,\n,outflow,,time,inflow\n,3,,2021-04-13 00:00,1250.5\n,,,2021-04-13 06:00,0.75\n,4.25,,2021-04-13 12:00,12\n",
        ",time,inflow,outflow\n0,2021-04-13 00:00,1250.5,3\n1,2021-04-13 06:00,0.75,\n2,2021-04-13 12:00,12,4.25\n",
        "time,inflow,outflow\n1,2021-04-13 00:00,1250.5,3\n2,2021-04-13 06:00,0.75,NA\n3,2021-04-13 12:00,12,4.25\n",
        "time,inflow,note,outflow\n2021-04-13 00:00,1250.5,\"ice,\nthen \"\"thaw\"\"\",3\n2021-04-13 06:00,0.75,\",\n2021-04-13 12:00,12,\",4.25\n",
        "time,inflow,outflow\n2021-04-13 00:00,1250.5,3\ntime,inflow,outflow\n2021-04-13 06:00,0.75,\n# a comment\n2021-04-13 12:00,12,4.25\n",
        "| time | inflow | outflow |\n|---|---|---|\n| 2021-04-13 00:00 | 1250.5 | 3 |\n| 2021-04-13 06:00 | 0.75 | |\n| 2021-04-13 12:00 | 12 | 4.25 |\n",
    ];
    for file in files {
        assert_eq!(assert_as_clean(file).warnings(), [""; 0]);
    }
}

#[test]
fn date_and_time_may_take_several_columns() {
    let spellings = [
        (
            "date,time",
            ["2021-04-13,00:00", "2021-04-13,06:00", "2021-04-13,12:00"],
        ),
        (
            "Time,Date",
            ["0:00,13/04/2021", "6:00,13/04/2021", "12:00,13/04/2021"],
        ),
        (
            "Datum,Uhrzeit",
            ["12.04.2021,24:00", "13.04.2021,06:00", ",12:00"],
        ),
        (
            "date,time",
            [
                "4/13/2021,12:00 AM",
                "4/13/2021,6:00 AM",
                "4/13/2021,12:00 PM",
            ],
        ),
        ("date,hour", ["20210413,0", "20210413,6", "20210413,12"]),
        (
            "date,time",
            ["2021-04-13,0", "2021-04-13,600", "2021-04-13,1200"],
        ),
        (
            "date,time",
            [
                "2021-04-13 00:00:00,0",
                "2021-04-13 00:00:00,0.25",
                "2021-04-13 00:00:00,0.5",
            ],
        ),
        (
            "year,month,day,hour",
            ["2021,4,13,0", "2021,4,13,6", "2021,4,13,12"],
        ),
        (
            "YYYY,MM,DD,HH,MM",
            ["2021,04,13,00,00", "2021,04,13,06,00", "2021,04,13,12,00"],
        ),
        (
            "Day,Month,Year,Time",
            [
                "13,Apr,2021,00:00",
                "13,Apr,2021,06:00",
                "13,Apr,2021,12:00",
            ],
        ),
        ("year,doy,hour", ["2021,103,0", "2021,103,6", "2021,103,12"]),
    ];
    for (header, [a, b, c]) in spellings {
        assert_as_clean(format!(
            "{header},inflow,outflow\n{a},1250.5,3\n{b},0.75,\n{c},12,4.25\n"
        ));
    }
}

#[test]
fn typed_tabs_and_rows_saved_as_one_cell_are_understood() {
    let lined_up = CLEAN
        .replace(",\n", ",NA\n")
        .replace("time,", "time\t\t\t")
        .replace(',', "\t");
    assert_as_clean(lined_up);
    assert_as_clean(
        CLEAN
            .lines()
            .map(|line| format!("\"{line}\"\r\n"))
            .collect::<String>(),
    );
    assert_as_clean(CLEAN.replace("2021", "'2021"));
    let faulty = CLEAN
        .replace(",\n", ",NA\n")
        .replace(',', "\t")
        .replace("0.75", "about 1");
    assert_refused(
        inflow_and_outflow(faulty, ""),
        Cause::Value,
        &["line 3", "about 1"],
    );
}

#[test]
fn spaces_may_separate_the_columns() {
    let rows = "2021-04-13 00:00  1250.5     3\n2021-04-13 06:00    0.75    NA\n2021-04-13 12:00      12  4.25\n";
    for header in [
        "time inflow outflow",
        "date time inflow outflow",
        "time inflow (m3/s) outflow (m3/s)",
        "Time of day  inflow  outflow",
    ] {
        assert_as_clean(format!("Flows of the Wye\n{header}\n{rows}"));
        assert_as_clean(format!("{header}\n{}", rows.replace('.', ",")));
    }
    assert_as_clean(format!(
        "time inflow outflow\n{}",
        rows.replace("2021-04-13", "13 Apr 2021")
    ));
    let gap = format!("time inflow outflow\n{}", rows.replace("NA", ""));
    assert_refused(open(gap, ""), Cause::Layout, &["line 3", "write NA"]);
}

#[test]
fn a_row_that_does_not_fit_is_named() {
    let refused = |text: &str, cause, words: &[&str]| assert_refused(open(text, ""), cause, words);
    refused(
        "time,q\n2021-04-03,1,25\n",
        Cause::Layout,
        &["line 2", "3 fields for 2 columns"],
    );
    refused(
        "time,q,\n2021-04-03,1,\n2021-04-04,1,25\n",
        Cause::Layout,
        &["line 3", "3 fields"],
    );
    refused(
        &format!("{CLEAN}2021-04-13T18:00,1"),
        Cause::Layout,
        &["line 5", "cut off"],
    );
    refused(
        &CLEAN.replace("2021-04-13T06:00", "noon"),
        Cause::Time,
        &["line 3", "`noon`"],
    );
    refused(
        &CLEAN.replace("2021-04-13T00:00", "soon"),
        Cause::Time,
        &["line 2", "`soon`"],
    );
    refused(
        &CLEAN.replace("2021-04-13T06:00", "#REF!"),
        Cause::Time,
        &["line 3", "#REF!"],
    );
    refused(
        &CLEAN.replace("13T12", "31T12"),
        Cause::Time,
        &["line 4", "2021-04-31"],
    );
    refused(
        &format!("{CLEAN}time,outflow,inflow\n2021-04-13T18:00,1,2\n"),
        Cause::Layout,
        &["line 5", "second table"],
    );
    refused("time,q\n0,1\n1,2\n", Cause::Layout, &["line 1", "time_h"]);
    refused("time,q\n", Cause::Layout, &["no rows"]);
    refused(" \n", Cause::Layout, &["empty"]);
    assert_warns(
        &assert_as_clean(CLEAN.replace("0.75,", "0.75")),
        &["line 3", "ends early"],
    );
}

#[test]
fn columns_are_found_by_name_or_refused() {
    let file = open("time,12,13,12,Q,q\n2021-04-03,1,2,3,4,5\n", "").unwrap();
    assert_refused(
        file.get("12"),
        Cause::Column,
        &["`12`", "column 2", "column 4"],
    );
    assert_refused(file.get("14"), Cause::Column, &["line 1", "`13`"]);
    assert_refused(file.discharge(), Cause::Column, &["FILE:COLUMN"]);
    assert_eq!(file.get("q").unwrap().header(), "q");
    let numbered = open(",0042,42\n2021-04-03,1,2\n2021-04-04,1,2\n", "").unwrap();
    assert_eq!(
        numbered
            .series()
            .iter()
            .map(Series::name)
            .collect::<Vec<_>>(),
        ["0042", "42"]
    );
    assert_values(
        &discharge("Date,Level (m),Wye,Remarks\n2021-04-03,1,2,fine\n", ""),
        0,
        &[2.0],
    );
    assert_values(
        &discharge("2021-04-03;1,5\n2021-04-04;2\n", ""),
        0,
        &[1.5, 2.0],
    );
}

#[test]
fn a_remark_about_time_does_not_make_a_row_the_header() {
    let text = "time_h,q,note\n0,1,\n1,2,time shifted\n2,3,\n3,4,\n4,5,\n";
    assert_values(&discharge(text, ""), 0, &[1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn a_long_table_gives_one_series_a_station() {
    let text = "station,time,flow\ninflow,2021-04-03,1\noutflow,2021-04-03,2\ninflow,2021-04-04,3\noutflow,2021-04-04,4\n";
    let table = inflow_and_outflow(text, "").unwrap();
    assert_values(&table, 0, &[1.0, 3.0]);
    assert_values(&table, 1, &[2.0, 4.0]);
}
