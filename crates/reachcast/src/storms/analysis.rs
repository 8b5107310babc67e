//! What a storm analysis finds.

use reachcast_calibrate::storms::{Ending, GammaCascade, LossRule};
use reachcast_calibrate::volterra::Diagnostics;
use reachcast_gauges::{Axis, FlowUnit};
use reachcast_metrics::Scores;
use reachcast_models::{Kernels, Named};
use serde::Serialize;
use serde_json::{Map, Value};

use super::StormModel;

/// A catchment's storms and unit hydrographs. Flows and scores are in `unit`, and scores are of
/// direct runoff.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The catchment's area.
    pub area_km2: f64,
    /// The unit of the record's flow.
    pub unit: FlowUnit,
    /// The rule by which the `methods` lose rain.
    pub loss: LossRule,
    /// The rule under which the joint least-squares fit is closer to the calibration storms.
    pub better_loss: LossRule,
    /// That fit under each rule.
    pub losses: Vec<LossFit>,
    /// The storms used, in order of time. The last quarter are kept for validation.
    pub storms: Vec<StormSummary>,
    /// The storms that could not be used.
    pub left_out: Vec<LeftOut>,
    /// Whether the search stopped at the number asked for, so that there may be lesser storms.
    pub may_have_more: bool,
    /// The five estimators of Nash's cascade, then the Volterra model if one was asked for.
    pub methods: Vec<Method>,
    /// The kernels of that Volterra model, and how they were found.
    pub volterra: Option<VolterraFit>,
    /// The seed of the genetic algorithm.
    pub seed: u64,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The joint least-squares fit, or the Volterra model if one was asked for.
    #[serde(skip)]
    pub model: StormModel,
    /// The joint least-squares fit, with K in hours.
    #[serde(skip)]
    pub cascade: GammaCascade,
}

/// A storm that could not be used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// The time of its peak, its file, or its entry in the list.
    pub name: String,
    /// Why.
    pub reason: String,
}

/// One storm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StormSummary {
    /// The time of its peak, its file, or its entry in the list.
    pub name: String,
    /// Whether it is kept out of the joint fits and the means.
    pub validation: bool,
    /// The time of its first row.
    pub start: String,
    /// The time of its peak.
    pub peak_time: String,
    /// The time at which direct runoff ends.
    pub end: String,
    /// What ended it.
    pub ending: Ending,
    /// The measured flow at the peak.
    pub peak_flow: f64,
    /// All its rain.
    pub rain_mm: f64,
    /// All its direct runoff.
    pub runoff_mm: f64,
    /// Its φ-index.
    pub phi_mm_per_h: f64,
    /// Its runoff over its rain.
    pub runoff_coefficient: f64,
    /// The step of its record, which is also the duration of its unit hydrograph.
    pub step_hours: f64,
    /// Its observed unit hydrograph in m³/s per mm, from one step after the rain begins. It is
    /// empty if the storm is too long to deconvolve.
    pub unit_hydrograph: Vec<f64>,
    /// Its times.
    #[serde(skip)]
    pub axis: Axis,
    /// Rain in the step that ends at each time, in mm.
    #[serde(skip)]
    pub rain: Vec<f64>,
    /// The part of it that its own loss leaves, in mm.
    #[serde(skip)]
    pub excess: Vec<f64>,
    /// Measured flow.
    #[serde(skip)]
    pub flow: Vec<f64>,
    /// The part of it that is base flow.
    #[serde(skip)]
    pub base_flow: Vec<f64>,
}

/// The joint least-squares fit under one loss rule.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LossFit {
    /// The rule.
    pub loss: LossRule,
    /// φ in mm/h, or the coefficient, that gives the calibration storms together their runoff.
    pub value: f64,
    /// The fit.
    #[serde(flatten)]
    pub fit: Fit,
}

/// What one method makes of the storms.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Method {
    /// `moments`, `least-squares`, `ml`, `entropy`, `ga`, or the name of a Volterra model.
    pub method: String,
    /// One fit to all the calibration storms.
    #[serde(flatten)]
    pub joint: Fit,
    /// The means of n and of K over the calibration storms that have them, as in Nourani's Table 2.
    /// A Volterra model has none.
    pub mean: Option<Fit>,
    /// A fit to each storm alone, in the order of the storms. A Volterra model has none.
    pub storms: Vec<StormFit>,
}

/// Parameters, or why there are none.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// By name: `n` and `k_hours` for Nash's cascade.
    pub parameters: Option<Map<String, Value>>,
    /// Why there are none.
    pub reason: Option<String>,
    /// When the instantaneous unit hydrograph peaks: (n − 1)K, or 0 if n is below 1.
    pub time_to_peak_hours: Option<f64>,
    /// From the centroid of excess rain to that of direct runoff: nK.
    pub lag_hours: Option<f64>,
    /// Nash's cascade with these parameters, with K in hours.
    #[serde(skip)]
    pub cascade: Option<GammaCascade>,
}

/// One set of parameters, scored on all the storms.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The parameters.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// On the calibration storms, each with its own loss.
    pub calibration: Option<StormScores>,
    /// On the validation storms, each with its own loss. That takes its measured runoff as known.
    pub validation: Option<StormScores>,
    /// On the validation storms with the loss of the calibration storms, as a prediction must be.
    pub prediction: Option<StormScores>,
    /// Each storm's direct runoff with its own loss.
    #[serde(skip)]
    pub simulated: Vec<Vec<f64>>,
    /// Each storm's direct runoff with the loss of the calibration storms.
    #[serde(skip)]
    pub predicted: Vec<Vec<f64>>,
}

/// A fit to one storm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StormFit {
    /// The storm's name.
    pub storm: String,
    /// The parameters.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// On that storm.
    pub scores: Option<StormScores>,
}

/// Scores over one or more storms.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StormScores {
    /// Over all their rows as one sample. The signed error of the peak is that of the highest storm.
    #[serde(flatten)]
    pub pooled: Scores,
    /// The mean of the storms' own NSE, in which a small storm counts as much as a large one.
    pub mean_nse: Option<f64>,
    /// The mean of the storms' absolute errors of the peak (Nourani, 2008, eq 18).
    pub absolute_peak_error_percent: Option<f64>,
}

/// What there is to say about a Volterra model of storms, beside its scores.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VolterraFit {
    /// For ordinates and expansions: how they were found, and how far the data determine them.
    #[serde(flatten)]
    pub diagnostics: Option<Diagnostics>,
    /// The highest excess rain as a flow, and for the cascade the limits that Napiórkowski's eq 40
    /// and 41 set to it, in m³/s.
    #[serde(flatten)]
    pub conditions: Named,
    /// From excess rain as a flow, held from the start of its step, to direct runoff.
    #[serde(skip)]
    pub kernels: Kernels,
}
