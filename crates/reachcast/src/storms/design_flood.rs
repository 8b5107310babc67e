//! The flood that a catchment makes of a design storm.

use std::path::Path;

use reachcast_calibrate::storms::Catchment;
use reachcast_gauges::{Column, FlowUnit, GaugeFile, Series, Table};
use reachcast_models::{Initial, Model, Named, Sampling};
use serde::Serialize;

use super::StormModel;
use super::record::{self, FLOW, RAIN, amounts};
use crate::route::{self, EXTRAPOLATED, ROUTED, Summary};
use crate::text::four_digits;
use crate::{Error, Setting};

/// If more than this share of the runoff, or of its peak, is left at the last row, rows are added,
const CUT_SHORT: f64 = 0.01;
/// until no more than this is.
const NEGLIGIBLE: f64 = 1e-4;
/// But no more rows than this.
const MOST_ADDED: usize = 1_000_000;
/// After so many dry hours the ground can take more rain than a design loss allows it.
const DRYING_HOURS: f64 = 48.0;
/// A table's rounded ordinates give its area within this share.
const AREA_ROUNDING: f64 = 0.02;

/// A storm's flood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flood {
    /// Those of the catchment, with this storm's loss and base flow (m³/s).
    pub parameters: Named,
    /// Its peak and its volume.
    pub summary: Summary,
    /// What to know before using it.
    pub warnings: Vec<String>,
    /// The columns `rain_mm`, `excess_mm`, `flow` if it was given, `routed` and any `stage`.
    #[serde(flatten, serialize_with = "route::as_columns")]
    pub table: Table,
}

/// What a catchment makes of its rain, at the end of each step of it.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Runoff {
    /// With the base flow.
    pub flow_m3s: Vec<f64>,
    pub excess_mm: Vec<f64>,
    pub base_flow_m3s: f64,
    pub warnings: Vec<String>,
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

/// A design storm's rain, and any flow that was measured beside it.
pub(crate) fn rain_and_flow(file: &GaugeFile) -> Result<(Series, Option<Series>), Error> {
    let way_out = "; a storm model routes rain: name it with --rain, or give --each for a storm in each column";
    Ok((
        record::column(file, RAIN, way_out)?,
        record::find(file, FLOW)?,
    ))
}

impl StormModel {
    /// As [`route`](Self::route), for the table in the file `data`, with the settings and the water
    /// levels of `options`.
    ///
    /// # Errors
    /// Also [`Error::Gauges`], and [`Error::Usage`] for an option that only a reach has.
    pub fn route_file(&self, data: &Path, options: &route::Options) -> Result<Flood, Error> {
        let file = options.read.open(data)?;
        let (rain, flow) = rain_and_flow(&file)?;
        self.route_series(file.name(), &rain, flow.as_ref(), options)
    }

    /// The same for a series of `rain`, and any measured `flow`.
    pub(crate) fn route_series(
        &self,
        name: &str,
        rain: &Series,
        flow: Option<&Series>,
        options: &route::Options,
    ) -> Result<Flood, Error> {
        let (read, run) = (&options.read, &options.run);
        let of_a_reach = [
            ("sampling", run.sampling.is_some()),
            ("initial", run.initial.is_some()),
            ("max-gap", run.max_gap.is_some()),
            ("band", options.band),
        ];
        if let Some((option, _)) = of_a_reach.into_iter().find(|option| option.1) {
            return Err(Error::usage(
                option,
                "is for a reach's model, not a catchment's",
            ));
        }
        let mut series = vec![rain.depth_mm()?.renamed(RAIN[0])];
        if let Some(flow) = flow {
            series.push(flow.flow()?.renamed(FLOW[0]));
        }
        let mut table = read.join(&series)?;
        if options.each {
            // Storms of several durations leave the shorter columns empty at the foot.
            let last = table.columns()[0]
                .values()
                .iter()
                .rposition(|depth| !depth.is_nan());
            table = table.slice(0..last.map_or(table.axis().len(), |row| row + 1));
        }
        let model = self.with(&Setting::values(&options.set, "set")?)?;
        let mut flood = model.flood(name, &table, options.drain)?;
        let Some(routed) = flood.table.column(ROUTED).cloned() else {
            return Ok(flood);
        };
        let unit = routed.unit().unwrap_or_default();
        flood
            .warnings
            .extend(Setting::unit_warning(&options.set, unit));
        if let Some(levels) = options.levels.levels(&read.settings()?)? {
            let routed = routed.in_unit(FlowUnit::CubicMetresPerSecond);
            levels.add_columns(&mut flood.table, routed.values(), &mut flood.warnings)?;
            flood.summary = flood.summary.with_stage(&flood.table, Some(levels.unit()));
        }
        Ok(flood)
    }

