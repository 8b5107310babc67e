//! One model, fitted and tried on data that it did not see.

use rayon::prelude::*;
use reachcast_models::Kind;

use super::floods::{self, Floods, Validation};
use super::outcome::Calibrated;
use super::recipe::Recipe;
use super::{beyond, runoff};
use crate::{Error, Watch};

pub(super) fn fit_and_score(
    floods: &Floods,
    recipe: &Recipe,
    watch: Watch,
) -> Result<Calibrated, Error> {
    if recipe.kind == Kind::RUNOFF {
        return runoff::fit_and_score(floods, recipe, watch);
    }
    if floods.inflows.is_empty() {
        return Err(floods::no_inflow(floods.all[0].reach));
    }
    let folds = if floods.validation() == Some(Validation::LeaveOneOut) {
        floods.all.len()
    } else {
        0
    };
    let (estimate, left_out) = rayon::join(
        || recipe.estimate(floods, None, watch),
        || {
            (0..folds)
                .into_par_iter()
                .map(|out| recipe.estimate(floods, Some(out), watch))
                .collect::<Vec<_>>()
        },
    );
    let mut fit = Calibrated::new(floods, recipe, estimate?, left_out)?;
    if !floods.has_levels() {
        fit.file.fitted_peaks_m3s = beyond::fitted_peaks(floods);
    }
    Ok(fit)
}
