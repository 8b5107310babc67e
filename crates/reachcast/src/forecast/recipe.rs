//! Which forecaster a gauge gets: a saved one, or how to fit one.

use reachcast_forecast::{Fitting, Forecaster, Update};
use reachcast_gauges::{Axis, Span};
use reachcast_models::Kind;

use crate::calibrate::{self, FitOptions};
use crate::data::{Reach, Role};
use crate::forecaster::{Above, Readings, horizon_steps};
use crate::text::four_digits;
use crate::warning::{Concern, Warning};
use crate::{Error, ModelChoice, ModelFile, Setting, Watch};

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

/// Where the model of the routed inflows comes from.
#[derive(Clone)]
enum Source {
    Auto,
    Kind(Kind),
    File(Box<ModelFile>),
}

/// [`ForecasterOptions`] with the model file read. What is `None` is left to a saved forecaster.
#[derive(Clone)]
pub(crate) struct Recipe {
    source: Option<Source>,
    horizon: Option<Span>,
    update: Option<Update>,
    fit: FitOptions,
    /// Parameters that follow from the river's layout, and so prove nothing about the model.
    fixed: Vec<Setting>,
}

impl Recipe {
    /// `given` is a model in memory, which stands in for a file.
    pub fn of(options: &ForecasterOptions, given: Option<&ModelFile>) -> Result<Self, Error> {
        let choice = options.model.as_deref().map(ModelChoice::parse);
        let set = &options.fit.set;
        let source = match (given, choice.transpose()?) {
            (Some(file), _) => Some(Source::of_file(file.clone(), set)?),
            (None, Some(ModelChoice::File(path))) => {
                Some(Source::of_file(ModelFile::load(path)?, set)?)
            }
            // A forecaster with rain fits a runoff model of its own.
            (None, Some(ModelChoice::Kind(kind))) if kind == Kind::RUNOFF => Some(Source::Auto),
            (None, Some(ModelChoice::Kind(kind))) => Some(Source::Kind(kind)),
            (None, Some(ModelChoice::Auto)) => Some(Source::Auto),
            (None, None) => None,
        };
        Ok(Self {
            source,
            horizon: options.horizon,
            update: options.update,
            fit: options.fit.clone(),
            fixed: Vec::new(),
        })
    }

    pub fn fixing(self, fixed: Vec<Setting>) -> Self {
        Self { fixed, ..self }
    }

    /// For a gauge of a river that has no flows to route, where the river's model does not apply.
    /// Nor does its update: without a model, the last error would only hold the last reading.
    pub fn without_model(self) -> Self {
        Self {
            source: None,
            update: None,
            fit: FitOptions::default(),
            ..self
        }
    }

    pub fn is_from_file(&self) -> bool {
        matches!(self.source, Some(Source::File(_)))
    }

    /// The forecaster of the model file, if it has one.
    pub fn saved(&self) -> Option<&Forecaster> {
        match &self.source {
            Some(Source::File(file)) => file.forecaster(),
            _ => None,
        }
    }

    /// The steps to forecast, where there is an `earlier` forecaster and where there is none.
    pub fn steps(&self, earlier: Option<&Forecaster>, axis: &Axis) -> Result<usize, Error> {
        horizon_steps(self.horizon.or(earlier.and_then(horizon_of)), axis)
    }

    /// What a state remembers of its source: `auto`, a model's name, or a mark of a file's content.
    pub fn mark(&self) -> String {
        match self.source.as_ref().unwrap_or(&Source::Auto) {
            Source::Auto => "auto".to_owned(),
            Source::Kind(kind) => kind.name().to_owned(),
            Source::File(file) => {
                // Only numbers that a forecast depends on count, so a file may be moved, reformatted or
                // given new fields.
                let model = file.model();
                let parameters = model.parameters();
                let mut numbers: Vec<f64> = parameters.iter().map(|(_, value)| *value).collect();
                numbers.extend(model.branches().iter().flat_map(|branch| &branch.kernels));
                numbers.extend(file.forecaster().iter().flat_map(|it| it.fingerprint()));
                format!("{} file {:016x}", model.kind(), hash(&numbers))
            }
        }
    }

