//! Files that an earlier release saved still give what they gave then.

use std::fs;

use serde_json::Value;

use crate::scratch::{Scratch, repository};

fn format_1() -> Scratch {
    let scratch = Scratch::default();
    for entry in fs::read_dir(repository().join("fixtures/format-1")).unwrap() {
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
    let scratch = format_1();
    let cases = cases(&scratch);
    assert_eq!(cases.len(), 35);
    for (command, columns) in cases {
        let outcome = scratch.ok(&command);
        for (name, expected) in columns.as_object().unwrap() {
            let expected: Vec<f64> = serde_json::from_value(expected.clone()).unwrap();
            let (found, peak) = (
                outcome.column(name),
                expected.iter().fold(0.0, |a, b| b.max(a)),
            );
            assert_eq!(found.len(), expected.len(), "{command}");
            for (found, expected) in found.iter().zip(expected) {
                let error = (found - expected).abs();
                assert!(
                    error <= 1e-12 * peak,
                    "{command}: {name} is {found}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn a_newer_format_of_any_kind_is_refused_by_name_and_left_alone() {
    let scratch = format_1();
    for command in cases(&scratch).keys() {
        let file = command
            .split(' ')
            .find(|word| word.ends_with(".json"))
            .unwrap();
        let old = scratch.read(file);
        let newer = old.replacen("\"format_version\": 1", "\"format_version\": 3", 1);
        scratch.write(file, &newer);
        scratch.refuses(command, 1, &[file, "format_version 3", "upgrade"]);
        assert_eq!(scratch.read(file), newer);
        scratch.write(file, old);
    }
}
