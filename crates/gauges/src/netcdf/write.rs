//! Writing CF time series in the classic format with 64-bit offsets, which every NetCDF tool reads.
//!
//! Time is the record dimension, so the file is its header, the ids, and then one row after another.

use std::io::{self, Write};

use super::time::UNKNOWN_ZONE;
use crate::{Axis, Clock, FlowUnit, Quantity, Table, Unit};

const TIME: &str = "time";
const DISCHARGE: &str = "discharge";
const DISCHARGE_NAME: &str = "water_volume_transport_in_river_channel";

/// The tags of the header's lists.
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Char = 2,
    Int = 4,
    Float = 5,
    Double = 6,
}

struct Variable {
    name: String,
    /// Time is the dimension 0.
    dimensions: Vec<u32>,
    kind: Type,
    attributes: Vec<(&'static str, String)>,
    /// Of all of it, or of one record.
    bytes: usize,
}

/// Writes flows a row at a time, as `discharge(time, <id>)`.
pub struct NetCdfWriter<W: Write> {
    out: W,
    axis: Axis,
    width: usize,
    is_short: bool,
    row: i64,
    bytes: Vec<u8>,
}

impl<W: Write> NetCdfWriter<W> {
    /// Starts a file that is to get a row for each time of `axis`. `id_name` is that of the dimension
    /// and the variable of the `ids`. The flows are 32-bit numbers if `is_short`.
    ///
    /// # Errors
    /// Those of the destination.
    pub fn new(
        mut out: W,
        axis: &Axis,
        id_name: &str,
        ids: &[&str],
        unit: FlowUnit,
        is_short: bool,
    ) -> io::Result<Self> {
        let id_name = if [TIME, DISCHARGE].contains(&id_name) {
            "id"
        } else {
            id_name
        };
        // Only ids that read back letter for letter are written as numbers.
        let number = |id: &&str| {
            id.parse::<i32>()
                .ok()
                .filter(|it| it.to_string() == *id && *it > -i32::MAX)
        };
        let numbers: Option<Vec<i32>> = ids.iter().map(number).collect();
        let mut dimensions = vec![(TIME.to_owned(), 0), (legal(id_name), ids.len())];
        let mut names = Variable {
            name: legal(id_name),
            dimensions: vec![1],
            kind: Type::Int,
            attributes: vec![("cf_role", "timeseries_id".to_owned())],
            bytes: 0,
        };
        let mut fixed: Vec<u8> = numbers
            .iter()
            .flatten()
            .flat_map(|id| id.to_be_bytes())
            .collect();
        if numbers.is_none() {
            let longest = ids.iter().map(|id| id.len()).max().unwrap_or(0).max(1);
            dimensions.push((format!("{}_length", names.name), longest));
            (names.dimensions, names.kind) = (vec![1, 2], Type::Char);
            names.attributes.push(("_Encoding", "utf-8".to_owned()));
            for (place, id) in ids.iter().enumerate() {
                fixed.extend_from_slice(id.as_bytes());
                fixed.resize((place + 1) * longest, 0);
            }
        }
        pad(&mut fixed);
        names.bytes = fixed.len();
        let mut flows = series(DISCHARGE, Some(unit.into()), is_short, ids.len());
        flows.dimensions.push(1);
        flows
            .attributes
            .push(("standard_name", DISCHARGE_NAME.to_owned()));
        flows
            .attributes
            .push(("cell_methods", "time: point".to_owned()));
        out.write_all(&header(axis, &dimensions, &[names, time(axis), flows]))?;
        out.write_all(&fixed)?;
        Ok(Self::after_header(out, axis, ids.len(), is_short))
    }

    fn after_header(out: W, axis: &Axis, width: usize, is_short: bool) -> Self {
        Self {
            out,
            axis: axis.clone(),
            width,
            is_short,
            row: 0,
            bytes: Vec::new(),
        }
    }