    /// Why a state with this `mark` and forecaster cannot serve.
    pub fn objection(
        &self,
        mark: &str,
        saved: &Forecaster,
        axis: &Axis,
    ) -> Result<Option<String>, Error> {
        if self.source.is_some() && self.mark() != mark {
            return Ok(Some(match mark.parse::<Kind>().is_ok() || mark == "auto" {
                true => format!("this state was made with --model {mark}"),
                false => "this state was made with another model file".to_owned(),
            }));
        }
        let why = self.unfitness(saved, axis)?;
        Ok(why.map(|why| format!("this state's forecaster {why}")))
    }

    /// A warning if parameters are set that a state's forecaster does not have.
    pub fn unheeded(&self, saved: &Forecaster) -> Option<String> {
        let values = Setting::values(&self.fit.set, "set").ok()?;
        let model = saved.models().first().filter(|_| !values.is_empty())?;
        let is_other = model.with(&values).map_or(true, |set| set != *model);
        is_other.then(|| {
            "--set differs from the state's model, which is used as it is; give --refit to apply it"
                .to_owned()
        })
    }

    fn unfitness(&self, saved: &Forecaster, axis: &Axis) -> Result<Option<String>, Error> {
        let differs = |asked| asked != saved.sampling();
        Ok(if saved.step_hours() != axis.step_hours() {
            let hours = four_digits(saved.step_hours());
            Some(format!("is for a step of {hours} h, not {}", axis.step()))
        } else if self.steps(Some(saved), axis)? > saved.horizon_steps() {
            let hours = four_digits(saved.horizon_steps() as f64 * saved.step_hours());
            Some(format!("reaches only {hours} h ahead"))
        } else if self.update.is_some_and(|asked| asked != saved.update()) {
            Some(format!("has --update {}", saved.update()))
        } else if self.fit.run.sampling.is_some_and(differs) {
            Some(format!("has --sampling {}", saved.sampling()))
        } else {
            None
        })
    }

    /// For refitting a state, whose choices hold unless these change them. Also gives the new mark.
    pub fn succeeding(&self, mark: &str, old: &Forecaster) -> Result<(Self, String), Error> {
        let mut own = self.clone();
        if self.source.is_some() && self.mark() != mark {
            return Ok((own, self.mark()));
        }
        if self.source.is_none() {
            own.source = match (mark.parse(), old.models().first()) {
                (Ok(kind), _) => Some(Source::Kind(kind)),
                (Err(_), Some(model)) if mark != "auto" => {
                    Some(Source::of_file(model.clone().into(), &self.fit.set)?)
                }
                _ => None,
            };
        }
        own.inherit(old);
        own.fit.run.sampling = own.fit.run.sampling.or(Some(old.sampling()));
        Ok((own, mark.to_owned()))
    }

    fn inherit(&mut self, old: &Forecaster) {
        self.horizon = self.horizon.or(horizon_of(old));
        self.update = self.update.or(Some(old.update()));
    }

    /// The model file's forecaster, if it can serve as it is.
    pub fn ready(&self, axis: &Axis) -> Result<Option<&Forecaster>, Error> {
        let Some(saved) = self.saved() else {
            return Ok(None);
        };
        Ok(self.unfitness(saved, axis)?.is_none().then_some(saved))
    }

    /// The steps that [`fit`](Self::fit) will reach.
    pub fn fitted_steps(&self, axis: &Axis) -> Result<usize, Error> {
        self.steps(self.replaced(), axis)
    }

    /// The forecaster in the model file, even if the model has been changed since.
    fn replaced(&self) -> Option<&Forecaster> {
        match &self.source {
            Some(Source::File(file)) => file.forecaster.as_ref(),
            _ => None,
        }
    }

