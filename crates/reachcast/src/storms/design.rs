//! A catchment's saved model, and the flood that it makes of a design storm.

use std::path::Path;

use reachcast_calibrate::storms::{Catchment, Loss, LossRule};
use reachcast_gauges::{Column, FlowUnit, Table};
use reachcast_models::{Initial, Model, Sampling};
use serde::{Deserialize, Serialize};

use super::record::{self, FLOW, RAIN, amounts};
use crate::text::four_digits;
use crate::{Error, Setting, files, route};

/// The `kind` of its file.
const KIND: &str = "storm";
/// If more than this share of the runoff is still to come at the last row, rows are added,
const CUT_SHORT: f64 = 0.01;
/// until no more than this is.
const NEGLIGIBLE: f64 = 1e-4;
/// But no more rows than this.
const MOST_ADDED: usize = 1_000_000;

/// What turns rain on a catchment into flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StormModel {
    pub(super) area_km2: f64,
    /// Of the calibration storms together.
    pub(super) phi_mm_per_h: f64,
    pub(super) runoff_coefficient: f64,
    /// The rule under which the response was fitted.
    pub(super) loss: LossRule,
    /// From excess rain as a flow to direct runoff.
    pub(super) response: Model,
}

/// A storm's flood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flood {
    /// What to know before using it.
    pub warnings: Vec<String>,
    /// The columns `rain_mm`, `excess_mm`, `flow` if it was given, `routed` and any `stage`.
    #[serde(flatten, serialize_with = "route::as_columns")]
    pub table: Table,
}

/// Rain ends at its time stamp, but a pulse starts at its own: so the pulses begin a step earlier,
/// and there is one more row.
pub(super) fn as_pulses(excess: &[f64]) -> Vec<f64> {
    [excess, &[0.0]].concat()
}

/// The runoff of `excess` rain as a flow (m³/s), at the rain's own time stamps.
pub(super) fn direct_runoff(
    model: &Model,
    excess: &[f64],
    step_hours: f64,
) -> Result<Vec<f64>, Error> {
    // A dry row comes first, at which the catchment starts.
    let pulses = [&[0.0][..], &as_pulses(excess)].concat();
    let mut runoff = model
        .router(step_hours, Sampling::Pulse)?
        .route(&[&pulses])?;
    Ok(runoff.split_off(2))
}

/// The lowest of `flows`, if it is below zero by more than a hundredth of the highest.
pub(super) fn dips(flows: &[f64]) -> Option<f64> {
    let highest = flows.iter().copied().fold(0.0, f64::max);
    let lowest = flows.iter().copied().fold(0.0, f64::min);
    (lowest < -0.01 * highest).then_some(lowest)
}

