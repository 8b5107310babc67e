//! Seeded mutations of every kind of file. None may make a reader or a join panic.
//!
//! `FUZZ_CASES=100000` runs more of them, and `FUZZ_SEED` others.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use reachcast_gauges::{RatingTable, TextTable};

use super::*;

const PIECES: [&str; 40] = [
    "\"",
    ",",
    ";",
    "\t",
    " ",
    "  ",
    "\n",
    "\r",
    ".",
    "-",
    ":",
    "/",
    "#",
    "<",
    ">",
    "0",
    "1",
    "9",
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    "_",
    "é",
    "\u{feff}",
    "\u{a0}",
    "null",
    "1e308",
    "99999999999999999999",
    "24:00",
    "0000",
    "9999",
    "time",
    "value",
    " (m)",
    "|*|",
    "[]",
    "Z",
];
const FLAGS: [&str; 10] = [
    "",
    "",
    "tolerant",
    "step=1d",
    "step=6h zone=Europe/Berlin",
    "period=ending step=2d",
    "header_line=2",
    "time_columns=2,1",
    "time_format=%Y-%m-%d",
    "quantity=rain running_total",
];

/// The start of each small file that we parse ourselves.
fn samples() -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = std::fs::read_dir(format!("{FIXTURES}/faults"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let files = paths.iter().map(|path| std::fs::read(path).unwrap());
    let files = files.filter(|bytes| bytes.len() < 2000 && !bytes.starts_with(b"PK"));
    files
        .chain(
            super::feeds::replies()
                .into_iter()
                .map(|reply| reply.0.into()),
        )
        .collect()
}

fn mutate(bytes: &mut Vec<u8>, other: &[u8], random: &mut TestRng) {
    let at = random.random_range(0..=bytes.len());
    let end = (at + random.random_range(0..24_usize)).min(bytes.len());
    let piece = PIECES[random.random_range(0..PIECES.len())].bytes();
    let borrowed = other[random.random_range(0..other.len())..]
        .iter()
        .take(40)
        .copied();
    match random.random_range(0..12) {
        0..=3 => drop(bytes.splice(at..at, piece)),
        4..=6 => drop(bytes.splice(at..(at + 1).min(end), piece)),
        7 => drop(bytes.drain(at..end)),
        8 => drop(bytes.splice(at..end, borrowed)),
        9 => bytes.truncate(at),
        _ => {
            let digit = bytes[at..].iter_mut().find(|byte| byte.is_ascii_digit());
            digit
                .into_iter()
                .for_each(|digit| *digit = random.random_range(b'0'..=b'9'));
        }
    }
}

/// Does all that a command would, and checks that each refusal names the file.
fn exercise(bytes: &[u8], flags: &str) {
    let joined = open(bytes, flags).and_then(|file| {
        for series in file.series().iter().take(3) {
            // Far times are within the limits, but take long to fill in.
            if alone(series, "step=100d").is_ok_and(|table| table.axis().len() > 3) {
                continue;
            }
            let table = alone(series, flags)?;
            series.sampled_on(&table.axis().slice(0..20))?;
            csv(&table.slice(0..20));
        }
        Ok(())
    });
    let others = [
        TextTable::from_bytes("gauge.csv", bytes.to_vec()).err(),
        RatingTable::from_bytes("gauge.csv", bytes.to_vec(), &Settings::default()).err(),
    ];
    for error in others.into_iter().chain([joined.err()]).flatten() {
        assert!(
            error.cause().is_none() || error.to_string().starts_with("gauge.csv"),
            "{error}"
        );
    }
}

#[test]
fn no_mutation_makes_a_panic() {
    let given = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|number| number.parse::<usize>().unwrap())
    };
    let mut random = TestRng::from_seed(
        RngAlgorithm::ChaCha,
        &[given("FUZZ_SEED").unwrap_or(1) as u8; 32],
    );
    let (samples, mut finds) = (samples(), Vec::new());
    for case in 0..given("FUZZ_CASES").unwrap_or(300) {
        let mut bytes = samples[case % samples.len()].clone();
        for _ in 0..random.random_range(1..5) {
            mutate(
                &mut bytes,
                &samples[random.random_range(0..samples.len())],
                &mut random,
            );
        }
        let flags = FLAGS[random.random_range(0..FLAGS.len())];
        if std::panic::catch_unwind(|| exercise(&bytes, flags)).is_err() {
            finds.push(format!("{flags}: {:?}", String::from_utf8_lossy(&bytes)));
        }
    }
    assert!(finds.is_empty(), "{}", finds.join("\n"));
}
