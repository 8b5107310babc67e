//! Several models fitted to one reach, and the choice among them.

use rayon::prelude::*;
use reachcast_calibrate::Objective;
use reachcast_metrics::Scores;
use reachcast_models::Kind;
use serde::Serialize;

use super::beyond::flaw;
use super::floods::{Floods, Validation};
use super::options::FitOptions;
use super::outcome::Calibrated;
use super::recipe::Recipe;
use super::scored::fit_and_score;
use crate::text::four_digits;
use crate::warning::{Concern, Warning, texts};
use crate::{Error, ErrorKind, Mode, Setting, Watch};

/// The models of one reach, ranked. It serialises as the `--json` of `compare`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The free runs, best first, and then the one-step runs, best first.
    pub models: Vec<Calibrated>,
    /// The best free run that holds on the record and on floods twice as large. Where the ranking had to use the fit, its parameters count against it.
    pub recommended: Option<Kind>,
    /// The unseen data that rank them; none if the fit itself had to.
    pub validated_by: Option<Validation>,
    /// The first time of those data, if they are a later period.
    pub validate_from: Option<String>,
    /// The models that could not be fitted.
    pub failed: Vec<Failure>,
    /// What to know about the data and the ranking. Each model has its own warnings besides.
    pub warnings: Vec<String>,
}

/// A model that could not be fitted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The model.
    pub model: Kind,
    /// Why not.
    pub reason: String,
}

/// Tables of kernels take part only when asked for: they can fit any flood, and say nothing of a larger one.
pub(crate) fn usual_kinds(floods: &Floods, may_use_rain: bool) -> Vec<Kind> {
    let runoff = may_use_rain && crate::runoff::has_rain(floods.all[0].reach);
    Kind::all()
        .filter(|kind| !kind.is_tabulated() && !kind.is_surveyed() && !floods.inflows.is_empty())
        .chain(runoff.then_some(Kind::RUNOFF))
        .collect()
}

/// Chooses among the free runs without a look at what validates, and fits the choice.
pub(crate) fn fit_best(
    floods: &Floods,
    options: &FitOptions,
    may_use_rain: bool,
    watch: Watch,
) -> Result<Calibrated, Error> {
    let trial = floods.fitted_part().holding_back();
    let mut kinds = usual_kinds(floods, may_use_rain);
    kinds.retain(|kind| !kind.runs_one_step() || options.run.free_run);
    let recipes = recipes(&kinds, options, &trial)?;
    let comparison = rank(&trial, &recipes, watch)?;
    // The last fit sees more of the record than the trial did, and may have a flaw that it had not.
    let mut chosen = None;
    for best in by_merit(&comparison.models, &trial) {
        let recipe = recipes.iter().find(|recipe| recipe.kind == best.model);
        let Some(recipe) = recipe.filter(|_| flaw(&best.file, &trial).is_none()) else {
            continue;
        };
        let fit = fit_and_score(floods, recipe, watch)?;
        if flaw(&fit.file, floods).is_none() {
            chosen = Some((best, fit));
            break;
        }
    }
    let reason = "no model that could be fitted holds on the record and on floods somewhat larger; name one with --model";
    let (best, mut fit) = chosen.ok_or_else(|| Error::data(floods.all[0].reach.name(), reason))?;
    let grounds = match &best.validation {
        Some(scores) => format!("it did best on data that it was not fitted to (RMSE {} {})", four_digits(scores.rmse), best.unit),
        None => "it fits best for its number of parameters; the record is too short to try them on unseen data".to_owned(),
    };
    fit.warnings.push(format!(
        "{} was chosen from {} models: {grounds}",
        best.model,
        comparison.models.len()
    ));
    Ok(fit)
}

pub(crate) fn recipes(
    kinds: &[Kind],
    options: &FitOptions,
    floods: &Floods,
) -> Result<Vec<Recipe>, Error> {
    if kinds.is_empty() {
        return Err(Error::usage(
            "horizon",
            "needs an inflow here; `forecast` fits a headwater by itself",
        ));
    }
    let has = |kind: Kind, setting: &Setting| {
        let name = setting.parameter();
        ["lag_hours", "gain", "offset"].contains(&name)
            || (kind == Kind::RUNOFF && name.parse::<reachcast_runoff::Parameter>().is_ok())
            || kind
                .parameter_names(usize::MAX)
                .iter()
                .any(|own| own == name)
    };
    for (option, settings) in [("set", &options.set), ("start", &options.start)] {
        if let Some(stray) = settings
            .iter()
            .find(|setting| !kinds.iter().any(|&kind| has(kind, setting)))
        {
            return Err(Error::usage(
                option,
                format!("none of the models has a parameter `{}`", stray.name()),
            ));
        }
    }
    let recipe = |&kind: &Kind| {
        let mut options = options.clone();
        options.set.retain(|setting| has(kind, setting));
        options.start.retain(|setting| has(kind, setting));
        options.run.free_run |= floods.inflows.len() > 1;
        Recipe {
            kind,
            options,
            textbook: false,
        }
    };
    Ok(kinds.iter().map(recipe).collect())
}

