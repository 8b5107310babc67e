//! What to fit, what a fit sees, and what it finds.

use reachcast_calibrate::{self as fitting, Calibration, DEFAULT_SEED, Record};
use reachcast_models::{Initial, Kind, Model, Named};

use super::floods::Flood;
use super::{FitOptions, Method};
use crate::storms::KernelFit;
use crate::{Error, GaugeRating, Mode, Setting};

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
    /// What a search of the flows minimised.
    pub(crate) cost: Option<f64>,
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
            cost: None,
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
            cost: Some(fit.cost()),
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

    pub(super) fn mode(&self) -> Mode {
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
