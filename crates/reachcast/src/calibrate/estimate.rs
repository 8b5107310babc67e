//! From options and records to a model.

use reachcast_calibrate::{self as fitting, Calibration, DEFAULT_SEED, Record};
use reachcast_models::{Initial, Kind, Model, Named};

use super::floods::{Flood, Floods};
use super::{FitOptions, Method, levels, unsearched};
use crate::simulate::{check_mode, locate, memory_steps};
use crate::storms::KernelFit;
use crate::{Error, GaugeRating, Mode, ModelFile, Setting, Watch, rated};

/// A kind of model, and the options that apply to it.
#[derive(Clone)]
pub(crate) struct Recipe {
    pub(crate) kind: Kind,
    pub(crate) options: FitOptions,
    /// Whether lag and gain stay at 0 and 1 unless they are given ranges.
    pub(crate) textbook: bool,
}

/// A fitted model, before it is scored.
pub(crate) struct Found {
    pub(crate) model: Model,
    pub(crate) ratings: Vec<GaugeRating>,
    pub(crate) standard_errors: Named<Option<f64>>,
    pub(crate) fitted_parameters: usize,
    pub(crate) evaluations: u64,
    pub(crate) kernels: Option<KernelFit>,
    pub(crate) warnings: Vec<String>,
}

impl Found {
    /// A model that no search led to.
    pub(super) fn solved(model: Model, fitted_parameters: usize) -> Self {
        Self {
            model,
            ratings: Vec::new(),
            standard_errors: Named::default(),
            fitted_parameters,
            evaluations: 0,
            kernels: None,
            warnings: Vec::new(),
        }
    }
}

impl From<fitting::Fit> for Found {
    fn from(fit: fitting::Fit) -> Self {
        Self {
            model: fit.model().clone(),
            ratings: Vec::new(),
            standard_errors: fit.standard_errors().clone(),
            fitted_parameters: fit.standard_errors().iter().len(),
            evaluations: fit.evaluations(),
            kernels: None,
            warnings: fit.warnings().to_vec(),
        }
    }
}

/// What one fit sees.
pub(super) struct Sample<'a> {
    pub(super) inflows: &'a [String],
    pub(super) floods: Vec<&'a Flood<'a>>,
    /// For each flood and inflow, the steps that a long gap spoils.
    pub(super) memories: Vec<Vec<usize>>,
}

impl Sample<'_> {
    pub(super) fn records(&self) -> Vec<Record<'_>> {
        self.floods
            .iter()
            .zip(&self.memories)
            .map(|(flood, memory)| flood.record(memory))
            .collect()
    }

    pub(super) fn step_hours(&self) -> f64 {
        self.floods
            .iter()
            .map(|flood| flood.step_hours())
            .fold(f64::INFINITY, f64::min)
    }
}

impl Recipe {
    pub(crate) fn new(kind: Kind, options: FitOptions) -> Self {
        let textbook = kind.is_textbook() || options.method.and_then(Method::only_model).is_some();
        Self {
            kind,
            options,
            textbook,
        }
    }

    pub(crate) fn method(&self) -> Method {
        self.options.method.unwrap_or_default()
    }