pub(crate) fn rank(floods: &Floods, recipes: &[Recipe], watch: Watch) -> Result<Comparison, Error> {
    let outcomes: Vec<_> = recipes
        .par_iter()
        .with_max_len(1)
        .map(|recipe| fit_and_score(floods, recipe, watch))
        .collect();
    let (mut models, mut failed, mut first_error) = (Vec::new(), Vec::new(), None);
    for (recipe, outcome) in recipes.iter().zip(outcomes) {
        let mut fail = |reason: String| {
            failed.push(Failure {
                model: recipe.kind,
                reason,
            })
        };
        match outcome {
            Ok(fit) if fit.validation.is_none() && floods.validation().is_some() => {
                let mut cautions = fit.cautions.iter();
                let reason = cautions.find(|it| it.concern() == Concern::Validation);
                fail(reason.map(Warning::to_string).unwrap_or_default());
            }
            Ok(fit) => models.push(fit),
            Err(cause) if cause.kind() == ErrorKind::Cancelled => return Err(cause),
            Err(cause) => {
                fail(cause.to_string());
                first_error.get_or_insert(cause);
            }
        }
    }
    if models.is_empty() {
        return Err(first_error
            .unwrap_or_else(|| Error::data(floods.all[0].reach.name(), &failed[0].reason)));
    }
    let key = |fit: &Calibrated| (fit.mode == Mode::OneStep, loss(fit), fit.fitted_parameters);
    models.sort_by(|a, b| {
        key(a)
            .partial_cmp(&key(b))
            .unwrap_or(std::cmp::Ordering::Equal)
    });

    let mut warnings = texts(models[0].cautions.iter().filter(|it| it.is_about_data()));
    if floods.validation().is_none() {
        warnings.push("the record is too short to hold any back, so the models are ranked on the fit itself, which favours those with more parameters".to_owned());
    }
    let recommended = by_merit(&models, floods).into_iter().find(|fit| {
        let flaw = flaw(&fit.file, floods);
        let passed_over = |flaw| format!("{} ranks high but is not recommended: {flaw}", fit.model);
        warnings.extend(flaw.as_ref().map(passed_over));
        flaw.is_none()
    });
    let counts = || models.iter().map(|fit| ranking_scores(fit).count);
    if let (Some(least), Some(most)) = (counts().min(), counts().max())
        && least * 10 < most * 9
    {
        warnings.push(format!("the models forget gaps in the inflow at different speeds, so they are scored on from {least} to {most} times"));
    }
    Ok(Comparison {
        recommended: recommended.map(|fit| fit.model),
        validated_by: floods.validation(),
        validate_from: floods.validate_from.clone(),
        models,
        failed,
        warnings,
    })
}

/// The free runs among ranked `models`, best first. On the fit itself, their parameters count against them.
fn by_merit<'a>(models: &'a [Calibrated], floods: &Floods) -> Vec<&'a Calibrated> {
    let mut free_runs = Vec::from_iter(models.iter().filter(|fit| fit.mode == Mode::FreeRun));
    if floods.validation().is_none() {
        free_runs.sort_by(|a, b| akaike(a).total_cmp(&akaike(b)));
    }
    free_runs
}

fn ranking_scores(fit: &Calibrated) -> &Scores {
    fit.validation.as_ref().unwrap_or(&fit.calibration)
}

fn loss(fit: &Calibrated) -> f64 {
    let scores = ranking_scores(fit);
    match fit.objective {
        Objective::Kge => scores.kge.map_or(f64::INFINITY, |kge| 1.0 - kge),
        _ => scores.rmse,
    }
}

/// Akaike's criterion with its correction for small samples. A millionth of the flow counts as no error.
fn akaike(fit: &Calibrated) -> f64 {
    let (count, parameters) = (
        fit.calibration.count as f64,
        fit.fitted_parameters as f64 + 1.0,
    );
    let peak = fit
        .floods
        .iter()
        .map(|flood| flood.observed)
        .fold(f64::MIN_POSITIVE, f64::max);
    2.0 * count * fit.calibration.rmse.max(1e-6 * peak).ln()
        + 2.0 * parameters * count / (count - parameters - 1.0).max(0.1)
}
