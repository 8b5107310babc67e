//! Small files in every layout, and what they must be read as.

mod agencies;
mod days;
mod feeds;
mod flags;
mod fuzz;
mod joins;
mod layouts;
mod limits;
mod odd_tables;
mod quantities;
mod round_trip;
mod tables;
mod times;
mod values;
mod workbooks;

use reachcast_gauges::{Cause, Error, GaugeFile, Quantity, Series, Settings, Table, join};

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
            ("quantity", value) => settings.quantity = Some(value.parse().unwrap()),
            ("level_unit", value) => settings.level_unit = Some(value.parse().unwrap()),
            ("rain_unit", value) => settings.rain_unit = Some(value.parse().unwrap()),
            ("period", value) => settings.period = Some(value.parse().unwrap()),
            ("running_total", _) => settings.running_total = true,
            ("time_columns", value) => settings.time_columns.push(value.to_owned()),
            ("time_format", value) => settings.time_format = Some(value.replace('~', " ")),
            ("header_line", value) => settings.header_line = Some(value.parse().unwrap()),
            ("tolerant", _) => settings.tolerant = true,
            _ => panic!("{flag}"),
        }
    }
    settings
}

fn open(content: impl AsRef<[u8]>, flags: &str) -> Result<GaugeFile, Error> {
    GaugeFile::from_bytes("gauge.csv", content.as_ref().to_vec(), &settings(flags))
}

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

/// A file that the first release misread or refused.
fn fault(name: &str) -> Vec<u8> {
    std::fs::read(format!("{FIXTURES}/faults/{name}")).unwrap()
}

/// A series alone on its axis, as whatever it says it is, or else as a flow.
fn alone(series: &Series, flags: &str) -> Result<Table, Error> {
    let quantity = match series.quantity() {
        Quantity::Unknown => Quantity::Flow,
        said => said,
    };
    join(&[series.taken_as(quantity)?], &settings(flags))
}

/// The gauge of a file, alone on its axis.
#[track_caller]
fn gauge(content: impl AsRef<[u8]>, flags: &str) -> Table {
    let table = open(&content, flags).and_then(|file| alone(file.gauge()?, flags));
    table.unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(content.as_ref())))
}

/// The quantity, unit, first time, step and values of the first column.
fn described(table: &Table) -> String {
    let (axis, column) = (table.axis(), &table.columns()[0]);
    let (quantity, unit) = (column.quantity(), column.measured_in().unwrap());
    format!(
        "{quantity} {unit} {} {} {:?}",
        axis.iso(0),
        axis.step(),
        column.values()
    )
}

/// Checks every case, so that one failure hides no other.
#[track_caller]
fn assert_gauges<C: AsRef<[u8]>>(cases: impl IntoIterator<Item = (C, impl AsRef<str>)>) {
    let mut wrong = Vec::new();
    for (content, expected) in cases {
        let table = open(&content, "").and_then(|file| alone(file.gauge()?, ""));
        let found = table.map_or_else(|error| error.to_string(), |table| described(&table));
        if found != expected.as_ref() {
            let start: String = String::from_utf8_lossy(content.as_ref())
                .chars()
                .take(150)
                .collect();
            wrong.push(format!(
                "{start}\n   found {found}\nexpected {}",
                expected.as_ref()
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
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
