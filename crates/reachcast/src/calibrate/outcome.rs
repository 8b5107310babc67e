//! A calibration's result, and its scoring.

use std::borrow::Cow;
use std::ops::Range;

use reachcast_calibrate::Objective;
use reachcast_gauges::Quantity;
use reachcast_metrics::{Scores, flood_peaks};
use reachcast_models::{Initial, Kind, Named, Sampling};
use serde::Serialize;

use super::Method;
use super::floods::{Flood, Floods, Validation, above};
use super::recipe::{Found, Recipe};
use crate::data::Reach;
use crate::rated::{simulate, travel_hours};
use crate::storms::KernelFit;
use crate::text::four_digits;
use crate::warning::{Concern, Warning, texts};
use crate::{Error, GaugeRating, Mode, ModelFile};

/// The most floods that are listed for each period of a record.
const PEAKS_A_PERIOD: usize = 5;

/// A fitted model with its scores. It serialises as the `--json` of `calibrate`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibrated {
    /// The kind of model.
    pub model: Kind,
    /// How it was fitted.
    pub method: Method,
    /// The score that the fit made best.
    pub objective: Objective,
    /// Whether its runs saw the observed outflow.
    pub mode: Mode,
    /// What it takes the inflow to do between samples.
    pub sampling: Sampling,
    /// How each record began.
    pub initial: Initial,
    /// Every parameter; flows among them are in m³/s.
    pub parameters: Named,
    /// The rating that was fitted to each gauge of levels.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ratings: Vec<GaugeRating>,
    /// For each fitted parameter; none for a whole number, on a bound, or where it is undetermined.
    /// A fit to levels has none at all.
    pub standard_errors: Named<Option<f64>>,
    /// How many numbers were fitted.
    pub fitted_parameters: usize,
    /// Lag plus mean storage time. With several inflows, the mean over all the water.
    pub travel_time_hours: f64,
    /// The same for each inflow.
    pub travel_times_hours: Named,
    /// What the scores and the floods are of: flow or level. KGE, the bias and errors in percent
    /// count a level from the lowest that was observed.
    pub quantity: Quantity,
    /// The unit of the scores and the floods.
    pub unit: String,
    /// The scores on the data that were fitted.
    pub calibration: Scores,
    /// The scores on data that the fit did not see, if there are any.
    pub validation: Option<Scores>,
    /// Which data those are.
    pub validated_by: Option<Validation>,
    /// Their first time, if they are a later period.
    pub validate_from: Option<String>,
    /// The peaks of the largest floods.
    pub floods: Vec<FloodPeak>,
    /// The figures that the model's paper asks for, on the first record.
    pub diagnostics: Named,
    /// How the kernels of a tabulated model were found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kernels: Option<KernelFit>,
    /// The runs of the model that the fit took.
    pub evaluations: u64,
    /// The seed of the search.
    pub seed: u64,
    /// What to know before using the model.
    pub warnings: Vec<String>,
    /// The warnings of the fit itself, with their kinds.
    #[serde(skip)]
    pub(crate) cautions: Vec<Warning>,
    /// The model, to be saved or run.
    #[serde(skip)]
    pub file: ModelFile,
    /// Each record with its simulation.
    #[serde(skip)]
    pub series: Vec<Series>,
}

/// Whether the model had seen a flood.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Period {
    /// It was fitted to it.
    Calibration,
    /// It was not.
    Validation,
}

/// How well one flood's peak was met.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FloodPeak {
    /// The place of its record among those given, from zero.
    pub record: usize,
    /// The place of the observed peak in that record, from zero.
    pub index: usize,
    /// Its time.
    pub time: String,
    /// Whether the model had seen it.
    pub period: Period,
    /// The observed peak.
    pub observed: f64,
    /// The simulated peak.
    pub simulated: f64,
    /// How far the simulated peak is above the observed, in percent of it.
    pub peak_error_percent: Option<f64>,
    /// How long the simulated peak comes after the observed.
    pub peak_time_error_hours: f64,
}

/// A record and the fitted model's outflow.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// The record.
    pub reach: Reach,
    /// The model's outflow in m³/s; NaN where a gap in the inflow leaves it unknown. It is empty
    /// if the gauge measures levels: see [`routed`](Self::routed).
    pub routed_m3s: Vec<f64>,
    routed_level_m: Vec<f64>,
    /// The steps that were fitted. Any before them are the warm-up.
    pub calibration: Range<usize>,
    /// The later steps that validate.
    pub validation: Range<usize>,
}

impl Series {
    /// The model's flow in m³/s or level in m, whichever the gauge at the end of the reach measures.
    pub fn routed(&self) -> &[f64] {
        match self.reach.outflow() {
            Some(_) => &self.routed_m3s,
            None => &self.routed_level_m,
        }
    }

