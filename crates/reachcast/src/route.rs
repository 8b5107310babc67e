//! Routing a record's inflow through a model.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::{models::Model, route};
//!
//! let inflows = vec![("inflow".to_owned(), vec![10.0, 10.0, f64::NAN, 10.0])];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 4)?, inflows, None, FlowUnit::default())?;
//! let routed = route::run(&reach, &Model::dlcm(2.0, 3.0)?.into(), &route::Options::default())?;
//! assert!((routed.routed()[3] - 10.0).abs() < 1e-12);
//! assert!(routed.warnings[0].contains("interpolation"));
//! # Ok::<(), reachcast::Error>(())
//! ```

mod choice;
mod columns;
mod drain;
pub(crate) mod headers;
mod options;
mod routed;
mod routing;
mod runoff;
mod several;
mod storage_table;
mod summary;
mod surveyed;

use std::borrow::Cow;

use reachcast_gauges::{Column, Span, is_near_code, may_be_code};
use reachcast_models::{Initial, Kind, Model};
use reachcast_statespace::simd::extremes;

pub use self::choice::model_for;
use self::choice::{as_asked, step_warning};
use self::columns::BAND;
pub(crate) use self::columns::{EXTRAPOLATED, ROUTED};
pub use self::options::Options;
#[doc(hidden)]
pub use self::routed::Drawn;
pub use self::routed::Routed;
pub(crate) use self::routed::as_columns;
use self::routed::{extrapolations, total_inflow};
#[doc(hidden)]
pub use self::routing::from_saved;
pub use self::routing::from_source;
pub use self::several::{Routing, Several};
pub use self::storage_table::read_storage_table;
pub use self::summary::Summary;
use crate::data::{Reach, Role};
use crate::gaps::{Filled, upstream_in_order};
use crate::simulate::outflow;
use crate::{Error, Mode, ModelFile, rated};

/// Routes the reach's inflow. A model that was fitted on levels takes and gives those.
///
/// # Errors
/// [`Error::Usage`] for a bad setting, [`Error::Data`] when the reach lacks the model's inflows or
/// an outflow that the start needs, and [`Error::Model`] when the model cannot run as asked.
pub fn run(reach: &Reach, model: &ModelFile, options: &Options) -> Result<Routed, Error> {
    if model.model.kind() == Kind::RUNOFF {
        return runoff::run(reach, model, options);
    }
    let levels = options.levels.levels(&options.read.settings()?)?;
    let mut warnings = reach.warnings().to_vec();
    let mut reach = suiting(reach, model);
    let file = as_asked(&reach, model, options, &mut warnings)?;
    if levels.is_some() && file.rating(None).is_some() {
        let reason = "turns a flow into a level, and this model gives levels already";
        let option = options
            .levels
            .rating
            .as_ref()
            .map_or("manning", |_| "rating");
        return Err(Error::usage(option, reason));
    }
    if options.drain {
        let filled = inflows_for(&reach, &file, options)?;
        let flows = rated::inflows(&file, &reach, &filled)?;
        let longer = drain::drained(&reach, &file, &flows, &mut warnings)?;
        reach = Cow::Owned(longer);
    }
    let (reach, filled) = (&*reach, inflows_for(&reach, &file, options)?);
    let simulation = rated::simulate(&file, reach, &filled)?;
    let filled = rated::inflows(&file, reach, &filled)?;
    warnings.extend(rated::extrapolations(&file, reach)?);
    warnings.extend(filled.warnings.iter().cloned().chain(simulation.warnings));
    warnings.extend(extrapolations(reach, &file, &filled));
    if !(options.drain || options.flow_only) {
        warnings.extend(drain::cut_short(reach, &file, &filled));
    }

    let (m3s, mut table) = (simulation.routed, reach.table()?);
    let routed = match file.rating(None) {
        Some(fitted) => fitted.column(ROUTED, m3s.clone(), reach.target()),
        None => reach.column(ROUTED, m3s.clone()),
    };
    let mut inflow = total_inflow(&filled);
    let mut summary = Summary::of(reach.name(), reach.axis(), &routed);
    if !file.ratings.is_empty() {
        // The flows that ratings give are only relative.
        inflow.fill(f64::NAN);
        summary.travel_time_hours = Some(rated::travel_hours(
            &file.model,
            &[filled.before(usize::MAX)],
        ));
    }
    let inflow = reach.column("inflow", inflow);
    let mut summary = summary.with_inflow(reach.axis(), &inflow);
    table.push(routed)?;
    if let Some(levels) = &levels {
        levels.add_columns(&mut table, &m3s, &mut warnings)?;
    }
    let own_unit = surveyed::add_columns(&mut table, &mut summary, &file, &filled, &m3s)?;
    let summary = summary.with_stage(&table, levels.map(|levels| levels.unit()).or(own_unit));
    let band = (!options.flow_only)
        .then(|| band(reach, &file, &filled, &m3s))
        .flatten();
    if options.band {
        let reason = "needs a model file from calibrate, fitted by a search as a free run, with its fitted parameters unchanged";
        let edges = band.clone().ok_or_else(|| Error::usage("band", reason))?;
        edges.into_iter().try_for_each(|edge| table.push(edge))?;
    }
    Ok(Routed {
        model: file.model.kind(),
        mode: file.mode,
        initial: file.initial,
        parameters: file.model.parameters(),
        diagnostics: simulation.diagnostics,
        travel_time_hours: summary.travel_time_hours,
        quantity: summary.quantity,
        unit: summary.unit.clone(),
        summary: summary.with_band(band.as_ref()),
        warnings,
        table,
        drawn: Drawn {
            model: file.model,
            inflow,
            band,
            rain_mm: Vec::new(),
        },
    })
}

