//! From records to an [`Analysis`].

use rayon::prelude::*;
use reachcast_calibrate::DEFAULT_SEED;
use reachcast_calibrate::storms::{self, Estimator, LossRule};
use reachcast_models::{Kind, Model, Sampling};

use super::kernels::{CASCADE, EXPANSION, ORDINATES};
use super::select::{Chosen, Selection};
use super::trial::Trial;
use super::{Analysis, LossFit, Options, Record, StormModel, StormSummary, cautions, volterra};
use crate::{Error, Watch};

/// Finds the storms of `records`, fits each method to the first three quarters of them, and scores
/// it on the rest.
///
/// # Errors
/// [`Error::Usage`] for the options; [`Error::Data`] if no storm can be used, with the reasons;
/// [`Error::Gauges`] for the list of storms; [`Error::Kernels`]; [`Error::Cancelled`].
pub fn run(records: &[Record], options: &Options, watch: Watch) -> Result<Analysis, Error> {
    let volterra_kind = volterra_kind(options)?;
    let selection = Selection::of(records, options)?;
    let (rule, seed) = (
        options.loss.unwrap_or_default(),
        options.seed.unwrap_or(DEFAULT_SEED),
    );
    let unit = records[0].unit;
    let under = |rule| Trial::new(&selection.chosen, rule, 1.0 / unit.to_m3s());
    let trial = under(rule)?;

    // First what may be refused, so that no time is spent before that.
    let nonlinear =
        volterra_kind.map(|kind| volterra::fit(kind, &trial, &options.kernel, unit, watch));
    let nonlinear = nonlinear.transpose()?;
    let method = |estimator: &Estimator| trial.method(*estimator, seed, watch);
    let methods: Result<Vec<_>, Error> = Estimator::ALL.par_iter().map(method).collect();
    let mut methods = methods?;
    let loss_fit = |loss: LossRule| {
        let trial = under(loss)?;
        let fit = trial.joint(Estimator::LeastSquares, seed, watch)?;
        let value = trial.loss.value();
        Ok::<_, Error>(LossFit { loss, value, fit })
    };
    let (phi, share) = rayon::join(
        || loss_fit(LossRule::Phi),
        || loss_fit(LossRule::Coefficient),
    );
    let (phi, share) = (phi?, share?);
    let (own, other) = if rule == phi.loss {
        (&phi, &share)
    } else {
        (&share, &phi)
    };
    let error = |loss: &LossFit| {
        loss.fit
            .calibration
            .as_ref()
            .map_or(f64::INFINITY, |s| s.pooled.sse)
    };
    let better_loss = if error(other) < error(own) {
        other.loss
    } else {
        rule
    };
    let failed = || {
        Error::data(
            &records[0].name,
            own.fit.estimate.reason.as_deref().unwrap_or_default(),
        )
    };
    let cascade = own.fit.estimate.cascade.ok_or_else(failed)?;

    let mut warnings: Vec<String> = records.iter().flat_map(|r| r.warnings.clone()).collect();
    warnings.extend(selection.warnings());
    let saved = nonlinear
        .as_ref()
        .map_or(&own.fit, |found| &found.method.joint);
    warnings.extend(cautions::about_fit(&trial, saved));
    warnings.extend(methods.iter().filter_map(cautions::about_joint_fit));
    warnings.extend(methods.iter().filter_map(cautions::about_method));
    let (response, volterra) = match nonlinear {
        Some(found) => {
            methods.push(found.method);
            warnings.extend(found.warnings);
            (found.model, Some(found.fit))
        }
        None => (Model::nash(cascade.n(), cascade.k())?, None),
    };
    let catchment = selection.chosen[0].storm.catchment();
    if let Some(path) = &options.kernel.kernels {
        super::write_kernels(&response, catchment.step_hours(), Sampling::Pulse, path)?;
    }
    let area_km2 = catchment.area_km2();
    let heights = selection.chosen[..trial.fitted].iter().map(Chosen::height);
    let fitted_peak_m3s = heights.reduce(f64::max);
    let storms = selection.chosen.par_iter().enumerate();
    let storms = storms.map(|(index, chosen)| summary(chosen, index >= trial.fitted, &trial));
    Ok(Analysis {
        area_km2,
        unit,
        loss: rule,
        better_loss,
        storms: storms.collect(),
        left_out: selection.left_out.clone(),
        may_have_more: selection.has_more,
        methods,
        volterra,
        seed,
        warnings,
        model: StormModel {
            area_km2,
            phi_mm_per_h: Some(phi.value),
            runoff_coefficient: Some(share.value),
            loss: Some(rule),
            fitted_peak_m3s,
            response,
            unit_hydrograph: None,
            design: Default::default(),
        },
        losses: vec![phi, share],
        cascade,
    })
}

fn volterra_kind(options: &Options) -> Result<Option<Kind>, Error> {
    let name = options.model.as_deref().unwrap_or("nash");
    let kind = match name {
        "nash" => None,
        CASCADE | ORDINATES | EXPANSION => Some(name.parse()?),
        _ => {
            let reason =
                format!("storms takes nash, {CASCADE}, {ORDINATES} or {EXPANSION}, not `{name}`");
            return Err(Error::usage("model", reason));
        }
    };
    options.kernel.check(name).map(|()| kind)
}

fn summary(chosen: &Chosen, validation: bool, trial: &Trial) -> StormSummary {
    let (storm, rule) = (&chosen.storm, trial.loss.rule());
    let (first, last) = storm.rows().into_inner();
    let flow = trial.in_unit(storm.flow());
    let runoff = trial.in_unit(storm.direct_runoff());
    StormSummary {
        name: chosen.name.clone(),
        validation,
        start: chosen.time(first),
        peak_time: chosen.time(storm.peak_row()),
        end: chosen.time(last),
        ending: storm.ending(),
        peak_flow: flow[storm.peak_row() - first],
        rain_mm: storm.rain_mm(),
        runoff_mm: storm.runoff_mm(),
        phi_mm_per_h: storm.loss(LossRule::Phi).value(),
        runoff_coefficient: storm.loss(LossRule::Coefficient).value(),
        step_hours: storm.catchment().step_hours(),
        unit_hydrograph: storm.unit_hydrograph(rule).unwrap_or_default(),
        axis: chosen
            .record
            .axis
            .slice(chosen.offset + first..chosen.offset + last + 1),
        rain: storm.rain().to_vec(),
        excess: storm.excess(storm.loss(rule)),
        base_flow: flow
            .iter()
            .zip(runoff)
            .map(|(all, direct)| all - direct)
            .collect(),
        flow,
    }
}

impl From<storms::Error> for Error {
    fn from(cause: storms::Error) -> Self {
        match cause {
            storms::Error::Cancelled => Self::Cancelled,
            cause => Self::Storm(cause),
        }
    }
}