    /// The flood of the `rain_mm` in `table`, each depth falling in the step that ends at its time.
    ///
    /// `set` gives `base_flow` in m³/s and one loss: `phi_mm_per_h`; `runoff_coefficient`;
    /// `curve_number`, perhaps with `initial_loss_mm`; or that with `constant_loss_mm_per_h`. It may
    /// also change what [`ungauged`](Self::ungauged) takes.
    ///
    /// The flood is in the unit of the table's `flow`, or else in m³/s. It begins and ends at base
    /// flow: a row is added before a first rain above zero, and rows after the last until it is over.
    /// `name` is for messages.
    ///
    /// # Errors
    /// [`Error::Usage`] for `set`, [`Error::Data`] for rain that is missing or negative, and
    /// [`Error::Model`] for kernels of another step.
    pub fn route(&self, name: &str, table: &Table, set: &[(&str, f64)]) -> Result<Flood, Error> {
        self.with(set)?.flood(name, table, false)
    }

    /// The flow at the end of each step of `rain_mm`, which has no gap.
    #[doc(hidden)]
    pub fn flows(
        &self,
        rain_mm: &[f64],
        step_hours: f64,
        set: &[(&str, f64)],
    ) -> Result<Runoff, Error> {
        self.with(set)?.runoff(rain_mm, step_hours, None)
    }

    fn flood(&self, name: &str, table: &Table, drain: bool) -> Result<Flood, Error> {
        let (axis, rain) = (table.axis(), amounts(name, table, RAIN[0])?.values());
        if let Some(row) = rain.iter().position(|depth| depth.is_nan()) {
            let time = axis.label(row as i64);
            let reason = format!(
                "the rain at {time} is missing; give every step its depth, 0 if it was dry"
            );
            return Err(Error::data(name, reason));
        }
        let left = if drain { NEGLIGIBLE } else { CUT_SHORT };
        let runoff = self.runoff(rain, axis.step_hours(), Some(left))?;
        let mut warnings = [table.warnings(), &runoff.warnings].concat();
        if let added @ 1.. = runoff.flow_m3s.len() - axis.len()
            && !drain
        {
            warnings.push(format!("the flood is not over at the last row, so {added} rows are added, as if no more rain fell"));
        }

        // A reach below starts steady at the first row, which must therefore be base flow.
        let early = usize::from(rain.first().is_some_and(|depth| *depth > 0.0));
        let rows = early + runoff.flow_m3s.len();
        let padded = |name: &str, values: &[f64], padding: f64| {
            let mut values = [&vec![padding; early], values].concat();
            values.resize(rows, padding);
            Column::new(name, values)
        };
        let measured = table.column(FLOW[0]);
        let unit = measured.and_then(Column::unit).unwrap_or_default();
        let mut flood = Table::new(axis.window(-(early as i64), rows)?);
        flood.push(padded(RAIN[0], rain, 0.0))?;
        flood.push(padded("excess_mm", &runoff.excess_mm, 0.0))?;
        if let Some(measured) = measured {
            flood.push(padded(FLOW[0], measured.values(), f64::NAN).with_unit(unit))?;
        }
        let routed = padded(ROUTED, &runoff.flow_m3s, runoff.base_flow_m3s).in_unit(unit);
        let summary = Summary::of(name, flood.axis(), &routed).with_rain(rain, &runoff.excess_mm);
        flood.push(routed)?;
        Ok(Flood {
            parameters: self.parameters(),
            summary,
            table: flood,
            warnings,
        })
    }

    /// With `left`, it goes on if more than that share of the flood is left when the rain ends.
    fn runoff(&self, rain_mm: &[f64], step: f64, left: Option<f64>) -> Result<Runoff, Error> {
        let (loss, rule) = self.design_loss()?;
        let (response, catchment) = (
            self.response_at(step)?,
            Catchment::new(self.area_km2, step)?,
        );
        let excess_mm = loss.excess(rain_mm, step);
        let inflow = Vec::from_iter(excess_mm.iter().map(|mm| mm * catchment.flow_per_mm()));
        let direct = match left {
            Some(left) => whole_runoff(&response, &inflow, step, left)?,
            None => direct_runoff(&response, &inflow, step)?,
        };

        let router = response.router(step, Sampling::Pulse)?;
        let mut warnings = router.warnings(Initial::Steady, &[&inflow], &[]);
        warnings.extend(self.doubts(step, &direct));
        warnings.extend(running_total(rain_mm));
        if let Some(fitted) = self.loss.filter(|fitted| rule != Some(*fitted)) {
            let other = rule.map_or("this storm's loss".to_owned(), |rule| {
                format!("--loss {}", rule.name())
            });
            let fitted = fitted.name();
            warnings.push(format!(
                "the model was fitted with --loss {fitted}; one fitted with {other} may differ"
            ));
        }
        if rule.is_none() && has_dry_spell(rain_mm, step) {
            warnings.push("the rain holds several storms, but this loss is that of one: the ground does not dry between them, so the later floods are too high".to_owned());
        }
        if excess_mm.iter().all(|depth| *depth == 0.0) {
            warnings.push("the losses take all of the rain, so there is no flood".to_owned());
        }
        let base_flow_m3s = self.design.get("base_flow").copied().unwrap_or_else(|| {
            warnings.push("no base_flow is set, so this is direct runoff alone".to_owned());
            0.0
        });
        Ok(Runoff {
            flow_m3s: direct.iter().map(|flow| base_flow_m3s + flow).collect(),
            excess_mm,
            base_flow_m3s,
            warnings,
        })
    }

