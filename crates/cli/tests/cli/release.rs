//! Everything that a release made public is still there: the lists in `fixtures/release-*/`.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::scratch::{Scratch, repository};

const RELEASES: [&str; 2] = ["0.1.0", "0.1.1"];

/// The lines of each release's list, each as what stands before its colon and the words after it.
fn released(file: &str) -> Vec<(String, Vec<String>)> {
    let path = |release| repository().join(format!("fixtures/release-{release}/{file}"));
    let text = RELEASES
        .map(|it| fs::read_to_string(path(it)).unwrap())
        .concat();
    let entry = |line: &str| {
        let (command, words) = line.split_once(": ").unwrap();
        let words = words.split(' ').map(String::from).collect();
        (command.to_owned(), words)
    };
    text.lines().map(entry).collect()
}

#[track_caller]
fn assert_holds(command: &str, found: &BTreeSet<String>, released: &[String]) {
    let lost: Vec<_> = released
        .iter()
        .filter(|word| !found.contains(*word))
        .collect();
    assert!(lost.is_empty(), "`{command}` has lost {lost:?}");
}

#[test]
fn every_released_flag_is_offered() {
    let scratch = Scratch::default();
    for (command, flags) in released("flags.txt") {
        let help = scratch.ok(&command).out;
        let offered = help.lines().flat_map(|line| {
            let words = line.split([' ', ',']).filter(|word| !word.is_empty());
            words.take_while(|word| word.starts_with('-'))
        });
        assert_holds(&command, &offered.map(String::from).collect(), &flags);
    }
}

/// Adds the paths of all keys, such as `leads.rmse`. The members of an array share its path.
fn add_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    for member in value.as_array().into_iter().flatten() {
        add_keys(member, path, keys);
    }
    for (key, inner) in value.as_object().into_iter().flatten() {
        add_keys(inner, &format!("{path}{key}."), keys);
        keys.insert(format!("{path}{key}"));
    }
}

#[test]
fn every_released_json_key_and_column_is_written() {
    let scratch = Scratch::default();
    // Short records keep the fits quick.
    for (name, source) in [
        ("reach.csv", "example"),
        ("flows.csv", "river-flows"),
        ("rain.csv", "rain"),
        ("levels.csv", "levels"),
    ] {
        let whole = scratch.read(&format!("fixtures/{source}.csv"));
        scratch.write(
            name,
            whole.split_inclusive('\n').take(701).collect::<String>(),
        );
    }
    // A line that is a file's name lists the columns that the command before it wrote there.
    for (command, names) in released("outputs.txt") {
        let mut found = BTreeSet::new();
        if command.contains(' ') {
            add_keys(&scratch.json(&command), "", &mut found);
        } else {
            let table = scratch.read(&command);
            let header = table.lines().find(|line| !line.starts_with('#')).unwrap();
            found.extend(header.split(',').map(|name| name.replace(' ', "~")));
        }
        assert_holds(&command, &found, &names);
    }
}

/// The libraries. Nothing here runs: it fails by not compiling.
#[allow(dead_code, clippy::all)]
mod rust {
    use std::error::Error as StdError;
    use std::fmt::{Debug, Display};
    use std::hash::Hash;
    use std::ops::{ControlFlow, Range, RangeInclusive};
    use std::path::{Path, PathBuf};
    use std::str::FromStr;

    use serde::{Serialize, de::DeserializeOwned};
    use {
        reachcast_calibrate as calibrate, reachcast_forecast as forecast,
        reachcast_gauges as gauges, reachcast_kernels as kernels, reachcast_metrics as metrics,
        reachcast_models as models, reachcast_network as network, reachcast_optimise as optimise,
        reachcast_report as report, reachcast_runoff as runoff, reachcast_statespace as statespace,
        reachcast_storms as storms, reachcast_volterra as volterra,
    };

    fn any<T>() -> T {
        unreachable!("only the types are checked")
    }

    macro_rules! call {
        ($function:expr, ($($argument:ty),*) -> $result:ty) => {
            let _: $result = $function($(any::<$argument>()),*);
        };
    }

    /// A function that returns an iterator.
    macro_rules! yields {
        ($function:expr, ($($argument:ty),*) -> $item:ty) => {
            let _: Option<$item> = $function($(any::<$argument>()),*).next();
        };
    }

    macro_rules! implements {
        ($type:ty: $($bounds:tt)*) => {
            fn check<Checked: $($bounds)*>() {}
            check::<$type>();
        };
    }

    /// Fields that can be read and set.
    macro_rules! fields {
        ($type:ty { $($field:tt: $held:ty),* }) => {
            $(let _: &mut $held = &mut any::<$type>().$field;)*
        };
    }

    /// A struct or variant that callers can write out, so that it may gain no field.
    macro_rules! literal {
        ($($name:ident)::+ { $($field:tt: $held:ty),* }) => {
            let _ = $($name)::+ { $($field: any::<$held>()),* };
        };
    }

    /// A variant that callers can only match.
    macro_rules! variant {
        ($type:ident::$name:ident { $($field:tt: $held:ty),* }) => {
            let _ = matches!(any(), $type::$name { .. });
            $(if let $type::$name { $field: held, .. } = any() {
                let _: $held = held;
            })*
        };
    }

    /// The one public trait, which may gain no required method.
    struct Flat;

    impl calibrate::optimise::Objective for Flat {
        fn costs(&self, _: &[&[f64]], _: &mut [f64]) {}
    }

    fn release_0_1_0() {
        include!("../../../../fixtures/release-0.1.0/rust.rs");
    }

    fn release_0_1_1() {
        include!("../../../../fixtures/release-0.1.1/rust.rs");
    }
}
