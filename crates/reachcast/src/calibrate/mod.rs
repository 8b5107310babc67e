//! Fitting a model to the records of a reach, and scoring it.
//!
//! ```
//! use reachcast::data::Reach;
//! use reachcast::gauges::{Axis, FlowUnit};
//! use reachcast::{calibrate, unwatched};
//!
//! let inflows = vec![("inflow".to_owned(), vec![10.0, 30.0, 20.0, 10.0, 10.0])];
//! let outflow = vec![10.0, 10.9524, 19.5465, 19.2863, 14.8642];
//! let reach = Reach::new("weir", Axis::elapsed(1.0, 5)?, inflows, Some(outflow), FlowUnit::default())?;
//! let mut options = calibrate::Options::default();
//! options.model = Some("muskingum".to_owned());
//! let fit = calibrate::run(&[reach], &options, &unwatched)?;
//! assert!((fit.travel_time_hours - 2.0).abs() < 1e-3);
//! # Ok::<(), reachcast::Error>(())
//! ```

mod abridged;
mod beyond;
mod estimate;
mod floods;
mod levels;
mod options;
mod outcome;
pub(crate) mod ranking;
mod recipe;
mod runoff;
mod scored;
mod screened;
mod unsearched;

use reachcast_models::Kind;

pub use floods::Validation;
pub use options::{FitOptions, Method, Options};
pub use outcome::{Calibrated, FloodPeak, Period, Series};
pub use reachcast_calibrate::Objective;
pub use reachcast_metrics::Scores;

pub(crate) use self::floods::Floods;
use self::recipe::Recipe;
use self::scored::fit_and_score;
pub(crate) use self::screened::screened;
use crate::data::{Reach, Role};
use crate::forecaster::fit_forecaster;
use crate::warning::{Concern, Warning};
use crate::{Error, ModelChoice, ModelFile, Watch};

/// Fits one model to `reaches`, which are separate floods or periods of one reach.
///
/// Readings that cannot be true are left out, and named in the warnings. Gauges of levels each get a
/// rating, which is fitted with the model.
///
/// With `validate_from` it is fitted before that time and scored on both parts. Otherwise it is
/// fitted to everything, and several floods are validated by leaving each out in turn.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or at odds, [`Error::Data`] for records that lack an
/// outflow or differ in their inflows, [`Error::Model`], [`Error::Fit`] and [`Error::Cancelled`].
pub fn run(reaches: &[Reach], options: &Options, watch: Watch) -> Result<Calibrated, Error> {
    let fit = &options.fit;
    let default = fit
        .method
        .and_then(Method::only_model)
        .unwrap_or(Kind::default().name());
    let choice = ModelChoice::parse(options.model.as_deref().unwrap_or(default))?;
    if options.update.is_some() && options.horizon.is_none() {
        return Err(Error::usage("update", "needs --horizon"));
    }
    if choice == ModelChoice::Kind(Kind::RUNOFF) && options.horizon.is_some() {
        let reason = "`forecast` fits its own runoff model; keep its forecaster with --state";
        return Err(Error::usage("horizon", reason));
    }
    let reaches = &screened(reaches, watch)?;
    let floods = Floods::new(reaches, fit)?;
    let mut fitted = match choice {
        ModelChoice::Kind(kind) => {
            fit.kernels.check(kind.name())?;
            fit_and_score(&floods, &Recipe::new(kind, fit.clone()), watch)
        }
        ModelChoice::Auto => ranking::fit_best(&floods, fit, options.horizon.is_none(), watch),
        ModelChoice::File(path) => Err(Error::usage(
            "model",
            format!(
                "`{}` is no model's name; use -o for the file to write",
                path.display()
            ),
        )),
    }?;
    fitted.file.uncertainty = beyond::uncertainty(&fitted, &floods);
    if let (Some(horizon), Some(longest)) = (
        options.horizon,
        floods.all.iter().max_by_key(|flood| flood.fitted.len()),
    ) {
        if floods.all.len() > 1 {
            fitted.warnings.push(format!(
                "the forecaster is fitted on {} alone, the longest record",
                longest.reach.name()
            ));
        }
        let (past, file) = (longest.reach.slice(0..longest.fitted.end), &mut fitted.file);
        file.forecaster = Some(fit_forecaster(
            &past,
            // A forecaster of levels finds its own ratings.
            file.model_of_flows().ok(),
            file.sampling,
            horizon,
            options.update,
            watch,
            &mut fitted.warnings,
        )?);
    }
    if let Some(path) = &fit.kernels.kernels {
        crate::storms::write_kernels(
            &fitted.file.model,
            reaches[0].axis().step_hours(),
            fitted.sampling,
            path,
        )?;
    }
    Ok(fitted)
}

/// The model of a forecaster: a free run from the reach's inflows to its outflow. The warnings are
/// those of the fit; the reach's own, its doubted readings and gaps at its end are the forecast's to speak of.
pub(crate) fn for_forecast(
    reach: &Reach,
    model: Option<&str>,
    fit: &FitOptions,
    watch: Watch,
) -> Result<(ModelFile, Vec<Warning>), Error> {
    reach.required_outflow()?;
    let flows = reach
        .gauges()
        .filter(|it| matches!(it.role(), Role::Inflow | Role::Target));
    let flows = Reach::of(reach.name(), reach.axis().clone(), flows.cloned().collect())?;
    let read = |flow: &crate::data::Flow| flow.m3s().iter().rposition(|value| !value.is_nan());
    let last = flows.inflows().iter().filter_map(read).min();
    let flows = flows.slice(0..last.map_or(usize::MAX, |last| last + 1));
    let mut asked = Options::default();
    (asked.model, asked.fit) = (model.map(str::to_owned), fit.clone());
    (asked.fit.validate_from, asked.fit.run.free_run) = (None, true);
    let mut found = run(&[flows], &asked, watch)?;
    (found.cautions).retain(|it| it.concern() != Concern::Screening);
    Ok((found.file, found.cautions))
}
