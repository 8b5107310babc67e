//! One series in figures.

use reachcast_forecast::Fault;
use reachcast_gauges::{Axis, Column, Quantity, RatingTable, Series};
use serde::{Serialize, Serializer};

use super::suspect::{self, Finding};
use crate::screening::screen;

/// What is understood of one column. Values are in its own `unit`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The header as the file has it.
    pub name: String,
    /// What selects it in `FILE:COLUMN`; longer than `name` where several share that.
    pub id: String,
    /// Its file.
    pub file: String,
    /// The format of the file.
    pub format: String,
    /// Whether it is the column that is taken when only the file is named.
    pub discharge: bool,
    /// What it measures, by its file; a gauge that does not say is taken for a flow.
    pub quantity: Quantity,
    /// The unit; none for a column of an unknown quantity that states none.
    pub unit: Option<String>,
    /// Whether the file, or its format, gives the unit.
    pub unit_stated: bool,
    /// The time step; none for a rating or a single row.
    #[serde(serialize_with = "whole_if_possible")]
    pub step_seconds: Option<f64>,
    /// The zone's name or offsets, if the times have one.
    pub zone: Option<String>,
    /// The number of records, with or without a value.
    pub rows: usize,
    /// The records that have no value.
    pub missing: usize,
    /// The steps that have no record.
    pub absent_steps: Option<usize>,
    /// The earliest time, in ISO 8601.
    pub first_time: Option<String>,
    /// The latest time, in ISO 8601.
    pub last_time: Option<String>,
    /// The earliest value.
    pub first_value: Option<f64>,
    /// The lowest value.
    pub min: Option<f64>,
    /// The highest value.
    pub max: Option<f64>,
    /// The mean of the values.
    pub mean: Option<f64>,
    /// The sum of the values.
    pub sum: Option<f64>,
    /// Runs of steps without a value.
    pub gaps: Finding,
    /// Up to three readings that leap away from the river and back.
    pub spikes: Finding,
    /// Runs of one flow other than zero for at least a day and twelve steps, and of any stuck value.
    pub flat_lines: Finding,
    /// Runs of flows below zero.
    pub negatives: Finding,
    /// Runs of zero in a river that was flowing.
    pub zeros: Finding,
    /// Stretches that are many times too high or too low, as in another unit.
    pub unit_changes: Finding,
    /// Lasting steps in a calm level, as when the gauge's zero is moved.
    pub datum_moves: Finding,
    /// Runs of values that no gauge could read.
    pub impossible: Finding,
    /// The times and the values, to draw; none for a rating.
    #[serde(skip)]
    pub record: Option<(Axis, Column)>,
}

fn whole_if_possible<S: Serializer>(
    number: &Option<f64>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match number {
        Some(number) if number.fract() == 0.0 => serializer.serialize_i64(*number as i64),
        _ => number.serialize(serializer),
    }
}

impl Summary {
    fn of_values(file: &str, name: &str, unit: Option<&str>, values: &[f64]) -> Self {
        let present = || values.iter().copied().filter(|value| !value.is_nan());
        let (count, sum) = (
            present().count(),
            present().reduce(|a, b| a + b).filter(|sum| sum.is_finite()),
        );
        Self {
            name: name.to_owned(),
            id: name.to_owned(),
            file: file.to_owned(),
            unit: unit.map(str::to_owned),
            unit_stated: unit.is_some(),
            rows: values.len(),
            missing: values.len() - count,
            first_value: present().next(),
            min: present().reduce(f64::min),
            max: present().reduce(f64::max),
            mean: sum.map(|sum| sum / count as f64),
            sum,
            ..Self::default()
        }
    }

    pub(super) fn new(file: &str, axis: Axis, column: Column) -> Self {
        let (unit, values) = (
            column.measured_in().map(|unit| unit.name()),
            column.values(),
        );
        let flows = if column.unit().is_some() { values } else { &[] };
        let screened = screen(&column, &axis);
        let found = screened.as_ref().map_or(&[][..], |it| it.findings());
        let doubted = |fault| suspect::doubted(&axis, values, found, fault);
        let time = |index: usize| (!axis.is_empty()).then(|| axis.iso(index as i64));
        Self {
            quantity: column.quantity(),
            step_seconds: Some(axis.step().seconds()),
            zone: axis.zone().map(ToString::to_string),
            absent_steps: Some(0),
            first_time: time(0),
            last_time: time(axis.len().saturating_sub(1)),
            gaps: suspect::gaps(&axis, values),
            spikes: doubted(Fault::Spike),
            flat_lines: match flows {
                // A level that is read to the centimetre often stands still for days.
                [] => doubted(Fault::Stuck),
                _ => suspect::flat_lines(&axis, flows, found),
            },
            zeros: doubted(Fault::Zero),
            unit_changes: doubted(Fault::Unit),
            datum_moves: doubted(Fault::Datum),
            impossible: doubted(Fault::Impossible),
            negatives: suspect::negatives(&axis, flows),
            record: Some((axis.clone(), column.clone())),
            ..Self::of_values(file, column.header(), unit, values)
        }
    }

    /// Adds what only the file knows.
    pub(super) fn describe(
        &mut self,
        series: &Series,
        format: &str,
        discharge: bool,
        resampled: bool,
    ) {
        (self.id, self.format, self.discharge) =
            (series.id().to_owned(), format.to_owned(), discharge);
        self.quantity = series.quantity();
        self.unit_stated = series.stated_unit().is_some();
        // FEWS keeps its own word for the volume of a day at one ft³/s.
        if self.unit.is_none() || series.stated_unit() == Some("CFSD") {
            self.unit = series.stated_unit().map(str::to_owned);
        }
        if !resampled {
            self.step_seconds = self.step_seconds.filter(|_| series.records() > 1);
            let absent = self.rows.saturating_sub(series.records());
            (self.rows, self.missing, self.absent_steps) =
                (self.rows - absent, self.missing - absent, Some(absent));
        }
    }

    /// The flow of a rating, and its stage.
    pub(super) fn of_rating(file: &str, rating: &RatingTable) -> [Self; 2] {
        let [stage, flow] = &rating.headers;
        let columns = [
            (flow, rating.flow_unit.name(), &rating.flow),
            (stage, rating.stage_unit, &rating.stage),
        ];
        columns.map(|(name, unit, values)| Self {
            format: "rating".to_owned(),
            discharge: name == flow,
            quantity: if name == flow {
                Quantity::Flow
            } else {
                Quantity::Level
            },
            ..Self::of_values(file, name, Some(unit), values)
        })
    }

    /// The gaps and then each kind of suspect value, with what one of them is called.
    #[doc(hidden)]
    pub fn findings(&self) -> [(&'static str, &Finding); 8] {
        [
            ("gap", &self.gaps),
            ("spike", &self.spikes),
            ("flat line", &self.flat_lines),
            ("negative run", &self.negatives),
            ("zero run", &self.zeros),
            ("unit change", &self.unit_changes),
            ("datum move", &self.datum_moves),
            ("false reading", &self.impossible),
        ]
    }

    /// One warning for each kind of suspect value.
    pub(super) fn warnings(&self) -> Vec<String> {
        let warning = |(kind, finding): (&str, &Finding)| {
            let worst = finding.worst.first()?;
            let more = if finding.count > 1 {
                format!(", and {} more", finding.count - 1)
            } else {
                String::new()
            };
            Some(format!(
                "{}, column `{}`: a {kind} {worst}{more}",
                self.file, self.id
            ))
        };
        self.findings()
            .into_iter()
            .skip(1)
            .filter_map(warning)
            .collect()
    }
}
