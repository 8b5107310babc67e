//! `--model runoff`: a catchment's rain and a reach's inflows, as a model file holds and runs them.

mod catchment;
mod run;
mod weather;

use reachcast_models::{Kind, Model, Named};
use reachcast_runoff::{Parameter, Runoff};

pub(crate) use self::catchment::{Catchment, blame};
use self::catchment::{WEIGHT, refused};
pub(crate) use self::run::{Run, run};
pub(crate) use self::weather::{Drivers, first_day};
use crate::data::{Needs, Reach, ReachSource, Role};
use crate::{Error, ModelFile};

/// Values by name, sorted by the part of a runoff model that they are for.
#[derive(Default)]
struct Given<'a> {
    stores: Vec<(Parameter, f64)>,
    weights: Vec<(&'a str, f64)>,
    branches: Vec<(&'a str, f64)>,
}

impl<'a> Given<'a> {
    fn sorted(values: &[(&'a str, f64)]) -> Result<Self, Error> {
        let mut given = Self::default();
        for (place, &(name, value)) in values.iter().enumerate() {
            if values[..place].iter().any(|earlier| earlier.0 == name) {
                return Err(Error::usage("set", format!("`{name}` is given twice")));
            }
            match name.strip_suffix(WEIGHT) {
                Some(gauge) => given.weights.push((gauge, value)),
                None if is_of_branch(name) => given.branches.push((name, value)),
                None => given.stores.push((name.parse().map_err(refused)?, value)),
            }
        }
        Ok(given)
    }
}

/// Whether a parameter, with or without its inflow's name, is one of a routed inflow.
pub(crate) fn is_of_branch(name: &str) -> bool {
    let name = name.rsplit('.').next().unwrap_or_default();
    let own = Kind::RUNOFF.parameter_names(1);
    ["lag_hours", "gain", "offset"].contains(&name) || own.iter().any(|own| own == name)
}

pub(crate) fn without_inflow(name: &str) -> Error {
    Error::usage(
        "set",
        format!("`{name}` is for a routed inflow, and this runoff model has none"),
    )
}

impl ModelFile {
    /// The rainfall–runoff model, if it is of the kind `runoff`.
    pub fn runoff(&self) -> Option<&Runoff> {
        Some(&self.catchment().ok()?.runoff)
    }

    /// Every parameter: those of any catchment and its rain gauges, then those of [`ModelFile::model`].
    pub fn parameters(&self) -> Named {
        let Ok(catchment) = self.catchment() else {
            return self.model.parameters();
        };
        let own = catchment.runoff.parameters();
        let own = own.map(|(parameter, value)| (parameter.name().to_owned(), value));
        let routed = self
            .model
            .inflow_model()
            .map(|model| model.parameters())
            .unwrap_or_default();
        let routed = routed.iter().map(|(name, &value)| (name.to_owned(), value));
        own.chain(catchment.weights()).chain(routed).collect()
    }

    /// A runoff model from the values of its parameters. It routes the `inflows` only if it is given
    /// parameters for them. The gauges have equal weights unless they are given others.
    #[doc(hidden)]
    pub fn of_runoff(
        inflows: &[&str],
        rain_gauges: Vec<String>,
        values: &[(&str, f64)],
    ) -> Result<Self, Error> {
        let given = Given::sorted(values)?;
        let inflow_model = match (given.branches.first(), inflows) {
            (None, _) => None,
            (Some((name, _)), []) => return Err(without_inflow(name)),
            _ => Some(Model::with_inflows("dlcm", inflows, &given.branches)),
        };
        let inflow_model = inflow_model
            .transpose()
            .map_err(|cause| Error::usage("set", cause))?;
        let runoff = Runoff::new(1.0, &given.stores).map_err(refused)?;
        let mut catchment = Catchment {
            runoff: runoff
                .with_rain_weights(&vec![1.0; rain_gauges.len()])
                .map_err(refused)?,
            rain_gauges,
            fitted_peak_m3s: None,
        };
        reweigh(&mut catchment, &given.weights)?;
        Self::of_catchment(catchment, inflow_model.as_ref())
    }

    pub(crate) fn of_catchment(
        catchment: Catchment,
        inflow_model: Option<&Model>,
    ) -> Result<Self, Error> {
        Ok(Self {
            catchment: Some(catchment),
            ..Model::beside_runoff(inflow_model)?.into()
        })
    }

    pub(crate) fn catchment(&self) -> Result<&Catchment, Error> {
        let catchment = self
            .catchment
            .as_ref()
            .filter(|_| self.model.kind() == Kind::RUNOFF);
        catchment.ok_or_else(|| Error::usage("model", "this runoff model has no `catchment`"))
    }

    /// The same runoff model with some parameters replaced.
    pub(crate) fn with_runoff_values(&self, values: &[(&str, f64)]) -> Result<Self, Error> {
        let given = Given::sorted(values)?;
        let mut catchment = self.catchment()?.clone();
        catchment.runoff = catchment
            .runoff
            .with_parameters(&given.stores)
            .map_err(refused)?;
        reweigh(&mut catchment, &given.weights)?;
        let model = match (given.branches.first(), self.model.inflows()) {
            (None, _) => Ok(self.model.clone()),
            (Some((name, _)), []) => return Err(without_inflow(name)),
            _ => self.model.with(&given.branches),
        };
        Ok(Self {
            model: model.map_err(|cause| Error::usage("set", cause))?,
            catchment: Some(catchment),
            ..self.clone()
        })
    }

    /// `inflow_model` run in the way of this file.
    pub(crate) fn routing(&self, inflow_model: Model) -> Self {
        Self {
            sampling: self.sampling,
            initial: self.initial,
            ..inflow_model.into()
        }
    }
}

fn reweigh(catchment: &mut Catchment, given: &[(&str, f64)]) -> Result<(), Error> {
    if given.is_empty() {
        return Ok(());
    }
    let gauges = &catchment.rain_gauges;
    let weight = |gauge: &String| given.iter().find(|it| it.0 == gauge).map(|it| it.1);
    let weights: Option<Vec<f64>> = gauges.iter().map(weight).collect();
    let weights = weights
        .filter(|_| given.len() == gauges.len())
        .ok_or_else(|| {
            let names = gauges.join(", ");
            Error::usage(
                "set",
                format!("give a weight to each rain gauge, or to none; they are {names}"),
            )
        })?;
    catchment.runoff = catchment
        .runoff
        .clone()
        .with_rain_weights(&weights)
        .map_err(refused)?;
    Ok(())
}

/// Whether a choice among models should try `runoff`.
pub(crate) fn has_rain(reach: &Reach) -> bool {
    reach.with_role(Role::Rain).next().is_some()
}

impl ReachSource {
    /// As [`read`](Self::read), for fitting `models`. If `runoff` is among them, or none is named and
    /// [`rain`](Self::rain) is, the columns of the weather are read too, and there need be no inflow.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_to_fit(&self, models: &[Kind]) -> Result<Vec<Reach>, Error> {
        let names_rain = self.rain.iter().any(|it| !it.eq_ignore_ascii_case("none"));
        match models.contains(&Kind::RUNOFF) || (models.is_empty() && names_rain) {
            true => self.read_for(&Needs::runoff()),
            false => self.read(),
        }
    }
}