impl StormModel {
    /// Reads a file that [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// [`Error::Io`], [`Error::SavedFile`] and [`Error::NewerFormat`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::checked(&files::read_text(path.as_ref())?, path.as_ref())
    }

    /// Reads the text of a file.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Self::checked(text, Path::new("the model"))
    }

    /// The text of its file.
    ///
    /// # Errors
    /// None in practice: a model holds only finite numbers.
    pub fn to_json(&self) -> Result<String, Error> {
        files::to_json(KIND, self)
    }

    fn checked(text: &str, path: &Path) -> Result<Self, Error> {
        let model: Self = files::from_json(text, KIND, path)?;
        Catchment::new(model.area_km2, 1.0).map_err(|cause| Error::saved_file(path, cause))?;
        Ok(model)
    }

    /// Writes it as JSON, atomically.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::save(path.as_ref(), KIND, self)
    }

    /// The catchment's area, in km².
    pub fn area_km2(&self) -> f64 {
        self.area_km2
    }

    /// The model from excess rain, as a flow that is held from the start of its step, to direct runoff.
    pub fn response(&self) -> &Model {
        &self.response
    }

    /// As [`route`](Self::route), for the table in the file `data`, with the settings and the water
    /// levels of `options`.
    ///
    /// # Errors
    /// Also [`Error::Gauges`], and [`Error::Usage`] for an option that only a reach has.
    pub fn route_file(&self, data: &Path, options: &route::Options) -> Result<Flood, Error> {
        let (read, run) = (&options.read, &options.run);
        let of_a_reach = [
            ("sampling", run.sampling.is_some()),
            ("initial", run.initial.is_some()),
            ("max-gap", run.max_gap.is_some()),
        ];
        if let Some((option, _)) = of_a_reach.into_iter().find(|option| option.1) {
            return Err(Error::usage(
                option,
                "is for a reach's model, not a catchment's",
            ));
        }
        let file = read.open(data)?;
        let rain = record::column(&file, RAIN, "; a storm model routes rain")?;
        let mut series = vec![rain.depth_mm()?.renamed(RAIN[0])];
        if let Some(flow) = record::find(&file, FLOW)? {
            series.push(flow.flow()?.renamed(FLOW[0]));
        }
        let set = Setting::values(&options.set, "set")?;
        let mut flood = self.route(file.name(), &read.join(&series)?, &set)?;
        if let Some(levels) = options.levels.levels(&read.settings()?)?
            && let Some(routed) = flood.table.column("routed")
        {
            let routed = routed.in_unit(FlowUnit::CubicMetresPerSecond);
            levels.add_columns(&mut flood.table, routed.values(), &mut flood.warnings)?;
        }
        Ok(flood)
    }

    /// The flood of the `rain_mm` in `table`, each depth falling in the step that ends at its time.
    ///
    /// `set` gives `phi_mm_per_h` or `runoff_coefficient`, and `base_flow` in m³/s. The flood is in
    /// the unit of the table's `flow`, or else in m³/s. If it is not over by the last row, rows are
    /// added. `name` is for messages.
    ///
    /// # Errors
    /// [`Error::Usage`] for `set`, [`Error::Data`] for rain that is missing or negative, and
    /// [`Error::Model`] for kernels of another step.
    pub fn route(&self, name: &str, table: &Table, set: &[(&str, f64)]) -> Result<Flood, Error> {
        let mut warnings = table.warnings().to_vec();
        let (loss, base_flow) = self.settings(set, &mut warnings)?;
        let (axis, rain) = (table.axis(), amounts(name, table, RAIN[0])?);
        if let Some(row) = rain.values().iter().position(|depth| depth.is_nan()) {
            let time = axis.label(row as i64);
            let reason = format!(
                "the rain at {time} is missing; give every step its depth, 0 if it was dry"
            );
            return Err(Error::data(name, reason));
        }
        let step = axis.step_hours();
        let catchment = Catchment::new(self.area_km2, step)?;
        let excess = loss.excess(rain.values(), step);
        let inflow: Vec<f64> = excess
            .iter()
            .map(|mm| mm * catchment.flow_per_mm())
            .collect();
        let runoff = self.whole_runoff(&inflow, step)?;
        let router = self.response.router(step, Sampling::Pulse)?;
        warnings.extend(router.warnings(Initial::Steady, &[&inflow], &[]));
        if let added @ 1.. = runoff.len() - axis.len() {
            warnings.push(format!("the flood is not over at the last row, so {added} rows are added, as if no more rain fell"));
        }
        if excess.iter().all(|depth| *depth == 0.0) {
            warnings.push("the losses take all of the rain, so there is no flood".to_owned());
        }
        if let Some(lowest) = dips(&runoff) {
            let lowest = four_digits(lowest);
            warnings.push(format!("direct runoff falls to {lowest} m3/s: two Volterra terms do not describe this storm"));
        }

        let measured = table.column(FLOW[0]);
        let unit = measured.and_then(Column::unit).unwrap_or_default();
        let routed = runoff.iter().map(|flow| base_flow + flow).collect();
        let routed = Column::new("routed", routed).in_unit(unit);
        let mut flood = Table::new(axis.window(0, runoff.len())?);
        let excess = Column::new("excess_mm", excess);
        for column in [Some(rain), Some(&excess), measured].into_iter().flatten() {
            let mut values = column.values().to_vec();
            let is_flow = column.name() == FLOW[0];
            values.resize(runoff.len(), if is_flow { f64::NAN } else { 0.0 });
            let longer = Column::new(column.name(), values);
            flood.push(if is_flow {
                longer.with_unit(unit)
            } else {
                longer
            })?;
        }
        flood.push(routed)?;
        Ok(Flood {
            table: flood,
            warnings,
        })
    }

    /// The runoff of `inflow`, with more rows if much of it comes after the last.
    fn whole_runoff(&self, inflow: &[f64], step: f64) -> Result<Vec<f64>, Error> {
        let router = self.response.router(step, Sampling::Pulse)?;
        let memory = router.memory_steps(&[1.0], MOST_ADDED / 3)[0];
        let padded = [inflow, &vec![0.0; 3 * memory]].concat();
        let mut runoff = direct_runoff(&self.response, &padded, step)?;
        let volume = |flows: &[f64]| flows.iter().map(|flow| flow.abs()).sum::<f64>();
        let (total, mut to_come) = (volume(&runoff), volume(&runoff[inflow.len()..]));
        let mut rows = inflow.len();
        let enough = if to_come > CUT_SHORT * total {
            NEGLIGIBLE
        } else {
            CUT_SHORT
        };
        while to_come > enough * total && rows < runoff.len() {
            to_come -= runoff[rows].abs();
            rows += 1;
        }
        runoff.truncate(rows);
        Ok(runoff)
    }

    /// The loss and the base flow that `set` gives.
    fn settings(
        &self,
        set: &[(&str, f64)],
        warnings: &mut Vec<String>,
    ) -> Result<(Loss, f64), Error> {
        let refuse = |reason: &dyn std::fmt::Display| Error::usage("set", reason);
        let (mut losses, mut base_flows) = (Vec::new(), Vec::new());
        for &(name, value) in set {
            match name {
                "phi_mm_per_h" => losses.push(Loss::phi(value).map_err(|e| refuse(&e))?),
                "runoff_coefficient" => {
                    losses.push(Loss::coefficient(value).map_err(|e| refuse(&e))?)
                }
                "base_flow" if (0.0..1e15).contains(&value) => base_flows.push(value),
                "base_flow" => {
                    return Err(refuse(&format!(
                        "base_flow must be zero or more, not {value:?}"
                    )));
                }
                _ => {
                    return Err(refuse(&format!(
                        "a storm model takes phi_mm_per_h or runoff_coefficient, and base_flow, but no `{name}`"
                    )));
                }
            }
        }
        let [loss] = losses[..] else {
            let [phi, share] = [self.phi_mm_per_h, self.runoff_coefficient].map(four_digits);
            return Err(refuse(&format!(
                "give this storm exactly one loss; the calibration storms had phi_mm_per_h={phi}, or runoff_coefficient={share}"
            )));
        };
        if loss.rule() != self.loss {
            warnings.push(format!(
                "the model was fitted with --loss {}; one fitted with --loss {} may differ",
                self.loss.name(),
                loss.rule().name()
            ));
        }
        match base_flows[..] {
            [flow] => Ok((loss, flow)),
            [] => {
                warnings.push("no base_flow is set, so this is direct runoff alone".to_owned());
                Ok((loss, 0.0))
            }
            _ => Err(refuse(&"base_flow is given twice")),
        }
    }
}