    fn new(flood: &Flood, routed: Vec<f64>) -> Self {
        let (routed_m3s, routed_level_m) = match flood.reach.outflow() {
            Some(_) => (routed, Vec::new()),
            None => (Vec::new(), routed),
        };
        Self {
            reach: flood.reach.clone(),
            routed_m3s,
            routed_level_m,
            calibration: flood.fitted.clone(),
            validation: flood.validating.clone(),
        }
    }
}

/// Some steps of a flood, with a simulation of the whole of it.
struct Part<'a> {
    record: usize,
    flood: &'a Flood<'a>,
    routed: &'a [f64],
    steps: Range<usize>,
}

impl Calibrated {
    /// `left_out` holds the fit without each flood in turn, or nothing.
    pub(super) fn new(
        floods: &Floods,
        recipe: &Recipe,
        (file, found): (ModelFile, Found),
        left_out: Vec<Result<(ModelFile, Found), Error>>,
    ) -> Result<Self, Error> {
        let (target, datum) = (floods.target(), floods.datum());
        let (mut warnings, mut runs) = (Vec::new(), Vec::new());
        for flood in &floods.all {
            let run = simulate(&file, flood.reach, &flood.filled)?;
            warnings.extend_from_slice(flood.reach.cautions());
            let gaps = flood.filled.warnings.iter();
            warnings
                .extend(gaps.map(|text| Warning::new(Concern::Gap, "", floods.about(flood, text))));
            warnings.extend(
                run.warnings
                    .iter()
                    .map(|text| floods.about(flood, text).into()),
            );
            runs.push(run);
        }
        warnings.extend(found.warnings.into_iter().map(Warning::from));
        let unvalidated = |text: String| Warning::new(Concern::Validation, "", text);
        let mut unseen = Vec::new();
        for (record, (flood, fit)) in floods.all.iter().zip(left_out).enumerate() {
            match fit.and_then(|(file, _)| simulate(&file, flood.reach, &flood.filled)) {
                Ok(run) => unseen.push((record, run.routed)),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(cause) => warnings.push(unvalidated(floods.about(
                    flood,
                    &format!("there is no validation, as a fit to the other floods fails: {cause}"),
                ))),
            }
        }

        let parts = |pick: fn(&Flood) -> Range<usize>| {
            let all = floods.all.iter().zip(&runs).enumerate();
            all.map(|(record, (flood, run))| Part {
                record,
                flood,
                routed: &run.routed,
                steps: pick(flood),
            })
            .collect::<Vec<_>>()
        };
        let fitted = parts(|flood| flood.fitted.clone());
        let mut validating = parts(|flood| flood.validating.clone());
        if unseen.len() == floods.all.len() {
            let whole = unseen.iter().zip(&fitted).map(|((_, routed), part)| Part {
                routed,
                steps: part.steps.clone(),
                ..*part
            });
            validating = whole.collect();
        }
        let per_si = target.to_own(1.0);
        let calibration = score(&fitted, datum)?.scaled(per_si);
        let validation = match score(&validating, datum) {
            Err(reachcast_metrics::Error::NothingToScore) => None,
            scores => Some(scores?.scaled(per_si)),
        };
        if validation.is_none() && floods.validate_from.is_some() {
            warnings.push(unvalidated(
                "there is no validation: gaps in the inflow leave nothing to score in that period"
                    .to_owned(),
            ));
        }
        let mut peaks = peaks(&fitted, Period::Calibration, datum, per_si)?;
        peaks.extend(self::peaks(&validating, Period::Validation, datum, per_si)?);
        warnings.extend(doubts(&calibration, validation.as_ref()).map(Warning::from));
        warnings.extend(odd_volumes(floods).map(|text| Warning::new(Concern::Gain, "", text)));
        let flows = floods.as_routed_by(&file)?;
        warnings.extend(short_warm_up(&file, &flows, recipe)?.map(Warning::from));

        let travel_times = file.model.travel_times_hours();
        Ok(Self {
            model: recipe.kind,
            method: recipe.method(),
            objective: recipe.options.objective.unwrap_or_default(),
            mode: file.mode,
            sampling: file.sampling,
            initial: file.initial,
            parameters: file.parameters(),
            ratings: found.ratings,
            standard_errors: found.standard_errors,
            fitted_parameters: found.fitted_parameters,
            travel_time_hours: mean_travel_hours(&file, &flows),
            travel_times_hours: floods.inflows.iter().zip(travel_times).collect(),
            quantity: target.quantity(),
            unit: target.unit().name().to_owned(),
            validated_by: floods.validation().filter(|_| validation.is_some()),
            validate_from: floods.validate_from.clone(),
            calibration,
            validation,
            floods: peaks,
            diagnostics: runs[0].diagnostics.clone(),
            kernels: found.kernels,
            evaluations: found.evaluations,
            seed: recipe.seed(),
            warnings: texts(&warnings),
            cautions: warnings,
            file,
            series: (floods.all.iter().zip(runs))
                .map(|(flood, run)| Series::new(flood, run.routed))
                .collect(),
        })
    }
}

