//! Tables without times.

use reachcast_gauges::{RatingTable, TextTable};

use super::*;

fn text_table(text: &str) -> Result<TextTable, Error> {
    TextTable::from_bytes("gauge.csv", text.into())
}

fn rating(text: &str) -> Result<RatingTable, Error> {
    RatingTable::from_bytes("gauge.csv", text.into(), &Settings::default())
}

#[test]
fn links_keep_their_ids_as_text_however_they_are_saved() {
    let clean = "from,to,k_hours\n0042,42,\n9007199254740993,'=42,1.5\n";
    let saved = [
        clean.to_owned(),
        clean
            .replace(',', ";")
            .replace('.', ",")
            .replace('\n', "\r\n"),
        clean.replace(',', "\t").to_uppercase(),
        clean.replace(",\n", "\n").replace(',', "  "),
        format!("\u{feff}Links of the Wye,,\nMade by,us,\n,,\n{clean},,\n\nChecked in spring\n"),
    ];
    for text in saved {
        let table = text_table(&text).unwrap();
        let [from, to, k] = ["from", "to", "k_hours"].map(|name| table.get(name).expect(&text));
        let cells =
            [(0, from), (0, to), (1, from), (1, to)].map(|(row, column)| table.cell(row, column));
        assert_eq!(
            (table.len(), cells),
            (2, ["0042", "42", "9007199254740993", "=42"]),
            "{text}"
        );
        assert_eq!(format!("{:?}", table.numbers(k).unwrap()), "[NaN, 1.5]");
    }
    assert_refused(
        text_table("from,to\na,b\nb,c,d\n"),
        Cause::Layout,
        &["line 3", "3 fields"],
    );
    assert_refused(text_table("from,to,To\n"), Cause::Column, &["2 and 3"]);
    assert_refused(
        text_table("from,to\na,b\n").unwrap().numbers(1),
        Cause::Value,
        &["line 2", "`b`"],
    );
    assert_eq!(
        text_table("start\n2021-04-03 06:00\n").unwrap().cell(0, 0),
        "2021-04-03 06:00"
    );
}

#[test]
fn ratings_bring_their_units_and_offsets() {
    let plain = rating("Abfluss;Wasserstand\nl/s;cm\n30;10\n110,5;20\n").unwrap();
    assert_eq!(
        (plain.stage, plain.flow),
        (vec![10.0, 20.0], vec![30.0, 110.5])
    );
    assert_eq!(
        (
            plain.stage_to_metres,
            plain.flow_unit.name(),
            plain.logarithmic
        ),
        (0.01, "l/s", false)
    );
    let usgs = rating(
        "# //RATING EXPANSION=\"logarithmic\"\n# //RATING BREAKPOINT1=4.0E+00\n# //RATING OFFSET1=2.0E+00 OFFSET2=1.5E+00
# //RATING_INDEP ROUNDING=\"????\" PARAMETER=\"Gage height (ft)\"\n# //RATING_DEP PARAMETER=\"Discharge (ft^3/s)\"
INDEP\tSHIFT\tDEP\tSTOR\n16N\t16N\t16N\t1S\n2.99E+00\t0\t3.0E+01\t*\n5.0E+00\t0\t2.25E+02\t\n",
    )
    .unwrap();
    assert_eq!(
        (usgs.stage_unit, usgs.flow_unit.name(), usgs.logarithmic),
        ("ft", "ft3/s", true)
    );
    assert_eq!((usgs.flow, usgs.lines), (vec![30.0, 225.0], vec![8, 9]));
    assert_eq!(
        (usgs.offsets, usgs.breakpoints),
        (vec![2.0, 1.5], vec![4.0])
    );
    assert_eq!(rating("stage_ft,flow_cfs\n1,2\n").unwrap().stage_unit, "ft");
    assert_refused(rating("1,30\n2,110\n"), Cause::Column, &["`stage`"]);
    assert_refused(
        rating("stage (fathoms),flow\n1,30\n"),
        Cause::Unit,
        &["fathoms"],
    );
    assert_refused(rating("stage,flow\n1,30\n2,\n"), Cause::Value, &["line 3"]);
}