    /// Fits a forecaster on all of `past`.
    pub fn fit(
        &self,
        past: &Reach,
        above: &Above,
        watch: Watch,
        warnings: &mut Vec<String>,
    ) -> Result<Forecaster, Error> {
        let (mut own, axis) = (self.clone(), past.axis());
        if let Some(old) = self.replaced() {
            let why = match self.saved() {
                Some(saved) => self.unfitness(saved, axis)?,
                None => Some("is for other parameters than the model now has".to_owned()),
            };
            warnings.extend(why.map(|why| {
                format!("the model file's forecaster {why}, so one was fitted on these data")
            }));
            own.inherit(old);
        }
        let steps = own.steps(None, axis)?;
        let file = own.model(past, watch, warnings)?;
        let model = file.as_ref().map(ModelFile::model);
        let fitting = match model {
            Some(model) => Fitting::new(model, axis.step_hours(), steps),
            None => Fitting::without_model(axis.step_hours(), steps),
        };
        let sampling = own.fit.run.sampling;
        let sampling = sampling.or(file.as_ref().map(ModelFile::sampling));
        let fitting = fitting
            .sampling(sampling.unwrap_or_default())
            .update(own.update.unwrap_or_default())
            // A file, or parameters that are set, may know more than this record shows.
            .unproven(!own.is_from_file() && own.fit.set.is_empty())
            .watch(watch);
        Readings::to_fit(past, model)?.fit(&fitting, above, warnings)
    }

    /// The model of the routed inflows, unless the reach has none.
    fn model(
        &self,
        past: &Reach,
        watch: Watch,
        warnings: &mut Vec<String>,
    ) -> Result<Option<ModelFile>, Error> {
        let source = self.source.as_ref().unwrap_or(&Source::Auto);
        past.required_target()?;
        if let Source::File(file) = source
            && !file.ratings().is_empty()
        {
            if !past.gauges().any(|gauge| gauge.is_level()) {
                file.model_of_flows()?;
            }
            warnings.push("a forecaster of levels finds its own ratings, so the model file's cascade is not used".to_owned());
            return Ok(None);
        }
        if !is_routed(past) {
            let reason =
                "is for routing flows, and this gauge is a level or has no inflow; leave it out";
            return match source {
                Source::Auto if self.fit.set.is_empty() => Ok(None),
                Source::Auto => Err(Error::usage("set", reason)),
                _ => Err(Error::usage("model", reason)),
            };
        }
        let name = match source {
            Source::File(file) => return Ok(Some((**file).clone())),
            Source::Kind(kind) => Some(kind.name()),
            // The forecaster weighs a linear cascade against a nonlinear one of its own.
            Source::Auto if matches!(self.update, None | Some(Update::Auto | Update::Kalman)) => {
                None
            }
            Source::Auto => Some("auto"),
        };
        let mut fit = self.fit.clone();
        fit.set.extend_from_slice(&self.fixed);
        let (file, found) = calibrate::for_forecast(past, name, &fit, watch)?;
        // A model that nobody asked for is only a first guess, but its gain speaks of the data.
        let is_told = |it: &&Warning| name.is_some() || it.concern() == Concern::Gain;
        let told = found.iter().filter(is_told);
        warnings.extend(told.map(ToString::to_string));
        Ok(Some(file))
    }
}

/// Whether the reach is forecast through a model of its inflows.
pub(crate) fn is_routed(reach: &Reach) -> bool {
    let is_level = reach.target().is_some_and(|gauge| gauge.is_level());
    !is_level && reach.with_role(Role::Inflow).next().is_some()
}

impl Source {
    fn of_file(mut file: ModelFile, set: &[Setting]) -> Result<Self, Error> {
        if file.model().kind() == Kind::RUNOFF {
            let reason = "a forecaster fits a runoff model of its own, so leave this file out";
            return Err(Error::usage("model", reason));
        }
        if !set.is_empty() {
            let changed = file.model().with(&Setting::values(set, "set")?);
            file.model = changed.map_err(|cause| Error::usage("set", cause))?;
        }
        Ok(Self::File(Box::new(file)))
    }
}

fn horizon_of(forecaster: &Forecaster) -> Option<Span> {
    Span::from_hours(forecaster.horizon_steps() as f64 * forecaster.step_hours()).ok()
}

/// Fowler, Noll and Vo's hash, which unlike the standard library's is the same in every release.
fn hash(numbers: &[f64]) -> u64 {
    let bytes = numbers.iter().flat_map(|number| number.to_le_bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
