//! Finding or fitting the forecaster of a reach.

use reachcast_forecast::{Fitting, Forecaster, MAX_HORIZON_STEPS, Outlooks, Record, Update};
use reachcast_gauges::{Axis, Span};
use reachcast_models::{Kind, Model, Sampling};

use crate::calibrate::{self, FitOptions};
use crate::data::Reach;
use crate::gaps::in_order;
use crate::text::four_digits;
use crate::{Error, ModelChoice, ModelFile, Setting, Watch};

const DEFAULT_HORIZON_HOURS: f64 = 24.0;

/// Which forecaster to use, or how to fit one.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct ForecasterOptions {
    /// How far ahead to forecast, such as 36h or 3d (default: as far as a saved forecaster does, or 24h)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub horizon: Option<Span>,
    /// A model file, a model's name to calibrate first, or auto (default)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME|FILE"))]
    pub model: Option<String>,
    /// How to use the readings downstream: auto (default), none, last-error or kalman
    #[cfg_attr(feature = "frontends", arg(long, value_name = "METHOD"))]
    pub update: Option<Update>,
    /// How to calibrate a model that is named.
    #[cfg_attr(
        feature = "frontends",
        serde(flatten),
        command(flatten, next_help_heading = "Calibrating")
    )]
    pub fit: FitOptions,
}

/// The steps that cover `horizon`.
pub(crate) fn horizon_steps(horizon: Option<Span>, axis: &Axis) -> Result<usize, Error> {
    let hours = horizon.map_or(DEFAULT_HORIZON_HOURS, Span::hours);
    match (hours / axis.step_hours() - 1e-9).ceil() as usize {
        0 => Err(Error::usage("horizon", "must be above zero, as in 24h")),
        steps @ 1..=MAX_HORIZON_STEPS => Ok(steps),
        steps => Err(Error::usage(
            "horizon",
            format!(
                "is {steps} steps, but at most {MAX_HORIZON_STEPS} are forecast; shorten it, or resample with --step"
            ),
        )),
    }
}

/// A reach's place in a river of forecast gauges. The default is a reach on its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Relay<'a> {
    /// For each of the model's inflows that is itself forecast, the forecast from every row.
    pub above: &'a [Option<&'a Outlooks>],
    /// Whether a gauge below needs the same of this one.
    pub feeds: bool,
}

impl<'a> Relay<'a> {
    pub fn record(self, readings: &'a Readings) -> Result<Record<'a>, Error> {
        let mut known = (0..)
            .zip(self.above)
            .filter_map(|(at, it)| Some((at, (*it)?)));
        Ok(known.try_fold(readings.record()?, |record, (at, it)| {
            record.with_outlooks(at, it)
        })?)
    }
}

/// The readings of a reach in the order of a model's inflows. An absent outflow is all gap.
pub(crate) struct Readings<'a> {
    inflows: Vec<&'a [f64]>,
    outflow: std::borrow::Cow<'a, [f64]>,
    /// The inflows' and then the outflow's, for messages.
    pub names: Vec<String>,
}

impl<'a> Readings<'a> {
    pub fn of(reach: &'a Reach, model: &Model) -> Result<Self, Error> {
        let inflows = in_order(reach, model.inflows())?;
        let names = inflows.iter().map(|flow| flow.original().name());
        let absent = || vec![f64::NAN; reach.axis().len()].into();
        Ok(Self {
            names: names.chain(["outflow"]).map(str::to_owned).collect(),
            inflows: inflows.iter().map(|flow| flow.m3s()).collect(),
            outflow: reach
                .outflow()
                .map_or_else(absent, |flow| flow.m3s().into()),
        })
    }

    pub fn record(&self) -> Result<Record<'_>, Error> {
        Ok(Record::new(&self.inflows, &self.outflow)?)
    }

    pub fn inflows(&self) -> &[&'a [f64]] {
        &self.inflows
    }

    /// Puts the gauge's name into an error that has only its place.
    pub fn explain(&self, cause: reachcast_forecast::Error, reach: &Reach) -> Error {
        match cause {
            reachcast_forecast::Error::TooFewReadings {
                gauge,
                found,
                needed,
                ..
            } => Error::data(
                reach.name(),
                format!(
                    "`{}` has {found} readings to work from, but at least {needed} are needed",
                    self.names[gauge]
                ),
            ),
            other => explain(other),
        }
    }
}

pub(crate) fn explain(cause: reachcast_forecast::Error) -> Error {
    match cause {
        reachcast_forecast::Error::Cancelled => Error::Cancelled,
        reachcast_forecast::Error::Model(cause) => cause.into(),
        other => other.into(),
    }
}

/// Fits a forecaster for a calibrated `model` on all of `reach`.
pub fn fit_forecaster(
    reach: &Reach,
    model: &Model,
    sampling: Sampling,
    horizon: Span,
    update: Option<Update>,
    watch: Watch,
    warnings: &mut Vec<String>,
) -> Result<Forecaster, Error> {
    let steps = horizon_steps(Some(horizon), reach.axis())?;
    let fitting = Fitting::new(model, reach.axis().step_hours(), steps).sampling(sampling);
    let fitting = fitting.update(update.unwrap_or_default()).unproven(true);
    let forecaster = fit(reach, model, fitting.watch(watch), Relay::default())?;
    warnings.extend(fallback_warning(&forecaster, steps));
    Ok(forecaster)
}