    /// Writes the next rows, with NaN for a missing value.
    ///
    /// # Errors
    /// Those of the destination.
    pub fn rows(&mut self, values: &[f64]) -> io::Result<()> {
        let record = 8 + self.width * if self.is_short { 4 } else { 8 };
        let rows = values.chunks_exact(self.width.max(1));
        self.bytes.resize(rows.len() * record, 0);
        for (values, bytes) in rows.zip(self.bytes.chunks_exact_mut(record)) {
            let (time, bytes) = bytes.split_at_mut(8);
            let seconds = self.axis.seconds(self.row);
            let is_elapsed = self.axis.clock() == Clock::Elapsed;
            time.copy_from_slice(&(seconds / if is_elapsed { 3600.0 } else { 1.0 }).to_be_bytes());
            encode(values, self.is_short, bytes);
            self.row += 1;
        }
        self.out.write_all(&self.bytes)
    }
}

/// Not generic, so that it is compiled with this crate.
fn encode(values: &[f64], is_short: bool, bytes: &mut [u8]) {
    if is_short {
        let cells = bytes.as_chunks_mut::<4>().0.iter_mut();
        cells
            .zip(values)
            .for_each(|(cell, &value)| *cell = (value as f32).to_be_bytes());
    } else {
        let cells = bytes.as_chunks_mut::<8>().0.iter_mut();
        cells
            .zip(values)
            .for_each(|(cell, value)| *cell = value.to_be_bytes());
    }
}

impl Table {
    /// Writes CF NetCDF, with a variable over `time` for each column.
    ///
    /// # Errors
    /// Those of the destination.
    pub fn write_netcdf(&self, mut out: impl Write) -> io::Result<()> {
        let mut variables = vec![time(self.axis())];
        for column in self.columns() {
            let mut variable = series(column.name(), column.measured_in(), false, 1);
            while variables.iter().any(|it| it.name == variable.name) {
                variable.name.push('_');
            }
            if column.quantity() == Quantity::Flow {
                variable
                    .attributes
                    .push(("standard_name", DISCHARGE_NAME.to_owned()));
            }
            variables.push(variable);
        }
        out.write_all(&header(self.axis(), &[(TIME.to_owned(), 0)], &variables))?;
        let mut writer = NetCdfWriter::after_header(out, self.axis(), self.columns().len(), false);
        let mut values = Vec::new();
        (0..self.axis().len()).try_for_each(|row| {
            values.clear();
            values.extend(self.columns().iter().map(|column| column.values()[row]));
            writer.rows(&values)
        })
    }
}

fn time(axis: &Axis) -> Variable {
    let since_1970 = |zone: &str| {
        vec![
            ("units", format!("seconds since 1970-01-01 00:00:00{zone}")),
            ("calendar", "proleptic_gregorian".to_owned()),
            ("standard_name", TIME.to_owned()),
        ]
    };
    let attributes = match axis.clock() {
        Clock::Elapsed => vec![("units", "hours".to_owned())],
        Clock::Zoned => since_1970(" +00:00"),
        Clock::Dates | Clock::Naive => [
            since_1970(""),
            vec![(UNKNOWN_ZONE.0, UNKNOWN_ZONE.1.to_owned())],
        ]
        .concat(),
    };
    Variable {
        name: TIME.to_owned(),
        dimensions: vec![0],
        kind: Type::Double,
        attributes,
        bytes: 8,
    }
}

fn series(name: &str, unit: Option<Unit>, is_short: bool, width: usize) -> Variable {
    let spelling = |unit: Unit| match unit.name() {
        "m3/s" => "m3 s-1",
        "ft3/s" => "ft3 s-1",
        "°C" => "degC",
        name => name,
    };
    Variable {
        name: legal(name),
        dimensions: vec![0],
        kind: if is_short { Type::Float } else { Type::Double },
        attributes: Vec::from_iter(unit.map(|unit| ("units", spelling(unit).to_owned()))),
        bytes: width * if is_short { 4 } else { 8 },
    }
}

/// A name that NetCDF allows: it begins with a letter or a digit, and has no slash or control character.
fn legal(name: &str) -> String {
    let name = name
        .trim()
        .replace(|c: char| c == '/' || c.is_control(), "_");
    match name.starts_with(char::is_alphanumeric) {
        true => name,
        false => format!("_{name}"),
    }
}

/// The variables that are not over time come first.
fn header(axis: &Axis, dimensions: &[(String, usize)], variables: &[Variable]) -> Vec<u8> {
    let mut out = b"CDF\x02".to_vec();
    push_numbers(
        &mut out,
        &[axis.len() as u32, DIMENSIONS, dimensions.len() as u32],
    );
    for (name, size) in dimensions {
        push_text(&mut out, name);
        push_numbers(&mut out, &[*size as u32]);
    }
    let source = concat!("reachcast ", env!("CARGO_PKG_VERSION"));
    let global = [
        ("Conventions", "CF-1.8"),
        ("featureType", "timeSeries"),
        ("source", source),
    ];
    push_attributes(
        &mut out,
        &global.map(|(name, text)| (name, text.to_owned())),
        None,
    );
    push_numbers(&mut out, &[VARIABLES, variables.len() as u32]);
    let mut places = Vec::new();
    for variable in variables {
        push_text(&mut out, &variable.name);
        push_numbers(&mut out, &[variable.dimensions.len() as u32]);
        push_numbers(&mut out, &variable.dimensions);
        let may_lack = variable.dimensions[0] == 0 && variable.name != TIME;
        push_attributes(
            &mut out,
            &variable.attributes,
            may_lack.then_some(variable.kind),
        );
        push_numbers(&mut out, &[variable.kind as u32, variable.bytes as u32]);
        places.push(out.len());
        out.extend([0; 8]);
    }
    let mut begin = out.len();
    for (variable, place) in variables.iter().zip(places) {
        out[place..place + 8].copy_from_slice(&(begin as u64).to_be_bytes());
        begin += variable.bytes;
    }
    out
}

/// With a `fill`, NaN of that type is declared to be the missing value.
fn push_attributes(out: &mut Vec<u8>, attributes: &[(&str, String)], fill: Option<Type>) {
    push_numbers(
        out,
        &[
            ATTRIBUTES,
            attributes.len() as u32 + u32::from(fill.is_some()),
        ],
    );
    for (name, text) in attributes {
        push_text(out, name);
        push_numbers(out, &[Type::Char as u32]);
        push_text(out, text);
    }
    if let Some(kind) = fill {
        push_text(out, "_FillValue");
        push_numbers(out, &[kind as u32, 1]);
        match kind {
            Type::Float => out.extend(f32::NAN.to_be_bytes()),
            _ => out.extend(f64::NAN.to_be_bytes()),
        }
    }
}

fn push_numbers(out: &mut Vec<u8>, numbers: &[u32]) {
    out.extend(numbers.iter().flat_map(|number| number.to_be_bytes()));
}

fn push_text(out: &mut Vec<u8>, text: &str) {
    push_numbers(out, &[text.len() as u32]);
    out.extend_from_slice(text.as_bytes());
    pad(out);
}

fn pad(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
}