    /// Where the response is stretched to give this `direct` runoff.
    fn doubts(&self, step_hours: f64, direct: &[f64]) -> Vec<String> {
        let mut doubts = Vec::new();
        if let Some(lowest) = dips(direct).map(four_digits) {
            doubts.push(format!("direct runoff falls to {lowest} m3/s: two Volterra terms do not describe this storm"));
        }
        let peak = direct.iter().copied().fold(0.0, f64::max);
        if let Some(fitted) = self
            .fitted_peak_m3s
            .filter(|fitted| peak > EXTRAPOLATED * fitted)
        {
            let [peak, fitted] = [peak, fitted].map(four_digits);
            doubts.push(format!("direct runoff reaches {peak} m3/s, but the model was fitted on storms of up to {fitted}; this is an extrapolation, and larger storms often peak sooner and higher"));
        }
        let Some(table) = &self.unit_hydrograph else {
            return doubts;
        };
        let duration = four_digits(table.duration_hours());
        if table.duration_hours.is_none() {
            doubts.push(format!("the unit hydrograph is taken to be that of rain which lasts its step of {duration} h; set duration_hours to say so, or otherwise"));
        }
        if step_hours < 0.99 * table.duration_hours() {
            doubts.push(format!("the rain's step is shorter than the unit hydrograph's duration of {duration} h, so the peak of a short burst may be too low"));
        }
        if let Some(own) = table
            .area_km2
            .filter(|own| (own / self.area_km2 - 1.0).abs() > AREA_ROUNDING)
        {
            let [own, set] = [own, self.area_km2].map(four_digits);
            doubts.push(format!("the unit hydrograph holds the runoff of {own} km², and is scaled to the area_km2 of {set}"));
        }
        doubts
    }
}

/// The runoff of `inflow`, with more rows if more than the share `left` remains at the last.
fn whole_runoff(response: &Model, inflow: &[f64], step: f64, left: f64) -> Result<Vec<f64>, Error> {
    let router = response.router(step, Sampling::Pulse)?;
    let memory = router.memory_steps(&[1.0], MOST_ADDED / 3)[0];
    let padded = [inflow, &vec![0.0; 3 * memory + 2]].concat();
    let mut runoff = direct_runoff(response, &padded, step)?;
    let volume = |flows: &[f64]| flows.iter().map(|flow| flow.abs()).sum::<f64>();
    let (total, peak) = (volume(&runoff), runoff.iter().copied().fold(0.0, f64::max));
    let (mut rows, mut to_come) = (inflow.len(), volume(&runoff[inflow.len()..]));
    // At a long step the last row can be at the peak, with next to nothing in the rows to come.
    let is_over = |rows: usize, to_come: f64, share: f64| {
        to_come <= share * total
            && runoff[..rows]
                .last()
                .is_none_or(|last| last.abs() <= CUT_SHORT * peak)
    };
    if !is_over(rows, to_come, left) {
        while rows < runoff.len() && !is_over(rows, to_come, NEGLIGIBLE) {
            to_come -= runoff[rows].abs();
            rows += 1;
        }
    }
    runoff.truncate(rows);
    Ok(runoff)
}

/// Design storms are often published as the rain so far.
fn running_total(rain_mm: &[f64]) -> Option<String> {
    let rises = rain_mm
        .windows(2)
        .filter(|pair| 0.0 < pair[0] && pair[0] < pair[1]);
    let last = rain_mm
        .last()
        .filter(|_| rain_mm.is_sorted() && rises.count() > 1)?;
    let [sum, last] = [rain_mm.iter().sum(), *last].map(four_digits);
    Some(format!(
        "the rain never falls back, and is added up to {sum} mm; if it is a running total that ends at {last} mm, give --running-total"
    ))
}

fn has_dry_spell(rain_mm: &[f64], step_hours: f64) -> bool {
    let wet = (0..rain_mm.len()).filter(|&row| rain_mm[row] > 0.0);
    let mut dry_rows = wet
        .clone()
        .zip(wet.skip(1))
        .map(|(one, next)| next - one - 1);
    dry_rows.any(|rows| rows as f64 * step_hours >= DRYING_HOURS)
}
