//! All that is written reads back, and no damage to a file makes a reader panic.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use reachcast_gauges::{Axis, Clock, Column, FlowUnit, RatingTable, TextTable};

use super::*;

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn tables() -> impl Strategy<Value = Table> {
    const SECOND: i64 = 1_000_000;
    let clock = prop::sample::select(vec![
        Clock::Elapsed,
        Clock::Dates,
        Clock::Naive,
        Clock::Zoned,
    ]);
    let step = prop::sample::select(vec![1, 90, 600, 3600, 21_600, 86_400, 604_800]);
    let zone = prop::sample::select(vec![
        "UTC",
        "+05:45",
        "America/St_Johns",
        "Australia/Lord_Howe",
    ]);
    let unit = prop::sample::select(vec!["m3/s", "ft3/s", "l/s", "ML/d"]);
    let names = prop::sample::subsequence(
        vec!["inflow", "=1+1", "@a", "'-b", "0042", "a, \"b\"; c", "<é&>"],
        1..4,
    );
    let value = prop_oneof![
        Just(GAP),
        -10.0..1e4,
        (0..99_999).prop_map(|n| f64::from(n) / 1000.0),
        prop::num::f64::NORMAL
    ];
    let values = prop::collection::vec(
        (value, prop::sample::select(vec![true, true, false])),
        6..90,
    );
    (
        clock,
        -20_000..25_000_i64,
        step,
        zone,
        (unit.clone(), unit),
        names,
        values,
    )
        .prop_map(|(clock, day, step, zone, units, names, values)| {
            let len = values.len() / 3;
            let axis = Axis::new(clock, day * 86_400 * SECOND, step * SECOND, len).unwrap();
            let mut table = Table::new(axis.in_zone(zone.parse().unwrap()));
            for (name, values) in names.into_iter().zip(values.chunks(len)) {
                let unit: FlowUnit = if values[0].1 { units.0 } else { units.1 }.parse().unwrap();
                table
                    .push(
                        Column::new(name, values.iter().map(|value| value.0).collect())
                            .with_unit(unit),
                    )
                    .unwrap();
            }
            table
        })
}

/// The instants, and each column's name, unit and bits.
fn essence(table: &Table) -> String {
    essence_later(table, 0)
}

/// The same with every instant so many steps later.
fn essence_later(table: &Table, steps: i64) -> String {
    let times: Vec<i64> = (0..table.axis().len() as i64)
        .map(|row| table.axis().microseconds(row + steps))
        .collect();
    let columns: Vec<_> = table
        .columns()
        .iter()
        .map(|column| (column.name(), column.unit(), column.values()))
        .collect();
    format!("{} {times:?} {columns:?}", table.axis().zone().is_some())
}

fn read_back(bytes: &[u8]) -> Result<Table, Error> {
    let flows = open(bytes, "")?
        .series()
        .iter()
        .map(Series::flow)
        .collect::<Result<Vec<_>, _>>()?;
    join(&flows, &settings(""))
}

fn pi_xml(table: &Table) -> std::io::Result<Vec<u8>> {
    let mut xml = Vec::new();
    table.write_pi_xml(&mut xml).map(|()| xml)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn csv_reads_back_to_the_bit(table in tables()) {
        let text = csv(&table);
        prop_assert_eq!(essence(&read_back(text.as_bytes())?), essence(&table), "{}", text);
        let header = text.lines().next().unwrap();
        prop_assert!(!header.split(',').any(|cell| cell.trim_start_matches('"').starts_with(['=', '@', '+', '-'])));
    }

    #[test]
    fn pi_xml_reads_back_to_the_bit(table in tables()) {
        match pi_xml(&table) {
            Ok(xml) => {
                // A date stands for a mean, which the format stamps at the end of its step. Days come
                // back as dates, and longer steps as periods that end.
                let back = read_back(&xml)?;
                let ends = table.axis().clock() == Clock::Dates && table.axis().step_hours() > 24.0;
                prop_assert_eq!(essence(&back), essence_later(&table, i64::from(ends)));
                let is_ending = back.columns()[0].period() == reachcast_gauges::Period::Ending;
                prop_assert_eq!(is_ending, ends);
            }
            Err(_) => prop_assert_eq!(table.axis().clock(), Clock::Elapsed),
        }
    }

    #[test]
    fn damage_gives_a_table_or_a_refusal_that_names_the_file(
        table in tables(),
        as_xml: bool,
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(b"\",;\t \n\r.-:/#<>0159eTZ\xFF".to_vec())), 1..6),
    ) {
        let mut bytes = pi_xml(&table).ok().filter(|_| as_xml).unwrap_or_else(|| csv(&table).into_bytes());
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        let others = [
            TextTable::from_bytes("gauge.csv", bytes.clone()).err(),
            RatingTable::from_bytes("gauge.csv", bytes.clone(), &Settings::default()).err(),
        ];
        for error in others.into_iter().chain([open(&bytes, "").err()]).flatten() {
            prop_assert!(error.to_string().starts_with("gauge.csv, line "), "{}", error);
        }
    }
}
