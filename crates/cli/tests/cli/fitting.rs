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
    let hindcast = scratch.ok("hindcast moved.csv --horizon 2h --update last-error -o h.csv");
    assert!(
        scratch.read("h.csv").contains("\n2025-03-2"),
        "{}",
        hindcast.err
    );
    assert!(!scratch.read("h.csv").contains("\n2025-02"));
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

#[test]
fn doubted_readings_are_named_and_count_as_unread() {
    let scratch = Scratch::default();
    let scale = |cell: &mut String, factor: f64| {
        *cell = (cell.parse::<f64>().unwrap() * factor).to_string()
    };
    let faulty = example(&scratch, |row, cells| match row {
        700 => cells[1] = "9000".to_owned(),
        1340..1364 => scale(&mut cells[2], 0.0),
        1900..2100 => scale(&mut cells[2], 1e-3),
        _ => {}
    });
    scratch.write("faulty.csv", faulty);
    let unread = example(&scratch, |row, cells| match row {
        700 => cells[1].clear(),
        1340..1364 | 1900..2100 => cells[2].clear(),
        _ => {}
    });
    scratch.write("unread.csv", unread);
    scratch.write("links.csv", "from,to\ninflow,outflow\n");
    for (command, place) in [
        ("calibrate", ""),
        ("compare --models dlcm", "/models/0"),
        ("network calibrate links.csv", "/gauges/outflow"),
    ] {
        let found = scratch.json(&format!("{command} faulty.csv"));
        let fit = found.pointer(place).unwrap();
        let sound = scratch.json(&format!("{command} unread.csv"));
        let sound = sound.pointer(place).unwrap()["travel_time_hours"]
            .as_f64()
            .unwrap();
        assert!(
            (fit["travel_time_hours"].as_f64().unwrap() / sound - 1.0).abs() < 1e-6,
            "{fit}"
        );
        for fault in [
            "a spike at 2025-01-30T04",
            "a drop to zero",
            "a change of unit",
        ] {
            assert!(
                fit["warnings"].to_string().contains(fault),
                "{}",
                fit["warnings"]
            );
        }
    }
    let series = &scratch.json("inspect faulty.csv")["series"];
    assert_eq!(series[0]["spikes"]["worst"][0]["value"], 9000.0);
    assert_eq!(
        (
            &series[1]["zeros"]["steps"],
            &series[1]["unit_changes"]["steps"]
        ),
        (&24.into(), &200.into())
    );
}

#[test]
fn a_pulse_whose_water_arrives_is_no_spike() {
    let scratch = Scratch::default();
    let rows: String = (0..60)
        .map(|t| format!("{t},{}\n", if t == 9 { 500 } else { 10 }))
        .collect();
    scratch.write("pulse.csv", format!("time_h,inflow\n{rows}"));
    scratch.ok("route pulse.csv --set n=3 --set k_hours=2 -o routed.csv");
    let fit = scratch.json("calibrate routed.csv --outflow routed");
    assert!(
        (fit["travel_time_hours"].as_f64().unwrap() - 6.0).abs() < 1e-3,
        "{fit}"
    );
    assert!(!fit["warnings"].to_string().contains("spike"));
}

#[test]
fn a_spike_above_a_junction_is_left_out_too() {
    let scratch = Scratch::default();
    let faulty = example(&scratch, |row, cells| {
        if row == 700 {
            cells[1] = "9000".to_owned();
        }
    });
    scratch.write("faulty.csv", faulty);
    scratch.write(
        "links.csv",
        "from,to,n,k_hours\ninflow,ford,2,1\nford,outflow,,\n",
    );
    let [sound, found] = ["fixtures/example.csv", "faulty.csv"]
        .map(|data| scratch.json(&format!("network calibrate links.csv {data}")));
    let hours = |fit: &serde_json::Value| {
        fit["gauges"]["outflow"]["travel_time_hours"]
            .as_f64()
            .unwrap()
    };
    assert!((hours(&found) / hours(&sound) - 1.0).abs() < 0.01);
    assert!(found["warnings"].to_string().contains("a spike"));
}
