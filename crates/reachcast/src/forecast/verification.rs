//! A hindcast as a warning service: its warnings of each threshold, and its crests.

use reachcast_forecast::{self as numerics, Passages};
use reachcast_gauges::Axis;
use reachcast_metrics::{CrestError, WarningScores, coverage, crest_errors};
use serde::Serialize;

use super::gauge_scale::{Mark, Scale};
use super::telling::as_given;
use crate::Error;
use crate::text::measured;

/// The crests that are listed, unless a threshold had more floods.
const LARGEST_FLOODS: usize = 10;

/// With fewer floods, the 90 % interval of a hit rate near a half is wider than a third.
const FEW_FLOODS: usize = 20;

/// How often warnings of one threshold were right. [`WarningScores`] says how they are counted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Threshold {
    /// The name that it was given.
    pub name: Option<String>,
    /// The threshold of a flow gauge, in its unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<f64>,
    /// That of a level gauge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// The counts and scores.
    #[serde(flatten)]
    pub scores: WarningScores,
    /// When each flood passed it.
    pub crossings: Vec<Crossing>,
    /// For each forecast in turn, the chance of having passed it by each lead.
    #[serde(skip)]
    pub(super) chances: Vec<f64>,
}

/// The beginning of one flood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// That of its first reading above the threshold.
    pub time: String,
    /// The hours since its first warning, unless it was missed.
    pub warning_hours: Option<f64>,
}

/// The crest of one flood, in the gauge's unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flood {
    /// That of its highest reading.
    pub time: String,
    /// That reading.
    pub observed: f64,
    /// What each forecast made of it, from the last before it back to the horizon.
    pub leads: Vec<CrestError>,
}

impl Threshold {
    /// The threshold in what the gauge measures.
    pub fn value(&self) -> f64 {
        self.level.or(self.flow).unwrap_or(f64::NAN)
    }

    /// Its name if it has one, and its value in `unit`.
    #[doc(hidden)]
    pub fn label(&self, unit: impl std::fmt::Display) -> String {
        let name = self
            .name
            .as_ref()
            .map_or(String::new(), |it| format!("{it}, "));
        format!(
            "{name}{} {unit}",
            measured(self.value(), self.level.is_some())
        )
    }

    /// Says how little the counts prove, if the floods are few.
    pub(super) fn caution(&self, scale: &Scale) -> Option<String> {
        let (label, floods) = (self.label(scale.unit), self.crossings.len());
        let Some(band) = self.scores.hit_rate_band else {
            return Some(format!(
                "no flood passed {label}, so nothing shows that one would be warned of"
            ));
        };
        let [low, high] = band.map(|share| (100.0 * share).round());
        let plural = if floods == 1 { "" } else { "s" };
        (floods < FEW_FLOODS).then(|| {
            format!("only {floods} flood{plural} passed {label}, which proves little: the share that would be warned of may be anything from {low} to {high} %")
        })
    }
}

/// The chances that a gauge's forecasts give its thresholds, as they are issued.
pub(super) struct Chances {
    marks: Vec<(Mark, Vec<f64>)>,
    horizon_steps: usize,
    passages: Passages,
}

impl Chances {
    pub fn new(marks: Vec<Mark>, horizon_steps: usize) -> Self {
        Self {
            marks: marks.into_iter().map(|mark| (mark, Vec::new())).collect(),
            horizon_steps,
            passages: Passages::default(),
        }
    }

    pub fn push(&mut self, forecast: &numerics::Forecast) {
        for (mark, chances) in &mut self.marks {
            chances.extend(
                self.passages
                    .chance_by(forecast, mark.value, self.horizon_steps),
            );
        }
    }

    /// `axis` begins at the first issue time.
    pub fn verified(
        self,
        series: &numerics::Hindcast,
        axis: &Axis,
        scale: &Scale,
    ) -> Result<(Vec<Threshold>, Vec<Flood>), Error> {
        let (steps, hours, size) = (self.horizon_steps, axis.step_hours(), scale.size());
        let observed = |issue| series.observed(issue, 0).map_or(f64::NAN, |it| it / size);
        let observed: Vec<f64> = (0..series.len()).map(observed).collect();
        let threshold = |(mark, chances): (Mark, Vec<f64>)| {
            let value = as_given(scale.shown(mark.value));
            let within: Vec<f64> = chances.chunks(steps).map(|it| it[it.len() - 1]).collect();
            let scores = WarningScores::new(&observed, &within, value, steps, hours)?;
            let crossings = scores.crossings.iter().map(|it| Crossing {
                time: axis.label(it.index as i64),
                warning_hours: it.warning_hours,
            });
            Ok(Threshold {
                name: mark.name,
                flow: (!scale.is_level()).then_some(value),
                level: scale.is_level().then_some(value),
                crossings: crossings.collect(),
                scores,
                chances,
            })
        };
        let thresholds: Vec<Threshold> =
            (self.marks.into_iter().map(threshold)).collect::<Result<_, Error>>()?;
        let counts = thresholds.iter().map(|it| it.crossings.len());
        let forecast = |issue: usize, lead| series.at_lead(lead)[issue][0] / size;
        let crests = crest_errors(
            &observed,
            forecast,
            steps,
            hours,
            counts.fold(LARGEST_FLOODS, usize::max),
        )?;
        let floods = crests.into_iter().map(|crest| Flood {
            time: axis.label(crest.index as i64),
            observed: crest.observed,
            leads: crest.leads,
        });
        Ok((thresholds, floods.collect()))
    }
}

/// The share of readings within the band at `lead`, for the tenth of the scored forecasts whose
/// readings were highest, and for the tenth that met the largest rises.
pub(super) fn coverages(series: &numerics::Hindcast, lead: usize) -> [Option<f64>; 2] {
    let scored = series
        .at_lead(lead)
        .iter()
        .enumerate()
        .filter_map(|(issue, band)| {
            let came = series.observed(issue, lead)?;
            Some([came, came - series.observed(issue, 0)?, band[1], band[2]])
        });
    let mut scored: Vec<[f64; 4]> = scored.collect();
    [(0, f64::MIN), (1, 0.0)].map(|(by, least)| {
        scored.sort_by(|a, b| b[by].total_cmp(&a[by]));
        let tenth = scored[..scored.len().div_ceil(10)]
            .iter()
            .filter(|it| it[by] > least);
        let [came, lower, upper] =
            [0, 2, 3].map(|at| tenth.clone().map(|it| it[at]).collect::<Vec<_>>());
        coverage(&came, &lower, &upper).ok()
    })
}
