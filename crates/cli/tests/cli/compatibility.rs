//! Files that an earlier release saved still give what they gave then.

use std::fs;

use serde_json::Value;

use crate::scratch::{Scratch, repository};

/// A copy of the files of one format.
fn saved(format: u64) -> Scratch {
    let scratch = Scratch::default();
    for entry in fs::read_dir(repository().join(format!("fixtures/format-{format}"))).unwrap() {
        let entry = entry.unwrap();
        fs::copy(entry.path(), scratch.path(".").join(entry.file_name())).unwrap();
    }
    scratch
}

/// Each command with its columns.
fn cases(scratch: &Scratch) -> serde_json::Map<String, Value> {
    serde_json::from_str(&scratch.read("expected.json")).unwrap()
}

#[test]
fn files_of_format_1_give_their_released_output() {
    assert_released_output(1, 35, 1e-12);
}

#[test]
fn files_of_format_2_give_their_released_output() {
    // Finite differences and a network of 32-bit numbers magnify the rounding of another processor.
    assert_released_output(2, 17, 1e-8);
}

fn assert_released_output(format: u64, count: usize, share_of_peak: f64) {
    let scratch = saved(format);
    let cases = cases(&scratch);
    assert_eq!(cases.len(), count);
    for (command, columns) in cases {
        let outcome = scratch.ok(&command);
        for (name, expected) in columns.as_object().unwrap() {
            let expected: Vec<f64> = serde_json::from_value(expected.clone()).unwrap();
            let (found, peak) = (
                outcome.column(name),
                expected.iter().fold(0.0, |a, b| b.abs().max(a)),
            );
            assert_eq!(found.len(), expected.len(), "{command}");
            for (found, expected) in found.iter().zip(expected) {
                let error = (found - expected).abs();
                assert!(
                    error <= share_of_peak * peak,
                    "{command}: {name} is {found}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn a_newer_format_of_any_kind_is_refused_by_name_and_left_alone() {
    for format in [1, 2] {
        let scratch = saved(format);
        for command in cases(&scratch).keys() {
            let file = command
                .split(' ')
                .find(|word| word.ends_with(".json"))
                .unwrap();
            let old = scratch.read(file);
            let [own, later] = [format, 3].map(|it| format!("\"format_version\": {it}"));
            let newer = old.replacen(&own, &later, 1);
            scratch.write(file, &newer);
            scratch.refuses(command, 1, &[file, "format_version 3", "upgrade"]);
            assert_eq!(scratch.read(file), newer);
            scratch.write(file, old);
        }
    }
}
