//! The kernels of any Volterra model as CSV.

use std::path::Path;

use reachcast_gauges::csv_cell;
use reachcast_models::{Kernels, Model, Sampling};

use crate::Error;

/// Each inflow's kernels, as [`reachcast_calibrate::volterra::kernels_of`] gives them.
///
/// # Errors
/// [`Error::Model`] for a model that is no Volterra series.
pub fn kernels_of(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
) -> Result<Vec<Kernels>, Error> {
    Ok(reachcast_calibrate::volterra::kernels_of(
        model, step_hours, sampling,
    )?)
}

/// Replaces `path` by the [`kernels_of`] a model as CSV, with the columns `inflow`, `kernel` (`h1`
/// or `h2`), `lag1_hours`, `lag2_hours` and `ordinate`. Both halves of the second kernel are there.
///
/// # Errors
/// As [`kernels_of`], and [`Error::Io`].
pub fn write_kernels(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
    path: &Path,
) -> Result<(), Error> {
    let tables = kernels_of(model, step_hours, sampling)?;
    crate::data::write_text_to(Some(path), |out| {
        writeln!(out, "inflow,kernel,lag1_hours,lag2_hours,ordinate")?;
        for (name, kernels) in model.inflows().iter().zip(&tables) {
            let name = csv_cell(name);
            let hours = |lag: usize| (lag as f64 * kernels.step_hours() * 1e9).round() / 1e9;
            for (lag, ordinate) in kernels.first().iter().enumerate() {
                writeln!(out, "{name},h1,{},,{ordinate:?}", hours(lag))?;
            }
            for k in 0..kernels.second_lags() {
                for l in 0..kernels.second_lags() {
                    let ordinate = kernels.second(k, l) + 0.0;
                    writeln!(out, "{name},h2,{},{},{ordinate:?}", hours(k), hours(l))?;
                }
            }
        }
        Ok(())
    })
}
