//! A reach's model, as it is saved.

use std::path::Path;

use reachcast_calibrate::Uncertainty;
use reachcast_forecast::Forecaster;
use reachcast_models::{Initial, Kind, Model, Named, Sampling};
use serde::{Deserialize, Serialize};

use crate::runoff::Catchment;
use crate::{Error, GaugeRating, Mode, files};

const KIND: &str = "reach";

/// A model with the way that it was fitted to run. It reads back bit for bit.
///
/// ```
/// use reachcast::{ModelFile, models::Model};
/// let file = ModelFile::from(Model::dlcm(3.0, 0.1 + 0.2)?);
/// assert_eq!(ModelFile::from_json(&file.to_json()?)?.model(), file.model());
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelFile {
    #[serde(flatten)]
    pub(crate) model: Model,
    /// That of a model of the kind `runoff`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) catchment: Option<Catchment>,
    pub(crate) sampling: Sampling,
    pub(crate) initial: Initial,
    pub(crate) mode: Mode,
    /// One for each gauge that measures levels.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ratings: Vec<GaugeRating>,
    /// The step of the fit. It matters to the models whose response depends on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) step_hours: Option<f64>,
    /// The highest of each inflow that it was fitted on.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) fitted_peaks_m3s: Named,
    /// What the band of a routed flood is made of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) uncertainty: Option<Uncertainty>,
    /// What had to be assumed to make it from a name and settings.
    #[serde(skip)]
    pub(crate) assumptions: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) forecaster: Option<Forecaster>,
}

impl From<Model> for ModelFile {
    /// With linear sampling, and the start and mode that are usual for its kind.
    fn from(model: Model) -> Self {
        let (kind, alone) = (model.kind(), model.inflows().len() == 1);
        Self {
            ratings: Vec::new(),
            sampling: Sampling::default(),
            initial: if alone {
                kind.default_initial()
            } else {
                Initial::Steady
            },
            mode: if kind.runs_one_step() {
                Mode::OneStep
            } else {
                Mode::FreeRun
            },
            catchment: None,
            step_hours: None,
            fitted_peaks_m3s: Named::default(),
            uncertainty: None,
            assumptions: Vec::new(),
            forecaster: None,
            model,
        }
    }
}

impl ModelFile {
    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The ratings of the gauges that measure levels. With any, the model routes the flows that they
    /// give, and no others.
    pub fn ratings(&self) -> &[GaugeRating] {
        &self.ratings
    }

    /// That of an inflow, or with `None` that of the gauge at the end of the reach.
    pub(crate) fn rating(&self, inflow: Option<&str>) -> Option<&GaugeRating> {
        self.ratings
            .iter()
            .find(|it| it.inflow.as_deref() == inflow)
    }

    /// The model, for work that knows only flows.
    pub(crate) fn model_of_flows(&self) -> Result<&Model, Error> {
        if self.model.kind() == Kind::RUNOFF {
            let reason = "a runoff model is for route; a model of the inflows alone is needed here";
            return Err(Error::usage("model", reason));
        }
        let reason = "this model was fitted on levels, and one of flows is needed here";
        let model = self.ratings.is_empty().then_some(&self.model);
        model.ok_or_else(|| Error::usage("model", reason))
    }

    /// What it takes the inflow to do between samples.
    pub fn sampling(&self) -> Sampling {
        self.sampling
    }

    /// How it starts on a record.
    pub fn initial(&self) -> Initial {
        self.initial
    }

    /// Whether it feeds on the observed outflow, where there is one.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The step at which it was fitted, if it was.
    pub fn step_hours(&self) -> Option<f64> {
        self.step_hours
    }

    /// The forecaster that `calibrate --horizon` fitted, unless the parameters have been edited since.
    pub fn forecaster(&self) -> Option<&Forecaster> {
        // One of levels has ratings and a model of its own.
        let is_own =
            |it: &&Forecaster| !self.ratings.is_empty() || it.models().contains(&self.model);
        self.forecaster.as_ref().filter(is_own)
    }

    /// Reads a file.
    ///
    /// # Errors
    /// [`Error::Io`], [`Error::SavedFile`] if it is damaged or of another kind, and [`Error::NewerFormat`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        files::load(path.as_ref(), KIND)
    }

    /// Replaces `path`, or leaves it as it was.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::save(path.as_ref(), KIND, self)
    }

    /// Reads the text of a file.
    ///
    /// # Errors
    /// As [`ModelFile::load`].
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Self::from_text(text, Path::new("the model"))
    }

    /// `path` is for messages.
    pub(crate) fn from_text(text: &str, path: &Path) -> Result<Self, Error> {
        files::from_json(text, KIND, path)
    }

    /// The text of its file.
    ///
    /// # Errors
    /// None in practice: a model holds only finite numbers.
    pub fn to_json(&self) -> Result<String, Error> {
        files::to_json(KIND, self)
    }
}

/// What `--model` names.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModelChoice<'a> {
    Auto,
    Kind(Kind),
    File(&'a Path),
}

impl<'a> ModelChoice<'a> {
    /// Anything that is no model's name is a file if it exists or looks like a path.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        match text.parse() {
            Ok(kind) => Ok(Self::Kind(kind)),
            Err(_) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            Err(_) if text.contains(['.', '/', '\\']) || Path::new(text).is_file() => {
                Ok(Self::File(Path::new(text)))
            }
            Err(unknown) => Err(Error::usage("model", unknown)),
        }
    }
}
