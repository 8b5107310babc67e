//! Every model on one reach, ranked on data that it did not see.
//!
//! ```no_run
//! use reachcast::{compare, data::ReachSource, unwatched};
//!
//! let mut source = ReachSource::default();
//! source.data.push("reach.csv".into());
//! let comparison = compare::run(&source.read()?, &compare::Options::default(), &unwatched)?;
//! println!("{:?} suits this reach best", comparison.recommended);
//! # Ok::<(), reachcast::Error>(())
//! ```

use reachcast_models::Kind;

pub use crate::calibrate::ranking::{Comparison, Failure};
use crate::calibrate::ranking::{rank, recipes, usual_kinds};
use crate::calibrate::{FitOptions, Floods, screened};
use crate::data::Reach;
use crate::{Error, Watch};

/// Which models to compare, and how to fit them.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// The models, with commas between (default: all but volterra-ordinates, volterra-expansion, channel and reservoir; runoff with --rain)
    #[cfg_attr(
        feature = "frontends",
        arg(long, alias = "model", value_name = "A,B,C", value_delimiter = ',')
    )]
    pub models: Vec<Kind>,
    /// How to fit them. A setting applies to each model that has its parameter.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub fit: FitOptions,
}

/// Fits the models in parallel, each with a free lag and gain, and ranks them by their objective.
///
/// They are ranked from `validate_from` on, or on each of several floods left out in turn, or on the
/// last 40 % of a long record. A single flood can only rank them on the fit.
///
/// # Errors
/// As [`calibrate::run`](crate::calibrate::run), but for a model's failure only when all fail.
pub fn run(reaches: &[Reach], options: &Options, watch: Watch) -> Result<Comparison, Error> {
    options.fit.kernels.kernels.as_ref().map_or(Ok(()), |_| {
        Err(Error::usage(
            "kernels",
            "is for calibrate, which fits one model",
        ))
    })?;
    let reaches = &screened(reaches, watch)?;
    let floods = Floods::new(reaches, &options.fit)?.holding_back();
    let mut kinds = Vec::new();
    options
        .models
        .iter()
        .for_each(|kind| kinds.extend((!kinds.contains(kind)).then_some(*kind)));
    if kinds.is_empty() {
        kinds = usual_kinds(&floods, true);
    }
    rank(&floods, &recipes(&kinds, &options.fit, &floods)?, watch)
}
