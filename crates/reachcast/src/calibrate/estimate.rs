//! From a recipe and records to a model.

use reachcast_calibrate as fitting;
use reachcast_models::{Initial, Model};

use super::floods::{Flood, Floods};
use super::recipe::{Found, Recipe, Sample, blame_settings};
use super::{Method, levels, unsearched};
use crate::simulate::{check_mode, locate, memory_steps};
use crate::{Error, ModelFile, Watch, rated};

impl Recipe {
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
        let (mut evaluations, mut earlier) = (0, None);
        // How long a gap spoils the outflow is known only from a fit, so with long gaps it takes two or three.
        for attempts_left in (0..3).rev() {
            let mut found = self.find(&sample, earlier, left_out.is_none(), watch)?;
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
            earlier = found.cost.map(|cost| (found.model, cost));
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

    /// `earlier` is the model and the cost that were found before the gaps' memory was known.
    fn find(
        &self,
        sample: &Sample,
        earlier: Option<(Model, f64)>,
        assess: bool,
        watch: Watch,
    ) -> Result<Found, Error> {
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
        let mut calibration = self
            .calibration(sample)?
            .method(search)
            .standard_errors(assess);
        if sample.floods[0].gauges.iter().any(|gauge| gauge.is_level()) {
            return levels::fit(&calibration, sample, watch);
        }
        if let Some((model, cost)) = earlier.filter(|_| method == Method::Auto) {
            calibration = calibration.after(&model, cost);
        }
        Ok(calibration
            .fit(&sample.records(), watch)
            .map_err(blame_settings)?
            .into())
    }
}