    pub(crate) fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(DEFAULT_SEED)
    }

    fn mode(&self) -> Mode {
        if self.kind.runs_one_step() && !self.options.run.free_run {
            Mode::OneStep
        } else {
            Mode::FreeRun
        }
    }

    pub(super) fn initial(&self, inflows: usize) -> Initial {
        let usual = if inflows == 1 {
            self.kind.default_initial()
        } else {
            Initial::Steady
        };
        self.options.run.initial.unwrap_or(usual)
    }

    /// Fits the floods, less the one that is `left_out`.
    pub(super) fn estimate(
        &self,
        floods: &Floods,
        left_out: Option<usize>,
        watch: Watch,
    ) -> Result<(ModelFile, Found), Error> {
        let initial = self.initial(floods.inflows.len());
        check_mode(self.kind, self.mode(), initial, floods.inflows.len())?;
        let kept = floods
            .all
            .iter()
            .enumerate()
            .filter(|(place, flood)| Some(*place) != left_out && !flood.fitted.is_empty());
        let kept: Vec<&Flood> = kept.map(|(_, flood)| flood).collect();
        if floods.has_levels() {
            levels::check(self)?;
        }
        for flood in kept.iter().filter(|_| !floods.has_levels()) {
            for (name, inflow) in floods.inflows.iter().zip(flood.filled.before(usize::MAX)) {
                self.kind
                    .check_inflow(name, inflow)
                    .map_err(|cause| locate(cause, flood.reach, flood.filled.span.start))?;
            }
        }
        let mut sample = Sample {
            inflows: &floods.inflows,
            memories: vec![vec![0; floods.inflows.len()]; kept.len()],
            floods: kept,
        };
        let mut evaluations = 0;
        // How long a gap spoils the outflow is known only from a fit, so with long gaps it takes two or three.
        for attempts_left in (0..3).rev() {
            let mut found = self.find(&sample, left_out.is_none(), watch)?;
            evaluations += found.evaluations;
            let mut file = self.file(found.model.clone(), initial, sample.step_hours());
            file.ratings.clone_from(&found.ratings);
            let memory = |flood: &&Flood| {
                Ok(memory_steps(
                    &file,
                    &file.model.router(flood.step_hours(), file.sampling)?,
                    &*rated::inflows(&file, flood.reach, &flood.filled)?,
                ))
            };
            let memories = sample
                .floods
                .iter()
                .map(memory)
                .collect::<Result<Vec<_>, Error>>()?;
            if memories == sample.memories || attempts_left == 0 {
                found.evaluations = evaluations;
                return Ok((file, found));
            }
            sample.memories = memories;
        }
        unreachable!("the last attempt returns")
    }

    fn file(&self, model: Model, initial: Initial, step_hours: f64) -> ModelFile {
        let sampling = self.options.run.sampling.unwrap_or_default();
        ModelFile {
            sampling,
            initial,
            mode: self.mode(),
            step_hours: Some(step_hours),
            ..model.into()
        }
    }

    fn find(&self, sample: &Sample, assess: bool, watch: Watch) -> Result<Found, Error> {
        let (kind, method) = (self.kind, self.method());
        if let Some(only) = method.only_model().filter(|&only| only != kind.name()) {
            return Err(Error::usage(
                "method",
                format!("{method} is for --model {only}, not {kind}"),
            ));
        }
        let search = match method {
            _ if kind.is_tabulated() => return unsearched::kernels(self, sample, watch),
            Method::Moments | Method::Ml | Method::Entropy => {
                return unsearched::nash(self, sample, watch);
            }
            Method::FiveStep => return unsearched::five_steps(self, sample, watch),
            Method::Auto => fitting::Method::Auto,
            Method::SceUa => fitting::Method::SceUa,
            Method::Ga => fitting::Method::Genetic,
            Method::Grid => fitting::Method::Grid,
            Method::LeastSquares => fitting::Method::LeastSquares,
        };
        let calibration = self
            .calibration(sample)?
            .method(search)
            .standard_errors(assess);
        if sample.floods[0].gauges.iter().any(|gauge| gauge.is_level()) {
            return levels::fit(&calibration, sample, watch);
        }
        Ok(calibration
            .fit(&sample.records(), watch)
            .map_err(blame_settings)?
            .into())
    }

    pub(super) fn calibration(&self, sample: &Sample) -> Result<Calibration, Error> {
        let options = &self.options;
        let mut calibration = Calibration::new(self.kind, sample.step_hours())
            .inflows(sample.inflows)
            .sampling(options.run.sampling.unwrap_or_default())
            .initial(self.initial(sample.inflows.len()))
            .objective(options.objective.unwrap_or_default())
            .seed(self.seed())
            .one_step(self.mode() == Mode::OneStep)
            .whole_n(options.whole_n)
            .textbook(self.textbook);
        for (place, setting) in options.set.iter().enumerate() {
            if options.set[..place]
                .iter()
                .any(|earlier| earlier.name() == setting.name())
            {
                return Err(Error::usage(
                    "set",
                    format!("`{}` is given twice", setting.name()),
                ));
            }
            calibration = calibration.bound(setting.name(), setting.bounds().0, setting.bounds().1);
        }
        let starts = Setting::values(&options.start, "start")?;
        Ok(starts
            .into_iter()
            .fold(calibration, |calibration, (name, value)| {
                calibration.start(name, value)
            }))
    }
}

/// A parameter that the model refuses came from the user's options, not from the data.
pub(super) fn blame_settings(cause: fitting::Error) -> Error {
    use reachcast_models::Error::{MissingParameter, UnknownParameter, Value};
    match cause {
        fitting::Error::Model(MissingParameter { .. } | UnknownParameter { .. } | Value { .. })
        | fitting::Error::Range { .. } => Error::usage("set", cause),
        fitting::Error::Search(fitting::optimise::Error::TooManyDimensions { .. }) => {
            Error::usage("method", cause)
        }
        cause => cause.into(),
    }
}
