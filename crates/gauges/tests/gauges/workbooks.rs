//! Excel workbooks and zip archives.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::*;

pub fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Rows from lines of cells between `|`. A number after `@` is formatted as a date.
fn rows(text: &str) -> String {
    let cell = |row: usize, (column, cell): (char, &str)| match (
        cell.strip_prefix('@'),
        cell.parse::<f64>(),
    ) {
        _ if cell.is_empty() => String::new(),
        (Some(days), _) => format!("<c r=\"{column}{row}\" s=\"1\"><v>{days}</v></c>"),
        (_, Ok(_)) => format!("<c r=\"{column}{row}\"><v>{cell}</v></c>"),
        _ => format!("<c r=\"{column}{row}\" t=\"inlineStr\"><is><t>{cell}</t></is></c>"),
    };
    let row = |(line, row): (&str, usize)| {
        format!(
            "<row r=\"{row}\">{}</row>",
            ('A'..)
                .zip(line.split('|'))
                .map(|found| cell(row, found))
                .collect::<String>()
        )
    };
    text.lines().zip(1..).map(row).collect()
}

/// A workbook with the sheets `One` and `Two`, from the XML of their rows.
pub fn workbook(one: &str, two: &str, strings: &str) -> Vec<u8> {
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!("<Relationship Id=\"{id}\" Type=\"{kinds}/{kind}\" Target=\"{target}\"/>")
    };
    let sheet = |rows: &str| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    archive(&[
        (
            "_rels/.rels",
            &format!(
                "<Relationships>{}</Relationships>",
                link("r", "officeDocument", "xl/workbook.xml")
            ),
        ),
        (
            "xl/workbook.xml",
            &format!(
                "<workbook xmlns:r=\"{kinds}\"><sheets><sheet name=\"One\" sheetId=\"1\" r:id=\"a\"/><sheet name=\"Two\" sheetId=\"2\" r:id=\"b\"/></sheets></workbook>"
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            &format!(
                "<Relationships>{}{}</Relationships>",
                link("a", "worksheet", "worksheets/1.xml"),
                link("b", "worksheet", "worksheets/2.xml")
            ),
        ),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"22\"/></cellXfs></styleSheet>",
        ),
        (
            "xl/sharedStrings.xml",
            if strings.is_empty() {
                "<sst></sst>"
            } else {
                strings
            },
        ),
        ("xl/worksheets/1.xml", &sheet(one)),
        ("xl/worksheets/2.xml", &sheet(two)),
    ])
}

#[test]
fn a_sheet_is_read_like_any_table() {
    let expected = "time,inflow,outflow\n2021-04-13T00:00:00,1.234,987\n2021-04-13T08:00:00,987,\n2021-04-13T16:00:00,2.5,3\n";
    let sheets = [
        "The Wye\n\n|time|inflow|outflow\n|@44299|1.234|987\n|@44299.333333333336|987\n|@44299.666666|2.5|3",
        "date|time|inflow|outflow\n@44299|@0|1.234|987\n@44299|@0.3333333333|987\n@44299|@0.6666666667|2.5|3",
    ];
    for sheet in sheets {
        let table =
            inflow_and_outflow(workbook(&rows("Notes on the data"), &rows(sheet), ""), "").unwrap();
        assert_eq!(
            (csv(&table).as_str(), table.warnings()),
            (expected, &[][..])
        );
    }
    let faulty = workbook(&rows(&sheets[0].replace("2.5", "high")), "", "");
    assert_refused(
        inflow_and_outflow(faulty, ""),
        Cause::Value,
        &["sheet `One`", "line 6", "`high`"],
    );
}

#[test]
fn each_gauge_may_have_its_own_sheet() {
    let sheet = |flow: u32| rows(&format!("date|flow\n@44299|{flow}\n@44300|{flow}"));
    let file = open(workbook(&sheet(1), &sheet(2), ""), "").unwrap();
    assert_refused(file.discharge(), Cause::Column, &["One/flow", "Two/flow"]);
    let table = join(&[file.get("Two").unwrap().clone()], &settings("")).unwrap();
    assert_eq!(csv(&table), "date,flow\n2021-04-13,2\n2021-04-14,2\n");
}

#[test]
fn an_archive_of_one_table_is_that_table() {
    let table = "time,inflow,outflow\n2021-04-03,1,2\n";
    assert_values(
        &inflow_and_outflow(archive(&[("a.csv", table), ("terms.pdf", "")]), "").unwrap(),
        1,
        &[2.0],
    );
    assert_refused(
        open(archive(&[("a.csv", table), ("b.csv", table)]), ""),
        Cause::Layout,
        &["a.csv", "b.csv"],
    );
    assert_refused(
        open(&archive(&[("a.csv", table)])[..40], ""),
        Cause::Layout,
        &["damaged"],
    );
}
