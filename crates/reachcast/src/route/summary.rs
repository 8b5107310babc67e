//! What became of a flood, in a few figures.

use reachcast_gauges::{Axis, Clock, Column, FlowUnit, Quantity, Table};
use serde::Serialize;

use super::columns::{STAGE, STORAGE};
use crate::text::four_digits;

/// A flood's peak, timing and volume. Flows are in [`unit`](Self::unit).
///
/// What a run does not have is `None`, and is left out of its JSON.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The flood's file or column.
    pub name: String,
    /// Whether the peak is a flow or a level.
    pub quantity: Quantity,
    /// Its unit.
    pub unit: String,
    /// The highest routed flow.
    pub peak: f64,
    /// When it is first reached.
    pub peak_time: String,
    /// The lower end of its 90 % band, for a model that was calibrated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_lower: Option<f64>,
    /// The upper end of that band.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_upper: Option<f64>,
    /// The highest sum of the inflows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow_peak: Option<f64>,
    /// When that is first reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow_peak_time: Option<String>,
    /// How much lower the routed peak is, in percent of the inflow's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attenuation_percent: Option<f64>,
    /// How long after the inflow's peak it comes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_hours: Option<f64>,
    /// Lag plus mean storage time, of a model that was fitted on levels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub travel_time_hours: Option<f64>,
    /// The water that came in, by the trapezoid rule. A long gap leaves it unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow_volume_m3: Option<f64>,
    /// The water that went out, likewise; of a channel or a reservoir, exactly.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outflow_volume_m3: Option<f64>,
    /// The highest water level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub highest_stage: Option<f64>,
    /// Its unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage_unit: Option<String>,
    /// The most that a reservoir holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub highest_storage_m3: Option<f64>,
    /// The depth of a storm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rain_mm: Option<f64>,
    /// The part of it that runs off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess_mm: Option<f64>,
    #[doc(hidden)]
    #[serde(skip)]
    pub peak_row: usize,
    #[doc(hidden)]
    #[serde(skip)]
    pub inflow_peak_row: usize,
    /// The times of the two peaks as people read them.
    #[serde(skip)]
    spoken_peak_time: String,
    #[serde(skip)]
    spoken_inflow_peak_time: Option<String>,
}

/// The time of a row, with its unit if it is an elapsed one.
pub(super) fn spoken(axis: &Axis, row: usize) -> String {
    let hours = axis.seconds(row as i64) / 3600.0;
    let short = |value: f64| (value * 1000.0).round() / 1000.0;
    match axis.clock() {
        Clock::Elapsed if axis.step_hours() < 0.5 => format!("{} min", short(60.0 * hours)),
        Clock::Elapsed => format!("{} h", short(hours)),
        _ => axis.label(row as i64),
    }
}

