//! Models, and their files.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;
use reachcast::catchment::Parameter;
use reachcast::gauges::Span;
use reachcast::models::{Cascade, Kind, Model, Router};
use reachcast::network::NetworkFile;
use reachcast::storms::StormModel;
use reachcast::{Error, ModelFile, files, route};
use reachcast_kernels::GammaCascade;

use crate::error::{exception, raise};

/// The name, the summary and the parameters (with two reservoirs) of each model.
#[pyfunction]
pub fn kinds() -> Vec<(&'static str, &'static str, Vec<String>)> {
    let row = |kind: Kind| (kind.name(), kind.summary(), kind.parameter_names(2));
    let names = Parameter::ALL.iter().map(Parameter::to_string);
    let runoff = (Kind::RUNOFF.name(), Kind::RUNOFF.summary(), names.collect());
    Kind::all().map(row).chain([runoff]).collect()
}

/// The kind of a model file, and its text as this release writes it.
#[pyfunction]
pub fn reread(path: PathBuf) -> PyResult<(String, String)> {
    let read = |path: &Path| {
        let kind = files::kind_of(&files::read_text(path)?, path)?;
        let text = match &*kind {
            "storm" => StormModel::load(path)?.to_json(),
            "network" => NetworkFile::load(path)?.to_json(),
            _ => ModelFile::load(path)?.to_json(),
        };
        Ok::<_, Error>((kind, text?))
    };
    read(&path).map_err(raise)
}

/// A reach's model file, parsed, and its router for the step (h) that was last asked for.
#[pyclass(frozen, module = "reachcast._reachcast")]
pub struct Reach(ModelFile, Mutex<Option<(f64, Arc<Router>)>>);

/// Φ by rows, Γ, Γ1 and Γ2.
type Matrices = (Vec<Vec<f64>>, Vec<f64>, Vec<f64>, Vec<f64>);

#[pymethods]
impl Reach {
    #[new]
    fn from_json(text: &str) -> PyResult<Self> {
        Ok(Self(
            ModelFile::from_json(text).map_err(raise)?,
            Mutex::default(),
        ))
    }

    /// The text of the file of a model that is given by its parameters.
    #[staticmethod]
    fn describe(kind: &str, inflows: Vec<String>, values: Vec<(String, f64)>) -> PyResult<String> {
        let inflows: Vec<&str> = inflows.iter().map(String::as_str).collect();
        let values: Vec<_> = values
            .iter()
            .map(|(name, value)| (&**name, *value))
            .collect();
        if kind.parse() == Ok(Kind::RUNOFF) {
            let file = ModelFile::of_runoff(&inflows, vec!["rain_mm".to_owned()], &values);
            return file.and_then(|file| file.to_json()).map_err(raise);
        }
        let model = Model::with_inflows(kind, &inflows, &values);
        let model = model.map_err(|cause| exception("usage", &cause.to_string()))?;
        ModelFile::from(model).to_json().map_err(raise)
    }

    fn name(&self) -> &'static str {
        self.0.model().kind().name()
    }

    fn inflows(&self) -> Vec<String> {
        self.0.model().inflows().to_vec()
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        let all = self.0.parameters();
        all.iter()
            .map(|(name, &value)| (name.to_owned(), value))
            .collect()
    }

    fn travel_time_hours(&self) -> f64 {
        self.0.model().travel_time_hours()
    }

    /// See [`route::directly`]. `None` also unless both are separate C arrays of doubles of one
    /// shape, with a column for each scenario.
    fn route_directly(
        &self,
        inflow: &Bound<'_, PyAny>,
        step_hours: f64,
        routed: &Bound<'_, PyAny>,
    ) -> Option<Vec<String>> {
        let py = inflow.py();
        let inflow = inflow.cast::<PyArrayDyn<f64>>().ok()?;
        let routed = routed.cast::<PyArrayDyn<f64>>().ok()?;
        let scenarios = match *inflow.shape() {
            [_] => 1,
            [_, columns] => columns,
            _ => return None,
        };
        let apart =
            inflow.data().addr().abs_diff(routed.data().addr()) >= size_of::<f64>() * inflow.len();
        let alike = inflow.shape() == routed.shape()
            && inflow.is_c_contiguous()
            && routed.is_c_contiguous();
        (apart && alike).then_some(())?;
        let (inflow, mut routed) = (inflow.try_readonly().ok()?, routed.try_readwrite().ok()?);
        let (inflow, routed) = (inflow.as_slice().ok()?, routed.as_slice_mut().ok()?);
        let router = self.router(step_hours)?;
        py.detach(|| route::directly(&self.0, &router, step_hours, scenarios, inflow, routed))
    }

    /// The IUH of one inflow's branch, or its S-curve, after its lag and before its gain.
    fn response(
        &self,
        inflow: usize,
        hours: PyReadonlyArray1<'_, f64>,
        summed: bool,
    ) -> PyResult<Vec<f64>> {
        let model = self.0.model();
        let branch = model.branches().get(inflow);
        let branch = branch.ok_or_else(|| exception("usage", "there is no such inflow"))?;
        let times = hours.as_array();
        if !times.iter().all(|time| time.is_finite()) {
            return Err(exception("input", "hours: every time must be finite"));
        }
        let times = times.iter().map(|time| time - branch.lag_hours);
        let refuse = |cause: &dyn ToString| exception("input", &cause.to_string());
        if let ("nash", &[n, k_hours]) = (self.name(), &branch.values[..]) {
            let gamma = GammaCascade::new(n, k_hours).map_err(|cause| refuse(&cause))?;
            let curve = if summed {
                GammaCascade::s_curve
            } else {
                GammaCascade::iuh
            };
            return Ok(times.map(|time| curve(&gamma, time)).collect());
        }
        let cascade = self.cascade(inflow, "give an IUH: it is no linear cascade")?;
        let curve = if summed {
            Cascade::s_curve
        } else {
            Cascade::iuh
        };
        let values: Result<_, _> = times.map(|time| curve(&cascade, time)).collect();
        values.map_err(|cause| refuse(&cause))
    }

    fn matrices(&self, inflow: usize, step_hours: f64) -> PyResult<Matrices> {
        let cascade = self.cascade(inflow, "give Φ and Γ: it has no linear reservoirs")?;
        let found = cascade.matrices(step_hours);
        let found = found.map_err(|cause| exception("usage", &format!("step_hours: {cause}")))?;
        let rows = found.phi().row_iter();
        Ok((
            rows.map(|row| row.iter().copied().collect()).collect(),
            found.gamma().as_slice().to_vec(),
            found.gamma1().as_slice().to_vec(),
            found.gamma2().as_slice().to_vec(),
        ))
    }
}

impl Reach {
    /// Preparing a router takes as long as routing thousands of values, so the last one is kept.
    fn router(&self, step_hours: f64) -> Option<Arc<Router>> {
        let mut last = self.1.lock().ok()?;
        if last.as_ref().is_none_or(|(step, _)| *step != step_hours) {
            let rounded = Span::from_hours(step_hours).ok()?.hours();
            let router = self.0.model().router(rounded, self.0.sampling()).ok()?;
            *last = Some((step_hours, Arc::new(router)));
        }
        last.as_ref().map(|(_, router)| Arc::clone(router))
    }

    fn cascade(&self, inflow: usize, what: &'static str) -> PyResult<Cascade> {
        let model = self.0.model();
        let refusal = || exception("usage", &model.kind().unsupported(what).to_string());
        model.cascade(inflow).ok_or_else(refusal)
    }
}