fn fit(reach: &Reach, model: &Model, fitting: Fitting, relay: Relay) -> Result<Forecaster, Error> {
    reach.required_outflow()?;
    let readings = Readings::of(reach, model)?;
    let fitted = fitting.fit(&relay.record(&readings)?);
    fitted.map_err(|cause| readings.explain(cause, reach))
}

/// Says what the record did not suffice for, within the first `steps` leads.
pub(crate) fn fallback_warning(forecaster: &Forecaster, steps: usize) -> Option<String> {
    let model = forecaster.is_cautious().then_some(
        "the calibrated model explains few of the outflow's changes, as when a record holds no flood, so one reservoir stands in for it",
    );
    let fitted = forecaster.regression_steps();
    let update = (fitted < steps && forecaster.update() == Update::Auto).then(|| {
        let hours = four_digits(fitted as f64 * forecaster.step_hours());
        let leads = if fitted == 0 { String::new() } else { format!(" beyond {hours} h") };
        format!("the record was too short to fit regressions{leads}, so the forecast falls back on the model plus its last error")
    });
    let parts: Vec<&str> = update.as_deref().into_iter().chain(model).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// Why a saved forecaster cannot serve these options.
pub(crate) fn unfitness(
    saved: &Forecaster,
    options: &ForecasterOptions,
    axis: &Axis,
) -> Result<Option<String>, Error> {
    let hours = four_digits(saved.horizon_steps() as f64 * saved.step_hours());
    Ok(if saved.step_hours() != axis.step_hours() {
        Some(format!(
            "is for a step of {} h, not {}",
            four_digits(saved.step_hours()),
            axis.step()
        ))
    } else if options.horizon.is_some()
        && horizon_steps(options.horizon, axis)? > saved.horizon_steps()
    {
        Some(format!("reaches only {hours} h ahead"))
    } else if options
        .update
        .is_some_and(|update| update != saved.update())
    {
        Some(format!("has --update {}", saved.update()))
    } else if options
        .fit
        .run
        .sampling
        .is_some_and(|sampling| sampling != saved.sampling())
    {
        Some(format!("has --sampling {}", saved.sampling()))
    } else {
        None
    })
}

/// What `--model` stands for, with a file read.
pub(crate) enum Source {
    Auto,
    Kind(Kind),
    File(Box<ModelFile>),
}

impl Source {
    /// `given` is a model in memory, which stands in for a file.
    pub fn of(options: &ForecasterOptions, given: Option<&ModelFile>) -> Result<Self, Error> {
        let file = match (
            given,
            ModelChoice::parse(options.model.as_deref().unwrap_or("auto"))?,
        ) {
            (Some(file), _) => file.clone(),
            (None, ModelChoice::File(path)) => ModelFile::load(path)?,
            (None, ModelChoice::Kind(kind)) => return Ok(Self::Kind(kind)),
            (None, ModelChoice::Auto) => return Ok(Self::Auto),
        };
        if options.fit.set.is_empty() {
            return Ok(Self::File(Box::new(file)));
        }
        let changed = file
            .model()
            .with(&Setting::values(&options.fit.set, "set")?);
        let mut changed = ModelFile::from(changed.map_err(|cause| Error::usage("set", cause))?);
        changed.sampling = file.sampling();
        Ok(Self::File(Box::new(changed)))
    }

    /// The file's forecaster if it can serve and is not to be `renewed`, or else one fitted on `past`.
    pub fn forecaster(
        &self,
        past: &Reach,
        options: &ForecasterOptions,
        renewed: bool,
        relay: Relay,
        watch: Watch,
        warnings: &mut Vec<String>,
    ) -> Result<Forecaster, Error> {
        let (mut steps, mut update) =
            (horizon_steps(options.horizon, past.axis())?, options.update);
        let file = match self {
            Self::File(file) => {
                if let Some(saved) = file.forecaster() {
                    match unfitness(saved, options, past.axis())? {
                        None if !renewed => return Ok(saved.clone()),
                        None => {}
                        Some(why) => warnings.push(format!(
                            "the model file's forecaster {why}, so one was fitted on these data"
                        )),
                    }
                    update = update.or(Some(saved.update()));
                    if options.horizon.is_none() && saved.step_hours() == past.axis().step_hours() {
                        steps = saved.horizon_steps();
                    }
                }
                (**file).clone()
            }
            Self::Kind(kind) => calibrated(past, Some(kind.name()), options, watch, warnings)?,
            // The forecaster weighs a linear cascade against a nonlinear one of its own.
            Self::Auto if matches!(update, None | Some(Update::Auto | Update::Kalman)) => {
                calibrated(past, None, options, watch, &mut Vec::new())?
            }
            Self::Auto => calibrated(past, Some("auto"), options, watch, warnings)?,
        };
        let sampling = options.fit.run.sampling.unwrap_or(file.sampling());
        // A file, or parameters that are set, may know more than this record shows.
        let is_unproven = !matches!(self, Self::File(_)) && options.fit.set.is_empty();
        let fitting =
            Fitting::new(file.model(), past.axis().step_hours(), steps).sampling(sampling);
        let fitting = fitting
            .update(update.unwrap_or_default())
            .unproven(is_unproven);
        fit(past, file.model(), fitting.watch(watch), relay)
    }
}

/// A model for free runs, fitted to a reach less its impossible readings.
pub(crate) fn calibrated(
    reach: &Reach,
    name: Option<&str>,
    options: &ForecasterOptions,
    watch: Watch,
    warnings: &mut Vec<String>,
) -> Result<ModelFile, Error> {
    let (file, found) = calibrate::for_forecast(reach, name, &options.fit, watch)?;
    warnings.extend(crate::warning::texts(found));
    Ok(file)
}