/// The first row of the highest value, and that value.
pub(super) fn highest(values: &[f64]) -> Option<(usize, f64)> {
    let known = values.iter().copied().enumerate();
    let known = known.filter(|(_, value)| !value.is_nan());
    known.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// From the first known flow to the last, unless there is a gap between them.
fn volume_m3(flows: &[f64], m3s: f64, axis: &Axis) -> Option<f64> {
    let first = flows.iter().position(|flow| !flow.is_nan())?;
    let last = flows.iter().rposition(|flow| !flow.is_nan())?;
    let sum = flows[first..=last].iter().sum::<f64>() - 0.5 * (flows[first] + flows[last]);
    Some(sum * m3s * 3600.0 * axis.step_hours()).filter(|volume| volume.is_finite())
}

impl Summary {
    /// A row for each figure that any of `floods` has: its name and unit, then each one's value.
    #[doc(hidden)]
    pub fn rows(floods: &[&Self]) -> Vec<Vec<String>> {
        let all = Vec::from_iter(floods.iter().map(|flood| flood.figures()));
        let row = |place: usize| {
            let (name, _) = all
                .iter()
                .map(|figures| &figures[place])
                .find(|figure| figure.1.is_some())?;
            let cells = all
                .iter()
                .map(|figures| figures[place].1.as_deref().unwrap_or("-"));
            Some(
                std::iter::once(name.as_str())
                    .chain(cells)
                    .map(str::to_owned)
                    .collect(),
            )
        };
        (0..all.first().map_or(0, Vec::len))
            .filter_map(row)
            .collect()
    }

    fn figures(&self) -> Vec<(String, Option<String>)> {
        let (unit, stage_unit) = (&self.unit, self.stage_unit.as_deref().unwrap_or_default());
        let number = |value: Option<f64>| value.map(four_digits);
        let band = self.peak_lower.zip(self.peak_upper);
        let band =
            band.map(|(lower, upper)| format!("{} to {}", four_digits(lower), four_digits(upper)));
        vec![
            ("Rain (mm)".to_owned(), number(self.rain_mm)),
            ("Excess rain (mm)".to_owned(), number(self.excess_mm)),
            (format!("Peak inflow ({unit})"), number(self.inflow_peak)),
            (
                "Time of the peak inflow".to_owned(),
                self.spoken_inflow_peak_time.clone(),
            ),
            match self.quantity {
                Quantity::Level => (
                    format!("Peak level ({unit})"),
                    Some(format!("{:.3}", self.peak)),
                ),
                _ => (format!("Peak outflow ({unit})"), number(Some(self.peak))),
            },
            ("Its 90 % band".to_owned(), band),
            (
                "Time of the peak outflow".to_owned(),
                Some(self.spoken_peak_time.clone()),
            ),
            (
                "Attenuation (%)".to_owned(),
                self.attenuation_percent.map(|share| format!("{share:.1}")),
            ),
            ("Delay (h)".to_owned(), number(self.delay_hours)),
            ("Travel time (h)".to_owned(), number(self.travel_time_hours)),
            ("Volume in (m3)".to_owned(), number(self.inflow_volume_m3)),
            ("Volume out (m3)".to_owned(), number(self.outflow_volume_m3)),
            (
                format!("Highest level ({stage_unit})"),
                self.highest_stage.map(|stage| format!("{stage:.3}")),
            ),
            (
                "Highest storage (m3)".to_owned(),
                number(self.highest_storage_m3),
            ),
        ]
    }

    pub(crate) fn of(name: &str, axis: &Axis, routed: &Column) -> Self {
        let routed = &routed.in_unit(routed.unit().unwrap_or_default());
        let volume = |unit: FlowUnit| volume_m3(routed.values(), unit.to_m3s(), axis);
        let (peak_row, peak) = highest(routed.values()).unwrap_or((0, f64::NAN));
        Self {
            name: name.to_owned(),
            quantity: routed.quantity(),
            unit: routed
                .measured_in()
                .map_or("", |unit| unit.name())
                .to_owned(),
            peak,
            peak_time: axis.label(peak_row as i64),
            peak_row,
            spoken_peak_time: spoken(axis, peak_row),
            outflow_volume_m3: routed.unit().and_then(volume),
            ..Self::default()
        }
    }

    /// `inflow` is in the unit of the routed flow.
    pub(crate) fn with_inflow(self, axis: &Axis, inflow: &Column) -> Self {
        let Some((row, peak)) = highest(inflow.values()) else {
            return self;
        };
        let m3s = inflow.unit().unwrap_or_default().to_m3s();
        let has_flow = peak > 0.0 && self.peak > 0.0;
        Self {
            inflow_peak: Some(peak),
            inflow_peak_time: Some(axis.label(row as i64)),
            inflow_peak_row: row,
            spoken_inflow_peak_time: Some(spoken(axis, row)),
            attenuation_percent: (peak > 0.0).then(|| 100.0 * (1.0 - self.peak / peak)),
            delay_hours: has_flow.then(|| (self.peak_row as f64 - row as f64) * axis.step_hours()),
            inflow_volume_m3: volume_m3(inflow.values(), m3s, axis)
                .filter(|_| self.outflow_volume_m3.is_some()),
            ..self
        }
    }

    pub(crate) fn with_rain(self, rain_mm: &[f64], excess_mm: &[f64]) -> Self {
        Self {
            rain_mm: Some(rain_mm.iter().sum()),
            excess_mm: Some(excess_mm.iter().sum()),
            ..self
        }
    }

    /// Takes the highest level and storage from those columns of `table` that it has.
    pub(crate) fn with_stage(self, table: &Table, unit: Option<&str>) -> Self {
        let highest = |name| Some(highest(table.column(name)?.values())?.1);
        Self {
            highest_stage: highest(STAGE),
            stage_unit: unit.map(str::to_owned),
            highest_storage_m3: highest(STORAGE),
            ..self
        }
    }

    pub(super) fn with_band(self, band: Option<&[Column; 2]>) -> Self {
        let edge = |side: usize| Some(highest(band?[side].values())?.1);
        Self {
            peak_lower: edge(0),
            peak_upper: edge(1),
            ..self
        }
    }
}
