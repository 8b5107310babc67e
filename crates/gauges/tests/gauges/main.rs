//! Small files in every layout, and what they must be read as.

mod agencies;
mod joins;
mod layouts;
mod limits;
mod round_trip;
mod tables;
mod times;
mod values;
mod workbooks;

use reachcast_gauges::{Cause, Error, GaugeFile, Series, Settings, Table, join};

const GAP: f64 = f64::NAN;

/// Settings from flags as the command line spells them.
fn settings(flags: &str) -> Settings {
    let mut settings = Settings::default();
    for flag in flags.split_whitespace() {
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("zone", value) => settings.zone = Some(value.parse().unwrap()),
            ("order", value) => settings.date_order = Some(value.parse().unwrap()),
            ("decimal", value) => settings.decimal = Some(value.parse().unwrap()),
            ("unit", value) => settings.unit = Some(value.parse().unwrap()),
            ("step", value) => settings.step = Some(value.parse().unwrap()),
            ("missing", value) => settings.missing.push(value.to_owned()),
            ("tolerant", _) => settings.tolerant = true,
            _ => panic!("{flag}"),
        }
    }
    settings
}

fn open(content: impl AsRef<[u8]>, flags: &str) -> Result<GaugeFile, Error> {
    GaugeFile::from_bytes("gauge.csv", content.as_ref().to_vec(), &settings(flags))
}

/// The discharges of these files, joined.
fn joined(files: &[&str], flags: &str) -> Result<Table, Error> {
    let flow = |content: &&str| open(content, flags)?.discharge()?.flow();
    let flows: Vec<Series> = files.iter().map(flow).collect::<Result<_, _>>()?;
    join(&flows, &settings(flags))
}

#[track_caller]
fn discharge(content: &str, flags: &str) -> Table {
    joined(&[content], flags).unwrap_or_else(|error| panic!("{error}\n{content}"))
}

fn inflow_and_outflow(content: impl AsRef<[u8]>, flags: &str) -> Result<Table, Error> {
    let file = open(content, flags)?;
    join(
        &[file.get("inflow")?.flow()?, file.get("outflow")?.flow()?],
        &settings(flags),
    )
}

#[track_caller]
fn assert_values(table: &Table, column: usize, expected: &[f64]) {
    assert_eq!(
        format!("{:?}", table.columns()[column].values()),
        format!("{expected:?}")
    );
}

fn unit(table: &Table) -> &str {
    table.columns()[0].unit().unwrap().name()
}

fn csv(table: &Table) -> String {
    let mut text = Vec::new();
    table.write_csv(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[track_caller]
fn assert_warns(table: &Table, words: &[&str]) {
    let fits = |warning: &String| words.iter().all(|word| warning.contains(word));
    assert!(
        table.warnings().iter().any(fits),
        "no {words:?} in {:?}",
        table.warnings()
    );
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, cause: Cause, words: &[&str]) {
    let error = outcome.expect_err(&format!("no refusal with {words:?}"));
    let message = error.to_string();
    assert_eq!(error.cause(), Some(cause), "{message}");
    for word in words.iter().chain(&["gauge.csv"]) {
        assert!(message.contains(word), "no `{word}` in {message}");
    }
}