impl Part<'_> {
    /// The observed and the routed values, less `datum`.
    fn series(&self, datum: f64) -> [Cow<'_, [f64]>; 2] {
        [self.flood.observed, self.routed].map(|values| above(datum, &values[self.steps.clone()]))
    }
}

fn score(parts: &[Part], datum: f64) -> Result<Scores, reachcast_metrics::Error> {
    let series: Vec<_> = parts.iter().map(|part| part.series(datum)).collect();
    let each = series.iter().zip(parts);
    Scores::pooled(
        each.map(|([observed, routed], part)| (&**observed, &**routed, part.flood.step_hours())),
    )
}

fn peaks(parts: &[Part], period: Period, datum: f64, per_si: f64) -> Result<Vec<FloodPeak>, Error> {
    let mut all = Vec::new();
    for part in parts {
        let ([observed, routed], step_hours) = (part.series(datum), part.flood.step_hours());
        all.extend(
            flood_peaks(&observed, &routed, step_hours, PEAKS_A_PERIOD)?
                .into_iter()
                .map(|peak| FloodPeak {
                    record: part.record,
                    index: part.steps.start + peak.index,
                    time: part
                        .flood
                        .reach
                        .axis()
                        .label((part.steps.start + peak.index) as i64),
                    period,
                    observed: (peak.observed + datum) * per_si,
                    simulated: (peak.simulated + datum) * per_si,
                    peak_error_percent: peak.error_percent,
                    peak_time_error_hours: peak.time_error_hours,
                }),
        );
    }
    Ok(all)
}

/// A fit always returns parameters, also from records that have nothing to do with each other.
fn doubts(calibration: &Scores, validation: Option<&Scores>) -> Option<String> {
    let poor = |scores: &Scores| scores.nse.filter(|&nse| nse < 0.5).map(four_digits);
    match (poor(calibration), validation.and_then(poor)) {
        (Some(nse), _) => Some(format!(
            "the model explains little of the outflow (NSE {nse}); check with `inspect` that the gauges are neither swapped nor in different units or zones"
        )),
        (_, Some(nse)) => Some(format!(
            "the model does badly on data that it did not see (NSE {nse})"
        )),
        _ => None,
    }
}

/// A free gain hides a wrong unit behind a perfect fit.
fn odd_volumes(floods: &Floods) -> Option<String> {
    let (mut entered, mut left) = (0.0, 0.0);
    for flood in floods.all.iter().filter(|_| !floods.has_levels()) {
        for (row, outflow) in flood.observed.iter().enumerate() {
            let inflows = flood.reach.inflows().iter();
            let inflow: f64 = inflows.map(|flow| flow.m3s()[row].abs()).sum();
            if !(inflow + outflow).is_nan() {
                (entered, left) = (entered + inflow, left + outflow.abs());
            }
        }
    }
    let ratio = left / entered;
    (ratio.is_finite() && !(0.1..=10.0).contains(&ratio)).then(|| {
        let ratio = four_digits(ratio);
        format!("the outflow is {ratio} times the inflow; check with `inspect` that each gauge's unit is understood")
    })
}

fn short_warm_up(
    file: &ModelFile,
    floods: &Floods,
    recipe: &Recipe,
) -> Result<Option<String>, Error> {
    let (flood, Some(warm_up)) = (
        &floods.all[0],
        recipe.options.warm_up.filter(|span| {
            span.hours() > 0.0 && file.mode == Mode::FreeRun && file.catchment.is_none()
        }),
    ) else {
        return Ok(None);
    };
    let firsts: Vec<f64> = flood
        .filled
        .before(usize::MAX)
        .iter()
        .map(|inflow| inflow[0])
        .collect();
    let memories = file
        .model
        .router(flood.step_hours(), file.sampling)?
        .memory_steps(&firsts, 1_000_000);
    let memory_hours = memories.into_iter().max().unwrap_or(0) as f64 * flood.step_hours();
    let [given, needed] = [warm_up.hours(), memory_hours].map(four_digits);
    Ok((warm_up.hours() < memory_hours).then(|| format!("the warm-up of {given} h is shorter than the reach's memory of {needed} h, so the start still shows in the scores")))
}

fn mean_travel_hours(file: &ModelFile, floods: &Floods) -> f64 {
    let fitted = floods
        .all
        .iter()
        .map(|flood| flood.filled.before(flood.fitted.end));
    travel_hours(&file.model, &Vec::from_iter(fitted))
}