/// The reach less any level that a model of flows has no use for, and any target that it does not give.
fn suiting<'a>(reach: &'a Reach, model: &ModelFile) -> Cow<'a, Reach> {
    let takes_levels =
        reach.inflows().is_empty() || model.ratings.iter().any(|it| it.inflow.is_some());
    let suits = |gauge: &crate::data::Gauge| match gauge.role() {
        Role::UpstreamLevel => takes_levels,
        Role::Target => gauge.is_level() == model.rating(None).is_some(),
        _ => true,
    };
    match reach.gauges().all(suits) {
        true => Cow::Borrowed(reach),
        false => Cow::Owned(reach.filtered(suits)),
    }
}

/// The inflows in the order of the model's branches. All that enters a reservoir is one.
fn inflows_for<'a>(
    reach: &'a Reach,
    file: &ModelFile,
    options: &Options,
) -> Result<Filled<'a>, Error> {
    let (model, max_gap) = (&file.model, options.run.max_gap);
    if !file.ratings.is_empty() {
        return Filled::of(reach, &upstream_in_order(reach, model.inflows())?, max_gap);
    }
    if model.inflows().len() > 1 || reach.inflows().len() < 2 {
        return Filled::new(reach, model.inflows(), max_gap);
    }
    let names = Vec::from_iter(reach.inflows().iter().map(|flow| flow.name().to_owned()));
    let (listed, each) = (names.join(", "), "--each routes each as a flood of its own");
    if model.table().is_none() {
        let needed = &model.inflows()[0];
        let reason = format!(
            "its inflows are [{listed}], but [{needed}] are needed; name it with --inflow NAME=FILE[:COLUMN], or else {each}"
        );
        return Err(Error::data(reach.name(), reason));
    }
    let mut filled = Filled::new(reach, &names, max_gap)?;
    filled.inflows = vec![Cow::Owned(total_inflow(&filled))];
    filled.long_gaps.iter_mut().for_each(|gap| gap.inflow = 0);
    filled.warnings.push(format!(
        "the inflows {listed} enter the reservoir together; {each}"
    ));
    Ok(filled)
}

/// The 90 % band around `routed_m3s`, if the model is run as it was calibrated.
fn band(
    reach: &Reach,
    file: &ModelFile,
    filled: &Filled,
    routed_m3s: &[f64],
) -> Option<[Column; 2]> {
    let uncertainty = file
        .uncertainty
        .as_ref()
        .filter(|known| known.is_for(&file.model))?;
    let run = |model: &Model| outflow(model, file, reach, filled).ok();
    let [lower, upper] = uncertainty.band(&file.model, routed_m3s, &run)?;
    Some([reach.column(BAND[0], lower), reach.column(BAND[1], upper)])
}

/// Routes `scenarios` inflows in m³/s, which lie side by side, straight into `routed`, without the
/// copies of [`run`]. Returns the warnings, or `None` if only [`run`] can deal with the case: a gap,
/// a suspect value, a fault, or a model that wants more than a steady start.
/// `router` is that of the file at `step_hours`, which a caller may keep.
#[doc(hidden)]
pub fn directly(
    file: &ModelFile,
    router: &reachcast_models::Router,
    step_hours: f64,
    scenarios: usize,
    inflows: &[f64],
    routed: &mut [f64],
) -> Option<Vec<String>> {
    let (model, step_hours) = (&file.model, Span::from_hours(step_hours).ok()?.hours());
    let is_plain = (file.mode, file.initial) == (Mode::FreeRun, Initial::Steady)
        && file.ratings.is_empty()
        && step_warning(file, step_hours).is_none()
        && (scenarios == 1 || !model.kind().is_surveyed());
    (is_plain && !inflows.is_empty()).then_some(())?;
    let is_fitted = |highest: f64| {
        let mut peaks = file.fitted_peaks_m3s.iter();
        peaks.all(|(_, peak)| highest <= EXTRAPOLATED * peak)
    };
    let is_sound = || {
        let (lowest, highest) = extremes(inflows);
        lowest >= 0.0 && !may_be_code(highest) && is_fitted(highest)
    };
    // A linear model takes any number in its stride, and finds the highest on its way.
    let is_checked_after = scenarios > 1 && model.kind().is_linear();
    (is_checked_after || is_sound()).then_some(())?;
    if scenarios == 1 {
        router
            .route_into(Initial::Steady, &[inflows], &[], routed)
            .ok()?;
    } else {
        let ceiling = router
            .route_table(None, scenarios, &[inflows], routed)
            .ok()?;
        let is_clear = ceiling
            .value()
            .is_some_and(|it| is_fitted(it) && !is_near_code(it));
        (!is_checked_after || is_clear || is_sound()).then_some(())?;
    }
    let stays_positive = model.cascade(0).is_some() && !model.kind().runs_one_step();
    if !(stays_positive && model.offset() >= 0.0) && extremes(routed).0 < 0.0 {
        return None;
    }
    let warnings = router.warnings(Initial::Steady, &[inflows], &[]);
    // What is said of one series may not hold for several that are interleaved.
    (scenarios == 1 || warnings.is_empty()).then_some(warnings)
}
