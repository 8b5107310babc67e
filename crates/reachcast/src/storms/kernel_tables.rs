//! The kernels of any Volterra model as tables, and as CSV.

use std::path::Path;

use reachcast_gauges::csv_cell;
use reachcast_models::{Kernels, Model, Sampling};

use super::kernels::CASCADE;
use crate::Error;

/// The tables of a cascade end at this lag, in steps, if it has not forgotten its inflow sooner.
const LONGEST: usize = 500;

/// Each inflow's kernels, without its lag and gain, for a `volterra`, `volterra-ordinates` or
/// `volterra-expansion` model. The last two have a step and a sampling of their own.
///
/// # Errors
/// [`Error::Model`] for a model of another kind.
///
/// # Examples
/// ```
/// use reachcast::models::{Model, Sampling};
/// // One reservoir with a storage time of an hour passes on 1 − 1/e of a pulse in its first hour.
/// let model = Model::volterra(1, 1.0 / 3600.0, 0.0, 0.0)?;
/// let kernels = reachcast::storms::kernels_of(&model, 1.0, Sampling::Pulse)?;
/// assert!((kernels[0].first()[1] - 0.632121).abs() < 1e-6);
/// # Ok::<(), reachcast::Error>(())
/// ```
pub fn kernels_of(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
) -> Result<Vec<Kernels>, Error> {
    let one = |(inflow, branch): (usize, &reachcast_models::plumbing::Branch)| match (
        model.kernels(inflow),
        &branch.values[..],
    ) {
        (Some(kernels), _) => Ok(kernels),
        (None, &[n, a, b, base_flow]) if model.kind().name() == CASCADE => {
            sound(n as usize, [a, b, base_flow], step_hours, sampling)
        }
        _ => Err(model
            .kind()
            .unsupported("be written as Volterra kernels")
            .into()),
    };
    model.branches().iter().enumerate().map(one).collect()
}

/// A cascade's ordinates from its answers to one and to two impulses. Its two terms are told apart
/// by running it without b.
fn sound(
    n: usize,
    [a, b, base_flow]: [f64; 3],
    step_hours: f64,
    sampling: Sampling,
) -> Result<Kernels, Error> {
    // The limit of eq 41, at which the two terms are of a size.
    let size = Some(0.25 * a * a / b.abs())
        .filter(|size| size.is_normal())
        .unwrap_or(1.0);
    let router = |b| Model::volterra(n, a, b, 0.0)?.router(step_hours, sampling);
    let (linear, both) = (router(0.0)?, router(b)?);
    // The mean lag and eight standard deviations more leave under 1e-5 of the first kernel.
    let hours = (n as f64 + 8.0 * (n as f64).sqrt() + 4.0) / (3600.0 * a);
    let lags = ((hours / step_hours).ceil() as usize).clamp(1, LONGEST) + 1;
    let terms = |apart: usize| {
        let mut inflow = vec![0.0; lags + 1];
        (inflow[1], inflow[1 + apart]) = (size, size);
        let (first, all) = (linear.route(&[&inflow])?, both.route(&[&inflow])?);
        let pairs = first.iter().zip(all).skip(1);
        let pairs = pairs.map(|(first, all)| (first / size, (all - first) / (size * size)));
        Ok::<(Vec<f64>, Vec<f64>), Error>(pairs.unzip())
    };
    let answers = (0..lags).map(terms).collect::<Result<Vec<_>, _>>()?;
    let (first, diagonal) = &answers[0];
    let ordinate = |k: usize, l: usize| match k - l {
        0 => diagonal[k],
        apart => (answers[apart].1[k] - diagonal[k] - diagonal[l]) / 2.0,
    };
    let second = (0..lags).flat_map(|k| (0..=k).map(move |l| ordinate(k, l)));
    Ok(Kernels::new(
        step_hours,
        base_flow,
        size,
        first.clone(),
        second.collect(),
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

#[cfg(test)]
mod tests {
    use reachcast_kernels::VolterraKernels;

    use super::*;

    #[test]
    fn the_tables_of_a_cascade_are_its_kernels_summed_over_each_step() {
        let (a, b) = (2e-4, 5e-11);
        let model = Model::volterra(3, a, b, 40.0).unwrap();
        let found = &kernels_of(&model, 1.0, Sampling::Pulse).unwrap()[0];
        let truth = VolterraKernels::new(3, a, b).unwrap();
        // The midpoint rule in parts of 18 s, good to about 1e-5.
        let step =
            |lag: usize| (0..200).map(move |i| 3600.0 * lag as f64 - 18.0 * f64::from(i) - 9.0);
        for (k, l) in [(2, 2), (3, 1), (2, 3), (7, 7), (9, 4)] {
            let first: f64 = step(k).map(|r| 18.0 * truth.h1(r)).sum();
            let cells = step(k).flat_map(|r| step(l).map(move |s| 324.0 * truth.h2(r, s)));
            assert!((found.first()[k] / first - 1.0).abs() < 1e-4);
            assert!((found.second(k, l) / cells.sum::<f64>() - 1.0).abs() < 1e-3);
        }
    }
}
