//! Fitting records that have faults and long gaps.

use crate::scratch::Scratch;

/// `fixtures/example.csv`, with the cells of each row `changed`.
fn example(scratch: &Scratch, changed: impl Fn(usize, &mut Vec<String>)) -> String {
    let row = |(row, line): (usize, &str)| {
        let mut cells = line.split(',').map(str::to_owned).collect();
        changed(row, &mut cells);
        cells.join(",") + "\n"
    };
    let rows: String = scratch
        .read("fixtures/example.csv")
        .lines()
        .skip(1)
        .enumerate()
        .map(row)
        .collect();
    format!("time,inflow,outflow\n{rows}")
}

#[test]
fn years_without_readings_change_neither_the_fit_nor_the_split() {
    let scratch = Scratch::default();
    let moved = example(&scratch, |row, cells| {
        if row < 299 {
            cells[0] = cells[0].replace("2025", "2015");
        }
    });
    scratch.write("moved.csv", moved);
    for (command, key) in [
        ("calibrate", "/travel_time_hours"),
        ("inspect", "/pair/travel_time_hours"),
    ] {
        let [whole, apart] = ["fixtures/example.csv", "moved.csv"].map(|data| {
            scratch
                .json(&format!("{command} {data}"))
                .pointer(key)
                .unwrap()
                .as_f64()
                .unwrap()
        });
        assert!(
            (apart / whole - 1.0).abs() < 0.01,
            "{command}: {apart} for {whole}"
        );
    }
    let ranked = scratch.json("compare moved.csv --models dlcm");
    assert!(
        ranked["validate_from"]
            .as_str()
            .unwrap()
            .starts_with("2025-03"),
        "{ranked}"
    );
}

#[test]
fn nothing_is_inferred_for_days_that_neither_gauge_read() {
    let scratch = Scratch::default();
    let unread = example(&scratch, |row, cells| {
        if (1000..1720).contains(&row) {
            cells[1..].iter_mut().for_each(String::clear);
        }
    });
    scratch.write("unread.csv", unread);
    scratch.ok("calibrate fixtures/example.csv -o m.json");
    let found = scratch.ok("invert unread.csv --model m.json");
    let inflow = found.column("inferred_inflow");
    assert!(inflow[1000..1700].iter().all(|flow| flow.is_nan()));
    assert!(
        inflow[..1000]
            .iter()
            .chain(&inflow[1720..])
            .all(|flow| *flow > 30.0)
    );
    assert!(
        !inflow.contains(&0.0) && found.err.contains("left empty"),
        "{}",
        found.err
    );
}
